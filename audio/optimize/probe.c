// Times the steps of a running graph, and measures the spectrum of each signal.
#include "audio/optimize/probe.h"

#include "audio/optimize/stopwatch.h"

enum { WINDOW_FRAMES = DISTANCE_WINDOW_FRAMES, BINS = WINDOW_FRAMES / 2 };
// A slice that took this much longer than the processor spent on it was interrupted.
#define INTERRUPTION_S 5e-6

// Adds it if it is new. NULL if no node feeds that port.
static ModelEdge *edge_into(const Probe *self, const Instance *instance, uint32_t port)
{
    const Origin *const origin = &instance->feeds[port].tap.origin;
    if (!origin->instance) {
        return NULL;
    }
    NodeRecord *const record = &self->records[node_index(self->graph, instance->node)];
    const ModelEdge edge = {node_index(self->graph, origin->instance->node), origin->index,
                            instance->node->design.inputs[port].kind != PORT_SIGNAL};
    for (uint32_t i = 0; i < record->edge_count; ++i) {
        if (record->edges[i].from == edge.from && record->edges[i].port == edge.port &&
            record->edges[i].is_parameter == edge.is_parameter) {
            return &record->edges[i];
        }
    }
    ARENA_APPEND(&self->graph->setup.arena, record->edges, record->edge_count, edge);
    return &record->edges[record->edge_count - 1];
}

static void note_wiring(Probe *self)
{
    const AudioGraph *const graph = self->graph;
    self->routing_serial = graph->routing_serial;
    for (uint32_t i = 0; i < graph->step_count; ++i) {
        const Instance *const instance = graph->steps[i].instance;
        self->records[node_index(graph, instance->node)].was_root |=
            routing_is_root(graph, instance->node);
        for (uint32_t port = 0; port < instance->feed_count; ++port) {
            edge_into(self, instance, port);
        }
    }
}

static void analyse_outlet(const Probe *self, OutletRecord *outlet)
{
    const Loudness *const loudness = &self->loudness;
    memset(outlet->latest_power, 0, sizeof outlet->latest_power);
    loudness_add(loudness, outlet->window, outlet->latest_power);
    for (uint32_t band = 0; band < MODEL_BANDS; ++band) {
        outlet->power[band] += outlet->latest_power[band];
    }
    for (uint32_t bin = 0; bin < BINS; ++bin) {
        outlet->spectrum[bin] = (float)loudness_of_bin(loudness, bin, loudness->fourier->bins[bin]);
    }
}

// The first pass sums a mixer's inputs, and the second compares each with that sum.
static void analyse_inputs(const Probe *self, const Instance *instance)
{
    const bool mixes = instance->node->design.kind->traits & NODE_VARIADIC;
    float *const sum = memset(self->mixed_spectrum, 0, BINS * sizeof(float));
    for (uint32_t pass = mixes ? 0 : 1; pass < 2; ++pass) {
        for (uint32_t port = 0; port < instance->feed_count; ++port) {
            ModelEdge *const edge = edge_into(self, instance, port);
            const OutletRecord *const from =
                edge ? &self->records[edge->from].outlets[edge->port] : NULL;
            for (uint32_t bin = 0; mixes && from && from->window && bin < BINS; ++bin) {
                const float power = from->spectrum[bin];
                sum[bin] += pass == 0 ? power : 0;
                edge->overlap += pass == 1 && power < sum[bin] ? power * (1 - power / sum[bin]) : 0;
            }
            for (uint32_t band = 0; pass == 1 && from && band < MODEL_BANDS; ++band) {
                edge->power[band] += from->latest_power[band];
            }
        }
    }
}

static void listen(const Probe *self, const Instance *instance)
{
    const StreamClock *const clock = self->graph->clocks[0];
    const uint32_t at = (uint32_t)(clock->first % WINDOW_FRAMES);
    const bool is_whole = at + clock->frames == WINDOW_FRAMES;
    const NodeRecord *const record = &self->records[node_index(self->graph, instance->node)];
    for (uint32_t port = 0; port < instance->outlet_count && record->outlets->window; ++port) {
        memcpy(record->outlets[port].window + at, instance->outlets[port].buffer,
               clock->frames * sizeof(float));
        if (is_whole) {
            analyse_outlet(self, &record->outlets[port]);
        }
    }
    if (is_whole) {
        analyse_inputs(self, instance);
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

// A shadow runs alone, but the members of a large batch would be in one at any level.
static void run_shadow(Probe *self, const Step *step, double *times_s)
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
    for (uint32_t i = 0, count = 0; i < graph->step_count; i += count) {
        count = graph->steps[i].count;
        const double start_s = stopwatch_now_s();
        run_steps(graph, i, i + count);
        const double each_s = (stopwatch_now_s() - start_s - self->clock_cost_s) / count;
        for (uint32_t k = i; k < i + count; ++k) {
            self->step_times_s[k][0] = each_s;
            run_shadow(self, &graph->steps[k], self->step_times_s[k]);
            if (slice_is_for_listening(graph)) {
                listen(self, graph->steps[k].instance);
            }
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
    self->crossings = self->slice_crossings;
    for (uint32_t i = 0; self->records && i < graph->step_count; ++i) {
        const Instance *const instance = graph->steps[i].instance;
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
    if (self->records && self->routing_serial != graph->routing_serial) {
        note_wiring(self);
    }
    const double processor_start_s = stopwatch_read_s(CLOCK_THREAD_CPUTIME_ID);
    const double start_s = stopwatch_now_s();
    if (self->records) {
        run_in_detail(self);
    } else {
        run_steps(graph, 0, graph->step_count);
    }
    const double took_s = stopwatch_now_s() - start_s - self->clock_cost_s;
    const double processor_s = stopwatch_read_s(CLOCK_THREAD_CPUTIME_ID) - processor_start_s;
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
    Arena *const arena = &graph->setup.arena;
    self->records = ARENA_NEW(arena, NodeRecord, graph->wiring->node_count);
    // A delay has two steps.
    self->step_times_s =
        arena_alloc(arena, 2 * (size_t)graph->wiring->node_count, sizeof *self->step_times_s);
    Shadows *const shadows = shadows_new(graph, self->clock_cost_s);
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
        self->records[i].shadow = shadow_new(shadows, node);
        self->records[i].outlets = ARENA_NEW(arena, OutletRecord, node->design.signal_output_count);
        for (uint32_t port = 0; is_audible && port < node->design.signal_output_count; ++port) {
            self->records[i].outlets[port].window = ARENA_NEW(arena, float, WINDOW_FRAMES);
            self->records[i].outlets[port].spectrum = ARENA_NEW(arena, float, BINS);
        }
    }
    self->loudness = loudness_by_level(arena, setup_fourier(&graph->setup, WINDOW_FRAMES),
                                       graph->setup.options.rate_hz);
    self->mixed_spectrum = ARENA_NEW(arena, float, BINS);
    arena_touch(arena);
}

Probe *probe_attach(AudioGraph *graph, bool in_detail)
{
    Probe *const self = ARENA_NEW(&graph->setup.arena, Probe, 1);
    *self = (Probe){.observer = {observe}, .graph = graph, .clock_cost_s = INFINITY};
    for (uint32_t trial = 0; trial < 20; ++trial) {
        enum { READINGS = 50 };
        const double start_s = stopwatch_now_s();
        for (uint32_t i = 1; i < READINGS; ++i) {
            stopwatch_now_s();
        }
        self->clock_cost_s = fmin(self->clock_cost_s, (stopwatch_now_s() - start_s) / READINGS);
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
