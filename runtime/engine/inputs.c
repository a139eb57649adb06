// Applies each kind of input.
#include "audio/video.h"
#include "runtime/engine/state.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { MIDI_CONTROL_CHANGE = 0xB0 };

static uint32_t import_atoms(Engine *engine, const CollaAtom *atoms, uint32_t atom_count)
{
    const uint32_t count = atom_count < MAX_ATOMS ? atom_count : MAX_ATOMS;
    for (uint32_t i = 0; i < count; ++i) {
        Atom *const atom = &engine->atoms_in[i];
        switch (atoms[i].kind) {
        case COLLA_INTEGER: *atom = (Atom){ATOM_INTEGER, .integer = atoms[i].integer}; break;
        case COLLA_REAL: *atom = (Atom){ATOM_REAL, .real = atoms[i].real}; break;
        default: *atom = (Atom){ATOM_TEXT, .text = atoms[i].text}; break;
        }
    }
    return count;
}

bool engine_command(Engine *engine, const char *name, const CollaAtom *atoms, uint32_t atom_count)
{
    engine_settle(engine);
    const uint32_t count = import_atoms(engine, atoms, atom_count);
    if (engine_is_seeking(engine)) {
        return engine_interpreter_host(engine).command(engine, name, engine->atoms_in, count);
    }
    if (strcasecmp(name, "killall") == 0) {
        engine_end_notes(engine);
    }
    engine->taking_outside_value = strcasecmp(name, "setvar") == 0;
    const bool known = interpreter_command(engine->interpreter, name, engine->atoms_in, count);
    engine->taking_outside_value = false;
    return known;
}

static void apply_midi(Engine *engine, MidiMessage message)
{
    engine_settle(engine);
    const uint8_t data1 = message.data1 & 0x7FU;
    const uint8_t data2 = message.data2 & 0x7FU;
    if ((message.status & 0xF0U) == MIDI_CONTROL_CHANGE && engine->controller_is_used[data1]) {
        char name[16];
        snprintf(name, sizeof name, "CC%u", data1);
        const Atom atoms[] = {{ATOM_TEXT, .text = name}, {ATOM_INTEGER, .integer = data2}};
        engine->taking_outside_value = true;
        interpreter_command(engine->interpreter, "setvar", atoms, 2);
        engine->taking_outside_value = false;
    }
    if (engine->options.follow == COLLA_FOLLOW_MIDI) {
        listener_hear_midi(engine->listener, message.status, data1, data2);
        engine_run_what_is_due(engine);
    }
}

static void apply_osc(Engine *engine, const Input *input)
{
    engine_settle(engine);
    const uint32_t count = import_atoms(engine, input->atoms, input->atom_count);
    engine->taking_outside_value = true;
    interpreter_receive_osc(engine->interpreter, (uint16_t)input->number, input->name,
                            engine->atoms_in, count);
    engine->taking_outside_value = false;
}

static void apply_video(Engine *engine, const Input *input)
{
    engine_settle(engine);
    if (input->atom_count == 0) {
        char text[256];
        snprintf(text, sizeof text,
                 "%.100s has stopped giving pictures; playing on, and looking for it every second",
                 input->name);
        engine_emit(engine, (CollaRecord){.kind = COLLA_WARNING, .name = text, .place = "colla"});
    } else if (input->atom_count == 1 + VIDEO_MAX_VALUES && input->atoms[0].kind == COLLA_TEXT) {
        double values[VIDEO_MAX_VALUES];
        for (uint32_t i = 0; i < VIDEO_MAX_VALUES; ++i) {
            values[i] = input->atoms[1 + i].kind == COLLA_REAL ? input->atoms[1 + i].real : 0;
        }
        audio_video_result(engine->graph, input->atoms[0].text, input->name, values,
                           VIDEO_MAX_VALUES);
    }
}

static void apply_quality(Engine *engine, const Input *input)
{
    if (input->atom_count != QUALITY_ATOM_COUNT) {
        return;
    }
    const CollaAtom flag = input->atoms[QUALITY_IS_ABRUPT];
    const bool abrupt = flag.kind == COLLA_INTEGER && flag.integer;
    const CollaAtom atoms[] = {{COLLA_INTEGER, .integer = input->number},
                               input->atoms[QUALITY_OF_VERSION],
                               input->atoms[QUALITY_LOAD],
                               {COLLA_TEXT, .text = abrupt ? "abrupt" : "fade"}};
    engine_settle(engine);
    audio_switch(engine->graph, input->name, abrupt);
    engine_emit(engine, (CollaRecord){.kind = COLLA_NOTICE,
                                      .name = "quality",
                                      .atoms = atoms,
                                      .atom_count = sizeof atoms / sizeof *atoms});
}

static void apply_device(Engine *engine, const Input *input)
{
    const CollaAtom atoms[] = {{COLLA_TEXT, .text = input->number ? "back" : "lost"},
                               {COLLA_TEXT, .text = input->name}};
    engine_settle(engine);
    engine_emit(
        engine,
        (CollaRecord){.kind = COLLA_NOTICE, .name = "device", .atoms = atoms, .atom_count = 2});
}

static void apply_level(Engine *engine, const Input *input)
{
    engine_settle(engine);
    if (import_atoms(engine, input->atoms, input->atom_count) == 1) {
        engine->taking_outside_value = engine->controls_trigger_nothing = true;
        interpreter_restore_global(engine->interpreter, input->name, engine->atoms_in[0]);
        engine->taking_outside_value = engine->controls_trigger_nothing = false;
    }
}

bool engine_takes_while_seeking(const Engine *engine, const Input *input)
{
    if (input->kind == INPUT_COMMAND) {
        const bool names_track = input->atom_count && input->atoms[0].kind == COLLA_TEXT;
        const bool mutes =
            strcasecmp(input->name, "mute") == 0 || strcasecmp(input->name, "unmute") == 0;
        return (mutes && !names_track) || (input->number && strcmp(input->name, "quit") == 0);
    }
    // A player who has gone back plays on, and the listener must hear that in time.
    if (input->kind == INPUT_MIDI) {
        return interpreter_seek(engine->interpreter) == INTERPRETER_RESTARTS &&
               (input_as_midi(input).status & 0xF0U) != MIDI_CONTROL_CHANGE;
    }
    return input->kind != INPUT_OSC && input->kind != INPUT_LEVEL;
}

bool engine_apply(Engine *engine, const Input *input)
{
    switch (input->kind) {
    case INPUT_COMMAND: return engine_command(engine, input->name, input->atoms, input->atom_count);
    case INPUT_MIDI: apply_midi(engine, input_as_midi(input)); return true;
    case INPUT_OSC: apply_osc(engine, input); return true;
    case INPUT_VIDEO: apply_video(engine, input); return true;
    case INPUT_QUALITY: apply_quality(engine, input); return true;
    case INPUT_DEVICE: apply_device(engine, input); return true;
    case INPUT_LEVEL: apply_level(engine, input); return true;
    case INPUT_RELOAD:
    case INPUT_SEEK:
    case INPUT_CHECK: break;
    }
    return false;
}
