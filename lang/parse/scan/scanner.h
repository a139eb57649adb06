// Reads the characters of a score. Blanks and comments are skipped, and macros and includes are
// replaced by their text, as they are met. There are no tokens, because what a run of characters
// means depends on where it stands. Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_SCAN_SCANNER_H
#define COLLA_LANG_PARSE_SCAN_SCANNER_H

#include "lang/syntax/lexical.h"
#include "lang/syntax/tree.h"
#include <setjmp.h>

typedef struct ScanInput ScanInput;

// A copy of the cursor can be put back, to look ahead.
typedef struct Cursor {
    ScanInput *input;
    const char *at;
    const char *line_start;
    uint32_t line;
    int32_t open_braces;
} Cursor;

// A file, or one expansion of a macro.
struct ScanInput {
    Source source;
    const char *end; // of a macro: its last word, unless a statement starts in it
    Cursor start;
    Cursor resume; // in the input that called it
    const char *call;
    const Macro *macro;
    uint32_t macro_depth;
    uint32_t include_depth;
    // Expansions are kept, so that looking ahead does not make one twice.
    ScanInput *latest_expansion;
    ScanInput *earlier_expansion;
};

typedef struct IncludedFile {
    const char *identity;
    Word text;
} IncludedFile;

typedef struct Scanner {
    Cursor cursor;
    Score *score;
    Arena *arena;
    Files *files;
    Diagnostics *diagnostics;
    jmp_buf *recovery; // where an error goes
    bool gave_up;      // a limit is reached: nothing more is read or reported
    bool has_dollar_macros;
    uint32_t expansion_count;
    size_t expanded_bytes;
    IncludedFile *included;
    uint32_t included_count;
} Scanner;

// `text` is decoded, ends in a NUL, and lasts as long as the score.
void scan_begin(Scanner *scanner, const char *text, size_t length_bytes);

_Noreturn void scan_fail(Scanner *scanner, Place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
_Noreturn void scan_give_up(Scanner *scanner, Place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
// "expected WHAT, but found ..." at the cursor.
_Noreturn void scan_expected(Scanner *scanner, const char *what);
// The same for a closing bracket, with a note at the one that opened it.
_Noreturn void scan_unclosed(Scanner *scanner, char closer, Place opener);

// Each moves to the next character that counts and returns it; 0 at the end of the score.
char scan_peek(Scanner *scanner);
char scan_peek_past_lines(Scanner *scanner);
char scan_peek_unexpanded(Scanner *scanner);

Place scan_place(const Scanner *scanner);
void scan_advance(Scanner *scanner, size_t count);
bool scan_follows_blank(const Scanner *scanner);
bool scan_at_line_end(Scanner *scanner); // or at a closing brace

// Takes these very characters if they are next, on this line or on any later one.
bool scan_accept(Scanner *scanner, const char *text);
bool scan_accept_past_lines(Scanner *scanner, const char *text);
// Takes a whole word, in any case.
bool scan_accept_keyword(Scanner *scanner, const char *keyword);
bool scan_accept_keyword_past_lines(Scanner *scanner, const char *keyword);
// The same for a keyword that has `@` before it.
bool scan_at_signed(Scanner *scanner, const char *keyword);
bool scan_accept_signed(Scanner *scanner, const char *keyword);
// Takes `:=` or `=`.
bool scan_accept_binding(Scanner *scanner);

// These measure what is at the cursor, and leave it there. A word is as loose as a receiver; an
// identifier, which starts `offset` bytes on, has only letters, digits and underscores.
Word scan_word(Scanner *scanner);
Word scan_identifier(const Scanner *scanner, size_t offset);

bool scan_at_string(Scanner *scanner);
Name *scan_string(Scanner *scanner);

Name *scan_name(Scanner *scanner, Word word);

// A message or an event starts here, so the line ends of the macros around it count.
void scan_mark_statement(Scanner *scanner);

// Takes the text between the brace at the cursor and its match. In a foreign language a semicolon
// is not a comment.
Word scan_braced_text(Scanner *scanner, bool foreign);

// After an error: moves past the statement, which began with this many braces open.
void scan_skip_statement(Scanner *scanner, int32_t open_braces);

#endif
