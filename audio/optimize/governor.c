// The load of the version in force is measured. That of any other is foreseen from it by the ratio
// of their sums of node times, which are kept up to date by timing one step in each slice.
#include "audio/governor.h"
#include "audio/graph/graph.h"
#include "audio/graph/run.h"
#include "audio/graph/schedule.h"

// Shares of the period: a version is left above the first, and chosen or taken back below the
// second; a cycle that would end after the third is in danger.
#define HIGH_LOAD 0.85
#define SAFE_LOAD 0.7
#define LAST_MOMENT 0.95
// A late cycle that is not the graph's doing is not worth the tails that a switch would cut.
#define MIN_SAVING 0.1
#define LOAD_MEMORY_S 0.03
#define NODE_MEMORY 0.25 // the weight of a new timing
// Quality returns after this much calm, and waits twice as long each time that proves too soon.
#define SHORTEST_CALM_S 1.0
#define LONGEST_CALM_S 60.0

typedef struct Rung {
    const char *levels;
    double quality;
    double sum;                            // of its running nodes' times
    double overlap[GOVERNOR_MAX_VERSIONS]; // the share of it that another version does not run too
} Rung;

typedef struct Estimate {
    double time_s; // for each frame, at the full rate
    // For each version, its time there as a multiple of that; and the time of its resamplers.
    float scales[GOVERNOR_MAX_VERSIONS], extras_s[GOVERNOR_MAX_VERSIONS];
} Estimate;

struct Governor {
    Observer observer;
    AudioGraph *graph;
    GovernorClock clock;
    Rung rungs[GOVERNOR_MAX_VERSIONS];
    uint32_t rung_count, current;
    Estimate *estimates;
    uint32_t schedule_visit, next_step;
    double slice_s, slice_frames; // the graph's time since the last decision
    double cycle_graph_s;
    double latest_load, graph_load, other_load;
    double calm_s, needed_calm_s, since_rise_s;
    bool was_abrupt;
};

// As long as the scheduling that calls for it, and no part of a decision.
static void sum_estimates(Governor *self)
{
    const AudioGraph *const graph = self->graph;
    self->schedule_visit = graph_schedule(graph)->visit;
    self->next_step = 0;
    for (uint32_t rung = 0; rung < self->rung_count; ++rung) {
        self->rungs[rung].sum = 1e-15;
        for (uint32_t i = 0; i < graph_schedule(graph)->step_count; ++i) {
            const Instance *const instance = graph_schedule(graph)->steps[i].instance;
            const Estimate *const estimate = &self->estimates[node_index(graph, instance->node)];
            if (instance == instance->node->instances[instance->node->level]) {
                self->rungs[rung].sum +=
                    estimate->time_s * estimate->scales[rung] + estimate->extras_s[rung];
            }
        }
    }
}

static void learn(Governor *self, const Instance *instance, double time_s)
{
    if (instance != instance->node->instances[instance->node->level]) {
        return;
    }
    Estimate *const estimate = &self->estimates[node_index(self->graph, instance->node)];
    const double own_s =
        fmax(0, time_s - estimate->extras_s[self->current]) / estimate->scales[self->current];
    // One timing may have been interrupted, so it can only do so much.
    const double change_s =
        NODE_MEMORY * (fmin(own_s, 4 * estimate->time_s + 1e-9) - estimate->time_s);
    estimate->time_s += change_s;
    for (uint32_t rung = 0; rung < self->rung_count; ++rung) {
        self->rungs[rung].sum += change_s * estimate->scales[rung];
    }
}

static void observe(Observer *observer)
{
    Governor *const self = (Governor *)observer;
    AudioGraph *const graph = self->graph;
    const GovernorClock clock = self->clock;
    if (self->schedule_visit != graph_schedule(graph)->visit) {
        sum_estimates(self);
    }
    const uint32_t first =
        self->next_step < graph_schedule(graph)->step_count ? self->next_step : 0;
    const uint32_t end =
        graph_schedule(graph)->step_count ? first + graph_schedule(graph)->steps[first].count : 0;
    const uint32_t frames = graph_clock(graph)->frames;
    const double start_s = clock.now_s(clock.context);
    run_steps(graph, 0, first);
    const double before_s = clock.now_s(clock.context);
    run_steps(graph, first, end);
    const double step_s = clock.now_s(clock.context) - before_s;
    run_steps(graph, end, graph_schedule(graph)->step_count);
    self->slice_s += clock.now_s(clock.context) - start_s;
    self->slice_frames += frames;
    if (2 * frames >= graph_schedule(graph)->max_slice_frames && !audio_is_switching(graph)) {
        for (uint32_t i = first; i < end; ++i) {
            learn(self, graph_schedule(graph)->steps[i].instance, step_s / (end - first) / frames);
        }
        self->next_step = end;
    }
}

static double graph_load_of(const Governor *self, uint32_t rung, double present_load)
{
    return present_load * self->rungs[rung].sum / self->rungs[self->current].sum;
}

// The best version that is safe, or else the cheapest.
static uint32_t safe_rung(const Governor *self)
{
    uint32_t cheapest = 0;
    for (uint32_t rung = 0; rung < self->rung_count; ++rung) {
        if (self->other_load + graph_load_of(self, rung, self->graph_load) <= SAFE_LOAD) {
            return rung;
        }
        if (self->rungs[rung].sum < self->rungs[cheapest].sum) {
            cheapest = rung;
        }
    }
    return cheapest;
}

static bool give_order(Governor *self, uint32_t rung, bool is_urgent, double load,
                       GovernorOrder *order)
{
    if (rung == self->current) {
        return false;
    }
    const double next_load = graph_load_of(self, rung, self->graph_load);
    // A true cross-fade runs both versions at once, which is just what there may be no time for.
    self->was_abrupt =
        is_urgent || load + next_load * self->rungs[rung].overlap[self->current] > HIGH_LOAD + 0.05;
    *order = (GovernorOrder){rung, self->rungs[rung].levels, self->was_abrupt,
                             self->rungs[rung].quality, load};
    if (rung > self->current) {
        const bool was_too_soon = self->since_rise_s < 2 * self->needed_calm_s;
        self->needed_calm_s =
            was_too_soon ? fmin(2 * self->needed_calm_s, LONGEST_CALM_S) : SHORTEST_CALM_S;
    }
    self->since_rise_s = rung < self->current ? 0 : INFINITY;
    self->latest_load = graph_load_of(self, rung, self->latest_load);
    self->graph_load = next_load;
    self->current = rung;
    self->calm_s = 0;
    return true;
}

static void end_cycle(Governor *self, double elapsed_s, double period_s)
{
    const double weight = fmin(1, period_s / LOAD_MEMORY_S);
    self->other_load +=
        weight * (clamp((elapsed_s - self->cycle_graph_s) / period_s, 0, 1) - self->other_load);
    if (!audio_is_switching(self->graph)) {
        self->graph_load += weight * (fmin(2, self->cycle_graph_s / period_s) - self->graph_load);
    }
    self->calm_s = safe_rung(self) < self->current ? self->calm_s + period_s : 0;
    self->since_rise_s += period_s;
    self->cycle_graph_s = 0;
}

static uint32_t cheapest_rung(const Governor *self)
{
    uint32_t cheapest = self->current;
    for (uint32_t rung = self->current; rung < self->rung_count; ++rung) {
        if (self->rungs[rung].sum < self->rungs[cheapest].sum) {
            cheapest = rung;
        }
    }
    return cheapest;
}

bool governor_decide(Governor *self, double elapsed_s, uint32_t done_frames, uint32_t cycle_frames,
                     GovernorOrder *order)
{
    const double rate_hz = graph_rate_hz(self->graph);
    const double period_s = cycle_frames / rate_hz;
    if (self->slice_frames > 0) {
        self->latest_load = self->slice_s * rate_hz / self->slice_frames;
        self->cycle_graph_s += self->slice_s;
        self->slice_s = self->slice_frames = 0;
    }
    if (done_frames == cycle_frames) {
        end_cycle(self, elapsed_s, period_s);
        return false;
    }
    const bool is_switching = audio_is_switching(self->graph);
    if (is_switching && self->was_abrupt) {
        return false;
    }
    const double foreseen = elapsed_s / period_s + (self->latest_load + self->other_load) *
                                                       (cycle_frames - done_frames) / cycle_frames;
    const uint32_t cheapest = cheapest_rung(self);
    const double saving = (self->rungs[self->current].sum - self->rungs[cheapest].sum) * rate_hz;
    if (foreseen > LAST_MOMENT && saving > MIN_SAVING) {
        self->graph_load = fmax(self->graph_load, fmin(self->latest_load, 2));
        return give_order(self, cheapest, true, foreseen, order);
    }
    if (is_switching || done_frames > 0) {
        return false;
    }
    const double load = self->other_load + self->graph_load;
    const uint32_t rung = safe_rung(self);
    return (rung > self->current ? load > HIGH_LOAD : self->calm_s >= self->needed_calm_s) &&
           give_order(self, rung, false, load, order);
}

static void add_rung(Governor *self, const Model *model, const Version *version)
{
    const double rate_hz = graph_rate_hz(self->graph);
    const uint32_t rung = self->rung_count++;
    self->rungs[rung] =
        (Rung){version_levels(model, version, graph_arena(self->graph)), version->quality, 1};
    for (uint32_t i = 0; i < graph_node_count(self->graph); ++i) {
        self->estimates[i].scales[rung] = 1;
    }
    for (uint32_t i = 0; i < model->node_count; ++i) {
        const ModelNode *const node = &model->nodes[i];
        Estimate *const estimate = &self->estimates[node->graph_node];
        estimate->time_s = node->cost[0] / fmax(node->activity, 1e-3) / rate_hz;
        estimate->scales[rung] = (float)fmax(0.01, node->cost[version->levels[i]] / node->cost[0]);
        for (uint32_t k = 0; k < node->edge_count; ++k) {
            const uint8_t from = version->levels[node->edges[k].from];
            if (from != version->levels[i]) {
                estimate->extras_s[rung] +=
                    (float)(model->crossing_cost[from][version->levels[i]] / rate_hz);
            }
        }
    }
}

static double overlap(const Model *model, const Version *next, const Version *last)
{
    double changed = 0;
    double total = 1e-15;
    for (uint32_t i = 0; i < model->node_count; ++i) {
        total += model->nodes[i].cost[next->levels[i]];
        changed += next->levels[i] == last->levels[i] ? 0 : model->nodes[i].cost[next->levels[i]];
    }
    return changed / total;
}

// The rungs are spread evenly in cost, from the original to the cheapest.
Governor *governor_attach(AudioGraph *graph, const Model *model, const Front *front,
                          GovernorClock clock)
{
    Arena *const arena = graph_arena(graph);
    Governor *const self = ARENA_NEW(arena, Governor, 1);
    *self = (Governor){.observer = {observe},
                       .graph = graph,
                       .clock = clock,
                       .estimates = ARENA_NEW(arena, Estimate, graph_node_count(graph)),
                       .schedule_visit = UINT32_MAX,
                       .needed_calm_s = SHORTEST_CALM_S,
                       .since_rise_s = INFINITY};
    const Version *chosen[GOVERNOR_MAX_VERSIONS] = {front->versions};
    const double lowest_cost = front->versions[front->count - 1].cost;
    add_rung(self, model, chosen[0]);
    for (uint32_t step = GOVERNOR_MAX_VERSIONS - 1; step-- > 0;) {
        const Version *const version = front_choose(
            front, lowest_cost + (1 - lowest_cost) * step / (GOVERNOR_MAX_VERSIONS - 1), 0);
        if (version && version->cost < 0.97 * chosen[self->rung_count - 1]->cost) {
            chosen[self->rung_count] = version;
            add_rung(self, model, version);
        }
    }
    for (uint32_t next = 0; next < self->rung_count; ++next) {
        for (uint32_t last = 0; last < self->rung_count; ++last) {
            self->rungs[next].overlap[last] = overlap(model, chosen[next], chosen[last]);
        }
    }
    graph_observe(graph, &self->observer);
    return self;
}

uint32_t governor_version_count(const Governor *governor)
{
    return governor->rung_count;
}
