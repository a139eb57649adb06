#include "runtime/realtime/backlog.h"

#include "base/exchange/atom.h"
#include "runtime/realtime/packing.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_RECORD_BYTES = 64 << 20, INPUT_RING_BYTES = 1 << 20, LEAST_COST_BYTES = 32 };

void backlog_init(Backlog *backlog, Arena *arena)
{
    *backlog = (Backlog){.atoms = ARENA_NEW(arena, CollaAtom, MAX_ATOMS)};
    ring_init(&backlog->inputs, arena, INPUT_RING_BYTES);
}

void backlog_free(Backlog *backlog)
{
    free(backlog->records);
}

static bool append(Backlog *backlog, const CollaRecord *record)
{
    const size_t size_bytes = record_pack(record, NULL);
    const size_t end = backlog->size_bytes + sizeof size_bytes + size_bytes;
    if (end > backlog->room_bytes) {
        uint8_t *const larger = realloc(backlog->records, 2 * end);
        if (!larger) {
            return false;
        }
        backlog->records = larger;
        backlog->room_bytes = 2 * end;
    }
    memcpy(backlog->records + backlog->size_bytes, &size_bytes, sizeof size_bytes);
    record_pack(record, backlog->records + end - size_bytes);
    backlog->size_bytes = end;
    return true;
}

void backlog_put_record(void *context, const CollaRecord *record)
{
    Backlog *const backlog = context;
    const bool may_come =
        backlog->size_bytes < MAX_RECORD_BYTES || record->request == COLLA_REQUEST_OSC_LISTEN;
    backlog->dropped_count += !may_come || !append(backlog, record);
}

void backlog_end_records(Backlog *backlog)
{
    if (backlog->dropped_count) {
        char text[128];
        snprintf(text, sizeof text,
                 "the last %" PRIu64 " messages of this fast-forward are dropped: they are past "
                 "the limit of %d MiB",
                 backlog->dropped_count, MAX_RECORD_BYTES >> 20);
        append(backlog, &(CollaRecord){.kind = COLLA_WARNING, .name = text, .place = "colla"});
    }
    backlog->dropped_count = 0;
}

static void spend(int64_t *allowance_bytes, size_t size_bytes)
{
    *allowance_bytes -= size_bytes > LEAST_COST_BYTES ? (int64_t)size_bytes : LEAST_COST_BYTES;
}

bool backlog_take_record(Backlog *backlog, int64_t *allowance_bytes, CollaRecord *record)
{
    if (*allowance_bytes <= 0 || !backlog_has_records(backlog)) {
        return false;
    }
    size_t size_bytes = 0;
    const uint8_t *const entry = backlog->records + backlog->taken_bytes;
    memcpy(&size_bytes, entry, sizeof size_bytes);
    backlog->taken_bytes += sizeof size_bytes + size_bytes;
    if (backlog->taken_bytes == backlog->size_bytes) {
        backlog->taken_bytes = backlog->size_bytes = 0;
    }
    spend(allowance_bytes, size_bytes);
    return record_unpack(entry + sizeof size_bytes, size_bytes, record, backlog->atoms);
}

bool backlog_put_input(Backlog *backlog, const Input *input)
{
    uint8_t *const room = ring_reserve(&backlog->inputs, input_pack(input, NULL));
    if (room) {
        input_pack(input, room);
        ring_commit(&backlog->inputs);
        ++backlog->input_count;
    }
    return room != NULL;
}

// One thread is both writer and reader, so the bytes may be used after their release.
bool backlog_take_input(Backlog *backlog, int64_t *allowance_bytes, Input *input)
{
    if (*allowance_bytes <= 0 || !backlog->input_count) {
        return false;
    }
    size_t size_bytes = 0;
    const uint8_t *const bytes = ring_peek(&backlog->inputs, &size_bytes);
    ring_release(&backlog->inputs);
    --backlog->input_count;
    spend(allowance_bytes, size_bytes);
    return input_unpack(bytes, size_bytes, input, backlog->atoms);
}
