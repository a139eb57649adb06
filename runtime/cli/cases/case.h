// One case of `colla test`: a JSON file that names a score, what to play to it, and what to expect.
// Thread: the main thread.
#ifndef COLLA_RUNTIME_CLI_CASES_CASE_H
#define COLLA_RUNTIME_CLI_CASES_CASE_H

#include <stdbool.h>
#include <stdio.h>

#define CASE_SUFFIX ".test.json"

// Runs it in a process of its own, and writes to `report` why it failed, if it did. With `update`,
// it stores what it produced as the expectation, rather than comparing the two; with `force`
// too, even over a file of another kind.
bool case_run(const char *path, bool update, bool force, FILE *report);

#endif
