#include "audio/graph/run.h"

#include "audio/dsp/denormals.h"
#include "audio/graph/connections.h"
#include "audio/graph/controls.h"
#include "audio/graph/inlets.h"
#include "audio/graph/instance.h"
#include "audio/graph/levels.h"
#include "audio/graph/state.h"

#include <float.h>
#include <stdio.h>

void graph_warn(const AudioGraph *graph, Place place, const char *format, ...)
{
    char text[WARNING_BYTES + 128];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    graph->host.warning(graph->host.context, place, text);
}

static void silence_from(const Instance *instance, uint32_t frame)
{
    const Unit *const unit = &instance->unit;
    for (uint32_t port = 0; port < instance->outlet_count; ++port) {
        memset(unit->outputs[port] + (size_t)frame * unit->out_width, 0,
               (size_t)(unit->out_clock->frames - frame) * unit->out_width * sizeof(float));
    }
}

static void process_muted(Unit *unit, uint32_t frames)
{
    (void)frames;
    silence_from((const Instance *)unit, 0);
}

static void mute(Instance *instance, const char *reason)
{
    instance->muted = true;
    instance->warning = reason;
    instance->unit.fault = NULL;
    instance->unit.process = process_muted;
}

void instance_restart(Instance *instance)
{
    unit_reset(&instance->unit);
    instance->unit.process = instance->own_process;
    instance->muted = instance->needs_reset = false;
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        instance->inlets[port].was_open = false;
    }
}

// The node is silent from its first bad frame on, wherever the slice happens to end.
static void guard(AudioGraph *graph, Instance *instance)
{
    const Unit *const unit = &instance->unit;
    const uint32_t count = unit->out_clock->frames * unit->out_width;
    const float ceiling = instance->ceiling > 0 ? instance->ceiling : FLT_MAX;
    uint32_t first_bad = count;
    bool is_finite = true;
    for (uint32_t port = 0; port < instance->outlet_count; ++port) {
        const float *const samples = unit->outputs[port];
        if (instance->ceiling > 0 || unit->kernels->suspect(samples, count)) {
            uint32_t i = 0;
            while (i < first_bad && fabsf(samples[i]) <= ceiling) {
                ++i;
            }
            if (i < first_bad) {
                is_finite = isfinite(samples[i]);
            }
            first_bad = i;
        }
    }
    if (first_bad < count) {
        silence_from(instance, first_bad / unit->out_width);
        const char *const symptom = is_finite ? "blew up" : "gave a NaN or an infinity";
        mute(instance, unit->fault ? unit->fault : symptom);
    }
    graph->has_fault |= first_bad < count || unit->fault;
}

static void tell_fault(const AudioGraph *graph, const Node *node, uint32_t level)
{
    const Place place =
        node->binding ? node->binding->equation->place : node->design.definition->place;
    const char *const outcome = level > node->fixed_level
                                    ? " at a lower rate, and goes back to its own"
                                    : ", and is silent until it is patched again";
    graph_warn(graph, place, "%s %s%s", node_name(node), node->instances[level]->warning, outcome);
}

static void report_faults(AudioGraph *graph)
{
    graph->has_fault = false;
    for (uint32_t i = 0; i < graph->wiring->node_count; ++i) {
        Node *const node = &graph->nodes[i];
        for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
            Instance *const instance = node->instances[level];
            if (instance && instance->unit.fault && !instance->muted) {
                mute(instance, instance->unit.fault);
            }
            if (instance && instance->warning) {
                tell_fault(graph, node, level);
                instance->warning = NULL;
                if (level > node->fixed_level) {
                    node->is_pinned = graph->levels.has_new_pins = true;
                }
            }
        }
    }
}

// Reads the signals on control ports at `at`, and returns for how many frames they all stay so.
static uint32_t read_followed(Instance *instance, const float *const *signals, uint32_t at,
                              uint32_t frames)
{
    Unit *const unit = &instance->unit;
    const NodePort *const ports = instance->node->design.inputs;
    uint32_t end = frames;
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        const float *const samples = signals[port];
        if (!samples) {
            continue;
        }
        if (port_is_stream(ports[port].kind)) {
            const uint32_t width = ports[port].kind == PORT_SIGNAL ? unit->in_width : 1;
            unit->inputs[port].samples = samples + (size_t)at * width;
            continue;
        }
        unit->inputs[port] = (UnitInput){.value = samples[at]};
        uint32_t same = at + 1;
        while (same < end && samples[same] == samples[at]) {
            ++same;
        }
        end = same;
    }
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        if (signals[port] && ports[port].kind == PORT_TRIGGER &&
            instance->inlets[port].was_open != (signals[port][at] > 0)) {
            instance->inlets[port].was_open ^= true;
            unit->trigger(unit, port);
        }
    }
    return end - at;
}

static void process_following(AudioGraph *graph, Instance *instance)
{
    Unit *const unit = &instance->unit;
    const StreamClock *const whole = unit->clock;
    const float **const signals = graph->saved_pointers;
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        signals[port] = unit->inputs[port].samples;
    }
    StreamClock part = *whole;
    unit->clock = unit->out_clock = &part;
    for (uint32_t at = 0; at < whole->frames; at += part.frames) {
        part.first = whole->first + at;
        part.frames = read_followed(instance, signals, at, whole->frames);
        for (uint32_t port = 0; port < instance->outlet_count; ++port) {
            unit->outputs[port] = instance->outlets[port].buffer + (size_t)at * unit->out_width;
        }
        unit->process(unit, part.frames);
    }
    unit->clock = unit->out_clock = whole;
    unit->suspect = true;
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        unit->inputs[port].samples = signals[port];
    }
    for (uint32_t port = 0; port < instance->outlet_count; ++port) {
        unit->outputs[port] = instance->outlets[port].buffer;
    }
}

static void render_inputs(AudioGraph *graph, const Instance *instance)
{
    for (uint32_t port = 0; instance->renders && port < instance->inlet_count; ++port) {
        if (instance->inlets[port].scratch) {
            inlet_render(graph, &instance->inlets[port]);
        }
    }
}

void instance_compute(AudioGraph *graph, Instance *instance)
{
    render_inputs(graph, instance);
    if (instance->follows && !instance->muted) {
        process_following(graph, instance);
    } else {
        instance->unit.process(&instance->unit, instance->unit.clock->frames);
    }
}

static void coast(const Instance *instance)
{
    for (uint32_t port = 0; port < instance->outlet_count; ++port) {
        const Outlet *const outlet = &instance->outlets[port];
        for (uint32_t i = 0; i < instance->unit.out_clock->frames; ++i) {
            outlet->buffer[i] = predictor_next(outlet->predictor);
        }
    }
}

// What it holds from before a gap is stale.
static void keep_history(Outlet *outlet, const StreamClock *clock)
{
    if (outlet->history_end != clock->first) {
        memset(outlet->history.samples, 0, 2 * sizeof(float) * outlet->history.size);
    }
    history_push(&outlet->history, outlet->buffer, clock->frames);
    outlet->history_end = clock->first + clock->frames;
}

static void finish(AudioGraph *graph, Instance *instance)
{
    const Unit *const unit = &instance->unit;
    if (unit->suspect) {
        guard(graph, instance);
    }
    const uint32_t frames = unit->out_clock->frames;
    for (uint32_t port = 0; instance->keeps && port < instance->outlet_count; ++port) {
        Outlet *const outlet = &instance->outlets[port];
        if (outlet->keeps_history) {
            keep_history(outlet, unit->out_clock);
        }
        for (uint32_t i = 0; outlet->watched && frames > 0 && i < unit->out_width; ++i) {
            outlet->watched[i] = outlet->buffer[(frames - 1) * unit->out_width + i];
            outlet->fresh.is_set = true;
        }
    }
}

static void run_batch(AudioGraph *graph, const ScheduleStep *steps)
{
    Unit *units[KERNEL_BATCH];
    uint32_t count = 0;
    for (uint32_t i = 0; i < steps->count; ++i) {
        Instance *const instance = steps[i].instance;
        render_inputs(graph, instance);
        if (instance->muted) {
            silence_from(instance, 0);
        } else {
            units[count++] = &instance->unit;
        }
    }
    if (count > 0) {
        units[0]->design->kind->process_batch(units, count, units[0]->clock->frames);
    }
    for (uint32_t i = 0; i < steps->count; ++i) {
        if (steps[i].instance->unit.suspect || steps[i].instance->keeps) {
            finish(graph, steps[i].instance);
        }
    }
}

static void run_step(AudioGraph *graph, const ScheduleStep *step)
{
    Instance *const instance = step->instance;
    if (step->kind == STEP_BATCH) {
        run_batch(graph, step);
        return;
    }
    if (instance->coasting) {
        coast(instance);
    } else {
        instance_compute(graph, instance);
    }
    finish(graph, instance);
}

void run_steps(AudioGraph *graph, uint32_t first, uint32_t end)
{
    const ScheduleStep *const stop = graph->schedule.steps + end;
    for (const ScheduleStep *step = graph->schedule.steps + first; step < stop;) {
        if (step->kind != STEP_PLAIN) {
            run_step(graph, step);
            step += step->count;
            continue;
        }
        Unit *const unit = &step->instance->unit;
        unit->process(unit, unit->clock->frames);
        if (unit->suspect) {
            guard(graph, step->instance);
        }
        ++step;
    }
}

void outputs_fade_out(AudioGraph *graph)
{
    enum { TAILS_PER_S = 100 };
    for (uint32_t i = 0; i < graph->setup.device.output_count; ++i) {
        OutputChannel *const channel = &graph->outputs.channels[i];
        predictor_fit(&channel->tail, history_end(&channel->history));
    }
    graph->outputs.tail_start = graph->now;
    graph->outputs.tail_end = graph->now + (int64_t)(graph->setup.options.rate_hz / TAILS_PER_S);
    graph->outputs.may_jump = false;
}

void outputs_cross_fade(AudioGraph *graph)
{
    outputs_fade_out(graph);
    graph->outputs.may_jump = true;
}

static void finish_channel(AudioGraph *graph, OutputChannel *channel, float *samples,
                           uint32_t frames)
{
    const Connection fade = {.from_gain = 1,
                             .start = graph->outputs.tail_start,
                             .end = graph->outputs.tail_end,
                             .eased = true};
    if (graph->now == graph->outputs.tail_start) {
        channel->fades_in = graph->outputs.may_jump && samples[0] != 0;
    }
    for (uint32_t i = 0; i < frames && graph->now + i < graph->outputs.tail_end; ++i) {
        const float gain = connection_gain(&fade, (double)(graph->now + i));
        samples[i] *= channel->fades_in ? 1 - gain : 1;
        samples[i] += gain * predictor_next(&channel->tail);
    }
    // Each node's output is finite, but the sum of two need not be.
    for (uint32_t i = 0; i < frames; ++i) {
        if (!isfinite(samples[i])) {
            samples[i] = 0;
        }
    }
    history_push(&channel->history, samples, frames);
}

// Faults are told here, where the host's clock is the same however it cuts its blocks.
static void begin_quantum(AudioGraph *graph)
{
    if (graph->has_fault) {
        report_faults(graph);
    }
    if (graph->levels.has_new_pins && !audio_is_switching(graph)) {
        levels_restore_pinned(graph);
    }
    if (graph->now >= graph->fades.next_review) {
        connections_review(graph);
    }
}

void audio_process(AudioGraph *graph, const float *const *inputs, float *const *outputs,
                   uint32_t frames)
{
    if (frames == 0) {
        return;
    }
    const FloatMode mode = denormals_flush();
    HostChannels *const device = &graph->setup.device;
    device->inputs = inputs;
    device->outputs = outputs;
    for (uint32_t i = 0; i < device->output_count; ++i) {
        memset(outputs[i], 0, frames * sizeof(float));
    }
    if (graph->now % AUDIO_QUANTUM_FRAMES == 0) {
        begin_quantum(graph);
    }
    controls_settle(graph);
    for (uint32_t done = 0, part = 0; done < frames; done += part) {
        part = fewer(frames - done, graph->schedule.max_slice_frames);
        device->offset_frames = done;
        ++graph->slice;
        for (uint32_t i = 0; i < graph->clock_count; ++i) {
            stream_clock_set(graph->clocks[i], graph->now + done, part);
        }
        if (graph->observer) {
            graph->observer->run(graph->observer);
        } else {
            run_steps(graph, 0, graph->schedule.step_count);
        }
    }
    for (uint32_t i = 0; i < device->output_count; ++i) {
        finish_channel(graph, &graph->outputs.channels[i], outputs[i], frames);
    }
    graph->now += frames;
    denormals_restore(mode);
    if (graph->now % AUDIO_QUANTUM_FRAMES == 0) {
        controls_send_reports(graph);
    }
}
