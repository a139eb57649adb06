// Imports any bytes. What comes out must be a score that loads.
#include "lang/import/import.h"
#include "lang/lang.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_CHECKED_BYTES = 20000 };

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

static void show(void *stream, const char *text)
{
    fputs(text, stream);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    Arena arena = {0};
    Files files = {.sealed = true};
    const ImportOptions options = {.jumps = length % 2, .parts = length % 5 ? NULL : "1"};
    const char *const text =
        import_notation(&arena, "piece", (const char *)bytes, length, &options, &(Diagnostics){0});
    if (text && strlen(text) < LONGEST_CHECKED_BYTES) {
        Score *const score = score_load_text("piece", text, strlen(text), &files,
                                             &(Diagnostics){.show = show, .context = stderr});
        if (!score) {
            abort();
        }
        score_free(score);
    }
    files_free(&files);
    arena_free(&arena);
    return 0;
}
