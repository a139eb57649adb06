#include "runtime/files/output_file.h"

#include "base/os/file.h"
#include "base/path.h"
#include "base/text.h"
#include "runtime/files/checksum.h"
#include "runtime/files/recording/format.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_LINKS = 40, MAX_STEM_BYTES = 200, MAX_ENDING_BYTES = 16, MAX_NUMBER = 10000 };

// The open descriptor that a path names, or -1.
static int descriptor_of(const char *path)
{
    static const char *const streams[] = {"/dev/stdin", "/dev/stdout", "/dev/stderr"};
    static const char *const folders[] = {"/dev/fd/", OS_DESCRIPTOR_PATH};
    for (int i = 0; i < 3; ++i) {
        if (strcmp(path, streams[i]) == 0) {
            return i;
        }
    }
    for (size_t i = 0; i < 2; ++i) {
        if (strncmp(path, folders[i], strlen(folders[i])) == 0) {
            char *rest = NULL;
            const long number = strtol(path + strlen(folders[i]), &rest, 10);
            return *rest || rest == path + strlen(folders[i]) ? -1 : (int)number;
        }
    }
    return -1;
}

// Through a link, the file that it leads to is the one to write, even if it is not there yet.
// Returns the descriptor that the path leads to, or -1.
static int follow_links(const char *path, char target[PATH_MAX])
{
    snprintf(target, PATH_MAX, "%s", strcmp(path, "-") == 0 ? "/dev/stdout" : path);
    for (uint32_t i = 0; i < MAX_LINKS && descriptor_of(target) < 0; ++i) {
        char next[PATH_MAX] = "";
        const ssize_t length = readlink(target, next, sizeof next - 1);
        const size_t kept = next[0] == '/' ? 0 : (size_t)(path_base_name(target) - target);
        if (length <= 0 || kept + (size_t)length >= PATH_MAX) {
            break;
        }
        memcpy(target + kept, next, (size_t)length + 1);
    }
    return descriptor_of(target);
}

bool output_is_stream(const char *path)
{
    char target[PATH_MAX];
    struct stat status;
    return follow_links(path, target) >= 0 ||
           (stat(target, &status) == 0 && (S_ISCHR(status.st_mode) || S_ISFIFO(status.st_mode)));
}

// ---- The rule ----

static bool is_in_recording(const char *target)
{
    static const char *const parts[] = {RECORDING_SETTINGS_FILE, RECORDING_SOUND_FILE,
                                        RECORDING_INPUTS_FILE, RECORDING_LEVELS_FILE,
                                        RECORDING_TRACE_FILE};
    char path[PATH_MAX + sizeof RECORDING_SETTINGS_FILE];
    if (!realpath(target, path)) {
        return false;
    }
    // Its scores' copies are one folder further down.
    for (uint32_t depth = 0; depth < 2 && strrchr(path, '/'); ++depth) {
        char *const name = strrchr(path, '/') + 1;
        const char *const number = strncmp(name, "score-", 6) == 0 ? name + 6 : "";
        const char *const ending = number + strspn(number, "0123456789");
        bool is_part = ending > number && strcmp(ending, depth ? "" : ".json") == 0;
        for (size_t i = 0; !depth && i < sizeof parts / sizeof *parts; ++i) {
            is_part |= strcmp(name, parts[i]) == 0;
        }
        memcpy(name, RECORDING_SETTINGS_FILE, sizeof RECORDING_SETTINGS_FILE);
        const bool has_settings = access(path, F_OK) == 0;
        memcpy(name, RECORDING_INPUTS_FILE, sizeof RECORDING_INPUTS_FILE);
        if (is_part && has_settings && access(path, F_OK) == 0) {
            return true;
        }
        name[-1] = '\0';
    }
    return false;
}

static bool refuse(const OutputRequest *request, Diagnostics *diagnostics, const char *cause)
{
    diagnostics_file_error(diagnostics, request->path, "%s", cause);
    return false;
}

static bool judge_content(const OutputRequest *request, const char *target, bool *keeps_old,
                          Diagnostics *diagnostics)
{
    const OutputKind kind = request->content.kind;
    const ExistingFile found = output_kind_compare(target, &request->content);
    *keeps_old = found.likeness == LIKENESS_PERHAPS_EDITED;
    if (found.likeness == LIKENESS_NONE) {
        const bool can_merge = kind == OUTPUT_IMPORTED_SCORE && strcmp(found.what, "a score") == 0;
        diagnostics_file_error(
            diagnostics, request->path,
            "this is %s, not %s, and is not overwritten; choose another name%s, or give --force",
            found.what, output_kind_name(kind),
            can_merge ? " (--merge carries its actions over)" : "");
    }
    return found.likeness != LIKENESS_NONE;
}

static bool judge(const OutputRequest *request, const char *target, bool *keeps_old,
                  Diagnostics *diagnostics)
{
    const bool is_scores = request->content.kind == OUTPUT_SCORE_TEXT;
    const FileRole role = request->spared ? spared_role(request->spared, target) : ROLE_NONE;
    if (role == ROLE_USED || (role == ROLE_DATA && !is_scores)) {
        return refuse(request, diagnostics,
                      is_scores ? "the run itself uses that file"
                                : "this is an input of the run, and is not overwritten; choose "
                                  "another name for the output");
    }
    struct stat status;
    if (stat(target, &status) != 0) {
        return true;
    }
    if (!S_ISREG(status.st_mode)) {
        return refuse(request, diagnostics,
                      S_ISDIR(status.st_mode)
                          ? "this is a folder; name a file"
                          : "this is a disk or a socket, and is not written to");
    }
    if (is_in_recording(target)) {
        return refuse(request, diagnostics,
                      "this is part of a recording, an input of its replays, and is not "
                      "overwritten; choose another name");
    }
    return request->force || judge_content(request, target, keeps_old, diagnostics);
}

bool output_allow(const OutputRequest *request, Diagnostics *diagnostics)
{
    char target[PATH_MAX];
    follow_links(request->path, target);
    return output_is_stream(request->path) || judge(request, target, &(bool){false}, diagnostics);
}

// ---- Writing ----

static bool fail(OutputFile *file, Diagnostics *diagnostics)
{
    diagnostics_file_error(diagnostics, file->request.path, "cannot write: %s", strerror(errno));
    output_discard(file);
    return false;
}

// Makes take.WORD.wav, or else take.WORD-2.wav, beside take.wav. Returns its descriptor, or -1.
static int create_beside(const char *path, const char *word, char created[PATH_MAX])
{
    const char *const name = path_base_name(path);
    const char *const ending =
        strlen(path_ending(path)) <= MAX_ENDING_BYTES ? path_ending(path) : strchr(path, '\0');
    const char *stem_end = ending - name > MAX_STEM_BYTES ? name + MAX_STEM_BYTES : ending;
    while (stem_end > name && ((uint8_t)*stem_end & 0xC0U) == 0x80) {
        --stem_end;
    }
    int descriptor = -1;
    errno = EEXIST;
    for (uint32_t number = 1; descriptor < 0 && errno == EEXIST && number < MAX_NUMBER; ++number) {
        char count[16] = "";
        if (number > 1) {
            snprintf(count, sizeof count, "-%u", number);
        }
        snprintf(created, PATH_MAX, "%.*s.%s%s%s", (int)(stem_end - path), path, word, count,
                 ending);
        descriptor = open(created, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    }
    if (descriptor < 0) {
        created[0] = '\0';
    }
    return descriptor;
}

static FILE *stream_of(int descriptor, const char *mode)
{
    FILE *const stream = descriptor < 0 ? NULL : fdopen(descriptor, mode);
    if (!stream && descriptor >= 0) {
        close(descriptor);
    }
    return stream;
}

static FILE *open_unfinished(OutputFile *file)
{
    struct stat status;
    const bool exists = stat(file->final_path, &status) == 0;
    if (exists ? access(file->final_path, W_OK) != 0
               : errno != ENOENT || !path_base_name(file->final_path)[0]) {
        return NULL;
    }
    const int descriptor = create_beside(file->final_path, "unfinished", file->unfinished_path);
    if (descriptor >= 0 && exists) {
        fchmod(descriptor, status.st_mode & 0777U);
    }
    return stream_of(descriptor, "w+b");
}

bool output_open(OutputFile *file, const OutputRequest *request, Diagnostics *diagnostics)
{
    *file = (OutputFile){.request = *request};
    const int descriptor = follow_links(request->path, file->final_path);
    if (descriptor == STDOUT_FILENO) {
        file->request.path = "standard output";
        file->stream = stdout;
    } else if (descriptor >= 0) {
        file->stream = stream_of(fcntl(descriptor, F_DUPFD_CLOEXEC, 0), "wb");
    } else if (output_is_stream(file->final_path)) {
        file->stream = fopen(file->final_path, "wbe");
    } else {
        file->judged_stamp = file_stamp(file->final_path);
        if (!judge(request, file->final_path, &file->keeps_old, diagnostics)) {
            return false;
        }
        file->stream = open_unfinished(file);
    }
    file->request.spared = NULL; // the run's outputs will be among them
    return file->stream ? true : fail(file, diagnostics);
}

bool output_flush(OutputFile *file, Diagnostics *diagnostics)
{
    errno = ENOSPC; // the likely cause of an earlier failure, whose errno is gone
    if (!file->stream || (fflush(file->stream) == 0 && !ferror(file->stream))) {
        return true;
    }
    diagnostics_file_error(diagnostics, file->request.path, "cannot write: %s", strerror(errno));
    return false;
}

static bool move_old_aside(const OutputFile *file, Diagnostics *diagnostics)
{
    if (checksum_of_file(file->final_path, -1) == checksum_of_file(file->unfinished_path, -1)) {
        return true;
    }
    char kept[PATH_MAX];
    const int descriptor = create_beside(file->final_path, "old", kept);
    if (descriptor < 0 || close(descriptor) != 0 || rename(file->final_path, kept) != 0) {
        return false;
    }
    const Source source = {.path = file->request.path};
    diagnostics_note(diagnostics, (Place){.source = &source},
                     "the file that had this name may hold your own changes, and is now %s", kept);
    return true;
}

static bool has_content(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && status.st_size > 0;
}

static bool put_in_place(OutputFile *file, Diagnostics *diagnostics)
{
    // Somebody may have saved a file under that name while the run went on.
    if (file_stamp(file->final_path) != file->judged_stamp) {
        file->keeps_old = false;
        if (!judge(&file->request, file->final_path, &file->keeps_old, diagnostics)) {
            output_set_aside(file, diagnostics);
            return false;
        }
    }
    // Else a power cut could leave neither the old file nor the new. A score may save at any rate.
    if (has_content(file->final_path) && file->request.content.kind != OUTPUT_SCORE_TEXT) {
        os_sync_file(fileno(file->stream));
    }
    if ((file->keeps_old && !move_old_aside(file, diagnostics)) ||
        rename(file->unfinished_path, file->final_path) != 0) {
        diagnostics_file_error(diagnostics, file->request.path, "cannot write: %s",
                               strerror(errno));
        output_set_aside(file, diagnostics);
        return false;
    }
    file->unfinished_path[0] = '\0';
    if (output_kind_is_edited(file->request.content.kind)) {
        checksum_remember(file->final_path, true);
    }
    return true;
}

bool output_commit(OutputFile *file, Diagnostics *diagnostics)
{
    const bool committed = output_flush(file, diagnostics) &&
                           (!file->unfinished_path[0] || put_in_place(file, diagnostics));
    output_discard(file);
    return committed;
}

bool output_write_text(const OutputRequest *request, Diagnostics *diagnostics)
{
    OutputFile file;
    if (!output_open(&file, request, diagnostics)) {
        return false;
    }
    text_put(file.stream, request->content.text);
    return output_commit(&file, diagnostics);
}

void output_publish(OutputFile *file)
{
    if (file->unfinished_path[0] && !has_content(file->final_path) &&
        rename(file->unfinished_path, file->final_path) == 0) {
        file->unfinished_path[0] = '\0';
    }
}

void output_set_aside(OutputFile *file, Diagnostics *diagnostics)
{
    const Source source = {.path = file->request.path};
    const bool was_unfinished = file->unfinished_path[0];
    output_publish(file);
    if (file->unfinished_path[0]) {
        diagnostics_note(diagnostics, (Place){.source = &source},
                         "this file is as it was; what the run has written is in %s",
                         file->unfinished_path);
    } else if (was_unfinished) {
        diagnostics_note(diagnostics, (Place){.source = &source},
                         "this holds what the run has written");
    }
    file->unfinished_path[0] = '\0';
    output_discard(file);
}

void output_discard(OutputFile *file)
{
    if (file->stream && file->stream != stdout) {
        fclose(file->stream);
    }
    if (file->unfinished_path[0]) {
        unlink(file->unfinished_path);
    }
    file->stream = NULL;
    file->unfinished_path[0] = '\0';
}

bool output_copy_stream(FILE *to, FILE *from)
{
    char bytes[1 << 16];
    for (size_t length; (length = fread(bytes, 1, sizeof bytes, from)) > 0;) {
        fwrite(bytes, 1, length, to);
    }
    return !ferror(from);
}

bool output_copy(FILE *to, const char *path)
{
    FILE *const from = fopen(path, "rbe");
    const bool read = from && output_copy_stream(to, from);
    if (from) {
        fclose(from);
    }
    return read;
}
