#include "listener/keyboard.h"
#include "listener/tunable.h"

#include <math.h>

// Likelihoods are against that of a stray note, of this key, within WINDOW_S.
static const double WINDOW_S = 0.008;
static const double CHORD_S = 0.05;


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
        const uint32_t key = fabsf(written - (float)played) < 0.6F ? played : (uint32_t)fminf(roundf(written), 127);
        keys.bits[key / 64] |= UINT64_C(1) << (key % 64U);
    }
    return keys;
}

// Of a chord's later note, this long after its first: close together, or spread.
static double lateness_density(double age_s)
{
    const double spread_s = P(SPREAD, 0.12);
    return (1 - P(SPREADSHARE, 0.15)) * exp(-age_s / P(TIGHT, 0.02)) / P(TIGHT, 0.02) + P(SPREADSHARE, 0.15) * exp(-age_s / spread_s) / spread_s;
}

static void weigh_arrival(const Beam *beam, Guess *guess, uint8_t key)
{
    const Step *const step = beam_step(beam, guess->at.step);
    guess->owed = struck_keys(step, key);
    guess->heard = !guess->hidden;
 if (keys_take(&guess->owed, key)) {
 guess->attack = 1;
        guess->weight *= exp(P(MRIGHT, 9)) / step->struck_count;
    } else {
        bool near = false;
        for (uint32_t i = 0; i < step->struck_count && !near; ++i) {
            const float apart = fabsf(step->tones[i].key - (float)key);
            near = (apart < 2.5F || apart == 12) && keys_take(&guess->owed, (uint8_t)fminf(roundf(step->tones[i].key), 127));
        }
        const double wrong = exp(P(MRIGHT, 9) + (near ? P(MNEAR, -5) : P(MFAR, -8))) / step->struck_count;
        guess->weight *= step->hook ? 0 : step->tolerance * wrong * (guess->in_time + P(MLATE, 0.02));
    }
    guess->owed = step->trill ? (Keys){0} : guess->owed;
    guess->heard &= !step->inner || guess->trail[0].progress != guess->at.progress;
    guess->exit_factor = powf(P(MLEFT, 0.1), (float)keys_count(guess->owed));
}

static void weigh_stay(const Beam *beam, Guess *guess, uint8_t key)
{
    const Step *const step = beam_step(beam, guess->at.step);
    const Step *const before = beam_step(beam, guess->step_before);
    const double age_s = beam->now_s - guess->at.onset_s;
    const double right = exp(P(MRIGHT, 9)) * WINDOW_S;
    if (guess->hidden && step_has_key(before, key)) {
        guess->weight *= 1e-9;
    } else if (step->trill && step_has_key(step, key)) {
        guess->weight *= right * 10 / step->tone_count;
    } else if (keys_take(&guess->owed, key)) {
        // Once the guess has paid for the notes that it lacks, a latecomer earns that back.
        guess->weight *= 1 + right * lateness_density(age_s) / (guess->young ? 1 : P(MLEFT, 0.1)) ;
        guess->exit_factor = guess->young ? powf(P(MLEFT, 0.1), (float)keys_count(guess->owed)) : 1;
    } else if (keys_take(&guess->owed_before, key)) {
        guess->weight *= 1 + right * lateness_density(beam->now_s - guess->trail[0].onset_s) / P(MLEFT, 0.1);
    } else if (age_s < CHORD_S) {
        guess->weight *= P(MSLIP, 10); // a wrong note in a chord, or a finger on two keys
    } else if (step_has_key(step, key)) {
        guess->weight *= P(MAGAIN, 3);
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
            keyboard->attack.pitches[pitch] = logf(P(MLEFT, 0.1));
        }
    }
    const uint32_t pitch = route_pitch_of(key);
    for (uint32_t near = pitch ? pitch - 1 : 0; near <= pitch + 1 && near < ROUTE_PITCH_COUNT; ++near) {
        keyboard->attack.pitches[near] = P(MRIGHT, 9) - 1.5F;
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
            const double missed = step->hook ? 0 : step->inner ? 0.3 : exp(P(MMISSED, -6));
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
