#include "lang/interp/inherit.h"

#include "lang/interp/state.h"
#include "lang/values/map.h"

#include <string.h>

// Bounds the C stack.
enum { MAX_COPY_DEPTH = 10000 };

typedef struct Copier {
    Interpreter *heir;
    List *copies; // a map from each shared list's address, so that sharing and cycles survive
} Copier;

static Value copy_value(Copier *copier, Value value, uint32_t depth)
{
    Heap *const heap = &copier->heir->heap;
    if (value.kind == VALUE_HANDLE) {
        value.task = &copier->heir->root; // whose generation is no task's: a start ends them all
    }
    if (value.kind < VALUE_STRING || value.object->constant) {
        return value;
    }
    if (value_is_text(value)) {
        value.text = string_from(heap, value.text->bytes, value.text->length_bytes).text;
        return value.text ? value : UNDEFINED;
    }
    const List *const list = value.list;
    const Value address = value_integer((int64_t)(uintptr_t)list);
    const Value *const known = map_find(heap, copier->copies, address);
    value.list = known ? known->list : list_new(heap, list->count);
    if (!value.list || depth == MAX_COPY_DEPTH) {
        return UNDEFINED;
    }
    if (known) {
        return value;
    }
    value.object->is_vector = list->object.is_vector;
    if (list->object.references > 1) {
        map_set(heap, copier->copies, address, value);
    }
    for (uint32_t i = 0; i < list->count; ++i) {
        list_push(heap, value.list, copy_value(copier, list->items[i], depth + 1));
    }
    return value;
}

static void copy_into(Copier *copier, Value *place, Value value)
{
    value_store(&copier->heir->heap, place, copy_value(copier, value, 0));
}

static void copy_channel(Copier *copier, Channel *channel, const Channel *from)
{
    copy_into(copier, &channel->targets, from->targets);
    copy_into(copier, &channel->path, from->path);
    copy_into(copier, &channel->address, from->address);
    copy_into(copier, &channel->holder, from->holder);
    channel->off = from->off;
    channel->persistent = from->persistent;
    channel->restores = from->restores;
    channel->receiver = from->receiver;
    channel->port = from->port;
}

static void copy_values(Interpreter *heir, const Interpreter *frozen)
{
    const Score *const score = heir->score;
    Copier copier = {heir, list_new(&heir->heap, 0)};
    for (uint32_t i = 0; i < score->global_count; ++i) {
        heir->set_from_outside[i] = frozen->set_from_outside[i];
        if (score->globals[i]->persistent || frozen->set_from_outside[i]) {
            copy_into(&copier, &heir->globals[i].value, frozen->globals[i].value);
        }
    }
    for (uint32_t i = 0; i < score->channel_count; ++i) {
        copy_channel(&copier, &heir->channels[i], &frozen->channels[i]);
    }
    copy_into(&copier, &heir->data.saved, frozen->data.saved);
}

void inherit_from(Interpreter *heir, const Interpreter *frozen)
{
    Transport *const transport = &heir->transport;
    const Transport *const before = &frozen->transport;
    heir->deferred = NULL;
    transport->state = TRANSPORT_RESETTING;
    work_begin(heir);
    task_abort_all(heir, false);
    for (uint32_t i = 0; i < heir->score->global_count; ++i) {
        variable_clear(heir, &heir->globals[i]);
    }
    work_finish(heir, (Place){0});
    work_begin(heir);
    heir->heap.work_left = INT64_MAX / 2;
    copy_values(heir, frozen);
    work_begin(heir);
    work_finish(heir, (Place){0});
    memcpy(heir->muted_tracks, frozen->muted_tracks, heir->score->track_count * sizeof(bool));
    heir->muted_count = frozen->muted_count;
    memcpy(heir->warning_counts, frozen->warning_counts, sizeof heir->warning_counts);
    memcpy(transport->moves, before->moves, sizeof transport->moves);
    transport->move_count = before->move_count;
    transport->actions_off = before->actions_off;
    transport->latency_s = before->latency_s;
    transport->passage = before->passage;
    transport->is_frozen = false;
    transport->state = TRANSPORT_STOPPED;
}
