// A device with no sound, which keeps time by the system's clock.
#include "base/os/clock.h"
#include "base/os/thread.h"
#include "runtime/device/backend.h"
#include "runtime/engine/block.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>

enum { DEFAULT_BLOCK_FRAMES = 256 };
// Time that is lost beyond this, as when a laptop sleeps, is not made up.
static const double MAX_CATCH_UP_S = 1;
// A real-time thread that never rests is killed.
static const double MIN_REST_S = 1e-4;

typedef struct Dummy {
    Arena arena;
    const StreamRequest *request;
    StreamBlock block;
    OsThread *thread;
    atomic_bool stopping;
} Dummy;

static void do_nothing(void)
{
}

static uint32_t list_none(DeviceInfo *devices, uint32_t room)
{
    (void)devices, (void)room;
    return 0;
}

static double any_rate_hz(const DeviceInfo *device, bool as_input, double wanted_hz)
{
    (void)device, (void)as_input;
    return wanted_hz;
}

static void *keep_time(void *context)
{
    Dummy *const dummy = context;
    const StreamRequest *const request = dummy->request;
    const double period_s = dummy->block.frames / request->rate_hz;
    for (double due_s = os_now_s(); !atomic_load(&dummy->stopping);) {
        request->callback(request->context, &dummy->block);
        due_s += period_s;
        os_sleep(fmax(due_s - os_now_s(), MIN_REST_S));
        dummy->block.dropout = os_now_s() - due_s > MAX_CATCH_UP_S;
        if (dummy->block.dropout) {
            due_s = os_now_s();
        }
    }
    return NULL;
}

// NOLINTNEXTLINE(readability-non-const-parameter)
static void *open_dummy(const StreamRequest *request, char problem[DEVICE_TEXT_BYTES])
{
    (void)problem;
    Arena arena = {0};
    Dummy *const dummy = ARENA_NEW(&arena, Dummy, 1);
    const uint32_t frames = request->block_frames ? request->block_frames : DEFAULT_BLOCK_FRAMES;
    dummy->request = request;
    dummy->block = (StreamBlock){
        .inputs = (const float *const *)channels_new(&arena, request->input_count, frames),
        .outputs = channels_new(&arena, request->output_count, frames),
        .frames = frames};
    arena_touch(&arena);
    dummy->arena = arena;
    return dummy;
}

static bool start_dummy(void *stream, StreamFacts *facts, char problem[DEVICE_TEXT_BYTES])
{
    Dummy *const dummy = stream;
    *facts = (StreamFacts){.inputs = "nothing", .outputs = "nothing"};
    dummy->thread = os_thread_start(keep_time, dummy);
    snprintf(problem, DEVICE_TEXT_BYTES, "cannot start a thread");
    return dummy->thread != NULL;
}

// NOLINTNEXTLINE(readability-non-const-parameter)
static Health check_dummy(void *stream, char problem[DEVICE_TEXT_BYTES])
{
    (void)stream, (void)problem;
    return HEALTH_GOOD;
}

static void close_dummy(void *stream)
{
    Dummy *const dummy = stream;
    atomic_store(&dummy->stopping, true);
    if (dummy->thread) {
        os_thread_join(dummy->thread);
    }
    arena_free(&dummy->arena);
}

const Backend DUMMY_BACKEND = {.begin = do_nothing,
                               .end = do_nothing,
                               .list = list_none,
                               .nearest_rate_hz = any_rate_hz,
                               .open = open_dummy,
                               .start = start_dummy,
                               .check = check_dummy,
                               .close = close_dummy};
