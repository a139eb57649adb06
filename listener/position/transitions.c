#include "listener/position/transitions.h"

#include "listener/clamp.h"

#include <math.h>
#include <string.h>

enum { MAX_BIRTHS = 48, MAX_STRAYS = 4, MAX_OMITTED = 2, WEAK_TICKS = 3 };
static const double WEAK_WEIGHT = 1e-3;
static const float START_RATE_PER_S = 0.7F;
// A player who has not begun, or has stopped, may tune, warm up or try something out. One stray
// note soon brings another, and the score is taken up only after a breath.
static const float FIRST_STRAY_RATE_PER_S = 0.15F;
static const float LATER_STRAY_RATE_PER_S = 0.0001F;
static const float STRAY_RATE_PER_S = 0.3F;
static const float STRAYING_RATE_PER_S = 1.8F;
static const float STRAYING_S = 1.0F;
static const float BREATH_S = 1.1F;
static const float MIN_READINESS = 0.02F; // the strays may have been someone else's
static const double TRILL_GAP_S = 0.3;
static const float MIN_STRAY_GAP_S = 0.06F;
// Until then any attack may pass for a hook's, so it cannot be left.
static const float HOOK_PROOF_S = 0.05F;
// The chance that a note is left out; one after another; and a grace note or a part of a MULTI.
static const double OMITTED = 0.0028;
static const double OMITTED_NEXT = 0.2;
static const double OMITTED_SLIGHT = 0.2;

// A copy of `parent` whose attack is yet to be judged. NULL if there is no room.
static Hypothesis *add_child(Beam *beam, const Hypothesis *parent, double onset_s, double weight)
{
    if (beam->count == BEAM_ROOM) {
        return NULL;
    }
    Hypothesis *const child = &beam->hypotheses[beam->count++];
    *child = *parent;
    child->weight = weight;
    child->since_s = onset_s;
    child->moved_s = beam->now_s;
    child->weighed = false;
    child->verdict = (Verdict){.young = true, .exit_factor = 1, .memo = parent->verdict.memo};
    return child;
}

static Hypothesis *add_successor(Beam *beam, const Hypothesis *parent, Mark at, double weight)
{
    Hypothesis *const child = add_child(beam, parent, at.onset_s, weight);
    if (!child) {
        return NULL;
    }
    const Step *const before = beam_step(beam, parent->at.step);
    if ((parent->verdict.heard || parent->stray) && !before->inner) {
        memcpy(child->trail + 1, parent->trail, (TRAIL_LENGTH - 1) * sizeof(Mark));
        child->trail[0] = parent->at;
    }
    child->at = at;
    child->step_before = parent->at.step;
    child->entry_s = fmin(parent->entry_s, at.onset_s);
    child->stray = false;
    child->hidden = step_hides_in_trill(beam_step(beam, at.step), before);
    return child;
}

Hypothesis *transitions_leap(Beam *beam, const Hypothesis *origin, uint32_t step, double onset_s,
                             double weight)
{
    const int32_t distance =
        (int32_t)beam_step(beam, step)->rank - (int32_t)beam_step(beam, origin->at.step)->rank;
    Hypothesis *const hypothesis =
        add_successor(beam, origin, (Mark){onset_s, step, origin->at.progress + distance}, weight);
    if (hypothesis) {
        hypothesis->pace.variance += 0.01F;
        hypothesis->leap_progress = hypothesis->at.progress;
        hypothesis->hidden = false;
        hypothesis->in_time = 0;
    }
    return hypothesis;
}

// All who arrive at one step at one time become one hypothesis, with the past of the likeliest.
typedef struct Birth {
    uint32_t step;
    int32_t progress;
    const Hypothesis *parent;
    const Link *jump;
    bool enters;
    double parent_share;
    double weight;
    double pace_mean; // these three are sums, weighted
    double pace_variance;
    double in_time;
} Birth;

// The same for all who stray at one step.
typedef struct Stray {
    const Hypothesis *parent;
    double parent_share;
    double weight;
} Stray;

typedef struct Births {
    Birth all[MAX_BIRTHS];
    uint32_t count;
    Stray strays[MAX_STRAYS];
    uint32_t stray_count;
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
            if (births->all[i].weight < weakest->weight) {
                weakest = &births->all[i];
            }
        }
        if (birth.weight > weakest->weight) {
            *weakest = birth;
        }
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
        birth.enters = twin->enters;
        birth.parent_share = twin->parent_share;
    }
    *twin = birth;
}

static void add_stray(Births *births, const Hypothesis *parent, double weight)
{
    Stray *place = births->strays;
    for (Stray *stray = place; stray < births->strays + births->stray_count; ++stray) {
        if (stray->parent->at.step == parent->at.step) {
            stray->weight += weight;
            if (weight > stray->parent_share) {
                stray->parent = parent;
                stray->parent_share = weight;
            }
            return;
        }
        if (stray->weight < place->weight) {
            place = stray;
        }
    }
    if (births->stray_count < MAX_STRAYS) {
        place = &births->strays[births->stray_count++];
    } else if (place->weight > weight) {
        return;
    }
    *place = (Stray){parent, weight, weight};
}

// Along the link, and with small chances on to the steps after it, as if notes were left out.
static void depart(const Beam *beam, Births *births, const Hypothesis *hypothesis, const Link *link,
                   double weight, Pace pace, float in_time)
{
    const bool enters = link >= beam->start_links && link < beam->start_links + MAX_LINKS;
    int32_t progress = enters ? 0 : hypothesis->at.progress;
    const Link *jump = NULL;
    for (uint32_t omitted = 0; omitted <= MAX_OMITTED && weight > MIN_WEIGHT; ++omitted) {
        const Step *const step = &beam->graph->steps[link->to];
        progress += !step->inner;
        if (link->jump_from != NO_EVENT) {
            jump = link;
        }
        add_birth(births, (Birth){link->to, progress, hypothesis, jump, enters, weight, weight,
                                  weight * pace.mean, weight * pace.variance, weight * in_time});
        if (step->hook || step->link_count == 0) {
            break;
        }
        // These are often blurred past hearing.
        const bool slight = step->inner || beam->graph->events[step->event].duration_beats <= 0;
        if (!slight && hypothesis->stray) {
            break;
        }
        if (slight) {
            weight *= OMITTED_SLIGHT;
        } else {
            weight *= omitted ? OMITTED_NEXT : OMITTED;
            in_time = 0;
        }
        link = &step->links[0];
    }
}

static float stray_rate_per_s(const Beam *beam, const Hypothesis *hypothesis, float stopped,
                              float since_s)
{
    if (!hypothesis->stray) {
        const float rate_per_s =
            beam->entry_chance > 0 ? FIRST_STRAY_RATE_PER_S : LATER_STRAY_RATE_PER_S;
        return hypothesis->verdict.heard ? stopped * rate_per_s : 0;
    }
    const float lull = since_s / STRAYING_S;
    return since_s < MIN_STRAY_GAP_S ? 0
                                     : STRAY_RATE_PER_S + STRAYING_RATE_PER_S / (1 + lull * lull);
}

// How readily a player takes up the score, so long after their last sound.
static float readiness(float since_s)
{
    const float square = since_s * since_s / (BREATH_S * BREATH_S);
    return MIN_READINESS + (1 - MIN_READINESS) * square * square / (1 + square * square);
}

// Adds the births of a player who has stopped, and begins the piece anew.
static void enter_again(const Beam *beam, Births *births, const Hypothesis *hypothesis,
                        double weight)
{
    for (uint32_t i = 0; i < beam->start.link_count; ++i) {
        const Link *const link = &beam->start_links[i];
        depart(beam, births, hypothesis, link, weight * link->share, beam->first_pace, 0);
    }
}

// Adds its births, and returns the rate at which it leaves.
static double leave(const Beam *beam, Births *births, const Hypothesis *hypothesis, double onset_s,
                    double window_s)
{
    const Step *const step = beam_step(beam, hypothesis->at.step);
    const bool heard = hypothesis->verdict.heard;
    const bool has_begun = step != &beam->start;
    const bool in_time = has_begun && !hypothesis->stray;
    const float elapsed_s = larger((float)(onset_s - hypothesis->since_s), 1e-3F);
    if (hypothesis->hidden || !step->link_count ||
        (step->hook && in_time && (!heard || elapsed_s < HOOK_PROOF_S))) {
        return 0;
    }
    const double share = hypothesis->weight * hypothesis->verdict.exit_factor * window_s;
    const float calm_s = smaller(elapsed_s, (float)(onset_s - fmax(beam->attack_s, beam->trill_s)));
    Departure departure = {.rate_per_s = has_begun ? WAITING_RATE_PER_S : START_RATE_PER_S,
                           .stopped = 1};
    if (hypothesis->stray) {
        departure.rate_per_s *= readiness(calm_s);
    }
    double rate_per_s = 0;
    for (const Link *link = step->links; link < step->links + step->link_count; ++link) {
        if (in_time) {
            departure =
                duration_departure(hypothesis->pace, step->timing, link->written_s, elapsed_s);
        }
        const double link_rate_per_s = (double)link->share * departure.rate_per_s;
        rate_per_s += link_rate_per_s;
        if (share * link_rate_per_s > MIN_WEIGHT) {
            Pace pace = hypothesis->pace;
            if (has_begun) {
                pace = pace_after(pace, link, elapsed_s, heard ? departure.in_tempo : 0);
            }
            depart(beam, births, hypothesis, link, share * link_rate_per_s, pace,
                   departure.in_time);
        }
    }
    if (has_begun && beam->entry_chance * departure.stopped > 0 && !hypothesis->verdict.holds) {
        enter_again(beam, births, hypothesis,
                    share * departure.stopped * readiness(calm_s) * beam->entry_chance *
                        START_RATE_PER_S);
    }
    const float straying_per_s = stray_rate_per_s(beam, hypothesis, departure.stopped, elapsed_s);
    if (share * straying_per_s > MIN_WEIGHT && beam->now_s - beam->trill_s > TRILL_GAP_S) {
        add_stray(births, hypothesis, share * straying_per_s);
    }
    // All who wait must fare alike in a long silence, whatever they are waiting for.
    if (!in_time) {
        return WAITING_RATE_PER_S +
               larger(straying_per_s - STRAY_RATE_PER_S, 0) * (float)hypothesis->stray;
    }
    return rate_per_s;
}

static void add_births(Beam *beam, const Births *births, double onset_s)
{
    for (const Stray *stray = births->strays; stray < births->strays + births->stray_count;
         ++stray) {
        Hypothesis *const child = add_child(beam, stray->parent, onset_s, stray->weight);
        if (child) {
            child->stray = true;
            child->in_time = 0;
        }
    }
    for (const Birth *birth = births->all; birth < births->all + births->count; ++birth) {
        Hypothesis *const child = add_successor(
            beam, birth->parent, (Mark){onset_s, birth->step, birth->progress}, birth->weight);
        if (!child) {
            break;
        }
        child->pace = (Pace){(float)(birth->pace_mean / birth->weight),
                             (float)(birth->pace_variance / birth->weight)};
        child->in_time = (float)(birth->in_time / birth->weight);
        if (birth->enters) {
            child->entry_s = onset_s;
            child->step_before = NO_STEP;
            child->jump_progress = child->leap_progress = 0;
            child->hidden = false;
        }
        if (birth->jump) {
            child->jump_from = birth->jump->jump_from;
            child->jump_to = birth->jump->jump_to;
            child->jump_progress = birth->progress;
        }
    }
}

void transitions_advance(Beam *beam, double now_s, double window_s)
{
    const bool timed = window_s > 0;
    const double onset_s = timed ? now_s : (beam->now_s + now_s) / 2;
    // Weak hypotheses are moved less often, which saves most of the work.
    const double least_moved = timed || ++beam->tick_count % WEAK_TICKS == 0 ? 0 : WEAK_WEIGHT;
    Births births;
    births.count = births.stray_count = 0;
    beam->now_s = now_s;
    for (Hypothesis *each = beam->hypotheses; each < beam->hypotheses + beam->count; ++each) {
        if (each->weight >= least_moved) {
            const double passed_s = now_s - each->moved_s;
            const double rate_per_s =
                leave(beam, &births, each, onset_s, timed ? window_s : passed_s);
            each->weight /= 1 + rate_per_s * passed_s;
            each->moved_s = now_s;
        }
    }
    add_births(beam, &births, onset_s);
}
