#include "runtime/realtime/processor.h"

#include "runtime/realtime/confinement.h"

#include <math.h>
#include <string.h>

static const double QUIT_FADE_S = 0.15;
static const double RELOAD_FADE_S = 0.05;
static const float SILENCE = 1e-5F; // -100 dB

static int64_t earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static int64_t quit_fade_frames(const Processor *processor)
{
    return (int64_t)(QUIT_FADE_S * processor->rate_hz);
}

static void on_record(void *context, const CollaRecord *from_engine)
{
    Processor *const processor = context;
    const ProcessorOptions *const options = &processor->options;
    CollaRecord record = *from_engine;
    record.sample += processor->engine_start;
    record.onset_s += (double)processor->engine_start / processor->rate_hz;
    const bool quits = record.request == COLLA_REQUEST_QUIT && options->obeys_quit;
    if (quits && processor->quit_sample == INT64_MAX) {
        processor->quit_sample = record.sample;
        processor->end_sample =
            earlier(processor->end_sample, record.sample + quit_fade_frames(processor));
    }
    char refusal[512];
    if (options->confining_folder &&
        confinement_refuses(options->confining_folder, &record, refusal, sizeof refusal)) {
        record.kind = COLLA_WARNING;
        record.request = COLLA_REQUEST_NONE;
        record.name = refusal;
        record.atom_count = 0;
    }
    for (uint32_t i = 0; i < processor->queue_count; ++i) {
        output_queue_send_record(processor->queues[i], &record);
    }
}

void processor_init(Processor *processor, Arena *arena, Engine *engine,
                    const ProcessorOptions *options)
{
    const double rate_hz = engine_options(engine)->rate_hz;
    *processor = (Processor){.options = *options,
                             .arena = arena,
                             .rate_hz = rate_hz,
                             .engine = engine,
                             .end_sample = INT64_MAX,
                             .quit_sample = INT64_MAX,
                             .limiter = limiter_make(rate_hz)};
    engine_connect(engine, on_record, processor);
}

void processor_close(Processor *processor)
{
    engine_free(processor->engine);
    engine_free(processor->outgoing);
    engine_free(processor->retired);
    *processor = (Processor){0};
}

void processor_add_source(Processor *processor, InputSource source)
{
    ARENA_APPEND(processor->arena, processor->sources, processor->source_count, source);
}

void processor_add_queue(Processor *processor, OutputQueue *queue)
{
    ARENA_APPEND(processor->arena, processor->queues, processor->queue_count, queue);
}

void processor_allow_reloads(Processor *processor, uint32_t output_count)
{
    processor->outgoing_sound = channels_new(processor->arena, output_count, PROCESSOR_SPAN_FRAMES);
}

static void send_input(const Processor *processor, const Input *input)
{
    Input stamped = *input;
    stamped.sample = processor->clock;
    for (uint32_t i = 0; i < processor->queue_count; ++i) {
        output_queue_send_input(processor->queues[i], &stamped);
    }
}

bool processor_apply(Processor *processor, const Input *input)
{
    if (processor_has_ended(processor)) {
        return false;
    }
    send_input(processor, input);
    return engine_apply(processor->engine, input);
}

void processor_reload(Processor *processor, Engine *heir, const Input *reload)
{
    send_input(processor, reload);
    engine_settle(processor->engine);
    processor->outgoing = processor->engine;
    processor->engine = heir;
    processor->engine_start = processor->clock;
    engine_hand_over(processor->outgoing, heir);
}

static void blend_outgoing(Processor *processor, const Block *span)
{
    const int64_t fade_frames = (int64_t)(RELOAD_FADE_S * processor->rate_hz);
    const int64_t done = processor->clock - processor->engine_start;
    Block outgoing = *span;
    outgoing.outputs = processor->outgoing_sound;
    outgoing.output_offset = 0;
    engine_process(processor->outgoing, &outgoing);
    for (uint32_t channel = 0; channel < span->output_count; ++channel) {
        float *const output = block_output(span, channel);
        for (uint32_t i = 0; i < span->frames && done + i < fade_frames; ++i) {
            const float share = (float)(done + i) / (float)fade_frames;
            output[i] = output[i] * share + outgoing.outputs[channel][i] * (1 - share);
        }
    }
    if (done + span->frames >= fade_frames) {
        processor->retired = processor->outgoing;
        processor->outgoing = NULL;
    }
}

static float measure(Processor *processor, const Block *span)
{
    float peak = 0;
    for (uint32_t channel = 0; channel < span->output_count; ++channel) {
        const float *const output = block_output(span, channel);
        for (uint32_t i = 0; i < span->frames; ++i) {
            const float size = fabsf(output[i]);
            if (size > peak) {
                peak = size;
            }
        }
    }
    processor->peak = fmaxf(processor->peak, peak);
    processor->recent_peak = fmaxf(processor->recent_peak, peak);
    if (peak > SILENCE) {
        processor->last_sound_sample = processor->clock + span->frames;
    }
    return peak;
}

static void fade_out(const Processor *processor, const Block *span)
{
    const float fade_frames = (float)quit_fade_frames(processor);
    for (uint32_t i = 0; i < span->frames; ++i) {
        const int64_t done = processor->clock + i - processor->quit_sample;
        const float gain = done > 0 ? 1 - (float)done / fade_frames : 1;
        for (uint32_t channel = 0; channel < span->output_count; ++channel) {
            block_output(span, channel)[i] *= gain;
        }
    }
}

static void process_span(Processor *processor, const Block *span)
{
    engine_process(processor->engine, span);
    if (processor->outgoing) {
        blend_outgoing(processor, span);
    }
    const float peak = measure(processor, span);
    if (processor->options.limits_output) {
        limiter_process(&processor->limiter, span, peak);
    }
    if (processor->quit_sample != INT64_MAX) {
        fade_out(processor, span);
    }
    for (uint32_t i = 0; i < processor->queue_count; ++i) {
        output_queue_send_sound(processor->queues[i], processor->clock, span);
    }
    processor->clock += span->frames;
}

// Returns the sample up to which the engine may then run.
static int64_t deliver_inputs(Processor *processor)
{
    int64_t stop = (processor->clock / PROCESSOR_SPAN_FRAMES + 1) * PROCESSOR_SPAN_FRAMES;
    for (uint32_t i = 0; i < processor->source_count && !processor_has_ended(processor); ++i) {
        const InputSource *const source = &processor->sources[i];
        stop = earlier(stop, source->deliver(source->context, processor));
    }
    return earlier(stop, processor->end_sample);
}

void processor_process(Processor *processor, const Block *block)
{
    uint32_t done = 0;
    while (done < block->frames) {
        const int64_t stop = deliver_inputs(processor);
        if (processor_has_ended(processor)) {
            break;
        }
        const Block span = block_part(block, done, stop - processor->clock);
        process_span(processor, &span);
        done += span.frames;
    }
    for (uint32_t channel = 0; channel < block->output_count && done < block->frames; ++channel) {
        memset(block_output(block, channel) + done, 0, (block->frames - done) * sizeof(float));
    }
}

void processor_announce(Processor *processor)
{
    for (uint32_t i = 0; i < processor->queue_count; ++i) {
        output_queue_announce(processor->queues[i]);
    }
}
