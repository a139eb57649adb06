// Makes a Model of what a probe has seen.
#include "audio/dsp/denormals.h"
#include "audio/graph/graph.h"
#include "audio/graph/instance.h"
#include "audio/graph/levels.h"
#include "audio/optimize/measure/probe.h"
#include "audio/optimize/measure/stability.h"
#include "base/os/clock.h"

enum { TRIALS = 30, CALLS = 16 };

typedef struct ModelBuilder {
    Probe *probe;
    AudioGraph *graph;
    Arena *arena;
    Model model;
    uint32_t *places; // in the model, for each node of the graph
} ModelBuilder;

static double time_resampler(const ModelBuilder *self, uint32_t from, uint32_t to)
{
    const float in[OUTLET_HISTORY_FRAMES] = {0};
    float out[AUDIO_QUANTUM_FRAMES];
    const double start_s = os_now_s();
    for (uint32_t call = 0; call < CALLS; ++call) {
        resampler_read(levels_converter(self->graph, from, to), in + OUTLET_HISTORY_FRAMES,
                       AUDIO_QUANTUM_FRAMES >> from, 0, out, AUDIO_QUANTUM_FRAMES >> to);
    }
    return (os_now_s() - start_s) / CALLS / AUDIO_QUANTUM_FRAMES;
}

// Timed alone, a resampler is quicker than among a graph's other work. The shadows tell by how
// much.
static void measure_crossings(ModelBuilder *self)
{
    enum { PAIRS = AUDIO_LEVELS * AUDIO_LEVELS };
    double frame_s[AUDIO_LEVELS][AUDIO_LEVELS];
    for (uint32_t trial = 0; trial < TRIALS * PAIRS; ++trial) {
        const uint32_t from = trial / AUDIO_LEVELS % AUDIO_LEVELS;
        const uint32_t to = trial % AUDIO_LEVELS;
        frame_s[from][to] =
            fmin(trial < PAIRS ? INFINITY : frame_s[from][to], time_resampler(self, from, to));
    }
    const CrossingTimes *const seen = &self->probe->crossings;
    const double rate_hz = graph_rate_hz(self->graph);
    const double frames = fmax(1, seen->frames);
    const double slowing = fmax(1, seen->halving_s / frames / frame_s[0][1]);
    // Where all is in the cache, a copy is mostly the calls around it.
    const double copy_cost = fmax(seen->keeping_s / frames, frame_s[0][1] / 5) * rate_hz;
    for (uint32_t from = 0; from < AUDIO_LEVELS; ++from) {
        for (uint32_t to = 0; to < AUDIO_LEVELS; ++to) {
            self->model.crossing_frames[from][to] = levels_crossing_frames(self->graph, from, to);
            self->model.crossing_cost[from][to] = slowing * frame_s[from][to] * rate_hz + copy_cost;
        }
    }
    self->model.connection_cost = 2 * copy_cost; // in, and out again
}

static void read_record(const ModelBuilder *self, ModelNode *made)
{
    const NodeRecord *const record = &self->probe->records[made->graph_node];
    const double timed_frames = fmax(1, self->probe->timed_frames);
    made->activity = record->running_frames / timed_frames;
    for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
        made->cost[level] =
            fmax(1e-9, record->spent_s[level] * graph_rate_hz(self->graph) / timed_frames);
        if (record->shadow && level > 0) {
            made->errors[level] = shadow_error(record->shadow, level);
        }
    }
}

// A band is made here as far as it is stronger than the input's could have become by plain gain.
static void measure_creation(const NodeRecord *record, uint32_t outlet_count, ModelNode *made)
{
    double in[MODEL_BANDS + 1] = {0}; // the last is the total
    double out[MODEL_BANDS + 1] = {0};
    for (uint32_t band = 0; band < MODEL_BANDS; ++band) {
        for (uint32_t i = 0; i < made->edge_count; ++i) {
            in[band] += made->edges[i].is_parameter ? 0 : made->edges[i].power[band];
        }
        for (uint32_t port = 0; port < outlet_count; ++port) {
            out[band] += record->outlets[port].power[band];
        }
        in[MODEL_BANDS] += in[band];
        out[MODEL_BANDS] += out[band];
    }
    for (uint32_t band = 0; band < MODEL_BANDS && in[MODEL_BANDS] > 0; ++band) {
        const double gain = fmax(1, out[MODEL_BANDS] / in[MODEL_BANDS]);
        made->created[band] = out[band] > 0 ? fmax(0, 1 - gain * in[band] / out[band]) : 0;
    }
}

// Forks lead to ever earlier nodes, so two such trails meet where the later one catches up.
static uint32_t find_fork(const Model *model, const ModelNode *node)
{
    uint32_t fork = node->edge_count > 0 ? node->edges[0].from : MODEL_NO_NODE;
    for (uint32_t i = 0; i < node->edge_count; ++i) {
        uint32_t other = node->edges[i].from;
        if (model->nodes + other >= node) {
            return MODEL_NO_NODE;
        }
        while (fork != other) {
            uint32_t *const later = fork > other ? &fork : &other;
            *later = model->nodes[*later].fork;
            if (*later == MODEL_NO_NODE) {
                return MODEL_NO_NODE;
            }
        }
    }
    return fork;
}

static void describe_node(ModelBuilder *self, ModelNode *made)
{
    const Node *const node = &graph_nodes(self->graph)[made->graph_node];
    const NodeRecord *const record = &self->probe->records[made->graph_node];
    const NodeKind *const kind = node->design.kind;
    made->name = arena_format(self->arena, "%s", node_name(node));
    if (kind->traits & NODE_VARIADIC) {
        made->role = MODEL_MIXER;
    } else if (record->was_root) {
        made->role = node->design.output_count ? MODEL_ANALYSER : MODEL_OUTPUT;
    } else {
        made->role = MODEL_PLAIN;
    }
    made->degradable = node->degradable && node->level == 0 && !record->was_root;
    uint32_t signal_count = 0;
    for (uint32_t port = 0; port < node->design.input_count; ++port) {
        signal_count += node->design.inputs[port].kind == PORT_SIGNAL;
    }
    made->averages = made->role == MODEL_MIXER || signal_count == 1;
    made->first_outlet = self->model.outlet_count;
    self->model.outlet_count += node->design.signal_output_count;
    made->edge_count = record->edge_count;
    made->edges = ARENA_NEW(self->arena, ModelEdge, record->edge_count);
    for (uint32_t i = 0; i < record->edge_count; ++i) {
        ModelEdge *const edge = &made->edges[i];
        *edge = record->edges[i];
        edge->from = self->places[edge->from];
    }
    made->fork = find_fork(&self->model, made);
    if (made->role != MODEL_MIXER) {
        measure_creation(record, node->design.signal_output_count, made);
    }
}

static void place_from(ModelBuilder *self, uint32_t root, uint32_t *stack, uint32_t *next_edges)
{
    uint32_t depth = 0;
    stack[depth++] = root;
    while (depth > 0) {
        const uint32_t node = stack[depth - 1];
        const NodeRecord *const record = &self->probe->records[node];
        if (next_edges[node]++ >= record->edge_count) {
            self->places[node] = self->model.node_count++;
            self->model.nodes[self->places[node]].graph_node = node;
            --depth;
        } else if (next_edges[record->edges[next_edges[node] - 1].from] == 0) {
            stack[depth++] = record->edges[next_edges[node] - 1].from;
        }
    }
}

// Marks all that lies upstream of `start`.
static void mark_upstream(const Model *model, uint32_t start, bool *is_upstream, uint32_t *stack)
{
    memset(is_upstream, 0, model->node_count);
    uint32_t depth = 0;
    stack[depth++] = start;
    while (depth > 0) {
        const ModelNode *const node = &model->nodes[stack[--depth]];
        for (const ModelEdge *edge = node->edges; edge < node->edges + node->edge_count; ++edge) {
            if (!is_upstream[edge->from]) {
                is_upstream[edge->from] = true;
                stack[depth++] = edge->from;
            }
        }
    }
}

// A resampler inside a feedback loop would lengthen it, and change its pitch.
static void spare_loop(ModelBuilder *self, uint32_t delay, bool *is_upstream, bool *is_in_loop,
                       uint32_t *stack)
{
    const Model *const model = &self->model;
    mark_upstream(model, delay, is_upstream, stack);
    memset(is_in_loop, 0, model->node_count);
    for (bool grew = is_in_loop[delay] = is_upstream[delay]; grew;) {
        grew = false;
        for (uint32_t i = 0; i < model->node_count; ++i) {
            ModelNode *const node = &model->nodes[i];
            for (uint32_t k = 0; is_upstream[i] && !is_in_loop[i] && k < node->edge_count; ++k) {
                grew |= is_in_loop[i] = is_in_loop[node->edges[k].from];
            }
            node->degradable &= !is_in_loop[i];
        }
    }
}

Model probe_model(Probe *probe, Arena *arena)
{
    AudioGraph *const graph = probe->graph;
    const uint32_t count = graph_node_count(graph);
    ModelBuilder self = {probe,
                         graph,
                         arena,
                         {.nodes = ARENA_NEW(arena, ModelNode, count)},
                         ARENA_NEW(arena, uint32_t, count)};
    uint32_t *const stack = ARENA_NEW(arena, uint32_t, count + 1);
    uint32_t *const next_edges = ARENA_NEW(arena, uint32_t, count);
    char *const levels = ARENA_NEW(arena, char, count + 1);
    for (uint32_t i = 0; i < count; ++i) {
        levels[i] = (char)('0' + graph_nodes(graph)[i].fixed_level);
        if (probe->records[i].was_root && next_edges[i] == 0) {
            place_from(&self, i, stack, next_edges);
        }
    }
    self.model.graph_levels = levels;
    for (uint32_t i = 0; i < self.model.node_count; ++i) {
        describe_node(&self, &self.model.nodes[i]);
    }
    bool *const marks = ARENA_NEW(arena, bool, 2 * (size_t)count);
    for (uint32_t i = 0; i < self.model.node_count; ++i) {
        if (graph_nodes(graph)[self.model.nodes[i].graph_node].design.kind->intake) {
            spare_loop(&self, i, marks, marks + count, stack);
        }
    }
    const FloatMode mode = denormals_flush();
    for (uint32_t i = 0; i < self.model.node_count; ++i) {
        read_record(&self, &self.model.nodes[i]);
        if (self.model.nodes[i].degradable) {
            ModelNode *const node = &self.model.nodes[i];
            node->lowest_level = stability_lowest_level(probe, node->graph_node);
            node->degradable = node->lowest_level > 0;
        }
    }
    measure_crossings(&self);
    denormals_restore(mode);
    return self.model;
}
