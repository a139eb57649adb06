#include "lang/values/regex.h"

#include "base/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_INSTRUCTIONS = 2048,
    MAX_CHOICES = 65536,
    MAX_LOOPS = 64,
    MAX_GROUP_DEPTH = 32,
    MAX_REPEATS = 1000,
    SLOT_COUNT = 2 * REGEX_MAX_GROUPS + MAX_LOOPS
};

// Jumps are relative, so that code can be moved and copied.
typedef enum Opcode {
    OP_SET,   // one character that is in, or if `b` not in, the `a` members that follow
    OP_RANGE, // a member: from a to b
    OP_CLASS, // a member: the class with letter a
    OP_SPLIT, // try a, then b
    OP_JUMP,
    OP_SAVE,  // the position, in slot a
    OP_MOVED, // fail if the position is that in slot a
    OP_ANCHOR,
    OP_ACCEPT
} Opcode;

typedef struct Instruction {
    Opcode opcode;
    int32_t a;
    int32_t b;
} Instruction;

// Where to try next; or, with a negative `next`, a slot to restore.
typedef struct Backtrack {
    int32_t next;
    int32_t position;
} Backtrack;

struct Regex {
    Instruction code[MAX_INSTRUCTIONS];
    int32_t length;
    int32_t group_count;
    int32_t loop_count;
    const char *at;
    const char *problem;
    Backtrack choices[MAX_CHOICES];
};

Regex *regex_new(Arena *arena)
{
    return ARENA_NEW(arena, Regex, 1);
}

static void insert(Regex *regex, int32_t index, Opcode opcode, int32_t a, int32_t b)
{
    if (regex->length == MAX_INSTRUCTIONS) {
        regex->problem = "it is too long";
        return;
    }
    memmove(regex->code + index + 1, regex->code + index,
            (size_t)(regex->length++ - index) * sizeof(Instruction));
    regex->code[index] = (Instruction){opcode, a, b};
}

static void emit(Regex *regex, Opcode opcode, int32_t a, int32_t b)
{
    insert(regex, regex->length, opcode, a, b);
}

static int32_t take_character(Regex *regex)
{
    const bool escaped = regex->at[0] == '\\' && regex->at[1];
    uint32_t character = 0;
    regex->at += escaped;
    regex->at += text_read_character(regex->at, TEXT_CHARACTER_BYTES, &character);
    switch (escaped ? character : 0) {
    case 'n': return '\n';
    case 't': return '\t';
    case 'r': return '\r';
    default: return (int32_t)character;
    }
}

static void compile_member(Regex *regex, bool in_brackets)
{
    static const char *const named[] = {"d[:digit:]", "s[:space:]", "a[:alpha:]",
                                        "n[:alnum:]", "u[:upper:]", "l[:lower:]"};
    for (size_t i = 0; in_brackets && i < sizeof named / sizeof *named; ++i) {
        const char *const name = named[i] + 1;
        if (strncmp(regex->at, name, strlen(name)) == 0) {
            regex->at += strlen(name);
            emit(regex, OP_CLASS, named[i][0], 0);
            return;
        }
    }
    if (regex->at[0] == '\\' && regex->at[1] && strchr("dDwWsS", regex->at[1])) {
        emit(regex, OP_CLASS, regex->at[1], 0);
        regex->at += 2;
        return;
    }
    const int32_t first = take_character(regex);
    const bool is_range = in_brackets && regex->at[0] == '-' && regex->at[1] && regex->at[1] != ']';
    regex->at += is_range;
    emit(regex, OP_RANGE, first, is_range ? take_character(regex) : first);
}

static void compile_set(Regex *regex)
{
    const int32_t start = regex->length;
    const bool negated = *++regex->at == '^';
    regex->at += negated;
    while (*regex->at && (*regex->at != ']' || regex->length == start) && !regex->problem) {
        compile_member(regex, true);
    }
    if (*regex->at != ']') {
        if (!regex->problem) {
            regex->problem = "a '[' is not closed";
        }
        return;
    }
    ++regex->at;
    insert(regex, start, OP_SET, regex->length - start, negated);
}

static void compile_alternatives(Regex *regex, uint32_t depth);

static void compile_group(Regex *regex, uint32_t depth)
{
    const bool captures = strncmp(regex->at, "(?:", 3) != 0;
    const int32_t group = regex->group_count;
    if (depth == MAX_GROUP_DEPTH || (captures && group == REGEX_MAX_GROUPS)) {
        regex->problem = "it has too many groups";
        return;
    }
    regex->at += captures ? 1 : 3;
    regex->group_count += captures;
    const int32_t start = regex->length;
    compile_alternatives(regex, depth + 1);
    if (*regex->at != ')') {
        if (!regex->problem) {
            regex->problem = "a '(' is not closed";
        }
        return;
    }
    ++regex->at;
    if (captures) {
        insert(regex, start, OP_SAVE, 2 * group, 0);
        emit(regex, OP_SAVE, 2 * group + 1, 0);
    }
}

static void compile_atom(Regex *regex, uint32_t depth)
{
    const char next = *regex->at;
    if (next == '(') {
        compile_group(regex, depth);
    } else if (next == '[') {
        compile_set(regex);
    } else if (next == '^' || next == '$' || strncmp(regex->at, "\\b", 2) == 0) {
        emit(regex, OP_ANCHOR, next, 0);
        regex->at += next == '\\' ? 2 : 1;
    } else if (next == '*' || next == '+' || next == '?') {
        regex->problem = "a repeat has nothing before it";
    } else if (next == '.') {
        emit(regex, OP_SET, 1, true);
        emit(regex, OP_RANGE, '\n', '\n');
        ++regex->at;
    } else {
        emit(regex, OP_SET, 1, false);
        compile_member(regex, false);
    }
}

static void make_optional(Regex *regex, int32_t start, bool lazy, bool repeated)
{
    if (repeated && regex->loop_count == MAX_LOOPS) {
        regex->problem = "it has too many repeats";
    } else if (repeated) {
        // A turn that takes nothing would repeat for ever.
        const int32_t slot = 2 * REGEX_MAX_GROUPS + regex->loop_count++;
        insert(regex, start, OP_SAVE, slot, 0);
        emit(regex, OP_MOVED, slot, 0);
        emit(regex, OP_JUMP, start - 1 - regex->length, 0);
    }
    const int32_t past = regex->length - start + 1;
    if (lazy) {
        insert(regex, start, OP_SPLIT, past, 1);
    } else {
        insert(regex, start, OP_SPLIT, 1, past);
    }
}

// `most` is negative for no limit.
static bool take_repeat(Regex *regex, long *least, long *most)
{
    const char next = *regex->at;
    if (next == '{' && isdigit((unsigned char)regex->at[1])) {
        char *end = NULL;
        *least = *most = strtol(regex->at + 1, &end, 10);
        if (*end == ',') {
            *most = isdigit((unsigned char)*++end) ? strtol(end, &end, 10) : -1;
        }
        if (*end != '}' || *least > MAX_REPEATS || *most > MAX_REPEATS ||
            (*most >= 0 && *most < *least)) {
            regex->problem = "a count in braces is wrong";
            return false;
        }
        regex->at = end + 1;
        return true;
    }
    *least = next == '+';
    *most = next == '?' ? 1 : -1;
    const bool repeats = next == '*' || next == '+' || next == '?';
    regex->at += repeats;
    return repeats;
}

static void compile_piece(Regex *regex, uint32_t depth)
{
    const int32_t start = regex->length;
    compile_atom(regex, depth);
    long least = 0;
    long most = 0;
    if (regex->problem || !take_repeat(regex, &least, &most)) {
        return;
    }
    const bool lazy = *regex->at == '?';
    regex->at += lazy;
    const int32_t size = regex->length - start;
    const long copies = most < 0 ? least + 1 : most;
    for (long i = 0; i < (copies - 1) * size && !regex->problem; ++i) {
        const Instruction copy = regex->code[start + i];
        emit(regex, copy.opcode, copy.a, copy.b);
    }
    if (!copies) {
        regex->length = start;
    }
    for (long i = copies - 1; i >= least && !regex->problem; --i) {
        make_optional(regex, start + (int32_t)i * size, lazy, most < 0);
    }
}

static void compile_alternatives(Regex *regex, uint32_t depth)
{
    const int32_t start = regex->length;
    for (int32_t jump = -1;; ++regex->at) {
        while (*regex->at && *regex->at != '|' && *regex->at != ')' && !regex->problem) {
            compile_piece(regex, depth);
        }
        if (jump >= 0 && !regex->problem) {
            regex->code[jump].a = regex->length - jump;
        }
        if (*regex->at != '|' || regex->problem) {
            return;
        }
        insert(regex, start, OP_SPLIT, 1, regex->length - start + 2);
        jump = regex->length;
        emit(regex, OP_JUMP, 0, 0);
    }
}

const char *regex_compile(Regex *regex, const char *pattern)
{
    regex->length = regex->loop_count = 0;
    regex->group_count = 1;
    regex->at = pattern;
    regex->problem = NULL;
    compile_alternatives(regex, 0);
    emit(regex, OP_ACCEPT, 0, 0);
    return regex->problem || !*regex->at ? regex->problem : "a ')' closes nothing";
}

static bool in_class(int32_t letter, uint32_t character)
{
    const int ascii = character < 0x80 ? (int)character : 'a';
    bool inside = false;
    switch (tolower(letter)) {
    case 'd': inside = isdigit(ascii); break;
    case 's': inside = isspace(ascii); break;
    case 'a': inside = isalpha(ascii); break;
    case 'u': inside = isupper(ascii); break;
    case 'l': inside = islower(ascii); break;
    default: inside = isalnum(ascii) || (ascii == '_' && letter != 'n'); break;
    }
    return inside != (bool)isupper(letter);
}

static bool in_set(const Instruction *set, uint32_t character)
{
    for (const Instruction *member = set + 1; member <= set + set->a; ++member) {
        if (member->opcode == OP_CLASS
                ? in_class(member->a, character)
                : (int32_t)character >= member->a && (int32_t)character <= member->b) {
            return !set->b;
        }
    }
    return set->b;
}

static bool at_anchor(int32_t anchor, const Text *text, int32_t position)
{
    if (anchor != '\\') {
        return position == (anchor == '^' ? 0 : (int32_t)text->length_bytes);
    }
    return (position > 0 && in_class('w', (unsigned char)text->bytes[position - 1])) !=
           in_class('w', (unsigned char)text->bytes[position]);
}

// Runs one instruction, and returns false if this way of matching fails.
static bool run_instruction(Regex *regex, const Text *text, Backtrack *state, int32_t *slots,
                            uint32_t *choice_count)
{
    const Instruction *const instruction = &regex->code[state->next++];
    uint32_t character = 0;
    switch (instruction->opcode) {
    case OP_SET:
        if (state->position == (int32_t)text->length_bytes) {
            return false;
        }
        state->position += (int32_t)text_read_character(text->bytes + state->position,
                                                        TEXT_CHARACTER_BYTES, &character);
        state->next += instruction->a;
        return in_set(instruction, character);
    case OP_SPLIT:
        regex->choices[(*choice_count)++] =
            (Backtrack){state->next - 1 + instruction->b, state->position};
        state->next += instruction->a - 1;
        return true;
    case OP_JUMP: state->next += instruction->a - 1; return true;
    case OP_SAVE:
        regex->choices[(*choice_count)++] = (Backtrack){-1 - instruction->a, slots[instruction->a]};
        slots[instruction->a] = state->position;
        return true;
    case OP_MOVED: return slots[instruction->a] != state->position;
    case OP_ANCHOR: return at_anchor(instruction->a, text, state->position);
    default: return false;
    }
}

static bool match_here(Regex *regex, Heap *heap, const Text *text, bool whole, int32_t *slots)
{
    uint32_t choice_count = 0;
    for (Backtrack state = {0, slots[0]}; heap_spend(heap, 1);) {
        if (regex->code[state.next].opcode == OP_ACCEPT &&
            (!whole || state.position == (int32_t)text->length_bytes)) {
            slots[1] = state.position;
            return true;
        }
        if (choice_count == MAX_CHOICES) {
            heap_fail(heap, FAULT_STEPS);
        } else if (!run_instruction(regex, text, &state, slots, &choice_count)) {
            while (choice_count && regex->choices[choice_count - 1].next < 0) {
                const Backtrack saved = regex->choices[--choice_count];
                slots[-1 - saved.next] = saved.position;
            }
            if (!choice_count) {
                return false;
            }
            state = regex->choices[--choice_count];
        }
    }
    return false;
}

bool regex_match(Regex *regex, Heap *heap, const Text *text, uint32_t start_byte, bool whole,
                 RegexMatch *match)
{
    int32_t slots[SLOT_COUNT];
    memset(slots, -1, sizeof slots);
    heap_spend(heap, regex->length);
    for (uint32_t start = start_byte; start <= text->length_bytes && !heap->fault; ++start) {
        slots[0] = (int32_t)start;
        if (((unsigned char)text->bytes[start] & 0xC0U) != 0x80 &&
            match_here(regex, heap, text, whole, slots)) {
            memcpy(match->bounds, slots, sizeof match->bounds);
            match->group_count = (uint32_t)regex->group_count;
            return true;
        }
        if (whole) {
            break;
        }
    }
    return false;
}
