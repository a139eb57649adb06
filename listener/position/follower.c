#include "listener/position/follower.h"

#include <math.h>

void follower_start(Follower *follower, const StateGraph *graph, bool restarts, uint32_t event,
                    double bpm, bool just_passed, double now_s)
{
    reporter_start(&follower->reporter, graph, restarts, event, bpm, just_passed, now_s);
    beam_start(&follower->beam, graph, event, (float)log(follower->reporter.written_bpm / bpm),
               now_s);
    search_start(&follower->search, restarts);
    follower->hindsights.settled_step = NO_STEP;
}

void follower_observe(Follower *follower, const Observation *observation)
{
    Beam *const beam = &follower->beam;
    Search *const search = &follower->search;
    Reporter *const reporter = &follower->reporter;
    beam->entry_chance = reporter_entry_chance(reporter);
    search_note_evidence(search, beam, observation->now_s);
    if (observation->attack) {
        search_attack(search, beam, observation->attack);
    }
    beam_observe(beam, observation);
    search_go_on(search, beam, reporter->progress);
    beam_settle(beam);
    reporter_decide(reporter, beam, search->fit);
    hindsights_look_back(&follower->hindsights, beam, false);
}

uint32_t follower_awaited(const Follower *follower, const Step *steps[MAX_AWAITED])
{
    enum { AHEAD = 2 };
    const Beam *const beam = &follower->beam;
    const Step *const present = beam_step(beam, hypothesis_last_heard(beam_best(beam))->step);
    uint32_t count = 0;
    steps[count++] = present;
    for (uint32_t way = 0; way < present->link_count && count + AHEAD <= MAX_AWAITED; ++way) {
        const Step *step = beam_step(beam, present->links[way].to);
        steps[count++] = step;
        for (uint32_t ahead = 1; ahead < AHEAD && step->link_count; ++ahead) {
            step = beam_step(beam, step->links[0].to);
            steps[count++] = step;
        }
    }
    return count;
}

const Verdict *follower_held(const Follower *follower, Claim *claim)
{
    const Hypothesis *const best = beam_best(&follower->beam);
    if (!best->verdict.heard || best->verdict.young || best->stray || best->at.step == NO_STEP) {
        return NULL;
    }
    *claim = beam_claim(&follower->beam, best);
    return &best->verdict;
}
