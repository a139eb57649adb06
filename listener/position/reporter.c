#include "listener/position/reporter.h"
#include "listener/tunable.h"

#include <math.h>

static const double SETTLED_AFTER_S = 3;

void reporter_start(Reporter *reporter, const Route *route, bool restarts, uint32_t event,
                    double bpm, bool just_passed, double now_s)
{
    const WrittenEvent *const before = just_passed && event ? &route->events[event - 1] : NULL;
    reporter->route = route;
    reporter->restarts = restarts;
    reporter->progress = 0;
    reporter->last_event = before ? event - 1 : NO_EVENT;
    reporter->next_event = event;
    reporter->last_onset_s = now_s;
    reporter->next_onset_s = now_s + (before ? before->duration_beats * 60 / bpm : 0);
    reporter->confidence = 1;
    reporter->tempo = tempo_start(bpm);
    reporter->written_bpm = (before ? before : &route->events[event])->bpm;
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
    reporter->beats_since_attack += event->fermata || event->tempo_off ? NAN : event->duration_beats;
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
    report(reporter, (HeardEvent){.event = event,
                                  .onset_s = fmax(onset_s, reporter->last_onset_s),
                                  .jump_from = jumps ? reporter->last_event : NO_EVENT,
                                  .jump_to = jumps ? event : NO_EVENT});
}

double reporter_next_due_s(const Reporter *reporter)
{
    return route_is_silent(reporter->route, reporter->next_event) ? reporter->next_onset_s : INFINITY;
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

// Of the guesses whose last attack has this progress, those at the likeliest event.
static void report_attack(Reporter *reporter, const Beam *beam, int32_t progress)
{
    const Guess *best = NULL;
    for (const Guess *guess = beam->guesses; guess < beam->guesses + beam->count; ++guess) {
        if (guess_last_heard(guess)->progress == progress && (!best || guess->weight > best->weight)) {
            best = guess;
        }
    }
    if (!best || guess_last_heard(best)->step == NO_STEP) {
        return;
    }
    const uint32_t step = guess_last_heard(best)->step;
    double weight = 0;
    double delay_s = 0;
    for (const Guess *guess = beam->guesses; guess < beam->guesses + beam->count; ++guess) {
        const Mark *const mark = guess_last_heard(guess);
        const double offset_s = mark->onset_s - guess_last_heard(best)->onset_s;
        if (mark->step == step && fabs(offset_s) < ATTACK_S) {
            weight += guess->weight;
            delay_s += guess->weight * offset_s;
        }
    }
    const double onset_s = guess_last_heard(best)->onset_s + delay_s / weight;
    const bool jumped = best->jump_progress > reporter->progress && best->jump_progress <= progress;
    HeardEvent heard = {.event = beam->route->steps[step].event,
                        .onset_s = fmin(onset_s, beam->now_s),
                        .jump_from = jumped ? best->jump_from : NO_EVENT,
                        .jump_to = jumped ? best->jump_to : NO_EVENT,
                        .restart = progress < reporter->progress};
    
    // The clock may have taken a jump already, when it was the only way on.
    if (jumped && reporter->last_event != NO_EVENT && route_is_silent(beam->route, reporter->last_event) &&
        reporter->last_event >= heard.jump_to && reporter->last_event < heard.event &&
        (reporter->last_event < heard.jump_from ? heard.event <= heard.jump_from : reporter->last_event > heard.jump_from)) {
        heard.jump_from = heard.jump_to = NO_EVENT;
    }
    reporter->progress = progress;
    if (heard.restart) {
        reporter->beats_since_attack = NAN;
    } else {
        catch_up(reporter, &heard);
    }
    report(reporter, heard);
}

// A cue cannot be taken back, so the further a report moves, the surer it must be.
static double certainty_needed(int32_t distance)
{
    return distance == 1 ? P(TH1, 0.46) : distance > 1 && distance <= 3 ? P(TH2, 0.71) : distance > 0 ? 1 - P(THFAR, 0.029) : 1 - P(THBACK, 0.034);
}

void reporter_decide(Reporter *reporter, const Beam *beam, float fit)
{
    enum { NEAR = NEAR_PROGRESS };
    double at_or_past[NEAR + 2] = {0}; // by the distance ahead; the last is for all beyond
    double behind = 0;
 double far_behind = 0;
    double here = 0;
    for (const Guess *guess = beam->guesses; guess < beam->guesses + beam->count; ++guess) {
        const int32_t distance = guess_last_heard(guess)->progress - reporter->progress;
        for (int32_t i = 1; i <= distance && i <= NEAR; ++i) {
            at_or_past[i] += distance <= 2 * NEAR ? guess->weight : 0;
        }
        at_or_past[NEAR + 1] += distance > NEAR ? guess->weight : 0;
        behind += distance < -1 ? guess->weight : 0;
 far_behind += distance < -NEAR ? guess->weight : 0;
        here += distance == 0 || distance == 1 ? guess->weight : 0;
    }
    const int32_t likeliest = guess_last_heard(beam_best(beam))->progress;
    int32_t distance = NEAR;
    // Unless it is all but certain, a guess that will never be reported must not hold up the rest.
    const double in_play = reporter->restarts || far_behind > 0.99 ? 1 : 1 - far_behind;
    while (distance > 0 && at_or_past[distance] <= in_play * certainty_needed(distance)) {
        --distance;
    }
    // While a skip is the likelier and its attack is new, a moment's patience tells whether the
    // note before it was played or missed.
    const Guess *const best = beam_best(beam);
    if (distance && distance < NEAR && 2 * at_or_past[distance + 1] > at_or_past[distance] && beam->now_s - best->at.onset_s < 0.04) {
        distance = 0;
    }
    const int32_t leap = likeliest - reporter->progress;
    if ((leap > NEAR && at_or_past[NEAR + 1] > certainty_needed(leap)) ||
        (leap < -1 && reporter->restarts && behind > certainty_needed(leap))) {
        double agreeing = 0;
        for (const Guess *guess = beam->guesses; guess < beam->guesses + beam->count; ++guess) {
            const int32_t apart = guess_last_heard(guess)->progress - likeliest;
            agreeing += apart == 0 || apart == 1 ? guess->weight : 0;
        }
        distance = agreeing > (leap > 0 ? P(AGREE, 0.6) : P(AGREEBACK, 0.45)) ? leap : distance;
        here = distance == leap ? agreeing : here;
    } else if (distance > 1) {
        here = at_or_past[distance];
    }
    reporter->confidence = fmin(here, 1) * fit;
    if (distance && has_room(reporter)) {
        report_attack(reporter, beam, reporter->progress + distance);
    }
}

void reporter_look_back(Reporter *reporter, const Beam *beam, bool all)
{
    const Guess *const best = beam_best(beam);
    for (uint32_t back = TRAIL_LENGTH + 1; back-- > 0;) {
        const Mark *const mark = back ? &best->trail[back - 1] : &best->at;
        const bool settled = all || back >= TRAIL_LENGTH - 1 || beam->now_s - mark->onset_s > SETTLED_AFTER_S;
        // Another guess may have given the same attack a slightly different time.
        const bool given = mark->onset_s <= reporter->settled_until_s ||
                           (mark->step == reporter->settled_step && mark->onset_s < reporter->settled_until_s + SETTLED_AFTER_S);
        if (mark->step == NO_STEP || !settled || given ||
            (!back && (!best->heard || beam->route->steps[mark->step].inner))) {
            continue;
        }
        reporter->settled_until_s = mark->onset_s;
        reporter->settled_step = mark->step;
        reporter->hindsights[reporter->hindsights_made++ % HINDSIGHT_ROOM] =
            (Hindsight){beam->route->steps[mark->step].event, mark->onset_s};
        if (reporter->hindsights_made - reporter->hindsights_taken > HINDSIGHT_ROOM) {
            ++reporter->hindsights_taken;
        }
    }
}
