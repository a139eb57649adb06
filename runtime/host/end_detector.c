#include "runtime/host/end_detector.h"

#include "base/clock.h"

// How long actions may go on after the last event; longer if the score is all actions.
static const double ACTION_TAIL_S = 60;
static const double EVENTLESS_TAIL_S = 600;
// How long sound may go on after the last action, and how much silence ends it.
static const double SOUND_TAIL_S = 10;
static const double SILENCE_S = 1;

double end_detector_max_score_s(const LoadedScore *score)
{
    return score->event_count ? 4 * loaded_score_length_s(score) + 60 : 0;
}

double end_detector_max_run_s(double source_s)
{
    return source_s + EVENTLESS_TAIL_S + SOUND_TAIL_S + SILENCE_S;
}

static void find_score_end(EndDetector *detector, const Processor *processor)
{
    const double end_s = engine_transport(processor->engine).score_end_s;
    if (!isfinite(end_s) && engine_has_actions_pending(processor->engine)) {
        return;
    }
    const int64_t end =
        isfinite(end_s) ? clock_sample_at(end_s, processor->rate_hz) : processor->clock;
    if (end < detector->source_end) {
        detector->source_end = end;
    }
}

// Looks only at whole spans of the processor, so that the end does not depend on the block size.
static bool is_quiet(const EndDetector *detector, const Processor *processor)
{
    const int64_t span_count = (int64_t)(SILENCE_S * processor->rate_hz / PROCESSOR_SPAN_FRAMES);
    const int64_t from =
        (processor->clock / PROCESSOR_SPAN_FRAMES - span_count) * PROCESSOR_SPAN_FRAMES;
    return !engine_output_count(processor->engine) ||
           (processor->last_sound_sample <= from && detector->last_busy_sample <= from);
}

static bool has_waited_enough(const EndDetector *detector, const Processor *processor, bool busy)
{
    int64_t since = detector->source_end;
    double patience_s = SOUND_TAIL_S;
    if (busy) {
        patience_s =
            engine_score(processor->engine)->event_count ? ACTION_TAIL_S : EVENTLESS_TAIL_S;
    } else if (detector->last_busy_sample > since) {
        since = detector->last_busy_sample;
    }
    return (double)(processor->clock - since) >= patience_s * processor->rate_hz;
}

static void consider_ending(EndDetector *detector, Processor *processor)
{
    const bool busy = engine_has_actions_pending(processor->engine);
    if (busy) {
        detector->last_busy_sample = processor->clock;
    }
    if (processor->clock < detector->source_end) {
        return;
    }
    const bool done = !busy && is_quiet(detector, processor);
    if (done || has_waited_enough(detector, processor, busy)) {
        detector->cut_short = !done;
        processor->end_sample = processor->clock;
    }
}

static int64_t deliver(void *context, Processor *processor)
{
    EndDetector *const detector = context;
    const bool on_span = processor->clock % PROCESSOR_SPAN_FRAMES == 0;
    if (on_span && !detector->has_take) {
        find_score_end(detector, processor);
    }
    const bool ends_now = !detector->source_ended && processor->clock >= detector->source_end;
    detector->source_ended |= ends_now;
    if (ends_now && detector->has_take) {
        const CollaAtom off = {COLLA_INTEGER, .integer = 0};
        const Input stop_listening = input_from_command("suivi", &off, 1);
        processor_apply(processor, &stop_listening);
    }
    if ((on_span || ends_now) && !detector->fixed_length) {
        consider_ending(detector, processor);
    }
    return detector->source_ended ? INT64_MAX : detector->source_end;
}

void end_detector_attach(EndDetector *detector, Processor *processor, bool has_take)
{
    *detector = (EndDetector){.has_take = has_take,
                              .fixed_length = processor->end_sample != INT64_MAX,
                              .source_end = INT64_MAX};
    if (!has_take) {
        const double most_s = end_detector_max_score_s(engine_score(processor->engine));
        detector->source_end = clock_sample_at(most_s, processor->rate_hz);
    }
    processor_add_source(processor, (InputSource){deliver, detector});
}
