// Sound through JACK, and through PipeWire's library for it. A device is a client's ports.
#include "base/arena.h"
#include "runtime/device/jack_client.h"

#include <stdio.h>
#include <string.h>

typedef struct Stream {
    Arena arena;
    const StreamRequest *request;
    Client client;
    Cable *cables; // the inputs, then the outputs
    float **buffers;
    uint32_t cable_count;
    atomic_bool had_dropout;
} Stream;

static void do_nothing(void)
{
}

// A name is CLIENT:PORT. PipeWire lets the first hold colons, and ALSA bridges the second.
static size_t owner_length(const Client *client, const char *port_name)
{
    const jack_port_t *const port = jack_port_by_name(client->handle, port_name);
    const size_t short_length = port ? strlen(jack_port_short_name(port)) : 0;
    const size_t length = strlen(port_name);
    return short_length && short_length < length ? length - short_length - 1 : 0;
}

// PipeWire gives each output a port that plays back what it is sent. That is no microphone.
static bool is_monitor(const char *port_name, size_t length)
{
    return strncmp(port_name + length, ":monitor_", strlen(":monitor_")) == 0;
}

static const char **sound_ports(const Client *client, bool sources)
{
    return jack_get_ports(client->handle, NULL, JACK_DEFAULT_AUDIO_TYPE,
                          sources ? JackPortIsOutput : JackPortIsInput);
}

static bool belongs_to(const char *owner, const char *port_name, size_t length)
{
    return strlen(owner) == length && strncmp(owner, port_name, length) == 0;
}

// The first physical port is the default's, since PipeWire puts the user's choice first.
static uint32_t count_ports(const Client *client, bool sources, DeviceInfo *devices, uint32_t count,
                            uint32_t room)
{
    const char **const names = sound_ports(client, sources);
    bool has_default = false;
    for (const char **name = names; name && *name; ++name) {
        const size_t length = owner_length(client, *name);
        uint32_t i = 0;
        while (i < count && !belongs_to(devices[i].name, *name, length)) {
            ++i;
        }
        if (!length || is_monitor(*name, length) || i == room) {
            continue;
        }
        DeviceInfo *const device = &devices[i];
        if (i == count) {
            ++count;
            *device = (DeviceInfo){.backend = &JACK_BACKEND,
                                   .system = "JACK Audio Connection Kit",
                                   .rate_hz = jack_get_sample_rate(client->handle)};
            snprintf(device->name, sizeof device->name, "%.*s", (int)length, *name);
        }
        ++*(sources ? &device->input_count : &device->output_count);
        const jack_port_t *const port = jack_port_by_name(client->handle, *name);
        if (!has_default && port && jack_port_flags(port) & JackPortIsPhysical) {
            has_default = true;
            *(sources ? &device->is_default_input : &device->is_default_output) = true;
        }
    }
    jack_free((void *)names);
    return count;
}

static uint32_t list_devices(DeviceInfo *devices, uint32_t room)
{
    Client client;
    if (!client_open(&client, "colla-devices")) {
        return 0;
    }
    uint32_t count = count_ports(&client, false, devices, 0, room);
    count = count_ports(&client, true, devices, count, room);
    jack_client_close(client.handle);
    return count;
}

static double server_rate_hz(const DeviceInfo *device, bool as_input, double wanted_hz)
{
    (void)as_input, (void)wanted_hz;
    return device->rate_hz;
}

static int on_cycle(jack_nframes_t frames, void *context)
{
    Stream *const stream = context;
    const StreamRequest *const request = stream->request;
    for (uint32_t i = 0; i < stream->cable_count; ++i) {
        stream->buffers[i] = jack_port_get_buffer(stream->cables[i].port, frames);
    }
    const StreamBlock block = {.inputs = (const float *const *)stream->buffers,
                               .outputs = stream->buffers + request->input_count,
                               .frames = frames,
                               .dropout = atomic_exchange(&stream->had_dropout, false),
                               .has_server_frame = true,
                               .server_frame = jack_last_frame_time(stream->client.handle)};
    request->callback(request->context, &block);
    return 0;
}

static int on_dropout(void *context)
{
    atomic_store(&((Stream *)context)->had_dropout, true);
    return 0;
}

static bool add_cables(Stream *stream, bool sources, char problem[DEVICE_TEXT_BYTES])
{
    const StreamRequest *const request = stream->request;
    const char *const owner = sources ? request->input_name : request->output_name;
    const uint32_t wanted = sources ? request->input_count : request->output_count;
    const char **const names = sound_ports(&stream->client, sources);
    uint32_t count = 0;
    bool registered = true;
    for (const char **name = names; name && *name && count < wanted && registered; ++name) {
        const size_t length = owner_length(&stream->client, *name);
        if (!belongs_to(owner, *name, length) || is_monitor(*name, length)) {
            continue;
        }
        char own_name[16];
        snprintf(own_name, sizeof own_name, "%s_%u", sources ? "in" : "out", count++);
        Cable *const cable = &stream->cables[stream->cable_count++];
        snprintf(cable->peer_name, sizeof cable->peer_name, "%s", *name);
        cable->port = jack_port_register(stream->client.handle, own_name, JACK_DEFAULT_AUDIO_TYPE,
                                         sources ? JackPortIsInput : JackPortIsOutput, 0);
        registered = cable->port != NULL;
    }
    jack_free((void *)names);
    if (!registered) {
        snprintf(problem, DEVICE_TEXT_BYTES, "the JACK server has no room for more ports");
    } else if (count < wanted) {
        snprintf(problem, DEVICE_TEXT_BYTES, "the JACK server has %u of the %u ports of %s", count,
                 wanted, owner);
    }
    return registered && count == wanted;
}

static bool has_rate(const Stream *stream, char problem[DEVICE_TEXT_BYTES])
{
    const double rate_hz = jack_get_sample_rate(stream->client.handle);
    if (rate_hz != stream->request->rate_hz) {
        snprintf(problem, DEVICE_TEXT_BYTES, "the JACK server runs at %.0f Hz, and not at %.0f Hz",
                 rate_hz, stream->request->rate_hz);
    }
    return rate_hz == stream->request->rate_hz;
}

static void close_stream(void *context)
{
    Stream *const stream = context;
    if (stream->client.handle) {
        jack_client_close(stream->client.handle);
    }
    arena_free(&stream->arena);
}

static void *open_stream(const StreamRequest *request, char problem[DEVICE_TEXT_BYTES])
{
    Arena arena = {0};
    Stream *const stream = ARENA_NEW(&arena, Stream, 1);
    stream->request = request;
    stream->cables = ARENA_NEW(&arena, Cable, request->input_count + request->output_count);
    stream->buffers = ARENA_NEW(&arena, float *, request->input_count + request->output_count);
    stream->arena = arena;
    if (!client_open(&stream->client, request->client_name)) {
        snprintf(problem, DEVICE_TEXT_BYTES, "no JACK server takes a client \"%s\"",
                 request->client_name);
    } else if (has_rate(stream, problem) && add_cables(stream, true, problem) &&
               add_cables(stream, false, problem)) {
        return stream;
    }
    close_stream(stream);
    return NULL;
}

static Health check_stream(void *context, char problem[DEVICE_TEXT_BYTES])
{
    Stream *const stream = context;
    if (atomic_load(&stream->client.is_shut_down)) {
        snprintf(problem, DEVICE_TEXT_BYTES, "the JACK server has gone");
        return HEALTH_DEAD;
    }
    if (!has_rate(stream, problem)) {
        return HEALTH_DEAD;
    }
    Health health = HEALTH_GOOD;
    for (uint32_t i = 0; i < stream->cable_count; ++i) {
        if (!cable_plug(&stream->cables[i], &stream->client) && health == HEALTH_GOOD) {
            snprintf(problem, DEVICE_TEXT_BYTES, "the port %s has gone",
                     stream->cables[i].peer_name);
            health = HEALTH_UNPLUGGED;
        }
    }
    return health;
}

// Lists the peers, and returns the greatest of their latencies.
static double describe(const Stream *stream, bool sources, char text[DEVICE_TEXT_BYTES])
{
    const uint32_t input_count = stream->request->input_count;
    jack_nframes_t most = 0;
    for (uint32_t i = sources ? 0 : input_count; i < (sources ? input_count : stream->cable_count);
         ++i) {
        const char *const name = stream->cables[i].peer_name;
        const size_t length = strlen(text);
        snprintf(text + length, DEVICE_TEXT_BYTES - length, "%s%s", length ? ", " : "", name);
        jack_port_t *const peer = jack_port_by_name(stream->client.handle, name);
        jack_latency_range_t range = {0};
        if (peer) {
            jack_port_get_latency_range(peer, sources ? JackCaptureLatency : JackPlaybackLatency,
                                        &range);
        }
        most = range.max > most ? range.max : most;
    }
    return most / stream->request->rate_hz;
}

static bool start_stream(void *context, StreamFacts *facts, char problem[DEVICE_TEXT_BYTES])
{
    Stream *const stream = context;
    const StreamRequest *const request = stream->request;
    jack_client_t *const handle = stream->client.handle;
    // PipeWire lends a period for as long as we stay. jackd would keep it, and impose it on all.
    if (request->block_frames && strstr(jack_get_version_string(), "PipeWire")) {
        jack_set_buffer_size(handle, request->block_frames);
    }
    jack_set_process_callback(handle, on_cycle, stream);
    jack_set_xrun_callback(handle, on_dropout, stream);
    if (jack_activate(handle) != 0) {
        snprintf(problem, DEVICE_TEXT_BYTES, "the JACK server does not start its client");
        return false;
    }
    if (check_stream(stream, problem) == HEALTH_DEAD) {
        return false;
    }
    *facts = (StreamFacts){0};
    facts->input_latency_s = describe(stream, true, facts->inputs);
    facts->output_latency_s = describe(stream, false, facts->outputs);
    return true;
}

const Backend JACK_BACKEND = {.is_server = true,
                              .begin = do_nothing,
                              .end = do_nothing,
                              .list = list_devices,
                              .nearest_rate_hz = server_rate_hz,
                              .open = open_stream,
                              .start = start_stream,
                              .check = check_stream,
                              .close = close_stream};
