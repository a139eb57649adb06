// Curves: the full form, the short ramp, and the old `cfwd`.
// Thread: the loading thread.
#ifndef COLLA_LANG_PARSE_CURVE_H
#define COLLA_LANG_PARSE_CURVE_H

#include "lang/parse/parser.h"

Action *parse_curve(Parser *parser, Action *action);
Action *parse_legacy_curve(Parser *parser, Action *action);

#endif
