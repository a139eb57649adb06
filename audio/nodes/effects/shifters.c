// The frequency shifter, which adds to every frequency, and the harmoniser, which multiplies it.
#include "audio/dsp/phase.h"
#include "audio/kit/sound.h"
#include "audio/nodes/table.h"

enum { HILBERT_SECTIONS = 16, HILBERT_LOWEST_HZ = 20 };

// Two chains of all-pass sections, the even and the odd, whose outputs are a quarter turn apart.
typedef struct Shifter {
    double coefficients[HILBERT_SECTIONS];
    double past[2][HILBERT_SECTIONS + 2]; // each section's input, two frames ago, by parity
    double previous;
    uint32_t parity;
    uint64_t phase;
} Shifter;

// The sections of an elliptic half-band filter, from the theta series of its nome.
static bool create_freqshift(Unit *unit, Setup *setup)
{
    (void)setup;
    Shifter *const self = unit->state;
    const double edge = fmin(0.1, HILBERT_LOWEST_HZ / unit->clock->rate_hz);
    const double modulus = pow(tan(M_PI * (0.25 - edge)), 2);
    const double root = pow(1 - modulus * modulus, 0.25);
    const double seed = (1 - root) / (1 + root) / 2;
    const double nome = seed + 2 * pow(seed, 5) + 15 * pow(seed, 9) + 150 * pow(seed, 13) +
                        1707 * pow(seed, 17) + 20910 * pow(seed, 21);
    for (uint32_t i = 0; i < HILBERT_SECTIONS; ++i) {
        const double angle = M_PI * (i + 1) / (2 * HILBERT_SECTIONS + 1);
        double top = 0;
        double bottom = -0.5;
        for (uint32_t m = 0; m < 12; ++m) {
            top += pow(-1, m) * pow(nome, m * (m + 1)) * sin((2 * m + 1) * angle);
            bottom += pow(-1, m) * pow(nome, m * m) * cos(2 * m * angle);
        }
        const double square = sqrt(nome) * pow(top / bottom, 2);
        const double pole =
            sqrt(fmax(0, (1 - square * modulus) * (1 - square / modulus))) / (1 + square);
        self->coefficients[i] = (1 - pole) / (1 + pole);
    }
    return true;
}

static double run_chain(Shifter *self, uint32_t first, double x)
{
    double *const past = self->past[self->parity];
    uint32_t i = first;
    for (; i < HILBERT_SECTIONS; i += 2) {
        const double y = self->coefficients[i] * (x + past[i + 2]) - past[i];
        past[i] = x;
        x = y;
    }
    past[i] = x;
    return x;
}

static void process_freqshift(Unit *unit, uint32_t frames)
{
    Shifter *const self = unit->state;
    for (uint32_t i = 0; i < frames; ++i) {
        const double x = unit->inputs[0].samples[i];
        const double real = run_chain(self, 0, x) * phase_sine(self->phase + PHASE_QUARTER_TURN);
        const double imaginary = run_chain(self, 1, self->previous) * phase_sine(self->phase);
        unit->outputs[0][i] = (float)(real - imaginary);
        unit->outputs[1][i] = (float)(real + imaginary);
        self->previous = x;
        self->parity ^= 1U;
        self->phase += phase_of_turns(input_at(&unit->inputs[1], i) / unit->clock->rate_hz);
    }
}

static void skip_freqshift(Unit *unit, uint32_t frames)
{
    Shifter *const self = unit->state;
    self->phase += frames * phase_of_turns(unit->inputs[1].value / unit->clock->rate_hz);
}

enum { MAX_SEMITONES = 24, NEAREST_FRAMES = 2 * VARISPEED_SPAN + 2 };

// A head reads the recent past at another speed. Before it runs out of room it jumps, with a
// cross-fade, to where the wave looks most alike, so that a held note keeps its level and pitch.
typedef struct Harmoniser {
    History history;
    const Varispeed *varispeed;
    uint32_t window_frames, fade_frames, fade_left;
    uint32_t table; // of the varispeed
    double semitones, ratio;
    double delay, old_delay; // in frames
} Harmoniser;

static bool create_harmoniser(Unit *unit, Setup *setup)
{
    const uint32_t step = 4 * KERNEL_DOT_STEP;
    const uint32_t window =
        step * (uint32_t)ceil(unit_setting(unit, 0) * unit->clock->rate_hz / step);
    *(Harmoniser *)unit->state =
        (Harmoniser){.history = unit_history(unit, setup, 4 * (window + NEAREST_FRAMES)),
                     .varispeed = varispeed_get(setup),
                     .window_frames = window,
                     .fade_frames = window / 4,
                     .semitones = NAN,
                     .delay = NEAREST_FRAMES + window / 2.0};
    unit->latency_s = (NEAREST_FRAMES + window / 2.0) / unit->clock->rate_hz;
    return true;
}

static float read_head(const Harmoniser *self, const Resampler *table, double delay)
{
    const double whole = ceil(delay);
    const float *const at = history_end(&self->history) - 1 - (uint32_t)whole;
    return self->ratio == 1 && whole == delay
               ? *at
               : resampler_between(table, at + 1 - table->taps / 2, whole - delay);
}

// Tries half a window of jumps from `shortest` on; a positive jump goes further into the past.
static void splice(const Unit *unit, Harmoniser *self, int32_t shortest)
{
    const uint32_t span = self->fade_frames;
    const float *const here = history_end(&self->history) - (uint32_t)self->delay - span;
    const float *there = here - shortest;
    double power = unit->kernels->dot(there, there, span);
    double best = -INFINITY;
    self->old_delay = self->delay;
    for (uint32_t i = 0; i < self->window_frames / 2; ++i) {
        const double likeness = unit->kernels->dot(here, there, span) / sqrt(fabs(power) + 1e-12);
        if (likeness > best) {
            best = likeness;
            self->delay = self->old_delay + (double)(here - there);
        }
        --there;
        power += (double)there[0] * there[0] - (double)there[span] * there[span];
    }
    self->fade_left = span;
}

static void move_heads(const Unit *unit, Harmoniser *self)
{
    const double drift = 1 - self->ratio;
    const double farthest = NEAREST_FRAMES + 2.5 * self->window_frames;
    self->delay = clamp(self->delay + drift, NEAREST_FRAMES, farthest);
    self->old_delay = clamp(self->old_delay + drift, NEAREST_FRAMES, farthest);
    if (self->fade_left > 0) {
        return;
    }
    const double run_out = -drift * self->fade_frames;
    if (drift < 0 && self->delay <= NEAREST_FRAMES + run_out - drift) {
        splice(unit, self, (int32_t)fmax(self->window_frames / 2.0, run_out - drift));
    } else if (drift > 0 && self->delay >= NEAREST_FRAMES + self->window_frames) {
        splice(unit, self, -(int32_t)self->window_frames);
    }
}

static void process_harmoniser(Unit *unit, uint32_t frames)
{
    Harmoniser *const self = unit->state;
    if (has_changed(&self->semitones, unit->inputs[1].value)) {
        self->ratio = exp2(clamp(self->semitones, -MAX_SEMITONES, MAX_SEMITONES) / 12);
        self->table = varispeed_index(self->ratio);
    }
    const Resampler *const table = self->varispeed->tables[self->table];
    for (uint32_t i = 0; i < frames; ++i) {
        history_push_one(&self->history, unit->inputs[0].samples[i]);
        float y = read_head(self, table, self->delay);
        if (self->fade_left > 0) {
            const float share = (float)self->fade_left-- / (float)self->fade_frames;
            y += share * share * (3 - 2 * share) * (read_head(self, table, self->old_delay) - y);
        }
        unit->outputs[0][i] = y;
        move_heads(unit, self);
    }
}

const NodeKind shifter_kinds[] = {
    {"freqshift", .inputs = {{"in"}, {"shift", PORT_PARAMETER, 0, true}},
     .outputs = {{"out"}, {"mirror"}}, .state_bytes = sizeof(Shifter), .create = create_freqshift,
     .process = process_freqshift, .skip = skip_freqshift},
    {"harmoniser", .options = {{"window", OPTION_NUMBER, 0.04, 0.005, 0.2}},
     .inputs = {{"in"}, {"semitones", PORT_CONTROL, 0, true}}, .outputs = {{"out"}},
     .traits = NODE_DEGRADABLE, .state_bytes = sizeof(Harmoniser), .create = create_harmoniser,
     .process = process_harmoniser},
    {NULL}};
