#include "lang/values/value.h"

#include "base/text.h"

#include <math.h>

int64_t value_whole(Value value)
{
    if (value.kind != VALUE_REAL) {
        return value.integer;
    }
    return isnan(value.real) ? 0 : (int64_t)fmax(-0x1p62, fmin(value.real, 0x1p62));
}

Value value_simplest(double real)
{
    return fabs(real) < 0x1p53 && real == floor(real) ? value_integer((int64_t)real)
                                                      : value_real(real);
}

const char *value_kind_name(Value value)
{
    static const char *const names[] = {
        [VALUE_UNDEFINED] = "undefined", [VALUE_BOOLEAN] = "a boolean",
        [VALUE_INTEGER] = "an integer",  [VALUE_REAL] = "a float",
        [VALUE_ABSENT] = "undefined",    [VALUE_HANDLE] = "a handle",
        [VALUE_BUILTIN] = "a function",  [VALUE_FUNCTION] = "a function",
        [VALUE_PROCESS] = "a process",   [VALUE_STRING] = "a string",
        [VALUE_SYMBOL] = "a symbol",     [VALUE_TAB] = "a tab",
        [VALUE_MAP] = "a map",           [VALUE_NIM] = "a NIM",
        [VALUE_CLOSURE] = "a function"};
    return names[value.kind];
}

size_t value_read_number(const char *text, Value *number)
{
    const size_t sign_bytes = text[0] == '-' || text[0] == '+';
    const char *const digits = text + sign_bytes;
    const size_t length = text_number_length(digits);
    if (!length) {
        return 0;
    }
    int64_t whole = 0;
    size_t read = 0;
    while (read < length && digits[read] >= '0' && digits[read] <= '9' &&
           !__builtin_mul_overflow(whole, 10, &whole) &&
           !__builtin_add_overflow(whole, digits[read] - '0', &whole)) {
        ++read;
    }
    const int sign = text[0] == '-' ? -1 : 1;
    *number = read == length ? value_integer(sign * whole)
                             : value_real(sign * text_read_number(digits, length));
    return sign_bytes + length;
}

const char *operator_spelling(Operator operation)
{
    static const char *const spellings[OPERATOR_COUNT] = {
        "+", "-", "*", "/", "%", "<", "<=", ">", ">=", "==", "!=", "&&", "||"};
    return spellings[operation];
}

static bool operate_exactly(Operator operation, int64_t left, int64_t right, int64_t *result)
{
    switch (operation) {
    case OPERATOR_ADD: return !__builtin_add_overflow(left, right, result);
    case OPERATOR_SUBTRACT: return !__builtin_sub_overflow(left, right, result);
    case OPERATOR_MULTIPLY: return !__builtin_mul_overflow(left, right, result);
    case OPERATOR_DIVIDE:
    case OPERATOR_REMAINDER:
        if (right == 0 || left == INT64_MIN) {
            return false;
        }
        *result = operation == OPERATOR_DIVIDE ? left / right : left % right;
        return operation == OPERATOR_REMAINDER || left % right == 0;
    default: return false;
    }
}

Value number_operate(Operator operation, Value left, Value right)
{
    int64_t whole = 0;
    if (left.kind != VALUE_REAL && right.kind != VALUE_REAL &&
        operate_exactly(operation, left.integer, right.integer, &whole)) {
        return value_integer(whole);
    }
    const double a = value_number(left);
    const double b = value_number(right);
    switch (operation) {
    case OPERATOR_ADD: return value_real(a + b);
    case OPERATOR_SUBTRACT: return value_real(a - b);
    case OPERATOR_MULTIPLY: return value_real(a * b);
    case OPERATOR_DIVIDE: return b == 0 ? UNDEFINED : value_real(a / b);
    case OPERATOR_REMAINDER: return b == 0 ? UNDEFINED : value_real(fmod(a, b));
    case OPERATOR_LESS: return value_boolean(a < b);
    case OPERATOR_LESS_OR_EQUAL: return value_boolean(a <= b);
    case OPERATOR_GREATER: return value_boolean(a > b);
    case OPERATOR_GREATER_OR_EQUAL: return value_boolean(a >= b);
    case OPERATOR_EQUAL: return value_boolean(a == b);
    case OPERATOR_UNEQUAL: return value_boolean(a != b);
    case OPERATOR_AND: return value_boolean(a != 0 && b != 0);
    default: return value_boolean(a != 0 || b != 0);
    }
}
