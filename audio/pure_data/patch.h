// A Pure Data patch with its subpatches and abstractions laid flat. Thread: the loading thread.
#ifndef COLLA_AUDIO_PURE_DATA_PATCH_H
#define COLLA_AUDIO_PURE_DATA_PATCH_H

#include "audio/pure_data.h"

#include <stdbool.h>

enum { PD_MAX_WORDS = 12, PD_MAX_PORTS = 64 };

typedef struct PdCord {
    uint32_t from, outlet, inlet;
} PdCord;

// A subpatch is no object: its cords go to the inlet and outlet objects inside it.
typedef struct PdObject {
    const char *words[PD_MAX_WORDS]; // the class, then the arguments; "" past the last
    Place place;
    PdCord *cords; // into it
    uint32_t cord_count;
} PdObject;

typedef struct PdPatch {
    PdObject *objects;
    uint32_t object_count;
} PdPatch;

// NULL after an error.
const Source *pd_read_source(const char *path, Arena *arena, Diagnostics *diagnostics);
bool pd_parse(PdPatch *patch, const Source *source, bool with_abstractions, Arena *arena,
              Diagnostics *diagnostics);

#endif
