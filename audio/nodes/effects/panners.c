// Equal-power panning, between two speakers and around a ring of them.
#include "audio/nodes/table.h"

typedef struct Panner {
    double position, spread;
    float gains[AUDIO_MAX_CHANNELS];
} Panner;

static bool create_panner(Unit *unit, Setup *setup)
{
    (void)setup;
    ((Panner *)unit->state)->position = NAN;
    return true;
}

static void distribute(const Unit *unit, uint32_t frames)
{
    const Panner *const self = unit->state;
    for (uint32_t speaker = 0; speaker < unit->design->signal_output_count; ++speaker) {
        unit->kernels->scale(unit->outputs[speaker], unit->inputs[0].samples, self->gains[speaker],
                             frames);
    }
}

static void process_pan(Unit *unit, uint32_t frames)
{
    Panner *const self = unit->state;
    if (has_changed(&self->position, clamp(unit->inputs[1].value, -1, 1))) {
        self->gains[0] = (float)sin(M_PI / 4 * (1 - self->position));
        self->gains[1] = (float)sin(M_PI / 4 * (1 + self->position));
    }
    distribute(unit, frames);
}

static bool declare_surround(Design *design, Setup *setup)
{
    design_set_signal_outputs(design, setup, (uint32_t)design->settings[0].number);
    return true;
}

// Spreading moves a share of the power from the nearest pair to all speakers alike.
static void process_surround(Unit *unit, uint32_t frames)
{
    Panner *const self = unit->state;
    const uint32_t count = unit->design->signal_output_count;
    const bool moved = has_changed(&self->position, unit->inputs[1].value);
    if (has_changed(&self->spread, clamp(unit->inputs[2].value, 0, 1)) || moved) {
        const double turns = self->position / 360;
        const double place = (turns - floor(turns)) * count;
        const double onward = pow(sin(M_PI / 2 * (place - floor(place))), 2);
        const double pair[] = {1 - onward, onward};
        for (uint32_t i = 0; i < count; ++i) {
            const double power = i < 2 ? pair[i] : 0;
            self->gains[((uint32_t)place + i) % count] =
                (float)sqrt(power + self->spread * (1.0 / count - power));
        }
    }
    distribute(unit, frames);
}

const NodeKind panner_kinds[] = {
    {"pan", .inputs = {{"in"}, {"position", PORT_CONTROL, 0}}, .outputs = {{"left"}, {"right"}},
     .traits = NODE_DEGRADABLE | NODE_MEMORYLESS, .state_bytes = sizeof(Panner),
     .create = create_panner, .process = process_pan},
    {"surround", .options = {{"speakers", OPTION_WHOLE, 4, 2, AUDIO_MAX_CHANNELS, true}},
     .inputs = {{"in"}, {"angle", PORT_CONTROL, 0}, {"spread", PORT_CONTROL, 0}},
     .outputs = {{"out"}}, .traits = NODE_DEGRADABLE | NODE_MEMORYLESS, .declare = declare_surround,
     .state_bytes = sizeof(Panner), .create = create_panner, .process = process_surround},
    {NULL}};
