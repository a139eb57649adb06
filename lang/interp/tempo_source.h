// The musician and the tempo variables, as clocks to follow; and the steering of @target.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_TEMPO_SOURCE_H
#define COLLA_LANG_INTERP_TEMPO_SOURCE_H

#include "base/tempo.h"
#include "lang/interp/variable.h"

// Someone to follow: the musician, or a tempo variable. Its beats run on through jumps in the
// score.
struct TempoSource {
    Clock loose;       // takes the tempo, and never the position
    Clock progressive; // the position, forecast from the latest mark
    Clock post;        // the same, but it waits just before the next mark
    Clock ante;        // the same, but it waits just after
    ListLink steered;  // tasks with a @target
    double mark_beat;
    Time mark_s;
    bool has_mark;
    // Of a tempo variable.
    TempoEstimate estimate;
    double step_beats;
    bool is_local;
};

void tempo_source_reset(Interpreter *interp, TempoSource *source, double bpm, double next_beat);
void tempo_source_mark(Interpreter *interp, TempoSource *source, double beat, Time onset_s,
                       double bpm, double next_beat);
void tempo_source_set_tempo(Interpreter *interp, TempoSource *source, double bpm);
void tempo_source_steer(Interpreter *interp, Task *task);
// Makes the variable a tempo variable if it is not one yet. NULL if there is no room.
TempoSource *tempo_source_of(Interpreter *interp, Variable *variable,
                             const Declaration *declaration);
void tempo_source_tap(Interpreter *interp, TempoSource *source);
void tempo_source_declare(Interpreter *interp, Env env, const Action *action);
Value tempo_source_read(const Interpreter *interp, const TempoSource *source, TempoField field);
void tempo_source_write(Interpreter *interp, TempoSource *source, TempoField field, Value value,
                        Place place);

#endif
