#include "base/os/clock.h"

#include <errno.h>
#include <math.h>

static double read_s(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

double os_now_s(void)
{
    return read_s(CLOCK_MONOTONIC);
}

double os_thread_time_s(void)
{
    return read_s(CLOCK_THREAD_CPUTIME_ID);
}

struct timespec os_time_of_day(void)
{
    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    return time;
}

void os_sleep(double duration_s)
{
    struct timespec left = {(time_t)duration_s, (long)(1e9 * (duration_s - floor(duration_s)))};
    while (nanosleep(&left, &left) != 0 && errno == EINTR) {
    }
}
