#include "runtime/realtime/meter.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

enum { BINS_PER_OCTAVE = 32, STATUS_RING_BYTES = 1 << 16 };
static const double SHORTEST_S = 1e-7;
static const double STATUS_EVERY_S = 0.04;

void meter_init(Meter *meter, Arena *arena)
{
    *meter = (Meter){0};
    ring_init(&meter->statuses, arena, STATUS_RING_BYTES);
}

void meter_cycle(Meter *meter, Processor *processor, uint32_t frames, double took_s, bool dropout)
{
    const double rate_hz = processor->rate_hz;
    const double bin = BINS_PER_OCTAVE * log2(fmax(took_s / SHORTEST_S, 1));
    ++meter->cycle_counts[(size_t)fmin(bin, METER_BIN_COUNT - 1)];
    ++meter->cycle_count;
    meter->worst_s = fmax(meter->worst_s, took_s);
    meter->period_s = frames / rate_hz;
    meter->late_count += took_s > meter->period_s;

    LiveStatus *const status = &meter->status;
    status->load = fmax(status->load, took_s / meter->period_s);
    status->dropout_count += dropout;
    status->finished = processor_has_ended(processor);
    if (processor->clock < meter->next_status_sample && !status->finished) {
        return;
    }
    LiveStatus *const room = ring_reserve(&meter->statuses, sizeof *status);
    if (!room) {
        return;
    }
    status->engine = engine_status(processor->engine);
    const WrittenEvent *const labelled =
        loaded_score_latest_label(engine_score(processor->engine), status->engine.index);
    snprintf(status->label, sizeof status->label, "%s", labelled ? labelled->labels[0] : "");
    status->bar = engine_name_position(processor->engine, BAR_AND_BEAT);
    status->time_s = (double)processor->clock / rate_hz;
    status->output_peak = processor->recent_peak;
    *room = *status;
    ring_commit(&meter->statuses);
    status->load *= 0.8;
    processor->recent_peak = 0;
    meter->next_status_sample = processor->clock + (int64_t)(STATUS_EVERY_S * rate_hz);
}

void meter_read(Meter *meter, LiveStatus *status)
{
    size_t size_bytes = 0;
    for (const LiveStatus *newer; (newer = ring_peek(&meter->statuses, &size_bytes));) {
        *status = *newer;
        ring_release(&meter->statuses);
    }
}

// The upper edge of its bin, which is 2% wide.
static double percentile_s(const Meter *meter, double share)
{
    uint64_t seen = 0;
    uint32_t bin = 0;
    while (bin < METER_BIN_COUNT && (double)seen < share * (double)meter->cycle_count) {
        seen += meter->cycle_counts[bin++];
    }
    return fmin(SHORTEST_S * exp2((double)bin / BINS_PER_OCTAVE), meter->worst_s);
}

void meter_print_summary(const Meter *meter)
{
    fprintf(stderr,
            "%" PRIu64 " cycles of %.3f ms: median %.3f ms, 99.9%% %.3f ms, worst %.3f ms; %" PRIu64
            " late, %" PRIu64 " dropouts\n",
            meter->cycle_count, meter->period_s * 1e3, percentile_s(meter, 0.5) * 1e3,
            percentile_s(meter, 0.999) * 1e3, meter->worst_s * 1e3, meter->late_count,
            meter->status.dropout_count);
}
