// What a stream carries and how often. Samples, windows and spectra are all streams of frames on a
// clock that is an exact ratio of the engine's. Thread: any; nothing here allocates.
#ifndef COLLA_AUDIO_KIT_STREAM_H
#define COLLA_AUDIO_KIT_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// In lowest terms. A `top` of 0 stands for unknown, or too fine to keep exactly.
typedef struct Ratio {
    uint32_t top, bottom;
} Ratio;

Ratio ratio_of(uint64_t top, uint64_t bottom);
Ratio ratio_near(double value);
Ratio ratio_times(Ratio a, Ratio b);
Ratio ratio_over(Ratio a, Ratio b);
double ratio_value(Ratio ratio);
bool ratio_equal(Ratio a, Ratio b);

typedef enum ElementKind {
    ELEMENT_NUMBER,
    ELEMENT_ARRAY,
    ELEMENT_SPECTRUM,
    ELEMENT_IMAGE
} ElementKind;

// Sets of kinds.
enum {
    NUMBERS = 1U << ELEMENT_NUMBER,
    ARRAYS = 1U << ELEMENT_ARRAY,
    SPECTRA = 1U << ELEMENT_SPECTRUM,
    IMAGES = 1U << ELEMENT_IMAGE,
    ANY_SOUND = NUMBERS | ARRAYS | SPECTRA
};

typedef enum Taper { TAPER_RECTANGLE, TAPER_HANN, TAPER_HAMMING, TAPER_BLACKMAN } Taper;

// Periodic, so that overlapping copies sum to a constant.
double taper_at(Taper taper, uint32_t frame, uint32_t size_frames);

// A zeroed Element is a number. An array or a spectrum remembers how it was cut from the sound, so
// that the sound can be put together again.
typedef struct Element {
    ElementKind kind;
    uint32_t size_frames;
    uint32_t hop_frames;
    Taper taper;
} Element;

bool element_equal(Element a, Element b);
// Floats in one element. A spectrum has size / 2 + 1 pairs of real and imaginary parts; images
// never pass through the audio thread.
uint32_t element_width(Element element);

typedef struct ElementName {
    char text[64];
} ElementName;

ElementName element_name(Element element);

// Frame k of a clock falls at k / rate_hz seconds, and is computed with the engine's sample in
// which it falls. So a slice of the engine's samples holds a known run of each clock's frames.
typedef struct StreamClock {
    int64_t first;   // of the slice being computed
    uint32_t frames; // in that slice
    uint32_t most_frames;
    Ratio per_engine_frame;
    double rate_hz;
} StreamClock;

StreamClock stream_clock_make(Ratio per_engine_frame, double engine_rate_hz);
void stream_clock_set(StreamClock *clock, int64_t engine_first, uint32_t engine_frames);

#endif
