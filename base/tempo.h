// Estimates a tempo from the times at which beats were played. The follower and tempo variables
// both use it. Thread: any.
#ifndef COLLA_BASE_TEMPO_H
#define COLLA_BASE_TEMPO_H

typedef struct TempoEstimate {
    double log_period; // natural logarithm of seconds per beat
    double variance;   // of log_period
} TempoEstimate;

TempoEstimate tempo_start(double bpm);

// Learns that `beats` took `elapsed_s`. A pause or a stumble counts for little.
void tempo_observe(TempoEstimate *tempo, double beats, double elapsed_s);

// A written change of tempo: multiplies the estimate by `ratio`.
void tempo_scale(TempoEstimate *tempo, double ratio);

double tempo_bpm(const TempoEstimate *tempo);

#endif
