#include "listener/position/reporter.h"

#include <math.h>

static const double PATIENCE_S = 0.051;
// The probability needed to report the next attack, and to pass over one.
static const double TO_ADVANCE = 0.45;
static const double TO_PASS_OVER = 0.75;
// And to report a second event for one attack, which would mean that the first had been missed.
// More often the player has held the note before it, and the same note twice cannot show which.
static const double TO_CORRECT = 0.85;
static const double SAME_ATTACK_S = 0.04;
static const double OTHER_ATTACK_S = 0.15;
// As the fit falls from poor to nothing, that rises to certainty.
static const double POOR_FIT = 0.2;
static const double TO_ADVANCE_LOST = 1.1;
static const double STRAYING_S = 2;
static const double FALSE_START_DOUBT = 0.2;
static const double FALSE_START_S = 0.6;
static const float FALSE_START_CHANCE = 0.15F;
// Among many notes that are not the score, a few will be like some place in it. So a leap needs a
// run of attacks at its target: before the entry this many, and later half as many as have been
// lost.
enum { SURE_RUN = 10 };
enum { FALSE_START_ATTACKS = 12 };
static const double MAX_DISCOUNTED = 0.7;
// The doubt that may remain at a leap, and the probability needed of its exact target.
static const double SKIP_DOUBT = 0.028;
static const double RESTART_DOUBT = 0.037;
static const double SKIP_AGREEMENT = 0.6;
static const double RESTART_AGREEMENT = 0.45;

void reporter_start(Reporter *reporter, const StateGraph *graph, bool restarts, uint32_t event,
                    double bpm, bool just_passed, double now_s)
{
    const bool follows = just_passed && event;
    const WrittenEvent *const present = &graph->events[event - follows];
    reporter->graph = graph;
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
    reporter->first_tempo = reporter->tempo;
    reporter->first_written_bpm = present->bpm;
    reporter->attack_count = 0;
    reporter->beats_since_attack = NAN;
    reporter->reports_taken = reporter->reports_made;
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
    const StateGraph *const graph = reporter->graph;
    const WrittenEvent *const event = &graph->events[heard.event];
    follow_written_tempo(reporter, event);
    // A grace note may come before the beat or on it, so the tempo is measured across it.
    if (!graph_is_silent(graph, heard.event) && event->duration_beats > 0) {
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
    reporter->next_event = heard.event + 1;
    if (event->jump_count) {
        reporter->next_event =
            event->jump_count == 1 || event->may_skip_repeat ? event->jumps[0] : NO_EVENT;
    }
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
    return graph_is_silent(reporter->graph, reporter->next_event) ? reporter->next_onset_s
                                                                  : INFINITY;
}

void reporter_keep_time(Reporter *reporter, double now_s, SoundTest test)
{
    const WrittenEvent *const events = reporter->graph->events;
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
    const StateGraph *const graph = reporter->graph;
    for (;;) {
        const bool jumps = heard->jump_from != NO_EVENT && heard->jump_from == reporter->last_event;
        uint32_t next = jumps ? heard->jump_to : reporter->next_event;
        if (next == NO_EVENT) {
            next = reporter->last_event + 1;
        }
        if (!graph_is_silent(graph, next) || !has_room(reporter)) {
            const bool straight = next <= heard->event && (jumps || heard->jump_from == NO_EVENT);
            reporter->beats_since_attack +=
                straight && heard->event - next < 4
                    ? graph->events[heard->event].beat - graph->events[next].beat
                    : NAN;
            return;
        }
        report_silent(reporter, next, fmin(reporter->next_onset_s, heard->onset_s));
        if (jumps) {
            heard->jump_from = heard->jump_to = NO_EVENT;
        }
    }
}

static const Hypothesis *likeliest_at(const Beam *beam, int32_t progress)
{
    const Hypothesis *best = NULL;
    for (const Hypothesis *hypothesis = beam->hypotheses;
         hypothesis < beam->hypotheses + beam->count; ++hypothesis) {
        if (hypothesis_last_heard(hypothesis)->progress == progress &&
            (!best || hypothesis->weight > best->weight)) {
            best = hypothesis;
        }
    }
    return best;
}

// Over the hypotheses that have heard the same attack, and the later ones that are about to.
static double mean_onset_s(const Beam *beam, const Mark *attack)
{
    double weight = 0;
    double sum_s = 0;
    for (const Hypothesis *hypothesis = beam->hypotheses;
         hypothesis < beam->hypotheses + beam->count; ++hypothesis) {
        const Mark *const mark = hypothesis->verdict.young && hypothesis->at.step == attack->step
                                     ? &hypothesis->at
                                     : hypothesis_last_heard(hypothesis);
        if (mark->step == attack->step && fabs(mark->onset_s - attack->onset_s) < ATTACK_S) {
            weight += hypothesis->weight;
            sum_s += hypothesis->weight * (mark->onset_s - attack->onset_s);
        }
    }
    return attack->onset_s + (weight > 0 ? sum_s / weight : 0);
}

static void report_mark(Reporter *reporter, const Beam *beam, const Hypothesis *hypothesis,
                        const Mark *attack)
{
    const bool jumps = hypothesis->jump_progress > reporter->progress &&
                       hypothesis->jump_progress <= attack->progress && !reporter->clock_has_jumped;
    HeardEvent heard = {.event = beam->graph->steps[attack->step].event,
                        .onset_s = fmin(mean_onset_s(beam, attack), beam->now_s),
                        .jump_from = jumps ? hypothesis->jump_from : NO_EVENT,
                        .jump_to = jumps ? hypothesis->jump_to : NO_EVENT,
                        .restart = attack->progress < reporter->progress ||
                                   (!reporter->progress && reporter->attack_count)};
    if (!reporter->progress) {
        reporter->attack_count = 0;
    }
    if (heard.restart) {
        reporter->beats_since_attack = NAN;
    } else {
        catch_up(reporter, &heard);
    }
    reporter->progress = attack->progress;
    reporter->clock_has_jumped = false;
    ++reporter->attack_count;
    reporter->reported_s = beam->now_s;
    report(reporter, heard);
}

static void report_attack(Reporter *reporter, const Beam *beam, int32_t progress)
{
    const Hypothesis *const best = likeliest_at(beam, progress);
    if (!best || hypothesis_last_heard(best)->step == NO_STEP) {
        return;
    }
    // No hypothesis passes a hook unheard, so one on the way is reported, however late.
    for (const Mark *mark = best->trail + TRAIL_LENGTH; mark-- > best->trail;) {
        if (mark->progress > reporter->progress && mark->progress < progress &&
            beam_step(beam, mark->step)->hook && has_room(reporter)) {
            report_mark(reporter, beam, best, mark);
        }
    }
    report_mark(reporter, beam, best, hypothesis_last_heard(best));
}

// The probability that the last attack heard lies this many after the reported one.
static double chance_between(const Reporter *reporter, const Beam *beam, int32_t least,
                             int32_t most)
{
    double chance = 0;
    for (const Hypothesis *hypothesis = beam->hypotheses;
         hypothesis < beam->hypotheses + beam->count; ++hypothesis) {
        const int32_t distance = hypothesis_last_heard(hypothesis)->progress - reporter->progress;
        chance += distance >= least && distance <= most ? hypothesis->weight : 0;
    }
    return chance;
}

// Without --restarts, the probability of the hypotheses that have gone back and will never be
// reported.
static double chance_out_of_play(const Reporter *reporter, const Beam *beam)
{
    return reporter->restarts ? 0 : chance_between(reporter, beam, INT32_MIN, -NEAR_PROGRESS - 1);
}

// How far to move, if the likeliest place is beyond the next few attacks or behind; else 0. A cue
// cannot be taken back, so a leap must be all but certain.
static int32_t choose_leap(const Reporter *reporter, const Beam *beam, int32_t least_run)
{
    const Hypothesis *const best = beam_best(beam);
    const int32_t leap = hypothesis_last_heard(best)->progress - reporter->progress;
    const int32_t run = hypothesis_last_heard(best)->progress - best->leap_progress + 1;
    if (best->leap_progress && run < SURE_RUN && run < least_run) {
        return 0;
    }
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

// Whether the likeliest way to the next event takes the attack last reported for that event's.
static bool corrects_last_report(const Reporter *reporter, const Beam *beam)
{
    const Hypothesis *const next = likeliest_at(beam, reporter->progress + 1);
    return next && reporter->attack_count &&
           hypothesis_last_heard(next)->onset_s < reporter->attack_s + SAME_ATTACK_S &&
           next->trail[0].onset_s < reporter->attack_s - OTHER_ATTACK_S;
}

// The furthest of the next few attacks that the player is probably at or past; else 0.
static int32_t choose_advance(const Reporter *reporter, const Beam *beam, float fit)
{
    double chance = chance_between(reporter, beam, 1, 2 * NEAR_PROGRESS);
    if (chance < 0.01) {
        return 0;
    }
    // A hypothesis that will never be reported must not hold up the rest, unless it is much the
    // likelier.
    const double in_play = 1 - fmin(chance_out_of_play(reporter, beam), MAX_DISCOUNTED);
    const double least = TO_ADVANCE_LOST * (1 - fit / POOR_FIT) + TO_ADVANCE * fit / POOR_FIT;
    if (chance < in_play * TO_CORRECT && corrects_last_report(reporter, beam)) {
        return 0;
    }
    double reached = 0;
    int32_t distance = 0;
    while (distance < NEAR_PROGRESS &&
           chance > in_play * fmax(distance ? TO_PASS_OVER : TO_ADVANCE, least)) {
        reached = chance;
        chance = chance_between(reporter, beam, ++distance + 1, 2 * NEAR_PROGRESS);
    }
    // While one more is the likelier and its attack is new, a moment's patience tells whether the
    // note before it was played or missed.
    const Hypothesis *const next = likeliest_at(beam, reporter->progress + distance + 1);
    const Hypothesis *const further = next ? next : beam_best(beam);
    const bool undecided = distance < NEAR_PROGRESS && 2 * chance > reached &&
                           beam->now_s - further->at.onset_s < PATIENCE_S;
    return undecided ? 0 : distance;
}

float reporter_entry_chance(const Reporter *reporter)
{
    if (!reporter->attack_count) {
        return 1;
    }
    return reporter->attack_count <= FALSE_START_ATTACKS ? FALSE_START_CHANCE : 0;
}

// Whether it is plain that the piece has begun only since the last report, or is still to begin.
static bool was_false_start(const Reporter *reporter, const Beam *beam)
{
    if (!reporter->attack_count || reporter->attack_count > FALSE_START_ATTACKS) {
        return false;
    }
    double chance = 0;
    for (const Hypothesis *each = beam->hypotheses; each < beam->hypotheses + beam->count; ++each) {
        if (each->entry_s > reporter->reported_s + FALSE_START_S) {
            chance += each->weight;
        }
    }
    return chance > 1 - FALSE_START_DOUBT;
}

// Reports the true entry after a false start, once it has come.
static void await_entry(Reporter *reporter, const Beam *beam)
{
    const int32_t progress = reporter->progress;
    reporter->progress = 0;
    int32_t target = choose_leap(reporter, beam, SURE_RUN);
    if (!target) {
        target = choose_advance(reporter, beam, 1);
    }
    reporter->confidence = target ? fmin(chance_between(reporter, beam, target, target + 1), 1) : 0;
    // A player who turns up further on was only lost for a while.
    if (!target || !has_room(reporter) || target > progress + NEAR_PROGRESS) {
        reporter->progress = progress;
    } else {
        reporter->tempo = reporter->first_tempo;
        reporter->written_bpm = reporter->first_written_bpm;
    }
    if (target && has_room(reporter)) {
        report_attack(reporter, beam, target);
    }
}

static double chance_of_straying(const Beam *beam)
{
    double chance = 0;
    for (const Hypothesis *each = beam->hypotheses; each < beam->hypotheses + beam->count; ++each) {
        if (each->stray && each->verdict.heard && beam->now_s - each->since_s < STRAYING_S) {
            chance += each->weight;
        }
    }
    return chance;
}

void reporter_decide(Reporter *reporter, const Beam *beam, Fit fit)
{
    if (was_false_start(reporter, beam)) {
        await_entry(reporter, beam);
        return;
    }
    // What came before the entry is no fault of the performance.
    if (!reporter->attack_count) {
        fit.share = 1;
    }
    const int32_t leap = choose_leap(
        reporter, beam, reporter->attack_count > NEAR_PROGRESS ? fit.lost_count / 2 : SURE_RUN);
    const int32_t distance = leap ? leap : choose_advance(reporter, beam, fit.share);
    // At the moment of an attack the hypotheses are split between before and after it, and agree.
    const double chance = chance_between(reporter, beam, distance - (distance > 0), distance + 1);
    reporter->confidence = fit.share * fmin(fmax(chance - chance_of_straying(beam), 0), 1);
    if (distance && has_room(reporter)) {
        report_attack(reporter, beam, reporter->progress + distance);
    }
}
