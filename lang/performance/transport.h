// Where the performance is in the score, and what moves it. Thread: the one that drives it.
#ifndef COLLA_LANG_PERFORMANCE_TRANSPORT_H
#define COLLA_LANG_PERFORMANCE_TRANSPORT_H

#include "lang/eval/eval.h"

// ---- follow.c ----

uint32_t event_after(const Score *score, uint32_t event);
// Takes the next event to be `event`, with the musician's beats running on through the jump.
void expect_event(Interpreter *interp, uint32_t event);
// Reports the event and those missed before it, and makes their actions due.
void reach_event(Interpreter *interp, const HeardEvent *heard);
// The same for an event that is played or commanded now.
void force_event(Interpreter *interp, uint32_t event);
void set_musician_tempo(Interpreter *interp, double bpm);
// While playing, waits for the next event, or for the goal of a fast-forward.
void schedule_player(Interpreter *interp);
void player_wake(Interpreter *interp);
void tell_listener(Interpreter *interp);
void transport_thaw(Interpreter *interp);

// ---- transport.c ----

// Gives every variable its first value, and runs @eval_when_load.
void transport_load(Interpreter *interp);
// Runs what is due now, and the moves that were asked for on the way.
void transport_drain(Interpreter *interp);
void transport_request(Interpreter *interp, Move move);
// Silently takes up the state that a full run has just before `event`.
void transport_restart(Interpreter *interp, uint32_t event);

// ---- held.c ----

// Stands in for the host at load: warnings go to `diagnostics`, and the rest is kept.
void held_begin(Interpreter *interp, Diagnostics *diagnostics);
void held_end(Interpreter *interp);
void held_deliver(Interpreter *interp);

#endif
