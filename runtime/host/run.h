// What every running command shares: a processor with its first engine, its cameras and its
// outputs. Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_RUN_H
#define COLLA_RUNTIME_HOST_RUN_H

#include "runtime/control/cameras.h"
#include "runtime/host/outputs.h"
#include "runtime/host/passage.h"

// A count that was not given, where 0 would mean something.
#define NOT_GIVEN UINT64_MAX

typedef struct Run Run;

// Sees the records of a run that shows nothing but its errors, and has no effects.
typedef struct RunScout {
    void (*watch)(void *context, Run *run, const CollaRecord *record); // NULL for any other run
    void *context;
} RunScout;

typedef struct RunOptions {
    StartOptions start;
    PassageOptions passage;
    OutputOptions output;
    const char *camera_path; // or NULL
    uint64_t block_frames;   // 0 to leave it to the host
    double duration_s;       // negative unless given
    char *const *operands;   // every file on the command line
    RunScout scout;
} RunOptions;

struct Run {
    const RunOptions *options;
    const char *replayed_path; // of the recording, which then stands for the cameras too
    Arena arena;
    Diagnostics diagnostics;
    Settings settings;
    AudioAssets *assets; // so that a reload reads only the sounds that have changed
    Take *take;          // the host's, or NULL
    Start start;
    PassageRun passage;
    bool has_scouted_enough; // which ends the run
    Processor processor;
    Cameras cameras;
    Outputs outputs;
    double begin_s;
    double next_look_s; // at signals and progress
};

// Takes the settings from the options; the host then sets the inputs and what to follow.
void run_begin(Run *run, const RunOptions *options);

// For the first engine, and for those of reloads.
EngineOptions run_engine_options(const Run *run);

// The next five return false after reporting an error; run_end is then still to be called.

// Before run_load: opens the take that the options name, and fits the settings to it.
bool run_open_take(Run *run, Take *take);

// Takes the score, which is NULL after an error. Makes its engine, and finds the place of --from.
bool run_load(Run *run, LoadedScore *score);

// Next, and ahead of the host's own sources of inputs.
bool run_prepare_passage(Run *run);

// After the host has added its own sources of inputs. `max_length_s` bounds the run.
bool run_open_outputs(Run *run, double max_length_s);

// For offline hosts, often: shows progress towards `length_frames`. False after a signal or a
// failed write.
bool run_carry_on(Run *run, int64_t length_frames);

// Starts the score, from the place of --from, or from the top if there is a lead-in to run.
void run_start_score(Run *run);

// With `keep`, closes the outputs and prints the summary; else removes them. Frees the run.
bool run_end(Run *run, bool keep);

#endif
