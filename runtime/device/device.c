#include "runtime/device/device.h"

#include "base/os/clock.h"
#include "base/os/thread.h"
#include "runtime/device/catalogue.h"
#include "runtime/device/cycle_gate.h"

#include <math.h>
#include <string.h>

// JACK's and PipeWire's longest period.
enum { MAX_SERVER_FRAMES = 8192 };
static const double FIRST_CYCLE_PATIENCE_S = 2;
static const double CLOSING_PATIENCE_S = 3;

struct Device {
    Arena arena;
    DeviceNames names;
    DeviceNews news;
    Catalogue catalogue;
    const DeviceInfo *output;
    const DeviceInfo *input; // or NULL
    DeviceFormat format;
    DeviceFacts facts;

    Connection main;
    Connection separate; // of an input that has its own clock
    Connection standby;  // the dummy
    CycleGate gate;
    OsThread *supervisor;
    atomic_bool detached, closing;
};

Device *device_new(const DeviceNames *names, DeviceNews news)
{
    Arena arena = {0};
    Device *const device = ARENA_NEW(&arena, Device, 1);
    device->arena = arena;
    device->names = *names;
    device->news = news;
    return device;
}

bool device_choose(Device *device, Diagnostics *diagnostics)
{
    const DeviceNames *const names = &device->names;
    device->output = catalogue_find(&device->catalogue, names->output, false);
    device->input =
        catalogue_find(&device->catalogue, names->input ? names->input : names->output, true);
    if (!device->output && !names->output) {
        diagnostics_error(diagnostics, (Place){0},
                          "there is no sound device: connect one, or start JACK");
        return false;
    }
    if (!device->output || (names->input && !device->input)) {
        diagnostics_error(diagnostics, (Place){0},
                          "there is no sound device \"%s\" with %s; `colla devices` lists them",
                          device->output ? names->input : names->output,
                          device->output ? "inputs" : "outputs");
        return false;
    }
    return true;
}

uint32_t device_input_count(const Device *device)
{
    return device->input ? device->input->input_count : 0;
}

uint32_t device_output_count(const Device *device)
{
    return device->output->output_count;
}

double device_nearest_rate_hz(const Device *device, double wanted_hz)
{
    return device->output->backend->nearest_rate_hz(device->output, false, wanted_hz);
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

static void pass_on_news(void *context, bool is_back, const char *text)
{
    const Device *const device = context;
    if (!atomic_load(&device->detached)) {
        device->news.tell(device->news.context, is_back, text);
    }
}

static void from_separate_input(void *input, const StreamBlock *block)
{
    resampled_input_write(input, block->inputs, block->frames, os_now_s());
}

static bool open_connection(Connection *connection, const DeviceInfo *info,
                            Diagnostics *diagnostics)
{
    char problem[DEVICE_TEXT_BYTES];
    connection->backend = info->backend;
    if (!connection_open(connection, problem)) {
        diagnostics_error(diagnostics, (Place){0}, "cannot open the device \"%s\": %s", info->name,
                          problem);
    }
    return connection->stream != NULL;
}

// It starts as a copy of the main connection, and takes over its inputs.
static bool open_separate_input(Device *device, Diagnostics *diagnostics)
{
    const DeviceFormat *const format = &device->format;
    CycleGate *const gate = &device->gate;
    StreamRequest *const request = &device->separate.request;
    *request = device->main.request;
    request->output_count = 0;
    request->rate_hz =
        device->input->backend->nearest_rate_hz(device->input, true, format->rate_hz);
    gate->max_input_frames = MAX_SERVER_FRAMES + format->block_frames;
    gate->input = resampled_input_new(&device->arena, format->input_count, request->rate_hz,
                                      format->rate_hz, gate->max_input_frames);
    request->callback = from_separate_input;
    request->context = gate->input;
    device->separate.role = "the input device";
    device->separate.news = device->main.news;
    device->main.request.input_count = 0;
    return open_connection(&device->separate, device->input, diagnostics);
}

static bool has_one_clock(const DeviceInfo *input, const DeviceInfo *output)
{
    return input == output || (input->backend == output->backend && input->backend->is_server);
}

bool device_open(Device *device, const DeviceFormat *format, Diagnostics *diagnostics)
{
    if (!has_channels(format->input_count, device_input_count(device), "inputs", diagnostics) ||
        !has_channels(format->output_count, device_output_count(device), "outputs", diagnostics)) {
        return false;
    }
    const double own_rate_hz = device_nearest_rate_hz(device, format->rate_hz);
    if (own_rate_hz != format->rate_hz) {
        diagnostics_error(diagnostics, (Place){0},
                          "the device \"%s\" cannot run at %.0f Hz; its own rate is %.0f Hz",
                          device->output->name, format->rate_hz, own_rate_hz);
        return false;
    }
    device->format = *format;
    device->gate.device = &device->main;
    device->main.role = "the sound device";
    device->main.news = (DeviceNews){pass_on_news, device};
    device->main.request = (StreamRequest){.client_name = device->names.client,
                                           .input_name = device->input ? device->input->name : "",
                                           .output_name = device->output->name,
                                           .input_count = format->input_count,
                                           .output_count = format->output_count,
                                           .rate_hz = format->rate_hz,
                                           .block_frames = format->block_frames,
                                           .callback = cycle_gate_from_device,
                                           .context = &device->gate};
    device->standby.request = device->main.request;
    device->standby.request.block_frames = 0;
    device->standby.request.callback = cycle_gate_from_dummy;
    const bool is_separate = format->input_count && !has_one_clock(device->input, device->output);
    if (is_separate && !open_separate_input(device, diagnostics)) {
        return false;
    }
    arena_touch(&device->arena);
    return open_connection(&device->standby,
                           catalogue_find(&device->catalogue, NO_DEVICE_NAME, false),
                           diagnostics) &&
           open_connection(&device->main, device->output, diagnostics);
}

// The libraries are called only here from now on, since any of them may hang.
static void *supervise(void *context)
{
    Device *const device = context;
    Connection *const separate = device->gate.input ? &device->separate : NULL;
    while (!atomic_load(&device->closing)) {
        os_sleep(CONNECTION_LOOK_EVERY_S);
        if (atomic_load(&device->detached)) {
            continue;
        }
        connection_keep(&device->main, separate);
        if (separate) {
            connection_keep(separate, &device->main);
        }
    }
    connection_close(&device->main);
    connection_close(&device->separate);
    return NULL;
}

// Waits for its first cycle, which tells the period and the priority.
static bool start_connection(Connection *connection, Diagnostics *diagnostics)
{
    char problem[DEVICE_TEXT_BYTES];
    if (!connection_start(connection, problem)) {
        diagnostics_error(diagnostics, (Place){0}, "cannot start %s: %s", connection->role,
                          problem);
        return false;
    }
    const double deadline_s = os_now_s() + FIRST_CYCLE_PATIENCE_S;
    while (!atomic_load(&connection->knows_priority) && os_now_s() < deadline_s) {
        os_sleep(0.001);
    }
    return true;
}

static void gather_facts(Device *device)
{
    const Connection *const main = &device->main;
    const Connection *const input = device->gate.input ? &device->separate : main;
    DeviceFacts *const facts = &device->facts;
    *facts =
        (DeviceFacts){.inputs = arena_format(&device->arena, "%s",
                                             device->format.input_count ? input->facts.inputs : ""),
                      .outputs = arena_format(&device->arena, "%s", main->facts.outputs),
                      .rate_hz = device->format.rate_hz,
                      .period_frames = atomic_load(&main->period_frames),
                      .input_latency_s = input->facts.input_latency_s,
                      .is_server = main->backend->is_server,
                      .has_priority = atomic_load(&main->has_priority)};
    // Whatever a virtual device claims, a block cannot be heard before it is computed.
    const double period_s = facts->period_frames / facts->rate_hz;
    facts->output_latency_s = fmax(main->facts.output_latency_s, period_s);
    if (device->gate.input) {
        facts->input_rate_hz = input->request.rate_hz;
        facts->input_latency_s += resampled_input_latency_s(
            device->gate.input, atomic_load(&input->period_frames) / facts->input_rate_hz,
            period_s);
    }
}

bool device_start(Device *device, DeviceCycle *cycle, void *context, Diagnostics *diagnostics)
{
    device->standby.role = "the clock";
    catalogue_close(&device->catalogue);
    if (device->gate.input && !start_connection(&device->separate, diagnostics)) {
        return false;
    }
    if (!start_connection(&device->standby, diagnostics) ||
        !start_connection(&device->main, diagnostics)) {
        return false;
    }
    gather_facts(device);
    device->supervisor = os_thread_start(supervise, device);
    if (!device->supervisor) {
        diagnostics_error(diagnostics, (Place){0}, "cannot start a thread");
        return false;
    }
    cycle_gate_open(&device->gate, cycle, context);
    return true;
}

const DeviceFacts *device_facts(const Device *device)
{
    return &device->facts;
}

void device_print_facts(const Device *device, FILE *stream)
{
    const DeviceFacts *const facts = &device->facts;
    if (facts->inputs[0] && facts->input_rate_hz > 0) {
        fprintf(stream, "input: %s, resampled from %.0f Hz\n", facts->inputs, facts->input_rate_hz);
    } else if (facts->inputs[0]) {
        fprintf(stream, "input: %s\n", facts->inputs);
    }
    fprintf(stream, "output: %s\n%.0f Hz, %u frames a cycle; latency ", facts->outputs,
            facts->rate_hz, facts->period_frames);
    if (facts->inputs[0]) {
        fprintf(stream, "%.1f ms in, ", 1e3 * facts->input_latency_s);
    }
    fprintf(stream, "%.1f ms out; %sreal-time priority\n", 1e3 * facts->output_latency_s,
            facts->has_priority ? "" : "NO ");
}

void device_warn_of_period(const Device *device, Diagnostics *diagnostics)
{
    const DeviceFacts *const facts = &device->facts;
    const uint32_t asked = device->format.block_frames;
    if (asked && asked != facts->period_frames) {
        diagnostics_warning(diagnostics, (Place){0},
                            "--block %u has no effect: the sound server has a period of %u frames; "
                            "change it there, as with `jack_bufsize %u`",
                            asked, facts->period_frames, asked);
    }
}

const DeviceClock *device_clock(const Device *device)
{
    return &device->gate.clock;
}

void device_detach(Device *device)
{
    atomic_store(&device->detached, true);
    cycle_gate_close(&device->gate);
}

bool device_free(Device *device)
{
    device_detach(device);
    connection_close(&device->standby);
    atomic_store(&device->closing, true);
    if (!device->supervisor) {
        supervise(device);
    } else if (os_thread_wait(device->supervisor, CLOSING_PATIENCE_S)) {
        os_thread_join(device->supervisor);
    } else {
        return false;
    }
    catalogue_close(&device->catalogue);
    arena_free(&device->arena);
    return true;
}
