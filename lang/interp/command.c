#include "lang/interp/command.h"

#include "lang/interp/fault.h"
#include "lang/interp/follow.h"
#include "lang/interp/message.h"
#include "lang/interp/place_command.h"
#include "lang/interp/state.h"
#include "lang/interp/task.h"
#include "lang/interp/transport.h"
#include "lang/interp/variable.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_VARIABLE_NAME = 255, COMMAND_WEIGHT = 4, MAX_LATENCY_MS = 1000 };

typedef struct Hint {
    char text[LONGEST_VARIABLE_NAME + 1];
} Hint;

static Hint hint_of(const Suggestion *suggestion)
{
    Hint hint = {""};
    if (suggestion->best) {
        snprintf(hint.text, sizeof hint.text, "; did you mean %s?", suggestion->best);
    }
    return hint;
}

static COLD void set_variable(Interpreter *interp, const CommandCall *call)
{
    if (call->count < 2 || call->atoms->kind != ATOM_TEXT) {
        interp_warn(interp, call->place, "setvar needs the name of a variable and a value");
        return;
    }
    char spelling[LONGEST_VARIABLE_NAME + 2];
    const char *const written = call->atoms->text;
    snprintf(spelling, sizeof spelling, "%s%s", written[0] == '$' ? "" : "$", written);
    const Name *const name = name_find(&interp->score->names, spelling, strlen(spelling));
    if (!name || !name->global || name->global->index < SYSTEM_APPROX_RATIO) {
        interp_warn(interp, call->place, "setvar: the score has no variable %s that can be set",
                    spelling);
        return;
    }
    const Declaration *const global = name->global;
    interp->set_from_outside[global->index] = !call->place.source;
    variable_assign(interp, &interp->globals[global->index], global,
                    value_from_atoms(&interp->heap, call->atoms + 1, call->count - 1));
}

static bool mute_tracks(Interpreter *interp, const CommandCall *call, bool muted)
{
    static const char prefix[] = "track::";
    for (uint32_t i = 0; i < call->count && call->atoms[i].kind == ATOM_TEXT; ++i) {
        const char *text = call->atoms[i].text;
        text += strncasecmp(text, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0;
        const Name *const name = name_find(&interp->score->names, text, strlen(text));
        if (!name || !name->track) {
            interp_warn(interp, call->place, "%s: the score has no track %s", call->name, text);
        } else if (interp->muted_tracks[name->track - 1] != muted) {
            interp->muted_tracks[name->track - 1] = muted;
            interp->muted_count = muted ? interp->muted_count + 1 : interp->muted_count - 1;
        }
    }
    return call->count && call->atoms->kind == ATOM_TEXT;
}

// Reads 1, 0, on or off; warns and returns `present` for anything else.
static bool read_switch(Interpreter *interp, const CommandCall *call, bool present)
{
    const char *const word = call->count && call->atoms->kind == ATOM_TEXT ? call->atoms->text : "";
    if (!isnan(command_number(call))) {
        return command_number(call) != 0;
    }
    if (strcasecmp(word, "on") == 0 || strcasecmp(word, "off") == 0) {
        return strcasecmp(word, "on") == 0;
    }
    interp_warn(interp, call->place, "%s needs 1 or 0, or on or off", call->name);
    return present;
}

static void answer(Interpreter *interp, const CommandCall *call, const char *receiver,
                   const Atom *atoms, uint32_t count)
{
    if (!transport_drops_messages(&interp->transport)) {
        interp->host.message(interp->host.context,
                             &(Message){receiver, atoms, count, NULL, call->place});
    }
}

static COLD void report(Interpreter *interp, const CommandCall *call, CommandKind command)
{
    const Score *const score = interp->score;
    if (command == COMMAND_INFO) {
        const Atom facts[] = {{ATOM_TEXT, {.text = score->path}},
                              {ATOM_INTEGER, {.integer = score->event_count}},
                              {ATOM_REAL, {.real = score->opening_bpm}}};
        answer(interp, call, "info", facts, sizeof facts / sizeof *facts);
        return;
    }
    for (uint32_t i = 0; i < score->event_count && interp_step(interp); ++i) {
        for (uint32_t j = 0; j < score->events[i].label_count; ++j) {
            const Atom label[] = {{ATOM_TEXT, {.text = score->events[i].labels[j]}},
                                  {ATOM_REAL, {.real = score->events[i].beat}}};
            answer(interp, call, "label", label, 2);
        }
    }
}

static COLD bool pass_to_host(Interpreter *interp, const CommandCall *call, CommandKind command)
{
    const bool skipped =
        transport_is_silent(&interp->transport) && strcasecmp(call->name, "quit") == 0;
    if (skipped ||
        interp->host.command(interp->host.context, call->name, call->atoms, call->count)) {
        return true;
    }
    if (command == COMMAND_UNKNOWN) {
        Suggestion suggestion = {.wanted = call->name};
        command_suggest(&suggestion);
        interp_warn(interp, call->place, "the unknown command '%s' is ignored%s", call->name,
                    hint_of(&suggestion).text);
    } else if (command != COMMAND_IGNORED || !call->place.source) {
        // One that the score spells out was named when the score was loaded.
        interp_warn(interp, call->place, "the setting '%s' is accepted but ignored", call->name);
    }
    return command != COMMAND_UNKNOWN;
}

static void force_tempo(Interpreter *interp, const CommandCall *call)
{
    const double bpm = command_number(call);
    if (!(bpm > 0) || isinf(bpm)) {
        interp_warn(interp, call->place, "tempo needs a number of beats a minute, above 0");
        return;
    }
    set_musician_tempo(interp, bpm);
    tell_listener(interp);
}

static void set_latency(Interpreter *interp, const CommandCall *call)
{
    const double latency_ms = command_number(call);
    if (latency_ms >= 0 && latency_ms <= MAX_LATENCY_MS) {
        interp->transport.latency_s = latency_ms / 1000;
    } else {
        interp_warn(interp, call->place, "latency needs a number of milliseconds, from 0 to %d",
                    MAX_LATENCY_MS);
    }
}

bool command_run(Interpreter *interp, const char *name, const Atom *atoms, uint32_t count,
                 Place place)
{
    Transport *const transport = &interp->transport;
    const CommandCall call = {name, atoms, count, place};
    const CommandKind command = command_find(name);
    bool known = true;
    interp->budget.depth += COMMAND_WEIGHT;
    if (command <= COMMAND_STOP) {
        command_move(interp, &call, command);
    } else if (command == COMMAND_PASSAGE || command == COMMAND_LOOP) {
        command_passage(interp, &call, command == COMMAND_LOOP);
    } else if (command == COMMAND_KILL_ALL) {
        task_abort_all(interp, true);
    } else if (command == COMMAND_FOLLOW) {
        transport->deaf = !read_switch(interp, &call, !transport->deaf);
        if (transport->deaf) {
            transport_thaw(interp);
        }
        tell_listener(interp);
    } else if (command == COMMAND_ACTIONS) {
        transport->actions_off = !read_switch(interp, &call, !transport->actions_off);
    } else if (command == COMMAND_TEMPO) {
        force_tempo(interp, &call);
    } else if (command == COMMAND_LATENCY) {
        set_latency(interp, &call);
    } else if (command == COMMAND_SET_VARIABLE) {
        set_variable(interp, &call);
    } else if (command == COMMAND_GET_LABELS || command == COMMAND_INFO) {
        report(interp, &call, command);
    } else if ((command != COMMAND_MUTE && command != COMMAND_UNMUTE) ||
               !mute_tracks(interp, &call, command == COMMAND_MUTE)) {
        known = pass_to_host(interp, &call, command);
    }
    interp->budget.depth -= COMMAND_WEIGHT;
    return known;
}
