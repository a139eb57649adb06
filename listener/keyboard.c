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
        const float written = step->tones[i].key;
        const uint32_t key =
            fabsf(written - (float)played) < 0.6F ? played : (uint32_t)fminf(roundf(written), 127);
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

static void weigh_arrival(const Beam *beam, Guess *guess, uint8_t key)
{
    const Step *const step = beam_step(beam, guess->at.step);
    guess->owed = struck_keys(step, key);
    guess->heard = !guess->hidden;
    if (keys_take(&guess->owed, key)) {
        guess->attack = 1;
        guess->weight *= exp(LOG_RIGHT) / step->struck_count;
    } else {
        bool near = false;
        for (uint32_t i = 0; i < step->struck_count && !near; ++i) {
            const float apart = fabsf(step->tones[i].key - (float)key);
            near = (apart < 2.5F || apart == 12) &&
                   keys_take(&guess->owed, (uint8_t)fminf(roundf(step->tones[i].key), 127));
        }
        const double wrong = exp(LOG_RIGHT + (near ? LOG_NEAR : LOG_FAR)) / step->struck_count;
        guess->weight *=
            step->hook ? 0 : step->tolerance * wrong * (guess->in_time + UNTIMELY_WRONG);
    }
    guess->owed = step->trill ? (Keys){0} : guess->owed;
    guess->heard &= !step->inner || guess->trail[0].progress != guess->at.progress;
    guess->exit_factor = powf(LEFT_OUT, (float)keys_count(guess->owed));
}

static void weigh_stay(const Beam *beam, Guess *guess, uint8_t key)
{
    const Step *const step = beam_step(beam, guess->at.step);
    const Step *const before = beam_step(beam, guess->step_before);
    const double age_s = beam->now_s - guess->at.onset_s;
    const double right = exp(LOG_RIGHT) * WINDOW_S;
    if (guess->hidden && step_has_key(before, key)) {
        guess->weight *= 1e-9;
    } else if (step->trill && step_has_key(step, key)) {
        guess->weight *= right * 10 / step->tone_count;
    } else if (keys_take(&guess->owed, key)) {
        // Once the guess has paid for the notes that it lacks, a latecomer earns that back.
        guess->weight *= 1 + right * lateness_density(age_s) / (guess->young ? 1 : LEFT_OUT);
        guess->exit_factor = guess->young ? powf(LEFT_OUT, (float)keys_count(guess->owed)) : 1;
    } else if (keys_take(&guess->owed_before, key)) {
        guess->weight *=
            1 + right * lateness_density(beam->now_s - guess->trail[0].onset_s) / LEFT_OUT;
    } else if (age_s < CHORD_S) {
        guess->weight *= SLIP;
    } else if (step_has_key(step, key)) {
        guess->weight *= STRUCK_AGAIN;
    }
}

void keyboard_strike(Keyboard *keyboard, Beam *beam, uint8_t key, double now_s)
{
    if (!keyboard->gathering) {
        keyboard->gathering = true;
        keyboard->attack.onset_s = now_s;
        keyboard->attack.log_evidence = beam->log_evidence;
        keyboard->attack.clear = 3;
        for (uint32_t pitch = 0; pitch < ROUTE_PITCH_COUNT; ++pitch) {
            keyboard->attack.pitches[pitch] = logf(LEFT_OUT);
        }
    }
    const uint32_t pitch = route_pitch_of(key);
    for (uint32_t near = pitch ? pitch - 1 : 0; near <= pitch + 1 && near < ROUTE_PITCH_COUNT;
         ++near) {
        keyboard->attack.pitches[near] = (float)LOG_RIGHT - 1.5F;
    }
    const uint32_t first_new = beam_strike(beam, now_s, WINDOW_S);
    for (uint32_t i = 0; i < beam->count; ++i) {
        (i < first_new ? weigh_stay : weigh_arrival)(beam, &beam->guesses[i], key);
    }
}

void keyboard_wait(Keyboard *keyboard, Beam *beam, Search *search, double now_s)
{
    const uint32_t first_new = beam_tick(beam, now_s);
    for (uint32_t i = 0; i < beam->count; ++i) {
        Guess *const guess = &beam->guesses[i];
        const Step *const step = beam_step(beam, guess->at.step);
        const double age_s = now_s - guess->at.onset_s;
        if (i >= first_new) {
            const double missed = step->hook ? 0 : step->inner ? 0.3 : exp(LOG_MISSED);
            guess->weight *= missed * guess->in_time;
            guess->young = false;
        } else if (guess->young && age_s > ATTACK_S) {
            guess->young = false;
            guess->weight *= guess->exit_factor;
            guess->exit_factor = 1;
        } else if (guess->hidden) {
            guess_wait_out_trill(guess, age_s, guess->attack > 0);
        }
    }
    if (keyboard->gathering && now_s - keyboard->attack.onset_s > CHORD_S) {
        keyboard->gathering = false;
        search_attack(search, beam, &keyboard->attack);
    }
}
