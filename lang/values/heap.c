#include "lang/values/heap.h"

#include <string.h>

enum { SMALL_ACTION_BYTES = 4096, MIN_GROWTH_BYTES = 128 * 1024, BYTES_PER_WORK = 64 };

// Values may fill half of the pool. Past that, actions that need little can still run for a long
// while, so that one greedy action does not silence the others.
static size_t value_limit_bytes(const Heap *heap)
{
    const size_t half = heap->pool.size_bytes / 2;
    return heap->fresh_bytes <= SMALL_ACTION_BYTES ? half + half / 8 : half;
}

static void plan_collection(Heap *heap)
{
    const size_t used = heap->value_bytes;
    const size_t half = heap->pool.size_bytes / 2;
    const size_t room = used < half ? (half - used) / 2 : 0;
    const size_t doubling = used > MIN_GROWTH_BYTES ? used : MIN_GROWTH_BYTES;
    heap->collect_at_bytes = used + (doubling < room ? doubling : room) + half / 256;
}

void heap_init(Heap *heap, Arena *arena, size_t pool_bytes)
{
    *heap = (Heap){0};
    pool_init(&heap->pool, arena, pool_bytes);
    plan_collection(heap);
}

void *heap_alloc(Heap *heap, size_t size_bytes)
{
    void *const memory = heap->fault ? NULL : pool_alloc(&heap->pool, size_bytes);
    if (!memory) {
        heap_fail(heap, FAULT_MEMORY);
        return NULL;
    }
    return memset(memory, 0, size_bytes);
}

static void *take(Heap *heap, size_t size_bytes)
{
    const size_t block_bytes = pool_block_bytes(size_bytes);
    heap->fresh_bytes += block_bytes;
    const bool allowed = !heap->fault && heap->value_bytes + block_bytes <= value_limit_bytes(heap);
    void *const memory = allowed ? pool_alloc(&heap->pool, size_bytes) : NULL;
    if (!memory) {
        heap_fail(heap, FAULT_MEMORY);
        return NULL;
    }
    heap->value_bytes += block_bytes;
    heap_spend(heap, 1 + (int64_t)(size_bytes / BYTES_PER_WORK));
    return memory;
}

static void give_back(Heap *heap, void *memory, size_t size_bytes)
{
    if (memory) {
        heap->value_bytes -= pool_block_bytes(size_bytes);
        pool_free(&heap->pool, memory, size_bytes);
    }
}

static void disown(Heap *heap, Object *object)
{
    object->unowned = true;
    object->next_unowned = heap->unowned;
    heap->unowned = object;
}

void value_release(Heap *heap, Value value)
{
    if (value.kind >= VALUE_STRING && !value.object->constant && --value.object->references == 0 &&
        !value.object->unowned) {
        disown(heap, value.object);
    }
}

static size_t text_bytes(size_t length_bytes)
{
    return offsetof(Text, bytes) + length_bytes + 1;
}

static void destroy(Heap *heap, Object *object)
{
    if (!object->is_list) {
        give_back(heap, object, text_bytes(((Text *)object)->length_bytes));
        return;
    }
    List *const list = (List *)object;
    list_remove(heap, list, 0, list->count);
    if (list->nesting_link) {
        *list->nesting_link = list->next_nesting;
        if (list->next_nesting) {
            list->next_nesting->nesting_link = list->nesting_link;
        }
    }
    give_back(heap, list->items, list->capacity * sizeof(Value));
    give_back(heap, list, sizeof *list);
}

void heap_sweep(Heap *heap, HeapMark *mark)
{
    Object *spared = NULL;
    while (heap->unowned != mark->unowned) {
        Object *const object = heap->unowned;
        heap->unowned = object->next_unowned;
        if (object->references) {
            object->unowned = false;
        } else if (object->birth < mark->births) {
            object->next_unowned = spared;
            spared = object;
        } else {
            destroy(heap, object);
        }
    }
    while (spared) {
        Object *const next = spared->next_unowned;
        disown(heap, spared);
        spared = next;
    }
    mark->unowned = heap->unowned;
}

static List *nesting_list(Value value)
{
    return value_is_list(value) && value.list->nesting_link ? value.list : NULL;
}

static void count_outside_references(const Heap *heap)
{
    for (List *list = heap->nesting; list; list = list->next_nesting) {
        list->outside_references = list->object.references;
    }
    for (const List *list = heap->nesting; list; list = list->next_nesting) {
        for (uint32_t i = 0; i < list->count; ++i) {
            List *const inner = nesting_list(list->items[i]);
            if (inner) {
                --inner->outside_references;
            }
        }
    }
}

// Gives an outside reference to every list that can be reached from one that has some.
static void spread_reachability(const Heap *heap)
{
    Object *waiting = NULL;
    for (List *list = heap->nesting; list; list = list->next_nesting) {
        if (list->outside_references) {
            list->object.next_unowned = waiting;
            waiting = &list->object;
        }
    }
    while (waiting) {
        const List *const list = (List *)waiting;
        waiting = waiting->next_unowned;
        for (uint32_t i = 0; i < list->count; ++i) {
            List *const inner = nesting_list(list->items[i]);
            if (inner && !inner->outside_references) {
                inner->outside_references = 1;
                inner->object.next_unowned = waiting;
                waiting = &inner->object;
            }
        }
    }
}

void heap_tidy(Heap *heap)
{
    heap_sweep(heap, &(HeapMark){0});
    if (!heap->may_have_cycles || heap->value_bytes < heap->collect_at_bytes) {
        return;
    }
    count_outside_references(heap);
    spread_reachability(heap);
    for (List *list = heap->nesting; list; list = list->next_nesting) {
        if (!list->outside_references) {
            list_remove(heap, list, 0, list->count);
        }
    }
    heap_sweep(heap, &(HeapMark){0});
    plan_collection(heap);
}

static void *object_new(Heap *heap, size_t size_bytes, bool is_list)
{
    Object *const object = take(heap, size_bytes);
    if (object) {
        *object = (Object){.is_list = is_list, .birth = heap->births++};
        disown(heap, object);
    }
    return object;
}

Text *text_new(Heap *heap, size_t length_bytes)
{
    Text *const text = object_new(heap, text_bytes(length_bytes), false);
    if (text) {
        text->length_bytes = (uint32_t)length_bytes;
        text->bytes[length_bytes] = '\0';
    }
    return text;
}

Value string_from(Heap *heap, const char *bytes, size_t length_bytes)
{
    Text *const text = text_new(heap, length_bytes);
    if (!text) {
        return UNDEFINED;
    }
    memcpy(text->bytes, bytes, length_bytes);
    return (Value){.kind = VALUE_STRING, .text = text};
}

Value string_of(Heap *heap, const char *text)
{
    return string_from(heap, text, strlen(text));
}

static bool reserve(Heap *heap, List *list, size_t count)
{
    if (count <= list->capacity) {
        return !heap->fault;
    }
    const size_t size_bytes =
        pool_block_bytes((count < INT32_MAX ? count : INT32_MAX) * sizeof(Value));
    Value *const items = take(heap, size_bytes);
    if (!items) {
        return false;
    }
    if (list->count) {
        memcpy(items, list->items, list->count * sizeof(Value));
    }
    give_back(heap, list->items, list->capacity * sizeof(Value));
    list->items = items;
    list->capacity = (uint32_t)(size_bytes / sizeof(Value));
    return true;
}

List *list_new(Heap *heap, size_t capacity)
{
    List *const list = object_new(heap, sizeof *list, true);
    if (!list) {
        return NULL;
    }
    *list = (List){.object = list->object};
    return reserve(heap, list, capacity) ? list : NULL;
}

List *list_from(Heap *heap, const Value *items, size_t count)
{
    List *const list = list_new(heap, count);
    return list_insert(heap, list, 0, items, (uint32_t)count) ? list : NULL;
}

static void note_nesting(Heap *heap, List *list, Value item)
{
    if (!value_is_list(item)) {
        return;
    }
    // A list that nothing points to cannot be on a cycle.
    heap->may_have_cycles |= list->object.references > 0;
    if (!list->nesting_link) {
        list->next_nesting = heap->nesting;
        if (heap->nesting) {
            heap->nesting->nesting_link = &list->next_nesting;
        }
        list->nesting_link = &heap->nesting;
        heap->nesting = list;
    }
}

void list_set(Heap *heap, List *list, uint32_t index, Value item)
{
    value_store(heap, &list->items[index], item);
    note_nesting(heap, list, item);
}

bool list_insert(Heap *heap, List *list, uint32_t index, const Value *items, uint32_t count)
{
    if (!list || !heap_spend(heap, count + (list->count - index) / BYTES_PER_WORK) ||
        !reserve(heap, list, (size_t)list->count + count)) {
        return false;
    }
    if (index < list->count) {
        memmove(list->items + index + count, list->items + index,
                (list->count - index) * sizeof(Value));
    }
    for (uint32_t i = 0; i < count; ++i) {
        list->items[index + i] = UNDEFINED;
        list_set(heap, list, index + i, items[i]);
    }
    list->count += count;
    return true;
}

bool list_push(Heap *heap, List *list, Value item)
{
    return list && list_insert(heap, list, list->count, &item, 1);
}

void list_remove(Heap *heap, List *list, uint32_t index, uint32_t count)
{
    for (uint32_t i = 0; i < count; ++i) {
        value_release(heap, list->items[index + i]);
    }
    list->count -= count;
    if (index < list->count) {
        heap->work_left -= (list->count - index) / BYTES_PER_WORK;
        memmove(list->items + index, list->items + index + count,
                (list->count - index) * sizeof(Value));
    }
}
