// NIMs: functions made of interpolated segments. A NIM is a list of lanes, one unless it is a
// vector. A lane is a tab that holds its first x and y, then four numbers for each segment.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_VALUES_NIM_H
#define COLLA_LANG_VALUES_NIM_H

#include "base/easing.h"
#include "lang/values/heap.h"

typedef struct NimSegment {
    double start_x;
    double end_x;
    double start_y;
    double end_y;
    Easing easing;
} NimSegment;

Value easing_to_value(Easing easing);
Easing easing_from_value(Value value);

List *lane_new(Heap *heap, double x, double y);
void lane_append(Heap *heap, List *lane, NimSegment segment); // `start_x` is not read
uint32_t lane_segment_count(const List *lane);
// Segment 0 is the first point, and has no length; the others count from 1.
NimSegment lane_segment(const List *lane, uint32_t index);
NimSegment lane_last(const List *lane);
double segment_at(NimSegment segment, double x);
double lane_at(const List *lane, double x);
// Makes every x, or every y, that many times larger, then adds the offset.
void lane_transform(List *lane, bool of_y, double factor, double offset);

// Coordinates are numbers, or tabs with one number for each lane. These return undefined and false
// if they are not. An undefined `start_y` continues from the end of the NIM.
Value nim_new(Heap *heap, Value x, Value y);
bool nim_append(Heap *heap, List *nim, Value start_y, Value length, Value end_y, Easing easing);

Value nim_from_lanes(List *lanes, bool is_vector);
Value nim_copy(Heap *heap, const List *nim);
// One vector NIM from the lanes of several; undefined unless all are NIMs.
Value nim_aggregate(Heap *heap, const Value *nims, uint32_t count);
Value nim_at(Heap *heap, const List *nim, double x);

// A tab of every x at which some lane has a point, in order.
List *nim_abscissas(Heap *heap, const List *nim);

#endif
