// Weighs the guesses of the beam by MIDI notes. Only a key going down is evidence, so the pedal
// and overlapping notes change nothing. Thread: the audio thread.
#ifndef COLLA_LISTENER_KEYBOARD_H
#define COLLA_LISTENER_KEYBOARD_H

#include "listener/position/search.h"

// A zeroed Keyboard is ready for use.
typedef struct Keyboard {
    bool down[128];
    bool gathering; // the notes of `attack`
    Attack attack;
} Keyboard;

// Both move the beam on to `now_s` and weigh it; it is then to be settled.
void keyboard_strike(Keyboard *keyboard, Beam *beam, uint8_t key, double now_s);
void keyboard_wait(Keyboard *keyboard, Beam *beam, Search *search, double now_s);

#endif
