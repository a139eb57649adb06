// Cuts sound into arrays and spectra, and puts it together again. Frame k ends with sample k * hop,
// and is laid down from that same sample on, so the round trip is late by one less than the size.
#include "audio/nodes/table.h"

enum { MAX_FRAME_SIZE = 65536 };
enum { SIZE, HOP, TAPER };

typedef struct Framer {
    History history;
    const float *weights;   // NULL for a rectangle
    const Fourier *fourier; // NULL unless the frames are spectra
    float *pending;         // a ring of the samples still being added to
    uint32_t at;
} Framer;

static const char *const tapers[] = {"rectangle", "hann", "hamming", "blackman", NULL};

static void shape_window(Design *design)
{
    const Setting *const settings = design->settings;
    const uint32_t size = (uint32_t)settings[SIZE].number;
    const uint32_t hop = settings[HOP].given ? (uint32_t)settings[HOP].number : (size + 3) / 4;
    design->out_element = (Element){ELEMENT_ARRAY, size, hop, (Taper)settings[TAPER].number};
    design->out_per_in = (Ratio){1, hop};
}

static void shape_fuse(Design *design)
{
    const uint32_t count = (uint32_t)design->settings[0].number;
    const uint32_t size =
        (uint32_t)fmin((double)count * element_width(design->in_element), MAX_FRAME_SIZE + 1);
    design->out_element = (Element){ELEMENT_ARRAY, size, size, TAPER_RECTANGLE};
    design->out_per_in = (Ratio){1, count};
}

static void shape_fft(Design *design)
{
    if (design->in_element.kind == ELEMENT_NUMBER) {
        shape_window(design);
    }
    design->out_element.kind = ELEMENT_SPECTRUM;
}

static bool prepare_fourier(const Unit *unit, Setup *setup, Element element)
{
    const uint32_t size = element.size_frames;
    if (element.kind != ELEMENT_SPECTRUM) {
        return true;
    }
    if (size < 4 || size & (size - 1)) {
        return setup_refuse(setup, design_place(unit->design, SIZE),
                            "the size of a Fourier transform must be a power of two from 4, not %u",
                            size);
    }
    ((Framer *)unit->state)->fourier = setup_fourier(setup, size);
    return true;
}

static bool create_cutter(Unit *unit, Setup *setup)
{
    Framer *const self = unit->state;
    const Design *const design = unit->design;
    const Element element = design->out_element;
    const uint32_t size = element.size_frames;
    if (size > MAX_FRAME_SIZE) {
        return setup_refuse(setup, design_place(design, 0), "an array may hold at most %d numbers",
                            MAX_FRAME_SIZE);
    }
    if (design->in_element.kind == ELEMENT_ARRAY && element.kind == ELEMENT_SPECTRUM &&
        design->settings[SIZE].given && design->settings[SIZE].number != size) {
        return setup_refuse(setup, design_place(design, SIZE),
                            "its input is already cut into arrays of %u; leave the size out", size);
    }
    self->history = unit_history(unit, setup, size + unit->clock->most_frames * unit->in_width);
    if (design->in_element.kind == ELEMENT_NUMBER && element.taper != TAPER_RECTANGLE) {
        float *const weights = ARENA_NEW(&setup->arena, float, size);
        for (uint32_t i = 0; i < size; ++i) {
            weights[i] = (float)taper_at(element.taper, i, size);
        }
        self->weights = weights;
    }
    unit->latency_s = ((double)size / unit->in_width - 1) / unit->clock->rate_hz;
    return prepare_fourier(unit, setup, element);
}

static void process_cutter(Unit *unit, uint32_t frames)
{
    Framer *const self = unit->state;
    const uint32_t size = unit->design->out_element.size_frames;
    const int64_t hop = unit->design->out_per_in.bottom;
    history_push(&self->history, unit->inputs[0].samples, frames * unit->in_width);
    for (uint32_t frame = 0; frame < unit->out_clock->frames; ++frame) {
        const int64_t newer =
            unit->clock->first + frames - 1 - (unit->out_clock->first + frame) * hop;
        const float *const in = history_end(&self->history) - newer * unit->in_width - size;
        float *const out = unit->outputs[0] + (size_t)frame * unit->out_width;
        float *const cut = self->fourier ? self->fourier->samples : out;
        for (uint32_t i = 0; i < size; ++i) {
            cut[i] = self->weights ? in[i] * self->weights[i] : in[i];
        }
        if (self->fourier) {
            fourier_forward(self->fourier);
            memcpy(out, self->fourier->bins, unit->out_width * sizeof(float));
        }
    }
}

static void shape_joiner(Design *design)
{
    design->out_element = (Element){0};
    design->out_per_in = (Ratio){design->in_element.hop_frames, 1};
}

// Tapers again, and divides by the sum of the squared tapers that overlap there.
static bool create_joiner(Unit *unit, Setup *setup)
{
    Framer *const self = unit->state;
    const Element element = unit->design->in_element;
    const uint32_t size = element.size_frames;
    const uint32_t hop = element.hop_frames;
    float *const weights = ARENA_NEW(&setup->arena, float, size);
    for (uint32_t start = 0; start < hop; ++start) {
        double power = 0;
        for (uint32_t i = start; i < size; i += hop) {
            power += pow(taper_at(element.taper, i, size), 2);
        }
        if (power < 1e-3) {
            return setup_refuse(
                setup, unit->design->definition->place,
                "frames of type %s leave gaps in the sound; use a hop of at most %u",
                element_name(element).text, (size + 1) / 2);
        }
        for (uint32_t i = start; i < size; i += hop) {
            weights[i] = (float)(taper_at(element.taper, i, size) / power /
                                 (element.kind == ELEMENT_SPECTRUM ? size : 1));
        }
    }
    self->weights = weights;
    self->pending = unit_memory(unit, setup, size, sizeof(float));
    return prepare_fourier(unit, setup, element);
}

static void lay_down(const Framer *self, const float *frame, uint32_t size)
{
    if (self->fourier) {
        memcpy(self->fourier->bins, frame, (size + 2) * sizeof(float));
        fourier_backward(self->fourier);
        frame = self->fourier->samples;
    }
    for (uint32_t i = 0, at = self->at; i < size; ++i, at = at + 1 == size ? 0 : at + 1) {
        self->pending[at] += frame[i] * self->weights[i];
    }
}

static void process_joiner(Unit *unit, uint32_t frames)
{
    (void)frames;
    Framer *const self = unit->state;
    const Element element = unit->design->in_element;
    const float *in = unit->inputs[0].samples;
    uint32_t offset = (uint32_t)(unit->out_clock->first % element.hop_frames);
    for (uint32_t i = 0; i < unit->out_clock->frames; ++i) {
        if (offset == 0) {
            lay_down(self, in, element.size_frames);
            in += unit->in_width;
        }
        unit->outputs[0][i] = self->pending[self->at];
        self->pending[self->at] = 0;
        self->at = self->at + 1 == element.size_frames ? 0 : self->at + 1;
        offset = offset + 1 == element.hop_frames ? 0 : offset + 1;
    }
}

#define WINDOW_OPTIONS                                                                             \
    .options = {{"size", OPTION_WHOLE, 1024, 2, MAX_FRAME_SIZE},                                   \
                {"hop", OPTION_WHOLE, 0, 1, MAX_FRAME_SIZE},                                       \
                {"taper", OPTION_TEXT, TAPER_HANN, .choices = tapers}}
#define FRAMER .inputs = {{"in"}}, .outputs = {{"out"}}, .state_bytes = sizeof(Framer)
#define CUTTER FRAMER, .create = create_cutter, .process = process_cutter
#define JOINER FRAMER, .shape = shape_joiner, .create = create_joiner, .process = process_joiner

const NodeKind frame_kinds[] = {
    {"window", WINDOW_OPTIONS, .shape = shape_window, CUTTER},
    {"fuse", .options = {{"count", OPTION_WHOLE, 2, 2, MAX_FRAME_SIZE, true}},
     .accepts = NUMBERS | ARRAYS, .shape = shape_fuse, CUTTER},
    {"fft", WINDOW_OPTIONS, .accepts = NUMBERS | ARRAYS, .shape = shape_fft, CUTTER},
    {"overlap", .accepts = ARRAYS, JOINER},
    {"ifft", .accepts = SPECTRA, JOINER},
    {NULL}};
