// The reader of Pure Data patches must refuse or translate anything, and say why if it refuses.
#include "audio/pure_data.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    Arena arena = {0};
    Diagnostics diagnostics = {0};
    const Source source = {.path = "fuzz.pd",
                           .text = arena_copy_text(&arena, (const char *)data, size),
                           .length_bytes = size};
    if (!pure_data_translate(&source, &arena, &diagnostics) && diagnostics.error_count == 0) {
        abort();
    }
    arena_free(&arena);
    return 0;
}
