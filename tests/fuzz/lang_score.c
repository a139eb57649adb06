// Loads any text as a score and, if it loads, plays it for a few seconds, follows it, and moves
// about.
#include "lang/interp/state.h"
#include "lang/lang.h"

#include <math.h>
#include <string.h>

enum { MAX_INSTANTS = 60 };

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

// The host reads all that it is given, so that the sanitizers see stale pointers.
static void read_text(void *sum, const char *text)
{
    *(size_t *)sum += text ? strlen(text) : 0;
}

static bool on_command(void *sum, const char *name, const Atom *atoms, uint32_t atom_count)
{
    read_text(sum, name);
    for (uint32_t i = 0; i < atom_count; ++i) {
        read_text(sum, atoms[i].kind == ATOM_TEXT ? atoms[i].text : NULL);
    }
    return false;
}

static void on_message(void *sum, const Message *message)
{
    on_command(sum, message->receiver, message->atoms, message->atom_count);
    read_text(sum, message->osc ? message->osc->host : NULL);
    read_text(sum, message->osc ? message->osc->address : NULL);
}

static void on_warning(void *sum, Place place, const char *text)
{
    read_text(sum, place.source ? place.source->path : NULL);
    read_text(sum, text);
}

static void on_effect(void *sum, const Effect *effect)
{
    read_text(sum, effect->path);
    read_text(sum, effect->text);
}

static void on_index(void *sum, uint32_t index)
{
    *(size_t *)sum += index;
}

static void on_event(void *sum, const HeardEvent *event)
{
    on_index(sum, event->event);
}

static void on_listen(void *sum, uint32_t next_event, double bpm)
{
    on_index(sum, next_event + (bpm > 0));
}

static void on_patch(void *sum, uint32_t patch, double fade_s, bool silent)
{
    on_index(sum, patch + (fade_s > 0) + silent);
}

static void on_control(void *sum, uint32_t control, const double *values, uint32_t count,
                       bool silent)
{
    on_index(sum, control + (values[count - 1] > 0) + silent);
}

static void on_signal(void *sum, uint32_t signal, const Ramp *ramp)
{
    on_index(sum, signal + (ramp->to > 0));
}

static void on_reset(void *sum)
{
    on_index(sum, 1);
}

static double run_a_little(Interpreter *interpreter, double now_s)
{
    const double end_s = now_s + 2;
    for (uint32_t i = 0; i < MAX_INSTANTS && now_s < end_s; ++i) {
        now_s = fmax(now_s, fmin(interpreter_next_due_s(interpreter), end_s));
        interpreter_advance(interpreter, now_s, 0);
    }
    return now_s;
}

static void on_time(void *sum, TimeChange change, double seconds)
{
    *(size_t *)sum += (size_t)change + (seconds > 0);
}

static void perform(Interpreter *interpreter)
{
    const Atom two = {ATOM_INTEGER, {.integer = 2}};
    interpreter_command(interpreter, "play", NULL, 0);
    const Atom passage[] = {{ATOM_TEXT, {.text = ""}}, {ATOM_TEXT, {.text = "bar 2 beat 1.5"}}};
    interpreter_command(interpreter, "loop", passage, 2);
    double now_s = run_a_little(interpreter, 0);
    interpreter_command(interpreter, "startfrombeat", &two, 1);
    for (uint32_t event = 1; event < 6; event += 2) {
        interpreter_hear(interpreter, &(HeardEvent){event, now_s - 0.01, 50 + 20 * event, 1,
                                                    NO_EVENT, NO_EVENT, event == 5});
        interpreter_receive_osc(interpreter, 9000, "/a", &two, 1);
        interpreter_set_control(interpreter, 0, &now_s, 1);
        now_s = run_a_little(interpreter, now_s);
    }
    interpreter_command(interpreter, "previousevent", NULL, 0);
    interpreter_command(interpreter, "nextevent", NULL, 0);
    interpreter_command(interpreter, "killall", NULL, 0);
    interpreter_command(interpreter, "stop", NULL, 0);
}

static void on_notice(void *context, const char *name, const char *text)
{
    read_text(context, name);
    read_text(context, text);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    size_t sum = 0;
    const InterpreterHost host = {&sum,       on_event,  on_index,   on_message, on_warning,
                                  on_effect,  on_listen, on_command, on_patch,   on_patch,
                                  on_control, on_signal, on_reset,   on_time,    on_notice};
    const InterpreterOptions options = {
        .pool_bytes = 256 << 10, .most_steps = 500, .offline = true};
    Diagnostics diagnostics = {.show = read_text, .context = &sum};
    Files files = {.sealed = true};
    Score *const score =
        score_load_text("score", (const char *)bytes, length, &files, &diagnostics);
    Interpreter *const interpreter =
        score ? interpreter_new(score, &options, &host, &files, &diagnostics) : NULL;
    if (interpreter) {
        perform(interpreter);
    }
    interpreter_free(interpreter);
    score_free(score);
    files_free(&files);
    return 0;
}
