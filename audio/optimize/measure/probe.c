// Runs a graph step by step, timing each node and its shadows.
#include "audio/optimize/measure/probe.h"

#include "audio/graph/graph.h"
#include "audio/graph/levels.h"
#include "audio/graph/routing.h"
#include "audio/graph/run.h"
#include "audio/graph/schedule.h"
#include "audio/optimize/measure/signals.h"
#include "audio/optimize/measure/stability.h"
#include "base/os/clock.h"

// A slice that took this much longer than the processor spent on it was interrupted.
#define INTERRUPTION_S 5e-6

// A shadow runs alone, but the members of a large batch would be in one at any level.
static void run_shadow(Probe *self, const ScheduleStep *step, double *times_s)
{
    Shadow *const shadow = self->records[node_index(self->graph, step->instance->node)].shadow;
    if (shadow) {
        shadow_run(shadow, times_s, &self->slice_crossings);
    }
    for (uint32_t level = 1; level < AUDIO_LEVELS; ++level) {
        if (!shadow) {
            times_s[level] = times_s[0];
        } else if (2 * step->count > KERNEL_BATCH) {
            times_s[level] = times_s[0] / (1U << level);
        }
    }
}

static void run_in_detail(Probe *self)
{
    AudioGraph *const graph = self->graph;
    self->slice_crossings = self->crossings;
    for (uint32_t i = 0, count = 0; i < graph_schedule(graph)->step_count; i += count) {
        count = graph_schedule(graph)->steps[i].count;
        const double start_s = os_now_s();
        run_steps(graph, i, i + count);
        const double each_s = (os_now_s() - start_s - self->clock_cost_s) / count;
        for (uint32_t k = i; k < i + count; ++k) {
            self->step_times_s[k][0] = each_s;
            run_shadow(self, &graph_schedule(graph)->steps[k], self->step_times_s[k]);
            if (slice_is_for_listening(graph)) {
                signals_listen(self, graph_schedule(graph)->steps[k].instance);
            }
            stability_note_controls(self, graph_schedule(graph)->steps[k].instance);
        }
    }
}

static void keep_times(Probe *self, double took_s)
{
    const AudioGraph *const graph = self->graph;
    const uint32_t frames = graph_clock(graph)->frames;
    self->spent_s += took_s;
    self->timed_frames += frames;
    self->crossings = self->slice_crossings;
    for (uint32_t i = 0; self->records && i < graph_schedule(graph)->step_count; ++i) {
        const Instance *const instance = graph_schedule(graph)->steps[i].instance;
        NodeRecord *const record = &self->records[node_index(graph, instance->node)];
        for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
            record->spent_s[level] += self->step_times_s[i][level];
        }
        record->running_frames += instance->intake ? 0 : frames;
    }
}

static void observe(Observer *observer)
{
    Probe *const self = (Probe *)observer;
    AudioGraph *const graph = self->graph;
    if (self->sleeps) {
        return;
    }
    if (self->records && self->routing_serial != graph_routing(graph)->serial) {
        signals_note_wiring(self);
    }
    const double processor_start_s = os_thread_time_s();
    const double start_s = os_now_s();
    if (self->records) {
        run_in_detail(self);
    } else {
        run_steps(graph, 0, graph_schedule(graph)->step_count);
    }
    const double took_s = os_now_s() - start_s - self->clock_cost_s;
    const double processor_s = os_thread_time_s() - processor_start_s;
    if (self->records && slice_is_for_listening(graph)) {
        return;
    }
    // A very heavy graph is interrupted in every slice, and must still be measured.
    if (took_s < processor_s + INTERRUPTION_S || self->timed_frames == 0) {
        keep_times(self, fmin(took_s, processor_s));
    }
}

static void prepare_records(Probe *self)
{
    AudioGraph *const graph = self->graph;
    Arena *const arena = graph_arena(graph);
    self->records = ARENA_NEW(arena, NodeRecord, graph_node_count(graph));
    // A delay has two steps.
    self->step_times_s =
        arena_alloc(arena, 2 * (size_t)graph_node_count(graph), sizeof *self->step_times_s);
    Shadows *const shadows = shadows_new(graph, self->clock_cost_s);
    for (uint32_t i = 0; i < graph_node_count(graph); ++i) {
        self->records[i].shadow = shadow_new(shadows, &graph_nodes(graph)[i]);
    }
    signals_prepare(self);
    stability_prepare(self);
    arena_touch(arena);
}

Probe *probe_attach(AudioGraph *graph, bool in_detail)
{
    Probe *const self = ARENA_NEW(graph_arena(graph), Probe, 1);
    *self = (Probe){.observer = {observe}, .graph = graph, .clock_cost_s = INFINITY};
    for (uint32_t trial = 0; trial < 20; ++trial) {
        enum { READINGS = 50 };
        const double start_s = os_now_s();
        for (uint32_t i = 1; i < READINGS; ++i) {
            os_now_s();
        }
        self->clock_cost_s = fmin(self->clock_cost_s, (os_now_s() - start_s) / READINGS);
    }
    if (in_detail) {
        prepare_records(self);
    }
    graph_observe(graph, &self->observer);
    levels_forgo_switching(graph);
    return self;
}

void probe_sleep(Probe *probe, bool sleeps)
{
    probe->sleeps = sleeps;
}

double probe_load(const Probe *probe)
{
    return fmax(0, probe->spent_s) * graph_rate_hz(probe->graph) / fmax(1, probe->timed_frames);
}
