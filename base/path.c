#include "base/path.h"

#include "base/text.h"

#include <string.h>
#include <strings.h>
#include <utf8proc.h>

const char *path_base_name(const char *path)
{
    const char *const slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *path_ending(const char *path)
{
    const char *const name = path_base_name(path);
    const char *const dot = strrchr(name, '.');
    return dot && dot > name ? dot : strchr(name, '\0');
}

bool path_has_ending(const char *path, const char *endings)
{
    const char *const ending = path_ending(path);
    for (const char *at = endings; *at; at += *at == ' ') {
        const size_t length = strcspn(at, " ");
        if (length == strlen(ending) && strncasecmp(at, ending, length) == 0) {
            return true;
        }
        at += length;
    }
    return false;
}

void path_normalize(char *path)
{
    char *const start = path + (path[0] == '/');
    char *end = start;
    uint32_t removable = 0;
    for (const char *part = start; *part; part += *part == '/') {
        const size_t length = strcspn(part, "/");
        const bool climbs = length == 2 && part[0] == '.' && part[1] == '.';
        if (climbs && removable) {
            --removable;
            while (end > start && *--end != '/') {
            }
        } else if (length > 1 || (length == 1 && part[0] != '.')) {
            removable += !climbs;
            if (end > start) {
                *end++ = '/';
            }
            memmove(end, part, length);
            end += length;
        }
        part += length;
    }
    *end = '\0';
}

char *path_with_slashes(Arena *arena, const char *path)
{
    char *const result = ARENA_NEW(arena, char, 2 * strlen(path) + 1);
    for (char *to = result; *path; ++path) {
        switch (*path) {
        case '\\': *to++ = '/'; break;
        case '\n': to = stpcpy(to, "/n"); break;
        case '\t': to = stpcpy(to, "/t"); break;
        default: *to++ = *path; break;
        }
    }
    return result;
}

static char *compose(Arena *arena, const char *path, utf8proc_option_t more)
{
    const utf8proc_option_t options = UTF8PROC_STABLE | UTF8PROC_COMPOSE | more;
    char *const text = ARENA_NEW(arena, char, 3 * strlen(path) + 1);
    size_t length = 0;
    for (size_t left = strlen(path), read = 0; left > 0; path += read, left -= read) {
        uint32_t character = 0;
        read = text_read_character(path, left, &character);
        length += text_write_character(character, text + length);
    }
    const utf8proc_uint8_t *const bytes = (const utf8proc_uint8_t *)text;
    const utf8proc_ssize_t count =
        utf8proc_decompose(bytes, (utf8proc_ssize_t)length, NULL, 0, options);
    if (count <= 0) {
        return text;
    }
    utf8proc_int32_t *const characters = ARENA_NEW(arena, utf8proc_int32_t, (size_t)count + 1);
    utf8proc_decompose(bytes, (utf8proc_ssize_t)length, characters, count, options);
    return utf8proc_reencode(characters, count, options) >= 0 ? (char *)characters : text;
}

char *path_compose(Arena *arena, const char *path)
{
    return compose(arena, path, 0);
}

char *path_fold(Arena *arena, const char *path)
{
    return compose(arena, path_with_slashes(arena, path), UTF8PROC_CASEFOLD);
}

bool path_is_clutter(const char *name)
{
    static const char *const names[] = {
        "__MACOSX",    "Icon\r",       "Thumbs.db",  "ehthumbs.db",
        "desktop.ini", "$RECYCLE.BIN", "lost+found", "System Volume Information",
        PACKED_FOLDER, PACKED_PAGE};
    for (size_t i = 0; i < sizeof names / sizeof *names; ++i) {
        if (strcasecmp(name, names[i]) == 0) {
            return true;
        }
    }
    return name[0] == '.' || strstr(name, ":Zone.Identifier");
}

const char *path_in_pack(Arena *arena, const char *score_folder, const char *path)
{
    const size_t length = strlen(score_folder);
    const bool is_relative = length ? strncmp(path, score_folder, length) == 0 : path[0] != '/';
    char *rest = path_with_slashes(arena, is_relative ? path + length : path);
    rest += strspn(rest, "/");
    path_normalize(rest);
    uint32_t steps_up = 0;
    while (strncmp(rest, "..", 2) == 0 && (rest[2] == '/' || !rest[2])) {
        rest += 2 + (rest[2] == '/');
        ++steps_up;
    }
    if (!is_relative) {
        return arena_format(arena, PACKED_FOLDER "/root/%s", rest);
    }
    return steps_up ? arena_format(arena, PACKED_FOLDER "/up-%u/%s", steps_up, rest) : rest;
}

bool path_is_from_outside(const char *place)
{
    return strncmp(place, PACKED_FOLDER "/", strlen(PACKED_FOLDER "/")) == 0;
}
