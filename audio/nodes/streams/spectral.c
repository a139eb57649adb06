// Nodes on spectra: the freeze, and the phase vocoder's transposition and time stretch. All three
// turn the bins around each peak together, which keeps a partial from sounding hollow.
#include "audio/kit/sound.h"
#include "audio/nodes/table.h"

// A freeze's live memory.
typedef struct Frozen {
    bool is_set;
    struct {
        float complex value;
        double step;
    } bins[];
} Frozen;

typedef struct Spectral {
    uint32_t bin_count;
    float complex *previous;
    double *angles; // for each bin
    bool is_on, wants_capture, was_skipped;
    Frozen *frozen;
    // Of the time stretch.
    float complex *earlier;
    const Sound *sound;
    const Fourier *fourier;
    const float *taper;
    double position;
} Spectral;

typedef struct Partial {
    uint32_t first, peak, end;
} Partial;

static float power_of(float complex bin)
{
    return crealf(bin) * crealf(bin) + cimagf(bin) * cimagf(bin);
}

// Climbs from the end of the last partial to the next peak, and down to the trough after it.
static bool next_partial(Partial *partial, const float complex *bins, uint32_t count)
{
    uint32_t at = partial->first = partial->end;
    while (at + 1 < count && power_of(bins[at + 1]) >= power_of(bins[at])) {
        ++at;
    }
    partial->peak = at;
    while (at + 1 < count && power_of(bins[at + 1]) < power_of(bins[at])) {
        ++at;
    }
    partial->end = at + 1;
    return partial->first < count;
}

static double angle_between(float complex later, float complex earlier)
{
    return carg((double complex)later * conj(earlier));
}

static float complex turn_of(double angle)
{
    return complex_of((float)cos(angle), (float)sin(angle));
}

static bool create_spectral(Unit *unit, Setup *setup)
{
    Spectral *const self = unit->state;
    self->bin_count = unit->out_width / 2;
    self->previous = unit_memory(unit, setup, self->bin_count, sizeof(float complex));
    self->angles = unit_memory(unit, setup, self->bin_count, sizeof(double));
    return true;
}

static bool create_freeze(Unit *unit, Setup *setup)
{
    Spectral *const self = unit->state;
    self->frozen = unit_live_memory(
        unit, setup, sizeof(Frozen) + unit->out_width / 2 * sizeof *self->frozen->bins);
    return create_spectral(unit, setup);
}

// What was frozen when that passage was last played stands for what would have been.
static void skip_freeze(Unit *unit, uint32_t frames)
{
    (void)frames;
    Spectral *const self = unit->state;
    self->is_on = unit->inputs[1].value > 0;
    self->wants_capture = false;
}

static void trigger_freeze(Unit *unit, uint32_t port)
{
    ((Spectral *)unit->state)->wants_capture = unit->inputs[port].value > 0;
    if (unit->time->late_s > 0) {
        skip_freeze(unit, 0);
    }
}

static void capture(Spectral *self, const float complex *bins)
{
    self->frozen->is_set = true;
    for (Partial partial = {0}; next_partial(&partial, bins, self->bin_count);) {
        const double step = angle_between(bins[partial.peak], self->previous[partial.peak]);
        for (uint32_t k = partial.first; k < partial.end; ++k) {
            self->frozen->bins[k].value = bins[k];
            self->frozen->bins[k].step = step;
            self->angles[k] = 0;
        }
    }
}

static void freeze(Unit *unit, const float complex *in, float complex *out)
{
    Spectral *const self = unit->state;
    const bool is_on = unit->inputs[1].value > 0;
    if (is_on && (self->wants_capture || !self->is_on || !self->frozen->is_set)) {
        capture(self, in);
    }
    self->is_on = is_on;
    self->wants_capture = false;
    for (uint32_t k = 0; k < self->bin_count; ++k) {
        out[k] = is_on ? self->frozen->bins[k].value * turn_of(self->angles[k]) : in[k];
        self->angles[k] += self->frozen->bins[k].step;
        self->angles[k] -= fabs(self->angles[k]) > M_PI ? copysign(2 * M_PI, self->angles[k]) : 0;
    }
}

// Moves each partial by whole bins, and turns it a little at every frame to make up the rest.
static void transpose(Unit *unit, const float complex *in, float complex *out)
{
    Spectral *const self = unit->state;
    const Element element = unit->design->in_element;
    const double stretch = exp2(clamp(unit->inputs[1].value, -48, 48) / 12) - 1;
    const double step_per_bin = 2 * M_PI * element.hop_frames / element.size_frames;
    memset(out, 0, self->bin_count * sizeof *out);
    for (Partial partial = {0}; next_partial(&partial, in, self->bin_count);) {
        const double expected = partial.peak * step_per_bin;
        const double step =
            expected +
            remainder(angle_between(in[partial.peak], self->previous[partial.peak]) - expected,
                      2 * M_PI);
        const int64_t shift = llround(stretch * step / step_per_bin);
        const double angle = remainder(self->angles[partial.peak] + stretch * step, 2 * M_PI);
        // The taper is centred half a frame in, so a move by one bin flips the sign.
        const float complex turn = turn_of(angle) * (shift % 2 ? -1.0F : 1.0F);
        for (uint32_t k = partial.first; k < partial.end; ++k) {
            self->angles[k] = angle;
            if (k + shift >= 0 && k + shift < self->bin_count) {
                out[k + shift] += in[k] * turn;
            }
        }
    }
}

static void each_spectrum(Unit *unit, uint32_t frames,
                          void (*transform)(Unit *, const float complex *, float complex *))
{
    const Spectral *const self = unit->state;
    for (size_t i = 0; i < frames; ++i) {
        const float complex *const in =
            (const float complex *)unit->inputs[0].samples + i * self->bin_count;
        transform(unit, in, (float complex *)unit->outputs[0] + i * self->bin_count);
        memcpy(self->previous, in, self->bin_count * sizeof *in);
    }
}

static void process_freeze(Unit *unit, uint32_t frames)
{
    each_spectrum(unit, frames, freeze);
}

static void process_vocoder(Unit *unit, uint32_t frames)
{
    each_spectrum(unit, frames, transpose);
}

enum { STRETCH_TRIGGER, STRETCH_SPEED, STRETCH_START };

static bool declare_stretch(Design *design, Setup *setup)
{
    const uint32_t size = (uint32_t)design->settings[1].number;
    if (size & (size - 1)) {
        return setup_refuse(setup, design_place(design, 1), "`size` must be a power of two");
    }
    const Sound *const sound = sound_load(setup, design->settings[0].given);
    design->shared = sound ? (void *)sound_mono(setup, sound) : NULL;
    return sound != NULL;
}

static void shape_stretch(Design *design)
{
    const uint32_t size = (uint32_t)design->settings[1].number;
    design->in_element = design->out_element =
        (Element){ELEMENT_SPECTRUM, size, size / 4, TAPER_HANN};
}

static bool create_stretch(Unit *unit, Setup *setup)
{
    Spectral *const self = unit->state;
    const Element element = unit->design->out_element;
    float *const taper = ARENA_NEW(&setup->arena, float, element.size_frames);
    for (uint32_t i = 0; i < element.size_frames; ++i) {
        taper[i] = (float)taper_at(element.taper, i, element.size_frames);
    }
    self->taper = taper;
    self->earlier = unit_memory(unit, setup, unit->out_width / 2, sizeof(float complex));
    self->sound =
        sound_at_rate(setup, unit->design->shared, unit->clock->rate_hz * element.hop_frames);
    self->fourier = setup_fourier(setup, element.size_frames);
    unit->latency_s = element.size_frames / 2.0 / self->sound->rate_hz;
    return create_spectral(unit, setup);
}

// False once it has run out of the file.
static bool move_stretch(Unit *unit, uint32_t frames)
{
    Spectral *const self = unit->state;
    const uint32_t hop = unit->design->out_element.hop_frames;
    self->position += (double)frames * hop * clamp(unit->inputs[STRETCH_SPEED].value, -100, 100);
    self->is_on &= self->position >= 0 && self->position <= self->sound->frames + hop;
    return self->is_on;
}

static void skip_stretch(Unit *unit, uint32_t frames)
{
    ((Spectral *)unit->state)->was_skipped = true;
    move_stretch(unit, frames);
}

static void trigger_stretch(Unit *unit, uint32_t port)
{
    Spectral *const self = unit->state;
    self->is_on = unit->inputs[port].value > 0;
    self->position =
        clamp(unit->inputs[STRETCH_START].value * self->sound->rate_hz, 0, self->sound->frames);
    memset(self->previous, 0, self->bin_count * sizeof *self->previous);
    self->was_skipped = unit->time->skips;
    move_stretch(unit, unit_late_frames(unit));
}

static void analyse(const Spectral *self, int64_t centre, float complex *bins)
{
    const int64_t size = self->fourier->size;
    for (int64_t i = 0, at = centre - size / 2; i < size; ++i, ++at) {
        self->fourier->samples[i] =
            at >= 0 && at < self->sound->frames ? self->sound->channels[0][at] * self->taper[i] : 0;
    }
    fourier_forward(self->fourier);
    memcpy(bins, self->fourier->bins, self->bin_count * sizeof *bins);
}

// Each partial goes on from the last output as it does, in the file, from one hop earlier.
static void stretch_frame(Unit *unit, float complex *out)
{
    Spectral *const self = unit->state;
    const uint32_t hop = unit->design->out_element.hop_frames;
    analyse(self, llround(self->position) - hop, self->earlier);
    analyse(self, llround(self->position), out);
    for (Partial partial = {0}; next_partial(&partial, out, self->bin_count);) {
        const float complex last = self->previous[partial.peak];
        const float complex turn =
            last == 0 ? 1 : turn_of(angle_between(last, self->earlier[partial.peak]));
        for (uint32_t k = partial.first; k < partial.end; ++k) {
            self->previous[k] = out[k] *= turn;
        }
    }
    if (!move_stretch(unit, 1)) {
        report_event(&unit->reports[0], 1);
    }
}

static void process_stretch(Unit *unit, uint32_t frames)
{
    Spectral *const self = unit->state;
    self->was_skipped &= unit->time->waits;
    memset(unit->outputs[0], 0, (size_t)frames * unit->out_width * sizeof(float));
    for (size_t i = 0; i < frames && self->is_on && !self->was_skipped; ++i) {
        stretch_frame(unit, (float complex *)unit->outputs[0] + i * self->bin_count);
    }
}

const NodeKind spectral_kinds[] = {
    {"freeze", .inputs = {{"in"}, {"hold", PORT_TRIGGER, 0, true}}, .outputs = {{"out"}},
     .accepts = SPECTRA, .state_bytes = sizeof(Spectral), .create = create_freeze,
     .skip = skip_freeze, .process = process_freeze, .trigger = trigger_freeze},
    {"vocoder", .inputs = {{"in"}, {"semitones", PORT_CONTROL, 0, true}}, .outputs = {{"out"}},
     .accepts = SPECTRA, .state_bytes = sizeof(Spectral), .create = create_spectral,
     .process = process_vocoder},
    {"stretch",
     .options = {{"file", OPTION_TEXT, .required = true}, {"size", OPTION_WHOLE, 2048, 64, 32768}},
     .inputs = {{"trigger", PORT_TRIGGER, 0, true},
                {"speed", PORT_CONTROL, 1},
                {"start", PORT_CONTROL, 0}},
     .outputs = {{"out"}, {"finished", PORT_CONTROL}}, .declare = declare_stretch,
     .shape = shape_stretch, .state_bytes = sizeof(Spectral), .create = create_stretch,
     .process = process_stretch, .trigger = trigger_stretch, .skip = skip_stretch,
     .traits = NODE_STEERED},
    {NULL}};
