// colla cues: lists a score's cues, for the player and the desk.
#include "base/text.h"
#include "runtime/cli/commands.h"
#include "runtime/engine/loaded_score.h"
#include "runtime/host/terminal.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { COLUMN_COUNT = 6, WIDEST_COLUMN = 40 };

typedef struct Row {
    const char *cells[COLUMN_COUNT];
} Row;

static Row describe(Arena *arena, const LoadedScore *score, const ScoreCue *cue, uint32_t number)
{
    const double beat = score->events[cue->event].beat;
    const BarName bar = score_name_beat(score->parsed, beat, BAR_EXACT);
    const double time_s = floor(cue->time_s + 1e-6);
    return (Row){{arena_format(arena, "%u", number),
                  bar.text[0] ? arena_format(arena, "%s", bar.text)
                              : arena_format(arena, "beat %.10g", beat),
                  cue->names,
                  arena_format(arena, "%.0f:%02.0f", floor(time_s / 60), fmod(time_s, 60)),
                  cue->sound, cue->actions}};
}

static size_t character_count(const char *text)
{
    size_t count = 0;
    for (; *text; ++text) {
        count += ((unsigned char)*text & 0xC0U) != 0x80;
    }
    return count;
}

static void print_row(Arena *arena, const Row *row, const size_t *widths)
{
    size_t blanks = 0;
    for (size_t i = 0; i < COLUMN_COUNT; ++i) {
        char *const text = text_repair(arena, row->cells[i]);
        for (char *at = text; *at; ++at) {
            *at = (char)(iscntrl((unsigned char)*at) ? ' ' : *at);
        }
        const size_t width = character_count(text);
        if (width) {
            printf("%*s%s", (int)blanks, "", text);
            blanks = 0;
        }
        blanks += 2 + (widths[i] > width ? widths[i] - width : 0);
    }
    putchar('\n');
}

static void print_cues(const LoadedScore *score)
{
    Arena arena = {0};
    uint32_t count = 0;
    const ScoreCue *const cues = score_cues(score->parsed, &arena, &count);
    Row *const rows = ARENA_NEW(&arena, Row, count + 1);
    size_t widths[COLUMN_COUNT] = {0};
    rows[0] = (Row){{"cue", "place", "name", "time", "player", "actions"}};
    for (uint32_t i = 0; i <= count; ++i) {
        rows[i] = i ? describe(&arena, score, &cues[i - 1], i) : rows[0];
        for (size_t j = 0; j < COLUMN_COUNT; ++j) {
            const size_t width = character_count(rows[i].cells[j]);
            widths[j] = width > widths[j] && width <= WIDEST_COLUMN ? width : widths[j];
        }
    }
    for (uint32_t i = 0; i <= count; ++i) {
        print_row(&arena, &rows[i], widths);
    }
    arena_free(&arena);
}

static ExitStatus run_cues(const Command *command, char **arguments)
{
    if (!cli_parse(command, arguments, NULL)) {
        return EXIT_USAGE;
    }
    Diagnostics diagnostics = terminal_diagnostics();
    LoadedScore *const score = loaded_score_new(arguments[0], 0, &diagnostics);
    const bool loaded = score && loaded_score_parse(score, &diagnostics);
    if (loaded) {
        print_cues(score);
    }
    loaded_score_release(score);
    return loaded ? EXIT_DONE : EXIT_FAILED;
}

const Command COMMAND_CUES = {.name = "cues",
                              .operands = "SCORE",
                              .summary = "List the cues by bar, for the player and the desk",
                              .example = "colla cues piece.asco",
                              .run = run_cues};
