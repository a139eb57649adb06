// What the Faust module offers: it loads machine code and runs it. Compiling is left to the
// colla-faust-compile program, whose crash is only an error.
// Thread: `compute` and `clear` on the audio thread, the rest on the loading thread.
#ifndef COLLA_AUDIO_FAUST_MODULE_H
#define COLLA_AUDIO_FAUST_MODULE_H

#include "base/os/file.h"

#include <stdbool.h>
#include <stdint.h>

// colla-faust-compile reads texts that each end in a NUL: the program, then the files it imports.
// File n goes by the name FAUST_FILE_PREFIX (FAUST_FIRST_FILE + n). It writes an error, or the
// bytes that an instance needs, a blank and the machine code. Then comes a line with one of these
// two letters, since an embedding program may leave no exit status to read.
#define FAUST_FILE_PREFIX OS_DESCRIPTOR_PATH
enum { FAUST_FIRST_FILE = 100, FAUST_MAX_FILES = 256 };
enum { FAUST_COMPILED = '+', FAUST_REFUSED = '!' };

typedef struct FaustWidget {
    const char *label;
    float *zone;
    float initial, least, most;
    bool is_output;
} FaustWidget;

typedef struct FaustVisitor {
    void *context;
    void (*widget)(void *context, const FaustWidget *widget);
    void (*metadata)(void *context, const char *key, const char *value);
} FaustVisitor;

typedef struct FaustModule {
    const char *(*version)(void);
    // Equal texts give one factory, whose instances share their tables. NULL on failure.
    void *(*load)(const char *machine_code);
    void (*unload)(void *factory);
    void *(*create)(void *factory, int32_t rate_hz);
    void (*destroy)(void *instance);
    uint32_t (*input_count)(void *instance);
    uint32_t (*output_count)(void *instance);
    void (*visit)(void *instance, const FaustVisitor *visitor);
    void (*clear)(void *instance);
    // A whole number divided by zero gives 0, and writes 1 to outputs[-1][0].
    void (*compute)(void *instance, uint32_t frames, float **inputs, float **outputs);
} FaustModule;

#endif
