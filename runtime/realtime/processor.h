// What every host runs on the audio thread: it gives the engine its inputs and sound, guards the
// output, and sends all that happens to the output queues. Like the engine, it depends on nothing
// but its inputs, so a replay passes through it to the same bits.
// Thread: the audio thread, but where the main thread is named.
#ifndef COLLA_RUNTIME_REALTIME_PROCESSOR_H
#define COLLA_RUNTIME_REALTIME_PROCESSOR_H

#include "runtime/engine/engine.h"
#include "runtime/realtime/backlog.h"
#include "runtime/realtime/limiter.h"
#include "runtime/realtime/output_queue.h"

// The processor also cuts its blocks at multiples of this. A recording has a checksum for each.
enum { PROCESSOR_SPAN_FRAMES = 1024 };

typedef struct Processor Processor;

// Something with inputs for particular samples. `deliver` applies those that are due, and returns
// the later sample at which it must be called again; it may be called sooner.
typedef struct InputSource {
    int64_t (*deliver)(void *context, Processor *processor);
    void *context;
} InputSource;

typedef struct ProcessorOptions {
    bool limits_output;
    bool obeys_quit; // the request fades the output out, and ends the run
    // Unless NULL, requests that reach beyond this folder become warnings.
    const char *confining_folder;
} ProcessorOptions;

struct Processor {
    ProcessorOptions options;
    Arena *arena;
    double rate_hz;
    Engine *engine;
    int64_t engine_start; // the processor's clock when the engine's was 0
    Engine *outgoing;     // fading out, since an heir took over at `fade_start`
    Engine *retired;      // by a reload, for the host to take and free
    int64_t fade_start;
    int64_t fade_frames;
    float **outgoing_sound;
    uint32_t outgoing_count;
    bool defers_seeks;
    bool seek_is_prepared; // the preparing thread sets it
    bool has_dropped_input;
    Backlog backlog;

    InputSource *sources;
    uint32_t source_count;
    OutputQueue **queues;
    uint32_t queue_count;

    int64_t clock;
    int64_t end_sample;  // INT64_MAX until it is known
    int64_t quit_sample; // where the last fade starts; INT64_MAX until then
    int64_t last_sound_sample;
    float peak;        // of the whole output, before the limiter
    float recent_peak; // the same, since the host last cleared it
    Limiter limiter;
};

// Main thread. The processor owns the engine, and those that follow it.
void processor_init(Processor *processor, Arena *arena, Engine *engine,
                    const ProcessorOptions *options);
// Main thread. Accepts a zeroed Processor.
void processor_close(Processor *processor);

// Main thread, before the audio thread starts. Each is served in the order of adding.
void processor_add_source(Processor *processor, InputSource source);
void processor_add_queue(Processor *processor, OutputQueue *queue);
// The same: makes room for heirs, whose cross-fade covers this many outputs.
void processor_allow_heirs(Processor *processor, uint32_t output_count);

// The input takes effect at the present sample, whatever its own says. During a seek, most
// inputs wait for its end. Returns as engine_apply.
bool processor_apply(Processor *processor, const Input *input);

// `heir`, which `reload` has fast-forwarded, takes over. Only while there is no retired engine,
// and the processor is settled.
void processor_reload(Processor *processor, Engine *heir, const Input *reload);

// It has not ended, and no seek or cross-fade is under way.
bool processor_is_settled(const Processor *processor);

// Whether a seek has frozen the engine, and its spare is free.
bool processor_can_prepare_seek(const Processor *processor);
// Then, on any thread. Until it returns, the audio thread applies no INPUT_SEEK. Without this call,
// as in a replay, the next such input does the work itself.
void processor_prepare_seek(Processor *processor);

// The output is silent from end_sample on. It may share memory with the input only if no queue
// carries the input's sound.
void processor_process(Processor *processor, const Block *block);

// Tells the queues' threads that a cycle has ended.
void processor_announce(Processor *processor);

static inline bool processor_has_ended(const Processor *processor)
{
    return processor->clock >= processor->end_sample;
}

#endif
