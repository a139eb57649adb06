// The entry points of the interpreter.
#include "lang/interp/audio.h"
#include "lang/interp/builtins/data_file.h"
#include "lang/interp/channel.h"
#include "lang/interp/command.h"
#include "lang/interp/deferred.h"
#include "lang/interp/fault.h"
#include "lang/interp/follow.h"
#include "lang/interp/list_link.h"
#include "lang/interp/message.h"
#include "lang/interp/repeats.h"
#include "lang/interp/seek.h"
#include "lang/interp/state.h"
#include "lang/interp/transport.h"
#include "lang/values/regex.h"

#include <math.h>
#include <string.h>

enum { MIN_POOL_BYTES = 256 << 10 };

static ListLink *link_lists(Arena *arena, uint32_t count)
{
    ListLink *const heads = ARENA_NEW(arena, ListLink, count);
    for (uint32_t i = 0; i < count; ++i) {
        links_init(&heads[i]);
    }
    return heads;
}

static void reserve(Interpreter *interp, size_t pool_bytes)
{
    Arena *const arena = &interp->arena;
    const Score *const score = interp->score;
    heap_init(&interp->heap, arena, pool_bytes < MIN_POOL_BYTES ? MIN_POOL_BYTES : pool_bytes);
    interp->tasks.labelled = link_lists(arena, score->label_count);
    interp->tasks.instances = link_lists(arena, score->routine_count);
    interp->budget.calls_under_way = ARENA_NEW(arena, uint32_t, score->routine_count);
    interp->stack = ARENA_NEW(arena, Value, MAX_STACKED_VALUES);
    interp->globals = ARENA_NEW(arena, Variable, score->global_count);
    interp->set_from_outside = ARENA_NEW(arena, bool, score->global_count);
    interp->audio.signals = ARENA_NEW(arena, Signal, score->wiring.signal_count);
    interp->audio.control_holders = ARENA_NEW(arena, Value, score->wiring.control_count);
    interp->audio.patch_fades_s = ARENA_NEW(arena, double, score->wiring.patch_count);
    interp->channels = ARENA_NEW(arena, Channel, score->channel_count);
    interp->muted_tracks = ARENA_NEW(arena, bool, score->track_count);
    interp->atoms = ARENA_NEW(arena, Atom, MAX_ATOMS + 1);
    interp->regex = regex_new(arena);
}

Interpreter *interpreter_new(const Score *score, const InterpreterOptions *options,
                             const InterpreterHost *host, Files *files, Diagnostics *diagnostics)
{
    Arena arena = {0};
    Interpreter *const interp = ARENA_NEW(&arena, Interpreter, 1);
    interp->arena = arena;
    interp->score = score;
    interp->host = *host;
    interp->seed = options->seed;
    interp->budget.max_steps = options->most_steps ? options->most_steps : DEFAULT_MAX_STEPS;
    reserve(interp, options->pool_bytes ? options->pool_bytes : DEFAULT_POOL_BYTES);
    timeline_init(&interp->timeline);
    interp->root.timing = (TaskTiming){
        .tempo_source = &interp->musician, .clock = &interp->musician.loose, .sync = SYNC_LOOSE};
    interp->root.kind = TASK_HOLDER;
    links_init(&interp->root.children);

    interp->data.loading_files = files;
    data_files_preload(interp);
    deferred_begin(interp, diagnostics);
    transport_load(interp);
    deferred_end(interp);
    interp->data.loading_files = NULL;
    if (!options->offline) {
        arena_touch(&interp->arena);
    }
    return interp;
}

void interpreter_free(Interpreter *interp)
{
    if (interp) {
        Arena arena = interp->arena;
        arena_free(&arena);
    }
}

double interpreter_next_due_s(const Interpreter *interp)
{
    const Transport *const transport = &interp->transport;
    return transport_stands_still(transport)
               ? INFINITY
               : transport_engine_s(transport, timeline_next_s(&interp->timeline));
}

static void deliver_deferred(Interpreter *interp)
{
    if (interp->deferred) {
        deferred_deliver(interp);
        transport_drain(interp);
    }
}

void interpreter_advance(Interpreter *interp, double now_s, double slack_s)
{
    Timeline *const timeline = &interp->timeline;
    Transport *const transport = &interp->transport;
    deliver_deferred(interp);
    while (!transport_stands_still(transport)) {
        const Time due_s = timeline_next_s(timeline);
        if (isinf(due_s.rounded) || transport_engine_s(transport, due_s) > now_s + slack_s) {
            break;
        }
        timeline->now_s = due_s;
        ++interp->instant;
        transport_drain(interp);
    }
    const Time logical_s = time_plus(transport->offset_s, now_s);
    if (!transport->is_frozen && time_is_before(timeline->now_s, logical_s)) {
        if (transport_is_waiting(transport)) {
            transport->offset_s = time_plus(timeline->now_s, -now_s);
        } else {
            timeline->now_s = logical_s;
        }
    }
}

static bool begin_instant(Interpreter *interp)
{
    deliver_deferred(interp);
    if (interp->transport.is_frozen) {
        return false;
    }
    ++interp->instant;
    work_begin(interp);
    return true;
}

static void finish_instant(Interpreter *interp)
{
    work_finish(interp, (Place){0});
    transport_drain(interp);
}

bool interpreter_command(Interpreter *interp, const char *name, const Atom *atoms,
                         uint32_t atom_count)
{
    if (!begin_instant(interp)) {
        return false;
    }
    const bool known = command_run(interp, name, atoms, atom_count, (Place){0});
    finish_instant(interp);
    return known;
}

void interpreter_hear(Interpreter *interp, const HeardEvent *heard)
{
    const Transport *const transport = &interp->transport;
    deliver_deferred(interp);
    if (transport->is_frozen || !transport_is_listening(transport) ||
        heard->event >= interp->score->event_count) {
        return;
    }
    HeardEvent taken = *heard;
    if (!(taken.bpm > 0) || isinf(taken.bpm)) {
        taken.bpm = interp->score->events[heard->event].bpm;
    }
    if (heard->restart) {
        taken.jump_from = taken.jump_to = NO_EVENT;
        seek_request(interp, &(Seek){.is_restart = true, .heard = taken});
    } else {
        if (!passage_ends_before(interp, taken.event)) {
            note_skipped_repeat(interp, &taken);
        }
        reach_event(interp, &taken);
    }
    transport_drain(interp);
}

void interpreter_set_control(Interpreter *interp, uint32_t control, const double *values,
                             uint32_t count)
{
    if (control < interp->score->wiring.control_count && begin_instant(interp)) {
        control_receive(interp, control, values, count);
        finish_instant(interp);
    }
}

void interpreter_receive_osc(Interpreter *interp, uint16_t port, const char *address,
                             const Atom *atoms, uint32_t atom_count)
{
    if (begin_instant(interp)) {
        channels_receive(interp, port, address, atoms, atom_count);
        finish_instant(interp);
    }
}

void interpreter_set_listening(Interpreter *interp, double energy, double confidence)
{
    if (interp->transport.is_frozen) {
        return;
    }
    interp->globals[SYSTEM_ENERGY].value = value_real(energy);
    interp->globals[SYSTEM_CONFIDENCE].value = value_real(confidence);
}

static const Declaration *find_global(const Interpreter *interp, const char *name_with_dollar)
{
    const Name *const name =
        name_find(&interp->score->names, name_with_dollar, strlen(name_with_dollar));
    return name && name->global && name->global->index >= SYSTEM_COMPUTED_COUNT ? name->global
                                                                                : NULL;
}

bool interpreter_read_global(const Interpreter *interp, const char *name_with_dollar, Atom *number)
{
    const Declaration *const global = find_global(interp, name_with_dollar);
    const Value value = global ? interp->globals[global->index].value : UNDEFINED;
    *number = value.kind == VALUE_REAL ? (Atom){ATOM_REAL, .real = value.real}
                                       : (Atom){ATOM_INTEGER, .integer = value.integer};
    return value_is_number(value);
}

const char *interpreter_next_set_from_outside(const Interpreter *interp, uint32_t *cursor)
{
    while (*cursor < interp->score->global_count) {
        if (interp->set_from_outside[(*cursor)++]) {
            return interp->score->globals[*cursor - 1]->name->spelling;
        }
    }
    return NULL;
}

void interpreter_restore_global(Interpreter *interp, const char *name_with_dollar, Atom number)
{
    const Declaration *const global = find_global(interp, name_with_dollar);
    if (!global || global->index < SYSTEM_APPROX_RATIO || number.kind == ATOM_TEXT ||
        !begin_instant(interp)) {
        return;
    }
    const Value value = value_from_atom(&interp->heap, number);
    interp->set_from_outside[global->index] = true;
    variable_store(interp, &interp->globals[global->index], global, value);
    if (global->signal) {
        signal_set(interp, global->signal - 1, value_number(value));
    }
    finish_instant(interp);
}

InterpreterStatus interpreter_status(const Interpreter *interp)
{
    const Transport *const transport = &interp->transport;
    const TempoSource *const musician = &interp->musician;
    const Score *const score = interp->score;
    InterpreterStatus status = {
        .running = transport_is_running(transport),
        .playing = transport->state == TRANSPORT_PLAYING,
        .deaf = transport->deaf,
        .passage_is_over = transport->passage.is_over && !transport->passage.loops,
        .latency_s = transport->latency_s,
        .last_event = transport->last_event,
        .next_event = transport->next_event,
        .beat = transport_is_running(transport)
                    ? clock_position(&interp->timeline, &musician->post).rounded -
                          transport->unrolled_beats
                    : 0,
        .bpm = value_number(interp->globals[SYSTEM_RT_TEMPO].value),
        .score_end_s = INFINITY};
    if (transport->parked && transport->next_event != NO_EVENT) {
        status.place_beat = score->events[transport->next_event].beat;
    } else if (transport->last_event != NO_EVENT) {
        const WrittenEvent *const last = &score->events[transport->last_event];
        status.place_beat =
            fmax(last->beat, fmin(status.beat, last->beat + 0.999 * last->duration_beats));
    }
    if (transport->state != TRANSPORT_LOADED && transport->next_event == NO_EVENT) {
        const double length =
            score->event_count ? score->events[score->event_count - 1].duration_beats : 0;
        const Time end_s =
            motion_time_s(&musician->progressive.motion, time_of(musician->mark_beat + length));
        status.score_end_s = transport_engine_s(transport, end_s);
    }
    return status;
}
