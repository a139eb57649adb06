// The program's commands. Thread: the main thread.
#ifndef COLLA_RUNTIME_CLI_COMMANDS_H
#define COLLA_RUNTIME_CLI_COMMANDS_H

#include "runtime/cli/cli.h"

extern const Command COMMAND_CHECK;
extern const Command COMMAND_RENDER;
extern const Command COMMAND_REHEARSE;
extern const Command COMMAND_PERFORM;
extern const Command COMMAND_REPLAY;
extern const Command COMMAND_TEST;
extern const Command COMMAND_IMPORT;
extern const Command COMMAND_CUES;
extern const Command COMMAND_PACK;

extern const Command COMMAND_GRAPH;
extern const Command COMMAND_OPTIMIZE;
extern const Command COMMAND_DEVICES;
extern const Command COMMAND_SOUNDCHECK;

#endif
