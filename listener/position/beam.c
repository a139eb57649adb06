#include "listener/position/beam.h"

#include "listener/clamp.h"
#include "listener/position/transitions.h"

#include <float.h>
#include <math.h>

enum { MERGE_SLOTS = 256, WEIGHT_BINS = 128 };
// A trill hardly ever pauses for this long.
static const double TRILL_OVER_S = 0.22;
static const double TRILL_OVER_ODDS = 300;
// When the beam is thinned, new and heard hypotheses count for this much more than their weight.
static const double NEW_S = 0.035;
static const double NEW_PROMISE = 30;
static const double HEARD_PROMISE = 10;

void beam_start(Beam *beam, const StateGraph *graph, uint32_t event, float pace, double now_s)
{
    beam->graph = graph;
    beam->now_s = now_s;
    beam->attack_s = beam->trill_s = -INFINITY;
    beam->first_pace = pace_unknown(pace);
    beam->start = (Step){.event = event,
                         .links = beam->start_links,
                         .link_count = graph_links_from(graph, event, beam->start_links)};
    beam->first_step = beam->start.link_count ? beam->start_links[0].to : NO_STEP;
    if (beam->start.link_count) {
        const Step *const first = &graph->steps[beam->first_step];
        beam->start.rank = first->rank - 1;
        beam->start.last_reachable = first->hook ? beam->first_step : first->last_reachable;
    }
    Hypothesis *const hypothesis = &beam->hypotheses[0];
    *hypothesis = (Hypothesis){.weight = 1,
                               .at = {now_s, NO_STEP, 0},
                               .step_before = NO_STEP,
                               .since_s = now_s,
                               .entry_s = INFINITY,
                               .moved_s = now_s,
                               .pace = beam->first_pace,
                               .verdict = {.heard = true, .exit_factor = 1},
                               .jump_from = NO_EVENT,
                               .jump_to = NO_EVENT};
    for (uint32_t i = 0; i < TRAIL_LENGTH; ++i) {
        hypothesis->trail[i] = hypothesis->at;
    }
    beam->count = 1;
    beam->best = 0;
}

Claim beam_claim(const Beam *beam, const Hypothesis *hypothesis)
{
    return (Claim){.step = beam_step(beam, hypothesis->at.step),
                   .before = beam_step(beam, hypothesis->step_before),
                   .step_index = hypothesis->at.step,
                   .before_index = hypothesis->step_before,
                   .age_s = beam->now_s - hypothesis->since_s,
                   .before_age_s = beam->now_s - hypothesis->trail[0].onset_s,
                   .in_time = hypothesis->in_time,
                   .is_first = !hypothesis->weighed,
                   .stray = hypothesis->stray,
                   .hidden = hypothesis->hidden};
}

// A note that the trill before it also holds has come only once the trill has stopped.
static void wait_out_trill(Hypothesis *hypothesis, double age_s)
{
    hypothesis->hidden = age_s < TRILL_OVER_S;
    hypothesis->verdict.heard = !hypothesis->hidden && hypothesis->verdict.attack > 0;
    if (hypothesis->verdict.heard) {
        hypothesis->weight *= TRILL_OVER_ODDS;
    }
}

void beam_observe(Beam *beam, const Observation *observation)
{
    const uint32_t old_count = beam->count;
    const Hypothesis *const best = beam_best(beam);
    if (beam_step(beam, best->at.step)->trill && best->verdict.holds) {
        beam->trill_s = observation->now_s;
    }
    if (observation->attack) {
        beam->attack_s = observation->attack->onset_s;
    }
    transitions_advance(beam, observation->now_s, observation->window_s);
    for (uint32_t i = 0; i < beam->count; ++i) {
        Hypothesis *const hypothesis = &beam->hypotheses[i];
        Claim claim = beam_claim(beam, hypothesis);
        claim.arrives = i >= old_count;
        hypothesis->weight *= observation->weigh(observation->source, &claim, &hypothesis->verdict);
        hypothesis->weighed = true;
        if (hypothesis->hidden) {
            wait_out_trill(hypothesis, claim.age_s);
        }
        // The event of a MULTI is heard once, at any of its parts.
        if (claim.step->inner && hypothesis->trail[0].progress == hypothesis->at.progress) {
            hypothesis->verdict.heard = false;
        }
    }
}

static bool are_alike(const Beam *beam, const Hypothesis *a, const Hypothesis *b)
{
    return a->at.step == b->at.step && a->verdict.heard == b->verdict.heard &&
           a->stray == b->stray &&
           fabs(a->since_s - b->since_s) < 0.012 + 0.05 * (beam->now_s - b->since_s);
}

// Returns the one that is kept.
static Hypothesis *merge(Hypothesis *older, Hypothesis *newer)
{
    Hypothesis *const stronger = newer->weight > older->weight ? newer : older;
    Hypothesis *const weaker = stronger == newer ? older : newer;
    stronger->weight += weaker->weight;
    stronger->since_s +=
        (weaker->since_s - stronger->since_s) * weaker->weight / (stronger->weight + DBL_MIN);
    if (!stronger->stray) {
        stronger->at.onset_s = stronger->since_s;
    }
    weaker->weight = 0;
    return stronger;
}

// Hypotheses stand in the order of their onsets, so the twin of one is the last at its step.
static void merge_twins(Beam *beam)
{
    Hypothesis *last_at_step[MERGE_SLOTS] = {NULL};
    for (Hypothesis *each = beam->hypotheses; each < beam->hypotheses + beam->count; ++each) {
        if (!each->verdict.young) {
            const uint32_t kind = each->stray ? 2 : each->verdict.heard;
            Hypothesis **const slot = &last_at_step[(3 * each->at.step + kind) % MERGE_SLOTS];
            *slot = *slot && are_alike(beam, *slot, each) ? merge(*slot, each) : each;
        }
    }
}

// In halvings below the total. The evidence for the newest hypotheses is yet to come.
static uint32_t weight_bin(const Beam *beam, const Hypothesis *hypothesis, double total)
{
    double promise = hypothesis->verdict.heard ? HEARD_PROMISE : 1;
    if (beam->now_s - hypothesis->since_s < NEW_S) {
        promise = NEW_PROMISE;
    }
    const double share = hypothesis->weight / total;
    if (!(share > MIN_WEIGHT)) {
        return WEIGHT_BINS;
    }
    const int halvings = 16 - ilogb(share * promise * share * promise);
    return (uint32_t)clamped((float)halvings, 0, WEIGHT_BINS - 1);
}

void beam_settle(Beam *beam)
{
    merge_twins(beam);
    double total = 0;
    for (uint32_t i = 0; i < beam->count; ++i) {
        total += beam->hypotheses[i].weight;
    }
    uint32_t bins[BEAM_ROOM];
    uint32_t counts[WEIGHT_BINS + 1] = {0};
    for (uint32_t i = 0; i < beam->count; ++i) {
        bins[i] = weight_bin(beam, &beam->hypotheses[i], total);
        ++counts[bins[i]];
    }
    uint32_t last_bin = 0;
    uint32_t room = BEAM_WIDTH;
    for (; last_bin < WEIGHT_BINS - 1 && counts[last_bin] <= room; ++last_bin) {
        room -= counts[last_bin];
    }
    uint32_t kept = 0;
    beam->best = 0;
    for (uint32_t i = 0; i < beam->count; ++i) {
        if (bins[i] < last_bin || (bins[i] == last_bin && room > 0)) {
            room -= bins[i] == last_bin;
            if (kept != i) {
                beam->hypotheses[kept] = beam->hypotheses[i];
            }
            beam->hypotheses[kept].weight /= total;
            if (beam->hypotheses[kept].weight > beam_best(beam)->weight) {
                beam->best = kept;
            }
            ++kept;
        }
    }
    beam->count = kept;
    beam->log_evidence += log(total);
}
