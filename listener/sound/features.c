#include "listener/sound/features.h"

#include "listener/clamp.h"
#include "listener/sound/quick_log.h"

#include <math.h>
#include <string.h>

// Levels are natural logarithms of magnitudes: 1 is 8.7 dB.
static const float RANGE = 8;
static const float REFERENCE_FALL = (float)(0.35 * FRAME_S);
static const float MIN_REFERENCE = -15;
static const float SILENT = -30;
static const float ANY_LEVEL_DB = -190;
// aubio's two detectors are costly, so they take turns, each with this many frames at once.
enum { TURN_FRAMES = 2 };
// The lasting spectrum spans a cycle of vibrato, and ends before the oldest attack that is judged.
enum { LASTING_LAG = 18 };
static const float LASTING_RATE = 0.06F;

static void release(void *thing)
{
    const Features *const features = thing;
    if (features->onset) {
        del_aubio_onset(features->onset);
    }
    if (features->pitch) {
        del_aubio_pitch(features->pitch);
    }
}

bool features_init(Features *features, Arena *arena, const Spectrum *spectrum, bool with_onsets,
                   bool with_pitch)
{
    *features = (Features){.reference = MIN_REFERENCE};
    arena_on_free(arena, release, features);
    for (uint32_t i = 0; i < FEATURE_HISTORY; ++i) {
        features->history[i].level = SILENT;
        for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
            features->history[i].fine[bin] = features->history[i].quick[bin] = SILENT;
            features->lasting[bin] = SILENT;
        }
    }
    for (uint32_t bin = 0; bin < GRID_BINS + 2 * FEATURE_MARGIN; ++bin) {
        for (uint32_t layer = 0; layer < ECHO_LAYER; ++layer) {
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

static const Moment *frames_ago(const Features *features, uint32_t frames)
{
    return &features->history[(features->newest - frames) % FEATURE_HISTORY];
}

float features_softness(const Features *features)
{
    return features->reference - frames_ago(features, 0)->level;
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
        if (result > 0) {
            features->onset_trace = 1;
        }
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
    const float *const sources[FEATURE_LAYERS] = {
        frames_ago(features, 0)->fine,       frames_ago(features, 2)->fine,
        frames_ago(features, 5)->fine,       frames_ago(features, 9)->fine,
        frames_ago(features, 15)->fine,      features->lasting,
        frames_ago(features, 0)->quick,      frames_ago(features, 1)->quick,
        frames_ago(features, 3)->quick,      frames_ago(features, 6)->quick,
        frames_ago(features, 10)->quick,     frames_ago(features, 16)->quick,
        frames_ago(features, 0)->fine_echo,  frames_ago(features, 9)->fine_echo,
        frames_ago(features, 0)->quick_echo, frames_ago(features, 6)->quick_echo};
    float planes[FEATURE_LAYERS][GRID_BINS];
    const float reference = features->reference;
    for (size_t i = 0; i < ECHO_LAYER; ++i) {
        for (size_t bin = 0; bin < GRID_BINS; ++bin) {
            planes[i][bin] = relative(reference, sources[i][bin]);
        }
    }
    for (size_t i = ECHO_LAYER; i < FEATURE_LAYERS; ++i) {
        memcpy(planes[i], sources[i], sizeof *planes);
    }
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        for (size_t i = 0; i < FEATURE_LAYERS; ++i) {
            features->layers[bin + FEATURE_MARGIN][i] = planes[i][bin];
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
    // Consonants and the scrape of a bow show above about 2.5 kHz.
    enum { FIRST_HIGH_BIN = 234 };
    float rises[3] = {0};
    float fall = 0;
    float sum = 0;
    float highs[3] = {0};
    float echo = 0;
    float weight = 1e-6F;
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        const float *const layers = features->layers[bin + FEATURE_MARGIN];
        const float *const quick = layers + QUICK_LAYER;
        rises[0] += rise(quick[0] - quick[2]);
        rises[1] += rise(quick[2] - quick[3]);
        rises[2] += rise(quick[3] - quick[4]);
        fall += rise(quick[4] - quick[0]);
        sum += layers[FINE_LAYER];
        echo += rise(quick[0]) * layers[ECHO_LAYER + 2];
        weight += rise(quick[0]);
        if (bin >= FIRST_HIGH_BIN) {
            highs[0] += quick[0];
            highs[1] += quick[3];
            highs[2] += quick[5];
        }
    }
    float *const globals = features->globals;
    globals[0] = frames_ago(features, 0)->novelty;
    globals[1] = larger(frames_ago(features, 2)->novelty, frames_ago(features, 3)->novelty);
    globals[2] = larger(frames_ago(features, 5)->novelty, frames_ago(features, 7)->novelty);
    globals[3] = features->onset_trace;
    for (uint32_t i = 0; i < 3; ++i) {
        globals[4 + i] = sqrtf(rises[i] * (4.0F / GRID_BINS));
        globals[10 + i] = highs[i] / (GRID_BINS - FIRST_HIGH_BIN);
    }
    globals[7] = relative(features->reference, frames_ago(features, 0)->level);
    globals[8] = relative(features->reference, frames_ago(features, 10)->level);
    globals[9] = sum / GRID_BINS;
    globals[13] = sqrtf(fall * (4.0F / GRID_BINS));
    globals[14] = relative(features->reference, frames_ago(features, 5)->level);
    globals[GLOBAL_ECHO] = 2 * echo / weight;
}

static void fill_echo(float *shares, const float *heard, const float *echo)
{
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        shares[bin] = echo[bin] / (echo[bin] + heard[bin] + 1e-13F);
    }
}

void features_update(Features *features, const Separated *separated, double tune_hz)
{
    const Spectrum *const spectrum = separated->spectrum;
    static const uint32_t pitch_lags[FEATURE_PITCHES] = {0, 2, 6, 12, 22};
    Moment *const now = &features->history[++features->newest % FEATURE_HISTORY];
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        now->fine[bin] = quick_log(spectrum->fine.grid[bin] + 1e-13F);
        now->quick[bin] = quick_log(spectrum->quick.grid[bin] + 1e-13F);
    }
    fill_echo(now->fine_echo, spectrum->fine.grid, separated->fine_echo);
    fill_echo(now->quick_echo, spectrum->quick.grid, separated->quick_echo);
    float level = SILENT;
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        level = larger(level, larger(now->fine[bin], now->quick[bin]));
    }
    now->level = level;
    features->reference =
        larger(larger(features->reference - REFERENCE_FALL, now->level), MIN_REFERENCE);
    const float *const old = frames_ago(features, LASTING_LAG)->fine;
    const float floor = features->reference - RANGE;
    for (size_t bin = 0; bin < GRID_BINS; ++bin) {
        const float before = larger(features->lasting[bin], floor);
        features->lasting[bin] = before + LASTING_RATE * (larger(old[bin], floor) - before);
    }
    run_detectors(features, spectrum, tune_hz, now);
    fill_layers(features);
    fill_globals(features);
    for (uint32_t i = 0; i < FEATURE_PITCHES; ++i) {
        features->keys[i] = frames_ago(features, pitch_lags[i])->key;
    }
}
