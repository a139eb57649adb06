#include "runtime/host/stage.h"

#include "runtime/adapt/adaptive.h"
#include "runtime/host/succession.h"
#include "runtime/video/cameras.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const double QUIT_FADE_S = 0.15;
static const double RELOAD_FADE_S = 0.05;
static const double LIMITER_RELEASE_S = 0.2;
static const float SILENCE = 1e-5F; // -100 dB

static bool leaves_folder(const char *path, const char *folder)
{
    const size_t length = strlen(folder);
    if (path[0] == '/' && length > 1) {
        if (strncmp(path, folder, length) != 0 || path[length] != '/') {
            return true;
        }
        path += length;
    }
    int depth = 0;
    while (*path && depth >= 0) {
        const size_t part = strcspn(path, "/");
        if (part == 2 && strncmp(path, "..", 2) == 0) {
            --depth;
        } else if (part > 1 || (part == 1 && path[0] != '.')) {
            ++depth;
        }
        path += part + (path[part] == '/');
    }
    return depth < 0;
}

// Turns a request that needs --allow-system into a warning, whose text goes in `text`.
static void refuse_if_forbidden(const Settings *settings, CollaRecord *request, char *text,
                                size_t size_bytes)
{
    const bool file = strncmp(request->name, "file-", 5) == 0;
    if (settings->allow_system) {
        return;
    }
    if (strcmp(request->name, "system") == 0) {
        snprintf(text, size_bytes, "@system needs --allow-system; the command was not run");
    } else if (file && strcmp(request->name, "file-close") != 0 &&
               leaves_folder(request->atoms[0].text, settings->working_folder)) {
        snprintf(text, size_bytes, "writing outside the working folder needs --allow-system: %s",
                 request->atoms[0].text);
    } else {
        return;
    }
    request->kind = COLLA_WARNING;
    request->name = text;
    request->atom_count = 0;
}

static int64_t quit_fade_frames(const Stage *stage)
{
    return (int64_t)(QUIT_FADE_S * stage->settings->rate_hz);
}

static void on_record(void *context, const CollaRecord *from_engine)
{
    Stage *const stage = context;
    CollaRecord record = *from_engine;
    record.sample += stage->edition_start;
    record.onset_s += (double)stage->edition_start / stage->settings->rate_hz;
    char refusal[512];
    if (record.kind == COLLA_REQUEST) {
        if (strcmp(record.name, "quit") == 0 && stage->quit_sample == INT64_MAX) {
            const int64_t end = record.sample + quit_fade_frames(stage);
            stage->quit_sample = record.sample;
            stage->end_sample = end < stage->end_sample ? end : stage->end_sample;
        }
        refuse_if_forbidden(stage->settings, &record, refusal, sizeof refusal);
    }
    courier_send_record(&stage->wire, &record);
    courier_send_record(&stage->notes, &record);
    courier_send_record(&stage->tape, &record);
    courier_send_record(&stage->study, &record);
}

static void attach(Stage *stage, Edition *edition)
{
    stage->edition = edition;
    stage->edition_start = stage->clock;
    edition->record = on_record;
    edition->record_context = stage;
}

void stage_init(Stage *stage, Arena *arena, const Settings *settings, Edition *edition)
{
    *stage = (Stage){.settings = settings, .end_sample = INT64_MAX, .quit_sample = INT64_MAX};
    for (uint32_t channel = 0; channel < settings->output_count; ++channel) {
        stage->outgoing_sound[channel] = ARENA_NEW(arena, float, STAGE_SPAN_FRAMES);
    }
    attach(stage, edition);
}

static void take_over(Stage *stage)
{
    Edition *const edition = stage->incoming;
    const Colla *const before = stage->edition->engine;
    stage->incoming = NULL;
    stage->outgoing = stage->edition;
    stage->outgoing->record = NULL;
    attach(stage, edition);

    Colla *const engine = edition->engine;
    const CollaAtom number = {COLLA_INTEGER, .integer = edition->number};
    engine_emit(
        engine,
        (CollaRecord){.kind = COLLA_NOTICE, .name = "reload", .atoms = &number, .atom_count = 1});
    for (uint32_t i = 0; i < edition->early_port_count; ++i) {
        const CollaAtom port = {COLLA_INTEGER, .integer = edition->early_ports[i]};
        engine_emit(engine, (CollaRecord){.kind = COLLA_REQUEST,
                                          .name = "osc-listen",
                                          .atoms = &port,
                                          .atom_count = 1});
    }
    succession_inherit(engine, before);
}

void stage_apply(Stage *stage, const Input *input)
{
    if (stage->clock >= stage->end_sample) {
        return;
    }
    Input stamped = *input;
    stamped.sample = stage->clock;
    courier_send_input(&stage->tape, &stamped);
    courier_send_input(&stage->study, &stamped);
    Colla *const engine = stage->edition->engine;
    switch (input->kind) {
    case INPUT_COMMAND: colla_command(engine, input->name, input->atoms, input->atom_count); break;
    case INPUT_MIDI:
        colla_midi(engine, (uint8_t)(input->number >> 16U), (uint8_t)(input->number >> 8U),
                   (uint8_t)input->number);
        break;
    case INPUT_OSC:
        colla_osc(engine, (uint16_t)input->number, input->name, input->atoms, input->atom_count);
        break;
    case INPUT_VIDEO: cameras_apply(engine, input); break;
    case INPUT_QUALITY: adaptive_apply(engine, input); break;
    case INPUT_RELOAD:
        engine_settle(engine);
        take_over(stage);
        break;
    default: break;
    }
}

void stage_command(Stage *stage, const char *name, const CollaAtom *atoms, uint32_t atom_count)
{
    stage_apply(
        stage,
        &(Input){.kind = INPUT_COMMAND, .name = name, .atoms = atoms, .atom_count = atom_count});
}

static void blend_outgoing(Stage *stage, const float *const *inputs, float *const *outputs,
                           uint32_t frames)
{
    const Settings *const settings = stage->settings;
    const int64_t fade_frames = (int64_t)(RELOAD_FADE_S * settings->rate_hz);
    const int64_t done = stage->clock - stage->edition_start;
    colla_process(stage->outgoing->engine, inputs, settings->input_count, stage->outgoing_sound,
                  settings->output_count, frames);
    for (uint32_t channel = 0; channel < settings->output_count; ++channel) {
        for (uint32_t i = 0; i < frames && done + i < fade_frames; ++i) {
            const float share = (float)(done + i) / (float)fade_frames;
            outputs[channel][i] =
                outputs[channel][i] * share + stage->outgoing_sound[channel][i] * (1 - share);
        }
    }
    if (done + frames >= fade_frames) {
        stage->retired = stage->outgoing;
        stage->outgoing = NULL;
    }
}

static float measure(Stage *stage, float *const *outputs, uint32_t frames)
{
    float peak = 0;
    for (uint32_t channel = 0; channel < stage->settings->output_count; ++channel) {
        for (uint32_t i = 0; i < frames; ++i) {
            const float size = fabsf(outputs[channel][i]);
            peak = size > peak ? size : peak;
        }
    }
    stage->peak = fmaxf(stage->peak, peak);
    stage->recent_peak = fmaxf(stage->recent_peak, peak);
    if (peak > SILENCE) {
        stage->last_sound_sample = stage->clock + frames;
    }
    return peak;
}

// One gain for all channels, with no look-ahead: it adds no latency, and leaves a signal within
// full scale untouched.
static void limit(Stage *stage, float *const *outputs, uint32_t frames)
{
    const uint32_t channel_count = stage->settings->output_count;
    const float release = (float)(1 - 1 / (LIMITER_RELEASE_S * stage->settings->rate_hz));
    for (uint32_t i = 0; i < frames; ++i) {
        float level = stage->limiter_level * release;
        for (uint32_t channel = 0; channel < channel_count; ++channel) {
            level = fmaxf(level, fabsf(outputs[channel][i]));
        }
        stage->limiter_level = level > 1 ? level : 0;
        for (uint32_t channel = 0; channel < channel_count && level > 1; ++channel) {
            outputs[channel][i] /= level;
        }
    }
}

static void fade_out(const Stage *stage, float *const *outputs, uint32_t frames)
{
    const float fade_frames = (float)quit_fade_frames(stage);
    for (uint32_t i = 0; i < frames; ++i) {
        const int64_t done = stage->clock + i - stage->quit_sample;
        const float gain = done > 0 ? 1 - (float)done / fade_frames : 1;
        for (uint32_t channel = 0; channel < stage->settings->output_count; ++channel) {
            outputs[channel][i] *= gain;
        }
    }
}

static void process_span(Stage *stage, const float *const *inputs, float *const *outputs,
                         uint32_t frames)
{
    const Settings *const settings = stage->settings;
    colla_process(stage->edition->engine, inputs, settings->input_count, outputs,
                  settings->output_count, frames);
    if (stage->outgoing) {
        blend_outgoing(stage, inputs, outputs, frames);
    }
    const float peak = measure(stage, outputs, frames);
    if (settings->limit_output && (peak > 1 || stage->limiter_level > 0)) {
        limit(stage, outputs, frames);
    }
    if (stage->quit_sample != INT64_MAX) {
        fade_out(stage, outputs, frames);
    }
    const float *const *const sound = (const float *const *)outputs;
    courier_send_sound(&stage->sound, stage->clock, sound, settings->output_count, NULL, 0, frames);
    courier_send_sound(&stage->tape, stage->clock, inputs, settings->input_count, sound,
                       settings->output_count, frames);
    courier_send_sound(&stage->study, stage->clock, inputs, settings->input_count, NULL, 0, frames);
    stage->clock += frames;
}

void stage_process(Stage *stage, const float *const *inputs, float *const *outputs, uint32_t offset,
                   uint32_t frames)
{
    const Settings *const settings = stage->settings;
    const float *span_inputs[MAX_INPUT_CHANNELS];
    float *span_outputs[AUDIO_MAX_CHANNELS];
    while (frames && stage->clock < stage->end_sample) {
        int64_t span = STAGE_SPAN_FRAMES - stage->clock % STAGE_SPAN_FRAMES;
        span = span < frames ? span : frames;
        if (stage->cameras) {
            const int64_t to_next = cameras_deliver(stage->cameras, stage) - stage->clock;
            span = span < to_next ? span : to_next;
        }
        span = span < stage->end_sample - stage->clock ? span : stage->end_sample - stage->clock;
        for (uint32_t channel = 0; channel < settings->input_count; ++channel) {
            span_inputs[channel] = inputs[channel] + offset;
        }
        for (uint32_t channel = 0; channel < settings->output_count; ++channel) {
            span_outputs[channel] = outputs[channel] + offset;
        }
        process_span(stage, span_inputs, span_outputs, (uint32_t)span);
        offset += (uint32_t)span;
        frames -= (uint32_t)span;
    }
    for (uint32_t channel = 0; channel < settings->output_count && frames; ++channel) {
        memset(outputs[channel] + offset, 0, frames * sizeof(float));
    }
}

void stage_announce(Stage *stage)
{
    courier_announce(&stage->wire);
    courier_announce(&stage->notes);
    courier_announce(&stage->sound);
    courier_announce(&stage->tape);
    courier_announce(&stage->study);
}
