// The calls that are particular to macOS.
#ifdef __APPLE__ // the linter reads every file, on Linux too

#include "base/os/file.h"
#include "base/os/memory.h"
#include "base/os/process.h"
#include "base/os/system.h"
#include "base/os/thread.h"

#include <crt_externs.h>
#include <dispatch/dispatch.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <mach-o/dyld.h>
#include <mach/mach.h>
#include <mach/mach_time.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

// <sandbox.h> marks these as deprecated, and offers a plain program nothing in their place.
enum { SANDBOX_NAMED = 1 };
int sandbox_init(const char *profile, uint64_t flags, char **error);
void sandbox_free_error(char *error);

// CoreAudio's own threads have it already, and better tuned.
void os_thread_ask_for_priority(double period_s)
{
    mach_timebase_info_data_t tick;
    if (os_thread_has_priority() || mach_timebase_info(&tick) != KERN_SUCCESS) {
        return;
    }
    const uint32_t period = (uint32_t)(fmin(period_s, 0.05) * 1e9 * tick.denom / tick.numer);
    thread_time_constraint_policy_data_t policy = {period, period / 2, period, true};
    thread_policy_set(pthread_mach_thread_np(pthread_self()), THREAD_TIME_CONSTRAINT_POLICY,
                      (thread_policy_t)&policy, THREAD_TIME_CONSTRAINT_POLICY_COUNT);
}

bool os_thread_has_priority(void)
{
    thread_time_constraint_policy_data_t policy;
    mach_msg_type_number_t count = THREAD_TIME_CONSTRAINT_POLICY_COUNT;
    boolean_t is_default = false;
    return thread_policy_get(pthread_mach_thread_np(pthread_self()), THREAD_TIME_CONSTRAINT_POLICY,
                             (thread_policy_t)&policy, &count, &is_default) == KERN_SUCCESS &&
           !is_default;
}

// The system has no unnamed POSIX semaphores.
OsSemaphore *os_semaphore_new(void)
{
    return (OsSemaphore *)dispatch_semaphore_create(0);
}

void os_semaphore_free(OsSemaphore *semaphore)
{
    if (semaphore) {
        dispatch_release((dispatch_semaphore_t)semaphore);
    }
}

void os_semaphore_post(OsSemaphore *semaphore)
{
    dispatch_semaphore_signal((dispatch_semaphore_t)semaphore);
}

bool os_semaphore_wait(OsSemaphore *semaphore, double timeout_s)
{
    const dispatch_time_t deadline =
        isfinite(timeout_s) ? dispatch_time(DISPATCH_TIME_NOW, (int64_t)(timeout_s * 1e9))
                            : DISPATCH_TIME_FOREVER;
    return dispatch_semaphore_wait((dispatch_semaphore_t)semaphore, deadline) == 0;
}

static int close_on_spawn(int descriptor)
{
    if (descriptor >= 0) {
        fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    }
    return descriptor;
}

int system_unnamed_file(void)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/colla-XXXXXX", os_temporary_folder());
    const int descriptor = close_on_spawn(mkstemp(path));
    if (descriptor >= 0) {
        unlink(path);
    }
    return descriptor;
}

bool os_pipe(int ends[2])
{
    if (pipe(ends) != 0) {
        return false;
    }
    close_on_spawn(ends[0]);
    close_on_spawn(ends[1]);
    return true;
}

static int write_through(void *context, const char *bytes, int size_bytes)
{
    const OsWriter *const writer = context;
    return writer->write(writer->context, bytes, (size_t)size_bytes) ? size_bytes : -1;
}

FILE *os_stream_to(OsWriter *writer)
{
    return funopen(writer, NULL, write_through, NULL, NULL);
}

int os_udp_socket(void)
{
    return close_on_spawn(socket(AF_INET, SOCK_DGRAM, 0));
}

// Here fsync stops at the drive's own cache, but not every file system has the full one.
bool os_sync_file(int descriptor)
{
    return fcntl(descriptor, F_FULLFSYNC) == 0 || fsync(descriptor) == 0;
}

uint64_t os_modified_ns(const struct stat *status)
{
    return (uint64_t)status->st_mtimespec.tv_sec * NSEC_PER_SEC +
           (uint64_t)status->st_mtimespec.tv_nsec;
}

// The system declares this call, and so far refuses it.
bool os_lock_memory(void)
{
    return mlockall(MCL_CURRENT) == 0;
}

// The system takes no such advice.
void os_prefer_huge_pages(void *start, size_t size_bytes)
{
    (void)start, (void)size_bytes;
}

// A library cannot name `environ` itself.
char *const *system_environment(void)
{
    return *_NSGetEnviron();
}

bool os_program_path(char path[PATH_MAX])
{
    char found[PATH_MAX];
    uint32_t size_bytes = sizeof found;
    return _NSGetExecutablePath(found, &size_bytes) == 0 && realpath(found, path);
}

bool os_code_path(const void *address, char path[PATH_MAX])
{
    Dl_info symbol;
    return dladdr(address, &symbol) && realpath(symbol.dli_fname, path);
}

void system_forbid_network(void)
{
    char *error = NULL;
    if (sandbox_init("no-network", SANDBOX_NAMED, &error) != 0) {
        sandbox_free_error(error);
    }
}

#endif
