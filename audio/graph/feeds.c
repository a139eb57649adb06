// Renders the inputs that cannot be read in place: ramps, constants, fades, and streams on another
// clock.
#include "audio/graph/graph.h"

double feed_steady_value(const AudioGraph *graph, const Feed *feed, const Origin *origin)
{
    if (origin->kind == ORIGIN_NUMBER) {
        return origin->number;
    }
    if (origin->kind == ORIGIN_CONTROL && graph->controls[origin->index].count > 0) {
        return graph->controls[origin->index].values[0];
    }
    return feed->owner->node->design.inputs[feed - feed->owner->feeds].initial;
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
        const double time_s = (double)(clock->first + i) / clock->rate_hz;
        const double progress = ramp->progress + (time_s - ramp->time_s) * ramp->progress_per_s;
        if (progress >= 1) {
            out[i] = (float)ramp->to;
        } else {
            const double share = ramp->easing.family == EASING_LINEAR
                                     ? clamp(progress, 0, 1)
                                     : easing_apply(ramp->easing, progress);
            out[i] = (float)(ramp->from + (ramp->to - ramp->from) * share);
        }
    }
}

static void render_variable(AudioGraph *graph, Variable *variable, const StreamClock *clock,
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
static void render_held(Tap *tap, const StreamClock *clock, float *out)
{
    const StreamClock *const from = tap->origin.instance->unit.out_clock;
    const float *const samples = tap->origin.instance->outlets[tap->origin.index].buffer;
    const Ratio step = ratio_over(from->per_engine_frame, clock->per_engine_frame);
    for (uint32_t i = 0; i < clock->frames; ++i) {
        const int64_t frame = clock->first + i;
        const int64_t at = frame / step.bottom * step.top +
                           frame % step.bottom * step.top / step.bottom - from->first;
        out[i] = at >= 0 && at < from->frames ? samples[at] : tap->held;
    }
    if (from->frames > 0) {
        tap->held = samples[from->frames - 1];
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
        resampler_read(graph->converters[writer->level][reader->level],
                       history_end(&outlet->history), from->first + from->frames, conversion->end,
                       samples, count);
        history_push(&conversion->history, samples, count);
        conversion->end += count;
    }
    return &conversion->history;
}

static void render_converted(const AudioGraph *graph, const Origin *origin, const Instance *reader,
                             float *out)
{
    const uint32_t frames = reader->unit.clock->frames;
    Outlet *const outlet = &origin->instance->outlets[origin->index];
    const History *const history = origin->instance->level == reader->level
                                       ? &outlet->history
                                       : convert(graph, origin->instance, outlet, reader);
    memcpy(out, history_end(history) - (origin->delay_frames >> reader->level) - frames,
           frames * sizeof(float));
}

static void render_tap(AudioGraph *graph, const Feed *feed, Tap *tap, uint32_t width, float *out)
{
    const Instance *const reader = feed->owner;
    const StreamClock *const clock = reader->unit.clock;
    const Origin *const origin = &tap->origin;
    if (origin->kind == ORIGIN_VARIABLE) {
        render_variable(graph, &graph->variables[origin->index], clock, out);
    } else if (origin->kind != ORIGIN_OUTLET) {
        fill(out, (float)feed_steady_value(graph, feed, origin), clock->frames * width);
    } else if (origin->instance->unit.out_clock == clock && origin->delay_frames == 0) {
        memcpy(out, origin->instance->outlets[origin->index].buffer,
               (size_t)clock->frames * width * sizeof(float));
    } else if (port_is_stream(reader->node->design.inputs[feed - reader->feeds].kind)) {
        render_converted(graph, origin, reader, out);
    } else {
        render_held(tap, clock, out);
    }
}

void feed_render(AudioGraph *graph, Feed *feed)
{
    const Instance *const reader = feed->owner;
    const StreamClock *const clock = reader->unit.clock;
    const bool is_signal = reader->node->design.inputs[feed - reader->feeds].kind == PORT_SIGNAL;
    const uint32_t width = is_signal ? reader->unit.in_width : 1;
    if (!feed_is_fading(feed)) {
        render_tap(graph, feed, &feed->tap, width, feed->scratch);
        return;
    }
    const double engine_frames = 1 / ratio_value(clock->per_engine_frame);
    fill(feed->scratch, 0, clock->frames * width);
    for (Tap *tap = &feed->tap; tap; tap = tap->next) {
        if (tap->dormant) {
            continue;
        }
        render_tap(graph, feed, tap, width, graph->fade_scratch);
        for (uint32_t frame = 0; frame < clock->frames; ++frame) {
            const float gain = tap_gain(tap, (double)(clock->first + frame) * engine_frames);
            for (uint32_t i = frame * width; i < (frame + 1) * width; ++i) {
                feed->scratch[i] += gain * graph->fade_scratch[i];
            }
        }
    }
}
