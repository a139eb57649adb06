// The model, the search and the governor. Costs are set by the tests, and never timed.
#include "tests/audio/shapes.h"
#include "tests/support/check.h"

static ModelNode *node_called(const Model *model, const char *name)
{
    for (uint32_t i = 0; i < model->node_count; ++i) {
        if (strcmp(model->nodes[i].name, name) == 0) {
            return &model->nodes[i];
        }
    }
    check_fail(__FILE__, __LINE__, "no node %s", name);
}

// Every node costs 1 and halves with its rate, unless `random` varies it.
static void set_costs(Model *model, double crossing_cost, Random *random)
{
    for (ModelNode *node = model->nodes; node < model->nodes + model->node_count; ++node) {
        const double cost = random ? exp(random_normal(random)) : 1;
        for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
            node->cost[level] = cost / (1U << level);
            for (uint32_t other = 0; other < AUDIO_LEVELS; ++other) {
                model->crossing_cost[level][other] = crossing_cost;
            }
        }
    }
    model->connection_cost = 0;
}

// `names` are the nodes to run at half the rate, each of one letter.
static Version halved(Rig *rig, const Model *model, const char *names)
{
    Version version = {.levels = ARENA_NEW(&rig->arena, uint8_t, model->node_count)};
    for (; *names; ++names) {
        version.levels[node_called(model, (char[]){*names, '\0'}) - model->nodes] = 1;
    }
    version_assess(model, &version);
    return version;
}

static Rig *rig_of_tones(const char *equations)
{
    Rig *const rig = rig_new();
    static const char *const nodes[] = {
        "low osc 1000", "high osc 15000",        "a gain 1",       "b gain 1", "c gain 1",
        "m mix",        "kept gain 1 degrade=0", "wait delay 0.01"};
    for (size_t i = 0; i < sizeof nodes / sizeof *nodes; ++i) {
        rig_node(rig, "%s", nodes[i]);
    }
    rig_patch(rig, equations);
    return rig;
}

static void resamplers_are_shared_and_never_paired(void)
{
    Rig *const rig = rig_of_tones(
        "$$t = low; $$a = a $$t; $$b = b $$t; $$c = c $$b; $$m = m $$a $$c; = out $$m");
    Model model = shape_measure(rig, 2048);
    set_costs(&model, 0.1, NULL);
    CHECK_NEAR(halved(rig, &model, "a").cost, (6 - 0.5 + 0.2) / 6, 1e-9);
    CHECK_NEAR(halved(rig, &model, "bc").cost, (6 - 1.0 + 0.2) / 6, 1e-9);
    CHECK_NEAR(halved(rig, &model, "abc").cost, (6 - 1.5 + 0.3) / 6, 1e-9);
    CHECK_NEAR(halved(rig, &model, "abcm").cost, (6 - 2.0 + 0.2) / 6, 1e-9);
    set_costs(&model, 2, NULL);
    CHECK(front_search(&model, SEARCH_BY_SIZE, 0, &rig->arena).count == 1);
    rig_free(rig);
}

static void quality_is_what_lies_below_the_new_nyquist_frequency(void)
{
    Rig *const rig =
        rig_of_tones("$$l = low; $$h = high; $$a = a $$l; $$b = b $$h; $$m = m $$a $$b; = out $$m");
    const Model model = shape_measure(rig, PROBE_ROUND_FRAMES);
    CHECK_NEAR(halved(rig, &model, "a").quality, 1, 1e-3);
    // The A curve is at -6 dB at 15 kHz.
    CHECK_NEAR(halved(rig, &model, "b").quality, 1 - sqrt(0.25 / 1.25), 0.005);
    CHECK_NEAR(halved(rig, &model, "bm").quality, halved(rig, &model, "b").quality, 1e-3);
    rig_free(rig);
}

// A pole at exp(-2 pi cutoff / rate), as docs/nodes.md has it.
static double onepole_gain(double hz, double cutoff_hz, double rate_hz)
{
    const double pole = exp(-2 * M_PI * cutoff_hz / rate_hz);
    return (1 - pole) / sqrt(1 - 2 * pole * cos(2 * M_PI * hz / rate_hz) + pole * pole);
}

static void a_node_that_behaves_differently_at_a_lower_rate_is_foreseen(void)
{
    Rig *const rig = rig_new();
    rig_node(rig, "tone osc 8000");
    rig_node(rig, "f onepole 1000");
    rig_node(rig, "g onepole 1000");
    rig_patch(rig, "$$t = tone; $$f = f $$t; $$g = g $$f; = out $$g");
    const Model model = shape_measure(rig, PROBE_ROUND_FRAMES);
    const double louder = onepole_gain(8000, 1000, 24000) / onepole_gain(8000, 1000, 48000);
    CHECK(louder > 1.1);
    CHECK_NEAR(halved(rig, &model, "f").quality, 2 - louder, 0.005);
    CHECK_NEAR(halved(rig, &model, "fg").quality, pow(2 - louder, 2), 0.005);
    rig_free(rig);
}

// An all-pass filter keeps every level at any rate, but not its phase.
static double quality_of_allpass_mixed_with(const char *other)
{
    Rig *const rig = rig_new();
    rig_node(rig, "tone osc 6000");
    rig_node(rig, "apart osc 3000");
    rig_node(rig, "f allpass 2000");
    rig_node(rig, "m mix");
    rig_patch(rig, "$$tone = tone; $$apart = apart; $$f = f $$tone; = out $$m");
    rig_wire(rig, "$$m = m $$f %s", other);
    const Model model = shape_measure(rig, PROBE_ROUND_FRAMES);
    const double quality = halved(rig, &model, "f").quality;
    rig_free(rig);
    return quality;
}

static void a_change_of_phase_counts_only_against_the_same_frequencies(void)
{
    CHECK(quality_of_allpass_mixed_with("$$apart") > 0.995);
    CHECK(quality_of_allpass_mixed_with("$$f") > 0.995);
    CHECK(quality_of_allpass_mixed_with("$$tone") < 0.97);
}

static void sources_sinks_loops_and_marked_nodes_stay_at_the_full_rate(void)
{
    Rig *const rig =
        rig_of_tones("$$t = low; $$a = a $$t; $$m = m $$a $$b; $$w = wait $$m; $$b = b $$w 0.5;"
                     "$$k = kept $$w; $$c = c $$k; = out $$c");
    const Model model = shape_measure(rig, 1024);
    CHECK(model.node_count == 8);
    for (const ModelNode *node = model.nodes; node < model.nodes + model.node_count; ++node) {
        CHECK(node->degradable == (strcmp(node->name, "a") == 0 || strcmp(node->name, "c") == 0));
    }
    rig_free(rig);
}

static void the_heuristics_come_within_5_percent_of_the_optimum(void)
{
    for (uint64_t seed = 0; seed < 12; ++seed) {
        Rig *const rig = shape_random(seed, 8);
        Model model = shape_measure(rig, PROBE_ROUND_FRAMES);
        set_costs(&model, 0.3, &(Random){seed});
        CHECK(shape_heuristic_excess(&model, seed) <= 1.05);
        const Front front = front_search(&model, SEARCH_BY_SIZE, seed, &rig->arena);
        for (uint32_t i = 1; i < front.count; ++i) {
            CHECK(front.versions[i].cost < front.versions[i - 1].cost);
            CHECK(front.versions[i].quality <= front.versions[i - 1].quality);
            CHECK(front_choose(&front, front.versions[i].cost, 0) == &front.versions[i]);
        }
        rig_free(rig);
    }
}

static double sudden(double time_s)
{
    return time_s > 0.5 && time_s < 2 ? 1.3 : 0.4;
}

static double creeping(double time_s)
{
    return 0.4 + 0.9 * time_s / 3;
}

static double wavering(double time_s)
{
    return 0.8 + 0.1 * sin(2 * M_PI * time_s);
}

static double interrupted(double time_s)
{
    return time_s > 1 && time_s < 1.005 ? 1.5 : 0.05;
}

static void an_overload_costs_quality_and_no_deadline(void)
{
    for (Overloaded shape = OVERLOADED_CHAIN; shape <= OVERLOADED_COMB; ++shape) {
        const Ordeal without = shape_overload(shape, false, 4, sudden);
        const Ordeal with = shape_overload(shape, true, 4, sudden);
        CHECK(without.missed_count > 250 && with.missed_count == 0);
        CHECK(with.abrupt_count >= 1 && with.last_version == 0);
        CHECK(with.roughness < SMOOTH_ROUGHNESS && with.least_level > 0.8);
    }
}

static void a_creeping_load_is_foreseen(void)
{
    const Ordeal ordeal = shape_overload(OVERLOADED_COMB, true, 3, creeping);
    CHECK(ordeal.missed_count == 0 && ordeal.last_version > 0 &&
          ordeal.roughness < SMOOTH_ROUGHNESS);
}

static void a_wavering_load_does_not_make_it_flap(void)
{
    CHECK(shape_overload(OVERLOADED_CHAIN, true, 8, wavering).switch_count == 1);
}

static void one_late_cycle_does_not_degrade_a_light_graph(void)
{
    const Ordeal ordeal = shape_overload(OVERLOADED_CHAIN, true, 1.5, interrupted);
    CHECK(ordeal.missed_count == 1 && ordeal.switch_count == 0);
}

int main(void)
{
    RUN(resamplers_are_shared_and_never_paired);
    RUN(quality_is_what_lies_below_the_new_nyquist_frequency);
    RUN(a_node_that_behaves_differently_at_a_lower_rate_is_foreseen);
    RUN(a_change_of_phase_counts_only_against_the_same_frequencies);
    RUN(sources_sinks_loops_and_marked_nodes_stay_at_the_full_rate);
    RUN(the_heuristics_come_within_5_percent_of_the_optimum);
    RUN(an_overload_costs_quality_and_no_deadline);
    RUN(a_creeping_load_is_foreseen);
    RUN(a_wavering_load_does_not_make_it_flap);
    RUN(one_late_cycle_does_not_degrade_a_light_graph);
    return 0;
}
