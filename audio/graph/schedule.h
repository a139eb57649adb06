// Turns the connections into a list of steps, in time linear in the graph. A node runs as soon
// after its inputs as it can, and buffers are reused latest first, so that the samples stay in the
// cache. Recursive filters of one kind wait for each other, and run as a batch. Thread: the one
// that runs the graph.
#ifndef COLLA_AUDIO_GRAPH_SCHEDULE_H
#define COLLA_AUDIO_GRAPH_SCHEDULE_H

#include "audio/graph/instance.h"

typedef enum StepKind { STEP_PLAIN, STEP_BATCH, STEP_FULL } StepKind;

typedef struct ScheduleStep {
    Instance *instance;
    StepKind kind;
    uint32_t count; // of a batch, whose other members are the steps that follow
} ScheduleStep;

typedef struct Schedule {
    bool stale; // it no longer fits the connections
    ScheduleStep *steps;
    uint32_t step_count, max_slice_frames;
    uint32_t visit;       // changes with every build
    Instance **reporters; // those that run for the sake of their control outputs
    uint32_t reporter_count;
    // Room for building it.
    Instance **found, **stack;
    uint32_t found_count;
    Edge *edges;
    BufferPool *pools;
} Schedule;

void schedule_build(AudioGraph *graph);

// Builds it if it is stale.
void schedule_refresh(AudioGraph *graph);
const Schedule *graph_schedule(const AudioGraph *graph);

#endif
