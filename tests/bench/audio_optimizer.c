// How well the optimiser's model foretells what is then measured, how good its heuristics are, and
// what the governor does for an overloaded graph.
#include "tests/audio/shapes.h"
#include "tests/support/check.h"

enum { GRAPHS = 120, FRAMES = 24576, SETTLING_FRAMES = 4096, TURN_FRAMES = 2048 };

static double rank_of(const double *values, uint32_t index)
{
    double rank = 0;
    for (uint32_t i = 0; i < GRAPHS; ++i) {
        rank += values[i] < values[index] ? 1 : values[i] == values[index] ? 0.5 : 0;
    }
    return rank - GRAPHS / 2.0;
}

static double spearman(const double *a, const double *b)
{
    double sums[3] = {0};
    for (uint32_t i = 0; i < GRAPHS; ++i) {
        sums[0] += rank_of(a, i) * rank_of(b, i);
        sums[1] += pow(rank_of(a, i), 2);
        sums[2] += pow(rank_of(b, i), 2);
    }
    return sums[0] / sqrt(sums[1] * sums[2]);
}

// They take turns, so that a change in the machine's speed touches both. Returns the ratio of their
// processor times.
static double run_side_by_side(Rig *const *rigs, float (*sounds)[FRAMES])
{
    double spent_s[2] = {0, 0};
    for (uint32_t i = 0; i < 2; ++i) {
        rigs[i]->options.switchable = false;
        rig_start(rigs[i]);
    }
    for (uint32_t at = 0; at < FRAMES; at += TURN_FRAMES) {
        for (uint32_t i = 0; i < 2; ++i) {
            const double start_s = os_thread_time_s();
            rig_run(rigs[i], sounds[i] + at, TURN_FRAMES);
            spent_s[i] += os_thread_time_s() - start_s;
        }
    }
    return spent_s[1] / spent_s[0];
}

// Gives each node a random level, or that of its first input, as the versions worth having do.
static Version draw_version(Rig *rig, const Model *model, Random *random)
{
    Version version = {.levels = ARENA_NEW(&rig->arena, uint8_t, model->node_count)};
    const double share = random_unit(random);
    for (uint32_t i = 0; i < model->node_count; ++i) {
        const ModelNode *const node = &model->nodes[i];
        if (node->degradable) {
            const uint8_t inherited = version.levels[node->edges[0].from];
            version.levels[i] = inherited && random_unit(random) < 0.7 ? inherited
                                : random_unit(random) < share          ? 1 + random_bits(random) % 2
                                                                       : 0;
        }
        if (version.levels[i]) {
            rig_node(rig, "v%u undersample %u %s", i, 1U << version.levels[i], node->name);
        }
    }
    version_assess(model, &version);
    return version;
}

static bool measure_correlations(void)
{
    static float sounds[2][FRAMES];
    double costs[2][GRAPHS];
    double qualities[2][GRAPHS];
    double cost_error = 0;
    double quality_error = 0;
    for (uint32_t seed = 0; seed < GRAPHS; ++seed) {
        Rig *const original = shape_random(seed, 4 + seed % 24);
        Rig *const rig = shape_random(seed, 4 + seed % 24);
        const Model model = shape_measure(rig, FRAMES);
        const Version version = draw_version(rig, &model, &(Random){seed});
        costs[0][seed] = version.cost;
        costs[1][seed] = run_side_by_side((Rig *[]){original, rig}, sounds);
        cost_error += fabs(costs[0][seed] - costs[1][seed]) / GRAPHS;
        const uint32_t start = SETTLING_FRAMES + audio_lag_frames(rig->graph);
        Distance *const distance = distance_new(RIG_RATE_HZ);
        distance_add(distance, sounds[0] + SETTLING_FRAMES, sounds[1] + start, FRAMES - start);
        qualities[0][seed] = version.quality;
        qualities[1][seed] = 1 - distance_value(distance);
        quality_error += fabs(qualities[0][seed] - qualities[1][seed]) / GRAPHS;
        distance_free(distance);
        rig_free(original);
        rig_free(rig);
    }
    const double of_cost = spearman(costs[0], costs[1]);
    const double of_quality = spearman(qualities[0], qualities[1]);
    printf("Spearman correlation over a random version of each of %d random graphs\n"
           "  cost, as a share of the original's: %.3f (target 0.9); mean error %.3f\n"
           "  quality: %.3f (target 0.8); mean error %.3f\n",
           GRAPHS, of_cost, cost_error, of_quality, quality_error);
    return of_cost >= 0.9 && of_quality >= 0.8;
}

static bool measure_heuristics(void)
{
    enum { SMALL_GRAPHS = 100 };
    double worst = 1;
    double mean = 0;
    for (uint32_t seed = 0; seed < SMALL_GRAPHS; ++seed) {
        Rig *const rig = shape_random(1000 + seed, 6 + seed % 5);
        const Model model = shape_measure(rig, PROBE_ROUND_FRAMES);
        const double excess = shape_heuristic_excess(&model, seed);
        worst = fmax(worst, excess);
        mean += excess / SMALL_GRAPHS;
        rig_free(rig);
    }
    printf("Heuristics on %d graphs of 6 to 10 effects, at the worst point of each front\n"
           "  above the exhaustive optimum: %.1f%% at most (target 5%%), %.2f%% on average\n",
           SMALL_GRAPHS, 100 * (worst - 1), 100 * (mean - 1));
    return worst <= 1.05;
}

static double overload(double time_s)
{
    return time_s < 0.5 ? 0.5 : 1.3;
}

static bool measure_governor(void)
{
    bool met = true;
    puts("Ten seconds at 130% load, on an injected clock");
    for (Overloaded shape = OVERLOADED_CHAIN; shape <= OVERLOADED_COMB; ++shape) {
        const Ordeal without = shape_overload(shape, false, 10.5, overload);
        const Ordeal with = shape_overload(shape, true, 10.5, overload);
        printf("  %s: %u deadlines missed, and %u when adaptive; %u switches, at which the largest "
               "second difference is %.2f times the tone's own\n",
               shape == OVERLOADED_CHAIN ? "chain" : "comb", without.missed_count,
               with.missed_count, with.switch_count, with.roughness);
        met &= 10 * with.missed_count <= without.missed_count && with.roughness < SMOOTH_ROUGHNESS;
    }
    return met;
}

static double read_processor(void *context)
{
    (void)context;
    return os_thread_time_s();
}

static Rig *faust_graph(Overloaded shape, uint32_t count)
{
    Rig *const rig = rig_new();
    const uint32_t first = rig_faust(rig, "f1", true,
                                     "import(\"stdfaust.lib\"); process = _ <: par(i, 64, "
                                     "fi.lowpass(2, 2000 + 30 * i) : ma.tanh) :> /(64);");
    for (uint32_t i = 2; i <= count; ++i) {
        const uint32_t node = rig_node(rig, "f%u faust", i);
        rig->nodes[node].faust = rig->nodes[first].faust;
    }
    shape_wire_stages(rig, shape, count);
    return rig;
}

// From the quickest of several trials, so that the load is at least that.
static uint32_t count_for_load(Overloaded shape, double load)
{
    enum { TRIAL_COUNT = 16, TRIALS = 8 };
    Rig *const rig = faust_graph(shape, TRIAL_COUNT);
    double least_s = INFINITY;
    rig_start(rig);
    for (uint32_t trial = 0; trial < TRIALS; ++trial) {
        const double start_s = os_thread_time_s();
        rig_run(rig, NULL, TURN_FRAMES);
        least_s = fmin(least_s, os_thread_time_s() - start_s);
    }
    rig_free(rig);
    return (uint32_t)ceil(load * TRIAL_COUNT * TURN_FRAMES / RIG_RATE_HZ / least_s);
}

static bool measure_real_overload(void)
{
    enum { CYCLES = 400 };
    bool met = true;
    puts("Heavy Faust nodes, against this processor's own clock");
    for (Overloaded shape = OVERLOADED_CHAIN; shape <= OVERLOADED_COMB; ++shape) {
        const uint32_t count = count_for_load(shape, 1.3);
        Rig *const rig = faust_graph(shape, count);
        const Model model = shape_measure(rig, PROBE_ROUND_FRAMES);
        const Front front = front_search(&model, SEARCH_BY_SIZE, 0, &rig->arena);
        const GovernorClock clock = {read_processor, NULL};
        Ordeal ordeals[2] = {{0}};
        for (uint32_t adaptive = 0; adaptive < 2; ++adaptive) {
            rig_start(rig);
            Governor *const governor =
                adaptive ? governor_attach(rig->graph, &model, &front, clock) : NULL;
            for (uint32_t cycle = 0; cycle < CYCLES; ++cycle) {
                shape_run_cycle(rig, governor, clock, NULL, &ordeals[adaptive]);
            }
        }
        printf("  %s of %u at %.0f%% load: %u of %d deadlines missed, and %u when adaptive\n",
               shape == OVERLOADED_CHAIN ? "chain" : "comb", count, 100 * front.original_cost,
               ordeals[0].missed_count, CYCLES, ordeals[1].missed_count);
        met &= 10 * ordeals[1].missed_count <= ordeals[0].missed_count;
        rig_free(rig);
    }
    return met;
}

int main(void)
{
    const bool met[] = {measure_correlations(), measure_heuristics(), measure_governor(),
                        measure_real_overload()};
    return met[0] && met[1] && met[2] && met[3] ? 0 : 1;
}
