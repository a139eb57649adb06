#include "listener/position/reporter.h"

#include <math.h>

static const double SETTLED_AFTER_S = 3;
static const double PATIENCE_S = 0.051;
// The probability needed to report the next attack, and to pass over one.
static const double TO_ADVANCE = 0.47;
static const double TO_PASS_OVER = 0.75;
static const double MAX_DISCOUNTED = 0.7;
// The doubt that may remain at a leap, and the probability needed of its exact target.
static const double SKIP_DOUBT = 0.028;
static const double RESTART_DOUBT = 0.037;
static const double SKIP_AGREEMENT = 0.6;
static const double RESTART_AGREEMENT = 0.45;

void reporter_start(Reporter *reporter, const Route *route, bool restarts, uint32_t event,
                    double bpm, bool just_passed, double now_s)
{
    const bool follows = just_passed && event;
    const WrittenEvent *const present = &route->events[event - follows];
    reporter->route = route;
    reporter->restarts = restarts;
    reporter->progress = 0;
    reporter->clock_has_jumped = false;
    reporter->last_event = follows ? event - 1 : NO_EVENT;
    reporter->next_event = event;
    reporter->last_onset_s = now_s;
    reporter->next_onset_s = now_s + (follows ? present->duration_beats * 60 / bpm : 0);
    reporter->confidence = 1;
    reporter->tempo = tempo_start(bpm);
    reporter->written_bpm = present->bpm;
    reporter->beats_since_attack = NAN;
    reporter->reports_taken = reporter->reports_made;
    reporter->settled_step = NO_STEP;
}

static void follow_written_tempo(Reporter *reporter, const WrittenEvent *event)
{
    if (event->tempo_mark == TEMPO_MARK_RESET && reporter->last_event != NO_EVENT) {
        reporter->tempo = tempo_start(event->bpm);
        reporter->beats_since_attack = NAN;
    } else if (event->bpm != reporter->written_bpm) {
        tempo_scale(&reporter->tempo, event->bpm / reporter->written_bpm);
        reporter->beats_since_attack *= event->bpm / reporter->written_bpm;
    }
    reporter->written_bpm = event->bpm;
}

static void report(Reporter *reporter, HeardEvent heard)
{
    const Route *const route = reporter->route;
    const WrittenEvent *const event = &route->events[heard.event];
    follow_written_tempo(reporter, event);
    // A grace note may come before the beat or on it, so the tempo is measured across it.
    if (!route_is_silent(route, heard.event) && event->duration_beats > 0) {
        if (reporter->beats_since_attack > 0) {
            tempo_observe(&reporter->tempo, reporter->beats_since_attack,
                          heard.onset_s - reporter->attack_s);
        }
        reporter->attack_s = heard.onset_s;
        reporter->beats_since_attack = 0;
    }
    reporter->beats_since_attack +=
        event->fermata || event->tempo_off ? NAN : event->duration_beats;
    heard.bpm = tempo_bpm(&reporter->tempo);
    heard.confidence = reporter->confidence;
    reporter->last_event = heard.event;
    reporter->next_event = event->jump_count > 1 ? NO_EVENT
                           : event->jump_count   ? event->jumps[0]
                                                 : heard.event + 1;
    reporter->last_onset_s = heard.onset_s;
    reporter->next_onset_s = heard.onset_s + event->duration_beats * 60 / heard.bpm;
    reporter->reports[reporter->reports_made++ % REPORT_ROOM] = heard;
}

static bool has_room(const Reporter *reporter)
{
    return reporter->reports_made - reporter->reports_taken < REPORT_ROOM - 1;
}

// A rest or a tied note that directly follows the last event reported, perhaps by a jump.
static void report_silent(Reporter *reporter, uint32_t event, double onset_s)
{
    const bool jumps = reporter->last_event != NO_EVENT && event != reporter->last_event + 1;
    reporter->clock_has_jumped |= jumps;
    report(reporter, (HeardEvent){.event = event,
                                  .onset_s = fmax(onset_s, reporter->last_onset_s),
                                  .jump_from = jumps ? reporter->last_event : NO_EVENT,
                                  .jump_to = jumps ? event : NO_EVENT});
}

double reporter_next_due_s(const Reporter *reporter)
{
    return route_is_silent(reporter->route, reporter->next_event) ? reporter->next_onset_s
                                                                  : INFINITY;
}

void reporter_keep_time(Reporter *reporter, double now_s, SoundTest test)
{
    const WrittenEvent *const events = reporter->route->events;
    while (reporter_next_due_s(reporter) <= now_s && has_room(reporter)) {
        const WrittenEvent *const next = &events[reporter->next_event];
        const bool is_rest = !next->item_count || !next->items[0].pitch_count;
        const bool first = reporter->last_event == NO_EVENT;
        const WrittenEvent *const last = first ? next : &events[reporter->last_event];
        // A start in the middle of a tie waits for its sound; a fermata waits for its end.
        if (first ? !is_rest && !test.is_sounding(test.context, next)
                  : is_rest && last->fermata && test.is_sounding(test.context, last)) {
            reporter->next_onset_s = now_s + 0.004;
            return;
        }
        report_silent(reporter, reporter->next_event, reporter->next_onset_s);
    }
}

// Reports the rests and tied notes that the clock had not reached, and counts the beats missed.
static void catch_up(Reporter *reporter, HeardEvent *heard)
{
    const Route *const route = reporter->route;
    for (;;) {
        const bool jumps = heard->jump_from != NO_EVENT && heard->jump_from == reporter->last_event;
        const bool falls_through = reporter->next_event == NO_EVENT;
        const uint32_t next = jumps           ? heard->jump_to
                              : falls_through ? reporter->last_event + 1
                                              : reporter->next_event;
        if (!route_is_silent(route, next) || !has_room(reporter)) {
            const bool straight = next <= heard->event && (jumps || heard->jump_from == NO_EVENT);
            reporter->beats_since_attack +=
                straight && heard->event - next < 4
                    ? route->events[heard->event].beat - route->events[next].beat
                    : NAN;
            return;
        }
        report_silent(reporter, next, fmin(reporter->next_onset_s, heard->onset_s));
        if (jumps) {
            heard->jump_from = heard->jump_to = NO_EVENT;
        }
    }
}

static const Guess *likeliest_at(const Beam *beam, int32_t progress)
{
    const Guess *best = NULL;
    for (const Guess *guess = beam->guesses; guess < beam->guesses + beam->count; ++guess) {
        if (guess_last_heard(guess)->progress == progress &&
            (!best || guess->weight > best->weight)) {
            best = guess;
        }
    }
    return best;
}

// Over the guesses that have heard the same attack, and the later ones that are about to.
static double mean_onset_s(const Beam *beam, const Mark *attack)
{
    double weight = 0;
    double sum_s = 0;
    for (const Guess *guess = beam->guesses; guess < beam->guesses + beam->count; ++guess) {
        const Mark *const mark =
            guess->young && guess->at.step == attack->step ? &guess->at : guess_last_heard(guess);
        if (mark->step == attack->step && fabs(mark->onset_s - attack->onset_s) < ATTACK_S) {
            weight += guess->weight;
            sum_s += guess->weight * (mark->onset_s - attack->onset_s);
        }
    }
    return attack->onset_s + sum_s / weight;
}

static void report_attack(Reporter *reporter, const Beam *beam, int32_t progress)
{
    const Guess *const best = likeliest_at(beam, progress);
    if (!best || guess_last_heard(best)->step == NO_STEP) {
        return;
    }
    const Mark *const attack = guess_last_heard(best);
    const bool jumps = best->jump_progress > reporter->progress &&
                       best->jump_progress <= progress && !reporter->clock_has_jumped;
    HeardEvent heard = {.event = beam->route->steps[attack->step].event,
                        .onset_s = fmin(mean_onset_s(beam, attack), beam->now_s),
                        .jump_from = jumps ? best->jump_from : NO_EVENT,
                        .jump_to = jumps ? best->jump_to : NO_EVENT,
                        .restart = progress < reporter->progress};
    if (heard.restart) {
        reporter->beats_since_attack = NAN;
    } else {
        catch_up(reporter, &heard);
    }
    reporter->progress = progress;
    reporter->clock_has_jumped = false;
    report(reporter, heard);
}

// The probability that the last attack heard lies this many after the reported one.
static double chance_between(const Reporter *reporter, const Beam *beam, int32_t least,
                             int32_t most)
{
    double chance = 0;
    for (const Guess *guess = beam->guesses; guess < beam->guesses + beam->count; ++guess) {
        const int32_t distance = guess_last_heard(guess)->progress - reporter->progress;
        chance += distance >= least && distance <= most ? guess->weight : 0;
    }
    return chance;
}

// Without --restarts, the probability of the guesses that have gone back and will never be
// reported.
static double chance_out_of_play(const Reporter *reporter, const Beam *beam)
{
    return reporter->restarts ? 0 : chance_between(reporter, beam, INT32_MIN, -NEAR_PROGRESS - 1);
}

// How far to move, if the likeliest place is beyond the next few attacks or behind; else 0. A cue
// cannot be taken back, so a leap must be all but certain.
static int32_t choose_leap(const Reporter *reporter, const Beam *beam)
{
    const int32_t leap = guess_last_heard(beam_best(beam))->progress - reporter->progress;
    // Where the music repeats, it may be sure that the player has gone, and not quite where.
    if (leap > NEAR_PROGRESS) {
        const double gone = chance_between(reporter, beam, NEAR_PROGRESS + 1, INT32_MAX) +
                            chance_out_of_play(reporter, beam);
        return gone > 1 - SKIP_DOUBT &&
                       chance_between(reporter, beam, leap, leap + 1) > SKIP_AGREEMENT
                   ? leap
                   : 0;
    }
    const bool gone_back = leap < -1 && reporter->restarts &&
                           chance_between(reporter, beam, INT32_MIN, -2) > 1 - RESTART_DOUBT;
    return gone_back && chance_between(reporter, beam, leap, leap + 1) > RESTART_AGREEMENT ? leap
                                                                                           : 0;
}

// The furthest of the next few attacks that the player is probably at or past; else 0.
static int32_t choose_advance(const Reporter *reporter, const Beam *beam)
{
    double chance = chance_between(reporter, beam, 1, 2 * NEAR_PROGRESS);
    if (chance < 0.01) {
        return 0;
    }
    // A guess that will never be reported must not hold up the rest, unless it is much the
    // likelier.
    const double in_play = 1 - fmin(chance_out_of_play(reporter, beam), MAX_DISCOUNTED);
    double reached = 0;
    int32_t distance = 0;
    while (distance < NEAR_PROGRESS && chance > in_play * (distance ? TO_PASS_OVER : TO_ADVANCE)) {
        reached = chance;
        chance = chance_between(reporter, beam, ++distance + 1, 2 * NEAR_PROGRESS);
    }
    // While one more is the likelier and its attack is new, a moment's patience tells whether the
    // note before it was played or missed.
    const Guess *const next = likeliest_at(beam, reporter->progress + distance + 1);
    const Guess *const further = next ? next : beam_best(beam);
    const bool undecided = distance < NEAR_PROGRESS && 2 * chance > reached &&
                           beam->now_s - further->at.onset_s < PATIENCE_S;
    return undecided ? 0 : distance;
}

void reporter_decide(Reporter *reporter, const Beam *beam, float fit)
{
    const int32_t leap = choose_leap(reporter, beam);
    const int32_t distance = leap ? leap : choose_advance(reporter, beam);
    // At the moment of an attack the guesses are split between before and after it, and agree.
    reporter->confidence =
        fit * fmin(chance_between(reporter, beam, distance - (distance > 0), distance + 1), 1);
    if (distance && has_room(reporter)) {
        report_attack(reporter, beam, reporter->progress + distance);
    }
}

static void settle(Reporter *reporter, const Mark *mark)
{
    // Another guess may have given the same attack a slightly different time.
    if (mark->step == NO_STEP || mark->onset_s <= reporter->settled_until_s ||
        (mark->step == reporter->settled_step &&
         mark->onset_s < reporter->settled_until_s + SETTLED_AFTER_S)) {
        return;
    }
    reporter->settled_until_s = mark->onset_s;
    reporter->settled_step = mark->step;
    reporter->hindsights[reporter->hindsights_made++ % HINDSIGHT_ROOM] =
        (Hindsight){reporter->route->steps[mark->step].event, mark->onset_s};
    if (reporter->hindsights_made - reporter->hindsights_taken > HINDSIGHT_ROOM) {
        ++reporter->hindsights_taken;
    }
}

void reporter_look_back(Reporter *reporter, const Beam *beam, bool all)
{
    const Guess *const best = beam_best(beam);
    const double settled_s = all ? INFINITY : beam->now_s - SETTLED_AFTER_S;
    for (uint32_t back = TRAIL_LENGTH; back-- > 0;) {
        // The oldest marks are about to leave the trail.
        if (back >= TRAIL_LENGTH - 2 || best->trail[back].onset_s < settled_s) {
            settle(reporter, &best->trail[back]);
        }
    }
    if (best->heard && !beam_step(beam, best->at.step)->inner && best->at.onset_s < settled_s) {
        settle(reporter, &best->at);
    }
}
