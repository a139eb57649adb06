// The parts of a graph: nodes, their instances at each level, and what joins those.
// Thread: built on the loading thread, then the audio thread's alone.
#ifndef COLLA_AUDIO_GRAPH_INSTANCE_H
#define COLLA_AUDIO_GRAPH_INSTANCE_H

#include "audio/dsp/predictor.h"
#include "audio/kit/node.h"
#include "audio/versions.h"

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

typedef struct SignalWriter {
    const Binding *binding; // NULL if there is none
    uint32_t port;
} SignalWriter;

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

typedef enum InletSourceKind {
    SOURCE_DEFAULT,
    SOURCE_NUMBER,
    SOURCE_CONTROL,
    SOURCE_VARIABLE,
    SOURCE_OUTLET
} InletSourceKind;

// Where an input comes from.
typedef struct InletSource {
    InletSourceKind kind;
    uint32_t index; // of the control, the variable or the port
    Instance *instance;
    double number;
    uint32_t delay_frames; // aligns it with paths that cross more resamplers
} InletSource;

// A source, weighted by a gain that moves between two of the engine's frames.
typedef struct Connection {
    InletSource source;
    float from_gain, to_gain;
    int64_t start, end;
    bool dormant; // left out of the schedule until it starts
    bool eased;
    float held; // the source's latest sample, for a control on another clock
    struct Connection *next;
} Connection;

// One input of an instance: the connection it is aimed at, followed by any that are fading out.
typedef struct Inlet {
    Connection connection;
    float *scratch; // where the input is rendered; NULL if it is steady or read in place
    Instance *owner;
    struct Inlet *next_reader; // of the same control
    uint64_t assigned_in;      // the instant
    int64_t fires_at;          // a number on a trigger fires when it is patched
    double late_s;             // of that, or of the assignment that is pending
    bool pending, was_open;
} Inlet;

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
    double *watched;     // the latest frame, if a `$` variable may be bound to this output
    ControlReport fresh; // whether that frame is new
    Predictor *predictor;
    float skipped_value; // in the slice being skipped, if its instance steers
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
    Inlet *inlets;
    Outlet *outlets;
    uint32_t inlet_count, outlet_count;
    uint32_t level;
    Instance *intake; // a delay's other half, which owns its inlet
    BufferPool *in_pool, *out_pool;
    Sent *sent;
    float ceiling; // a sample beyond it is a fault; 0 if any finite one will do
    void (*own_process)(Unit *unit, uint32_t frames);
    const char *warning; // why it was silenced, until that has been said
    bool running, has_run, needs_reset, muted, has_pending;
    bool coasting;                // its outputs are predicted, not computed
    bool renders, follows, keeps; // what a step must do beyond calling the unit
    bool steers;                  // a node whose place is followed while time is skipped
    // The scheduler's notes.
    uint32_t visit, next_inlet, waiting;
    const Connection *next_connection;
    bool on_path;
    Edge *readers;
};

static inline const char *node_name(const Node *node)
{
    return node->design.definition->name;
}

// The instance that holds a node's inlets.
static inline Instance *instance_fed(Instance *instance)
{
    return instance->intake ? instance->intake : instance;
}

static inline bool port_is_stream(PortKind kind)
{
    return kind == PORT_SIGNAL || kind == PORT_PARAMETER;
}

#endif
