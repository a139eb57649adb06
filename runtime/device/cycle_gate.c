#include "runtime/device/cycle_gate.h"

#include "base/os/clock.h"

#include <math.h>

enum { GATE_CLOSED, GATE_OPEN, GATE_IN_CYCLE };
enum { MAX_BLOCKS_A_TICK = 4 };
static const double FADE_IN_S = 0.02;

static bool enter(CycleGate *gate)
{
    int expected = GATE_OPEN;
    return atomic_compare_exchange_strong(&gate->state, &expected, GATE_IN_CYCLE);
}

static void run_cycle(CycleGate *gate, const StreamBlock *block, bool is_dummy)
{
    DeviceClock *const clock = &gate->clock;
    atomic_store(&clock->sample, gate->sample);
    atomic_store(&clock->period_frames, block->frames);
    atomic_store(&clock->sample_less_frame, (uint32_t)gate->sample - block->server_frame);
    atomic_store(&clock->is_on_server, block->has_server_frame);
    bool dropout = block->dropout || is_dummy != gate->dummy_ran_last;
    const float *const *const inputs =
        gate->input ? resampled_input_read(gate->input, block->frames, os_now_s(), &dropout)
                    : block->inputs;
    gate->cycle(gate->context, inputs, block->outputs, block->frames, dropout);
    gate->sample += block->frames;
    gate->dummy_ran_last = is_dummy;
    if (is_dummy) {
        gate->gain = 0;
    }
}

// Some converters to integers wrap round at exactly 1, which would be the loudest click there is.
static void guard_outputs(CycleGate *gate, const StreamBlock *block)
{
    const StreamRequest *const request = &gate->device->request;
    const float most = 32767.0F / 32768;
    const float step = (float)(1 / (FADE_IN_S * request->rate_hz));
    for (uint32_t channel = 0; channel < request->output_count; ++channel) {
        float *const output = block->outputs[channel];
        for (uint32_t i = 0; gate->gain < 1 && i < block->frames; ++i) {
            output[i] *= fminf(gate->gain + (float)i * step, 1);
        }
        for (uint32_t i = 0; i < block->frames; ++i) {
            output[i] = output[i] > most ? most : output[i];
        }
    }
    gate->gain = fminf(gate->gain + (float)block->frames * step, 1);
}

void cycle_gate_from_device(void *context, const StreamBlock *block)
{
    CycleGate *const gate = context;
    const bool fits = !gate->input || block->frames <= gate->max_input_frames;
    if (fits && enter(gate)) {
        run_cycle(gate, block, false);
        guard_outputs(gate, block);
        atomic_store(&gate->state, GATE_OPEN);
    } else {
        stream_block_silence(block, gate->device->request.output_count);
    }
}

// The time that passes before the loss is certain is made up, so that the score stays in step.
void cycle_gate_from_dummy(void *context, const StreamBlock *block)
{
    CycleGate *const gate = context;
    const Connection *const device = gate->device;
    const double rate_hz = device->request.rate_hz;
    const double now_s = os_now_s();
    // A pause of the whole machine counts for little.
    gate->silent_s += fmin(now_s - gate->last_tick_s, 2 * block->frames / rate_hz);
    gate->last_tick_s = now_s;
    ++gate->owed_block_count;
    const uint64_t count = atomic_load(&device->cycle_count);
    if (count != gate->seen_cycle_count || count % 2 || atomic_load(&gate->state) != GATE_OPEN) {
        gate->seen_cycle_count = count;
        gate->silent_s = 0;
        gate->owed_block_count = 0;
    }
    const double patience_s =
        CONNECTION_PATIENCE_S + 2 * atomic_load(&device->period_frames) / rate_hz;
    if (gate->silent_s < patience_s && !atomic_load(&device->is_down)) {
        return;
    }
    gate->silent_s = INFINITY; // until the device really runs again
    for (uint32_t i = 0; i < MAX_BLOCKS_A_TICK && gate->owed_block_count && enter(gate); ++i) {
        run_cycle(gate, block, true);
        --gate->owed_block_count;
        atomic_store(&gate->state, GATE_OPEN);
    }
}

void cycle_gate_open(CycleGate *gate, DeviceCycle *cycle, void *context)
{
    gate->cycle = cycle;
    gate->context = context;
    gate->gain = 1;
    atomic_store(&gate->state, GATE_OPEN);
}

void cycle_gate_close(CycleGate *gate)
{
    for (int expected = GATE_OPEN;
         !atomic_compare_exchange_strong(&gate->state, &expected, GATE_CLOSED) &&
         expected != GATE_CLOSED;
         expected = GATE_OPEN) {
        os_sleep(0.0002);
    }
}
