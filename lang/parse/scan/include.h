// @insert and @insert_once.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_SCAN_INCLUDE_H
#define COLLA_LANG_PARSE_SCAN_INCLUDE_H

#include "lang/parse/scan/scanner.h"

// The path of a file that is named at `call`: beside the naming file, or else beside the score.
const char *scan_find_include(Scanner *scanner, const char *name, Place call);

// The cursor is just after the directive.
ScanInput *scan_include(Scanner *scanner, Place call, bool once);

#endif
