// The host's inputs and outputs, and the declaration that undersamples other nodes.
#include "audio/nodes/table.h"

static uint32_t claim_channel(Design *design, const Setup *setup, uint32_t count)
{
    const uint32_t needed = (uint32_t)design->settings[0].number + 1;
    design->in_rate = design->out_rate = ratio_near(setup->options.rate_hz);
    return needed > count ? needed : count;
}

static bool declare_input(Design *design, Setup *setup)
{
    setup->device.input_count = claim_channel(design, setup, setup->device.input_count);
    design->shared = &setup->device;
    return true;
}

static bool declare_output(Design *design, Setup *setup)
{
    setup->device.output_count = claim_channel(design, setup, setup->device.output_count);
    design->shared = &setup->device;
    return true;
}

// One bad sample from a device must not cost the microphone for the rest of the piece.
static void process_input(Unit *unit, uint32_t frames)
{
    const HostChannels *const device = unit->design->shared;
    const float *const in = device->inputs[(uint32_t)unit_setting(unit, 0)] + device->offset_frames;
    for (uint32_t i = 0; i < frames; ++i) {
        unit->outputs[0][i] = isfinite(in[i]) ? in[i] : 0;
    }
    unit->suspect = false;
}

static void process_output(Unit *unit, uint32_t frames)
{
    const HostChannels *const device = unit->design->shared;
    float *const out = device->outputs[(uint32_t)unit_setting(unit, 0)] + device->offset_frames;
    const float *const in = unit->inputs[0].samples;
    for (uint32_t i = 0; i < frames; ++i) {
        out[i] += in[i];
    }
    unit->suspect = false;
}

const NodeKind device_kinds[] = {
    {"input", .options = {{"channel", OPTION_WHOLE, 0, 0, AUDIO_MAX_CHANNELS - 1}},
     .outputs = {{"out"}}, .traits = NODE_FIXED_RATE, .declare = declare_input,
     .process = process_input},
    {"output", .options = {{"channel", OPTION_WHOLE, 0, 0, AUDIO_MAX_CHANNELS - 1}},
     .inputs = {{"in"}}, .traits = NODE_SINK | NODE_FIXED_RATE, .declare = declare_output,
     .process = process_output},
    {"undersample", .options = {{"factor", OPTION_WHOLE, 2, 1, 4, true}},
     .traits = NODE_OWN_ARGUMENTS},
    {NULL}};
