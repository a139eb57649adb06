// Times the steps of a running graph, and measures the spectrum of each signal.
#include "audio/optimize/probe.h"

#include <time.h>

enum { WINDOW_EVERY_FRAMES = 2 * PROBE_WINDOW_FRAMES };
// A slice that took this much longer than the processor spent on it was interrupted.
#define INTERRUPTION_S 5e-6

static double read_clock_s(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

double probe_now_s(void)
{
    return read_clock_s(CLOCK_MONOTONIC);
}

static void note_edge(Probe *self, NodeRecord *record, ModelEdge edge)
{
    for (uint32_t i = 0; i < record->edge_count; ++i) {
        if (record->edges[i].from == edge.from && record->edges[i].port == edge.port &&
            record->edges[i].is_parameter == edge.is_parameter) {
            return;
        }
    }
    ARENA_APPEND(&self->graph->setup.arena, record->edges, record->edge_count, edge);
}

static void note_wiring(Probe *self)
{
    const AudioGraph *const graph = self->graph;
    self->routing_serial = graph->routing_serial;
    for (uint32_t i = 0; i < graph->step_count; ++i) {
        const Instance *const instance = graph->steps[i].instance;
        NodeRecord *const record = &self->records[node_index(graph, instance->node)];
        record->was_root |= routing_is_root(graph, instance->node);
        for (uint32_t port = 0; port < instance->feed_count; ++port) {
            const Origin *const origin = &instance->feeds[port].tap.origin;
            if (origin->instance) {
                note_edge(self, record,
                          (ModelEdge){node_index(graph, origin->instance->node), origin->index,
                                      instance->node->design.inputs[port].kind != PORT_SIGNAL});
            }
        }
    }
}

static void listen(Probe *self, const Instance *instance)
{
    const uint32_t at = (uint32_t)(self->awake_frames % WINDOW_EVERY_FRAMES);
    const NodeRecord *const record = &self->records[node_index(self->graph, instance->node)];
    const uint32_t frames = self->graph->clocks[0]->frames;
    for (uint32_t port = 0; at < PROBE_WINDOW_FRAMES && port < instance->outlet_count; ++port) {
        OutletRecord *const outlet = &record->outlets[port];
        if (outlet->window) {
            memcpy(outlet->window + at, instance->outlets[port].buffer, frames * sizeof(float));
            if (at + frames >= PROBE_WINDOW_FRAMES) {
                loudness_add(&self->loudness, outlet->window, outlet->power);
            }
        }
    }
}

static void note_controls(const Probe *self, const Instance *instance)
{
    const NodeRecord *const record = &self->records[node_index(self->graph, instance->node)];
    for (uint32_t port = 0; record->extremes[0] && port < instance->feed_count; ++port) {
        const double value = input_at(&instance->unit.inputs[port], 0);
        record->extremes[0][port] = fmin(record->extremes[0][port], value);
        record->extremes[1][port] = fmax(record->extremes[1][port], value);
    }
}

static void run_in_detail(Probe *self)
{
    AudioGraph *const graph = self->graph;
    for (uint32_t i = 0, count = 0; i < graph->step_count; i += count) {
        count = graph->steps[i].count;
        const double start_s = probe_now_s();
        run_steps(graph, i, i + count);
        const double each_s = (probe_now_s() - start_s - self->clock_cost_s) / count;
        for (uint32_t k = i; k < i + count; ++k) {
            self->step_times_s[k] = each_s;
            listen(self, graph->steps[k].instance);
            note_controls(self, graph->steps[k].instance);
        }
    }
}

static void keep_times(Probe *self, double took_s)
{
    const AudioGraph *const graph = self->graph;
    const uint32_t frames = graph->clocks[0]->frames;
    self->spent_s += took_s;
    self->timed_frames += frames;
    for (uint32_t i = 0; self->records && i < graph->step_count; ++i) {
        const Instance *const instance = graph->steps[i].instance;
        NodeRecord *const record = &self->records[node_index(graph, instance->node)];
        record->spent_s += self->step_times_s[i];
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
    if (self->records && self->routing_serial != graph->routing_serial) {
        note_wiring(self);
    }
    const double processor_start_s = read_clock_s(CLOCK_THREAD_CPUTIME_ID);
    const double start_s = probe_now_s();
    if (self->records) {
        run_in_detail(self);
    } else {
        run_steps(graph, 0, graph->step_count);
    }
    const double took_s = probe_now_s() - start_s - self->clock_cost_s;
    const double processor_s = read_clock_s(CLOCK_THREAD_CPUTIME_ID) - processor_start_s;
    // A very heavy graph is interrupted in every slice, and must still be measured.
    if (took_s < processor_s + INTERRUPTION_S || self->timed_frames == 0) {
        keep_times(self, fmin(took_s, processor_s));
    }
    self->awake_frames += graph->clocks[0]->frames;
}

static void prepare_records(Probe *self)
{
    AudioGraph *const graph = self->graph;
    Arena *const arena = &graph->setup.arena;
    self->records = ARENA_NEW(arena, NodeRecord, graph->wiring->node_count);
    self->step_times_s =
        ARENA_NEW(arena, double, (AUDIO_LEVELS + 1) * (size_t)graph->wiring->node_count);
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        const Node *const node = &graph->nodes[i];
        const bool is_audible = node->out_clock == graph->clocks[0] && node->level == 0 &&
                                node->design.out_element.kind == ELEMENT_NUMBER;
        for (uint32_t end = 0; node->design.kind->traits & NODE_UNPROVEN && end < 2; ++end) {
            self->records[i].extremes[end] = ARENA_NEW(arena, double, node->design.input_count);
            for (uint32_t port = 0; port < node->design.input_count; ++port) {
                self->records[i].extremes[end][port] = end ? -INFINITY : INFINITY;
            }
        }
        self->records[i].outlets = ARENA_NEW(arena, OutletRecord, node->design.signal_output_count);
        for (uint32_t port = 0; is_audible && port < node->design.signal_output_count; ++port) {
            self->records[i].outlets[port].window =
                ARENA_NEW(arena, float, PROBE_WINDOW_FRAMES + AUDIO_QUANTUM_FRAMES);
        }
    }
    self->loudness = loudness_make(arena, setup_fourier(&graph->setup, PROBE_WINDOW_FRAMES),
                                   graph->setup.options.rate_hz);
    // A resampler has begun to cut at nine tenths of its Nyquist frequency.
    for (uint32_t bin = 0; bin < PROBE_WINDOW_FRAMES / 2; ++bin) {
        const double share = (double)bin / PROBE_WINDOW_FRAMES / 0.9;
        self->loudness.bands[bin] = share < 0.125 ? 0 : share < 0.25 ? 1 : 2;
    }
}

Probe *probe_attach(AudioGraph *graph, bool in_detail)
{
    Probe *const self = ARENA_NEW(&graph->setup.arena, Probe, 1);
    *self = (Probe){.observer = {observe}, .graph = graph, .clock_cost_s = INFINITY};
    for (uint32_t trial = 0; trial < 20; ++trial) {
        enum { READINGS = 50 };
        const double start_s = probe_now_s();
        for (uint32_t i = 1; i < READINGS; ++i) {
            probe_now_s();
        }
        self->clock_cost_s = fmin(self->clock_cost_s, (probe_now_s() - start_s) / READINGS);
    }
    if (in_detail) {
        prepare_records(self);
    }
    graph->observer = &self->observer;
    graph->keeps_all_histories = false; // they serve only switches, and would add to every cost
    return self;
}

void probe_sleep(Probe *probe, bool sleeps)
{
    probe->sleeps = sleeps;
}

double probe_load(const Probe *probe)
{
    return fmax(0, probe->spent_s) * probe->graph->setup.options.rate_hz /
           fmax(1, probe->timed_frames);
}
