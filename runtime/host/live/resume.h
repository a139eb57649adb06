// `perform --resume`. Every performance keeps its place and the desk's levels in a small file among
// the user's state, written on a thread of its own, and forced to the disk.
// Thread: the main thread, but for resume_cycle.
#ifndef COLLA_RUNTIME_HOST_LIVE_RESUME_H
#define COLLA_RUNTIME_HOST_LIVE_RESUME_H

#include "runtime/host/run.h"

typedef struct Resume Resume;

// There is a file for each score and client name.
Resume *resume_new(Arena *arena, const char *score_path, const char *client_name);

// Reads where the last run stood, and changes the run's start to that. False after reporting an
// error.
bool resume_read(Resume *resume, Run *run);
// As run_start_score, with the tempo, the levels and the switches that were read.
void resume_start_score(const Resume *resume, Run *run);

// `path` if nothing is there, or it is NULL; else the like with the first free number, so that what
// the broken run has written is kept.
const char *resume_free_path(Arena *arena, const char *path, bool is_folder);

// False after reporting an error.
bool resume_start_keeping(Resume *resume, Diagnostics *diagnostics);
// Audio thread, as a cycle ends.
void resume_cycle(Resume *resume, const Processor *processor);
// Once the audio thread has stopped. Accepts NULL.
void resume_stop_keeping(Resume *resume);

#endif
