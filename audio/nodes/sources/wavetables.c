// Band-limited oscillators. A wave is kept as a stack of tables, each with a third of an octave
// fewer harmonics than the last, and is played from the fullest one that cannot alias.
#include "audio/dsp/cubic.h"
#include "audio/dsp/phase.h"
#include "audio/kit/sound.h"
#include "audio/nodes/table.h"

enum {
    TABLE_BITS = 12,
    TABLE_FRAMES = 1 << TABLE_BITS,
    MAX_HARMONICS = 1024,
    MAX_CYCLE_FRAMES = 65536
};

typedef struct Wave {
    // For each number of harmonics that fits, a table with one sample before and two after it.
    const float *tables[MAX_HARMONICS + 1];
} Wave;

// Harmonic k is the real part of harmonics[k] e^(ik phase).
static Wave *make_wave(Setup *setup, Arena *arena, const double complex *harmonics, uint32_t count)
{
    const Fourier *const fourier = setup_fourier(setup, TABLE_FRAMES);
    Wave *const wave = ARENA_NEW(arena, Wave, 1);
    for (uint32_t top = 0, kept = 0; top <= MAX_HARMONICS; ++top) {
        if (top > 0 && (top > count || (top < kept + kept / 4 && top < count))) {
            wave->tables[top] = wave->tables[top - 1];
            continue;
        }
        kept = top;
        for (uint32_t k = 0; k <= TABLE_FRAMES / 2; ++k) {
            fourier->bins[k] = k > 0 && k <= top ? (float complex)(harmonics[k] / 2) : 0;
        }
        fourier_backward(fourier);
        float *const table = ARENA_NEW(arena, float, TABLE_FRAMES + 3);
        for (uint32_t i = 0; i < TABLE_FRAMES + 3; ++i) {
            table[i] = fourier->samples[(i + TABLE_FRAMES - 1) % TABLE_FRAMES];
        }
        wave->tables[top] = table;
    }
    return wave;
}

static bool declare_classic(Design *design, Setup *setup)
{
    const bool is_triangle = strcmp(design->kind->name, "triangle") == 0;
    Asset *const asset = assets_take(setup->assets, "wave %d", is_triangle);
    if (!asset->thing) {
        double complex harmonics[MAX_HARMONICS + 1];
        for (uint32_t k = 1; k <= MAX_HARMONICS; ++k) {
            harmonics[k] = -I * (is_triangle ? 8 * sin(M_PI / 2 * k) / pow(M_PI * k, 2)
                                             : -2 * cos(M_PI * k) / (M_PI * k));
        }
        asset->thing = make_wave(setup, &asset->arena, harmonics, MAX_HARMONICS);
    }
    design->shared = asset->thing;
    return true;
}

// The cycle may have any length, so this is the Fourier sum itself.
static uint32_t analyse_cycle(const Sound *cycle, double complex *harmonics)
{
    const uint32_t count = fewer(MAX_HARMONICS, (cycle->frames - 1) / 2);
    for (uint32_t k = 1; k <= count; ++k) {
        const double complex turn = cexp(-2 * M_PI * I * k / cycle->frames);
        double complex phasor = 2.0 / cycle->frames;
        for (uint32_t i = 0; i < cycle->frames; ++i, phasor *= turn) {
            harmonics[k] += cycle->channels[0][i] * phasor;
        }
    }
    return count;
}

static bool declare_wavetable(Design *design, Setup *setup)
{
    const NodeArgument *const argument = design->settings[0].given;
    double complex harmonics[MAX_HARMONICS + 1] = {0};
    uint32_t count = fewer(argument->number_count, MAX_HARMONICS);
    for (uint32_t k = 1; k <= count; ++k) {
        harmonics[k] = -I * argument->numbers[k - 1];
    }
    if (argument->text) {
        const Sound *const sound = sound_load(setup, argument);
        if (!sound) {
            return false;
        }
        if (sound->frames > MAX_CYCLE_FRAMES) {
            return setup_refuse(setup, argument->place,
                                "a wavetable is one cycle of at most %d samples; this file has %u",
                                MAX_CYCLE_FRAMES, sound->frames);
        }
        count = analyse_cycle(sound_mono(setup, sound), harmonics);
    }
    design->shared = make_wave(setup, &setup->arena, harmonics, count);
    return true;
}

typedef struct WavePlayer {
    uint64_t phase, step;
    double frequency_hz;
    uint32_t harmonic_count;
    bool is_tuned;
} WavePlayer;

static float read_table(const float *table, uint64_t phase)
{
    const float *const y = table + (phase >> (64U - TABLE_BITS));
    const float x = (float)(uint32_t)(phase >> (32U - TABLE_BITS)) * 0x1p-32F;
    return cubic_between(y[0], y[1], y[2], y[3], x);
}

// Returns the table for that frame.
static const float *tune(const Unit *unit, WavePlayer *self, uint32_t frame)
{
    const Wave *const wave = unit->design->shared;
    if (has_changed(&self->frequency_hz, input_at(&unit->inputs[0], frame)) || !self->is_tuned) {
        const double turns = self->frequency_hz / unit->clock->rate_hz;
        self->step = phase_of_turns(turns);
        self->harmonic_count = (uint32_t)fmin(MAX_HARMONICS, 0.4999 / fmax(fabs(turns), 1e-9));
        self->is_tuned = true;
    }
    return wave->tables[self->harmonic_count];
}

static void process_wave(Unit *unit, uint32_t frames)
{
    WavePlayer *const self = unit->state;
    for (uint32_t i = 0; i < frames; ++i, self->phase += self->step) {
        const float *const table = tune(unit, self, i);
        unit->outputs[0][i] = read_table(table, self->phase);
    }
}

// A pulse is the difference of two saws.
static void process_square(Unit *unit, uint32_t frames)
{
    WavePlayer *const self = unit->state;
    for (uint32_t i = 0; i < frames; ++i, self->phase += self->step) {
        const double width = clamp(input_at(&unit->inputs[1], i), 0, 1);
        const uint64_t rise = self->phase + phase_of_turns(0.5);
        const float *const table = tune(unit, self, i);
        unit->outputs[0][i] = read_table(table, rise - phase_of_turns(width)) -
                              read_table(table, rise) + (float)(2 * width - 1);
    }
}

static void skip_wave(Unit *unit, uint32_t frames)
{
    WavePlayer *const self = unit->state;
    self->phase += frames * phase_of_turns(unit->inputs[0].value / unit->clock->rate_hz);
}

#define FREQUENCY                                                                                  \
    {                                                                                              \
        "frequency", PORT_PARAMETER, 440, true                                                     \
    }
#define PLAYER .outputs = {{"out"}}, .state_bytes = sizeof(WavePlayer), .skip = skip_wave

const NodeKind wavetable_kinds[] = {
    {"saw", .inputs = {FREQUENCY}, PLAYER, .declare = declare_classic, .process = process_wave},
    {"triangle", .inputs = {FREQUENCY}, PLAYER, .declare = declare_classic,
     .process = process_wave},
    {"square", .inputs = {FREQUENCY, {"width", PORT_PARAMETER, 0.5}}, PLAYER,
     .declare = declare_classic, .process = process_square},
    {"wavetable", .options = {{"wave", OPTION_ANY, 0, -1e6, 1e6, true}}, .inputs = {FREQUENCY},
     PLAYER, .declare = declare_wavetable, .process = process_wave},
    {NULL}};
