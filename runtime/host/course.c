#include "runtime/host/course.h"

#include "base/clock.h"

// How long actions may go on after the last event; longer if the score is all actions.
static const double ACTION_TAIL_S = 60;
static const double EVENTLESS_TAIL_S = 600;
// How long sound may go on after the last action, and how much silence ends it.
static const double SOUND_TAIL_S = 10;
static const double SILENCE_S = 1;

double course_written_length_s(const Colla *engine)
{
    double length_s = 0;
    for (uint32_t i = 0; i < engine->event_count; ++i) {
        length_s += engine->events[i].duration_beats * 60 / engine->events[i].bpm;
    }
    return length_s;
}

double course_longest_s(double source_s)
{
    return source_s + EVENTLESS_TAIL_S + SOUND_TAIL_S + SILENCE_S;
}

void course_init(Course *course, const Stage *stage, bool has_take, const Input *inputs,
                 size_t input_count)
{
    const Colla *const engine = stage->edition->engine;
    *course = (Course){.inputs = inputs,
                       .input_count = input_count,
                       .has_take = has_take,
                       .fixed_length = stage->end_sample != INT64_MAX,
                       .source_end = INT64_MAX};
    if (!has_take) {
        // A score that keeps sending itself back never reaches its last event.
        const double most_s = engine->event_count ? 4 * course_written_length_s(engine) + 60 : 0;
        course->source_end = clock_sample_at(most_s, stage->settings->rate_hz);
    }
}

static bool is_busy(const Stage *stage)
{
    return isfinite(interpreter_next_due_s(stage->edition->engine->interpreter));
}

static void find_score_end(Course *course, const Stage *stage)
{
    const double end_s = interpreter_status(stage->edition->engine->interpreter).score_end_s;
    const int64_t end = isfinite(end_s)  ? clock_sample_at(end_s, stage->settings->rate_hz)
                        : is_busy(stage) ? INT64_MAX
                                         : stage->clock;
    course->source_end = end < course->source_end ? end : course->source_end;
}

// Looks only at whole spans of the stage, so that the end does not depend on the block size.
static void consider_ending(Course *course, Stage *stage)
{
    const Colla *const engine = stage->edition->engine;
    const double rate_hz = stage->settings->rate_hz;
    const bool busy = is_busy(stage);
    course->last_busy_sample = busy ? stage->clock : course->last_busy_sample;
    if (stage->clock < course->source_end) {
        return;
    }
    const int64_t span_start = stage->clock / STAGE_SPAN_FRAMES * STAGE_SPAN_FRAMES;
    const int64_t quiet_from =
        span_start - (int64_t)(SILENCE_S * rate_hz / STAGE_SPAN_FRAMES) * STAGE_SPAN_FRAMES;
    const bool quiet = !colla_output_count(engine) || (stage->last_sound_sample <= quiet_from &&
                                                       course->last_busy_sample <= quiet_from);
    const int64_t last_action = course->last_busy_sample > course->source_end && !busy
                                    ? course->last_busy_sample
                                    : course->source_end;
    const double most_s = !busy                 ? SOUND_TAIL_S
                          : engine->event_count ? ACTION_TAIL_S
                                                : EVENTLESS_TAIL_S;
    const bool done = !busy && quiet;
    if (done || (double)(stage->clock - last_action) >= most_s * rate_hz) {
        course->cut_short = !done;
        stage->end_sample = stage->clock;
    }
}

static void serve_present_sample(Course *course, Stage *stage)
{
    while (course->next_input < course->input_count &&
           course->inputs[course->next_input].sample <= stage->clock) {
        stage_apply(stage, &course->inputs[course->next_input++]);
    }
    const bool on_span = stage->clock % STAGE_SPAN_FRAMES == 0;
    if (on_span && !course->has_take) {
        find_score_end(course, stage);
    }
    const bool ends_now = !course->source_ended && stage->clock >= course->source_end;
    if (ends_now) {
        course->source_ended = true;
        if (course->has_take) {
            stage_command(stage, "suivi", &(CollaAtom){COLLA_INTEGER, .integer = 0}, 1);
        }
    }
    if ((on_span || ends_now) && !course->fixed_length) {
        consider_ending(course, stage);
    }
}

void course_process(Course *course, Stage *stage, const float *const *inputs, float *const *outputs,
                    uint32_t offset, uint32_t frames)
{
    while (frames) {
        int64_t span = frames;
        if (stage->clock < stage->end_sample) {
            serve_present_sample(course, stage);
            int64_t stop = (stage->clock / STAGE_SPAN_FRAMES + 1) * STAGE_SPAN_FRAMES;
            if (!course->source_ended && course->source_end < stop) {
                stop = course->source_end;
            }
            if (course->next_input < course->input_count &&
                course->inputs[course->next_input].sample < stop) {
                stop = course->inputs[course->next_input].sample;
            }
            span = stop - stage->clock < span ? stop - stage->clock : span;
        }
        stage_process(stage, inputs, outputs, offset, (uint32_t)span);
        offset += (uint32_t)span;
        frames -= (uint32_t)span;
    }
}
