// The sine, the ring modulator that is built on it, and noise.
#include "audio/dsp/phase.h"
#include "audio/nodes/table.h"
#include "base/random.h"

// The vector kernel steps a 32-bit phase. It is set right from the exact one at every multiple of
// this many frames, which keeps it in tune for ever and does not depend on the cuts.
enum { SYNC_FRAMES = 64 };

typedef struct Sine {
    uint64_t phase, step;
    double frequency_hz;
    uint32_t coarse_phase;
} Sine;

__attribute__((noinline)) static void modulated_sine(const Unit *unit, const float *frequencies,
                                                     float *out, uint32_t frames)
{
    Sine *const self = unit->state;
    const double period_s = 1 / unit->clock->rate_hz;
    uint32_t phases[SYNC_FRAMES + KERNEL_PAD] = {0};
    for (uint32_t done = 0, part = 0; done < frames; done += part) {
        part = fewer(frames - done, SYNC_FRAMES);
        for (uint32_t i = 0; i < part; ++i) {
            phases[i] = (uint32_t)(self->phase >> 32U);
            self->phase += phase_of_turns(frequencies[done + i] * period_s);
        }
        unit->kernels->sine_of(out + done, phases, part);
    }
    self->coarse_phase = (uint32_t)(self->phase >> 32U);
}

static uint32_t coarse_step_of(const Sine *self)
{
    return (uint32_t)((self->step + (1U << 31U)) >> 32U);
}

__attribute__((noinline)) static void sine(const Unit *unit, const Input *frequency, float *out,
                                           uint32_t frames)
{
    Sine *const self = unit->state;
    if (frequency->samples) {
        modulated_sine(unit, frequency->samples, out, frames);
        return;
    }
    if (frequency->value != self->frequency_hz) {
        self->frequency_hz = frequency->value;
        self->step = phase_of_turns(frequency->value / unit->clock->rate_hz);
    }
    const uint32_t coarse_step = coarse_step_of(self);
    uint32_t offset = (uint32_t)unit->clock->first % SYNC_FRAMES;
    for (uint32_t done = 0, part = 0; done < frames; done += part, offset = 0) {
        const uint32_t start = offset == 0 ? (uint32_t)(self->phase >> 32U) : self->coarse_phase;
        part = fewer(frames - done, SYNC_FRAMES - offset);
        self->coarse_phase = start + part * coarse_step;
        self->phase += part * self->step;
        unit->kernels->sine(out + done, start, coarse_step, part);
    }
}

static void process_osc(Unit *unit, uint32_t frames)
{
    Sine *const self = unit->state;
    const Input *const frequency = &unit->inputs[0];
    unit->suspect = false;
    if (frames != SYNC_FRAMES || (uint32_t)unit->clock->first % SYNC_FRAMES != 0 ||
        frequency->samples || frequency->value != self->frequency_hz) {
        sine(unit, frequency, unit->outputs[0], frames);
        return;
    }
    // The same for a whole quantum at a steady pitch, which is most of what a large graph does.
    const uint32_t start = (uint32_t)(self->phase >> 32U);
    self->phase += SYNC_FRAMES * self->step;
    unit->kernels->sine(unit->outputs[0], start, coarse_step_of(self), SYNC_FRAMES);
}

static void process_ringmod(Unit *unit, uint32_t frames)
{
    float *const out = unit->outputs[0];
    sine(unit, &unit->inputs[1], out, frames);
    unit->suspect = unit->kernels->multiply(out, out, unit->inputs[0].samples, frames);
}

enum { PINK_POLES = 7 };

typedef struct Noise {
    Random random;
    bool is_pink;
    double poles[PINK_POLES], lags[PINK_POLES], scale;
} Noise;

// Poles two octaves apart, each with a zero an octave above it, fall by 3 dB an octave.
static double make_pink(Noise *self, double x)
{
    for (uint32_t i = 0; i < PINK_POLES; ++i) {
        const double before = self->lags[i];
        self->lags[i] = x + self->poles[i] * before;
        x = self->lags[i] - self->poles[i] * self->poles[i] * before;
    }
    return x;
}

static void design_pink(Noise *self, double rate_hz)
{
    for (uint32_t i = 0; i < PINK_POLES; ++i) {
        self->poles[i] = exp(-2 * M_PI * 4.5 * pow(4, i) / rate_hz);
    }
    Noise trial = *self;
    double power = 0;
    for (uint32_t i = 0; i <= rate_hz / 10; ++i) {
        power += pow(make_pink(&trial, i == 0), 2) / 3;
    }
    self->scale = 0.2 / sqrt(power);
}

static bool create_noise(Unit *unit, Setup *setup)
{
    Noise *const self = unit->state;
    // Seeded by name, so that adding a node to a score changes no other node's noise.
    self->random.state = setup->options.seed;
    for (const char *letter = unit->design->definition->name; *letter; ++letter) {
        self->random.state = random_bits(&self->random) + (unsigned char)*letter;
    }
    self->is_pink = unit_setting(unit, 0) != 0;
    if (self->is_pink) {
        design_pink(self, unit->clock->rate_hz);
    }
    return true;
}

static void process_noise(Unit *unit, uint32_t frames)
{
    Noise *const self = unit->state;
    for (uint32_t i = 0; i < frames; ++i) {
        const double white = 2 * random_unit(&self->random) - 1;
        unit->outputs[0][i] = (float)(self->is_pink ? self->scale * make_pink(self, white) : white);
    }
}

static const char *const colours[] = {"white", "pink", NULL};

const NodeKind oscillator_kinds[] = {
    {"osc", .inputs = {{"frequency", PORT_PARAMETER, 440, true}}, .outputs = {{"out"}},
     .state_bytes = sizeof(Sine), .process = process_osc},
    {"ringmod", .inputs = {{"in"}, {"frequency", PORT_PARAMETER, 440, true}}, .outputs = {{"out"}},
     .state_bytes = sizeof(Sine), .process = process_ringmod},
    {"noise", .options = {{"colour", OPTION_TEXT, .choices = colours}}, .outputs = {{"out"}},
     .state_bytes = sizeof(Noise), .create = create_noise, .process = process_noise},
    {NULL}};
