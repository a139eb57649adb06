#include "listener/sound/echo.h"

#include "listener/clamp.h"

#include <math.h>
#include <string.h>

// The player only ever adds to the echo, so the room's gain is a low quantile of what the
// microphone holds against what was played.
static const float QUANTILE = 0.32F;
static const float TAIL_QUANTILE = 0.2F;
static const float LOWEST_LOG_GAIN = -16;
static const float GAIN_STEP = 0.25F;
// In readings: the memory, the share that a band takes from the others, and the doubt at the start.
static const float GAIN_MEMORY = 1500;
static const float SHARED = 0.2F;
static const float DOUBT = 3;
// The first readings are of a sound that the room has not yet built up, and come out low.
static const float FIRST_EXCESS = 1.2F;
static const float EXCESS_KEPT = 0.975F;
// Peaks further below the strongest than this are not read.
static const float READ_RANGE = 0.05F;
static const float TAIL_RANGE = 0.02F;
// What the played sound must gain on the microphone's, to be no copy of it.
static const float OWN_RISE = 2;
static const float PRESUMED_SHARE = 0.4F;
// The reverberation times that the two tails stand for.
static const float TAIL_DECAYS_S[ECHO_TAILS] = {0.6F, 2.2F};
// How much of each counts as late.
static const float LATE_SHARES[ECHO_TAILS] = {0.2F, 1};
static const float FIRST_TAIL_GAIN = 0.15F;
static const float MIN_TAIL_GAIN = 0.003F;
static const float MAX_TAIL_GAIN = 2;
static const float TAIL_RATE = 0.02F;
static const float SILENT = 1e-6F;
enum { OWN_FRAMES = 14, TAIL_FRAMES = 400, BAND_BINS = GRID_BINS / ECHO_BANDS };
_Static_assert(ECHO_HISTORY - ECHO_RISE_FRAMES > MAX_ECHO_DELAY_MS / 8 + 2,
               "the history reaches back to when the echo was played");

void echo_init(Echo *echo, Arena *arena, double rate_hz, double tune_hz, uint32_t output_count)
{
    spectrum_init(&echo->played, arena, rate_hz, tune_hz);
    loudspeakers_init(&echo->speakers, arena, &echo->played, output_count);
    echo->excess = FIRST_EXCESS;
    echo->mix = ARENA_NEW(arena, float, echo->played.hop_frames);
    for (uint32_t tail = 0; tail < ECHO_TAILS; ++tail) {
        echo->tail_gains[tail] = FIRST_TAIL_GAIN;
    }
}

void echo_add(Echo *echo, const float *heard, const float *const *outputs, uint32_t frames)
{
    loudspeakers_add(&echo->speakers, heard, outputs, frames);
}

static float strongest_of(const float *grid)
{
    float strongest = 0;
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        strongest = larger(grid[bin], strongest);
    }
    return strongest;
}

static bool is_peak(const float *grid, uint32_t bin, float floor)
{
    return grid[bin] > floor && grid[bin] >= grid[bin - 1] && grid[bin] > grid[bin + 1];
}

static uint32_t gain_step(float heard, float played)
{
    const float step = (logf(heard / played + 1e-20F) - LOWEST_LOG_GAIN) / GAIN_STEP;
    return (uint32_t)fminf(fmaxf(step, 0), ECHO_GAIN_STEPS - 1);
}

// `doubt` counts as so many readings of no echo at all.
static float gain_of(const float counts[ECHO_GAIN_STEPS], float doubt)
{
    float total = doubt;
    for (uint32_t step = 0; step < ECHO_GAIN_STEPS; ++step) {
        total += counts[step];
    }
    float left = QUANTILE * total - doubt;
    for (uint32_t step = 0; step < ECHO_GAIN_STEPS && left > 0; ++step) {
        if (counts[step] >= left) {
            return expf(LOWEST_LOG_GAIN + GAIN_STEP * ((float)step + left / counts[step]));
        }
        left -= counts[step];
    }
    return 0;
}

// An output that amplifies the player rises with the microphone, and says nothing of the room.
static void mark_own_sound(Echo *echo, uint32_t delay_frames)
{
    const float *const played = echo->played.quick.grid;
    float *const before = echo->played_before[echo->frame % ECHO_RISE_FRAMES];
    const uint32_t then = echo->frame - delay_frames;
    const float *const heard = echo->heard[then % ECHO_HISTORY];
    const float *const heard_before = echo->heard[(then - ECHO_RISE_FRAMES) % ECHO_HISTORY];
    const float *const heard_oldest = echo->heard[(then - ECHO_RISE_FRAMES - 1) % ECHO_HISTORY];
    const float floor = READ_RANGE * strongest_of(played);
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        const float least = smaller(heard_before[bin], heard_oldest[bin]);
        const float heard_rise = (heard[bin] + 1e-12F) / (least + 1e-12F);
        const float needed = OWN_RISE * larger(heard_rise, 1);
        if (echo->own_frames[bin]) {
            --echo->own_frames[bin];
        }
        if (played[bin] > floor && played[bin] > needed * before[bin]) {
            echo->own_frames[bin] = OWN_FRAMES;
        }
        before[bin] = played[bin];
    }
}

// Before the delay is known: whatever in the microphone has the shape of the newest sound.
static void presume(const Echo *echo, EchoWindow *window, const float *played, const float *heard)
{
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        if (echo->own_frames[bin] && played[bin] > window->untried[bin]) {
            window->untried[bin] = played[bin];
        }
    }
    const float floor = fmaxf(READ_RANGE * strongest_of(window->untried), SILENT);
    float counts[ECHO_GAIN_STEPS] = {0};
    for (uint32_t bin = 1; bin < GRID_BINS - 1; ++bin) {
        if (is_peak(window->untried, bin, floor)) {
            ++counts[gain_step(heard[bin], window->untried[bin])];
        }
    }
    const float gain = gain_of(counts, 0);
    // If that is not the strongest sound there, the player is, and nothing is presumed.
    const bool leads = gain * strongest_of(window->untried) > PRESUMED_SHARE * strongest_of(heard);
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        window->predicted[bin] = leads ? gain * window->untried[bin] : 0;
    }
}

// Leaves the prediction for a gain of 1.
static void reverberate(const Echo *echo, EchoWindow *window, const float *played)
{
    float rates[ECHO_TAILS];
    for (uint32_t tail = 0; tail < ECHO_TAILS; ++tail) {
        // A reverberation time is a fall of 60 dB, which is 13.8 in the logarithm of power.
        rates[tail] = 13.8F * (float)FRAME_S / TAIL_DECAYS_S[tail];
    }
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        const float direct = played[bin] * played[bin] + 1e-24F;
        float power = direct;
        float late = 0;
        for (size_t tail = 0; tail < ECHO_TAILS; ++tail) {
            const float part = echo->tail_gains[tail] * window->tails[tail][bin];
            power += part;
            late += LATE_SHARES[tail] * part;
            window->tails[tail][bin] += rates[tail] * (direct - window->tails[tail][bin]);
        }
        window->predicted[bin] = sqrtf(power);
        window->late[bin] = sqrtf(late);
    }
}

static void spread_gains(Echo *echo)
{
    float all[ECHO_GAIN_STEPS] = {0};
    for (size_t band = 0; band < ECHO_BANDS; ++band) {
        for (size_t step = 0; step < ECHO_GAIN_STEPS; ++step) {
            all[step] += echo->ratios[band][step];
        }
    }
    float gains[ECHO_BANDS];
    for (size_t band = 0; band < ECHO_BANDS; ++band) {
        float counts[ECHO_GAIN_STEPS];
        for (size_t step = 0; step < ECHO_GAIN_STEPS; ++step) {
            counts[step] = echo->ratios[band][step] + SHARED * all[step];
        }
        gains[band] = gain_of(counts, DOUBT * SHARED);
    }
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        const float place = clamped((float)bin / BAND_BINS - 0.5F, 0, ECHO_BANDS - 1.001F);
        const uint32_t band = (uint32_t)place;
        echo->gains[bin] = gains[band] + (place - (float)band) * (gains[band + 1] - gains[band]);
    }
}

static void learn_gains(Echo *echo, const float *heard)
{
    const float *const played = echo->played.quick.grid;
    const float floor = fmaxf(READ_RANGE * strongest_of(played), SILENT);
    uint32_t count = 0;
    for (uint32_t bin = 1; bin < GRID_BINS - 1; ++bin) {
        if (echo->own_frames[bin] && is_peak(played, bin, floor)) {
            ++echo->ratios[bin / BAND_BINS][gain_step(heard[bin], echo->quick.predicted[bin])];
            ++count;
        }
    }
    if (!count) {
        return;
    }
    const float kept = 1 - (float)count / GAIN_MEMORY;
    for (size_t band = 0; band < ECHO_BANDS; ++band) {
        for (size_t step = 0; step < ECHO_GAIN_STEPS; ++step) {
            echo->ratios[band][step] = kept * echo->ratios[band][step] + 1e-12F;
        }
    }
    spread_gains(echo);
}

// From the peaks that have stopped being played, each tail by its share of the prediction.
static void learn_tails(Echo *echo, const float *heard)
{
    const float *const predicted = echo->quick.predicted;
    const float *const played = echo->played.quick.grid;
    const float floor = fmaxf(TAIL_RANGE * strongest_of(predicted), SILENT);
    float slopes[ECHO_TAILS] = {0};
    float count = 1;
    for (uint32_t bin = 1; bin < GRID_BINS - 1; ++bin) {
        if (predicted[bin] < 2 * played[bin] || !is_peak(predicted, bin, floor)) {
            continue;
        }
        const float error = TAIL_QUANTILE - (float)(heard[bin] < echo->gains[bin] * predicted[bin]);
        for (uint32_t tail = 0; tail < ECHO_TAILS; ++tail) {
            slopes[tail] += error * echo->tail_gains[tail] * echo->quick.tails[tail][bin] /
                            (predicted[bin] * predicted[bin]);
        }
        ++count;
    }
    for (uint32_t tail = 0; tail < ECHO_TAILS; ++tail) {
        const float gain = echo->tail_gains[tail] * expf(TAIL_RATE * slopes[tail] / sqrtf(count));
        echo->tail_gains[tail] = fminf(fmaxf(gain, MIN_TAIL_GAIN), MAX_TAIL_GAIN);
    }
}

static void predict_from_room(Echo *echo, const Spectrum *heard)
{
    reverberate(echo, &echo->fine, echo->played.fine.grid);
    reverberate(echo, &echo->quick, echo->played.quick.grid);
    learn_gains(echo, heard->quick.grid);
    learn_tails(echo, heard->quick.grid);
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        echo->fine.predicted[bin] *= echo->gains[bin] * (1 + echo->excess);
        echo->quick.predicted[bin] *= echo->gains[bin] * (1 + echo->excess);
        echo->fine.late[bin] *= echo->gains[bin];
        echo->quick.late[bin] *= echo->gains[bin];
    }
    echo->excess = echo->excess > 0.01F ? echo->excess * EXCESS_KEPT : 0;
}

static void fall_silent(Echo *echo)
{
    if (echo->active) {
        echo->fine = echo->quick = (EchoWindow){0};
        memset(echo->own_frames, 0, sizeof echo->own_frames);
    }
    echo->active = false;
}

// The frames that were not analysed are needed to tell whether the sound is rising.
static void wake(Echo *echo)
{
    spectrum_clear(&echo->played);
    for (uint32_t back = MAX_MIX_BACK; back > 0; --back) {
        loudspeakers_mix(&echo->speakers, back, echo->mix);
        spectrum_add(&echo->played, echo->mix, echo->played.hop_frames);
        memcpy(echo->played_before[(echo->frame - back) % ECHO_RISE_FRAMES],
               echo->played.quick.grid, sizeof *echo->played_before);
    }
    echo->active = true;
}

void echo_predict(Echo *echo, const Spectrum *heard)
{
    Loudspeakers *const speakers = &echo->speakers;
    memcpy(echo->heard[++echo->frame % ECHO_HISTORY], heard->quick.grid, sizeof *echo->heard);
    loudspeakers_check(speakers);
    const bool audible = speakers->audible_count > 0;
    // What begins under the player's own sound is most likely made of it.
    if (!echo->active && (echo->player_sounds || echo->unpresumed_frames)) {
        echo->unpresumed_frames = speakers->untried_frames;
    }
    const bool presumes = speakers->untried_frames > 0 && !echo->unpresumed_frames;
    echo->unpresumed_frames -= echo->unpresumed_frames > 0;
    if (!(audible ? speakers->silent_frames < TAIL_FRAMES : presumes)) {
        fall_silent(echo);
        return;
    }
    if (!echo->active) {
        wake(echo);
    }
    const uint32_t delay_frames = loudspeakers_mix(speakers, 0, echo->mix);
    spectrum_add(&echo->played, echo->mix, echo->played.hop_frames);
    mark_own_sound(echo, delay_frames);
    if (audible) {
        // The sound that showed the loudspeakers to be audible also gives the first gains.
        for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
            if (echo->quick.untried[bin] > 0) {
                echo->own_frames[bin] = OWN_FRAMES;
            }
            echo->fine.untried[bin] = echo->quick.untried[bin] = 0;
        }
        predict_from_room(echo, heard);
    } else {
        presume(echo, &echo->fine, echo->played.fine.grid, heard->fine.grid);
        presume(echo, &echo->quick, echo->played.quick.grid, heard->quick.grid);
    }
}

float echo_gain(const Echo *echo)
{
    enum { BIN_NEAR_1_KHZ = 188 };
    return echo->active ? echo->gains[BIN_NEAR_1_KHZ] * (1 + echo->excess) : 0;
}
