// Delays of a fraction of a sample: the feedback echo and the chorus.
#include "audio/dsp/cubic.h"
#include "audio/dsp/phase.h"
#include "audio/nodes/table.h"

typedef struct DelayLine {
    History history;
    double longest_frames;
    double damping_hz, damping_share;
    float damped;
    uint64_t phase;
} DelayLine;

static void create_line(Unit *unit, Setup *setup, double longest_s)
{
    const uint32_t frames = (uint32_t)ceil(longest_s * unit->clock->rate_hz) + 8;
    *(DelayLine *)unit->state =
        (DelayLine){.history = unit_history(unit, setup, frames + unit->clock->most_frames),
                    .longest_frames = frames - 3,
                    .damping_hz = NAN};
}

static inline float read_line(const DelayLine *line, double delay_frames)
{
    const double delay = clamp(delay_frames, 2, line->longest_frames);
    const uint32_t whole = (uint32_t)(delay + 1e-9);
    const float *const y = history_end(&line->history) - whole - 2;
    const float x = (float)(delay - whole);
    return x < 1e-9F ? y[2] : cubic_between(y[3], y[2], y[1], y[0], x);
}

enum { ECHO_TIME = 1, ECHO_FEEDBACK, ECHO_DAMPING };

static bool create_echo(Unit *unit, Setup *setup)
{
    create_line(unit, setup, unit_setting(unit, 0));
    return true;
}

static void process_echo(Unit *unit, uint32_t frames)
{
    DelayLine *const self = unit->state;
    const UnitInput *const in = unit->inputs;
    const double rate_hz = unit->clock->rate_hz;
    if (has_changed(&self->damping_hz, in[ECHO_DAMPING].value)) {
        self->damping_share =
            self->damping_hz > 0 ? lag_share(1 / (2 * M_PI * self->damping_hz), rate_hz) : 1;
    }
    for (uint32_t i = 0; i < frames; ++i) {
        const float echo = read_line(self, input_at(&in[ECHO_TIME], i) * rate_hz);
        self->damped += (float)self->damping_share * (echo - self->damped);
        const float feedback = (float)clamp(input_at(&in[ECHO_FEEDBACK], i), -1, 1);
        history_push_one(&self->history, in[0].samples[i] + feedback * self->damped);
        unit->outputs[0][i] = echo;
    }
}

enum { CHORUS_RATE = 1, CHORUS_DEPTH, CHORUS_MIX };

static bool create_chorus(Unit *unit, Setup *setup)
{
    create_line(unit, setup, 2 * unit_setting(unit, 1));
    return true;
}

static void process_chorus(Unit *unit, uint32_t frames)
{
    DelayLine *const self = unit->state;
    const UnitInput *const in = unit->inputs;
    const double rate_hz = unit->clock->rate_hz;
    const uint32_t voices = (uint32_t)unit_setting(unit, 0);
    const uint64_t spacing = UINT64_MAX / voices;
    const double centre_s = unit_setting(unit, 1);
    const double depth_s = clamp(in[CHORUS_DEPTH].value, 0, centre_s);
    const float mix = (float)clamp(in[CHORUS_MIX].value, 0, 1);
    const uint64_t step = phase_of_turns(in[CHORUS_RATE].value / rate_hz);
    for (uint32_t i = 0; i < frames; ++i, self->phase += step) {
        float wet = 0;
        for (uint32_t voice = 0; voice < voices; ++voice) {
            const double swing = phase_sine(self->phase + spacing * voice);
            wet += read_line(self, (centre_s + depth_s * swing) * rate_hz);
        }
        history_push_one(&self->history, in[0].samples[i]);
        unit->outputs[0][i] = (1 - mix) * in[0].samples[i] + mix * wet / (float)voices;
    }
}

static void skip_chorus(Unit *unit, uint32_t frames)
{
    DelayLine *const self = unit->state;
    self->phase += frames * phase_of_turns(unit->inputs[CHORUS_RATE].value / unit->clock->rate_hz);
}

const NodeKind echo_kinds[] = {
    {"echo", .options = {{"longest", OPTION_NUMBER, 2, 0.001, 120}},
     .inputs = {{"in"},
                {"time", PORT_PARAMETER, 0.25},
                {"feedback", PORT_PARAMETER, 0},
                {"damping", PORT_CONTROL, 0}},
     .outputs = {{"out"}}, .traits = NODE_DEGRADABLE, .state_bytes = sizeof(DelayLine),
     .create = create_echo, .process = process_echo},
    {"chorus",
     .options = {{"voices", OPTION_WHOLE, 3, 1, 16}, {"delay", OPTION_NUMBER, 0.02, 0.0001, 1}},
     .inputs = {{"in"},
                {"rate", PORT_CONTROL, 0.6},
                {"depth", PORT_CONTROL, 0.003},
                {"mix", PORT_CONTROL, 0.5}},
     .outputs = {{"out"}}, .traits = NODE_DEGRADABLE, .state_bytes = sizeof(DelayLine),
     .create = create_chorus, .process = process_chorus, .skip = skip_chorus},
    {NULL}};
