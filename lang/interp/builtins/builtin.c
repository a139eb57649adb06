#include "lang/interp/builtins/builtin.h"

#include "lang/interp/call.h"
#include "lang/interp/fault.h"
#include "lang/interp/operators.h"
#include "lang/interp/state.h"

#include <string.h>

enum { MAX_BROADCAST_ARGUMENTS = 8, BUILTIN_WEIGHT = 2 };

Value call_refuse(const Call *call, const char *problem)
{
    interp_warn(call->interp, call->site->place, "@%s: %s", call->builtin->name, problem);
    return UNDEFINED;
}

Value call_refuse_argument(const Call *call, uint32_t index, const char *wanted)
{
    interp_warn(call->interp, call->site->place, "@%s: argument %u must be %s, not %s",
                call->builtin->name, index + 1, wanted, value_kind_name(call->arguments[index]));
    return UNDEFINED;
}

Value call_back(const Call *call, Value function, const Value *arguments, uint32_t count)
{
    return call_value(call->interp, call->env, call->site, function, arguments, count);
}

// What the value should have been; NULL if it fits.
static const char *misfit(char letter, Value value)
{
    switch (letter) {
    case 'n':
    case 'x': return value_is_number(value) ? NULL : "a number";
    case 't': return value.kind == VALUE_TAB ? NULL : "a tab";
    case 'm': return value.kind == VALUE_MAP ? NULL : "a map";
    case 'c': return value.kind == VALUE_TAB || value.kind == VALUE_MAP ? NULL : "a tab or a map";
    case 'N': return value.kind == VALUE_NIM ? NULL : "a NIM";
    case 's': return value_is_text(value) ? NULL : "a string";
    case 'f':
        return value_is_function(value) || value.kind == VALUE_PROCESS || value.kind == VALUE_MAP ||
                       value.kind == VALUE_NIM
                   ? NULL
                   : "a function";
    default: return NULL;
    }
}

static Value check_and_call(const Call *call);

// A predicate holds for a tab if it holds for every item.
static COLD Value call_for_each(const Call *call, uint32_t count)
{
    Value arguments[MAX_BROADCAST_ARGUMENTS];
    Call each = *call;
    each.arguments = arguments;
    List *const results = list_new(call->heap, count);
    uint32_t truths = 0;
    uint32_t booleans = 0;
    for (uint32_t i = 0; i < count && interp_enter(call->interp, 3); ++i) {
        for (uint32_t j = 0; j < call->count; ++j) {
            const Value argument = call->arguments[j];
            if (argument.kind == VALUE_TAB) {
                arguments[j] = i < argument.list->count ? argument.list->items[i] : UNDEFINED;
            } else {
                arguments[j] = argument;
            }
        }
        const Value result = check_and_call(&each);
        booleans += result.kind == VALUE_BOOLEAN;
        truths += value_truth(result);
        list_push(call->heap, results, result);
        call->interp->budget.depth -= 3;
    }
    return count && booleans == count ? value_boolean(truths == count) : value_tab(results);
}

static Value check_and_call(const Call *call)
{
    const char *letter = call->builtin->signature;
    for (uint32_t i = 0; i < call->count && *letter != '*'; ++i, ++letter) {
        letter += *letter == '|';
        const Value argument = call->arguments[i];
        if (*letter == 'x' && argument.kind == VALUE_TAB) {
            return call_for_each(call, argument.list->count);
        }
        const char *const wanted = misfit(*letter, argument);
        if (wanted) {
            return call_refuse_argument(call, i, wanted);
        }
    }
    return call->builtin->call(call);
}

Value builtin_call(Interpreter *interp, Env env, const Expr *site, Value callee,
                   const Value *arguments, uint32_t count)
{
    const Call call = {interp, &interp->heap, env, site, callee.builtin, arguments, count};
    const char *const signature = callee.builtin->signature;
    const size_t least = strcspn(signature, "|*");
    if (!callee.builtin->call || !heap_spend(&interp->heap, 2)) {
        return UNDEFINED;
    }
    if (count < least) {
        List *const closure = list_from(&interp->heap, arguments, count);
        return value_list(VALUE_CLOSURE,
                          list_insert(&interp->heap, closure, 0, &callee, 1) ? closure : NULL);
    }
    if (count > least && !strchr(signature, '*') &&
        count + (signature[least] == '|') > strlen(signature)) {
        return call_refuse(&call, "too many arguments");
    }
    interp->budget.depth += BUILTIN_WEIGHT;
    const Value result = check_and_call(&call);
    interp->budget.depth -= BUILTIN_WEIGHT;
    return result;
}
