#include "runtime/web/monitor.h"

#include "runtime/web/pages/pages.h"

#include <arpa/inet.h>
#include <cjson/cJSON.h>
#include <errno.h>
#include <math.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_COMMAND_BYTES = 4096,
    MAX_WORDS = 64,
    MAX_BROWSER_CONNECTIONS = 64,
    IDLE_TIMEOUT_S = 10
};

typedef struct Upload {
    size_t length; // goes on counting past the room
    char bytes[MAX_COMMAND_BYTES];
} Upload;

static enum MHD_Result reply(struct MHD_Connection *connection, unsigned int status,
                             const char *type, const char *text)
{
    struct MHD_Response *const response =
        MHD_create_response_from_buffer(strlen(text), (void *)text, MHD_RESPMEM_MUST_COPY);
    if (!response) {
        return MHD_NO;
    }
    MHD_add_response_header(response, "Content-Type", type);
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(response, "Content-Security-Policy",
                            "default-src 'self'; img-src data:; frame-ancestors 'none'");
    const enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result refuse(struct MHD_Connection *connection, unsigned int status,
                              const char *why)
{
    return reply(connection, status, "text/plain; charset=utf-8", why);
}

// Any site that the browser has open can send requests to this port, and by its own DNS even pass
// for it; but it cannot forge these two headers.
static bool comes_from_own_page(const Monitor *monitor, struct MHD_Connection *connection)
{
    static const char *const names[] = {"127.0.0.1", "localhost"};
    const char *const host = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Host");
    const char *const origin = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Origin");
    for (size_t i = 0; host && i < sizeof names / sizeof *names; ++i) {
        char own[64];
        snprintf(own, sizeof own, monitor->port == 80 ? "http://%s" : "http://%s:%u", names[i],
                 monitor->port);
        if (strcasecmp(host, own + strlen("http://")) == 0) {
            return !origin || strcasecmp(origin, own) == 0;
        }
    }
    return false;
}

static bool read_atom(const cJSON *word, CollaAtom *atom)
{
    if (cJSON_IsString(word)) {
        *atom = (CollaAtom){COLLA_TEXT, .text = word->valuestring};
        return true;
    }
    if (word->valuedouble == word->valueint) {
        *atom = (CollaAtom){COLLA_INTEGER, .integer = word->valueint};
    } else {
        *atom = (CollaAtom){COLLA_REAL, .real = word->valuedouble};
    }
    return cJSON_IsNumber(word) && isfinite(word->valuedouble);
}

// The command is a JSON array: its name, then its arguments.
static bool post_words(const Monitor *monitor, const cJSON *words)
{
    if (!cJSON_IsArray(words) || !cJSON_IsString(words->child) ||
        cJSON_GetArraySize(words) > MAX_WORDS) {
        return false;
    }
    CollaAtom atoms[MAX_WORDS];
    Input input = input_from_command(words->child->valuestring, atoms, 0);
    for (const cJSON *word = words->child->next; word; word = word->next) {
        if (!read_atom(word, &atoms[input.atom_count++])) {
            return false;
        }
    }
    input_queue_post(monitor->queue, LANE_MONITOR, &input);
    return true;
}

static bool post_command(const Monitor *monitor, const Upload *upload)
{
    if (upload->length > MAX_COMMAND_BYTES) {
        return false;
    }
    cJSON *const words = cJSON_ParseWithLength(upload->bytes, upload->length);
    const bool valid = words && post_words(monitor, words);
    cJSON_Delete(words);
    return valid;
}

static uint64_t query_number(struct MHD_Connection *connection, const char *key)
{
    const char *const text = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, key);
    return text ? strtoull(text, NULL, 10) : 0;
}

static enum MHD_Result serve_state(Monitor *monitor, struct MHD_Connection *connection, bool score)
{
    char *json = NULL;
    size_t length = 0;
    FILE *const stream = open_memstream(&json, &length);
    if (!stream) {
        return MHD_NO;
    }
    if (score) {
        monitor_state_write_score(&monitor->state, stream);
    } else {
        monitor_state_write(&monitor->state, query_number(connection, "log"),
                            query_number(connection, "graph"), stream);
    }
    fclose(stream);
    const enum MHD_Result result = reply(connection, MHD_HTTP_OK, "application/json", json);
    free(json);
    return result;
}

static enum MHD_Result serve_get(Monitor *monitor, struct MHD_Connection *connection,
                                 const char *path)
{
    static const struct {
        const char *path, *type;
        const unsigned char *text;
    } files[] = {{"/", "text/html; charset=utf-8", PAGE_MONITOR_HTML},
                 {"/style.css", "text/css", PAGE_STYLE_CSS},
                 {"/shared.js", "text/javascript", PAGE_SHARED_JS},
                 {"/monitor_roll.js", "text/javascript", PAGE_MONITOR_ROLL_JS},
                 {"/monitor_graph.js", "text/javascript", PAGE_MONITOR_GRAPH_JS},
                 {"/monitor.js", "text/javascript", PAGE_MONITOR_JS}};
    for (size_t i = 0; i < sizeof files / sizeof *files; ++i) {
        if (strcmp(path, files[i].path) == 0) {
            return reply(connection, MHD_HTTP_OK, files[i].type, (const char *)files[i].text);
        }
    }
    if (strcmp(path, "/state") == 0 || strcmp(path, "/score") == 0) {
        return serve_state(monitor, connection, strcmp(path, "/score") == 0);
    }
    return refuse(connection, MHD_HTTP_NOT_FOUND, "There is no such page.\n");
}

// Called first with the headers, then with each part of the body, and last with none.
static enum MHD_Result serve(void *context, struct MHD_Connection *connection, const char *path,
                             const char *method, const char *version, const char *part,
                             size_t *part_bytes, void **request)
{
    (void)version;
    Monitor *const monitor = context;
    Upload *const upload = *request;
    if (!comes_from_own_page(monitor, connection)) {
        return refuse(connection, MHD_HTTP_FORBIDDEN, "The monitor answers only its own page.\n");
    }
    if (!upload) {
        *request = calloc(1, sizeof *upload);
        return *request ? MHD_YES : MHD_NO;
    }
    if (*part_bytes) {
        if (upload->length + *part_bytes <= MAX_COMMAND_BYTES) {
            memcpy(upload->bytes + upload->length, part, *part_bytes);
        }
        upload->length += *part_bytes;
        *part_bytes = 0;
        return MHD_YES;
    }
    if (strcmp(method, strcmp(path, "/command") == 0 ? "POST" : "GET") != 0) {
        return refuse(connection, MHD_HTTP_METHOD_NOT_ALLOWED,
                      "Commands use POST, and the rest GET.\n");
    }
    if (strcmp(method, "GET") == 0) {
        return serve_get(monitor, connection, path);
    }
    return post_command(monitor, upload) ? reply(connection, MHD_HTTP_ACCEPTED, "text/plain", "")
                                         : refuse(connection, MHD_HTTP_BAD_REQUEST,
                                                  "A command is a JSON array of up to 4096 bytes, "
                                                  "such as [\"gotolabel\", \"A\"].\n");
}

static void end_request(void *context, struct MHD_Connection *connection, void **request,
                        enum MHD_RequestTerminationCode why)
{
    (void)context, (void)connection, (void)why;
    free(*request);
    *request = NULL;
}

Monitor *monitor_start(Arena *arena, uint16_t port, const LoadedScore *score, InputQueue *queue,
                       Diagnostics *diagnostics)
{
    Monitor *const monitor = ARENA_NEW(arena, Monitor, 1);
    monitor->queue = queue;
    monitor->port = port;
    const struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    monitor_state_open(&monitor->state, arena, score, queue->rate_hz);
    monitor->daemon = MHD_start_daemon(
        MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, port, NULL, NULL, serve, monitor,
        MHD_OPTION_SOCK_ADDR, &address, MHD_OPTION_NOTIFY_COMPLETED, end_request, NULL,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned int)MAX_BROWSER_CONNECTIONS,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned int)IDLE_TIMEOUT_S, MHD_OPTION_END);
    if (!monitor->daemon) {
        diagnostics_error(diagnostics, (Place){0}, "--monitor: cannot listen on port %u: %s", port,
                          strerror(errno));
        monitor_state_close(&monitor->state);
        return NULL;
    }
    return monitor;
}

void monitor_stop(Monitor *monitor)
{
    if (monitor) {
        MHD_stop_daemon(monitor->daemon);
        monitor_state_close(&monitor->state);
    }
}
