#include "runtime/host/terminal.h"

#include "base/text.h"
#include "runtime/files/trace.h"

#include <ctype.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

static const char CLEAR_LINE[] = "\r\033[K";

static void show(void *context, const char *text)
{
    (void)context;
    flockfile(stderr);
    fputs(isatty(STDERR_FILENO) ? CLEAR_LINE : "", stderr);
    text_put(stderr, text);
    funlockfile(stderr);
}

Diagnostics terminal_diagnostics(void)
{
    return (Diagnostics){.show = show};
}

static char printable(char character)
{
    return iscntrl((unsigned char)character) ? ' ' : character;
}

void terminal_status(const char *line)
{
    struct winsize size = {0};
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) != 0) {
        return;
    }
    char shown[512];
    const size_t width = size.ws_col ? size.ws_col - 1U : 79;
    size_t length = 0;
    for (; line[length] && length < width && length < sizeof shown - 1; ++length) {
        shown[length] = printable(line[length]);
    }
    shown[length] = '\0';
    fprintf(stderr, "%s%s", CLEAR_LINE, shown);
}

void terminal_print(const CollaRecord *message)
{
    if (isatty(STDOUT_FILENO)) {
        terminal_status("");
    }
    char words[1 << 16];
    trace_words(message, words, sizeof words);
    text_put(stdout, words);
    putchar('\n');
}
