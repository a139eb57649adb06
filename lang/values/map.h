// The order of values, and the maps that are kept in that order.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_VALUES_MAP_H
#define COLLA_LANG_VALUES_MAP_H

#include "lang/values/heap.h"

// Negative, zero or positive. Numbers compare by value, and a symbol as its string.
int value_compare(Heap *heap, Value left, Value right);

// NULL if the key is not there. The pointer lasts until the map changes.
const Value *map_find(Heap *heap, const List *map, Value key);
void map_set(Heap *heap, List *map, Value key, Value value);
void map_remove(Heap *heap, List *map, Value key);

#endif
