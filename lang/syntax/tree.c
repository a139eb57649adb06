#include "lang/syntax/tree.h"

#include <string.h>

enum { FIRST_CAPACITY = 256 };

static uint32_t hash_bytes(const char *bytes, size_t length_bytes)
{
    uint32_t hash = 2166136261U;
    for (size_t i = 0; i < length_bytes; ++i) {
        hash = (hash ^ (unsigned char)bytes[i]) * 16777619U;
    }
    return hash ^ (hash >> 15U);
}

static Name **find_slot(const NameTable *table, uint32_t hash, const char *bytes, size_t length)
{
    for (uint32_t i = hash;; ++i) {
        Name **const slot = &table->slots[i & (table->capacity - 1)];
        if (!*slot || ((*slot)->hash == hash && (*slot)->text->length_bytes == length &&
                       memcmp((*slot)->spelling, bytes, length) == 0)) {
            return slot;
        }
    }
}

static void enlarge(NameTable *table, Arena *arena)
{
    const NameTable old = *table;
    table->capacity = old.capacity ? 4 * old.capacity : FIRST_CAPACITY;
    table->slots = ARENA_NEW(arena, Name *, table->capacity);
    for (uint32_t i = 0; i < old.capacity; ++i) {
        Name *const name = old.slots[i];
        if (name) {
            *find_slot(table, name->hash, name->spelling, name->text->length_bytes) = name;
        }
    }
}

Name *name_intern(NameTable *table, Arena *arena, const char *bytes, size_t length_bytes)
{
    if (2 * table->count >= table->capacity) {
        enlarge(table, arena);
    }
    const uint32_t hash = hash_bytes(bytes, length_bytes);
    Name **const slot = find_slot(table, hash, bytes, length_bytes);
    if (!*slot) {
        Text *const text = arena_alloc(arena, 1, sizeof *text + length_bytes + 1);
        text->object.constant = true;
        text->length_bytes = (uint32_t)length_bytes;
        memcpy(text->bytes, bytes, length_bytes);
        *slot = ARENA_NEW(arena, Name, 1);
        **slot = (Name){.text = text, .spelling = text->bytes, .hash = hash};
        ++table->count;
    }
    return *slot;
}

Name *name_find(const NameTable *table, const char *bytes, size_t length_bytes)
{
    return *find_slot(table, hash_bytes(bytes, length_bytes), bytes, length_bytes);
}

Value routine_value(const Routine *routine)
{
    const bool takes_time = routine->kind == ROUTINE_PROCESS || routine->kind == ROUTINE_OBJECT;
    return (Value){.kind = takes_time ? VALUE_PROCESS : VALUE_FUNCTION,
                   .generation = routine->index,
                   .routine = routine};
}

const Routine *routine_find_method(const Routine *object, const Name *name)
{
    for (uint32_t i = object ? object->method_count : 0; i-- > 0;) {
        if (object->methods[i]->name == name) {
            return object->methods[i];
        }
    }
    return NULL;
}

bool block_assigns(const Block *block, const Declaration *variable)
{
    for (const Action *action = block ? block->first : NULL; action; action = action->next) {
        if ((action->kind == ACTION_ASSIGN && action->target->kind == EXPR_VARIABLE &&
             action->target->variable == variable) ||
            block_assigns(action->body, variable)) {
            return true;
        }
        for (uint32_t i = 0; action->kind == ACTION_CHOOSE && i < action->branch_count; ++i) {
            if (block_assigns(action->branches[i].body, variable)) {
                return true;
            }
        }
    }
    return false;
}
