#include "tests/lang/stage.h"

#include "tests/support/check.h"

#include <inttypes.h>

enum { MAX_WORDS = 32 };

void log_add(Log *log, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const size_t wanted = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    if (log->length + wanted > log->capacity) {
        log->capacity = 2 * (log->length + wanted);
        log->text = realloc(log->text, log->capacity);
        CHECK(log->text);
    }
    va_start(arguments, format);
    log->length += (size_t)vsnprintf(log->text + log->length, wanted, format, arguments);
    va_end(arguments);
}

// To the millionth, so that expected values can be written short.
static double rounded(double number)
{
    return round(number * 1e6) / 1e6 + 0.0;
}

static Log *begin_line(void *context, const char *word)
{
    Stage *const stage = context;
    log_add(&stage->trace, "%.12g %s", rounded(stage->now_s), word);
    return &stage->trace;
}

static void end_with_atoms(Log *log, const Atom *atoms, uint32_t count)
{
    for (uint32_t i = 0; i < count; ++i) {
        if (atoms[i].kind == ATOM_INTEGER) {
            log_add(log, " %" PRId64, atoms[i].integer);
        } else if (atoms[i].kind == ATOM_REAL) {
            log_add(log, " %.12g", rounded(atoms[i].real));
        } else {
            const char *const quote = atoms[i].text[0] && !strchr(atoms[i].text, ' ') ? "" : "'";
            log_add(log, " %s%s%s", quote, atoms[i].text, quote);
        }
    }
    log_add(log, "\n");
}

static void on_event(void *stage, const HeardEvent *event)
{
    if (((Stage *)stage)->shows_events) {
        log_add(begin_line(stage, "event"), " %u\n", event->event + 1);
    }
}

static void on_missed(void *stage, uint32_t event)
{
    log_add(begin_line(stage, "missed"), " %u\n", event + 1);
}

static void on_message(void *context, const Message *message)
{
    Stage *const stage = context;
    ++stage->message_count;
    if (stage->only_counts) {
        return;
    }
    Log *const log = begin_line(stage, message->receiver);
    if (message->osc) {
        log_add(log, " osc://%s:%u%s", message->osc->host, message->osc->port,
                message->osc->address);
    }
    end_with_atoms(log, message->atoms, message->atom_count);
}

static void on_warning(void *stage, Place place, const char *text)
{
    log_add(begin_line(stage, "warning"), " %u: %s\n", place.line, text);
}

static void on_effect(void *stage, const Effect *effect)
{
    static const char *const names[] = {"listen", "create", "append", "close", "system"};
    Log *const log = begin_line(stage, "effect");
    log_add(log, " %s", names[effect->kind]);
    if (effect->kind == EFFECT_OSC_LISTEN) {
        log_add(log, " %u", effect->port);
    }
    log_add(log, "%s%s%s", effect->path ? " " : "", effect->path ? effect->path : "",
            effect->text ? " " : "");
    for (const char *at = effect->text; at && *at; ++at) {
        log_add(log, *at == '\n' ? "\\n" : "%c", *at);
    }
    log_add(log, "\n");
}

static void on_listen(void *stage, uint32_t next_event, double bpm)
{
    if (((Stage *)stage)->shows_events && next_event != NO_EVENT) {
        log_add(begin_line(stage, "listen"), " %u at %g\n", next_event + 1, bpm);
    }
}

static bool on_command(void *stage, const char *name, const Atom *atoms, uint32_t atom_count)
{
    const bool known = strcmp(name, "tune") == 0 || strcmp(name, "mute") == 0;
    if (known) {
        log_add(begin_line(stage, "host"), " %s", name);
        end_with_atoms(&((Stage *)stage)->trace, atoms, atom_count);
    }
    return known;
}

static void on_patch(void *stage, uint32_t patch, double fade_s, bool silent)
{
    log_add(begin_line(stage, "patch"), " %u fade %g%s\n", patch, fade_s,
            silent ? " silently" : "");
}

static void on_unpatch(void *stage, uint32_t patch, double fade_s, bool silent)
{
    log_add(begin_line(stage, "unpatch"), " %u fade %g%s\n", patch, fade_s,
            silent ? " silently" : "");
}

static void on_control(void *stage, uint32_t control, const double *values, uint32_t count,
                       bool silent)
{
    Log *const log = begin_line(stage, "control");
    log_add(log, " %s", score_wiring(((Stage *)stage)->score)->controls[control].name);
    for (uint32_t i = 0; i < count; ++i) {
        log_add(log, " %g", values[i]);
    }
    log_add(log, "%s\n", silent ? " silently" : "");
}

// Shows the value now and, if it moves, where it will be and when.
static void on_signal(void *stage, uint32_t signal, const Ramp *ramp)
{
    Log *const log = begin_line(stage, "signal");
    const double share = easing_apply(ramp->easing, ramp->progress);
    CHECK_NEAR(ramp->time_s, ((Stage *)stage)->now_s + ((Stage *)stage)->skipped_s, 1e-8);
    log_add(log, " %s %g", score_wiring(((Stage *)stage)->score)->signals[signal].name,
            rounded(ramp->from + share * (ramp->to - ramp->from)));
    if (ramp->progress_per_s > 0) {
        log_add(log, " to %g at %g", ramp->to,
                rounded(ramp->time_s + (1 - ramp->progress) / ramp->progress_per_s));
    }
    log_add(log, "\n");
}

static void on_reset(void *stage)
{
    if (((Stage *)stage)->shows_events) {
        log_add(begin_line(stage, "reset"), "\n");
    }
}

static void on_time(void *stage, TimeChange change, double seconds)
{
    if (change == TIME_SKIPS || change == TIME_WAITS) {
        ((Stage *)stage)->skipped_s = seconds;
    }
}

static void on_diagnostic(void *log, const char *text)
{
    log_add(log, "%s", text);
}

static void on_notice(void *context, const char *name, const char *text)
{
    log_add(&((Stage *)context)->trace, "%s: %s\n", name, text);
}

bool stage_open(Stage *stage, const char *text)
{
    const InterpreterHost host = {stage,      on_event,  on_missed,  on_message, on_warning,
                                  on_effect,  on_listen, on_command, on_patch,   on_unpatch,
                                  on_control, on_signal, on_reset,   on_time,    on_notice};
    Diagnostics diagnostics = {.show = on_diagnostic, .context = &stage->diagnostics};
    log_add(&stage->diagnostics, "%s", "");
    log_add(&stage->trace, "%s", "");
    stage->options.offline = !stage->only_counts;
    stage->options.pool_bytes =
        stage->options.pool_bytes ? stage->options.pool_bytes : STAGE_POOL_BYTES;
    if (!stage->score) {
        stage->score = score_load_text(stage->path ? stage->path : "score", text, strlen(text),
                                       &stage->files, &diagnostics);
    }
    if (stage->score) {
        stage->interpreter =
            interpreter_new(stage->score, &stage->options, &host, &stage->files, &diagnostics);
    }
    return stage->score;
}

void stage_close(Stage *stage)
{
    interpreter_free(stage->interpreter);
    score_free(stage->score);
    stage->score = NULL;
    files_free(&stage->files);
    free(stage->diagnostics.text);
    free(stage->trace.text);
}

void stage_run_to(Stage *stage, double time_s, double block_s)
{
    do {
        const double due_s = interpreter_next_due_s(stage->interpreter);
        const double stop_s = fmin(due_s, block_s > 0 ? stage->now_s + block_s : INFINITY);
        stage->now_s = fmax(stage->now_s, fmin(stop_s, time_s));
        interpreter_advance(stage->interpreter, stage->now_s, 1e-10);
    } while (stage->now_s < time_s);
}

static double number_of(Atom atom)
{
    CHECK(atom.kind != ATOM_TEXT);
    return atom.kind == ATOM_REAL ? atom.real : (double)atom.integer;
}

static void hear(Stage *stage, const Atom *atoms, uint32_t count)
{
    HeardEvent heard = {(uint32_t)number_of(atoms[0]) - 1,
                        stage->now_s,
                        interpreter_status(stage->interpreter).bpm,
                        1,
                        NO_EVENT,
                        NO_EVENT,
                        false};
    for (uint32_t i = 1; i < count; ++i) {
        const char *const word = atoms[i].text;
        if (strcmp(word, "restart") == 0) {
            heard.restart = true;
        } else if (strcmp(word, "jump") == 0) {
            heard.jump_from = (uint32_t)number_of(atoms[++i]) - 1;
            heard.jump_to = (uint32_t)number_of(atoms[++i]) - 1;
        } else {
            *(strcmp(word, "bpm") == 0 ? &heard.bpm : &heard.onset_s) = number_of(atoms[++i]);
        }
    }
    interpreter_hear(stage->interpreter, &heard);
}

void stage_do(Stage *stage, const char *line)
{
    char words[256];
    snprintf(words, sizeof words, "%.*s", (int)strcspn(line, "\n"), line);
    Atom atoms[MAX_WORDS] = {0};
    uint32_t count = 0;
    char *rest = NULL;
    const char *const name = strtok_r(words, " ", &rest);
    for (char *word = NULL; count < MAX_WORDS && (word = strtok_r(NULL, " ", &rest));) {
        char *end = NULL;
        const double number = strtod(word, &end);
        atoms[count++] = *end                ? (Atom){ATOM_TEXT, {.text = word}}
                         : strchr(word, '.') ? (Atom){ATOM_REAL, {.real = number}}
                                             : (Atom){ATOM_INTEGER, {.integer = (int64_t)number}};
    }
    CHECK(name);
    if (strcmp(name, "hear") == 0) {
        hear(stage, atoms, count);
    } else if (strcmp(name, "osc") == 0) {
        interpreter_receive_osc(stage->interpreter, (uint16_t)number_of(atoms[0]), atoms[1].text,
                                atoms + 2, count - 2);
    } else if (strcmp(name, "control") == 0) {
        interpreter_set_control(stage->interpreter, (uint32_t)number_of(atoms[0]),
                                &(double){number_of(atoms[1])}, 1);
    } else {
        interpreter_command(stage->interpreter, name, atoms, count);
    }
}
