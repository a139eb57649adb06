// All that an interpreter holds.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_STATE_H
#define COLLA_LANG_INTERP_STATE_H

#include "base/random.h"
#include "lang/interp/audio.h"
#include "lang/interp/channel.h"
#include "lang/interp/deferred.h"
#include "lang/interp/fault.h"
#include "lang/interp/tempo_source.h"
#include "lang/interp/transport.h"
#include "lang/interp/workload.h"
#include "lang/limits.h"
#include "lang/values/regex.h"

typedef struct DataFiles {
    Files *loading_files; // NULL once the interpreter is made
    struct DataFile *files;
    uint32_t file_count;
    size_t read_bytes;
    Value saved; // what the score has written
    const char *working_folder;
    const char *home_folder;
    const char *score_folder;
} DataFiles;

struct Interpreter {
    const Score *score;
    InterpreterHost host;
    Arena arena;
    Heap heap;
    Timeline timeline;
    Transport transport;
    TempoSource musician;
    Random random;
    uint64_t seed;
    uint64_t instant;

    Task root;
    TaskPool tasks;
    Budget budget;
    Workload workload;
    Value *stack; // of arguments
    uint32_t stack_count;

    Variable *globals;
    bool *set_from_outside;
    Variable nowhere;
    AudioState audio;
    Channel *channels;
    bool *muted_tracks;
    uint32_t muted_count;
    Atom *atoms;
    Regex *regex;
    Value regexes;
    DataFiles data;
    DeferredCalls *deferred;
    WarningCount warning_counts[WARNING_COUNT_SLOTS];
};

// Guards C recursion. After true, the caller takes `weight` off the depth again.
static inline bool interp_enter(Interpreter *interp, uint32_t weight)
{
    if (interp->budget.depth + weight > MAX_RUN_DEPTH) {
        heap_fail(&interp->heap, FAULT_DEPTH);
    }
    interp->budget.depth += interp->heap.fault ? 0 : weight;
    return !interp->heap.fault;
}

static inline bool interp_step(Interpreter *interp)
{
    return heap_spend(&interp->heap, WORK_PER_STEP);
}

// Keeps the variables of a rare case out of the frames that recursion repeats.
#define COLD __attribute__((noinline))

static inline Variable *variable_of(Interpreter *interp, Frame *frame,
                                    const Declaration *declaration)
{
    if (!declaration->scope) {
        return &interp->globals[declaration->index];
    }
    while (frame && frame->scope != declaration->scope) {
        frame = frame->parent;
    }
    return frame ? &frame->variables[declaration->index] : &interp->nowhere;
}

#endif
