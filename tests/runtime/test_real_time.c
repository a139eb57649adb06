// Fails if the live cycle allocates, locks, or makes any system call but to wake a thread. Each
// score of the project runs in a child process in which all three end the child.
#include "base/os/clock.h"
#include "runtime/control/cameras.h"
#include "runtime/host/live/adaptive.h"
#include "runtime/host/live/cycle.h"
#include "tests/support/check.h"

#include <dlfcn.h>
#include <glob.h>
#include <linux/filter.h>
#include <linux/futex.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { BLOCK_FRAMES = 100, RATE_HZ = 44100 };
enum { OBEYED = 0, DID_NOT_LOAD = 10, LEFT_PART_OUT, ALLOCATED, LOCKED, CALLED_SYSTEM };

static _Thread_local bool on_audio_thread;
static int64_t clock_step_ns = 1000;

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

// Reading the clock is a system call only on some machines. This one can also feign an overload.
VISIBLE int clock_gettime(clockid_t clock, struct timespec *time)
{
    static int64_t now_ns = 1000000000;
    if (!on_audio_thread) {
        return (int)syscall(SYS_clock_gettime, clock, time);
    }
    now_ns += clock_step_ns;
    *time = (struct timespec){now_ns / 1000000000, now_ns % 1000000000};
    return 0;
}
// NOLINTEND(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)

static void become_audio_thread(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 3, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_futex, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[1])),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, FUTEX_WAKE_PRIVATE, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)};
    const struct sock_fprog program = {sizeof rules / sizeof *rules, rules};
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
    OsSemaphore *const semaphore = os_semaphore_new();
    become_audio_thread();
    if (strcmp(how, "allocate") == 0) {
        void *volatile memory = malloc(1);
        free(memory);
    } else if (strcmp(how, "lock") == 0) {
        pthread_mutex_lock(&mutex);
    } else if (strcmp(how, "wait") == 0) {
        os_semaphore_wait(semaphore, 0);
    } else {
        CHECK(write(STDOUT_FILENO, "", 0) == 0);
    }
}

static void the_trap_catches_each_offence(void)
{
    CHECK(run_in_child(misbehave, "allocate") == ALLOCATED);
    CHECK(run_in_child(misbehave, "lock") == LOCKED);
    CHECK(run_in_child(misbehave, "wait") == (SEES_SYSTEM_CALLS ? CALLED_SYSTEM : OBEYED));
    CHECK(run_in_child(misbehave, "write") == (SEES_SYSTEM_CALLS ? CALLED_SYSTEM : OBEYED));
}

// A live run with every part that it can have, but for the device.
typedef struct Rig {
    Arena arena;
    Processor processor;
    Cycle cycle;
    InputQueue inputs;
    Meter meter;
    MonitorState monitor;
    Cameras cameras;
    TakeFeed feed;
    OutputQueue threaded_queue, counting_queue;
    uint32_t reload_count, seek_count, switch_count;
    Engine *heir;
    atomic_bool may_reload, has_reloaded;
} Rig;

static void ignore_packet(void *context, const Packet *packet)
{
    (void)context, (void)packet;
}

static void count_inputs(void *context, const Packet *packet)
{
    Rig *const rig = context;
    rig->reload_count += packet->input->kind == INPUT_RELOAD;
    rig->seek_count += packet->input->kind == INPUT_SEEK && packet->input->number;
    rig->switch_count += packet->input->kind == INPUT_QUALITY;
}

static void *reload(void *context)
{
    Rig *const rig = context;
    while (!atomic_load(&rig->may_reload)) {
        os_sleep(0.001);
    }
    CHECK(reloader_hand_over(rig->cycle.reloader, rig->heir));
    atomic_store(&rig->has_reloaded, true);
    return NULL;
}

static void open_queues(Rig *rig)
{
    const OutputQueueOptions everything = {CARRIES_RECORDS | CARRIES_INPUTS | CARRIES_INPUT_SOUND |
                                               CARRIES_OUTPUT_SOUND,
                                           ignore_packet, NULL, 1 << 20, true};
    const OutputQueueOptions counting = {
        .carries = CARRIES_INPUTS, .handler = count_inputs, .context = rig};
    CHECK(output_queue_start(&rig->threaded_queue, &rig->arena, &everything));
    CHECK(output_queue_start(&rig->counting_queue, &rig->arena, &counting));
    processor_add_queue(&rig->processor, &rig->threaded_queue);
    processor_add_queue(&rig->processor, &rig->counting_queue);
    input_queue_init(&rig->inputs, &rig->arena, RATE_HZ);
    processor_add_source(&rig->processor, (InputSource){input_queue_deliver, &rig->inputs});
}

static void open_rig(Rig *rig, const char *path, CollaFollow follow, bool adaptive)
{
    const EngineOptions options = {.rate_hz = RATE_HZ,
                                   .follow = follow,
                                   .restarts = true,
                                   .hindsight = true,
                                   .offline = true,
                                   .switchable = adaptive};
    Diagnostics unshown = {0};
    LoadedScore *const score = loaded_score_new(path, 0, &unshown);
    Engine *const engine = engine_new(score, &options, &unshown);
    if (!engine) {
        _exit(DID_NOT_LOAD);
    }
    rig->heir = engine_new(score, &options, &unshown);
    CHECK(rig->heir && engine_add_spare(engine, &unshown) && engine_add_spare(rig->heir, &unshown));
    adaptive_prepare(engine, true, &unshown);
    Processor *const processor = &rig->processor;
    processor_init(processor, &rig->arena, engine,
                   &(ProcessorOptions){.limits_output = true, .confining_folder = "/nowhere"});
    open_queues(rig);
    processor_allow_heirs(processor, 2);
    CHECK(
        cameras_open(&rig->cameras, &rig->arena, engine, &(CameraOptions){.live = true}, &unshown));
    processor_add_source(processor, (InputSource){cameras_deliver, &rig->cameras});
    meter_init(&rig->meter, &rig->arena);
    monitor_state_open(&rig->monitor, &rig->arena, score, RATE_HZ);
    rig->cycle = (Cycle){.processor = processor,
                         .input_count = 1,
                         .output_count = 2,
                         .inputs = &rig->inputs,
                         .meter = &rig->meter,
                         .reloader = reloader_new(&rig->arena, processor),
                         .seeker = seeker_start(&rig->arena, processor, &unshown),
                         .monitor = &rig->monitor,
                         .resume = resume_new(&rig->arena, path, "colla")};
    CHECK(os_thread_start(reload, rig));
}

static void post(Rig *rig, Lane lane, Input input)
{
    CHECK(input_queue_post(&rig->inputs, lane, &input));
}

static float first_key(const LoadedScore *score, int64_t number)
{
    const WrittenEvent *const event =
        score->event_count ? &score->events[number % score->event_count] : NULL;
    const bool has_pitch = event && event->item_count && event->items[0].pitch_count;
    return has_pitch ? event->items[0].pitches[0].midicents / 100 : 60;
}

// Plays the first pitch of each event in turn, as sound and as MIDI.
static void play_for(Rig *rig, double length_s)
{
    float sound[3][BLOCK_FRAMES];
    for (int64_t block = 0; (double)block * BLOCK_FRAMES < length_s * RATE_HZ; ++block) {
        const float key = first_key(engine_score(rig->processor.engine), block / 100);
        if (block % 100 == 0) {
            post(rig, LANE_MIDI, input_from_midi(0, 0x90, (uint8_t)key, 80));
        }
        const double turns = 440 * exp2((key - 69) / 12.0) / RATE_HZ;
        for (int64_t i = 0; i < BLOCK_FRAMES; ++i) {
            sound[0][i] = (float)(0.3 * fmod(turns * (double)(rig->processor.clock + i), 1) - 0.15);
        }
        cycle_run(&rig->cycle, (const float *const[]){sound[0]},
                  (float *const[]){sound[1], sound[2]}, BLOCK_FRAMES, false);
    }
}

// With an OSC message that the input queue must hold for a later sample.
static void command(Rig *rig, const char *name, uint32_t atom_count, double length_s)
{
    const CollaAtom one = {COLLA_INTEGER, .integer = 1};
    post(rig, LANE_HOST, input_from_command(name, &one, atom_count));
    post(rig, LANE_OSC, (Input){INPUT_OSC, rig->processor.clock + 333, 9000, "/x", &one, 1});
    play_for(rig, 0.01);
    for (const uint32_t count = rig->seek_count;
         engine_is_seeking(rig->processor.engine) && rig->seek_count == count;) {
        play_for(rig, 0.01);
    }
    play_for(rig, length_s);
}

static void perform(Rig *rig, double length_s)
{
    become_audio_thread();
    command(rig, "start", 0, length_s);
    atomic_store(&rig->may_reload, true);
    while (!atomic_load(&rig->has_reloaded)) {
        play_for(rig, 0.01);
    }
    command(rig, "nextevent", 0, 0.1);
    command(rig, "startfrombeat", 1, 0.1);
    command(rig, "stop", 0, 0.1);
    command(rig, "play", 0, length_s);
    if (rig->reload_count != 1 || !rig->seek_count) {
        forbid(LEFT_PART_OUT);
    }
}

static void perform_piece(const char *path)
{
    static Rig rig;
    open_rig(&rig, path, COLLA_FOLLOW_SOUND, false);
    perform(&rig, 12);
}

static void perform_language_test(const char *path)
{
    static Rig rig;
    open_rig(&rig, path, COLLA_FOLLOW_MIDI, false);
    perform(&rig, 3);
}

static void perform_overloaded(const char *path)
{
    static Rig rig;
    open_rig(&rig, path, COLLA_FOLLOW_MIDI, true);
    clock_step_ns = 2000000;
    perform(&rig, 1);
    if (!rig.switch_count) {
        forbid(LEFT_PART_OUT);
    }
}

static void rehearse_aloud(const char *path)
{
    static Rig rig;
    open_rig(&rig, path, COLLA_FOLLOW_SOUND, false);
    CHECK(
        take_open(&rig.feed.take, "scores/lanterns/take.ogg", "take", RATE_HZ, &(Diagnostics){0}));
    static PassageRun passage;
    static const Start top = {.command = "start"};
    CHECK(passage_attach(&passage, &rig.processor, &(PassageOptions){.to = "1", .loops = true},
                         &top, &rig.feed.take, &(Diagnostics){0}));
    take_feed_attach(&rig.feed, &rig.processor, &(Settings){.input_count = 1}, &passage, true);
    CHECK(take_feed_fill(&rig.feed));
    rig.cycle.feed = &rig.feed;
    perform(&rig, 3);
    if (passage.turn != 1) {
        forbid(LEFT_PART_OUT);
    }
}

// A language test lists the errors that it expects.
static bool should_load(const char *path)
{
    // The language's own harness has no graph to refuse its patch.
    if (strstr(path, "/patches-their-controls-abort.asco")) {
        return false;
    }
    // That harness cuts off the expectation, whose text here closes the comment.
    if (strstr(path, "/unclosed-comment.asco")) {
        return true;
    }
    Arena arena = {0};
    size_t length = 0;
    const char *problem = NULL;
    const char *const text = files_read(&arena, path, 1 << 20, &length, &problem);
    CHECK(text);
    const char *const expected = strstr(text, "\n; --- diagnostics");
    const bool is_sound = !expected || !strstr(expected, "error:");
    arena_free(&arena);
    return is_sound;
}

static const char *describe(int outcome)
{
    switch (outcome) {
    case OBEYED: return "it loads, and should not";
    case DID_NOT_LOAD: return "it does not load";
    case LEFT_PART_OUT: return "its reload, its seek or its switch of quality never came";
    case ALLOCATED: return "it allocates";
    case LOCKED: return "it locks";
    case CALLED_SYSTEM: return "it makes a system call";
    default: return "it did not run";
    }
}

static void run_all(const char *pattern, void (*work)(const char *path))
{
    glob_t found;
    CHECK(glob(pattern, 0, NULL, &found) == 0);
    uint32_t failure_count = 0;
    for (size_t i = 0; i < found.gl_pathc; ++i) {
        const char *const path = found.gl_pathv[i];
        const int outcome = run_in_child(work, path);
        if (outcome != (should_load(path) ? OBEYED : DID_NOT_LOAD)) {
            printf("%s: %s\n", path, describe(outcome));
            ++failure_count;
        }
    }
    globfree(&found);
    CHECK(failure_count == 0);
}

static void no_score_allocates_locks_or_calls_the_system(void)
{
    run_all("scores/*/*.asco", perform_piece);
    run_all("tests/scores/*/*.asco", perform_language_test);
}

static void the_governor_and_a_take_that_is_played_aloud_keep_the_rule(void)
{
    run_all("tests/runtime/choruses.asco", perform_overloaded);
    run_all("scores/lanterns/lanterns.asco", rehearse_aloud);
}

int main(void)
{
    RUN(the_trap_catches_each_offence);
    RUN(the_governor_and_a_take_that_is_played_aloud_keep_the_rule);
    RUN(no_score_allocates_locks_or_calls_the_system);
}
