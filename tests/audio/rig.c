#include "tests/audio/rig.h"

#include "tests/support/check.h"

#include <time.h>

struct RigName {
    const char *text;
    uint32_t index;
    RigName *next;
};

static const Source source = {.path = "rig"};

static RigName *intern(Rig *rig, const char *text, uint32_t next_index)
{
    uint32_t hash = 0;
    for (const char *letter = text; *letter; ++letter) {
        hash = (hash * 131 + (unsigned char)*letter) % RIG_BUCKETS;
    }
    for (RigName *name = rig->names[hash]; name; name = name->next) {
        if (strcmp(name->text, text) == 0) {
            return name;
        }
    }
    RigName *const name = ARENA_NEW(&rig->arena, RigName, 1);
    *name = (RigName){arena_format(&rig->arena, "%s", text), next_index, rig->names[hash]};
    return rig->names[hash] = name;
}

uint32_t rig_index(Rig *rig, const char *name)
{
    const uint32_t index = intern(rig, name, UINT32_MAX)->index;
    CHECK(index != UINT32_MAX);
    return index;
}

Rig *rig_new(void)
{
    Rig *const rig = calloc(1, sizeof *rig);
    CHECK(rig);
    // Nothing can be made there, so Faust has no cache and the user's is left alone.
    setenv("XDG_CACHE_HOME", "/dev/null", 1);
    rig->options = (AudioOptions){.rate_hz = RIG_RATE_HZ, .module_folder = COLLA_MODULE_FOLDER};
    rig_node(rig, "in input 0");
    rig_node(rig, "out output 0");
    return rig;
}

void rig_free(Rig *rig)
{
    audio_free(rig->graph);
    files_free(&rig->files);
    arena_free(&rig->arena);
    free(rig);
}

static char *format_text(Rig *rig, const char *format, va_list arguments)
{
    char text[RIG_TEXT_BYTES];
    CHECK(vsnprintf(text, sizeof text, format, arguments) < (int)sizeof text);
    return arena_format(&rig->arena, "%s", text);
}

// Splits `name=value`, and returns the name or NULL.
static const char *take_name(char **word)
{
    char *const equals = strchr(*word, '=');
    const char *const name = equals ? *word : NULL;
    if (equals) {
        *equals = '\0';
        *word = equals + 1;
    }
    return name;
}

uint32_t rig_node(Rig *rig, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    char *rest = format_text(rig, format, list);
    va_end(list);
    NodeDefinition node = {.name = strsep(&rest, " "), .place = {&source, 1, 1}};
    node.kind = strsep(&rest, " ");
    NodeArgument *arguments = NULL;
    for (char *word = NULL; (word = strsep(&rest, " "));) {
        NodeArgument argument = {.name = take_name(&word), .place = node.place};
        double *const number = ARENA_NEW(&rig->arena, double, 1);
        char *end = NULL;
        *number = strtod(word, &end);
        argument.text = *end ? word : NULL;
        argument.numbers = number;
        argument.number_count = *end ? 0 : 1;
        ARENA_APPEND(&rig->arena, arguments, node.argument_count, argument);
    }
    node.arguments = arguments;
    intern(rig, node.name, rig->wiring.node_count);
    ARENA_APPEND(&rig->arena, rig->nodes, rig->wiring.node_count, node);
    return rig->wiring.node_count - 1;
}

uint32_t rig_faust(Rig *rig, const char *name, bool has_input, const char *code)
{
    static const FaustParameter input = {.name = "in", .is_signal = true};
    FaustDefinition *const faust = ARENA_NEW(&rig->arena, FaustDefinition, 1);
    const uint32_t node = rig_node(rig, "%s %s", name, name);
    const Place place = rig->nodes[node].place;
    *faust =
        (FaustDefinition){.name = "program", .code = code, .code_place = place, .place = place};
    faust->parameters = &input;
    faust->parameter_count = has_input;
    rig->nodes[node].faust = faust;
    return node;
}

static Wire read_wire(Rig *rig, char *word)
{
    Wire wire = {.port_name = take_name(&word), .place = {&source, 2, 1}};
    if (word[0] != '$') {
        wire.kind = word[0] == '_' ? WIRE_UNUSED : WIRE_NUMBER;
        wire.number = strtod(word, NULL);
        return wire;
    }
    wire.kind = word[1] == '$' ? WIRE_SIGNAL : WIRE_CONTROL;
    WiredName **const names = word[1] == '$' ? &rig->signals : &rig->controls;
    uint32_t *const count = word[1] == '$' ? &rig->wiring.signal_count : &rig->wiring.control_count;
    const RigName *const name = intern(rig, word, *count);
    wire.index = name->index;
    if (wire.index == *count) {
        ARENA_APPEND(&rig->arena, *names, *count, (WiredName){name->text, true, wire.place});
    }
    return wire;
}

static Equation read_equation(Rig *rig, char *text)
{
    Equation equation = {.node = UINT32_MAX, .place = {&source, 2, 1}};
    Wire *inputs = NULL;
    Wire *outputs = NULL;
    for (char *word = NULL; (word = strsep(&text, " "));) {
        if (strcmp(word, "=") == 0) {
            equation.node = rig_index(rig, strsep(&text, " "));
        } else if (*word && equation.node == UINT32_MAX) {
            ARENA_APPEND(&rig->arena, outputs, equation.output_count, read_wire(rig, word));
        } else if (*word) {
            ARENA_APPEND(&rig->arena, inputs, equation.input_count, read_wire(rig, word));
        }
    }
    equation.inputs = inputs;
    equation.outputs = outputs;
    return equation;
}

void rig_wire(Rig *rig, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    char *rest = format_text(rig, format, list);
    va_end(list);
    Patch *const patch = &rig->patches[rig->wiring.patch_count - 1];
    Equation *equations = (Equation *)patch->equations;
    for (char *text = NULL; (text = strsep(&rest, ";")) && *text;) {
        ARENA_APPEND(&rig->arena, equations, patch->equation_count, read_equation(rig, text));
    }
    patch->equations = equations;
}

uint32_t rig_patch(Rig *rig, const char *equations)
{
    ARENA_APPEND(&rig->arena, rig->patches, rig->wiring.patch_count,
                 (Patch){.place = {&source, 3, 1}});
    rig_wire(rig, "%s", equations);
    return rig->wiring.patch_count - 1;
}

static void show(void *context, const char *text)
{
    Rig *const rig = context;
    const size_t length = strlen(rig->messages);
    snprintf(rig->messages + length, sizeof rig->messages - length, "%s\n", text);
}

static void take_warning(void *context, Place place, const char *text)
{
    CHECK(place.source == &source);
    ++((Rig *)context)->warning_count;
    show(context, text);
}

static void take_report(void *context, uint32_t control, const double *values, uint32_t count)
{
    Rig *const rig = context;
    CHECK(count > 0);
    if (rig->report_count < RIG_MAX_REPORTS) {
        rig->reports[rig->report_count++] = (RigReport){rig->now, control, values[0]};
    }
}

bool rig_try_load(Rig *rig)
{
    rig->wiring.nodes = rig->nodes;
    rig->wiring.patches = rig->patches;
    rig->wiring.signals = rig->signals;
    rig->wiring.controls = rig->controls;
    Diagnostics diagnostics = {.show = show, .context = rig};
    const AudioHost host = {rig, take_report, take_warning};
    audio_free(rig->graph);
    rig->now = rig->report_count = 0;
    rig->graph = audio_new(&rig->wiring, &rig->options, &host, &rig->files, &diagnostics);
    return rig->graph != NULL;
}

void rig_start(Rig *rig)
{
    if (!rig_try_load(rig)) {
        check_fail(__FILE__, __LINE__, "%s", rig->messages);
    }
    audio_patch(rig->graph, 0, 0);
}

void rig_set(Rig *rig, const char *name, double value)
{
    if (name[1] == '$') {
        audio_set_signal(rig->graph, rig_index(rig, name), &(Ramp){.from = value, .to = value});
    } else {
        audio_set_control(rig->graph, rig_index(rig, name), &value, 1, false);
    }
}

void rig_run_cut(Rig *rig, float *out, uint32_t frames, uint32_t cut_frames)
{
    static const float silence[AUDIO_QUANTUM_FRAMES];
    float spare[AUDIO_QUANTUM_FRAMES];
    const float *inputs[AUDIO_MAX_CHANNELS];
    float *outputs[AUDIO_MAX_CHANNELS];
    for (uint32_t done = 0, part = 0; done < frames; done += part) {
        part = AUDIO_QUANTUM_FRAMES - rig->now % AUDIO_QUANTUM_FRAMES;
        part = (uint32_t)fmin(part, fmin(cut_frames, frames - done));
        for (uint32_t i = 0; i < audio_input_count(rig->graph); ++i) {
            inputs[i] = rig->input ? rig->input + rig->now : silence;
        }
        for (uint32_t i = 0; i < audio_output_count(rig->graph); ++i) {
            outputs[i] = out && i == rig->output_channel ? out + done : spare;
        }
        rig->now += part;
        audio_process(rig->graph, inputs, outputs, part);
    }
}

void rig_run(Rig *rig, float *out, uint32_t frames)
{
    rig_run_cut(rig, out, frames, AUDIO_QUANTUM_FRAMES);
}

double roughness(const float *samples, uint32_t count)
{
    double most = 0;
    for (uint32_t i = 2; i < count; ++i) {
        most = fmax(most, fabs((double)samples[i] - 2 * samples[i - 1] + samples[i - 2]));
    }
    return most;
}
