// A reverb: all-pass diffusers into sixteen delay lines, fed back through a Hadamard matrix.
#include "audio/nodes/table.h"

enum { LINES = KERNEL_BATCH, DIFFUSERS = 4, ROW_FRAMES = AUDIO_QUANTUM_FRAMES };
enum { CHANNELS, SIZE };
enum { DECAY = 1, DAMPING };

typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));
typedef float Row[ROW_FRAMES + KERNEL_PAD];

typedef struct ReverbLine {
    float *samples;
    uint32_t size, at;
} ReverbLine;

typedef struct Reverb {
    ReverbLine lines[LINES], diffusers[DIFFUSERS];
    Row *rows;          // a stretch of each line; all reverbs use the same ones in turn
    FilterBatch losses; // of each line, from its row into its row
    double decay_s, damping_hz;
    uint32_t most_frames; // at a time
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
static ReverbLine make_ring(Unit *unit, Setup *setup, double time_s)
{
    const double base_hz = fmin(unit->clock->rate_hz, setup->options.rate_hz / 4);
    const uint32_t size = (uint32_t)lround(prime_from(2 + (uint32_t)(time_s * base_hz)) *
                                           unit->clock->rate_hz / base_hz);
    return (ReverbLine){.samples = unit_memory(unit, setup, size, sizeof(float)), .size = size};
}

static bool create_reverb(Unit *unit, Setup *setup)
{
    Reverb *const self = unit->state;
    const double size = unit_setting(unit, SIZE);
    void **const rows = setup_shared(setup, "reverb rows");
    self->rows = *rows = *rows ? *rows : ARENA_NEW(&setup->hot, Row, LINES);
    for (uint32_t i = 0; i < LINES; ++i) {
        self->losses.inputs[i] = self->losses.outputs[i] = self->rows[i];
        self->lines[i] = make_ring(unit, setup, size * 0.019 * pow(4.3, i / (LINES - 1.0)));
    }
    for (uint32_t i = 0; i < DIFFUSERS; ++i) {
        self->diffusers[i] = make_ring(unit, setup, size * 0.0023 * pow(1.73, i));
    }
    self->most_frames = fewer(ROW_FRAMES, self->diffusers[0].size); // the shortest ring
    self->losses.count = LINES;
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
        const double pole = self->damping_hz > 0 ? middle - sqrt(middle * middle - 1) : 0;
        // The matrix makes the sound four times as loud.
        self->losses.coefficients[0][i] = (float)((1 - pole) * gain / 4);
        self->losses.coefficients[1][i] = (float)pole;
    }
}

// A large graph has more lines than the processor can follow by itself.
static void ring_prefetch(const ReverbLine *ring, uint32_t frames)
{
    enum { CACHE_LINE_FLOATS = 16 };
    for (uint32_t i = ring->at; i < fewer(ring->size, ring->at + frames); i += CACHE_LINE_FLOATS) {
        __builtin_prefetch(ring->samples + i);
    }
}

static void ring_read(const ReverbLine *ring, float *row, uint32_t frames)
{
    const uint32_t part = fewer(frames, ring->size - ring->at);
    memcpy(row, ring->samples + ring->at, part * sizeof(float));
    memcpy(row + part, ring->samples, (frames - part) * sizeof(float));
}

static void ring_write(ReverbLine *ring, const float *row, uint32_t frames)
{
    const uint32_t part = fewer(frames, ring->size - ring->at);
    memcpy(ring->samples + ring->at, row, part * sizeof(float));
    memcpy(ring->samples, row + part, (frames - part) * sizeof(float));
    ring->at = part < frames ? frames - part : ring->at + part;
}

static void diffuse(ReverbLine *ring, float *sound, uint32_t frames)
{
    Row row = {0};
    ring_read(ring, row, frames);
    for (uint32_t i = 0; i < frames; i += 4) {
        const Four delayed = *(Four *)(row + i);
        const Four stored = *(Four *)(sound + i) + 0.62F * delayed;
        *(Four *)(row + i) = stored;
        *(Four *)(sound + i) = delayed - 0.62F * stored;
    }
    ring_write(ring, row, frames);
}

static void hadamard(Row *rows, uint32_t at)
{
    Four values[LINES];
#pragma GCC unroll 16
    for (uint32_t i = 0; i < LINES; ++i) {
        values[i] = *(Four *)(rows[i] + at);
    }
#pragma GCC unroll 4
    for (uint32_t stride = 1; stride < LINES; stride *= 2) {
#pragma GCC unroll 16
        for (uint32_t i = 0; i < LINES; ++i) {
            if (!(i & stride)) {
                const Four other = values[i + stride];
                values[i + stride] = values[i] - other;
                values[i] += other;
            }
        }
    }
#pragma GCC unroll 16
    for (uint32_t i = 0; i < LINES; ++i) {
        *(Four *)(rows[i] + at) = values[i];
    }
}

// No ring is shorter than `frames`, so all that is read was written by an earlier call.
static void reverberate(const Unit *unit, Reverb *self, uint32_t first, uint32_t frames)
{
    // These spread the input evenly over the rows of the matrix.
    static const float signs[LINES] = {1, 1, 1, -1, 1, 1, 1, -1, 1, 1, 1, -1, -1, -1, -1, 1};
    for (uint32_t i = 0; i < LINES; ++i) {
        ring_prefetch(&self->lines[i], frames);
    }
    Row entries[2] = {{0}}; // the diffused sound for the lines of either sign
    memcpy(entries[0], unit->inputs[0].samples + first, frames * sizeof(float));
    for (uint32_t i = 0; i < DIFFUSERS; ++i) {
        diffuse(&self->diffusers[i], entries[0], frames);
    }
    unit->kernels->scale(entries[1], entries[0], 0.5F, frames);
    unit->kernels->scale(entries[0], entries[0], -0.5F, frames);

    Row *const rows = self->rows;
    for (uint32_t i = 0; i < LINES; ++i) {
        ring_read(&self->lines[i], rows[i], frames);
    }
    unit->kernels->onepoles(&self->losses, frames);
    for (uint32_t at = 0; at < frames; at += 4) {
        hadamard(rows, at);
    }
    for (uint32_t channel = 0; channel < unit->design->signal_output_count; ++channel) {
        memcpy(unit->outputs[channel] + first, rows[(channel * 7 + 5) % LINES],
               frames * sizeof(float));
    }
    for (uint32_t i = 0; i < LINES; ++i) {
        unit->kernels->sum(rows[i], (const float *[]){rows[i], entries[signs[i] > 0]}, 2, frames);
        ring_write(&self->lines[i], rows[i], frames);
    }
}

// Tuning costs as much as several samples, which is too much for every step of a curve.
static bool is_near(double tuned, double wanted)
{
    return fabs(tuned - wanted) <= 1e-3 * fabs(wanted);
}

static void process_reverb(Unit *unit, uint32_t frames)
{
    Reverb *const self = unit->state;
    const double decay_s = unit->inputs[DECAY].value;
    const double damping_hz = unit->inputs[DAMPING].value;
    if (!is_near(self->decay_s, decay_s) || !is_near(self->damping_hz, damping_hz)) {
        self->decay_s = decay_s;
        self->damping_hz = damping_hz;
        tune(self, unit->clock->rate_hz);
    }
    for (uint32_t done = 0; done < frames; done += self->most_frames) {
        reverberate(unit, self, done, fewer(frames - done, self->most_frames));
    }
}

const NodeKind reverb_kinds[] = {
    {"reverb",
     .options = {{"channels", OPTION_WHOLE, 2, 1, LINES}, {"size", OPTION_NUMBER, 1, 0.1, 4}},
     .inputs = {{"in"}, {"decay", PORT_CONTROL, 2}, {"damping", PORT_CONTROL, 5000}},
     .outputs = {{"out"}}, .traits = NODE_DEGRADABLE, .declare = declare_reverb,
     .state_bytes = sizeof(Reverb), .create = create_reverb, .process = process_reverb},
    {NULL}};
