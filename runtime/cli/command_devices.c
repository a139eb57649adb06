// colla devices: lists the sound devices and MIDI ports.
#include "runtime/cli/commands.h"
#include "runtime/device/device.h"
#include "runtime/device/midi_port.h"

static ExitStatus run_devices(const Command *command, char **arguments)
{
    if (!cli_parse(command, arguments, NULL)) {
        return EXIT_USAGE;
    }
    Device device;
    device_begin(&device, "colla-devices");
    device_list(&device, stdout);
    midi_port_list(stdout, device_jack_is_running(&device));
    device_end(&device);
    return EXIT_DONE;
}

const Command COMMAND_DEVICES = {.name = "devices",
                                 .operands = "",
                                 .summary = "List the sound devices and MIDI ports",
                                 .example = "colla devices",
                                 .run = run_devices};
