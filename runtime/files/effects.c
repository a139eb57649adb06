#include "runtime/files/effects.h"

#include "base/os/process.h"

#include <string.h>
#include <unistd.h>

static void run_command(const ScoreWrites *writes, const CollaRecord *request)
{
    // The outer shell leaves at once when the command is not to be waited for.
    const char *const script = writes->settings->live ? "sh -c \"$0\" &" : "sh -c \"$0\"";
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
        const Source source = {.path = request->place};
        diagnostics_warning(writes->diagnostics, (Place){.source = &source}, "cannot run %s: %s",
                            request->atoms[0].text, strerror(error));
    } else {
        os_wait(child);
    }
}

void effects_serve(ScoreWrites *writes, const CollaRecord *request)
{
    const CollaRequest kind = request->request;
    if (kind == COLLA_REQUEST_FILE_CREATE || kind == COLLA_REQUEST_FILE_APPEND ||
        kind == COLLA_REQUEST_FILE_CLOSE) {
        score_writes_serve(writes, request);
    } else if (kind == COLLA_REQUEST_SYSTEM && writes->settings->allow_system) {
        score_writes_settle(writes);
        run_command(writes, request);
    }
}
