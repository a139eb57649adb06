#include "runtime/files/effects.h"

#include "base/os/process.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void warn(const Effects *effects, const CollaRecord *request, const char *verb,
                 const char *cause)
{
    const Source source = {.path = request->place};
    diagnostics_warning(effects->diagnostics, (Place){.source = &source}, "cannot %s %s: %s", verb,
                        request->atoms[0].text, cause);
}

// The processor has judged the path by its spelling; a link could still lead outside.
static bool folder_is_inside(const char *path, const char *working_folder)
{
    const char *const slash = strrchr(path, '/');
    char folder[PATH_MAX];
    char real[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s.", slash ? (int)(slash + 1 - path) : 0, path);
    if (!realpath(folder, real)) {
        return true; // opening the file will say what is wrong
    }
    const size_t length = strlen(working_folder);
    return length == 1 || (strncmp(real, working_folder, length) == 0 &&
                           (real[length] == '/' || real[length] == '\0'));
}

static void write_file(const Effects *effects, const CollaRecord *request, int mode,
                       const char *text)
{
    const char *const path = request->atoms[0].text;
    const bool confined = !effects->settings->allow_system;
    if (confined && !folder_is_inside(path, effects->settings->working_folder)) {
        warn(effects, request, "write", "outside the working folder, that needs --allow-system");
        return;
    }
    if (!spared_allow_output(effects->spared, path, &(Diagnostics){0})) {
        warn(effects, request, "write", "the run itself uses that file");
        return;
    }
    const int descriptor =
        open(path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NONBLOCK | mode | (confined ? O_NOFOLLOW : 0),
             0666);
    const size_t length = strlen(text);
    if (descriptor >= 0) {
        errno = ENOSPC; // a short write sets none
    }
    if (descriptor < 0 || write(descriptor, text, length) != (ssize_t)length) {
        warn(effects, request, "write",
             errno == ELOOP ? "writing through a link needs --allow-system" : strerror(errno));
    }
    if (descriptor >= 0) {
        close(descriptor);
    }
}

static void run_command(const Effects *effects, const CollaRecord *request)
{
    // The outer shell leaves at once when the command is not to be waited for.
    const char *const script = effects->settings->live ? "sh -c \"$0\" &" : "sh -c \"$0\"";
    const char *const arguments[] = {"sh", "-c", script, request->atoms[0].text, NULL};
    // Standard output may be the trace.
    const OsCommand command = {.program = "/bin/sh",
                               .arguments = arguments,
                               .input = OS_NOWHERE,
                               .output = STDERR_FILENO,
                               .errors = STDERR_FILENO};
    pid_t child = 0;
    const int error = os_spawn(&command, &child);
    if (error) {
        warn(effects, request, "run", strerror(error));
    } else {
        os_wait(child);
    }
}

void effects_serve(const Effects *effects, const CollaRecord *request)
{
    if (request->request == COLLA_REQUEST_FILE_CREATE) {
        write_file(effects, request, O_TRUNC, "");
    } else if (request->request == COLLA_REQUEST_FILE_APPEND) {
        write_file(effects, request, O_APPEND, request->atoms[1].text);
    } else if (request->request == COLLA_REQUEST_SYSTEM && effects->settings->allow_system) {
        run_command(effects, request);
    }
}
