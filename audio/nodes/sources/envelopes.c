// Signals made from controls: the envelope, the smoother, and the plain hold.
#include "audio/nodes/table.h"

// A straight line that arrives exactly.
typedef struct EnvelopeSegment {
    double level, target, slope;
    uint64_t frames_left;
} EnvelopeSegment;

static void segment_start(EnvelopeSegment *segment, double target, double time_s, double rate_hz)
{
    segment->target = target;
    segment->frames_left = (uint64_t)clamp(round(time_s * rate_hz), 0, 1e15);
    if (segment->frames_left == 0) {
        segment->level = target;
    } else {
        segment->slope = (target - segment->level) / (double)segment->frames_left;
    }
}

static float segment_next(EnvelopeSegment *segment)
{
    const double level = segment->level;
    if (segment->frames_left > 0) {
        segment->level = segment->target - segment->slope * (double)--segment->frames_left;
    }
    return (float)level;
}

// Returns the frames that are left when it has arrived.
static uint32_t segment_skip(EnvelopeSegment *segment, uint32_t frames)
{
    const uint32_t taken = segment->frames_left < frames ? (uint32_t)segment->frames_left : frames;
    if (taken > 0) {
        segment->frames_left -= taken - 1;
        segment_next(segment);
    }
    return frames - taken;
}

enum { GATE, ATTACK, DECAY, SUSTAIN, RELEASE };
typedef enum EnvelopeStage { STAGE_IDLE, STAGE_ATTACK, STAGE_DECAY, STAGE_RELEASE } EnvelopeStage;

typedef struct Envelope {
    EnvelopeSegment segment;
    EnvelopeStage stage;
    bool was_skipped;
} Envelope;

static void enter_stage(Unit *unit, EnvelopeStage stage, double target, uint32_t time_port)
{
    Envelope *const self = unit->state;
    self->stage = stage;
    segment_start(&self->segment, target, unit->inputs[time_port].value, unit->clock->rate_hz);
}

static void move_gate(Unit *unit)
{
    const Envelope *const self = unit->state;
    if (unit->inputs[GATE].value > 0) {
        enter_stage(unit, STAGE_ATTACK, 1, ATTACK);
    } else if (self->stage == STAGE_ATTACK || self->stage == STAGE_DECAY) {
        enter_stage(unit, STAGE_RELEASE, 0, RELEASE);
    }
}

// The gate may have moved while the node was not running.
static void check_gate(Unit *unit)
{
    Envelope *const self = unit->state;
    const bool is_open = self->stage == STAGE_ATTACK || self->stage == STAGE_DECAY;
    if ((unit->inputs[GATE].value > 0) != is_open) {
        self->was_skipped = false;
        move_gate(unit);
    }
}

// Once the segment has arrived. True if that ends the release.
static bool leave_stage(Unit *unit)
{
    Envelope *const self = unit->state;
    const double sustain = unit->inputs[SUSTAIN].value;
    if (self->stage == STAGE_RELEASE) {
        self->stage = STAGE_IDLE;
        return true;
    }
    if (self->stage == STAGE_ATTACK ||
        (self->stage == STAGE_DECAY && self->segment.target != sustain)) {
        enter_stage(unit, STAGE_DECAY, sustain, DECAY);
    }
    return false;
}

static void skip_adsr(Unit *unit, uint32_t frames)
{
    Envelope *const self = unit->state;
    check_gate(unit);
    self->was_skipped = true;
    // The attack, the decay, and a decay to a sustain that has changed since.
    for (uint32_t stage = 0; stage < 3 && frames > 0; ++stage) {
        if (self->segment.frames_left == 0) {
            leave_stage(unit);
        }
        frames = segment_skip(&self->segment, frames);
    }
}

static void trigger_adsr(Unit *unit, uint32_t port)
{
    (void)port;
    move_gate(unit);
    skip_adsr(unit, unit_late_frames(unit));
    ((Envelope *)unit->state)->was_skipped = unit->time->skips;
}

static void process_adsr(Unit *unit, uint32_t frames)
{
    Envelope *const self = unit->state;
    if (frames > 0) {
        check_gate(unit);
    }
    self->was_skipped &= unit->time->waits || unit->time->skips;
    const bool rests = self->was_skipped && unit->time->waits;
    for (uint32_t i = 0; i < frames; ++i) {
        if (!rests && self->segment.frames_left == 0 && leave_stage(unit)) {
            report_event(&unit->reports[0], 1);
        }
        unit->outputs[0][i] = rests ? (float)self->segment.level : segment_next(&self->segment);
    }
}

typedef struct Smoother {
    EnvelopeSegment segment;
    bool has_started;
} Smoother;

static EnvelopeSegment *aim_smoother(Unit *unit, uint32_t frames)
{
    Smoother *const self = unit->state;
    const double value = unit->inputs[0].value;
    if (frames > 0 && (value != self->segment.target || !self->has_started)) {
        segment_start(&self->segment, value, self->has_started ? unit->inputs[1].value : 0,
                      unit->clock->rate_hz);
        self->has_started = true;
    }
    return &self->segment;
}

static void process_smooth(Unit *unit, uint32_t frames)
{
    EnvelopeSegment *const segment = aim_smoother(unit, frames);
    for (uint32_t i = 0; i < frames; ++i) {
        unit->outputs[0][i] = segment_next(segment);
    }
}

static void skip_smooth(Unit *unit, uint32_t frames)
{
    segment_skip(aim_smoother(unit, frames), frames);
}

static bool declare_periodicize(Design *design, Setup *setup)
{
    (void)setup;
    design->out_rate = ratio_near(design->settings[0].number);
    return true;
}

static void shape_periodicize(Design *design)
{
    const uint32_t size = (uint32_t)design->settings[1].number;
    if (size > 1) {
        design->out_element = (Element){ELEMENT_ARRAY, size, size, TAPER_RECTANGLE};
    }
}

static void process_periodicize(Unit *unit, uint32_t frames)
{
    const UnitInput *const input = &unit->inputs[0];
    for (uint32_t i = 0; i < frames * unit->out_width; ++i) {
        const uint32_t at = i % unit->out_width;
        if (at == 0) {
            unit->outputs[0][i] = (float)input->value;
        } else {
            unit->outputs[0][i] = at < input->tab_count ? (float)input->tab[at] : 0;
        }
    }
}

const NodeKind envelope_kinds[] = {
    {"adsr",
     .inputs = {{"gate", PORT_TRIGGER, 0, true},
                {"attack", PORT_CONTROL, 0.01},
                {"decay", PORT_CONTROL, 0.1},
                {"sustain", PORT_CONTROL, 0.7},
                {"release", PORT_CONTROL, 0.3}},
     .outputs = {{"out"}, {"finished", PORT_CONTROL}}, .state_bytes = sizeof(Envelope),
     .process = process_adsr, .trigger = trigger_adsr, .skip = skip_adsr, .traits = NODE_STEERED},
    {"smooth", .inputs = {{"value", PORT_CONTROL, 0, true}, {"time", PORT_CONTROL, 0.02}},
     .outputs = {{"out"}}, .state_bytes = sizeof(Smoother), .process = process_smooth,
     .skip = skip_smooth, .traits = NODE_STEERED},
    {"periodicize",
     .options = {{"rate", OPTION_NUMBER, 0, 0.001, 768000},
                 {"size", OPTION_WHOLE, 1, 1, MAX_CONTROL_VALUES}},
     .inputs = {{"value", PORT_CONTROL, 0, true}}, .outputs = {{"out"}},
     .declare = declare_periodicize, .shape = shape_periodicize, .process = process_periodicize},
    {NULL}};
