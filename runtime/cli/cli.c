#include "runtime/cli/cli.h"

#include "base/diagnostics.h"
#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

ExitStatus cli_misuse(const Command *command, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "colla %s: error: ", command->name);
    char text[1024];
    vsnprintf(text, sizeof text, format, arguments);
    text_put(stderr, text);
    va_end(arguments);
    fprintf(stderr, "\nusage: colla %s %s%s[OPTIONS]; see `colla %s --help`\n", command->name,
            command->operands, command->operands[0] ? " " : "", command->name);
    return EXIT_USAGE;
}

static const Option *find_option(const Command *command, const char *name)
{
    Suggestion suggestion = {.wanted = name};
    for (size_t i = 0; i < MAX_OPTION_TABLES && command->options[i]; ++i) {
        for (const Option *option = command->options[i]; option->name; ++option) {
            if (strcmp(option->name, name) == 0) {
                return option;
            }
            suggestion_offer(&suggestion, option->name);
        }
    }
    if (suggestion.best) {
        cli_misuse(command, "unknown option %s; did you mean %s?", name, suggestion.best);
    } else {
        cli_misuse(command, "unknown option %s", name);
    }
    return NULL;
}

static bool is_choice(const char *choices, const char *word)
{
    for (const char *at = choices; *at; at += *at == '|') {
        const size_t length = strcspn(at, "|");
        if (length == strlen(word) && strncmp(at, word, length) == 0) {
            return true;
        }
        at += length;
    }
    return false;
}

static bool store_value(const Command *command, const Option *option, const char *text, void *field)
{
    char *rest = NULL;
    if (option->type == OPTION_TEXT || option->type == OPTION_CHOICE) {
        *(const char **)field = text;
        if (option->type == OPTION_TEXT ? text[0] != '\0' : is_choice(option->value_name, text)) {
            return true;
        }
        cli_misuse(command, "%s needs %s, not \"%s\"", option->name, option->value_name, text);
        return false;
    }
    errno = 0;
    double number = 0;
    if (option->type == OPTION_COUNT) {
        *(uint64_t *)field = strtoull(text, &rest, 10);
        number = isdigit((unsigned char)text[0]) ? (double)*(uint64_t *)field : -1;
    } else {
        number = *(double *)field = strtod(text, &rest);
    }
    const bool is_number = rest != text && !*rest && !errno;
    if (is_number && number >= option->least && number <= option->most) {
        return true;
    }
    cli_misuse(command, "%s needs a %snumber from %.15g to %.15g, not \"%s\"", option->name,
               option->type == OPTION_COUNT ? "whole " : "", option->least, option->most, text);
    return false;
}

static bool check_operands(const Command *command, char **operands, size_t count)
{
    const char *names = command->operands;
    size_t wanted = 0;
    for (; *names; ++wanted) {
        const size_t length = strcspn(names, " ");
        if (wanted == count) {
            cli_misuse(command, "%.*s is missing", (int)strcspn(names, " ."), names);
            return false;
        }
        names += length + (names[length] == ' ');
    }
    if (count > wanted && !strstr(command->operands, "...")) {
        cli_misuse(command, "unexpected argument \"%s\"", operands[wanted]);
        return false;
    }
    return true;
}

bool cli_parse(const Command *command, char **arguments, void *values)
{
    size_t count = 0;
    bool options_ended = false;
    for (char **at = arguments; *at; ++at) {
        char *const word = *at;
        if (options_ended || word[0] != '-' || !word[1]) {
            arguments[count++] = word;
            continue;
        }
        if (strcmp(word, "--") == 0) {
            options_ended = true;
            continue;
        }
        char name[64];
        const char *const equals = strchr(word, '=');
        snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
        const Option *const option = find_option(command, name);
        if (!option) {
            return false;
        }
        void *const field = (char *)values + option->offset;
        if (option->type == OPTION_FLAG ? equals != NULL : !equals && !at[1]) {
            cli_misuse(command, equals ? "%s takes no value" : "%s needs a value", name);
            return false;
        }
        if (option->type == OPTION_FLAG) {
            *(bool *)field = true;
        } else if (!store_value(command, option, equals ? equals + 1 : *++at, field)) {
            return false;
        }
    }
    arguments[count] = NULL;
    return check_operands(command, arguments, count);
}

void cli_print_help(const Command *command, FILE *stream)
{
    fprintf(stream, "usage: colla %s %s%s[OPTIONS]\n%s.\n", command->name, command->operands,
            command->operands[0] ? " " : "", command->summary);
    for (size_t i = 0; i < MAX_OPTION_TABLES && command->options[i]; ++i) {
        fputc('\n', stream);
        for (const Option *option = command->options[i]; option->name; ++option) {
            char spelling[64];
            snprintf(spelling, sizeof spelling, "%s %s", option->name,
                     option->value_name ? option->value_name : "");
            fprintf(stream, "  %-22s  %s\n", spelling, option->help);
        }
    }
    fprintf(stream, "\nexample:\n  %s\n", command->example);
}
