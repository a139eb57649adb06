// Places in a score, and the errors and warnings that point at them.
// Thread: the loading thread, but for place_describe, which any thread may call.
#ifndef COLLA_BASE_DIAGNOSTICS_H
#define COLLA_BASE_DIAGNOSTICS_H

#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

typedef struct Source Source;

// Lines and columns count from 1, columns in bytes. Line 0 is the file as a whole, and a zeroed
// Place is nowhere.
typedef struct Place {
    const Source *source;
    uint32_t line;
    uint32_t column;
} Place;

// A file, or the expansion of a macro. The text is UTF-8 with LF line ends.
struct Source {
    const char *path;
    const char *text;
    size_t length_bytes;
    uint32_t lines_before;  // lines of the file ahead of `text`; 0 but in a macro
    const char *macro_name; // NULL for a file
    Place origin;           // the include or the macro call; nowhere for the main file
};

typedef enum Severity { SEVERITY_ERROR, SEVERITY_WARNING, SEVERITY_NOTE } Severity;

// Errors and warnings past this many of each are counted and not shown.
enum { DIAGNOSTICS_MAX_SHOWN = 25 };

typedef struct Diagnostics {
    // Gets each diagnostic whole: several lines, each with its newline. May be NULL.
    void (*show)(void *context, const char *text);
    void *context;
    uint32_t error_count;
    uint32_t warning_count;
    uint8_t last_was_hidden; // so that its notes are hidden too
} Diagnostics;

// Shows "file:line:column: error: text", the source line, a caret, and the chain of macros and
// includes that led there.
void diagnostics_report(Diagnostics *diagnostics, Severity severity, Place place,
                        const char *format, va_list arguments)
    __attribute__((format(printf, 4, 0)));
void diagnostics_error(Diagnostics *diagnostics, Place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void diagnostics_warning(Diagnostics *diagnostics, Place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
// Adds a second place to the diagnostic before it.
void diagnostics_note(Diagnostics *diagnostics, Place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
// An error about a file as a whole: "path: error: text".
void diagnostics_file_error(Diagnostics *diagnostics, const char *path, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

// Writes "file:line:column", cut to fit. Does not allocate.
void place_describe(Place place, char *text, size_t size_bytes);

// Finds the known name that a misspelt one most resembles: start with {.wanted = name}, offer
// every candidate, then read `best`, which stays NULL if none is close. Does not allocate.
typedef struct Suggestion {
    const char *wanted;
    const char *best;
    uint32_t best_distance;
} Suggestion;

void suggestion_offer(Suggestion *suggestion, const char *candidate);

#endif
