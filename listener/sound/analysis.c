#include "listener/sound/analysis.h"

bool analysis_init(Analysis *analysis, Arena *arena, const ListenerOptions *options,
                   bool with_percussion)
{
    analysis->tune_hz = options->tune_hz;
    spectrum_init(&analysis->spectrum, arena, options->rate_hz, options->tune_hz);
    analysis->separated.spectrum = &analysis->spectrum;
    if (options->output_count) {
        analysis->separation = ARENA_NEW(arena, Separation, 1);
        separation_init(analysis->separation, arena, options->rate_hz, options->tune_hz,
                        options->output_count);
    }
    if (with_percussion) {
        analysis->percussion = ARENA_NEW(arena, Percussion, 1);
        if (!percussion_init(analysis->percussion, arena, &analysis->spectrum,
                             !options->without_onsets)) {
            return false;
        }
    }
    return features_init(&analysis->features, arena, &analysis->spectrum, !options->without_onsets,
                         !options->without_pitch);
}

void analysis_tune(Analysis *analysis, double tune_hz)
{
    analysis->tune_hz = tune_hz;
    spectrum_tune(&analysis->spectrum, tune_hz);
    if (analysis->separation) {
        separation_tune(analysis->separation, tune_hz);
    }
}

uint32_t analysis_frames_wanted(const Analysis *analysis)
{
    return analysis->spectrum.hop_frames - analysis->spectrum.input_count;
}

bool analysis_add(Analysis *analysis, const float *samples, const float *const *outputs,
                  uint32_t frames)
{
    if (analysis->separation) {
        echo_add(&analysis->separation->echo, samples, outputs, frames);
    }
    if (analysis->percussion) {
        percussion_add(analysis->percussion, samples, frames);
    }
    if (!spectrum_add(&analysis->spectrum, samples, frames)) {
        return false;
    }
    if (analysis->separation) {
        separation_run(analysis->separation, &analysis->spectrum, &analysis->separated);
    }
    features_update(&analysis->features, &analysis->separated, analysis->tune_hz);
    scene_inputs(&analysis->features, analysis->scene_inputs);
    if (analysis->percussion) {
        percussion_inputs(analysis->percussion, &analysis->features, analysis->percussion_inputs);
    }
    return true;
}
