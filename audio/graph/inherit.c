#include "audio/graph/inherit.h"

#include "audio/graph/state.h"
#include "audio/kit/wrappers.h"
#include "base/hash.h"

#include <stdlib.h>

static uint64_t hash_name(uint64_t hash, const char *name)
{
    return name ? hash_add(hash, name, strlen(name) + 1) : hash;
}

static uint64_t hash_node(const Node *node)
{
    const NodeDefinition *const definition = node->design.definition;
    const Design *const design = &node->design;
    uint64_t hash = hash_add(HASH_START, &node->in_clock->per_engine_frame, sizeof(Ratio));
    hash = hash_add(hash, &node->out_clock->per_engine_frame, sizeof(Ratio));
    hash = hash_add(hash, &node->oversampling, sizeof node->oversampling);
    hash = hash_add(hash, &design->block_frames, sizeof design->block_frames);
    hash = hash_add(hash, &design->in_element, sizeof(Element));
    hash = hash_add(hash, &design->out_element, sizeof(Element));
    hash = hash_name(hash_name(hash, definition->name), definition->kind);
    for (uint32_t i = 0; i < definition->argument_count; ++i) {
        const NodeArgument *const argument = &definition->arguments[i];
        hash = hash_name(hash_name(hash, argument->name), argument->text);
        hash = hash_add(hash, argument->numbers, argument->number_count * sizeof(double));
    }
    return hash;
}

// Nodes that are alike keep the order of the text.
static int compare_identities(const void *left, const void *right)
{
    const NodeIdentity *const a = left;
    const NodeIdentity *const b = right;
    if (a->hash != b->hash) {
        return a->hash < b->hash ? -1 : 1;
    }
    return (a->node > b->node) - (a->node < b->node);
}

void inherit_prepare(AudioGraph *graph)
{
    graph->identities = ARENA_NEW(&graph->setup.arena, NodeIdentity, graph->wiring->node_count);
    for (Node *node = graph->nodes; node < graph->nodes + graph->wiring->node_count; ++node) {
        // The state of foreign code cannot be read.
        if (node->design.kind->state_bytes && !(node->design.kind->traits & NODE_FOREIGN)) {
            graph->identities[graph->identity_count++] = (NodeIdentity){hash_node(node), node};
        }
    }
    qsort(graph->identities, graph->identity_count, sizeof(NodeIdentity), compare_identities);
}

static void inherit_node(const Node *heir, const Node *before, bool whole)
{
    Instance *const instance = heir->instances[heir->level];
    const Instance *const from = before->instances[before->level];
    if (heir->design.kind != before->design.kind || heir->level != before->level) {
        return;
    }
    const bool keeps_state = whole && from->has_run && !from->needs_reset && !from->muted;
    if (keeps_state && instance->needs_reset) {
        instance_restart(instance);
    }
    if (!unit_inherit(wrapped_unit(&instance->unit), wrapped_unit(&from->unit), keeps_state) ||
        !keeps_state) {
        return;
    }
    instance->has_run = true;
    for (uint32_t port = 0; port < instance->inlet_count && port < from->inlet_count; ++port) {
        instance->inlets[port].was_open = from->inlets[port].was_open;
    }
}

void audio_inherit(AudioGraph *heir, const AudioGraph *before, bool whole)
{
    if (whole) {
        // What the heir has yet to trigger has been triggered in the state that it takes over.
        controls_settle(heir);
        heir->outputs.tail_end = heir->outputs.tail_start;
    }
    const NodeIdentity *from = before->identities;
    const NodeIdentity *const end = from + before->identity_count;
    for (uint32_t i = 0; i < heir->identity_count; ++i) {
        const NodeIdentity *const identity = &heir->identities[i];
        while (from < end && from->hash < identity->hash) {
            ++from;
        }
        if (from < end && from->hash == identity->hash) {
            inherit_node(identity->node, from++->node, whole);
        }
    }
}
