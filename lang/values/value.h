// The values of the language, and what can be asked of one without memory. Thread: any.
#ifndef COLLA_LANG_VALUES_VALUE_H
#define COLLA_LANG_VALUES_VALUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct Builtin Builtin;
typedef struct List List;
typedef struct Object Object;
typedef struct Routine Routine;
typedef struct Task Task;
typedef struct Text Text;

typedef enum ValueKind {
    VALUE_UNDEFINED,
    VALUE_BOOLEAN,
    VALUE_INTEGER,
    VALUE_REAL,
    VALUE_ABSENT, // a parameter that has no argument yet; a score never sees one
    VALUE_HANDLE,
    VALUE_BUILTIN,
    VALUE_FUNCTION,
    VALUE_PROCESS,
    // From here on, a value points to an Object.
    VALUE_STRING,
    VALUE_SYMBOL,
    // From here on, that Object is a List.
    VALUE_TAB,
    VALUE_MAP,    // key, value, key, value... in the order of the keys
    VALUE_NIM,    // see nim.h
    VALUE_CLOSURE // what to call, then the arguments and captured variables that it has
} ValueKind;

// A zeroed Value is undefined.
typedef struct Value {
    ValueKind kind;
    uint32_t
        generation; // tells handles, and functions, apart; a handle dies when its task has another
    union {
        int64_t integer; // of a boolean too
        double real;
        Task *task;
        const Builtin *builtin;
        const Routine *routine;
        Object *object;
        Text *text;
        List *list;
    };
} Value;

struct Object {
    uint32_t references; // from variables and lists; those on the C stack are not counted
    bool constant;       // part of the score: never counted, changed or freed
    bool is_list;
    bool unowned;   // on the heap's list of objects that may have no reference
    bool is_vector; // of a NIM
    Object *next_unowned;
    uint64_t birth;
};

// UTF-8, ending in a NUL. Never changed once made.
struct Text {
    Object object;
    uint32_t length_bytes;
    char bytes[];
};

struct List {
    Object object;
    Value *items;
    uint32_t count;
    uint32_t capacity;
    // Lists that hold lists are chained, for the cycle collector.
    List *next_nesting;
    List **nesting_link;
    uint32_t outside_references;
};

#define UNDEFINED ((Value){.kind = VALUE_UNDEFINED})

static inline Value value_boolean(bool truth)
{
    return (Value){.kind = VALUE_BOOLEAN, .integer = truth};
}

static inline Value value_integer(int64_t integer)
{
    return (Value){.kind = VALUE_INTEGER, .integer = integer};
}

static inline Value value_real(double real)
{
    return (Value){.kind = VALUE_REAL, .real = real};
}

// Undefined if `list` is NULL, as it is when memory has run out.
static inline Value value_list(ValueKind kind, List *list)
{
    return list ? (Value){.kind = kind, .list = list} : UNDEFINED;
}

static inline Value value_tab(List *list)
{
    return value_list(VALUE_TAB, list);
}

static inline bool value_is_number(Value value)
{
    return value.kind >= VALUE_BOOLEAN && value.kind <= VALUE_REAL;
}

static inline bool value_is_text(Value value)
{
    return value.kind == VALUE_STRING || value.kind == VALUE_SYMBOL;
}

static inline bool value_is_list(Value value)
{
    return value.kind >= VALUE_TAB;
}

// An item of a tab; any other value stands for all items alike.
static inline Value item_or_self(Value value, uint32_t index)
{
    return value.kind == VALUE_TAB ? value.list->items[index] : value;
}

// The value must be a number.
static inline double value_number(Value value)
{
    return value.kind == VALUE_REAL ? value.real : (double)value.integer;
}

// Truncates a number, and saturates.
int64_t value_whole(Value value);

// An integer if `real` is a whole number that fits, else a float.
Value value_simplest(double real);

// "a tab", "an integer", "undefined"...
const char *value_kind_name(Value value);

// Reads an optional sign and a number. Returns the bytes read, or 0 if there is none.
size_t value_read_number(const char *text, Value *number);

typedef enum Operator {
    OPERATOR_ADD,
    OPERATOR_SUBTRACT,
    OPERATOR_MULTIPLY,
    OPERATOR_DIVIDE,
    OPERATOR_REMAINDER,
    OPERATOR_LESS,
    OPERATOR_LESS_OR_EQUAL,
    OPERATOR_GREATER,
    OPERATOR_GREATER_OR_EQUAL,
    OPERATOR_EQUAL,
    OPERATOR_UNEQUAL,
    OPERATOR_AND,
    OPERATOR_OR,
    OPERATOR_COUNT
} Operator;

const char *operator_spelling(Operator operation);

// Applies an operator to two numbers. An integer that overflows becomes a float. Undefined after a
// division by zero.
Value number_operate(Operator operation, Value left, Value right);

#endif
