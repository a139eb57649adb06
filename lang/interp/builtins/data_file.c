#include "lang/interp/builtins/data_file.h"

#include "base/path.h"
#include "base/text.h"
#include "lang/formats/source_file.h"
#include "lang/interp/state.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_DATA_FILES = 4096, MAX_DATA_BYTES = 512 << 20 };

// As the score's other files are named, so that a pack knows it again.
static void join(const Interpreter *interp, const char *name, char path[DATA_PATH_BYTES])
{
    const char *const score_path = interp->score->path;
    // A name built on @current_load_directory() is relative to the score as well.
    const size_t own = strlen(interp->data.score_folder);
    const bool is_own = own > 1 && strncmp(name, interp->data.score_folder, own) == 0;
    const int folder_length =
        is_own || name[0] != '/' ? (int)(path_base_name(score_path) - score_path) : 0;
    if (is_own) {
        name += own + (name[own] == '/');
    }
    snprintf(path, DATA_PATH_BYTES, "%.*s%s", folder_length, score_path, name);
    if (!path[0]) {
        snprintf(path, DATA_PATH_BYTES, ".");
    }
}

// A score saves into the working folder, so that is where its own preset may be.
static bool find_file(Interpreter *interp, const char *name, const char *path)
{
    Files *const files = interp->data.loading_files;
    if (source_file_exists(files, path)) {
        return true;
    }
    struct stat status;
    const bool is_saved_here = interp->score->data_formats & DATA_SAVED && !files->sealed &&
                               stat(name, &status) == 0 && S_ISREG(status.st_mode);
    if (is_saved_here) {
        files_stand_in(files, path, name);
        files->uses[files->use_count - 1].is_data = true;
    }
    return is_saved_here;
}

static void read_content(Interpreter *interp, const char *path, DataFile *file)
{
    Arena *const arena = &interp->arena;
    size_t length = 0;
    const char *const bytes = files_read_used(interp->data.loading_files, path, true,
                                              MAX_FILE_BYTES, &length, &file->problem);
    if (!bytes) {
        return;
    }
    interp->data.read_bytes += length;
    if (file->format == DATA_TEXT) {
        file->text = text_decode(arena, bytes, length, &length);
        file->problem = file->text ? NULL : "it is not a text file";
    } else if (file->format == DATA_MIDI) {
        midi_file_parse(arena, (const uint8_t *)bytes, length, &file->midi, &file->problem);
    } else {
        const char *const text = xml_decode(arena, bytes, &length);
        XmlProblem problem = {"it is not text", 1, 1};
        file->xml = text ? xml_parse(arena, text, length, &problem) : NULL;
        file->problem =
            file->xml ? NULL : arena_format(arena, "line %u: %s", problem.line, problem.text);
    }
}

const DataFile *data_file_find(Interpreter *interp, const char *name, DataFormat format)
{
    char path[DATA_PATH_BYTES];
    char identity[DATA_PATH_BYTES];
    join(interp, name, path);
    memcpy(identity, path, strlen(path) + 1);
    path_normalize(identity);
    for (uint32_t i = 0; i < interp->data.file_count; ++i) {
        if (interp->data.files[i].format == format &&
            strcmp(interp->data.files[i].path, identity) == 0) {
            return &interp->data.files[i];
        }
    }
    if (!interp->data.loading_files || interp->data.file_count == MAX_DATA_FILES) {
        return NULL;
    }
    DataFile file = {.path = arena_format(&interp->arena, "%s", identity), .format = format};
    if (interp->arena.total_bytes + interp->data.read_bytes >
        interp->heap.pool.size_bytes + MAX_DATA_BYTES) {
        file.problem = "the data files are larger than the limit of 512 MiB in all";
    } else if (format == DATA_FOLDER) {
        file.text = files_list(interp->data.loading_files, path, &file.problem);
    } else if (!find_file(interp, name, path)) {
        file.problem = "there is no such file";
    } else {
        read_content(interp, path, &file);
    }
    ARENA_APPEND(&interp->arena, interp->data.files, interp->data.file_count, file);
    return &interp->data.files[interp->data.file_count - 1];
}

static bool is_folder(Files *files, const char *path)
{
    const char *const found = files_find(files, path);
    struct stat status;
    return found && stat(found, &status) == 0 && S_ISDIR(status.st_mode);
}

static void preload(Interpreter *interp, const char *name)
{
    static const char media[] = ".wav .aif .aiff .caf .flac .ogg .opus .mp3 .m4a .aac .mov .mp4 "
                                ".mkv .webm .avi .png .jpg .pdf";
    Files *const files = interp->data.loading_files;
    char path[DATA_PATH_BYTES];
    join(interp, name, path);
    const uint32_t formats = interp->score->data_formats;
    if (!path_has_ending(name, media) && find_file(interp, name, path)) {
        for (uint32_t format = DATA_TEXT; format < DATA_FOLDER; format *= 2) {
            if (formats & format) {
                data_file_find(interp, name, (DataFormat)format);
            }
        }
        // Once the piece has moved, a full path into its folder is asked for as it is written.
        if (name[0] == '/' && formats & (DATA_FOLDER - 1)) {
            files_read_used(files, name, true, MAX_FILE_BYTES, &(size_t){0}, &(const char *){0});
        }
    } else if (formats & DATA_FOLDER && is_folder(files, path)) {
        data_file_find(interp, name, DATA_FOLDER);
    }
}

void data_files_preload(Interpreter *interp)
{
    Arena *const arena = &interp->arena;
    char working[DATA_PATH_BYTES];
    const char *const home = getenv("HOME");
    interp->data.home_folder = arena_format(arena, "%s/", home ? home : "");
    interp->data.working_folder =
        arena_format(arena, "%s/", getcwd(working, sizeof working) ? working : ".");
    const char *const score_path = arena_format(
        arena, "%s%s", interp->score->path[0] == '/' ? "" : interp->data.working_folder,
        interp->score->path);
    const char *const folder = source_file_identity(arena, files_join(arena, score_path, ""));
    interp->data.score_folder = arena_format(arena, "%s%s", folder, strcmp(folder, "/") ? "/" : "");

    const NameTable *const names = &interp->score->names;
    const bool reads = interp->score->data_formats & ~(uint32_t)DATA_SAVED;
    for (uint32_t i = 0; reads && i < names->capacity; ++i) {
        const Name *const name = names->slots[i];
        if (name && name->is_string && name->spelling[0]) {
            preload(interp, name->spelling);
        }
        // As in @current_load_directory() + "/table.json".
        if (name && name->is_string && name->spelling[0] == '/') {
            preload(interp, name->spelling + 1);
        }
    }
}
