// A recording's copies of the files that its scores read. What it holds already is not stored
// again. Thread: one at a time, not the audio thread.
#ifndef COLLA_RUNTIME_FILES_RECORDING_COPIES_H
#define COLLA_RUNTIME_FILES_RECORDING_COPIES_H

#include "runtime/engine/loaded_score.h"

// Stores the score's file number `index` in the recording `folder`. `name` gets the copy's name in
// the score's own folder, or "score-N/NAME" for an earlier one, or NULL if there is no such file.
// False after reporting an error.
bool copies_store(const char *folder, const LoadedScore *score, size_t index, const char **name,
                  Arena *arena, Diagnostics *diagnostics);

// The path of the copy of that name; NULL if the name leads out of the recording.
const char *copies_path(const char *folder, uint32_t score_number, const char *name, Arena *arena);

#endif
