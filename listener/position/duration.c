#include "listener/position/duration.h"

#include "listener/clamp.h"

#include <math.h>

// A grace note, or any note written shorter than a hand can play.
static const float SHORTEST_S = 0.07F;
// Variances are of the logarithm of a duration.
static const float UNKNOWN_VARIANCE = 0.049F;
static const float STEADY_VARIANCE = 0.007F;
static const float JITTER_S = 0.033F;
static const float DRIFT_VARIANCE_PER_S = 0.0043F;
static const float SURPRISE_VARIANCE = 0.0077F;
// Notes that leave the tempo tend to be long, and say less about it.
static const float RUBATO_OFFSET = 0.053F;
static const float RUBATO_VARIANCE = 0.11F;
static const float RUBATO_TRUST = 0.24F;
static const float HELD_OFFSET = 0.71F;
static const float HELD_DEVIATION = 0.4F;
// How often a plain note is played in each of these ways.
static const float RUBATO_SHARE = 0.18F;
static const float HELD_SHARE = 0.055F;
static const float STOP_SHARE = 0.005F;

Pace pace_unknown(float mean)
{
    return (Pace){mean, UNKNOWN_VARIANCE};
}

static float expected_s(Pace pace, float written_s)
{
    const float seconds = written_s * expf(pace.mean);
    return seconds > SHORTEST_S ? seconds : SHORTEST_S;
}

// Of the logarithm of a duration that keeps the tempo. Short notes are the less even.
static float unevenness(float seconds)
{
    const float jitter = JITTER_S / seconds;
    return STEADY_VARIANCE + jitter * jitter;
}

typedef struct Component {
    float density; // over the logarithm of the duration
    float survival;
} Component;

// Logistic, which has the heavier tails and a distribution function in closed form.
static Component component(float share, float offset, float deviation)
{
    const float scale = 0.55F * deviation;
    const float odds = expf(clamped(offset / scale, -30, 30));
    const float survival = 1 / (1 + odds);
    return (Component){share * survival * (odds * survival) / scale, share * survival};
}

// A mixture of four: in tempo, with rubato, held, and stopped.
Departure duration_departure(Pace pace, Timing timing, float written_s, float elapsed_s)
{
    const float shares[][4] = {[TIMING_STRICT] = {1 - RUBATO_SHARE - HELD_SHARE - STOP_SHARE,
                                                  RUBATO_SHARE, HELD_SHARE, STOP_SHARE},
                               [TIMING_LOOSE] = {0.3F, 0.6F, 0.09F, 0.01F},
                               [TIMING_FERMATA] = {0.1F, 0.15F, 0.5F, 0.25F}};
    const float *const share = shares[timing];
    const float seconds = expected_s(pace, written_s);
    const float offset = logf(elapsed_s / seconds);
    const float variance = pace.variance + unevenness(seconds);
    const Component steady = component(share[0], offset, sqrtf(variance));
    const Component rubato =
        component(share[1], offset - RUBATO_OFFSET, sqrtf(variance + RUBATO_VARIANCE));
    const Component held = component(share[2], offset - HELD_OFFSET, HELD_DEVIATION);
    // A stop has no memory: its share stays until the others have run out.
    const float stopped_density = offset > 0 ? share[3] * WAITING_RATE_PER_S * elapsed_s : 0;
    const float density = steady.density + rubato.density + held.density + stopped_density + 1e-20F;
    const float survival = steady.survival + rubato.survival + held.survival + share[3];
    const float in_tempo = (steady.density + RUBATO_TRUST * rubato.density) / density;
    return (Departure){.rate_per_s = density / (survival * elapsed_s),
                       .in_time = (steady.density + rubato.density) / density,
                       .in_tempo = timing == TIMING_STRICT ? in_tempo : 0,
                       .stopped = offset > 0 ? share[3] / survival : 0};
}

Pace pace_after(Pace pace, const Link *link, float elapsed_s, float in_tempo)
{
    const float seconds = expected_s(pace, link->written_s);
    const float gain = in_tempo * pace.variance / (pace.variance + unevenness(seconds));
    const float mean = pace.mean + gain * logf(elapsed_s / seconds);
    if (link->resets_tempo) {
        return pace_unknown(mean / 2);
    }
    // A surprise may be the start of a new tempo.
    const float drift =
        DRIFT_VARIANCE_PER_S * fminf(seconds, 1.5F) + SURPRISE_VARIANCE * (1 - in_tempo);
    return (Pace){clamped(mean, -1.5F, 1.5F), fminf(pace.variance * (1 - gain) + drift, 0.1F)};
}
