// Reads the signal graph of a Pure Data patch, and writes a score with the same graph, for the
// optimiser. Messages are not read, and an object with no counterpart gets a stand-in.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_PURE_DATA_H
#define COLLA_AUDIO_PURE_DATA_H

#include "base/arena.h"
#include "base/diagnostics.h"

// Both return NULL after reporting an error. Only the first looks for abstractions.
const char *pure_data_translate_file(const char *path, Arena *arena, Diagnostics *diagnostics);
const char *pure_data_translate(const Source *source, Arena *arena, Diagnostics *diagnostics);

#endif
