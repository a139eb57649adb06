// A score on a host that writes down, a line each, all that it is asked to do.
#ifndef COLLA_TESTS_LANG_STAGE_H
#define COLLA_TESTS_LANG_STAGE_H

#include "lang/lang.h"

enum { STAGE_POOL_BYTES = 4 << 20 };

typedef struct Log {
    char *text; // never NULL once the stage is open
    size_t length;
    size_t capacity;
} Log;

void log_add(Log *log, const char *format, ...) __attribute__((format(printf, 2, 3)));

typedef struct Stage {
    // Set before stage_open.
    InterpreterOptions options;
    const char *path;
    bool shows_events; // and what the listener is told
    bool only_counts;  // messages are counted and not written

    Files files;
    Score *score;
    Interpreter *interpreter;
    double now_s;
    uint64_t message_count;
    Log diagnostics;
    Log trace;
    double skipped_s; // by the fast-forward that is under way
} Stage;

// Returns false if the score does not load. With `score` already set, it runs that one.
bool stage_open(Stage *stage, const char *text);
void stage_close(Stage *stage);

// Stops at every due time, as the engine does, and also every `block_s` if that is above 0.
void stage_run_to(Stage *stage, double time_s, double block_s);

// A command and its arguments; or `hear EVENT [bpm B] [onset T] [jump FROM TO] [restart]`, with
// events from 1; or `osc PORT ADDRESS ...`; or `control INDEX ...`.
void stage_do(Stage *stage, const char *line);

#endif
