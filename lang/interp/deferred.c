#include "lang/interp/deferred.h"

#include "lang/interp/audio.h"
#include "lang/interp/fault.h"
#include "lang/interp/state.h"

#include <string.h>

enum { MAX_DEFERRED_BYTES = 64 << 20 };

typedef enum DeferredKind {
    DEFERRED_MESSAGE,
    DEFERRED_COMMAND,
    DEFERRED_EFFECT,
    DEFERRED_PATCH,
    DEFERRED_UNPATCH,
    DEFERRED_CONTROL
} DeferredKind;

typedef struct DeferredCall {
    DeferredKind kind;
    Message message;
    Effect effect;
    uint32_t index;
    const double *numbers;
    uint32_t number_count;
    struct DeferredCall *next;
} DeferredCall;

struct DeferredCalls {
    InterpreterHost host;
    Diagnostics *diagnostics;
    Arena *arena;
    size_t first_bytes;
    DeferredCall *first;
    DeferredCall **tail;
    bool overflowed;
};

static const char *keep_text(DeferredCalls *deferred, const char *text)
{
    return text ? arena_copy_text(deferred->arena, text, strlen(text)) : NULL;
}

// NULL once too much is held.
static DeferredCall *defer(DeferredCalls *deferred, DeferredKind kind)
{
    if (deferred->arena->total_bytes - deferred->first_bytes > MAX_DEFERRED_BYTES) {
        deferred->overflowed = true;
        return NULL;
    }
    DeferredCall *const call = ARENA_NEW(deferred->arena, DeferredCall, 1);
    call->kind = kind;
    *deferred->tail = call;
    deferred->tail = &call->next;
    return call;
}

static void defer_atoms(DeferredCalls *deferred, DeferredKind kind, const Message *message)
{
    DeferredCall *const call = defer(deferred, kind);
    if (!call) {
        return;
    }
    Atom *const atoms = ARENA_NEW(deferred->arena, Atom, message->atom_count);
    for (uint32_t i = 0; i < message->atom_count; ++i) {
        atoms[i] = message->atoms[i];
        if (atoms[i].kind == ATOM_TEXT) {
            atoms[i].text = keep_text(deferred, atoms[i].text);
        }
    }
    OscTarget *const osc = message->osc ? ARENA_NEW(deferred->arena, OscTarget, 1) : NULL;
    if (osc) {
        *osc = (OscTarget){keep_text(deferred, message->osc->host), message->osc->port,
                           keep_text(deferred, message->osc->address)};
    }
    call->message = (Message){keep_text(deferred, message->receiver), atoms, message->atom_count,
                              osc, message->place};
}

static void defer_numbers(DeferredCalls *deferred, DeferredKind kind, uint32_t index,
                          const double *numbers, uint32_t count)
{
    DeferredCall *const call = defer(deferred, kind);
    if (call) {
        call->index = index;
        call->numbers =
            memcpy(ARENA_NEW(deferred->arena, double, count), numbers, count * sizeof *numbers);
        call->number_count = count;
    }
}

static void on_message(void *deferred, const Message *message)
{
    defer_atoms(deferred, DEFERRED_MESSAGE, message);
}

static bool on_command(void *deferred, const char *name, const Atom *atoms, uint32_t atom_count)
{
    defer_atoms(deferred, DEFERRED_COMMAND,
                &(Message){.receiver = name, .atoms = atoms, .atom_count = atom_count});
    return true;
}

static void on_effect(void *deferred, const Effect *effect)
{
    DeferredCall *const call = defer(deferred, DEFERRED_EFFECT);
    if (call) {
        call->effect = (Effect){effect->kind, effect->port, keep_text(deferred, effect->path),
                                keep_text(deferred, effect->text), effect->place};
    }
}

static void on_patch(void *deferred, uint32_t patch, double fade_s, bool silent)
{
    (void)silent;
    defer_numbers(deferred, DEFERRED_PATCH, patch, &fade_s, 1);
}

static void on_unpatch(void *deferred, uint32_t patch, double fade_s, bool silent)
{
    (void)silent;
    defer_numbers(deferred, DEFERRED_UNPATCH, patch, &fade_s, 1);
}

static void on_control(void *deferred, uint32_t control, const double *values, uint32_t count,
                       bool silent)
{
    (void)silent;
    defer_numbers(deferred, DEFERRED_CONTROL, control, values, count);
}

static void on_warning(void *deferred, Place place, const char *text)
{
    diagnostics_warning(((DeferredCalls *)deferred)->diagnostics, place, "%s", text);
}

// Signals are sent afresh on delivery, and a start tells the listener all that it needs.
static void on_signal(void *deferred, uint32_t signal, const Ramp *ramp)
{
    (void)deferred, (void)signal, (void)ramp;
}

static void on_time(void *deferred, TimeChange change, double seconds)
{
    (void)deferred, (void)change, (void)seconds;
}

static void on_listen(void *deferred, uint32_t next_event, double bpm)
{
    (void)deferred, (void)next_event, (void)bpm;
}

void deferred_begin(Interpreter *interp, Diagnostics *diagnostics)
{
    DeferredCalls *const deferred = interp->deferred = ARENA_NEW(&interp->arena, DeferredCalls, 1);
    *deferred =
        (DeferredCalls){interp->host, diagnostics,      &interp->arena, interp->arena.total_bytes,
                        NULL,         &deferred->first, false};
    // Events and resets come only from moves, which wait for the audio thread.
    interp->host = (InterpreterHost){.context = deferred,
                                     .message = on_message,
                                     .warning = on_warning,
                                     .effect = on_effect,
                                     .listen = on_listen,
                                     .command = on_command,
                                     .patch = on_patch,
                                     .unpatch = on_unpatch,
                                     .control = on_control,
                                     .signal = on_signal,
                                     .time = on_time};
}

void deferred_end(Interpreter *interp)
{
    if (interp->deferred->overflowed) {
        interp_warn(
            interp, interp->score->loading->body->first->place,
            "what @eval_when_load sends is past the limit of %d MiB, and the rest is dropped",
            MAX_DEFERRED_BYTES >> 20);
    }
    interp->host = interp->deferred->host;
}

void deferred_deliver(Interpreter *interp)
{
    const InterpreterHost *const host = &interp->host;
    const DeferredCall *call = interp->deferred->first;
    interp->deferred = NULL;
    for (; call; call = call->next) {
        const Message *const message = &call->message;
        switch (call->kind) {
        case DEFERRED_MESSAGE: host->message(host->context, message); break;
        case DEFERRED_COMMAND:
            host->command(host->context, message->receiver, message->atoms, message->atom_count);
            break;
        case DEFERRED_EFFECT: host->effect(host->context, &call->effect); break;
        case DEFERRED_PATCH: host->patch(host->context, call->index, *call->numbers, false); break;
        case DEFERRED_UNPATCH:
            host->unpatch(host->context, call->index, *call->numbers, false);
            break;
        default:
            host->control(host->context, call->index, call->numbers, call->number_count, false);
        }
    }
    signals_resend(interp);
}
