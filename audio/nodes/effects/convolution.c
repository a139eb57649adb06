// Convolution with no latency. The first taps are summed directly; the rest go through two stages
// of Fourier partitions, each of which starts one of its own blocks into the response.
#include "audio/kit/sound.h"
#include "audio/nodes/table.h"

enum { HEAD_FRAMES = 64, LONG_FRAMES = 1024, STAGES = 2, LONGEST_RESPONSE_S = 60 };

// Spectra are kept as all the real parts, then all the imaginary parts, `bins` of each.
typedef struct PartitionStage {
    const Fourier *fourier;
    uint32_t block_frames, bins, partition_count;
    uint32_t newest; // in `inputs`, a ring of past spectra
    uint32_t summed; // partitions already in `sum`, from the second on
    const float *response;
    float *inputs, *sum, *output;
} PartitionStage;

typedef struct Convolver {
    History history;
    float head[HEAD_FRAMES]; // reversed
    PartitionStage stages[STAGES];
    uint32_t position; // within a long block
} Convolver;

static void store_spectrum(const PartitionStage *stage, float *spectrum)
{
    fourier_forward(stage->fourier);
    for (uint32_t k = 0; k <= stage->block_frames; ++k) {
        spectrum[k] = crealf(stage->fourier->bins[k]);
        spectrum[stage->bins + k] = cimagf(stage->fourier->bins[k]);
    }
}

static PartitionStage make_stage(Unit *unit, Setup *setup, uint32_t block, const float *taps,
                                 uint32_t end, float scale)
{
    PartitionStage stage = {
        .block_frames = block, .bins = block + KERNEL_PAD, .partition_count = (end - 1) / block};
    if (stage.partition_count == 0) {
        return stage;
    }
    const size_t floats = 2 * (size_t)stage.bins;
    float *const response = ARENA_NEW(&setup->arena, float, stage.partition_count *floats);
    stage.fourier = setup_fourier(setup, 2 * block);
    for (uint32_t partition = 0; partition < stage.partition_count; ++partition) {
        for (uint32_t i = 0; i < 2 * block; ++i) {
            const uint32_t at = (partition + 1) * block + i;
            stage.fourier->samples[i] =
                i < block && at < end ? taps[at] * scale / (float)(2 * block) : 0;
        }
        store_spectrum(&stage, response + partition * floats);
    }
    stage.response = response;
    stage.inputs = unit_memory(unit, setup, stage.partition_count * floats, sizeof(float));
    stage.sum = unit_memory(unit, setup, floats, sizeof(float));
    stage.output = unit_memory(unit, setup, block, sizeof(float));
    return stage;
}

static void prepare(Unit *unit, Setup *setup, const float *taps, uint32_t count, float scale)
{
    Convolver *const self = unit->state;
    self->history = unit_history(unit, setup, 2 * LONG_FRAMES);
    for (uint32_t i = 0; i < fewer(count, HEAD_FRAMES); ++i) {
        self->head[HEAD_FRAMES - 1 - i] = taps[i] * scale;
    }
    self->stages[0] = make_stage(unit, setup, HEAD_FRAMES, taps, fewer(count, LONG_FRAMES), scale);
    self->stages[1] = make_stage(unit, setup, LONG_FRAMES, taps, count, scale);
}

// All partitions but the first need only old input, so their work is spread over the block.
static void work_ahead(const Unit *unit, PartitionStage *stage, uint32_t frames_in)
{
    const size_t floats = 2 * (size_t)stage->bins;
    const uint32_t count = stage->partition_count;
    const uint32_t due = (uint32_t)((uint64_t)(count - 1) * frames_in / stage->block_frames);
    for (; stage->summed < due; ++stage->summed) {
        unit->kernels->add_products(
            stage->sum, stage->response + (stage->summed + 1) * floats,
            stage->inputs + (stage->newest + count - stage->summed) % count * floats, stage->bins);
    }
}

static void finish_block(const Unit *unit, PartitionStage *stage, const float *end)
{
    const uint32_t block = stage->block_frames;
    const size_t floats = 2 * (size_t)stage->bins;
    stage->newest = (stage->newest + 1) % stage->partition_count;
    float *const spectrum = stage->inputs + stage->newest * floats;
    memcpy(stage->fourier->samples, end - 2 * (size_t)block, 2 * sizeof(float) * block);
    store_spectrum(stage, spectrum);
    unit->kernels->add_products(stage->sum, stage->response, spectrum, stage->bins);
    for (uint32_t k = 0; k <= block; ++k) {
        stage->fourier->bins[k] = complex_of(stage->sum[k], stage->sum[stage->bins + k]);
    }
    fourier_backward(stage->fourier);
    memcpy(stage->output, stage->fourier->samples + block, block * sizeof(float));
    memset(stage->sum, 0, floats * sizeof(float));
    stage->summed = 0;
}

static void process_convolver(Unit *unit, uint32_t frames)
{
    Convolver *const self = unit->state;
    for (uint32_t done = 0, part = 0; done < frames; done += part) {
        float *const out = unit->outputs[0] + done;
        part = fewer(frames - done, HEAD_FRAMES - self->position % HEAD_FRAMES);
        history_push(&self->history, unit->inputs[0].samples + done, part);
        const float *const end = history_end(&self->history);
        unit->kernels->dots(out, 1, end - part + 1 - HEAD_FRAMES, 1, self->head, HEAD_FRAMES, part);
        for (PartitionStage *stage = self->stages; stage < self->stages + STAGES && stage->fourier;
             ++stage) {
            const uint32_t at = self->position % stage->block_frames;
            for (uint32_t i = 0; i < part; ++i) {
                out[i] += stage->output[at + i];
            }
            work_ahead(unit, stage, at + part);
            if (at + part == stage->block_frames) {
                finish_block(unit, stage, end);
            }
        }
        self->position = (self->position + part) % LONG_FRAMES;
    }
}

static bool create_fir(Unit *unit, Setup *setup)
{
    const NodeArgument *const list = unit->design->settings[0].given;
    float *const taps = ARENA_NEW(&setup->arena, float, list->number_count);
    for (uint32_t i = 0; i < list->number_count; ++i) {
        taps[i] = (float)list->numbers[i];
    }
    prepare(unit, setup, taps, list->number_count, 1);
    return true;
}

static bool declare_convolve(Design *design, Setup *setup)
{
    const Sound *const file = sound_load(setup, design->settings[0].given);
    if (!file) {
        return false;
    }
    const uint32_t channel = (uint32_t)design->settings[1].number;
    if (channel >= file->channel_count) {
        return setup_refuse(setup, design_place(design, 1), "this file's last channel is %u",
                            file->channel_count - 1);
    }
    if (file->frames > LONGEST_RESPONSE_S * file->rate_hz) {
        return setup_refuse(setup, design_place(design, 0),
                            "an impulse response may last at most %d s", LONGEST_RESPONSE_S);
    }
    Sound *const response = design->shared = ARENA_NEW(&setup->arena, Sound, 1);
    *response = (Sound){file->rate_hz, file->frames, 1, file->channels + channel};
    return true;
}

static bool create_convolve(Unit *unit, Setup *setup)
{
    const Sound *const file = unit->design->shared;
    const Sound *const response = sound_at_rate(setup, file, unit->clock->rate_hz);
    // More taps of the same height would be louder.
    prepare(unit, setup, response->channels[0], response->frames,
            (float)(file->rate_hz / response->rate_hz));
    return true;
}

const NodeKind convolution_kinds[] = {
    {"fir", .options = {{"taps", OPTION_LIST, 0, -1e9, 1e9, true}}, .inputs = {{"in"}},
     .outputs = {{"out"}}, .state_bytes = sizeof(Convolver), .create = create_fir,
     .process = process_convolver},
    {"convolve",
     .options = {{"file", OPTION_TEXT, .required = true},
                 {"channel", OPTION_WHOLE, 0, 0, AUDIO_MAX_CHANNELS - 1}},
     .inputs = {{"in"}}, .outputs = {{"out"}}, .traits = NODE_DEGRADABLE,
     .declare = declare_convolve, .state_bytes = sizeof(Convolver), .create = create_convolve,
     .process = process_convolver},
    {NULL}};
