#include "runtime/host/live/relay.h"

#include "base/os/clock.h"
#include "base/os/file.h"
#include "base/os/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { ROOM_BYTES = 4 << 20, WRITE_BYTES = 4096, LINE_BYTES = 1 << 17 };
// A reader who takes nothing for this long has stopped.
static const double PATIENCE_S = 0.5;

struct Relay {
    OsWriter writer;
    int descriptor;
    OsThread *thread;
    OsSemaphore *wake;
    atomic_bool closing, has_dropped;
    atomic_int error_number;
    _Atomic double progress_s;
    pthread_mutex_t lock;     // of the writers
    _Atomic size_t put_bytes; // these two only grow
    _Atomic size_t written_bytes;
    char line[LINE_BYTES];
    char bytes[ROOM_BYTES];
};

static size_t waiting_bytes(const Relay *relay)
{
    const size_t written = atomic_load(&relay->written_bytes);
    return atomic_load(&relay->put_bytes) - written;
}

static bool reader_has_stopped(const Relay *relay)
{
    return os_now_s() - atomic_load(&relay->progress_s) > PATIENCE_S;
}

static bool put(void *context, const char *bytes, size_t size_bytes)
{
    Relay *const relay = context;
    pthread_mutex_lock(&relay->lock);
    if (!waiting_bytes(relay)) {
        atomic_store(&relay->progress_s, os_now_s());
    }
    while (waiting_bytes(relay) + size_bytes > ROOM_BYTES && !reader_has_stopped(relay)) {
        os_sleep(0.001);
    }
    if (waiting_bytes(relay) + size_bytes > ROOM_BYTES) {
        atomic_store(&relay->has_dropped, true);
    } else {
        const size_t at = atomic_load(&relay->put_bytes) % ROOM_BYTES;
        const size_t first = size_bytes < ROOM_BYTES - at ? size_bytes : ROOM_BYTES - at;
        memcpy(relay->bytes + at, bytes, first);
        memcpy(relay->bytes, bytes + first, size_bytes - first);
        atomic_fetch_add(&relay->put_bytes, size_bytes);
        os_semaphore_post(relay->wake);
    }
    pthread_mutex_unlock(&relay->lock);
    errno = atomic_load(&relay->error_number);
    return !errno;
}

static void write_some(Relay *relay)
{
    const size_t at = atomic_load(&relay->written_bytes) % ROOM_BYTES;
    const size_t most = ROOM_BYTES - at < WRITE_BYTES ? ROOM_BYTES - at : WRITE_BYTES;
    const size_t waiting = waiting_bytes(relay);
    const size_t size_bytes = waiting < most ? waiting : most;
    const ssize_t written = write(relay->descriptor, relay->bytes + at, size_bytes);
    if (written < 0 && (errno == EAGAIN || errno == EINTR)) {
        poll(&(struct pollfd){relay->descriptor, POLLOUT, 0}, 1, -1);
        return;
    }
    if (written < 0) {
        atomic_store(&relay->error_number, errno);
    }
    atomic_store(&relay->progress_s, os_now_s());
    atomic_fetch_add(&relay->written_bytes, written < 0 ? size_bytes : (size_t)written);
}

static void *run_thread(void *context)
{
    Relay *const relay = context;
    for (bool is_last = false; !is_last;) {
        os_semaphore_wait(relay->wake, INFINITY);
        is_last = atomic_load(&relay->closing);
        while (waiting_bytes(relay)) {
            write_some(relay);
        }
    }
    return NULL;
}

static void free_relay(Relay *relay)
{
    if (relay->descriptor >= 0) {
        close(relay->descriptor);
    }
    os_semaphore_free(relay->wake);
    pthread_mutex_destroy(&relay->lock);
    free(relay);
}

Relay *relay_open(FILE **stream)
{
    struct stat status;
    const bool may_block = fstat(fileno(*stream), &status) == 0 && !S_ISREG(status.st_mode);
    Relay *const relay = may_block ? calloc(1, sizeof *relay) : NULL;
    if (!relay) {
        return NULL;
    }
    fflush(*stream);
    pthread_mutex_init(&relay->lock, NULL);
    relay->writer = (OsWriter){put, relay};
    relay->descriptor = fcntl(fileno(*stream), F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    relay->wake = os_semaphore_new();
    FILE *const own = relay->wake && relay->descriptor >= 0 ? os_stream_to(&relay->writer) : NULL;
    relay->thread = own ? os_thread_start(run_thread, relay) : NULL;
    if (!relay->thread) {
        if (own) {
            fclose(own);
        }
        free_relay(relay);
        return NULL;
    }
    setvbuf(own, relay->line, *stream == stderr ? _IONBF : _IOLBF, sizeof relay->line);
    *stream = own;
    return relay;
}

bool relay_close(Relay *relay, const atomic_bool *interrupted)
{
    if (!relay) {
        return true;
    }
    atomic_store(&relay->closing, true);
    os_semaphore_post(relay->wake);
    while (!os_thread_wait(relay->thread, 0.05)) {
        if (atomic_load(interrupted) && waiting_bytes(relay) && reader_has_stopped(relay)) {
            os_thread_abandon(relay->thread); // and with it the relay, which it still uses
            return false;
        }
    }
    os_thread_join(relay->thread);
    const bool is_whole = !atomic_load(&relay->has_dropped);
    free_relay(relay);
    return is_whole;
}

// On a terminal that has both, one relay keeps their order.
void standard_relays_open(StandardRelays *relays, bool with_output)
{
    *relays = (StandardRelays){.output = stdout, .errors = stderr};
    relays->of_errors = relay_open(&stderr);
    struct stat output;
    struct stat errors;
    const bool is_shared = relays->of_errors && fstat(STDOUT_FILENO, &output) == 0 &&
                           fstat(STDERR_FILENO, &errors) == 0 && output.st_dev == errors.st_dev &&
                           output.st_ino == errors.st_ino;
    FILE *const shared = with_output && is_shared ? os_stream_to(&relays->of_errors->writer) : NULL;
    if (shared) {
        setvbuf(shared, NULL, _IOLBF, BUFSIZ);
        stdout = shared;
    } else if (with_output) {
        relays->of_output = relay_open(&stdout);
    }
}

void standard_relays_close(StandardRelays *relays, const atomic_bool *interrupted)
{
    if (stdout != relays->output) {
        fclose(stdout);
        stdout = relays->output;
    }
    if (!relay_close(relays->of_output, interrupted)) {
        fputs("colla: warning: lines are missing from standard output: nobody read them\n", stderr);
    }
    if (stderr != relays->errors) {
        fclose(stderr);
        stderr = relays->errors;
    }
    relay_close(relays->of_errors, interrupted);
}
