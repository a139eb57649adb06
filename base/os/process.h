// This process and those that it starts. Thread: any but the audio thread.
#ifndef COLLA_BASE_OS_PROCESS_H
#define COLLA_BASE_OS_PROCESS_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

enum { OS_NOWHERE = -1 };

typedef struct OsCommand {
    const char *program;          // its path
    const char *const *arguments; // from its name up to a NULL
    // The descriptors that become its three standard streams, or OS_NOWHERE.
    int input, output, errors;
    const char *folder; // to run in; NULL for ours
    bool without_environment;
} OsCommand;

// Returns 0 or an errno. The program starts with no signal blocked.
int os_spawn(const OsCommand *command, pid_t *process);
// Its status, for the macros of <sys/wait.h>; 0 if an embedding program has taken it already.
int os_wait(pid_t process);

// The real path of the running program, and of the program or library that holds `address`.
bool os_program_path(char path[PATH_MAX]);
bool os_code_path(const void *address, char path[PATH_MAX]);

// Blocks the signals that ask a run to end, in this thread and those that it starts later.
void os_hold_signals(void);
// Whether one of them has come since the last call.
bool os_take_signal(void);

// For a helper program that handles someone else's text: from now on it has no network, leaves no
// core file, and is stopped after so much processor time. macOS does not enforce the memory limit.
void os_confine(uint64_t processor_s, uint64_t memory_bytes);

#endif
