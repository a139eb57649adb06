// Quality is kept band by band, so that losing highs which a later filter removes anyway is free.
// In each band it is multiplied along a path, averaged by power at a mixer, and the least of the
// inputs at any other join.
#include "audio/optimize/assess.h"

#include <math.h>
#include <string.h>

// The power of the difference between two equal sounds whose phases are unrelated.
#define RANDOM_PHASE_ERROR 2.0
// Keeps silent edges from dividing by zero, and gives them equal weights.
#define FAINTEST_POWER 1e-30

static uint32_t arrival_of(const Assessor *self, const uint8_t *levels, uint32_t from, uint32_t to)
{
    return from < to ? self->lags[from] + self->model->crossing_frames[levels[from]][levels[to]]
                     : 0;
}

// Returns the longest.
static uint32_t find_lags(const Assessor *self, const uint8_t *levels)
{
    uint32_t longest = 0;
    for (uint32_t i = 0; i < self->model->node_count; ++i) {
        const ModelNode *const node = &self->model->nodes[i];
        uint32_t lag = 0;
        for (uint32_t k = 0; k < node->edge_count; ++k) {
            const uint32_t arrival = arrival_of(self, levels, node->edges[k].from, i);
            if (arrival > lag) {
                lag = arrival;
            }
        }
        self->lags[i] = lag;
        if (lag > longest) {
            longest = lag;
        }
    }
    return longest;
}

static double cost_of(const Assessor *self, const uint8_t *levels)
{
    const Model *const model = self->model;
    double cost = 0;
    memset(self->resampled, 0, model->outlet_count);
    for (uint32_t i = 0; i < model->node_count; ++i) {
        const ModelNode *const node = &model->nodes[i];
        cost += node->cost[levels[i]];
        for (const ModelEdge *edge = node->edges; edge < node->edges + node->edge_count; ++edge) {
            if (levels[edge->from] == levels[i]) {
                const bool is_delayed = edge->from < i && self->lags[edge->from] < self->lags[i];
                cost += is_delayed ? node->activity * model->connection_cost : 0;
                continue;
            }
            const ModelNode *const from = &model->nodes[edge->from];
            uint8_t *const resampled = &self->resampled[from->first_outlet + edge->port];
            cost += node->activity * model->connection_cost;
            if (!(*resampled & 1U << levels[i])) {
                *resampled |= (uint8_t)(1U << levels[i]);
                cost += from->activity * model->crossing_cost[levels[edge->from]][levels[i]];
            }
        }
    }
    return cost;
}

static double least(double a, double b)
{
    return a < b ? a : b;
}

typedef struct Join {
    double kept[MODEL_BANDS], power[MODEL_BANDS];
    double whole;     // the least share kept of any signal input, over all bands
    double parameter; // the same, of any parameter
} Join;

static Join join_inputs(const Assessor *self, uint32_t index, uint32_t band_count)
{
    const ModelNode *const node = &self->model->nodes[index];
    Join join = {{1, 1, 1}, {0}, 1, 1};
    for (const ModelEdge *edge = node->edges; edge < node->edges + node->edge_count; ++edge) {
        double kept_power = 0;
        double power = 0;
        for (uint32_t band = 0; band < MODEL_BANDS && edge->from < index; ++band) {
            const double kept = band < band_count ? self->kept[edge->from][band] : 0;
            const double weight = edge->power[band] + FAINTEST_POWER;
            kept_power += kept * weight;
            power += weight;
            if (!edge->is_parameter) {
                join.power[band] += weight;
                join.kept[band] = node->averages ? join.kept[band] + (kept - join.kept[band]) *
                                                                         weight / join.power[band]
                                                 : least(join.kept[band], kept);
            }
        }
        double *const whole = edge->is_parameter ? &join.parameter : &join.whole;
        if (power > 0) {
            *whole = least(*whole, kept_power / power);
        }
    }
    return join;
}

// Sets the node's error of phase from its inputs'. Where they overlap at a mixer, half of what they
// do not have in common becomes an error of level; returns that as a share of the power.
static double join_phases(const Assessor *self, uint32_t index)
{
    const ModelNode *const node = &self->model->nodes[index];
    const double common = node->fork == MODEL_NO_NODE ? 0 : self->phases[node->fork];
    if (node->edge_count < 2) {
        self->phases[index] = common;
        return 0;
    }
    double phase_power = 0;
    double error_power = 0;
    double power = FAINTEST_POWER;
    for (const ModelEdge *edge = node->edges; edge < node->edges + node->edge_count; ++edge) {
        if (edge->from < index && !edge->is_parameter) {
            const double own = least(RANDOM_PHASE_ERROR, self->phases[edge->from] - common);
            const double weight = edge->power[0] + edge->power[1] + edge->power[2];
            phase_power += own * weight;
            error_power += own / 2 * edge->overlap;
            power += weight;
        }
    }
    self->phases[index] = common + phase_power / power;
    return error_power / power;
}

// Like nodes in a row all err the same way, so it is amplitudes that multiply, and not powers.
static double add_own_error(double kept, double own_error)
{
    if (own_error == 0) {
        return kept;
    }
    const double error = 1 - (1 - sqrt(kept < 1 ? 1 - kept : 0)) * (1 - own_error);
    return 1 - error * error;
}

typedef struct Error {
    double error_power, power;
} Error;

static void add_error(Error *error, const Join *join)
{
    for (uint32_t band = 0; band < MODEL_BANDS; ++band) {
        error->error_power += join->power[band] * fdim(1, join->kept[band]);
        error->power += join->power[band];
    }
}

static double quality_from(Error error)
{
    return error.power > 0 ? 1 - sqrt(error.error_power / error.power) : 1;
}

// The loudspeakers are heard together; each analyser must be right by itself.
static double quality_of(const Assessor *self, const uint8_t *levels)
{
    Error heard = {0};
    double quality = 1;
    for (uint32_t i = 0; i < self->model->node_count; ++i) {
        const ModelNode *const node = &self->model->nodes[i];
        const uint32_t band_count = MODEL_BANDS - levels[i];
        const Join join = join_inputs(self, i, band_count);
        const ModelError *const error = &node->errors[levels[i]];
        const double beating = join_phases(self, i);
        self->phases[i] += error->phase;
        for (uint32_t band = 0; band < MODEL_BANDS; ++band) {
            const double kept =
                join.kept[band] + node->created[band] * (join.whole - join.kept[band]);
            self->kept[i][band] =
                band < band_count
                    ? add_own_error(kept * join.parameter * (1 - beating), error->spectrum[band])
                    : 0;
        }
        if (node->role == MODEL_OUTPUT) {
            add_error(&heard, &join);
        } else if (node->role == MODEL_ANALYSER) {
            Error analysed = {0};
            add_error(&analysed, &join);
            quality = least(quality, quality_from(analysed));
        }
    }
    return least(quality, quality_from(heard));
}

Assessor assessor_make(const Model *model, Arena *arena)
{
    Assessor self = {model,
                     0,
                     arena_alloc(arena, model->node_count, sizeof *self.kept),
                     ARENA_NEW(arena, double, model->node_count),
                     ARENA_NEW(arena, uint8_t, model->outlet_count),
                     ARENA_NEW(arena, uint32_t, model->node_count)};
    self.original_cost = cost_of(&self, ARENA_NEW(arena, uint8_t, model->node_count));
    return self;
}

void assessor_run(const Assessor *assessor, Version *version)
{
    version->lag_frames = find_lags(assessor, version->levels);
    version->cost = assessor->original_cost > 0
                        ? cost_of(assessor, version->levels) / assessor->original_cost
                        : 1;
    version->quality = quality_of(assessor, version->levels);
}

void version_assess(const Model *model, Version *version)
{
    Arena arena = {0};
    const Assessor assessor = assessor_make(model, &arena);
    assessor_run(&assessor, version);
    arena_free(&arena);
}

const char *version_levels(const Model *model, const Version *version, Arena *arena)
{
    char *const levels = arena_format(arena, "%s", model->graph_levels);
    for (uint32_t i = 0; i < model->node_count; ++i) {
        if (version->levels[i] > 0) {
            levels[model->nodes[i].graph_node] = (char)('0' + version->levels[i]);
        }
    }
    return levels;
}
