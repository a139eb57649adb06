#include "runtime/cli/pack/page.h"

#include "audio/video.h"
#include "base/hash.h"
#include "base/path.h"
#include "runtime/files/checksum.h"
#include "runtime/files/xml_text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_COLUMNS = 4 };

static const char HEAD[] =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src "
    "'unsafe-inline'\">\n"
    "<style>body { font: 16px/1.4 sans-serif; max-width: 50em; margin: 2em auto; padding: 0 1em }\n"
    "h2 { margin: 1.4em 0 .3em } table { border-collapse: collapse; width: 100% }\n"
    "th, td { text-align: left; padding: .2em 1em .2em 0; border-bottom: 1px solid #ccc "
    "}</style>\n";

typedef struct Page {
    FILE *out;
    Arena arena;
    const LoadedScore *score;
    const char *const *columns; // of the table in hand, ending with NULL
    uint32_t row_count;
} Page;

static void begin_table(Page *page, const char *heading, const char *const *columns)
{
    fprintf(page->out, "<h2>%s</h2>\n", heading);
    page->columns = columns;
    page->row_count = 0;
}

static void add_row(Page *page, const char *mark, const char *const cells[MAX_COLUMNS])
{
    if (!page->row_count++) {
        fputs("<table>\n<tr>", page->out);
        for (const char *const *column = page->columns; *column; ++column) {
            fprintf(page->out, "<th>%s</th>", *column);
        }
        fputs("</tr>\n", page->out);
    }
    fprintf(page->out, "<tr%s>", mark);
    for (size_t i = 0; i < MAX_COLUMNS && cells[i]; ++i) {
        fputs("<td>", page->out);
        xml_write_text(page->out, cells[i]);
        fputs("</td>", page->out);
    }
    fputs("</tr>\n", page->out);
}

#define ROW(page, ...) add_row((page), "", (const char *const[MAX_COLUMNS]){__VA_ARGS__})

static void end_table(const Page *page)
{
    fputs(page->row_count ? "</table>\n" : "<p>None.</p>\n", page->out);
}

static bool is_of_kind(const NodeDefinition *node, const char *kind)
{
    return !node->faust && strcmp(node->kind, kind) == 0;
}

static const char *list_arguments(Page *page, const NodeDefinition *node)
{
    const char *list = "";
    for (uint32_t i = 0; i < node->argument_count; ++i) {
        const NodeArgument *const argument = &node->arguments[i];
        for (uint32_t j = 0; j < argument->number_count; ++j) {
            list = arena_format(&page->arena, "%s%s%g", list, list[0] ? ", " : "",
                                argument->numbers[j]);
        }
    }
    return list[0] ? list : "0";
}

static void write_channels(Page *page, const char *kind, uint32_t count)
{
    static const char *const columns[] = {"Channels, from 0", "For", NULL};
    const Wiring *const wiring = page->score->wiring;
    const bool is_input = strcmp(kind, "input") == 0;
    const bool follows = is_input && page->score->event_count;
    begin_table(page,
                arena_format(&page->arena, "Audio %ss: %u", kind, follows && !count ? 1 : count),
                columns);
    if (follows) {
        ROW(page, "0, or --input-channel", "the follower's microphone; or MIDI, with --midi-in");
    }
    for (const NodeDefinition *node = wiring->nodes;
         node && node < wiring->nodes + wiring->node_count; ++node) {
        if (is_of_kind(node, kind)) {
            ROW(page, list_arguments(page, node), node->name);
        }
    }
    end_table(page);
}

static void write_plugins(Page *page)
{
    static const char *const columns[] = {"Needs", "For", NULL};
    const Wiring *const wiring = page->score->wiring;
    begin_table(page, "Plug-ins to install", columns);
    for (const NodeDefinition *node = wiring->nodes;
         node && node < wiring->nodes + wiring->node_count; ++node) {
        if (node->faust || is_of_kind(node, "faust")) {
            ROW(page, "Faust, with its standard libraries", node->name);
        }
        for (uint32_t i = 0; is_of_kind(node, "lv2") && i < node->argument_count; ++i) {
            if (node->arguments[i].text) {
                ROW(page, arena_format(&page->arena, "LV2: %s", node->arguments[i].text),
                    node->name);
            }
        }
    }
    end_table(page);
}

static void write_other_inputs(Page *page, const Engine *engine)
{
    static const char *const columns[] = {"Needs", "For", NULL};
    begin_table(page, "Cameras and MIDI controllers", columns);
    uint32_t count = 0;
    const VideoCamera *const cameras = audio_cameras(engine_graph(engine), &page->arena, &count);
    for (uint32_t i = 0; i < count; ++i) {
        if (!cameras[i].path) {
            ROW(page, arena_format(&page->arena, "camera %d", cameras[i].device), cameras[i].name);
        }
    }
    for (uint32_t i = 0; i <= INT8_MAX; ++i) {
        const char *const name = arena_format(&page->arena, "$CC%u", i);
        if (score_has_global(page->score->parsed, name)) {
            ROW(page, arena_format(&page->arena, "MIDI controller %u, with --midi-in", i), name);
        }
    }
    end_table(page);
}

static void write_port(Page *page, const ScorePort *port)
{
    if (port->kind == PORT_OSC_IN) {
        ROW(page, port->address[0] ? port->address : "any", port->port, port->name);
    } else if (port->kind == PORT_OSC_OUT) {
        ROW(page, port->address[0] ? port->address : "given with each message",
            port->host[0] ? port->host : "localhost", port->port, port->name);
    } else if (strcmp(port->name, "print") != 0) {
        const bool has_name = !strchr("/($", port->name[0]);
        ROW(page, port->name, arena_format(&page->arena, "%s%s", has_name ? "/" : "", port->name));
    }
}

static void write_ports(Page *page)
{
    static const char *const headings[] = {[PORT_OSC_IN] = "OSC that it receives",
                                           [PORT_OSC_OUT] = "OSC that it sends",
                                           [PORT_MESSAGE] =
                                               "Other messages, for --osc-out or --midi-out"};
    static const char *const columns[][MAX_COLUMNS + 1] = {
        [PORT_OSC_IN] = {"Address", "UDP port", "In the score"},
        [PORT_OSC_OUT] = {"Address", "Host", "UDP port", "In the score"},
        [PORT_MESSAGE] = {"Receiver", "As OSC"}};
    uint32_t count = 0;
    const ScorePort *const ports = score_ports(page->score->parsed, &page->arena, &count);
    for (ScorePortKind kind = PORT_OSC_IN; kind <= PORT_MESSAGE; ++kind) {
        begin_table(page, headings[kind], columns[kind]);
        for (uint32_t i = 0; i < count; ++i) {
            if (ports[i].kind == kind) {
                write_port(page, &ports[i]);
            }
        }
        end_table(page);
    }
}

static void write_files(Page *page, const Contents *contents)
{
    static const char *const columns[] = {"File", "Bytes", NULL};
    begin_table(page, "Files", columns);
    for (const PackedFile *file = contents->files; file < contents->files + contents->count;
         ++file) {
        if (!file->is_folder) {
            add_row(page, page_mark(&page->arena, file->place, &file->checksum),
                    (const char *const[MAX_COLUMNS]){
                        file->place, arena_format(&page->arena, "%" PRId64, file->size_bytes)});
        }
    }
    end_table(page);
}

static void write_page(FILE *out, const Contents *contents, const Engine *engine)
{
    Page page = {.out = out, .score = engine_score(engine)};
    const char *const name = contents->files[0].place;
    const uint64_t length_s = (uint64_t)(loaded_score_length_s(page.score) + 0.5);
    fprintf(out, "%s<title>", HEAD);
    xml_write_text(out, name);
    fputs("</title>\n<h1>", out);
    xml_write_text(out, name);
    fprintf(out,
            "</h1>\n<p>%u event%s, %" PRIu64 ":%02" PRIu64
            " as written. Packed by Colla " COLLA_VERSION
            ". Open it with <code>colla check</code> at the venue, and play it with <code>colla "
            "perform</code>.</p>\n",
            page.score->event_count, page.score->event_count == 1 ? "" : "s", length_s / 60,
            length_s % 60);
    write_channels(&page, "input", engine_input_count(engine));
    write_channels(&page, "output", engine_output_count(engine));
    write_plugins(&page);
    write_other_inputs(&page, engine);
    write_ports(&page);
    write_files(&page, contents);
    fputs(SEAL_BLANK, out);
    arena_free(&page.arena);
}

const char *page_make(Contents *contents, const Engine *engine)
{
    char *text = NULL;
    size_t length = 0;
    FILE *const stream = open_memstream(&text, &length);
    if (!stream) {
        return NULL;
    }
    write_page(stream, contents, engine);
    const bool is_whole = fclose(stream) == 0;
    arena_on_free(&contents->arena, free, text);
    if (is_whole) {
        checksum_seal_text(text);
    }
    return is_whole ? text : NULL;
}

const char *page_mark(Arena *arena, const char *place, const uint64_t *checksum)
{
    const char *const composed = path_compose(arena, place);
    const char *const mark = arena_format(arena, " data-packed=\"%016" PRIx64 "-",
                                          hash_add(HASH_START, composed, strlen(composed)));
    return checksum ? arena_format(arena, "%s%016" PRIx64 "\"", mark, *checksum) : mark;
}
