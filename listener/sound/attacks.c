#include "listener/sound/attacks.h"

#include "listener/clamp.h"
#include "listener/sound/strokes.h"

#include <math.h>
#include <string.h>

// The log-likelihood of a pitch's attack: the network's, scaled, less a doubt for its age, and
// flattened at both ends.
static const float TRUSTS[AGE_CLASSES] = {1.5F, 1.25F, 1.25F, 1.25F, 1.25F};
static const float DOUBTS[AGE_CLASSES] = {3.1F, 2.9F, 0.3F, -0.3F, 0.7F};
static const float SURE_STRUCK = 6.5F;
static const float BEYOND_SURE = 0.5F;
static const float MIN_STRUCK = -12;
static const float MIN_STRUCK_IN_CHORD = -2;
static const float CHORD_POWER = 0.48F; // as in Attack
// What all pitches share, as when a note is about to end, says little, and must not count once for
// each note of a chord.
static const float COMMON_DOUBT = 0.7F;
static const float COMMON_CHORD_DOUBT = 0.8F;
// aubio's pitch must have made this share of a step. It counts fully from this variance of the
// tuning.
static const float STEP_SHARE = 0.6F;
static const float STEP_TRUST = 20;
static const float MAX_STEP_DOUBT = 3;
static const float MAX_STEP_RELIEF = 5;
static const float VIBRATO_VARIANCE = 0.08F;
// From so many struck pitches that still ring, and fully with so many more, a soft note is covered.
static const float RINGS = 0.6F;
static const float RINGING_FROM = 2;
static const float RINGING_RANGE = 3;
// Winds and strings take a moment to speak, and several of them do not begin together.
static const float SUSTAINED_DOUBTS[AGE_CLASSES] = {0, 2.2F, 0};
static const float SUSTAINED_CHORD_DOUBTS[AGE_CLASSES] = {2, 2, 2};
// Softness, as in Activations, and spill count against any attack, and more against a wrong note.
static const float SOFT_FROM = 0.5F;
static const float SOFT_RANGE = 1.5F;
static const float SOFT_DOUBT = 0.1F;
static const float SOFT_WRONG_DOUBT = 1.9F;
static const float SPILL_DOUBT = 1.2F;
static const float SPILL_WRONG_DOUBT = 9.7F;
// The echo covers a part of the player's attack, and leaves false ones while the player is silent.
static const float ECHO_RELIEFS[AGE_CLASSES] = {1, 3.5F, 1.3F, -0.5F, 1.2F};
// From this share of its power a frame is all echo; sooner if the player has stopped.
static const float ALL_ECHO_FROM = 0.995F;
static const float RESTING_ECHO_FROM = 0.93F;
static const float RESTING_RATE = 0.06F;
static const float ECHO_DOUBT = 4.2F;
// The player's own wrong note ends the one before it; someone else's note does not.
static const float UNBROKEN_DOUBT = 4;
static const float PLAIN_SPILL = 0.15F;
static const float LOG_WRONG = -4.2F;
static const float LOG_NEAR_WRONG = 1.1F;
// A note that the trill before also holds is as likely to be a part of that.
static const float MAX_STRUCK_IN_TRILL = 1;
// One who is not playing the score strikes any of about ten notes.
static const float LOG_STRAY_NOTE = -2.0F;
static const float SPILL_STRAY_DOUBT = 4;
// The note network hears little in a noise anyway, and a breath often comes just before a note.
static const float NOISE_SHARE = 0.5F;
// The first moments of any sound may be talk, so the scene must be this sure to count for half.
static const float FOREIGN_ODDS = 6;
// A singer's pitch arrives with the consonant, before the note.
static const float SINGER_DOUBTS[AGE_CLASSES] = {1, 0, 0};
// A pitch that begins to sound after so many frames of silence counts as struck, a little earlier.
static const float SILENT_BELOW = 0.33F;
static const float RISE_STRUCK = 5.5F;
static const float RISE_SLOPE = 8;
enum { RISE_FRAMES = 10, RISE_LAG_FRAMES = 2 };
// What the search takes for an attack, and for one of its sounds.
static const float SEARCH_ATTACK = 4.2F;
static const float SEARCH_CLEAR = 1.5F;

// Any note of a chord may be masked or left out, and any attack may be someone else's.
static float tempered(float struck, bool in_chord)
{
    const float floor = in_chord ? MIN_STRUCK_IN_CHORD : MIN_STRUCK;
    if (struck > SURE_STRUCK) {
        return SURE_STRUCK + BEYOND_SURE * (struck - SURE_STRUCK);
    }
    if (struck > floor + 6) {
        return struck;
    }
    return struck < floor - 6 ? floor
                              : larger(struck, floor) + logf(1 + expf(-fabsf(struck - floor)));
}

// The network is surer than it should be, most of all in the first moments of an attack.
static float struck_at(const Attacks *attacks, uint32_t age, uint32_t pitch)
{
    return TRUSTS[age] * attacks->struck[age][pitch] - attacks->doubts[age];
}

// A vibrato makes its neighbours rise too, so a note that is not awaited must show its attack.
static float unawaited_at(const Attacks *attacks, uint32_t age, uint32_t pitch)
{
    return tempered(TRUSTS[age] * attacks->activations->struck[age][pitch] - attacks->doubts[age],
                    false);
}

// A trill may begin on any of its notes.
static float of_trill(const Attacks *attacks, const Step *step, const Step *before, uint32_t age,
                      int32_t shift)
{
    float best = MIN_STRUCK;
    for (const Tone *tone = step->tones; tone < step->tones + step->struck_count; ++tone) {
        const float struck = tempered(struck_at(attacks, age, shifted_pitch(tone, shift)), true);
        const bool shared = before->trill && step_has_key(before, tone->key);
        best = larger(best, shared ? smaller(struck, MAX_STRUCK_IN_TRILL) : struck);
    }
    return best;
}

// A wide vibrato hides a small step, but not from the pitch of one cycle before.
static float of_small_step(const Attacks *attacks, const Step *step, const Step *before,
                           int32_t shift)
{
    const Activations *const activations = attacks->activations;
    if (before->tone_count != 1 || attacks->vibrato <= 0) {
        return 0;
    }
    const float from = before->tones[0].key + (float)shift;
    const float interval = step->tones[0].key - before->tones[0].key;
    if (fabsf(interval) > 2.5F || fabsf(activations->key_before - from) > 1.5F ||
        fabsf(activations->key - from - interval / 2) > 2.5F) {
        return 0;
    }
    const float share = (activations->key - activations->key_before) / interval;
    return attacks->vibrato *
           clamped(STEP_TRUST * (share - STEP_SHARE), -MAX_STEP_DOUBT, MAX_STEP_RELIEF);
}

float attacks_of_step(const Attacks *attacks, const Step *step, const Step *before, uint32_t age,
                      int32_t shift)
{
    if (step->unpitched) {
        return strokes_of_step(attacks->activations, step, before, age);
    }
    if (step->trill) {
        return of_trill(attacks, step, before, age, shift);
    }
    const bool chord = step->struck_count > 1;
    float sum = 0;
    // The notes of a chord may come one after another, but one of them must be on time.
    float least_gained = INFINITY;
    for (uint32_t i = 0; i < step->struck_count; ++i) {
        const uint32_t pitch = shifted_pitch(&step->tones[i], shift);
        const float on_time = struck_at(attacks, age, pitch);
        float any_time = on_time;
        for (uint32_t later = 1; later < age && chord; ++later) {
            any_time = larger(any_time, struck_at(attacks, later, pitch));
        }
        const float counted = tempered(any_time, chord);
        sum += counted;
        least_gained =
            smaller(least_gained, any_time > on_time ? counted - tempered(on_time, chord) : 0);
    }
    // The notes of a chord are far from independent.
    if (!chord) {
        const bool repeats = before->tone_count == 1 && step_has_key(before, step->tones[0].key);
        return repeats || age < 2 ? sum : sum + of_small_step(attacks, step, before, shift);
    }
    const float count = (float)step->struck_count;
    const float scale = powf(count, -CHORD_POWER);
    return smaller((sum - least_gained) * scale, 40) -
           COMMON_CHORD_DOUBT * attacks->common[age] * (count * scale - 1) -
           SUSTAINED_CHORD_DOUBTS[age] * attacks->sustained;
}

float attacks_of_wrong_note(const Attacks *attacks, const Step *step, const Step *before,
                            uint32_t age, bool *is_next)
{
    float other = -10;
    // Whatever is struck on the way out of a MULTI may still belong to it.
    for (uint32_t i = 0; i < STRONGEST_KEPT && !before->inner && !step->unpitched; ++i) {
        const uint32_t pitch = attacks->strongest[age][i];
        const float key = key_of_pitch(pitch);
        const bool near = fabsf(key - step->tones[0].key) < 2.5F;
        const float level = unawaited_at(attacks, age, pitch) + (near ? LOG_NEAR_WRONG : 0);
        if (level > other && !step_has_key(before, key)) {
            other = level;
            *is_next =
                step->link_count && step_has_key(&attacks->graph->steps[step->links[0].to], key);
        }
    }
    if (before->tone_count == 1 && !before->unpitched) {
        other -= UNBROKEN_DOUBT * attacks->activations->sounding[before->tones[0].sound] *
                 smaller(attacks->spill / PLAIN_SPILL, 1);
    }
    return other + LOG_WRONG - SOFT_WRONG_DOUBT * attacks->softness -
           SPILL_WRONG_DOUBT * attacks->spill;
}

static void find_strongest(Attacks *attacks, uint32_t age)
{
    const StateGraph *const graph = attacks->graph;
    uint32_t *const strongest = attacks->strongest[age];
    float levels[STRONGEST_KEPT];
    float sum = 0;
    for (uint32_t i = 0; i < STRONGEST_KEPT; ++i) {
        levels[i] = -INFINITY;
        strongest[i] = 0;
    }
    for (uint32_t i = 0; i < graph->pitch_count; ++i) {
        const float level = attacks->activations->struck[age][graph->pitches[i]];
        sum += clamped(level, 0, 3);
        for (uint32_t place = STRONGEST_KEPT; place > 0 && level > levels[place - 1]; --place) {
            if (place < STRONGEST_KEPT) {
                levels[place] = levels[place - 1];
                strongest[place] = strongest[place - 1];
            }
            levels[place - 1] = level;
            strongest[place - 1] = graph->pitches[i];
        }
    }
    attacks->common[age] = sum / (float)(graph->pitch_count + 2);
}

float attacks_of_stray(const Attacks *attacks, uint32_t age)
{
    const float note = unawaited_at(attacks, age, attacks->strongest[age][0]);
    // Among other players there are always attacks that the score does not have.
    return larger(note + LOG_STRAY_NOTE, strokes_of_stray(attacks->activations, age)) -
           SPILL_STRAY_DOUBT * smaller(attacks->spill / PLAIN_SPILL, 1);
}

// The network may miss the attack of a scoop, or of a note that the loudspeakers already hold. But
// a pitch that was silent and now sounds has begun.
static void note_rises(Attacks *attacks)
{
    const StateGraph *const graph = attacks->graph;
    const float weight =
        smaller(attacks->sustained + attacks->activations->singer, 1) * (1 - attacks->echoed);
    memcpy(attacks->struck, attacks->activations->struck, sizeof attacks->struck);
    for (uint32_t i = 0; i < graph->pitch_count; ++i) {
        const uint32_t pitch = graph->pitches[i];
        const float sounding = attacks->activations->sounding[pitch];
        uint8_t *const silent = &attacks->silent_frames[pitch];
        uint8_t *const frames = &attacks->sounding_frames[pitch];
        if (sounding < SILENT_BELOW) {
            *silent = (uint8_t)(*frames > RISE_FRAMES ? 0 : *silent + (*silent < RISE_FRAMES));
            *frames = 0;
            continue;
        }
        *frames = (uint8_t)(*frames + (*frames < UINT8_MAX));
        const uint32_t age = network_age_class(*frames + RISE_LAG_FRAMES);
        if (*silent == RISE_FRAMES && age < AGE_CLASSES) {
            const float rise = weight * RISE_STRUCK + RISE_SLOPE * (sounding - 1);
            attacks->struck[age][pitch] = larger(attacks->struck[age][pitch], rise);
        }
    }
}

// Whose sound the frame is.
static void find_source(Attacks *attacks)
{
    const Activations *const activations = attacks->activations;
    const float foreign = smaller(activations->talk + NOISE_SHARE * activations->noise, 1);
    attacks->foreign = foreign / (foreign + FOREIGN_ODDS * (1 - foreign));
    const float from = ALL_ECHO_FROM + attacks->resting * (RESTING_ECHO_FROM - ALL_ECHO_FROM);
    attacks->echoed = clamped((activations->echo_power - from) / (1 - from), 0, 1);
    attacks->quiet = 1 - activations->loudest * (1 - attacks->foreign);
    const float absent = larger(attacks->quiet, attacks->echoed);
    attacks->resting =
        smaller(attacks->resting + RESTING_RATE * (absent - attacks->resting), absent);
}

static float ringing_share(const Attacks *attacks)
{
    float count = 0;
    for (uint32_t i = 0; i < attacks->graph->pitch_count; ++i) {
        count += (float)(attacks->activations->sounding[attacks->graph->pitches[i]] > RINGS);
    }
    return clamped((count - RINGING_FROM) / RINGING_RANGE, 0, 1) *
           larger(1 - attacks->sustained, 0);
}

static float doubt_at(const Attacks *attacks, uint32_t age)
{
    const Activations *const activations = attacks->activations;
    const float of_player =
        SINGER_DOUBTS[age] * activations->singer + SUSTAINED_DOUBTS[age] * attacks->sustained;
    const float of_echo =
        ECHO_DOUBT * attacks->resting - ECHO_RELIEFS[age] * (1 - attacks->resting);
    return DOUBTS[age] + of_player + activations->echo * of_echo + SOFT_DOUBT * attacks->softness +
           SPILL_DOUBT * attacks->spill + COMMON_DOUBT * attacks->common[age];
}

void attacks_survey(Attacks *attacks, const FrontEnd *front_end, float spill, float sustained)
{
    attacks->graph = front_end->graph;
    attacks->activations = &front_end->activations;
    attacks->spill = spill;
    attacks->sustained = sustained;
    attacks->softness = clamped(front_end->activations.softness - SOFT_FROM, 0, SOFT_RANGE);
    attacks->vibrato = clamped(2 * front_end->tuning.variance / VIBRATO_VARIANCE - 1, 0, 1);
    attacks->ringing = ringing_share(attacks);
    find_source(attacks);
    note_rises(attacks);
    for (uint32_t age = 0; age < AGE_CLASSES; ++age) {
        find_strongest(attacks, age);
        attacks->doubts[age] = doubt_at(attacks, age);
    }
}

bool attacks_find(const Attacks *attacks, double now_s, int32_t shift, Attack *attack)
{
    enum { AGE = 2 };
    static const double AGE_S = 3.5 * FRAME_S;
    const Activations *const activations = attacks->activations;
    const uint32_t strongest = attacks->strongest[AGE][0];
    const bool has_note = activations->struck[AGE][strongest] >=
                          larger(SEARCH_ATTACK, activations->struck[AGE - 1][strongest]);
    const bool has_stroke =
        activations->stroke[AGE] >= larger(SEARCH_ATTACK, activations->stroke[AGE - 1]);
    if (!has_stroke && (!has_note || attacks->foreign > 0.5F)) {
        return false;
    }
    *attack = (Attack){.onset_s = now_s - AGE_S, .chord_power = CHORD_POWER, .clear = SEARCH_CLEAR};
    for (uint32_t pitch = 0; pitch < PITCH_COUNT; ++pitch) {
        const uint32_t out = shifted_pitch(&(Tone){.sound = pitch}, shift);
        float struck = MIN_STRUCK;
        for (uint32_t age = AGE - 1; age <= AGE; ++age) {
            struck = larger(struck,
                            larger(struck_at(attacks, age, pitch), struck_at(attacks, age, out)));
        }
        attack->sounds[pitch] = tempered(struck, true);
    }
    for (uint32_t family = 0; family < DRUM_FAMILIES; ++family) {
        attack->sounds[PITCH_COUNT + family] =
            larger(strokes_of_family(activations, family, AGE), MIN_STRUCK_IN_CHORD);
    }
    return true;
}

bool attacks_has_struck(const Attacks *attacks, uint32_t sound)
{
    const Activations *const activations = attacks->activations;
    return (sound < PITCH_COUNT ? activations->struck[1][sound] : activations->stroke[1]) > 2;
}
