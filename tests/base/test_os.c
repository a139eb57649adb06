#include "base/os/clock.h"
#include "base/os/file.h"
#include "base/os/process.h"
#include "base/os/thread.h"
#include "tests/support/check.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static void *wait_for(void *semaphore)
{
    return os_semaphore_wait(semaphore, INFINITY) ? semaphore : NULL;
}

static void a_thread_is_waited_for_only_as_long_as_was_asked(void)
{
    OsSemaphore *const gate = os_semaphore_new();
    OsThread *const thread = os_thread_start(wait_for, gate);
    const double begin_s = os_now_s();
    CHECK(thread && !os_thread_wait(thread, 0) && !os_thread_wait(thread, 0.02));
    CHECK(os_now_s() - begin_s > 0.015);
    os_semaphore_post(gate);
    CHECK(os_thread_wait(thread, 60) && os_thread_wait(thread, 0));
    CHECK(os_thread_join(thread) == gate);
    os_semaphore_free(gate);
}

static bool is_readable(int descriptor)
{
    return poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, 0) == 1;
}

static void a_wakeup_never_blocks_and_clears_at_once(void)
{
    OsWakeup wakeup;
    CHECK(os_wakeup_open(&wakeup) && !is_readable(wakeup.descriptor));
    for (uint32_t i = 0; i < 70000; ++i) {
        os_wakeup_signal(&wakeup);
    }
    CHECK(is_readable(wakeup.descriptor));
    os_wakeup_clear(&wakeup);
    CHECK(!is_readable(wakeup.descriptor));
    os_wakeup_close(&wakeup);
}

static void a_program_gets_its_streams_and_folder_and_nothing_else(void)
{
    setenv("COLLA_TEST_SECRET", "leaked", 1);
    int ends[2];
    CHECK(os_pipe(ends));
    const char *const arguments[] = {"sh", "-c", "read x; echo $x $PWD $COLLA_TEST_SECRET; exit 3",
                                     NULL};
    const OsCommand command = {.program = "/bin/sh",
                               .arguments = arguments,
                               .input = os_temporary_file("cue\n", 4),
                               .output = ends[1],
                               .errors = OS_NOWHERE,
                               .folder = "/usr",
                               .without_environment = true};
    pid_t child = 0;
    CHECK(os_spawn(&command, &child) == 0);
    const int status = os_wait(child);
    CHECK(WIFEXITED(status) && WEXITSTATUS(status) == 3);
    char said[64] = "";
    CHECK(read(ends[0], said, sizeof said - 1) > 0);
    CHECK_TEXT(said, "cue /usr\n");
}

static void a_temporary_file_has_a_path_while_it_is_open(void)
{
    char path[64];
    snprintf(path, sizeof path, OS_DESCRIPTOR_PATH "%d", os_temporary_file("BPM 60", 6));
    char text[16] = "";
    CHECK(read(open(path, O_RDONLY), text, sizeof text - 1) == 6);
    CHECK_TEXT(text, "BPM 60");
}

static void the_program_finds_itself(void)
{
    static const char *const own[] = {"data of this program"};
    char program[PATH_MAX];
    char code[PATH_MAX];
    CHECK(os_program_path(program) && os_code_path(own, code));
    CHECK_CONTAINS(program, "/base_test_os");
    CHECK_TEXT(code, program);
}

static void a_held_signal_is_taken_once(void)
{
    os_hold_signals();
    CHECK(!os_take_signal());
    raise(SIGTERM);
    CHECK(os_take_signal() && !os_take_signal());
}

int main(void)
{
    RUN(a_thread_is_waited_for_only_as_long_as_was_asked);
    RUN(a_wakeup_never_blocks_and_clears_at_once);
    RUN(a_program_gets_its_streams_and_folder_and_nothing_else);
    RUN(a_temporary_file_has_a_path_while_it_is_open);
    RUN(the_program_finds_itself);
    RUN(a_held_signal_is_taken_once);
}
