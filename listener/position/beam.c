#include "listener/position/beam.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { MAX_BIRTHS = 48, MAX_OMITTED = 2, MERGE_SLOTS = 256, WEIGHT_BINS = 128 };
enum { WEAK_TICKS = 3 };
// A trill hardly ever pauses for this long.
static const double TRILL_OVER_S = 0.22;
static const double TRILL_OVER_ODDS = 300;
static const double WEAK_WEIGHT = 1e-3;
static const double MIN_WEIGHT = 1e-12;
static const float START_RATE_PER_S = 0.3F;
// Until then any attack may pass for a hook's, so it cannot be left.
static const float HOOK_PROOF_S = 0.05F;
// The chance that a note is left out; one after another; and a grace note or a part of a MULTI.
static const double OMITTED = 0.0028;
static const double OMITTED_NEXT = 0.2;
static const double OMITTED_SLIGHT = 0.2;
// When the beam is thinned, new and heard guesses count for this much more than their weight.
static const double NEW_S = 0.035;
static const double NEW_PROMISE = 30;
static const double HEARD_PROMISE = 10;

void beam_start(Beam *beam, const Route *route, uint32_t event, float pace, double now_s)
{
    beam->route = route;
    beam->now_s = now_s;
    beam->start = (Step){.event = event,
                         .links = beam->start_links,
                         .link_count = route_links_from(route, event, beam->start_links)};
    beam->first_step = beam->start.link_count ? beam->start_links[0].to : NO_STEP;
    if (beam->start.link_count) {
        const Step *const first = &route->steps[beam->first_step];
        beam->start.rank = first->rank - 1;
        beam->start.last_reachable = first->hook ? beam->first_step : first->last_reachable;
    }
    Guess *const guess = &beam->guesses[0];
    *guess = (Guess){.weight = 1,
                     .at = {now_s, NO_STEP, 0},
                     .step_before = NO_STEP,
                     .moved_s = now_s,
                     .pace = pace_unknown(pace),
                     .heard = true,
                     .jump_from = NO_EVENT,
                     .jump_to = NO_EVENT,
                     .sustain = 1,
                     .exit_factor = 1};
    for (uint32_t i = 0; i < TRAIL_LENGTH; ++i) {
        guess->trail[i] = guess->at;
    }
    beam->count = 1;
    beam->best = 0;
}

static Guess *add_successor(Beam *beam, const Guess *parent, Mark at, double weight)
{
    if (beam->count == BEAM_ROOM) {
        return NULL;
    }
    Guess *const guess = &beam->guesses[beam->count++];
    *guess = *parent;
    if (parent->heard && !beam_step(beam, parent->at.step)->inner) {
        memcpy(guess->trail + 1, parent->trail, (TRAIL_LENGTH - 1) * sizeof(Mark));
        guess->trail[0] = parent->at;
    }
    guess->weight = weight;
    guess->at = at;
    guess->step_before = parent->at.step;
    guess->heard = false;
    guess->young = true;
    guess->hidden = step_hides_in_trill(beam_step(beam, at.step), beam_step(beam, parent->at.step));
    guess->moved_s = beam->now_s;
    guess->attack = 0;
    guess->wrong_share = 0;
    guess->sustain = 1;
    guess->sounded_s = 0;
    guess->exit_factor = 1;
    guess->owed = (Keys){0};
    guess->owed_before = parent->owed;
    return guess;
}

Guess *beam_leap(Beam *beam, const Guess *origin, uint32_t step, double onset_s, double weight)
{
    const int32_t distance =
        (int32_t)beam_step(beam, step)->rank - (int32_t)beam_step(beam, origin->at.step)->rank;
    Guess *const guess =
        add_successor(beam, origin, (Mark){onset_s, step, origin->at.progress + distance}, weight);
    if (guess) {
        guess->pace.variance += 0.01F;
        guess->hidden = false;
        guess->in_time = 0;
    }
    return guess;
}

// All who arrive at one step at one time become one guess, with the past of the likeliest.
typedef struct Birth {
    uint32_t step;
    int32_t progress;
    const Guess *parent;
    const Link *jump;
    double parent_share;
    double weight;
    double pace_mean; // these three are sums, weighted
    double pace_variance;
    double in_time;
} Birth;

typedef struct Births {
    Birth all[MAX_BIRTHS];
    uint32_t count;
} Births;

static void add_birth(Births *births, Birth birth)
{
    uint32_t i = 0;
    while (i < births->count && births->all[i].step != birth.step) {
        ++i;
    }
    if (i == births->count && i < MAX_BIRTHS) {
        births->all[births->count++] = birth;
        return;
    }
    if (i == MAX_BIRTHS) {
        Birth *weakest = births->all;
        for (i = 1; i < MAX_BIRTHS; ++i) {
            weakest = births->all[i].weight < weakest->weight ? &births->all[i] : weakest;
        }
        *weakest = birth.weight > weakest->weight ? birth : *weakest;
        return;
    }
    Birth *const twin = &births->all[i];
    birth.weight += twin->weight;
    birth.pace_mean += twin->pace_mean;
    birth.pace_variance += twin->pace_variance;
    birth.in_time += twin->in_time;
    if (birth.parent_share <= twin->parent_share) {
        birth.progress = twin->progress;
        birth.parent = twin->parent;
        birth.jump = twin->jump;
        birth.parent_share = twin->parent_share;
    }
    *twin = birth;
}

// Along the link, and with small chances on to the steps after it, as if notes were left out.
static void depart(const Beam *beam, Births *births, const Guess *guess, const Link *link,
                   double weight, Pace pace, float in_time)
{
    int32_t progress = guess->at.progress;
    const Link *jump = NULL;
    for (uint32_t omitted = 0; omitted <= MAX_OMITTED && weight > MIN_WEIGHT; ++omitted) {
        const Step *const step = &beam->route->steps[link->to];
        progress += !step->inner;
        jump = link->jump_from != NO_EVENT ? link : jump;
        add_birth(births, (Birth){link->to, progress, guess, jump, weight, weight,
                                  weight * pace.mean, weight * pace.variance, weight * in_time});
        if (step->hook || step->link_count == 0) {
            break;
        }
        // These are often blurred past hearing.
        const bool slight = step->inner || beam->route->events[step->event].duration_beats <= 0;
        weight *= slight ? OMITTED_SLIGHT : omitted ? OMITTED_NEXT : OMITTED;
        in_time *= slight ? 1.0F : 0.0F;
        link = &step->links[0];
    }
}

// Adds its births, and returns the rate at which it leaves.
static double leave(const Beam *beam, Births *births, const Guess *guess, double onset_s,
                    double window_s)
{
    const Step *const step = beam_step(beam, guess->at.step);
    const bool waiting = step == &beam->start;
    const float elapsed_s = (float)fmax(onset_s - guess->at.onset_s, 1e-3);
    if (guess->hidden || (step->hook && (!guess->heard || elapsed_s < HOOK_PROOF_S))) {
        return 0;
    }
    double rate_per_s = 0;
    for (const Link *link = step->links; link < step->links + step->link_count; ++link) {
        const Departure departure =
            waiting ? (Departure){START_RATE_PER_S, 0, 0}
                    : duration_departure(guess->pace, step->timing, link->written_s, elapsed_s);
        const double link_rate_per_s = (double)link->share * departure.rate_per_s;
        const double weight = guess->weight * guess->exit_factor * link_rate_per_s * window_s;
        rate_per_s += link_rate_per_s;
        if (weight > MIN_WEIGHT) {
            const float in_tempo = guess->heard ? departure.in_tempo : 0;
            depart(beam, births, guess, link, weight,
                   waiting ? guess->pace : pace_after(guess->pace, link, elapsed_s, in_tempo),
                   departure.in_time);
        }
    }
    return rate_per_s;
}

// With no window, each guess's is the time since it last moved.
static uint32_t advance(Beam *beam, double now_s, double onset_s, double window_s)
{
    const uint32_t old_count = beam->count;
    // Weak guesses are moved less often, which saves most of the work.
    const double least_moved =
        window_s > 0 || ++beam->tick_count % WEAK_TICKS == 0 ? 0 : WEAK_WEIGHT;
    Births births;
    births.count = 0;
    beam->now_s = now_s;
    for (Guess *guess = beam->guesses; guess < beam->guesses + old_count; ++guess) {
        if (guess->weight >= least_moved) {
            const double passed_s = now_s - guess->moved_s;
            const double rate_per_s =
                leave(beam, &births, guess, onset_s, window_s > 0 ? window_s : passed_s);
            guess->weight /= 1 + rate_per_s * passed_s;
            guess->moved_s = now_s;
        }
    }
    for (const Birth *birth = births.all; birth < births.all + births.count; ++birth) {
        Guess *const guess = add_successor(
            beam, birth->parent, (Mark){onset_s, birth->step, birth->progress}, birth->weight);
        if (!guess) {
            break;
        }
        guess->pace = (Pace){(float)(birth->pace_mean / birth->weight),
                             (float)(birth->pace_variance / birth->weight)};
        guess->in_time = (float)(birth->in_time / birth->weight);
        if (birth->jump) {
            guess->jump_from = birth->jump->jump_from;
            guess->jump_to = birth->jump->jump_to;
            guess->jump_progress = birth->progress;
        }
    }
    return old_count;
}

uint32_t beam_tick(Beam *beam, double now_s)
{
    return advance(beam, now_s, (beam->now_s + now_s) / 2, 0);
}

uint32_t beam_strike(Beam *beam, double now_s, double window_s)
{
    return advance(beam, now_s, now_s, window_s);
}

void guess_wait_out_trill(Guess *guess, double age_s, bool struck)
{
    guess->hidden = age_s < TRILL_OVER_S;
    guess->heard = !guess->hidden && struck;
    guess->weight *= guess->heard ? TRILL_OVER_ODDS : 1;
}

static bool are_alike(const Beam *beam, const Guess *a, const Guess *b)
{
    return a->at.step == b->at.step && a->heard == b->heard &&
           fabs(a->at.onset_s - b->at.onset_s) < 0.012 + 0.05 * (beam->now_s - b->at.onset_s);
}

// Guesses stand in the order of their onsets, so a guess's twin is the last one at its step.
static void merge_twins(Beam *beam)
{
    Guess *last_at_step[MERGE_SLOTS] = {NULL};
    for (Guess *guess = beam->guesses; guess < beam->guesses + beam->count; ++guess) {
        if (guess->young) {
            continue;
        }
        Guess **const slot = &last_at_step[(2 * guess->at.step + guess->heard) % MERGE_SLOTS];
        if (*slot && are_alike(beam, *slot, guess)) {
            Guess *const stronger = guess->weight > (*slot)->weight ? guess : *slot;
            Guess *const weaker = stronger == guess ? *slot : guess;
            stronger->weight += weaker->weight;
            stronger->at.onset_s += (weaker->at.onset_s - stronger->at.onset_s) * weaker->weight /
                                    (stronger->weight + DBL_MIN);
            weaker->weight = 0;
            *slot = stronger;
        } else {
            *slot = guess;
        }
    }
}

// In halvings below the total. The evidence for the newest guesses is yet to come.
static uint32_t weight_bin(const Beam *beam, const Guess *guess, double total)
{
    const double age_s = beam->now_s - guess->at.onset_s;
    const double promise = age_s < NEW_S ? NEW_PROMISE : guess->heard ? HEARD_PROMISE : 1;
    const double share = guess->weight / total;
    if (!(share > MIN_WEIGHT)) {
        return WEIGHT_BINS;
    }
    const int halvings = 16 - ilogb(share * promise * share * promise);
    return (uint32_t)(halvings < 0 ? 0 : halvings < WEIGHT_BINS ? halvings : WEIGHT_BINS - 1);
}

void beam_settle(Beam *beam)
{
    merge_twins(beam);
    double total = 0;
    for (uint32_t i = 0; i < beam->count; ++i) {
        total += beam->guesses[i].weight;
    }
    uint32_t bins[BEAM_ROOM];
    uint32_t counts[WEIGHT_BINS + 1] = {0};
    for (uint32_t i = 0; i < beam->count; ++i) {
        bins[i] = weight_bin(beam, &beam->guesses[i], total);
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
                beam->guesses[kept] = beam->guesses[i];
            }
            beam->guesses[kept].weight /= total;
            beam->best = beam->guesses[kept].weight > beam_best(beam)->weight ? kept : beam->best;
            ++kept;
        }
    }
    beam->count = kept;
    beam->log_evidence += log(total);
}
