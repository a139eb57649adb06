#include "runtime/io/terminal.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

static const char CLEAR_LINE[] = "\r\033[K";

static void show(void *context, const char *text)
{
    (void)context;
    fprintf(stderr, "%s%s", isatty(STDERR_FILENO) ? CLEAR_LINE : "", text);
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

void terminal_words(const CollaRecord *record, char *text, size_t size_bytes)
{
    text[0] = '\0';
    for (size_t i = 0, length = 0; i < record->atom_count && length + 1 < size_bytes; ++i) {
        const CollaAtom *const atom = &record->atoms[i];
        const char *const blank = i ? " " : "";
        if (atom->kind == COLLA_INTEGER) {
            snprintf(text + length, size_bytes - length, "%s%" PRId64, blank, atom->integer);
        } else if (atom->kind == COLLA_REAL) {
            snprintf(text + length, size_bytes - length, "%s%g", blank, atom->real);
        } else {
            snprintf(text + length, size_bytes - length, "%s%s", blank, atom->text);
        }
        for (; text[length]; ++length) {
            text[length] = printable(text[length]);
        }
    }
}

void terminal_print(const CollaRecord *message)
{
    if (isatty(STDOUT_FILENO)) {
        terminal_status("");
    }
    char words[1 << 16];
    terminal_words(message, words, sizeof words);
    puts(words);
}

void summary_count(Summary *summary, const CollaRecord *record)
{
    if (record->kind == COLLA_EVENT) {
        const bool first = summary->event_count++ == 0;
        summary->least_bpm = first ? record->bpm : fmin(summary->least_bpm, record->bpm);
        summary->most_bpm = fmax(summary->most_bpm, record->bpm);
    }
    summary->missed_count += record->kind == COLLA_MISSED;
    summary->message_count += record->kind == COLLA_MESSAGE;
    summary->warning_count += record->kind == COLLA_WARNING;
}

static void print_count(const char *before, uint64_t count, const char *noun)
{
    fprintf(stderr, "%s%" PRIu64 " %s%s", before, count, noun, count == 1 ? "" : "s");
}

void summary_print(const Summary *summary, bool followed, double length_s, double peak)
{
    terminal_status("");
    fprintf(stderr, "%.1f s", length_s);
    print_count(": ", summary->event_count, "event");
    if (followed) {
        fprintf(stderr, " heard, %" PRIu64 " missed", summary->missed_count);
    }
    if (summary->event_count) {
        fprintf(stderr, ", tempo %.0f to %.0f BPM", summary->least_bpm, summary->most_bpm);
    }
    print_count(", ", summary->message_count, "message");
    if (summary->warning_count) {
        print_count(", ", summary->warning_count, "warning");
    }
    if (peak > 0) {
        fprintf(stderr, ", peak %.1f dBFS%s\n", 20 * log10(peak),
                peak > 1 ? " (over full scale)" : "");
    } else {
        fputs(", peak none (silent output)\n", stderr);
    }
}
