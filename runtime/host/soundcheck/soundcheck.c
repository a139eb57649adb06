#include "runtime/host/soundcheck/soundcheck.h"

#include "runtime/host/soundcheck/probe.h"
#include "runtime/host/soundcheck/verdict.h"
#include "runtime/host/terminal.h"
#include "runtime/realtime/settings.h"

#include <math.h>
#include <unistd.h>

// A plug-in such as ALSA's default claims 32 channels or more, whatever is behind it.
enum { MAX_BELIEVED_CHANNELS = 31, PLUG_IN_CHANNELS = 2 };
enum { METER_WIDTH = 40, QUIETEST_DB = -60, LOUDEST_DB = -20, STEP_DB = 10, MAX_REPEATS = 2 };
static const double DEFAULT_LISTEN_S = 8;
static const double METER_S = 0.1;
static const double FLOOR_DB = -120;
// Noise alone peaks at about 13 dB.
static const double HEARD_DB = 22;
static const double CLEAR_DB = 40;
// However quiet the room, the person at the desk must hear which loudspeaker it is.
static const double AUDIBLE_DB = -40;

typedef struct Soundcheck {
    const SoundcheckOptions *options;
    Arena arena;
    Diagnostics diagnostics;
    Device *device;
    atomic_bool was_lost;
    Sweep sweep;
    Probe probe;
    Findings findings;
} Soundcheck;

static void tell_news(void *context, bool is_back, const char *text)
{
    Soundcheck *const check = context;
    if (!is_back && !atomic_exchange(&check->was_lost, true)) {
        Diagnostics diagnostics = terminal_diagnostics();
        diagnostics_error(&diagnostics, (Place){0}, "%s", text);
    }
}

static uint32_t count_to_open(uint64_t given, uint32_t offered, uint64_t least)
{
    const uint64_t believed = offered > MAX_BELIEVED_CHANNELS ? PLUG_IN_CHANNELS : offered;
    const uint64_t count = given ? given : believed;
    return (uint32_t)(count > least ? count : least);
}

static bool open_device(Soundcheck *check)
{
    const SoundcheckOptions *const options = check->options;
    Device *const device = check->device;
    if (!device_choose(device, &check->diagnostics)) {
        return false;
    }
    if (options->input_channel >= device_input_count(device)) {
        diagnostics_error(&check->diagnostics, (Place){0},
                          "cannot listen to input channel %u, counted from 0: the device has %u "
                          "inputs; see --input-channel and --input-device",
                          (uint32_t)options->input_channel, device_input_count(device));
        return false;
    }
    const DeviceFormat format = {
        count_to_open(options->input_count, device_input_count(device), options->input_channel + 1),
        count_to_open(options->output_count, device_output_count(device), 1),
        options->rate_hz ? (double)options->rate_hz
                         : device_nearest_rate_hz(device, DEFAULT_RATE_HZ),
        (uint32_t)options->block_frames};
    if (!device_open(device, &format, &check->diagnostics)) {
        return false;
    }
    sweep_init(&check->sweep, &check->arena, format.rate_hz);
    probe_init(&check->probe, &check->arena, format.input_count, format.output_count,
               check->sweep.heard_frames);
    return device_start(device, probe_cycle, &check->probe, &check->diagnostics);
}

static double decibels(double power)
{
    return fmax(10 * log10(power), FLOOR_DB);
}

// Returns the present level.
static double measure(InputLevels *levels, const float *sound, uint32_t frames)
{
    double sum = 0;
    double sum_of_squares = 0;
    for (uint32_t i = 0; i < frames; ++i) {
        sum += sound[i];
        sum_of_squares += (double)sound[i] * sound[i];
        levels->peak_db = fmax(levels->peak_db, decibels((double)sound[i] * sound[i]));
    }
    // An offset is not sound.
    const double level_db = decibels(fmax(sum_of_squares - sum * sum / frames, 0) / frames);
    levels->loudest_db = fmax(levels->loudest_db, level_db);
    levels->quietest_db = fmin(levels->quietest_db, level_db);
    return level_db;
}

static void print_meter(uint32_t channel, const InputLevels *levels, double level_db)
{
    static const double RANGE_DB = 80;
    printf("input %-2u [", channel);
    for (uint32_t i = 0; i < METER_WIDTH; ++i) {
        putchar(level_db > RANGE_DB * ((double)i / METER_WIDTH - 1) ? '#' : ' ');
    }
    printf("] %4.0f to %4.0f dB, peak %4.0f\n", levels->quietest_db, levels->loudest_db,
           levels->peak_db);
}

static void run_meters(Soundcheck *check)
{
    Probe *const probe = &check->probe;
    const double listen_s =
        check->options->listen_s > 0 ? check->options->listen_s : DEFAULT_LISTEN_S;
    const ProbeJob job = {.frames = (uint32_t)(METER_S * check->sweep.rate_hz)};
    const uint32_t count = probe->input_count;
    InputLevels *const levels = ARENA_NEW(&check->arena, InputLevels, count);
    for (uint32_t i = 0; i < count; ++i) {
        levels[i] = (InputLevels){FLOOR_DB, FLOOR_DB, INFINITY};
    }
    printf("\nFor %g s: play the loudest passage, and leave a moment of silence.\n", listen_s);
    fflush(stdout);
    probe_run(probe, &job); // a device starts with silence that is not the room's
    const bool moves = isatty(STDOUT_FILENO);
    for (long left = lround(listen_s / METER_S); left-- > 0 && !atomic_load(&check->was_lost);) {
        probe_run(probe, &job);
        check->findings.dropout_count += probe->had_dropout;
        for (uint32_t i = 0; i < count; ++i) {
            const double level_db = measure(&levels[i], probe->heard[i], job.frames);
            if (moves || !left) {
                print_meter(i, &levels[i], left ? level_db : levels[i].loudest_db);
            }
        }
        if (moves && left) {
            printf("\033[%uA", count);
        }
        fflush(stdout);
    }
    check->findings.inputs = levels;
    check->findings.input_count = count;
}

// A dropout would shift the echo, so the sweep is then played again.
static Echo play_sweep(Soundcheck *check, uint32_t output, double level_db)
{
    const Sweep *const sweep = &check->sweep;
    const ProbeJob job = {sweep->sound, sweep->sound_frames, (float)pow(10, level_db / 20), output,
                          sweep->heard_frames};
    uint32_t repeat_count = 0;
    do {
        probe_run(&check->probe, &job);
        check->findings.dropout_count += check->probe.had_dropout;
    } while (check->probe.had_dropout && repeat_count++ < MAX_REPEATS);
    return sweep_analyse(sweep, check->probe.heard[check->findings.followed], job.gain);
}

// It grows only until it is clear, since nobody knows how far the amplifier is turned up.
static Speaker try_speaker(Soundcheck *check, uint32_t output)
{
    Speaker speaker = {0};
    for (int level_db = QUIETEST_DB; level_db <= LOUDEST_DB && !atomic_load(&check->was_lost);
         level_db += STEP_DB) {
        speaker.echo = play_sweep(check, output, level_db);
        speaker.is_heard = speaker.echo.clarity_db >= HEARD_DB;
        const bool is_audible =
            level_db >= AUDIBLE_DB || level_db + speaker.echo.gain_db >= AUDIBLE_DB;
        if (speaker.echo.clarity_db >= CLEAR_DB && is_audible) {
            break;
        }
    }
    return speaker;
}

static void try_speakers(Soundcheck *check)
{
    const uint32_t count = check->probe.output_count;
    Speaker *const speakers = ARENA_NEW(&check->arena, Speaker, count);
    puts("\nQuiet, please. Each loudspeaker in turn, softly at first:");
    for (uint32_t i = 0; i < count && !atomic_load(&check->was_lost); ++i) {
        printf("output %-2u ", i);
        fflush(stdout);
        speakers[i] = try_speaker(check, i);
        if (speakers[i].is_heard) {
            printf("heard after %.1f ms, at %+.1f dB\n", 1e3 * speakers[i].echo.delay_s,
                   speakers[i].echo.gain_db);
        } else {
            puts("not heard");
        }
    }
    check->findings.speakers = speakers;
    check->findings.speaker_count = count;
}

bool soundcheck_run(const SoundcheckOptions *options)
{
    Soundcheck check = {.options = options, .diagnostics = terminal_diagnostics()};
    check.device = device_new(&options->names, (DeviceNews){tell_news, &check});
    bool is_ready = open_device(&check);
    if (is_ready) {
        check.findings.device = device_facts(check.device);
        check.findings.followed = (uint32_t)options->input_channel;
        device_print_facts(check.device, stdout);
        device_warn_of_period(check.device, &check.diagnostics);
        run_meters(&check);
        try_speakers(&check);
        is_ready = !atomic_load(&check.was_lost) && verdict_print(&check.findings, stdout);
    }
    if (!device_free(check.device)) {
        fflush(NULL);
        _exit(!is_ready);
    }
    arena_free(&check.arena);
    return is_ready;
}
