// How a kind of node is written. A NodeKind lists its ports and options; a Design is one node of a
// score with its arguments read and its types known; a Unit is that design running at one rate.
// Thread: `process`, `trigger`, `skip`, `reset` and the inline functions run on the audio thread,
// the rest on the loading thread.
//
// A unit's output must not depend on how its frames are cut into calls.
#ifndef COLLA_AUDIO_KIT_NODE_H
#define COLLA_AUDIO_KIT_NODE_H

#include "audio/kit/memory.h"

#include <math.h>

enum { MAX_KIND_INPUTS = 8, MAX_KIND_OUTPUTS = 4, MAX_KIND_OPTIONS = 6 };

typedef enum PortKind {
    PORT_SIGNAL,    // always has samples
    PORT_PARAMETER, // has samples, or else a steady value
    PORT_CONTROL,   // has a steady value; under a signal, the unit is called for each change
    PORT_TRIGGER    // a control whose every assignment calls `trigger`
} PortKind;

typedef struct NodePort {
    const char *name;
    PortKind kind;
    double initial;
    bool required; // as every signal is
} NodePort;

typedef enum OptionKind {
    OPTION_NUMBER,
    OPTION_WHOLE,
    OPTION_TEXT,
    OPTION_LIST,
    OPTION_ANY
} OptionKind;

typedef struct NodeOption {
    const char *name;
    OptionKind kind;
    double initial, least, most;
    bool required;
    const char *const *choices; // of a text, ending in NULL; `number` is then the choice's index
} NodeOption;

typedef struct Setting {
    double number;
    const NodeArgument *given; // NULL if left at its default
} Setting;

typedef struct NodeKind NodeKind;

typedef struct Design {
    const NodeKind *kind;
    const NodeDefinition *definition;
    Setting settings[MAX_KIND_OPTIONS];
    NodePort *inputs, *outputs; // the signal outputs come first
    uint32_t input_count, output_count, signal_output_count;
    // All signal inputs carry one element at one rate, and so do all signal outputs.
    Element in_element, out_element;
    Ratio out_per_in;        // unknown if the two rates are independent
    Ratio in_rate, out_rate; // in Hz; unknown unless the node insists
    uint32_t block_frames;   // 0 if it is elastic
    void *shared;            // the kind's own, for all units of this node
} Design;

typedef struct UnitInput {
    const float *samples; // NULL if steady
    double value;
    const double *tab; // all numbers of a control that holds a tab
    uint32_t tab_count;
} UnitInput;

// A control output. It leaves at the end of the quantum if it has changed or is an event.
typedef struct ControlReport {
    double value;
    bool is_set, is_event;
} ControlReport;

struct Unit {
    // Buffers have KERNEL_PAD spare floats, and inputs never overlap outputs.
    void (*process)(Unit *unit, uint32_t frames);
    void *state;
    UnitInput *inputs;
    float **outputs;
    const StreamClock *clock; // of the inputs; `frames` counts on this one
    const Kernels *kernels;
    uint32_t input_count;
    uint32_t in_width, out_width;
    bool suspect; // a unit that knows its output to be finite may clear this on every call
    const StreamClock *out_clock;
    ControlReport *reports;
    void (*trigger)(Unit *unit, uint32_t port);
    void (*skip)(Unit *unit, uint32_t frames);
    void (*reset)(Unit *unit);
    const GraphTime *time;
    const Design *design;
    const char *fault; // set it to be silenced at the end of the quantum, with this reason
    double latency_s;
    Region *regions;
};

typedef enum NodeTrait {
    NODE_SINK = 1U << 0U,       // runs though nothing reads it
    NODE_VARIADIC = 1U << 1U,   // takes its one input any number of times
    NODE_DEGRADABLE = 1U << 2U, // may run at a lower rate
    NODE_FIXED_RATE = 1U << 3U, // cannot be oversampled or cut into blocks
    NODE_FOREIGN = 1U << 4U,    // a block size is a promise to its code, and is kept to the letter
    NODE_BLOCKWISE = 1U << 5U,  // foreign, and its output may depend on the cuts
    NODE_OWN_ARGUMENTS = 1U << 6U, // reads its positional arguments itself
    NODE_MEMORYLESS = 1U << 7U,    // and linear, so that its rate makes no difference to it
    NODE_UNPROVEN = 1U << 8U,      // may be unstable, above all at a lower rate
    NODE_STEERED = 1U << 9U // its place in time is worth following the signals on its controls
} NodeTrait;

// Lists end at the first entry without a name, and a family at the first such kind.
struct NodeKind {
    const char *name;
    NodeOption options[MAX_KIND_OPTIONS];
    NodePort inputs[MAX_KIND_INPUTS];
    NodePort outputs[MAX_KIND_OUTPUTS];
    uint32_t traits;
    uint32_t accepts; // kinds of element; numbers if 0
    // Optional. Reads files, and sets ports and rates that depend on the arguments.
    bool (*declare)(Design *design, Setup *setup);
    // Optional. Sets out_element and out_per_in from in_element; by default they follow it.
    void (*shape)(Design *design);
    size_t state_bytes; // a reset puts them back as `create` left them
    bool (*create)(Unit *unit, Setup *setup);
    void (*process)(Unit *unit, uint32_t frames);
    void (*trigger)(Unit *unit, uint32_t port);
    // For a kind that has a place in time: moves it on without making sound, with each input steady
    // at its `value`. Other kinds get no trigger while time is skipped.
    void (*skip)(Unit *unit, uint32_t frames);
    void (*reset)(Unit *unit); // for state kept elsewhere
    // Runs up to KERNEL_BATCH units whose parameters are all steady.
    void (*process_batch)(Unit *const *units, uint32_t count, uint32_t frames);
    // Only a delay has this half, which takes the input. It and `process` run in either order.
    void (*intake)(Unit *unit, uint32_t frames);
};

// Replaces the signal outputs by `count` numbered ones, ahead of the control outputs.
void design_set_signal_outputs(Design *design, Setup *setup, uint32_t count);
void design_add_input(Design *design, Setup *setup, NodePort port);
void design_add_output(Design *design, Setup *setup, NodePort port);
// Where an option was given, or else the node's definition.
Place design_place(const Design *design, uint32_t option);
// True if inputs and outputs are numbers on one clock.
bool design_is_plain(const Design *design);

// Gives `unit` its ports, and no state.
void unit_init(Unit *unit, const Design *design, Setup *setup, const StreamClock *clock,
               const StreamClock *out_clock);
// unit_init, then the kind's state.
bool unit_create(Unit *unit, const Design *design, Setup *setup, const StreamClock *clock,
                 const StreamClock *out_clock);
// Audio thread.
void unit_reset(Unit *unit);
void unit_clear_reports(Unit *unit);

// In `trigger`: how long ago it was due.
static inline uint32_t unit_late_frames(const Unit *unit)
{
    return (uint32_t)fmin(round(unit->time->late_s * unit->clock->rate_hz), INT32_MAX);
}

static inline double unit_setting(const Unit *unit, uint32_t option)
{
    return unit->design->settings[option].number;
}

static inline double input_at(const UnitInput *input, uint32_t frame)
{
    return input->samples ? input->samples[frame] : input->value;
}

// A NaN gives `least`.
static inline double clamp(double value, double least, double most)
{
    if (value > least) {
        return value < most ? value : most;
    }
    return least;
}

static inline uint32_t fewer(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

// The share of the remaining way that a lag with this time constant goes in one frame.
static inline double lag_share(double time_s, double rate_hz)
{
    return time_s > 0 ? -expm1(-1 / (time_s * rate_hz)) : 1;
}

// Keeps `*known` up to date, so that coefficients are worked out only when a control moves.
static inline bool has_changed(double *known, double value)
{
    const bool changed = *known != value;
    *known = value;
    return changed;
}

static inline void report_level(ControlReport *report, double value)
{
    report->value = value;
    report->is_set = true;
}

static inline void report_event(ControlReport *report, double value)
{
    *report = (ControlReport){value, true, true};
}

#endif
