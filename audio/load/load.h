// The stages of audio_new, in order. Each reports its errors and returns false if it had any.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_LOAD_LOAD_H
#define COLLA_AUDIO_LOAD_LOAD_H

#include "audio/graph/graph.h"

// A channel from one equation to an input of another.
typedef struct Link {
    Writer writer;
    const Binding *reader;
    uint32_t port;
    bool is_certain; // the two are sure to be in force together
} Link;

typedef struct Links {
    Link *items; // the certain ones first
    size_t count;
    // For each channel, every equation that ever writes it.
    Writer **writers;
    size_t *writer_counts;
} Links;

// Finds each node's kind and reads its arguments.
bool load_designs(AudioGraph *graph);
// Sorts each equation's wires by port.
bool load_bindings(AudioGraph *graph);
// Finds what is or may be joined to what, and refuses cycles.
bool load_links(AudioGraph *graph, Links *links);
// Infers every node's element, rate and block size, and refuses clashes.
bool load_types(AudioGraph *graph, const Links *links);
// Creates the nodes, and reserves all that any routing could need.
bool load_instances(AudioGraph *graph);

// The graph's one clock of this speed.
StreamClock *load_clock(AudioGraph *graph, Ratio per_engine_frame);

#endif
