#include "listener/sound/tuning.h"

#include "listener/clamp.h"

#include <math.h>

// The tuning is a running mean over about this many frames, and over fewer the more the player
// wanders: half as many at this variance.
static const double MEMORY_FRAMES = 600;
static const float WANDERING_VARIANCE = 0.04F;
static const double FIRST_WEIGHT = 20;
static const double FURTHEST_CENTS = 70;
static const double RETUNE_CENTS = 2;
static const float VARIANCE_RATE = 0.004F;
static const float SOUNDING = 0.7F;
// aubio's pitch is believed within this many semitones of the note that is thought to be held.
static const float BELIEVED = 0.9F;

Tuning tuning_start(double nominal_hz)
{
    return (Tuning){.nominal_hz = nominal_hz, .weight = FIRST_WEIGHT};
}

// The magnitude of the peak within 60 cents of `hz`, and how far from it that is; 0 if there is
// none.
static double find_partial(const Spectrum *spectrum, double hz, double *cents)
{
    const float *const magnitudes = spectrum->fine.magnitudes;
    const double centre = hz * spectrum->fine.transform_size / spectrum->rate_hz;
    uint32_t peak = (uint32_t)(centre / 1.035);
    for (uint32_t bin = peak; bin <= (uint32_t)(centre * 1.035) + 1; ++bin) {
        if (magnitudes[bin] > magnitudes[peak]) {
            peak = bin;
        }
    }
    const double below = magnitudes[peak - 1];
    const double top = magnitudes[peak];
    const double above = magnitudes[peak + 1];
    if (below >= top || above >= top) {
        return 0;
    }
    *cents = 1200 * log2((peak + (below - above) / (2 * (below - 2 * top + above))) / centre);
    return fabs(*cents) < 60 ? top : 0;
}

// How far the partials of the step lie from the grid; NAN if none is found.
static double cents_of_partials(const Analysis *analysis, const float *sounding, const Step *step,
                                int32_t shift)
{
    double weight = 0;
    double sum_cents = 0;
    for (const Tone *tone = step->tones; tone < step->tones + step->tone_count; ++tone) {
        if (sounding[shifted_pitch(tone, shift)] < SOUNDING) {
            continue;
        }
        const double hz = analysis->tune_hz * exp2((tone->key + (float)shift - 69) / 12.0);
        for (uint32_t harmonic = 1; harmonic <= 6; ++harmonic) {
            double cents = 0;
            if (harmonic * hz > 200 && harmonic * hz < 3000) {
                const double magnitude =
                    find_partial(analysis->separated.spectrum, harmonic * hz, &cents);
                weight += magnitude;
                sum_cents += magnitude * cents;
            }
        }
    }
    return weight > 0 ? sum_cents / weight : NAN;
}

// The same by aubio's pitch, which keeps up with a wide vibrato and a voice between two semitones.
static double cents_of_line(Tuning *tuning, const Features *features, const Step *step,
                            int32_t shift)
{
    const float apart = features->keys[0] - step->tones[0].key;
    const float error = apart - 12 * rintf(apart / 12);
    if (step->tone_count > 1 || features->keys[0] <= 0 || fabsf(error - (float)shift) > BELIEVED) {
        return NAN;
    }
    tuning->variance += VARIANCE_RATE * (smaller(error * error, 1) - tuning->variance);
    return 100 * (error - (float)shift);
}

void tuning_learn(Tuning *tuning, Analysis *analysis, const float *sounding, const Step *step,
                  int32_t shift, bool alone)
{
    const double line_cents = alone ? cents_of_line(tuning, &analysis->features, step, shift) : NAN;
    const bool wanders = tuning->variance > WANDERING_VARIANCE && !isnan(line_cents);
    const double cents = wanders ? line_cents : cents_of_partials(analysis, sounding, step, shift);
    if (isnan(cents)) {
        return;
    }
    // A note in the next semitone pulls the grid towards it, not away.
    const double pull = clamped((float)cents + 100.0F * (float)shift, -60, 60);
    const double grid_cents = 1200 * log2(analysis->tune_hz / tuning->nominal_hz);
    tuning->weight =
        fmin(tuning->weight + 1, MEMORY_FRAMES / (1 + tuning->variance / WANDERING_VARIANCE));
    tuning->cents += (grid_cents + (wanders ? pull : cents) - tuning->cents) / tuning->weight;
    tuning->cents = fmin(fmax(tuning->cents, -FURTHEST_CENTS), FURTHEST_CENTS);
    if (fabs(tuning->cents - grid_cents) > RETUNE_CENTS) {
        analysis_tune(analysis, tuning->nominal_hz * exp2(tuning->cents / 1200));
    }
}
