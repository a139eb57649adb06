// Moves the engine's clock, and takes its inputs.
//
// At each sample, in this order: due actions, control outputs, recognised events, the host's
// inputs, and then the sound. Blocks are cut wherever one of these falls.
#include "base/clock.h"
#include "runtime/engine/engine.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

// A rest whose actions send the score back to it would otherwise never end.
enum { MAX_EVENTS_AT_ONCE = 256 };
static const double MUTE_FADE_S = 0.02;
static const double LEVEL_WINDOW_S = 0.05;
// Far above full scale, and small enough that squares and spectra stay finite.
static const float LOUDEST_INPUT = 1e6F;

static int64_t next_due_sample(const Colla *colla)
{
    return clock_sample_at(interpreter_next_due_s(colla->interpreter), colla->options.rate_hz);
}

static void advance(Colla *colla)
{
    // A shade more slack than clock_sample_at has, so that what it calls due is certain to run.
    const double rate_hz = colla->options.rate_hz;
    interpreter_advance(colla->interpreter, (double)colla->clock / rate_hz,
                        1.01 * CLOCK_SLACK_SAMPLES / rate_hz);
}

// The place is certain only where no player decides it.
static double confidence(const Colla *colla)
{
    const bool follows =
        colla->listening || (colla->listener && !interpreter_status(colla->interpreter).playing);
    return follows ? listener_confidence(colla->listener) : 1;
}

static void send_hindsight(Colla *colla, bool all)
{
    Hindsight hindsight;
    while (colla->listener && colla->options.hindsight &&
           listener_take_hindsight(colla->listener, all, &hindsight)) {
        engine_emit(colla, (CollaRecord){.kind = COLLA_HINDSIGHT,
                                         .index = hindsight.event + 1,
                                         .beat = colla->events[hindsight.event].beat,
                                         .onset_s = hindsight.onset_s});
    }
}

void engine_flush_hindsight(Colla *colla)
{
    send_hindsight(colla, true);
}

static bool take_event(Colla *colla, HeardEvent *heard)
{
    if (colla->listener_is_to_move) {
        colla->listener_is_to_move = false;
        listener_wait_for(colla->listener, colla->awaited_event, colla->awaited_bpm,
                          colla->last_event_sample == colla->clock &&
                              colla->last_event_index == colla->awaited_event);
    }
    return colla->listener && listener_take_event(colla->listener, heard);
}

// Leaves the language alone unless something happens at this sample, so that the calls it gets do
// not depend on the host's block size.
static void run_what_is_due(Colla *colla)
{
    if (colla->quantum_ended) {
        colla->quantum_ended = false;
        interpreter_set_listening(colla->interpreter, sqrt(colla->mean_square), confidence(colla));
        advance(colla);
        for (uint32_t i = 0; i < colla->control_output_count; ++i) {
            const ControlOutput *const output = &colla->control_outputs[i];
            interpreter_set_control(colla->interpreter, output->control, output->values,
                                    output->count);
        }
        colla->control_output_count = 0;
        send_hindsight(colla, false);
    }
    if (next_due_sample(colla) <= colla->clock) {
        advance(colla);
    }
    HeardEvent heard;
    for (uint32_t i = 0; i < MAX_EVENTS_AT_ONCE && take_event(colla, &heard); ++i) {
        advance(colla);
        interpreter_set_listening(colla->interpreter, sqrt(colla->mean_square), heard.confidence);
        interpreter_hear(colla->interpreter, &heard);
        advance(colla);
    }
}

void engine_settle(Colla *colla)
{
    run_what_is_due(colla);
    advance(colla);
}

static uint32_t span_frames(const Colla *colla, uint32_t most_frames)
{
    uint32_t frames = AUDIO_QUANTUM_FRAMES - (uint32_t)(colla->clock % AUDIO_QUANTUM_FRAMES);
    frames = frames < most_frames ? frames : most_frames;
    if (colla->listener && listener_frames_wanted(colla->listener) < frames) {
        frames = listener_frames_wanted(colla->listener);
    }
    const int64_t due = next_due_sample(colla);
    if (due < colla->clock + frames) {
        frames = due > colla->clock ? (uint32_t)(due - colla->clock) : 1;
    }
    return frames;
}

static void copy_input(float *to, const float *const *inputs, uint32_t input_count,
                       uint32_t channel, uint32_t offset, uint32_t frames)
{
    if (channel >= input_count) {
        memset(to, 0, frames * sizeof *to);
        return;
    }
    const float *const from = inputs[channel] + offset;
    for (uint32_t i = 0; i < frames; ++i) {
        to[i] = fabsf(from[i]) <= LOUDEST_INPUT ? from[i] : 0;
    }
}

static void listen(Colla *colla, uint32_t frames)
{
    const double weight = 1 / (LEVEL_WINDOW_S * colla->options.rate_hz);
    double mean_square = colla->mean_square;
    for (uint32_t i = 0; i < frames; ++i) {
        // The offset keeps the decay clear of denormals.
        const double square = (double)colla->followed[i] * colla->followed[i] + 1e-30;
        mean_square = mean_square * (1 - weight) + square * weight;
    }
    colla->mean_square = mean_square;
    if (colla->listener) {
        listener_hear_samples(colla->listener, colla->followed,
                              (const float *const *)colla->outputs, frames);
    }
}

static void apply_mute(Colla *colla, uint32_t channel_count, uint32_t frames)
{
    if (!colla->muted && colla->gain >= 1) {
        return;
    }
    const float step = (float)((colla->muted ? -1 : 1) / (MUTE_FADE_S * colla->options.rate_hz));
    for (uint32_t i = 0; i < frames; ++i) {
        colla->gain = fminf(fmaxf(colla->gain + step, 0), 1);
        for (uint32_t channel = 0; channel < channel_count; ++channel) {
            colla->outputs[channel][i] *= colla->gain;
        }
    }
}

void colla_process(Colla *colla, const float *const *inputs, uint32_t input_count,
                   float *const *outputs, uint32_t output_count, uint32_t frames)
{
    const uint32_t graph_inputs = audio_input_count(colla->graph);
    const uint32_t graph_outputs = audio_output_count(colla->graph);
    for (uint32_t offset = 0; offset < frames;) {
        run_what_is_due(colla);
        const uint32_t span = span_frames(colla, frames - offset);
        for (uint32_t channel = 0; channel < graph_inputs; ++channel) {
            copy_input(colla->inputs[channel], inputs, input_count, channel, offset, span);
        }
        if (input_count || colla->listener) {
            copy_input(colla->followed, inputs, input_count, colla->options.input_channel, offset,
                       span);
        }
        audio_process(colla->graph, (const float *const *)colla->inputs, colla->outputs, span);
        apply_mute(colla, graph_outputs, span);
        if (input_count || colla->listener) {
            listen(colla, span);
        }
        for (uint32_t channel = 0; channel < output_count; ++channel) {
            if (channel < graph_outputs) {
                memcpy(outputs[channel] + offset, colla->outputs[channel], span * sizeof(float));
            } else {
                memset(outputs[channel] + offset, 0, span * sizeof(float));
            }
        }
        offset += span;
        colla->clock += span;
        colla->quantum_ended = colla->clock % AUDIO_QUANTUM_FRAMES == 0;
    }
}

static uint32_t import_atoms(Colla *colla, const CollaAtom *atoms, uint32_t atom_count)
{
    const uint32_t count = atom_count < MAX_ATOMS ? atom_count : MAX_ATOMS;
    for (uint32_t i = 0; i < count; ++i) {
        Atom *const atom = &colla->atoms_in[i];
        switch (atoms[i].kind) {
        case COLLA_INTEGER: *atom = (Atom){ATOM_INTEGER, .integer = atoms[i].integer}; break;
        case COLLA_REAL: *atom = (Atom){ATOM_REAL, .real = atoms[i].real}; break;
        default: *atom = (Atom){ATOM_TEXT, .text = atoms[i].text}; break;
        }
    }
    return count;
}

bool colla_command(Colla *colla, const char *name, const CollaAtom *atoms, uint32_t atom_count)
{
    engine_settle(colla);
    const uint32_t count = import_atoms(colla, atoms, atom_count);
    colla->taking_outside_value = strcasecmp(name, "setvar") == 0;
    const bool known = interpreter_command(colla->interpreter, name, colla->atoms_in, count);
    colla->taking_outside_value = false;
    return known;
}

void colla_midi(Colla *colla, uint8_t status, uint8_t data1, uint8_t data2)
{
    engine_settle(colla);
    data1 &= 0x7FU;
    data2 &= 0x7FU;
    if ((status & 0xF0U) == 0xB0 && colla->controller_is_used[data1]) {
        char name[16];
        snprintf(name, sizeof name, "CC%u", data1);
        const Atom atoms[] = {{ATOM_TEXT, .text = name}, {ATOM_INTEGER, .integer = data2}};
        colla->taking_outside_value = true;
        interpreter_command(colla->interpreter, "setvar", atoms, 2);
        colla->taking_outside_value = false;
    }
    if (colla->options.follow == COLLA_FOLLOW_MIDI) {
        listener_hear_midi(colla->listener, status, data1, data2);
        run_what_is_due(colla);
    }
}

void colla_osc(Colla *colla, uint16_t port, const char *address, const CollaAtom *atoms,
               uint32_t atom_count)
{
    engine_settle(colla);
    const uint32_t count = import_atoms(colla, atoms, atom_count);
    colla->taking_outside_value = true;
    interpreter_receive_osc(colla->interpreter, port, address, colla->atoms_in, count);
    colla->taking_outside_value = false;
}

void colla_status(const Colla *colla, CollaStatus *status, size_t size_bytes)
{
    const InterpreterStatus interpreter = interpreter_status(colla->interpreter);
    const CollaStatus whole = {
        .sample = colla->clock,
        .index = interpreter.last_event == NO_EVENT ? 0 : interpreter.last_event + 1,
        .next_index = interpreter.next_event == NO_EVENT ? 0 : interpreter.next_event + 1,
        .event_count = colla->event_count,
        .beat = interpreter.beat,
        .bpm = interpreter.bpm,
        .confidence = confidence(colla),
        .input_level = sqrt(colla->mean_square),
        .running = interpreter.running,
        .listening = colla->listening,
        .muted = colla->muted};
    memcpy(status, &whole, size_bytes < sizeof whole ? size_bytes : sizeof whole);
}
