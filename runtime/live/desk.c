#include "runtime/live/desk.h"

#include "base/os/clock.h"
#include "runtime/io/terminal.h"

#include <inttypes.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

enum { KEY_ESCAPE = 27, KEY_DELETE = 127 };

void desk_open(Desk *desk, Inbox *inbox, bool quiet)
{
    *desk = (Desk){.inbox = inbox, .quiet = quiet, .has_lines = !isatty(STDIN_FILENO)};
    // A job in the background would be stopped for touching the terminal.
    desk->has_keys = !desk->has_lines && tcgetpgrp(STDIN_FILENO) == getpgrp() &&
                     tcgetattr(STDIN_FILENO, &desk->saved) == 0;
    if (desk->has_keys) {
        struct termios keys = desk->saved;
        keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        keys.c_cc[VMIN] = 1;
        keys.c_cc[VTIME] = 0;
        keys.c_cc[VSUSP] = _POSIX_VDISABLE; // a stray Ctrl-Z would freeze the sound
        keys.c_iflag &= ~(tcflag_t)IXON;    // and a Ctrl-S the desk
        tcsetattr(STDIN_FILENO, TCSANOW, &keys);
        if (!quiet) {
            fputs("n next   p previous   g go to label   s start from label   l listen   m mute   "
                  ": command   q quit\n",
                  stderr);
        }
    }
}

static void post(Desk *desk, const char *name, const CollaAtom *atom)
{
    inbox_post(
        desk->inbox, LANE_DESK,
        &(Input){.kind = INPUT_COMMAND, .name = name, .atoms = atom, .atom_count = atom != NULL});
}

static void ask(Desk *desk, const char *prompt, const char *command)
{
    desk->prompt = prompt;
    desk->command = command;
}

static void press(Desk *desk, char key, const CollaStatus *status)
{
    switch (key) {
    case 'n':
    case ' ': post(desk, "nextevent", NULL); break;
    case 'p': post(desk, "previousevent", NULL); break;
    case 'g': ask(desk, "go to label: ", "gotolabel"); break;
    case 's': ask(desk, "start from label: ", "startfromlabel"); break;
    case ':': ask(desk, "command: ", NULL); break;
    case 'l':
        post(desk, "suivi", &(CollaAtom){COLLA_INTEGER, .integer = !status->listening});
        break;
    case 'm': post(desk, status->muted ? "unmute" : "mute", NULL); break;
    case 'q': post(desk, "quit", NULL); break;
    default: break;
    }
}

static void type(Desk *desk, char key)
{
    if (key == '\n' || key == '\r') {
        desk->typed[desk->typed_length] = '\0';
        if (!desk->command) {
            inbox_post_line(desk->inbox, LANE_DESK, desk->typed);
        } else if (desk->typed_length) {
            post(desk, desk->command, &(CollaAtom){COLLA_TEXT, .text = desk->typed});
        }
        desk->prompt = NULL;
        desk->typed_length = 0;
    } else if (key == KEY_DELETE || key == '\b') {
        while (desk->typed_length && ((uint8_t)desk->typed[--desk->typed_length] & 0xC0U) == 0x80) {
        }
    } else if (desk->typed_length + 1 < sizeof desk->typed) {
        desk->typed[desk->typed_length++] = key;
    }
}

// An Escape that begins no sequence gives up what was being typed.
static void end_lone_escape(Desk *desk)
{
    if (desk->escape_length == 1) {
        desk->escape_length = 0;
        desk->prompt = NULL;
        desk->typed_length = 0;
    }
}

static void take_key(Desk *desk, char key, const CollaStatus *status)
{
    if (key == KEY_ESCAPE) {
        desk->escape_length = 1;
    } else if (desk->escape_length == 1 && (key == '[' || key == 'O')) {
        desk->escape_length = 2;
    } else if (desk->escape_length == 2) {
        desk->escape_length = key < '@' ? 2 : 0;
        // Someone who is mending a typing mistake does not mean to move the score.
        if (!desk->prompt) {
            press(desk, key == 'C' ? 'n' : key == 'D' ? 'p' : '\0', status);
        }
    } else {
        end_lone_escape(desk);
        desk->prompt ? type(desk, key) : press(desk, key, status);
    }
}

static void show(const Desk *desk, const LiveStatus *status)
{
    const CollaStatus *const engine = &status->engine;
    char line[1200];
    if (desk->prompt) {
        snprintf(line, sizeof line, "%s%.*s", desk->prompt, (int)desk->typed_length, desk->typed);
    } else {
        snprintf(
            line, sizeof line,
            "%s%s%u/%u [%.16s] %.0f BPM  conf %.0f%%  in %.0f dB  load %.0f%%  dropouts %" PRIu64
            "  beat %.1f",
            engine->muted ? "MUTED " : "",
            !engine->running    ? "STOPPED "
            : engine->listening ? ""
                                : "NOT LISTENING ",
            engine->index, engine->event_count, status->label, engine->bpm,
            100 * engine->confidence, 20 * log10(fmax(engine->input_level, 1e-6)),
            100 * status->load, status->dropout_count, engine->beat);
    }
    terminal_status(line);
}

void desk_serve(Desk *desk, const LiveStatus *status, double timeout_s)
{
    static const double SHOW_EVERY_S = 0.1;
    struct pollfd input = {desk->has_keys || desk->has_lines ? STDIN_FILENO : -1, POLLIN, 0};
    if (poll(&input, 1, (int)(timeout_s * 1000)) > 0) {
        char bytes[256];
        const ssize_t length = read(STDIN_FILENO, bytes, sizeof bytes);
        for (ssize_t i = 0; i < length; ++i) {
            desk->has_keys ? take_key(desk, bytes[i], &status->engine) : type(desk, bytes[i]);
        }
        if (length <= 0) {
            if (desk->has_lines) {
                type(desk, '\n');
            }
            desk_close(desk);
        }
        desk->next_show_s = 0;
    } else {
        end_lone_escape(desk);
    }
    if (os_now_s() >= desk->next_show_s && (!desk->quiet || desk->prompt)) {
        desk->next_show_s = os_now_s() + SHOW_EVERY_S;
        show(desk, status);
    }
}

void desk_close(Desk *desk)
{
    if (desk->has_keys) {
        tcsetattr(STDIN_FILENO, TCSANOW, &desk->saved);
    }
    desk->has_keys = false;
    desk->has_lines = false;
}
