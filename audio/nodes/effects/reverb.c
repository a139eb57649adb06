// A reverb: all-pass diffusers into sixteen delay lines, fed back through a Hadamard matrix.
#include "audio/nodes/table.h"

enum { LINES = 16, DIFFUSERS = 4 };
enum { CHANNELS, SIZE };
enum { DECAY = 1, DAMPING };

typedef struct Ring {
    float *samples;
    uint32_t size, at;
} Ring;

typedef struct Reverb {
    Ring lines[LINES], diffusers[DIFFUSERS];
    float gains[LINES], shares[LINES], damped[LINES];
    double decay_s, damping_hz;
} Reverb;

static bool declare_reverb(Design *design, Setup *setup)
{
    design_set_signal_outputs(design, setup, (uint32_t)design->settings[CHANNELS].number);
    return true;
}

// Lengths without a common factor keep the echoes from piling up.
static uint32_t prime_from(uint32_t number)
{
    for (uint32_t divisor = 2; divisor * divisor <= number; ++divisor) {
        if (number % divisor == 0) {
            ++number;
            divisor = 1;
        }
    }
    return number;
}

// Lengths are chosen at the lowest rate of any version, so that all versions have the same
// resonances.
static Ring make_ring(Unit *unit, Setup *setup, double time_s)
{
    const double base_hz = fmin(unit->clock->rate_hz, setup->options.rate_hz / 4);
    const uint32_t size = (uint32_t)lround(prime_from(2 + (uint32_t)(time_s * base_hz)) *
                                           unit->clock->rate_hz / base_hz);
    return (Ring){.samples = unit_memory(unit, setup, size, sizeof(float)), .size = size};
}

static bool create_reverb(Unit *unit, Setup *setup)
{
    Reverb *const self = unit->state;
    const double size = unit_setting(unit, SIZE);
    for (uint32_t i = 0; i < LINES; ++i) {
        self->lines[i] = make_ring(unit, setup, size * 0.019 * pow(4.3, i / (LINES - 1.0)));
    }
    for (uint32_t i = 0; i < DIFFUSERS; ++i) {
        self->diffusers[i] = make_ring(unit, setup, size * 0.0023 * pow(1.73, i));
    }
    self->decay_s = NAN;
    return true;
}

// At the damping frequency, each line's one-pole filter loses as much again as its gain does, so
// the sound there dies in half the time.
static void tune(Reverb *self, double rate_hz)
{
    const double cosine = cos(2 * M_PI * clamp(self->damping_hz / rate_hz, 1e-4, 0.5));
    for (uint32_t i = 0; i < LINES; ++i) {
        const double gain =
            pow(10, -3 * (self->lines[i].size / rate_hz) / clamp(self->decay_s, 0.05, 1000));
        const double middle = (1 - gain * gain * cosine) / (1 - gain * gain);
        self->gains[i] = (float)gain;
        self->shares[i] =
            self->damping_hz > 0 ? (float)(1 - middle + sqrt(middle * middle - 1)) : 1;
    }
}

static void ring_write(Ring *ring, float sample)
{
    ring->samples[ring->at] = sample;
    ring->at = ring->at + 1 == ring->size ? 0 : ring->at + 1;
}

static float diffuse(Reverb *self, float x)
{
    for (Ring *ring = self->diffusers; ring < self->diffusers + DIFFUSERS; ++ring) {
        const float delayed = ring->samples[ring->at];
        const float stored = x + 0.62F * delayed;
        ring_write(ring, stored);
        x = delayed - 0.62F * stored;
    }
    return x;
}

static void hadamard(float *values)
{
#pragma GCC unroll 4
    for (uint32_t stride = 1; stride < LINES; stride *= 2) {
#pragma GCC unroll 16
        for (uint32_t i = 0; i < LINES; ++i) {
            if (!(i & stride)) {
                const float other = values[i + stride];
                values[i + stride] = values[i] - other;
                values[i] += other;
            }
        }
    }
}

static void process_reverb(Unit *unit, uint32_t frames)
{
    // These signs spread the input evenly over the rows of the matrix.
    static const float signs[LINES] = {1, 1, 1, -1, 1, 1, 1, -1, 1, 1, 1, -1, -1, -1, -1, 1};
    Reverb *const self = unit->state;
    const bool decay_moved = has_changed(&self->decay_s, unit->inputs[DECAY].value);
    if (has_changed(&self->damping_hz, unit->inputs[DAMPING].value) || decay_moved) {
        tune(self, unit->clock->rate_hz);
    }
    for (uint32_t frame = 0; frame < frames; ++frame) {
        const float x = diffuse(self, unit->inputs[0].samples[frame]);
        float mixed[LINES];
        for (uint32_t i = 0; i < LINES; ++i) {
            mixed[i] = self->lines[i].samples[self->lines[i].at];
        }
        for (uint32_t i = 0; i < LINES; ++i) {
            self->damped[i] += self->shares[i] * (mixed[i] - self->damped[i]);
            mixed[i] = self->damped[i] * self->gains[i] / 4;
        }
        hadamard(mixed);
        for (uint32_t i = 0; i < LINES; ++i) {
            ring_write(&self->lines[i], mixed[i] + signs[i] * x / 2);
        }
        for (uint32_t channel = 0; channel < unit->design->signal_output_count; ++channel) {
            unit->outputs[channel][frame] = mixed[(channel * 7 + 5) % LINES];
        }
    }
}

const NodeKind reverb_kinds[] = {
    {"reverb",
     .options = {{"channels", OPTION_WHOLE, 2, 1, LINES}, {"size", OPTION_NUMBER, 1, 0.1, 4}},
     .inputs = {{"in"}, {"decay", PORT_CONTROL, 2}, {"damping", PORT_CONTROL, 5000}},
     .outputs = {{"out"}}, .traits = NODE_DEGRADABLE, .declare = declare_reverb,
     .state_bytes = sizeof(Reverb), .create = create_reverb, .process = process_reverb},
    {NULL}};
