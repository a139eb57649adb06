// What the musician is to play, and what was heard of it: the plain data that passes between the
// language and the listener. Thread: any; events are constant after load.
#ifndef COLLA_BASE_EXCHANGE_EVENTS_H
#define COLLA_BASE_EXCHANGE_EVENTS_H

#include "base/diagnostics.h"

#include <stdbool.h>
#include <stdint.h>

#define NO_EVENT UINT32_MAX

typedef enum EventKind {
    EVENT_CHORD,  // NOTE or CHORD: one item; a rest has no pitch in it
    EVENT_TRILL,  // the items alternate
    EVENT_MULTI,  // the items follow each other
    EVENT_UNHEARD // EVENT: only a command passes it
} EventKind;

typedef struct EventPitch {
    float midicents; // after transposition; above 0
    bool tied;
} EventPitch;

typedef struct EventItem {
    const EventPitch *pitches;
    uint32_t pitch_count;
    bool trilled; // in a MULTI: the pitches alternate rather than sound together
} EventItem;

// What a BPM statement just ahead of an event does to the tempo estimate.
typedef enum TempoMark { TEMPO_MARK_NONE, TEMPO_MARK_RESET, TEMPO_MARK_MODULATE } TempoMark;

typedef struct WrittenEvent {
    EventKind kind;
    const EventItem *items;
    uint32_t item_count;
    double beat;
    double duration_beats; // 0 for a grace note; one in seconds is converted at the written tempo
    double bpm;            // the written tempo, above 0
    TempoMark tempo_mark;
    float pitch_variance; // VARIANCE, in semitones; 0 if the score sets none
    bool tempo_off;
    bool glissando; // a MULTI from its first item to its last
    bool fermata;
    bool short_sound; // @pizz or @staccato
    bool hook;
    bool unpitched;        // its pitches are General MIDI drum keys
    const uint32_t *jumps; // the events that may come next; without any, the following one
    uint32_t jump_count;
    bool may_skip_repeat; // its jumps are the following event, and one past a written-out repeat
    const char *const *labels;
    uint32_t label_count;
    uint32_t cue_name_count; // of the labels, the first so many come from @at
    Place place;
} WrittenEvent;

// Events count from 0.
typedef struct HeardEvent {
    uint32_t event;
    double onset_s; // when the player began it, on the engine's clock; never in the future
    double bpm;
    double confidence; // 0 to 1
    // The @jump taken since the last report, or NO_EVENT twice. The events up to jump_from, and
    // from jump_to up to `event`, were missed.
    uint32_t jump_from;
    uint32_t jump_to;
    bool restart; // the player went back: take up the state that a full run has at `event`
} HeardEvent;

#endif
