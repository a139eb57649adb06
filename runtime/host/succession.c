#include "runtime/host/succession.h"

#include <math.h>

// Other variables are left alone: they are often triggers, which would fire again at each reload.
static void inherit_controls(Colla *heir, const Colla *before)
{
    const Wiring *const wiring = score_wiring(before->score);
    heir->controls_trigger_nothing = true;
    for (uint32_t i = 0; i < wiring->control_count; ++i) {
        const char *const name = wiring->controls[i].name;
        CollaAtom atoms[] = {{COLLA_TEXT, .text = name}, {COLLA_REAL, .real = 0}};
        if (before->control_is_from_outside[i] && score_has_global(heir->score, name) &&
            interpreter_read_global(before->interpreter, name, &atoms[1].real)) {
            colla_command(heir, "setvar", atoms, 2);
        }
    }
    heir->controls_trigger_nothing = false;
}

static void set_listening(Colla *engine, bool listening)
{
    colla_command(engine, "suivi", &(CollaAtom){COLLA_INTEGER, .integer = listening}, 1);
}

static void inherit_following(Colla *heir, const Colla *before)
{
    const InterpreterStatus status = interpreter_status(before->interpreter);
    if (!status.running || status.playing || status.next_event == NO_EVENT) {
        return;
    }
    const uint32_t awaited = interpreter_status(heir->interpreter).next_event;
    // The player's tempo holds, unless the score asks for another just here.
    if (before->under_way && status.last_event != NO_EVENT && awaited != NO_EVENT &&
        heir->events[awaited].bpm == before->events[status.last_event].bpm) {
        colla_command(heir, "tempo", &(CollaAtom){COLLA_REAL, .real = status.bpm}, 1);
    }
    // After a fast-forward, time stands still until the player enters or listening goes off.
    const bool time_moves =
        before->under_way || isfinite(interpreter_next_due_s(before->interpreter));
    if (time_moves || !before->listening) {
        set_listening(heir, false);
        set_listening(heir, before->listening);
    }
    heir->under_way = before->under_way;
}

void succession_inherit(Colla *heir, const Colla *before)
{
    heir->muted = before->muted;
    heir->gain = before->gain;
    inherit_controls(heir, before);
    inherit_following(heir, before);
}
