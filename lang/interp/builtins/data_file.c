#include "lang/interp/builtins/data_file.h"

#include "base/text.h"
#include "lang/formats/source_file.h"
#include "lang/interp/state.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_DATA_FILES = 4096, MAX_DATA_BYTES = 512 << 20 };

static void resolve(const Interpreter *interp, const char *name, char path[DATA_PATH_BYTES])
{
    const char *const score_path = interp->score->path;
    // A name built on @current_load_directory() is relative to the score as well.
    const size_t own = strlen(interp->data.score_folder);
    const bool is_own = own > 1 && strncmp(name, interp->data.score_folder, own) == 0;
    const char *const folder_end = is_own || name[0] != '/' ? strrchr(score_path, '/') : NULL;
    const int folder_length = folder_end ? (int)(folder_end + 1 - score_path) : 0;
    if (is_own) {
        name += own + (name[own] == '/');
    }
    snprintf(path, DATA_PATH_BYTES, "%.*s%s", folder_length, score_path, name);
    path_normalize(path);
}

static int by_name(const struct dirent **left, const struct dirent **right)
{
    return strcmp((*left)->d_name, (*right)->d_name);
}

static void read_folder(Interpreter *interp, DataFile *file)
{
    if (interp->data.loading_files->sealed) {
        file->problem = "a recording holds no folders";
        return;
    }
    struct dirent **entries = NULL;
    const int count = scandir(file->path[0] ? file->path : ".", &entries, NULL, by_name);
    if (count < 0) {
        file->problem = strerror(errno);
        return;
    }
    char *names = NULL;
    size_t length = 0;
    for (int i = 0; i < count; ++i) {
        const char *const name = entries[i]->d_name;
        for (size_t j = 0; name[0] != '.' && j <= strlen(name); ++j) {
            ARENA_APPEND(&interp->arena, names, length, (char)(name[j] ? name[j] : '/'));
        }
        free(entries[i]);
    }
    free(entries);
    file->text = text_decode(&interp->arena, names ? names : "", length, &length);
}

static void read_content(Interpreter *interp, DataFile *file)
{
    Arena *const arena = &interp->arena;
    size_t length = 0;
    if (file->format == DATA_TEXT) {
        file->text = source_file_read_text(arena, interp->data.loading_files, file->path, &length,
                                           &file->problem);
        return;
    }
    const char *const bytes =
        source_file_read(arena, interp->data.loading_files, file->path, &length, &file->problem);
    if (bytes && file->format == DATA_MIDI) {
        midi_file_parse(arena, (const uint8_t *)bytes, length, &file->midi, &file->problem);
    } else if (bytes) {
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
    resolve(interp, name, path);
    for (uint32_t i = 0; i < interp->data.file_count; ++i) {
        if (interp->data.files[i].format == format &&
            strcmp(interp->data.files[i].path, path) == 0) {
            return &interp->data.files[i];
        }
    }
    if (!interp->data.loading_files || interp->data.file_count == MAX_DATA_FILES) {
        return NULL;
    }
    DataFile file = {.path = arena_copy_text(&interp->arena, path, strlen(path)), .format = format};
    if (interp->arena.total_bytes > interp->heap.pool.size_bytes + MAX_DATA_BYTES) {
        file.problem = "the data files are larger than the limit of 512 MiB in all";
    } else if (format == DATA_FOLDER) {
        read_folder(interp, &file);
    } else if (!source_file_exists(interp->data.loading_files, path)) {
        file.problem = "there is no such file";
    } else {
        read_content(interp, &file);
    }
    ARENA_APPEND(&interp->arena, interp->data.files, interp->data.file_count, file);
    return &interp->data.files[interp->data.file_count - 1];
}

static bool is_media(const char *name)
{
    static const char *const endings[] = {".wav", ".aif", ".aiff", ".flac", ".ogg", ".mp3",
                                          ".mov", ".mp4", ".avi",  ".png",  ".jpg", ".pdf"};
    const char *const ending = strrchr(name, '.');
    for (size_t i = 0; ending && i < sizeof endings / sizeof *endings; ++i) {
        if (strcasecmp(ending, endings[i]) == 0) {
            return true;
        }
    }
    return false;
}

static void preload(Interpreter *interp, const char *name)
{
    char path[DATA_PATH_BYTES];
    resolve(interp, name, path);
    struct stat status;
    const bool is_file = !is_media(name) && source_file_exists(interp->data.loading_files, path);
    const bool is_folder =
        !is_file && stat(path[0] ? path : ".", &status) == 0 && S_ISDIR(status.st_mode);
    for (uint32_t format = DATA_TEXT; format <= DATA_FOLDER; format *= 2) {
        if (interp->score->data_formats & format && (format == DATA_FOLDER ? is_folder : is_file)) {
            data_file_find(interp, name, (DataFormat)format);
        }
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
    const char *const score_path =
        files_join(arena, interp->data.working_folder, interp->score->path);
    const char *const folder = source_file_identity(arena, files_join(arena, score_path, ""));
    interp->data.score_folder = arena_format(arena, "%s%s", folder, strcmp(folder, "/") ? "/" : "");

    const NameTable *const names = &interp->score->names;
    for (uint32_t i = 0; interp->score->data_formats && i < names->capacity; ++i) {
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
