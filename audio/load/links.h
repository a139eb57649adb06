// Finds which outputs are sure to meet which inputs, and which only may. Sure are those of one
// patch, and those of the patches that run once in the order of the text.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_LOAD_LINKS_H
#define COLLA_AUDIO_LOAD_LINKS_H

#include "audio/graph/instance.h"

// A channel from one equation to an input of another.
typedef struct ChannelLink {
    SignalWriter writer;
    const Binding *reader;
    uint32_t port;
    bool is_certain; // the two are sure to be in force together
} ChannelLink;

typedef struct ChannelLinks {
    ChannelLink *items; // the certain ones first
    size_t count;
    // For each channel, every equation that ever writes it.
    SignalWriter **writers;
    size_t *writer_counts;
} ChannelLinks;

// Finds what is or may be joined to what, and refuses cycles.
bool load_links(AudioGraph *graph, ChannelLinks *links);

#endif
