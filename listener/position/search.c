#include "listener/position/search.h"

#include "listener/position/transitions.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { NEAR_STEPS = 100, MAX_LEAPS = 16, COMBED_PER_FRAME = 400 };
static const float LOST_BELOW = 0.5F;
static const float FIT_RATE = 0.25F;
// The chance of a leap at any attack, before it is shared among the targets.
static const double SKIP_CHANCE = 4e-05;
static const double RESTART_CHANCE = 0.00053;
static const double FORBIDDEN_RESTART_CHANCE = 1e-6;
static const double FORBIDDEN_RESTART_AFTER_STOP = 2e-3;
// Before the entry, a passage from further on is more likely being practised than performed.
static const double LATE_ENTRY = 0.01;
static const double NO_STRAY = 0.03;
static const double STOPPED_S = 2.5;
static const double RESTART_AFTER_PAUSE = 100;
// Logarithms: what a leap gains when the follower is lost, and loses to a place that fits.
static const double LOG_LOST = 2.4;
static const double LOG_LOYALTY = 4.9;

void search_start(Search *search, bool restarts)
{
    search->restarts = restarts;
    search->attack_count = 0;
    search->unjudged = false;
    search->fit = (Fit){.share = 1};
    search->past_count = 0;
}

void search_note_evidence(Search *search, const Beam *beam, double now_s)
{
    search->past[search->past_count++ % PAST_EVIDENCE] = (PastEvidence){now_s, beam->log_evidence};
}

// What the hypotheses in the beam have already gained from an attack that began then.
static double evidence_since(const Search *search, const Beam *beam, double onset_s)
{
    double before = beam->log_evidence;
    for (uint32_t back = 1; back <= PAST_EVIDENCE && back <= search->past_count; ++back) {
        const PastEvidence *const past = &search->past[(search->past_count - back) % PAST_EVIDENCE];
        before = past->log_evidence;
        // The keys of a chord may all come at the very time of its onset.
        if (past->time_s < onset_s) {
            break;
        }
    }
    return beam->log_evidence - before;
}

static float match(const Step *step, const Attack *attack)
{
    float sum = 0;
    for (uint32_t i = 0; i < step->struck_count; ++i) {
        sum += attack->sounds[step->tones[i].sound];
    }
    return step->struck_count > 1 ? sum / powf((float)step->struck_count, attack->chord_power)
                                  : sum;
}

typedef struct Origin {
    Hypothesis hypothesis; // as it was before the attack
    uint32_t step;
    uint32_t first_target;
    uint32_t last_target;
} Origin;

static bool find_origin(const Search *search, const Beam *beam, Origin *origin)
{
    origin->hypothesis = *beam_best(beam);
    Hypothesis *const hypothesis = &origin->hypothesis;
    const bool is_of_attack = hypothesis->at.onset_s > search->attacks[0].onset_s - ATTACK_S / 2;
    if (!hypothesis->stray && (!hypothesis->verdict.heard || is_of_attack)) {
        hypothesis->at = hypothesis->trail[0];
        hypothesis->verdict.heard = false;
    }
    if (hypothesis->at.step == NO_STEP && beam->first_step == NO_STEP) {
        return false;
    }
    origin->step = hypothesis->at.step == NO_STEP ? beam->first_step : hypothesis->at.step;
    origin->last_target = beam_step(beam, hypothesis->at.step)->last_reachable;
    origin->first_target = search->restarts ? 0 : beam->first_step;
    return true;
}

// `earlier_count` attacks before the latest have been seen to lead to `step`.
static void offer(const Search *search, Beam *beam, const Origin *origin, uint32_t step,
                  double weight, int32_t earlier_count)
{
    const Attack *const attack = &search->attacks[0];
    Hypothesis *const hypothesis =
        transitions_leap(beam, &origin->hypothesis, step, attack->onset_s, weight);
    if (hypothesis) {
        hypothesis->verdict.attack = match(&beam->graph->steps[step], attack);
        hypothesis->leap_progress -= earlier_count;
        hypothesis->verdict.heard = true;
        hypothesis->verdict.young = beam->now_s - attack->onset_s < ATTACK_S;
    }
}

// Without --restarts a backward hypothesis is never reported. It only lets the follower wait in the
// right place, after it has run ahead or the player has gone back.
static double leap_chance(const Search *search, const Origin *origin, const Step *target,
                          int64_t distance)
{
    const Attack *const attacks = search->attacks;
    const double gap_s = search->attack_count > 2 ? attacks[0].onset_s - attacks[1].onset_s : 0;
    const bool after_pause =
        gap_s > 0 && gap_s > 0.5 + 1.5 * (attacks[1].onset_s - attacks[2].onset_s);
    double chance = FORBIDDEN_RESTART_CHANCE;
    if (origin->hypothesis.at.step == NO_STEP) {
        chance = distance > 0 ? SKIP_CHANCE * LATE_ENTRY : 0;
    } else if (distance > 0) {
        chance = SKIP_CHANCE;
    } else if (search->restarts) {
        chance = RESTART_CHANCE * (after_pause ? RESTART_AFTER_PAUSE : 1);
    } else if (after_pause && gap_s > STOPPED_S) {
        chance = FORBIDDEN_RESTART_AFTER_STOP;
    }
    chance *= (target->labelled ? 4 : 1) * exp(LOG_LOST * (1 - search->fit.share));
    return chance / (fabs((double)distance) + 10);
}

void search_attack(Search *search, Beam *beam, const Attack *attack)
{
    memmove(search->attacks + 1, search->attacks, (SEARCH_MEMORY - 1) * sizeof *attack);
    search->attacks[0] = *attack;
    search->attack_count += search->attack_count < SEARCH_MEMORY;
    search->unjudged = true;
    search->best_combed = 0;
    Origin origin;
    if (!find_origin(search, beam, &origin)) {
        return;
    }
    struct {
        uint32_t step;
        double weight;
    } leaps[MAX_LEAPS] = {{0}};
    const double head_start = evidence_since(search, beam, attack->onset_s);
    uint32_t step = origin.step > NEAR_STEPS ? origin.step - NEAR_STEPS : 0;
    for (step = step > origin.first_target ? step : origin.first_target;
         step <= origin.last_target && step <= origin.step + NEAR_STEPS; ++step) {
        const Step *const target = &beam->graph->steps[step];
        const int64_t distance = (int64_t)step - origin.step;
        const float matched = match(target, attack);
        if (matched < attack->clear || target->inner || (distance >= 0 && distance <= 2)) {
            continue;
        }
        const double weight =
            leap_chance(search, &origin, target, distance) * exp(fmin(matched - head_start, 30));
        uint32_t weakest = 0;
        for (uint32_t i = 1; i < MAX_LEAPS; ++i) {
            weakest = leaps[i].weight < leaps[weakest].weight ? i : weakest;
        }
        if (weight > leaps[weakest].weight) {
            leaps[weakest].step = step;
            leaps[weakest].weight = weight;
        }
    }
    for (uint32_t i = 0; i < MAX_LEAPS; ++i) {
        if (leaps[i].weight > 0) {
            offer(search, beam, &origin, leaps[i].step, leaps[i].weight, 0);
        }
    }
}

static bool is_near(const Hypothesis *hypothesis, int32_t reported)
{
    return abs(hypothesis_last_heard(hypothesis)->progress - reported) <= NEAR_PROGRESS;
}

// Music repeats itself, and a copy elsewhere may fit a little better for a long time, if the score
// or the player has a few notes wrong here. So each attack that the reported place explains counts
// against all other places.
static void judge_attack(Search *search, Beam *beam, int32_t reported)
{
    const Attack *const attack = &search->attacks[0];
    const Hypothesis *best = NULL;
    for (const Hypothesis *hypothesis = beam->hypotheses;
         hypothesis < beam->hypotheses + beam->count; ++hypothesis) {
        if (is_near(hypothesis, reported) && (!best || hypothesis->weight > best->weight)) {
            best = hypothesis;
        }
    }
    const Step *const step = beam_step(beam, best ? best->at.step : NO_STEP);
    const bool at_attack = best && best->verdict.heard && !best->stray &&
                           fabs(best->at.onset_s - attack->onset_s) < ATTACK_S;
    bool explained = false;
    for (uint32_t i = 0; i < step->tone_count; ++i) {
        explained |= attack->sounds[step->tones[i].sound] >= attack->clear;
    }
    // Striking the present notes again, as in a trill or a spread chord, says nothing either way.
    const bool is_anothers = best && best->verdict.heard && best->verdict.holds;
    if (at_attack || !(explained || is_anothers)) {
        search->fit.share += FIT_RATE * ((float)(explained || is_anothers) - search->fit.share);
    }
    // What came before the entry is no fault of the performance.
    if (at_attack && best->step_before == NO_STEP) {
        search->fit.share = 1;
    }
    search->fit.lost_count = search->fit.share < LOST_BELOW ? search->fit.lost_count + 1 : 0;
    search->unjudged = false;
    // A stray gains by every attack, and a claim only by its first.
    if (!at_attack && best && !best->stray && is_anothers) {
        for (Hypothesis *each = beam->hypotheses; each < beam->hypotheses + beam->count; ++each) {
            each->weight *= each->stray ? NO_STRAY : 1;
        }
    }
    if (at_attack && explained) {
        const double factor =
            exp(-LOG_LOYALTY * search->fit.share * search->fit.share * best->in_time);
        for (Hypothesis *hypothesis = beam->hypotheses; hypothesis < beam->hypotheses + beam->count;
             ++hypothesis) {
            if (!is_near(hypothesis, reported) && hypothesis->at.step != NO_STEP) {
                hypothesis->weight *= factor;
            }
        }
    }
}

// Offers the steps that end a run of notes like the last ones heard.
static void comb(Search *search, Beam *beam)
{
    Origin origin;
    if (!find_origin(search, beam, &origin)) {
        return;
    }
    const StateGraph *const graph = beam->graph;
    const uint32_t count =
        graph->step_count < COMBED_PER_FRAME ? graph->step_count : COMBED_PER_FRAME;
    for (uint32_t i = 0; i < count; ++i) {
        const uint32_t step = search->comb_step = (search->comb_step + 1) % graph->step_count;
        if (step < origin.first_target || step > origin.last_target || step + 1 < SEARCH_MEMORY ||
            (step + NEAR_STEPS >= origin.step && step <= origin.step + NEAR_STEPS)) {
            continue;
        }
        float sum = 0;
        uint32_t back = 0;
        for (; back < SEARCH_MEMORY; ++back) {
            const float matched = match(&graph->steps[step - back], &search->attacks[back]);
            if (matched < search->attacks[back].clear) {
                break;
            }
            sum += matched;
        }
        if (back == SEARCH_MEMORY && sum > search->best_combed) {
            search->best_combed = sum;
            const double weight = step > origin.step || search->restarts ? 1e-2 : 1e-4;
            const bool has_begun = origin.hypothesis.at.step != NO_STEP;
            offer(search, beam, &origin, step, has_begun ? weight : weight * LATE_ENTRY,
                  SEARCH_MEMORY - 1);
        }
    }
}

void search_go_on(Search *search, Beam *beam, int32_t reported)
{
    if (search->unjudged && beam->now_s - search->attacks[0].onset_s > 0.075) {
        judge_attack(search, beam, reported);
    }
    if (search->fit.share < LOST_BELOW && search->attack_count == SEARCH_MEMORY &&
        beam->now_s - search->attacks[0].onset_s < 1) {
        comb(search, beam);
    }
}
