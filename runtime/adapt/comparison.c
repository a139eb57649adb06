#include "runtime/adapt/comparison.h"

#include "runtime/adapt/survey.h"

#include <math.h>
#include <stdlib.h>

// What is left of a chunk without both must still hold a window of the distance.
enum { JOLT_FRAMES = SURVEY_CHUNK_FRAMES / 4, MAX_LAG_FRAMES = SURVEY_CHUNK_FRAMES / 4 };

static Comparison play_side_by_side(Survey *original, Survey *version, double budget_s)
{
    Comparison result = {0};
    Distance *const distance = distance_new(original->run.settings.rate_hz);
    for (bool was_awake = true; original->engine->clock == 0 || !survey_is_over(original);) {
        const bool awake = survey_should_wake(original, budget_s / 2);
        survey_play(original, SURVEY_CHUNK_FRAMES, awake);
        survey_play(version, SURVEY_CHUNK_FRAMES, awake);
        const uint32_t own_lag = audio_lag_frames(original->engine->graph);
        const uint32_t lag =
            (uint32_t)fmin(fdim(audio_lag_frames(version->engine->graph), own_lag), MAX_LAG_FRAMES);
        // Both wake with a jolt, which is no fault of the version.
        const uint32_t start = was_awake ? 0 : JOLT_FRAMES;
        for (uint32_t channel = 0; awake && channel < original->run.settings.output_count;
             ++channel) {
            distance_add(distance, original->outputs[channel] + start,
                         version->outputs[channel] + start + lag,
                         SURVEY_CHUNK_FRAMES - start - lag);
        }
        result.lag_frames = lag > result.lag_frames ? lag : result.lag_frames;
        was_awake = awake;
    }
    result.cost = probe_load(version->probe) / probe_load(original->probe);
    result.distance = distance_value(distance);
    distance_free(distance);
    return result;
}

bool comparison_make(Comparison *comparison, const RunOptions *options, const char *original_text,
                     const char *version_text, double budget_s)
{
    Survey *const surveys = calloc(2, sizeof *surveys);
    const bool has_original =
        survey_open(&surveys[0], (SurveyPlan){options, original_text, .silent = true});
    const bool has_version =
        survey_open(&surveys[1], (SurveyPlan){options, version_text, .silent = true});
    if (has_original && has_version) {
        *comparison = play_side_by_side(&surveys[0], &surveys[1], budget_s);
    } else {
        Diagnostics diagnostics = terminal_diagnostics();
        diagnostics_file_error(&diagnostics, options->score_path,
                               "the chosen version does not load");
    }
    survey_close(&surveys[0]);
    survey_close(&surveys[1]);
    free(surveys);
    return has_original && has_version;
}
