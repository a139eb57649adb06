// Where a run's records and sound go: the terminal, the trace, a sound file, the network, a report
// and a recording. Each has an output queue, so that a slow disk delays no OSC.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_OUTPUTS_H
#define COLLA_RUNTIME_HOST_OUTPUTS_H

#include "runtime/control/osc_sender.h"
#include "runtime/control/osc_server.h"
#include "runtime/device/midi_port.h"
#include "runtime/files/effects.h"
#include "runtime/files/recording/recorder.h"
#include "runtime/files/sound_out.h"
#include "runtime/host/summary.h"
#include "runtime/web/report.h"

// Texts are NULL unless they were given.
typedef struct OutputOptions {
    const char *sound_path;
    const char *trace_path;
    const char *record_path;
    const char *osc_out;
    bool send;
    bool quiet;
    bool force;     // replace files of any kind
    Report *report; // may be NULL
} OutputOptions;

// Sees every record, on the log queue's thread.
typedef struct RecordSink {
    RecordHandler *take;
    void *context;
} RecordSink;

typedef struct Outputs {
    const OutputOptions *options;
    const Settings *settings;
    // The host may set these before outputs_open.
    Spared spared;      // what no output may overwrite
    bool skips_effects; // the score's requests were served when it was recorded
    // What comes earlier is left out, and times count from here. Only a recording has it all.
    int64_t opening_sample;
    PlaceChoice shown_choice; // which is not said again at once
    RecordSink sink;
    OscServer *server; // opens the ports of oscrecv
    MidiPort *midi;
    bool broken_off; // set before outputs_close: the files are kept, but replace no older ones

    OutputQueue log_queue, network_queue, sound_queue, report_queue, recording_queue;
    // These belong to the queues' threads until the run ends.
    OutputFile trace;
    SoundOut sound;
    Recorder recorder;
    OscSender sender;
    Diagnostics log_diagnostics;
    ScoreWrites writes;
    Summary summary;
    atomic_bool write_failed;
} Outputs;

void outputs_init(Outputs *outputs, const OutputOptions *options, const Settings *settings);

// Opens the files, and adds the queues to the processor. `source_name` is what a report calls the
// run, and `max_length_s` bounds it. Returns false after reporting an error.
bool outputs_open(Outputs *outputs, Processor *processor, const char *source_name,
                  double max_length_s, Diagnostics *diagnostics);

// As a live run begins: says where the files grow.
void outputs_begin_live(Outputs *outputs, Diagnostics *diagnostics);

// For a live run's lead-in, which runs at full speed: waits for the queues' threads.
void outputs_catch_up(Processor *processor);

// Once the audio thread has stopped, and even if outputs_open has failed. With `keep` it gives the
// files their names, and else removes them. Those of a live run that has failed replace nothing.
// True if they were kept, and are whole.
bool outputs_close(Outputs *outputs, bool keep, Diagnostics *diagnostics);

#endif
