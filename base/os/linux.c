// The calls that are particular to Linux.
#include "base/os/clock.h"
#include "base/os/file.h"
#include "base/os/memory.h"
#include "base/os/process.h"
#include "base/os/system.h"
#include "base/os/thread.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { HUGE_PAGE_BYTES = 2 << 20, NS_PER_S = 1000000000 };

// Below a sound server's own threads, and above those of interrupts.
enum { SOUND_PRIORITY = 70 };

void os_thread_ask_for_priority(double period_s)
{
    (void)period_s;
    struct sched_param wanted = {.sched_priority = SOUND_PRIORITY};
    struct rlimit limit;
    if (pthread_setschedparam(pthread_self(), SCHED_FIFO, &wanted) != 0 &&
        getrlimit(RLIMIT_RTPRIO, &limit) == 0 && limit.rlim_cur < SOUND_PRIORITY) {
        wanted.sched_priority = (int)limit.rlim_cur;
        pthread_setschedparam(pthread_self(), SCHED_FIFO, &wanted);
    }
}

// The kernel is asked, since the C library does not learn of what rtkit grants.
bool os_thread_has_priority(void)
{
    const int policy = sched_getscheduler(0) & ~SCHED_RESET_ON_FORK;
    return policy == SCHED_FIFO || policy == SCHED_RR;
}

struct OsSemaphore {
    sem_t count;
};

OsSemaphore *os_semaphore_new(void)
{
    OsSemaphore *const semaphore = malloc(sizeof *semaphore);
    if (semaphore && sem_init(&semaphore->count, 0, 0) != 0) {
        free(semaphore);
        return NULL;
    }
    return semaphore;
}

void os_semaphore_free(OsSemaphore *semaphore)
{
    if (semaphore) {
        sem_destroy(&semaphore->count);
        free(semaphore);
    }
}

void os_semaphore_post(OsSemaphore *semaphore)
{
    sem_post(&semaphore->count);
}

bool os_semaphore_wait(OsSemaphore *semaphore, double timeout_s)
{
    const bool limited = isfinite(timeout_s);
    struct timespec deadline = os_time_of_day();
    if (limited) {
        const int64_t total_ns = deadline.tv_nsec + (int64_t)(timeout_s * NS_PER_S);
        deadline.tv_sec += total_ns / NS_PER_S;
        deadline.tv_nsec = total_ns % NS_PER_S;
    }
    int result = 0;
    do {
        result =
            limited ? sem_timedwait(&semaphore->count, &deadline) : sem_wait(&semaphore->count);
    } while (result != 0 && errno == EINTR);
    return result == 0;
}

int system_unnamed_file(void)
{
    return memfd_create("colla", MFD_CLOEXEC);
}

bool os_pipe(int ends[2])
{
    return pipe2(ends, O_CLOEXEC) == 0;
}

static ssize_t write_through(void *context, const char *bytes, size_t size_bytes)
{
    const OsWriter *const writer = context;
    return writer->write(writer->context, bytes, size_bytes) ? (ssize_t)size_bytes : 0;
}

FILE *os_stream_to(OsWriter *writer)
{
    return fopencookie(writer, "w", (cookie_io_functions_t){.write = write_through});
}

int os_udp_socket(void)
{
    return socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
}

bool os_sync_file(int descriptor)
{
    return fdatasync(descriptor) == 0;
}

uint64_t os_modified_ns(const struct stat *status)
{
    return (uint64_t)status->st_mtim.tv_sec * NS_PER_S + (uint64_t)status->st_mtim.tv_nsec;
}

// Not what is mapped later: at the user's limit, that would make allocations fail.
bool os_lock_memory(void)
{
    return mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
}

void os_prefer_huge_pages(void *start, size_t size_bytes)
{
    const size_t skipped = -(uintptr_t)start % HUGE_PAGE_BYTES;
    if (size_bytes > skipped + HUGE_PAGE_BYTES) {
        madvise((char *)start + skipped, (size_bytes - skipped) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES,
                MADV_HUGEPAGE);
    }
}

char *const *system_environment(void)
{
    return environ;
}

bool os_program_path(char path[PATH_MAX])
{
    return realpath("/proc/self/exe", path) != NULL;
}

bool os_code_path(const void *address, char path[PATH_MAX])
{
    Dl_info symbol;
    struct link_map *object = NULL;
    const bool in_library =
        dladdr1(address, &symbol, (void **)&object, RTLD_DL_LINKMAP) && object && object->l_name[0];
    return in_library ? realpath(object->l_name, path) != NULL : os_program_path(path);
}

void system_forbid_network(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_socket, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
          &(struct sock_fprog){sizeof rules / sizeof *rules, rules});
}
