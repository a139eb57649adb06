#include "listener/sound/evidence.h"

#include <math.h>

// The log-likelihood of a pitch's attack: the network's, scaled, less a doubt for its age, and
// flattened at both ends.
static const float NETWORK_TRUST = 1.1F;
static const float DOUBTS[AGE_CLASSES] = {1.3F, 1.6F, 0, 0.1F, 0.2F};
static const float SURE_STRUCK = 5;
static const float BEYOND_SURE = 0.5F;
static const float MIN_STRUCK_IN_CHORD = -2.7F;
static const float CHORD_POWER = 0.58F; // as in Attack
// Softness, as in Percept, and spill count against any attack, and more against a wrong note.
static const float SOFT_FROM = 0.5F;
static const float SOFT_RANGE = 1.5F;
static const float SOFT_DOUBT = 0.39F;
static const float SOFT_WRONG_DOUBT = 1.9F;
static const float SPILL_DOUBT = 0.8F;
static const float SPILL_WRONG_DOUBT = 9.7F;
// The player's own wrong note ends the one before it; someone else's note does not.
static const float UNBROKEN_DOUBT = 4;
static const float PLAIN_SPILL = 0.15F;

// The other ways to pass a step: by a wrong note, or by none.
static const float LOG_WRONG = -3.7F;
static const float LOG_NEAR_WRONG = 1.1F;
static const float UNTIMELY_WRONG = 0.04F;
static const float MISSED = 0.008F;
static const float MISSED_IN_MULTI = 0.3F;
// For how long an attack is judged, and how far each frame moves the verdict.
static const double JUDGED_S = 0.088;
static const float EARLY_REVISION = 0.53F;
static const float LATE_REVISION = 0.34F;
// An attack counts as heard at a verdict of 0, moved by these.
static const float EARLY_PROOFS[AGE_CLASSES] = {1.9F, 0.1F};
static const float REPEAT_PROOF = 0.5F;
static const float MASKED_RELIEF = 3.7F;
static const float UNTIMELY_PROOF = 0.6F;
// Or its pitches are this probable for this long.
static const float PLAINLY_SOUNDING = 0.82F;
static const float PLAINLY_SOUNDING_S = 0.041F;
// Frames overlap, so each says little about the notes that are held.
static const float SOUNDING_WEIGHT = 0.048F;
static const float TEMPLATE_WEIGHT = 0.07F;
static const float MIN_PRESENCE = 0.096F;
static const float QUIET_PRESENCE = 0.81F;
static const float MIN_SUSTAIN = 0.0043F;
// What the search takes for an attack, and for one of its pitches.
static const float SEARCH_ATTACK = 4.2F;
static const float SEARCH_CLEAR = 1.5F;

static float log_sum(float a, float b)
{
    return (a > b ? a : b) + logf(1 + expf(-fabsf(a - b)));
}

// Any note of a chord may be masked or left out, and any attack may be someone else's.
static float tempered(float struck, bool in_chord)
{
    const float floor = in_chord ? MIN_STRUCK_IN_CHORD : -12;
    return struck > SURE_STRUCK ? SURE_STRUCK + BEYOND_SURE * (struck - SURE_STRUCK)
           : struck > floor + 6 ? struck
                                : log_sum(struck, floor);
}

// The network is surer than it should be, most of all in the first moments of an attack.
static float struck_at(const SoundEvidence *evidence, uint32_t age, uint32_t pitch)
{
    return NETWORK_TRUST * evidence->percept->struck[age][pitch] - DOUBTS[age] -
           SOFT_DOUBT * evidence->softness - SPILL_DOUBT * evidence->spill.excess;
}

static float attack_of(const SoundEvidence *evidence, const Step *step, uint32_t age)
{
    const bool chord = step->struck_count > 1;
    float sum = 0;
    float best = -INFINITY;
    // The notes of a chord may come one after another, but one of them must be on time.
    float least_gained = INFINITY;
    for (uint32_t i = 0; i < step->struck_count; ++i) {
        const uint32_t pitch = step->tones[i].pitch;
        const float on_time = tempered(struck_at(evidence, age, pitch), chord);
        float any_time = on_time;
        for (uint32_t later = 1; later < age && chord; ++later) {
            any_time = fmaxf(any_time, tempered(struck_at(evidence, later, pitch), chord));
        }
        sum += any_time;
        best = fmaxf(best, on_time);
        least_gained = fminf(least_gained, any_time - on_time);
    }
    // A trill may begin on any of its notes; the notes of a chord are far from independent.
    return expf(
        step->trill
            ? best
            : fminf((sum - least_gained) / powf((float)step->struck_count, CHORD_POWER), 40));
}

static float sustain_of(SoundEvidence *evidence, const Beam *beam, uint32_t index)
{
    const Step *const step = beam_step(beam, index);
    float sum = 0;
    float best = 0;
    for (uint32_t i = 0; i < step->tone_count; ++i) {
        const float sounding = evidence->percept->sounding[step->tones[i].pitch];
        sum += sounding;
        best = sounding > best ? sounding : best;
    }
    const float present = step->trill || !step->tone_count ? best : sum / (float)step->tone_count;
    const float shape = index == NO_STEP ? 0
                                         : templates_match(&evidence->templates, beam->route, index,
                                                           evidence->percept->spectrum);
    evidence->best_shape = fmaxf(evidence->best_shape, shape);
    const float shortfall = fminf(fmaxf(shape, 0) - evidence->best_shape_before, 0);
    // In silence every step fares alike, so a pause moves nothing.
    const float silent =
        evidence->quiet * (step->short_sound || !step->tone_count ? 1 : QUIET_PRESENCE);
    return expf(SOUNDING_WEIGHT * logf(fminf(MIN_PRESENCE + present + silent, 1)) +
                TEMPLATE_WEIGHT * (1 - evidence->quiet) * shortfall);
}

static StepScore *score_of(SoundEvidence *evidence, const Beam *beam, uint32_t step)
{
    StepScore *const score = &evidence->scores[step % SCORE_SLOTS];
    if (score->step != step || score->frame != evidence->frame) {
        *score = (StepScore){.step = step,
                             .frame = evidence->frame,
                             .sustain = sustain_of(evidence, beam, step),
                             .right = {-1, -1, -1, -1, -1}};
    }
    return score;
}

static float key_of(uint32_t pitch)
{
    return ROUTE_LOWEST_KEY + (float)pitch / 3;
}

static void find_wrong_note(const SoundEvidence *evidence, const Beam *beam, StepScore *score,
                            uint32_t age)
{
    const Step *const step = beam_step(beam, score->step);
    const Step *const before = beam_step(beam, score->step - 1);
    float other = -10;
    // Whatever is struck on the way out of a MULTI may still belong to it.
    for (uint32_t i = 0; i < STRONGEST_KEPT && !before->inner; ++i) {
        const uint32_t pitch = evidence->strongest[age][i];
        const bool near = fabsf(key_of(pitch) - step->tones[0].key) < 2.5F;
        const float level =
            tempered(struck_at(evidence, age, pitch), false) + (near ? LOG_NEAR_WRONG : 0);
        if (level > other && !step_has_key(before, key_of(pitch))) {
            other = level;
            score->wrong_is_next[age] =
                step->link_count && step_has_key(beam_step(beam, step->links[0].to), key_of(pitch));
        }
    }
    const float unbroken =
        before->tone_count == 1 ? evidence->percept->sounding[before->tones[0].pitch] : 0;
    other -= UNBROKEN_DOUBT * unbroken * fminf(evidence->spill.excess / PLAIN_SPILL, 1);
    score->wrong[age] =

        step->tolerance * expf(other + LOG_WRONG - SOFT_WRONG_DOUBT * evidence->softness -
                               SPILL_WRONG_DOUBT * evidence->spill.excess);
}

// The log-likelihood of the guess's attack: the right notes, a wrong note, or one that was missed.
// Only a guess that is in time gets much benefit of the doubt.
static float judge_attack(SoundEvidence *evidence, const Beam *beam, Guess *guess, StepScore *score,
                          uint32_t age)
{
    const Step *const step = beam_step(beam, guess->at.step);
    if (score->right[age] < 0) {
        score->right[age] = attack_of(evidence, step, age);
        find_wrong_note(evidence, beam, score, age);
    }
    const bool lenient = !step->inner && !step->hook;
    const float timely = score->wrong_is_next[age] ? guess->in_time * guess->in_time
                                                   : guess->in_time + UNTIMELY_WRONG;
    const float wrong = lenient ? timely * score->wrong[age] : 0;
    const float missed = lenient       ? (guess->in_time + 1e-6F) * MISSED
                         : step->inner ? MISSED_IN_MULTI
                                       : 1e-12F;
    const float whole = score->right[age] + wrong + missed;
    guess->wrong_share += 0.3F * (wrong / whole - guess->wrong_share);
    return logf(whole);
}

static void wait_out_trill(const SoundEvidence *evidence, const Step *trill, Guess *guess,
                           double age_s)
{
    for (uint32_t i = 0; i < trill->tone_count && age_s > 0.07; ++i) {
        guess->weight *= evidence->percept->struck[1][trill->tones[i].pitch] > 2 ? 0.001 : 1;
    }
    guess_wait_out_trill(guess, age_s, guess->attack > 0);
}

// Whether the pitches that the step brings are plainly there, though no attack was heard.
static bool new_pitches_sound(const SoundEvidence *evidence, const Step *step, const Step *before)
{
    uint32_t count = 0;
    float sum = 0;
    for (uint32_t i = 0; i < step->struck_count; ++i) {
        if (!step_has_key(before, step->tones[i].key)) {
            sum += evidence->percept->sounding[step->tones[i].pitch];
            ++count;
        }
    }
    return sum > PLAINLY_SOUNDING * (float)count;
}

static float proof_needed(const Guess *guess, const Step *step, const Step *before, uint32_t age)
{
    // A note that enters under others may be masked, and needs less proof if it is in time.
    const float masked = 1 - (float)step->struck_count / (float)step->tone_count;
    const bool repeats = step->tone_count == 1 && step_has_key(before, step->tones[0].key);
    return EARLY_PROOFS[age] + (repeats ? REPEAT_PROOF : 0) +
           UNTIMELY_PROOF * (1 - guess->in_time) - MASKED_RELIEF * masked * guess->in_time;
}

static void weigh_guess(SoundEvidence *evidence, const Beam *beam, Guess *guess)
{
    const Step *const step = beam_step(beam, guess->at.step);
    const Step *const before = beam_step(beam, guess->step_before);
    const double age_s = beam->now_s - guess->at.onset_s;
    const uint32_t age = guess->young && age_s < JUDGED_S
                             ? network_age_class((uint32_t)(age_s / FRAME_S))
                             : AGE_CLASSES;
    // A new note takes some frames to show in the spectrum.
    const float carried = age < 2 ? score_of(evidence, beam, guess->step_before)->sustain : 0;
    StepScore *const score = score_of(evidence, beam, guess->at.step);
    // However long a wrong note lasts it is one mistake, so a bad fit has a greatest cost.
    const float floor = MIN_SUSTAIN + guess->wrong_share;
    const float sustain = guess->sustain * (carried > score->sustain ? carried : score->sustain);
    guess->weight *= (sustain + floor) / (guess->sustain + floor);
    guess->sustain = sustain > 1e-12F ? sustain : 1e-12F;
    guess->young = age < AGE_CLASSES;
    if (guess->young) {
        // Each frame judges the same attack again, so its verdict revises the earlier ones
        // rather than adding to them.
        const float verdict = judge_attack(evidence, beam, guess, score, age);
        const float revision =
            (age < 3 ? EARLY_REVISION : LATE_REVISION) * (verdict - guess->attack);
        guess->attack += revision;
        guess->weight *= expf(revision);
        guess->heard = guess->attack > proof_needed(guess, step, before, age);
    } else if (!guess->heard && !step->inner && new_pitches_sound(evidence, step, before)) {
        guess->sounded_s += (float)FRAME_S;
        guess->heard = guess->sounded_s > PLAINLY_SOUNDING_S;
    }
    // The event of a MULTI is heard at any of its parts.
    guess->heard &= !step->inner || guess->trail[0].progress != guess->at.progress;
    if (guess->hidden) {
        wait_out_trill(evidence, before, guess, age_s);
    }
}

static void survey(SoundEvidence *evidence, const Route *route)
{
    const Percept *const percept = evidence->percept;
    float loudest = 0;
    for (uint32_t i = 0; i < route->pitch_count; ++i) {
        loudest = fmaxf(loudest, percept->sounding[route->pitches[i]]);
    }
    evidence->quiet = 1 - loudest;
    evidence->softness = fminf(fmaxf(percept->softness - SOFT_FROM, 0), SOFT_RANGE);
    for (uint32_t age = 0; age < AGE_CLASSES; ++age) {
        uint32_t *const strongest = evidence->strongest[age];
        float levels[STRONGEST_KEPT + 1];
        for (uint32_t i = 0; i < STRONGEST_KEPT; ++i) {
            levels[i] = -INFINITY;
            strongest[i] = route->pitches[0];
        }
        for (uint32_t i = 0; i < route->pitch_count; ++i) {
            const float level = percept->struck[age][route->pitches[i]];
            for (uint32_t place = STRONGEST_KEPT; place > 0 && level > levels[place - 1]; --place) {
                if (place < STRONGEST_KEPT) {
                    levels[place] = levels[place - 1];
                    strongest[place] = strongest[place - 1];
                }
                levels[place - 1] = level;
                strongest[place - 1] = route->pitches[i];
            }
        }
    }
}

// An attack is handed to the search when it is about 45 ms old: late enough to know its pitches.
static void look_for_attack(SoundEvidence *evidence, Beam *beam, Search *search)
{
    enum { AGE = 2, AGE_FRAMES = 5, MIN_GAP_FRAMES = 10 };
    const Percept *const percept = evidence->percept;
    const uint32_t pitch = evidence->strongest[AGE][0];
    if (percept->struck[AGE][pitch] < SEARCH_ATTACK ||
        percept->struck[AGE][pitch] < percept->struck[AGE - 1][pitch] ||
        evidence->frame - evidence->last_attack_frame < MIN_GAP_FRAMES) {
        return;
    }
    evidence->last_attack_frame = evidence->frame;
    Attack attack = {.onset_s = beam->now_s - (AGE_FRAMES - 1.5) * FRAME_S,
                     .log_evidence =
                         evidence->log_evidence[(evidence->frame - AGE_FRAMES) % EVIDENCE_MEMORY],
                     .chord_power = CHORD_POWER,
                     .clear = SEARCH_CLEAR};
    for (uint32_t i = 0; i < beam->route->pitch_count; ++i) {
        const uint32_t each = beam->route->pitches[i];
        attack.pitches[each] = tempered(
            fmaxf(struck_at(evidence, AGE, each), struck_at(evidence, AGE - 1, each)), true);
    }
    // A new note is a new chance to be wrong.
    for (Guess *guess = beam->guesses; guess < beam->guesses + beam->count; ++guess) {
        guess->sustain = 1;
    }
    search_attack(search, beam, &attack);
}

void sound_evidence_weigh(SoundEvidence *evidence, const Percept *percept, Beam *beam,
                          Search *search, double now_s)
{
    evidence->percept = percept;
    evidence->best_shape_before = evidence->best_shape;
    evidence->best_shape = 0;
    evidence->log_evidence[++evidence->frame % EVIDENCE_MEMORY] = beam->log_evidence;
    survey(evidence, beam->route);
    const Guess *const best = beam_best(beam);
    if (best->heard && !best->young && best->at.step != NO_STEP) {
        spill_learn(&evidence->spill, percept, beam->route, best->at.step);
    }
    look_for_attack(evidence, beam, search);
    beam_tick(beam, now_s);
    for (uint32_t i = 0; i < beam->count; ++i) {
        weigh_guess(evidence, beam, &beam->guesses[i]);
    }
}
