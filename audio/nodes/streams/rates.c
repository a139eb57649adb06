// Adapters that move a stream in time or change its rate: delay, resample, decimate and expand.
#include "audio/nodes/table.h"

enum { MAX_DELAY_FLOATS = 1 << 28, STEEPEST_RESAMPLING = 1024 };

// Writing and reading keep their own places, so either may run first.
typedef struct Delay {
    float *ring;
    uint32_t size, write_at, read_at; // in floats
} Delay;

static bool declare_delay(Design *design, Setup *setup)
{
    return !design->settings[0].given != !design->settings[1].given ||
           setup_refuse(setup, design->definition->place,
                        "dsp::delay needs one length: a time, or `samples = N`");
}

static bool create_delay(Unit *unit, Setup *setup)
{
    const double rate_hz = unit->clock->rate_hz;
    const double frames = unit_setting(unit, 1) + round(unit_setting(unit, 0) * rate_hz);
    const double floats = (frames + unit->clock->most_frames) * unit->in_width;
    unit->latency_s = frames / rate_hz;
    if (unit->latency_s * setup->options.rate_hz < 1 - 1e-6 || floats > MAX_DELAY_FLOATS) {
        return setup_refuse(setup, unit->design->definition->place,
                            "a delay must last at least one sample of the engine, and hold at most "
                            "2^28 numbers");
    }
    *(Delay *)unit->state = (Delay){.ring = unit_memory(unit, setup, (size_t)floats, sizeof(float)),
                                    .size = (uint32_t)floats,
                                    .write_at = (uint32_t)frames * unit->in_width};
    return true;
}

static void intake_delay(Unit *unit, uint32_t frames)
{
    Delay *const self = unit->state;
    const uint32_t count = frames * unit->in_width;
    const uint32_t part = fewer(count, self->size - self->write_at);
    memcpy(self->ring + self->write_at, unit->inputs[0].samples, part * sizeof(float));
    memcpy(self->ring, unit->inputs[0].samples + part, (count - part) * sizeof(float));
    self->write_at = (self->write_at + count) % self->size;
}

static void process_delay(Unit *unit, uint32_t frames)
{
    Delay *const self = unit->state;
    const uint32_t count = frames * unit->in_width;
    const uint32_t part = fewer(count, self->size - self->read_at);
    memcpy(unit->outputs[0], self->ring + self->read_at, part * sizeof(float));
    memcpy(unit->outputs[0] + part, self->ring, (count - part) * sizeof(float));
    self->read_at = (self->read_at + count) % self->size;
}

typedef struct Converter {
    History history;
    const Resampler *resampler; // NULL if the rates are equal
} Converter;

static bool declare_resample(Design *design, Setup *setup)
{
    (void)setup;
    design->out_per_in = (Ratio){0, 1};
    design->out_rate = ratio_near(design->settings[0].number);
    return true;
}

static bool create_resample(Unit *unit, Setup *setup)
{
    Converter *const self = unit->state;
    const Ratio ratio =
        ratio_over(unit->out_clock->per_engine_frame, unit->clock->per_engine_frame);
    if (ratio_value(ratio) * STEEPEST_RESAMPLING < 1) {
        return setup_refuse(
            setup, unit->design->definition->place,
            "dsp::resample can lower a rate at most %d times, not from %.9g to %.9g "
            "Hz; use two of them",
            STEEPEST_RESAMPLING, unit->clock->rate_hz, unit->out_clock->rate_hz);
    }
    if (ratio.top != ratio.bottom) {
        self->resampler = setup_resampler(setup, ratio, RESAMPLER_FINE);
        self->history =
            unit_history(unit, setup, self->resampler->taps + unit->clock->most_frames + 1);
        unit->latency_s = self->resampler->taps / 2.0 / unit->clock->rate_hz;
    }
    return true;
}

static void process_resample(Unit *unit, uint32_t frames)
{
    Converter *const self = unit->state;
    if (!self->resampler) {
        memcpy(unit->outputs[0], unit->inputs[0].samples, frames * sizeof(float));
        return;
    }
    history_push(&self->history, unit->inputs[0].samples, frames);
    resampler_read(self->resampler, history_end(&self->history), unit->clock->first + frames,
                   unit->out_clock->first, unit->outputs[0], unit->out_clock->frames);
}

static void shape_decimate(Design *design)
{
    const uint32_t factor = (uint32_t)design->settings[0].number;
    design->out_per_in = (Ratio){1, factor};
}

static void process_decimate(Unit *unit, uint32_t frames)
{
    (void)frames;
    const int64_t factor = (int64_t)unit_setting(unit, 0);
    const size_t width = unit->in_width;
    for (uint32_t i = 0; i < unit->out_clock->frames; ++i) {
        const size_t at = (size_t)((unit->out_clock->first + i) * factor - unit->clock->first);
        memcpy(unit->outputs[0] + i * width, unit->inputs[0].samples + at * width,
               width * sizeof(float));
    }
}

static void shape_expand(Design *design)
{
    design->out_per_in = (Ratio){(uint32_t)design->settings[0].number, 1};
}

static void shape_split(Design *design)
{
    const uint32_t size = design->in_element.size_frames;
    const uint32_t parts = design->settings[0].given ? (uint32_t)design->settings[0].number : size;
    const uint32_t width = size / parts;
    design->out_per_in = (Ratio){parts, 1};
    design->out_element =
        width > 1 ? (Element){ELEMENT_ARRAY, width, width, TAPER_RECTANGLE} : (Element){0};
}

static bool create_holder(Unit *unit, Setup *setup)
{
    *(float **)unit->state = unit_memory(unit, setup, unit->in_width, sizeof(float));
    return true;
}

static bool create_split(Unit *unit, Setup *setup)
{
    const uint32_t parts = unit->design->out_per_in.top;
    return unit->in_width % parts == 0
               ? create_holder(unit, setup)
               : setup_refuse(setup, design_place(unit->design, 0),
                              "arrays of %u cannot be split into %u equal parts", unit->in_width,
                              parts);
}

// Each input frame lasts for several output frames, which repeat it or take its parts in turn.
static void process_holder(Unit *unit, uint32_t frames)
{
    (void)frames;
    float *const held = *(float **)unit->state;
    const float *in = unit->inputs[0].samples;
    const uint32_t parts = unit->design->out_per_in.top;
    const size_t width = unit->out_width;
    const size_t stride = width == unit->in_width ? 0 : width;
    uint32_t part = (uint32_t)(unit->out_clock->first % parts);
    for (uint32_t i = 0; i < unit->out_clock->frames; ++i) {
        if (part == 0) {
            memcpy(held, in, unit->in_width * sizeof(float));
            in += unit->in_width;
        }
        memcpy(unit->outputs[0] + i * width, held + part * stride, width * sizeof(float));
        part = part + 1 == parts ? 0 : part + 1;
    }
}

#define FACTOR .options = {{"factor", OPTION_WHOLE, 2, 1, 65536, true}}
#define IN_AND_OUT .inputs = {{"in"}}, .outputs = {{"out"}}

const NodeKind rate_kinds[] = {
    {"delay", .options = {{"time", OPTION_NUMBER, 0, 0, 600}, {"samples", OPTION_WHOLE, 0, 1, 1e8}},
     IN_AND_OUT, .traits = NODE_FIXED_RATE, .accepts = ANY_SOUND, .declare = declare_delay,
     .state_bytes = sizeof(Delay), .create = create_delay, .process = process_delay,
     .intake = intake_delay},
    {"resample", .options = {{"rate", OPTION_NUMBER, 0, 1, 768000}}, IN_AND_OUT,
     .declare = declare_resample, .state_bytes = sizeof(Converter), .create = create_resample,
     .process = process_resample},
    {"decimate", FACTOR, IN_AND_OUT, .traits = NODE_FIXED_RATE, .accepts = ANY_SOUND,
     .shape = shape_decimate, .process = process_decimate},
    {"expand", FACTOR, IN_AND_OUT, .traits = NODE_FIXED_RATE, .accepts = ANY_SOUND,
     .shape = shape_expand, .state_bytes = sizeof(float *), .create = create_holder,
     .process = process_holder},
    {"split", .options = {{"parts", OPTION_WHOLE, 0, 1, 65536}}, IN_AND_OUT, .accepts = ARRAYS,
     .shape = shape_split, .state_bytes = sizeof(float *), .create = create_split,
     .process = process_holder},
    {NULL}};
