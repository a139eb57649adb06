#include "runtime/realtime/processor.h"

#include "runtime/realtime/confinement.h"

#include <math.h>
#include <string.h>

static const double QUIT_FADE_S = 0.15;
static const double RELOAD_FADE_S = 0.05;
static const double SEEK_FADE_S = 0.01; // so short as to spare the first attack
static const float SILENCE = 1e-5F;     // -100 dB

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
    if (processor->outgoing && processor->outgoing != engine_spare(processor->engine)) {
        engine_free(processor->outgoing);
    }
    engine_free(processor->engine);
    backlog_free(&processor->backlog);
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

void processor_allow_heirs(Processor *processor, uint32_t output_count)
{
    processor->outgoing_sound = channels_new(processor->arena, output_count, PROCESSOR_SPAN_FRAMES);
    processor->outgoing_count = output_count;
    backlog_init(&processor->backlog, processor->arena);
}

static void send_input(const Processor *processor, const Input *input)
{
    Input stamped = *input;
    stamped.sample = processor->clock;
    for (uint32_t i = 0; i < processor->queue_count; ++i) {
        output_queue_send_input(processor->queues[i], &stamped);
    }
}

static void hand_over(Processor *processor, Engine *heir, double fade_s)
{
    processor->outgoing = processor->engine;
    processor->engine = heir;
    processor->engine_start = processor->clock - engine_clock(heir);
    processor->fade_start = processor->clock;
    processor->fade_frames = (int64_t)(fade_s * processor->rate_hz);
    engine_hand_over(processor->outgoing, heir);
}

void processor_reload(Processor *processor, Engine *heir, const Input *reload)
{
    send_input(processor, reload);
    engine_settle(processor->engine);
    hand_over(processor, heir, RELOAD_FADE_S);
}

bool processor_is_settled(const Processor *processor)
{
    return !processor_has_ended(processor) && !processor->outgoing &&
           !engine_is_seeking(processor->engine) && !processor->backlog.input_count;
}

bool processor_can_prepare_seek(const Processor *processor)
{
    return engine_is_seeking(processor->engine) && engine_spare(processor->engine) &&
           !processor->outgoing;
}

void processor_prepare_seek(Processor *processor)
{
    engine_prepare_seek(processor->engine, backlog_put_record, &processor->backlog);
    backlog_end_records(&processor->backlog);
    processor->seek_is_prepared = true;
}

static void emit_now(Processor *processor, CollaRecord record)
{
    record.sample = engine_clock(processor->engine);
    on_record(processor, &record);
}

static void advance_seek(Processor *processor, int64_t allowance_bytes)
{
    Backlog *const backlog = &processor->backlog;
    if (!processor->defers_seeks) {
        processor->defers_seeks = true;
        engine_defer_seeks(processor->engine);
    }
    if (!processor->seek_is_prepared && processor_can_prepare_seek(processor)) {
        processor_prepare_seek(processor);
    }
    for (CollaRecord record; backlog_take_record(backlog, &allowance_bytes, &record);) {
        emit_now(processor, record);
    }
    if (processor->seek_is_prepared && !backlog_has_records(backlog)) {
        processor->seek_is_prepared = processor->has_dropped_input = false;
        hand_over(processor, engine_spare(processor->engine), SEEK_FADE_S);
    }
    engine_settle(processor->engine);
    for (Input input; !engine_is_seeking(processor->engine) &&
                      backlog_take_input(backlog, &allowance_bytes, &input);) {
        engine_apply(processor->engine, &input);
        engine_settle(processor->engine);
    }
}

static bool must_wait(Processor *processor, const Input *input)
{
    if (!processor->defers_seeks) {
        return false;
    }
    engine_settle(processor->engine); // which may itself begin a seek
    return (engine_is_seeking(processor->engine) || processor->backlog.input_count) &&
           !engine_takes_while_seeking(processor->engine, input);
}

bool processor_apply(Processor *processor, const Input *input)
{
    if (processor_has_ended(processor)) {
        return false;
    }
    send_input(processor, input);
    if (input->kind == INPUT_SEEK) {
        advance_seek(processor, input->number);
        return true;
    }
    if (!must_wait(processor, input)) {
        return engine_apply(processor->engine, input);
    }
    if (!backlog_put_input(&processor->backlog, input) && !processor->has_dropped_input) {
        processor->has_dropped_input = true;
        emit_now(processor, (CollaRecord){.kind = COLLA_WARNING,
                                          .name = "inputs are dropped: too many wait for the seek",
                                          .place = "colla",
                                          .osc_host = "",
                                          .osc_address = ""});
    }
    return input->kind != INPUT_COMMAND || score_command_is_known(input->name);
}

static void blend_outgoing(Processor *processor, const Block *span)
{
    const int64_t fade_frames = processor->fade_frames;
    const int64_t done = processor->clock - processor->fade_start;
    for (uint32_t channel = 0; channel < span->output_count && channel < processor->outgoing_count;
         ++channel) {
        float *const output = block_output(span, channel);
        const float *const outgoing = processor->outgoing_sound[channel];
        for (uint32_t i = 0; i < span->frames && done + i < fade_frames; ++i) {
            const float share = (float)(done + i) / (float)fade_frames;
            output[i] = output[i] * share + outgoing[i] * (1 - share);
        }
    }
    if (done + span->frames == fade_frames) {
        if (processor->outgoing != engine_spare(processor->engine)) {
            processor->retired = processor->outgoing;
        }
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
    // The outgoing engine goes first, since the other's output may overwrite the input.
    if (processor->outgoing) {
        Block outgoing = *span;
        outgoing.outputs = processor->outgoing_sound;
        outgoing.output_count = processor->outgoing_count;
        outgoing.output_offset = 0;
        engine_process(processor->outgoing, &outgoing);
    }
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
    // A spare runs again, so its clock must not depend on where the host cuts its blocks.
    if (processor->outgoing) {
        stop = earlier(stop, processor->fade_start + processor->fade_frames);
        stop = earlier(stop, processor->clock + AUDIO_QUANTUM_FRAMES); // as audio_inherit asks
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
