#include "lang/parse/scan/include.h"

#include "lang/formats/source_file.h"
#include "lang/limits.h"
#include "lang/parse/scan/expand.h"

#include <string.h>

const char *scan_find_include(Scanner *scanner, const char *name, Place call)
{
    const char *const beside = files_join(scanner->arena, call.source->path, name);
    const char *const by_score = files_join(scanner->arena, scanner->score->path, name);
    return !source_file_exists(scanner->files, beside) &&
                   source_file_exists(scanner->files, by_score)
               ? by_score
               : beside;
}

static const IncludedFile *find_included(const Scanner *scanner, const char *identity)
{
    for (uint32_t i = 0; i < scanner->included_count; ++i) {
        if (strcmp(scanner->included[i].identity, identity) == 0) {
            return &scanner->included[i];
        }
    }
    return NULL;
}

static Word read_include(Scanner *scanner, const char *path, Place call)
{
    Word text = {0};
    const char *problem = NULL;
    text.bytes =
        source_file_read_text(scanner->arena, scanner->files, path, &text.length, &problem);
    if (!text.bytes) {
        scan_give_up(scanner, call, "cannot include %s: %s", path, problem);
    }
    // Its last line ends, whatever follows the directive.
    char *const ended = arena_copy_text(scanner->arena, text.bytes, text.length + 1);
    ended[text.length] = '\n';
    return (Word){ended, text.length + 1};
}

ScanInput *scan_include(Scanner *scanner, Place call, bool once)
{
    scan_advance(scanner, strspn(scanner->cursor.at, " \t"));
    const Word bare = {scanner->cursor.at, strcspn(scanner->cursor.at, " \t\n;")};
    const bool quoted =
        *bare.bytes == '"' || string_length(bare.bytes) || !bare.length || blank_length(bare.bytes);
    scan_advance(scanner, quoted ? 0 : bare.length);
    const Name *const name = quoted ? scan_string(scanner) : scan_name(scanner, bare);
    const char *const path = scan_find_include(scanner, name->spelling, call);
    const char *const identity = source_file_identity(scanner->arena, path);
    const IncludedFile *const known = find_included(scanner, identity);
    const bool is_main =
        !strcmp(identity, source_file_identity(scanner->arena, scanner->score->path));
    if (once && (known || is_main)) {
        scan_count_expansion(scanner, call, 0);
        return scan_input_new(scanner, (Source){.path = path, .text = "", .origin = call}, 0);
    }
    if (scanner->cursor.input->include_depth == MAX_INCLUDE_DEPTH) {
        scan_give_up(scanner, call,
                     "includes are nested deeper than the limit of %d: does %s include itself?",
                     MAX_INCLUDE_DEPTH, name->spelling);
    }
    const Word text = known ? known->text : read_include(scanner, path, call);
    scan_count_expansion(scanner, call, known ? text.length : 0);
    if (!known) {
        ARENA_APPEND(scanner->arena, scanner->included, scanner->included_count,
                     (IncludedFile){identity, text});
    }
    ScanInput *const input = scan_input_new(
        scanner,
        (Source){.path = path, .text = text.bytes, .length_bytes = text.length, .origin = call}, 0);
    ++input->include_depth;
    return input;
}
