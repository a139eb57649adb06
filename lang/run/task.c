// The life of a task: its birth, its end, and its abort.
#include "lang/eval/eval.h"

#include <math.h>
#include <string.h>

enum { SLAB_BYTES = 16384, FAMILY_DEPTH = 2, SPLICES_TRIED = 16, CACHE_LINE_BYTES = 64 };

// Slabs are never given back, so a stale handle still points at a task and can be checked.
static bool add_slab(Performance *run)
{
    Pool *const pool = &run->heap.pool;
    Task *const slab =
        run->task_bytes < pool->size_bytes / 4 * 3 ? pool_alloc(pool, SLAB_BYTES) : NULL;
    for (size_t i = slab ? SLAB_BYTES / sizeof *slab : 0; i-- > 0;) {
        slab[i].generation = 0;
        slab[i].next_listed = run->free_tasks;
        run->free_tasks = &slab[i];
    }
    run->task_bytes += slab ? SLAB_BYTES : 0;
    return slab;
}

// A body has no action of its own, but its parent has.
static Place place_of(const Task *task)
{
    while (task->parent && !task->action && !task->routine) {
        task = task->parent;
    }
    return task->action ? task->action->place : task->routine ? task->routine->place : (Place){0};
}

// The action that asks for one task too many is seldom the one that took them all.
static void end_largest_family(Performance *run)
{
    Task *largest = NULL;
    for (const Member *cue = run->root.children.next; cue->task; cue = cue->next) {
        for (const Member *top = cue->task->children.next; top->task; top = top->next) {
            if (!largest || top->task->family_size > largest->family_size) {
                largest = top->task;
            }
        }
    }
    if (largest) {
        run_warn(run, place_of(largest),
                 "this action is stopped: with %u others running under it, the memory pool is full "
                 "(its limit is %zu MiB)",
                 largest->family_size - 1, run->heap.pool.size_bytes >> 20U);
        task_abort(run, largest, REACH_DESCENDANTS, false);
    }
}

Task *task_new(Performance *run, Task *parent, TaskKind kind, const Action *action)
{
    if (!run_step(run)) {
        return NULL;
    }
    if (!run->free_tasks && !add_slab(run)) {
        end_largest_family(run);
        if (parent->aborted) {
            return NULL;
        }
    }
    Task *const task = run->free_tasks;
    if (!task) {
        heap_fail(&run->heap, FAULT_MEMORY);
        return NULL;
    }
    run->free_tasks = task->next_listed;
    memset(task, 0, sizeof *task);
    run->task_serials += (uint32_t)(run->task_serials + 1) ? 1 : 2;
    task->waiter.node.serial = run->task_serials;
    task->waiter.owner = task;
    task->generation = (uint32_t)run->task_serials;
    task->kind = (uint8_t)kind;
    task->action = action;
    task->pins = 1;
    task->count_left = INFINITY;
    task->position = parent->position;
    task->timing = parent->timing;
    task->ideal_beat = parent->ideal_beat;
    task->credit_s = parent->missed ? 0 : parent->credit_s;
    task->idle_waits = parent->idle_waits;
    task->frame = parent->frame;
    task->parent = parent;
    task->depth = parent->depth + (parent->depth < UINT32_MAX);
    task->family = task->depth <= FAMILY_DEPTH ? task : parent->family;
    ++task->family->family_size;
    members_init(&task->children);
    member_join(&parent->children, &task->sibling, task);
    return task;
}

void task_label(Performance *run, Task *task, const Name *label)
{
    if (label && !task->labelled.next) {
        member_join(&run->labelled[label->label - 1], &task->labelled, task);
    }
}

void task_open_scope(Performance *run, Task *task, const Scope *scope, const Value *values,
                     uint32_t count)
{
    // An object is found by its frame, so it has one even without fields.
    Frame *const frame = scope->count || (task->routine && task->routine->kind == ROUTINE_OBJECT)
                             ? frame_new(run, scope, task->frame, values, count)
                             : NULL;
    if (frame) {
        frame->owner = task;
        task->frame = frame;
        task->owns_frame = true;
    }
}

static void resume_soon(Performance *run, Task *task)
{
    task->awaits_children = false;
    task->waits_seconds = true;
    timeline_make_due(&run->timeline, &task->waiter);
}

static bool awaits(const Task *task, ActionKind kind)
{
    return task->awaits_children && !task->ended && task->next_action->kind == kind;
}

void task_end(Performance *run, Task *task)
{
    if (task->ended) {
        return;
    }
    task->ended = true;
    timeline_cancel(&run->timeline, &task->waiter);
    if (task->bound) {
        timeline_cancel(&run->timeline, task->bound);
        pool_free(&run->heap.pool, task->bound, sizeof *task->bound);
        task->bound = NULL;
    }
    if (task->kind == TASK_CURVE) {
        curve_stop(run, task);
    } else if (task->kind == TASK_WHENEVER && task->action->pattern && !task->aborted) {
        pattern_drop_matches(run, task);
    }
    Task *const parent = task->parent;
    if (parent && awaits(parent, ACTION_AWAIT_END) &&
        parent->latest.generation == task->generation) {
        resume_soon(run, parent);
    }
}

static void task_free(Performance *run, Task *task)
{
    if (task->kind == TASK_WHENEVER) {
        watchers_free(run, task->whenever.watchers, task->action->items.count);
    }
    task_drop_clock(run, task);
    if (task->owns_frame) {
        frame_free(run, task->frame);
    }
    value_release(&run->heap, task->removed);
    member_leave(&task->sibling);
    member_leave(&task->labelled);
    member_leave(&task->instance);
    --task->family->family_size;
    task->generation = 0;
    task->next_listed = run->free_tasks;
    run->free_tasks = task;
}

void task_unpin(Performance *run, Task *task)
{
    --task->pins;
    while (task->ended && !task->pins && !task->children.next->task) {
        Task *const parent = task->parent;
        task_free(run, task);
        if (awaits(parent, ACTION_AWAIT_DESCENDANTS) && !parent->children.next->task) {
            resume_soon(run, parent);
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
void task_abort(Performance *run, Task *top, Reach reach, bool with_handlers)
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
            task_end(run, task);
            *tail = task;
            tail = &task->next_listed;
        }
        --run->heap.work_left;
        task = walk_on(top, task, recursive && !spared);
    }
    *tail = NULL;
    while (stopped) {
        Task *const task = stopped;
        stopped = task->next_listed;
        if (task->kind == TASK_WHENEVER && !recursive) {
            pattern_drop_matches(run, task);
        }
        if (with_handlers && task->attributes && task->attributes->handler) {
            launch_handler(run, task);
        }
        task_unpin(run, task);
    }
}

static void abort_visited(Performance *run, Task *task, const void *with_handlers)
{
    task_abort(run, task, REACH_DESCENDANTS, *(const bool *)with_handlers);
}

void task_abort_all(Performance *run, bool with_handlers)
{
    members_visit(run, &run->root.children, abort_visited, &with_handlers);
}

void members_visit(Performance *run, Member *head, Visit *visit, const void *context)
{
    const uint64_t newest = run->task_serials;
    Member *member = head->next;
    Task *task = member->task;
    if (task) {
        ++task->pins;
    }
    while (task) {
        --run->heap.work_left;
        visit(run, task, context);
        member = member->next;
        Task *const next =
            member->task && task_serial(member->task) <= newest ? member->task : NULL;
        if (next) {
            ++next->pins;
        }
        task_unpin(run, task);
        task = next;
    }
}

// Each wake has its own budget, so tasks that keep making others due could hold an instant for
// ever. Once it has taken too much, only what was waiting before it began may still run.
static bool overstays_instant(Performance *run, const Task *task)
{
    Moment *const moment = &run->moment;
    if (run->timeline.now_s - moment->start_s >= IDLE_WAIT_S) {
        *moment = (Moment){run->timeline.now_s, run->task_serials, 0};
    }
    return moment->work > run->most_steps * INSTANT_STEP_FACTOR * WORK_PER_STEP &&
           task->depth > 1 && (task_serial(task) > moment->task_serials || task->idle_waits);
}

// Thousands of tasks do not fit the cache, so the next is fetched while this one runs.
static inline __attribute__((always_inline)) void prefetch_upcoming(const Performance *run)
{
    const Waiter *const upcoming = timeline_upcoming(&run->timeline);
    if (!upcoming) {
        return;
    }
    for (size_t offset = 0; offset < sizeof(Task); offset += CACHE_LINE_BYTES) {
        __builtin_prefetch((const char *)upcoming + offset);
    }
    __builtin_prefetch(upcoming->node.child);
}

void task_wake(Performance *run, Waiter *waiter)
{
    prefetch_upcoming(run);
    Task *const task = waiter->owner;
    const Place place = place_of(task);
    ++task->pins;
    work_begin(run);
    run->waking_idle_waits = task->idle_waits;
    if (task->waits_seconds) {
        task_catch_up(run, task);
    }
    if (overstays_instant(run, task)) {
        run_warn(run, place,
                 "this action is stopped: too many others were launched while no time passed");
        task_abort(run, task, REACH_DESCENDANTS, false);
    } else if (waiter == task->bound) {
        task_end(run, task);
    } else if (task->kind == TASK_SEQUENCE) {
        sequence_continue(run, task);
    } else if (task->kind == TASK_LOOP) {
        loop_continue(run, task);
    } else if (task->kind == TASK_CURVE) {
        curve_continue(run, task);
    } else {
        pattern_expire(run, task);
    }
    task_unpin(run, task);
    run->moment.work += work_spent(run);
    work_finish(run, place);
}

// Whether `child`, a call of a process, can do without its parent.
static bool can_splice(const Task *child)
{
    const Task *const parent = child->parent;
    const Leader *const leader = child->timing.leader;
    return child->routine && !child->routine->owner && parent->ended && !parent->pins &&
           !parent->is_handler && parent->children.next == parent->children.previous &&
           !(parent->own_clock && child->timing.clock == &parent->own_clock->clock) &&
           !(leader->is_local && leader != parent->parent->timing.leader);
}

void task_shorten_ancestry(Performance *run, Task *task)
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
        member_leave(&task->sibling);
        member_join(&parent->sibling, &task->sibling, task);
        task->parent = parent->parent;
        task_free(run, parent);
    }
}
