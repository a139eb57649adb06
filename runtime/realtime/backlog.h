// What waits for the end of a seek: the records that its fast-forward has made, and the inputs that
// have come meanwhile. Both go through a little in each cycle, so that neither costs one.
// Thread: the audio thread, but where another is named.
#ifndef COLLA_RUNTIME_REALTIME_BACKLOG_H
#define COLLA_RUNTIME_REALTIME_BACKLOG_H

#include "base/ring.h"
#include "runtime/engine/input.h"

// A zeroed Backlog is empty.
typedef struct Backlog {
    uint8_t *records; // each packed, after its size
    size_t room_bytes, size_bytes, taken_bytes;
    uint64_t dropped_count;
    Ring inputs;
    uint32_t input_count;
    CollaAtom *atoms;
} Backlog;

// Main thread.
void backlog_init(Backlog *backlog, Arena *arena);
void backlog_free(Backlog *backlog);

// The thread that prepares the seek, while the audio thread takes no record. The first is a
// RecordHandler, and allocates. The second ends them.
void backlog_put_record(void *context, const CollaRecord *record);
void backlog_end_records(Backlog *backlog);

// False if there is no room.
bool backlog_put_input(Backlog *backlog, const Input *input);

// Each takes its cost from the allowance, and is false if that is spent or nothing waits. What it
// gives lasts until the next call of any of these.
bool backlog_take_record(Backlog *backlog, int64_t *allowance_bytes, CollaRecord *record);
bool backlog_take_input(Backlog *backlog, int64_t *allowance_bytes, Input *input);

static inline bool backlog_has_records(const Backlog *backlog)
{
    return backlog->size_bytes > 0;
}

#endif
