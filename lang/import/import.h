// Turns MusicXML, compressed MusicXML or a Standard MIDI File into the text of a score.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_IMPORT_H
#define COLLA_LANG_IMPORT_IMPORT_H

#include "base/diagnostics.h"
#include "base/files.h"

typedef struct ImportOptions {
    const char *parts; // names, ids or numbers from 1, between commas; NULL for all
    uint32_t staff;    // of each of those, from 1 at the top; 0 for all
    bool jumps;        // repeats become @jump, and are not written out
} ImportOptions;

// By the content, whatever the file is called.
bool import_recognise(const char *bytes, size_t length_bytes);

// Each returns text in `arena`, or NULL after reporting an error.
const char *import_notation(Arena *arena, const char *path, const char *bytes, size_t length_bytes,
                            const ImportOptions *options, Diagnostics *diagnostics);
const char *import_file(Arena *arena, const char *path, const ImportOptions *options, Files *files,
                        Diagnostics *diagnostics);

#endif
