#include "audio/faust/sources.h"

#include "audio/faust/module.h"
#include "audio/kit/source_file.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static Place place_within(Place start, const char *text, const char *at)
{
    for (; text < at; ++text) {
        start.line += *text == '\n';
        start.column = *text == '\n' ? 1 : start.column + 1;
    }
    return start;
}

static const char *skip_blanks(const char *at)
{
    for (;;) {
        if (isspace((unsigned char)*at)) {
            ++at;
        } else if (at[0] == '/' && at[1] == '/') {
            at += strcspn(at, "\n");
        } else if (at[0] == '/' && at[1] == '*') {
            const char *const end = strstr(at + 2, "*/");
            at = end ? end + 2 : at + strlen(at);
        } else {
            return at;
        }
    }
}

static const char *token_end(const char *at)
{
    if (*at == '"') {
        const char *const close = strchr(at + 1, '"');
        return close ? close + 1 : at + strlen(at);
    }
    const char *end = at;
    while (isalnum((unsigned char)*end) || *end == '_') {
        ++end;
    }
    return end == at && *at ? at + 1 : end;
}

static bool is_word(const char *token, const char *end, const char *word)
{
    return (size_t)(end - token) == strlen(word) && strncmp(token, word, strlen(word)) == 0;
}

// Returns the file's number, or UINT32_MAX after an error.
static uint32_t add_file(FaustSources *sources, Setup *setup, const char *path, Place named_at)
{
    for (uint32_t i = 0; i < sources->count; ++i) {
        if (sources->files[i].path && strcmp(sources->files[i].path, path) == 0) {
            return i;
        }
    }
    const char *problem = "a program may use at most 256 files";
    const Source *const source =
        sources->count < FAUST_MAX_FILES
            ? source_file_read(&setup->arena, path, files_locate(setup->files, path), &problem)
            : NULL;
    if (!source) {
        setup_refuse(setup, named_at, "cannot read the Faust file \"%s\": %s", path, problem);
        return UINT32_MAX;
    }
    ARENA_APPEND(&setup->arena, sources->files, sources->count,
                 (FaustFile){path, source->text, {source, 1, 1}});
    return sources->count - 1;
}

typedef struct Bundle {
    Arena *arena;
    char *bytes;
    size_t length_bytes;
} Bundle;

static void add_bytes(Bundle *bundle, const char *bytes, size_t length_bytes)
{
    for (size_t i = 0; i < length_bytes; ++i) {
        ARENA_APPEND(bundle->arena, bundle->bytes, bundle->length_bytes, bytes[i]);
    }
}

static void add_quoted(Bundle *bundle, const char *name)
{
    add_bytes(bundle, arena_format(bundle->arena, "\"%s\"", name), strlen(name) + 2);
}

// A name that is not found beside the importer is left for Faust's own libraries.
static bool rename_import(FaustSources *sources, Setup *setup, const char *name, Place place,
                          Bundle *out)
{
    if (strstr(name, "://")) {
        return setup_refuse(setup, place, "Faust may import only files, not \"%s\"", name);
    }
    const char *const path = files_join(&setup->arena, place.source->path, name);
    if (!files_find(setup->files, path)) {
        add_quoted(out, name);
        return true;
    }
    const uint32_t file = add_file(sources, setup, path, place);
    add_quoted(out,
               arena_format(&setup->arena, "%s%u", FAUST_FILE_PREFIX, FAUST_FIRST_FILE + file));
    return file != UINT32_MAX;
}

static bool write_file(FaustSources *sources, Setup *setup, FaustFile file, Bundle *out)
{
    const char *written = file.text;
    Place place = file.start; // of `written`
    for (const char *token = skip_blanks(written), *end = NULL; *token; token = skip_blanks(end)) {
        end = token_end(token);
        const char *const bracket = skip_blanks(end);
        if (*bracket != '(') {
            continue;
        }
        if (is_word(token, end, "soundfile")) {
            return setup_refuse(setup, place_within(place, written, token),
                                "Faust's soundfile is not supported; play it with dsp::sampler");
        }
        const char *const name = skip_blanks(bracket + 1);
        if (*name != '"' || !strchr(name + 1, '"') ||
            !(is_word(token, end, "import") || is_word(token, end, "library") ||
              is_word(token, end, "component"))) {
            continue;
        }
        end = token_end(name);
        add_bytes(out, written, (size_t)(name - written));
        place = place_within(place, written, name);
        if (!rename_import(sources, setup,
                           arena_copy_text(&setup->arena, name + 1, (size_t)(end - name) - 2),
                           place, out)) {
            return false;
        }
        place = place_within(place, name, end);
        written = end;
    }
    add_bytes(out, written, strlen(written) + 1);
    return true;
}

static bool make_bundle(FaustSources *sources, Setup *setup)
{
    Bundle bundle = {.arena = &setup->arena};
    bool ok = true;
    for (uint32_t i = 0; ok && i < sources->count; ++i) {
        ok = write_file(sources, setup, sources->files[i], &bundle);
    }
    sources->bundle = bundle.bytes;
    sources->bundle_bytes = bundle.length_bytes;
    return ok;
}

bool faust_sources_of_code(FaustSources *sources, Setup *setup, const char *code, Place start)
{
    ARENA_APPEND(&setup->arena, sources->files, sources->count, (FaustFile){NULL, code, start});
    return make_bundle(sources, setup);
}

bool faust_sources_of_file(FaustSources *sources, Setup *setup, const char *name, Place named_at)
{
    const char *const path = files_join(&setup->arena, named_at.source->path, name);
    return add_file(sources, setup, path, named_at) != UINT32_MAX && make_bundle(sources, setup);
}

// Faust gives the line on which a definition ends. If the message ends in a word that the file
// has by then, its last use there is the better place.
static Place locate(const FaustFile *file, uint64_t line, const char *message)
{
    const char *start = file->text;
    for (; line > 1 && strchr(start, '\n'); --line) {
        start = strchr(start, '\n') + 1;
    }
    const char *const limit = start + strcspn(start, "\n");
    const char *best = start + strspn(start, " \t");
    const char *const colon = strrchr(message, ':');
    const char *const word = colon ? skip_blanks(colon + 1) : "";
    for (const char *token = skip_blanks(file->text); *word && token < limit;
         token = skip_blanks(token_end(token))) {
        if (is_word(token, token_end(token), word)) {
            best = token;
        }
    }
    return place_within(file->start, file->text, best);
}

static char *on_one_line(Arena *arena, const char *message)
{
    enum { MAX_SHOWN_BYTES = 400 };
    char *const line = ARENA_NEW(arena, char, MAX_SHOWN_BYTES + 2);
    size_t length = 0;
    for (const char *at = message; *at && length < MAX_SHOWN_BYTES; ++at) {
        if (!isspace((unsigned char)*at)) {
            line[length++] = *at;
        } else if (at[1] && !isspace((unsigned char)at[1])) {
            line[length++] = ' ';
        }
    }
    return line;
}

void faust_sources_report(const FaustSources *sources, Setup *setup, const char *message,
                          Place otherwise)
{
    const char *text = on_one_line(&setup->arena, message);
    Place place = otherwise;
    if (strncmp(text, FAUST_FILE_PREFIX, strlen(FAUST_FILE_PREFIX)) == 0) {
        char *rest = NULL;
        const uint64_t file =
            strtoull(text + strlen(FAUST_FILE_PREFIX), &rest, 10) - FAUST_FIRST_FILE;
        const int64_t line = strtoll(rest + strspn(rest, " :"), &rest, 10);
        text = rest + strspn(rest, " :");
        if (file < sources->count && line > 0) {
            place = locate(&sources->files[file], (uint64_t)line, text);
        }
    }
    if (strncmp(text, "ERROR :", strlen("ERROR :")) == 0) {
        text = skip_blanks(text + strlen("ERROR :"));
    }
    setup_refuse(setup, place, "Faust: %s", text);
}
