// Carries inputs from other threads to the audio thread, and holds those that are for later.
// Thread: each lane has one posting thread; the audio thread delivers.
#ifndef COLLA_RUNTIME_LIVE_INBOX_H
#define COLLA_RUNTIME_LIVE_INBOX_H

#include "runtime/host/stage.h"

// A flood on one lane does not crowd out the others.
typedef enum Lane { LANE_DESK, LANE_MONITOR, LANE_MIDI, LANE_SIGNAL, LANE_OSC, LANE_COUNT } Lane;

typedef struct HeldInput HeldInput;

typedef struct Inbox {
    Ring lanes[LANE_COUNT];
    HeldInput *held; // a list in time order
    HeldInput *spare;
    CollaAtom *atoms;
    double rate_hz;
    _Atomic double origin_s; // when sample 0 was processed, by os_now_s; 0 until then
    _Atomic uint64_t dropped_count;
} Inbox;

// Main thread.
void inbox_init(Inbox *inbox, Arena *arena, double rate_hz);

// The input takes effect at its sample, or as soon as it can. Dropped and counted if it does not
// fit.
void inbox_post(Inbox *inbox, Lane lane, const Input *input);

// Posts a command given as words, such as `setvar level 0.5`. Changes `line`.
void inbox_post_line(Inbox *inbox, Lane lane, char *line);

// Any thread: the sample that will be processed `delay_s` from now.
int64_t inbox_sample_in(const Inbox *inbox, double delay_s);

// Audio thread, as a cycle begins at `now_s`: applies what has come, up to a limit, or holds it.
void inbox_collect(Inbox *inbox, Stage *stage, double now_s);

// Audio thread: applies the held inputs that are due, and returns the sample of the next one.
int64_t inbox_deliver(Inbox *inbox, Stage *stage);

#endif
