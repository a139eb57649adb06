// Moves the engine's clock.
//
// At each sample, in this order: due actions, control outputs, recognised events, the host's
// inputs, and then the sound. Blocks are cut wherever one of these falls.
#include "base/clock.h"
#include "runtime/engine/state.h"

#include <math.h>
#include <string.h>

// A rest whose actions send the score back to it would otherwise never end.
enum { MAX_EVENTS_AT_ONCE = 256 };
static const double MUTE_FADE_S = 0.02;
static const double LEVEL_WINDOW_S = 0.05;
// Far above full scale, and small enough that squares and spectra stay finite.
static const float LOUDEST_INPUT = 1e6F;

static int64_t next_due_sample(const Engine *engine)
{
    return clock_sample_at(interpreter_next_due_s(engine->interpreter), engine->options.rate_hz);
}

static void advance(Engine *engine)
{
    // A shade more slack than clock_sample_at has, so that what it calls due is certain to run.
    const double rate_hz = engine->options.rate_hz;
    interpreter_advance(engine->interpreter, (double)engine->clock / rate_hz,
                        1.01 * CLOCK_SLACK_SAMPLES / rate_hz);
}

// The place is certain only where no player decides it.
static double confidence(const Engine *engine)
{
    const bool follows =
        engine->listening || (engine->listener && !interpreter_status(engine->interpreter).playing);
    return follows ? listener_confidence(engine->listener) : 1;
}

static double listener_lead_s(const Engine *engine)
{
    return (double)engine->listener_lead / engine->options.rate_hz;
}

static void send_hindsight(Engine *engine, bool all)
{
    Hindsight hindsight;
    while (engine->listener && engine->options.hindsight &&
           listener_take_hindsight(engine->listener, all, &hindsight)) {
        engine_emit(engine, (CollaRecord){.kind = COLLA_HINDSIGHT,
                                          .index = hindsight.event + 1,
                                          .beat = engine->score->events[hindsight.event].beat,
                                          .onset_s = hindsight.onset_s - listener_lead_s(engine)});
    }
}

void engine_flush_hindsight(Engine *engine)
{
    send_hindsight(engine, true);
}

static bool take_event(Engine *engine, HeardEvent *heard)
{
    if (!engine->listener || engine_is_seeking(engine)) {
        return false;
    }
    if (engine->listener_is_to_move) {
        engine->listener_is_to_move = false;
        listener_wait_for(engine->listener, engine->awaited_event, engine->awaited_bpm,
                          engine->last_event_sample == engine->clock &&
                              engine->last_event_index == engine->awaited_event);
    }
    if (!listener_take_event(engine->listener, heard)) {
        return false;
    }
    heard->onset_s -= listener_lead_s(engine);
    return true;
}

void engine_run_what_is_due(Engine *engine)
{
    if (engine->quantum_ended) {
        engine->quantum_ended = false;
        interpreter_set_listening(engine->interpreter, sqrt(engine->mean_square),
                                  confidence(engine));
        advance(engine);
        for (uint32_t i = 0; i < engine->control_output_count; ++i) {
            const ControlOutput *const output = &engine->control_outputs[i];
            interpreter_set_control(engine->interpreter, output->control, output->values,
                                    output->count);
        }
        engine->control_output_count = 0;
        send_hindsight(engine, false);
    }
    if (next_due_sample(engine) <= engine->clock) {
        advance(engine);
    }
    HeardEvent heard;
    for (uint32_t i = 0; i < MAX_EVENTS_AT_ONCE && take_event(engine, &heard); ++i) {
        advance(engine);
        interpreter_set_listening(engine->interpreter, sqrt(engine->mean_square), heard.confidence);
        interpreter_hear(engine->interpreter, &heard);
        advance(engine);
    }
}

void engine_settle(Engine *engine)
{
    engine_run_what_is_due(engine);
    advance(engine);
}

static uint32_t span_frames(const Engine *engine, uint32_t most_frames)
{
    uint32_t frames = AUDIO_QUANTUM_FRAMES - (uint32_t)(engine->clock % AUDIO_QUANTUM_FRAMES);
    if (most_frames < frames) {
        frames = most_frames;
    }
    if (engine->listener && listener_frames_wanted(engine->listener) < frames) {
        frames = listener_frames_wanted(engine->listener);
    }
    const int64_t due = next_due_sample(engine);
    if (due < engine->clock + frames) {
        frames = due > engine->clock ? (uint32_t)(due - engine->clock) : 1;
    }
    return frames;
}

static void copy_input(float *to, const Block *span, uint32_t channel)
{
    const uint32_t frames = span->frames;
    if (channel >= span->input_count) {
        memset(to, 0, frames * sizeof *to);
        return;
    }
    const float *const from = block_input(span, channel);
    for (uint32_t i = 0; i < frames; ++i) {
        to[i] = fabsf(from[i]) <= LOUDEST_INPUT ? from[i] : 0;
    }
}

static void listen(Engine *engine, uint32_t frames)
{
    const double weight = 1 / (LEVEL_WINDOW_S * engine->options.rate_hz);
    double mean_square = engine->mean_square;
    for (uint32_t i = 0; i < frames; ++i) {
        // The offset keeps the decay clear of denormals.
        const double square = (double)engine->followed[i] * engine->followed[i] + 1e-30;
        mean_square = mean_square * (1 - weight) + square * weight;
    }
    engine->mean_square = mean_square;
    if (engine->listener) {
        listener_hear_samples(engine->listener, engine->followed,
                              (const float *const *)engine->outputs, frames);
    }
}

static void apply_mute(Engine *engine, uint32_t channel_count, uint32_t frames)
{
    if (!engine->muted && engine->gain >= 1) {
        return;
    }
    const float step = (float)((engine->muted ? -1 : 1) / (MUTE_FADE_S * engine->options.rate_hz));
    for (uint32_t i = 0; i < frames; ++i) {
        engine->gain = fminf(fmaxf(engine->gain + step, 0), 1);
        for (uint32_t channel = 0; channel < channel_count; ++channel) {
            engine->outputs[channel][i] *= engine->gain;
        }
    }
}

static void process_span(Engine *engine, const Block *span)
{
    const uint32_t graph_inputs = audio_input_count(engine->graph);
    const uint32_t graph_outputs = audio_output_count(engine->graph);
    for (uint32_t channel = 0; channel < graph_inputs; ++channel) {
        copy_input(engine->inputs[channel], span, channel);
    }
    audio_process(engine->graph, (const float *const *)engine->inputs, engine->outputs,
                  span->frames);
    apply_mute(engine, graph_outputs, span->frames);
    if (span->input_count || engine->listener) {
        copy_input(engine->followed, span, engine->options.input_channel);
        listen(engine, span->frames);
    }
    const size_t size_bytes = span->frames * sizeof(float);
    for (uint32_t channel = 0; channel < span->output_count; ++channel) {
        if (channel < graph_outputs) {
            memcpy(block_output(span, channel), engine->outputs[channel], size_bytes);
        } else {
            memset(block_output(span, channel), 0, size_bytes);
        }
    }
    engine->clock += span->frames;
    engine->quantum_ended = engine->clock % AUDIO_QUANTUM_FRAMES == 0;
}

void engine_process(Engine *engine, const Block *block)
{
    for (uint32_t done = 0; done < block->frames;) {
        engine_run_what_is_due(engine);
        const Block span = block_part(block, done, span_frames(engine, block->frames - done));
        process_span(engine, &span);
        done += span.frames;
    }
}

int64_t engine_clock(const Engine *engine)
{
    return engine->clock;
}

static uint32_t index_from_1(uint32_t event)
{
    return event == NO_EVENT ? 0 : event + 1;
}

CollaStatus engine_status(const Engine *engine)
{
    const InterpreterStatus transport = engine_transport(engine);
    return (CollaStatus){.sample = engine->clock,
                         .index = index_from_1(transport.last_event),
                         .next_index = index_from_1(transport.next_event),
                         .event_count = engine->score->event_count,
                         .beat = transport.beat,
                         .bpm = transport.bpm,
                         .confidence = confidence(engine),
                         .input_level = sqrt(engine->mean_square),
                         .running = transport.running,
                         .listening = engine->listening,
                         .muted = engine->muted};
}

InterpreterStatus engine_transport(const Engine *engine)
{
    return interpreter_status(engine->interpreter);
}

BarName engine_name_position(const Engine *engine, BarPrecision precision)
{
    const InterpreterStatus status =
        engine->interpreter ? engine_transport(engine) : (InterpreterStatus){0};
    if (!status.running) {
        return (BarName){""};
    }
    return score_name_beat(engine->score->parsed, status.place_beat, precision);
}

bool engine_has_actions_pending(const Engine *engine)
{
    return isfinite(interpreter_next_due_s(engine->interpreter)) || engine_is_seeking(engine);
}

const double *engine_control_values(const Engine *engine)
{
    return engine->control_values;
}

static uint32_t add_level(const Engine *engine, const char *name, CollaAtom *atoms)
{
    Atom value;
    if (!interpreter_read_global(engine->interpreter, name, &value)) {
        return 0;
    }
    atoms[0] = (CollaAtom){COLLA_TEXT, .text = name};
    atoms[1] = value.kind == ATOM_REAL ? (CollaAtom){COLLA_REAL, .real = value.real}
                                       : (CollaAtom){COLLA_INTEGER, .integer = value.integer};
    return 2;
}

uint32_t engine_levels(const Engine *engine, CollaAtom *atoms, uint32_t room)
{
    const Wiring *const wiring = engine->score->wiring;
    uint32_t count = 0;
    for (uint32_t i = 0; i < wiring->control_count && count + 2 <= room; ++i) {
        if (engine->control_is_from_outside[i]) {
            count += add_level(engine, wiring->controls[i].name, atoms + count);
        }
    }
    uint32_t cursor = 0;
    for (const char *name; count + 2 <= room && (name = interpreter_next_set_from_outside(
                                                     engine->interpreter, &cursor));) {
        count += add_level(engine, name, atoms + count);
    }
    return count;
}

const HeavyInstant *engine_heavy_instants(const Engine *engine, uint32_t *count)
{
    return interpreter_heavy_instants(engine->interpreter, count);
}
