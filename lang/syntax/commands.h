// The names of the commands that a score or its host may give. Thread: any.
#ifndef COLLA_LANG_SYNTAX_COMMANDS_H
#define COLLA_LANG_SYNTAX_COMMANDS_H

#include "base/diagnostics.h"

// Messages to this receiver are commands too.
#define COMMAND_RECEIVER "antescofo-mess"

typedef enum CommandKind {
    // These move the performance.
    COMMAND_START,
    COMMAND_PLAY,
    COMMAND_START_FROM,
    COMMAND_PLAY_FROM,
    COMMAND_SCRUB_TO,
    COMMAND_PLAY_TO,
    COMMAND_GO_TO,
    COMMAND_NEXT_EVENT,
    COMMAND_NEXT_ACTION,
    COMMAND_NEXT_LABEL,
    COMMAND_PREVIOUS_EVENT,
    COMMAND_PREVIOUS_LABEL,
    COMMAND_STOP,
    // These do not.
    COMMAND_KILL_ALL,
    COMMAND_PASSAGE,
    COMMAND_LOOP,
    COMMAND_FOLLOW,
    COMMAND_ACTIONS,
    COMMAND_TEMPO,
    COMMAND_LATENCY,
    COMMAND_SET_VARIABLE,
    COMMAND_MUTE,
    COMMAND_UNMUTE,
    COMMAND_GET_LABELS,
    COMMAND_INFO,
    COMMAND_HOST,
    COMMAND_IGNORED,
    COMMAND_UNKNOWN
} CommandKind;

CommandKind command_find(const char *name);
void command_suggest(Suggestion *suggestion);

#endif
