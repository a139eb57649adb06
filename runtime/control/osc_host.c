#include "runtime/control/osc_host.h"

#include "base/os/clock.h"
#include "base/os/thread.h"

#include <arpa/inet.h>
#include <errno.h>
#include <math.h>
#include <netdb.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_WAITING_BYTES = 1 << 20, TRIES_AWAITED = 3 };
// Any later, a cue would do more harm than good.
static const double MAX_WAIT_S = 5;
static const double FIRST_PAUSE_S = 0.1;
static const double LONGEST_PAUSE_S = 2;

typedef struct Waiting {
    struct Waiting *next;
    double since_s;
    uint16_t port;
    size_t size_bytes;
    char packet[];
} Waiting;

struct OscHost {
    int socket;
    OsSemaphore *wake;
    OsThread *thread;

    pthread_mutex_t lock; // of all that follows
    Diagnostics diagnostics;
    bool is_found, is_awaited, is_looking_up, is_freed;
    bool warned_of_name, warned_of_loss;
    struct in_addr address;
    uint32_t try_count;
    int error;
    Waiting *first, *last;
    size_t waiting_bytes;
    char name[];
};

static void warn_of_loss(OscHost *host, uint16_t port, const char *problem)
{
    if (!host->warned_of_loss) {
        host->warned_of_loss = true;
        diagnostics_warning(&host->diagnostics, (Place){0}, "cannot send OSC to %s:%u: %s",
                            host->name, port, problem);
    }
}

static void transmit(OscHost *host, uint16_t port, const void *packet, size_t size_bytes)
{
    const struct sockaddr_in to = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = host->address};
    if (sendto(host->socket, packet, size_bytes, 0, (const struct sockaddr *)&to, sizeof to) < 0) {
        warn_of_loss(host, port,
                     errno == EMSGSIZE ? "the message is too long for one packet"
                                       : strerror(errno));
    }
}

// Sends what waits if it can, and drops what has waited since before `stale_s`.
static void serve_waiting(OscHost *host, double stale_s)
{
    for (Waiting *waiting; (waiting = host->first); free(waiting)) {
        if (waiting->since_s < stale_s || host->waiting_bytes > MAX_WAITING_BYTES) {
            warn_of_loss(host, waiting->port, "its name was not found in time");
        } else if (host->is_found) {
            transmit(host, waiting->port, waiting->packet, waiting->size_bytes);
        } else {
            break;
        }
        host->first = waiting->next;
        host->waiting_bytes -= waiting->size_bytes;
    }
}

static void take_answer(OscHost *host, const struct addrinfo *found)
{
    ++host->try_count;
    host->is_found = found != NULL;
    if (found) {
        memcpy(&host->address, &((const struct sockaddr_in *)found->ai_addr)->sin_addr,
               sizeof host->address);
    }
    if (found && host->warned_of_name) {
        diagnostics_note(&host->diagnostics, (Place){0}, "the host %s is found", host->name);
    } else if (!found && !host->warned_of_name && !host->is_awaited && host->try_count > 1) {
        host->warned_of_name = true;
        diagnostics_warning(&host->diagnostics, (Place){0},
                            "cannot find the host %s: %s; still looking", host->name,
                            gai_strerror(host->error));
    }
    serve_waiting(host, os_now_s() - MAX_WAIT_S);
}

static void destroy(OscHost *host)
{
    os_semaphore_free(host->wake);
    pthread_mutex_destroy(&host->lock);
    free(host);
}

// A look-up cannot be broken off, so if the host is freed during one, this thread finishes that.
static void *look_up(void *context)
{
    OscHost *const host = context;
    const struct addrinfo hints = {.ai_family = AF_INET, .ai_socktype = SOCK_DGRAM};
    double pause_s = FIRST_PAUSE_S;
    for (bool goes_on = true; goes_on;) {
        struct addrinfo *found = NULL;
        const int error = getaddrinfo(host->name, NULL, &hints, &found);
        pthread_mutex_lock(&host->lock);
        const bool is_orphan = host->is_freed;
        host->is_looking_up = false;
        host->error = error;
        if (!is_orphan) {
            take_answer(host, error ? NULL : found);
        }
        pthread_mutex_unlock(&host->lock);
        if (!error) {
            freeaddrinfo(found);
        }
        if (is_orphan) {
            destroy(host);
        }
        if (is_orphan || !error) {
            break;
        }
        os_semaphore_wait(host->wake, pause_s);
        pause_s = fmin(2 * pause_s, LONGEST_PAUSE_S);
        pthread_mutex_lock(&host->lock);
        goes_on = host->is_looking_up = !host->is_freed;
        pthread_mutex_unlock(&host->lock);
    }
    return NULL;
}

OscHost *osc_host_new(const char *name, int socket, const Diagnostics *diagnostics)
{
    OscHost *const host = calloc(1, sizeof *host + strlen(name) + 1);
    if (!host) {
        return NULL;
    }
    memcpy(host->name, name, strlen(name) + 1);
    host->socket = socket;
    host->diagnostics = *diagnostics;
    pthread_mutex_init(&host->lock, NULL);
    host->is_found = inet_pton(AF_INET, name, &host->address) == 1;
    if (host->is_found) {
        return host;
    }
    host->is_looking_up = true;
    host->wake = os_semaphore_new();
    host->thread = host->wake ? os_thread_start(look_up, host) : NULL;
    if (!host->thread) {
        destroy(host);
        return NULL;
    }
    return host;
}

const char *osc_host_name(const OscHost *host)
{
    return host->name;
}

static void pause_unlocked(OscHost *host)
{
    pthread_mutex_unlock(&host->lock);
    os_sleep(0.001);
    pthread_mutex_lock(&host->lock);
}

bool osc_host_await(OscHost *host)
{
    pthread_mutex_lock(&host->lock);
    host->is_awaited = true;
    while (!host->is_found &&
           (!host->try_count || (host->error == EAI_AGAIN && host->try_count < TRIES_AWAITED))) {
        pause_unlocked(host);
    }
    host->is_awaited = false;
    const bool may_exist = host->is_found || host->error == EAI_AGAIN;
    pthread_mutex_unlock(&host->lock);
    return may_exist;
}

void osc_host_send(OscHost *host, uint16_t port, const void *packet, size_t size_bytes)
{
    pthread_mutex_lock(&host->lock);
    Waiting *const waiting = host->is_found ? NULL : malloc(sizeof *waiting + size_bytes);
    if (waiting) {
        *waiting = (Waiting){NULL, os_now_s(), port, size_bytes};
        memcpy(waiting->packet, packet, size_bytes);
        *(host->first ? &host->last->next : &host->first) = waiting;
        host->last = waiting;
        host->waiting_bytes += size_bytes;
        serve_waiting(host, waiting->since_s - MAX_WAIT_S);
    } else if (host->is_found) {
        transmit(host, port, packet, size_bytes);
    }
    pthread_mutex_unlock(&host->lock);
}

void osc_host_free(OscHost *host, double deadline_s)
{
    pthread_mutex_lock(&host->lock);
    while (host->first && os_now_s() < deadline_s) {
        pause_unlocked(host);
    }
    serve_waiting(host, INFINITY);
    host->is_freed = true;
    const bool is_looking_up = host->is_looking_up;
    OsThread *const thread = host->thread;
    pthread_mutex_unlock(&host->lock);
    if (is_looking_up) {
        os_thread_abandon(thread);
        return;
    }
    if (thread) {
        os_semaphore_post(host->wake);
        os_thread_join(thread);
    }
    destroy(host);
}
