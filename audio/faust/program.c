#include "audio/faust/program.h"

#include "audio/faust/compiler.h"
#include "base/os/module.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>

#define NONE UINT32_MAX

static void give_back(void *factory)
{
    ((FaustFactory *)factory)->is_in_use = false;
}

// Making an instance refills the tables of its factory, which another engine may be playing, so
// each graph has its own. Bytes added to the Base64 are ignored, but make the code count as new.
// Every load leaks some 300 kB, so a factory waits in its asset for the next graph.
static void load_factory(FaustProgram *program, Setup *setup, Asset *asset)
{
    FaustCode *const code = asset->thing;
    FaustFactory *factory = code->factories;
    while (factory && factory->is_in_use) {
        factory = factory->next;
    }
    if (!factory) {
        factory = ARENA_NEW(&asset->arena, FaustFactory, 1);
        factory->loaded = program->module->load(arena_format(
            &setup->arena, "%.*sAAAA%016" PRIxPTR "AAAA", (int)strcspn(code->machine_code, "="),
            code->machine_code, (uintptr_t)factory));
        if (!factory->loaded) {
            return;
        }
        arena_on_free(&asset->arena, program->module->unload, factory->loaded);
        factory->next = code->factories;
        code->factories = factory;
    }
    factory->is_in_use = true;
    setup_on_free(setup, give_back, factory);
    program->factory = factory->loaded;
}

static void take_zone(void *context, const FaustWidget *widget)
{
    float ***const next = context;
    *(*next)++ = widget->zone;
}

void *faust_instantiate(const FaustProgram *program, Setup *setup, double rate_hz, float **zones)
{
    const int32_t whole_hz = (int32_t)fmax(1, round(rate_hz));
    void *const instance =
        program->factory ? program->module->create(program->factory, whole_hz) : NULL;
    if (instance) {
        setup_on_free(setup, program->module->destroy, instance);
    }
    if (instance && zones) {
        program->module->visit(instance, &(FaustVisitor){&zones, take_zone, NULL});
    }
    return instance;
}

static uint32_t find_widget(const FaustProgram *program, const char *name, bool is_output)
{
    for (uint32_t i = 0; i < program->widget_count; ++i) {
        if (program->widgets[i].is_output == is_output &&
            strcasecmp(program->widgets[i].label, name) == 0) {
            return i;
        }
    }
    return NONE;
}

typedef struct Inventory {
    FaustProgram *program;
    Arena *arena;
} Inventory;

static void note_widget(void *context, const FaustWidget *widget)
{
    const Inventory *const inventory = context;
    char *const name = arena_format(inventory->arena, "%s", widget->label);
    for (char *letter = name; *letter; ++letter) {
        if (!isalnum((unsigned char)*letter) && !(*letter & 0x80)) {
            *letter = '_';
        }
    }
    FaustWidget kept = *widget;
    kept.label = name;
    kept.zone = NULL;
    for (uint32_t n = 2; find_widget(inventory->program, kept.label, kept.is_output) != NONE; ++n) {
        kept.label = arena_format(inventory->arena, "%s_%u", name, n);
    }
    ARENA_APPEND(inventory->arena, inventory->program->widgets, inventory->program->widget_count,
                 kept);
}

// The compiler imports the program, so its own keys begin with the name that it goes by there.
static void note_metadata(void *context, const char *full_key, const char *value)
{
    const Inventory *const inventory = context;
    const char *const own =
        arena_format(inventory->arena, "%s%d/", FAUST_FILE_PREFIX, FAUST_FIRST_FILE);
    const char *const key = strncmp(full_key, own, strlen(own)) == 0 ? full_key + strlen(own) : "";
    const char *const option = strcmp(key, "options") == 0 ? strstr(value, "[nvoices:") : NULL;
    if (option || strcmp(key, "nvoices") == 0) {
        inventory->program->voices =
            (uint32_t)clamp(strtod(option ? strchr(option, ':') + 1 : value, NULL), 0, 128);
    }
}

static bool read_sources(FaustSources *sources, const Design *design, Setup *setup)
{
    const FaustDefinition *const definition = design->definition->faust;
    if (definition) {
        return faust_sources_of_code(sources, setup, definition->code, definition->code_place);
    }
    const NodeArgument *const file = design->settings[FAUST_FILE].given;
    return faust_sources_of_file(sources, setup, file->text, file->place);
}

// `name` tells the program from the others of its score.
static bool build(FaustProgram *program, const Design *design, Setup *setup, const char *name)
{
    const FaustDefinition *const definition = design->definition->faust;
    const Place place = definition ? definition->place : design_place(design, FAUST_FILE);
    Asset *asset = assets_recall(setup->assets, name);
    FaustSources sources = {0};
    if (!asset && !read_sources(&sources, design, setup)) {
        return false;
    }
    char problem[256];
    program->module =
        os_open_module(setup->options.module_folder, "faust", problem, sizeof problem);
    if (!program->module) {
        return setup_refuse(setup, place,
                            "the Faust module cannot be loaded; install the package faust, and "
                            "build Colla again (%s)",
                            problem);
    }
    if (!asset) {
        asset = faust_compile(&sources, setup, program->module->version(), place);
        if (!asset) {
            return false;
        }
        assets_name(setup->assets, asset, name);
    }
    const FaustCode *const code = asset->thing;
    if (!setup_claim(setup, code->instance_bytes, place)) {
        return false;
    }
    program->instance_bytes = code->instance_bytes;
    load_factory(program, setup, asset);
    void *const instance = faust_instantiate(program, setup, setup->options.rate_hz, NULL);
    if (!instance) {
        return setup_refuse(setup, place, "libfaust cannot load this program's machine code");
    }
    program->input_count = program->module->input_count(instance);
    program->output_count = program->module->output_count(instance);
    program->module->visit(instance, &(FaustVisitor){&(Inventory){program, &setup->arena},
                                                     note_widget, note_metadata});
    return true;
}

static void add_audio_port(FaustNode *node, Design *design, Setup *setup, uint32_t input,
                           const char *name)
{
    node->audio_ports[input] = design->input_count;
    design_add_input(design, setup, (NodePort){.name = name});
}

static void add_widget_port(FaustNode *node, Design *design, Setup *setup, uint32_t index)
{
    const FaustWidget *const widget = &node->program->widgets[index];
    if (widget->is_output) {
        node->widget_ports[index] = design->output_count - design->signal_output_count;
        design_add_output(design, setup, (NodePort){widget->label, PORT_CONTROL});
    } else {
        const bool is_gate = node->voices > 0 && index == node->gate_widget;
        node->widget_ports[index] = design->input_count;
        design_add_input(
            design, setup,
            (NodePort){widget->label, is_gate ? PORT_TRIGGER : PORT_CONTROL, widget->initial});
    }
}

static bool refuse_parameter(const FaustProgram *program, Setup *setup,
                             const FaustParameter *parameter)
{
    Suggestion suggestion = {.wanted = parameter->name};
    for (uint32_t i = 0; i < program->widget_count; ++i) {
        if (!program->widgets[i].is_output) {
            suggestion_offer(&suggestion, program->widgets[i].label);
        }
    }
    return setup_refuse(setup, parameter->place,
                        "the program has no slider called `%s`, or does not use it%s",
                        parameter->name, setup_hint(setup, &suggestion));
}

// `$$` parameters are the audio inputs; any beyond those must name sliders, as `$` ones do.
static bool add_parameters(FaustNode *node, Design *design, Setup *setup)
{
    const FaustDefinition *const definition = design->definition->faust;
    const FaustProgram *const program = node->program;
    uint32_t signals = 0;
    for (uint32_t i = 0; i < definition->parameter_count; ++i) {
        signals += definition->parameters[i].is_signal;
    }
    for (uint32_t i = 0, input = 0; i < definition->parameter_count; ++i) {
        const FaustParameter *const parameter = &definition->parameters[i];
        const uint32_t widget = find_widget(program, parameter->name, false);
        if (parameter->is_signal && (widget == NONE || signals <= program->input_count)) {
            if (input < program->input_count) {
                add_audio_port(node, design, setup, input++, parameter->name);
            }
        } else if (widget == NONE) {
            return refuse_parameter(program, setup, parameter);
        } else if (node->widget_ports[widget] != NONE) {
            return setup_refuse(setup, parameter->place, "`%s` is listed twice", parameter->name);
        } else {
            signals -= parameter->is_signal;
            add_widget_port(node, design, setup, widget);
        }
    }
    return signals == program->input_count ||
           setup_refuse(setup, definition->place,
                        "faust::%s lists %u audio input%s, but its process takes %u; list one `$$` "
                        "parameter for each",
                        definition->name, signals, signals == 1 ? "" : "s", program->input_count);
}

static bool add_ports(const FaustProgram *program, Design *design, Setup *setup)
{
    const Setting *const voices = &design->settings[FAUST_VOICES];
    FaustNode *const node = design->shared = ARENA_NEW(&setup->arena, FaustNode, 1);
    *node = (FaustNode){program,
                        voices->given ? (uint32_t)voices->number : program->voices,
                        ARENA_NEW(&setup->arena, uint32_t, program->input_count),
                        ARENA_NEW(&setup->arena, uint32_t, program->widget_count),
                        find_widget(program, "freq", false),
                        find_widget(program, "gain", false),
                        find_widget(program, "gate", false)};
    memset(node->widget_ports, 0xFF, program->widget_count * sizeof(uint32_t));
    if (node->voices > 0 && node->gate_widget == NONE) {
        return setup_refuse(setup, design_place(design, FAUST_VOICES),
                            "a program with voices needs a button called \"gate\"");
    }
    design_set_signal_outputs(design, setup, program->output_count);
    if (design->definition->faust && !add_parameters(node, design, setup)) {
        return false;
    }
    for (uint32_t i = 0; !design->definition->faust && i < program->input_count; ++i) {
        add_audio_port(node, design, setup, i, arena_format(&setup->arena, "in%u", i));
    }
    for (uint32_t i = 0; i < program->widget_count; ++i) {
        if (node->widget_ports[i] == NONE) {
            add_widget_port(node, design, setup, i);
        }
    }
    return true;
}

bool faust_declare(Design *design, Setup *setup)
{
    const FaustDefinition *const definition = design->definition->faust;
    const NodeArgument *const file = design->settings[FAUST_FILE].given;
    if (!definition == !file) {
        return setup_refuse(setup, design_place(design, FAUST_FILE),
                            definition ? "a @faust_def is a program already, and takes no file"
                                       : "dsp::faust needs the name of a .dsp file");
    }
    Arena *const arena = &setup->arena;
    const bool trusted = setup->options.allow_system;
    const char *const name =
        definition ? arena_format(arena, "faust %d at %p", trusted, (const void *)definition)
                   : arena_format(arena, "faust %d in %s", trusted,
                                  files_join(arena, file->place.source->path, file->text));
    void **const slot = setup_shared(setup, "%s", name);
    if (!*slot) {
        FaustProgram *const program = *slot = ARENA_NEW(&setup->arena, FaustProgram, 1);
        if (!build(program, design, setup, name)) {
            program->factory = NULL;
        }
    }
    const FaustProgram *const program = *slot;
    return program->factory && add_ports(program, design, setup);
}
