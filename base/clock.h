// The rule that turns logical seconds into samples. Thread: any.
#ifndef COLLA_BASE_CLOCK_H
#define COLLA_BASE_CLOCK_H

#include <math.h>
#include <stdint.h>

// A time this little past a sample is rounding noise, and counts as on it.
#define CLOCK_SLACK_SAMPLES 1e-3

// The sample at which something due at `time_s` takes effect; INT64_MAX for never.
static inline int64_t clock_sample_at(double time_s, double rate_hz)
{
    const double sample = ceil(time_s * rate_hz - CLOCK_SLACK_SAMPLES);
    return sample < 0x1p62 ? (int64_t)fmax(sample, -0x1p62) : INT64_MAX;
}

#endif
