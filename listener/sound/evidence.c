#include "listener/sound/evidence.h"

#include "listener/clamp.h"

#include <math.h>
#include <stdlib.h>

// The other ways to pass a step: by a wrong note, or by none.
static const float UNTIMELY_WRONG = 0.04F;
// A wrong note is believed of one who has been playing the right ones.
static const float CREDIT_RATE = 0.2F;
static const float FULL_CREDIT = 0.6F;
static const float MIN_CREDIT = 0.1F;
static const float MISSED = 0.015F;
static const float MISSED_MASKED = 0.015F;
static const float FULL_SPILL = 0.3F;
// A note out of silence may be anything to the networks, but the score has said what will come.
static const float ENTRY_GAIN = 1.2F;
// But a first stroke may be the first clap of an audience.
static const float STROKE_ENTRY_GAIN = 0.5F;
// A new bow on the same note is the faintest attack of all.
static const float REPEAT_GAIN = 2.2F;
// But a sound that has been dying away holds none.
static const float REPEAT_SOFT_DOUBT = 1;
// A note shows less of its attack under the echo, or under notes that still ring. These make up for
// that, as logarithms, if it comes when it is due.
static const float ECHO_TIMELY = 1.5F;
static const float RINGING_TIMELY = 2;
// In silence a note may be left out, but it cannot be overheard.
static const float MISSED_QUIET = 0.9F;
// The players of a chord do not begin together, and the first of them is hardly a stray.
static const float OWN_STRAY = 0.02F;
static const float MISSED_IN_MULTI = 0.3F;
// For how long an attack is judged, and how far each frame moves the verdict.
static const double JUDGED_S = 0.088;
static const float EARLY_REVISION = 0.53F;
static const float LATE_REVISION = 0.38F;
// An attack counts as heard at a verdict of 0, moved by these.
static const float EARLY_PROOFS[AGE_CLASSES] = {2.9F, -0.3F};
static const float MASKED_RELIEF = 6.5F;
static const float MASKED_BY_OTHERS = 0.4F;
static const float ABSENT_PROOF = 0.8F;
static const float ABSENT_CHORD_PROOF = 8;
static const float PRESENT = 0.6F;
static const float UNTIMELY_PROOF = 0.6F;
// Or its pitches are this probable for this long.
static const float PLAINLY_SOUNDING = 0.82F;
static const float PLAINLY_SOUNDING_S = 0.041F;
static const float HOLDING = 0.6F;
// Frames overlap, so each says little about the notes that are held.
static const float SOUNDING_WEIGHT = 0.048F;
static const float LINE_WEIGHT = 0.03F;
static const float ECHO_LINE_WEIGHT = 0.16F;
static const float TEMPLATE_WEIGHT = 0.1F;
static const float MIN_PRESENCE = 0.096F;
static const float QUIET_PRESENCE = 0.81F;
static const float MIN_SUSTAIN = 0.0043F;
static const float STRAY_PRESENCE = 0.9F;
// The scene may be wrong, and the more likely so with each note in a row that has fitted the score
// and come in time.
static const float FOREIGN_POWER = 1.5F;
static const float MIN_TRUST = 1e-3F;
static const float TRUST_GAIN = 0.3F;
static const float MAX_TRUST = 0.5F;
static const float FITTED = 2;
// The chance that a note is out by semitones: before the player is known, for any player, for a
// singer, and for each square semitone of the tuning's variance.
static const float FIRST_LOOSENESS = 0.27F;
static const float KNOWN_FRAMES = 100;
static const float MIN_LOOSENESS = 0.002F;
static const float SINGER_LOOSENESS = 0.1F;
static const float VARIANCE_LOOSENESS = 0.3F;
static const float MAX_LOOSENESS = 0.5F;
// Of that, the share of each shift by one semitone and by two.
static const float SHIFT_SHARES[SHIFTS] = {0, 0.43F, 0.07F};
// A player who is out stays out, the more surely the longer it has lasted.
static const float STAYS_OUT[] = {0.35F, 0.6F, 0.8F};
static const float MIN_SHIFT_CHANCE = 0.004F;
// A struck note begins to die at once: by this much in each frame, as a natural logarithm.
static const float STRUCK_DECAY = 0.009F;
static const double DECAY_S = 0.25;
static const float DECAY_MEMORY_FRAMES = 300;
// For this long a note may still be sliding to its pitch.
static const double SLIDE_S = 0.3;
enum { MIN_ATTACK_GAP_FRAMES = 10, MAX_OUT_COUNT = sizeof STAYS_OUT / sizeof *STAYS_OUT };

typedef struct __attribute__((may_alias)) SoundMemo {
    float wrong_share; // of the attack's likelihood, the part that supposes a wrong note
    float sustain;     // the likelihood of all its frames, if its notes are the right ones
    float sounded_s;   // for how long its new pitches have been plain to hear
    int32_t shift;     // in semitones, from where it is written
    int16_t shift_before;
    uint16_t stray_pitch;
    uint16_t out_count; // of the notes in a row before it that had that shift
    bool fits;          // its notes were struck, whoever made them
    float trust;        // the least chance that it was the player
    float credit;       // the recent share of notes that have fitted
} SoundMemo;
_Static_assert(sizeof(SoundMemo) <= sizeof(Memo), "a memo has room for it");

static const Activations *activations_of(const SoundEvidence *evidence)
{
    return evidence->attacks.activations;
}

static StepScore *score_of(SoundEvidence *evidence, uint32_t step)
{
    StepScore *const score = &evidence->scores[step % SCORE_SLOTS];
    if (score->step != step || score->frame != evidence->frame) {
        *score = (StepScore){.step = step, .frame = evidence->frame};
    }
    return score;
}

// The chance that the step's notes are sounding.
static float presence_of(const SoundEvidence *evidence, const Step *step, int32_t shift)
{
    float sum = 0;
    float best = 0;
    for (uint32_t i = 0; i < step->tone_count && !step->unpitched; ++i) {
        const float sounding =
            activations_of(evidence)->sounding[shifted_pitch(&step->tones[i], shift)];
        sum += sounding;
        best = larger(sounding, best);
    }
    return step->trill || !step->tone_count ? best : sum / (float)step->tone_count;
}

static float find_sustain(SoundEvidence *evidence, const Step *step, uint32_t index, int32_t shift)
{
    const Activations *const activations = activations_of(evidence);
    float shape = 0;
    if (index != NO_STEP && evidence->attacks.graph->pitch_count) {
        shape =
            templates_match(&evidence->templates, evidence->attacks.graph, index,
                            activations->spectrum + SPECTRUM_MARGIN + GRID_PER_SEMITONE * shift);
    }
    evidence->best_shape = larger(evidence->best_shape, shape);
    // A trill sounds only one of its notes at a time, so its template says little.
    const float shortfall =
        step->trill ? 0 : smaller(larger(shape, 0) - evidence->best_shape_before, 0);
    // In silence every step fares alike, so a pause moves nothing.
    const float silent =
        evidence->attacks.quiet * (step->short_sound || !step->tone_count ? 1 : QUIET_PRESENCE);
    const float present = presence_of(evidence, step, shift) * (1 - evidence->attacks.foreign);
    return expf((step->tone_count > 1 ? SOUNDING_WEIGHT : evidence->line_weight) *
                    logf(smaller(MIN_PRESENCE + present + silent, 1)) +
                TEMPLATE_WEIGHT * (1 - evidence->attacks.quiet) * shortfall);
}

static float sustain_of(SoundEvidence *evidence, const Step *step, uint32_t index, int32_t shift)
{
    float *const sustain = &score_of(evidence, index)->sustain[MAX_SHIFT + shift];
    if (*sustain <= 0) {
        *sustain = find_sustain(evidence, step, index, shift);
    }
    return *sustain;
}

static float shift_chance(const SoundEvidence *evidence, const Step *step, const SoundMemo *memo,
                          int32_t shift)
{
    if (step->unpitched || step->hook) {
        return shift == memo->shift_before || shift == 0 ? 1 : 0;
    }
    const float looseness = smaller(evidence->looseness * step->tolerance, MAX_LOOSENESS);
    const int32_t move = abs(shift - memo->shift_before);
    if (!memo->shift_before) {
        return move ? looseness * SHIFT_SHARES[move] : 1;
    }
    const float stays = STAYS_OUT[memo->out_count - 1];
    if (!move) {
        return stays;
    }
    return shift ? looseness * SHIFT_SHARES[move] : 1 - stays;
}

// The likelihood of the written notes, in tune or out; the memo takes the likeliest shift.
static float judge_right(SoundEvidence *evidence, const Claim *claim, SoundMemo *memo, uint32_t age)
{
    float *const rights = score_of(evidence, claim->step_index)->right[age];
    const Step *const before = claim->step_index ? claim->step - 1 : claim->before;
    float sum = 0;
    float best = 0;
    for (int32_t shift = -MAX_SHIFT; shift <= MAX_SHIFT; ++shift) {
        float chance = shift_chance(evidence, claim->step, memo, shift);
        if (chance < MIN_SHIFT_CHANCE || (claim->step->unpitched && shift != memo->shift_before)) {
            continue;
        }
        float *const right = &rights[MAX_SHIFT + shift];
        if (*right <= 0) {
            *right = expf(attacks_of_step(&evidence->attacks, claim->step, before, age, shift));
        }
        chance *= *right;
        sum += chance;
        if (chance > best) {
            best = chance;
            memo->shift = shift;
        }
    }
    return sum;
}

static float judge_wrong(SoundEvidence *evidence, const Claim *claim, uint32_t age)
{
    StepScore *const score = score_of(evidence, claim->step_index);
    if (score->wrong[age] <= 0) {
        const Step *const before = claim->step_index ? claim->step - 1 : claim->before;
        score->wrong[age] = expf(attacks_of_wrong_note(&evidence->attacks, claim->step, before, age,
                                                       &score->wrong_is_next[age]));
    }
    // Only a claim that is in time gets much benefit of the doubt.
    const float timely = score->wrong_is_next[age] ? claim->in_time * claim->in_time
                                                   : claim->in_time + UNTIMELY_WRONG;
    return claim->step->tolerance * timely * score->wrong[age];
}

static bool repeats(const Claim *claim)
{
    return claim->step->tone_count == 1 && step_has_key(claim->before, claim->step->tones[0].key);
}

// The chance that the step's notes are there, and that other sounds have covered their attack.
static float masking(const SoundEvidence *evidence, const Step *step, const SoundMemo *memo)
{
    const float others =
        smaller(evidence->spill.excess / FULL_SPILL + activations_of(evidence)->echo, 1);
    return others > 0.01F ? others * presence_of(evidence, step, memo->shift) : 0;
}

static float judge_stray(const SoundEvidence *evidence, const Step *step, SoundMemo *memo,
                         uint32_t age)
{
    const Attacks *const attacks = &evidence->attacks;
    const Step *const next = step->link_count ? &attacks->graph->steps[step->links[0].to] : NULL;
    memo->stray_pitch = (uint16_t)attacks->strongest[age][0];
    const bool is_own =
        next && next->tone_count > 1 && step_has_key(next, key_of_pitch(memo->stray_pitch));
    return attacks_of_stray(attacks, age) + logf(evidence->trust * (is_own ? OWN_STRAY : 1));
}

// What the networks cannot know of a pitched attack: the score has said what will come, and when.
static float expectation(const SoundEvidence *evidence, const Claim *claim)
{
    const Attacks *const attacks = &evidence->attacks;
    const float echo = attacks->activations->echo;
    const float timely = claim->in_time * claim->in_time;
    if (claim->before_index == NO_STEP) {
        return ENTRY_GAIN;
    }
    if (!repeats(claim)) {
        return expf(timely * (RINGING_TIMELY * attacks->ringing +
                              ECHO_TIMELY * echo * (1 - attacks->resting)));
    }
    const float sustained = smaller(attacks->sustained, 1);
    const float alone = larger(1 - attacks->spill / FULL_SPILL - echo, 0);
    return (1 + REPEAT_GAIN * sustained * timely * alone) *
           expf(-REPEAT_SOFT_DOUBT * sustained * attacks->softness);
}

// The log-likelihood of the claim's attack: the right notes, a wrong note, or one that was missed.
static float judge_attack(SoundEvidence *evidence, const Claim *claim, SoundMemo *memo,
                          uint32_t age)
{
    const Step *const step = claim->step;
    if (claim->stray) {
        return judge_stray(evidence, step, memo, age);
    }
    float right = judge_right(evidence, claim, memo, age);
    memo->fits |= age > 1 && right > expf(FITTED);
    // The percussion network has its own idea of what is foreign.
    if (!step->unpitched) {
        right *= expectation(evidence, claim) * larger(evidence->trust, memo->trust);
    } else if (claim->before_index == NO_STEP) {
        right *= STROKE_ENTRY_GAIN;
    }
    float wrong = 0;
    float missed = 1e-12F;
    if (step->inner) {
        missed = MISSED_IN_MULTI;
    } else if (!step->hook) {
        wrong = judge_wrong(evidence, claim, age) * evidence->trust *
                larger(smaller(memo->credit / FULL_CREDIT, 1), MIN_CREDIT);
        missed = (1 - MISSED_QUIET * evidence->attacks.quiet) * (claim->in_time + 1e-6F) *
                 (MISSED + MISSED_MASKED * masking(evidence, step, memo));
    }
    const float whole = right + wrong + missed;
    memo->wrong_share += 0.3F * (wrong / whole - memo->wrong_share);
    return logf(whole);
}

// The chance that the pitches which the step brings are sounding; `otherwise` if it brings none.
static float new_presence(const SoundEvidence *evidence, const Claim *claim, const SoundMemo *memo,
                          float otherwise)
{
    const Step *const step = claim->step;
    uint32_t count = 0;
    float sum = 0;
    for (const Tone *tone = step->tones; tone < step->tones + step->struck_count; ++tone) {
        if (!step->unpitched &&
            !step_has_key(claim->before, tone->key + (float)(memo->shift - memo->shift_before))) {
            sum += activations_of(evidence)->sounding[shifted_pitch(tone, memo->shift)];
            ++count;
        }
    }
    return count ? sum * (1 - larger(evidence->attacks.foreign, evidence->attacks.echoed)) /
                       (float)count
                 : otherwise;
}

static float proof_needed(const SoundEvidence *evidence, const Claim *claim, const SoundMemo *memo,
                          uint32_t age)
{
    const Step *const step = claim->step;
    if (claim->stray) {
        return EARLY_PROOFS[age];
    }
    // A note that enters under others may be masked, and needs less proof if it is in time.
    const float masked = 1 - (float)step->struck_count / (float)step->tone_count +
                         MASKED_BY_OTHERS * masking(evidence, step, memo);
    // The end of a bowed or blown note foretells the next, which has not begun until it sounds.
    const float absent = larger(1 - new_presence(evidence, claim, memo, 1) / PRESENT, 0);
    const float early =
        (step->struck_count > 1 && !step->trill ? ABSENT_CHORD_PROOF : ABSENT_PROOF) *
        smaller(evidence->attacks.sustained, 1) * absent;
    return EARLY_PROOFS[age] + early + UNTIMELY_PROOF * (1 - claim->in_time) -
           MASKED_RELIEF * masked * claim->in_time;
}

// A scoop begins in the semitone below its note.
static void follow_slide(const SoundEvidence *evidence, const Step *step, SoundMemo *memo)
{
    if (presence_of(evidence, step, memo->shift) > 0.3F) {
        return;
    }
    for (int32_t shift = memo->shift - 1; shift <= memo->shift + 1; shift += 2) {
        if (abs(shift) <= MAX_SHIFT && shift_chance(evidence, step, memo, shift) > 0.03F &&
            presence_of(evidence, step, shift) > 0.5F) {
            memo->shift = shift;
            return;
        }
    }
}

// A stray holds the note that it struck, like any other claim.
static float stray_sustain(const SoundEvidence *evidence, SoundMemo *memo)
{
    const float present = activations_of(evidence)->sounding[memo->stray_pitch];
    const float fit =
        powf(smaller(MIN_PRESENCE + STRAY_PRESENCE * present + evidence->attacks.quiet, 1),
             evidence->line_weight);
    const float before = memo->sustain;
    memo->sustain = larger(before * fit, 1e-12F);
    return (before * fit + MIN_SUSTAIN) / (before + MIN_SUSTAIN);
}

static float weigh_sustain(SoundEvidence *evidence, const Claim *claim, SoundMemo *memo,
                           uint32_t age)
{
    if (claim->stray) {
        return age < 2 ? 1 : stray_sustain(evidence, memo);
    }
    float fit = sustain_of(evidence, claim->step, claim->step_index, memo->shift);
    // A new note takes some frames to show in the spectrum.
    if (age < 2) {
        fit = larger(fit,
                     sustain_of(evidence, claim->before, claim->before_index, memo->shift_before));
    }
    // However long a wrong note lasts it is one mistake, so a bad fit has a greatest cost. A new
    // attack is a new chance to be wrong.
    const float before = evidence->attack_frame == evidence->frame ? 1 : memo->sustain;
    const float floor = MIN_SUSTAIN + memo->wrong_share;
    memo->sustain = larger(before * fit, 1e-12F);
    return (before * fit + floor) / (before + floor);
}

static bool trill_goes_on(const SoundEvidence *evidence, const Step *trill)
{
    for (uint32_t i = 0; i < trill->tone_count; ++i) {
        if (attacks_has_struck(&evidence->attacks, trill->tones[i].sound)) {
            return true;
        }
    }
    return false;
}

static bool holds(const SoundEvidence *evidence, const Step *step, const SoundMemo *memo)
{
    if (step->unpitched) {
        return step->trill && trill_goes_on(evidence, step);
    }
    return (step->tone_count == 1 || step->trill) &&
           presence_of(evidence, step, memo->shift) > HOLDING;
}

static SoundMemo *memo_of(const Claim *claim, Verdict *verdict)
{
    SoundMemo *const memo = (SoundMemo *)&verdict->memo;
    if (claim->is_first) {
        const uint16_t count = memo->shift == memo->shift_before ? memo->out_count : 0;
        const float trust = memo->fits ? memo->trust + TRUST_GAIN * (MAX_TRUST - memo->trust) : 0;
        const float credit = memo->credit + CREDIT_RATE * ((float)memo->fits - memo->credit);
        const int32_t shift = claim->stray ? 0 : memo->shift;
        *memo = (SoundMemo){.sustain = 1,
                            .shift = claim->arrives ? shift : 0,
                            .shift_before = (int16_t)shift,
                            .out_count = (uint16_t)(count + (count < MAX_OUT_COUNT)),
                            .trust = trust * claim->in_time,
                            .credit = claim->before_index == NO_STEP ? 0 : credit};
    }
    return memo;
}

static double weigh(void *source, const Claim *claim, Verdict *verdict)
{
    SoundEvidence *const evidence = source;
    SoundMemo *const memo = memo_of(claim, verdict);
    verdict->young = verdict->young && claim->age_s < JUDGED_S;
    const uint32_t age =
        verdict->young ? network_age_class((uint32_t)(claim->age_s / FRAME_S)) : AGE_CLASSES;
    const bool is_note = !claim->stray && !claim->step->unpitched;
    double likelihood = 1;
    if (verdict->young) {
        // Each frame judges the same attack again, so its verdict revises the earlier ones
        // rather than adding to them.
        const float revision = (age < 3 ? EARLY_REVISION : LATE_REVISION) *
                               (judge_attack(evidence, claim, memo, age) - verdict->attack);
        verdict->attack += revision;
        verdict->heard = verdict->attack > proof_needed(evidence, claim, memo, age);
        likelihood = expf(revision);
    } else if (is_note && claim->age_s < SLIDE_S) {
        follow_slide(evidence, claim->step, memo);
    }
    if (is_note && !verdict->heard && !claim->step->inner &&
        new_presence(evidence, claim, memo, 0) > PLAINLY_SOUNDING) {
        memo->sounded_s += (float)FRAME_S;
        verdict->heard = memo->sounded_s > PLAINLY_SOUNDING_S;
    }
    verdict->holds = !claim->stray && holds(evidence, claim->step, memo);
    if (claim->hidden && claim->age_s > 0.07 && trill_goes_on(evidence, claim->before)) {
        likelihood *= 0.001;
    }
    return likelihood * weigh_sustain(evidence, claim, memo, age);
}

static void survey(SoundEvidence *evidence, const FrontEnd *front_end)
{
    const Activations *const activations = &front_end->activations;
    attacks_survey(&evidence->attacks, front_end, evidence->spill.excess,
                   clamped(1 - evidence->decay / STRUCK_DECAY, 0, 2));
    evidence->line_weight = LINE_WEIGHT + ECHO_LINE_WEIGHT * activations->echo;
    const float trust = powf(larger(1 - evidence->attacks.foreign, 0), FOREIGN_POWER);
    evidence->trust = larger(trust, MIN_TRUST);
    const float unknown = KNOWN_FRAMES / (KNOWN_FRAMES + (float)evidence->held_frames);
    evidence->looseness = MIN_LOOSENESS + FIRST_LOOSENESS * unknown * unknown +
                          SINGER_LOOSENESS * activations->singer +
                          VARIANCE_LOOSENESS * front_end->tuning.variance;
}

Observation sound_evidence_observe(SoundEvidence *evidence, const FrontEnd *front_end, double now_s)
{
    ++evidence->frame;
    evidence->best_shape_before = evidence->best_shape;
    evidence->best_shape = 0;
    survey(evidence, front_end);
    Observation observation = {.now_s = now_s, .weigh = weigh, .source = evidence};
    if (evidence->frame - evidence->attack_frame >= MIN_ATTACK_GAP_FRAMES &&
        attacks_find(&evidence->attacks, now_s, evidence->shift, &evidence->attack)) {
        evidence->attack_frame = evidence->frame;
        observation.attack = &evidence->attack;
    }
    return observation;
}

void sound_evidence_learn(SoundEvidence *evidence, FrontEnd *front_end, const Claim *claim,
                          const Verdict *verdict)
{
    const Activations *const activations = &front_end->activations;
    const int32_t shift = ((const SoundMemo *)&verdict->memo)->shift;
    evidence->shift = shift;
    if (claim->step->unpitched || evidence->attacks.quiet > 0.7F) {
        return;
    }
    if (claim->age_s < DECAY_S && evidence->learned_frame + 1 == evidence->frame) {
        const float fall = activations->softness - evidence->softness;
        evidence->decay += (fall - evidence->decay) /
                           smaller((float)evidence->held_frames + 30, DECAY_MEMORY_FRAMES);
    }
    evidence->softness = activations->softness;
    evidence->learned_frame = evidence->frame;
    evidence->held_frames += evidence->held_frames < UINT32_MAX;
    spill_learn(&evidence->spill, activations, front_end->graph, claim->step_index);
    tuning_learn(&front_end->tuning, &front_end->analysis, activations->sounding, claim->step,
                 shift, activations->echo < 0.2F && evidence->spill.excess < 0.2F);
}
