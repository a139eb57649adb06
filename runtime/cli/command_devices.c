// colla devices: lists the sound devices and MIDI ports.
#include "runtime/cli/commands.h"
#include "runtime/device/catalogue.h"
#include "runtime/device/midi_port.h"

static ExitStatus run_devices(const Command *command, char **arguments)
{
    if (!cli_parse(command, arguments, NULL)) {
        return EXIT_USAGE;
    }
    Catalogue catalogue = {0};
    catalogue_print(&catalogue, stdout);
    catalogue_close(&catalogue);
    midi_port_list(stdout);
    return EXIT_DONE;
}

const Command COMMAND_DEVICES = {.name = "devices",
                                 .operands = "",
                                 .summary = "List the sound devices and MIDI ports",
                                 .example = "colla devices",
                                 .run = run_devices};
