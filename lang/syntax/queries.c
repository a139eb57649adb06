// What can be asked of a parsed score.
#include "lang/limits.h"
#include "lang/syntax/commands.h"
#include "lang/syntax/tree.h"

#include <string.h>
#include <strings.h>

const WrittenEvent *score_events(const Score *score, uint32_t *count)
{
    *count = score->event_count;
    return score->events;
}

const Wiring *score_wiring(const Score *score)
{
    return &score->wiring;
}

const char *const *score_osc_hosts(const Score *score, uint32_t *count)
{
    *count = score->osc_host_count;
    return score->osc_hosts;
}

uint32_t score_find_label(const Score *score, const char *label)
{
    const Name *const name = name_find(&score->names, label, strlen(label));
    return name && name->event ? name->event - 1 : NO_EVENT;
}

uint32_t score_find_beat(const Score *score, double beat)
{
    uint32_t low = 0;
    uint32_t high = score->event_count;
    while (low < high) {
        const uint32_t middle = (low + high) / 2;
        if (score->events[middle].beat >= beat - BEAT_TOLERANCE) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low < score->event_count ? low : NO_EVENT;
}

bool score_has_global(const Score *score, const char *name_with_dollar)
{
    const Name *const name = name_find(&score->names, name_with_dollar, strlen(name_with_dollar));
    return name && name->global;
}

bool score_event_has_actions(const Score *score, uint32_t event)
{
    const Action *cue = event < score->event_count ? score->cues[event] : NULL;
    while (cue && !cue->body->first) {
        cue = cue->next;
    }
    return cue != NULL;
}

double score_length_beats(const Score *score)
{
    const WrittenEvent *const last =
        score->event_count ? &score->events[score->event_count - 1] : NULL;
    return last ? last->beat + last->duration_beats : 0;
}

bool score_command_is_known(const char *name)
{
    return command_find(name) != COMMAND_UNKNOWN;
}

bool score_command_is_plain(const char *name)
{
    const CommandKind command = command_find(name);
    return command <= COMMAND_PLAY ||
           (command >= COMMAND_NEXT_EVENT && command <= COMMAND_KILL_ALL) ||
           command == COMMAND_UNMUTE || command == COMMAND_GET_LABELS || command == COMMAND_INFO ||
           strcasecmp(name, "quit") == 0;
}
