// The running commands: render, rehearse, perform and replay.
#include "runtime/cli/commands.h"
#include "runtime/host/offline.h"
#include "runtime/live/live.h"

#include <stdlib.h>
#include <string.h>

// clang-format off
#define FLAG(name, field, help) {name, NULL, OPTION_FLAG, offsetof(RunOptions, field), 0, 0, help}
#define VALUE(type, name, value, field, least, most, help) \
    {name, value, OPTION_##type, offsetof(RunOptions, field), least, most, help}
#define TEXT(name, value, field, help) VALUE(TEXT, name, value, field, 0, 0, help)

static const Option OUTPUT_OPTIONS[] = {
    TEXT("-o", "OUT.wav", sound_path, "write the sound, as 32-bit float"),
    TEXT("--trace", "FILE", trace_path, "write the trace; - is standard output"),
    TEXT("--record", "DIR", record_path, "record the run in a new folder, for `colla replay`"),
    VALUE(NUMBER, "--duration", "SECONDS", duration_s, 0, 1e7, "run for exactly this long"),
    VALUE(COUNT, "--block", "FRAMES", block_frames, 1, 65536, "block size; it changes no sample"),
    TEXT("--osc-out", "HOST:PORT", osc_out, "send position, tempo and other messages as OSC"),
    FLAG("--allow-system", allow_system, "let the score run commands and write anywhere"),
    FLAG("--quiet", quiet, "print only errors and warnings"),
    {0}};

static const Option START_OPTIONS[] = {
    TEXT("--from", "LABEL|BEAT", from, "start there, in the state that a full run has there"),
    VALUE(COUNT, "--rate", "HZ", rate_hz, ENGINE_MIN_RATE_HZ, ENGINE_MAX_RATE_HZ,
          "sample rate (the take's, else 48000)"),
    VALUE(COUNT, "--seed", "N", seed, 0, 0x1p64, "seed of the score's random numbers (0)"),
    TEXT("--camera", "FILE", camera_path, "a video that stands in for the score's numbered cameras"),
    FLAG("--restarts", restarts, "the player may go back"),
    {0}};

static const Option LISTENING_OPTIONS[] = {
    VALUE(COUNT, "--input-channel", "N", input_channel, 0, MAX_INPUT_CHANNELS - 1,
          "the channel to follow, from 0 (0)"),
    VALUE(NUMBER, "--tune", "HZ", tune_hz, 220, 880, "pitch of A4 (440)"),
    FLAG("--without-onsets", without_onsets, "follow without aubio's onset detector"),
    FLAG("--without-pitch", without_pitch, "follow without aubio's pitch detector"),
    {0}};

static const Option SEND_OPTIONS[] = {
    FLAG("--send", send, "really send the score's OSC messages"),
    {0}};

static const Option LIVE_OPTIONS[] = {
    TEXT("--device", "NAME", device, "sound device, by number or part of its name"),
    VALUE(COUNT, "--outputs", "N", output_count, 1, AUDIO_MAX_CHANNELS,
          "output channels to open (as many as the score uses)"),
    TEXT("--client", "NAME", client_name, "name to show in JACK (colla)"),
    TEXT("--midi-in", "NAME", midi_in, "MIDI port to read, by part of its name, or `virtual`"),
    TEXT("--midi-out", "NAME", midi_out, "MIDI port for noteout, ctlout and the like"),
    VALUE(COUNT, "--osc-in", "PORT", osc_in_port, 1, 65535, "take commands as OSC"),
    TEXT("--bind", "ADDRESS", bind_address, "receive OSC on this address (127.0.0.1)"),
    FLAG("--adaptive", adaptive, "under overload, lower the rate of some nodes rather than click"),
    VALUE(COUNT, "--monitor", "PORT", monitor_port, 1, 65535, "serve a page at http://127.0.0.1:PORT"),
    FLAG("--watch", watch, "reload the score when it is edited"),
    {0}};

static const Option STUDY_OPTIONS[] = {
    TEXT("--report", "FILE.html", study_paths[STUDY_REPORT], "write a page that shows the run, or compares several"),
    TEXT("--alignment", "FILE.csv", study_paths[STUDY_ALIGNMENT], "write each event's time, live and with hindsight"),
    TEXT("--labels", "FILE.txt", study_paths[STUDY_LABELS], "write the same as Audacity labels"),
    {0}};

static const Option RENDER_OPTIONS[] = {
    VALUE(COUNT, "--performer", "SEED", performer_seed, 0, 1e18,
          "follow an invented player, with rubato and mistakes"),
    {0}};

static const Option REHEARSE_OPTIONS[] = {
    TEXT("--room", "IMPULSE.wav", room_path, "the microphone also hears the output, through this impulse response"),
    FLAG("--play", play, "play aloud in real time; the options below need it"),
    FLAG("--mute-take", mute_take, "play the electronics without the take"),
    {0}};

static const Option PERFORM_OPTIONS[] = {
    VALUE(CHOICE, "--follow", "sound|midi|none", follow, 0, 0,
          "what to follow (midi with --midi-in, else sound)"),
    TEXT("--input-device", "NAME", input_device, "device to listen to, if not --device"),
    VALUE(COUNT, "--inputs", "N", input_count, 0, MAX_INPUT_CHANNELS,
          "input channels to open (as many as are used)"),
    {0}};

static const Option REPLAY_OPTIONS[] = {
    FLAG("--verify", verify, "fail, and say where, if the trace or the sound differs"),
    TEXT("--score", "NEW", score_path, "play the recorded performance into this score"),
    {0}};
// clang-format on

static bool is_host_and_port(const char *text)
{
    const char *const colon = strrchr(text, ':');
    const char *const digits = colon ? colon + 1 : text;
    const unsigned long port = strtoul(digits, NULL, 10);
    return !digits[strspn(digits, "0123456789")] && port >= 1 && port <= UINT16_MAX;
}

static const char *first_given(const Option *table, const RunOptions *options)
{
    const RunOptions unset = RUN_OPTIONS;
    for (const Option *option = table; option->name; ++option) {
        const size_t size_bytes = option->type == OPTION_FLAG ? sizeof(bool) : sizeof(void *);
        if (memcmp((const char *)options + option->offset, (const char *)&unset + option->offset,
                   size_bytes) != 0) {
            return option->name;
        }
    }
    return NULL;
}

// Runs each source in turn, by setting `*source` to it.
static bool run_each(RunOptions *options, char **sources, const char **source,
                     bool (*host)(const RunOptions *options))
{
    Study study = {.paths = options->study_paths};
    options->study = first_given(STUDY_OPTIONS, options) ? &study : NULL;
    bool succeeded = true;
    do {
        *source = *sources;
        succeeded = host(options);
    } while (succeeded && *sources && *++sources);
    Diagnostics diagnostics = terminal_diagnostics();
    options->study = NULL;
    return study_end(&study, succeeded, &diagnostics) && succeeded;
}

static ExitStatus check_and_run(const Command *command, RunOptions *options, char **sources,
                                const char **source, bool (*host)(const RunOptions *options))
{
    if (sources[0] && sources[1] &&
        (options->sound_path || options->trace_path || options->record_path ||
         options->study_paths[STUDY_LABELS])) {
        return cli_misuse(command, "-o, --trace, --record and --labels are for one take at a time");
    }
    if (options->osc_out && !is_host_and_port(options->osc_out)) {
        return cli_misuse(command, "--osc-out needs HOST:PORT, not \"%s\"", options->osc_out);
    }
    if (!options->send && (options->osc_out || options->osc_in_port)) {
        return cli_misuse(command, "%s needs --send", options->osc_out ? "--osc-out" : "--osc-in");
    }
    if (options->sound_path && strcmp(options->sound_path, "-") == 0) {
        return cli_misuse(command, "-o needs a file: a WAV cannot be written to a stream");
    }
    return run_each(options, sources, source, host) ? EXIT_DONE : EXIT_FAILED;
}

static ExitStatus run_score(const Command *command, char **arguments)
{
    RunOptions options = RUN_OPTIONS;
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    options.score_path = arguments[0];
    options.operands = arguments;
    const bool performs = command == &COMMAND_PERFORM;
    options.send |= performs;
    const char *const live_option =
        options.mute_take ? "--mute-take" : first_given(LIVE_OPTIONS, &options);
    if (live_option && !performs && !options.play) {
        return cli_misuse(command, "%s needs --play", live_option);
    }
    if (options.room_path && options.play) {
        return cli_misuse(command, "--room works at full speed only: leave out --play");
    }
    if (options.follow && strcmp(options.follow, "midi") == 0 && !options.midi_in) {
        return cli_misuse(command, "--follow midi needs --midi-in");
    }
    return check_and_run(command, &options, arguments + 1, &options.take_path,
                         performs || options.play ? live_run : offline_run);
}

static ExitStatus run_replay(const Command *command, char **arguments)
{
    RunOptions options = RUN_OPTIONS;
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    options.operands = arguments;
    return check_and_run(command, &options, arguments, &options.recording_path, offline_replay);
}

const Command COMMAND_RENDER = {
    .name = "render",
    .operands = "SCORE",
    .summary = "Run a score with no musician, at its written tempo",
    .example = "colla render piece.asco -o piece.wav --trace piece.jsonl",
    .options = {OUTPUT_OPTIONS, SEND_OPTIONS, START_OPTIONS, RENDER_OPTIONS},
    .run = run_score};

const Command COMMAND_REHEARSE = {.name = "rehearse",
                                  .operands = "SCORE TAKE...",
                                  .summary = "Follow a recorded take, as sound or MIDI",
                                  .example = "colla rehearse piece.asco take.wav -o rehearsal.wav",
                                  .options = {OUTPUT_OPTIONS, SEND_OPTIONS, START_OPTIONS,
                                              LISTENING_OPTIONS, STUDY_OPTIONS, REHEARSE_OPTIONS,
                                              LIVE_OPTIONS},
                                  .run = run_score};

const Command COMMAND_PERFORM = {
    .name = "perform",
    .operands = "SCORE",
    .summary = "Follow a musician live",
    .example = "colla perform piece.asco --record concert --osc-in 5678",
    .options = {OUTPUT_OPTIONS, START_OPTIONS, LISTENING_OPTIONS, PERFORM_OPTIONS, LIVE_OPTIONS},
    .run = run_score};

const Command COMMAND_REPLAY = {
    .name = "replay",
    .operands = "RECORDING...",
    .summary = "Run a recording again, bit for bit",
    .example = "colla replay concert --verify -o concert.wav",
    .options = {OUTPUT_OPTIONS, SEND_OPTIONS, REPLAY_OPTIONS, STUDY_OPTIONS},
    .run = run_replay};
