// Looks for the Pareto front. A small graph has all its versions tried. A large one has two sweeps,
// whose best results are then varied at random, and polished.
#include "audio/optimize/assess.h"
#include "base/random.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_EXHAUSTIVE_NODES = 11,
    COST_BINS = 500,      // each keeps its best version
    MAX_LAG_FRAMES = 384, // more latency than this would disturb a player
    SWEEP_STOPS = 100,
    VARIATIONS_PER_NODE = 1000,
    // Nodes assessed in all by each stage of the heuristics; this many take about half a second.
    EFFORT = 20000000
};

typedef struct VersionSearch {
    const Model *model;
    Arena arena;
    Assessor assessor;
    Random random;
    uint32_t *choices; // the degradable nodes
    uint32_t choice_count;
    Version bins[COST_BINS];
    Version trial;
    uint64_t tried_count;
    uint32_t *groups, *stack;
} VersionSearch;

static void try_version(VersionSearch *self)
{
    Version *const trial = &self->trial;
    for (uint32_t i = 0; i < self->choice_count; ++i) {
        const uint8_t lowest = self->model->nodes[self->choices[i]].lowest_level;
        uint8_t *const level = &trial->levels[self->choices[i]];
        if (*level > lowest) {
            *level = lowest;
        }
    }
    assessor_run(&self->assessor, trial);
    ++self->tried_count;
    if (trial->cost >= 1 || trial->lag_frames > MAX_LAG_FRAMES) {
        return;
    }
    Version *const bin = &self->bins[(uint32_t)(trial->cost * COST_BINS)];
    if (!bin->levels) {
        bin->levels = ARENA_NEW(&self->arena, uint8_t, self->model->node_count);
    } else if (trial->quality < bin->quality ||
               (trial->quality == bin->quality && trial->cost >= bin->cost)) {
        return;
    }
    *bin = (Version){memcpy(bin->levels, trial->levels, self->model->node_count), trial->cost,
                     trial->quality, trial->lag_frames};
}

static void try_all(VersionSearch *self)
{
    for (uint32_t digit = 0; digit < self->choice_count;) {
        for (digit = 0; digit < self->choice_count; ++digit) {
            uint8_t *const level = &self->trial.levels[self->choices[digit]];
            *level = (uint8_t)((*level + 1) %
                               (self->model->nodes[self->choices[digit]].lowest_level + 1));
            if (*level > 0) {
                try_version(self);
                break;
            }
        }
    }
}

static uint32_t group_of(const VersionSearch *self, uint32_t node)
{
    while (self->groups[node] != node) {
        node = self->groups[node] = self->groups[self->groups[node]];
    }
    return node;
}

// Restores each connected group of degraded nodes that saves less than its resamplers cost.
static void drop_losing_groups(VersionSearch *self, double *savings)
{
    const Model *const model = self->model;
    uint8_t *const levels = self->trial.levels;
    for (uint32_t i = 0; i < model->node_count; ++i) {
        self->groups[i] = i;
        savings[i] = 0;
    }
    for (uint32_t pass = 0; pass < 2; ++pass) {
        for (uint32_t i = 0; i < model->node_count; ++i) {
            const ModelNode *const node = &model->nodes[i];
            savings[group_of(self, i)] += pass * (node->cost[0] - node->cost[levels[i]]);
            for (uint32_t k = 0; k < node->edge_count; ++k) {
                const uint32_t from = node->edges[k].from;
                if (pass == 0 && levels[i] && levels[from]) {
                    self->groups[group_of(self, i)] = group_of(self, from);
                } else if (pass == 1 && levels[i] != levels[from]) {
                    savings[group_of(self, levels[i] ? i : from)] -=
                        node->activity * model->crossing_cost[levels[from]][levels[i]];
                }
            }
        }
    }
    for (uint32_t i = 0; i < model->node_count; ++i) {
        if (!(savings[group_of(self, i)] > 0)) {
            levels[i] = 0;
        }
    }
}

// Lowering one node to one level; a sweep makes the moves in the order of their rank.
typedef struct LevelMove {
    uint32_t node;
    uint8_t level;
    double rank;
} LevelMove;

static int compare_moves(const void *a, const void *b)
{
    const LevelMove *const left = a;
    const LevelMove *const right = b;
    if (left->rank != right->rank) {
        return left->rank < right->rank ? -1 : 1;
    }
    if (left->node != right->node) {
        return left->node > right->node ? -1 : 1;
    }
    return left->level - right->level;
}

static void sweep(VersionSearch *self, LevelMove *moves, uint32_t count)
{
    const uint32_t node_count = self->model->node_count;
    uint8_t *const levels = ARENA_NEW(&self->arena, uint8_t, node_count);
    double *const savings = ARENA_NEW(&self->arena, double, node_count);
    qsort(moves, count, sizeof *moves, compare_moves);
    for (uint32_t i = 0; i < count; ++i) {
        if (moves[i].level > levels[moves[i].node]) {
            levels[moves[i].node] = moves[i].level;
        }
        if ((count - 1 - i) % (count / SWEEP_STOPS + 1) == 0) {
            memcpy(self->trial.levels, levels, node_count);
            try_version(self);
            drop_losing_groups(self, savings);
            try_version(self);
        }
    }
}

// The least harmful first. In a graph too large to try each node alone, neighbours share a trial.
static void sweep_by_harm(VersionSearch *self, LevelMove *moves)
{
    const uint32_t together =
        (uint32_t)(1 + 2ULL * self->choice_count * self->model->node_count / EFFORT);
    uint32_t count = 0;
    for (uint32_t level = 1; level < AUDIO_LEVELS; ++level) {
        for (uint32_t first = 0; first < self->choice_count; first += together) {
            const uint32_t start = count;
            memset(self->trial.levels, 0, self->model->node_count);
            for (uint32_t i = first; i < first + together && i < self->choice_count; ++i) {
                self->trial.levels[self->choices[i]] = (uint8_t)level;
                moves[count++] = (LevelMove){self->choices[i], (uint8_t)level};
            }
            try_version(self);
            for (uint32_t i = start; i < count; ++i) {
                moves[i].rank = -self->trial.quality;
            }
        }
    }
    sweep(self, moves, count);
}

// From the sinks backwards, along the costliest paths first: later nodes win ties.
static void sweep_by_path(VersionSearch *self, LevelMove *moves)
{
    const Model *const model = self->model;
    double *const before = ARENA_NEW(&self->arena, double, model->node_count);
    double *const after = ARENA_NEW(&self->arena, double, model->node_count);
    for (uint32_t i = 0; i < model->node_count; ++i) {
        const uint32_t back = model->node_count - 1 - i;
        for (uint32_t k = 0; k < model->nodes[i].edge_count; ++k) {
            before[i] = fmax(before[i], before[model->nodes[i].edges[k].from]);
        }
        before[i] += model->nodes[i].cost[0];
        for (uint32_t k = 0; k < model->nodes[back].edge_count; ++k) {
            double *const rest = &after[model->nodes[back].edges[k].from];
            *rest = fmax(*rest, after[back] + model->nodes[back].cost[0]);
        }
    }
    uint32_t count = 0;
    for (uint32_t level = 1; level < AUDIO_LEVELS; ++level) {
        for (uint32_t i = 0; i < self->choice_count; ++i) {
            const uint32_t node = self->choices[i];
            const double share = (before[node] + after[node]) / self->assessor.original_cost;
            moves[count++] =
                (LevelMove){node, (uint8_t)level, 2 * level - round(1e6 * share) / 1e6};
        }
    }
    sweep(self, moves, count);
}

static uint32_t pick(VersionSearch *self, uint32_t count)
{
    return (uint32_t)(random_bits(&self->random) % count);
}

// Returns the versions that no cheaper one equals, cheapest first.
static uint32_t list_front(const VersionSearch *self, const Version **front)
{
    uint32_t count = 0;
    for (const Version *bin = self->bins; bin < self->bins + COST_BINS; ++bin) {
        if (bin->levels && (count == 0 || bin->quality > front[count - 1]->quality + 1e-9)) {
            front[count++] = bin;
        }
    }
    return count;
}

// Sets a node, and up to `reach` of the degradable nodes that feed it, to one level.
static void paint(VersionSearch *self, uint32_t start, uint8_t level, uint32_t reach)
{
    uint32_t count = 0;
    self->stack[count++] = start;
    self->trial.levels[start] = level;
    for (uint32_t i = 0; i < count; ++i) {
        const ModelNode *const node = &self->model->nodes[self->stack[i]];
        for (uint32_t k = 0; k < node->edge_count && count <= reach; ++k) {
            const uint32_t from = node->edges[k].from;
            if (self->model->nodes[from].degradable && self->trial.levels[from] != level) {
                self->trial.levels[from] = level;
                self->stack[count++] = from;
            }
        }
    }
}

static void vary(VersionSearch *self)
{
    const uint32_t node_count = self->model->node_count;
    const uint32_t rounds = (uint32_t)fmin((double)VARIATIONS_PER_NODE * self->choice_count,
                                           (double)EFFORT / node_count);
    const Version *front[COST_BINS];
    for (uint32_t round = 0; round < rounds; ++round) {
        const uint32_t count = list_front(self, front);
        const uint32_t parent = pick(self, count + 1);
        // A version off the front may be one step from a better place on it.
        const Version *const outsider = &self->bins[pick(self, COST_BINS)];
        if (outsider->levels || parent < count) {
            memcpy(self->trial.levels,
                   (outsider->levels && (round % 2 || parent == count) ? outsider : front[parent])
                       ->levels,
                   node_count);
        } else {
            memset(self->trial.levels, 0, node_count);
        }
        // The model's order keeps each branch together, so a run of it is a piece of the graph.
        if (count > 0 && pick(self, 4) == 0) {
            const uint32_t first = pick(self, node_count);
            memcpy(self->trial.levels + first, front[pick(self, count)]->levels + first,
                   1 + pick(self, node_count - first));
        } else {
            do {
                paint(self, self->choices[pick(self, self->choice_count)],
                      (uint8_t)pick(self, AUDIO_LEVELS), (1U << pick(self, 6)) - 1);
            } while (pick(self, 2) == 0);
        }
        try_version(self);
    }
}

// Tries every change of one or two nodes to each version of the front, as far as effort allows.
static void polish(VersionSearch *self)
{
    const uint32_t node_count = self->model->node_count;
    const uint64_t moves = (uint64_t)AUDIO_LEVELS * self->choice_count;
    const Version *front[COST_BINS];
    const uint32_t count = list_front(self, front);
    for (uint32_t i = 0;
         i < count && (double)moves * (double)moves * count * node_count < 2.0 * EFFORT; ++i) {
        uint8_t *const base =
            memcpy(ARENA_NEW(&self->arena, uint8_t, node_count), front[i]->levels, node_count);
        for (uint32_t first = 0; first < moves; ++first) {
            for (uint32_t second = 0; second <= first; ++second) {
                memcpy(self->trial.levels, base, node_count);
                self->trial.levels[self->choices[first / AUDIO_LEVELS]] =
                    (uint8_t)(first % AUDIO_LEVELS);
                self->trial.levels[self->choices[second / AUDIO_LEVELS]] =
                    (uint8_t)(second % AUDIO_LEVELS);
                try_version(self);
            }
        }
    }
}

static Front gather(const VersionSearch *self, Arena *arena)
{
    const uint32_t node_count = self->model->node_count;
    const Version *best[COST_BINS];
    const uint32_t count = list_front(self, best);
    Front front = {.versions = ARENA_NEW(arena, Version, count + 1),
                   .count = count + 1,
                   .degradable_count = self->choice_count,
                   .tried_count = self->tried_count + 1,
                   .original_cost = self->assessor.original_cost};
    for (uint32_t i = 0; i <= count; ++i) {
        uint8_t *const levels = ARENA_NEW(arena, uint8_t, node_count);
        front.versions[i] = i == 0 ? (Version){levels, 1, 1}
                                   : (Version){memcpy(levels, best[count - i]->levels, node_count),
                                               best[count - i]->cost, best[count - i]->quality,
                                               best[count - i]->lag_frames};
    }
    return front;
}

Front front_search(const Model *model, SearchMethod method, uint64_t seed, Arena *arena)
{
    VersionSearch self = {.model = model, .random = {seed}};
    self.assessor = assessor_make(model, &self.arena);
    self.trial.levels = ARENA_NEW(&self.arena, uint8_t, model->node_count);
    self.groups = ARENA_NEW(&self.arena, uint32_t, model->node_count);
    self.stack = ARENA_NEW(&self.arena, uint32_t, model->node_count);
    for (uint32_t i = 0; i < model->node_count; ++i) {
        if (model->nodes[i].degradable) {
            ARENA_APPEND(&self.arena, self.choices, self.choice_count, i);
        }
    }
    const bool is_exhaustive =
        method == SEARCH_EXHAUSTIVE || self.choice_count == 0 ||
        (method == SEARCH_BY_SIZE && self.choice_count <= MAX_EXHAUSTIVE_NODES &&
         pow(AUDIO_LEVELS, self.choice_count) * model->node_count <= EFFORT);
    if (is_exhaustive) {
        try_all(&self);
    } else {
        LevelMove *const moves =
            ARENA_NEW(&self.arena, LevelMove, (size_t)AUDIO_LEVELS * self.choice_count);
        sweep_by_path(&self, moves);
        sweep_by_harm(&self, moves);
        vary(&self);
        polish(&self);
    }
    Front front = gather(&self, arena);
    front.is_exhaustive = is_exhaustive;
    arena_free(&self.arena);
    return front;
}

const Version *front_choose(const Front *front, double budget, double quality)
{
    const Version *chosen = NULL;
    for (const Version *version = front->versions; version < front->versions + front->count;
         ++version) {
        if (version->quality >= quality && (budget == 0 || (version->cost <= budget && !chosen))) {
            chosen = version;
        }
    }
    return chosen;
}
