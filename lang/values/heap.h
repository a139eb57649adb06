// The memory of run-time values, and the budget of work that may be spent on them.
// Thread: the one that drives the interpreter.
//
// Only variables and lists count their references. An object without any is not freed at once but
// at the next sweep, so code may hold values in C variables without counting them. A sweep to a
// mark spares everything born before the mark, which is all that callers further out can hold.
//
// After a fault every allocation fails, and functions that make values return undefined or NULL.
// Functions that take a list accept NULL. So code checks for faults only to leave its loops.
#ifndef COLLA_LANG_VALUES_HEAP_H
#define COLLA_LANG_VALUES_HEAP_H

#include "base/pool.h"
#include "lang/values/value.h"

typedef enum Fault {
    FAULT_NONE,
    FAULT_MEMORY,
    FAULT_STEPS,
    FAULT_DEPTH,
    FAULT_NESTING,
    FAULT_REPORTED // its warning has been given
} Fault;

// Handling one item of a list is one unit of work.
enum { WORK_PER_STEP = 8 };

typedef struct Heap {
    Pool pool;
    Fault fault;
    int64_t work_left;
    size_t value_bytes;
    size_t fresh_bytes; // allocated by the current action
    size_t collect_at_bytes;
    bool may_have_cycles;
    uint64_t births;
    Object *unowned;
    List *nesting;
} Heap;

typedef struct HeapMark {
    Object *unowned;
    uint64_t births;
} HeapMark;

void heap_init(Heap *heap, Arena *arena, size_t pool_bytes);

static inline void heap_fail(Heap *heap, Fault fault)
{
    if (!heap->fault) {
        heap->fault = fault;
    }
}

// Returns false after any fault.
static inline bool heap_spend(Heap *heap, int64_t work)
{
    heap->work_left -= work;
    if (heap->work_left < 0) {
        heap_fail(heap, FAULT_STEPS);
    }
    return !heap->fault;
}

// Zeroed memory for the interpreter's own structures; pool_free gives it back.
void *heap_alloc(Heap *heap, size_t size_bytes);

static inline void value_retain(Value value)
{
    if (value.kind >= VALUE_STRING && !value.object->constant) {
        ++value.object->references;
    }
}

void value_release(Heap *heap, Value value);

// Replaces a counted value.
static inline void value_store(Heap *heap, Value *place, Value value)
{
    value_retain(value);
    if (place->kind >= VALUE_STRING) {
        value_release(heap, *place);
    }
    *place = value;
}

static inline HeapMark heap_mark(const Heap *heap)
{
    return (HeapMark){heap->unowned, heap->births};
}

// Frees what was born since the mark and has no reference. The mark can be used again.
void heap_sweep(Heap *heap, HeapMark *mark);

// Frees all garbage, and cycles too once memory has grown enough. No C variable may hold a value.
void heap_tidy(Heap *heap);

// A string of `length_bytes` for the caller to fill.
Text *text_new(Heap *heap, size_t length_bytes);
Value string_from(Heap *heap, const char *bytes, size_t length_bytes);
Value string_of(Heap *heap, const char *text);

List *list_new(Heap *heap, size_t capacity);
List *list_from(Heap *heap, const Value *items, size_t count);
void list_set(Heap *heap, List *list, uint32_t index, Value item);
bool list_push(Heap *heap, List *list, Value item);
bool list_insert(Heap *heap, List *list, uint32_t index, const Value *items, uint32_t count);
void list_remove(Heap *heap, List *list, uint32_t index, uint32_t count);

#endif
