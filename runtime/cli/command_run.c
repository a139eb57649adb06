// The running commands: render, rehearse, perform and replay.
#include "base/text.h"
#include "runtime/cli/commands.h"
#include "runtime/host/live/live.h"
#include "runtime/host/offline/offline.h"
#include "runtime/host/offline/replay.h"
#include "runtime/host/offline/scout.h"
#include "runtime/host/terminal.h"

#include <stdlib.h>
#include <string.h>

// The options of all four, each under the module that takes it.
typedef struct Arguments {
    RunOptions run;
    OfflineOptions offline;
    LiveOptions live;
    ReplayOptions replay;
    const char *report_paths[REPORT_FILE_COUNT];
    const char *follow;
    const char *take_from;
    bool is_live;
} Arguments;

static const Arguments DEFAULTS = {
    .run.duration_s = -1, .offline.performer_seed = NOT_GIVEN, .live.input_count = NOT_GIVEN};

// clang-format off
#define FLAG(name, field, help) {name, NULL, OPTION_FLAG, offsetof(Arguments, field), 0, 0, help}
#define VALUE(type, name, value, field, least, most, help) \
    {name, value, OPTION_##type, offsetof(Arguments, field), least, most, help}
#define TEXT(name, value, field, help) VALUE(TEXT, name, value, field, 0, 0, help)

static const Option OUTPUT_OPTIONS[] = {
    TEXT("-o", "OUT.wav", run.output.sound_path, "write the sound, as 32-bit float"),
    TEXT("--trace", "FILE", run.output.trace_path, "write the trace; - is standard output"),
    TEXT("--record", "DIR", run.output.record_path, "record the run in a new folder, for `colla replay`"),
    VALUE(NUMBER, "--duration", "SECONDS", run.duration_s, 0, 1e7, "run for exactly this long"),
    VALUE(COUNT, "--block", "FRAMES", run.block_frames, 1, 65536, "block size; it changes no sample"),
    TEXT("--osc-out", "HOST:PORT", run.output.osc_out, "send position, tempo and other messages as OSC"),
    FLAG("--allow-system", run.start.allow_system, "let the score run commands and write anywhere"),
    FLAG("--force", run.output.force, FORCE_HELP),
    FLAG("--quiet", run.output.quiet, "print only errors and warnings"),
    {0}};

static const Option PASSAGE_OPTIONS[] = {
    TEXT("--from", "PLACE", run.start.from, "start at a label, a beat or \"bar 17\", as a full run is there"),
    TEXT("--to", "PLACE", run.passage.to, "stop as this place is reached"),
    FLAG("--loop", run.passage.loops, "repeat the passage"),
    {0}};

static const Option START_OPTIONS[] = {
    VALUE(COUNT, "--rate", "HZ", run.start.rate_hz, ENGINE_MIN_RATE_HZ, ENGINE_MAX_RATE_HZ,
          "sample rate (the take's, else 48000)"),
    VALUE(COUNT, "--seed", "N", run.start.seed, 0, 0x1p64, "seed of the score's random numbers (0)"),
    TEXT("--camera", "FILE", run.camera_path, "a video that stands in for the score's numbered cameras"),
    FLAG("--restarts", run.start.restarts, "the player may go back"),
    {0}};

static const Option LISTENING_OPTIONS[] = {
    VALUE(COUNT, "--input-channel", "N", run.start.input_channel, 0, MAX_INPUT_CHANNELS - 1,
          "the channel to follow, from 0 (0)"),
    VALUE(NUMBER, "--tune", "HZ", run.start.tune_hz, 220, 880, "pitch of A4 (440)"),
    FLAG("--without-onsets", run.start.without_onsets, "follow without aubio's onset detector"),
    FLAG("--without-pitch", run.start.without_pitch, "follow without aubio's pitch detector"),
    {0}};

static const Option SEND_OPTIONS[] = {
    FLAG("--send", run.output.send, "really send the score's OSC messages"),
    {0}};

static const Option LIVE_OPTIONS[] = {
    TEXT("--device", "NAME", live.device, "sound device, by part of its name, or `none`"),
    VALUE(COUNT, "--outputs", "N", live.output_count, 1, AUDIO_MAX_CHANNELS,
          "output channels to open (as many as the score uses)"),
    TEXT("--client", "NAME", live.client_name, "name to show in JACK (colla)"),
    TEXT("--midi-in", "NAME", live.midi_in, "MIDI port to read, by part of its name, or `virtual`"),
    VALUE(COUNT, "--midi-channel", "N", live.midi_channel, 1, 16, "follow only this channel of --midi-in"),
    TEXT("--midi-out", "NAME", live.midi_out, "MIDI port for noteout, ctlout and the like"),
    VALUE(COUNT, "--osc-in", "PORT", live.osc_in_port, 1, 65535, "take commands as OSC"),
    TEXT("--bind", "ADDRESS", live.bind_address, "receive OSC on this address (127.0.0.1)"),
    FLAG("--adaptive", live.adaptive, "under overload, lower the rate of some nodes rather than click"),
    VALUE(COUNT, "--monitor", "PORT", live.monitor_port, 1, 65535, "serve a page at http://127.0.0.1:PORT"),
    FLAG("--watch", live.watch, "reload the score when it is edited"),
    {0}};

static const Option REPORT_OPTIONS[] = {
    TEXT("--report", "FILE.html", report_paths[REPORT_PAGE], "write a page that shows the run, or compares several"),
    TEXT("--alignment", "FILE.csv", report_paths[REPORT_ALIGNMENT], "write each event's time, live and with hindsight"),
    TEXT("--labels", "FILE.txt", report_paths[REPORT_LABELS], "write the same as Audacity labels"),
    {0}};

static const Option RENDER_OPTIONS[] = {
    VALUE(COUNT, "--performer", "SEED", offline.performer_seed, 0, 1e18,
          "follow an invented player, with rubato and mistakes"),
    FLAG("--play", is_live, "play aloud in real time; the options below need it"),
    {0}};

static const Option REHEARSE_OPTIONS[] = {
    TEXT("--take-from", "auto|SECONDS", take_from, "where in the take the place of --from is (0)"),
    TEXT("--room", "IMPULSE.wav", offline.room_path, "the microphone also hears the output, through this impulse response"),
    FLAG("--play", is_live, "play aloud in real time; the options below need it"),
    FLAG("--mute-take", live.mute_take, "play the electronics without the take"),
    {0}};

static const Option PERFORM_OPTIONS[] = {
    VALUE(CHOICE, "--follow", "sound|midi|none", follow, 0, 0,
          "what to follow (midi with --midi-in, else sound)"),
    TEXT("--input-device", "NAME", live.input_device, "device to listen to, if not --device"),
    VALUE(COUNT, "--inputs", "N", live.input_count, 0, MAX_INPUT_CHANNELS,
          "input channels to open (as many as are used)"),
    FLAG("--resume", live.resume, "go on from where the last performance of the score stood"),
    VALUE(NUMBER, "--latency", "MS", live.latency_ms, 0, 1000,
          "run timed actions this much early; `colla soundcheck` measures it"),
    {0}};

static const Option REPLAY_OPTIONS[] = {
    FLAG("--verify", replay.verify, "fail, and say where, if the trace or the sound differs"),
    TEXT("--score", "NEW", run.start.score_path, "play the recorded performance into this score"),
    FLAG("--play", is_live, "play aloud in real time; the next two need it"),
    TEXT("--device", "NAME", live.device, "sound device, by part of its name, or `none`"),
    FLAG("--mute-take", live.mute_take, "play the electronics without the recorded player"),
    {0}};
// clang-format on

static bool is_host_and_port(const char *text)
{
    const char *const colon = strrchr(text, ':');
    const char *const digits = colon ? colon + 1 : text;
    const unsigned long port = strtoul(digits, NULL, 10);
    return !digits[strspn(digits, "0123456789")] && port >= 1 && port <= UINT16_MAX;
}

static const char *first_given(const Option *table, const Arguments *given)
{
    for (const Option *option = table; option->name; ++option) {
        const size_t size_bytes = option->type == OPTION_FLAG ? sizeof(bool) : sizeof(void *);
        if (memcmp((const char *)given + option->offset, (const char *)&DEFAULTS + option->offset,
                   size_bytes) != 0) {
            return option->name;
        }
    }
    return NULL;
}

// Runs one take or recording; NULL where a command has none.
typedef bool Host(Arguments *given, const char *source);

static bool host_score(Arguments *given, const char *take_path)
{
    RunOptions *const run = &given->run;
    run->start.take_path = take_path;
    if (run->passage.runs_lead_in &&
        !scout_take(run, &given->offline, &run->passage.source_start_s)) {
        return false;
    }
    if (take_path && run->start.from && !given->take_from && !scout_check_take_start(run)) {
        return false;
    }
    return given->is_live ? live_run(&given->run, &given->live)
                          : offline_run(&given->run, &given->offline);
}

static bool host_recording(Arguments *given, const char *recording_path)
{
    RunOptions run = given->run;
    const SpeakerOptions speaker = {.device = given->live.device,
                                    .with_input = !given->live.mute_take,
                                    .keeps_sound = run.passage.loops,
                                    .most_s = run.duration_s};
    const ReplayOptions replay = {recording_path, given->replay.verify,
                                  given->is_live ? &speaker : NULL};
    // Every turn would be the same, so the speaker repeats the first.
    run.duration_s = run.passage.loops ? -1 : run.duration_s;
    run.passage.loops = false;
    run.passage.runs_lead_in = run.start.from != NULL;
    return (!run.start.from ||
            scout_recording(&run, recording_path, &run.passage.source_start_s)) &&
           replay_run(&run, &replay);
}

static bool run_each(Arguments *given, char **sources, Host *host)
{
    Report report = {.paths = given->report_paths, .force = given->run.output.force};
    if (first_given(REPORT_OPTIONS, given)) {
        given->run.output.report = &report;
    }
    bool succeeded = host(given, sources[0]);
    for (size_t i = 1; succeeded && sources[0] && sources[i]; ++i) {
        succeeded = host(given, sources[i]);
    }
    given->run.output.report = NULL;
    Diagnostics diagnostics = terminal_diagnostics();
    return report_end(&report, succeeded, &diagnostics) && succeeded;
}

static ExitStatus check_and_run(const Command *command, Arguments *given, char **sources,
                                Host *host)
{
    const OutputOptions *const output = &given->run.output;
    const bool is_for_one = output->sound_path || output->trace_path || output->record_path ||
                            given->report_paths[REPORT_LABELS];
    if (sources[0] && sources[1] && is_for_one) {
        return cli_misuse(command, "-o, --trace, --record and --labels are for one take at a time");
    }
    const bool is_endless = given->run.passage.loops && given->run.duration_s < 0;
    if (is_endless && !given->is_live) {
        return cli_misuse(command, "--loop would never end: add --play or --duration");
    }
    if (is_endless && sources[0] && sources[1]) {
        return cli_misuse(command, "--loop is for one take at a time, unless it has a --duration");
    }
    if (output->osc_out && !is_host_and_port(output->osc_out)) {
        return cli_misuse(command, "--osc-out needs HOST:PORT, not \"%s\"", output->osc_out);
    }
    if (!output->send && (output->osc_out || given->live.osc_in_port)) {
        return cli_misuse(command, "%s needs --send", output->osc_out ? "--osc-out" : "--osc-in");
    }
    if (output->sound_path && strcmp(output->sound_path, "-") == 0) {
        return cli_misuse(command, "-o needs a file: a WAV cannot be written to a stream");
    }
    return run_each(given, sources, host) ? EXIT_DONE : EXIT_FAILED;
}

static CollaFollow choose_follow(const Arguments *given)
{
    if (!given->follow) {
        return given->live.midi_in ? COLLA_FOLLOW_MIDI : COLLA_FOLLOW_SOUND;
    }
    if (strcmp(given->follow, "none") == 0) {
        return COLLA_FOLLOW_NOTHING;
    }
    return strcmp(given->follow, "midi") == 0 ? COLLA_FOLLOW_MIDI : COLLA_FOLLOW_SOUND;
}

// False if it is neither `auto` nor a time, such as 83.5 or 1:23.5.
static bool read_take_from(const char *text, PassageOptions *passage)
{
    passage->runs_lead_in = strcmp(text, "auto") == 0;
    for (size_t length; (length = text_number_length(text));) {
        passage->source_start_s = 60 * passage->source_start_s + text_read_number(text, length);
        if (text[length] != ':') {
            return !text[length] && passage->source_start_s < 1e7;
        }
        text += length + 1;
    }
    return passage->runs_lead_in;
}

static ExitStatus run_score(const Command *command, char **arguments)
{
    Arguments given = DEFAULTS;
    if (!cli_parse(command, arguments, &given)) {
        return EXIT_USAGE;
    }
    given.run.start.score_path = arguments[0];
    given.run.operands = arguments;
    given.live.follow = choose_follow(&given);
    if (command == &COMMAND_PERFORM) {
        given.is_live = true;
        given.run.output.send = true;
    }
    if (command == &COMMAND_RENDER) {
        given.live.follow = COLLA_FOLLOW_NOTHING;
        given.live.ends_with_score = true;
    }
    if (given.take_from && !read_take_from(given.take_from, &given.run.passage)) {
        return cli_misuse(command, "--take-from needs `auto` or a time such as 83.5, not \"%s\"",
                          given.take_from);
    }
    if (given.run.passage.runs_lead_in && !given.run.start.from) {
        return cli_misuse(command, "--take-from auto needs --from, the place to look for");
    }
    if (given.offline.performer_seed != NOT_GIVEN && given.is_live) {
        return cli_misuse(command, "--performer works at full speed only: leave out --play");
    }
    const char *const live_option =
        given.live.mute_take ? "--mute-take" : first_given(LIVE_OPTIONS, &given);
    if (live_option && !given.is_live) {
        return cli_misuse(command, "%s needs --play", live_option);
    }
    if (given.live.resume && given.run.start.from) {
        return cli_misuse(command, "--resume and --from both give the place: leave one out");
    }
    if (given.offline.room_path && given.is_live) {
        return cli_misuse(command, "--room works at full speed only: leave out --play");
    }
    if ((given.live.follow == COLLA_FOLLOW_MIDI || given.live.midi_channel) &&
        !given.live.midi_in) {
        return cli_misuse(command, "%s needs --midi-in",
                          given.live.midi_channel ? "--midi-channel" : "--follow midi");
    }
    return check_and_run(command, &given, arguments + 1, host_score);
}

static ExitStatus run_replay(const Command *command, char **arguments)
{
    Arguments given = DEFAULTS;
    if (!cli_parse(command, arguments, &given)) {
        return EXIT_USAGE;
    }
    given.run.operands = arguments;
    const PassageOptions *const passage = &given.run.passage;
    if (!given.is_live && (passage->loops || given.live.device || given.live.mute_take)) {
        return cli_misuse(command, "--loop, --device and --mute-take need --play");
    }
    if (given.replay.verify && (given.run.start.from || passage->to)) {
        return cli_misuse(command,
                          "--verify checks the whole recording: leave out --from and --to");
    }
    return check_and_run(command, &given, arguments, host_recording);
}

const Command COMMAND_RENDER = {.name = "render",
                                .operands = "SCORE",
                                .summary = "Run a score with no musician, at its written tempo",
                                .example =
                                    "colla render piece.asco -o piece.wav --trace piece.jsonl",
                                .options = {OUTPUT_OPTIONS, SEND_OPTIONS, PASSAGE_OPTIONS,
                                            START_OPTIONS, RENDER_OPTIONS, LIVE_OPTIONS},
                                .run = run_score};

const Command COMMAND_REHEARSE = {.name = "rehearse",
                                  .operands = "SCORE TAKE...",
                                  .summary = "Follow a recorded take, as sound or MIDI",
                                  .example = "colla rehearse piece.asco take.wav -o rehearsal.wav",
                                  .options = {OUTPUT_OPTIONS, SEND_OPTIONS, PASSAGE_OPTIONS,
                                              START_OPTIONS, LISTENING_OPTIONS, REPORT_OPTIONS,
                                              REHEARSE_OPTIONS, LIVE_OPTIONS},
                                  .run = run_score};

const Command COMMAND_PERFORM = {.name = "perform",
                                 .operands = "SCORE",
                                 .summary = "Follow a musician live",
                                 .example =
                                     "colla perform piece.asco --record concert --osc-in 5678",
                                 .options = {OUTPUT_OPTIONS, PASSAGE_OPTIONS, START_OPTIONS,
                                             LISTENING_OPTIONS, PERFORM_OPTIONS, LIVE_OPTIONS},
                                 .run = run_score};

const Command COMMAND_REPLAY = {
    .name = "replay",
    .operands = "RECORDING...",
    .summary = "Run a recording again, bit for bit",
    .example = "colla replay concert --verify -o concert.wav",
    .options = {OUTPUT_OPTIONS, SEND_OPTIONS, PASSAGE_OPTIONS, REPORT_OPTIONS, REPLAY_OPTIONS},
    .run = run_replay};
