#include "runtime/device/device.h"

#include "base/os/clock.h"
#include "base/os/thread.h"
#include "runtime/device/system.h"

#include <portaudio.h>
#include <stdlib.h>
#include <string.h>

enum { GATE_OPEN, GATE_IN_CYCLE, GATE_CLOSED };
enum { PATIENCE_S = 3 };

void device_begin(Device *device, const char *client_name)
{
    system_prepare_sound(client_name);
    *device = (Device){
        .initialised = Pa_Initialize() == paNoError, .input = paNoDevice, .output = paNoDevice};
}

static PaDeviceIndex device_count(const Device *device)
{
    return device->initialised ? Pa_GetDeviceCount() : 0;
}

static const PaHostApiInfo *find_jack(const Device *device)
{
    const PaHostApiIndex index = device->initialised ? Pa_HostApiTypeIdToHostApiIndex(paJACK) : -1;
    return index >= 0 ? Pa_GetHostApiInfo(index) : NULL;
}

bool device_jack_is_running(const Device *device)
{
    return find_jack(device) != NULL;
}

// Someone who has started JACK means it to be used, and it usually holds the sound card anyway.
static PaDeviceIndex default_device(const Device *device, bool input)
{
    const PaHostApiInfo *const jack = find_jack(device);
    if (jack && jack->defaultOutputDevice != paNoDevice) {
        return input ? jack->defaultInputDevice : jack->defaultOutputDevice;
    }
    if (!device->initialised) {
        return paNoDevice;
    }
    return input ? Pa_GetDefaultInputDevice() : Pa_GetDefaultOutputDevice();
}

void device_list(const Device *device, FILE *stream)
{
    for (PaDeviceIndex i = 0; i < device_count(device); ++i) {
        const PaDeviceInfo *const info = Pa_GetDeviceInfo(i);
        fprintf(stream, "%2d  %s (%s): %d in, %d out, %.0f Hz%s\n", i, info->name,
                Pa_GetHostApiInfo(info->hostApi)->name, info->maxInputChannels,
                info->maxOutputChannels, info->defaultSampleRate,
                i == default_device(device, false) ? ", default" : "");
    }
    if (device_count(device) <= 0) {
        fputs("no sound devices: connect one, or start JACK\n", stream);
    }
}

static PaDeviceIndex find_device(const Device *device, const char *name, bool input)
{
    if (!name) {
        return default_device(device, input);
    }
    char *rest = NULL;
    const long number = strtol(name, &rest, 10);
    if (rest != name && !*rest) {
        return number >= 0 && number < device_count(device) ? (PaDeviceIndex)number : paNoDevice;
    }
    PaDeviceIndex partial = paNoDevice;
    for (PaDeviceIndex i = device_count(device) - 1; i >= 0; --i) {
        const PaDeviceInfo *const info = Pa_GetDeviceInfo(i);
        if (strcmp(info->name, name) == 0) {
            return i;
        }
        if (strcasestr(info->name, name) &&
            (input ? info->maxInputChannels : info->maxOutputChannels) > 0) {
            partial = i;
        }
    }
    return partial;
}

bool device_choose(Device *device, const char *output_name, const char *input_name,
                   Diagnostics *diagnostics)
{
    device->output = find_device(device, output_name, false);
    device->input = find_device(device, input_name ? input_name : output_name, true);
    const bool input_missing = input_name && device->input == paNoDevice;
    if (device->output == paNoDevice && !output_name) {
        diagnostics_error(diagnostics, (Place){0},
                          "there is no sound device: connect one, or start JACK");
        return false;
    }
    if (device->output == paNoDevice || input_missing) {
        diagnostics_error(diagnostics, (Place){0},
                          "there is no sound device \"%s\"; `colla devices` lists them",
                          input_missing ? input_name : output_name);
        return false;
    }
    device->most_outputs = (uint32_t)Pa_GetDeviceInfo(device->output)->maxOutputChannels;
    device->most_inputs = device->input == paNoDevice
                              ? 0
                              : (uint32_t)Pa_GetDeviceInfo(device->input)->maxInputChannels;
    return true;
}

static PaStreamParameters parameters(PaDeviceIndex index, uint32_t channel_count, bool input)
{
    const PaDeviceInfo *const info = Pa_GetDeviceInfo(index);
    return (PaStreamParameters){.device = index,
                                .channelCount = (int)channel_count,
                                .sampleFormat = paFloat32 | paNonInterleaved,
                                .suggestedLatency = input ? info->defaultLowInputLatency
                                                          : info->defaultLowOutputLatency};
}

double device_nearest_rate_hz(const Device *device, double wanted_hz)
{
    const PaStreamParameters output = parameters(device->output, 1, false);
    return Pa_IsFormatSupported(NULL, &output, wanted_hz) == paFormatIsSupported
               ? wanted_hz
               : Pa_GetDeviceInfo(device->output)->defaultSampleRate;
}

// Some converters to integers wrap round at exactly 1, which would be the loudest click there is.
static void keep_below_full_scale(float *const *outputs, uint32_t channel_count, size_t frames)
{
    const float most = 32767.0F / 32768;
    for (uint32_t channel = 0; channel < channel_count; ++channel) {
        for (size_t i = 0; i < frames; ++i) {
            if (outputs[channel][i] > most) {
                outputs[channel][i] = most;
            }
        }
    }
}

static int on_cycle(const void *input, void *output, unsigned long frames,
                    const PaStreamCallbackTimeInfo *time, PaStreamCallbackFlags flags,
                    void *context)
{
    (void)time;
    Device *const device = context;
    float *const *const outputs = output;
    int expected = GATE_OPEN;
    if (atomic_compare_exchange_strong(&device->gate, &expected, GATE_IN_CYCLE)) {
        device->cycle(device->context, input, outputs, (uint32_t)frames,
                      flags & (paInputOverflow | paOutputUnderflow));
        keep_below_full_scale(outputs, device->output_count, frames);
        atomic_fetch_add(&device->cycle_count, 1);
        atomic_store(&device->gate, GATE_OPEN);
        return paContinue;
    }
    for (uint32_t channel = 0; channel < device->output_count; ++channel) {
        memset(outputs[channel], 0, frames * sizeof(float));
    }
    return paContinue;
}

static bool has_channels(uint32_t needed, uint32_t most, const char *what, Diagnostics *diagnostics)
{
    if (needed > most) {
        diagnostics_error(diagnostics, (Place){0},
                          "%u %s are needed, and the device has %u; choose another with --device, "
                          "or do without the rest with --%s %u",
                          needed, what, most, what, most);
    }
    return needed <= most;
}

bool device_open(Device *device, uint32_t input_count, uint32_t output_count, double rate_hz,
                 uint32_t block_frames, Diagnostics *diagnostics)
{
    const PaDeviceInfo *const info = Pa_GetDeviceInfo(device->output);
    if (!has_channels(input_count, device->most_inputs, "inputs", diagnostics) ||
        !has_channels(output_count, device->most_outputs, "outputs", diagnostics)) {
        return false;
    }
    const PaStreamParameters output = parameters(device->output, output_count, false);
    const PaStreamParameters input =
        input_count ? parameters(device->input, input_count, true) : output;
    device->output_count = output_count;
    atomic_store(&device->gate, GATE_CLOSED);
    const PaError error =
        Pa_OpenStream(&device->stream, input_count ? &input : NULL, &output, rate_hz, block_frames,
                      paClipOff | paDitherOff, on_cycle, device);
    if (error == paInvalidSampleRate) {
        diagnostics_error(diagnostics, (Place){0},
                          "the device \"%s\" cannot run at %.0f Hz; its own rate is %.0f Hz",
                          info->name, rate_hz, info->defaultSampleRate);
    } else if (error != paNoError) {
        diagnostics_error(diagnostics, (Place){0}, "cannot open the device \"%s\": %s", info->name,
                          Pa_GetErrorText(error));
    }
    if (error != paNoError) {
        device->stream = NULL;
    }
    return error == paNoError;
}

bool device_start(Device *device, DeviceCycle *cycle, void *context, Diagnostics *diagnostics)
{
    device->cycle = cycle;
    device->context = context;
    const PaError error = Pa_StartStream(device->stream);
    if (error != paNoError) {
        diagnostics_error(diagnostics, (Place){0}, "cannot start the device: %s",
                          Pa_GetErrorText(error));
        return false;
    }
    device->seen_s = os_now_s();
    atomic_store(&device->gate, GATE_OPEN);
    return true;
}

bool device_is_alive(Device *device)
{
    const uint64_t count = atomic_load(&device->cycle_count);
    // A long cycle is the score's doing, not the device's.
    if (count != device->seen_cycle_count || atomic_load(&device->gate) == GATE_IN_CYCLE) {
        device->seen_cycle_count = count;
        device->seen_s = os_now_s();
    }
    const double silent_s = os_now_s() - device->seen_s;
    device->lost |=
        silent_s > PATIENCE_S || (silent_s > 0.2 && Pa_IsStreamActive(device->stream) != 1);
    return !device->lost;
}

void device_detach(Device *device)
{
    for (int expected = GATE_OPEN;
         !atomic_compare_exchange_strong(&device->gate, &expected, GATE_CLOSED) &&
         expected != GATE_CLOSED;
         expected = GATE_OPEN) {
        os_sleep(0.0002);
    }
}

static void *close_portaudio(void *stream)
{
    if (stream) {
        Pa_StopStream(stream);
        Pa_CloseStream(stream);
    }
    Pa_Terminate();
    return NULL;
}

// Every way of closing a stream hangs once its JACK server has gone.
bool device_end(Device *device)
{
    if (!device->initialised || device->lost) {
        return !device->lost;
    }
    OsThread *const closer = os_thread_start(close_portaudio, device->stream);
    if (!closer || !os_thread_wait(closer, PATIENCE_S)) {
        return false;
    }
    os_thread_join(closer);
    return true;
}
