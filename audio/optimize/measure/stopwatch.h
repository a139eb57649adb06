// The clocks by which a graph is measured. Thread: any.
#ifndef COLLA_AUDIO_OPTIMIZE_MEASURE_STOPWATCH_H
#define COLLA_AUDIO_OPTIMIZE_MEASURE_STOPWATCH_H

#include <time.h>

static inline double stopwatch_read_s(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

// Quick enough to time one node, but it runs on while the thread is interrupted.
static inline double stopwatch_now_s(void)
{
    return stopwatch_read_s(CLOCK_MONOTONIC);
}

#endif
