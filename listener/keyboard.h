// Turns MIDI notes into observations. Only a key going down is evidence, so the pedal and
// overlapping notes change nothing. A key stands for its pitch and for its drum alike.
// Thread: the audio thread.
#ifndef COLLA_LISTENER_KEYBOARD_H
#define COLLA_LISTENER_KEYBOARD_H

#include "listener/position/observation.h"

// A zeroed Keyboard is ready for use.
typedef struct Keyboard {
    bool down[128];
    uint8_t key;    // the last one struck
    bool gathering; // the notes of `attack`
    Attack attack;
} Keyboard;

// Each observation holds until the next call.
Observation keyboard_strike(Keyboard *keyboard, uint8_t key, double now_s);
Observation keyboard_wait(Keyboard *keyboard, double now_s);

#endif
