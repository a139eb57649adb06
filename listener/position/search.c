#include "listener/position/search.h"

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
    search->fit = 1;
}

static float match(const Step *step, const Attack *attack)
{
    float sum = 0;
    for (uint32_t i = 0; i < step->struck_count; ++i) {
        sum += attack->pitches[step->tones[i].pitch];
    }
    return step->struck_count > 1 ? sum / powf((float)step->struck_count, attack->chord_power)
                                  : sum;
}

typedef struct Origin {
    Guess guess; // as it was before the attack
    uint32_t step;
    uint32_t first_target;
    uint32_t last_target;
} Origin;

static bool find_origin(const Search *search, const Beam *beam, Origin *origin)
{
    origin->guess = *beam_best(beam);
    Guess *const guess = &origin->guess;
    if (!guess->heard || guess->at.onset_s > search->attacks[0].onset_s - ATTACK_S / 2) {
        guess->at = guess->trail[0];
        guess->heard = false;
    }
    if (guess->at.step == NO_STEP && beam->first_step == NO_STEP) {
        return false;
    }
    origin->step = guess->at.step == NO_STEP ? beam->first_step : guess->at.step;
    origin->last_target = beam_step(beam, guess->at.step)->last_reachable;
    origin->first_target = search->restarts ? 0 : beam->first_step;
    return true;
}

static void offer(const Search *search, Beam *beam, const Origin *origin, uint32_t step,
                  double weight)
{
    const Attack *const attack = &search->attacks[0];
    Guess *const guess = beam_leap(beam, &origin->guess, step, attack->onset_s, weight);
    if (guess) {
        guess->attack = match(&beam->route->steps[step], attack);
        guess->heard = true;
        guess->young = beam->now_s - attack->onset_s < ATTACK_S;
    }
}

// Without --restarts a backward guess is never reported. It only lets the follower wait in the
// right place, after it has run ahead or the player has gone back.
static double leap_chance(const Search *search, const Origin *origin, const Step *target,
                          int64_t distance)
{
    const Attack *const attacks = search->attacks;
    const double gap_s = search->attack_count > 2 ? attacks[0].onset_s - attacks[1].onset_s : 0;
    const bool after_pause =
        gap_s > 0 && gap_s > 0.5 + 1.5 * (attacks[1].onset_s - attacks[2].onset_s);
    double chance = distance > 0       ? SKIP_CHANCE
                    : search->restarts ? RESTART_CHANCE * (after_pause ? RESTART_AFTER_PAUSE : 1)
                    : after_pause && gap_s > STOPPED_S ? FORBIDDEN_RESTART_AFTER_STOP
                                                       : FORBIDDEN_RESTART_CHANCE;
    chance *= (target->labelled ? 4 : 1) * exp(LOG_LOST * (1 - search->fit));
    return origin->guess.at.step == NO_STEP && distance < 0
               ? 0
               : chance / (fabs((double)distance) + 10);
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
    const double head_start = beam->log_evidence - attack->log_evidence;
    uint32_t step = origin.step > NEAR_STEPS ? origin.step - NEAR_STEPS : 0;
    for (step = step > origin.first_target ? step : origin.first_target;
         step <= origin.last_target && step <= origin.step + NEAR_STEPS; ++step) {
        const Step *const target = &beam->route->steps[step];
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
            offer(search, beam, &origin, leaps[i].step, leaps[i].weight);
        }
    }
}

static bool is_near(const Guess *guess, int32_t reported)
{
    return abs(guess_last_heard(guess)->progress - reported) <= NEAR_PROGRESS;
}

// Music repeats itself, and a copy elsewhere may fit a little better for a long time, if the score
// or the player has a few notes wrong here. So each attack that the reported place explains counts
// against all other places.
static void judge_attack(Search *search, Beam *beam, int32_t reported)
{
    const Attack *const attack = &search->attacks[0];
    const Guess *best = NULL;
    for (const Guess *guess = beam->guesses; guess < beam->guesses + beam->count; ++guess) {
        best = is_near(guess, reported) && (!best || guess->weight > best->weight) ? guess : best;
    }
    const Step *const step = beam_step(beam, best ? best->at.step : NO_STEP);
    const bool at_attack =
        best && best->heard && fabs(best->at.onset_s - attack->onset_s) < ATTACK_S;
    bool explained = false;
    for (uint32_t i = 0; i < step->tone_count; ++i) {
        explained |= attack->pitches[step->tones[i].pitch] >= attack->clear;
    }
    // Striking the present notes again, as in a trill or a spread chord, says nothing either way.
    if (at_attack || !explained) {
        search->fit += FIT_RATE * ((float)explained - search->fit);
    }
    search->unjudged = false;
    if (at_attack && explained) {
        const double factor = exp(-LOG_LOYALTY * search->fit * search->fit * best->in_time);
        for (Guess *guess = beam->guesses; guess < beam->guesses + beam->count; ++guess) {
            guess->weight *= is_near(guess, reported) ? 1 : factor;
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
    const Route *const route = beam->route;
    const uint32_t count =
        route->step_count < COMBED_PER_FRAME ? route->step_count : COMBED_PER_FRAME;
    for (uint32_t i = 0; i < count; ++i) {
        const uint32_t step = search->comb_step = (search->comb_step + 1) % route->step_count;
        if (step < origin.first_target || step > origin.last_target || step + 1 < SEARCH_MEMORY ||
            (step + NEAR_STEPS >= origin.step && step <= origin.step + NEAR_STEPS)) {
            continue;
        }
        float sum = 0;
        uint32_t back = 0;
        for (; back < SEARCH_MEMORY; ++back) {
            const float matched = match(&route->steps[step - back], &search->attacks[back]);
            if (matched < search->attacks[back].clear) {
                break;
            }
            sum += matched;
        }
        if (back == SEARCH_MEMORY && sum > search->best_combed) {
            search->best_combed = sum;
            offer(search, beam, &origin, step,
                  step > origin.step || search->restarts ? 1e-2 : 1e-4);
        }
    }
}

void search_go_on(Search *search, Beam *beam, int32_t reported)
{
    if (search->unjudged && beam->now_s - search->attacks[0].onset_s > 0.075) {
        judge_attack(search, beam, reported);
    }
    if (search->fit < LOST_BELOW && search->attack_count == SEARCH_MEMORY &&
        beam->now_s - search->attacks[0].onset_s < 1) {
        comb(search, beam);
    }
}
