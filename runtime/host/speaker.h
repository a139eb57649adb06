// Plays an offline run aloud, by holding it back to the pace of a sound device.
// Thread: the main thread; the device's cycle only reads a ring.
#ifndef COLLA_RUNTIME_HOST_SPEAKER_H
#define COLLA_RUNTIME_HOST_SPEAKER_H

#include "runtime/realtime/settings.h"

typedef struct Speaker Speaker;

typedef struct SpeakerOptions {
    const char *device; // or NULL
    bool with_input;    // the followed channel is heard too
    bool keeps_sound;   // for speaker_repeat
    double most_s;      // negative for no limit
} SpeakerOptions;

// NULL after reporting an error.
Speaker *speaker_open(const SpeakerOptions *options, const Settings *settings,
                      Diagnostics *diagnostics);

// Waits until there is room. At most PROCESSOR_SPAN_FRAMES.
void speaker_play(Speaker *speaker, const Block *block);

// Plays all that it has played again and again, until a signal comes or its time is up. False after
// reporting an error.
bool speaker_repeat(Speaker *speaker, Diagnostics *diagnostics);

// Lets the rest sound. Accepts NULL.
void speaker_close(Speaker *speaker);

#endif
