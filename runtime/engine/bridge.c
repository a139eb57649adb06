// Carries the calls of the language and of the graph to each other, to the listener and to the
// host.
#include "runtime/engine/engine.h"

#include <string.h>
#include <strings.h>

void engine_emit(Colla *colla, CollaRecord record)
{
    if (!colla->options.record) {
        return;
    }
    record.sample = colla->clock;
    record.name = record.name ? record.name : "";
    record.place = record.place ? record.place : "";
    record.osc_host = record.osc_host ? record.osc_host : "";
    record.osc_address = record.osc_address ? record.osc_address : "";
    colla->options.record(colla->options.context, &record);
}

static void emit_from(Colla *colla, Place place, CollaRecord record)
{
    char where[1024];
    place_describe(place, where, sizeof where);
    record.place = where;
    engine_emit(colla, record);
}

static uint32_t export_atoms(Colla *colla, const Atom *atoms, uint32_t atom_count)
{
    const uint32_t count = atom_count < MAX_ATOMS ? atom_count : MAX_ATOMS;
    for (uint32_t i = 0; i < count; ++i) {
        CollaAtom *const atom = &colla->atoms_out[i];
        switch (atoms[i].kind) {
        case ATOM_INTEGER: *atom = (CollaAtom){COLLA_INTEGER, .integer = atoms[i].integer}; break;
        case ATOM_REAL: *atom = (CollaAtom){COLLA_REAL, .real = atoms[i].real}; break;
        default: *atom = (CollaAtom){COLLA_TEXT, .text = atoms[i].text}; break;
        }
    }
    return count;
}

static CollaRecord event_record(Colla *colla, CollaRecordKind kind, uint32_t event)
{
    const WrittenEvent *const written = &colla->events[event];
    const uint32_t count = written->label_count < MAX_ATOMS ? written->label_count : MAX_ATOMS;
    for (uint32_t i = 0; i < count; ++i) {
        colla->atoms_out[i] = (CollaAtom){COLLA_TEXT, .text = written->labels[i]};
    }
    return (CollaRecord){.kind = kind,
                         .atoms = colla->atoms_out,
                         .atom_count = count,
                         .index = event + 1,
                         .beat = written->beat};
}

static void on_event(void *context, const HeardEvent *heard)
{
    Colla *const colla = context;
    CollaRecord record = event_record(colla, COLLA_EVENT, heard->event);
    colla->last_event_sample = colla->clock;
    colla->last_event_index = record.index;
    colla->under_way = true;
    colla->taking_outside_value = false; // a pedal may pass an event, whose actions are the score's
    record.bpm = heard->bpm;
    record.onset_s = heard->onset_s;
    record.confidence = heard->confidence;
    engine_emit(context, record);
}

static void on_missed(void *context, uint32_t event)
{
    engine_emit(context, event_record(context, COLLA_MISSED, event));
}

static void on_message(void *context, const Message *message)
{
    Colla *const colla = context;
    CollaRecord record = {.kind = COLLA_MESSAGE,
                          .name = message->receiver,
                          .atoms = colla->atoms_out,
                          .atom_count = export_atoms(colla, message->atoms, message->atom_count)};
    if (message->osc) {
        record.osc_host = message->osc->host;
        record.osc_port = message->osc->port;
        record.osc_address = message->osc->address;
    }
    engine_emit(colla, record);
}

static void on_warning(void *context, Place place, const char *text)
{
    emit_from(context, place, (CollaRecord){.kind = COLLA_WARNING, .name = text});
}

static void on_effect(void *context, const Effect *effect)
{
    static const char *const names[] = {[EFFECT_OSC_LISTEN] = "osc-listen",
                                        [EFFECT_FILE_CREATE] = "file-create",
                                        [EFFECT_FILE_APPEND] = "file-append",
                                        [EFFECT_FILE_CLOSE] = "file-close",
                                        [EFFECT_SYSTEM] = "system"};
    const CollaAtom text = {COLLA_TEXT, .text = effect->text ? effect->text : ""};
    CollaAtom atoms[] = {{COLLA_TEXT, .text = effect->path ? effect->path : ""}, text};
    if (effect->kind == EFFECT_OSC_LISTEN) {
        atoms[0] = (CollaAtom){COLLA_INTEGER, .integer = effect->port};
    } else if (effect->kind == EFFECT_SYSTEM) {
        atoms[0] = text;
    }
    emit_from(context, effect->place,
              (CollaRecord){.kind = COLLA_REQUEST,
                            .name = names[effect->kind],
                            .atoms = atoms,
                            .atom_count = effect->kind == EFFECT_FILE_APPEND ? 2 : 1});
}

static void on_listen(void *context, uint32_t next_event, double bpm)
{
    Colla *const colla = context;
    if (colla->listener) {
        colla->listening = next_event != NO_EVENT;
        colla->listener_is_to_move = true;
        colla->awaited_event = next_event;
        colla->awaited_bpm = bpm;
    }
}

static double first_number(const Atom *atoms, uint32_t atom_count, double otherwise)
{
    if (!atom_count || atoms[0].kind == ATOM_TEXT) {
        return otherwise;
    }
    return atoms[0].kind == ATOM_REAL ? atoms[0].real : (double)atoms[0].integer;
}

static bool on_command(void *context, const char *name, const Atom *atoms, uint32_t atom_count)
{
    Colla *const colla = context;
    if (strcasecmp(name, "mute") == 0) {
        colla->muted = first_number(atoms, atom_count, 1) != 0;
    } else if (strcasecmp(name, "unmute") == 0) {
        colla->muted = false;
    } else if (strcasecmp(name, "tune") == 0) {
        const double tune_hz = first_number(atoms, atom_count, 0);
        if (!(tune_hz >= 220 && tune_hz <= 880)) {
            on_warning(colla, (Place){0}, "tune needs the pitch of A4, from 220 to 880 Hz");
        } else if (colla->listener) {
            listener_tune(colla->listener, tune_hz);
        }
    } else if (strcasecmp(name, "quit") == 0) {
        engine_emit(colla, (CollaRecord){.kind = COLLA_REQUEST, .name = "quit"});
    } else {
        return false;
    }
    return true;
}

static void on_patch(void *context, uint32_t patch, double fade_s, bool silent)
{
    audio_patch(((Colla *)context)->graph, patch, silent ? 0 : fade_s);
}

static void on_unpatch(void *context, uint32_t patch, double fade_s, bool silent)
{
    audio_unpatch(((Colla *)context)->graph, patch, silent ? 0 : fade_s);
}

static void on_control(void *context, uint32_t control, const double *values, uint32_t count,
                       bool silent)
{
    Colla *const colla = context;
    // A new start sends the values that it keeps once more.
    const bool is_resent = silent && count && values[0] == colla->control_values[control];
    colla->control_is_from_outside[control] =
        colla->taking_outside_value || (is_resent && colla->control_is_from_outside[control]);
    colla->control_values[control] = count ? values[0] : colla->control_values[control];
    audio_set_control(colla->graph, control, values, count,
                      silent || colla->controls_trigger_nothing);
}

static void on_signal(void *context, uint32_t signal, const Ramp *ramp)
{
    audio_set_signal(((Colla *)context)->graph, signal, ramp);
}

static void on_reset(void *context)
{
    Colla *const colla = context;
    colla->under_way = false;
    colla->taking_outside_value = false;
    audio_reset(colla->graph);
}

InterpreterHost engine_performance_host(Colla *colla)
{
    return (InterpreterHost){.context = colla,
                             .event = on_event,
                             .missed = on_missed,
                             .message = on_message,
                             .warning = on_warning,
                             .effect = on_effect,
                             .listen = on_listen,
                             .command = on_command,
                             .patch = on_patch,
                             .unpatch = on_unpatch,
                             .control = on_control,
                             .signal = on_signal,
                             .reset = on_reset};
}

static void on_control_output(void *context, uint32_t control, const double *values, uint32_t count)
{
    Colla *const colla = context;
    if (colla->control_output_count == colla->control_output_capacity) {
        return;
    }
    ControlOutput *const output = &colla->control_outputs[colla->control_output_count++];
    output->control = control;
    output->count = count < MAX_CONTROL_VALUES ? count : MAX_CONTROL_VALUES;
    memcpy(output->values, values, output->count * sizeof *values);
}

AudioHost engine_audio_host(Colla *colla)
{
    return (AudioHost){.context = colla, .control = on_control_output, .warning = on_warning};
}
