#include "listener/position/hindsight.h"

#include <math.h>

static const double SETTLED_AFTER_S = 3;

static void settle(Hindsights *queue, const Beam *beam, const Mark *mark)
{
    // Another hypothesis may have given the same attack a slightly different time.
    if (mark->step == NO_STEP || mark->onset_s <= queue->settled_until_s ||
        (mark->step == queue->settled_step &&
         mark->onset_s < queue->settled_until_s + SETTLED_AFTER_S)) {
        return;
    }
    const uint32_t event = beam->graph->steps[mark->step].event;
    const bool follows_note = queue->settled_step != NO_STEP &&
                              beam->graph->steps[queue->settled_step].event + 1 == event;
    queue->settled_until_s = mark->onset_s;
    queue->settled_step = mark->step;
    queue->all[queue->made++ % HINDSIGHT_ROOM] = (Hindsight){event, mark->onset_s, follows_note};
    if (queue->made - queue->taken > HINDSIGHT_ROOM) {
        ++queue->taken;
    }
}

void hindsights_look_back(Hindsights *queue, const Beam *beam, bool all)
{
    const Hypothesis *const best = beam_best(beam);
    const double settled_s = all ? INFINITY : beam->now_s - SETTLED_AFTER_S;
    for (uint32_t back = TRAIL_LENGTH; back-- > 0;) {
        // The oldest marks are about to leave the trail.
        if (back >= TRAIL_LENGTH - 2 || best->trail[back].onset_s < settled_s) {
            settle(queue, beam, &best->trail[back]);
        }
    }
    if (hypothesis_last_heard(best) == &best->at && !beam_step(beam, best->at.step)->inner &&
        best->at.onset_s < settled_s) {
        settle(queue, beam, &best->at);
    }
}

bool hindsights_take(Hindsights *queue, Hindsight *hindsight)
{
    if (queue->taken == queue->made) {
        return false;
    }
    *hindsight = queue->all[queue->taken++ % HINDSIGHT_ROOM];
    return true;
}
