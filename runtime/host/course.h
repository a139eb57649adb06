// The course of a run that ends by itself: it gives the stage a take's inputs at their samples,
// and ends the run once the take or the score is over and the actions and the sound have died away.
// Thread: the audio thread, but for course_init.
#ifndef COLLA_RUNTIME_HOST_COURSE_H
#define COLLA_RUNTIME_HOST_COURSE_H

#include "runtime/host/stage.h"

typedef struct Course {
    const Input *inputs;
    size_t input_count;
    size_t next_input;
    bool has_take;
    bool fixed_length;
    bool source_ended;
    bool cut_short; // actions or sound were still going on at the end
    // Where the take ends, which the host sets when it knows; or where the score does.
    int64_t source_end;
    int64_t last_busy_sample;
} Course;

// Main thread. `inputs` are in time order. A stage whose end is already set keeps it.
void course_init(Course *course, const Stage *stage, bool has_take, const Input *inputs,
                 size_t input_count);

// As stage_process.
void course_process(Course *course, Stage *stage, const float *const *inputs, float *const *outputs,
                    uint32_t offset, uint32_t frames);

// How long the score takes at its written tempo.
double course_written_length_s(const Colla *engine);

// The longest that a run can go on after a source of this length.
double course_longest_s(double source_s);

#endif
