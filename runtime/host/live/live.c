#include "runtime/host/live/live.h"

#include "base/os/memory.h"
#include "runtime/device/device.h"
#include "runtime/host/live/adaptive.h"
#include "runtime/host/live/console.h"
#include "runtime/host/live/cycle.h"
#include "runtime/host/live/relay.h"
#include "runtime/host/live/signals.h"
#include "runtime/host/live/watch.h"
#include "runtime/host/terminal.h"
#include "runtime/web/monitor.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

static const double TICK_S = 0.01;

typedef struct Live {
    Run run;
    const LiveOptions *options;
    const char *take_path; // or NULL
    const char *client_name;
    Arena arena; // of the parts that outlive the run
    Signals signals;
    Relay *trace_relay;
    Device *device;
    pthread_mutex_t news_lock;
    Cycle cycle;
    InputQueue inputs;
    Meter meter;
    TakeFeed feed;
    EndDetector end; // of a score that plays itself
    Watch *watch;
    Monitor *monitor;
    OscServer *osc;
    MidiPort *midi_in;
    MidiPort *midi_out;
} Live;

// The notice goes to the trace and the monitor, and replays.
static void tell_news(void *context, bool is_back, const char *text)
{
    Live *const live = context;
    pthread_mutex_lock(&live->news_lock);
    input_queue_post(&live->inputs, LANE_DEVICE,
                     &(Input){.kind = INPUT_DEVICE, .number = is_back, .name = text});
    pthread_mutex_unlock(&live->news_lock);
    Diagnostics diagnostics = terminal_diagnostics();
    if (is_back) {
        diagnostics_note(&diagnostics, (Place){0}, "%s", text);
    } else {
        diagnostics_warning(&diagnostics, (Place){0}, "%s; playing on, and looking for it", text);
    }
}

static bool open_take(Live *live)
{
    return run_open_take(&live->run, &live->feed.take);
}

// The rate is the one asked for; else the take's or the default, if the device can run at it.
static bool choose_source(Live *live, bool has_device)
{
    Settings *const settings = &live->run.settings;
    settings->follow = live->options->follow;
    if (live->take_path && !open_take(live)) {
        return false;
    }
    if (has_device && !live->run.options->start.rate_hz) {
        settings->rate_hz = device_nearest_rate_hz(live->device, settings->rate_hz);
    }
    if (live->take_path && live->feed.take.rate_hz != settings->rate_hz) {
        take_close(&live->feed.take);
        return open_take(live);
    }
    return true;
}

// A fault in the score is reported ahead of a missing device.
static bool load(Live *live)
{
    Run *const run = &live->run;
    if (!choose_source(live, device_choose(live->device, &(Diagnostics){0}))) {
        return false;
    }
    return run_load(run, loaded_score_new(run->options->start.score_path, 0, &run->diagnostics)) &&
           engine_add_spare(run->processor.engine, &run->diagnostics);
}

static bool refuse_channel(Live *live, const char *holder, uint32_t count, const char *option)
{
    diagnostics_error(&live->run.diagnostics, (Place){0},
                      "cannot follow input channel %u, counted from 0: %s %u inputs; see "
                      "--input-channel, %s and --follow",
                      live->run.settings.input_channel, holder, count, option);
    return false;
}

static bool choose_inputs(Live *live)
{
    Settings *const settings = &live->run.settings;
    const uint32_t followed =
        settings->follow == COLLA_FOLLOW_SOUND ? settings->input_channel + 1 : 0;
    const uint32_t patched = engine_input_count(live->run.processor.engine);
    if (live->options->input_count == NOT_GIVEN) {
        settings->input_count = patched > followed ? patched : followed;
    } else {
        settings->input_count = (uint32_t)live->options->input_count;
    }
    const uint32_t most = device_input_count(live->device);
    if (followed > most) {
        return refuse_channel(live, "the device has", most, "--input-device");
    }
    if (followed > settings->input_count) {
        return refuse_channel(live, "the run opens", settings->input_count, "--inputs");
    }
    return true;
}

static bool open_device(Live *live)
{
    Run *const run = &live->run;
    Settings *const settings = &run->settings;
    if (!device_choose(live->device, &run->diagnostics)) {
        return false;
    }
    if (live->options->output_count) {
        settings->output_count = (uint32_t)live->options->output_count;
    } else if (live->take_path && settings->output_count == 1 &&
               device_output_count(live->device) > 1) {
        settings->output_count = 2;
    }
    if (!live->take_path && !choose_inputs(live)) {
        return false;
    }
    const DeviceFormat format = {live->take_path ? 0 : settings->input_count,
                                 settings->output_count, settings->rate_hz,
                                 (uint32_t)run->options->block_frames};
    return device_open(live->device, &format, &run->diagnostics);
}

static bool open_osc(Live *live)
{
    if (!live->run.options->output.send) {
        return true;
    }
    live->osc = osc_server_start(&live->arena, &live->inputs, live->options->bind_address,
                                 (uint16_t)live->options->osc_in_port, &live->run.diagnostics);
    live->run.outputs.server = live->osc;
    return live->osc != NULL;
}

static MidiPort *open_midi_port(Live *live, const char *wanted, bool is_input)
{
    const MidiPortOptions options = {.client_name = live->client_name,
                                     .wanted = wanted,
                                     .is_input = is_input,
                                     .channel = (uint32_t)live->options->midi_channel,
                                     .clock = device_clock(live->device),
                                     .queue = &live->inputs,
                                     .news = {tell_news, live}};
    return midi_port_open(&live->arena, &options, &live->run.diagnostics);
}

static bool open_midi(Live *live)
{
    const LiveOptions *const options = live->options;
    if (options->midi_in) {
        live->midi_in = open_midi_port(live, options->midi_in, true);
        if (!live->midi_in) {
            return false;
        }
        midi_port_fit_to_score(live->midi_in, engine_score(live->run.processor.engine));
    }
    if (options->midi_out) {
        live->midi_out = open_midi_port(live, options->midi_out, false);
        live->run.outputs.midi = live->midi_out;
    }
    return !options->midi_out || live->midi_out;
}

static bool open_monitor(Live *live)
{
    Run *const run = &live->run;
    const uint16_t port = (uint16_t)live->options->monitor_port;
    if (!port) {
        return true;
    }
    live->monitor = monitor_start(&live->arena, port, engine_score(run->processor.engine),
                                  &live->inputs, &run->diagnostics);
    if (!live->monitor) {
        return false;
    }
    live->cycle.monitor = &live->monitor->state;
    run->outputs.sink = (RecordSink){monitor_state_show_record, &live->monitor->state};
    if (!run->options->output.quiet) {
        fprintf(stderr, "monitor: http://127.0.0.1:%u/\n", port);
    }
    return true;
}

static void prepare_cycle(Live *live)
{
    Run *const run = &live->run;
    input_queue_init(&live->inputs, &live->arena, run->settings.rate_hz);
    processor_add_source(&run->processor, (InputSource){input_queue_deliver, &live->inputs});
    processor_allow_heirs(&run->processor, run->settings.output_count);
    meter_init(&live->meter, &live->arena);
    live->cycle = (Cycle){.processor = &run->processor,
                          .input_count = run->settings.input_count,
                          .output_count = run->settings.output_count,
                          .inputs = &live->inputs,
                          .meter = &live->meter};
    if (live->take_path) {
        take_feed_attach(&live->feed, &run->processor, &run->settings, &run->passage,
                         !live->options->mute_take);
        live->cycle.feed = &live->feed;
    } else if (live->options->ends_with_score) {
        if (!run->options->passage.loops) {
            end_detector_attach(&live->end, &run->processor, false);
        }
    } else {
        live->cycle.resume =
            resume_new(&live->arena, run->options->start.score_path, live->client_name);
    }
}

static bool start_watching(Live *live)
{
    Run *const run = &live->run;
    live->cycle.reloader = reloader_new(&run->arena, &run->processor);
    const WatchOptions options = {.engine = run_engine_options(run),
                                  .settings = &run->settings,
                                  .spared = &run->outputs.spared,
                                  .record_path = run->options->output.record_path,
                                  .monitor = live->cycle.monitor,
                                  .midi_in = live->midi_in,
                                  .quiet = run->options->output.quiet};
    live->watch = watch_start(&run->arena, live->cycle.reloader,
                              engine_score(run->processor.engine), &options, &run->diagnostics);
    return live->watch != NULL;
}

static bool prepare(Live *live)
{
    Run *const run = &live->run;
    if (!load(live) || !run_prepare_passage(run) || !open_device(live)) {
        return false;
    }
    prepare_cycle(live);
    if (live->options->resume && !resume_read(live->cycle.resume, run)) {
        return false;
    }
    if (!open_osc(live) || !open_midi(live) || !open_monitor(live)) {
        return false;
    }
    if (!run_open_outputs(run, INFINITY)) {
        return false;
    }
    osc_sender_expect(&run->outputs.sender, engine_score(run->processor.engine));
    if (live->take_path && !take_feed_fill(&live->feed)) {
        return false;
    }
    adaptive_prepare(run->processor.engine, run->options->output.quiet, &run->diagnostics);
    return !live->options->watch || start_watching(live);
}

static void print_connections(const Live *live, bool memory_is_locked)
{
    device_print_facts(live->device, stderr);
    if (live->midi_in) {
        fprintf(stderr, "MIDI in: %s\n", midi_port_peer(live->midi_in));
    }
    if (live->midi_out) {
        fprintf(stderr, "MIDI out: %s\n", midi_port_peer(live->midi_out));
    }
    fputs(memory_is_locked ? "memory is locked\n" : "memory is NOT locked; see `ulimit -l`\n",
          stderr);
}

static void relay_trace(Live *live)
{
    OutputFile *const trace = &live->run.outputs.trace;
    FILE *const direct = trace->stream;
    if (direct && direct != stdout && (live->trace_relay = relay_open(&trace->stream))) {
        fclose(direct);
    }
}

// Runs the take up to the passage, unheard and at full speed. False if that is broken off.
static bool run_lead_in(Live *live)
{
    Run *const run = &live->run;
    Processor *const processor = &run->processor;
    const uint32_t output_count = run->settings.output_count;
    const Block block = {.outputs = channels_new(&run->arena, output_count, PROCESSOR_SPAN_FRAMES),
                         .output_count = output_count,
                         .frames = PROCESSOR_SPAN_FRAMES};
    while (processor->clock < run->passage.opening_sample && !processor_has_ended(processor)) {
        if (atomic_load(&live->signals.interrupted)) {
            diagnostics_error(&run->diagnostics, (Place){0}, "interrupted");
            return false;
        }
        const Block part = block_part(&block, 0, run->passage.opening_sample - processor->clock);
        take_feed_process(&live->feed, processor, &part);
        outputs_catch_up(processor);
        if (!take_feed_fill(&live->feed)) {
            return false;
        }
    }
    return true;
}

// Seeks go to another thread only after the first, for which there is still time.
static bool start_score(Live *live)
{
    Run *const run = &live->run;
    if (live->options->latency_ms > 0) {
        const CollaAtom latency = {COLLA_REAL, .real = live->options->latency_ms};
        const Input command = input_from_command("latency", &latency, 1);
        processor_apply(&run->processor, &command);
    }
    if (live->options->resume && live->midi_out) {
        midi_port_silence(live->midi_out);
    }
    if (live->options->resume) {
        resume_start_score(live->cycle.resume, run);
    } else {
        run_start_score(run);
    }
    if (run->passage.opening_sample && !run_lead_in(live)) {
        return false;
    }
    live->cycle.seeker = seeker_start(&run->arena, &run->processor, &run->diagnostics);
    return live->cycle.seeker &&
           (!live->cycle.resume || resume_start_keeping(live->cycle.resume, &run->diagnostics));
}

static bool start(Live *live)
{
    Run *const run = &live->run;
    arena_touch(&run->arena);
    arena_touch(&live->arena);
    outputs_begin_live(&run->outputs, &run->diagnostics);
    relay_trace(live);
    if (!start_score(live)) {
        return false;
    }
    const bool memory_is_locked = os_lock_memory();
    if (!device_start(live->device, cycle_run, &live->cycle, &run->diagnostics)) {
        return false;
    }
    const DeviceFacts *const facts = device_facts(live->device);
    device_warn_of_period(live->device, &run->diagnostics);
    if (!facts->has_priority) {
        diagnostics_warning(&run->diagnostics, (Place){0},
                            "without real-time priority, other programs can cause clicks; %s",
                            device_priority_cure(facts));
    }
    if (!run->options->output.quiet) {
        print_connections(live, memory_is_locked);
    }
    return true;
}

// Returns false if the run had to be broken off.
static bool attend(Live *live)
{
    Run *const run = &live->run;
    Console console;
    console_open(&console, &live->inputs, run->options->output.quiet);
    LiveStatus status = {0};
    bool sound = true;
    bool has_quit = false;
    bool warned_of_disk = false;
    while (!status.finished && sound) {
        console_serve(&console, &status, TICK_S);
        if (!has_quit && atomic_load(&live->signals.interrupted)) {
            const Input quit = {.kind = INPUT_COMMAND, .number = 1, .name = "quit"};
            has_quit = input_queue_post(&live->inputs, LANE_SIGNAL, &quit);
        }
        meter_read(&live->meter, &status);
        if (live->monitor) {
            monitor_state_update(&live->monitor->state, &status);
        }
        if (!warned_of_disk && atomic_load(&run->outputs.write_failed)) {
            warned_of_disk = true;
            diagnostics_warning(&run->diagnostics, (Place){0},
                                "the trace or the sound file cannot be written; playing on");
        }
        sound = !live->take_path || take_feed_fill(&live->feed);
    }
    console_close(&console);
    return sound;
}

static void print_summary(const Live *live)
{
    meter_print_summary(&live->meter);
    const uint64_t refused = live->osc ? osc_server_refused_count(live->osc) : 0;
    const uint64_t dropped = atomic_load(&live->inputs.dropped_count);
    if (refused || dropped) {
        fprintf(stderr,
                "inputs dropped: %" PRIu64 " malformed or misaddressed, %" PRIu64 " in a flood\n",
                refused, dropped);
    }
}

// False if a library hangs.
static bool close_devices(Live *live)
{
    const bool closed_output = midi_port_close(live->midi_out);
    const bool closed_input = midi_port_close(live->midi_in);
    return closed_output && closed_input && device_free(live->device);
}

static bool run_to_end(Live *live)
{
    Run *const run = &live->run;
    const bool started = prepare(live) && start(live);
    const bool attended = started && attend(live);
    const bool quiet = run->options->output.quiet;
    device_detach(live->device);
    resume_stop_keeping(live->cycle.resume);
    seeker_stop(live->cycle.seeker);
    watch_stop(live->watch);
    run->outputs.broken_off = !attended;
    const bool closed = run_end(run, started);
    monitor_stop(live->monitor);
    osc_server_stop(live->osc);
    if (started && !quiet) {
        print_summary(live);
    }
    return attended && closed;
}

bool live_run(const RunOptions *run_options, const LiveOptions *options)
{
    Live live = {.options = options,
                 .take_path = run_options->start.take_path,
                 .client_name = options->client_name ? options->client_name : "colla",
                 .news_lock = PTHREAD_MUTEX_INITIALIZER};
    signals_start(&live.signals);
    StandardRelays relays;
    // A report's streams outlive the run.
    standard_relays_open(&relays, !run_options->output.report);
    RunOptions own_options = *run_options;
    if (options->resume) {
        OutputOptions *const output = &own_options.output;
        output->record_path = resume_free_path(&live.arena, output->record_path, true);
        output->sound_path = resume_free_path(&live.arena, output->sound_path, false);
        output->trace_path = resume_free_path(&live.arena, output->trace_path, false);
    }
    run_begin(&live.run, &own_options);
    live.run.settings.live = true;
    live.run.settings.limit_output = true;
    live.run.settings.switchable = options->adaptive;
    live.device =
        device_new(&(DeviceNames){options->device, options->input_device, live.client_name},
                   (DeviceNews){tell_news, &live});
    const bool succeeded = run_to_end(&live);
    const bool devices_closed = close_devices(&live);
    if (!relay_close(live.trace_relay, &live.signals.interrupted)) {
        diagnostics_warning(&live.run.diagnostics, (Place){0},
                            "records are missing from the trace: nobody read them");
    }
    standard_relays_close(&relays, &live.signals.interrupted);
    if (!devices_closed) {
        fflush(NULL);
        _exit(succeeded ? 0 : 1);
    }
    signals_stop(&live.signals);
    take_close(&live.feed.take);
    arena_free(&live.arena);
    return succeeded;
}
