#include "lang/interp/repeats.h"

#include "lang/interp/state.h"

#include <math.h>
#include <stdio.h>

enum { MAX_EVENTS_ALIKE = 1000 };

// By how much of the repeat's length the leap may differ from it.
#define LEAP_TOLERANCE 0.25

// The event after which the player turned off; or NO_EVENT.
static uint32_t find_turning(const Score *score, uint32_t expected, uint32_t heard)
{
    const WrittenEvent *const events = score->events;
    const double leap_beats = events[heard].beat - events[expected].beat;
    for (uint32_t i = heard; i-- > 0 && i + MAX_EVENTS_ALIKE >= expected;) {
        const uint32_t target = events[i].may_skip_repeat ? events[i].jumps[1] : NO_EVENT;
        if (target > expected && target <= heard) {
            const double repeat_beats = events[target].beat - events[i + 1].beat;
            if (fabs(leap_beats - repeat_beats) <= LEAP_TOLERANCE * repeat_beats) {
                return i;
            }
        }
    }
    return NO_EVENT;
}

static COLD void tell_host(Interpreter *interp, const WrittenEvent *turning)
{
    const Score *const score = interp->score;
    const ScoreBar *const target =
        bars_find(score->bars, score->bar_count, score->events[turning->jumps[1]].beat);
    // A first ending is left out too, but the repeat is known by the bars that come twice.
    const ScoreBar *first = bars_find(score->bars, score->bar_count, turning[1].beat);
    while (first + 1 < target && first->pass == 1) {
        ++first;
    }
    char text[sizeof(BarName) + 64];
    snprintf(text, sizeof text, "%s to bar %.24s",
             score_name_beat(score, first->beat, BAR_ALONE).text, target[-1].number);
    interp->host.notice(interp->host.context, "repeat", text);
}

void note_skipped_repeat(Interpreter *interp, HeardEvent *heard)
{
    const Score *const score = interp->score;
    const uint32_t expected = interp->transport.next_event;
    uint32_t turning = heard->jump_from;
    if (turning == NO_EVENT && expected < heard->event && score->bar_count) {
        turning = find_turning(score, expected, heard->event);
        if (turning != NO_EVENT) {
            heard->jump_from = turning < expected ? expected - 1 : turning;
            heard->jump_to = score->events[turning].jumps[1];
        }
    }
    if (turning < score->event_count && score->events[turning].may_skip_repeat &&
        heard->jump_to == score->events[turning].jumps[1]) {
        tell_host(interp, &score->events[turning]);
    }
}
