// Events: heard, missed, played or commanded.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_FOLLOW_H
#define COLLA_LANG_INTERP_FOLLOW_H

#include "lang/lang.h"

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
void tell_listener(Interpreter *interp);
void transport_thaw(Interpreter *interp);

#endif
