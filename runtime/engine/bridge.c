// Carries the calls of the language and of the graph to each other, to the listener and to the
// host.
#include "base/clock.h"
#include "runtime/engine/state.h"

#include <string.h>
#include <strings.h>

_Static_assert((int)COLLA_MAX_ATOMS == (int)MAX_ATOMS, "colla.h states the language's limit");

void engine_connect(Engine *engine, RecordHandler *handler, void *context)
{
    engine->handler = handler;
    engine->handler_context = context;
}

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

void engine_emit(Engine *engine, CollaRecord record)
{
    if (!engine->handler) {
        return;
    }
    record.sample = engine->clock;
    record.name = or_empty(record.name);
    record.place = or_empty(record.place);
    record.osc_host = or_empty(record.osc_host);
    record.osc_address = or_empty(record.osc_address);
    engine->handler(engine->handler_context, &record);
}

CollaRecord request_record(CollaRequest request, const CollaAtom *atoms, uint32_t atom_count)
{
    static const char *const names[] = {
        [COLLA_REQUEST_OSC_LISTEN] = "osc-listen",   [COLLA_REQUEST_FILE_CREATE] = "file-create",
        [COLLA_REQUEST_FILE_APPEND] = "file-append", [COLLA_REQUEST_FILE_CLOSE] = "file-close",
        [COLLA_REQUEST_SYSTEM] = "system",           [COLLA_REQUEST_QUIT] = "quit",
        [COLLA_REQUEST_NOTES_OFF] = "notes-off"};
    return (CollaRecord){.kind = COLLA_REQUEST,
                         .request = request,
                         .name = names[request],
                         .atoms = atoms,
                         .atom_count = atom_count};
}

void engine_end_notes(Engine *engine)
{
    if (engine->defers_seeks) {
        engine_emit(engine, request_record(COLLA_REQUEST_NOTES_OFF, NULL, 0));
    }
}

static void emit_from(Engine *engine, Place place, CollaRecord record)
{
    char where[1024];
    place_describe(place, where, sizeof where);
    record.place = where;
    engine_emit(engine, record);
}

static uint32_t export_atoms(Engine *engine, const Atom *atoms, uint32_t atom_count)
{
    const uint32_t count = atom_count < MAX_ATOMS ? atom_count : MAX_ATOMS;
    for (uint32_t i = 0; i < count; ++i) {
        CollaAtom *const atom = &engine->atoms_out[i];
        switch (atoms[i].kind) {
        case ATOM_INTEGER: *atom = (CollaAtom){COLLA_INTEGER, .integer = atoms[i].integer}; break;
        case ATOM_REAL: *atom = (CollaAtom){COLLA_REAL, .real = atoms[i].real}; break;
        default: *atom = (CollaAtom){COLLA_TEXT, .text = atoms[i].text}; break;
        }
    }
    return count;
}

static CollaRecord event_record(Engine *engine, CollaRecordKind kind, uint32_t event)
{
    const WrittenEvent *const written = &engine->score->events[event];
    const uint32_t count = written->label_count < MAX_ATOMS ? written->label_count : MAX_ATOMS;
    for (uint32_t i = 0; i < count; ++i) {
        engine->atoms_out[i] = (CollaAtom){COLLA_TEXT, .text = written->labels[i]};
    }
    return (CollaRecord){.kind = kind,
                         .atoms = engine->atoms_out,
                         .atom_count = count,
                         .index = event + 1,
                         .beat = written->beat};
}

static void on_event(void *context, const HeardEvent *heard)
{
    Engine *const engine = context;
    CollaRecord record = event_record(engine, COLLA_EVENT, heard->event);
    engine->last_event_sample = engine->clock;
    engine->last_event_index = record.index;
    engine->under_way = true;
    engine->taking_outside_value =
        false; // a pedal may pass an event, whose actions are the score's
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
    Engine *const engine = context;
    CollaRecord record = {.kind = COLLA_MESSAGE,
                          .name = message->receiver,
                          .atoms = engine->atoms_out,
                          .atom_count = export_atoms(engine, message->atoms, message->atom_count)};
    if (message->osc) {
        record.osc_host = message->osc->host;
        record.osc_port = message->osc->port;
        record.osc_address = message->osc->address;
    }
    engine_emit(engine, record);
}

static void on_warning(void *context, Place place, const char *text)
{
    const BarName bar = engine_name_position(context, BAR_EXACT);
    const CollaAtom atom = {COLLA_TEXT, .text = bar.text};
    emit_from(
        context, place,
        (CollaRecord){
            .kind = COLLA_WARNING, .name = text, .atoms = &atom, .atom_count = bar.text[0] != 0});
}

static void on_notice(void *context, const char *name, const char *text)
{
    const CollaAtom atom = {COLLA_TEXT, .text = text};
    engine_emit(context,
                (CollaRecord){.kind = COLLA_NOTICE, .name = name, .atoms = &atom, .atom_count = 1});
}

static void on_effect(void *context, const Effect *effect)
{
    Engine *const engine = context;
    const CollaAtom port = {COLLA_INTEGER, .integer = effect->port};
    const CollaAtom texts[] = {{COLLA_TEXT, .text = or_empty(effect->path)},
                               {COLLA_TEXT, .text = or_empty(effect->text)}};
    CollaRecord record = {0};
    switch (effect->kind) {
    case EFFECT_OSC_LISTEN: record = request_record(COLLA_REQUEST_OSC_LISTEN, &port, 1); break;
    case EFFECT_FILE_CREATE: record = request_record(COLLA_REQUEST_FILE_CREATE, texts, 1); break;
    case EFFECT_FILE_APPEND: record = request_record(COLLA_REQUEST_FILE_APPEND, texts, 2); break;
    case EFFECT_FILE_CLOSE: record = request_record(COLLA_REQUEST_FILE_CLOSE, texts, 1); break;
    case EFFECT_SYSTEM: record = request_record(COLLA_REQUEST_SYSTEM, &texts[1], 1); break;
    }
    if (effect->kind == EFFECT_OSC_LISTEN) {
        engine->asked_ports[effect->port / 64] |= UINT64_C(1) << effect->port % 64U;
    }
    emit_from(engine, effect->place, record);
}

static void on_listen(void *context, uint32_t next_event, double bpm)
{
    Engine *const engine = context;
    if (engine->listener) {
        engine->listening = next_event != NO_EVENT;
        engine->listener_is_to_move = true;
        engine->awaited_event = next_event;
        engine->awaited_bpm = bpm;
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
    Engine *const engine = context;
    const bool mutes = strcasecmp(name, "mute") == 0;
    if (mutes || strcasecmp(name, "unmute") == 0) {
        engine->muted = mutes && first_number(atoms, atom_count, 1) != 0;
        engine->mute_is_new = !engine->defers_seeks || engine_is_seeking(engine);
    } else if (strcasecmp(name, "tune") == 0) {
        const double tune_hz = first_number(atoms, atom_count, 0);
        if (!(tune_hz >= 220 && tune_hz <= 880)) {
            on_warning(engine, (Place){0}, "tune needs the pitch of A4, from 220 to 880 Hz");
        } else if (engine->listener) {
            listener_tune(engine->listener, tune_hz);
        } else {
            engine->asked_tune_hz = tune_hz;
        }
    } else if (strcasecmp(name, "quit") == 0) {
        engine_emit(engine, request_record(COLLA_REQUEST_QUIT, NULL, 0));
    } else {
        return false;
    }
    return true;
}

static void on_patch(void *context, uint32_t patch, double fade_s, bool silent)
{
    const Engine *const engine = context;
    audio_patch(engine->graph, patch, silent || engine->passes_silently ? 0 : fade_s);
}

static void on_unpatch(void *context, uint32_t patch, double fade_s, bool silent)
{
    const Engine *const engine = context;
    audio_unpatch(engine->graph, patch, silent || engine->passes_silently ? 0 : fade_s);
}

static void on_control(void *context, uint32_t control, const double *values, uint32_t count,
                       bool silent)
{
    Engine *const engine = context;
    // A new start sends the values that it keeps once more.
    const bool is_resent = silent && count && values[0] == engine->control_values[control];
    engine->control_is_from_outside[control] =
        engine->taking_outside_value || (is_resent && engine->control_is_from_outside[control]);
    if (count) {
        engine->control_values[control] = values[0];
    }
    audio_set_control(engine->graph, control, values, count,
                      silent || engine->controls_trigger_nothing || engine->passes_silently);
}

static void on_signal(void *context, uint32_t signal, const Ramp *ramp)
{
    audio_set_signal(((Engine *)context)->graph, signal, ramp);
}

static void on_reset(void *context)
{
    Engine *const engine = context;
    engine->under_way = false;
    engine->taking_outside_value = false;
    audio_reset(engine->graph);
    engine_end_notes(engine);
}

static void on_time(void *context, TimeChange change, double seconds)
{
    Engine *const engine = context;
    if (engine->options.without_resuming) {
        engine->passes_silently = change == TIME_SKIPS;
        return;
    }
    const int64_t frames = clock_sample_at(seconds, engine->options.rate_hz);
    switch (change) {
    case TIME_SKIPS: audio_skip(engine->graph, frames); break;
    case TIME_WAITS: audio_resume(engine->graph, true); break;
    case TIME_RUNS: audio_resume(engine->graph, false); break;
    case TIME_LEAPS: audio_leap(engine->graph, frames); break;
    case TIME_IS_LATE: audio_set_late(engine->graph, seconds); break;
    }
}

InterpreterHost engine_interpreter_host(Engine *engine)
{
    return (InterpreterHost){.context = engine,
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
                             .reset = on_reset,
                             .time = on_time,
                             .notice = on_notice};
}

static void on_control_output(void *context, uint32_t control, const double *values, uint32_t count)
{
    Engine *const engine = context;
    if (engine->control_output_count == engine->control_output_capacity) {
        return;
    }
    ControlOutput *const output = &engine->control_outputs[engine->control_output_count++];
    output->control = control;
    output->count = count < MAX_CONTROL_VALUES ? count : MAX_CONTROL_VALUES;
    memcpy(output->values, values, output->count * sizeof *values);
}

AudioHost engine_audio_host(Engine *engine)
{
    return (AudioHost){.context = engine, .control = on_control_output, .warning = on_warning};
}
