#include "runtime/monitor/board.h"

#include "runtime/io/json.h"
#include "runtime/io/score_json.h"
#include "runtime/io/terminal.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    RING_BYTES = 1 << 20,
    ATOMS_PER_CONNECTION = 3,
    MAX_CONNECTIONS = MAX_ATOMS / ATOMS_PER_CONNECTION
};
static const double SEND_EVERY_S = 0.1;

typedef enum Sheet { SHEET_CONTROLS, SHEET_GRAPH } Sheet;

static void send_graph(Board *board, const AudioGraph *graph)
{
    const uint32_t count = audio_connections(graph, board->connections, MAX_CONNECTIONS);
    Input sheet = {.kind = INPUT_COMMAND, .number = SHEET_GRAPH, .atoms = board->atoms};
    for (uint32_t i = 0; i < count && i < MAX_CONNECTIONS; ++i) {
        const AudioConnection *const end = &board->connections[i];
        board->atoms[sheet.atom_count++] = (CollaAtom){COLLA_TEXT, .text = end->node};
        board->atoms[sheet.atom_count++] = (CollaAtom){COLLA_TEXT, .text = end->variable};
        board->atoms[sheet.atom_count++] = (CollaAtom){COLLA_INTEGER, .integer = end->is_output};
    }
    courier_send_input(&board->courier, &sheet);
}

void board_cycle(Board *board, const Stage *stage)
{
    if (stage->clock < board->next_sample) {
        return;
    }
    board->next_sample = stage->clock + (int64_t)(SEND_EVERY_S * board->rate_hz);
    const Colla *const engine = stage->edition->engine;
    const uint32_t count = score_wiring(engine->score)->control_count;
    Input sheet = {.kind = INPUT_COMMAND, .number = SHEET_CONTROLS, .atoms = board->atoms};
    for (; sheet.atom_count < count && sheet.atom_count < MAX_ATOMS; ++sheet.atom_count) {
        board->atoms[sheet.atom_count] =
            (CollaAtom){COLLA_REAL, .real = engine->control_values[sheet.atom_count]};
    }
    courier_send_input(&board->courier, &sheet);
    const uint32_t serial = audio_connections_serial(engine->graph);
    if (serial != board->sent_graph_serial || stage->edition->number != board->sent_edition) {
        board->sent_graph_serial = serial;
        board->sent_edition = stage->edition->number;
        send_graph(board, engine->graph);
    }
    courier_announce(&board->courier);
}

static void take_sheet(void *context, const Parcel *parcel)
{
    Board *const board = context;
    char *json = NULL;
    size_t length = 0;
    FILE *const stream = parcel->input ? open_memstream(&json, &length) : NULL;
    if (!stream) {
        return;
    }
    json_write_atoms(stream, parcel->input->atoms, parcel->input->atom_count);
    fclose(stream);
    const bool is_graph = parcel->input->number == SHEET_GRAPH;
    pthread_mutex_lock(&board->lock);
    char **const kept = is_graph ? &board->graph_json : &board->controls_json;
    free(*kept);
    *kept = json;
    board->graph_serial += is_graph;
    pthread_mutex_unlock(&board->lock);
}

bool board_open(Board *board, Arena *arena, const Edition *edition, double rate_hz)
{
    *board = (Board){.rate_hz = rate_hz,
                     .connections = ARENA_NEW(arena, AudioConnection, MAX_CONNECTIONS),
                     .atoms = ARENA_NEW(arena, CollaAtom, MAX_ATOMS),
                     .sent_edition = UINT32_MAX,
                     .graph_serial = 1,
                     .lock = PTHREAD_MUTEX_INITIALIZER};
    board_show_edition(board, edition);
    return courier_start(&board->courier, arena, RING_BYTES, true, take_sheet, board);
}

void board_close(Board *board)
{
    courier_stop(&board->courier);
    free(board->score_json);
    free(board->controls_json);
    free(board->graph_json);
}

void board_show_edition(void *context, const Edition *edition)
{
    Board *const board = context;
    char *json = NULL;
    size_t length = 0;
    FILE *const stream = open_memstream(&json, &length);
    if (stream) {
        score_json_write(stream, edition);
        fclose(stream);
        pthread_mutex_lock(&board->lock);
        free(board->score_json);
        board->score_json = json;
        board->edition = edition->number;
        pthread_mutex_unlock(&board->lock);
    }
}

void board_show_record(void *context, const CollaRecord *record)
{
    static const char *const kinds[] = {[COLLA_EVENT] = "event",
                                        [COLLA_MISSED] = "missed",
                                        [COLLA_MESSAGE] = "message",
                                        [COLLA_WARNING] = "warning",
                                        [COLLA_NOTICE] = "notice"};
    Board *const board = context;
    LogLine line = {(double)record->sample / board->rate_hz, kinds[record->kind], record->index,
                    ""};
    if (!line.kind) {
        return;
    }
    snprintf(line.text, sizeof line.text - 1, "%s%s%s%s", record->place,
             record->place[0] ? ": " : "", record->name, record->name[0] ? " " : "");
    const size_t length = strlen(line.text);
    terminal_words(record, line.text + length, sizeof line.text - length);
    pthread_mutex_lock(&board->lock);
    board->log[board->log_count++ % BOARD_LOG_LINES] = line;
    pthread_mutex_unlock(&board->lock);
}

void board_show_status(Board *board, const LiveStatus *status)
{
    pthread_mutex_lock(&board->lock);
    board->status = *status;
    pthread_mutex_unlock(&board->lock);
}

void board_write_score(Board *board, FILE *stream)
{
    pthread_mutex_lock(&board->lock);
    fputs(board->score_json ? board->score_json : "null", stream);
    pthread_mutex_unlock(&board->lock);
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
            engine->index, engine->next_index, status->dropout_count,
            engine->running ? "true" : "false", engine->listening ? "true" : "false",
            engine->muted ? "true" : "false");
    json_write_text(stream, status->label);
}

void board_write_state(Board *board, uint64_t log_serial, uint64_t graph_serial, FILE *stream)
{
    pthread_mutex_lock(&board->lock);
    fprintf(stream, "{\"edition\":%u,\"controls\":%s,\"graphSerial\":%u", board->edition,
            board->controls_json ? board->controls_json : "[]", board->graph_serial);
    write_status(&board->status, stream);
    if (graph_serial != board->graph_serial) {
        fprintf(stream, ",\"graph\":%s", board->graph_json ? board->graph_json : "[]");
    }
    fputs(",\"log\":[", stream);
    const uint64_t oldest =
        board->log_count > BOARD_LOG_LINES ? board->log_count - BOARD_LOG_LINES : 0;
    const uint64_t first = log_serial > oldest ? log_serial : oldest;
    for (uint64_t i = first; i < board->log_count; ++i) {
        const LogLine *const line = &board->log[i % BOARD_LOG_LINES];
        fprintf(stream, "%s{\"serial\":%" PRIu64 ",\"kind\":\"%s\",\"index\":%u,\"text\":",
                i > first ? "," : "", i + 1, line->kind, line->index);
        json_write_text(stream, line->text);
        json_write_member(stream, "time", line->time_s);
        fputc('}', stream);
    }
    fputs("]}", stream);
    pthread_mutex_unlock(&board->lock);
}
