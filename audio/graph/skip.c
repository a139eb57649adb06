#include "audio/graph/skip.h"

#include "audio/dsp/denormals.h"
#include "audio/graph/inlets.h"
#include "audio/graph/state.h"

// A slice is odd, so that it has a middle frame.
enum { SLICE_FRAMES = 127, MAX_STRETCH_FRAMES = 1 << 22 };
// After so many slices the signals are read only once between two changes. A leap is made on the
// audio thread.
enum { FAST_FORWARD_SLICES = 1 << 22, LEAP_SLICES = 64 };
// Over two weeks at 48 kHz.
static const int64_t MAX_SKIPPED_FRAMES = INT64_C(1) << 36U;

static const NodeKind *kind_of(const Instance *instance)
{
    return instance->node->design.kind;
}

// Whether one frame of it means anything after a gap.
static bool can_steer(const Instance *instance)
{
    const NodeKind *const kind = kind_of(instance);
    const bool is_plain = design_is_plain(&instance->node->design) &&
                          instance->unit.process == kind->process && !instance->coasting;
    const uint32_t excluded = NODE_FOREIGN | NODE_FIXED_RATE | NODE_SINK;
    return is_plain && !(kind->traits & excluded) && (kind->skip || !kind->state_bytes);
}

static bool is_steered_at(const Instance *instance, uint32_t port)
{
    const PortKind kind = instance->node->design.inputs[port].kind;
    return instance->steers || (kind_of(instance)->traits & NODE_STEERED && kind != PORT_SIGNAL);
}

// Readers come after their writers, so one pass backwards finds all that steer.
static void choose_members(AudioGraph *graph)
{
    const Schedule *const schedule = &graph->schedule;
    for (uint32_t i = 0; i < schedule->step_count; ++i) {
        schedule->steps[i].instance->steers = false;
    }
    for (uint32_t i = schedule->step_count; i-- > 0;) {
        const Instance *const reader = schedule->steps[i].instance;
        for (uint32_t port = 0; port < reader->inlet_count; ++port) {
            for (const Connection *connection = &reader->inlets[port].connection;
                 connection && is_steered_at(reader, port); connection = connection->next) {
                Instance *const writer = connection->dormant ? NULL : connection->source.instance;
                if (writer && can_steer(writer)) {
                    writer->steers = true;
                }
            }
        }
    }
    graph->skip.visit = schedule->visit;
    graph->skip.member_count = 0;
    for (uint32_t i = 0; i < schedule->step_count; ++i) {
        Instance *const instance = schedule->steps[i].instance;
        if (instance->steers || (instance->unit.skip && !instance->muted)) {
            graph->skip.members[graph->skip.member_count++] = instance;
        }
    }
}

// NAN for a signal that is not known, such as one that comes from the microphone.
static double source_value(const AudioGraph *graph, const Inlet *inlet, const InletSource *source,
                           int64_t frame)
{
    if (source->kind == SOURCE_VARIABLE) {
        return ramp_value(&graph->controls.variables[source->index].ramp,
                          (double)frame / graph->setup.options.rate_hz);
    }
    if (source->kind != SOURCE_OUTLET) {
        return inlet_steady_value(graph, inlet, source);
    }
    return source->instance->steers ? source->instance->outlets[source->index].skipped_value : NAN;
}

static double inlet_value(const AudioGraph *graph, const Inlet *inlet, int64_t frame)
{
    double sum = 0;
    for (const Connection *each = &inlet->connection; each; each = each->next) {
        if (!each->dormant) {
            sum += connection_gain(each, (double)frame) *
                   source_value(graph, inlet, &each->source, frame);
        }
    }
    return sum;
}

// Gives each input that has samples its value at one frame. False if the sound that enters is not
// known; an unknown control is taken to be at its default.
static bool read_inputs(const AudioGraph *graph, Instance *instance, int64_t frame)
{
    const NodePort *const ports = instance->node->design.inputs;
    bool is_known = true;
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        UnitInput *const input = &instance->unit.inputs[port];
        if (input->samples) {
            const double value = inlet_value(graph, &instance->inlets[port], frame);
            is_known &= isfinite(value) || ports[port].kind != PORT_SIGNAL;
            input->value = isfinite(value) ? value : ports[port].initial;
        }
    }
    return is_known;
}

static void follow_gates(Instance *instance)
{
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        const UnitInput *const input = &instance->unit.inputs[port];
        if (input->samples && instance->node->design.inputs[port].kind == PORT_TRIGGER &&
            instance->inlets[port].was_open != (input->value > 0)) {
            instance->inlets[port].was_open ^= true;
            instance->unit.trigger(&instance->unit, port);
        }
    }
}

// Its inputs stand in the graph's scratch, one frame of each.
static void compute_frame(AudioGraph *graph, Instance *instance, bool is_known)
{
    Unit *const unit = &instance->unit;
    const NodePort *const ports = instance->node->design.inputs;
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        UnitInput *const input = &unit->inputs[port];
        graph->saved_pointers[port] = input->samples;
        graph->skip.frame_inputs[port] = (float)input->value;
        input->samples = ports[port].kind == PORT_SIGNAL ? &graph->skip.frame_inputs[port] : NULL;
    }
    unit->process(unit, 1);
    unit_clear_reports(unit);
    for (uint32_t port = 0; port < instance->inlet_count; ++port) {
        unit->inputs[port].samples = graph->saved_pointers[port];
    }
    for (uint32_t port = 0; port < instance->outlet_count; ++port) {
        instance->outlets[port].skipped_value = is_known ? unit->outputs[port][0] : NAN;
    }
}

static void skip_instance(AudioGraph *graph, Instance *instance, int64_t first, uint32_t frames)
{
    Unit *const unit = &instance->unit;
    StreamClock clock = {.per_engine_frame = unit->clock->per_engine_frame, .frames = frames};
    if (unit->clock != graph->clocks[0]) {
        stream_clock_set(&clock, first, frames);
    }
    const bool is_known = read_inputs(graph, instance, first + (frames - 1) / 2);
    follow_gates(instance);
    uint32_t left = clock.frames;
    if (instance->steers && left > 0) {
        const uint32_t before = (left - 1) / 2;
        if (unit->skip) {
            unit->skip(unit, before);
        }
        compute_frame(graph, instance, is_known);
        left -= before + 1;
    }
    if (unit->skip) {
        unit->skip(unit, left);
    }
}

static bool is_moving(const AudioGraph *graph, const Inlet *inlet)
{
    const InletSource *const source = &inlet->connection.source;
    if (source->kind == SOURCE_VARIABLE) {
        const Ramp *const ramp = &graph->controls.variables[source->index].ramp;
        return inlet_is_fading(inlet) || (ramp->from != ramp->to && ramp->progress_per_s > 0);
    }
    return inlet_is_fading(inlet) || (source->instance && source->instance->steers);
}

static bool needs_slices(const AudioGraph *graph, const Instance *instance)
{
    for (uint32_t port = 0; port < instance->inlet_count && !instance->steers; ++port) {
        if (is_steered_at(instance, port) && is_moving(graph, &instance->inlets[port])) {
            return true;
        }
    }
    return instance->steers;
}

// Over a stretch in which nothing is assigned or patched.
static void skip_stretch(AudioGraph *graph, uint32_t frames)
{
    Skip *const skip = &graph->skip;
    Instance **const sliced = graph->schedule.stack;
    uint32_t sliced_count = 0;
    for (uint32_t i = 0; i < skip->member_count; ++i) {
        if (needs_slices(graph, skip->members[i])) {
            sliced[sliced_count++] = skip->members[i];
        } else {
            skip_instance(graph, skip->members[i], graph->now, frames);
        }
    }
    for (uint32_t done = 0, part = 0; sliced_count && done < frames; done += part) {
        part = skip->slices_left-- > 0 ? fewer(frames - done, skip->slice_frames) : frames - done;
        for (uint32_t i = 0; i < sliced_count; ++i) {
            skip_instance(graph, sliced[i], graph->now + done, part);
        }
    }
    graph->now += frames;
    // A trigger that comes next reads its controls as the last frame left them.
    for (uint32_t i = 0; i < sliced_count; ++i) {
        read_inputs(graph, sliced[i], graph->now - 1);
    }
}

static void settle(AudioGraph *graph)
{
    controls_settle(graph);
    if (graph->skip.visit != graph->schedule.visit) {
        choose_members(graph);
    }
}

void skip_catch_up(AudioGraph *graph)
{
    const int64_t end = graph->skip.end;
    if (!graph->setup.time.skips || graph->now >= end) {
        return;
    }
    const FloatMode mode = denormals_flush();
    while (graph->now < end) {
        if (graph->now >= graph->fades.next_review) {
            connections_review(graph);
        }
        settle(graph);
        const int64_t review = graph->fades.next_review;
        const int64_t left = (review > graph->now && review < end ? review : end) - graph->now;
        skip_stretch(graph, (uint32_t)(left < MAX_STRETCH_FRAMES ? left : MAX_STRETCH_FRAMES));
    }
    denormals_restore(mode);
}

bool skip_needs_control(AudioGraph *graph, uint32_t control)
{
    if (graph->now >= graph->skip.end) {
        return true; // it belongs to the instant that is being logged
    }
    if (graph->controls.log_count || graph->schedule.stale ||
        graph->skip.visit != graph->schedule.visit) {
        settle(graph);
    }
    for (const Inlet *inlet = graph->controls.readers[control]; inlet; inlet = inlet->next_reader) {
        if (inlet->owner->unit.skip || inlet->owner->steers) {
            return true;
        }
    }
    return false;
}

void audio_skip(AudioGraph *graph, int64_t skipped_frames)
{
    Skip *const skip = &graph->skip;
    if (!graph->setup.time.skips) {
        controls_settle(graph);
        graph->setup.time.skips = true;
        skip->origin = graph->now;
        skip->slices_left = FAST_FORWARD_SLICES;
        skip->slice_frames = SLICE_FRAMES;
    }
    skip->end =
        skip->origin + (skipped_frames < MAX_SKIPPED_FRAMES ? skipped_frames : MAX_SKIPPED_FRAMES);
}

void audio_resume(AudioGraph *graph, bool waits)
{
    graph->setup.time.waits = waits;
    if (!graph->setup.time.skips) {
        return;
    }
    skip_catch_up(graph);
    controls_settle(graph);
    graph->setup.time.skips = false;
    const int64_t skipped_frames = graph->now - graph->skip.origin;
    graph->now = graph->skip.origin;
    connections_shift(graph, -skipped_frames);
    if (skipped_frames > 0 && graph->skip.member_count > 0) {
        outputs_cross_fade(graph);
    }
}

void audio_leap(AudioGraph *graph, int64_t frames)
{
    audio_skip(graph, frames);
    graph->skip.slices_left = LEAP_SLICES;
    graph->skip.slice_frames =
        (uint32_t)clamp((double)frames / LEAP_SLICES, SLICE_FRAMES, MAX_STRETCH_FRAMES);
    audio_resume(graph, false);
}
