#include "lang/syntax/commands.h"

#include <strings.h>

typedef struct CommandName {
    const char *name;
    CommandKind command;
} CommandName;

static const CommandName commands[] = {
    {"setvar", COMMAND_SET_VARIABLE},
    {"start", COMMAND_START},
    {"play", COMMAND_PLAY},
    {"startfromlabel", COMMAND_START_FROM},
    {"startfrombeat", COMMAND_START_FROM},
    {"startfrom", COMMAND_START_FROM},
    {"playfromlabel", COMMAND_PLAY_FROM},
    {"playfrombeat", COMMAND_PLAY_FROM},
    {"playfrom", COMMAND_PLAY_FROM},
    {"scrubtolabel", COMMAND_SCRUB_TO},
    {"scrubtobeat", COMMAND_SCRUB_TO},
    {"scrubto", COMMAND_SCRUB_TO},
    {"playtolabel", COMMAND_PLAY_TO},
    {"playtobeat", COMMAND_PLAY_TO},
    {"playto", COMMAND_PLAY_TO},
    {"gotolabel", COMMAND_GO_TO},
    {"gotocue", COMMAND_GO_TO},
    {"gotobeat", COMMAND_GO_TO},
    {"goto", COMMAND_GO_TO},
    {"nextevent", COMMAND_NEXT_EVENT},
    {"nextaction", COMMAND_NEXT_ACTION},
    {"nextlabel", COMMAND_NEXT_LABEL},
    {"previousevent", COMMAND_PREVIOUS_EVENT},
    {"previouslabel", COMMAND_PREVIOUS_LABEL},
    {"stop", COMMAND_STOP},
    {"killall", COMMAND_KILL_ALL},
    {"passage", COMMAND_PASSAGE},
    {"loop", COMMAND_LOOP},
    {"suivi", COMMAND_FOLLOW},
    {"actions", COMMAND_ACTIONS},
    {"tempo", COMMAND_TEMPO},
    {"latency", COMMAND_LATENCY},
    {"mute", COMMAND_MUTE},
    {"unmute", COMMAND_UNMUTE},
    {"getlabels", COMMAND_GET_LABELS},
    {"getcues", COMMAND_GET_LABELS},
    {"info", COMMAND_INFO},
    {"tune", COMMAND_HOST},
    {"quit", COMMAND_HOST},
};

// Settings of another follower, and commands that would have to parse or print on the audio thread.
static const char *const ignored[] = {
    "analysis",        "ascograph",    "bpmtolerance", "bypass_temporeset",
    "calibrate",       "decodewindow", "gamma",        "harmlist",
    "nofharm",         "normin",       "obsexp",       "pedal",
    "pedalcoeff",      "pedaltime",    "piano",        "playstring",
    "preventzigzag",   "printscore",   "read",         "score",
    "temposmoothness", "variance",     "verbosity",    "warning"};

enum {
    COMMAND_NAME_COUNT = sizeof commands / sizeof *commands,
    IGNORED_COUNT = sizeof ignored / sizeof *ignored
};

CommandKind command_find(const char *name)
{
    for (uint32_t i = 0; i < COMMAND_NAME_COUNT; ++i) {
        if (strcasecmp(name, commands[i].name) == 0) {
            return commands[i].command;
        }
    }
    for (uint32_t i = 0; i < IGNORED_COUNT; ++i) {
        if (strcasecmp(name, ignored[i]) == 0) {
            return COMMAND_IGNORED;
        }
    }
    return COMMAND_UNKNOWN;
}

void command_suggest(Suggestion *suggestion)
{
    for (uint32_t i = 0; i < COMMAND_NAME_COUNT; ++i) {
        suggestion_offer(suggestion, commands[i].name);
    }
}
