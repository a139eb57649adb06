// The text and the drawing that `colla graph` prints.
#include "audio/graph/graph.h"
#include "audio/graph/instance.h"
#include "audio/graph/routing.h"
#include "audio/inspect.h"

enum { MAX_PATHS_TO_A_SINK = 32, MAX_NAMES_IN_A_PATH = 12, MAX_SEARCH_STEPS = 1000000 };

typedef struct TypeName {
    char text[160];
} TypeName;

static TypeName stream_type(const Node *node, Element element, const StreamClock *clock)
{
    TypeName name;
    const double rate_hz = element.kind == ELEMENT_IMAGE ? node->frame_rate_hz : clock->rate_hz;
    if (rate_hz == 0) {
        snprintf(name.text, sizeof name.text, "periodic(the camera's period, image)");
    } else if (element.kind != ELEMENT_NUMBER) {
        snprintf(name.text, sizeof name.text, "periodic(%.6g ms, %s)", 1000 / rate_hz,
                 element_name(element).text);
    } else {
        const uint32_t block = design_is_plain(&node->design) ? node->design.block_frames : 0;
        const char *const manner = block ? "buffered" : "elastic";
        snprintf(name.text, sizeof name.text, "%s(%.9g Hz, %u, number)", manner, rate_hz,
                 block ? block : clock->most_frames);
    }
    return name;
}

static const Unit *unit_of(const Node *node)
{
    return &node->instances[node->level]->unit;
}

static TypeName output_type(const Node *node, uint32_t port)
{
    return port < node->design.signal_output_count
               ? stream_type(node, node->design.out_element, unit_of(node)->out_clock)
               : (TypeName){"aperiodic(number)"};
}

static TypeName input_type(const AudioGraph *graph, const Node *node, uint32_t port)
{
    const Wire *const wire = node->binding->inputs[port];
    const bool is_signal = node->design.inputs[port].kind == PORT_SIGNAL;
    const SignalWriter writer = routing_writer(graph, wire);
    if (writer.binding && node->design.in_element.kind == ELEMENT_IMAGE) {
        return output_type(writer.binding->node, writer.port);
    }
    if (!is_signal && wire->kind != WIRE_SIGNAL) {
        return (TypeName){"aperiodic(number)"};
    }
    return stream_type(node, is_signal ? node->design.in_element : (Element){0},
                       unit_of(node)->clock);
}

// Orders the wired nodes in the graph's walk, and returns how many of them run; those come
// first.
static uint32_t order_nodes(AudioGraph *graph)
{
    uint32_t running = 0;
    routing_start_walk(graph);
    for (uint32_t pass = 0; pass < 2; ++pass) {
        running = graph_walk(graph)->count;
        for (uint32_t i = 0; i < graph_node_count(graph); ++i) {
            if (pass == 1 || routing_is_root(graph, &graph_nodes(graph)[i])) {
                routing_walk(graph, &graph_nodes(graph)[i], true);
            }
        }
    }
    return running;
}

static void print_time(const AudioGraph *graph, double time_s, FILE *out)
{
    fprintf(out, "%.7g samples (%.3f ms)", round(time_s * graph_rate_hz(graph) * 100) / 100,
            1000 * time_s);
}

static void describe_node(const AudioGraph *graph, const Node *node, bool runs, FILE *out)
{
    const Design *const design = &node->design;
    fprintf(out, "%s: %s", node_name(node), design->definition->kind);
    if (node->oversampling > 1 || node->level > 0) {
        fprintf(out, ", %ssampled by %u", node->level ? "under" : "over",
                node->oversampling << node->level);
    }
    if (unit_of(node)->latency_s > 0) {
        fputs(", latency ", out);
        print_time(graph, unit_of(node)->latency_s, out);
    }
    fputs(runs ? "\n" : " (idle: it leads to no output)\n", out);
    for (uint32_t port = 0; port < node->binding->input_count; ++port) {
        const Wire *const wire = node->binding->inputs[port];
        if (wire) {
            char number[32];
            snprintf(number, sizeof number, "%.9g", wire->number);
            fprintf(out, "    %-10s <- %-12s %s\n", design->inputs[port].name,
                    wire->kind == WIRE_NUMBER ? number : wire_name(graph, wire),
                    input_type(graph, node, port).text);
        }
    }
    for (uint32_t port = 0; port < design->output_count; ++port) {
        if (routing_owns(graph, node->binding, port)) {
            fprintf(out, "    %-10s -> %-12s %s\n", design->outputs[port].name,
                    wire_name(graph, node->binding->outputs[port]), output_type(node, port).text);
        }
    }
}

static Node *writer_of(const AudioGraph *graph, const Node *node, uint32_t port)
{
    const SignalWriter writer = routing_writer(graph, node->binding->inputs[port]);
    return writer.binding ? writer.binding->node : NULL;
}

static bool is_source(const AudioGraph *graph, const Node *node)
{
    for (uint32_t port = 0; port < node->binding->input_count; ++port) {
        if (writer_of(graph, node, port)) {
            return false;
        }
    }
    return true;
}

// The walk's path runs from the sink back to the source.
static void describe_path(const AudioGraph *graph, const RoutingWalk *walk, FILE *out)
{
    const uint32_t count = walk->path_count;
    double latency_s = walk->path[0]->lag_frames / graph_rate_hz(graph);
    fputs("    ", out);
    for (uint32_t i = count; i-- > 0;) {
        const uint32_t from_end = fewer(i, count - 1 - i);
        latency_s += unit_of(walk->path[i])->latency_s;
        if (count <= MAX_NAMES_IN_A_PATH + 1 || from_end < MAX_NAMES_IN_A_PATH / 2) {
            fprintf(out, "%s%s", node_name(walk->path[i]), i ? " -> " : ": ");
        } else if (i == MAX_NAMES_IN_A_PATH / 2) {
            fprintf(out, "(%u more) -> ", count - MAX_NAMES_IN_A_PATH);
        }
    }
    print_time(graph, latency_s, out);
    fputc('\n', out);
}

static void step_back(RoutingWalk *walk, Node *node)
{
    node->on_path = true;
    node->next_port = 0;
    walk->path[walk->path_count++] = node;
}

// A stereo pair is one path.
static bool repeats_writer(const AudioGraph *graph, const Node *node, uint32_t port)
{
    return port > 0 && writer_of(graph, node, port - 1) == writer_of(graph, node, port);
}

// The paths can be exponentially many, so the search is bounded.
static void describe_paths(AudioGraph *graph, Node *sink, FILE *out)
{
    uint32_t found = 0;
    uint32_t steps = 0;
    bool is_cut_short = false;
    RoutingWalk *const walk = graph_walk(graph);
    step_back(walk, sink);
    while (walk->path_count > 0) {
        Node *const node = walk->path[walk->path_count - 1];
        const uint32_t port = node->next_port++;
        if (port == 0 && is_source(graph, node) && found++ < MAX_PATHS_TO_A_SINK) {
            describe_path(graph, walk, out);
        }
        is_cut_short |= found > MAX_PATHS_TO_A_SINK || ++steps > MAX_SEARCH_STEPS;
        if (port >= node->binding->input_count || is_cut_short) {
            node->on_path = false;
            --walk->path_count;
            continue;
        }
        Node *const writer = writer_of(graph, node, port);
        if (writer && !writer->on_path && !repeats_writer(graph, node, port)) {
            step_back(walk, writer);
        }
    }
    if (is_cut_short) {
        fprintf(out, "    and more to %s, the slowest of all taking ", node_name(sink));
        print_time(graph, sink->slowest_path_s + sink->lag_frames / graph_rate_hz(graph), out);
        fputc('\n', out);
    }
}

static void find_slowest_paths(const AudioGraph *graph, const RoutingWalk *walk)
{
    for (uint32_t i = 0; i < walk->count; ++i) {
        walk->nodes[i]->slowest_path_s = 0;
    }
    for (uint32_t i = 0; i < walk->count; ++i) {
        Node *const node = walk->nodes[i];
        double before_s = 0;
        for (uint32_t port = 0; port < node->binding->input_count; ++port) {
            const Node *const writer = writer_of(graph, node, port);
            before_s = fmax(before_s, writer ? writer->slowest_path_s : 0);
        }
        node->slowest_path_s = before_s + unit_of(node)->latency_s;
    }
}

void audio_describe(AudioGraph *graph, FILE *out)
{
    const uint32_t running = order_nodes(graph);
    const RoutingWalk *const walk = graph_walk(graph);
    fprintf(out, "%u of %u nodes run; the engine's rate is %.9g Hz\n\n", running,
            graph_node_count(graph), graph_rate_hz(graph));
    for (uint32_t i = 0; i < walk->count; ++i) {
        describe_node(graph, walk->nodes[i], i < running, out);
    }
    find_slowest_paths(graph, walk);
    fputs(running ? "\nLatency of each path\n" : "", out);
    for (uint32_t i = 0; i < running; ++i) {
        if (routing_is_root(graph, walk->nodes[i])) {
            describe_paths(graph, walk->nodes[i], out);
        }
    }
}

// Graphviz reads entities and backslashes even inside quotes.
static void print_label(const char *first_line, const char *second_line, FILE *out)
{
    fputs("label=\"", out);
    for (const char *line = first_line; line; line = line == first_line ? second_line : NULL) {
        fputs(line == first_line ? "" : "\\n", out);
        for (const char *letter = line; *letter; ++letter) {
            if (*letter == '&') {
                fputs("&amp;", out);
            } else {
                fputs(*letter == '"' || *letter == '\\' ? "\\" : "", out);
                fputc((unsigned char)*letter < ' ' ? ' ' : *letter, out);
            }
        }
    }
    fputs("\"];\n", out);
}

static void draw_variable(const AudioGraph *graph, const Wire *wire, uint32_t node, bool is_output,
                          FILE *out)
{
    const char letter = wire->kind == WIRE_SIGNAL ? 's' : 'c';
    fprintf(out, "    %c%u [shape=plaintext, ", letter, wire->index);
    print_label(wire_name(graph, wire), NULL, out);
    if (is_output) {
        fprintf(out, "    n%u -> %c%u [style=dashed, ", node, letter, wire->index);
    } else {
        fprintf(out, "    %c%u -> n%u [style=dashed, ", letter, wire->index, node);
    }
}

static void draw_node(const AudioGraph *graph, const Node *node, bool runs, FILE *out)
{
    const uint32_t index = node_index(graph, node);
    char detail[128];
    snprintf(detail, sizeof detail, unit_of(node)->latency_s > 0 ? "%.80s, %.3f ms" : "%.80s",
             node->design.definition->kind, 1000 * unit_of(node)->latency_s);
    fprintf(out, "    n%u [%s", index, runs ? "" : "color=gray, fontcolor=gray, ");
    print_label(node_name(node), detail, out);
    for (uint32_t port = 0; port < node->binding->input_count; ++port) {
        const Wire *const wire = node->binding->inputs[port];
        const SignalWriter writer = routing_writer(graph, wire);
        if (writer.binding) {
            fprintf(out, "    n%u -> n%u [", node_index(graph, writer.binding->node), index);
            print_label(wire_name(graph, wire), output_type(writer.binding->node, writer.port).text,
                        out);
        } else if (wire && wire->kind != WIRE_NUMBER) {
            draw_variable(graph, wire, index, false, out);
            print_label(node->design.inputs[port].name, NULL, out);
        }
    }
    for (uint32_t port = 0; port < node->design.output_count; ++port) {
        const Wire *const wire = node->binding->outputs[port];
        if (wire && wire->kind == WIRE_CONTROL) {
            draw_variable(graph, wire, index, true, out);
            print_label(node->design.outputs[port].name, NULL, out);
        }
    }
}

void audio_draw(AudioGraph *graph, FILE *out)
{
    const uint32_t running = order_nodes(graph);
    const RoutingWalk *const walk = graph_walk(graph);
    fputs("digraph colla {\n    node [shape=box, style=rounded];\n    edge [fontsize=9];\n", out);
    for (uint32_t i = 0; i < walk->count; ++i) {
        draw_node(graph, walk->nodes[i], i < running, out);
    }
    fputs("}\n", out);
}
