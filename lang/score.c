#include "lang/score.h"

#include "base/text.h"
#include "lang/formats/source_file.h"
#include "lang/import/import.h"
#include "lang/import/merge.h"
#include "lang/interp/builtins/library.h"
#include "lang/limits.h"
#include "lang/parse/statement.h"

#include <string.h>

static const char *decode_score(Score *score, const char *bytes, size_t *length_bytes,
                                Diagnostics *diagnostics)
{
    const char *problem = NULL;
    const char *text = NULL;
    if (*length_bytes > MAX_FILE_BYTES) {
        problem = "it is larger than the limit of 64 MiB";
    } else if (!(text = text_decode(&score->arena, bytes, *length_bytes, length_bytes))) {
        problem = "it is not a text file";
    } else if (strncmp(text, "{\\rtf", 5) == 0) {
        problem = "it is rich text (RTF); save it as plain text";
    }
    if (problem) {
        diagnostics_file_error(diagnostics, score->path, "cannot read the score: %s", problem);
    }
    return problem ? NULL : text;
}

static const char *import_score(Score *score, const char *bytes, size_t *length_bytes,
                                Diagnostics *diagnostics)
{
    const char *const text = import_notation(&score->arena, score->path, bytes, *length_bytes,
                                             &(ImportOptions){0}, diagnostics);
    *length_bytes = text ? strlen(text) : 0;
    return text;
}

Score *score_load_text(const char *path, const char *bytes, size_t length_bytes, Files *files,
                       Diagnostics *diagnostics)
{
    files->score_folder = files_join(&files->arena, path, "");
    Arena arena = {0};
    Score *const score = ARENA_NEW(&arena, Score, 1);
    score->arena = arena;
    score->library = builtin_library;
    score->path = arena_copy_text(&score->arena, path, strlen(path));
    const uint32_t earlier_errors = diagnostics->error_count;
    const char *const text = import_recognise(bytes, length_bytes)
                                 ? import_score(score, bytes, &length_bytes, diagnostics)
                                 : decode_score(score, bytes, &length_bytes, diagnostics);
    if (text) {
        Parser parser = {.score = score, .arena = &score->arena, .diagnostics = diagnostics};
        parser.scanner = (Scanner){
            .score = score, .arena = &score->arena, .files = files, .diagnostics = diagnostics};
        score->text = text;
        scan_begin(&parser.scanner, text, length_bytes);
        parse_score(&parser);
    }
    if (diagnostics->error_count > earlier_errors) {
        score_free(score);
        return NULL;
    }
    return score;
}

Score *score_load(const char *path, Files *files, Diagnostics *diagnostics)
{
    size_t length_bytes = 0;
    const char *problem = NULL;
    const char *const bytes = source_file_read(files, path, &length_bytes, &problem);
    if (!bytes) {
        diagnostics_file_error(diagnostics, path, "cannot read the score: %s", problem);
    }
    return bytes ? score_load_text(path, bytes, length_bytes, files, diagnostics) : NULL;
}

void score_free(Score *score)
{
    if (score) {
        Arena arena = score->arena;
        arena_free(&arena);
    }
}

const char *score_merge(Arena *arena, const char *text, const char *old_path, Files *files,
                        Diagnostics *diagnostics)
{
    Score *const earlier = score_load(old_path, files, diagnostics);
    if (!earlier) {
        return NULL;
    }
    Score *const imported =
        score_load_text("the imported score", text, strlen(text), files, diagnostics);
    const char *const merged =
        imported ? merge_scores(arena, earlier, imported, diagnostics) : NULL;
    score_free(earlier);
    score_free(imported);
    return merged;
}
