// A parsed score. Thread: loaded and freed on the loading thread. In between it is constant, so any
// number of threads and interpreters may use it at once.
#ifndef COLLA_LANG_SCORE_H
#define COLLA_LANG_SCORE_H

#include "base/diagnostics.h"
#include "base/exchange/events.h"
#include "base/exchange/wiring.h"
#include "base/files.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct Score Score;

// Both return NULL after reporting errors. `path` names the text and anchors its includes. MusicXML
// and MIDI files are imported on the way.
Score *score_load(const char *path, Files *files, Diagnostics *diagnostics);
Score *score_load_text(const char *path, const char *bytes, size_t length_bytes, Files *files,
                       Diagnostics *diagnostics);
void score_free(Score *score);

// The imported score `text`, with the actions and the labels of an earlier score. Those that find
// no place get a warning, and are kept as comments at the end. NULL after reporting an error.
const char *score_merge(Arena *arena, const char *text, const char *old_path, Files *files,
                        Diagnostics *diagnostics);

const WrittenEvent *score_events(const Score *score, uint32_t *count);
const Wiring *score_wiring(const Score *score);
// Those that an oscsend spells out; one may come many times.
const char *const *score_osc_hosts(const Score *score, uint32_t *count);

// The first event with this label, or the first at or after this beat; else NO_EVENT.
uint32_t score_find_label(const Score *score, const char *label);
uint32_t score_find_beat(const Score *score, double beat);

typedef enum ScorePortKind { PORT_OSC_IN, PORT_OSC_OUT, PORT_MESSAGE } ScorePortKind;

// The texts are as the score has them: a variable by its name, and "" for what it leaves out.
typedef struct ScorePort {
    ScorePortKind kind;
    const char *name; // of the channel, or the receiver of a message that goes to none
    const char *host, *port, *address;
} ScorePort;

// Each once. The texts last as long as the score and the arena both do.
const ScorePort *score_ports(const Score *score, Arena *arena, uint32_t *count);

bool score_has_global(const Score *score, const char *name_with_dollar);
bool score_event_has_actions(const Score *score, uint32_t event);

// Whether it is a command at all, and whether it is one that reads no argument.
bool score_command_is_known(const char *name);
bool score_command_is_plain(const char *name);

#endif
