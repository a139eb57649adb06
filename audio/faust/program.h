// A compiled Faust program, and how its inputs and widgets map to a node's ports.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_FAUST_PROGRAM_H
#define COLLA_AUDIO_FAUST_PROGRAM_H

#include "audio/faust/module.h"
#include "audio/kit/node.h"

enum { FAUST_FILE, FAUST_VOICES }; // the options of the kind

typedef struct FaustProgram {
    const FaustModule *module;
    void *factory; // NULL if it did not compile
    uint64_t instance_bytes;
    uint32_t input_count, output_count, voices;
    FaustWidget *widgets; // labels are names a score can write; zones are not set
    uint32_t widget_count;
} FaustProgram;

typedef struct FaustNode {
    const FaustProgram *program;
    uint32_t voices;        // 0 if it is not polyphonic
    uint32_t *audio_ports;  // for each of the program's inputs
    uint32_t *widget_ports; // for each widget: an input port, or the number of a control output
    uint32_t frequency_widget, gain_widget, gate_widget; // UINT32_MAX if there is none
} FaustNode;

// Compiles the design's program, and leaves a FaustNode in design->shared.
bool faust_declare(Design *design, Setup *setup);

// A new instance, which the graph frees. `zones` gets an entry for each widget.
void *faust_instantiate(const FaustProgram *program, Setup *setup, double rate_hz, float **zones);

#endif
