// The score as the follower walks it: a step for each attack, and links between them. Rests and
// tied notes have no attack, so they only lengthen the link that passes over them.
// Thread: graph_init at load; any thread after it.
#ifndef COLLA_LISTENER_POSITION_STATE_GRAPH_H
#define COLLA_LISTENER_POSITION_STATE_GRAPH_H

#include "base/arena.h"
#include "base/exchange/events.h"
#include "listener/position/drums.h"

#define NO_STEP UINT32_MAX

// Pitches are listened for in thirds of a semitone, from A0 up.
enum { LOWEST_KEY = 21, PITCH_COUNT = 3 * 91, MAX_LINKS = 16, MAX_TONES = 24 };
// The sounds that are listened for are the pitches, and then the families of drums.
enum { SOUND_COUNT = PITCH_COUNT + DRUM_FAMILIES };
// Added to the key of a drum, so that it is never taken for a pitch.
enum { UNPITCHED_KEYS = 1024 };
// A player may be out by this many semitones, and still be playing the score.
enum { MAX_SHIFT = 2 };

typedef struct Tone {
    float key;      // MIDI number, with its cents
    uint32_t sound; // the nearest of those that are listened for
} Tone;

typedef struct Link {
    uint32_t to;
    float written_s;    // from onset to onset, at the written tempo
    float share;        // of the ways out of the step
    uint32_t jump_from; // the @jump on the way, as in HeardEvent
    uint32_t jump_to;
    bool resets_tempo;
} Link;

typedef enum Timing {
    TIMING_STRICT,
    TIMING_LOOSE,  // a grace note, the note before it, a part of a MULTI, or under TEMPO OFF
    TIMING_FERMATA // or anything else that may last any time
} Timing;

typedef struct Step {
    uint32_t event;
    uint32_t rank;     // counts the events that have an attack
    const Tone *tones; // the struck ones first, then those tied over
    uint32_t tone_count;
    uint32_t struck_count;
    const Link *links;
    uint32_t link_count;
    uint32_t last_reachable; // no skip from here may pass a hook or an EVENT
    float tolerance;         // of wrong notes; 1 unless VARIANCE sets it
    Timing timing;
    bool inner; // a later part of a MULTI
    bool trill;
    bool unpitched;
    bool hook;
    bool short_sound;
    bool labelled;
} Step;

typedef struct StateGraph {
    const WrittenEvent *events;
    uint32_t event_count;
    Step *steps;
    uint32_t step_count;
    uint32_t *event_steps; // each event's first step, or NO_STEP
    // Those of the score, and every semitone in its range, among which wrong notes are heard.
    uint32_t pitches[PITCH_COUNT];
    uint32_t pitch_count;
    bool has_unpitched;
} StateGraph;

void graph_init(StateGraph *graph, Arena *arena, const WrittenEvent *events, uint32_t event_count);

// The steps that can come first from `event` on. Returns how many.
uint32_t graph_links_from(const StateGraph *graph, uint32_t event, Link links[MAX_LINKS]);

// Whether `event` is a rest or wholly tied, so that only the clock can tell when it begins.
bool graph_is_silent(const StateGraph *graph, uint32_t event);

uint32_t pitch_of_key(float key);
float key_of_pitch(uint32_t pitch);

bool step_has_key(const Step *step, float key);

// Whether the step strikes nothing that the trill before it does not strike too.
bool step_hides_in_trill(const Step *step, const Step *before);

#endif
