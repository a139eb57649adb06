// How long a patch takes on the audio thread: checking it, rewiring, and making the new schedule.
#include "audio/graph/controls.h"
#include "audio/graph/schedule.h"
#include "tests/audio/rig.h"
#include "tests/support/check.h"

enum { TRIALS = 41 };

static void add_voices(Rig *rig, uint32_t nodes)
{
    for (uint32_t i = 0; i < nodes / 4; ++i) {
        rig_node(rig, "o%u osc", i);
        rig_node(rig, "f%u onepole", i);
        rig_node(rig, "g%u gain", i);
        rig_node(rig, "m%u mix", i);
        rig_wire(rig, "$$o%u = o%u %u; $$f%u = f%u $$o%u $cutoff", i, i, 100 + i, i, i, i);
        rig_wire(rig, "$$g%u = g%u $$f%u 0.001; $$s%u = m%u $$s%u $$g%u", i, i, i, i + 1, i, i, i);
    }
    rig_wire(rig, "= out $$s%u", nodes / 4);
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double measure(uint32_t nodes)
{
    Rig *const rig = rig_new();
    rig_patch(rig, "");
    add_voices(rig, nodes);
    CHECK(rig_try_load(rig));
    double times_s[TRIALS];
    for (uint32_t i = 0; i < TRIALS; ++i) {
        const double start_s = os_thread_time_s();
        audio_patch(rig->graph, 0, 0);
        controls_settle(rig->graph);
        times_s[i] = os_thread_time_s() - start_s;
        CHECK(graph_schedule(rig->graph)->step_count == nodes + 1);
        rig_run(rig, NULL, 64);
        audio_unpatch(rig->graph, 0, 0);
        rig_run(rig, NULL, 64);
    }
    const double first_s = times_s[0];
    qsort(times_s, TRIALS, sizeof *times_s, compare);
    printf("patch of %4u nodes: %.3f ms (%.0f ns a node); the first time, %.3f ms\n", nodes,
           1e3 * times_s[TRIALS / 2], 1e9 * times_s[TRIALS / 2] / nodes, 1e3 * first_s);
    rig_free(rig);
    return times_s[TRIALS / 2];
}

int main(void)
{
    const double small_s = measure(500);
    measure(1000);
    measure(2000);
    const double large_s = measure(5000);
    printf("target: 500 nodes in under 0.3 ms; ten times the nodes took %.1f times as long\n",
           large_s / small_s);
    return small_s < 0.3e-3 ? 0 : 1;
}
