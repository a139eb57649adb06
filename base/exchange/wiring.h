// A score's audio nodes and patches as written, and the ramps that drive its signals: the plain
// data that passes between the language and the audio graph. The language checks syntax and
// resolves names to indices; the graph knows the kinds, and checks arities and types.
// Thread: any; a Wiring is constant after load.
#ifndef COLLA_BASE_EXCHANGE_WIRING_H
#define COLLA_BASE_EXCHANGE_WIRING_H

#include "base/diagnostics.h"
#include "base/easing.h"

#include <stdbool.h>
#include <stdint.h>

// A control carries one number, or a tab of up to this many.
enum { MAX_CONTROL_VALUES = 64 };

// A fixed argument of a node: `2`, `"bell.wav"`, `[0.5, 0.5]` or `voices = 8`. Constant expressions
// are folded, `20 ms` becomes 0.02, true and false become 1 and 0, and a bare word is text.
typedef struct NodeArgument {
    const char *name; // NULL if positional
    const char *text; // NULL if numeric
    const double *numbers;
    uint32_t number_count;
    Place place;
} NodeArgument;

typedef enum PortMark { PORT_MARK_INFER, PORT_MARK_CONTROL, PORT_MARK_SIGNAL } PortMark;

typedef struct PortAnnotation {
    PortMark mark;
    uint32_t block_frames; // of `$$(256)`; else 0
    Place place;
} PortAnnotation;

// `$$, $ -[44100]-> $$(256), $`
typedef struct TypeAnnotation {
    const PortAnnotation *inputs;
    uint32_t input_count;
    const PortAnnotation *outputs;
    uint32_t output_count;
    double rate_hz; // 0 if it is to be inferred
    Place place;
} TypeAnnotation;

typedef struct FaustParameter {
    const char *name; // without its dollars
    bool is_signal;
    Place place;
} FaustParameter;

typedef struct FaustDefinition {
    const char *name; // without `faust::`
    const FaustParameter *parameters;
    uint32_t parameter_count;
    const char *code;
    Place code_place; // of the first byte of `code`
    Place place;
} FaustDefinition;

// One for each @dsp_def, and one for each distinct node that patches use without a definition:
// `faust::Trim(...)` or `dsp::output[0](...)`, whose brackets hold the fixed arguments.
typedef struct NodeDefinition {
    const char *name;             // as written: "dsp::mic", "faust::Trim", "dsp::output[0]"
    const char *kind;             // without its prefix: "input", "Trim"
    const FaustDefinition *faust; // if `kind` names a @faust_def
    const NodeArgument *arguments;
    uint32_t argument_count;
    const TypeAnnotation *annotation; // may be NULL
    bool implicit;                    // has no @dsp_def
    Place place;
    Place arguments_end; // of the bracket that closes the arguments
} NodeDefinition;

typedef enum WireKind {
    WIRE_SIGNAL,  // `$$x`: `index` is into Wiring.signals
    WIRE_CONTROL, // `$x`: `index` is into Wiring.controls
    WIRE_NUMBER,  // an input only
    WIRE_UNUSED   // `_`: an output that nothing reads, or an input left at its default
} WireKind;

typedef struct Wire {
    WireKind kind;
    uint32_t index;
    double number;
    const char *port_name; // of `cutoff = $x`; NULL if positional
    Place place;
} Wire;

// `outputs := node(inputs)`
typedef struct Equation {
    uint32_t node;
    const Wire *inputs;
    uint32_t input_count;
    const Wire *outputs;
    uint32_t output_count;
    Place place;
} Equation;

typedef struct Patch {
    const char *label; // may be NULL
    const Equation *equations;
    uint32_t equation_count;
    // It runs once, in the order of the text, and no abort names it: so a clash with earlier such
    // patches is certain, and can be an error at load.
    bool in_sequence;
    Place place;
} Patch;

// A channel and a `$$` variable are one thing: a signal, written by a node or else by the score.
typedef struct WiredName {
    const char *name; // with its dollars
    bool assigned;    // an assignment or a curve names it somewhere
    Place place;      // of its first use
} WiredName;

typedef struct Wiring {
    const NodeDefinition *nodes;
    uint32_t node_count;
    const FaustDefinition *fausts;
    uint32_t faust_count;
    const Patch *patches;
    uint32_t patch_count;
    const WiredName *signals;
    uint32_t signal_count;
    const WiredName *controls;
    uint32_t control_count;
} Wiring;

// One segment of a curve on a `$$` variable. At time t on the engine's clock its progress is
// progress + (t - time_s) * progress_per_s, and it rests at `to` from progress 1 on. A plain
// assignment has `from` equal to `to`.
typedef struct Ramp {
    double from;
    double to;
    Easing easing;
    double time_s;
    double progress;
    double progress_per_s;
} Ramp;

#endif
