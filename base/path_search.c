#include "base/path_search.h"

#include "base/diagnostics.h"
#include "base/path.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

// Links that lead back to their own folder could make the ways countless.
enum { MAX_STEPS = 2000 };

typedef struct FolderEntry {
    const char *name;
    const char *folded; // has slashes if an archive from Windows has left backslashes in the name
} FolderEntry;

struct FolderListing {
    const char *folder;
    FolderEntry *entries;
    size_t count;
    FolderListing *next;
};

typedef struct Walk {
    PathSearch *search;
    Arena *arena;
    Arena scratch;
    const char **found;
    size_t found_count;
    uint32_t step_count;
} Walk;

static void close_folder(void *folder)
{
    closedir(folder);
}

// `folder` is empty, or ends in a slash.
static const FolderListing *list(PathSearch *search, Arena *arena, const char *folder)
{
    for (const FolderListing *known = search->listings; known; known = known->next) {
        if (strcmp(known->folder, folder) == 0) {
            return known;
        }
    }
    FolderListing *const listing = ARENA_NEW(arena, FolderListing, 1);
    *listing =
        (FolderListing){.folder = arena_format(arena, "%s", folder), .next = search->listings};
    Arena opened = {0};
    DIR *const names = opendir(folder[0] ? folder : ".");
    if (names) {
        arena_on_free(&opened, close_folder, names);
    }
    for (const struct dirent *entry; names && (entry = readdir(names));) {
        const FolderEntry each = {arena_format(arena, "%s", entry->d_name),
                                  arena_format(arena, "%s", path_fold(&opened, entry->d_name))};
        ARENA_APPEND(arena, listing->entries, listing->count, each);
    }
    arena_free(&opened);
    search->listings = listing;
    return listing;
}

static const char *skip_parts(const char *rest, const char *like)
{
    rest += strcspn(rest, "/");
    for (const char *slash = like; *rest && (slash = strchr(slash, '/')); ++slash) {
        rest += 1 + strcspn(rest + 1, "/");
    }
    return rest;
}

static void walk_from(Walk *walk, const char *folder, const char *rest);

static void step_to(Walk *walk, const char *folder, const char *name, const char *rest)
{
    const char *const path = arena_format(&walk->scratch, "%s%s%s", folder, name, *rest ? "/" : "");
    if (++walk->step_count > MAX_STEPS || access(path, F_OK) != 0) {
        return;
    }
    if (*rest) {
        walk_from(walk, path, rest + 1);
    } else {
        ARENA_APPEND(&walk->scratch, walk->found, walk->found_count, path);
    }
}

static void walk_from(Walk *walk, const char *folder, const char *rest)
{
    const FolderListing *const listing = list(walk->search, walk->arena, folder);
    if (!listing->count) { // it may be entered, but not listed
        const size_t length = strcspn(rest, "/");
        step_to(walk, folder, arena_copy_text(&walk->scratch, rest, length), rest + length);
    }
    const char *const wanted = path_fold(&walk->scratch, rest);
    for (const FolderEntry *entry = listing->entries;
         entry && entry < listing->entries + listing->count; ++entry) {
        const size_t length = strlen(entry->folded);
        if (strncmp(wanted, entry->folded, length) == 0 &&
            (!wanted[length] || wanted[length] == '/')) {
            step_to(walk, folder, entry->name, skip_parts(rest, entry->folded));
        }
    }
}

// Leaves in `found` those that are spelled most like it.
static void walk_to(Walk *walk, const char *known_folder, const char *path)
{
    const size_t known_length = strlen(known_folder);
    const bool is_below = known_length && strncmp(path, known_folder, known_length) == 0 &&
                          access(known_folder, F_OK) == 0;
    const char *folder = is_below ? known_folder : "";
    char *rest = path_with_slashes(&walk->scratch, path + strlen(folder));
    path_normalize(rest);
    if (rest[0] == '/') {
        folder = is_below ? folder : "/";
        ++rest;
    }
    walk_from(walk, folder, rest);
    const char *const wanted = path_compose(&walk->scratch, rest);
    size_t same_case_count = 0;
    for (size_t i = 0; i < walk->found_count; ++i) {
        if (strcmp(path_compose(&walk->scratch, walk->found[i] + strlen(folder)), wanted) == 0) {
            walk->found[same_case_count++] = walk->found[i];
        }
    }
    if (same_case_count) {
        walk->found_count = same_case_count;
    }
}

const char *path_search(PathSearch *search, Arena *arena, const char *known_folder,
                        const char *path)
{
    if (access(path, F_OK) == 0) {
        return path;
    }
    if (strlen(path) >= PATH_MAX) {
        return NULL;
    }
    Walk walk = {.search = search, .arena = arena};
    walk_to(&walk, known_folder, path);
    const char *const found =
        walk.found_count == 1 ? arena_format(arena, "%s", walk.found[0]) : NULL;
    arena_free(&walk.scratch);
    return found;
}

static bool is_of_another_computer(const char *path)
{
    return strstr(path, ":/") || strncmp(path, "//", 2) == 0 || strncmp(path, "/Users/", 7) == 0 ||
           strncmp(path, "/Volumes/", 9) == 0;
}

// What the folder has in the file's place, or NULL.
static const char *explain_neighbours(Walk *walk, const char *path)
{
    Arena *const arena = walk->arena;
    const char *const name = path_base_name(path);
    const char *folder = arena_copy_text(arena, path, (size_t)(name - path));
    folder = folder[0] ? path_search(walk->search, arena, "", folder) : "";
    if (!folder) {
        return arena_format(arena, "there is no folder %.*s", (int)(name - path), path);
    }
    const bool needs_slash = folder[0] && folder[strlen(folder) - 1] != '/';
    const FolderListing *const listing =
        list(walk->search, arena, arena_format(arena, "%s%s", folder, needs_slash ? "/" : ""));
    const char *const wanted = path_fold(arena, name);
    const size_t length = strlen(wanted);
    const char *const in_cloud = arena_format(arena, ".%s.icloud", wanted);
    Suggestion suggestion = {.wanted = name};
    for (size_t i = 0; i < listing->count; ++i) {
        const FolderEntry *const entry = &listing->entries[i];
        if (strcmp(entry->folded, in_cloud) == 0) {
            return "it was still in iCloud when its folder was copied; download it, and copy it "
                   "again";
        }
        if (strcmp(entry->folded, wanted) == 0) {
            return "it is a link to something that is not there";
        }
        if (strncmp(entry->folded, wanted, length) == 0 && entry->folded[length] == '.') {
            return arena_format(arena, "there is only %s, whose ending a Mac or Windows may hide",
                                entry->name);
        }
        if (!path_is_clutter(entry->name)) {
            suggestion_offer(&suggestion, entry->name);
        }
    }
    return suggestion.best ? arena_format(arena, "did you mean %s?", suggestion.best) : NULL;
}

const char *path_explain_missing(Arena *arena, const char *path)
{
    PathSearch search = {0};
    Walk walk = {.search = &search, .arena = arena};
    const char *const spelled = path_with_slashes(arena, path);
    const char *cause = NULL;
    if (path[0] && strlen(path) < PATH_MAX) {
        walk_to(&walk, "", path);
        if (walk.found_count > 1) {
            cause = arena_format(arena,
                                 "it could mean %s or %s, which differ only in letter case or "
                                 "in how accents are stored; rename one",
                                 walk.found[0], walk.found[1]);
        } else if (walk.found_count) {
            cause = arena_format(arena, "did you mean %s?", walk.found[0]);
        } else if (is_of_another_computer(spelled)) {
            cause = "that is a path on another computer; put the file beside the score, and name "
                    "it from there";
        } else if (strncmp(spelled, "~/", 2) == 0 || strstr(spelled, "/~/")) {
            cause =
                "only a shell takes ~ for the home folder; name the file from the score's folder";
        } else {
            cause = explain_neighbours(&walk, spelled);
        }
    }
    arena_free(&walk.scratch);
    return arena_format(arena, "%s%s%s", strerror(ENOENT), cause ? "; " : "", cause ? cause : "");
}

const char *path_explain_placeholder(const char *bytes, size_t length_bytes)
{
#define PLACEHOLDER(start, problem)                                                                \
    {                                                                                              \
        start, sizeof(start) - 1, problem                                                          \
    }
    static const struct {
        const char *start;
        size_t length_bytes;
        const char *problem;
    } placeholders[] = {
        PLACEHOLDER("\0\5\26\7",
                    "it is only a Mac's note on another file; use the one without ._ in its name"),
        PLACEHOLDER("book\0\0\0\0mark", "it is a Mac's alias; copy the original in its place"),
        PLACEHOLDER("XSym\n", "it is a Mac's link to another file; copy the original in its place"),
        PLACEHOLDER("L\0\0\0\1\24\2\0", "it is a Windows shortcut; copy the original in its place"),
        PLACEHOLDER("version https://git-lfs",
                    "it is only a pointer of Git LFS; run `git lfs pull`")};
#undef PLACEHOLDER
    for (size_t i = 0; i < sizeof placeholders / sizeof *placeholders; ++i) {
        if (length_bytes >= placeholders[i].length_bytes &&
            memcmp(bytes, placeholders[i].start, placeholders[i].length_bytes) == 0) {
            return placeholders[i].problem;
        }
    }
    return NULL;
}
