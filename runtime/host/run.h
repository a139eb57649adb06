// What every running command shares: its options, its stage, and the files that it writes.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_RUN_H
#define COLLA_RUNTIME_HOST_RUN_H

#include "runtime/host/stage.h"
#include "runtime/io/effects.h"
#include "runtime/io/sound_out.h"
#include "runtime/io/terminal.h"
#include "runtime/net/sender.h"
#include "runtime/record/recorder.h"
#include "runtime/report/study.h"

// A count that was not given on the command line.
#define NOT_GIVEN UINT64_MAX

// The command line's options. Texts are NULL and numbers 0 unless they were given.
typedef struct RunOptions {
    const char *score_path;
    const char *take_path;
    const char *sound_path;
    const char *trace_path;
    const char *record_path;
    const char *from;
    const char *camera_path;
    const char *room_path;
    uint64_t rate_hz;
    uint64_t block_frames;
    double duration_s; // negative unless given
    uint64_t seed;
    uint64_t input_channel;
    double tune_hz;
    uint64_t performer_seed; // or NOT_GIVEN
    bool restarts;
    bool without_onsets;
    bool without_pitch;
    bool allow_system;
    bool quiet;

    bool send;
    const char *osc_out;
    uint64_t osc_in_port;
    const char *bind_address;

    bool play;
    bool mute_take;
    bool watch;
    bool adaptive;
    const char *device;
    const char *input_device;
    const char *client_name;
    uint64_t input_count; // or NOT_GIVEN
    uint64_t output_count;
    const char *midi_in;
    const char *midi_out;
    const char *follow;
    uint64_t monitor_port;

    const char *recording_path;
    bool verify;

    const char *study_paths[STUDY_FILE_COUNT];
    Study *study;          // if any of those is given
    char *const *operands; // every file on the command line
} RunOptions;

#define RUN_OPTIONS                                                                                \
    {                                                                                              \
        .duration_s = -1, .performer_seed = NOT_GIVEN, .input_count = NOT_GIVEN                    \
    }

// Sees every record, on the thread of the notes courier.
typedef struct RecordSink {
    void (*take)(void *context, const CollaRecord *record);
    void *context;
} RecordSink;

typedef struct Run {
    const RunOptions *options;
    bool live;
    bool replaying; // the score's requests were served when it was recorded
    Arena arena;
    Diagnostics diagnostics;
    Settings settings;
    Stage stage;
    const char *start_command;
    CollaAtom start_place;

    Files spared; // what no output may overwrite
    OutputFile trace;
    SoundOut sound;
    Recorder recorder;
    Sender sender;
    RecordSink *sinks;
    size_t sink_count;

    // These belong to the couriers until the run ends.
    Diagnostics courier_diagnostics;
    Effects effects;
    Summary summary;
    atomic_bool write_failed;

    double next_look_s; // at signals and progress
    double begin_s;
} Run;

// Takes the settings from the options; the host then sets the rate, the inputs and what to follow.
void run_begin(Run *run, const RunOptions *options, bool live);

// The next four return false after reporting an error; run_end is then still to be called.

// Loads the edition, which the run then owns, and finds the place of --from.
bool run_load(Run *run, Edition *edition);

// `most_s` bounds the length of the run.
bool run_open_outputs(Run *run, double most_s);

// For offline hosts, often: shows progress towards `length_frames`. False after a signal or a
// failed write.
bool run_carry_on(Run *run, int64_t length_frames);

// With `keep`, closes the outputs and prints the summary; else removes them. Frees the run.
bool run_end(Run *run, bool keep);

// Starts the score, from the place of --from.
void run_start_score(Run *run);

void run_add_sink(Run *run, RecordSink sink);

// Silent channels of `frames` samples, which last as long as the run.
float **run_new_channels(Run *run, uint32_t channel_count, size_t frames);

#endif
