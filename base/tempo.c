#include "base/tempo.h"

#include <math.h>

TempoEstimate tempo_start(double bpm)
{
    return (TempoEstimate){.log_period = log(60 / bpm), .variance = 0.06};
}

void tempo_observe(TempoEstimate *tempo, double beats, double elapsed_s)
{
    if (!(beats > 0 && elapsed_s > 0)) {
        return;
    }
    const double expected_s = beats * exp(tempo->log_period);
    const double error = log(elapsed_s / expected_s);
    const double jitter = 0.03 / expected_s;
    tempo->variance += 0.003 * fmin(expected_s, 2);
    double noise = 0.006 + jitter * jitter;
    noise *= fmax(1, error * error / (4 * (noise + tempo->variance)));
    const double gain = tempo->variance / (tempo->variance + noise);
    tempo->log_period += gain * error;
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
