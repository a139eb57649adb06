// What goes into a pack, and where. Thread: the main thread.
#ifndef COLLA_RUNTIME_CLI_PACK_CONTENTS_H
#define COLLA_RUNTIME_CLI_PACK_CONTENTS_H

#include "runtime/engine/engine.h"
#include "runtime/files/spared.h"

typedef struct PackedFile {
    const char *place;     // from the top of the pack
    const char *disk_path; // NULL if only its name is packed
    bool is_folder;
    int64_t size_bytes;
    uint64_t checksum;
} PackedFile;

// The score is the first file. A zeroed Contents is empty.
typedef struct Contents {
    Arena arena;
    PackedFile *files;
    size_t count;
    Spared originals;
} Contents;

// Leaves out `output_path`, should the score list its folder. False after reporting an error.
bool contents_gather(Contents *contents, const Engine *engine, const char *output_path,
                     Diagnostics *diagnostics);

void contents_free(Contents *contents);

#endif
