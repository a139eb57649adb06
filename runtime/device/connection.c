#include "runtime/device/connection.h"

#include "base/os/clock.h"
#include "base/os/thread.h"
#include "runtime/device/system.h"

#include <stdio.h>
#include <string.h>

static const double TRY_EVERY_S = 0.25;

// The first cycle of a stream makes system calls, before it has any sound to give.
static void on_block(void *context, const StreamBlock *block)
{
    Connection *const connection = context;
    atomic_fetch_add(&connection->cycle_count, 1);
    atomic_store(&connection->period_frames, block->frames);
    if (!atomic_load(&connection->knows_priority)) {
        if (!connection->backend->is_server) {
            os_thread_ask_for_priority(block->frames / connection->request.rate_hz);
        }
        atomic_store(&connection->has_priority, os_thread_has_priority());
        atomic_store(&connection->knows_priority, true);
    }
    if (!atomic_load(&connection->is_down)) {
        connection->callback(connection->context, block);
    } else {
        stream_block_silence(block, connection->request.output_count);
    }
    atomic_fetch_add(&connection->cycle_count, 1);
}

bool connection_open(Connection *connection, char problem[DEVICE_TEXT_BYTES])
{
    if (!connection->callback) {
        connection->callback = connection->request.callback;
        connection->context = connection->request.context;
        connection->request.callback = on_block;
        connection->request.context = connection;
    }
    connection->backend->begin();
    connection->stream = connection->backend->open(&connection->request, problem);
    if (!connection->stream) {
        connection->backend->end();
    }
    return connection->stream != NULL;
}

bool connection_start(Connection *connection, char problem[DEVICE_TEXT_BYTES])
{
    atomic_store(&connection->is_down, false);
    atomic_store(&connection->knows_priority, false);
    connection->silent_look_count = 0;
    return connection->backend->start(connection->stream, &connection->facts, problem);
}

// JACK cancels its thread wherever it is, which must not be within the host's cycle.
void connection_close(Connection *connection)
{
    if (connection->stream) {
        atomic_store(&connection->is_down, true);
        while (atomic_load(&connection->cycle_count) % 2) {
            os_sleep(0.0002);
        }
        connection->backend->close(connection->stream);
        atomic_fetch_and(&connection->cycle_count, ~UINT64_C(1));
        connection->backend->end();
        connection->stream = NULL;
    }
}

static const char *name_of(const Connection *connection)
{
    const StreamRequest *const request = &connection->request;
    return request->output_count ? request->output_name : request->input_name;
}

// A server's stream may span two devices, and then its problem names the port of one.
static void tell(Connection *connection, bool is_back, const char *what, const char *problem)
{
    const StreamRequest *const request = &connection->request;
    if (!is_back) {
        const bool is_input = request->input_count && strstr(problem, request->input_name);
        connection->lost_name = is_input ? request->input_name : name_of(connection);
    }
    char text[2 * DEVICE_TEXT_BYTES];
    snprintf(text, sizeof text, "%s \"%s\" %s%s", connection->role, connection->lost_name, what,
             problem);
    connection->news.tell(connection->news.context, is_back, text);
    connection->is_lost = !is_back;
}

static void restart(Connection *connection)
{
    char problem[DEVICE_TEXT_BYTES] = "";
    if (connection_open(connection, problem) && connection_start(connection, problem)) {
        return;
    }
    connection_close(connection);
    // Someone who has put it back wrongly, as at another rate, needs to know.
    const bool is_new =
        connection->last_problem[0] && strcmp(problem, connection->last_problem) != 0;
    if (is_new || !connection->is_lost) {
        tell(connection, false, "cannot be opened: ", problem);
    }
    memcpy(connection->last_problem, problem, sizeof problem);
}

static void try_again(Connection *connection, Connection *sibling)
{
    const bool needs_new_list =
        sibling && sibling->stream && sibling->backend == connection->backend &&
        system_find_card(name_of(connection), !connection->request.output_count) == CARD_ELSEWHERE;
    if (needs_new_list) {
        connection_close(sibling);
    }
    restart(connection);
    if (needs_new_list) {
        restart(sibling);
    }
    connection->next_try_s = os_now_s() + TRY_EVERY_S;
}

// Looks are counted rather than seconds, since a pause of the whole machine is no loss. Nor is a
// long cycle, which is the score's doing.
static bool has_stalled(Connection *connection)
{
    const uint64_t count = atomic_load(&connection->cycle_count);
    const bool is_silent = count == connection->seen_cycle_count && count % 2 == 0;
    const double period_s = atomic_load(&connection->period_frames) / connection->request.rate_hz;
    connection->seen_cycle_count = count;
    connection->silent_look_count = is_silent ? connection->silent_look_count + 1 : 0;
    return connection->silent_look_count * CONNECTION_LOOK_EVERY_S >
           CONNECTION_PATIENCE_S + 2 * period_s;
}

void connection_keep(Connection *connection, Connection *sibling)
{
    if (!connection->stream) {
        if (os_now_s() >= connection->next_try_s) {
            try_again(connection, sibling);
        }
        return;
    }
    char problem[DEVICE_TEXT_BYTES] = "it gives no more cycles";
    Health health = connection->backend->check(connection->stream, problem);
    if (has_stalled(connection) && health == HEALTH_GOOD) {
        health = connection->backend->is_server ? HEALTH_UNPLUGGED : HEALTH_DEAD;
    }
    if (health != HEALTH_GOOD && !connection->is_lost) {
        tell(connection, false, "is lost: ", problem);
    } else if (health == HEALTH_GOOD && connection->is_lost && !connection->silent_look_count) {
        tell(connection, true, "is back", "");
    }
    if (health == HEALTH_DEAD) {
        connection->last_problem[0] = '\0';
        connection_close(connection);
    }
}
