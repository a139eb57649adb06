#include "audio/optimize/measure/signals.h"

#include "audio/graph/graph.h"
#include "audio/graph/routing.h"
#include "audio/graph/schedule.h"
#include "audio/optimize/measure/probe.h"

enum { WINDOW_FRAMES = DISTANCE_WINDOW_FRAMES, BINS = WINDOW_FRAMES / 2 };

void signals_prepare(Probe *self)
{
    AudioGraph *const graph = self->graph;
    Arena *const arena = graph_arena(graph);
    for (uint32_t i = 0; i < graph_node_count(graph); ++i) {
        const Node *const node = &graph_nodes(graph)[i];
        const bool is_audible = node->out_clock == graph_clock(graph) && node->level == 0 &&
                                node->design.out_element.kind == ELEMENT_NUMBER;
        self->records[i].outlets = ARENA_NEW(arena, OutletRecord, node->design.signal_output_count);
        for (uint32_t port = 0; is_audible && port < node->design.signal_output_count; ++port) {
            self->records[i].outlets[port].window = ARENA_NEW(arena, float, WINDOW_FRAMES);
            self->records[i].outlets[port].spectrum = ARENA_NEW(arena, float, BINS);
        }
    }
    self->loudness = loudness_by_level(arena, setup_fourier(graph_setup(graph), WINDOW_FRAMES),
                                       graph_rate_hz(graph));
}

// Adds it if it is new. NULL if no node feeds that port.
static ModelEdge *edge_into(const Probe *self, const Instance *instance, uint32_t port)
{
    const InletSource *const source = &instance->inlets[port].connection.source;
    if (!source->instance) {
        return NULL;
    }
    NodeRecord *const record = &self->records[node_index(self->graph, instance->node)];
    const ModelEdge edge = {node_index(self->graph, source->instance->node), source->index,
                            instance->node->design.inputs[port].kind != PORT_SIGNAL};
    for (uint32_t i = 0; i < record->edge_count; ++i) {
        if (record->edges[i].from == edge.from && record->edges[i].port == edge.port &&
            record->edges[i].is_parameter == edge.is_parameter) {
            return &record->edges[i];
        }
    }
    ARENA_APPEND(graph_arena(self->graph), record->edges, record->edge_count, edge);
    return &record->edges[record->edge_count - 1];
}

void signals_note_wiring(Probe *self)
{
    const AudioGraph *const graph = self->graph;
    self->routing_serial = graph_routing(graph)->serial;
    for (uint32_t i = 0; i < graph_schedule(graph)->step_count; ++i) {
        const Instance *const instance = graph_schedule(graph)->steps[i].instance;
        self->records[node_index(graph, instance->node)].was_root |=
            routing_is_root(graph, instance->node);
        for (uint32_t port = 0; port < instance->inlet_count; ++port) {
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

static const float *spectrum_on(const Probe *self, const ModelEdge *edge)
{
    return edge ? self->records[edge->from].outlets[edge->port].spectrum : NULL;
}

static void add_overlaps(const Probe *self, const Instance *mixer)
{
    float sum[BINS] = {0};
    for (uint32_t port = 0; port < mixer->inlet_count; ++port) {
        const float *const own = spectrum_on(self, edge_into(self, mixer, port));
        for (uint32_t bin = 0; own && bin < BINS; ++bin) {
            sum[bin] += own[bin];
        }
    }
    for (uint32_t port = 0; port < mixer->inlet_count; ++port) {
        ModelEdge *const edge = edge_into(self, mixer, port);
        const float *const own = spectrum_on(self, edge);
        for (uint32_t bin = 0; own && bin < BINS; ++bin) {
            edge->overlap += own[bin] < sum[bin] ? own[bin] * (1 - own[bin] / sum[bin]) : 0;
        }
    }
}

static void analyse_inputs(const Probe *self, const Instance *instance)
{
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        ModelEdge *const edge = edge_into(self, instance, port);
        for (uint32_t band = 0; edge && band < MODEL_BANDS; ++band) {
            edge->power[band] += self->records[edge->from].outlets[edge->port].latest_power[band];
        }
    }
    if (instance->node->design.kind->traits & NODE_VARIADIC) {
        add_overlaps(self, instance);
    }
}

void signals_listen(const Probe *self, const Instance *instance)
{
    const StreamClock *const clock = graph_clock(self->graph);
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
