#include "listener/sound/ear.h"

#include <math.h>

_Static_assert((int)ROUTE_LOWEST_KEY == (int)GRID_LOWEST_KEY &&
                   (int)ROUTE_PITCH_COUNT <= (int)GRID_BINS,
               "a pitch of the route is a bin of the grid");

// The tuning is a running mean over about this many frames, once so many have been heard.
static const double TUNING_MEMORY = 600;
static const double TUNING_PRIOR_WEIGHT = 20;
static const double FURTHEST_CENTS = 70;
static const double RETUNE_CENTS = 2;

bool ear_init(Ear *ear, Arena *arena, const Route *route, const ListenerOptions *options)
{
    ear->route = route;
    ear->network = network_new(arena);
    spectrum_init(&ear->spectrum, arena, options->rate_hz, options->tune_hz);
    ear_tune(ear, options->tune_hz);
    return features_init(&ear->features, &ear->spectrum, !options->without_onsets,
                         !options->without_pitch);
}

void ear_free(Ear *ear)
{
    features_free(&ear->features);
    spectrum_free(&ear->spectrum);
}

uint32_t ear_frames_wanted(const Ear *ear)
{
    return ear->spectrum.hop_frames - ear->spectrum.input_count;
}

bool ear_add(Ear *ear, const float *samples, uint32_t frames)
{
    const bool complete = spectrum_add(&ear->spectrum, samples, frames);
    if (complete) {
        features_update(&ear->features, &ear->spectrum, ear->tune_hz);
    }
    return complete;
}

static float bounded_exp(float x)
{
    return expf(x < -30 ? -30 : x > 30 ? 30 : x);
}

const Percept *ear_perceive(Ear *ear)
{
    // How common each age class is in training, beside the notes that are not struck.
    static const float STRUCK_SHARE = 0.08F;
    const Route *const route = ear->route;
    Percept *const percept = &ear->percept;
    float odds[ROUTE_PITCH_COUNT][NETWORK_OUTPUTS];
    network_run(ear->network, &ear->features, route->pitches, route->pitch_count, odds);
    for (uint32_t i = 0; i < route->pitch_count; ++i) {
        const uint32_t pitch = route->pitches[i];
        const float held = bounded_exp(odds[i][CLASS_HELD] - odds[i][CLASS_OFF]);
        const float unstruck = odds[i][CLASS_OFF] + logf(1 + held);
        float likeliest = -30;
        for (uint32_t age = 0; age < AGE_CLASSES; ++age) {
            const float struck = odds[i][age] - unstruck;
            percept->struck[age][pitch] = struck;
            likeliest = struck > likeliest ? struck : likeliest;
        }
        percept->sounding[pitch] =
            1 - 1 / ((1 + held) * (1 + STRUCK_SHARE * bounded_exp(likeliest)));
    }
    percept->softness = features_softness(&ear->features);
    float sum = 1e-20F;
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        sum += ear->spectrum.fine.grid[bin];
    }
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        percept->spectrum[bin] = ear->spectrum.fine.grid[bin] / sum;
    }
    return percept;
}

void ear_tune(Ear *ear, double nominal_hz)
{
    ear->nominal_hz = ear->tune_hz = nominal_hz;
    ear->cents = 0;
    ear->cents_weight = TUNING_PRIOR_WEIGHT;
    spectrum_tune(&ear->spectrum, nominal_hz);
}

// The magnitude of the peak within 60 cents of `hz`, and how far from it that is; 0 if there is
// none.
static double find_partial(const Spectrum *spectrum, double hz, double *cents)
{
    const float *const magnitudes = spectrum->fine.magnitudes;
    const double centre = hz * spectrum->fine.transform_size / spectrum->rate_hz;
    uint32_t peak = (uint32_t)(centre / 1.035);
    for (uint32_t bin = peak; bin <= (uint32_t)(centre * 1.035) + 1; ++bin) {
        peak = magnitudes[bin] > magnitudes[peak] ? bin : peak;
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

void ear_learn_tuning(Ear *ear, const Step *step)
{
    double weight = 0;
    double sum_cents = 0;
    for (uint32_t i = 0; i < step->tone_count; ++i) {
        const double hz = ear->tune_hz * exp2((step->tones[i].key - 69) / 12.0);
        for (uint32_t harmonic = 1;
             harmonic <= 6 && ear->percept.sounding[step->tones[i].pitch] > 0.7F; ++harmonic) {
            double cents = 0;
            if (harmonic * hz > 200 && harmonic * hz < 3000) {
                const double magnitude = find_partial(&ear->spectrum, harmonic * hz, &cents);
                weight += magnitude;
                sum_cents += magnitude * cents;
            }
        }
    }
    if (weight <= 0) {
        return;
    }
    const double grid_cents = 1200 * log2(ear->tune_hz / ear->nominal_hz);
    ear->cents_weight = fmin(ear->cents_weight + 1, TUNING_MEMORY);
    ear->cents += (grid_cents + sum_cents / weight - ear->cents) / ear->cents_weight;
    ear->cents = fmin(fmax(ear->cents, -FURTHEST_CENTS), FURTHEST_CENTS);
    if (fabs(ear->cents - grid_cents) > RETUNE_CENTS) {
        ear->tune_hz = ear->nominal_hz * exp2(ear->cents / 1200);
        spectrum_tune(&ear->spectrum, ear->tune_hz);
    }
}
