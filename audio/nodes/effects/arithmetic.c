// Nodes without memory: gain, mix and the waveshaper.
#include "audio/nodes/table.h"

__attribute__((noinline)) static void scale_arrays(Unit *unit, uint32_t frames)
{
    const uint32_t width = unit->in_width;
    for (size_t i = 0; i < frames; ++i) {
        unit->kernels->scale(unit->outputs[0] + i * width, unit->inputs[0].samples + i * width,
                             unit->inputs[1].samples[i], width);
    }
    unit->suspect = true;
}

static void process_gain(Unit *unit, uint32_t frames)
{
    const UnitInput *const factor = &unit->inputs[1];
    const float *const in = unit->inputs[0].samples;
    float *const out = unit->outputs[0];
    if (!factor->samples) {
        unit->suspect =
            unit->kernels->scale(out, in, (float)factor->value, frames * unit->in_width);
    } else if (unit->in_width == 1) {
        unit->suspect = unit->kernels->multiply(out, in, factor->samples, frames);
    } else {
        scale_arrays(unit, frames);
    }
}

static void process_mix(Unit *unit, uint32_t frames)
{
    enum { GROUP = 32 };
    const uint32_t count = frames * unit->in_width;
    float *const out = unit->outputs[0];
    const float *group[GROUP];
    uint32_t filled = 0;
    if (unit->input_count == 0) {
        memset(out, 0, count * sizeof(float));
    }
    for (uint32_t i = 0; i < unit->input_count; ++i) {
        group[filled++] = unit->inputs[i].samples;
        if (filled == GROUP || i + 1 == unit->input_count) {
            unit->suspect = unit->kernels->sum(out, group, filled, count);
            group[0] = out;
            filled = 1;
        }
    }
}

enum { CURVE_TANH, CURVE_CLIP, CURVE_FOLD };
static const char *const curves[] = {"tanh", "clip", "fold", NULL};

// The points are spread evenly from -1 to 1.
static double read_points(const NodeArgument *points, double x)
{
    const double place = (clamp(x, -1, 1) + 1) / 2 * (points->number_count - 1);
    const uint32_t at = fewer((uint32_t)place, points->number_count - 2);
    return points->numbers[at] + (points->numbers[at + 1] - points->numbers[at]) * (place - at);
}

static bool declare_waveshaper(Design *design, Setup *setup)
{
    const NodeArgument *const points = design->settings[1].given;
    return !points || points->number_count > 1 ||
           setup_refuse(setup, points->place, "`points` needs at least two numbers");
}

static float read_curve(uint32_t curve, double x)
{
    switch (curve) {
    case CURVE_TANH: return tanhf((float)x);
    case CURVE_CLIP: return (float)clamp(x, -1, 1);
    default: return (float)sin(M_PI / 2 * x);
    }
}

static void process_waveshaper(Unit *unit, uint32_t frames)
{
    const NodeArgument *const points = unit->design->settings[1].given;
    const uint32_t curve = (uint32_t)unit_setting(unit, 0);
    for (uint32_t i = 0; i < frames; ++i) {
        const double x = unit->inputs[0].samples[i] * input_at(&unit->inputs[1], i);
        unit->outputs[0][i] = points ? (float)read_points(points, x) : read_curve(curve, x);
    }
}

const NodeKind arithmetic_kinds[] = {
    {"gain", .inputs = {{"in"}, {"factor", PORT_PARAMETER, 1, true}}, .outputs = {{"out"}},
     .traits = NODE_DEGRADABLE | NODE_MEMORYLESS, .accepts = ANY_SOUND, .process = process_gain},
    {"mix", .inputs = {{"in"}}, .outputs = {{"out"}},
     .traits = NODE_DEGRADABLE | NODE_MEMORYLESS | NODE_VARIADIC, .accepts = ANY_SOUND,
     .process = process_mix},
    {"waveshaper",
     .options = {{"curve", OPTION_TEXT, .choices = curves}, {"points", OPTION_LIST, 0, -1e6, 1e6}},
     .inputs = {{"in"}, {"drive", PORT_PARAMETER, 1}}, .outputs = {{"out"}},
     .traits = NODE_DEGRADABLE, .declare = declare_waveshaper, .process = process_waveshaper},
    {NULL}};
