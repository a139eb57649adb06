#include "runtime/realtime/seeker.h"

#include <math.h>

// Of the backlog: about a hundred messages in a cycle of 64 frames.
enum { ALLOWANCE_BYTES_A_FRAME = 64, MAX_ALLOWED_FRAMES = 65536 };

// Who may touch the spare and the backlog's records: the thread while it is PREPARING.
typedef enum SeekState { IDLE, PREPARING, PREPARED } SeekState;

struct Seeker {
    Processor *processor;
    _Atomic SeekState state;
    atomic_bool stopping;
    OsSemaphore *wake;
    OsThread *thread;
};

static void *run_thread(void *context)
{
    Seeker *const seeker = context;
    while (os_semaphore_wait(seeker->wake, INFINITY) && !atomic_load(&seeker->stopping)) {
        processor_prepare_seek(seeker->processor);
        atomic_store(&seeker->state, PREPARED);
    }
    return NULL;
}

Seeker *seeker_start(Arena *arena, Processor *processor, Diagnostics *diagnostics)
{
    Seeker *const seeker = ARENA_NEW(arena, Seeker, 1);
    seeker->processor = processor;
    seeker->wake = os_semaphore_new();
    seeker->thread = seeker->wake ? os_thread_start(run_thread, seeker) : NULL;
    if (!seeker->thread) {
        os_semaphore_free(seeker->wake);
        diagnostics_error(diagnostics, (Place){0}, "cannot start a thread");
        return NULL;
    }
    processor_apply(processor, &(Input){.kind = INPUT_SEEK});
    return seeker;
}

void seeker_begin_cycle(Seeker *seeker, uint32_t frames)
{
    Processor *const processor = seeker->processor;
    const SeekState state = atomic_load(&seeker->state);
    const bool inputs_wait =
        processor->backlog.input_count && !engine_is_seeking(processor->engine);
    if (state == PREPARED || inputs_wait) {
        const uint32_t allowed = frames < MAX_ALLOWED_FRAMES ? frames : MAX_ALLOWED_FRAMES;
        processor_apply(processor,
                        &(Input){.kind = INPUT_SEEK, .number = allowed * ALLOWANCE_BYTES_A_FRAME});
        atomic_store(&seeker->state, processor->seek_is_prepared ? PREPARED : IDLE);
    }
}

void seeker_end_cycle(Seeker *seeker)
{
    if (atomic_load(&seeker->state) == IDLE && processor_can_prepare_seek(seeker->processor)) {
        atomic_store(&seeker->state, PREPARING);
        os_semaphore_post(seeker->wake);
    }
}

void seeker_stop(Seeker *seeker)
{
    if (seeker) {
        atomic_store(&seeker->stopping, true);
        os_semaphore_post(seeker->wake);
        os_thread_join(seeker->thread);
        os_semaphore_free(seeker->wake);
    }
}
