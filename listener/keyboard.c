#include "listener/keyboard.h"

#include <math.h>

// Likelihoods are against that of a stray note, of this key, within WINDOW_S.
static const double WINDOW_S = 0.008;
static const double CHORD_S = 0.05;
// The logarithm for a right key, and what a near or a far key, or none, takes from it.
static const double LOG_RIGHT = 9;
static const double LOG_NEAR = -5;
static const double LOG_FAR = -8;
static const double LOG_MISSED = -6;
static const double MISSED_IN_MULTI = 0.3;
static const double OTHER_DRUM = 0.3;
// A wrong key out of time is more likely to be a stray.
static const double UNTIMELY_WRONG = 0.02;
// For each note of a chord that is left out.
static const float LEFT_OUT = 0.1F;
// A wrong note in a chord or a finger on two keys, and a note that is struck again.
static const double SLIP = 10;
static const double STRUCK_AGAIN = 3;
// The notes of a chord come close together, or spread.
static const double TIGHT_S = 0.02;
static const double SPREAD_S = 0.12;
static const double SPREAD_SHARE = 0.15;

// One who is not playing the score strikes any of about this many keys.
static const double STRAY_KEYS = 12;
// A note before the entry is hardly ever alone.
static const double UNBEGUN = 0.05;

typedef struct Keys {
    uint64_t bits[2];
} Keys;

typedef struct __attribute__((may_alias)) KeyMemo {
    Keys owed;        // the keys of the step that are still to come
    Keys owed_before; // the same of the step before
} KeyMemo;
_Static_assert(sizeof(KeyMemo) <= sizeof(Memo), "a memo has room for it");

static KeyMemo *memo_of(const Claim *claim, Verdict *verdict)
{
    KeyMemo *const memo = (KeyMemo *)&verdict->memo;
    if (claim->is_first) {
        *memo = (KeyMemo){.owed_before = memo->owed};
    }
    return memo;
}

static float written_key(const Step *step, uint32_t tone)
{
    return step->tones[tone].key - (step->unpitched ? UNPITCHED_KEYS : 0);
}

static uint8_t nearest_key(float key)
{
    return (uint8_t)fminf(roundf(key), 127);
}

static bool has_key(const Step *step, uint8_t key)
{
    return step_has_key(step, (float)(key + (step->unpitched ? UNPITCHED_KEYS : 0)));
}

static bool keys_take(Keys *keys, uint8_t key)
{
    const uint64_t bit = UINT64_C(1) << (key % 64U);
    const bool had = keys->bits[key / 64] & bit;
    keys->bits[key / 64] &= ~bit;
    return had;
}

static uint32_t keys_count(Keys keys)
{
    return (uint32_t)(__builtin_popcountll(keys.bits[0]) + __builtin_popcountll(keys.bits[1]));
}

// A quarter tone may be played on the key to either side of it.
static Keys struck_keys(const Step *step, uint8_t played)
{
    Keys keys = {0};
    for (uint32_t i = 0; i < step->struck_count; ++i) {
        const float written = written_key(step, i);
        const uint32_t key = fabsf(written - (float)played) < 0.6F ? played : nearest_key(written);
        keys.bits[key / 64] |= UINT64_C(1) << (key % 64U);
    }
    return keys;
}

// Of a chord's later note, this long after its first.
static double lateness_density(double age_s)
{
    return (1 - SPREAD_SHARE) * exp(-age_s / TIGHT_S) / TIGHT_S +
           SPREAD_SHARE * exp(-age_s / SPREAD_S) / SPREAD_S;
}

// Takes the written key that `key` is a slip for, if there is one.
static bool take_near_key(Keys *owed, const Step *step, uint8_t key)
{
    for (uint32_t i = 0; i < step->struck_count; ++i) {
        const float apart = fabsf(written_key(step, i) - (float)key);
        const bool near = step->unpitched ? step->tones[i].sound == PITCH_COUNT + drum_family(key)
                                          : apart < 2.5F || apart == 12;
        if (near && keys_take(owed, nearest_key(written_key(step, i)))) {
            return true;
        }
    }
    return false;
}

static double weigh_arrival(const Claim *claim, Verdict *verdict, KeyMemo *memo, uint8_t key)
{
    const Step *const step = claim->step;
    double likelihood = exp(LOG_RIGHT) / step->struck_count;
    memo->owed = struck_keys(step, key);
    verdict->heard = true;
    if (keys_take(&memo->owed, key)) {
        verdict->attack = 1;
    } else {
        const bool near = take_near_key(&memo->owed, step, key);
        if (near && step->unpitched) {
            // Kits differ in which snare or hi-hat they send.
            verdict->attack = 1;
            likelihood *= OTHER_DRUM;
        } else if (step->hook) {
            likelihood = 0;
        } else {
            likelihood *= exp(near ? LOG_NEAR : LOG_FAR) * step->tolerance *
                          (claim->in_time + UNTIMELY_WRONG);
        }
    }
    if (step->trill) {
        memo->owed = (Keys){0};
    }
    verdict->exit_factor = powf(LEFT_OUT, (float)keys_count(memo->owed));
    return likelihood;
}

static double weigh_stay(const Claim *claim, Verdict *verdict, KeyMemo *memo, uint8_t key)
{
    const Step *const step = claim->step;
    const double right = exp(LOG_RIGHT) * WINDOW_S;
    if (claim->stray) {
        return claim->age_s < CHORD_S ? right * lateness_density(claim->age_s) / STRAY_KEYS : 1;
    }
    if (claim->step_index == NO_STEP) {
        return UNBEGUN;
    }
    if (claim->hidden && has_key(claim->before, key)) {
        return 1e-9;
    }
    if (step->trill && has_key(step, key)) {
        return right * 10 / step->tone_count;
    }
    if (keys_take(&memo->owed, key) || (step->unpitched && take_near_key(&memo->owed, step, key))) {
        // Once the claim has paid for the notes that it lacks, a latecomer earns that back.
        if (!verdict->young) {
            return 1 + right * lateness_density(claim->age_s) / LEFT_OUT;
        }
        verdict->exit_factor = powf(LEFT_OUT, (float)keys_count(memo->owed));
        return 1 + right * lateness_density(claim->age_s);
    }
    if (keys_take(&memo->owed_before, key)) {
        return 1 + right * lateness_density(claim->before_age_s) / LEFT_OUT;
    }
    if (claim->age_s < CHORD_S) {
        return SLIP;
    }
    return has_key(step, key) ? STRUCK_AGAIN : 1;
}

static double weigh_strike(void *source, const Claim *claim, Verdict *verdict)
{
    const Keyboard *const keyboard = source;
    KeyMemo *const memo = memo_of(claim, verdict);
    if (!claim->arrives) {
        return weigh_stay(claim, verdict, memo, keyboard->key);
    }
    if (claim->stray) {
        verdict->heard = true;
        return exp(LOG_RIGHT) / STRAY_KEYS;
    }
    return weigh_arrival(claim, verdict, memo, keyboard->key);
}

static double weigh_silence(void *source, const Claim *claim, Verdict *verdict)
{
    (void)source;
    memo_of(claim, verdict);
    if (claim->arrives) {
        verdict->young = false;
        if (claim->stray || claim->step->hook) {
            return 0;
        }
        return (claim->step->inner ? MISSED_IN_MULTI : exp(LOG_MISSED)) * claim->in_time;
    }
    if (verdict->young && claim->age_s > ATTACK_S) {
        const float left_out = verdict->exit_factor;
        verdict->young = false;
        verdict->exit_factor = 1;
        return left_out;
    }
    return 1;
}

Observation keyboard_strike(Keyboard *keyboard, uint8_t key, double now_s)
{
    float *const sounds = keyboard->attack.sounds;
    if (!keyboard->gathering) {
        keyboard->gathering = true;
        keyboard->attack.onset_s = now_s;
        keyboard->attack.clear = 3;
        for (uint32_t sound = 0; sound < SOUND_COUNT; ++sound) {
            sounds[sound] = logf(LEFT_OUT);
        }
    }
    const uint32_t pitch = pitch_of_key(key);
    const float struck = (float)LOG_RIGHT - 1.5F;
    for (uint32_t near = pitch ? pitch - 1 : 0; near <= pitch + 1 && near < PITCH_COUNT; ++near) {
        sounds[near] = struck;
    }
    sounds[PITCH_COUNT + drum_family(key)] = struck;
    keyboard->key = key;
    return (Observation){
        .now_s = now_s, .window_s = WINDOW_S, .weigh = weigh_strike, .source = keyboard};
}

Observation keyboard_wait(Keyboard *keyboard, double now_s)
{
    Observation observation = {.now_s = now_s, .weigh = weigh_silence};
    if (keyboard->gathering && now_s - keyboard->attack.onset_s > CHORD_S) {
        keyboard->gathering = false;
        observation.attack = &keyboard->attack;
    }
    return observation;
}
