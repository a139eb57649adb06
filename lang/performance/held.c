// Keeps what @eval_when_load sends, until there is an audio thread to deliver it on.
#include "lang/performance/transport.h"

#include <string.h>

enum { MAX_HELD_BYTES = 64 << 20 };

typedef enum HeldKind {
    HELD_MESSAGE,
    HELD_COMMAND,
    HELD_EFFECT,
    HELD_PATCH,
    HELD_UNPATCH,
    HELD_CONTROL
} HeldKind;

typedef struct HeldCall {
    HeldKind kind;
    Message message;
    Effect effect;
    uint32_t index;
    const double *numbers;
    uint32_t number_count;
    struct HeldCall *next;
} HeldCall;

struct Held {
    InterpreterHost host;
    Diagnostics *diagnostics;
    Arena *arena;
    size_t first_bytes;
    HeldCall *first;
    HeldCall **tail;
    bool overflowed;
};

static const char *keep_text(Held *held, const char *text)
{
    return text ? arena_copy_text(held->arena, text, strlen(text)) : NULL;
}

// NULL once too much is held.
static HeldCall *hold(Held *held, HeldKind kind)
{
    if (held->arena->total_bytes - held->first_bytes > MAX_HELD_BYTES) {
        held->overflowed = true;
        return NULL;
    }
    HeldCall *const call = ARENA_NEW(held->arena, HeldCall, 1);
    call->kind = kind;
    *held->tail = call;
    held->tail = &call->next;
    return call;
}

static void hold_atoms(Held *held, HeldKind kind, const Message *message)
{
    HeldCall *const call = hold(held, kind);
    if (!call) {
        return;
    }
    Atom *const atoms = ARENA_NEW(held->arena, Atom, message->atom_count);
    for (uint32_t i = 0; i < message->atom_count; ++i) {
        atoms[i] = message->atoms[i];
        if (atoms[i].kind == ATOM_TEXT) {
            atoms[i].text = keep_text(held, atoms[i].text);
        }
    }
    OscTarget *const osc = message->osc ? ARENA_NEW(held->arena, OscTarget, 1) : NULL;
    if (osc) {
        *osc = (OscTarget){keep_text(held, message->osc->host), message->osc->port,
                           keep_text(held, message->osc->address)};
    }
    call->message = (Message){keep_text(held, message->receiver), atoms, message->atom_count, osc,
                              message->place};
}

static void hold_numbers(Held *held, HeldKind kind, uint32_t index, const double *numbers,
                         uint32_t count)
{
    HeldCall *const call = hold(held, kind);
    if (call) {
        call->index = index;
        call->numbers =
            memcpy(ARENA_NEW(held->arena, double, count), numbers, count * sizeof *numbers);
        call->number_count = count;
    }
}

static void on_message(void *held, const Message *message)
{
    hold_atoms(held, HELD_MESSAGE, message);
}

static bool on_command(void *held, const char *name, const Atom *atoms, uint32_t atom_count)
{
    hold_atoms(held, HELD_COMMAND,
               &(Message){.receiver = name, .atoms = atoms, .atom_count = atom_count});
    return true;
}

static void on_effect(void *held, const Effect *effect)
{
    HeldCall *const call = hold(held, HELD_EFFECT);
    if (call) {
        call->effect = (Effect){effect->kind, effect->port, keep_text(held, effect->path),
                                keep_text(held, effect->text), effect->place};
    }
}

static void on_patch(void *held, uint32_t patch, double fade_s, bool silent)
{
    (void)silent;
    hold_numbers(held, HELD_PATCH, patch, &fade_s, 1);
}

static void on_unpatch(void *held, uint32_t patch, double fade_s, bool silent)
{
    (void)silent;
    hold_numbers(held, HELD_UNPATCH, patch, &fade_s, 1);
}

static void on_control(void *held, uint32_t control, const double *values, uint32_t count,
                       bool silent)
{
    (void)silent;
    hold_numbers(held, HELD_CONTROL, control, values, count);
}

static void on_warning(void *held, Place place, const char *text)
{
    diagnostics_warning(((Held *)held)->diagnostics, place, "%s", text);
}

// Signals are sent afresh on delivery, and a start tells the listener all that it needs.
static void on_signal(void *held, uint32_t signal, const Ramp *ramp)
{
    (void)held, (void)signal, (void)ramp;
}

static void on_listen(void *held, uint32_t next_event, double bpm)
{
    (void)held, (void)next_event, (void)bpm;
}

void held_begin(Interpreter *interp, Diagnostics *diagnostics)
{
    Held *const held = interp->held = ARENA_NEW(&interp->arena, Held, 1);
    *held = (Held){interp->host, diagnostics,  &interp->arena, interp->arena.total_bytes,
                   NULL,         &held->first, false};
    // Events and resets come only from moves, which wait for the audio thread.
    interp->host = (InterpreterHost){.context = held,
                                     .message = on_message,
                                     .warning = on_warning,
                                     .effect = on_effect,
                                     .listen = on_listen,
                                     .command = on_command,
                                     .patch = on_patch,
                                     .unpatch = on_unpatch,
                                     .control = on_control,
                                     .signal = on_signal};
}

void held_end(Interpreter *interp)
{
    if (interp->held->overflowed) {
        run_warn(interp, interp->score->loading->body->first->place,
                 "what @eval_when_load sends is past the limit of %d MiB, and the rest is dropped",
                 MAX_HELD_BYTES >> 20);
    }
    interp->host = interp->held->host;
}

void held_deliver(Interpreter *interp)
{
    const InterpreterHost *const host = &interp->host;
    const HeldCall *call = interp->held->first;
    interp->held = NULL;
    for (; call; call = call->next) {
        const Message *const message = &call->message;
        switch (call->kind) {
        case HELD_MESSAGE: host->message(host->context, message); break;
        case HELD_COMMAND:
            host->command(host->context, message->receiver, message->atoms, message->atom_count);
            break;
        case HELD_EFFECT: host->effect(host->context, &call->effect); break;
        case HELD_PATCH: host->patch(host->context, call->index, *call->numbers, false); break;
        case HELD_UNPATCH: host->unpatch(host->context, call->index, *call->numbers, false); break;
        default:
            host->control(host->context, call->index, call->numbers, call->number_count, false);
        }
    }
    signals_resend(interp);
}
