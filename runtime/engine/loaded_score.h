// One version of a score, as it was read from its files. It fills as its first engine is made, and
// later engines share it. A run has one, and another for each reload.
// Thread: one loading thread at a time; any may read the parsed score.
#ifndef COLLA_RUNTIME_ENGINE_LOADED_SCORE_H
#define COLLA_RUNTIME_ENGINE_LOADED_SCORE_H

#include "audio/audio.h"
#include "lang/lang.h"

#include <stdatomic.h>

typedef struct LoadedScore {
    const char *path;
    uint32_t number;           // 0 for the first of a run
    const char *module_folder; // of Faust, video and FFmpeg
    Files files;               // all that has been read for it, even if that failed
    atomic_int owner_count;

    Score *parsed; // these are NULL until it has an engine
    const Wiring *wiring;
    const WrittenEvent *events;
    uint32_t event_count;
} LoadedScore;

// Reads nothing yet, so its `files` may be given stand-ins. NULL after reporting an error.
LoadedScore *loaded_score_new(const char *path, uint32_t number, Diagnostics *diagnostics);

// Its maker releases it once, and so does each engine. Accepts NULL.
void loaded_score_release(LoadedScore *score);

// How long it takes at its written tempo.
double loaded_score_length_s(const LoadedScore *score);

// Any thread. Of the first `event_count` events, the last with a label; NULL if none is near.
const WrittenEvent *loaded_score_latest_label(const LoadedScore *score, uint32_t event_count);

// For engine_new: parses the score, unless that has been done. False after reporting errors.
bool loaded_score_parse(LoadedScore *score, Diagnostics *diagnostics);

// Where the modules are, for what is read before there is a score.
const char *find_module_folder(Arena *arena);

// Runs part of a load as an arena_attempt. False after reporting that memory ran out.
bool load_attempt(void (*work)(void *context), void *context, const char *path,
                  Diagnostics *diagnostics);

#endif
