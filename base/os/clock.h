// The system's clocks, for pacing and measuring. Logical time never comes from them.
// Thread: any; only os_sleep is not for the audio thread.
#ifndef COLLA_BASE_OS_CLOCK_H
#define COLLA_BASE_OS_CLOCK_H

#include <time.h>

// On a clock that never goes back.
double os_now_s(void);

// The processor time that the calling thread has used.
double os_thread_time_s(void);

// Since 1970, as OSC's time tags need it.
struct timespec os_time_of_day(void);

void os_sleep(double duration_s);

#endif
