// Decides from the beam when to say that an event has come, and at what tempo. It also keeps the
// time of rests and tied notes, which have no attack to hear. Thread: the audio thread.
#ifndef COLLA_LISTENER_POSITION_REPORTER_H
#define COLLA_LISTENER_POSITION_REPORTER_H

#include "base/tempo.h"
#include "listener/position/search.h"

enum { REPORT_ROOM = 64 };

// Whether any of an event's pitches is sounding now.
typedef struct SoundTest {
    bool (*is_sounding)(const void *context, const WrittenEvent *event);
    const void *context;
} SoundTest;

typedef struct Reporter {
    const StateGraph *graph;
    bool restarts;
    int32_t progress;      // of the last attack reported
    uint32_t attack_count; // reported since the entry
    double reported_s;     // when the last of them was
    uint32_t last_event;   // or NO_EVENT
    uint32_t next_event;   // if only one can follow; else NO_EVENT
    bool clock_has_jumped; // since that attack, to a rest or a tied note
    double last_onset_s;
    double next_onset_s; // as forecast
    double confidence;

    TempoEstimate tempo;
    double written_bpm;
    TempoEstimate first_tempo;
    double first_written_bpm;
    double attack_s;           // the last one reported
    double beats_since_attack; // up to next_event; NAN if they say nothing of the tempo

    HeardEvent reports[REPORT_ROOM];
    uint32_t reports_made;
    uint32_t reports_taken;
} Reporter;

// `just_passed` says that the event before `event` began at this moment.
void reporter_start(Reporter *reporter, const StateGraph *graph, bool restarts, uint32_t event,
                    double bpm, bool just_passed, double now_s);

// As in Beam: so long as few attacks have been reported, they may have been a warm-up.
float reporter_entry_chance(const Reporter *reporter);

void reporter_decide(Reporter *reporter, const Beam *beam, Fit fit);

// When the next rest or tied note is due; INFINITY if an attack comes next.
double reporter_next_due_s(const Reporter *reporter);
// Reports those that are due.
void reporter_keep_time(Reporter *reporter, double now_s, SoundTest test);

#endif
