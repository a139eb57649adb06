// Gets the machine code of a Faust program, from the assets, from the cache on disk or else from
// the compiler, which runs as a process of its own. Thread: the loading thread.
#ifndef COLLA_AUDIO_FAUST_COMPILER_H
#define COLLA_AUDIO_FAUST_COMPILER_H

#include "audio/faust/sources.h"

// The code as libfaust has loaded it, for one graph at a time.
typedef struct FaustFactory {
    void *loaded;
    bool is_in_use;
    struct FaustFactory *next;
} FaustFactory;

typedef struct FaustCode {
    const char *machine_code;
    uint64_t instance_bytes;
    FaustFactory *factories; // the one thing in an asset that changes
} FaustCode;

// An asset that holds a FaustCode; NULL after an error, which is at `place` if the compiler names
// no line.
Asset *faust_compile(const FaustSources *sources, Setup *setup, const char *faust_version,
                     Place place);

#endif
