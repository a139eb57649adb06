// Writes a pack as a folder.
#include "base/path.h"
#include "runtime/cli/pack/page.h"
#include "runtime/cli/pack/writers.h"
#include "runtime/files/checksum.h"
#include "runtime/files/output_file.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_PAGE_BYTES = 64 << 20 };

typedef struct Folder {
    Pack *pack;
    Arena *arena;
    const char *earlier_page; // "" if there is none
} Folder;

static const char *path_of(const Folder *folder, const char *place)
{
    const char *const top = folder->pack->path;
    return arena_format(folder->arena, "%s%s%s", top, top[strlen(top) - 1] == '/' ? "" : "/",
                        place);
}

static bool was_packed(const Folder *folder, const char *place, const uint64_t *checksum)
{
    return strstr(folder->earlier_page, page_mark(folder->arena, place, checksum)) != NULL;
}

static OutputRequest request_for(const Folder *folder, const char *place, OutputKind kind)
{
    const Pack *const pack = folder->pack;
    return (OutputRequest){
        path_of(folder, place), {.kind = kind}, &pack->contents.originals, pack->force};
}

// A link would lead the copy out of the pack, and would not survive the journey.
static bool check_no_link(const Folder *folder, const char *place)
{
    for (const char *end = place; *end;) {
        end += 1 + strcspn(end + 1, "/");
        const char *const path =
            path_of(folder, arena_copy_text(folder->arena, place, (size_t)(end - place)));
        struct stat status;
        if (lstat(path, &status) == 0 && S_ISLNK(status.st_mode)) {
            diagnostics_file_error(&folder->pack->diagnostics, path,
                                   "this is a link, and a pack holds none; choose another folder");
            return false;
        }
    }
    return true;
}

// The request has no path if the file is there already.
static bool plan_file(const Folder *folder, const PackedFile *file, OutputRequest *request)
{
    if (!check_no_link(folder, file->place)) {
        return false;
    }
    if (file->is_folder) {
        return true;
    }
    *request = request_for(folder, file->place, OUTPUT_NEW);
    const uint64_t found = checksum_of_file(request->path, -1);
    if (found == file->checksum && spared_role(request->spared, request->path) == ROLE_NONE) {
        request->path = NULL;
        return true;
    }
    request->force |= was_packed(folder, file->place, &found);
    return output_allow(request, &folder->pack->diagnostics);
}

static bool make_folders(const Folder *folder, const char *path, bool is_folder)
{
    char *const made = arena_format(folder->arena, "%s%s", path, is_folder ? "/" : "");
    for (char *slash = made; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        if (access(made, F_OK) != 0 && mkdir(made, 0777) != 0) {
            diagnostics_file_error(&folder->pack->diagnostics, made, "cannot write: %s",
                                   strerror(errno));
            return false;
        }
        *slash = '/';
    }
    return true;
}

static bool write_file(const Folder *folder, const PackedFile *file, const OutputRequest *request)
{
    Diagnostics *const diagnostics = &folder->pack->diagnostics;
    if (!make_folders(folder, path_of(folder, file->place), file->is_folder)) {
        return false;
    }
    OutputFile copy = {0};
    if (request->path && !output_open(&copy, request, diagnostics)) {
        return false;
    }
    if (copy.stream && file->disk_path && !output_copy(copy.stream, file->disk_path)) {
        diagnostics_file_error(diagnostics, file->disk_path, "cannot read: %s", strerror(errno));
        output_discard(&copy);
        return false;
    }
    return output_commit(&copy, diagnostics);
}

static bool is_needed(const Folder *folder, const char *place, const char *path)
{
    const Contents *const contents = &folder->pack->contents;
    const char *const composed = path_compose(folder->arena, place);
    for (size_t i = 0; i < contents->count; ++i) {
        if (strcmp(contents->files[i].place, composed) == 0 ||
            file_is_same(path, path_of(folder, contents->files[i].place))) {
            return true;
        }
    }
    return spared_role(&contents->originals, path) != ROLE_NONE;
}

// A file that the piece no longer has could still be found by it.
static void remove_stale(const Folder *folder, const char *inner)
{
    struct dirent **entries = NULL;
    const int count = scandir(path_of(folder, inner), &entries, NULL, alphasort);
    for (int i = 0; i < count; ++i) {
        const char *const name = entries[i]->d_name;
        const char *const place = arena_format(folder->arena, "%s%s", inner, name);
        const char *const path = path_of(folder, place);
        struct stat status = {0};
        lstat(path, &status);
        if (S_ISDIR(status.st_mode) && name[0] != '.') {
            remove_stale(folder, arena_format(folder->arena, "%s/", place));
        } else if (S_ISREG(status.st_mode) && was_packed(folder, place, NULL) &&
                   !is_needed(folder, place, path) &&
                   was_packed(folder, place, &(uint64_t){checksum_of_file(path, -1)})) {
            unlink(path);
        }
        free(entries[i]);
    }
    free(entries);
}

bool pack_write_folder(Pack *pack)
{
    Contents *const contents = &pack->contents;
    Folder folder = {pack, &contents->arena, ""};
    struct stat status;
    if (stat(pack->path, &status) == 0 && !S_ISDIR(status.st_mode)) {
        diagnostics_file_error(&pack->diagnostics, pack->path,
                               "this is a file, and is not overwritten; name a folder, or a .zip");
        return false;
    }
    OutputRequest page = request_for(&folder, PACKED_PAGE, OUTPUT_PACK);
    page.content.text = pack->page;
    const char *const earlier =
        files_read(folder.arena, page.path, MAX_PAGE_BYTES, &(size_t){0}, &(const char *){0});
    folder.earlier_page = earlier ? earlier : "";
    OutputRequest *const requests = ARENA_NEW(folder.arena, OutputRequest, contents->count);
    bool written = check_no_link(&folder, PACKED_PAGE) && output_allow(&page, &pack->diagnostics);
    for (size_t i = 0; written && i < contents->count; ++i) {
        written = plan_file(&folder, &contents->files[i], &requests[i]);
    }
    written = written && make_folders(&folder, pack->path, true);
    for (size_t i = 0; written && i < contents->count; ++i) {
        written = write_file(&folder, &contents->files[i], &requests[i]);
    }
    if (written && earlier) {
        remove_stale(&folder, "");
    }
    return written && output_write_text(&page, &pack->diagnostics);
}
