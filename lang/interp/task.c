#include "lang/interp/task.h"

#include "lang/interp/curve.h"
#include "lang/interp/fault.h"
#include "lang/interp/list_link.h"
#include "lang/interp/loop.h"
#include "lang/interp/pattern.h"
#include "lang/interp/sequence.h"
#include "lang/interp/state.h"
#include "lang/interp/timing.h"
#include "lang/interp/variable.h"
#include "lang/interp/whenever.h"

#include <math.h>
#include <string.h>

enum { SLAB_BYTES = 16384, FAMILY_DEPTH = 2, SPLICES_TRIED = 16 };

// Slabs are never given back, so a stale handle still points at a task and can be checked.
static bool add_slab(Interpreter *interp)
{
    Pool *const pool = &interp->heap.pool;
    Task *const slab =
        interp->tasks.bytes < pool->size_bytes / 4 * 3 ? pool_alloc(pool, SLAB_BYTES) : NULL;
    for (size_t i = slab ? SLAB_BYTES / sizeof *slab : 0; i-- > 0;) {
        slab[i].generation = 0;
        slab[i].next_listed = interp->tasks.free;
        interp->tasks.free = &slab[i];
    }
    interp->tasks.bytes += slab ? SLAB_BYTES : 0;
    return slab;
}

// A body has no action of its own, but its parent has.
static Place place_of(const Task *task)
{
    while (task->parent && !task->action && !task->routine) {
        task = task->parent;
    }
    if (task->action) {
        return task->action->place;
    }
    return task->routine ? task->routine->place : (Place){0};
}

// The action that asks for one task too many is seldom the one that took them all.
static void end_largest_family(Interpreter *interp)
{
    Task *largest = NULL;
    for (const ListLink *cue = interp->root.children.next; cue->task; cue = cue->next) {
        for (const ListLink *top = cue->task->children.next; top->task; top = top->next) {
            if (!largest || top->task->family_size > largest->family_size) {
                largest = top->task;
            }
        }
    }
    if (largest) {
        interp_warn(
            interp, place_of(largest),
            "this action is stopped: with %u others running under it, the memory pool is full "
            "(its limit is %zu MiB)",
            largest->family_size - 1, interp->heap.pool.size_bytes >> 20U);
        task_abort(interp, largest, REACH_DESCENDANTS, false);
    }
}

Task *task_new(Interpreter *interp, Task *parent, TaskKind kind, const Action *action)
{
    if (!interp_step(interp)) {
        return NULL;
    }
    if (!interp->tasks.free && !add_slab(interp)) {
        end_largest_family(interp);
        if (parent->aborted) {
            return NULL;
        }
    }
    Task *const task = interp->tasks.free;
    if (!task) {
        heap_fail(&interp->heap, FAULT_MEMORY);
        return NULL;
    }
    interp->tasks.free = task->next_listed;
    memset(task, 0, sizeof *task);
    interp->tasks.serials += (uint32_t)(interp->tasks.serials + 1) ? 1 : 2;
    task->waiter.node.serial = interp->tasks.serials;
    task->waiter.owner = task;
    task->generation = (uint32_t)interp->tasks.serials;
    task->kind = (uint8_t)kind;
    task->action = action;
    task->pins = 1;
    task->count_left = INFINITY;
    task->position = parent->position;
    task->timing = parent->timing;
    task->ideal_beat = parent->ideal_beat;
    task->credit_s = parent->missed ? 0 : parent->credit_s;
    task->late_s = kind == TASK_SEQUENCE ? (float)interp->audio.late_s : 0;
    task->idle_waits = parent->idle_waits;
    task->frame = parent->frame;
    task->parent = parent;
    task->depth = parent->depth + (parent->depth < UINT32_MAX);
    task->family = task->depth <= FAMILY_DEPTH ? task : parent->family;
    ++task->family->family_size;
    links_init(&task->children);
    link_join(&parent->children, &task->sibling, task);
    return task;
}

void task_label(Interpreter *interp, Task *task, const Name *label)
{
    if (label && !task->labelled.next) {
        link_join(&interp->tasks.labelled[label->label - 1], &task->labelled, task);
    }
}

void task_open_scope(Interpreter *interp, Task *task, const Scope *scope, const Value *values,
                     uint32_t count)
{
    // An object is found by its frame, so it has one even without fields.
    Frame *const frame = scope->count || (task->routine && task->routine->kind == ROUTINE_OBJECT)
                             ? frame_new(interp, scope, task->frame, values, count)
                             : NULL;
    if (frame) {
        frame->owner = task;
        task->frame = frame;
        task->owns_frame = true;
    }
}

static void resume_soon(Interpreter *interp, Task *task)
{
    task->awaits_children = false;
    task->waits_seconds = true;
    timeline_make_due(&interp->timeline, &task->waiter);
}

static bool awaits(const Task *task, ActionKind kind)
{
    return task->awaits_children && !task->ended && task->next_action->kind == kind;
}

void task_end(Interpreter *interp, Task *task)
{
    if (task->ended) {
        return;
    }
    task->ended = true;
    timeline_cancel(&interp->timeline, &task->waiter);
    if (task->bound) {
        timeline_cancel(&interp->timeline, task->bound);
        pool_free(&interp->heap.pool, task->bound, sizeof *task->bound);
        task->bound = NULL;
    }
    if (task->kind == TASK_CURVE) {
        curve_stop(interp, task);
    } else if (task->kind == TASK_WHENEVER && task->action->pattern && !task->aborted) {
        pattern_drop_matches(interp, task);
    }
    Task *const parent = task->parent;
    if (parent && awaits(parent, ACTION_AWAIT_END) &&
        parent->latest.generation == task->generation) {
        resume_soon(interp, parent);
    }
}

static void task_free(Interpreter *interp, Task *task)
{
    if (task->kind == TASK_WHENEVER) {
        watchers_free(interp, task->whenever.watchers, task->action->items.count);
    }
    task_drop_clock(interp, task);
    if (task->owns_frame) {
        frame_free(interp, task->frame);
    }
    value_release(&interp->heap, task->removed);
    link_leave(&task->sibling);
    link_leave(&task->labelled);
    link_leave(&task->instance);
    --task->family->family_size;
    task->generation = 0;
    task->next_listed = interp->tasks.free;
    interp->tasks.free = task;
}

void task_unpin(Interpreter *interp, Task *task)
{
    --task->pins;
    while (task->ended && !task->pins && !task->children.next->task) {
        Task *const parent = task->parent;
        task_free(interp, task);
        if (awaits(parent, ACTION_AWAIT_DESCENDANTS) && !parent->children.next->task) {
            resume_soon(interp, parent);
        }
        task = parent;
    }
}

// The task after `task` in a walk of the tree under `top`, parents first.
static Task *walk_on(const Task *top, const Task *task, bool descend)
{
    if (descend && task->children.next->task) {
        return task->children.next->task;
    }
    while (task != top && !task->sibling.next->task) {
        task = task->parent;
    }
    return task == top ? NULL : task->sibling.next->task;
}

// Everything is stopped before any handler runs, so a handler never sees the abort half done.
void task_abort(Interpreter *interp, Task *top, Reach reach, bool with_handlers)
{
    const bool recursive = reach == REACH_DESCENDANTS || (reach == REACH_IF_ALIVE && !top->ended);
    Task *stopped = NULL;
    Task **tail = &stopped;
    for (Task *task = top; task;) {
        const bool spared = task->is_handler && with_handlers;
        const bool idle = task->ended && !task->children.next->task;
        if (!spared && !task->aborted && !idle) {
            task->aborted = true;
            ++task->pins;
            task_end(interp, task);
            *tail = task;
            tail = &task->next_listed;
        }
        --interp->heap.work_left;
        task = walk_on(top, task, recursive && !spared);
    }
    *tail = NULL;
    while (stopped) {
        Task *const task = stopped;
        stopped = task->next_listed;
        if (task->kind == TASK_WHENEVER && !recursive) {
            pattern_drop_matches(interp, task);
        }
        if (with_handlers && task->attributes && task->attributes->handler) {
            launch_handler(interp, task);
        }
        task_unpin(interp, task);
    }
}

static void abort_visited(Interpreter *interp, Task *task, const void *with_handlers)
{
    task_abort(interp, task, REACH_DESCENDANTS, *(const bool *)with_handlers);
}

void task_abort_all(Interpreter *interp, bool with_handlers)
{
    links_visit(interp, &interp->root.children, abort_visited, &with_handlers);
}

void links_visit(Interpreter *interp, ListLink *head, TaskVisitor *visit, const void *context)
{
    const uint64_t newest = interp->tasks.serials;
    ListLink *link = head->next;
    Task *task = link->task;
    if (task) {
        ++task->pins;
    }
    while (task) {
        --interp->heap.work_left;
        visit(interp, task, context);
        link = link->next;
        Task *const next = link->task && task_serial(link->task) <= newest ? link->task : NULL;
        if (next) {
            ++next->pins;
        }
        task_unpin(interp, task);
        task = next;
    }
}

// Each wake has its own budget, so tasks that keep making others due could hold an instant for
// ever. Once it has taken too much, only what was waiting before it began may still run.
static bool overstays_instant(Interpreter *interp, const Task *task)
{
    InstantWork *const moment = &interp->budget.instant;
    if (time_between(moment->start_s, interp->timeline.now_s) >= IDLE_WAIT_S) {
        *moment = (InstantWork){interp->timeline.now_s, interp->tasks.serials, 0};
    }
    return moment->work > interp->budget.max_steps * INSTANT_STEP_FACTOR * WORK_PER_STEP &&
           task->depth > 1 && (task_serial(task) > moment->task_serials || task->idle_waits);
}

// Thousands of tasks do not fit the cache, so the next is fetched while this one runs.
static inline __attribute__((always_inline)) void prefetch_upcoming(const Interpreter *interp)
{
    const Waiter *const upcoming = timeline_upcoming(&interp->timeline);
    if (!upcoming) {
        return;
    }
    for (size_t offset = 0; offset < sizeof(Task); offset += CACHE_LINE_BYTES) {
        __builtin_prefetch((const char *)upcoming + offset);
    }
    __builtin_prefetch(upcoming->node.child);
}

void task_wake(Interpreter *interp, Waiter *waiter)
{
    prefetch_upcoming(interp);
    Task *const task = waiter->owner;
    const Place place = place_of(task);
    ++task->pins;
    work_begin(interp);
    interp->budget.waking_idle_waits = task->idle_waits;
    if (task->waits_seconds) {
        task_catch_up(interp, task);
    }
    if (overstays_instant(interp, task)) {
        interp_warn(interp, place,
                    "this action is stopped: too many others were launched while no time passed");
        task_abort(interp, task, REACH_DESCENDANTS, false);
    } else if (waiter == task->bound) {
        task_end(interp, task);
    } else if (task->kind == TASK_SEQUENCE) {
        sequence_continue(interp, task);
    } else if (task->kind == TASK_LOOP) {
        loop_continue(interp, task);
    } else if (task->kind == TASK_CURVE) {
        curve_continue(interp, task);
    } else {
        pattern_expire(interp, task);
    }
    task_unpin(interp, task);
    interp->budget.instant.work += work_spent(interp);
    work_finish(interp, place);
}

// Whether `child`, a call of a process, can do without its parent.
static bool can_splice(const Task *child)
{
    const Task *const parent = child->parent;
    const TempoSource *const tempo_source = child->timing.tempo_source;
    if (!child->routine || child->routine->owner) {
        return false;
    }
    const bool is_done = parent->ended && !parent->pins && !parent->is_handler;
    if (!is_done || parent->children.next != parent->children.previous) {
        return false;
    }
    const bool needs_clock = parent->own_clock && child->timing.clock == &parent->own_clock->clock;
    const bool needs_variable =
        tempo_source->is_local && tempo_source != parent->parent->timing.tempo_source;
    return !needs_clock && !needs_variable;
}

void task_shorten_ancestry(Interpreter *interp, Task *task)
{
    if (task->depth <= 2 * RECURSION_LEVELS_KEPT) {
        return;
    }
    for (uint32_t i = 0; i < RECURSION_LEVELS_KEPT; ++i) {
        task = task->parent;
    }
    for (uint32_t i = 0; i < SPLICES_TRIED && task->parent->depth > RECURSION_LEVELS_KEPT; ++i) {
        Task *const parent = task->parent;
        if (!can_splice(task)) {
            task = parent;
            continue;
        }
        link_leave(&task->sibling);
        link_join(&parent->sibling, &task->sibling, task);
        task->parent = parent->parent;
        task_free(interp, parent);
    }
}
