// What the user says of how a score is to start, and how that becomes settings and a command.
// Functions that fail have reported an error. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_HOST_START_H
#define COLLA_RUNTIME_HOST_START_H

#include "runtime/files/take.h"
#include "runtime/realtime/settings.h"

// Texts are NULL and numbers 0 unless they were given.
typedef struct StartOptions {
    const char *score_path;
    const char *take_path;
    const char *from;
    uint64_t rate_hz;
    uint64_t seed;
    uint64_t input_channel;
    double tune_hz;
    bool restarts;
    bool without_onsets;
    bool without_pitch;
    bool allow_system;
} StartOptions;

// These follow nothing. With a take, the rate stays 0 unless it was given.
Settings start_settings(const StartOptions *options, Arena *arena);

// Opens a take, and fits the rate, the inputs and what is followed to it.
bool start_open_take(Take *take, const char *path, Settings *settings, Diagnostics *diagnostics);

typedef struct Start {
    const char *command;
    CollaAtom place;
    uint32_t atom_count;
    uint32_t event;   // the first to come
    const char *from; // or NULL
    double beat;
    PlaceChoice choice;
} Start;

// Fits the take, which may be NULL, to the engine's score, and finds the place `from`, which is
// NULL for the beginning. It must outlive the result.
bool start_prepare(Start *start, const Engine *engine, Take *take, const char *from,
                   Diagnostics *diagnostics);

static inline Input start_input(const Start *start)
{
    return input_from_command(start->command, &start->place, start->atom_count);
}

#endif
