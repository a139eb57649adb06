// Recursive filters of one and two poles. Their cut-offs may move at every sample.
#include "audio/nodes/table.h"

typedef enum Response { ONEPOLE, LOWPASS, HIGHPASS, BANDPASS, NOTCH, ALLPASS, RESONATOR } Response;

typedef struct Filter {
    float coefficients[FILTER_COEFFICIENTS], memory[2];
    double frequency_hz, sharpness; // the controls that the coefficients were made for
    Response response;
} Filter;

static bool create_filter(Unit *unit, Setup *setup)
{
    (void)setup;
    *(Filter *)unit->state =
        (Filter){.frequency_hz = NAN, .response = (Response)(unit->design->kind - filter_kinds)};
    return true;
}

static void design_twopole(Filter *self, double rate_hz)
{
    const double warped = tan(M_PI * clamp(self->frequency_hz / rate_hz, 1e-6, 0.499));
    double damping = 1 / clamp(self->sharpness, 0.01, 1e4);
    if (self->response == RESONATOR) {
        const double radius_squared = pow(10, -6 / (clamp(self->sharpness, 1e-4, 100) * rate_hz));
        damping = (1 + warped * warped) * (1 - radius_squared) / (warped * (1 + radius_squared));
    }
    // How much of the input, the band and the lows each response takes.
    const double blends[][3] = {[LOWPASS] = {0, 0, 1},
                                [HIGHPASS] = {1, -damping, -1},
                                [BANDPASS] = {0, damping, 0},
                                [NOTCH] = {1, -damping, 0},
                                [ALLPASS] = {1, -2 * damping, 0},
                                [RESONATOR] = {0, damping, 0}};
    // A sharp band rings at q times its input. Scaled down only afterwards, that would all come out
    // when q is lowered.
    const double entry = self->response >= BANDPASS ? fmin(1, damping) : 1;
    double factor = 1 / (1 + warped * (warped + damping));
    for (uint32_t i = 0; i < 3; ++i) {
        self->coefficients[i] = (float)factor;
        self->coefficients[3 + i] = (float)(blends[self->response][i] / (i > 0 ? entry : 1));
        factor *= warped;
    }
    self->coefficients[6] = (float)entry;
}

static void design(Filter *self, double rate_hz)
{
    if (self->response != ONEPOLE) {
        design_twopole(self, rate_hz);
        return;
    }
    // Derived from the rounded pole, so that a constant passes at exactly its level.
    self->coefficients[1] = (float)exp(-2 * M_PI * fmax(0, self->frequency_hz) / rate_hz);
    self->coefficients[0] = 1 - self->coefficients[1];
}

static inline void tune(const Unit *unit, Filter *self, uint32_t frame)
{
    const double frequency_hz = input_at(&unit->inputs[1], frame);
    const double sharpness = self->response == ONEPOLE ? 0 : input_at(&unit->inputs[2], frame);
    if (frequency_hz != self->frequency_hz || sharpness != self->sharpness) {
        self->frequency_hz = frequency_hz;
        self->sharpness = sharpness;
        design(self, unit->clock->rate_hz);
    }
}

static void process_filter(Unit *unit, uint32_t frames)
{
    Filter *const self = unit->state;
    const float *const in = unit->inputs[0].samples;
    float *const out = unit->outputs[0];
    float memory[2] = {self->memory[0], self->memory[1]};
    for (uint32_t i = 0; i < frames; ++i) {
        float x = in[i];
        tune(unit, self, i);
        if (self->response == ONEPOLE) {
            ONEPOLE_STEP(x, self->coefficients, memory);
        } else {
            TWOPOLE_STEP(float, x, self->coefficients, memory);
        }
        out[i] = x;
    }
    memcpy(self->memory, memory, sizeof memory);
    unit->suspect = true;
}

static inline void run_batch(Unit *const *units, uint32_t count, uint32_t frames, bool two_poles)
{
    FilterBatch batch;
    batch.count = count;
    for (uint32_t lane = 0; lane < KERNEL_BATCH; ++lane) {
        // Spare lanes repeat the last filter, and write what it writes.
        const Unit *const unit = units[fewer(lane, count - 1)];
        Filter *const self = unit->state;
        tune(unit, self, 0);
        batch.inputs[lane] = unit->inputs[0].samples;
        batch.outputs[lane] = unit->outputs[0];
        for (uint32_t i = 0; i < (two_poles ? FILTER_COEFFICIENTS : 2); ++i) {
            batch.coefficients[i][lane] = self->coefficients[i];
        }
        batch.memory[0][lane] = self->memory[0];
        batch.memory[1][lane] = self->memory[1];
    }
    const Kernels *const kernels = units[0]->kernels;
    const bool suspect = (two_poles ? kernels->twopoles : kernels->onepoles)(&batch, frames);
    for (uint32_t lane = 0; lane < count; ++lane) {
        Filter *const self = units[lane]->state;
        self->memory[0] = batch.memory[0][lane];
        self->memory[1] = batch.memory[1][lane];
        units[lane]->suspect = suspect;
    }
}

static void process_onepoles(Unit *const *units, uint32_t count, uint32_t frames)
{
    run_batch(units, count, frames, false);
}

static void process_twopoles(Unit *const *units, uint32_t count, uint32_t frames)
{
    run_batch(units, count, frames, true);
}

#define FILTER(name, batch, ...)                                                                   \
    {                                                                                              \
        name, .inputs = {{"in"}, __VA_ARGS__}, .outputs = {{"out"}}, .traits = NODE_DEGRADABLE,    \
              .state_bytes = sizeof(Filter), .create = create_filter, .process = process_filter,   \
              .process_batch = (batch)                                                             \
    }
#define TWOPOLE(name, frequency, sharpness, initial)                                               \
    FILTER(name, process_twopoles, {frequency, PORT_PARAMETER, 1000, true},                        \
           {sharpness, PORT_PARAMETER, initial})

const NodeKind filter_kinds[] = {
    [ONEPOLE] = FILTER("onepole", process_onepoles, {"cutoff", PORT_PARAMETER, 1000, true}),
    [LOWPASS] = TWOPOLE("lowpass", "cutoff", "q", M_SQRT1_2),
    [HIGHPASS] = TWOPOLE("highpass", "cutoff", "q", M_SQRT1_2),
    [BANDPASS] = TWOPOLE("bandpass", "frequency", "q", 1),
    [NOTCH] = TWOPOLE("notch", "frequency", "q", 1),
    [ALLPASS] = TWOPOLE("allpass", "frequency", "q", M_SQRT1_2),
    [RESONATOR] = TWOPOLE("resonator", "frequency", "decay", 1),
    {NULL}};
