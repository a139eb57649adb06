// Writes a pack, with its page. Both return false after reporting an error. Thread: the main
// thread.
#ifndef COLLA_RUNTIME_CLI_PACK_WRITERS_H
#define COLLA_RUNTIME_CLI_PACK_WRITERS_H

#include "runtime/cli/pack/contents.h"

typedef struct Pack {
    const char *path;
    bool force;
    Contents contents;
    const char *page;
    Diagnostics diagnostics;
} Pack;

// In the folder of an earlier pack, it replaces and removes only files that are as they were
// packed.
bool pack_write_folder(Pack *pack);
bool pack_write_zip(Pack *pack);

#endif
