#include "runtime/host/summary.h"

#include "runtime/host/terminal.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static void count_skipped_repeat(Summary *summary, const char *bars)
{
    for (uint32_t i = 0; i < summary->skipped_repeat_count; ++i) {
        if (strcmp(summary->skipped_repeats[i].text, bars) == 0) {
            return;
        }
    }
    if (summary->skipped_repeat_count == MAX_REPEATS_NAMED) {
        summary->has_skipped_more = true;
    } else {
        BarName *const name = &summary->skipped_repeats[summary->skipped_repeat_count++];
        snprintf(name->text, sizeof name->text, "%s", bars);
    }
}

void summary_count(Summary *summary, const CollaRecord *record)
{
    if (record->kind == COLLA_EVENT) {
        if (summary->event_count++ == 0 || record->bpm < summary->least_bpm) {
            summary->least_bpm = record->bpm;
        }
        summary->most_bpm = fmax(summary->most_bpm, record->bpm);
    }
    if (record->kind == COLLA_NOTICE && strcmp(record->name, "repeat") == 0) {
        count_skipped_repeat(summary, record->atoms->text);
    }
    summary->missed_count += record->kind == COLLA_MISSED;
    summary->message_count += record->kind == COLLA_MESSAGE;
    summary->warning_count += record->kind == COLLA_WARNING;
}

static void print_count(const char *before, uint64_t count, const char *noun)
{
    fprintf(stderr, "%s%" PRIu64 " %s%s", before, count, noun, count == 1 ? "" : "s");
}

void summary_print(const Summary *summary, bool followed, double length_s, double peak)
{
    terminal_status("");
    fprintf(stderr, "%.1f s", length_s);
    print_count(": ", summary->event_count, "event");
    if (followed) {
        fprintf(stderr, " heard, %" PRIu64 " missed", summary->missed_count);
    }
    if (summary->event_count) {
        fprintf(stderr, ", tempo %.0f to %.0f BPM", summary->least_bpm, summary->most_bpm);
    }
    print_count(", ", summary->message_count, "message");
    if (summary->warning_count) {
        print_count(", ", summary->warning_count, "warning");
    }
    if (peak > 0) {
        fprintf(stderr, ", peak %.1f dBFS%s\n", 20 * log10(peak),
                peak > 1 ? " (over full scale)" : "");
    } else {
        fputs(", peak none (silent output)\n", stderr);
    }
    for (uint32_t i = 0; i < summary->skipped_repeat_count; ++i) {
        fprintf(stderr, "repeat not taken: %s\n", summary->skipped_repeats[i].text);
    }
    if (summary->has_skipped_more) {
        fputs("more repeats were not taken; the trace has them all\n", stderr);
    }
}

void summary_warn_of_heavy_instants(const Engine *engine, Diagnostics *diagnostics)
{
    uint32_t count = 0;
    const HeavyInstant *const heavy = engine_heavy_instants(engine, &count);
    for (uint32_t i = 0; i < count; ++i) {
        diagnostics_warning(diagnostics, heavy[i].place,
                            "live, this may cause a click: the score takes %" PRId64
                            " steps at once at %.3f s, and a short cycle has time for %d; spread "
                            "the work over time, or do it in @eval_when_load",
                            heavy[i].steps, heavy[i].time_s, HEAVY_INSTANT_STEPS);
    }
}
