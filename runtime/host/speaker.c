#include "runtime/host/speaker.h"

#include "base/clock.h"
#include "base/os/clock.h"
#include "base/os/process.h"
#include "runtime/device/device.h"
#include "runtime/host/terminal.h"
#include "runtime/realtime/processor.h"

#include <errno.h>
#include <math.h>
#include <string.h>

// The run, and so its OSC, is this far ahead of the sound.
static const double AHEAD_S = 0.15;
static const double FADE_S = 0.01;
static const double POLL_S = 0.002;

struct Speaker {
    Arena arena;
    SpeakerOptions options;
    Device *device;
    double rate_hz;
    uint32_t channel_count;
    uint32_t input_channel;
    FILE *kept;
    int64_t kept_frames;
    float *mixed; // one span, interleaved
    int64_t frames_written;
    Ring spans;
    _Atomic int64_t frames_played;
    uint32_t span_used; // the device's own
};

static void play_cycle(void *context, const float *const *inputs, float *const *outputs,
                       uint32_t frames, bool dropout)
{
    (void)inputs;
    (void)dropout;
    Speaker *const speaker = context;
    const uint32_t count = speaker->channel_count;
    int64_t played = 0;
    for (uint32_t i = 0; i < frames; ++i) {
        size_t size_bytes = 0;
        const float *const span = ring_peek(&speaker->spans, &size_bytes);
        for (uint32_t channel = 0; channel < count; ++channel) {
            outputs[channel][i] = span ? span[speaker->span_used * count + channel] : 0;
        }
        played += span != NULL;
        if (span && ++speaker->span_used * count * sizeof(float) >= size_bytes) {
            speaker->span_used = 0;
            ring_release(&speaker->spans);
        }
    }
    atomic_fetch_add(&speaker->frames_played, played);
}

static void tell_news(void *context, bool is_back, const char *text)
{
    (void)context;
    (void)is_back;
    Diagnostics diagnostics = terminal_diagnostics();
    diagnostics_note(&diagnostics, (Place){0}, "%s", text);
}

static bool open_device(Speaker *speaker, const Settings *settings, Diagnostics *diagnostics)
{
    if (!device_choose(speaker->device, diagnostics)) {
        return false;
    }
    const bool doubles = settings->output_count == 1 && device_output_count(speaker->device) > 1;
    speaker->channel_count = doubles ? 2 : settings->output_count;
    const size_t span_floats = (size_t)PROCESSOR_SPAN_FRAMES * speaker->channel_count;
    const double ahead_bytes = AHEAD_S * speaker->rate_hz * speaker->channel_count * sizeof(float);
    const double room_bytes = 4 * (ahead_bytes + (double)(span_floats * sizeof(float)));
    ring_init(&speaker->spans, &speaker->arena, (size_t)exp2(ceil(log2(room_bytes))));
    speaker->mixed = ARENA_NEW(&speaker->arena, float, span_floats);
    const DeviceFormat format = {0, speaker->channel_count, speaker->rate_hz, 0};
    return device_open(speaker->device, &format, diagnostics) &&
           device_start(speaker->device, play_cycle, speaker, diagnostics);
}

static bool refuse_keeping(Diagnostics *diagnostics)
{
    diagnostics_error(diagnostics, (Place){0},
                      "--loop cannot keep the passage in a temporary file: %s", strerror(errno));
    return false;
}

Speaker *speaker_open(const SpeakerOptions *options, const Settings *settings,
                      Diagnostics *diagnostics)
{
    Arena arena = {0};
    Speaker *const speaker = ARENA_NEW(&arena, Speaker, 1);
    speaker->arena = arena;
    speaker->options = *options;
    speaker->options.with_input &= settings->input_channel < settings->input_count;
    speaker->rate_hz = settings->rate_hz;
    speaker->input_channel = settings->input_channel;
    speaker->device =
        device_new(&(DeviceNames){options->device, NULL, "colla"}, (DeviceNews){tell_news, NULL});
    speaker->kept = options->keeps_sound ? tmpfile() : NULL;
    const bool can_keep = !options->keeps_sound || speaker->kept || refuse_keeping(diagnostics);
    if (!can_keep || !open_device(speaker, settings, diagnostics)) {
        speaker_close(speaker);
        return NULL;
    }
    return speaker;
}

static bool time_is_up(const Speaker *speaker)
{
    return speaker->options.most_s >= 0 &&
           speaker->frames_written >= clock_sample_at(speaker->options.most_s, speaker->rate_hz);
}

static void send_mixed(Speaker *speaker, uint32_t frames)
{
    const size_t size_bytes = (size_t)frames * speaker->channel_count * sizeof(float);
    void *room = NULL;
    while ((double)(speaker->frames_written - atomic_load(&speaker->frames_played)) >
               AHEAD_S * speaker->rate_hz ||
           !(room = ring_reserve(&speaker->spans, size_bytes))) {
        os_sleep(POLL_S);
    }
    memcpy(room, speaker->mixed, size_bytes);
    ring_commit(&speaker->spans);
    speaker->frames_written += frames;
}

// A passage begins, and may end, in the middle of a sound.
static float fade_gain(const Speaker *speaker, int64_t frames_from_edge)
{
    return (float)fmin((double)frames_from_edge / (FADE_S * speaker->rate_hz), 1);
}

void speaker_play(Speaker *speaker, const Block *block)
{
    if (!block->frames || time_is_up(speaker)) {
        return;
    }
    const uint32_t count = speaker->channel_count;
    for (uint32_t i = 0; i < block->frames; ++i) {
        const float gain = fade_gain(speaker, speaker->frames_written + i);
        const float input =
            speaker->options.with_input ? block_input(block, speaker->input_channel)[i] : 0;
        for (uint32_t channel = 0; channel < count; ++channel) {
            const float output =
                block_output(block, channel < block->output_count ? channel : 0)[i];
            const float sum = output + (channel < 2 ? input : 0);
            speaker->mixed[i * count + channel] =
                isfinite(sum) ? gain * fminf(fmaxf(sum, -1), 1) : 0;
        }
    }
    if (speaker->kept) {
        speaker->kept_frames +=
            (int64_t)fwrite(speaker->mixed, count * sizeof(float), block->frames, speaker->kept);
    }
    send_mixed(speaker, block->frames);
}

bool speaker_repeat(Speaker *speaker, Diagnostics *diagnostics)
{
    const uint32_t count = speaker->channel_count;
    if (fflush(speaker->kept) != 0 || ferror(speaker->kept)) {
        return refuse_keeping(diagnostics);
    }
    for (int64_t left = 0; speaker->kept_frames && !time_is_up(speaker) && !os_take_signal();) {
        if (!left) {
            rewind(speaker->kept);
            left = speaker->kept_frames;
        }
        const uint32_t frames = (uint32_t)fread(speaker->mixed, count * sizeof(float),
                                                PROCESSOR_SPAN_FRAMES, speaker->kept);
        if (!frames) {
            return refuse_keeping(diagnostics);
        }
        for (uint32_t i = 0; i < frames * count; ++i) {
            speaker->mixed[i] *= fade_gain(speaker, left - i / count);
        }
        left -= frames;
        send_mixed(speaker, frames);
    }
    return true;
}

void speaker_close(Speaker *speaker)
{
    if (!speaker) {
        return;
    }
    while (atomic_load(&speaker->frames_played) < speaker->frames_written) {
        os_sleep(POLL_S);
    }
    device_detach(speaker->device);
    if (speaker->kept) {
        fclose(speaker->kept);
    }
    // A library that hangs may still hold the memory.
    if (device_free(speaker->device)) {
        arena_free(&speaker->arena);
    }
}
