// The scanner of Faust imports, and the reader of the compiler's messages. The input is a program,
// and its first line also serves as a message.
#include "audio/faust/sources.h"

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    Files files = {.sealed = true};
    Diagnostics diagnostics = {0};
    Setup setup = {.files = &files, .diagnostics = &diagnostics};
    const char *const text = arena_copy_text(&setup.arena, (const char *)data, size);
    const Source source = {.path = "fuzz.asco", .text = text, .length_bytes = size};
    const Place start = {&source, 1, 1};
    FaustSources sources = {0};
    faust_sources_of_code(&sources, &setup, text, start);
    faust_sources_report(&sources, &setup, arena_copy_text(&setup.arena, text, strcspn(text, "\n")),
                         start);
    setup_free(&setup);
    files_free(&files);
    return 0;
}
