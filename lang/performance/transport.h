// Where the performance is in the score, and what moves it. Thread: the one that drives it.
#ifndef COLLA_LANG_PERFORMANCE_TRANSPORT_H
#define COLLA_LANG_PERFORMANCE_TRANSPORT_H

#include "lang/eval/eval.h"

// ---- follow.c ----

uint32_t event_after(const Score *score, uint32_t event);
// Takes the next event to be `event`, with the musician's beats running on through the jump.
void expect_event(Performance *run, uint32_t event);
// Reports the event and those missed before it, and makes their actions due.
void reach_event(Performance *run, const HeardEvent *heard);
// The same for an event that is played or commanded now.
void force_event(Performance *run, uint32_t event);
void set_musician_tempo(Performance *run, double bpm);
// While playing, waits for the next event, or for the goal of a fast-forward.
void schedule_player(Performance *run);
void player_wake(Performance *run);
void tell_listener(Performance *run);
void transport_thaw(Performance *run);

// ---- transport.c ----

// Gives every variable its first value, and runs @eval_when_load.
void transport_load(Performance *run);
// Runs what is due now, and the moves that were asked for on the way.
void transport_drain(Performance *run);
void transport_request(Performance *run, Move move);
// Silently takes up the state that a full run has just before `event`.
void transport_restart(Performance *run, uint32_t event);

// ---- held.c ----

// Stands in for the host at load: warnings go to `diagnostics`, and the rest is kept.
void held_begin(Performance *run, Diagnostics *diagnostics);
void held_end(Performance *run);
void held_deliver(Performance *run);

#endif
