// colla soundcheck: tries the microphones and the loudspeakers.
#include "runtime/cli/commands.h"
#include "runtime/host/soundcheck/soundcheck.h"
#include "runtime/realtime/settings.h"

// clang-format off
#define VALUE(type, name, value, field, least, most, help) \
    {name, value, OPTION_##type, offsetof(SoundcheckOptions, field), least, most, help}

static const Option OPTIONS[] = {
    VALUE(TEXT, "--device", "NAME", names.output, 0, 0, "sound device, by part of its name"),
    VALUE(TEXT, "--input-device", "NAME", names.input, 0, 0, "device to listen to, if not --device"),
    VALUE(COUNT, "--input-channel", "N", input_channel, 0, MAX_INPUT_CHANNELS - 1,
          "the follower's microphone, from 0 (0)"),
    VALUE(COUNT, "--inputs", "N", input_count, 1, MAX_INPUT_CHANNELS, "inputs to show (all)"),
    VALUE(COUNT, "--outputs", "N", output_count, 1, AUDIO_MAX_CHANNELS, "outputs to try (all)"),
    VALUE(COUNT, "--rate", "HZ", rate_hz, ENGINE_MIN_RATE_HZ, ENGINE_MAX_RATE_HZ,
          "sample rate, as for the concert (48000)"),
    VALUE(COUNT, "--block", "FRAMES", block_frames, 1, 65536, "period, as for the concert"),
    VALUE(NUMBER, "--duration", "SECONDS", listen_s, 0.1, 3600, "how long the meters run (8)"),
    {0}};
// clang-format on

static ExitStatus run_soundcheck(const Command *command, char **arguments)
{
    SoundcheckOptions options = {.names.client = "colla"};
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    return soundcheck_run(&options) ? EXIT_DONE : EXIT_FAILED;
}

const Command COMMAND_SOUNDCHECK = {.name = "soundcheck",
                                    .operands = "",
                                    .summary = "Try the microphones and the loudspeakers",
                                    .example = "colla soundcheck --device Scarlett --block 128",
                                    .options = {OPTIONS},
                                    .run = run_soundcheck};
