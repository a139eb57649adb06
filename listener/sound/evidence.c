#include "listener/sound/evidence.h"
#include "listener/tunable.h"

#include <math.h>



static float log_sum(float a, float b)
{
    return a > b ? a + log1pf(expf(b - a)) : b + log1pf(expf(a - b));
}

// Any note of a chord may be masked or left out, and any attack may be someone else's.
static float tempered(float struck, bool in_chord)
{
    const float floor = in_chord ? P(CHORDFLOOR, -2.6) : -12;
    return struck > P(CAP, 8.0) ? P(CAP, 8.0) : struck > floor + 6 ? struck : log_sum(struck, floor);
}

// The network is surer than it should be, most of all in the first moments of an attack.
static float struck_at(const SoundEvidence *evidence, uint32_t age, uint32_t pitch)
{
    const float doubts[AGE_CLASSES] = {P(B0, 1.6), P(B1, 1.3), P(B2, 0.46), P(B3, 0.33), P(B3, 0.33)};
    return P(ASCALE, 1.1) * evidence->percept->struck[age][pitch] - doubts[age] - P(SOFTALL, 0.5) * evidence->softness;
}

static float attack_of(const SoundEvidence *evidence, const Step *step, const Step *before, uint32_t age)
{
    float sum = 0;
    float best = -INFINITY;
    for (uint32_t i = 0; i < step->struck_count; ++i) {
        const Tone tone = step->tones[i];
        const float repeat = step_has_key(before, tone.key) ? P(REPEAT, 0.072) : 0;
        const float one = tempered(struck_at(evidence, age, tone.pitch) + repeat, step->struck_count > 1);
        sum += one;
        best = one > best ? one : best;
    }
    // A trill may begin on any of its notes; the notes of a chord are far from independent.
    return expf(step->trill ? best : fminf(sum / powf((float)step->struck_count, P(CHORDPOW, 0.39)), 40));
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
    const float shape = index == NO_STEP ? 0 : templates_match(&evidence->templates, beam->route, index, evidence->percept->spectrum);
    evidence->best_shape = fmaxf(evidence->best_shape, shape);
    const float shortfall = fminf(fmaxf(shape, 0) - evidence->best_shape_before, 0);
    // In silence every step fares alike, so a pause moves nothing.
    const float silent = evidence->quiet * (step->short_sound || !step->tone_count ? 1 : P(QUIET, 0.81));
    return expf(P(WSUS, 0.055) * logf(fminf(P(SUSFLOOR, 0.11) + present + silent, 1)) + P(WTEMP, 0.1) * (1 - evidence->quiet) * shortfall);
}

static StepScore *score_of(SoundEvidence *evidence, const Beam *beam, uint32_t step)
{
    StepScore *const score = &evidence->scores[step % SCORE_SLOTS];
    if (score->step != step || score->frame != evidence->frame) {
        *score = (StepScore){step, evidence->frame, sustain_of(evidence, beam, step), {-1, -1, -1, -1, -1}, {0}, {false}};
    }
    return score;
}

static float key_of(uint32_t pitch)
{
    return ROUTE_LOWEST_KEY + (float)pitch / 3;
}

static void find_wrong_note(const SoundEvidence *evidence, const Beam *beam, StepScore *score, uint32_t age)
{
    const Step *const step = beam_step(beam, score->step);
    const Step *const before = beam_step(beam, score->step - 1);
    float other = -10;
    // Whatever is struck on the way out of a MULTI may still belong to it.
    for (uint32_t i = 0; i < STRONGEST_KEPT && !before->inner; ++i) {
        const uint32_t pitch = evidence->strongest[age][i];
        const bool near = fabsf(key_of(pitch) - step->tones[0].key) < 2.5F;
        const float level = tempered(struck_at(evidence, age, pitch), false) + (near ? P(NEARBONUS, 1.2) : 0);
        if (level > other && !step_has_key(before, key_of(pitch))) {
            other = level;
            score->wrong_is_next[age] = step->link_count && step_has_key(beam_step(beam, step->links[0].to), key_of(pitch));
        }
    }
    score->wrong[age] = step->tolerance * expf(other + P(WRONG, -3.5) - P(SOFTWRONG, 1.5) * evidence->softness);
}

// The log-likelihood of the guess's attack: the right notes, a wrong note, or one that was missed.
// Only a guess that is in time gets much benefit of the doubt.
static float judge_attack(SoundEvidence *evidence, const Beam *beam, Guess *guess, StepScore *score, uint32_t age)
{
    const Step *const step = beam_step(beam, guess->at.step);
    if (score->right[age] < 0) {
        const Step *const before = beam_step(beam, guess->at.step - 1);
        score->right[age] = attack_of(evidence, step, before, age);
        find_wrong_note(evidence, beam, score, age);
    }
    const bool lenient = !step->inner && !step->hook;
    const float timely = score->wrong_is_next[age] ? guess->in_time * guess->in_time : guess->in_time + P(WRONGLATE, 0.023);
    const float wrong = lenient ? timely * score->wrong[age] : 0;
    const float missed = lenient ? (guess->in_time + 1e-6F) * P(MISSED, 0.017) : step->inner ? P(INNER, 0.3) : 1e-12F;
    const float whole = score->right[age] + wrong + missed;
    guess->wrong_share += 0.3F * (wrong / whole - guess->wrong_share);
    return logf(whole);
}

static void wait_out_trill(const SoundEvidence *evidence, const Step *trill, Guess *guess, double age_s)
{
    for (uint32_t i = 0; i < trill->tone_count && age_s > 0.07; ++i) {
        guess->weight *= evidence->percept->struck[1][trill->tones[i].pitch] > 2 ? 0.001 : 1;
    }
    guess_wait_out_trill(guess, age_s, guess->attack > P(HEARD, 0.78));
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
    return sum > P(SOUNDS, 0.81) * (float)count;
}

static void weigh_guess(SoundEvidence *evidence, const Beam *beam, Guess *guess)
{
    const Step *const step = beam_step(beam, guess->at.step);
    const Step *const before = beam_step(beam, guess->step_before);
    const double age_s = beam->now_s - guess->at.onset_s;
    const uint32_t age = guess->young ? network_age_class((uint32_t)(age_s / FRAME_S)) : AGE_CLASSES;
    // A new note takes some frames to show in the spectrum.
    const float carried = age < 2 ? score_of(evidence, beam, guess->step_before)->sustain : 0;
    StepScore *const score = score_of(evidence, beam, guess->at.step);
    // However long a wrong note lasts it is one mistake, so a bad fit has a greatest cost.
    const float floor = P(SUSCAP, 0.0027) + P(WRONGCAP, 1.0) * guess->wrong_share;
    const float sustain = guess->sustain * (carried > score->sustain ? carried : score->sustain);
    guess->weight *= (sustain + floor) / (guess->sustain + floor);
    guess->sustain = sustain > 1e-12F ? sustain : 1e-12F;
    guess->young = age < AGE_CLASSES;
    if (guess->young) {
        // Each frame judges the same attack again, so its verdict revises the earlier ones
        // rather than adding to them.
        const float verdict = judge_attack(evidence, beam, guess, score, age);
        const float revision = (age < 3 ? P(BETA, 0.53) : P(BETALATE, 0.33)) * (verdict - guess->attack);
        guess->attack += revision;
        guess->weight *= expf(revision);
        // A note that enters under others may be masked, and needs less proof if it is in time.
        const float masked = 1 - (float)step->struck_count / (float)step->tone_count;
        guess->heard = guess->attack > P(HEARD, 0.78) - P(MASKED, 3) * masked * guess->in_time + P(UNTIMELY, 0.5) * (1 - guess->in_time) + (age == 0 ? P(HEARD0, 2.0) : age == 1 ? P(HEARD1, 0.32) : 0);
    } else if (!guess->heard && !step->inner && new_pitches_sound(evidence, step, before)) {
        guess->sounded_s += (float)FRAME_S;
        guess->heard = guess->sounded_s > P(SOUNDED, 0.048);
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
 evidence->softness = fminf(fmaxf(percept->softness - P(SOFTFROM, 0.6), 0), P(SOFTMAX, 1.5));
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
    if (percept->struck[AGE][pitch] < P(ATTACKTH, 4.1) || percept->struck[AGE][pitch] < percept->struck[AGE - 1][pitch] ||
        evidence->frame - evidence->last_attack_frame < LEAST_GAP_FRAMES) {
        return;
    }
    evidence->last_attack_frame = evidence->frame;
    Attack attack = {.onset_s = beam->now_s - (AGE_FRAMES - 1.5) * FRAME_S,
                     .log_evidence = evidence->log_evidence[(evidence->frame - AGE_FRAMES) % EVIDENCE_MEMORY],
                     .chord_power = P(CHORDPOW, 0.39),
                     .clear = P(CLEAR, 1.5)};
    for (uint32_t i = 0; i < beam->route->pitch_count; ++i) {
        const uint32_t each = beam->route->pitches[i];
        attack.pitches[each] = tempered(fmaxf(struck_at(evidence, AGE, each), struck_at(evidence, AGE - 1, each)), true);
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
    look_for_attack(evidence, beam, search);
    beam_tick(beam, now_s);
    for (uint32_t i = 0; i < beam->count; ++i) {
        weigh_guess(evidence, beam, &beam->guesses[i]);
    }
}
