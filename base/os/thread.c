#include "base/os/thread.h"

#include "base/os/file.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

// macOS would give half a megabyte, and the parser is recursive.
enum { STACK_BYTES = 8 << 20 };

struct OsThread {
    pthread_t handle;
    void *(*run)(void *context);
    void *context;
    OsSemaphore *finished;
    atomic_int owner_count; // the thread itself and its starter, since either may end first
};

static void release(OsThread *thread)
{
    if (atomic_fetch_sub(&thread->owner_count, 1) == 1) {
        os_semaphore_free(thread->finished);
        free(thread);
    }
}

static void *run_and_announce(void *argument)
{
    OsThread *const thread = argument;
    void *const result = thread->run(thread->context);
    os_semaphore_post(thread->finished);
    release(thread);
    return result;
}

static bool create(OsThread *thread)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0) {
        return false;
    }
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    const int error = pthread_create(&thread->handle, &attributes, run_and_announce, thread);
    pthread_attr_destroy(&attributes);
    return error == 0;
}

OsThread *os_thread_start(void *(*run)(void *context), void *context)
{
    OsThread *const thread = malloc(sizeof *thread);
    if (!thread) {
        return NULL;
    }
    *thread = (OsThread){
        .run = run, .context = context, .finished = os_semaphore_new(), .owner_count = 2};
    if (!thread->finished || !create(thread)) {
        os_semaphore_free(thread->finished);
        free(thread);
        return NULL;
    }
    return thread;
}

bool os_thread_wait(OsThread *thread, double timeout_s)
{
    const bool finished = os_semaphore_wait(thread->finished, timeout_s);
    if (finished) {
        os_semaphore_post(thread->finished); // for the next to ask
    }
    return finished;
}

void *os_thread_join(OsThread *thread)
{
    void *result = NULL;
    pthread_join(thread->handle, &result);
    release(thread);
    return result;
}

void os_thread_abandon(OsThread *thread)
{
    pthread_detach(thread->handle);
    release(thread);
}

bool os_wakeup_open(OsWakeup *wakeup)
{
    int ends[2];
    if (!os_pipe(ends)) {
        return false;
    }
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    fcntl(ends[1], F_SETFL, O_NONBLOCK);
    *wakeup = (OsWakeup){ends[0], ends[1]};
    return true;
}

void os_wakeup_close(const OsWakeup *wakeup)
{
    close(wakeup->descriptor);
    close(wakeup->write_descriptor);
}

void os_wakeup_signal(const OsWakeup *wakeup)
{
    // If the pipe is full, it is readable already.
    const ssize_t written = write(wakeup->write_descriptor, "", 1);
    (void)written;
}

void os_wakeup_clear(const OsWakeup *wakeup)
{
    char bytes[64];
    while (read(wakeup->descriptor, bytes, sizeof bytes) > 0) {
    }
}
