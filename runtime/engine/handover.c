// Brings a new engine to where the running one is, and puts it in its place.
#include "runtime/engine/state.h"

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
        CollaAtom atoms[] = {{COLLA_TEXT, .text = name}, {COLLA_REAL, .real = 0}};
        if (before->control_is_from_outside[i] && score_has_global(heir->score->parsed, name) &&
            interpreter_read_global(before->interpreter, name, &atoms[1].real)) {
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

void engine_hand_over(Engine *before, Engine *heir)
{
    engine_connect(heir, before->handler, before->handler_context);
    engine_connect(before, NULL, NULL);
    const CollaAtom number = {COLLA_INTEGER, .integer = heir->score->number};
    engine_emit(
        heir,
        (CollaRecord){.kind = COLLA_NOTICE, .name = "reload", .atoms = &number, .atom_count = 1});
    ask_for_ports_again(heir);
    heir->muted = before->muted;
    heir->gain = before->gain;
    inherit_controls(heir, before);
    inherit_following(heir, before);
}
