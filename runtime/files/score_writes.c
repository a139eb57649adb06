#include "runtime/files/score_writes.h"

#include "base/hash.h"
#include "base/path.h"
#include "base/text.h"
#include "runtime/files/checksum.h"
#include "runtime/files/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

typedef enum WriteState {
    STATE_UNSEEN, // a run that starts in the middle appends to a file that it has not opened
    STATE_TO_REPLACE,
    STATE_GROWING,
    STATE_REFUSED
} WriteState;

struct WrittenFile {
    const char *name; // in the score
    const char *path;
    const char *place;
    WriteState state;
    uint64_t stamp;    // as this run left it; 0 if it has not written it
    size_t used_count; // of the spared files, when it was last found not to be one
    bool has_warned;
};

static void warn(const ScoreWrites *writes, WrittenFile *file, const char *cause)
{
    const Source source = {.path = file->place};
    if (!file->has_warned) {
        diagnostics_warning(writes->diagnostics, (Place){.source = &source}, "cannot write %s: %s",
                            file->name, cause);
    }
    file->has_warned = true;
}

// What follows `folder` in `path`, or NULL if it lies elsewhere.
static const char *below(const char *path, const char *folder)
{
    const size_t length = strcmp(folder, "/") == 0 ? 0 : strlen(folder);
    return strncmp(path, folder, length) == 0 && path[length] == '/' ? path + length : NULL;
}

// With the links in its folders followed. As it is, if there is no such folder.
static const char *full_path(Arena *arena, const char *path)
{
    const char *const name = path_base_name(path);
    char folder[PATH_MAX];
    if (!realpath(arena_format(arena, "%.*s.", (int)(name - path), path), folder)) {
        return path;
    }
    return arena_format(arena, "%s/%s", folder[1] ? folder : "", name);
}

// The processor has judged the path by its spelling; a link could still lead outside.
static const char *find_breach(const ScoreWrites *writes, Arena *arena, const char *path)
{
    if (writes->settings->allow_system) {
        return NULL;
    }
    const char *const full = full_path(arena, path);
    struct stat status;
    if (lstat(path, &status) == 0 && S_ISLNK(status.st_mode)) {
        return "writing through a link needs --allow-system";
    }
    if (full != path && !below(full, writes->settings->working_folder)) {
        return "outside the working folder, that needs --allow-system";
    }
    // Even a new one may be run at the next log-in.
    char home[PATH_MAX];
    const char *const in_home =
        getenv("HOME") && realpath(getenv("HOME"), home) ? below(full, home) : NULL;
    const bool is_setting =
        in_home && in_home[1] == '.' && strcmp(home, writes->settings->working_folder) == 0;
    return is_setting ? "a hidden file in the home folder needs --allow-system" : NULL;
}

// A preset is saved where it was loaded from; any other file goes by the working folder.
static void choose_path(ScoreWrites *writes, WrittenFile *file)
{
    Arena arena = {0};
    PathSearch search = {0};
    const char *const name = path_with_slashes(&arena, file->name);
    const char *const folder = name[0] == '/' ? "" : writes->score_folder;
    const char *path =
        path_search(&search, &arena, folder, arena_format(&arena, "%s%s", folder, name));
    const bool was_loaded = path && spared_role(writes->spared, path) == ROLE_DATA;
    if (!was_loaded || find_breach(writes, &arena, path)) {
        const char *const base = path_base_name(name);
        const char *const found =
            base > name + 1 ? path_search(&search, &arena, "",
                                          arena_copy_text(&arena, name, (size_t)(base - 1 - name)))
                            : NULL;
        const char *const loaded = path;
        path = found ? arena_format(&arena, "%s/%s", found, base) : file->name;
        if (was_loaded && !file_is_same(path, loaded)) {
            const Source source = {.path = file->place};
            diagnostics_warning(writes->diagnostics, (Place){.source = &source},
                                "%s is saved in the working folder, but the next run will load %s; "
                                "run from the score's folder",
                                file->name, loaded);
        }
    }
    file->path = arena_format(&writes->arena, "%s%s", strcmp(path, "-") == 0 ? "./" : "", path);
    arena_free(&arena);
}

static WrittenFile *find_file(ScoreWrites *writes, const CollaRecord *request)
{
    const char *const name = request->atoms[0].text;
    for (size_t i = writes->file_count; i-- > 0;) {
        if (strcmp(writes->files[i].name, name) == 0) {
            return &writes->files[i];
        }
    }
    WrittenFile file = {.name = arena_format(&writes->arena, "%s", name),
                        .place = arena_format(&writes->arena, "%s", request->place)};
    choose_path(writes, &file);
    ARENA_APPEND(&writes->arena, writes->files, writes->file_count, file);
    return &writes->files[writes->file_count - 1];
}

typedef struct Relay {
    const ScoreWrites *writes;
    WrittenFile *file;
} Relay;

// What would end a command is only a warning here, at the score's own line.
static void relay_error(void *context, const char *text)
{
    static const char error[] = ": error: ";
    static const char lead[] = "cannot write: ";
    const Relay *const relay = context;
    const Diagnostics *const diagnostics = relay->writes->diagnostics;
    const char *cause = strstr(text, error);
    if (!cause) {
        diagnostics->show(diagnostics->context, text);
        return;
    }
    cause += strlen(error);
    cause += strncmp(cause, lead, strlen(lead)) == 0 ? strlen(lead) : 0;
    char line[512];
    snprintf(line, sizeof line, "%.*s", (int)strcspn(cause, "\n"), cause);
    warn(relay->writes, relay->file, line);
}

static bool append(const ScoreWrites *writes, WrittenFile *file, const char *text)
{
    const int links = writes->settings->allow_system ? 0 : O_NOFOLLOW;
    const int descriptor =
        open(file->path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NONBLOCK | links, 0666);
    const size_t length = strlen(text);
    if (descriptor >= 0) {
        errno = ENOSPC; // a short write sets none
    }
    const bool written = descriptor >= 0 && write(descriptor, text, length) == (ssize_t)length;
    if (!written) {
        warn(writes, file, strerror(errno));
    }
    if (descriptor >= 0) {
        close(descriptor);
    }
    return written;
}

static bool holds(const char *path, const char *text)
{
    struct stat status;
    return stat(path, &status) == 0 && (size_t)status.st_size == strlen(text) &&
           checksum_of_file(path, -1) == hash_add(HASH_START, text, strlen(text));
}

static OutputRequest request_for(const ScoreWrites *writes, const WrittenFile *file,
                                 const char *text, Arena *arena)
{
    const char *const full = full_path(arena, file->path);
    const char *const inside = below(full, writes->settings->working_folder);
    const NewContent content = {.kind = OUTPUT_SCORE_TEXT,
                                .text = text,
                                .was_loaded = spared_role(writes->spared, file->path) == ROLE_DATA,
                                .is_hidden = strstr(inside ? inside : full, "/.") != NULL};
    return (OutputRequest){file->path, content, writes->spared, writes->force};
}

// The first text that the file gets, since the run began or the score opened it. A file becomes the
// score's own only by being replaced: neither repeating what it holds nor adding to it does that.
static WriteState begin(ScoreWrites *writes, WrittenFile *file, const char *text, Arena *arena)
{
    const char *const breach = find_breach(writes, arena, file->path);
    if (breach) {
        warn(writes, file, breach);
        return STATE_REFUSED;
    }
    if (output_is_stream(file->path)) {
        return append(writes, file, text) ? STATE_GROWING : STATE_REFUSED;
    }
    const bool replaces = file->state == STATE_TO_REPLACE;
    const bool is_own = !file_stamp(file->path) || file->stamp == file_stamp(file->path) ||
                        checksum_is_remembered(file->path);
    if (replaces && !is_own && holds(file->path, text)) {
        return STATE_UNSEEN;
    }
    OutputRequest request = request_for(writes, file, text, arena);
    request.force |= is_own;
    Diagnostics relayed = {.show = relay_error, .context = &(Relay){writes, file}};
    if (!output_allow(&request, &relayed)) {
        return STATE_REFUSED;
    }
    spared_note_saving(writes->spared, file->path);
    if (replaces ? !output_write_text(&request, &relayed) : !append(writes, file, text)) {
        return STATE_REFUSED;
    }
    if (!file->stamp && (replaces || is_own)) {
        checksum_remember(file->path, false);
    }
    file->stamp = replaces || is_own ? file_stamp(file->path) : 0;
    return STATE_GROWING;
}

// A reload may have made an include of it, or somebody may have saved another file in its place.
static bool has_changed_hands(const ScoreWrites *writes, WrittenFile *file)
{
    const size_t used_count = atomic_load(&writes->spared->used.count);
    const bool is_used =
        used_count != file->used_count && spared_role(writes->spared, file->path) == ROLE_USED;
    file->used_count = used_count;
    return is_used || file->stamp != file_stamp(file->path);
}

static void write_text(ScoreWrites *writes, WrittenFile *file, const char *text)
{
    Arena arena = {0};
    text = text_repair(&arena, text);
    if (file->state == STATE_GROWING && file->stamp && has_changed_hands(writes, file)) {
        file->state = STATE_UNSEEN;
        file->stamp = 0;
    }
    if (file->state == STATE_GROWING) {
        append(writes, file, text);
        file->stamp = file->stamp ? file_stamp(file->path) : 0;
    } else if (file->state != STATE_REFUSED) {
        file->state = begin(writes, file, text, &arena);
    }
    arena_free(&arena);
}

void score_writes_serve(ScoreWrites *writes, const CollaRecord *request)
{
    WrittenFile *const file = find_file(writes, request);
    if (request->request == COLLA_REQUEST_FILE_CREATE) {
        file->state = STATE_TO_REPLACE;
    } else if (request->request == COLLA_REQUEST_FILE_APPEND) {
        write_text(writes, file, request->atoms[1].text);
    } else if (file->state == STATE_TO_REPLACE) {
        write_text(writes, file, "");
    }
}

void score_writes_settle(ScoreWrites *writes)
{
    for (size_t i = 0; i < writes->file_count; ++i) {
        if (writes->files[i].state == STATE_TO_REPLACE) {
            write_text(writes, &writes->files[i], "");
        }
    }
}

void score_writes_end(ScoreWrites *writes)
{
    score_writes_settle(writes);
    for (size_t i = 0; i < writes->file_count; ++i) {
        const WrittenFile *const file = &writes->files[i];
        if (file->stamp && file->stamp == file_stamp(file->path)) {
            checksum_remember(file->path, true);
        }
    }
    arena_free(&writes->arena);
    *writes = (ScoreWrites){0};
}
