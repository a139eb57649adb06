#include "runtime/host/live/cycle.h"

#include "base/os/clock.h"
#include "runtime/host/live/adaptive.h"

static void process(const Cycle *cycle, const Block *block, double begin_s)
{
    Processor *const processor = cycle->processor;
    for (uint32_t done = 0; done < block->frames;) {
        const Block part =
            block_part(block, done, adaptive_steer(processor, begin_s, done, block->frames));
        if (cycle->feed) {
            take_feed_process(cycle->feed, processor, &part);
        } else {
            processor_process(processor, &part);
        }
        done += part.frames;
    }
    adaptive_steer(processor, begin_s, block->frames, block->frames);
}

void cycle_run(void *context, const float *const *inputs, float *const *outputs, uint32_t frames,
               bool dropout)
{
    const Cycle *const cycle = context;
    Processor *const processor = cycle->processor;
    const double begin_s = os_now_s();
    if (cycle->reloader) {
        reloader_cycle(cycle->reloader);
    }
    seeker_begin_cycle(cycle->seeker, frames);
    input_queue_note_time(cycle->inputs, processor->clock, begin_s, dropout);
    input_queue_collect(cycle->inputs, processor);
    const Block block = {.inputs = inputs,
                         .input_count = cycle->input_count,
                         .outputs = outputs,
                         .output_count = cycle->output_count,
                         .frames = frames};
    process(cycle, &block, begin_s);
    seeker_end_cycle(cycle->seeker);
    processor_announce(processor);
    if (cycle->monitor) {
        monitor_state_cycle(cycle->monitor, processor);
    }
    if (cycle->resume) {
        resume_cycle(cycle->resume, processor);
    }
    meter_cycle(cycle->meter, processor, frames, os_now_s() - begin_s, dropout);
}
