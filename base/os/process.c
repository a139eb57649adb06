#include "base/os/process.h"

#include "base/os/system.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static void redirect(posix_spawn_file_actions_t *actions, int descriptor, int stream)
{
    if (descriptor == OS_NOWHERE) {
        posix_spawn_file_actions_addopen(actions, stream, "/dev/null", O_RDWR, 0);
    } else if (descriptor != stream) {
        posix_spawn_file_actions_adddup2(actions, descriptor, stream);
    }
}

int os_spawn(const OsCommand *command, pid_t *process)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    redirect(&actions, command->input, STDIN_FILENO);
    redirect(&actions, command->output, STDOUT_FILENO);
    redirect(&actions, command->errors, STDERR_FILENO);
    if (command->folder) {
        posix_spawn_file_actions_addchdir_np(&actions, command->folder);
    }
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    char *const empty[] = {NULL};
    const int error = posix_spawn(process, command->program, &actions, &attributes,
                                  (char *const *)command->arguments,
                                  command->without_environment ? empty : system_environment());
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

int os_wait(pid_t process)
{
    int status = 0;
    while (waitpid(process, &status, 0) < 0 && errno == EINTR) {
    }
    return status;
}

static const int ENDING_SIGNALS[] = {SIGINT, SIGTERM, SIGHUP};
enum { ENDING_SIGNAL_COUNT = sizeof ENDING_SIGNALS / sizeof *ENDING_SIGNALS };

static sigset_t ending_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    for (size_t i = 0; i < ENDING_SIGNAL_COUNT; ++i) {
        sigaddset(&signals, ENDING_SIGNALS[i]);
    }
    // That is how nohup asks, and a signal that is blocked would be kept for us all the same.
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler == SIG_IGN) {
        sigdelset(&signals, SIGHUP);
    }
    return signals;
}

void os_hold_signals(void)
{
    sigset_t signals = ending_signals();
    // A closed pipe or a file-size limit then comes as an error from write, and can be reported.
    sigaddset(&signals, SIGPIPE);
    sigaddset(&signals, SIGXFSZ);
    // Nor does writing to the terminal stop a job in the background.
    sigaddset(&signals, SIGTTOU);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
}

bool os_take_signal(void)
{
    sigset_t pending;
    sigpending(&pending);
    for (size_t i = 0; i < ENDING_SIGNAL_COUNT; ++i) {
        if (sigismember(&pending, ENDING_SIGNALS[i])) {
            const sigset_t signals = ending_signals();
            int taken = 0;
            return sigwait(&signals, &taken) == 0;
        }
    }
    return false;
}

void os_confine(uint64_t processor_s, uint64_t memory_bytes)
{
    system_forbid_network();
    setrlimit(RLIMIT_CPU, &(struct rlimit){processor_s, processor_s + 1});
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    setrlimit(RLIMIT_AS, &(struct rlimit){memory_bytes, memory_bytes});
}
