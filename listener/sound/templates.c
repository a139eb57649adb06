#include "listener/sound/templates.h"

#include <math.h>
#include <string.h>

enum { HARMONICS = 10, REMEMBERED_STEPS = 2 };
static const float MIN_WIDTH_BINS = 1.1F;
static const float LINGERING_SHARE = 0.22F;
static const float NOISE_SHARE = 0.6F;

// Bell-shaped peaks of falling height. The window makes no peak narrower than about 8 Hz.
static void add_harmonics(float *shape, const Step *step, float share)
{
    for (uint32_t i = 0; i < step->tone_count && !step->unpitched; ++i) {
        const float key = step->tones[i].key;
        const float hz = 440 * exp2f((key - 69) / 12);
        for (uint32_t harmonic = 1; harmonic <= HARMONICS; ++harmonic) {
            const float order = (float)harmonic;
            const float centre = GRID_PER_SEMITONE * (key - GRID_LOWEST_KEY + 12 * log2f(order));
            const float width = fminf(fmaxf(8 * 52 / (hz * order), MIN_WIDTH_BINS), 12);
            const float height = share / ((float)step->tone_count * order * width);
            for (int32_t bin = (int32_t)fmaxf(fminf(centre - 2.5F * width, GRID_BINS), 0);
                 bin < GRID_BINS && (float)bin < centre + 2.5F * width; ++bin) {
                const float distance = ((float)bin - centre) / width;
                shape[bin] += height * expf(-distance * distance / 2);
            }
        }
    }
}

static void make_template(float *shape, const StateGraph *graph, uint32_t step)
{
    memset(shape, 0, GRID_BINS * sizeof *shape);
    add_harmonics(shape, &graph->steps[step], 1);
    // The room and the pedal keep the last notes sounding.
    for (uint32_t back = 1; back <= REMEMBERED_STEPS && back <= step; ++back) {
        add_harmonics(shape, &graph->steps[step - back], LINGERING_SHARE / (float)back);
    }
    float sum = 1e-20F;
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        sum += shape[bin];
    }
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        shape[bin] = logf(NOISE_SHARE + (1 - NOISE_SHARE) * GRID_BINS * shape[bin] / sum);
    }
}

float templates_match(Templates *templates, const StateGraph *graph, uint32_t step,
                      const float spectrum[GRID_BINS])
{
    enum { LANES = 6 };
    _Static_assert(GRID_BINS % LANES == 0, "the lanes divide the grid");
    const uint32_t slot = step % TEMPLATE_SLOTS;
    float *const shape = templates->log_shapes[slot];
    if (templates->owners[slot] != step + 1) {
        templates->owners[slot] = step + 1;
        make_template(shape, graph, step);
    }
    float sums[LANES] = {0};
    for (size_t bin = 0; bin < GRID_BINS; bin += LANES) {
        for (size_t lane = 0; lane < LANES; ++lane) {
            sums[lane] += shape[bin + lane] * spectrum[bin + lane];
        }
    }
    return sums[0] + sums[1] + sums[2] + sums[3] + sums[4] + sums[5];
}
