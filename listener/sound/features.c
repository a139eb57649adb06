#include "listener/sound/features.h"

#include "listener/sound/quick_log.h"

#include <math.h>

// Levels are natural logarithms of magnitudes: 1 is 8.7 dB.
static const float RANGE = 8;
static const float REFERENCE_FALL = (float)(0.35 * FRAME_S);
static const float MIN_REFERENCE = -15;
static const float SILENT = -30;
static const float ANY_LEVEL_DB = -190;
// aubio's two detectors are costly, so they take turns, each with this many frames at once.
enum { TURN_FRAMES = 2 };

bool features_init(Features *features, const Spectrum *spectrum, bool with_onsets, bool with_pitch)
{
    *features = (Features){.reference = MIN_REFERENCE};
    for (uint32_t i = 0; i < FEATURE_HISTORY; ++i) {
        features->history[i].level = SILENT;
        for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
            features->history[i].fine[bin] = features->history[i].quick[bin] = SILENT;
        }
    }
    for (uint32_t bin = 0; bin < GRID_BINS + 2 * FEATURE_MARGIN; ++bin) {
        for (uint32_t layer = 0; layer < FEATURE_LAYERS; ++layer) {
            features->layers[bin][layer] = -1;
        }
    }
    const uint32_t rate_hz = (uint32_t)spectrum->rate_hz;
    const uint32_t hop = TURN_FRAMES * spectrum->hop;
    const uint32_t scale = rate_hz > 20000 ? 2 : 1;
    if (with_onsets && (features->onset = new_aubio_onset("complex", 512 * scale, hop, rate_hz))) {
        // Without these, the detector's findings would depend on the input level.
        aubio_onset_set_awhitening(features->onset, 0);
        aubio_onset_set_compression(features->onset, 0);
        aubio_onset_set_silence(features->onset, ANY_LEVEL_DB);
    }
    if (with_pitch && (features->pitch = new_aubio_pitch("yinfft", 1024 * scale, hop, rate_hz))) {
        aubio_pitch_set_silence(features->pitch, ANY_LEVEL_DB);
    }
    return (features->onset || !with_onsets) && (features->pitch || !with_pitch);
}

void features_free(Features *features)
{
    if (features->onset) {
        del_aubio_onset(features->onset);
    }
    if (features->pitch) {
        del_aubio_pitch(features->pitch);
    }
}

static const Moment *frames_ago(const Features *features, uint32_t frames)
{
    return &features->history[(features->newest - frames) % FEATURE_HISTORY];
}

float features_softness(const Features *features)
{
    return features->reference - frames_ago(features, 0)->level;
}

static float larger(float a, float b)
{
    return a > b ? a : b;
}

static void run_detectors(Features *features, const Spectrum *spectrum, double tune_hz, Moment *now)
{
    const uint32_t hop = TURN_FRAMES * spectrum->hop;
    const fvec_t frame = {hop, (float *)spectrum_latest_signal(spectrum, hop)};
    const bool onsets_turn = features->newest % TURN_FRAMES == 0;
    float result = 0;
    fvec_t output = {1, &result};
    now->novelty = frames_ago(features, 1)->novelty;
    now->key = frames_ago(features, 1)->key;
    features->onset_trace = larger(features->onset_trace * 0.85F, 1e-6F);
    if (features->onset && onsets_turn) {
        aubio_onset_do(features->onset, &frame, &output);
        features->onset_trace = result > 0 ? 1 : features->onset_trace;
        const float raw = aubio_onset_get_descriptor(features->onset);
        const float novelty = raw > 1e-12F && isfinite(raw) ? raw : 1e-12F;
        features->mean_novelty += 0.03F * TURN_FRAMES * (novelty - features->mean_novelty);
        now->novelty = larger(logf(novelty / features->mean_novelty), -3) / 2;
    }
    if (features->pitch && !onsets_turn) {
        aubio_pitch_do(features->pitch, &frame, &output);
        now->key = result > 20 && result < 8000 ? (float)(69 + 12 * log2(result / tune_hz)) : 0;
    }
}

static float relative(float reference, float level)
{
    return larger(level - reference, -RANGE) * (2 / RANGE) + 1;
}

static void fill_layers(Features *features)
{
    static const uint32_t lags[FEATURE_LAYERS] = {0, 2, 5, 9, 15, 28, 0, 1, 3, 6, 10, 16};
    const float *sources[FEATURE_LAYERS];
    for (uint32_t i = 0; i < FEATURE_LAYERS; ++i) {
        const Moment *const moment = frames_ago(features, lags[i]);
        sources[i] = i < FEATURE_LAYERS / 2 ? moment->fine : moment->quick;
    }
    // Gathering and scaling are apart so that the scaling is vectorised.
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        for (size_t i = 0; i < FEATURE_LAYERS; ++i) {
            features->layers[bin + FEATURE_MARGIN][i] = sources[i][bin];
        }
    }
    const float reference = features->reference;
    for (size_t bin = FEATURE_MARGIN; bin < GRID_BINS + FEATURE_MARGIN; ++bin) {
        for (size_t i = 0; i < FEATURE_LAYERS; ++i) {
            features->layers[bin][i] = relative(reference, features->layers[bin][i]);
        }
    }
}

// A comparison here would be a branch that the processor cannot foresee.
static float rise(float change)
{
    return (change + fabsf(change)) / 2;
}

static void fill_globals(Features *features)
{
    enum { QUICK = FEATURE_LAYERS / 2 };
    float rises[3] = {0};
    float sum = 0;
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        const float *const layers = features->layers[bin + FEATURE_MARGIN];
        rises[0] += rise(layers[QUICK] - layers[QUICK + 2]);
        rises[1] += rise(layers[QUICK + 2] - layers[QUICK + 3]);
        rises[2] += rise(layers[QUICK + 3] - layers[QUICK + 4]);
        sum += layers[0];
    }
    float *const globals = features->globals;
    globals[0] = frames_ago(features, 0)->novelty;
    globals[1] = larger(frames_ago(features, 2)->novelty, frames_ago(features, 3)->novelty);
    globals[2] = larger(frames_ago(features, 5)->novelty, frames_ago(features, 7)->novelty);
    globals[3] = features->onset_trace;
    for (uint32_t i = 0; i < 3; ++i) {
        globals[4 + i] = sqrtf(rises[i] * (4.0F / GRID_BINS));
    }
    globals[7] = relative(features->reference, frames_ago(features, 0)->level);
    globals[8] = relative(features->reference, frames_ago(features, 10)->level);
    globals[9] = sum / GRID_BINS;
}

void features_update(Features *features, const Spectrum *spectrum, double tune_hz)
{
    static const uint32_t pitch_lags[FEATURE_PITCHES] = {0, 3, 8, 16};
    Moment *const now = &features->history[++features->newest % FEATURE_HISTORY];
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        now->fine[bin] = quick_log(spectrum->fine.grid[bin] + 1e-13F);
        now->quick[bin] = quick_log(spectrum->quick.grid[bin] + 1e-13F);
    }
    float level = SILENT;
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        level = larger(level, larger(now->fine[bin], now->quick[bin]));
    }
    now->level = level;
    features->reference =
        larger(larger(features->reference - REFERENCE_FALL, now->level), MIN_REFERENCE);
    run_detectors(features, spectrum, tune_hz, now);
    fill_layers(features);
    fill_globals(features);
    for (uint32_t i = 0; i < FEATURE_PITCHES; ++i) {
        features->keys[i] = frames_ago(features, pitch_lags[i])->key;
    }
}
