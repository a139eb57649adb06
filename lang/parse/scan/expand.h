// Macros and fresh names, and how their text is put in front of the scanner.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_SCAN_EXPAND_H
#define COLLA_LANG_PARSE_SCAN_EXPAND_H

#include "lang/parse/scan/scanner.h"

// The cursor is just after `@macro_def`.
void scan_macro_definition(Scanner *scanner);

// Enters the macro, include or fresh name that is at the cursor, if one is.
bool scan_expand(Scanner *scanner);
bool scan_is_expansion(const Scanner *scanner, const char *text);
// Gives up once too much has been expanded.
void scan_count_expansion(Scanner *scanner, Place call, size_t size_bytes);
// An input that is read from byte `start`, and then resumes at the cursor.
ScanInput *scan_input_new(Scanner *scanner, Source source, size_t start);

#endif
