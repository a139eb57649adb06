// Each signal object becomes a node named for its class and its number. Cords that meet at an inlet
// get a mixer, and objects that only pass signals on are left out.
#include "audio/pure_data/patch.h"
#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_WIRES = 400000, MAX_PASSES = 256 };

// In `wires`, %0 and %1 are the signals at those inlets, or else the first argument, or else
// `initial`; %* is the signals at all inlets.
typedef struct Counterpart {
    const char *classes; // each between blanks
    const char *node, *wires;
    double initial;
} Counterpart;

static const Counterpart counterparts[] = {
    {" osc~ ", "osc()", "%0", 440},
    {" phasor~ tabosc4~ ", "saw()", "%0", 440},
    {" noise~ ", "noise()", ""},
    {" tabplay~ tabread~ tabread4~ tabreceive~ readsf~ ", "noise(\"pink\")", ""},
    {" sig~ line~ vline~ ", "smooth()", "%1", 1},
    {" *~ /~ ", "gain()", "%0, %1", 1},
    {" +~ -~ ", "mix()", "%*"},
    {" lop~ ", "onepole()", "%0, %1", 1000},
    {" hip~ ", "highpass()", "%0, %1", 20},
    {" bp~ vcf~ ", "bandpass()", "%0, %1, 4", 1000},
    {" bob~ ", "lowpass()", "%0, %1", 1000},
    {" cos~ ", "waveshaper(\"fold\")", "%0, 4"},
    {" clip~ min~ max~ abs~ wrap~ ", "waveshaper(\"clip\")", "%0"},
    {" rev1~ rev2~ rev3~ freeverb~ ", "reverb(1)", "%0"},
    {" delread~ delread4~ vd~ ", "delay(0.1)", "%0"},
    {" env~ snapshot~ threshold~ sigmund~ bonk~ fiddle~ tabwrite~ tabsend~ writesf~ print~ ",
     "rms()", "%0"},
    {"", "allpass()", "%0, 1000"}};

static const char *const PASSING = " inlet~ outlet~ send~ s~ receive~ r~ throw~ catch~ delwrite~ ";
static const char *const SILENT = " block~ switch~ bang~ samplerate~ ";

typedef struct Translator {
    PdPatch patch;
    Arena *arena;
    FILE *definitions, *equations;
    uint32_t wire_count;
} Translator;

static bool is_among(const PdObject *object, const char *classes)
{
    const size_t length = strlen(object->words[0]);
    for (const char *at = classes; length > 0 && (at = strstr(at, object->words[0])); ++at) {
        if (at > classes && at[-1] == ' ' && at[length] == ' ') {
            return true;
        }
    }
    return false;
}

static bool is_signal_object(const PdObject *object)
{
    const size_t length = strlen(object->words[0]);
    return length > 0 && object->words[0][length - 1] == '~' && !is_among(object, SILENT);
}

static const Counterpart *counterpart_of(const PdObject *object)
{
    const Counterpart *found = counterparts;
    while (*found->classes && !is_among(object, found->classes)) {
        ++found;
    }
    return found;
}

static bool is_meter(const PdObject *object)
{
    return strcmp(counterpart_of(object)->node, "rms()") == 0;
}

// Sends reach their receivers by name.
static void add_wireless_cords(Translator *self)
{
    static const char *const pairs[][2] = {{" send~ s~ ", " receive~ r~ "},
                                           {" throw~ ", " catch~ "},
                                           {" delwrite~ ", " delread~ delread4~ vd~ "}};
    PdObject *const objects = self->patch.objects;
    for (size_t pair = 0; pair < sizeof pairs / sizeof *pairs; ++pair) {
        uint32_t *senders = NULL;
        uint32_t count = 0;
        for (uint32_t i = 0; i < self->patch.object_count; ++i) {
            if (is_among(&objects[i], pairs[pair][0])) {
                ARENA_APPEND(self->arena, senders, count, i);
            }
        }
        for (PdObject *to = objects; count > 0 && to < objects + self->patch.object_count; ++to) {
            if (!is_among(to, pairs[pair][1])) {
                continue;
            }
            to->cords = NULL; // what comes by cord is a name or a time
            to->cord_count = 0;
            for (uint32_t i = 0; i < count && self->wire_count < MAX_WIRES; ++i) {
                if (strcmp(objects[senders[i]].words[1], to->words[1]) == 0) {
                    ARENA_APPEND(self->arena, to->cords, to->cord_count,
                                 (PdCord){senders[i], 0, 0});
                    ++self->wire_count;
                }
            }
        }
    }
}

typedef struct Channels {
    const char **names;
    uint32_t count;
} Channels;

// `inlet` may be PD_MAX_PORTS, for all of them.
static void gather(Translator *self, const PdObject *object, uint32_t inlet, uint32_t depth,
                   Channels *channels)
{
    for (uint32_t i = 0;
         i < object->cord_count && depth < MAX_PASSES && ++self->wire_count < MAX_WIRES; ++i) {
        const PdCord cord = object->cords[i];
        const PdObject *const from = &self->patch.objects[cord.from];
        if ((cord.inlet != inlet && inlet != PD_MAX_PORTS) || !is_signal_object(from) ||
            is_meter(from) || is_among(from, " dac~ output~ ")) {
            continue;
        }
        if (is_among(from, PASSING)) {
            gather(self, from, 0, depth + 1, channels);
        } else {
            ARENA_APPEND(self->arena, channels->names, channels->count,
                         arena_format(self->arena, "$$s%u", cord.from));
        }
    }
}

static const char *join(Translator *self, Channels channels)
{
    size_t size = 1;
    for (uint32_t i = 0; i < channels.count; ++i) {
        size += strlen(channels.names[i]) + 2;
    }
    char *const text = ARENA_NEW(self->arena, char, size);
    char *end = text;
    for (uint32_t i = 0; i < channels.count; ++i) {
        end = stpcpy(stpcpy(end, i ? ", " : ""), channels.names[i]);
    }
    return text;
}

// NULL if no signal comes to that inlet.
static const char *signal_at(Translator *self, uint32_t index, uint32_t inlet)
{
    Channels channels = {0};
    gather(self, &self->patch.objects[index], inlet, 0, &channels);
    if (channels.count < 2 || inlet == PD_MAX_PORTS) {
        return channels.count ? join(self, channels) : NULL;
    }
    fprintf(self->definitions, "@dsp_def dsp::sum%u_%u := dsp::mix()\n", index, inlet);
    fprintf(self->equations, "    $$s%u_%u := dsp::sum%u_%u(%s)\n", index, inlet, index, inlet,
            join(self, channels));
    return arena_format(self->arena, "$$s%u_%u", index, inlet);
}

// An argument of 0 is nearly always waiting for a message, so it counts as none.
static const char *argument_or(Translator *self, const PdObject *object, double initial)
{
    const char *const digits = object->words[1] + (object->words[1][0] == '-');
    const size_t length = text_number_length(digits);
    const double number = length > 0 && !digits[length] ? text_read_number(digits, length) : 0;
    char *const text = ARENA_NEW(self->arena, char, TEXT_NUMBER_BYTES);
    text_write_number(number > 1e-9 && number < 1e9 ? number : initial, 9, text);
    return text;
}

static const char *node_name(Translator *self, uint32_t index)
{
    const PdObject *const object = &self->patch.objects[index];
    char stem[24] = "";
    for (const char *letter = object->words[0]; *letter && strlen(stem) + 1 < sizeof stem;
         ++letter) {
        stem[strlen(stem)] = isalpha((unsigned char)*letter) && !(*letter & 0x80) ? *letter : '\0';
    }
    const char *const operator= is_among(object, " *~ /~ ") ? "times" : "plus";
    return arena_format(self->arena, "dsp::%s_%u", *stem ? stem : operator, index);
}

static void write_node(Translator *self, uint32_t index)
{
    const PdObject *const object = &self->patch.objects[index];
    const Counterpart *const counterpart = counterpart_of(object);
    const char *wires = "";
    for (const char *at = counterpart->wires; *at; ++at) {
        const char *part = arena_copy_text(self->arena, at, 1);
        if (*at == '%') {
            ++at;
            part = signal_at(self, index, *at == '*' ? PD_MAX_PORTS : (uint32_t)(*at - '0'));
            const bool is_audio = *at != '1' && counterpart->initial != 440;
            if (!part) {
                part = is_audio ? "0" : argument_or(self, object, counterpart->initial);
            }
        }
        wires = arena_format(self->arena, "%s%s", wires, part);
    }
    const char *const name = node_name(self, index);
    fprintf(self->definitions, "@dsp_def %s := dsp::%s ; line %u\n", name, counterpart->node,
            object->place.line);
    fprintf(self->equations, "    %s%u := %s(%s)\n", is_meter(object) ? "$level" : "$$s", index,
            name, wires);
}

static void write_outputs(Translator *self, uint32_t index)
{
    const PdObject *const object = &self->patch.objects[index];
    for (uint32_t inlet = 0; inlet + 1 < PD_MAX_WORDS; ++inlet) {
        const char *const signal = signal_at(self, index, inlet);
        const uint64_t channel = strtoull(object->words[1 + inlet], NULL, 10) - 1;
        if (signal) {
            fprintf(self->definitions, "@dsp_def dsp::dac_%u_%u := dsp::output(%u)\n", index, inlet,
                    channel < PD_MAX_PORTS ? (uint32_t)channel : inlet);
            fprintf(self->equations, "    := dsp::dac_%u_%u(%s)\n", index, inlet, signal);
        }
    }
}

static void write_object(Translator *self, uint32_t index, Diagnostics *diagnostics)
{
    const PdObject *const object = &self->patch.objects[index];
    if (!is_signal_object(object) || is_among(object, PASSING)) {
        return;
    }
    if (is_among(object, " dac~ output~ ")) {
        write_outputs(self, index);
    } else if (is_among(object, " adc~ ")) {
        fprintf(self->definitions, "@dsp_def dsp::adc_%u := dsp::input(0)\n", index);
        fprintf(self->equations, "    $$s%u := dsp::adc_%u()\n", index, index);
    } else {
        if (!*counterpart_of(object)->classes) {
            diagnostics_warning(diagnostics, object->place,
                                "%.60s has no counterpart; it is costed as one filter",
                                object->words[0]);
        }
        write_node(self, index);
    }
}

static const char *translate(const Source *source, bool with_abstractions, Arena *arena,
                             Diagnostics *diagnostics)
{
    Translator self = {.arena = arena};
    if (!pd_parse(&self.patch, source, with_abstractions, arena, diagnostics)) {
        return NULL;
    }
    char *texts[2] = {NULL, NULL};
    size_t sizes[2] = {0, 0};
    self.definitions = open_memstream(&texts[0], &sizes[0]);
    self.equations = open_memstream(&texts[1], &sizes[1]);
    add_wireless_cords(&self);
    for (uint32_t i = 0; i < self.patch.object_count; ++i) {
        write_object(&self, i, diagnostics);
    }
    fclose(self.definitions);
    fclose(self.equations);
    const char *const score = arena_format(arena,
                                           "; The signal graph of a Pure Data patch, without its "
                                           "messages.\n%spatch {\n%s}\nNOTE A3 2\n",
                                           texts[0], texts[1]);
    free(texts[0]);
    free(texts[1]);
    if (self.wire_count >= MAX_WIRES || sizes[1] == 0) {
        diagnostics_file_error(diagnostics, source->path, "%s",
                               sizes[1]
                                   ? "its signals have too many connections, or go round in a loop"
                                   : "it has no signal objects");
        return NULL;
    }
    return score;
}

const char *pure_data_translate(const Source *source, Arena *arena, Diagnostics *diagnostics)
{
    return translate(source, false, arena, diagnostics);
}

const char *pure_data_translate_file(const char *path, Arena *arena, Diagnostics *diagnostics)
{
    const Source *const source = pd_read_source(path, arena, diagnostics);
    return source ? translate(source, true, arena, diagnostics) : NULL;
}
