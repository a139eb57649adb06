#include "audio/kit/wrappers.h"

// What both wrappers share: the inner unit, its clock, and its buffers.
typedef struct Shell {
    Unit inner;
    StreamClock clock;
    float **in_buffers, **out_buffers;
} Shell;

static float **make_buffers(Unit *unit, Setup *setup, uint32_t count, uint32_t frames)
{
    float **const buffers = ARENA_NEW(&setup->arena, float *, count);
    for (uint32_t i = 0; i < count; ++i) {
        buffers[i] = unit_memory(unit, setup, frames, sizeof(float));
    }
    return buffers;
}

static void reset_shell(Unit *unit)
{
    unit_reset(&((Shell *)unit->state)->inner);
}

static void wrap(Unit *unit, Shell *shell, Setup *setup, uint32_t buffer_frames)
{
    const Design *const design = unit->design;
    shell->in_buffers = make_buffers(unit, setup, design->input_count, buffer_frames);
    shell->out_buffers = make_buffers(unit, setup, design->signal_output_count, buffer_frames);
    memcpy(shell->inner.outputs, shell->out_buffers, design->signal_output_count * sizeof(float *));
    unit->state = shell;
    unit->reset = reset_shell;
    unit->reports = shell->inner.reports;
    unit->latency_s = shell->inner.latency_s;
}

static void run_inner(Unit *unit, Shell *shell, int64_t first, uint32_t frames)
{
    shell->clock.first = first;
    shell->clock.frames = frames;
    shell->inner.input_count = unit->input_count;
    shell->inner.process(&shell->inner, frames);
    unit->fault = shell->inner.fault;
}

static void pass_values(const Unit *unit, Unit *inner)
{
    for (uint32_t i = 0; i < unit->input_count; ++i) {
        inner->inputs[i] = unit->inputs[i];
        inner->inputs[i].samples = NULL;
    }
}

typedef struct Oversampler {
    Shell shell;
    uint32_t factor;
    const Resampler *up, *down;
    History *inputs, *outputs;
} Oversampler;

static void process_oversampled(Unit *unit, uint32_t frames)
{
    Oversampler *const self = unit->state;
    Shell *const shell = &self->shell;
    const int64_t first = unit->clock->first;
    const int64_t end = first + frames;
    const uint32_t fast_frames = frames * self->factor;
    pass_values(unit, &shell->inner);
    for (uint32_t port = 0; port < unit->input_count; ++port) {
        const UnitInput *const input = &unit->inputs[port];
        History *const history = &self->inputs[port];
        if (input->samples) {
            history_push(history, input->samples, frames);
            resampler_read(self->up, history_end(history), end, first * self->factor,
                           shell->in_buffers[port], fast_frames);
            shell->inner.inputs[port].samples = shell->in_buffers[port];
        } else if (unit->design->inputs[port].kind == PORT_PARAMETER) {
            for (uint32_t i = 0; i < frames; ++i) { // in case a signal takes its place
                history_push_one(history, (float)input->value);
            }
        }
    }
    run_inner(unit, shell, first * self->factor, fast_frames);
    for (uint32_t port = 0; port < unit->design->signal_output_count; ++port) {
        history_push(&self->outputs[port], shell->out_buffers[port], fast_frames);
        resampler_read(self->down, history_end(&self->outputs[port]), end * self->factor, first,
                       unit->outputs[port], frames);
    }
}

static void trigger_oversampled(Unit *unit, uint32_t port)
{
    Unit *const inner = &((Shell *)unit->state)->inner;
    pass_values(unit, inner);
    inner->trigger(inner, port);
}

static void skip_oversampled(Unit *unit, uint32_t frames)
{
    Oversampler *const self = unit->state;
    pass_values(unit, &self->shell.inner);
    self->shell.inner.skip(&self->shell.inner, frames * self->factor);
}

static History *make_histories(Unit *unit, Setup *setup, uint32_t count, uint32_t size)
{
    History *const histories = ARENA_NEW(&setup->arena, History, count);
    for (uint32_t i = 0; i < count; ++i) {
        histories[i] = unit_history(unit, setup, size);
    }
    return histories;
}

static bool has_signal_input(const Design *design)
{
    for (uint32_t i = 0; i < design->input_count; ++i) {
        if (design->inputs[i].kind == PORT_SIGNAL) {
            return true;
        }
    }
    return false;
}

static bool create_oversampled(Unit *unit, const Design *design, Setup *setup,
                               const StreamClock *clock, uint32_t factor)
{
    if (factor == 1) {
        return unit_create(unit, design, setup, clock, clock);
    }
    // Flat to 0.41 of the outer rate, and 90 dB down from half of it.
    const ResamplerQuality quality = {.span = 64, .cutoff = 0.91, .steepness = 9};
    Oversampler *const self = ARENA_NEW(&setup->arena, Oversampler, 1);
    Shell *const shell = &self->shell;
    const uint32_t fast_frames = clock->most_frames * factor;
    shell->clock = (StreamClock){.most_frames = fast_frames, .rate_hz = clock->rate_hz * factor};
    if (!unit_create(&shell->inner, design, setup, &shell->clock, &shell->clock)) {
        return false;
    }
    unit_init(unit, design, setup, clock, clock);
    wrap(unit, shell, setup, fast_frames);
    self->factor = factor;
    self->up = setup_resampler(setup, (Ratio){factor, 1}, quality);
    self->down = setup_resampler(setup, (Ratio){1, factor}, quality);
    self->inputs =
        make_histories(unit, setup, design->input_count, self->up->taps + clock->most_frames);
    self->outputs =
        make_histories(unit, setup, design->signal_output_count, self->down->taps + fast_frames);
    unit->process = process_oversampled;
    unit->trigger = shell->inner.trigger ? trigger_oversampled : NULL;
    unit->skip = shell->inner.skip ? skip_oversampled : NULL;
    unit->latency_s += quality.span * (has_signal_input(design) ? 1 : 0.5) / clock->rate_hz;
    return true;
}

// Controls and triggers wait for the next block. Built-in nodes give the same samples however they
// are cut, so they need no more than that and add no latency. Foreign code is `gathered`: it gets
// whole blocks, and its output comes one block late.
typedef struct Blocker {
    Shell shell;
    bool gathered;
    bool *fired;
    bool *has_started;
} Blocker;

static void start_block(Unit *unit, Blocker *self, int64_t first)
{
    Shell *const shell = &self->shell;
    const Design *const design = unit->design;
    pass_values(unit, &shell->inner);
    for (uint32_t port = 0; port < unit->input_count; ++port) {
        if (self->fired[port]) {
            self->fired[port] = false;
            shell->inner.trigger(&shell->inner, port);
        }
        if (self->gathered && unit->inputs[port].samples) {
            shell->inner.inputs[port].samples = shell->in_buffers[port];
        }
    }
    if (self->gathered && first % design->block_frames == 0) {
        run_inner(unit, shell, first, design->block_frames);
    }
    *self->has_started = true;
}

static void process_in_blocks(Unit *unit, uint32_t frames)
{
    Blocker *const self = unit->state;
    Shell *const shell = &self->shell;
    const Design *const design = unit->design;
    for (uint32_t done = 0, part = 0; done < frames; done += part) {
        const int64_t first = unit->clock->first + done;
        const uint32_t at = (uint32_t)(first % design->block_frames);
        part = fewer(frames - done, design->block_frames - at);
        if (at == 0 || !*self->has_started) {
            start_block(unit, self, first);
        }
        for (uint32_t port = 0; port < unit->input_count; ++port) {
            const float *const samples = unit->inputs[port].samples;
            if (!self->gathered) {
                shell->inner.inputs[port].samples = samples ? samples + done : NULL;
            } else if (samples) {
                memcpy(shell->in_buffers[port] + at, samples + done, part * sizeof(float));
            }
        }
        if (!self->gathered) {
            run_inner(unit, shell, first, part);
        }
        for (uint32_t port = 0; port < design->signal_output_count; ++port) {
            memcpy(unit->outputs[port] + done, shell->out_buffers[port] + (self->gathered ? at : 0),
                   part * sizeof(float));
        }
    }
}

static void trigger_in_blocks(Unit *unit, uint32_t port)
{
    Blocker *const self = unit->state;
    if (unit->skip && (unit->time->skips || unit->time->late_s > 0)) {
        pass_values(unit, &self->shell.inner);
        self->shell.inner.trigger(&self->shell.inner, port);
    } else {
        self->fired[port] = true;
    }
}

static void skip_in_blocks(Unit *unit, uint32_t frames)
{
    Unit *const inner = &((Shell *)unit->state)->inner;
    pass_values(unit, inner);
    inner->skip(inner, frames);
}

const Unit *wrapped_unit(const Unit *unit)
{
    while (unit->reset == reset_shell) {
        unit = &((const Shell *)unit->state)->inner;
    }
    return unit;
}

bool wrapped_unit_create(Unit *unit, const Design *design, Setup *setup, const StreamClock *clock,
                         const StreamClock *out_clock, uint32_t oversampling)
{
    if (!design_is_plain(design) || design->kind->traits & NODE_FIXED_RATE) {
        return unit_create(unit, design, setup, clock, out_clock);
    }
    if (design->block_frames == 0) {
        return create_oversampled(unit, design, setup, clock, oversampling);
    }
    Blocker *const self = ARENA_NEW(&setup->arena, Blocker, 1);
    Shell *const shell = &self->shell;
    shell->clock = (StreamClock){.most_frames = design->block_frames, .rate_hz = clock->rate_hz};
    if (!create_oversampled(&shell->inner, design, setup, &shell->clock, oversampling)) {
        return false;
    }
    unit_init(unit, design, setup, clock, clock);
    wrap(unit, shell, setup, design->block_frames);
    self->gathered = design->kind->traits & NODE_FOREIGN;
    self->fired = unit_memory(unit, setup, design->input_count, sizeof(bool));
    self->has_started = unit_memory(unit, setup, 1, sizeof(bool));
    unit->process = process_in_blocks;
    unit->trigger = shell->inner.trigger ? trigger_in_blocks : NULL;
    unit->skip = shell->inner.skip ? skip_in_blocks : NULL;
    if (self->gathered && has_signal_input(design)) {
        unit->latency_s += design->block_frames / clock->rate_hz;
    }
    return true;
}
