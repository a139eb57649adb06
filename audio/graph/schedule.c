#include "audio/graph/schedule.h"

#include "audio/graph/connections.h"
#include "audio/graph/controls.h"
#include "audio/graph/instance.h"
#include "audio/graph/routing.h"
#include "audio/graph/run.h"
#include "audio/graph/state.h"

enum { MAX_BATCH_KINDS = 8 };

typedef struct Batch {
    void (*process)(Unit *const *units, uint32_t count, uint32_t frames);
    Instance *members[KERNEL_BATCH];
    uint32_t count;
} Batch;

typedef struct Scheduler {
    AudioGraph *graph;
    bool cuts_short_delays;
    uint32_t edge_count, stack_count;
    Batch batches[MAX_BATCH_KINDS];
} Scheduler;

static Instance *upstream(const Connection *connection)
{
    return connection->dormant ? NULL : connection->source.instance;
}

static uint32_t live_inlets(const Instance *instance)
{
    return instance->coasting ? 0 : instance->inlet_count;
}

static void enter(Scheduler *self, Instance *instance)
{
    instance->visit = self->graph->schedule.visit;
    instance->on_path = true;
    instance->next_inlet = instance->waiting = 0;
    instance->next_connection = NULL;
    instance->readers = NULL;
    for (uint32_t port = 0; port < instance->outlet_count; ++port) {
        instance->outlets[port].reader_count = 0;
        instance->outlets[port].keeps_history =
            self->graph->levels.keeps_all_histories && instance->outlets[port].history.size > 0;
    }
    self->graph->schedule.stack[self->stack_count++] = instance;
}

// Returns false at a cycle.
static bool depend(Scheduler *self, Instance *reader, Instance *writer)
{
    if (writer->visit != self->graph->schedule.visit) {
        enter(self, writer);
    } else if (writer->on_path) {
        return false;
    }
    Edge *const edge = &self->graph->schedule.edges[self->edge_count++];
    *edge = (Edge){reader, writer->readers};
    writer->readers = edge;
    ++reader->waiting;
    return true;
}

// A delay at least as long as a slice can give its output before it has its input.
static bool depend_on_intake(Scheduler *self, Instance *delay)
{
    AudioGraph *const graph = self->graph;
    const double frames = delay->unit.latency_s * graph->setup.options.rate_hz + 1e-6;
    if (frames < AUDIO_QUANTUM_FRAMES && !self->cuts_short_delays) {
        return depend(self, delay, delay->intake);
    }
    graph->schedule.max_slice_frames = (uint32_t)fmin(graph->schedule.max_slice_frames, frames);
    return true;
}

static bool is_converted(const Inlet *inlet, const InletSource *source)
{
    const Instance *const owner = inlet->owner;
    return port_is_stream(owner->node->design.inputs[inlet - owner->inlets].kind) &&
           (source->delay_frames > 0 || source->instance->level != owner->level);
}

static bool discover(Scheduler *self, Instance *root)
{
    AudioGraph *const graph = self->graph;
    if (root->visit != graph->schedule.visit) {
        enter(self, root);
    }
    while (self->stack_count > 0) {
        Instance *const instance = graph->schedule.stack[self->stack_count - 1];
        if (instance->intake && instance->next_inlet++ == 0) {
            if (!depend_on_intake(self, instance)) {
                return false;
            }
            continue;
        }
        if (!instance->next_connection && instance->next_inlet >= live_inlets(instance)) {
            instance->on_path = false;
            graph->schedule.found[graph->schedule.found_count++] = instance;
            --self->stack_count;
            continue;
        }
        const Connection *const connection =
            instance->next_connection ? instance->next_connection
                                      : &instance->inlets[instance->next_inlet++].connection;
        instance->next_connection = connection->next;
        if (upstream(connection)) {
            if (!depend(self, instance, connection->source.instance)) {
                return false;
            }
            Outlet *const outlet = &connection->source.instance->outlets[connection->source.index];
            ++outlet->reader_count;
            outlet->keeps_history |=
                graph->levels.in_use &&
                is_converted(&instance->inlets[instance->next_inlet - 1], &connection->source);
        }
    }
    return true;
}

static bool discover_all(Scheduler *self)
{
    AudioGraph *const graph = self->graph;
    ++graph->schedule.visit;
    graph->schedule.max_slice_frames = AUDIO_QUANTUM_FRAMES;
    graph->schedule.found_count = graph->schedule.reporter_count = self->edge_count =
        self->stack_count = 0;
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        const Node *const node = &graph->nodes[i];
        Instance *const instance = node->instances[node->level];
        const bool is_root = routing_is_root(graph, node);
        const bool is_fading_out = node->design.output_count == 0 && instance->inlet_count > 0 &&
                                   instance->inlets[0].connection.next;
        if ((is_root || is_fading_out) && !discover(self, instance)) {
            return false;
        }
        if (is_root && node->design.output_count > 0) {
            graph->schedule.reporters[graph->schedule.reporter_count++] = instance;
        }
    }
    for (uint32_t i = 0; i < graph->schedule.found_count; ++i) {
        if (graph->schedule.found[i]->intake && !discover(self, graph->schedule.found[i]->intake)) {
            return false;
        }
    }
    return true;
}

static bool discover_either_way(Scheduler *self)
{
    self->cuts_short_delays = false;
    if (discover_all(self)) {
        return true;
    }
    self->cuts_short_delays = true;
    return discover_all(self);
}

static float *take_buffer(BufferPool *pool)
{
    return pool->free_count > 0 ? pool->free[--pool->free_count]
                                : pool->memory + (size_t)pool->used++ * pool->floats;
}

static void give_buffer(BufferPool *pool, float *buffer)
{
    pool->free[pool->free_count++] = buffer;
}

static bool needs_rendering(const Inlet *inlet, const NodePort *port)
{
    const InletSource *const source = &inlet->connection.source;
    if (inlet_is_fading(inlet)) {
        return true;
    }
    switch (source->kind) {
    case SOURCE_OUTLET:
        return source->delay_frames > 0 ||
               source->instance->unit.out_clock != inlet->owner->unit.clock;
    case SOURCE_VARIABLE: return true;
    case SOURCE_DEFAULT: return false;
    default: return port->kind == PORT_SIGNAL;
    }
}

// NULL for a steady value.
static const float *samples_of(const AudioGraph *graph, const Inlet *inlet, PortKind kind)
{
    const InletSource *const source = &inlet->connection.source;
    if (inlet->scratch) {
        return inlet->scratch;
    }
    if (source->instance) {
        return source->instance->outlets[source->index].buffer;
    }
    return kind == PORT_SIGNAL ? graph->zeros : NULL;
}

static void connect_inputs(AudioGraph *graph, Instance *instance)
{
    const Design *const design = &instance->node->design;
    Unit *const unit = &instance->unit;
    instance->renders = instance->follows = false;
    unit->input_count = design->kind->traits & NODE_VARIADIC ? 0 : design->input_count;
    for (uint32_t port = 0; port < live_inlets(instance); ++port) {
        Inlet *const inlet = &instance->inlets[port];
        const PortKind kind = design->inputs[port].kind;
        UnitInput *const input = &unit->inputs[port];
        inlet->scratch =
            needs_rendering(inlet, &design->inputs[port]) ? take_buffer(instance->in_pool) : NULL;
        input->samples = samples_of(graph, inlet, kind);
        controls_connect(graph, inlet);
        instance->renders |= inlet->scratch != NULL;
        instance->follows |= input->samples && !port_is_stream(kind);
        if (port >= unit->input_count && input->samples != graph->zeros) {
            unit->input_count = port + 1;
        }
    }
}

static void connect_outputs(Instance *instance)
{
    instance->keeps = false;
    for (uint32_t port = 0; port < instance->outlet_count; ++port) {
        Outlet *const outlet = &instance->outlets[port];
        instance->unit.outputs[port] = outlet->buffer = take_buffer(instance->out_pool);
        instance->keeps |= outlet->keeps_history || outlet->watched;
    }
}

static void release(Scheduler *self, const Instance *instance)
{
    for (uint32_t port = 0; port < live_inlets(instance); ++port) {
        const Inlet *const inlet = &instance->inlets[port];
        if (inlet->scratch) {
            give_buffer(instance->in_pool, inlet->scratch);
        }
        for (const Connection *connection = &inlet->connection; connection;
             connection = connection->next) {
            const Instance *const writer = upstream(connection);
            if (writer && --writer->outlets[connection->source.index].reader_count == 0) {
                give_buffer(writer->out_pool, writer->outlets[connection->source.index].buffer);
            }
        }
    }
    for (uint32_t port = 0; port < instance->outlet_count; ++port) {
        if (instance->outlets[port].reader_count == 0) {
            give_buffer(instance->out_pool, instance->outlets[port].buffer);
        }
    }
    for (const Edge *edge = instance->readers; edge; edge = edge->next) {
        if (--edge->reader->waiting == 0) {
            edge->reader->waiting = UINT32_MAX; // so that it is not taken for a source later
            self->graph->schedule.stack[self->stack_count++] = edge->reader;
        }
    }
}

static void emit(Scheduler *self, Instance *const *members, uint32_t count)
{
    AudioGraph *const graph = self->graph;
    for (uint32_t i = 0; i < count; ++i) {
        Instance *const instance = members[i];
        if (instance->needs_reset) {
            instance_restart(instance);
        }
        instance->running = instance->has_run = true;
        connect_inputs(graph, instance);
        connect_outputs(instance);
        const bool is_plain =
            !(instance->renders || instance->follows || instance->keeps || instance->coasting);
        StepKind kind = is_plain ? STEP_PLAIN : STEP_FULL;
        if (count > 1) {
            kind = STEP_BATCH;
        }
        graph->schedule.steps[graph->schedule.step_count++] = (ScheduleStep){instance, kind, count};
    }
    for (uint32_t i = count; i-- > 0;) {
        release(self, members[i]);
    }
}

static void flush(Scheduler *self, Batch *batch)
{
    emit(self, batch->members, batch->count);
    batch->count = 0;
}

static Batch *batch_for(Scheduler *self, const Instance *instance)
{
    const NodeKind *const kind = instance->node->design.kind;
    if (!kind->process_batch || instance->own_process != kind->process || instance->coasting) {
        return NULL;
    }
    for (uint32_t port = 1; port < instance->inlet_count; ++port) {
        const Inlet *const inlet = &instance->inlets[port];
        if (inlet_is_fading(inlet) || inlet->connection.source.kind >= SOURCE_VARIABLE) {
            return NULL;
        }
    }
    Batch *empty = NULL;
    for (Batch *batch = self->batches; batch < self->batches + MAX_BATCH_KINDS; ++batch) {
        if (batch->count == 0) {
            empty = batch;
        } else if (batch->process == kind->process_batch &&
                   batch->members[0]->unit.clock == instance->unit.clock) {
            return batch;
        }
    }
    if (empty) {
        empty->process = kind->process_batch;
    }
    return empty;
}

static void run_ready(Scheduler *self)
{
    while (self->stack_count > 0) {
        Instance *const instance = self->graph->schedule.stack[--self->stack_count];
        Batch *const batch = batch_for(self, instance);
        if (!batch) {
            emit(self, &instance, 1);
            continue;
        }
        batch->members[batch->count++] = instance;
        if (batch->count == KERNEL_BATCH) {
            flush(self, batch);
        }
    }
}

void schedule_build(AudioGraph *graph)
{
    Scheduler self = {.graph = graph};
    for (uint32_t i = 0; i < graph->schedule.step_count; ++i) {
        graph->schedule.steps[i].instance->running = false;
    }
    if (!discover_either_way(&self)) {
        connections_dip(graph);
        if (!discover_either_way(&self)) {
            connections_finish_fades(graph);
            discover_either_way(&self); // the routing itself has no cycle
        }
    }
    for (BufferPool *pool = graph->schedule.pools; pool; pool = pool->next) {
        pool->used = pool->free_count = 0;
    }
    memset(graph->controls.readers, 0, graph->wiring->control_count * sizeof(Inlet *));
    graph->schedule.step_count = 0;
    for (uint32_t i = 0; i < graph->schedule.found_count; ++i) {
        if (graph->schedule.found[i]->waiting == 0) {
            graph->schedule.stack[self.stack_count++] = graph->schedule.found[i];
            run_ready(&self);
        }
    }
    for (uint32_t i = 0; graph->schedule.step_count < graph->schedule.found_count;
         i = (i + 1) % MAX_BATCH_KINDS) {
        flush(&self, &self.batches[i]);
        run_ready(&self);
    }
    graph->schedule.stale = false;
}

void schedule_refresh(AudioGraph *graph)
{
    if (graph->schedule.stale) {
        schedule_build(graph);
    }
}

const Schedule *graph_schedule(const AudioGraph *graph)
{
    return &graph->schedule;
}
