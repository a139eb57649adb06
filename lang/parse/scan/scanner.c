#include "lang/parse/scan/scanner.h"

#include "base/text.h"
#include "lang/parse/scan/expand.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { MAX_QUOTED_BYTES = 40 };

void scan_begin(Scanner *scanner, const char *text, size_t length_bytes)
{
    ScanInput *const input = ARENA_NEW(scanner->arena, ScanInput, 1);
    input->source =
        (Source){.path = scanner->score->path, .text = text, .length_bytes = length_bytes};
    input->end = text + length_bytes;
    scanner->cursor = (Cursor){.input = input, .at = text, .line_start = text, .line = 1};
}

static void report(Scanner *scanner, Place place, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));

static void report(Scanner *scanner, Place place, const char *format, va_list arguments)
{
    if (!scanner->gave_up) {
        diagnostics_report(scanner->diagnostics, SEVERITY_ERROR, place, format, arguments);
    }
}

void scan_fail(Scanner *scanner, Place place, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(scanner, place, format, arguments);
    va_end(arguments);
    longjmp(*scanner->recovery, 1);
}

void scan_give_up(Scanner *scanner, Place place, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(scanner, place, format, arguments);
    va_end(arguments);
    scanner->gave_up = true;
    longjmp(*scanner->recovery, 1);
}

static const char *describe_next(Scanner *scanner)
{
    const char next = scan_peek_unexpanded(scanner);
    const char *const at = scanner->cursor.at;
    if (next == '\0' || next == '\n') {
        return next ? "the end of the line" : "the end of the score";
    }
    uint32_t character = 0;
    const size_t character_bytes = text_read_character(at, TEXT_CHARACTER_BYTES, &character);
    if (character >= 0x2018 && character <= 0x201F) {
        return arena_format(scanner->arena, "the curly quote %.3s (type a straight \")", at);
    }
    if ((character >= 0x2010 && character <= 0x2015) || character == 0x2212) {
        return arena_format(scanner->arena, "the dash %.3s (type a plain minus sign, -)", at);
    }
    if (character < ' ') {
        return arena_format(scanner->arena, "the control character U+%04X", character);
    }
    size_t length = character_bytes;
    if (next == '$' || next == '@' || identifier_length(at)) {
        length += identifier_length(at + length);
    }
    return arena_format(scanner->arena, "'%.*s'",
                        (int)(length <= MAX_QUOTED_BYTES ? length : character_bytes), at);
}

void scan_expected(Scanner *scanner, const char *what)
{
    const char *const found = describe_next(scanner);
    scan_fail(scanner, scan_place(scanner), "expected %s, but found %s", what, found);
}

void scan_unclosed(Scanner *scanner, char closer, Place opener)
{
    const char *const found = describe_next(scanner);
    if (!scanner->gave_up) {
        diagnostics_error(scanner->diagnostics, scan_place(scanner), "expected '%c', but found %s",
                          closer, found);
        diagnostics_note(scanner->diagnostics, opener, "to close the %s opened here, on line %u",
                         closer == '}' ? "brace" : "bracket", opener.line);
    }
    longjmp(*scanner->recovery, 1);
}

Place scan_place(const Scanner *scanner)
{
    const Cursor *const cursor = &scanner->cursor;
    return (Place){&cursor->input->source, cursor->line,
                   (uint32_t)(cursor->at - cursor->line_start) + 1};
}

void scan_advance(Scanner *scanner, size_t count)
{
    Cursor *const cursor = &scanner->cursor;
    if (count == 1) {
        cursor->open_braces += (*cursor->at == '{') - (*cursor->at == '}');
    }
    for (const char *const end = cursor->at + count; cursor->at < end;) {
        if (*cursor->at++ == '\n') {
            ++cursor->line;
            cursor->line_start = cursor->at;
        }
    }
}

static size_t continuation_length(const char *text)
{
    if (text[0] != '\\') {
        return 0;
    }
    size_t length = 1;
    while (blank_length(text + length)) {
        length += blank_length(text + length);
    }
    length += comment_length(text + length);
    if (text[length] == '\n') {
        return length + 1;
    }
    return text[length] ? 0 : length;
}

char scan_peek_unexpanded(Scanner *scanner)
{
    Cursor *const cursor = &scanner->cursor;
    while (!scanner->gave_up) {
        if (cursor->at >= cursor->input->end) {
            if (!cursor->input->resume.input) {
                break;
            }
            const int32_t open_braces = cursor->open_braces;
            *cursor = cursor->input->resume;
            cursor->open_braces = open_braces;
            continue;
        }
        const char *const at = cursor->at;
        if (*at == ' ') {
            ++cursor->at;
            continue;
        }
        const size_t skipped = blank_length(at) + comment_length(at) + continuation_length(at);
        if (!skipped) {
            return *at;
        }
        if (text_starts(at, "/*") && (skipped < 4 || !text_starts(at + skipped - 2, "*/"))) {
            scan_give_up(scanner, scan_place(scanner), "this comment is never closed by */");
        }
        scan_advance(scanner, skipped);
    }
    return '\0';
}

char scan_peek(Scanner *scanner)
{
    for (;;) {
        const char next = scan_peek_unexpanded(scanner);
        if ((next != '@' && (next != '$' || !scanner->has_dollar_macros)) ||
            !scan_expand(scanner)) {
            return next;
        }
    }
}

char scan_peek_past_lines(Scanner *scanner)
{
    char next = '\0';
    while ((next = scan_peek(scanner)) == '\n') {
        scan_advance(scanner, 1);
    }
    return next;
}

bool scan_follows_blank(const Scanner *scanner)
{
    const ScanInput *input = scanner->cursor.input;
    const char *at = scanner->cursor.at;
    while (at == input->start.at && input->resume.input) {
        at = input->call;
        input = input->resume.input;
    }
    for (size_t back = 1; back <= 3 && back <= (size_t)(at - input->source.text); ++back) {
        if (blank_length(at - back) == back) {
            return true;
        }
    }
    return at == input->source.text || at[-1] == '\n';
}

bool scan_at_line_end(Scanner *scanner)
{
    const char next = scan_peek(scanner);
    return next == '\0' || next == '\n' || next == '}';
}

bool scan_accept(Scanner *scanner, const char *text)
{
    if (scan_peek(scanner) != text[0] || !text_starts(scanner->cursor.at, text)) {
        return false;
    }
    scan_advance(scanner, strlen(text));
    return true;
}

bool scan_accept_keyword(Scanner *scanner, const char *keyword)
{
    if (tolower((unsigned char)scan_peek(scanner)) != keyword[0] ||
        !word_is(scan_word(scanner), keyword)) {
        return false;
    }
    scan_advance(scanner, strlen(keyword));
    return true;
}

bool scan_at_signed(Scanner *scanner, const char *keyword)
{
    return scan_peek(scanner) == '@' && word_is(scan_identifier(scanner, 1), keyword);
}

bool scan_accept_signed(Scanner *scanner, const char *keyword)
{
    const bool found = scan_at_signed(scanner, keyword);
    scan_advance(scanner, found ? 1 + strlen(keyword) : 0);
    return found;
}

bool scan_accept_binding(Scanner *scanner)
{
    return scan_accept(scanner, ":=") || scan_accept(scanner, "=");
}

static bool past_lines(Scanner *scanner, bool (*accept)(Scanner *, const char *), const char *text)
{
    const Cursor before = scanner->cursor;
    scan_peek_past_lines(scanner);
    if (accept(scanner, text)) {
        return true;
    }
    scanner->cursor = before;
    return false;
}

bool scan_accept_past_lines(Scanner *scanner, const char *text)
{
    return past_lines(scanner, scan_accept, text);
}

bool scan_accept_keyword_past_lines(Scanner *scanner, const char *keyword)
{
    return past_lines(scanner, scan_accept_keyword, keyword);
}

static bool ends_word(const Scanner *scanner, const char *at, size_t length)
{
    switch (*at) {
    case '(':
    case ')':
    case '[':
    case ']':
    case '{':
    case '}':
    case ',':
    case '"':
    case ';':
    case '$': return true;
    case '@': return !length || scan_is_expansion(scanner, at);
    // An OSC address may have a wildcard, as in /voice/*/gain.
    case '/': return at[1] == '/' || (at[1] == '*' && !(length && at[2] == '/'));
    case '\\': return continuation_length(at);
    default: return (unsigned char)*at <= ' ' || blank_length(at) || curly_quote_length(at);
    }
}

Word scan_word(Scanner *scanner)
{
    const bool more = scan_peek(scanner);
    Word word = {scanner->cursor.at, 0};
    while (more && !ends_word(scanner, word.bytes + word.length, word.length)) {
        ++word.length;
    }
    return word;
}

Word scan_identifier(const Scanner *scanner, size_t offset)
{
    const char *const bytes = scanner->cursor.at + offset;
    return (Word){bytes, identifier_length(bytes)};
}

bool scan_at_string(Scanner *scanner)
{
    const char next = scan_peek(scanner);
    return next == '"' || (next && curly_quote_length(scanner->cursor.at));
}

static char *unescape(Arena *arena, Word quoted, size_t *length)
{
    char *const text = ARENA_NEW(arena, char, quoted.length + 1);
    for (size_t i = 0; i < quoted.length; ++i) {
        char next = quoted.bytes[i];
        if (next == '\\' && strchr("\"\\nt", quoted.bytes[i + 1])) {
            next = quoted.bytes[++i];
            if (next == 'n') {
                next = '\n';
            } else if (next == 't') {
                next = '\t';
            }
        }
        text[(*length)++] = next;
    }
    return text;
}

Name *scan_string(Scanner *scanner)
{
    if (!scan_at_string(scanner)) {
        scan_expected(scanner, "a string in double quotes");
    }
    const char *const at = scanner->cursor.at;
    const size_t length = string_length(at);
    const size_t line_bytes = length ? 0 : strcspn(at, "\n");
    const Place place = scan_place(scanner);
    if (!length) {
        scan_advance(scanner, line_bytes);
        scan_fail(scanner, place, "this string is never closed by a straight quote, \"");
    }
    const size_t opening = at[0] == '"' ? 1 : 3;
    Word text = {at + opening, length - opening - (at[length - 1] == '"' ? 1 : 3)};
    // A forgotten quote would otherwise swallow the score up to the next string.
    const char *const newline = memchr(at, '\n', length);
    if (newline && identifier_length(at + length)) {
        scan_advance(scanner, (size_t)(newline - at));
        scan_fail(scanner, place, "this string is not closed on its line by a straight quote, \"");
    }
    if (memchr(text.bytes, '\\', text.length)) {
        size_t plain_length = 0;
        const char *const plain = unescape(scanner->arena, text, &plain_length);
        text = (Word){plain, plain_length};
    }
    scan_advance(scanner, length);
    Name *const name = scan_name(scanner, text);
    name->is_string = true;
    return name;
}

Name *scan_name(Scanner *scanner, Word word)
{
    return name_intern(&scanner->score->names, scanner->arena, word.bytes, word.length);
}

void scan_mark_statement(Scanner *scanner)
{
    for (ScanInput *input = scanner->cursor.input; input->macro; input = input->resume.input) {
        input->end = input->source.text + input->source.length_bytes;
    }
}

Word scan_braced_text(Scanner *scanner, bool foreign)
{
    const Place opener = scan_place(scanner);
    const char *const text = scanner->cursor.at + 1;
    size_t length = 0;
    for (int32_t depth = 1; text[length];) {
        const char *const at = text + length;
        depth += (*at == '{') - (*at == '}');
        if (depth == 0) {
            scan_advance(scanner, length + 2);
            return (Word){text, length};
        }
        const size_t skipped = (foreign && *at == ';' ? 0 : comment_length(at)) + string_length(at);
        length += skipped ? skipped : 1;
    }
    scan_give_up(scanner, opener, "this brace is never closed by '}'");
}

void scan_skip_statement(Scanner *scanner, int32_t open_braces)
{
    for (char next = '\0'; (next = scan_peek_unexpanded(scanner));) {
        const bool outside = scanner->cursor.open_braces <= open_braces;
        if (outside && next == '}' && open_braces > 0) {
            return;
        }
        const char *const at = scanner->cursor.at;
        const size_t quoted = string_length(at);
        scan_advance(scanner, quoted && !memchr(at, '\n', quoted) ? quoted : 1);
        if (outside && next == '\n' && scan_peek_unexpanded(scanner) != '{') {
            break;
        }
    }
    scanner->cursor.open_braces = open_braces;
}
