// Rewrites the LLVM code that Faust makes, so that it cannot crash the concert: integer division
// does not trap, an index stays within its table or delay line, and no stray C function is called.
// Thread: the compiler's own process.
#ifndef COLLA_AUDIO_FAUST_MODULES_SAFEGUARDS_H
#define COLLA_AUDIO_FAUST_MODULES_SAFEGUARDS_H

#include <stdbool.h>
#include <stddef.h>

// Spoils `code`. Returns the new code, or NULL with the reason in `problem`.
char *safeguards_add(char *code, bool allow_system, char *problem, size_t problem_bytes);

#endif
