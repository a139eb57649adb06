// Threads, and two ways to wake one. Thread: any but the audio thread, unless a function says so.
#ifndef COLLA_BASE_OS_THREAD_H
#define COLLA_BASE_OS_THREAD_H

#include <stdbool.h>

typedef struct OsThread OsThread;

// NULL if no thread can be started. It has the same size of stack on every system.
OsThread *os_thread_start(void *(*run)(void *context), void *context);
// Whether it has finished, or does so within `timeout_s`.
bool os_thread_wait(OsThread *thread, double timeout_s);
// One of these two ends the use of every thread. The first waits, and returns what `run` did.
void *os_thread_join(OsThread *thread);
void os_thread_abandon(OsThread *thread);

// For a thread that makes sound every `period_s`, on itself. It may be refused.
void os_thread_ask_for_priority(double period_s);
// Whether the calling thread is scheduled in real time.
bool os_thread_has_priority(void);

typedef struct OsSemaphore OsSemaphore;

// Starts at zero. NULL on failure.
OsSemaphore *os_semaphore_new(void);
// Accepts NULL.
void os_semaphore_free(OsSemaphore *semaphore);
// The audio thread too: it never waits.
void os_semaphore_post(OsSemaphore *semaphore);
// `timeout_s` may be INFINITY. False if it ran out.
bool os_semaphore_wait(OsSemaphore *semaphore, double timeout_s);

// Interrupts a thread that polls `descriptor` among others.
typedef struct OsWakeup {
    int descriptor;
    int write_descriptor;
} OsWakeup;

bool os_wakeup_open(OsWakeup *wakeup);
void os_wakeup_close(const OsWakeup *wakeup);
// Makes the descriptor readable, until os_wakeup_clear.
void os_wakeup_signal(const OsWakeup *wakeup);
void os_wakeup_clear(const OsWakeup *wakeup);

#endif
