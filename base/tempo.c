#include "base/tempo.h"

#include <math.h>

// A Kalman filter on the logarithm of the beat period. The variances are of that logarithm.
static const double FIRST_VARIANCE = 0.04;
static const double DRIFT_PER_S = 0.007;
static const double UNEVENNESS_IN_1_S = 0.01;
static const double JITTER_S = 0.012;
// An interval whose squared error is this many variances counts half. Players linger more often
// than they rush, so a long one is doubted sooner.
static const double DOUBT_SHORT = 12;
static const double DOUBT_LONG = 8;

TempoEstimate tempo_start(double bpm)
{
    return (TempoEstimate){.log_period = log(60 / bpm), .variance = FIRST_VARIANCE};
}

void tempo_observe(TempoEstimate *tempo, double beats, double elapsed_s)
{
    if (!(beats > 0 && elapsed_s > 0)) {
        return;
    }
    const double expected_s = beats * exp(tempo->log_period);
    const double error = log(elapsed_s / expected_s);
    const double jitter = JITTER_S / expected_s;
    tempo->variance += DRIFT_PER_S * fmin(expected_s, 2);
    const double variance =
        tempo->variance + UNEVENNESS_IN_1_S / fmin(expected_s, 1) + jitter * jitter;
    const double doubt = error * error / variance / (error > 0 ? DOUBT_LONG : DOUBT_SHORT);
    const double gain = tempo->variance / variance / (1 + doubt * doubt);
    // Moving the period itself, not its logarithm, keeps uneven notes from seeming fast.
    tempo->log_period += fabs(error) < 0.5 ? log1p(gain * expm1(error)) : gain * error;
    tempo->variance *= 1 - gain;
}

void tempo_scale(TempoEstimate *tempo, double ratio)
{
    tempo->log_period -= log(ratio);
}

double tempo_bpm(const TempoEstimate *tempo)
{
    return 60 / exp(tempo->log_period);
}
