#include "tests/audio/shapes.h"

#include "tests/support/check.h"

// Each is a node and its inputs after the first, where %g is a frequency.
static const char *const EFFECTS[][2] = {
    {"lowpass", "%g"},   {"onepole", "%g"},      {"highpass", "%g"}, {"bandpass", "%g"},
    {"gain", "0.7"},     {"reverb 1", "0.5 %g"}, {"chorus", ""},     {"echo 0.1", "0.03 0.4"},
    {"harmoniser", "5"}, {"waveshaper", "2"},    {"compressor", ""}, {"ringmod", "%g"}};

Rig *shape_random(uint64_t seed, uint32_t effect_count)
{
    static const char *const sources[] = {"osc", "saw", "triangle", "noise pink"};
    Random random = {seed};
    Rig *const rig = rig_new();
    const uint32_t source_count = 1 + effect_count / 8;
    const uint32_t count = source_count + effect_count;
    bool *const is_read = ARENA_NEW(&rig->arena, bool, count);
    rig_patch(rig, "");
    for (uint32_t i = 0; i < count; ++i) {
        const double hz = 100 * pow(80, random_unit(&random));
        const uint32_t from =
            i < source_count ? 0 : i - 1 - pick(&random, (uint32_t)fmin(i, source_count + 1));
        const uint32_t other = pick(&random, i + (i == 0));
        const char *const *const effect = EFFECTS[pick(&random, sizeof EFFECTS / sizeof *EFFECTS)];
        if (i < source_count) {
            const uint32_t source = pick(&random, 4);
            rig_node(rig, "n%u %s", i, sources[source]);
            rig_wire(rig, source == 3 ? "$$s%u = n%u" : "$$s%u = n%u %g", i, i, hz / 3);
        } else if (pick(&random, 6) == 0) {
            rig_node(rig, "n%u mix", i);
            rig_wire(rig, "$$s%u = n%u $$s%u $$s%u", i, i, from, other);
            is_read[from] = is_read[other] = true;
        } else {
            rig_node(rig, "n%u %s", i, effect[0]);
            rig_wire(rig, "$$s%u = n%u $$s%u %s", i, i, from,
                     arena_format(&rig->arena, effect[1], hz));
            is_read[from] = true;
        }
    }
    const char *ends = "";
    for (uint32_t i = 0; i < count; ++i) {
        ends = is_read[i] ? ends : arena_format(&rig->arena, "%s $$s%u", ends, i);
    }
    rig_node(rig, "sum mix");
    rig_wire(rig, "$$y = sum%s; = out $$y", ends);
    return rig;
}

Model shape_measure(Rig *rig, uint32_t frames)
{
    rig->options.switchable = true;
    rig_start(rig);
    Probe *const probe = probe_attach(rig->graph, true);
    rig_run(rig, NULL, frames);
    return probe_model(probe, &rig->arena);
}

double shape_heuristic_excess(const Model *model, uint64_t seed)
{
    Arena arena = {0};
    const Front exact = front_search(model, SEARCH_EXHAUSTIVE, seed, &arena);
    const Front found = front_search(model, SEARCH_HEURISTIC, seed, &arena);
    double excess = 1;
    for (const Version *best = exact.versions; best < exact.versions + exact.count; ++best) {
        excess = fmax(excess, front_choose(&found, 0, best->quality - 1e-9)->cost / best->cost);
    }
    arena_free(&arena);
    return excess;
}

enum { STAGES = 16, CYCLE_FRAMES = 256, TONE_HZ = 220 };

typedef struct Workload {
    double now_s;
    double frame_cost_s; // of one filter
} Workload;

typedef struct Filter {
    Workload *workload;
    float share, level;
} Filter;

static void *create_filter(void *context, double rate_hz, const double *arguments, uint32_t count)
{
    Filter *const filter = malloc(sizeof *filter);
    CHECK(filter && count == 1);
    *filter = (Filter){context, (float)-expm1(-2 * M_PI * arguments[0] / rate_hz), 0};
    return filter;
}

static void reset_filter(void *state)
{
    ((Filter *)state)->level = 0;
}

static void process_filter(void *state, const float *const *inputs, const double *controls,
                           float *const *outputs, double *control_outputs, uint32_t frames)
{
    (void)controls;
    (void)control_outputs;
    Filter *const filter = state;
    for (uint32_t i = 0; i < frames; ++i) {
        outputs[0][i] = filter->level += filter->share * (inputs[0][i] - filter->level);
    }
    filter->workload->now_s += frames * filter->workload->frame_cost_s;
}

static double read_workload(void *context)
{
    return ((Workload *)context)->now_s;
}

void shape_wire_stages(Rig *rig, Overloaded shape, uint32_t count)
{
    rig_node(rig, "tone osc %d", TONE_HZ);
    rig_node(rig, "sum mix");
    rig_patch(rig, "$$s0 = tone");
    const char *ends = "";
    for (uint32_t i = 1; i <= count; ++i) {
        rig_wire(rig, "$$s%u = f%u $$s%u", i, i, shape == OVERLOADED_CHAIN ? i - 1 : 0);
        if (shape == OVERLOADED_COMB || i == count) {
            ends = arena_format(&rig->arena, "%s $$s%u", ends, i);
        }
    }
    rig_wire(rig, "$$y = sum%s; = out $$y", ends);
}

// The spectra are measured, and the costs are those of the injected clock.
static Governor *govern(Rig *rig, Workload *workload)
{
    Model model = shape_measure(rig, PROBE_ROUND_FRAMES);
    for (ModelNode *node = model.nodes; node < model.nodes + model.node_count; ++node) {
        for (uint32_t level = 0; level < AUDIO_LEVELS; ++level) {
            node->cost[level] = node->name[0] == 'f' ? 1.0 / STAGES / (1U << level) : 1e-9;
            for (uint32_t other = 0; other < AUDIO_LEVELS; ++other) {
                model.crossing_cost[level][other] = model.connection_cost = 1e-4;
            }
        }
    }
    const Front front = front_search(&model, SEARCH_BY_SIZE, 0, &rig->arena);
    rig_start(rig);
    return governor_attach(rig->graph, &model, &front, (GovernorClock){read_workload, workload});
}

static void judge_sound(Ordeal *ordeal, const float *out, uint32_t frames)
{
    enum { SETTLED = 1000, WINDOW = 480 };
    ordeal->roughness =
        roughness(out + SETTLED, frames - SETTLED) / roughness(out + SETTLED, WINDOW);
    ordeal->least_level = 1;
    double first_peak = 0;
    for (uint32_t at = SETTLED; at + WINDOW <= frames; at += WINDOW) {
        double peak = 0;
        for (uint32_t i = at; i < at + WINDOW; ++i) {
            peak = fmax(peak, fabsf(out[i]));
        }
        first_peak = at == SETTLED ? peak : first_peak;
        ordeal->least_level = fmin(ordeal->least_level, peak / first_peak);
    }
}

void shape_run_cycle(Rig *rig, Governor *governor, GovernorClock clock, float *out, Ordeal *ordeal)
{
    const double begin_s = clock.now_s(clock.context);
    for (uint32_t done = 0; done <= CYCLE_FRAMES; done += AUDIO_QUANTUM_FRAMES) {
        GovernorOrder order;
        if (governor && governor_decide(governor, clock.now_s(clock.context) - begin_s, done,
                                        CYCLE_FRAMES, &order)) {
            audio_switch(rig->graph, order.levels, order.abrupt);
            ++ordeal->switch_count;
            ordeal->abrupt_count += order.abrupt;
            ordeal->last_version = order.version;
        }
        rig_run(rig, out ? out + done : NULL, done < CYCLE_FRAMES ? AUDIO_QUANTUM_FRAMES : 0);
    }
    ordeal->missed_count +=
        clock.now_s(clock.context) - begin_s > (double)CYCLE_FRAMES / RIG_RATE_HZ;
}

Ordeal shape_overload(Overloaded shape, bool adaptive, double length_s,
                      double (*load_at)(double time_s))
{
    const double period_s = (double)CYCLE_FRAMES / RIG_RATE_HZ;
    Workload workload = {0};
    const AudioUserKind kind = {
        "filter", 1, 0, 1, 0, &workload, create_filter, free, process_filter, reset_filter};
    Rig *const rig = rig_new();
    for (uint32_t i = 1; i <= STAGES; ++i) {
        rig_node(rig, "f%u filter %u", i, 4000 + 100 * i);
    }
    shape_wire_stages(rig, shape, STAGES);
    rig->options.user_kinds = &kind;
    rig->options.user_kind_count = 1;
    rig_start(rig);
    Governor *const governor = adaptive ? govern(rig, &workload) : NULL;
    Ordeal ordeal = {.cycle_count = (uint32_t)(length_s / period_s)};
    float *const out = ARENA_NEW(&rig->arena, float, ordeal.cycle_count *CYCLE_FRAMES);
    for (uint32_t cycle = 0; cycle < ordeal.cycle_count; ++cycle) {
        workload.frame_cost_s = load_at(cycle * period_s) / STAGES / RIG_RATE_HZ;
        shape_run_cycle(rig, governor, (GovernorClock){read_workload, &workload}, out + rig->now,
                        &ordeal);
    }
    judge_sound(&ordeal, out, ordeal.cycle_count * CYCLE_FRAMES);
    rig_free(rig);
    return ordeal;
}
