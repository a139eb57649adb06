#include "listener/sound/separation.h"

#include "listener/clamp.h"

#include <string.h>

// Against the echo's predicted magnitude: the most that is taken out, and the least that is left.
static const float MOST_REMOVED = 4;
static const float MIN_RESIDUE = 0.05F;
// What is left of the part that the canceller has yet to learn, and of the reverberation, which
// mostly outlasts its responses.
static const float UNLEARNED_RESIDUE = 0.75F;
static const float LATE_RESIDUE = 0.6F;
// A room makes each partial louder or softer than its prediction, and a resonant one more so.
static const float ECHO_ALLOWANCE = 1.1F;
static const float TAIL_ALLOWANCE = 2;

void separation_init(Separation *separation, Arena *arena, double rate_hz, double tune_hz,
                     uint32_t output_count)
{
    echo_init(&separation->echo, arena, rate_hz, tune_hz, output_count);
    spectrum_init(&separation->cleaned, arena, rate_hz, tune_hz);
    canceller_init(&separation->canceller, arena, &separation->cleaned, output_count);
}

void separation_tune(Separation *separation, double tune_hz)
{
    spectrum_tune(&separation->echo.played, tune_hz);
    spectrum_tune(&separation->cleaned, tune_hz);
}

static float echo_power(const Echo *echo, const float *heard)
{
    const float *const tails = echo->tail_gains;
    const float allowance = ECHO_ALLOWANCE + TAIL_ALLOWANCE * smaller(tails[0] + tails[1], 1);
    float explained = 0;
    float whole = 1e-24F;
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        const float part = smaller(allowance * echo->quick.predicted[bin], heard[bin]);
        // The low bins overlap, and would count many times.
        explained += (float)bin * part * part;
        whole += (float)bin * heard[bin] * heard[bin];
    }
    return explained / whole;
}

// False if the cleaned spectra would be the microphone's own.
static bool clean(Separation *separation, const Spectrum *heard)
{
    const Echo *const echo = &separation->echo;
    const float *signal =
        canceller_clean(&separation->canceller, &echo->speakers, heard, echo_gain(echo));
    if (signal && !separation->cleaned_frames) {
        spectrum_join(&separation->cleaned, heard);
    }
    if (signal) {
        separation->cleaned_frames = heard->fine.length / heard->hop;
    } else if (separation->cleaned_frames) {
        --separation->cleaned_frames;
        signal = spectrum_latest_signal(heard, heard->hop);
    } else {
        return false;
    }
    spectrum_add_signal(&separation->cleaned, signal);
    return true;
}

static void bound(Window *cleaned, const Window *heard, const EchoWindow *echo)
{
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        const float most = MOST_REMOVED * echo->predicted[bin];
        cleaned->grid[bin] =
            clamped(cleaned->grid[bin], heard->grid[bin] - most, heard->grid[bin] + most);
    }
}

static void find_residue(float *residue, const EchoWindow *echo, const float *shares)
{
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        const float whole = echo->predicted[bin];
        residue[bin] = smaller((MIN_RESIDUE + UNLEARNED_RESIDUE * shares[bin]) * whole +
                                   LATE_RESIDUE * echo->late[bin],
                               whole);
    }
}

void separation_run(Separation *separation, const Spectrum *heard, Separated *separated)
{
    Echo *const echo = &separation->echo;
    Spectrum *const cleaned = &separation->cleaned;
    echo_predict(echo, heard);
    separated->echo_power = echo->active ? echo_power(echo, heard->quick.grid) : 0;
    if (!clean(separation, heard)) {
        separated->spectrum = heard;
        memcpy(separated->fine_echo, echo->fine.predicted, sizeof separated->fine_echo);
        memcpy(separated->quick_echo, echo->quick.predicted, sizeof separated->quick_echo);
        return;
    }
    separated->spectrum = cleaned;
    bound(&cleaned->fine, &heard->fine, &echo->fine);
    bound(&cleaned->quick, &heard->quick, &echo->quick);
    find_residue(separated->fine_echo, &echo->fine, separation->canceller.residues);
    find_residue(separated->quick_echo, &echo->quick, separation->canceller.residues);
}
