// The inside of an AudioGraph. A patch changes the routing (which equation each node has, and which
// node writes each channel); the routing aims each input's taps; and the taps decide the schedule.
// Thread: built by audio/load on the loading thread, then the audio thread's alone.
#ifndef COLLA_AUDIO_GRAPH_GRAPH_H
#define COLLA_AUDIO_GRAPH_GRAPH_H

#include "audio/dsp/predictor.h"
#include "audio/kit/node.h"
#include "audio/versions.h"

enum {
    WARNING_BYTES = 512,
    MAX_LOGGED_ASSIGNMENTS = 1024,
    MAX_LOGGED_VALUES = 4096,
    // Each output of a graph with versions keeps this much, for resampling and alignment.
    OUTLET_HISTORY_FRAMES = 1024,
    MAX_ALIGNMENT_FRAMES = 768
};

typedef struct Node Node;
typedef struct Instance Instance;

// An equation with its wires sorted by port. An unused port has NULL.
typedef struct Binding {
    const Equation *equation;
    Node *node;
    uint32_t patch;
    const Wire **inputs, **outputs;
    uint32_t input_count;
} Binding;

typedef struct Writer {
    const Binding *binding; // NULL if there is none
    uint32_t port;
} Writer;

struct Node {
    const Binding *binding; // its latest equation, if any
    Instance *instances[AUDIO_LEVELS];
    uint32_t level;
    uint32_t lag_frames; // how late the resamplers of the version make its input
    uint32_t visit, next_port;
    bool on_path;
    bool degradable;
    bool is_pinned;       // to its own level, having failed at a lower one
    uint32_t fixed_level; // as the score asks
    uint32_t oversampling;
    StreamClock *in_clock, *out_clock;
    double frame_rate_hz;  // of a camera, once it has been opened
    double slowest_path_s; // for audio_describe
    Design design;
};

typedef enum OriginKind {
    ORIGIN_DEFAULT,
    ORIGIN_NUMBER,
    ORIGIN_CONTROL,
    ORIGIN_VARIABLE,
    ORIGIN_OUTLET
} OriginKind;

// Where an input comes from.
typedef struct Origin {
    OriginKind kind;
    uint32_t index; // of the control, the variable or the port
    Instance *instance;
    double number;
    uint32_t delay_frames; // aligns it with paths that cross more resamplers
} Origin;

// An origin, weighted by a gain that moves between two of the engine's frames.
typedef struct Tap {
    Origin origin;
    float from_gain, to_gain;
    int64_t start, end;
    bool dormant; // left out of the schedule until it starts
    bool eased;
    float held; // the origin's latest sample, for a control on another clock
    struct Tap *next;
} Tap;

// One input of an instance: the tap it is aimed at, followed by any that are fading out.
typedef struct Feed {
    Tap tap;
    float *scratch; // where the input is rendered; NULL if it is steady or read in place
    Instance *owner;
    struct Feed *next_reader; // of the same control
    uint64_t assigned_in;     // the instant
    int64_t fires_at;         // a number on a trigger fires when it is patched
    bool pending, was_open;
} Feed;

// An outlet resampled to one level, for all who read it there.
typedef struct Conversion {
    History history;
    int64_t end; // the frame after its newest
} Conversion;

typedef struct Outlet {
    float *buffer;
    uint32_t reader_count;
    bool keeps_history;
    History history;
    int64_t history_end; // the frame after its newest
    Conversion *conversions;
    double *watched; // the latest frame, if a `$` variable may be bound to this output
    Report fresh;    // whether that frame is new
    Predictor *predictor;
} Outlet;

// What a control output last sent.
typedef struct Sent {
    double value;
    bool is_set, is_wired;
} Sent;

typedef struct BufferPool {
    uint32_t floats; // in each buffer
    uint32_t capacity, used, free_count;
    float *memory;
    float **free;
    struct BufferPool *next;
} BufferPool;

typedef struct Edge {
    Instance *reader;
    struct Edge *next;
} Edge;

// A node at one level.
struct Instance {
    Unit unit;
    Node *node;
    Feed *feeds;
    Outlet *outlets;
    uint32_t feed_count, outlet_count;
    uint32_t level;
    Instance *intake; // a delay's other half, which owns its feed
    BufferPool *in_pool, *out_pool;
    Sent *sent;
    float ceiling; // a sample beyond it is a fault; 0 if any finite one will do
    void (*own_process)(Unit *unit, uint32_t frames);
    const char *warning; // why it was silenced, until that has been said
    bool running, has_run, needs_reset, muted, has_pending;
    bool coasting;                // its outputs are predicted, not computed
    bool renders, follows, keeps; // what a step must do beyond calling the unit
    // The scheduler's notes.
    uint32_t visit, next_feed, waiting;
    const Tap *next_tap;
    bool on_path;
    Edge *readers;
};

typedef enum StepKind { STEP_PLAIN, STEP_BATCH, STEP_FULL } StepKind;

typedef struct Step {
    Instance *instance;
    StepKind kind;
    uint32_t count; // of a batch, whose other members are the steps that follow
} Step;

typedef struct Control {
    double values[MAX_CONTROL_VALUES];
    uint32_t count; // 0 until it is assigned
} Control;

typedef struct Variable {
    Ramp ramp;
    float *samples; // on the engine's clock, for the slice `slice`
    uint64_t slice;
} Variable;

typedef struct Assignment {
    uint32_t control, count, first_value;
    bool silent;
} Assignment;

typedef struct OutputChannel {
    History history;
    Predictor tail;
} OutputChannel;

// Runs the steps of each slice in place of run_steps, in order to measure them.
typedef struct Observer {
    void (*run)(struct Observer *observer);
} Observer;

struct AudioGraph {
    Setup setup;
    const Wiring *wiring;
    AudioHost host;
    Node *nodes;
    Binding **bindings; // for each patch, its equations
    const Binding **all_bindings;
    size_t binding_count;

    uint32_t *applied; // the patches in force, oldest first
    uint32_t applied_count;
    Writer *writers;
    uint32_t routing_serial;
    Node **walk, **path; // the result and the stack of routing_walk
    uint32_t walk_count, path_count, walk_visit;

    Tap *spare_taps;
    int64_t next_review; // when a fade next starts or ends

    bool stale; // the schedule no longer fits the taps
    Step *steps;
    uint32_t step_count, most_slice_frames, schedule_visit;
    Instance **found, **stack, **reporters, **pending;
    uint32_t found_count, reporter_count, pending_count;
    Edge *edges;
    BufferPool *pools;
    float *zeros, *fade_scratch;
    const float **saved_pointers;

    StreamClock **clocks; // the engine's is first
    uint32_t clock_count;
    int64_t now;
    uint64_t slice, instant;
    bool has_fault;

    Control *controls;
    Feed **control_readers;
    Variable *variables;
    Assignment log[MAX_LOGGED_ASSIGNMENTS];
    double logged_values[MAX_LOGGED_VALUES];
    uint32_t log_count, logged_value_count;

    OutputChannel *channels;
    int64_t tail_start, tail_end; // of the fade that follows a reset

    bool has_levels, keeps_all_histories, has_new_pins;
    const Resampler *converters[AUDIO_LEVELS][AUDIO_LEVELS];
    int64_t switch_end;
    uint32_t lag_frames;
    Observer *observer;
};

static inline const char *node_name(const Node *node)
{
    return node->design.definition->name;
}

static inline uint32_t node_index(const AudioGraph *graph, const Node *node)
{
    return (uint32_t)(node - graph->nodes);
}

// NULL for a number.
static inline const char *wire_name(const AudioGraph *graph, const Wire *wire)
{
    const WiredName *const names =
        wire->kind == WIRE_SIGNAL ? graph->wiring->signals : graph->wiring->controls;
    return wire->kind == WIRE_NUMBER ? NULL : names[wire->index].name;
}

// The instance that holds a node's feeds.
static inline Instance *instance_fed(Instance *instance)
{
    return instance->intake ? instance->intake : instance;
}

static inline bool port_is_stream(PortKind kind)
{
    return kind == PORT_SIGNAL || kind == PORT_PARAMETER;
}

// routing.c
void routing_apply(AudioGraph *graph, uint32_t patch);
// Works the routing out afresh from `applied`, leaving out one patch; UINT32_MAX leaves out none.
void routing_refold(AudioGraph *graph, uint32_t left_out);
// The node's equation, unless later ones have taken all the channels it wrote.
const Binding *routing_binding(const AudioGraph *graph, const Node *node);
// What writes the channel of an input wire, which may be NULL.
Writer routing_writer(const AudioGraph *graph, const Wire *wire);
// Whether a node's output port still leads to the wire that its equation gives it.
bool routing_owns(const AudioGraph *graph, const Binding *binding, uint32_t port);
bool routing_is_root(const AudioGraph *graph, const Node *node);
void routing_start_walk(AudioGraph *graph);
// Adds to `walk` all that `root` depends on, writers first. Unless `through_delays`, it stops at
// delays, and at a cycle returns false with the cycle in `path`.
bool routing_walk(AudioGraph *graph, Node *root, bool through_delays);
void routing_describe_cycle(const AudioGraph *graph, char *text, size_t size_bytes);
// True if the types of two ends disagree; `text`, unless NULL, then names both and the cure.
bool routing_clash(const AudioGraph *graph, Writer writer, const Binding *reader, uint32_t port,
                   char *text, size_t size_bytes);

// taps.c
typedef struct Change {
    int64_t wait_frames, fade_frames;
    uint32_t patch; // the one being applied, or UINT32_MAX
    bool of_version;
} Change;

void taps_rewire(AudioGraph *graph, Change change);
void taps_review(AudioGraph *graph);
// For when old and new wiring together make a cycle: the first fades out, then the second in.
void taps_dip(AudioGraph *graph);
void taps_finish_fades(AudioGraph *graph);
bool feed_is_fading(const Feed *feed);
float tap_gain(const Tap *tap, double frame);

// schedule.c
void schedule_build(AudioGraph *graph);

// feeds.c
double feed_steady_value(const AudioGraph *graph, const Feed *feed, const Origin *origin);
void feed_render(AudioGraph *graph, Feed *feed);

// controls.c
// Brings the schedule up to date, and hands this instant's assignments to the running nodes.
void controls_settle(AudioGraph *graph);
void controls_connect(AudioGraph *graph, Feed *feed);
void controls_send_reports(AudioGraph *graph);

// run.c
void run_steps(AudioGraph *graph, uint32_t first, uint32_t end);
// Renders its inputs and calls its unit, but neither guards nor keeps what comes out.
void instance_compute(AudioGraph *graph, Instance *instance);
void instance_restart(Instance *instance);
void graph_warn(const AudioGraph *graph, Place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

// levels.c
uint32_t levels_crossing_frames(const AudioGraph *graph, uint32_t from_level, uint32_t to_level);
// Sets every node's lag_frames for the present routing.
void levels_align(AudioGraph *graph);
// Takes the pinned nodes back to their own levels. No switch may be under way.
void levels_restore_pinned(AudioGraph *graph);

#endif
