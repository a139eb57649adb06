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

double score_length_beats(const Score *score);

// ---- Places, as musicians name them. These allocate nothing. ----

typedef struct ScorePosition {
    double beat;
    uint32_t event; // the first at or after it; NO_EVENT inside the last
    bool is_label;
    bool is_in_several_movements;
    // Why it was not found.
    char problem[200];
    bool is_unknown_label;
    const char *near_label; // may be NULL
} ScorePosition;

// Finds a label, a beat, or such as "movement 2 bar 17 beat 3 pass 2". Of several passes it takes
// the first after `after_beat`, which is -1 for the very first.
bool score_find_place(const Score *score, const char *text, double after_beat,
                      ScorePosition *position);
bool score_position_is_on_event(const Score *score, const ScorePosition *position);

typedef enum BarPrecision {
    BAR_ALONE,
    BAR_AND_BEAT, // the whole beat that it is in, even the first
    BAR_EXACT
} BarPrecision;

typedef struct BarName {
    char text[136];
} BarName;

// In words that score_find_place takes. Empty where the score has no bars.
BarName score_name_beat(const Score *score, double beat, BarPrecision precision);

typedef struct PlaceChoice {
    char text[sizeof(BarName) + 16];
} PlaceChoice;

// Such as "bar 5 pass 1 of 2". Empty if no other pass or movement could have been meant.
PlaceChoice score_explain_choice(const Score *score, const ScorePosition *position);

// An event that has actions or an @at.
typedef struct ScoreCue {
    uint32_t event;
    double time_s;       // at the written tempo
    const char *names;   // its labels, but for those of bars
    const char *sound;   // such as "held C4 E4" or "rest"
    const char *actions; // the first one's line
} ScoreCue;

// Allocates, in `arena`.
const ScoreCue *score_cues(const Score *score, Arena *arena, uint32_t *count);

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
