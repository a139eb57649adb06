#include "audio/dsp/predictor.h"

#include <math.h>
#include <string.h>

// Burg's method, whose filters are always stable.
void predictor_fit(Predictor *predictor, const float *end)
{
    double forward[PREDICTOR_PAST_FRAMES];
    double backward[PREDICTOR_PAST_FRAMES];
    *predictor = (Predictor){.limit = 0};
    for (int32_t i = 0; i < PREDICTOR_PAST_FRAMES; ++i) {
        forward[i] = backward[i] = end[i - PREDICTOR_PAST_FRAMES];
        // Not fmax, at which GCC 12 for ARM crashes here.
        if (2 * fabs(forward[i]) > predictor->limit) {
            predictor->limit = 2 * fabs(forward[i]);
        }
    }
    double *const weights = predictor->weights;
    for (int32_t order = 0; order < PREDICTOR_ORDER; ++order) {
        predictor->recent[order] = end[-1 - order];
        double cross = 0;
        // The floor keeps the higher orders from fitting the rounding noise of a pure tone.
        double power = 1e-30 + 1e-9 * predictor->limit * predictor->limit;
        for (int32_t i = order + 1; i < PREDICTOR_PAST_FRAMES; ++i) {
            cross += forward[i] * backward[i - 1];
            power += forward[i] * forward[i] + backward[i - 1] * backward[i - 1];
        }
        const double reflection = 2 * cross / power;
        for (int32_t i = PREDICTOR_PAST_FRAMES - 1; i > order; --i) {
            backward[i] = backward[i - 1] - reflection * forward[i];
            forward[i] -= reflection * backward[i - 1];
        }
        double earlier[PREDICTOR_ORDER];
        memcpy(earlier, weights, sizeof earlier);
        for (int32_t i = 0; i < order; ++i) {
            weights[i] -= reflection * earlier[order - 1 - i];
        }
        weights[order] = reflection;
    }
}

float predictor_next(Predictor *predictor)
{
    double next = 0;
    for (int32_t i = PREDICTOR_ORDER - 1; i >= 0; --i) {
        next += predictor->weights[i] * predictor->recent[i];
        predictor->recent[i] = i > 0 ? predictor->recent[i - 1] : next;
    }
    return (float)fmax(-predictor->limit, fmin(predictor->limit, next));
}
