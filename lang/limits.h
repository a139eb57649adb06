// Every limit of the language. docs/language.md lists them for composers. Thread: any.
#ifndef COLLA_LANG_LIMITS_H
#define COLLA_LANG_LIMITS_H

enum {
    // Reading a score.
    MAX_FILE_BYTES = 64 << 20,
    MAX_SCORE_BYTES = 1024 << 20, // of memory, once parsed
    MAX_NESTING = 200,
    MAX_MACRO_DEPTH = 64,
    MAX_INCLUDE_DEPTH = 32,
    MAX_EXPANSIONS = 500000,
    MAX_EXPANDED_BYTES = 32 << 20,
    MAX_LOCALS = 1000, // in one block, parameters included
    MAX_EVENT_PITCHES = 1024,
    MAX_HISTORY = 100000,
    DEFAULT_HISTORY = 64,

    // Running it.
    DEFAULT_POOL_BYTES = 64 << 20,
    DEFAULT_MAX_STEPS = 1000000, // from one wait of a sequence to its next
    LONG_JOB_STEP_FACTOR = 100,  // for @eval_when_load, and for a whole fast-forward
    INSTANT_STEP_FACTOR = 4,     // for all the sequences that wake in one instant
    MAX_IDLE_REPEATS = 10000,    // of a loop or recursion that takes no time and names no end
    MAX_RUN_DEPTH = 1600,        // calls and operators under way at once; bounds the C stack
    MAX_VALUE_DEPTH = 100,
    MAX_STACKED_VALUES = 32768,
    RECURSION_LEVELS_KEPT = 32 // at each end of a chain of finished process calls
};

// Positions and times that differ by less are the same.
#define BEAT_TOLERANCE 1e-7
#define TIME_TOLERANCE_S 1e-9

// A wait shorter than this counts as taking no time, when looking for endless loops.
#define IDLE_WAIT_S 0.99e-6

#endif
