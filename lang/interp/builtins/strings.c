#include "lang/interp/builtins/strings.h"

#include "base/text.h"
#include "lang/interp/builtins/builtin.h"
#include "lang/interp/builtins/value_reader.h"
#include "lang/interp/fault.h"
#include "lang/interp/format.h"
#include "lang/interp/state.h"
#include "lang/values/map.h"
#include "lang/values/regex.h"

#include <string.h>

typedef enum RegexSearch { SEARCH_FIRST, SEARCH_WHOLE, SEARCH_ALL } RegexSearch;

Value text_explode(Heap *heap, const Text *text)
{
    List *const characters = list_new(heap, 0);
    for (size_t at = 0; at < text->length_bytes && !heap->fault;) {
        uint32_t character = 0;
        const size_t length =
            text_read_character(text->bytes + at, text->length_bytes - at, &character);
        list_push(heap, characters, string_from(heap, text->bytes + at, length));
        at += length;
    }
    return value_tab(heap->fault ? NULL : characters);
}

static Value characters(const Call *call)
{
    return text_explode(call->heap, call->arguments[0].text);
}

static Value to_number(const Call *call)
{
    Value number = call->arguments[0];
    if (!value_is_text(number)) {
        return value_is_number(number) ? number : call_refuse_argument(call, 0, "a string");
    }
    const char *const text = number.text->bytes + strspn(number.text->bytes, " \t\n");
    const size_t read = value_read_number(text, &number);
    return read && !text[read + strspn(text + read, " \t\n")] ? number : UNDEFINED;
}

static Value to_string(const Call *call)
{
    return format_values(call->heap, call->arguments, 1, "", (Style)call->builtin->variant);
}

static Value parse(const Call *call)
{
    ReadProblem problem;
    const Value value = value_read(call->heap, call->arguments[0].text->bytes, &problem);
    return problem.text ? call_refuse(call, problem.text) : value;
}

static Value join(const Call *call)
{
    const List *const tab = list_argument(call, 0);
    return format_values(call->heap, tab->items, tab->count,
                         call->count > 1 ? call->arguments[1].text->bytes : "", STYLE_PLAIN);
}

static Value strip_path(const Call *call)
{
    const char *const slash = strrchr(call->arguments[0].text->bytes, '/');
    return slash ? string_of(call->heap, slash + 1) : call->arguments[0];
}

static Value split(const Call *call)
{
    const Text *const separator = call->arguments[1].text;
    if (!separator->length_bytes) {
        return characters(call);
    }
    List *const pieces = list_new(call->heap, 0);
    for (const char *at = call->arguments[0].text->bytes; at && !call->heap->fault;) {
        const char *const end = strstr(at, separator->bytes);
        list_push(call->heap, pieces,
                  string_from(call->heap, at, end ? (size_t)(end - at) : strlen(at)));
        at = end ? end + separator->length_bytes : NULL;
    }
    return value_tab(pieces);
}

static Value look_up_routine(const Call *call)
{
    const char *text = call->arguments[0].text->bytes;
    text += strncmp(text, "obj::", 5) == 0 ? 5 : strspn(text, "@:");
    const Name *const name = name_find(&call->interp->score->names, text, strlen(text));
    const bool wants_process = call->builtin->variant;
    const Routine *routine = NULL;
    if (name && wants_process) {
        routine = name->process ? name->process : name->object;
    } else if (name) {
        routine = name->function;
    }
    interp_step(call->interp);
    if (routine) {
        return routine_value(routine);
    }
    const Value found =
        wants_process ? UNDEFINED : builtin_find(call->interp->score->library, text);
    return found.kind ? found : call_refuse(call, "nothing has that name");
}

static bool compile(const Call *call, Value pattern)
{
    const char *const problem = regex_compile(call->interp->regex, pattern.text->bytes);
    heap_spend(call->heap, pattern.text->length_bytes);
    if (problem) {
        interp_warn(call->interp, call->site->place, "@%s: the regular expression is wrong: %s",
                    call->builtin->name, problem);
    }
    return !problem;
}

static Value store_regex(const Call *call)
{
    const bool valid = compile(call, call->arguments[1]) && call->interp->regexes.kind == VALUE_MAP;
    if (valid) {
        map_set(call->heap, call->interp->regexes.list, call->arguments[0], call->arguments[1]);
    }
    return value_boolean(valid);
}

static Value group_text(const Call *call, const RegexMatch *match, uint32_t group)
{
    const int32_t *const bounds = match->bounds + 2 * group;
    const bool took_part = bounds[0] >= 0 && bounds[1] >= bounds[0];
    if (!took_part) {
        return string_of(call->heap, "");
    }
    return string_from(call->heap, call->arguments[1].text->bytes + bounds[0],
                       (size_t)(bounds[1] - bounds[0]));
}

static Value groups_of(const Call *call, const RegexMatch *match)
{
    List *const groups = list_new(call->heap, match->group_count);
    for (uint32_t i = 0; i < match->group_count; ++i) {
        list_push(call->heap, groups, group_text(call, match, i));
    }
    return value_tab(groups);
}

// A string that is no key is taken as the expression itself.
static Value search(const Call *call)
{
    const RegexSearch kind = (RegexSearch)call->builtin->variant;
    const Value regexes = call->interp->regexes;
    const Value *const stored =
        regexes.kind ? map_find(call->heap, regexes.list, call->arguments[0]) : NULL;
    const Value pattern = stored ? *stored : call->arguments[0];
    if (!value_is_text(pattern)) {
        return call_refuse(call, "no regular expression was compiled under this key");
    }
    if (!compile(call, pattern)) {
        return UNDEFINED;
    }
    List *const all = kind == SEARCH_ALL ? list_new(call->heap, 0) : NULL;
    RegexMatch match;
    for (uint32_t start = 0; regex_match(call->interp->regex, call->heap, call->arguments[1].text,
                                         start, kind == SEARCH_WHOLE, &match);
         start = (uint32_t)match.bounds[1] + (match.bounds[0] == match.bounds[1])) {
        if (kind != SEARCH_ALL) {
            return groups_of(call, &match);
        }
        list_push(call->heap, all,
                  match.group_count > 1 ? groups_of(call, &match) : group_text(call, &match, 0));
    }
    return kind == SEARCH_ALL ? value_tab(all) : value_boolean(false);
}

const Builtin string_builtins[] = {BUILTIN("explode", "s", characters, 0),
                                   BUILTIN("to_num", ".", to_number, 0),
                                   BUILTIN("to_string", ".", to_string, STYLE_PLAIN),
                                   BUILTIN("json_string", ".", to_string, STYLE_JSON),
                                   BUILTIN("parse", "s", parse, 0),
                                   BUILTIN("json_parse", "s", parse, 0),
                                   BUILTIN("strip_path", "s", strip_path, 0),
                                   BUILTIN("join", "t|s", join, 0),
                                   BUILTIN("split", "ss", split, 0),
                                   BUILTIN("string2fun", "s", look_up_routine, 0),
                                   BUILTIN("string2proc", "s", look_up_routine, 1),
                                   BUILTIN("string2obj", "s", look_up_routine, 1),
                                   BUILTIN("r_compile", ".s", store_regex, 0),
                                   BUILTIN("r_search", ".s", search, SEARCH_FIRST),
                                   BUILTIN("r_match", ".s", search, SEARCH_WHOLE),
                                   BUILTIN("r_findall", ".s", search, SEARCH_ALL),
                                   {0}};
