// Gathers a Faust program and the score's own files that it imports, so that the compiler opens
// none of them itself, and so that its errors can be traced back. Thread: the loading thread.
#ifndef COLLA_AUDIO_FAUST_SOURCES_H
#define COLLA_AUDIO_FAUST_SOURCES_H

#include "audio/kit/setup.h"

typedef struct FaustFile {
    const char *path; // NULL for a @faust_def
    const char *text; // with its own imports renamed
    Place start;
} FaustFile;

typedef struct FaustSources {
    FaustFile *files;
    uint32_t count;
    // The compiler's input.
    const char *bundle;
    size_t bundle_bytes;
} FaustSources;

bool faust_sources_of_code(FaustSources *sources, Setup *setup, const char *code, Place start);
bool faust_sources_of_file(FaustSources *sources, Setup *setup, const char *name, Place named_at);

// Reports the compiler's message at the line it means, or else at `otherwise`.
void faust_sources_report(const FaustSources *sources, Setup *setup, const char *message,
                          Place otherwise);

#endif
