// The part of every host that runs on the audio thread: it gives the engine its inputs and sound,
// guards the output, and hands all that happens to the couriers. Like the engine, it depends on
// nothing but its inputs, so a replay passes through it to the same bits.
// Thread: the audio thread, but for stage_init.
#ifndef COLLA_RUNTIME_HOST_STAGE_H
#define COLLA_RUNTIME_HOST_STAGE_H

#include "runtime/host/courier.h"
#include "runtime/host/edition.h"

// The stage also cuts its blocks at multiples of this. A recording has a checksum for each.
enum { STAGE_SPAN_FRAMES = 1024 };

typedef struct Cameras Cameras;

typedef struct Stage {
    const Settings *settings;
    Edition *edition;
    int64_t edition_start; // the stage's clock when the edition's was 0
    Edition *incoming;     // set by the host ahead of an INPUT_RELOAD
    Edition *outgoing;     // fading out
    Edition *retired;      // for the host to take and free

    Cameras *cameras; // may be NULL

    Courier notes; // records, for the trace and the terminal
    Courier wire;  // records, for OSC and MIDI, which must not wait for a disk
    Courier sound; // the output
    Courier tape;  // everything, for the recording
    Courier study; // everything, for the report

    int64_t clock;
    int64_t end_sample;  // INT64_MAX until it is known
    int64_t quit_sample; // where the last fade starts; INT64_MAX until then
    int64_t last_sound_sample;
    float peak;        // of the whole output, before the limiter
    float recent_peak; // the same, since the host last cleared it
    float limiter_level;
    float *outgoing_sound[AUDIO_MAX_CHANNELS];
} Stage;

// Main thread.
void stage_init(Stage *stage, Arena *arena, const Settings *settings, Edition *edition);

// The input takes effect at the present sample, whatever its own says.
void stage_apply(Stage *stage, const Input *input);
void stage_command(Stage *stage, const char *name, const CollaAtom *atoms, uint32_t atom_count);

// Runs for `frames`, starting `offset` frames into the buffers, which have the channel counts of
// the settings and do not overlap. The output is silent from end_sample on.
void stage_process(Stage *stage, const float *const *inputs, float *const *outputs, uint32_t offset,
                   uint32_t frames);

// Tells the couriers' threads that a cycle has ended.
void stage_announce(Stage *stage);

#endif
