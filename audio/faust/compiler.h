// Gets the machine code of a Faust program, from the cache on disk or else from the compiler, which
// runs as a process of its own. Thread: the loading thread.
#ifndef COLLA_AUDIO_FAUST_COMPILER_H
#define COLLA_AUDIO_FAUST_COMPILER_H

#include "audio/faust/sources.h"

typedef struct FaustCode {
    const char *machine_code; // NULL after an error
    uint64_t instance_bytes;
} FaustCode;

// An error is at `place` if the compiler names no line.
FaustCode faust_compile(const FaustSources *sources, Setup *setup, const char *faust_version,
                        Place place);

#endif
