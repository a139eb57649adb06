#include "runtime/host/offline/verify/levels.h"

#include "runtime/host/offline/verify/traces.h"
#include "runtime/realtime/processor.h"

#include <math.h>

// No window of either run may have more energy, by `level_db`, than the other run has in the same
// window widened by `shift_s` on each side. A level of `floor_db` is added to the other's.
typedef struct LevelTolerance {
    double window_s, shift_s, level_db, floor_db;
} LevelTolerance;

static const LevelTolerance ROUNDING = {0.25, 0, 0.5, -80};

typedef struct Stretch {
    const Levels *recorded, *replayed;
    size_t first_span, end_span;
    LevelTolerance tolerance;
} Stretch;

static double energy(const Levels *levels, uint32_t channel, size_t first_span, size_t end_span)
{
    double sum = 0;
    for (size_t span = first_span; span < end_span; ++span) {
        sum += levels->energies[span * levels->channel_count + channel];
    }
    return sum;
}

static size_t spans_in(double duration_s, const LevelJudge *judge)
{
    return (size_t)ceil(duration_s * judge->rate_hz / PROCESSOR_SPAN_FRAMES);
}

static double time_of(size_t span, const LevelJudge *judge)
{
    return (double)span * PROCESSOR_SPAN_FRAMES / judge->rate_hz;
}

static bool check_window(const Stretch *stretch, uint32_t channel, size_t first, size_t end,
                         const LevelJudge *judge)
{
    const LevelTolerance *const tolerance = &stretch->tolerance;
    const size_t shift = spans_in(tolerance->shift_s, judge);
    const size_t wide_first = first > shift ? first - shift : 0;
    const double floor =
        pow(10, tolerance->floor_db / 10) * (double)(end - first) * PROCESSOR_SPAN_FRAMES;
    const Levels *const runs[] = {stretch->recorded, stretch->replayed};
    for (uint32_t i = 0; i < 2; ++i) {
        const double own = energy(runs[i], channel, first, end);
        const double other = energy(runs[1 - i], channel, wide_first, end + shift) + floor;
        if (!(own <= other * pow(10, tolerance->level_db / 10))) {
            diagnostics_file_error(
                judge->diagnostics, judge->recording_path,
                "between %.2f s and %.2f s, output %u is %.1f dB %s than it was, "
                "and %g dB is the limit",
                time_of(first, judge), time_of(end, judge), channel, 10 * log10(own / other),
                i ? "louder" : "softer", tolerance->level_db);
            return false;
        }
    }
    return true;
}

static bool check_stretch(const Stretch *stretch, const LevelJudge *judge)
{
    const size_t window = spans_in(stretch->tolerance.window_s, judge);
    for (size_t first = stretch->first_span; first < stretch->end_span; first += window) {
        const size_t end = first + window < stretch->end_span ? first + window : stretch->end_span;
        for (uint32_t channel = 0; channel < stretch->recorded->channel_count; ++channel) {
            if (!check_window(stretch, channel, first, end, judge)) {
                return false;
            }
        }
    }
    return true;
}

const char *levels_judge(const Levels *recorded, const Levels *replayed, const LevelJudge *judge)
{
    const LevelTolerance moved = {1, MAX_CUE_SHIFT_S, 3, -60};
    const size_t count = replayed->span_count;
    const size_t moved_span = (size_t)fmin(
        fmax(judge->moved_s * judge->rate_hz / PROCESSOR_SPAN_FRAMES, 0), (double)count);
    // The last sounds may have moved past the end.
    const size_t end_span = (size_t)fdim((double)count, (double)spans_in(moved.shift_s, judge));
    if (!check_stretch(&(Stretch){recorded, replayed, 0, moved_span, ROUNDING}, judge) ||
        !check_stretch(&(Stretch){recorded, replayed, moved_span, end_span, moved}, judge)) {
        return NULL;
    }
    const char *const text =
        arena_format(judge->arena, "  the sound has other bits, and its levels agree within %g dB",
                     ROUNDING.level_db);
    if (moved_span == count) {
        return arena_format(judge->arena, "%s\n", text);
    }
    return arena_format(judge->arena, "%s; from %.3f s on within %g dB, give or take %g s\n", text,
                        judge->moved_s, moved.level_db, moved.shift_s);
}
