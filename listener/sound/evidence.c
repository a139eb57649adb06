#include "listener/sound/evidence.h"
#include "listener/tunable.h"

#include <math.h>

static const double TRILL_OVER_S = 0.22;

static float log_sum(float a, float b)
{
    return a > b ? a + log1pf(expf(b - a)) : b + log1pf(expf(a - b));
}

// Any note of a chord may be masked or left out, and any attack may be someone else's.
static float tempered(float struck, bool in_chord)
{
    const float floor = in_chord ? P(CHORDFLOOR, -2.5) : -12;
    return struck > P(CAP, 8) ? P(CAP, 8) : struck > floor + 6 ? struck : log_sum(struck, floor);
}

static float attack_of(const SoundEvidence *evidence, const Step *step, uint32_t age)
{
    const float *const struck = evidence->percept->struck[age];
    float sum = 0;
    float best = -INFINITY;
    for (uint32_t i = 0; i < step->struck_count; ++i) {
        const float one = tempered(struck[step->tones[i].pitch], step->struck_count > 1);
        sum += one;
        best = one > best ? one : best;
    }
    // A trill may begin on any of its notes; the notes of a chord are far from independent.
    return P(ASCALE, 1) * (step->trill ? best : sum / powf((float)step->struck_count, P(CHORDPOW, 0.4)));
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
    // In silence every step fares alike, so a pause moves nothing.
    const float silent = evidence->quiet * (step->short_sound || !step->tone_count ? 1 : P(QUIET, 0.5));
    const float shape =
        index == NO_STEP ? 0
                         : templates_match(&evidence->templates, beam->route, index, evidence->percept->spectrum);
    return P(WSUS, 0.05) * logf(P(SUSFLOOR, 0.1) + present + silent) + P(WTEMP, 0.1) * (1 - evidence->quiet) * fmaxf(shape, 0);
}

static StepScore *score_of(SoundEvidence *evidence, const Beam *beam, uint32_t step)
{
    StepScore *const score = &evidence->scores[step % SCORE_SLOTS];
    if (score->step != step || score->frame != evidence->frame) {
        *score = (StepScore){step, evidence->frame, sustain_of(evidence, beam, step), {NAN, NAN, NAN, NAN, NAN}};
    }
    return score;
}

static float key_of(uint32_t pitch)
{
    return ROUTE_LOWEST_KEY + (float)pitch / 3;
}

// The chance, against nothing happening, that the note came but was missed or was the wrong one.
// Only a note that is in time gets this benefit of the doubt.
static float doubt(const SoundEvidence *evidence, const Beam *beam, const Guess *guess, uint32_t age)
{
    const Step *const step = beam_step(beam, guess->at.step);
    if (step->inner || step->hook) {
        return step->inner ? P(INNER, -1) : -30;
    }
    float other = -10;
    for (uint32_t i = 0; i < STRONGEST_KEPT; ++i) {
        const uint32_t pitch = evidence->strongest[age][i];
        if (!step_has_key(beam_step(beam, guess->step_before), key_of(pitch))) {
            const bool near = fabsf(key_of(pitch) - step->tones[0].key) < 2.5F;
            other = fmaxf(other, fminf(evidence->percept->struck[age][pitch], P(CAP, 8)) + (near ? P(NEARBONUS, 1) : 0));
        }
    }
    const float wrong = step->tolerance * expf(other + P(WRONG, -5.5));
    return logf((guess->in_time + 1e-6F) * expf(P(MISSED, -4)) + (guess->in_time + P(WRONGLATE, 0.02)) * wrong);
}

// A note that the trill before it also holds has come only once the trill has stopped.
static void wait_out_trill(const SoundEvidence *evidence, const Step *trill, Guess *guess, double age_s)
{
    if (age_s > TRILL_OVER_S) {
        guess->heard |= guess->attack > P(HEARD, 1);
        return;
    }
    guess->heard = false;
    for (uint32_t i = 0; i < trill->tone_count && age_s > 0.07; ++i) {
        guess->weight *= evidence->percept->struck[1][trill->tones[i].pitch] > 2 ? 0.01 : 1;
    }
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
    return sum > P(SOUNDS, 0.8) * (float)count;
}

static void weigh_guess(SoundEvidence *evidence, const Beam *beam, Guess *guess)
{
    const Step *const step = beam_step(beam, guess->at.step);
    const Step *const before = beam_step(beam, guess->step_before);
    const double age_s = beam->now_s - guess->at.onset_s;
    const uint32_t age = guess->young ? network_age_class((uint32_t)(age_s / FRAME_S)) : AGE_CLASSES;
    float change = age < P(CARRY, 2) ? score_of(evidence, beam, guess->step_before)->sustain : -INFINITY;
    StepScore *const score = score_of(evidence, beam, guess->at.step);
    change = fmaxf(change, score->sustain);
    guess->young = age < AGE_CLASSES;
    if (guess->young) {
        if (isnan(score->attacks[age])) {
            score->attacks[age] = attack_of(evidence, step, age);
        }
        // Each frame judges the same attack again, so its verdict replaces the earlier ones
        // rather than adding to them.
        const float verdict = log_sum(score->attacks[age], doubt(evidence, beam, guess, age));
        const float revision = (age < 3 ? P(BETA, 0.6) : P(BETALATE, 0.3)) * (verdict - guess->attack);
        guess->attack += revision;
        change += revision;
        guess->heard = guess->attack > P(HEARD, 1);
    } else if (!guess->heard && !step->inner && new_pitches_sound(evidence, step, before)) {
        guess->sounded_s += (float)FRAME_S;
        guess->heard = guess->sounded_s > P(SOUNDED, 0.04);
    }
    // The event of a MULTI is heard at any of its parts.
    guess->heard &= !step->inner || guess->trail[0].progress != guess->at.progress;
    guess->weight *= expf(change);
    if (step_hides_in_trill(step, before)) {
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
    enum { AGE = 2, AGE_FRAMES = 5, LEAST_GAP_FRAMES = 10 };
    const Percept *const percept = evidence->percept;
    const uint32_t pitch = evidence->strongest[AGE][0];
    if (percept->struck[AGE][pitch] < P(ATTACKTH, 4) || percept->struck[AGE][pitch] < percept->struck[AGE - 1][pitch] ||
        evidence->frame - evidence->last_attack_frame < LEAST_GAP_FRAMES) {
        return;
    }
    evidence->last_attack_frame = evidence->frame;
    Attack attack = {.onset_s = beam->now_s - (AGE_FRAMES - 0.5) * FRAME_S,
                     .log_evidence = evidence->log_evidence[(evidence->frame - AGE_FRAMES) % EVIDENCE_MEMORY],
                     .chord_power = P(CHORDPOW, 0.4),
                     .clear = P(CLEAR, 1.5)};
    for (uint32_t i = 0; i < beam->route->pitch_count; ++i) {
        const uint32_t each = beam->route->pitches[i];
        attack.pitches[each] = tempered(fmaxf(percept->struck[AGE][each], percept->struck[AGE - 1][each]), true);
    }
    search_attack(search, beam, &attack);
}

void sound_evidence_weigh(SoundEvidence *evidence, const Percept *percept, Beam *beam,
                          Search *search, double now_s)
{
    evidence->percept = percept;
    evidence->log_evidence[++evidence->frame % EVIDENCE_MEMORY] = beam->log_evidence;
    survey(evidence, beam->route);
    look_for_attack(evidence, beam, search);
    // An attack that is first seen now came, on average, in the middle of the frame.
    beam_advance(beam, now_s - FRAME_S / 2, FRAME_S);
    const double middle_s = beam->now_s;
    beam->now_s = now_s;
    for (uint32_t i = 0; i < beam->count; ++i) {
        weigh_guess(evidence, beam, &beam->guesses[i]);
    }
    beam->now_s = middle_s;
}
