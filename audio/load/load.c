// audio_new, as a series of stages. Each reports its errors, and returns false if it had any.
#include "audio/graph/state.h"
#include "audio/load/bindings.h"
#include "audio/load/clocks.h"
#include "audio/load/designs.h"
#include "audio/load/instances.h"
#include "audio/load/links.h"
#include "audio/load/types.h"

#include <stdlib.h>

enum { MAX_NODES = 100000 };

static bool load(AudioGraph *graph)
{
    const Wiring *const wiring = graph->wiring;
    Setup *const setup = &graph->setup;
    setup->assets = assets_join(setup->options.assets, wiring, &setup->arena);
    const char *const vectors = getenv("COLLA_VECTORS");
    setup->kernels = kernels_find(vectors && *vectors ? vectors : NULL);
    if (!setup->kernels) {
        return setup_refuse(setup, (Place){0},
                            "COLLA_VECTORS is `%s`, which this processor cannot run; the sets are "
                            "portable, avx2 and avx512",
                            vectors);
    }
    if (wiring->node_count > MAX_NODES) {
        return setup_refuse(setup, wiring->nodes[MAX_NODES].place,
                            "a score may have at most %d nodes", MAX_NODES);
    }
    graph->nodes = ARENA_NEW(&setup->arena, Node, wiring->node_count);
    graph->routing.walk.nodes = ARENA_NEW(&setup->arena, Node *, wiring->node_count);
    graph->routing.walk.path = ARENA_NEW(&setup->arena, Node *, wiring->node_count);
    graph->routing.applied = ARENA_NEW(&setup->arena, uint32_t, wiring->patch_count);
    graph->routing.writers = ARENA_NEW(&setup->arena, SignalWriter, wiring->signal_count);
    graph->fades.next_review = INT64_MAX;
    graph->schedule.max_slice_frames = AUDIO_QUANTUM_FRAMES;
    load_clock(graph, (Ratio){1, 1});
    ChannelLinks links = {0};
    if (!load_designs(graph) || !load_bindings(graph) || !load_links(graph, &links) ||
        !load_types(graph, &links) || !load_instances(graph)) {
        return false;
    }
    inherit_prepare(graph);
    return true;
}

AudioGraph *audio_new(const Wiring *wiring, const AudioOptions *options, const AudioHost *host,
                      Files *files, Diagnostics *diagnostics)
{
    Arena arena = {0};
    AudioGraph *const graph = ARENA_NEW(&arena, AudioGraph, 1);
    graph->setup =
        (Setup){.arena = arena, .options = *options, .files = files, .diagnostics = diagnostics};
    graph->wiring = wiring;
    graph->host = *host;
    const bool loaded = load(graph);
    assets_drop_unused(graph->setup.assets);
    if (!loaded) {
        audio_free(graph);
        return NULL;
    }
    graph->setup.files = NULL;
    graph->setup.diagnostics = NULL;
    arena_touch(&graph->setup.arena);
    arena_touch(&graph->setup.hot);
    return graph;
}

void audio_free(AudioGraph *graph)
{
    if (graph) {
        Setup setup = graph->setup; // the graph lives in its arena
        setup_free(&setup);
    }
}

uint32_t audio_input_count(const AudioGraph *graph)
{
    return graph->setup.device.input_count;
}

uint32_t audio_output_count(const AudioGraph *graph)
{
    return graph->setup.device.output_count;
}
