#include "audio/graph/inlets.h"

#include "audio/graph/connections.h"
#include "audio/graph/instance.h"
#include "audio/graph/state.h"

double inlet_steady_value(const AudioGraph *graph, const Inlet *inlet, const InletSource *source)
{
    if (source->kind == SOURCE_NUMBER) {
        return source->number;
    }
    if (source->kind == SOURCE_CONTROL && graph->controls.values[source->index].count > 0) {
        return graph->controls.values[source->index].values[0];
    }
    return inlet->owner->node->design.inputs[inlet - inlet->owner->inlets].initial;
}

static void fill(float *out, float value, uint32_t count)
{
    for (uint32_t i = 0; i < count; ++i) {
        out[i] = value;
    }
}

static void render_ramp(const Ramp *ramp, const StreamClock *clock, float *out)
{
    if (ramp->from == ramp->to) {
        fill(out, (float)ramp->to, clock->frames);
        return;
    }
    for (uint32_t i = 0; i < clock->frames; ++i) {
        out[i] = ramp_value(ramp, (double)(clock->first + i) / clock->rate_hz);
    }
}

static void render_variable(AudioGraph *graph, SignalVariable *variable, const StreamClock *clock,
                            float *out)
{
    if (clock != graph->clocks[0]) {
        render_ramp(&variable->ramp, clock, out);
        return;
    }
    if (variable->slice != graph->slice) {
        variable->slice = graph->slice;
        render_ramp(&variable->ramp, clock, variable->samples);
    }
    memcpy(out, variable->samples, clock->frames * sizeof(float));
}

// A control port takes a stream of any rate, by holding its latest sample.
static void render_held(Connection *connection, const StreamClock *clock, float *out)
{
    const StreamClock *const from = connection->source.instance->unit.out_clock;
    const float *const samples =
        connection->source.instance->outlets[connection->source.index].buffer;
    const Ratio step = ratio_over(from->per_engine_frame, clock->per_engine_frame);
    for (uint32_t i = 0; i < clock->frames; ++i) {
        const int64_t frame = clock->first + i;
        const int64_t at = frame / step.bottom * step.top +
                           frame % step.bottom * step.top / step.bottom - from->first;
        out[i] = at >= 0 && at < from->frames ? samples[at] : connection->held;
    }
    if (from->frames > 0) {
        connection->held = samples[from->frames - 1];
    }
}

// One that is not up to date is filled back as far as any reader can be delayed.
static const History *convert(const AudioGraph *graph, const Instance *writer, Outlet *outlet,
                              const Instance *reader)
{
    Conversion *const conversion = &outlet->conversions[reader->level];
    const StreamClock *const from = writer->unit.out_clock;
    const StreamClock *const to = reader->unit.clock;
    const int64_t oldest = to->first - (MAX_ALIGNMENT_FRAMES >> reader->level);
    if (conversion->end <= oldest) {
        conversion->end = oldest;
    }
    while (conversion->end < to->first + to->frames) {
        float samples[AUDIO_QUANTUM_FRAMES];
        const uint32_t count =
            fewer((uint32_t)(to->first + to->frames - conversion->end), AUDIO_QUANTUM_FRAMES);
        resampler_read(graph->levels.converters[writer->level][reader->level],
                       history_end(&outlet->history), from->first + from->frames, conversion->end,
                       samples, count);
        history_push(&conversion->history, samples, count);
        conversion->end += count;
    }
    return &conversion->history;
}

static void render_converted(const AudioGraph *graph, const InletSource *source,
                             const Instance *reader, float *out)
{
    const uint32_t frames = reader->unit.clock->frames;
    Outlet *const outlet = &source->instance->outlets[source->index];
    const History *const history = source->instance->level == reader->level
                                       ? &outlet->history
                                       : convert(graph, source->instance, outlet, reader);
    memcpy(out, history_end(history) - (source->delay_frames >> reader->level) - frames,
           frames * sizeof(float));
}

static void render_connection(AudioGraph *graph, const Inlet *inlet, Connection *connection,
                              uint32_t width, float *out)
{
    const Instance *const reader = inlet->owner;
    const StreamClock *const clock = reader->unit.clock;
    const InletSource *const source = &connection->source;
    if (source->kind == SOURCE_VARIABLE) {
        render_variable(graph, &graph->controls.variables[source->index], clock, out);
    } else if (source->kind != SOURCE_OUTLET) {
        fill(out, (float)inlet_steady_value(graph, inlet, source), clock->frames * width);
    } else if (source->instance->unit.out_clock == clock && source->delay_frames == 0) {
        memcpy(out, source->instance->outlets[source->index].buffer,
               (size_t)clock->frames * width * sizeof(float));
    } else if (port_is_stream(reader->node->design.inputs[inlet - reader->inlets].kind)) {
        render_converted(graph, source, reader, out);
    } else {
        render_held(connection, clock, out);
    }
}

void inlet_render(AudioGraph *graph, Inlet *inlet)
{
    const Instance *const reader = inlet->owner;
    const StreamClock *const clock = reader->unit.clock;
    const bool is_signal = reader->node->design.inputs[inlet - reader->inlets].kind == PORT_SIGNAL;
    const uint32_t width = is_signal ? reader->unit.in_width : 1;
    if (!inlet_is_fading(inlet)) {
        render_connection(graph, inlet, &inlet->connection, width, inlet->scratch);
        return;
    }
    const double engine_frames = 1 / ratio_value(clock->per_engine_frame);
    fill(inlet->scratch, 0, clock->frames * width);
    for (Connection *connection = &inlet->connection; connection; connection = connection->next) {
        if (connection->dormant) {
            continue;
        }
        render_connection(graph, inlet, connection, width, graph->fades.scratch);
        for (uint32_t frame = 0; frame < clock->frames; ++frame) {
            const float gain =
                connection_gain(connection, (double)(clock->first + frame) * engine_frames);
            for (uint32_t i = frame * width; i < (frame + 1) * width; ++i) {
                inlet->scratch[i] += gain * graph->fades.scratch[i];
            }
        }
    }
}
