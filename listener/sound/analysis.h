// Everything that is worked out from the samples before any network is asked. The listener and the
// training share it, so that they cannot differ.
// Thread: analysis_init at load, the rest on the audio thread.
#ifndef COLLA_LISTENER_SOUND_ANALYSIS_H
#define COLLA_LISTENER_SOUND_ANALYSIS_H

#include "listener/listener.h"
#include "listener/sound/percussion.h"
#include "listener/sound/scene.h"

typedef struct Analysis {
    double tune_hz; // of the grid's A4
    Spectrum spectrum;
    Separation *separation; // NULL without outputs
    Separated separated;
    Percussion *percussion; // NULL unless asked for
    Features features;
    float scene_inputs[SCENE_INPUTS];
    float percussion_inputs[PERCUSSION_INPUTS];
} Analysis;

// False if aubio refuses.
bool analysis_init(Analysis *analysis, Arena *arena, const ListenerOptions *options,
                   bool with_percussion);

void analysis_tune(Analysis *analysis, double tune_hz);

uint32_t analysis_frames_wanted(const Analysis *analysis);

// Takes samples up to the end of a frame; true if they complete it.
bool analysis_add(Analysis *analysis, const float *samples, const float *const *outputs,
                  uint32_t frames);

#endif
