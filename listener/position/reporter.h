// Decides from the beam when to say that an event has come, and at what tempo. It also keeps the
// time of rests and tied notes, which have no attack to hear. Thread: the audio thread.
#ifndef COLLA_LISTENER_POSITION_REPORTER_H
#define COLLA_LISTENER_POSITION_REPORTER_H

#include "base/tempo.h"
#include "listener/listener.h"
#include "listener/position/beam.h"

enum { REPORT_ROOM = 64, HINDSIGHT_ROOM = 256 };

// Whether any of an event's pitches is sounding now.
typedef struct SoundTest {
    bool (*is_sounding)(const void *context, const WrittenEvent *event);
    const void *context;
} SoundTest;

typedef struct Reporter {
    const Route *route;
    bool restarts;
    int32_t progress;      // of the last attack reported
    uint32_t last_event;   // or NO_EVENT
    uint32_t next_event;   // if only one can follow; else NO_EVENT
    bool clock_has_jumped; // since that attack, to a rest or a tied note
    double last_onset_s;
    double next_onset_s; // as forecast
    double confidence;

    TempoEstimate tempo;
    double written_bpm;
    double attack_s;           // the last one reported
    double beats_since_attack; // up to next_event; NAN if they say nothing of the tempo

    HeardEvent reports[REPORT_ROOM];
    uint32_t reports_made;
    uint32_t reports_taken;
    Hindsight hindsights[HINDSIGHT_ROOM];
    uint32_t hindsights_made;
    uint32_t hindsights_taken;
    double settled_until_s;
    uint32_t settled_step;
} Reporter;

// `just_passed` says that the event before `event` began at this moment.
void reporter_start(Reporter *reporter, const Route *route, bool restarts, uint32_t event,
                    double bpm, bool just_passed, double now_s);

// `fit` is as in Search.
void reporter_decide(Reporter *reporter, const Beam *beam, float fit);

// When the next rest or tied note is due; INFINITY if an attack comes next.
double reporter_next_due_s(const Reporter *reporter);
// Reports those that are due.
void reporter_keep_time(Reporter *reporter, double now_s, SoundTest test);

// Queues the onsets of the best guess that have settled, or all of them.
void reporter_look_back(Reporter *reporter, const Beam *beam, bool all);

#endif
