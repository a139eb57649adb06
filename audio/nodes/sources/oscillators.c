// The sine, the ring modulator that is built on it, and noise.
#include "audio/dsp/phase.h"
#include "audio/nodes/table.h"
#include "base/random.h"

typedef struct Sine {
    uint64_t phase, step;
    double frequency_hz; // that `step` and `group` were made for
    SineGroup group;
} Sine;

static uint32_t coarse(uint64_t phase)
{
    return (uint32_t)(phase >> 32U);
}

static bool create_sine(Unit *unit, Setup *setup)
{
    (void)setup;
    ((Sine *)unit->state)->frequency_hz = NAN;
    return true;
}

static void modulated_sine(const Unit *unit, const float *frequencies, float *out, uint32_t frames)
{
    Sine *const self = unit->state;
    const double period_s = 1 / unit->clock->rate_hz;
    uint32_t phases[SINE_FRAMES + KERNEL_PAD] = {0};
    for (uint32_t done = 0, part = 0; done < frames; done += part) {
        part = fewer(frames - done, SINE_FRAMES);
        for (uint32_t i = 0; i < part; ++i) {
            phases[i] = coarse(self->phase);
            self->phase += phase_of_turns(frequencies[done + i] * period_s);
        }
        unit->kernels->sine_of(out + done, phases, part);
    }
}

static void tune_sine(const Unit *unit, Sine *self)
{
    uint32_t phases[2][SINE_GROUP_FRAMES];
    self->step = phase_of_turns(self->frequency_hz / unit->clock->rate_hz);
    for (uint32_t i = 0; i < SINE_GROUP_FRAMES; ++i) {
        phases[0][i] = coarse(i * self->step);
        phases[1][i] = coarse(i * self->step + PHASE_QUARTER_TURN);
    }
    unit->kernels->sine_of(self->group.sines, phases[0], SINE_GROUP_FRAMES);
    unit->kernels->sine_of(self->group.cosines, phases[1], SINE_GROUP_FRAMES);
}

// Each stretch begins at a multiple of SINE_FRAMES on the clock, so that the cuts change no bit.
__attribute__((noinline)) static void any_sine(const Unit *unit, const UnitInput *frequency,
                                               float *out, uint32_t frames)
{
    Sine *const self = unit->state;
    if (frequency->samples) {
        modulated_sine(unit, frequency->samples, out, frames);
        return;
    }
    if (has_changed(&self->frequency_hz, frequency->value)) {
        tune_sine(unit, self);
    }
    uint32_t offset = (uint32_t)unit->clock->first % SINE_FRAMES;
    for (uint32_t done = 0, part = 0; done < frames; done += part, offset = 0) {
        float stretch[SINE_FRAMES];
        part = fewer(frames - done, SINE_FRAMES - offset);
        unit->kernels->sine(stretch, &self->group, coarse(self->phase - offset * self->step),
                            coarse(SINE_GROUP_FRAMES * self->step));
        memcpy(out + done, stretch + offset, part * sizeof(float));
        self->phase += part * self->step;
    }
}

// A whole stretch at a steady pitch, which is most of what a large graph does, is made in place.
static inline void sine(const Unit *unit, const UnitInput *frequency, float *out, uint32_t frames)
{
    Sine *const self = unit->state;
    if (frames != SINE_FRAMES || (uint32_t)unit->clock->first % SINE_FRAMES != 0 ||
        frequency->samples || frequency->value != self->frequency_hz) {
        any_sine(unit, frequency, out, frames);
        return;
    }
    const uint32_t start = coarse(self->phase);
    self->phase += SINE_FRAMES * self->step;
    unit->kernels->sine(out, &self->group, start, coarse(SINE_GROUP_FRAMES * self->step));
}

static void process_osc(Unit *unit, uint32_t frames)
{
    unit->suspect = false;
    sine(unit, &unit->inputs[0], unit->outputs[0], frames);
}

static void process_ringmod(Unit *unit, uint32_t frames)
{
    float *const out = unit->outputs[0];
    sine(unit, &unit->inputs[1], out, frames);
    unit->suspect = unit->kernels->multiply(out, out, unit->inputs[0].samples, frames);
}

// The frequency is the last input of both.
static void skip_sine(Unit *unit, uint32_t frames)
{
    const double frequency_hz = unit->inputs[unit->design->input_count - 1].value;
    ((Sine *)unit->state)->phase += frames * phase_of_turns(frequency_hz / unit->clock->rate_hz);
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

static void skip_noise(Unit *unit, uint32_t frames)
{
    random_skip(&((Noise *)unit->state)->random, frames);
}

static const char *const colours[] = {"white", "pink", NULL};

const NodeKind oscillator_kinds[] = {
    {"osc", .inputs = {{"frequency", PORT_PARAMETER, 440, true}}, .outputs = {{"out"}},
     .state_bytes = sizeof(Sine), .create = create_sine, .process = process_osc, .skip = skip_sine},
    {"ringmod", .inputs = {{"in"}, {"frequency", PORT_PARAMETER, 440, true}}, .outputs = {{"out"}},
     .state_bytes = sizeof(Sine), .create = create_sine, .process = process_ringmod,
     .skip = skip_sine},
    {"noise", .options = {{"colour", OPTION_TEXT, .choices = colours}}, .outputs = {{"out"}},
     .state_bytes = sizeof(Noise), .create = create_noise, .process = process_noise,
     .skip = skip_noise},
    {NULL}};
