// The program: finds the command and runs it.
#include "base/diagnostics.h"
#include "base/text.h"
#include "runtime/cli/commands.h"
#include "runtime/colla.h"

#include <string.h>

// clang-format off
static const Command *const COMMANDS[] = {
    &COMMAND_CHECK,
    &COMMAND_RENDER,
    &COMMAND_REHEARSE,
    &COMMAND_PERFORM,
    &COMMAND_REPLAY,
    &COMMAND_IMPORT,
    &COMMAND_CUES,
    &COMMAND_PACK,
    &COMMAND_GRAPH,
    &COMMAND_OPTIMIZE,
    &COMMAND_TEST,
    &COMMAND_DEVICES,
    &COMMAND_SOUNDCHECK,
    NULL,
};
// clang-format on

static void print_overview(FILE *stream)
{
    fputs("Colla follows a musician through a score and plays the electronics that answer.\n\n"
          "usage: colla COMMAND ...\n\n",
          stream);
    for (const Command *const *command = COMMANDS; *command; ++command) {
        fprintf(stream, "  %-10s %-14s %s\n", (*command)->name, (*command)->operands,
                (*command)->summary);
    }
    fputs("\n`colla COMMAND --help` gives its options and an example; `colla --version` the "
          "version.\n",
          stream);
}

static bool asks_for_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

static const Command *find_command(const char *name)
{
    Suggestion suggestion = {.wanted = name};
    for (const Command *const *command = COMMANDS; *command; ++command) {
        if (strcmp((*command)->name, name) == 0) {
            return *command;
        }
        suggestion_offer(&suggestion, (*command)->name);
    }
    fputs("colla: error: unknown command \"", stderr);
    text_put(stderr, name);
    fputs("\"; ", stderr);
    if (suggestion.best) {
        fprintf(stderr, "did you mean %s?\n", suggestion.best);
    } else {
        fputs("see `colla --help`\n", stderr);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("colla %s\n", colla_version());
        return EXIT_DONE;
    }
    bool help = asks_for_help(argv[1]) || strcmp(argv[1], "help") == 0;
    if (help && argc == 2) {
        print_overview(stdout);
        return EXIT_DONE;
    }
    const Command *const command = find_command(argv[help ? 2 : 1]);
    if (!command) {
        return EXIT_USAGE;
    }
    for (int i = 2; i < argc && strcmp(argv[i], "--") != 0; ++i) {
        help |= asks_for_help(argv[i]);
    }
    if (help) {
        cli_print_help(command, stdout);
        return EXIT_DONE;
    }
    return (int)command->run(command, argv + 2);
}
