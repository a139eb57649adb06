// Where the performance is in the score, and what moves it: starting, stopping, going to a place,
// and the fast-forward.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_TRANSPORT_H
#define COLLA_LANG_INTERP_TRANSPORT_H

#include "lang/interp/task.h"
#include "lang/syntax/commands.h"

// A command that moves the performance.
typedef struct Move {
    CommandKind command;
    uint32_t event;
    double beat; // NAN if a label was given
    bool from_score;
    Place place;
} Move;

enum { MAX_PENDING_MOVES = 64 };

typedef struct Transport {
    bool has_started;
    bool running;
    bool playing;
    bool deaf;   // suivi 0
    bool frozen; // logical time stands still until the musician begins
    bool parked; // a command chose the next event
    bool actions_off;
    bool silent; // in a fast-forward
    bool scrubbing;
    bool arrived;
    uint32_t last_event;
    uint32_t next_event;
    uint32_t goal_event; // of a fast-forward, or of playto
    double goal_beat;
    double unrolled_beats; // the musician's beats less the score's
    Time start_s;
    Time offset_s;       // logical time less the engine's
    Time started_at_s;   // on the engine's clock
    Time event_position; // of the latest onset, on the loose clock
    Waiter player;
    Move moves[MAX_PENDING_MOVES];
    uint32_t move_count;
} Transport;

// Gives every variable its first value, and runs @eval_when_load.
void transport_load(Interpreter *interp);
// Runs what is due now, and the moves that were asked for on the way.
void transport_drain(Interpreter *interp);
void transport_request(Interpreter *interp, Move move);
// Silently takes up the state that a full run has just before `event`.
void transport_restart(Interpreter *interp, uint32_t event);

#endif
