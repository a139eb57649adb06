// The first line is a place, and the rest a score. The name of what is found must lead back to it.
#include "lang/score.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

// With bars that are all in order and of a usual size, names are exact.
static const char BARS[] =
    "@bar 0 beat 4 in 4/4\nNOTE C4 1\nNOTE D4 4 A\n@bar 2 in 6/8\nNOTE E4 6\n"
    "@bar 1 in 4/4\nNOTE D4 4 A_2\n@bar 3a in 2/2\nNOTE 0 9 17\n"
    "@bar 1 movement 2 in 5/8\nNOTE F4 7\n@at bar 3 beat 2 movement 2 \"x\"\n";

static void check(const char *text, size_t length, const char *place, bool is_exact)
{
    Files files = {.sealed = true};
    Score *const score = score_load_text("piece", text, length, &files, &(Diagnostics){0});
    ScorePosition found;
    ScorePosition again;
    if (score && score_find_place(score, place, -1, &found)) {
        const BarName name = score_name_beat(score, found.beat, BAR_EXACT);
        const bool returns =
            score_find_place(score, name.text, -1, &again) && fabs(again.beat - found.beat) < 0.01;
        score_explain_choice(score, &found);
        score_cues(score, &files.arena, &(uint32_t){0});
        if (!(found.beat >= 0) || (is_exact && !returns)) {
            abort();
        }
    }
    score_free(score);
    files_free(&files);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    Arena arena = {0};
    char *const place = arena_copy_text(&arena, (const char *)bytes, length);
    const size_t line = strcspn(place, "\n");
    place[line] = '\0';
    check(BARS, strlen(BARS), place, true);
    check((const char *)bytes + line, length - line, place, false);
    arena_free(&arena);
    return 0;
}
