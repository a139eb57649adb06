#include "runtime/cli/pack/contents.h"

#include "audio/video.h"
#include "base/hash.h"
#include "base/path.h"
#include "runtime/files/checksum.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct Gathering {
    Contents *contents;
    Files *files;
    const char *output_path;
    Diagnostics *diagnostics;
} Gathering;

// Under its own name, which the score may spell otherwise.
static const char *place_of(const Gathering *self, const char *path, const char *disk_path)
{
    Arena *const arena = &self->contents->arena;
    const char *const folder = self->files->score_folder;
    const bool is_by_score = strncmp(disk_path, folder, strlen(folder)) == 0;
    const bool is_full = path[0] == '/' && disk_path[0] == '/';
    return path_compose(arena,
                        path_in_pack(arena, folder, is_by_score || is_full ? disk_path : path));
}

// False if another file has that place.
static bool add(const Gathering *self, PackedFile file)
{
    Contents *const contents = self->contents;
    Arena scratch = {0};
    const char *const folded = path_fold(&scratch, file.place);
    PackedFile *same = NULL;
    for (size_t i = 0; i < contents->count && !same; ++i) {
        PackedFile *const other = &contents->files[i];
        if (strcmp(other->place, file.place) == 0) {
            same = other;
        } else if (strlen(other->place) == strlen(file.place) &&
                   strcmp(path_fold(&scratch, other->place), folded) == 0) {
            diagnostics_warning(self->diagnostics, (Place){0},
                                "%s and %s differ only in letter case, so a Mac, Windows or a "
                                "stick keeps only one; rename one",
                                other->place, file.place);
        }
    }
    arena_free(&scratch);
    if (!same) {
        ARENA_APPEND(&contents->arena, contents->files, contents->count, file);
    } else if (!same->disk_path) {
        *same = file;
    } else if (file.disk_path && file.checksum != same->checksum) {
        diagnostics_file_error(self->diagnostics, file.disk_path,
                               "in the pack this and %s would both be %s; rename one",
                               same->disk_path, file.place);
        return false;
    }
    return true;
}

static bool add_file(const Gathering *self, const char *place, const char *disk_path)
{
    struct stat status;
    if (stat(disk_path, &status) != 0 || access(disk_path, R_OK) != 0) {
        diagnostics_file_error(self->diagnostics, disk_path, "cannot read: %s", strerror(errno));
        return false;
    }
    if (!S_ISREG(status.st_mode)) {
        return add(self, (PackedFile){place, NULL, S_ISDIR(status.st_mode), 0, HASH_START});
    }
    spared_add(&self->contents->originals, disk_path);
    return add(self, (PackedFile){place, disk_path, false, status.st_size,
                                  checksum_of_file(disk_path, -1)});
}

static bool is_output(const Gathering *self, const char *disk_path)
{
    struct stat output;
    struct stat status;
    return stat(self->output_path, &output) == 0 && stat(disk_path, &status) == 0 &&
           output.st_dev == status.st_dev && output.st_ino == status.st_ino;
}

// A string may name a folder by chance, so the files in one outside the piece are not given away.
static bool add_folder(const Gathering *self, const FileUse *use)
{
    Arena *const arena = &self->contents->arena;
    const char *const place = place_of(self, use->path, use->disk_path);
    const bool gives_names_only = path_is_from_outside(place);
    if (!use->path[strspn(use->path, "/")]) {
        return true;
    }
    bool added = !place[0] || add(self, (PackedFile){.place = place, .is_folder = true});
    if (gives_names_only) {
        const Source source = {.path = use->disk_path};
        diagnostics_warning(self->diagnostics, (Place){.source = &source},
                            "the score lists this folder, which lies outside its own; the files in "
                            "it that the score does not load are packed empty");
    }
    for (const char *name = use->bytes; added && *name; name = strchr(name, '/') + 1) {
        const int length = (int)strcspn(name, "/");
        const char *const inner =
            arena_format(arena, "%s%s%.*s", place,
                         place[0] && place[strlen(place) - 1] != '/' ? "/" : "", length, name);
        const char *const found =
            path_search(&self->files->search, &self->files->arena, use->disk_path,
                        arena_format(arena, "%s/%.*s", use->disk_path, length, name));
        if (!found || gives_names_only) {
            added = add(
                self, (PackedFile){.place = inner,
                                   .checksum = HASH_START,
                                   .is_folder = found && access(arena_format(arena, "%s/.", found),
                                                                F_OK) == 0});
        } else if (!is_output(self, found)) {
            added = add_file(self, inner, found);
        }
    }
    return added;
}

static bool add_videos(const Gathering *self, const Engine *engine)
{
    uint32_t count = 0;
    const VideoCamera *const cameras =
        audio_cameras(engine_graph(engine), &self->contents->arena, &count);
    bool added = true;
    for (uint32_t i = 0; added && i < count; ++i) {
        added = !cameras[i].path ||
                add_file(self, place_of(self, cameras[i].path, cameras[i].path), cameras[i].path);
    }
    return added;
}

bool contents_gather(Contents *contents, const Engine *engine, const char *output_path,
                     Diagnostics *diagnostics)
{
    Files *const files = &engine_score(engine)->files;
    const Gathering self = {contents, files, output_path, diagnostics};
    bool added = true;
    for (size_t i = 0; added && i < files->use_count; ++i) {
        const FileUse *const use = &files->uses[i];
        if (use->is_folder) {
            added = add_folder(&self, use);
        } else if (use->bytes || !use->is_data) {
            added = add_file(&self, place_of(&self, use->path, use->disk_path), use->disk_path);
        }
    }
    return added && add_videos(&self, engine);
}

void contents_free(Contents *contents)
{
    spared_free(&contents->originals);
    arena_free(&contents->arena);
}
