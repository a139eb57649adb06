// The score follower: samples or MIDI notes in; position and tempo out.
// listener_new and listener_free are for the loading thread. The rest are for the audio thread, and
// never allocate, lock or do I/O.
#ifndef COLLA_LISTENER_LISTENER_H
#define COLLA_LISTENER_LISTENER_H

#include "base/exchange/events.h"

#include <stdbool.h>
#include <stdint.h>

typedef struct Listener Listener;

typedef struct ListenerOptions {
    double rate_hz;
    double tune_hz;        // of A4; the listener finds the last half semitone by itself
    bool midi;             // follow MIDI notes, and use the samples only as a clock
    bool restarts;         // the player may go back
    uint32_t output_count; // of the loudspeakers that listener_hear_samples is told of
    // For measuring what each of aubio's detectors adds.
    bool without_onsets;
    bool without_pitch;
} ListenerOptions;

// `events` must outlive the listener. It rests until listener_wait_for. NULL if aubio refuses.
Listener *listener_new(const WrittenEvent *events, uint32_t event_count,
                       const ListenerOptions *options);
void listener_free(Listener *listener);

// Forgets the position and waits for `event`, or rests if that is NO_EVENT. `just_passed` says that
// a command has this moment begun the event before it, so that a rest must wait its turn.
void listener_wait_for(Listener *listener, uint32_t event, double bpm, bool just_passed);
void listener_tune(Listener *listener, double tune_hz);

// How many more samples the listener needs for its next decision; at least 1.
uint32_t listener_frames_wanted(const Listener *listener);

// Moves the clock on by `frames`, at most listener_frames_wanted. `outputs` is what was sent to
// the loudspeakers during the same frames. All samples are finite.
void listener_hear_samples(Listener *listener, const float *samples, const float *const *outputs,
                           uint32_t frames);

// A MIDI channel message, at the present sample.
void listener_hear_midi(Listener *listener, uint8_t status, uint8_t data1, uint8_t data2);

// Takes the oldest event that has been recognised and not yet taken.
bool listener_take_event(Listener *listener, HeardEvent *heard);

// Where an event began, judged some seconds later by what followed it.
typedef struct Hindsight {
    uint32_t event;
    double onset_s;
    bool follows_note; // rather than a rest, a note left out, or the wait for the entry
} Hindsight;

// Takes the next settled onset; with `all`, also those too recent to have settled. Onsets that are
// not taken within a few seconds are forgotten.
bool listener_take_hindsight(Listener *listener, bool all, Hindsight *hindsight);

// The probability that the player is playing the score where the listener last said, 0 to 1.
// It is 0 while the listener rests.
double listener_confidence(const Listener *listener);

// For a reload. Takes over what `before` has just heard and has learned of the room and the tuning,
// so that a held note is not heard as new. `before` may then only be freed.
void listener_inherit(Listener *heir, Listener *before);

#endif
