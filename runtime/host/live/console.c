#include "runtime/host/live/console.h"

#include "base/os/clock.h"
#include "runtime/host/terminal.h"

#include <inttypes.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

enum { KEY_ESCAPE = 27, KEY_DELETE = 127 };
enum { KEY_RIGHT = 'C', KEY_LEFT = 'D' }; // at the end of an escape sequence

void console_open(Console *console, InputQueue *queue, bool quiet)
{
    *console = (Console){.queue = queue, .quiet = quiet, .has_lines = !isatty(STDIN_FILENO)};
    // A job in the background would be stopped for touching the terminal.
    console->has_keys = !console->has_lines && tcgetpgrp(STDIN_FILENO) == getpgrp() &&
                        tcgetattr(STDIN_FILENO, &console->saved) == 0;
    if (console->has_keys) {
        struct termios keys = console->saved;
        keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        keys.c_cc[VMIN] = 1;
        keys.c_cc[VTIME] = 0;
        keys.c_cc[VSUSP] = _POSIX_VDISABLE; // a stray Ctrl-Z would freeze the sound
        keys.c_iflag &= ~(tcflag_t)IXON;    // and a Ctrl-S the desk
        tcsetattr(STDIN_FILENO, TCSANOW, &keys);
        if (!quiet) {
            fputs("n next   p previous   g go to   s start from   l listen   m mute   "
                  ": command   q quit\n",
                  stderr);
        }
    }
}

static void post(Console *console, const char *name, const CollaAtom *atom)
{
    const Input command = input_from_command(name, atom, atom != NULL);
    input_queue_post(console->queue, LANE_HOST, &command);
}

static void ask(Console *console, const char *prompt, const char *command)
{
    console->prompt = prompt;
    console->command = command;
}

static void press(Console *console, char key, const CollaStatus *status)
{
    switch (key) {
    case 'n':
    case ' ': post(console, "nextevent", NULL); break;
    case 'p': post(console, "previousevent", NULL); break;
    case 'g': ask(console, "go to (label or bar 17): ", "goto"); break;
    case 's': ask(console, "start from (label or bar 17): ", "startfrom"); break;
    case ':': ask(console, "command: ", NULL); break;
    case 'l':
        post(console, "suivi", &(CollaAtom){COLLA_INTEGER, .integer = !status->listening});
        break;
    case 'm': post(console, status->muted ? "unmute" : "mute", NULL); break;
    case 'q': post(console, "quit", NULL); break;
    default: break;
    }
}

static void type(Console *console, char key)
{
    if (key == '\n' || key == '\r') {
        console->typed[console->typed_length] = '\0';
        if (!console->command) {
            input_queue_post_line(console->queue, LANE_HOST, console->typed);
        } else if (console->typed_length) {
            post(console, console->command, &(CollaAtom){COLLA_TEXT, .text = console->typed});
        }
        console->prompt = NULL;
        console->typed_length = 0;
    } else if (key == KEY_DELETE || key == '\b') {
        while (console->typed_length &&
               ((uint8_t)console->typed[--console->typed_length] & 0xC0U) == 0x80) {
        }
    } else if (console->typed_length + 1 < sizeof console->typed) {
        console->typed[console->typed_length++] = key;
    }
}

// An Escape that begins no sequence gives up what was being typed.
static void end_lone_escape(Console *console)
{
    if (console->escape_length == 1) {
        console->escape_length = 0;
        console->prompt = NULL;
        console->typed_length = 0;
    }
}

static void take_key(Console *console, char key, const CollaStatus *status)
{
    if (key == KEY_ESCAPE) {
        console->escape_length = 1;
    } else if (console->escape_length == 1 && (key == '[' || key == 'O')) {
        console->escape_length = 2;
    } else if (console->escape_length == 2) {
        console->escape_length = key < '@' ? 2 : 0;
        // Someone who is mending a typing mistake does not mean to move the score.
        if (!console->prompt && (key == KEY_RIGHT || key == KEY_LEFT)) {
            press(console, key == KEY_RIGHT ? 'n' : 'p', status);
        }
    } else {
        end_lone_escape(console);
        if (console->prompt) {
            type(console, key);
        } else {
            press(console, key, status);
        }
    }
}

static const char *state_of(const CollaStatus *engine)
{
    if (!engine->running) {
        return "STOPPED ";
    }
    return engine->listening ? "" : "NOT LISTENING ";
}

static void show(const Console *console, const LiveStatus *status)
{
    const CollaStatus *const engine = &status->engine;
    char line[1200];
    if (console->prompt) {
        snprintf(line, sizeof line, "%s%.*s", console->prompt, (int)console->typed_length,
                 console->typed);
    } else {
        snprintf(line, sizeof line,
                 "%s%s%s%s%u/%u [%.16s] %.0f BPM  conf %.0f%%  in %.0f dB  load %.0f%%  dropouts "
                 "%" PRIu64 "  beat %.1f",
                 engine->muted ? "MUTED " : "", state_of(engine), status->bar.text,
                 status->bar.text[0] ? "  " : "", engine->index, engine->event_count, status->label,
                 engine->bpm, 100 * engine->confidence, 20 * log10(fmax(engine->input_level, 1e-6)),
                 100 * status->load, status->dropout_count, engine->beat);
    }
    terminal_status(line);
}

void console_serve(Console *console, const LiveStatus *status, double timeout_s)
{
    static const double SHOW_EVERY_S = 0.1;
    struct pollfd input = {console->has_keys || console->has_lines ? STDIN_FILENO : -1, POLLIN, 0};
    if (poll(&input, 1, (int)(timeout_s * 1000)) > 0) {
        char bytes[256];
        const ssize_t length = read(STDIN_FILENO, bytes, sizeof bytes);
        for (ssize_t i = 0; i < length; ++i) {
            if (console->has_keys) {
                take_key(console, bytes[i], &status->engine);
            } else {
                type(console, bytes[i]);
            }
        }
        if (length <= 0) {
            if (console->has_lines) {
                type(console, '\n');
            }
            console_close(console);
        }
        console->next_show_s = 0;
    } else {
        end_lone_escape(console);
    }
    if (os_now_s() >= console->next_show_s && (!console->quiet || console->prompt)) {
        console->next_show_s = os_now_s() + SHOW_EVERY_S;
        show(console, status);
    }
}

void console_close(Console *console)
{
    if (console->has_keys) {
        tcsetattr(STDIN_FILENO, TCSANOW, &console->saved);
    }
    console->has_keys = false;
    console->has_lines = false;
}
