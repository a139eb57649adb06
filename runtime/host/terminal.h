// What a run says on standard error: diagnostics, and one line of status that rewrites itself.
// Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_HOST_TERMINAL_H
#define COLLA_RUNTIME_HOST_TERMINAL_H

#include "base/diagnostics.h"
#include "runtime/colla.h"

// Diagnostics that are printed. Each thread needs its own.
Diagnostics terminal_diagnostics(void);

// Shows `line` in place of the last one, cut to the width, if standard error is a terminal.
void terminal_status(const char *line);

// Prints a message's atoms on standard output.
void terminal_print(const CollaRecord *message);

#endif
