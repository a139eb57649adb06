#include "lang/parse/scan/expand.h"

#include "lang/limits.h"
#include "lang/parse/scan/include.h"

#include <string.h>

enum { MAX_MACRO_PARAMETERS = 256, MAX_PADDING = 200 };

typedef struct MacroParameter {
    Word name;     // without its dollar
    bool is_bare;  // declared without one, and so replaced without one too
    Word fallback; // `bytes` is NULL if it has no default
} MacroParameter;

struct Macro {
    const char *name;
    MacroParameter *parameters;
    uint32_t parameter_count;
    Word body;
    Place body_place;
};

static bool same_word(Word left, Word right)
{
    return left.length == right.length && memcmp(left.bytes, right.bytes, left.length) == 0;
}

static void skip_lines(Scanner *scanner)
{
    while (scan_peek_unexpanded(scanner) == '\n') {
        scan_advance(scanner, 1);
    }
}

// The text up to the next comma or closing parenthesis that is outside brackets and strings.
static Word take_argument(Scanner *scanner, Place opener)
{
    const char *const text = scanner->cursor.at;
    const char *first = NULL;
    const char *end = text;
    const char *at = text;
    for (int32_t depth = 0; depth > 0 || (*at != ',' && *at != ')');) {
        if (!*at) {
            scan_give_up(scanner, opener, "this bracket is never closed by ')'");
        }
        const size_t ignored = blank_length(at) + comment_length(at) + (*at == '\n');
        if (ignored) {
            at += ignored;
            continue;
        }
        depth += (strchr("([{", *at) != NULL) - (strchr(")]}", *at) != NULL);
        if (!first) {
            first = at;
        }
        at += string_length(at) ? string_length(at) : 1;
        end = at;
    }
    const int32_t open_braces = scanner->cursor.open_braces;
    scan_advance(scanner, (size_t)(at - text));
    scanner->cursor.open_braces = open_braces;
    return first ? (Word){first, (size_t)(end - first)} : (Word){text, 0};
}

// The cursor is at the opening parenthesis.
static uint32_t take_arguments(Scanner *scanner, Word arguments[MAX_MACRO_PARAMETERS])
{
    const Place opener = scan_place(scanner);
    uint32_t count = 0;
    do {
        if (count == MAX_MACRO_PARAMETERS) {
            scan_fail(scanner, opener, "a macro is limited to %d arguments", MAX_MACRO_PARAMETERS);
        }
        scan_advance(scanner, 1);
        arguments[count++] = take_argument(scanner, opener);
    } while (*scanner->cursor.at == ',');
    scan_advance(scanner, 1);
    return count == 1 && !arguments[0].length ? 0 : count;
}

// Splits `$name = value` or `name := value`; the value's `bytes` stays NULL if there is none.
static MacroParameter split_parameter(Word text)
{
    const size_t dollars = strspn(text.bytes, "$");
    MacroParameter parameter = {.is_bare = !dollars};
    parameter.name = (Word){text.bytes + dollars, identifier_length(text.bytes + dollars)};
    const char *at = parameter.name.bytes + parameter.name.length;
    at += strspn(at, " \t");
    at += at[0] == ':' && at[1] == '=';
    const char *const end = text.bytes + text.length;
    if (at < end && at[0] == '=' && at[1] != '=') {
        at += 1 + strspn(at + 1, " \t");
        parameter.fallback = (Word){at, at < end ? (size_t)(end - at) : 0};
    }
    return parameter;
}

void scan_macro_definition(Scanner *scanner)
{
    const char sigil = scan_peek_unexpanded(scanner) == '$' ? '$' : '@';
    const Word bare = scan_identifier(scanner, *scanner->cursor.at == sigil);
    if (!bare.length) {
        scan_expected(scanner, "the name of the macro");
    }
    scan_advance(scanner, (size_t)(bare.bytes + bare.length - scanner->cursor.at));
    Macro *const macro = ARENA_NEW(scanner->arena, Macro, 1);
    macro->name = arena_format(scanner->arena, "%c%.*s", sigil, (int)bare.length, bare.bytes);
    skip_lines(scanner);
    if (scan_peek_unexpanded(scanner) == '(') {
        const Place place = scan_place(scanner);
        Word written[MAX_MACRO_PARAMETERS];
        macro->parameter_count = take_arguments(scanner, written);
        macro->parameters = ARENA_NEW(scanner->arena, MacroParameter, macro->parameter_count);
        for (uint32_t i = 0; i < macro->parameter_count; ++i) {
            macro->parameters[i] = split_parameter(written[i]);
            if (!macro->parameters[i].name.length) {
                scan_fail(scanner, place, "parameter %u of %s needs a name, such as $x", i + 1,
                          macro->name);
            }
        }
        skip_lines(scanner);
    }
    if (scan_peek_unexpanded(scanner) != '{') {
        scan_expected(scanner, "'{' and the text of the macro");
    }
    macro->body_place = scan_place(scanner);
    macro->body = scan_braced_text(scanner, false);
    scanner->has_dollar_macros |= sigil == '$';
    scan_name(scanner, (Word){macro->name, bare.length + 1})->macro = macro;
}

static bool at_arguments(Scanner *scanner)
{
    const size_t blanks = strspn(scanner->cursor.at, " \t");
    if (scanner->cursor.at[blanks] != '(') {
        return false;
    }
    scan_advance(scanner, blanks);
    return true;
}

static void bind_arguments(Scanner *scanner, const Macro *macro, Place call, Word *values)
{
    Word written[MAX_MACRO_PARAMETERS];
    const char *const after = scanner->cursor.at + strspn(scanner->cursor.at, " \t");
    const bool called = macro->parameter_count || (after[0] == '(' && after[1] == ')');
    const uint32_t count = called && at_arguments(scanner) ? take_arguments(scanner, written) : 0;
    if (count > macro->parameter_count) {
        scan_fail(scanner, call, "macro %s takes %u arguments, but is given %u", macro->name,
                  macro->parameter_count, count);
    }
    for (uint32_t i = 0; i < count; ++i) {
        const MacroParameter named = split_parameter(written[i]);
        for (uint32_t j = 0; named.fallback.bytes && j < macro->parameter_count; ++j) {
            if (same_word(named.name, macro->parameters[j].name) && written[i].bytes) {
                values[j] = named.fallback;
                written[i].bytes = NULL;
            }
        }
    }
    for (uint32_t i = 0, next = 0; i < macro->parameter_count; ++i) {
        while (!values[i].bytes && next < count) {
            values[i] = written[next++];
        }
        if (!values[i].bytes) {
            values[i] = macro->parameters[i].fallback;
        }
        if (!values[i].bytes) {
            const Word name = macro->parameters[i].name;
            scan_fail(scanner, call, "macro %s needs an argument for $%.*s", macro->name,
                      (int)name.length, name.bytes);
        }
    }
}

// The parameter that the word at `at` stands for, or -1. The start of a longer word matches only
// where that word can hardly be a variable of its own.
static int32_t match_parameter(const Scanner *scanner, const Macro *macro, const char *at)
{
    const bool has_dollar = *at == '$';
    const Word word = {at + has_dollar, identifier_length(at + has_dollar)};
    const Name *const known = name_find(&scanner->score->names, at, word.length + has_dollar);
    const bool glued = at > macro->body.bytes && identifier_length(at - 1);
    int32_t best = -1;
    size_t best_length = 0;
    for (uint32_t i = 0; i < macro->parameter_count; ++i) {
        const Word name = macro->parameters[i].name;
        if (name.length <= best_length || name.length > word.length ||
            (!has_dollar && !macro->parameters[i].is_bare) ||
            memcmp(name.bytes, word.bytes, name.length) != 0) {
            continue;
        }
        if (name.length == word.length ||
            (has_dollar && (glued || (!known && word.bytes[name.length] == '_')))) {
            best = (int32_t)i;
            best_length = name.length;
        }
    }
    return best;
}

typedef struct Expansion {
    char *text; // NULL while only measuring
    size_t length;
    size_t first_word;
    size_t words_end;
} Expansion;

static void emit(Expansion *expansion, Word piece, bool counts)
{
    if (expansion->text) {
        memcpy(expansion->text + expansion->length, piece.bytes, piece.length);
    }
    if (counts && !expansion->words_end) {
        expansion->first_word = expansion->length;
    }
    expansion->length += piece.length;
    if (counts) {
        expansion->words_end = expansion->length;
    }
}

static void substitute(const Scanner *scanner, const Macro *macro, const Word *values,
                       Expansion *expansion)
{
    const char *const end = macro->body.bytes + macro->body.length;
    for (const char *at = macro->body.bytes; at < end;) {
        const size_t ignored = blank_length(at) + comment_length(at) + (*at == '\n');
        const bool has_sigil = *at == '$' || *at == '@';
        const size_t word = has_sigil + identifier_length(at + has_sigil);
        const int32_t parameter = word && *at != '@' ? match_parameter(scanner, macro, at) : -1;
        if (parameter >= 0) {
            emit(expansion, values[parameter], true);
            at += has_sigil + macro->parameters[parameter].name.length;
            continue;
        }
        size_t length = ignored + word + string_length(at);
        if (!length) {
            length = at[0] == '$' && at[1] == '$' ? 2 : 1;
        }
        emit(expansion, (Word){at, length}, !ignored);
        at += length;
    }
}

void scan_count_expansion(Scanner *scanner, Place call, size_t size_bytes)
{
    scanner->expanded_bytes += size_bytes;
    if (++scanner->expansion_count > MAX_EXPANSIONS) {
        scan_give_up(scanner, call,
                     "macros and includes are expanded more than the limit of %d times",
                     MAX_EXPANSIONS);
    }
    if (scanner->expanded_bytes > MAX_EXPANDED_BYTES) {
        scan_give_up(scanner, call, "macros and includes expand to more than the limit of %d MiB",
                     MAX_EXPANDED_BYTES >> 20);
    }
}

ScanInput *scan_input_new(Scanner *scanner, Source source, size_t start)
{
    ScanInput *const input = ARENA_NEW(scanner->arena, ScanInput, 1);
    *input = (ScanInput){.source = source,
                         .end = source.text + source.length_bytes,
                         .resume = scanner->cursor,
                         .macro_depth = scanner->cursor.input->macro_depth,
                         .include_depth = scanner->cursor.input->include_depth};
    scanner->cursor = (Cursor){input, source.text, source.text, source.lines_before + 1, 0};
    scan_advance(scanner, start);
    input->start = scanner->cursor;
    scanner->cursor = input->resume;
    return input;
}

static ScanInput *expand_macro(Scanner *scanner, const Macro *macro, Place call)
{
    Word values[MAX_MACRO_PARAMETERS];
    memset(values, 0, macro->parameter_count * sizeof *values);
    bind_arguments(scanner, macro, call, values);
    // Only an argument can bring a macro's own name into its text without end in sight, so depth
    // alone tells recursion from @twice(@twice(1)).
    if (scanner->cursor.input->macro_depth == MAX_MACRO_DEPTH) {
        scan_give_up(scanner, call,
                     "macros are nested deeper than the limit of %d: does %s call itself?",
                     MAX_MACRO_DEPTH, macro->name);
    }
    // Blanks stand for what precedes the body on its line, so that columns stay true.
    const size_t column = macro->body_place.column;
    const size_t padding = column < MAX_PADDING ? column : 0;
    Expansion expansion = {.length = padding};
    substitute(scanner, macro, values, &expansion);
    scan_count_expansion(scanner, call, expansion.length + macro->body.length);
    expansion = (Expansion){ARENA_NEW(scanner->arena, char, expansion.length + 1), padding, 0, 0};
    memset(expansion.text, ' ', padding);
    substitute(scanner, macro, values, &expansion);

    const Source source = {macro->body_place.source->path, expansion.text, expansion.length,
                           macro->body_place.line - 1,     macro->name,    call};
    ScanInput *const input = scan_input_new(scanner, source, expansion.first_word);
    input->end = expansion.text + expansion.words_end;
    input->macro = macro;
    ++input->macro_depth;
    return input;
}

static ScanInput *expand_unique(Scanner *scanner, Place call, bool fresh)
{
    const char *const directive = fresh ? "@UID" : "@LID";
    Word written[MAX_MACRO_PARAMETERS];
    if (!at_arguments(scanner) || take_arguments(scanner, written) != 1) {
        scan_fail(scanner, call, "%s takes one name, as in %s(voice)", directive, directive);
    }
    scan_count_expansion(scanner, call, written[0].length);
    Name *const stem = scan_name(scanner, written[0]);
    if (fresh) {
        const char *const text =
            arena_format(scanner->arena, "%s__%u", stem->spelling, scanner->expansion_count);
        stem->latest_unique = scan_name(scanner, (Word){text, strlen(text)});
    } else if (!stem->latest_unique) {
        scan_fail(scanner, call, "@LID(%s) comes before any @UID(%s)", stem->spelling,
                  stem->spelling);
    }
    const Text *const text = stem->latest_unique->text;
    if (scanner->cursor.input->macro_depth == MAX_MACRO_DEPTH) {
        scan_give_up(scanner, call, "macros are nested deeper than the limit of %d",
                     MAX_MACRO_DEPTH);
    }
    ScanInput *const input =
        scan_input_new(scanner,
                       (Source){call.source->path, text->bytes, text->length_bytes, call.line - 1,
                                directive, call},
                       0);
    ++input->macro_depth;
    return input;
}

static const Macro *find_macro(const Scanner *scanner, Word word)
{
    const Name *const name = name_find(&scanner->score->names, word.bytes, word.length);
    return name ? name->macro : NULL;
}

bool scan_is_expansion(const Scanner *scanner, const char *text)
{
    const Word word = {text, 1 + identifier_length(text + 1)};
    const bool called = text[word.length + strspn(text + word.length, " \t")] == '(';
    if (word_is(word, "@insert") || word_is(word, "@insert_once")) {
        return !called && !strchr(",)", text[word.length]);
    }
    return word_is(word, "@uid") || word_is(word, "@lid") || find_macro(scanner, word);
}

static ScanInput *expansion_at_cursor(Scanner *scanner)
{
    ScanInput *const caller = scanner->cursor.input;
    const char *const at = scanner->cursor.at;
    for (ScanInput *input = caller->latest_expansion; input && input->call >= at;
         input = input->earlier_expansion) {
        if (input->call == at) {
            return input;
        }
    }
    const Place call = scan_place(scanner);
    const Word word = {at, 1 + identifier_length(at + 1)};
    const Macro *const macro = find_macro(scanner, word);
    scan_advance(scanner, word.length);
    ScanInput *input = NULL;
    if (macro) {
        input = expand_macro(scanner, macro, call);
    } else if (word_is(word, "@uid") || word_is(word, "@lid")) {
        input = expand_unique(scanner, call, word_is(word, "@uid"));
    } else {
        input = scan_include(scanner, call, !word_is(word, "@insert"));
    }
    input->call = at;
    input->earlier_expansion = caller->latest_expansion;
    caller->latest_expansion = input;
    return input;
}

bool scan_expand(Scanner *scanner)
{
    if (!scan_is_expansion(scanner, scanner->cursor.at)) {
        return false;
    }
    const int32_t open_braces = scanner->cursor.open_braces;
    scanner->cursor = expansion_at_cursor(scanner)->start;
    scanner->cursor.open_braces = open_braces;
    return true;
}
