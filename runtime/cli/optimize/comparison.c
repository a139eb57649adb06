#include "runtime/cli/optimize/comparison.h"

#include <math.h>

// What is left of a chunk without both must still hold a window of the distance.
enum { JOLT_FRAMES = PROFILE_CHUNK_FRAMES / 4, MAX_LAG_FRAMES = PROFILE_CHUNK_FRAMES / 4 };

static Comparison play_side_by_side(Profile *original, Profile *version, double budget_s)
{
    Comparison result = {0};
    Distance *const distance = distance_new(original->settings.rate_hz);
    for (bool was_awake = true;
         engine_clock(original->engine) == 0 || !profile_is_over(original);) {
        const bool awake = profile_should_wake(original, budget_s / 2);
        profile_play(original, PROFILE_CHUNK_FRAMES, awake);
        profile_play(version, PROFILE_CHUNK_FRAMES, awake);
        const uint32_t own_lag = audio_lag_frames(engine_graph(original->engine));
        const uint32_t lag = (uint32_t)fmin(
            fdim(audio_lag_frames(engine_graph(version->engine)), own_lag), MAX_LAG_FRAMES);
        // Both wake with a jolt, which is no fault of the version.
        const uint32_t start = was_awake ? 0 : JOLT_FRAMES;
        for (uint32_t channel = 0; awake && channel < original->settings.output_count; ++channel) {
            distance_add(distance, original->outputs[channel] + start,
                         version->outputs[channel] + start + lag,
                         PROFILE_CHUNK_FRAMES - start - lag);
        }
        if (lag > result.lag_frames) {
            result.lag_frames = lag;
        }
        was_awake = awake;
    }
    result.cost = probe_load(version->probe) / probe_load(original->probe);
    result.distance = distance_value(distance);
    distance_free(distance);
    return result;
}

bool comparison_make(Comparison *comparison, const ProfileOptions *original,
                     const char *version_text, double budget_s, Diagnostics *diagnostics)
{
    ProfileOptions version = *original;
    version.sibling = NULL;
    version.text = version_text;
    Diagnostics unshown = {0};
    Profile profiles[2];
    bool loaded = profile_open(&profiles[0], original, &unshown);
    loaded &= profile_open(&profiles[1], &version, &unshown);
    if (loaded) {
        *comparison = play_side_by_side(&profiles[0], &profiles[1], budget_s);
    } else {
        diagnostics_file_error(diagnostics, original->start.score_path,
                               "the chosen version does not load");
    }
    profile_close(&profiles[0]);
    profile_close(&profiles[1]);
    return loaded;
}
