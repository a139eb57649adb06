// Mathematics, pitches, operators as functions, and the tests of type.
#include "lang/interp/builtins/builtin.h"
#include "lang/interp/operators.h"
#include "lang/interp/task.h"
#include "lang/syntax/pitch.h"
#include "lang/values/map.h"

#include <math.h>
#include <string.h>

static Value checked(const Call *call, double result)
{
    return isnan(result) ? call_refuse(call, "the argument is outside the function's domain")
                         : value_real(result);
}

static Value apply_math(const Call *call)
{
    return checked(call, call->builtin->math(number_argument(call, 0)));
}

static Value apply_rounding(const Call *call)
{
    return value_simplest(call->builtin->math(number_argument(call, 0)));
}

static Value absolute(const Call *call)
{
    const Value number = call->arguments[0];
    return value_number(number) < 0 ? number_operate(OPERATOR_SUBTRACT, value_integer(0), number)
                                    : number;
}

static Value apply_math_of_two(const Call *call)
{
    static double (*const functions[])(double, double) = {pow, atan2, hypot, fmod};
    return checked(call, functions[call->builtin->variant](number_argument(call, 0),
                                                           number_argument(call, 1)));
}

static Value extreme(const Call *call)
{
    const int order = value_compare(call->heap, call->arguments[1], call->arguments[0]);
    return call->arguments[order * call->builtin->variant > 0];
}

static Value clip(const Call *call)
{
    const double x = number_argument(call, 0);
    if (x < number_argument(call, 1)) {
        return call->arguments[1];
    }
    return x > number_argument(call, 2) ? call->arguments[2] : call->arguments[0];
}

static Value between(const Call *call)
{
    const double x = number_argument(call, 1);
    return value_boolean(number_argument(call, 0) <= x && x <= number_argument(call, 2));
}

static Value approx(const Call *call)
{
    const Value ratio = call->interp->globals[SYSTEM_APPROX_RATIO].value;
    const double a = number_argument(call, 0);
    const double b = number_argument(call, 1);
    return value_boolean(fabs(a - b) <= (value_is_number(ratio) ? value_number(ratio) : 0) *
                                            fmax(fabs(a), fabs(b)));
}

static double midi_to_hz(double key)
{
    return 440 * exp2((key - 69) / 12);
}

static double hz_to_midi(double hz)
{
    return 69 + 12 * log2(hz / 440);
}

static double midicents_to_hz(double midicents)
{
    return midi_to_hz(midicents / 100);
}

static double hz_to_midicents(double hz)
{
    return 100 * hz_to_midi(hz);
}

static Value hz_to_name(const Call *call)
{
    char name[PITCH_NAME_BYTES];
    if (!(number_argument(call, 0) > 0)) {
        return call_refuse(call, "a frequency must be above 0");
    }
    pitch_write_name(hz_to_midicents(number_argument(call, 0)), false, name);
    return string_of(call->heap, name);
}

static Value name_to_midicents(const Call *call)
{
    const Text *const name = call->arguments[0].text;
    double midicents = 0;
    return name->length_bytes && pitch_read_name(name->bytes, &midicents) == name->length_bytes
               ? value_simplest(midicents)
               : call_refuse(call, "this is not the name of a pitch, such as F#3");
}

static Value apply_operator(const Call *call)
{
    return value_operate(call->interp, (Operator)call->builtin->variant, call->arguments[0],
                         call->arguments[1], call->site->place);
}

static Value negation(const Call *call)
{
    return value_boolean(!value_truth(call->arguments[0]));
}

static Value identity(const Call *call)
{
    return call->arguments[0];
}

static Value apply_bits(const Call *call)
{
    const uint64_t a = (uint64_t)value_whole(call->arguments[0]);
    const uint64_t b = (uint64_t)value_whole(call->arguments[1]);
    const uint64_t left = b < 64 ? a << b : 0;
    const uint64_t right = b < 64 ? a >> b : 0;
    const uint64_t results[] = {a & b, a | b, a ^ b, left, right};
    return value_integer((int64_t)results[call->builtin->variant]);
}

static Value is_kind(const Call *call)
{
    return value_boolean((uint32_t)call->builtin->variant >> call->arguments[0].kind & 1U);
}

static Value is_object(const Call *call)
{
    const Task *const task = task_of(call->arguments[0]);
    return value_boolean(task && task->routine && task->routine->kind == ROUTINE_OBJECT);
}

static Value is_instance(const Call *call)
{
    const Value kind = call->arguments[1];
    if (!is_object(call).integer) {
        return value_boolean(false);
    }
    const Routine *const object = call->arguments[0].task->routine;
    if (kind.kind == VALUE_PROCESS) {
        return value_boolean(kind.routine == object);
    }
    const char *name = value_is_text(kind) ? kind.text->bytes : "";
    if (strncmp(name, "obj::", 5) == 0) {
        name += 5;
    }
    return value_boolean(strcmp(name, object->name->spelling) == 0);
}

#define MATH(name, function)                                                                       \
    {                                                                                              \
        name, "x", apply_math, 0, 0, function                                                      \
    }
#define ROUNDING(name, function)                                                                   \
    {                                                                                              \
        name, "x", apply_rounding, 0, 0, function                                                  \
    }
#define KIND(kind) (1 << VALUE_##kind)

const Builtin number_builtins[] = {
    MATH("sqrt", sqrt),
    MATH("cbrt", cbrt),
    MATH("exp", exp),
    MATH("exp2", exp2),
    MATH("log", log),
    MATH("log2", log2),
    MATH("log10", log10),
    MATH("sin", sin),
    MATH("cos", cos),
    MATH("tan", tan),
    MATH("asin", asin),
    MATH("acos", acos),
    MATH("atan", atan),
    MATH("sinh", sinh),
    MATH("cosh", cosh),
    MATH("tanh", tanh),
    MATH("asinh", asinh),
    MATH("acosh", acosh),
    MATH("atanh", atanh),
    MATH("fabs", fabs),
    MATH("midi2hz", midi_to_hz),
    MATH("hz2midi", hz_to_midi),
    MATH("midicent2hz", midicents_to_hz),
    MATH("hz2midicent", hz_to_midicents),
    ROUNDING("floor", floor),
    ROUNDING("ceil", ceil),
    ROUNDING("round", round),
    ROUNDING("trunc", trunc),
    BUILTIN("abs", "x", absolute, 0),
    BUILTIN("pow", "xx", apply_math_of_two, 0),
    BUILTIN("atan2", "xx", apply_math_of_two, 1),
    BUILTIN("hypot", "xx", apply_math_of_two, 2),
    BUILTIN("fmod", "xx", apply_math_of_two, 3),
    BUILTIN("min", "xx", extreme, -1),
    BUILTIN("max", "xx", extreme, 1),
    BUILTIN("clip", "xxx", clip, 0),
    BUILTIN("between", "xxx", between, 0),
    BUILTIN("approx", "xx", approx, 0),
    BUILTIN("hz2symb", "x", hz_to_name, 0),
    BUILTIN("symb2midicent", "s", name_to_midicents, 0),
    BUILTIN("bit_and", "xx", apply_bits, 0),
    BUILTIN("bit_or", "xx", apply_bits, 1),
    BUILTIN("bit_xor", "xx", apply_bits, 2),
    BUILTIN("bit_shiftl", "xx", apply_bits, 3),
    BUILTIN("bit_shiftr", "xx", apply_bits, 4),
    BUILTIN("+", "..", apply_operator, OPERATOR_ADD),
    BUILTIN("-", "..", apply_operator, OPERATOR_SUBTRACT),
    BUILTIN("*", "..", apply_operator, OPERATOR_MULTIPLY),
    BUILTIN("/", "..", apply_operator, OPERATOR_DIVIDE),
    BUILTIN("%", "..", apply_operator, OPERATOR_REMAINDER),
    BUILTIN("<", "..", apply_operator, OPERATOR_LESS),
    BUILTIN("<=", "..", apply_operator, OPERATOR_LESS_OR_EQUAL),
    BUILTIN(">", "..", apply_operator, OPERATOR_GREATER),
    BUILTIN(">=", "..", apply_operator, OPERATOR_GREATER_OR_EQUAL),
    BUILTIN("==", "..", apply_operator, OPERATOR_EQUAL),
    BUILTIN("!=", "..", apply_operator, OPERATOR_UNEQUAL),
    BUILTIN("&&", "..", apply_operator, OPERATOR_AND),
    BUILTIN("||", "..", apply_operator, OPERATOR_OR),
    BUILTIN("!", ".", negation, 0),
    BUILTIN("id", ".", identity, 0),
    BUILTIN("is_undef", ".", is_kind, KIND(UNDEFINED)),
    BUILTIN("is_bool", ".", is_kind, KIND(BOOLEAN)),
    BUILTIN("is_int", ".", is_kind, KIND(INTEGER)),
    BUILTIN("is_float", ".", is_kind, KIND(REAL)),
    BUILTIN("is_numeric", ".", is_kind, KIND(INTEGER) | KIND(REAL)),
    BUILTIN("is_string", ".", is_kind, KIND(STRING)),
    BUILTIN("is_symbol", ".", is_kind, KIND(SYMBOL)),
    BUILTIN("is_tab", ".", is_kind, KIND(TAB)),
    BUILTIN("is_vector", ".", is_kind, KIND(TAB)),
    BUILTIN("is_map", ".", is_kind, KIND(MAP)),
    BUILTIN("is_nim", ".", is_kind, KIND(NIM)),
    BUILTIN("is_interpolatedmap", ".", is_kind, KIND(NIM)),
    BUILTIN("is_function", ".", is_kind, KIND(BUILTIN) | KIND(FUNCTION) | KIND(CLOSURE)),
    BUILTIN("is_fct", ".", is_kind, KIND(BUILTIN) | KIND(FUNCTION) | KIND(CLOSURE)),
    BUILTIN("is_proc", ".", is_kind, KIND(PROCESS)),
    BUILTIN("is_exec", ".", is_kind, KIND(HANDLE)),
    BUILTIN("is_obj", ".", is_object, 0),
    BUILTIN("is_a", "..", is_instance, 0),
    {0}};
