// Prepares an heir, for a seek or for a reload, and puts it in the place of the running engine.
#include "runtime/engine/state.h"

#include <string.h>

void engine_defer_seeks(Engine *engine)
{
    engine->defers_seeks = true;
    engine->mute_is_new = false;
    interpreter_defer_seeks(engine->interpreter);
}

bool engine_is_seeking(const Engine *engine)
{
    return interpreter_seek(engine->interpreter) != INTERPRETER_RUNS;
}

static double now_s(const Engine *engine)
{
    return (double)engine->clock / engine->options.rate_hz;
}

// It reads only what the audio thread leaves alone while the score is frozen.
void engine_prepare_seek(const Engine *engine, RecordHandler *handler, void *context)
{
    Engine *const heir = engine->spare;
    const uint32_t control_count = engine->score->wiring->control_count;
    memcpy(heir->control_values, engine->control_values, control_count * sizeof(double));
    memcpy(heir->control_is_from_outside, engine->control_is_from_outside, control_count);
    heir->control_output_count = 0;
    heir->defers_seeks = heir->mute_is_new = false;
    heir->asked_tune_hz = 0;
    engine_connect(heir, handler, context);
    engine_emit(heir, request_record(COLLA_REQUEST_NOTES_OFF, NULL, 0));
    interpreter_prepare_seek(heir->interpreter, engine->interpreter, now_s(heir));
    audio_settle(heir->graph);
}

// The listener stays, with all that it has learnt of the player, the tuning and the loudspeakers.
static void finish_seek(Engine *heir, Engine *before)
{
    heir->listener = before->listener;
    heir->listener_lead = before->listener_lead + before->clock - heir->clock;
    heir->listening = before->listening;
    heir->listener_is_to_move = false;
    heir->last_event_sample = -1;
    heir->mean_square = before->mean_square;
    heir->spare = before;
    before->spare = NULL;
    before->listener = NULL;
    before->listening = false;
    if (heir->listener && heir->asked_tune_hz > 0) {
        listener_tune(heir->listener, heir->asked_tune_hz);
    }
    engine_emit(heir, (CollaRecord){.kind = COLLA_NOTICE, .name = "seek"});
    interpreter_finish_seek(heir->interpreter, before->interpreter, now_s(before));
}

void engine_fast_forward(Engine *engine, const Input *reload, uint32_t first_atom)
{
    if (!reload->atom_count && reload->name[0]) {
        engine_command(engine, reload->name, NULL, 0);
    }
    for (uint32_t i = first_atom; i < reload->atom_count; ++i) {
        engine_command(engine, reload->name, &reload->atoms[i], 1);
    }
}

// Other variables are left alone: they are often triggers, which would fire again at each reload.
static void inherit_controls(Engine *heir, const Engine *before)
{
    const Wiring *const wiring = before->score->wiring;
    heir->controls_trigger_nothing = true;
    for (uint32_t i = 0; i < wiring->control_count; ++i) {
        const char *const name = wiring->controls[i].name;
        Atom value;
        if (before->control_is_from_outside[i] && score_has_global(heir->score->parsed, name) &&
            interpreter_read_global(before->interpreter, name, &value)) {
            const double real = value.kind == ATOM_REAL ? value.real : (double)value.integer;
            const CollaAtom atoms[] = {{COLLA_TEXT, .text = name}, {COLLA_REAL, .real = real}};
            engine_command(heir, "setvar", atoms, 2);
        }
    }
    heir->controls_trigger_nothing = false;
}

static void set_listening(Engine *engine, bool listening)
{
    engine_command(engine, "suivi", &(CollaAtom){COLLA_INTEGER, .integer = listening}, 1);
}

static void inherit_following(Engine *heir, const Engine *before)
{
    const InterpreterStatus status = interpreter_status(before->interpreter);
    if (!status.running || status.playing || status.next_event == NO_EVENT) {
        return;
    }
    const uint32_t awaited = interpreter_status(heir->interpreter).next_event;
    // The player's tempo holds, unless the score asks for another just here.
    if (before->under_way && status.last_event != NO_EVENT && awaited != NO_EVENT &&
        heir->score->events[awaited].bpm == before->score->events[status.last_event].bpm) {
        engine_command(heir, "tempo", &(CollaAtom){COLLA_REAL, .real = status.bpm}, 1);
    }
    // After a fast-forward, time stands still until the player enters or listening goes off.
    const bool time_moves = before->under_way || engine_has_actions_pending(before);
    if (time_moves || !before->listening) {
        set_listening(heir, false);
        set_listening(heir, before->listening);
    }
    heir->under_way = before->under_way;
}

// Nobody heard its requests while it was fast-forwarded.
static void ask_for_ports_again(Engine *engine)
{
    for (uint32_t word = 0; word < PORT_WORD_COUNT; ++word) {
        for (uint64_t bits = engine->asked_ports[word]; bits; bits &= bits - 1) {
            const CollaAtom port = {COLLA_INTEGER,
                                    .integer = 64 * word + (uint32_t)__builtin_ctzll(bits)};
            engine_emit(engine, request_record(COLLA_REQUEST_OSC_LISTEN, &port, 1));
        }
    }
}

static void finish_reload(Engine *heir, Engine *before)
{
    const CollaAtom number = {COLLA_INTEGER, .integer = heir->score->number};
    engine_emit(
        heir,
        (CollaRecord){.kind = COLLA_NOTICE, .name = "reload", .atoms = &number, .atom_count = 1});
    ask_for_ports_again(heir);
    engine_end_notes(heir);
    const double latency_s = interpreter_status(before->interpreter).latency_s;
    if (latency_s > 0) {
        engine_command(heir, "latency", &(CollaAtom){COLLA_REAL, .real = 1000 * latency_s}, 1);
    }
    inherit_controls(heir, before);
    inherit_following(heir, before);
    interpreter_inherit_passage(heir->interpreter, before->interpreter);
    // Two listeners would double the heaviest cycles. Older recordings were made with both.
    if (before->defers_seeks) {
        if (heir->listener && before->listener) {
            listener_inherit(heir->listener, before->listener);
        }
        before->idle_listener = before->listener;
        before->listener = NULL;
        before->listening = false;
    }
}

void engine_hand_over(Engine *before, Engine *heir)
{
    const bool is_seek = heir == before->spare;
    engine_connect(heir, before->handler, before->handler_context);
    engine_connect(before, NULL, NULL);
    // The desk has the last word on muting.
    if (!is_seek || before->mute_is_new || !heir->mute_is_new) {
        heir->muted = before->muted;
    }
    heir->gain = before->gain;
    if (before->defers_seeks) {
        engine_defer_seeks(heir);
    }
    if (!heir->options.without_resuming) {
        audio_inherit(heir->graph, before->graph, !is_seek);
    }
    if (is_seek) {
        finish_seek(heir, before);
    } else {
        finish_reload(heir, before);
    }
}
