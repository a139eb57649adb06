// What the scene network sees of a frame, to tell a player from talk, applause and other noises:
// how tonal and how steady the spectrum is, and how the pitch moves. Changing any of it means
// training again. Thread: the audio thread.
#ifndef COLLA_LISTENER_SOUND_SCENE_H
#define COLLA_LISTENER_SOUND_SCENE_H

#include "listener/sound/features.h"

// What the frame mostly holds, apart from the echo.
typedef enum SceneClass {
    SCENE_QUIET,
    SCENE_TALK,
    SCENE_NOISE,
    SCENE_SINGER,
    SCENE_INSTRUMENT,
    SCENE_CLASSES
} SceneClass;

enum {
    SCENE_BANDS = 14,
    SCENE_ZONES = 3,
    SCENE_INPUTS = FEATURE_GLOBALS + 5 + SCENE_BANDS + 8 * SCENE_ZONES
};

// All lie between about -2 and 2.
void scene_inputs(const Features *features, float inputs[SCENE_INPUTS]);

// The mean of each of `count` equal bands of a layer, from the grid's top down to about 50 Hz.
void scene_bands(const Features *features, uint32_t layer, uint32_t count, float *bands);

#endif
