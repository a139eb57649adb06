// Carries inputs from other threads to the audio thread, and holds those that are for later.
// Thread: each lane has one posting thread; the audio thread delivers.
#ifndef COLLA_RUNTIME_REALTIME_INPUT_QUEUE_H
#define COLLA_RUNTIME_REALTIME_INPUT_QUEUE_H

#include "runtime/realtime/processor.h"

// A flood on one lane does not crowd out the others. The host's is for the console, or for an
// embedding program.
typedef enum Lane {
    LANE_HOST,
    LANE_MONITOR,
    LANE_MIDI,
    LANE_MIDI_LOSS,
    LANE_DEVICE,
    LANE_SIGNAL,
    LANE_OSC,
    LANE_COUNT
} Lane;

typedef struct HeldInput HeldInput;

typedef struct InputQueue {
    Ring lanes[LANE_COUNT];
    HeldInput *held; // a list in time order
    HeldInput *spare;
    CollaAtom *atoms;
    double rate_hz;
    _Atomic double origin_s; // when sample 0 was processed, by os_now_s; 0 until then
    double window_origin_s;  // the best estimate of it since window_start
    int64_t window_start;
    _Atomic uint64_t dropped_count;
} InputQueue;

// Main thread.
void input_queue_init(InputQueue *queue, Arena *arena, double rate_hz);

// The input takes effect at its sample, or as soon as it can. If it does not fit, it is dropped and
// counted, and this returns false.
bool input_queue_post(InputQueue *queue, Lane lane, const Input *input);

// Posts a command given as words, such as `setvar level 0.5`. Changes `line`.
void input_queue_post_line(InputQueue *queue, Lane lane, char *line);

// Any thread: the sample that will be processed `delay_s` from now.
int64_t input_queue_sample_in(const InputQueue *queue, double delay_s);

// Audio thread, as a cycle begins: says what time it is, for input_queue_sample_in.
// `dropout` says that the device has lost time.
void input_queue_note_time(InputQueue *queue, int64_t clock, double now_s, bool dropout);

// Audio thread, as a cycle begins: applies what has come, up to a limit, or holds it.
void input_queue_collect(InputQueue *queue, Processor *processor);

// Audio thread. The InputSource of the held inputs.
int64_t input_queue_deliver(void *context, Processor *processor);

#endif
