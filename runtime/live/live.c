#include "runtime/live/live.h"

#include "base/os/clock.h"
#include "base/os/memory.h"
#include "base/os/process.h"
#include "runtime/adapt/adaptive.h"
#include "runtime/device/device.h"
#include "runtime/device/midi_port.h"
#include "runtime/host/offline.h"
#include "runtime/live/desk.h"
#include "runtime/live/take_feed.h"
#include "runtime/live/watch.h"
#include "runtime/monitor/monitor.h"
#include "runtime/net/osc_server.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

static const double TICK_S = 0.01;

typedef struct Live {
    Run run;
    Arena arena; // of the parts that outlive the run
    const char *client_name;
    Device device;
    Inbox inbox;
    Meter meter;
    TakeFeed feed;
    Watch *watch;
    Monitor *monitor;
    OscServer *osc;
    MidiPort *midi_in;
    MidiPort *midi_out;
} Live;

static void run_cycle(void *context, const float *const *inputs, float *const *outputs,
                      uint32_t frames, bool dropout)
{
    Live *const live = context;
    Stage *const stage = &live->run.stage;
    const double begin_s = os_now_s();
    if (live->watch) {
        watch_cycle(live->watch, stage);
    }
    inbox_deliver(&live->inbox, stage);
    inbox_collect(&live->inbox, stage, begin_s);
    for (uint32_t offset = 0; offset < frames;) {
        const int64_t to_next = inbox_deliver(&live->inbox, stage) - stage->clock;
        const uint32_t most = adaptive_steer(stage, begin_s, offset, frames);
        const uint32_t span = to_next < most ? (uint32_t)to_next : most;
        if (live->run.options->take_path) {
            take_feed_process(&live->feed, stage, outputs, offset, span);
        } else {
            stage_process(stage, inputs, outputs, offset, span);
        }
        offset += span;
    }
    adaptive_steer(stage, begin_s, frames, frames);
    stage_announce(stage);
    if (live->monitor) {
        board_cycle(&live->monitor->board, stage);
    }
    meter_cycle(&live->meter, stage, frames, os_now_s() - begin_s, dropout);
}

static CollaFollow choose_follow(const RunOptions *options)
{
    if (!options->follow) {
        return options->midi_in ? COLLA_FOLLOW_MIDI : COLLA_FOLLOW_SOUND;
    }
    return strcmp(options->follow, "midi") == 0    ? COLLA_FOLLOW_MIDI
           : strcmp(options->follow, "sound") == 0 ? COLLA_FOLLOW_SOUND
                                                   : COLLA_FOLLOW_NOTHING;
}

// The rate is the one asked for; else the take's or the default, if the device can run at it.
static bool choose_source(Live *live, bool has_device)
{
    Run *const run = &live->run;
    Settings *const settings = &run->settings;
    const bool has_take = run->options->take_path;
    if (has_take && !offline_open_take(run, &live->feed.take)) {
        return false;
    }
    if (!has_take) {
        settings->follow = choose_follow(run->options);
        settings->rate_hz = run->options->rate_hz ? settings->rate_hz : DEFAULT_RATE_HZ;
    }
    if (has_device && !run->options->rate_hz) {
        settings->rate_hz = device_nearest_rate_hz(&live->device, settings->rate_hz);
    }
    if (has_take && live->feed.take.rate_hz != settings->rate_hz) {
        take_close(&live->feed.take);
        return offline_open_take(run, &live->feed.take);
    }
    return true;
}

static bool open_device(Live *live)
{
    Run *const run = &live->run;
    const RunOptions *const options = run->options;
    Settings *const settings = &run->settings;
    if (options->output_count) {
        settings->output_count = (uint32_t)options->output_count;
    } else if (options->take_path && settings->output_count == 1 && live->device.most_outputs > 1) {
        settings->output_count = 2;
    }
    if (!options->take_path) {
        const uint32_t followed =
            settings->follow == COLLA_FOLLOW_SOUND ? settings->input_channel + 1 : 0;
        const uint32_t patched = colla_input_count(run->stage.edition->engine);
        settings->input_count = options->input_count != NOT_GIVEN ? (uint32_t)options->input_count
                                : patched > followed              ? patched
                                                                  : followed;
        const bool deaf = followed > settings->input_count || followed > live->device.most_inputs;
        if (deaf) {
            const bool too_few_opened = followed <= live->device.most_inputs;
            diagnostics_error(&run->diagnostics, (Place){0},
                              "cannot follow input channel %u, counted from 0: %s %u inputs; see "
                              "--input-channel, %s and --follow",
                              settings->input_channel,
                              too_few_opened ? "the run opens" : "the device has",
                              too_few_opened ? settings->input_count : live->device.most_inputs,
                              too_few_opened ? "--inputs" : "--input-device");
            return false;
        }
    }
    return device_open(&live->device, options->take_path ? 0 : settings->input_count,
                       settings->output_count, settings->rate_hz, (uint32_t)options->block_frames,
                       &run->diagnostics);
}

static bool open_midi(Live *live, const char *wanted, Inbox *inbox, MidiPort **port)
{
    if (wanted) {
        *port =
            midi_port_open(&live->arena, live->client_name, wanted,
                           device_jack_is_running(&live->device), inbox, &live->run.diagnostics);
    }
    return !wanted || *port;
}

static bool open_monitor(Live *live)
{
    Run *const run = &live->run;
    const uint16_t port = (uint16_t)run->options->monitor_port;
    if (port && (live->monitor = monitor_start(&live->arena, port, run->stage.edition, &live->inbox,
                                               &run->diagnostics))) {
        run_add_sink(run, (RecordSink){board_show_record, &live->monitor->board});
        if (!run->options->quiet) {
            fprintf(stderr, "monitor: http://127.0.0.1:%u/\n", port);
        }
    }
    return !port || live->monitor;
}

static bool open_ports(Live *live)
{
    Run *const run = &live->run;
    const RunOptions *const options = run->options;
    inbox_init(&live->inbox, &live->arena, run->settings.rate_hz);
    meter_init(&live->meter, &live->arena);
    if (options->send) {
        live->osc = osc_server_start(&live->arena, &live->inbox, options->bind_address,
                                     (uint16_t)options->osc_in_port, &run->diagnostics);
    }
    const bool opened = (!options->send || live->osc) &&
                        open_midi(live, options->midi_in, &live->inbox, &live->midi_in) &&
                        open_midi(live, options->midi_out, NULL, &live->midi_out) &&
                        open_monitor(live);
    run->sender.server = live->osc;
    run->sender.midi = live->midi_out;
    return opened;
}

static bool prepare(Live *live)
{
    Run *const run = &live->run;
    const RunOptions *const options = run->options;
    // A fault in the score is reported ahead of a missing device.
    const bool has_device =
        device_choose(&live->device, options->device, options->input_device, &(Diagnostics){0});
    if (!choose_source(live, has_device) || !run_load(run, edition_new(options->score_path, 0)) ||
        !device_choose(&live->device, options->device, options->input_device, &run->diagnostics) ||
        !open_device(live) || !open_ports(live) || !run_open_outputs(run, INFINITY)) {
        return false;
    }
    if (options->take_path) {
        take_feed_init(&live->feed, run);
        if (!take_feed_fill(&live->feed)) {
            return false;
        }
    }
    adaptive_prepare(run, run->stage.edition, &run->diagnostics);
    Board *const board = live->monitor ? &live->monitor->board : NULL;
    if (options->watch &&
        !(live->watch = watch_start(run, board ? board_show_edition : NULL, board))) {
        return false;
    }
    arena_touch(&run->arena);
    arena_touch(&live->arena);
    os_lock_memory();
    if (!output_publish(&run->trace, &run->diagnostics)) {
        return false;
    }
    run_start_score(run);
    return device_start(&live->device, run_cycle, live, &run->diagnostics);
}

// Returns false if the run had to be broken off.
static bool attend(Live *live)
{
    Run *const run = &live->run;
    Desk desk;
    desk_open(&desk, &live->inbox, run->options->quiet);
    LiveStatus status = {0};
    bool sound = true;
    bool warned_of_disk = false;
    while (!status.finished && sound) {
        desk_serve(&desk, &status, TICK_S);
        if (os_take_signal()) {
            inbox_post(&live->inbox, LANE_SIGNAL, &(Input){.kind = INPUT_COMMAND, .name = "quit"});
        }
        meter_read(&live->meter, &status);
        if (live->monitor) {
            board_show_status(&live->monitor->board, &status);
        }
        if (!warned_of_disk && atomic_load(&run->write_failed)) {
            warned_of_disk = true;
            diagnostics_warning(&run->diagnostics, (Place){0},
                                "the trace or the sound file cannot be written; playing on");
        }
        sound = !run->options->take_path || take_feed_fill(&live->feed);
        if (!device_is_alive(&live->device)) {
            diagnostics_error(&run->diagnostics, (Place){0},
                              "the sound device stopped or vanished at %.1f s; what was recorded "
                              "is kept",
                              status.time_s);
            sound = false;
        }
    }
    desk_close(&desk);
    return sound;
}

static void print_summary(const Live *live)
{
    meter_print_summary(&live->meter);
    const uint64_t refused = live->osc ? osc_server_refused_count(live->osc) : 0;
    const uint64_t dropped = atomic_load(&live->inbox.dropped_count);
    if (refused || dropped) {
        fprintf(stderr,
                "inputs dropped: %" PRIu64 " malformed or misaddressed, %" PRIu64 " in a flood\n",
                refused, dropped);
    }
}

bool live_run(const RunOptions *options)
{
    Live live = {.client_name = options->client_name ? options->client_name : "colla"};
    // Before any thread starts, so that all of them leave the signals to this one.
    os_hold_signals();
    run_begin(&live.run, options, true);
    device_begin(&live.device, live.client_name);
    const bool started = prepare(&live);
    bool succeeded = started && attend(&live);
    device_detach(&live.device);
    watch_stop(live.watch);
    succeeded &= run_end(&live.run, started);
    monitor_stop(live.monitor);
    if (live.osc) {
        osc_server_stop(live.osc);
    }
    if (started && !options->quiet) {
        print_summary(&live);
    }
    if (!live.device.lost) {
        midi_port_close(live.midi_in);
        midi_port_close(live.midi_out);
    }
    if (!device_end(&live.device)) {
        fflush(NULL);
        _exit(succeeded ? 0 : 1);
    }
    take_close(&live.feed.take);
    arena_free(&live.arena);
    return succeeded;
}
