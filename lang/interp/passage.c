#include "lang/interp/passage.h"

#include "lang/interp/fault.h"
#include "lang/interp/follow.h"
#include "lang/interp/state.h"

#include <math.h>
#include <stdio.h>

// How long a player who is followed may be late for the first note past the end.
#define PATIENCE_BEATS 2.0

bool passage_set(Interpreter *interp, const char *from, const char *to, bool loops,
                 ScorePosition *end)
{
    const Score *const score = interp->score;
    RehearsedPassage passage = {.is_set = true, .loops = loops};
    *end = (ScorePosition){.event = score->event_count ? 0 : NO_EVENT};
    if (from[0] && !score_find_place(score, from, -1, end)) {
        return false;
    }
    passage.from_beat = end->beat;
    passage.from_event = end->event;
    *end = (ScorePosition){.beat = score_length_beats(score), .event = NO_EVENT};
    if (to[0] && !score_find_place(score, to, passage.from_beat, end)) {
        return false;
    }
    passage.end_beat = end->beat;
    passage.end_event = end->event;
    snprintf(passage.from, sizeof passage.from, "%s", from);
    snprintf(passage.to, sizeof passage.to, "%s", to);
    interp->transport.passage = passage;
    schedule_player(interp);
    return true;
}

// A command that has put the score at the end, or past it, has left the passage.
static bool is_inside(const Transport *transport)
{
    const RehearsedPassage *const passage = &transport->passage;
    return passage->is_set && !passage->is_over && transport_is_running(transport) &&
           !transport_is_silent(transport) &&
           (transport->next_event < passage->end_event ||
            (transport->next_event == passage->end_event && !transport->parked));
}

bool passage_end_is_next(const Interpreter *interp)
{
    const Transport *const transport = &interp->transport;
    return is_inside(transport) && transport->next_event == transport->passage.end_event &&
           transport->last_event != NO_EVENT;
}

// In a loop the player goes back rather than on, so there is no note to wait for.
double passage_beats_left(const Interpreter *interp)
{
    const Transport *const transport = &interp->transport;
    const RehearsedPassage *const passage = &transport->passage;
    const WrittenEvent *const last = &interp->score->events[transport->last_event];
    const double beats = passage->end_beat - last->beat;
    if (transport->state == TRANSPORT_PLAYING || beats < last->duration_beats - BEAT_TOLERANCE) {
        return beats;
    }
    return beats * (last->fermata ? 2 : 1) + (passage->loops ? 0 : PATIENCE_BEATS);
}

bool passage_ends_before(const Interpreter *interp, uint32_t event)
{
    return is_inside(&interp->transport) && event >= interp->transport.passage.end_event;
}

void passage_finish(Interpreter *interp)
{
    Transport *const transport = &interp->transport;
    RehearsedPassage *const passage = &transport->passage;
    passage->is_over = true;
    task_abort_all(interp, false);
    timeline_cancel(&interp->timeline, &transport->player);
    transport_request(interp, (Move){.command = passage->loops ? COMMAND_START_FROM : COMMAND_STOP,
                                     .event = passage->from_event,
                                     .beat = passage->from_beat,
                                     .from_score = true});
}

void interpreter_inherit_passage(Interpreter *heir, const Interpreter *before)
{
    Transport *const transport = &heir->transport;
    const RehearsedPassage *const passage = &before->transport.passage;
    ScorePosition end;
    if (!passage->is_set) {
        return;
    }
    if (!passage_set(heir, passage->from, passage->to, passage->loops, &end)) {
        interp_warn(heir, (Place){0}, "the passage has no end any more: %s", end.problem);
    }
    transport->passage.is_over = passage->is_over;
    // The reload has put the score at the end, or an edit past it, but the player has not left.
    if (transport->passage.is_set && is_inside(&before->transport) && !is_inside(transport)) {
        transport->parked = false;
        schedule_player(heir);
        if (!is_inside(transport)) {
            passage_finish(heir);
        }
        transport_drain(heir);
    }
}
