#include "runtime/engine/loaded_score.h"

#include "base/os/process.h"

#include <sys/stat.h>

typedef struct Load {
    const char *path;
    LoadedScore *score;
    Diagnostics *diagnostics;
} Load;

bool load_attempt(void (*work)(void *context), void *context, const char *path,
                  Diagnostics *diagnostics)
{
    const bool finished = arena_attempt(work, context);
    if (!finished) {
        diagnostics_file_error(
            diagnostics, path,
            "there is not enough memory to load the score; close other programs, "
            "or use shorter sounds and delays");
    }
    return finished;
}

// Relative to the running code, so that an installation can be moved.
const char *find_module_folder(Arena *arena)
{
    // From the installed library, from the installed program, and from the build folder.
    static const char *const candidates[] = {"colla", COLLA_MODULES_FROM_PROGRAM, "modules"};
    char own_path[PATH_MAX];
    if (os_code_path(candidates, own_path)) {
        for (size_t i = 0; i < sizeof candidates / sizeof *candidates; ++i) {
            const char *const folder = files_join(arena, own_path, candidates[i]);
            struct stat status;
            if (stat(folder, &status) == 0 && S_ISDIR(status.st_mode)) {
                return folder;
            }
        }
    }
    return COLLA_MODULES_INSTALLED;
}

static void create(void *context)
{
    Load *const load = context;
    Files files = {0};
    LoadedScore *const score = ARENA_NEW(&files.arena, LoadedScore, 1);
    score->path = arena_format(&files.arena, "%s", load->path);
    score->module_folder = find_module_folder(&files.arena);
    score->files = files;
    score->owner_count = 1;
    load->score = score;
}

LoadedScore *loaded_score_new(const char *path, uint32_t number, Diagnostics *diagnostics)
{
    Load load = {.path = path};
    if (!load_attempt(create, &load, path, diagnostics)) {
        return NULL;
    }
    load.score->number = number;
    return load.score;
}

static void parse(void *context)
{
    const Load *const load = context;
    load->score->parsed = score_load(load->path, &load->score->files, load->diagnostics);
}

bool loaded_score_parse(LoadedScore *score, Diagnostics *diagnostics)
{
    if (score->parsed) {
        return true;
    }
    load_attempt(parse, &(Load){score->path, score, diagnostics}, score->path, diagnostics);
    if (!score->parsed) {
        return false;
    }
    score->wiring = score_wiring(score->parsed);
    score->events = score_events(score->parsed, &score->event_count);
    return true;
}

void loaded_score_release(LoadedScore *score)
{
    if (score && atomic_fetch_sub(&score->owner_count, 1) == 1) {
        score_free(score->parsed);
        files_free(&score->files);
    }
}

double loaded_score_length_s(const LoadedScore *score)
{
    double length_s = 0;
    for (uint32_t i = 0; i < score->event_count; ++i) {
        length_s += score->events[i].duration_beats * 60 / score->events[i].bpm;
    }
    return length_s;
}

const WrittenEvent *loaded_score_latest_label(const LoadedScore *score, uint32_t event_count)
{
    enum { MAX_EVENTS_BACK = 2000 };
    for (uint32_t i = event_count; i > 0 && event_count - i < MAX_EVENTS_BACK; --i) {
        if (score->events[i - 1].label_count) {
            return &score->events[i - 1];
        }
    }
    return NULL;
}
