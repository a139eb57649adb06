// Where the performance is in the score, and what moves it: stopping, and going to a place.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_TRANSPORT_H
#define COLLA_LANG_INTERP_TRANSPORT_H

#include "lang/interp/passage.h"
#include "lang/interp/task.h"
#include "lang/syntax/commands.h"

// A command that moves the performance.
typedef struct Move {
    CommandKind command;
    uint32_t event;
    double beat; // NAN if a label was given
    bool from_score;
    Place place;
    double run_length_s; // since the start before, if it is a start
} Move;

// A new start: by a command, or because the player has gone back.
typedef struct Seek {
    Move move;
    bool playing;
    bool is_restart;
    HeardEvent heard; // of a restart
} Seek;

enum { MAX_PENDING_MOVES = 64 };

typedef enum TransportState {
    TRANSPORT_LOADED, // and never started
    TRANSPORT_STOPPED,
    TRANSPORT_WAITING,   // logical time stands still until the musician begins
    TRANSPORT_FOLLOWING, // events come from the musician, or from commands
    TRANSPORT_PLAYING,   // events come at their written times
    // These are silent, and are over before any call of the host returns.
    TRANSPORT_RESETTING,
    TRANSPORT_SEEKING,  // a fast-forward
    TRANSPORT_SCRUBBING // one that sends its messages
} TransportState;

typedef struct Transport {
    TransportState state;
    // The user's two switches, which hold in any state.
    bool deaf; // suivi 0
    bool actions_off;
    double latency_s; // by which timed actions run early

    uint32_t last_event;
    uint32_t next_event;
    bool parked;         // a command chose the next event
    uint32_t goal_event; // of a fast-forward, or of playto
    double goal_beat;
    double unrolled_beats; // the musician's beats less the score's
    Time start_s;
    Time offset_s;       // logical time less the engine's
    double started_at_s; // on the engine's clock
    Time event_position; // of the latest onset, on the loose clock
    Waiter player;
    Move moves[MAX_PENDING_MOVES];
    uint32_t move_count;
    RehearsedPassage passage; // `player` also waits for its end

    bool defers_seeks;
    bool is_frozen; // it is, until an heir has made `seek`
    Seek seek;
    int64_t loading_work, opening_work; // of the latest @eval_when_load, and opening
} Transport;

// A logical time on the engine's clock.
static inline double transport_engine_s(const Transport *transport, Time time_s)
{
    return time_between(transport->offset_s, time_s);
}

static inline bool transport_is_running(const Transport *transport)
{
    return transport->state != TRANSPORT_LOADED && transport->state != TRANSPORT_STOPPED;
}

static inline bool transport_is_waiting(const Transport *transport)
{
    return transport->state == TRANSPORT_WAITING;
}

static inline bool transport_is_listening(const Transport *transport)
{
    return !transport->deaf &&
           (transport->state == TRANSPORT_WAITING || transport->state == TRANSPORT_FOLLOWING);
}

static inline bool transport_is_seeking(const Transport *transport)
{
    return transport->state == TRANSPORT_SEEKING || transport->state == TRANSPORT_SCRUBBING;
}

// The host hears of no event, and the audio graph triggers nothing.
static inline bool transport_is_silent(const Transport *transport)
{
    return transport->state == TRANSPORT_RESETTING || transport_is_seeking(transport);
}

// Messages and effects are dropped too.
static inline bool transport_drops_messages(const Transport *transport)
{
    return transport->state == TRANSPORT_RESETTING || transport->state == TRANSPORT_SEEKING;
}

// Logical time stands still.
static inline bool transport_stands_still(const Transport *transport)
{
    return transport->is_frozen || transport_is_waiting(transport);
}

// A fast-forward has no more events to pass.
static inline bool transport_is_at_goal(const Transport *transport)
{
    return transport_is_seeking(transport) && transport->next_event == transport->goal_event;
}

// Gives every variable its first value, and runs @eval_when_load.
void transport_load(Interpreter *interp);
// Runs what is due now, and the moves that were asked for on the way.
void transport_drain(Interpreter *interp);
void transport_request(Interpreter *interp, Move move);

// For seek.c. The first gets ready to run from the top, as if for the first time.
void transport_prepare(Interpreter *interp, TransportState next_state);
void transport_run_group(Interpreter *interp, const Action *group, int64_t step_factor);
// A playto or a goto.
void transport_go(Interpreter *interp, Move move);
// Returns true if it is the end of a fast-forward that has come.
bool transport_wake(Interpreter *interp, Waiter *waiter);
// The listener should expect the written tempo of the place where it begins.
void transport_take_written_tempo(Interpreter *interp, uint32_t event);

#endif
