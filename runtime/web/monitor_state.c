#include "runtime/web/monitor_state.h"

#include "runtime/files/json.h"
#include "runtime/files/trace.h"
#include "runtime/realtime/packing.h"
#include "runtime/web/score_json.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    RING_BYTES = 1 << 20,
    ATOMS_PER_CONNECTION = 3,
    MAX_CONNECTIONS = MAX_ATOMS / ATOMS_PER_CONNECTION
};
static const double SEND_EVERY_S = 0.1;

typedef enum SnapshotKind {
    SNAPSHOT_CONTROLS, // the value of each
    SNAPSHOT_GRAPH     // for each connection its node, its variable, and whether it is an output
} SnapshotKind;

typedef struct Snapshot {
    SnapshotKind kind;
    uint8_t packed_atoms[];
} Snapshot;

// Of the first `atom_count` of the state's atoms. False if the ring is full.
static bool send_snapshot(MonitorState *state, SnapshotKind kind, uint32_t atom_count)
{
    Snapshot *const snapshot = ring_reserve(
        &state->snapshots, sizeof *snapshot + atoms_pack(state->atoms, atom_count, NULL));
    if (snapshot) {
        snapshot->kind = kind;
        atoms_pack(state->atoms, atom_count, snapshot->packed_atoms);
        ring_commit(&state->snapshots);
    }
    return snapshot != NULL;
}

static void send_controls(MonitorState *state, const Engine *engine)
{
    const double *const values = engine_control_values(engine);
    const uint32_t control_count = engine_score(engine)->wiring->control_count;
    uint32_t count = 0;
    for (; count < control_count && count < MAX_ATOMS; ++count) {
        state->atoms[count] = (CollaAtom){COLLA_REAL, .real = values[count]};
    }
    send_snapshot(state, SNAPSHOT_CONTROLS, count);
}

static bool send_graph(MonitorState *state, const AudioGraph *graph)
{
    const uint32_t connection_count = audio_connections(graph, state->connections, MAX_CONNECTIONS);
    uint32_t count = 0;
    for (uint32_t i = 0; i < connection_count && i < MAX_CONNECTIONS; ++i) {
        const AudioConnection *const end = &state->connections[i];
        state->atoms[count++] = (CollaAtom){COLLA_TEXT, .text = end->node};
        state->atoms[count++] = (CollaAtom){COLLA_TEXT, .text = end->variable};
        state->atoms[count++] = (CollaAtom){COLLA_INTEGER, .integer = end->is_output};
    }
    return send_snapshot(state, SNAPSHOT_GRAPH, count);
}

void monitor_state_cycle(MonitorState *state, const Processor *processor)
{
    if (processor->clock < state->next_sample) {
        return;
    }
    state->next_sample = processor->clock + (int64_t)(SEND_EVERY_S * state->rate_hz);
    const Engine *const engine = processor->engine;
    send_controls(state, engine);
    const uint32_t serial = audio_connections_serial(engine_graph(engine));
    const bool rewired =
        serial != state->sent_graph_serial || processor->fade_start != state->sent_fade_start;
    if (rewired && send_graph(state, engine_graph(engine))) {
        state->sent_graph_serial = serial;
        state->sent_fade_start = processor->fade_start;
    }
}

static void take_snapshot(MonitorState *state, const Snapshot *snapshot, size_t size_bytes)
{
    uint32_t count = 0;
    atoms_unpack(snapshot->packed_atoms, size_bytes - sizeof *snapshot, &count,
                 state->unpacked_atoms);
    char *json = NULL;
    size_t length = 0;
    FILE *const stream = open_memstream(&json, &length);
    if (!stream) {
        return;
    }
    json_write_atoms(stream, state->unpacked_atoms, count);
    fclose(stream);
    const bool is_graph = snapshot->kind == SNAPSHOT_GRAPH;
    pthread_mutex_lock(&state->lock);
    char **const kept = is_graph ? &state->graph_json : &state->controls_json;
    free(*kept);
    *kept = json;
    state->graph_serial += is_graph;
    pthread_mutex_unlock(&state->lock);
}

void monitor_state_update(MonitorState *state, const LiveStatus *status)
{
    size_t size_bytes = 0;
    for (const Snapshot *snapshot; (snapshot = ring_peek(&state->snapshots, &size_bytes));) {
        take_snapshot(state, snapshot, size_bytes);
        ring_release(&state->snapshots);
    }
    pthread_mutex_lock(&state->lock);
    state->status = *status;
    pthread_mutex_unlock(&state->lock);
}

void monitor_state_open(MonitorState *state, Arena *arena, const LoadedScore *score, double rate_hz)
{
    *state = (MonitorState){.rate_hz = rate_hz,
                            .unpacked_atoms = ARENA_NEW(arena, CollaAtom, MAX_ATOMS),
                            .connections = ARENA_NEW(arena, AudioConnection, MAX_CONNECTIONS),
                            .atoms = ARENA_NEW(arena, CollaAtom, MAX_ATOMS),
                            .sent_fade_start = -1,
                            .graph_serial = 1,
                            .lock = PTHREAD_MUTEX_INITIALIZER};
    ring_init(&state->snapshots, arena, RING_BYTES);
    monitor_state_show_score(state, score);
}

void monitor_state_close(MonitorState *state)
{
    free(state->score_json);
    free(state->controls_json);
    free(state->graph_json);
}

void monitor_state_show_score(MonitorState *state, const LoadedScore *score)
{
    char *json = NULL;
    size_t length = 0;
    FILE *const stream = open_memstream(&json, &length);
    if (stream) {
        score_json_write(stream, score);
        fclose(stream);
        pthread_mutex_lock(&state->lock);
        free(state->score_json);
        state->score_json = json;
        state->score_number = score->number;
        pthread_mutex_unlock(&state->lock);
    }
}

void monitor_state_show_record(void *context, const CollaRecord *record)
{
    static const char *const kinds[] = {[COLLA_EVENT] = "event",
                                        [COLLA_MISSED] = "missed",
                                        [COLLA_MESSAGE] = "message",
                                        [COLLA_WARNING] = "warning",
                                        [COLLA_NOTICE] = "notice"};
    MonitorState *const state = context;
    LogLine line = {(double)record->sample / state->rate_hz, kinds[record->kind], record->index,
                    ""};
    if (!line.kind) {
        return;
    }
    const char *const after_place = record->place[0] ? ": " : "";
    const char *const after_name = record->name[0] ? " " : "";
    snprintf(line.text, sizeof line.text - 1, "%s%s%s%s", record->place, after_place, record->name,
             after_name);
    const size_t length = strlen(line.text);
    trace_words(record, line.text + length, sizeof line.text - length);
    pthread_mutex_lock(&state->lock);
    state->log[state->log_count++ % MONITOR_LOG_LINES] = line;
    pthread_mutex_unlock(&state->lock);
}

void monitor_state_write_score(MonitorState *state, FILE *stream)
{
    pthread_mutex_lock(&state->lock);
    fputs(state->score_json ? state->score_json : "null", stream);
    pthread_mutex_unlock(&state->lock);
}

static void write_status(const LiveStatus *status, FILE *stream)
{
    const CollaStatus *const engine = &status->engine;
    json_write_member(stream, "time", status->time_s);
    json_write_member(stream, "beat", engine->beat);
    json_write_member(stream, "bpm", engine->bpm);
    json_write_member(stream, "confidence", engine->confidence);
    json_write_member(stream, "input", engine->input_level);
    json_write_member(stream, "output", status->output_peak);
    json_write_member(stream, "load", status->load);
    fprintf(stream,
            ",\"index\":%u,\"next\":%u,\"dropouts\":%" PRIu64
            ",\"running\":%s,\"listening\":%s,\"muted\":%s,\"label\":",
            engine->index, engine->next_index, status->dropout_count, json_boolean(engine->running),
            json_boolean(engine->listening), json_boolean(engine->muted));
    json_write_text(stream, status->label);
    fputs(",\"bar\":", stream);
    json_write_text(stream, status->bar.text);
}

void monitor_state_write(MonitorState *state, uint64_t log_serial, uint64_t graph_serial,
                         FILE *stream)
{
    pthread_mutex_lock(&state->lock);
    fprintf(stream, "{\"edition\":%u,\"controls\":%s,\"graphSerial\":%u", state->score_number,
            state->controls_json ? state->controls_json : "[]", state->graph_serial);
    write_status(&state->status, stream);
    if (graph_serial != state->graph_serial) {
        fprintf(stream, ",\"graph\":%s", state->graph_json ? state->graph_json : "[]");
    }
    fputs(",\"log\":[", stream);
    const uint64_t oldest =
        state->log_count > MONITOR_LOG_LINES ? state->log_count - MONITOR_LOG_LINES : 0;
    const uint64_t first = log_serial > oldest ? log_serial : oldest;
    for (uint64_t i = first; i < state->log_count; ++i) {
        const LogLine *const line = &state->log[i % MONITOR_LOG_LINES];
        fprintf(stream, "%s{\"serial\":%" PRIu64 ",\"kind\":\"%s\",\"index\":%u,\"text\":",
                i > first ? "," : "", i + 1, line->kind, line->index);
        json_write_text(stream, line->text);
        json_write_member(stream, "time", line->time_s);
        fputc('}', stream);
    }
    fputs("]}", stream);
    pthread_mutex_unlock(&state->lock);
}
