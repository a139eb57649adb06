// The video nodes. In the graph they only hold their place: their results come from the host.
#include "audio/graph/graph.h"
#include "audio/graph/instance.h"
#include "audio/graph/routing.h"
#include "audio/graph/schedule.h"
#include "audio/nodes/table.h"
#include "audio/video.h"

enum { CAMERA = VIDEO_FLOW + 1 }; // in video_kinds, after the measures

static bool declare_camera(Design *design, Setup *setup)
{
    const Setting *const source = &design->settings[0];
    if (source->given && source->given->text) {
        const char *const path =
            files_join(&setup->arena, source->given->place.source->path, source->given->text);
        design->shared = files_find_on_disk(setup->files, &setup->arena, path);
    }
    const bool is_tab = source->given && source->given->number_count > 1;
    return (!is_tab && source->number == floor(source->number)) ||
           setup_refuse(setup, design_place(design, 0),
                        "a camera is a whole number, or a file's name");
}

static bool declare_region(Design *design, Setup *setup)
{
    const Setting *const edges = design->settings;
    return (edges[0].number < edges[2].number && edges[1].number < edges[3].number) ||
           setup_refuse(
               setup, design->definition->place,
               "the region is empty; its edges are left, top, right and bottom, from 0 to 1");
}

static void process_nothing(Unit *unit, uint32_t frames)
{
    (void)unit;
    (void)frames;
}

#define VIDEO .traits = NODE_FIXED_RATE, .accepts = IMAGES, .process = process_nothing
#define REGION                                                                                     \
    {"left", OPTION_NUMBER, 0, 0, 1}, {"top", OPTION_NUMBER, 0, 0, 1},                             \
        {"right", OPTION_NUMBER, 1, 0, 1},                                                         \
    {                                                                                              \
        "bottom", OPTION_NUMBER, 1, 0, 1                                                           \
    }

const NodeKind video_kinds[] = {
    [VIDEO_SPEED] = {"speedtracking",
                     .options = {{"smoothing", OPTION_NUMBER, 0.08, 0, 60},
                                 {"jump", OPTION_NUMBER, 0.2, 0, 2},
                                 {"threshold", OPTION_NUMBER, 4, 1, 100}},
                     .inputs = {{"images"}},
                     .outputs = {{"speed", PORT_CONTROL},
                                 {"x", PORT_CONTROL},
                                 {"y", PORT_CONTROL},
                                 {"area", PORT_CONTROL}},
                     VIDEO},
    [VIDEO_MOTION] = {"motion", .options = {REGION, {"threshold", OPTION_NUMBER, 0.1, 0, 1}},
                      .inputs = {{"images"}}, .outputs = {{"amount", PORT_CONTROL}},
                      .declare = declare_region, VIDEO},
    [VIDEO_FLOW] = {"flow", .options = {REGION}, .inputs = {{"images"}},
                    .outputs = {{"x", PORT_CONTROL}, {"y", PORT_CONTROL}, {"speed", PORT_CONTROL}},
                    .declare = declare_region, VIDEO},
    [CAMERA] = {"camera", .options = {{"source", OPTION_ANY, 0, 0, 255}}, .outputs = {{"images"}},
                .declare = declare_camera, VIDEO},
    {NULL}};

static bool is_camera(const Node *node)
{
    return node->design.kind == &video_kinds[CAMERA];
}

static bool is_analysis(const Node *node)
{
    return node->design.in_element.kind == ELEMENT_IMAGE && !is_camera(node);
}

static bool has_analysis(const VideoCamera *camera, const char *name)
{
    for (uint32_t i = 0; i < camera->analysis_count; ++i) {
        if (strcmp(camera->analyses[i].name, name) == 0) {
            return true;
        }
    }
    return false;
}

static void add_readers(const AudioGraph *graph, Arena *arena, VideoCamera *camera,
                        const Wire *images)
{
    for (size_t i = 0; i < graph_binding_count(graph); ++i) {
        const Node *const node = graph_binding(graph, i)->node;
        const Wire *const wire = is_analysis(node) ? graph_binding(graph, i)->inputs[0] : NULL;
        if (wire && wire->index == images->index && !has_analysis(camera, node_name(node))) {
            VideoAnalysis analysis = {arena_format(arena, "%s", node_name(node)),
                                      (VideoMeasure)(node->design.kind - video_kinds)};
            for (uint32_t k = 0; k < VIDEO_MAX_OPTIONS; ++k) {
                analysis.options[k] = node->design.settings[k].number;
            }
            ARENA_APPEND(arena, camera->analyses, camera->analysis_count, analysis);
        }
    }
}

VideoCamera *audio_cameras(const AudioGraph *graph, Arena *arena, uint32_t *count)
{
    VideoCamera *cameras = NULL;
    *count = 0;
    for (const Node *node = graph_nodes(graph); node < graph_nodes(graph) + graph_node_count(graph);
         ++node) {
        if (!is_camera(node)) {
            continue;
        }
        VideoCamera camera = {.name = arena_format(arena, "%s", node_name(node)),
                              .device = (int32_t)node->design.settings[0].number,
                              .place = design_place(&node->design, 0)};
        if (node->design.shared) {
            camera.path = arena_format(arena, "%s", (const char *)node->design.shared);
        }
        for (size_t i = 0; i < graph_binding_count(graph); ++i) {
            if (graph_binding(graph, i)->node == node && graph_binding(graph, i)->outputs[0]) {
                add_readers(graph, arena, &camera, graph_binding(graph, i)->outputs[0]);
            }
        }
        if (camera.analysis_count > 0 || camera.path) {
            ARENA_APPEND(arena, cameras, *count, camera);
        }
    }
    return cameras;
}

void audio_set_frame_rate(AudioGraph *graph, const char *camera, double rate_hz)
{
    for (Node *node = graph_nodes(graph); node < graph_nodes(graph) + graph_node_count(graph);
         ++node) {
        if (is_camera(node) && strcmp(node_name(node), camera) == 0) {
            node->frame_rate_hz = rate_hz;
        }
    }
}

void audio_video_result(AudioGraph *graph, const char *camera, const char *analysis,
                        const double *values, uint32_t count)
{
    schedule_refresh(graph);
    for (uint32_t i = 0; i < graph_schedule(graph)->reporter_count; ++i) {
        const Node *const node = graph_schedule(graph)->reporters[i]->node;
        if (!is_analysis(node) || strcmp(node_name(node), analysis) != 0) {
            continue;
        }
        const SignalWriter writer = routing_writer(graph, node->binding->inputs[0]);
        if (writer.binding && strcmp(node_name(writer.binding->node), camera) == 0) {
            for (uint32_t port = 0; port < fewer(count, node->design.output_count); ++port) {
                report_event(&graph_schedule(graph)->reporters[i]->unit.reports[port],
                             values[port]);
            }
        }
    }
}
