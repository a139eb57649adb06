// Sorts General MIDI's drum keys into the few kinds that a microphone can tell apart. Thread: any.
#ifndef COLLA_LISTENER_POSITION_DRUMS_H
#define COLLA_LISTENER_POSITION_DRUMS_H

#include <stdint.h>

typedef enum DrumFamily {
    DRUM_BASS,
    DRUM_SNARE,  // and the hand clap
    DRUM_TOM,    // and hand drums
    DRUM_HI_HAT, // and shakers
    DRUM_CYMBAL,
    DRUM_CLICK, // sticks, blocks, bells, and every key that General MIDI leaves out
    DRUM_FAMILIES
} DrumFamily;

DrumFamily drum_family(uint32_t key);

#endif
