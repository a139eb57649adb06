// Fails if the audio path allocates, locks or makes any system call. Each score of the project runs
// in a child process in which all three end the child.
#include "runtime/host/stage.h"
#include "tests/support/check.h"

#include <dlfcn.h>
#include <glob.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { BLOCK_FRAMES = 100, RATE_HZ = 44100 };
enum { OBEYED = 0, DID_NOT_LOAD = 10, ALLOCATED, LOCKED, CALLED_SYSTEM };

static _Thread_local bool on_audio_thread;

static void forbid(int offence)
{
    if (on_audio_thread) {
        syscall(SYS_exit_group, offence);
    }
}

// NOLINTBEGIN(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)
#define VISIBLE __attribute__((visibility("default")))
#if defined(__SANITIZE_ADDRESS__)
// The sanitizer owns the allocator, and makes system calls of its own.
enum { SEES_SYSTEM_CALLS = 0 };
VISIBLE void __sanitizer_malloc_hook(void *memory, size_t size)
{
    (void)memory, (void)size;
    forbid(ALLOCATED);
}
#else
enum { SEES_SYSTEM_CALLS = 1 };
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *memory);

VISIBLE void *malloc(size_t size)
{
    return forbid(ALLOCATED), __libc_malloc(size);
}

VISIBLE void *calloc(size_t count, size_t size)
{
    return forbid(ALLOCATED), __libc_calloc(count, size);
}

VISIBLE void *realloc(void *memory, size_t size)
{
    return forbid(ALLOCATED), __libc_realloc(memory, size);
}

VISIBLE void *memalign(size_t alignment, size_t size)
{
    return forbid(ALLOCATED), __libc_memalign(alignment, size);
}

VISIBLE void *aligned_alloc(size_t alignment, size_t size)
{
    return memalign(alignment, size);
}

VISIBLE int posix_memalign(void **memory, size_t alignment, size_t size)
{
    *memory = memalign(alignment, size);
    return *memory == NULL;
}

VISIBLE void free(void *memory)
{
    if (memory) {
        forbid(ALLOCATED);
    }
    __libc_free(memory);
}
#endif

VISIBLE int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    static int (*real)(pthread_mutex_t *);
    forbid(LOCKED);
    if (!real) {
        *(void **)&real = dlsym(RTLD_NEXT, "pthread_mutex_lock");
    }
    return real(mutex);
}
// NOLINTEND(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)

static void become_audio_thread(void)
{
    struct sock_filter only_exit[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)};
    const struct sock_fprog program = {sizeof only_exit / sizeof *only_exit, only_exit};
    CHECK(!SEES_SYSTEM_CALLS ||
          (prctl(PR_SET_DUMPABLE, 0) == 0 && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0));
    on_audio_thread = true;
}

static int run_in_child(void (*work)(const char *argument), const char *argument)
{
    fflush(NULL);
    const pid_t child = fork();
    if (child == 0) {
        work(argument);
        syscall(SYS_exit_group, OBEYED);
    }
    int status = 0;
    CHECK(waitpid(child, &status, 0) == child);
    CHECK(WIFEXITED(status) || WTERMSIG(status) == SIGSYS);
    return WIFEXITED(status) ? WEXITSTATUS(status) : CALLED_SYSTEM;
}

static void misbehave(const char *how)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    become_audio_thread();
    if (strcmp(how, "allocate") == 0) {
        void *volatile memory = malloc(1);
        free(memory);
    } else if (strcmp(how, "lock") == 0) {
        pthread_mutex_lock(&mutex);
    } else {
        CHECK(write(STDOUT_FILENO, "", 0) == 0);
    }
}

static void the_trap_catches_each_offence(void)
{
    CHECK(run_in_child(misbehave, "allocate") == ALLOCATED);
    CHECK(run_in_child(misbehave, "lock") == LOCKED);
    CHECK(run_in_child(misbehave, "write") == (SEES_SYSTEM_CALLS ? CALLED_SYSTEM : OBEYED));
}

static void ignore_text(void *context, const char *text)
{
    (void)context, (void)text;
}

static void ignore_parcel(void *context, const Parcel *parcel)
{
    (void)context, (void)parcel;
}

// Plays the first pitch of each event in turn, as sound and as MIDI.
static void play_for(Stage *stage, double length_s, float *input, float *const *outputs)
{
    const Colla *const engine = stage->edition->engine;
    for (int64_t block = 0; (double)block * BLOCK_FRAMES < length_s * RATE_HZ; ++block) {
        const WrittenEvent *const event =
            engine->event_count ? &engine->events[block / 100 % engine->event_count] : NULL;
        const float key = event && event->item_count && event->items[0].pitch_count
                              ? event->items[0].pitches[0].midicents / 100
                              : 60;
        if (block % 100 == 0) {
            const Input note = input_from_midi(0, 0x90, (uint8_t)key, 80);
            stage_apply(stage, &note);
        }
        const double turns = 440 * exp2((key - 69) / 12.0) / RATE_HZ;
        for (int64_t i = 0; i < BLOCK_FRAMES; ++i) {
            input[i] = (float)(0.3 * fmod(turns * (double)(stage->clock + i), 1) - 0.15);
        }
        stage_process(stage, (const float *const[]){input}, outputs, 0, BLOCK_FRAMES);
    }
}

static void perform(const char *path, CollaFollow follow, double length_s)
{
    const Settings settings = {.rate_hz = RATE_HZ,
                               .follow = follow,
                               .input_count = 1,
                               .output_count = 2,
                               .restarts = true,
                               .limit_output = true,
                               .working_folder = "/nowhere"};
    Diagnostics diagnostics = {.show = ignore_text};
    Edition *const edition = edition_new(path, 0);
    if (!edition_load(edition, &settings, false, true, &diagnostics)) {
        _exit(DID_NOT_LOAD);
    }
    Arena arena = {0};
    Stage stage;
    stage_init(&stage, &arena, &settings, edition);
    CHECK(courier_start(&stage.tape, &arena, 1 << 20, true, ignore_parcel, NULL));
    float sound[3][BLOCK_FRAMES];
    float *const outputs[] = {sound[1], sound[2]};
    const CollaAtom one = {COLLA_INTEGER, .integer = 1};
    const char *const commands[] = {"start", "nextevent", "startfrombeat", "stop", "play"};

    become_audio_thread();
    for (size_t i = 0; i < sizeof commands / sizeof *commands; ++i) {
        stage_command(&stage, commands[i], &one, strstr(commands[i], "beat") != NULL);
        stage_apply(
            &stage,
            &(Input){
                .kind = INPUT_OSC, .number = 9000, .name = "/x", .atoms = &one, .atom_count = 1});
        play_for(&stage, i == 0 || i == 4 ? length_s : 0.1, sound[0], outputs);
    }
}

static void perform_piece(const char *path)
{
    perform(path, COLLA_FOLLOW_SOUND, 12);
}

static void perform_language_test(const char *path)
{
    perform(path, COLLA_FOLLOW_MIDI, 3);
}

static size_t run_all(const char *pattern, void (*work)(const char *path), bool must_load)
{
    glob_t found;
    CHECK(glob(pattern, 0, NULL, &found) == 0);
    size_t count = 0;
    for (size_t i = 0; i < found.gl_pathc; ++i) {
        const int outcome = run_in_child(work, found.gl_pathv[i]);
        if (outcome != OBEYED && (must_load || outcome != DID_NOT_LOAD)) {
            check_fail(found.gl_pathv[i], 1, "%s",
                       outcome == ALLOCATED       ? "it allocates"
                       : outcome == LOCKED        ? "it locks"
                       : outcome == CALLED_SYSTEM ? "it makes a system call"
                                                  : "it did not run");
        }
        count += outcome == OBEYED;
    }
    globfree(&found);
    return count;
}

static void no_score_allocates_locks_or_calls_the_system(void)
{
    CHECK(run_all("scores/*/*.asco", perform_piece, true) > 0);
    CHECK(run_all("tests/scores/*/*.asco", perform_language_test, false) > 10);
}

int main(void)
{
    RUN(the_trap_catches_each_offence);
    RUN(no_score_allocates_locks_or_calls_the_system);
}
