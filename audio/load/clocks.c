#include "audio/load/clocks.h"

#include "audio/graph/state.h"

StreamClock *load_clock(AudioGraph *graph, Ratio per_engine_frame)
{
    for (uint32_t i = 0; i < graph->clock_count; ++i) {
        if (ratio_equal(graph->clocks[i]->per_engine_frame, per_engine_frame)) {
            return graph->clocks[i];
        }
    }
    StreamClock *const clock = ARENA_NEW(&graph->setup.hot, StreamClock, 1);
    *clock = stream_clock_make(per_engine_frame, graph->setup.options.rate_hz);
    ARENA_APPEND(&graph->setup.arena, graph->clocks, graph->clock_count, clock);
    return clock;
}
