#include "base/easing.h"

#include <math.h>
#include <string.h>
#include <strings.h>

const char *easing_family_name(EasingFamily family)
{
    static const char *const names[EASING_FAMILY_COUNT] = {"linear", "quad",    "cubic",  "quart",
                                                           "quint",  "sine",    "exp",    "circ",
                                                           "back",   "elastic", "bounce", "poly3"};
    return names[family];
}

bool easing_from_name(const char *name, Easing *easing)
{
    static const struct {
        const char *suffix;
        EasingSide side;
    } sides[] = {
        {"", EASING_IN}, {"_in", EASING_IN}, {"_out", EASING_OUT}, {"_in_out", EASING_IN_OUT}};
    for (uint32_t family = 0; family < EASING_FAMILY_COUNT; ++family) {
        const char *const stem = easing_family_name((EasingFamily)family);
        const size_t length = strlen(stem);
        if (strncasecmp(name, stem, length) != 0) {
            continue;
        }
        for (size_t i = 0; i < sizeof sides / sizeof *sides; ++i) {
            if (strcasecmp(name + length, sides[i].suffix) == 0) {
                *easing = (Easing){(uint8_t)family, (uint8_t)sides[i].side};
                return true;
            }
        }
    }
    return false;
}

static double bounce_out(double t)
{
    static const struct {
        double end, centre, floor;
    } arcs[] = {{1, 0, 0}, {2, 1.5, 0.75}, {2.5, 2.25, 0.9375}, {INFINITY, 2.625, 0.984375}};
    size_t i = 0;
    while (i < 3 && t * 2.75 >= arcs[i].end) {
        ++i;
    }
    const double offset = t - arcs[i].centre / 2.75;
    return 7.5625 * offset * offset + arcs[i].floor;
}

static double ease_in(uint8_t family, double t)
{
    switch (family) {
    case EASING_QUAD: return t * t;
    case EASING_CUBIC: return t * t * t;
    case EASING_QUART: return t * t * t * t;
    case EASING_QUINT: return t * t * t * t * t;
    case EASING_SINE: return 1 - cos(M_PI / 2 * t);
    case EASING_EXP: return exp2(10 * (t - 1));
    case EASING_CIRC: return 1 - sqrt(1 - t * t);
    case EASING_BACK: return t * t * (2.70158 * t - 1.70158);
    case EASING_ELASTIC: return -exp2(10 * (t - 1)) * sin((t - 1.075) * 2 * M_PI / 0.3);
    case EASING_BOUNCE: return 1 - bounce_out(1 - t);
    case EASING_POLY3: return t * t * (3 - 2 * t);
    default: return t;
    }
}

double easing_apply(Easing easing, double progress)
{
    if (!(progress > 0 && progress < 1)) {
        return progress >= 1 ? 1 : 0;
    }
    switch (easing.side) {
    case EASING_OUT: return 1 - ease_in(easing.family, 1 - progress);
    case EASING_IN_OUT:
        return progress < 0.5 ? ease_in(easing.family, 2 * progress) / 2
                              : 1 - ease_in(easing.family, 2 - 2 * progress) / 2;
    default: return ease_in(easing.family, progress);
    }
}
