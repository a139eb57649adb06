#include "lang/parse/resolve.h"

#include "lang/parse/attributes.h"
#include "lang/parse/scope.h"

#include <ctype.h>
#include <string.h>

// Each suggestion compares with every name, so a score with thousands of strays gets few.
enum { MAX_SEARCHES = 64, MAX_PASSES = 32 };

typedef bool NameTest(const Name *name);

const char *did_you_mean(Parser *parser, const Suggestion *suggestion, const char *prefix)
{
    return suggestion->best
               ? arena_format(parser->arena, "; did you mean %s%s?", prefix, suggestion->best)
               : "";
}

bool is_slip(const Suggestion *suggestion)
{
    return suggestion->best && suggestion->best_distance <= 1;
}

static void suggest_names(Parser *parser, Suggestion *suggestion, NameTest *test)
{
    const NameTable *const names = &parser->score->names;
    if (++parser->search_count > MAX_SEARCHES) {
        return;
    }
    for (uint32_t i = 0; i < names->capacity; ++i) {
        const Name *const name = names->slots[i];
        if (name && test(name)) {
            suggestion_offer(suggestion, name->spelling + (name->macro != NULL));
        }
    }
}

static bool is_macro(const Name *name)
{
    return name->macro;
}

static bool is_function(const Name *name)
{
    return name->function || name->is_method;
}

static bool is_process(const Name *name)
{
    return name->process;
}

static bool is_object(const Name *name)
{
    return name->object;
}

static bool is_action_label(const Name *name)
{
    return name->label;
}

static bool is_event_label(const Name *name)
{
    return name->event;
}

static bool is_assigned_global(const Name *name)
{
    return name->global && (name->global->assigned || name->global->index < SYSTEM_COUNT);
}

void suggest_macro(Parser *parser, Suggestion *suggestion)
{
    suggest_names(parser, suggestion, is_macro);
}

// `$x.clear()` is not the broadcast of that name, which takes no receiver.
static Value find_function(Parser *parser, const Name *name, bool has_receiver)
{
    static const char suffix[] = "_compiled";
    const size_t length = name->text->length_bytes;
    if (!name->function && length > strlen(suffix) &&
        strcmp(name->spelling + length - strlen(suffix), suffix) == 0) {
        const Name *const plain =
            name_find(&parser->score->names, name->spelling, length - strlen(suffix));
        if (plain) {
            name = plain;
        }
    }
    const Routine *function = name->function;
    while (function && function->kind == ROUTINE_BROADCAST && has_receiver) {
        function = function->hidden;
    }
    return function ? routine_value(function)
                    : builtin_find(parser->score->library, name->spelling);
}

// Only a name that is sure to be missed is an error. A method is looked up when it is called; a
// library may name what this score lacks, in a definition that is never used; and one that is like
// no name of ours may be a function of Antescofo's, in a branch that never runs.
static void refuse_mention(Parser *parser, const Mention *use, bool is_used)
{
    static const char *const prefixes[] = {"@", "::", "obj::"};
    static const char *const kinds[] = {"function or macro", "process", "object"};
    static NameTest *const tests[] = {is_function, is_process, is_object};
    Suggestion suggestion = {.wanted = use->name->spelling};
    suggest_names(parser, &suggestion, tests[use->space]);
    if (use->space == NAMESPACE_FUNCTION) {
        builtin_suggest(parser->score->library, &suggestion);
    }
    if (use->space == NAMESPACE_FUNCTION && !use->may_be_method) {
        suggest_macro(parser, &suggestion);
        suggest_attribute(&suggestion);
    }
    const Place place = use->expr->place;
    const char *const prefix = use->may_be_method ? "." : prefixes[use->space];
    const char *const hint = did_you_mean(parser, &suggestion, prefix);
    if (suggestion.best && strcmp(suggestion.best, suggestion.wanted) == 0) {
        diagnostics_error(parser->diagnostics, place,
                          "@%s cannot be used here: a macro must be defined before its use, and an "
                          "attribute must follow an action",
                          suggestion.wanted);
    } else if (use->may_be_word) {
        const char *const word = arena_format(parser->arena, "@%s", suggestion.wanted);
        use->expr->constant =
            name_value(scan_name(&parser->scanner, (Word){word, strlen(word)}), VALUE_SYMBOL);
        diagnostics_warning(parser->diagnostics, place,
                            "%s is neither an attribute nor a function, so it is sent as a word%s",
                            word, hint);
    } else {
        const bool is_fatal =
            is_used && !use->may_be_method && (!use->within || is_slip(&suggestion));
        const char *const kind = use->may_be_method ? "method" : kinds[use->space];
        const char *const text =
            arena_format(parser->arena, "unknown %s %s%s", kind, prefix, suggestion.wanted);
        if (is_fatal) {
            diagnostics_error(parser->diagnostics, place, "%s%s", text, hint);
        } else {
            const char *const outcome =
                is_used ? "so a call of it does nothing" : "in a definition that is never used";
            diagnostics_warning(parser->diagnostics, place, "%s, %s%s", text, outcome, hint);
        }
    }
}

// The last definition of a name wins: an empty one ahead is how two functions call each other.
static void resolve_mention(Parser *parser, const Mention *use)
{
    Value *const value = &use->expr->constant;
    const Name *const name = use->name;
    const Routine *const method = routine_find_method(use->object, name);
    if (use->space == NAMESPACE_FUNCTION) {
        *value = find_function(parser, name, use->may_be_method);
        if (!value->kind && method && !use->may_be_method) {
            *value = routine_value(method);
        }
    } else if (method && use->space == NAMESPACE_PROCESS && !name->process) {
        *value = routine_value(method);
    } else if (use->space == NAMESPACE_PROCESS ? name->process || name->object
                                               : name->object != NULL) {
        *value = routine_value(use->space == NAMESPACE_PROCESS && name->process ? name->process
                                                                                : name->object);
    }
}

// Callers mostly follow what they call, so going backwards few passes are needed.
static const bool *find_used_routines(Parser *parser)
{
    bool *const used = ARENA_NEW(parser->arena, bool, parser->score->routine_count);
    bool changed = true;
    for (uint32_t pass = 0; changed && pass < MAX_PASSES; ++pass) {
        changed = false;
        for (uint32_t i = parser->mention_count; i-- > 0;) {
            const Mention *const use = &parser->mentions[i];
            const Value value = use->expr->constant;
            if ((value.kind == VALUE_FUNCTION || value.kind == VALUE_PROCESS) &&
                (!use->within || used[use->within->index])) {
                changed |= !used[value.routine->index];
                used[value.routine->index] = true;
            }
        }
    }
    return changed ? memset(used, true, parser->score->routine_count) : used;
}

static void check_mention(Parser *parser, const Mention *use, const bool *used)
{
    const Value value = use->expr->constant;
    const bool is_used = !use->within || used[use->within->index];
    if (value.kind == VALUE_UNDEFINED && !(use->may_be_method && use->name->is_method)) {
        refuse_mention(parser, use, is_used);
    }
    if (value.kind == VALUE_BUILTIN) {
        parser->score->data_formats |= value.builtin->reads;
        if (!value.builtin->call && is_used) {
            diagnostics_warning(parser->diagnostics, use->expr->place,
                                "@%s is accepted but ignored: it gives an undefined value",
                                use->name->spelling);
        }
    }
}

static void check_call(Parser *parser, const Expr *call)
{
    const Expr *const callee = call->operands[0];
    if (callee->kind != EXPR_CONSTANT) {
        return;
    }
    const Value value = callee->constant;
    if (value.kind == VALUE_BUILTIN && value.builtin->signature[0] == 'v' && call->count > 1 &&
        call->operands[1]->kind == EXPR_VARIABLE) {
        keep_history(parser, call->operands[1]);
    }
    if ((value.kind != VALUE_FUNCTION && value.kind != VALUE_PROCESS) || call->kind != EXPR_CALL ||
        value.routine->kind == ROUTINE_BROADCAST) {
        return;
    }
    const Routine *const routine = value.routine;
    if (call->count - 1 > routine->defaults.count) {
        diagnostics_warning(parser->diagnostics, call->place,
                            "%s takes %u arguments, so the other %u are ignored",
                            routine->name->spelling, routine->defaults.count,
                            call->count - 1 - routine->defaults.count);
    }
    for (uint32_t i = 1; i < call->count; ++i) {
        const Name *const name = call->operands[i]->parameter;
        Suggestion suggestion = {.wanted = name ? name->spelling : NULL};
        bool known = !name;
        for (uint32_t j = 0; !known && j < routine->defaults.count; ++j) {
            known = routine->body->scope->locals[j]->name == name;
            suggestion_offer(&suggestion, routine->body->scope->locals[j]->name->spelling);
        }
        if (!known) {
            diagnostics_warning(parser->diagnostics, call->operands[i]->place,
                                "%s has no parameter %s, so this argument is ignored%s",
                                routine->name->spelling, name->spelling,
                                did_you_mean(parser, &suggestion, ""));
        }
    }
}

static void resolve_jump(Parser *parser, const Jump *jump)
{
    if (jump->label->event && jump->event < parser->score->event_count) {
        WrittenEvent *const event = &parser->score->events[jump->event];
        uint32_t *jumps = (uint32_t *)event->jumps;
        ARENA_APPEND(parser->arena, jumps, event->jump_count, jump->label->event - 1);
        event->jumps = jumps;
    }
}

// One way out of several may lead to a section that has been cut.
static void check_jump(Parser *parser, const Jump *jump)
{
    if (jump->label->event) {
        return;
    }
    Suggestion suggestion = {.wanted = jump->label->spelling};
    suggest_names(parser, &suggestion, is_event_label);
    if (jump->event == NO_EVENT) {
        diagnostics_warning(parser->diagnostics, jump->place,
                            "no event has the label %s, so this target is ignored%s",
                            suggestion.wanted, did_you_mean(parser, &suggestion, ""));
    } else if (!suggestion.best && jump->event < parser->score->event_count &&
               parser->score->events[jump->event].jump_count) {
        diagnostics_warning(parser->diagnostics, jump->place,
                            "no event has the label %s, so this jump is ignored",
                            suggestion.wanted);
    } else {
        diagnostics_error(parser->diagnostics, jump->place, "no event has the label %s%s",
                          suggestion.wanted, did_you_mean(parser, &suggestion, ""));
    }
}

static void check_aborted(Parser *parser, const Expr *target)
{
    const Text *const text = target->constant.text;
    if (name_find(&parser->score->names, text->bytes, text->length_bytes)->label) {
        return;
    }
    Suggestion suggestion = {.wanted = text->bytes};
    suggest_names(parser, &suggestion, is_action_label);
    diagnostics_warning(parser->diagnostics, target->place,
                        "no action has the label %s, so this aborts nothing%s", text->bytes,
                        did_you_mean(parser, &suggestion, ""));
}

static Declaration *system_twin(const Score *score, const Declaration *variable)
{
    const char *const spelling = variable->name->spelling;
    for (uint32_t i = 0; i < SYSTEM_COUNT; ++i) {
        const char *const system = score->globals[i]->name->spelling;
        size_t at = 0;
        while (system[at] && tolower((unsigned char)system[at]) == spelling[at]) {
            ++at;
        }
        if (!system[at] && !spelling[at]) {
            return score->globals[i];
        }
    }
    return NULL;
}

// A global that the score reads and never assigns may be a system variable in lower case, a label,
// one that comes from outside, or a slip.
static void resolve_unassigned(Parser *parser, Expr *use, bool *checked)
{
    const Declaration *const variable = use->variable;
    if (variable->scope || variable->assigned || variable->signal ||
        variable->index < SYSTEM_COUNT) {
        return;
    }
    Declaration *const twin = system_twin(parser->score, variable);
    if (twin) {
        if (!twin->history) {
            twin->history = variable->history;
        }
        use->variable = twin;
        return;
    }
    const Name *const name = variable->name;
    const Name *const label =
        name_find(&parser->score->names, name->spelling + 1, name->text->length_bytes - 1);
    if (checked[variable->index] || (label && label->event) || name->text->length_bytes < 5) {
        return;
    }
    checked[variable->index] = true;
    Suggestion suggestion = {.wanted = name->spelling};
    suggest_names(parser, &suggestion, is_assigned_global);
    if (suggestion.best) {
        diagnostics_warning(parser->diagnostics, use->place, "the score never assigns %s%s",
                            name->spelling, did_you_mean(parser, &suggestion, ""));
    }
}

void resolve_names(Parser *parser)
{
    Score *const score = parser->score;
    Block *const opening = (Block *)score->opening->body;
    while (parser->starting) {
        Action *const group = parser->starting;
        parser->starting = group->next;
        group->next = opening->first;
        opening->first = group;
    }
    for (uint32_t i = 0; i < parser->mention_count; ++i) {
        resolve_mention(parser, &parser->mentions[i]);
    }
    const bool *const used = find_used_routines(parser);
    for (uint32_t i = 0; i < parser->mention_count; ++i) {
        check_mention(parser, &parser->mentions[i], used);
    }
    for (uint32_t i = 0; i < parser->calls.count; ++i) {
        check_call(parser, parser->calls.items[i]);
    }
    for (uint32_t i = 0; i < parser->jump_count; ++i) {
        resolve_jump(parser, &parser->jumps[i]);
    }
    for (uint32_t i = 0; i < parser->jump_count; ++i) {
        check_jump(parser, &parser->jumps[i]);
    }
    for (uint32_t i = 0; i < parser->aborted.count; ++i) {
        check_aborted(parser, parser->aborted.items[i]);
    }
    bool *const checked = ARENA_NEW(parser->arena, bool, score->global_count);
    for (uint32_t i = 0; i < parser->references.count; ++i) {
        resolve_unassigned(parser, parser->references.items[i], checked);
    }
}
