// The shapes of curve segments, shared by the language and by signal ramps. Thread: any.
#ifndef COLLA_BASE_EASING_H
#define COLLA_BASE_EASING_H

#include <stdbool.h>
#include <stdint.h>

typedef enum EasingFamily {
    EASING_LINEAR,
    EASING_QUAD,
    EASING_CUBIC,
    EASING_QUART,
    EASING_QUINT,
    EASING_SINE,
    EASING_EXP,
    EASING_CIRC,
    EASING_BACK,
    EASING_ELASTIC,
    EASING_BOUNCE,
    EASING_POLY3,
    EASING_FAMILY_COUNT
} EasingFamily;

typedef enum EasingSide { EASING_IN, EASING_OUT, EASING_IN_OUT } EasingSide;

// A zeroed Easing is linear.
typedef struct Easing {
    uint8_t family; // an EasingFamily
    uint8_t side;   // an EasingSide
} Easing;

// Reads a name such as "quad" or "sine_in_out", in any case.
bool easing_from_name(const char *name, Easing *easing);
const char *easing_family_name(EasingFamily family);

// Exactly 0 up to progress 0, and exactly 1 from progress 1 on.
double easing_apply(Easing easing, double progress);

#endif
