// The command line: tables of commands and options, and their parser. Thread: the main thread.
#ifndef COLLA_RUNTIME_CLI_CLI_H
#define COLLA_RUNTIME_CLI_CLI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

typedef enum ExitStatus { EXIT_DONE = 0, EXIT_FAILED = 1, EXIT_USAGE = 2 } ExitStatus;

// The type of the field that an option fills.
typedef enum OptionType {
    OPTION_FLAG,   // bool
    OPTION_TEXT,   // const char *
    OPTION_CHOICE, // const char *, one of the words that `value_name` lists between bars
    OPTION_COUNT,  // uint64_t, from `least` to `most`
    OPTION_NUMBER  // double, from `least` to `most`
} OptionType;

// A table of options ends with one that has no name.
typedef struct Option {
    const char *name; // with its dashes
    const char *value_name;
    OptionType type;
    size_t offset; // of the field, in the command's struct of values
    double least;
    double most;
    const char *help;
} Option;

#define FORCE_HELP "replace a file even if it is not an earlier output of its kind"

enum { MAX_OPTION_TABLES = 10 };

typedef struct Command Command;

struct Command {
    const char *name;
    const char *operands; // such as "SCORE TAKE"; a last one that ends in "..." may repeat
    const char *summary;
    const char *example;
    const Option *options[MAX_OPTION_TABLES];
    // `arguments` follow the command's name, and end with NULL.
    ExitStatus (*run)(const Command *command, char **arguments);
};

// Fills `values`, and moves the operands to the front of `arguments`, with NULL after them.
// Returns false after reporting wrong usage.
bool cli_parse(const Command *command, char **arguments, void *values);

// Reports wrong usage, and returns EXIT_USAGE.
ExitStatus cli_misuse(const Command *command, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void cli_print_help(const Command *command, FILE *stream);

#endif
