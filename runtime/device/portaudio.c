// ALSA and CoreAudio, through PortAudio.
#include "runtime/device/catalogue.h"
#include "runtime/device/system.h"

#include <math.h>
#include <portaudio.h>
#include <stdlib.h>
#include <string.h>

typedef struct Stream {
    const StreamRequest *request;
    PaStream *handle;
    uint32_t opened_output_count;
} Stream;

static void begin_portaudio(void)
{
    Pa_Initialize();
}

static void end_portaudio(void)
{
    Pa_Terminate();
}

// JACK has a back end of its own.
static const PaDeviceInfo *own_device(PaDeviceIndex index)
{
    const PaDeviceInfo *const info = Pa_GetDeviceInfo(index);
    return Pa_GetHostApiInfo(info->hostApi)->type == paJACK ? NULL : info;
}

static uint32_t list_devices(DeviceInfo *devices, uint32_t room)
{
    uint32_t count = 0;
    for (PaDeviceIndex i = 0; i < Pa_GetDeviceCount() && count < room; ++i) {
        const PaDeviceInfo *const info = own_device(i);
        if (!info) {
            continue;
        }
        DeviceInfo *const device = &devices[count++];
        *device = (DeviceInfo){.backend = &PORTAUDIO_BACKEND,
                               .input_count = (uint32_t)info->maxInputChannels,
                               .output_count = (uint32_t)info->maxOutputChannels,
                               .rate_hz = round(info->defaultSampleRate),
                               .is_default_input = i == Pa_GetDefaultInputDevice(),
                               .is_default_output = i == Pa_GetDefaultOutputDevice()};
        snprintf(device->name, sizeof device->name, "%s", info->name);
        snprintf(device->system, sizeof device->system, "%s",
                 Pa_GetHostApiInfo(info->hostApi)->name);
    }
    return count;
}

static PaDeviceIndex find_device(const char *name, bool as_input)
{
    PaDeviceIndex found = paNoDevice;
    for (PaDeviceIndex i = 0; i < Pa_GetDeviceCount(); ++i) {
        const PaDeviceInfo *const info = own_device(i);
        if (!info || !(as_input ? info->maxInputChannels : info->maxOutputChannels)) {
            continue;
        }
        const bool is_better = found == paNoDevice || strcmp(info->name, name) == 0;
        if (is_better && catalogue_is_same_card(info->name, name) &&
            system_find_card(info->name, as_input) != CARD_GONE) {
            found = i;
        }
    }
    return found;
}

// ALSA takes its buffer from the latency: this one gives three periods of a block each.
static PaStreamParameters parameters(const StreamRequest *request, PaDeviceIndex index,
                                     bool as_input)
{
    const PaDeviceInfo *const info = Pa_GetDeviceInfo(index);
    PaStreamParameters chosen = {.device = index,
                                 .channelCount = (int)request->input_count,
                                 .sampleFormat = paFloat32 | paNonInterleaved,
                                 .suggestedLatency = info->defaultLowInputLatency};
    if (!as_input) {
        // On a card that insists on more channels, PortAudio copies an odd last one to the next.
        const int count = (int)request->output_count;
        chosen.channelCount = count + (count % 2 && count < info->maxOutputChannels);
        chosen.suggestedLatency = info->defaultLowOutputLatency;
    }
    if (request->block_frames) {
        chosen.suggestedLatency = (2 * request->block_frames + 0.5) / request->rate_hz;
    }
    return chosen;
}

static int on_cycle(const void *input, void *output, unsigned long frames,
                    const PaStreamCallbackTimeInfo *time, PaStreamCallbackFlags flags,
                    void *context)
{
    (void)time;
    const Stream *const stream = context;
    const StreamRequest *const request = stream->request;
    const StreamBlock block = {.inputs = input,
                               .outputs = output,
                               .frames = (uint32_t)frames,
                               .dropout = flags & (paInputUnderflow | paInputOverflow |
                                                   paOutputUnderflow | paOutputOverflow)};
    request->callback(request->context, &block);
    for (uint32_t spare = request->output_count; spare < stream->opened_output_count; ++spare) {
        memset(block.outputs[spare], 0, frames * sizeof(float));
    }
    return paContinue;
}

static PaError open_handle(Stream *stream)
{
    const StreamRequest *const request = stream->request;
    PaStreamParameters input = {0};
    PaStreamParameters output = {0};
    if (request->input_count) {
        const PaDeviceIndex index = find_device(request->input_name, true);
        if (index == paNoDevice) {
            return paDeviceUnavailable;
        }
        input = parameters(request, index, true);
    }
    if (request->output_count) {
        const PaDeviceIndex index = find_device(request->output_name, false);
        if (index == paNoDevice) {
            return paDeviceUnavailable;
        }
        output = parameters(request, index, false);
    }
    stream->opened_output_count = (uint32_t)output.channelCount;
    return Pa_OpenStream(&stream->handle, request->input_count ? &input : NULL,
                         request->output_count ? &output : NULL, request->rate_hz,
                         request->block_frames, paClipOff | paDitherOff, on_cycle, stream);
}

// PortAudio accepts any rate within 1% of the card's.
static double true_rate_hz(const Stream *stream)
{
    return round(Pa_GetStreamInfo(stream->handle)->sampleRate);
}

static double nearest_rate_hz(const DeviceInfo *device, bool as_input, double wanted_hz)
{
    const StreamRequest request = {.input_name = device->name,
                                   .output_name = device->name,
                                   .input_count = as_input,
                                   .output_count = !as_input,
                                   .rate_hz = wanted_hz};
    Stream trial = {.request = &request};
    const PaError error = open_handle(&trial);
    if (error != paNoError) {
        return error == paInvalidSampleRate ? device->rate_hz : wanted_hz;
    }
    const double rate_hz = true_rate_hz(&trial);
    Pa_CloseStream(trial.handle);
    return rate_hz;
}

static const char *try_card(const StreamRequest *request, bool as_input)
{
    if (!(as_input ? request->input_count : request->output_count)) {
        return NULL;
    }
    const PaDeviceIndex index =
        find_device(as_input ? request->input_name : request->output_name, as_input);
    return index == paNoDevice
               ? "it is not there"
               : system_try_card(Pa_GetDeviceInfo(index)->name, as_input, request->rate_hz);
}

static void *open_stream(const StreamRequest *request, char problem[DEVICE_TEXT_BYTES])
{
    const char *refusal = try_card(request, false);
    if (refusal || (refusal = try_card(request, true))) {
        snprintf(problem, DEVICE_TEXT_BYTES, "%s", refusal);
        return NULL;
    }
    Stream *const stream = calloc(1, sizeof *stream);
    PaError error = paInsufficientMemory;
    if (stream) {
        stream->request = request;
        error = open_handle(stream);
    }
    if (error == paNoError && true_rate_hz(stream) != request->rate_hz) {
        Pa_CloseStream(stream->handle);
        error = paInvalidSampleRate;
    }
    if (error == paNoError) {
        return stream;
    }
    if (error == paDeviceUnavailable) {
        snprintf(problem, DEVICE_TEXT_BYTES, "it is not there, or another program holds it");
    } else if (error == paInvalidSampleRate) {
        snprintf(problem, DEVICE_TEXT_BYTES, "it does not run at %.0f Hz", request->rate_hz);
    } else {
        snprintf(problem, DEVICE_TEXT_BYTES, "%s", Pa_GetErrorText(error));
    }
    free(stream);
    return NULL;
}

static void describe_channels(char text[DEVICE_TEXT_BYTES], const char *name, uint32_t count)
{
    if (count > 1) {
        snprintf(text, DEVICE_TEXT_BYTES, "channels 0 to %u of %s", count - 1, name);
    } else if (count) {
        snprintf(text, DEVICE_TEXT_BYTES, "channel 0 of %s", name);
    }
}

static bool start_stream(void *context, StreamFacts *facts, char problem[DEVICE_TEXT_BYTES])
{
    const Stream *const stream = context;
    const StreamRequest *const request = stream->request;
    const PaStreamInfo *const info = Pa_GetStreamInfo(stream->handle);
    *facts = (StreamFacts){.input_latency_s = info->inputLatency,
                           .output_latency_s = info->outputLatency};
    describe_channels(facts->inputs, request->input_name, request->input_count);
    describe_channels(facts->outputs, request->output_name, request->output_count);
    const PaError error = Pa_StartStream(stream->handle);
    snprintf(problem, DEVICE_TEXT_BYTES, "%s", Pa_GetErrorText(error));
    return error == paNoError;
}

static Health check_stream(void *context, char problem[DEVICE_TEXT_BYTES])
{
    const Stream *const stream = context;
    if (Pa_IsStreamActive(stream->handle) == 1) {
        return HEALTH_GOOD;
    }
    snprintf(problem, DEVICE_TEXT_BYTES, "it has stopped");
    return HEALTH_DEAD;
}

// Closing aborts. To stop first would wait for a card that may be gone.
static void close_stream(void *context)
{
    Stream *const stream = context;
    Pa_CloseStream(stream->handle);
    free(stream);
}

const Backend PORTAUDIO_BACKEND = {.begin = begin_portaudio,
                                   .end = end_portaudio,
                                   .list = list_devices,
                                   .nearest_rate_hz = nearest_rate_hz,
                                   .open = open_stream,
                                   .start = start_stream,
                                   .check = check_stream,
                                   .close = close_stream};
