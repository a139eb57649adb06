#include "listener/position/duration.h"
#include "listener/tunable.h"

#include <math.h>

// A grace note, or any note written shorter than a hand can play.
static const float SHORTEST_S = 0.07F;

Pace pace_unknown(float mean)
{
    return (Pace){mean, P(VAR0, 0.049)};
}

static float expected_s(Pace pace, float written_s)
{
    const float seconds = written_s * expf(pace.mean);
    return seconds > SHORTEST_S ? seconds : SHORTEST_S;
}

// Of the logarithm of a duration that keeps the tempo. Short notes are the less even.
static float unevenness(float seconds)
{
    const float jitter = P(JIT, 0.027) / seconds;
    return P(UNEVEN, 0.0074) + jitter * jitter;
}

typedef struct Component {
    float density; // over the logarithm of the duration
    float survival;
} Component;

// Logistic, which has the heavier tails and a distribution function in closed form.
static Component component(float share, float offset, float deviation)
{
    const float scale = 0.55F * deviation;
    const float z = offset / scale;
    const float survival = 1 / (1 + expf(z > 30 ? 30 : z < -30 ? -30 : z));
    const float done = z < -10 ? expf(z < -30 ? -30 : z) : 1 - survival;
    return (Component){share * survival * done / scale, share * survival};
}

// A mixture of four: in tempo, with rubato, held, and stopped.
Departure duration_departure(Pace pace, Timing timing, float written_s, float elapsed_s)
{
    const float shares[][4] = {[TIMING_STRICT] = {1 - P(S_RUB, 0.15) - P(S_HELD, 0.029) - P(S_STOP, 0.005), P(S_RUB, 0.15), P(S_HELD, 0.029), P(S_STOP, 0.005)},
                                      [TIMING_LOOSE] = {0.3F, 0.6F, 0.09F, 0.01F},
                                      [TIMING_FERMATA] = {0.1F, 0.15F, 0.5F, 0.25F}};
    const float *const share = shares[timing];
    const float seconds = expected_s(pace, written_s);
    const float offset = logf(elapsed_s / seconds);
    const float variance = pace.variance + unevenness(seconds);
    const Component steady = component(share[0], offset, sqrtf(variance));
    const Component rubato = component(share[1], offset - P(RUB_OFF, 0.052), sqrtf(variance + P(RUB_VAR, 0.13)));
    const Component held = component(share[2], offset - P(HELD_OFF, 0.69), P(HELD_SD, 0.5));
    // A stop has no memory: its share stays until the others have run out.
    const float stopped_density = offset > 0 ? share[3] * WAITING_RATE_PER_S * elapsed_s : 0;
    const float density = steady.density + rubato.density + held.density + stopped_density + 1e-20F;
    const float survival = steady.survival + rubato.survival + held.survival + share[3];
    return (Departure){.rate_per_s = density / (survival * elapsed_s),
                       .in_time = (steady.density + rubato.density) / density,
                       .in_tempo = timing == TIMING_STRICT
                                       ? (steady.density + P(RUB_LEARN, 0.23) * rubato.density) / density
                                       : 0};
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
    const float drift = P(DRIFT, 0.0038) * fminf(seconds, 1.5F) + P(SURPRISE, 0.0059) * (1 - in_tempo);
    return (Pace){fminf(fmaxf(mean, -1.5F), 1.5F), fminf(pace.variance * (1 - gain) + drift, 0.1F)};
}
