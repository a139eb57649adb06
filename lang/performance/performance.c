// The entry points of a performance.
#include "lang/data/data_file.h"
#include "lang/data/regex.h"
#include "lang/performance/transport.h"

#include <math.h>
#include <string.h>

enum { MIN_POOL_BYTES = 256 << 10 };

static Member *member_lists(Arena *arena, uint32_t count)
{
    Member *const heads = ARENA_NEW(arena, Member, count);
    for (uint32_t i = 0; i < count; ++i) {
        members_init(&heads[i]);
    }
    return heads;
}

static void reserve(Performance *run, size_t pool_bytes)
{
    Arena *const arena = &run->arena;
    const Score *const score = run->score;
    heap_init(&run->heap, arena, pool_bytes < MIN_POOL_BYTES ? MIN_POOL_BYTES : pool_bytes);
    run->labelled = member_lists(arena, score->label_count);
    run->instances = member_lists(arena, score->routine_count);
    run->calls_under_way = ARENA_NEW(arena, uint32_t, score->routine_count);
    run->stack = ARENA_NEW(arena, Value, MAX_STACKED_VALUES);
    run->globals = ARENA_NEW(arena, Variable, score->global_count);
    run->set_from_outside = ARENA_NEW(arena, bool, score->global_count);
    run->signals = ARENA_NEW(arena, Signal, score->wiring.signal_count);
    run->control_holders = ARENA_NEW(arena, Value, score->wiring.control_count);
    run->patch_fades_s = ARENA_NEW(arena, double, score->wiring.patch_count);
    run->channels = ARENA_NEW(arena, Channel, score->channel_count);
    run->muted_tracks = ARENA_NEW(arena, bool, score->track_count);
    run->atoms = ARENA_NEW(arena, Atom, MAX_ATOMS + 1);
    run->regex = regex_new(arena);
}

Performance *performance_new(const Score *score, const PerformanceOptions *options,
                             const PerformanceHost *host, Files *files, Diagnostics *diagnostics)
{
    Arena arena = {0};
    Performance *const run = ARENA_NEW(&arena, Performance, 1);
    run->arena = arena;
    run->score = score;
    run->host = *host;
    run->seed = options->seed;
    run->most_steps = options->most_steps ? options->most_steps : DEFAULT_MAX_STEPS;
    reserve(run, options->pool_bytes ? options->pool_bytes : DEFAULT_POOL_BYTES);
    timeline_init(&run->timeline);
    run->root.timing =
        (Timing){.leader = &run->musician, .clock = &run->musician.loose, .sync = SYNC_LOOSE};
    run->root.kind = TASK_HOLDER;
    members_init(&run->root.children);

    run->loading_files = files;
    data_files_preload(run);
    held_begin(run, diagnostics);
    transport_load(run);
    held_end(run);
    run->loading_files = NULL;
    if (!options->offline) {
        arena_touch(&run->arena);
    }
    return run;
}

void performance_free(Performance *performance)
{
    if (performance) {
        Arena arena = performance->arena;
        arena_free(&arena);
    }
}

double performance_next_due_s(const Performance *performance)
{
    const Transport *const transport = &performance->transport;
    const Time due_s = timeline_next_s(&performance->timeline);
    // Arithmetic on an infinite long double takes hundreds of cycles.
    return transport->frozen || isinf(due_s) ? INFINITY : (double)(due_s - transport->offset_s);
}

static void deliver_held(Performance *run)
{
    if (run->held) {
        held_deliver(run);
        transport_drain(run);
    }
}

void performance_advance(Performance *performance, double now_s, double slack_s)
{
    Timeline *const timeline = &performance->timeline;
    Transport *const transport = &performance->transport;
    deliver_held(performance);
    while (!transport->frozen) {
        const Time due_s = timeline_next_s(timeline);
        if (isinf(due_s) || (double)(due_s - transport->offset_s) > now_s + slack_s) {
            break;
        }
        timeline->now_s = due_s;
        ++performance->instant;
        transport_drain(performance);
    }
    if (now_s > timeline->now_s - transport->offset_s) {
        if (transport->frozen) {
            transport->offset_s = timeline->now_s - now_s;
        } else {
            timeline->now_s = now_s + transport->offset_s;
        }
    }
}

static void begin_instant(Performance *run)
{
    deliver_held(run);
    ++run->instant;
    work_begin(run);
}

static void finish_instant(Performance *run)
{
    work_finish(run, (Place){0});
    transport_drain(run);
}

bool performance_command(Performance *performance, const char *name, const Atom *atoms,
                         uint32_t atom_count)
{
    begin_instant(performance);
    const bool known = command_run(performance, name, atoms, atom_count, (Place){0});
    finish_instant(performance);
    return known;
}

void performance_hear(Performance *performance, const HeardEvent *heard)
{
    const Transport *const transport = &performance->transport;
    deliver_held(performance);
    if (!transport->running || transport->playing || transport->deaf ||
        heard->event >= performance->score->event_count) {
        return;
    }
    HeardEvent taken = *heard;
    if (heard->restart) {
        transport_restart(performance, heard->event);
        taken.jump_from = taken.jump_to = NO_EVENT;
    }
    if (!(taken.bpm > 0) || isinf(taken.bpm)) {
        taken.bpm = performance->score->events[heard->event].bpm;
    }
    reach_event(performance, &taken);
    transport_drain(performance);
}

void performance_set_control(Performance *performance, uint32_t control, const double *values,
                             uint32_t count)
{
    if (control < performance->score->wiring.control_count) {
        begin_instant(performance);
        control_receive(performance, control, values, count);
        finish_instant(performance);
    }
}

void performance_receive_osc(Performance *performance, uint16_t port, const char *address,
                             const Atom *atoms, uint32_t atom_count)
{
    begin_instant(performance);
    channels_receive(performance, port, address, atoms, atom_count);
    finish_instant(performance);
}

void performance_set_listening(Performance *performance, double energy, double confidence)
{
    performance->globals[SYSTEM_ENERGY].value = value_real(energy);
    performance->globals[SYSTEM_CONFIDENCE].value = value_real(confidence);
}

bool performance_read_global(const Performance *performance, const char *name_with_dollar,
                             double *number)
{
    const Name *const name =
        name_find(&performance->score->names, name_with_dollar, strlen(name_with_dollar));
    if (!name || !name->global || name->global->index < SYSTEM_COMPUTED_COUNT ||
        !value_is_number(performance->globals[name->global->index].value)) {
        return false;
    }
    *number = value_number(performance->globals[name->global->index].value);
    return true;
}

PerformanceStatus performance_status(const Performance *performance)
{
    const Transport *const transport = &performance->transport;
    const Leader *const musician = &performance->musician;
    const Score *const score = performance->score;
    PerformanceStatus status = {
        .running = transport->running,
        .playing = transport->playing,
        .last_event = transport->last_event,
        .next_event = transport->next_event,
        .beat = transport->running
                    ? (double)clock_position(&performance->timeline, &musician->post) -
                          transport->unrolled_beats
                    : 0,
        .bpm = value_number(performance->globals[SYSTEM_RT_TEMPO].value),
        .score_end_s = INFINITY};
    if (transport->has_started && transport->next_event == NO_EVENT) {
        const double length =
            score->event_count ? score->events[score->event_count - 1].duration_beats : 0;
        status.score_end_s =
            (double)(motion_time_s(&musician->progressive.motion, musician->mark_beat + length) -
                     transport->offset_s);
    }
    return status;
}
