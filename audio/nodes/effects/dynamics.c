// The compressor and the limiter. Both look ahead by delaying the sound behind their detector.
#include "audio/nodes/table.h"

// The limiter averages its gains as whole numbers, whose running sum never drifts.
#define UNIT_GAIN 0x1p40

typedef struct Peak {
    uint64_t frame;
    double gain;
} Peak;

typedef struct Dynamics {
    History delayed; // one frame longer than the look-ahead
    double attack_s, attack_share, release_s, release_share;
    double held, reduction_db;
    uint64_t frame;
    uint32_t report_frames, unreported_frames;
    // The limiter's queue of ever higher gains, and the cuts that it is averaging.
    Peak *queue;
    uint32_t queue_first, queue_count;
    uint64_t *cuts, cut_sum;
} Dynamics;

static bool create_dynamics(Unit *unit, Setup *setup)
{
    const double rate_hz = unit->clock->rate_hz;
    const uint32_t span = 1 + (uint32_t)lround(unit_setting(unit, 0) * rate_hz);
    *(Dynamics *)unit->state = (Dynamics){.delayed = unit_history(unit, setup, span),
                                          .attack_s = NAN,
                                          .release_s = NAN,
                                          .report_frames = 1 + (uint32_t)(rate_hz / 50),
                                          .queue = unit_memory(unit, setup, span, sizeof(Peak)),
                                          .cuts = unit_memory(unit, setup, span, sizeof(uint64_t))};
    unit->latency_s = (span - 1) / rate_hz;
    return true;
}

static double gain_of_db(double db)
{
    return db == 0 ? 1 : exp(db * (M_LN10 / 20));
}

// A parabola across the knee joins the two straight parts of the curve.
static double reduction_db(float sample, double threshold_db, double knee_db, double slope)
{
    const double excess_db = 20 / M_LN10 * log(fabsf(sample) + 1e-30) - threshold_db;
    if (2 * excess_db >= knee_db) {
        return slope * excess_db;
    }
    return 2 * excess_db <= -knee_db ? 0 : slope * pow(excess_db + knee_db / 2, 2) / (2 * knee_db);
}

static void emit(Unit *unit, Dynamics *self, uint32_t frame, double gain, double makeup)
{
    history_push_one(&self->delayed, unit->inputs[0].samples[frame]);
    unit->outputs[0][frame] =
        (float)(gain * makeup * *(history_end(&self->delayed) - self->delayed.size));
    ++self->frame;
    if (++self->unreported_frames == self->report_frames) {
        self->unreported_frames = 0;
        report_level(&unit->reports[0], fabs(round(2000 * log10(fmax(gain, 1e-12)))) / 100);
    }
}

enum { THRESHOLD = 1, RATIO, ATTACK, RELEASE, KNEE, MAKEUP };

static void process_compressor(Unit *unit, uint32_t frames)
{
    Dynamics *const self = unit->state;
    const UnitInput *const in = unit->inputs;
    if (has_changed(&self->attack_s, in[ATTACK].value)) {
        self->attack_share = lag_share(self->attack_s, unit->clock->rate_hz);
    }
    if (has_changed(&self->release_s, in[RELEASE].value)) {
        self->release_share = lag_share(self->release_s, unit->clock->rate_hz);
    }
    const double slope = 1 - 1 / fmax(1, in[RATIO].value);
    const double makeup = gain_of_db(in[MAKEUP].value);
    for (uint32_t i = 0; i < frames; ++i) {
        const double wanted_db =
            reduction_db(in[0].samples[i], in[THRESHOLD].value, fmax(0, in[KNEE].value), slope);
        self->held = fmax(wanted_db, self->held + self->release_share * (wanted_db - self->held));
        self->reduction_db += self->attack_share * (self->held - self->reduction_db);
        emit(unit, self, i, gain_of_db(-self->reduction_db), makeup);
    }
}

static uint32_t queue_place(const Dynamics *self, uint32_t rank)
{
    const uint32_t place = self->queue_first + rank;
    return place < self->delayed.size ? place : place - self->delayed.size;
}

// The lowest gain that any sample in the look-ahead needs.
static double lowest_gain(Dynamics *self, double gain)
{
    const uint32_t span = self->delayed.size;
    if (self->queue_count > 0 && self->queue[self->queue_first].frame + span <= self->frame) {
        self->queue_first = queue_place(self, 1);
        --self->queue_count;
    }
    while (self->queue_count > 0 &&
           self->queue[queue_place(self, self->queue_count - 1)].gain >= gain) {
        --self->queue_count;
    }
    self->queue[queue_place(self, self->queue_count++)] = (Peak){self->frame, gain};
    return self->queue[self->queue_first].gain;
}

enum { CEILING = 1, LIMITER_RELEASE, LIMITER_KNEE };

// Every gain in the average is low enough for the sample that is leaving, so the average is too.
static void process_limiter(Unit *unit, uint32_t frames)
{
    Dynamics *const self = unit->state;
    const UnitInput *const in = unit->inputs;
    const uint32_t span = self->delayed.size;
    if (has_changed(&self->release_s, in[LIMITER_RELEASE].value)) {
        self->release_share = lag_share(self->release_s, unit->clock->rate_hz);
    }
    for (uint32_t i = 0; i < frames; ++i) {
        const double needed_db =
            reduction_db(in[0].samples[i], in[CEILING].value, fmax(0, in[LIMITER_KNEE].value), 1);
        const double cut = 1 - lowest_gain(self, gain_of_db(-needed_db));
        self->held = fmax(cut, self->held + self->release_share * (cut - self->held));
        uint64_t *const oldest = &self->cuts[self->delayed.at];
        self->cut_sum -= *oldest;
        self->cut_sum += *oldest = (uint64_t)ceil(self->held * UNIT_GAIN);
        emit(unit, self, i, 1 - (double)self->cut_sum / (UNIT_GAIN * span), 1);
    }
}

const NodeKind dynamics_kinds[] = {
    {"compressor", .options = {{"lookahead", OPTION_NUMBER, 0, 0, 0.1}},
     .inputs = {{"in"},
                {"threshold", PORT_CONTROL, -20},
                {"ratio", PORT_CONTROL, 4},
                {"attack", PORT_CONTROL, 0.005},
                {"release", PORT_CONTROL, 0.1},
                {"knee", PORT_CONTROL, 6},
                {"makeup", PORT_CONTROL, 0}},
     .outputs = {{"out"}, {"reduction", PORT_CONTROL}}, .traits = NODE_DEGRADABLE,
     .state_bytes = sizeof(Dynamics), .create = create_dynamics, .process = process_compressor},
    // Never degraded, as resampling its output could overshoot the ceiling.
    {"limiter", .options = {{"lookahead", OPTION_NUMBER, 0.003, 0, 0.1}},
     .inputs = {{"in"},
                {"ceiling", PORT_CONTROL, -1},
                {"release", PORT_CONTROL, 0.1},
                {"knee", PORT_CONTROL, 2}},
     .outputs = {{"out"}, {"reduction", PORT_CONTROL}}, .state_bytes = sizeof(Dynamics),
     .create = create_dynamics, .process = process_limiter},
    {NULL}};
