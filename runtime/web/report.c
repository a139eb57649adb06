#include "runtime/web/report.h"

#include "base/text.h"
#include "runtime/files/trace.h"
#include "runtime/web/score_json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CUES = 50000, MAX_CUE_BYTES = 120, MAX_LABEL_BYTES = 4096 };
// An event is doubtful below this confidence, or if hindsight moves it by more than this.
static const double MIN_CONFIDENCE = 0.5;
static const double MAX_CORRECTION_S = 0.1;
static const double FURTHEST_HINDSIGHT_S = 10;

bool report_begin_take(Report *report, const char *name, const LoadedScore *score,
                       const Settings *settings, Diagnostics *diagnostics)
{
    for (ReportFile i = 0; i < REPORT_FILE_COUNT && !report->take_count; ++i) {
        const OutputRequest request = {
            report->paths[i], {.kind = report_file_kind(i)}, NULL, report->force};
        if (request.path && !output_open(&report->files[i], &request, diagnostics)) {
            return false;
        }
    }
    size_t length = 0;
    FILE *const stream = report->score_json ? NULL : open_memstream(&report->score_json, &length);
    if (stream) {
        score_json_write(stream, score);
        fclose(stream);
    }
    ReportedTake *const take = ARENA_NEW(&report->arena, ReportedTake, 1);
    take->name = text_repair(&report->arena, name);
    // Not NULL even if nothing is heard, since loops add to it.
    take->passages = arena_grow(&report->arena, NULL, 0, sizeof *take->passages);
    spectrogram_init(&take->picture, &report->arena, settings->rate_hz, settings->tune_hz);
    ARENA_APPEND(&report->arena, report->takes, report->take_count, take);
    report->settings = settings;
    return true;
}

static void note_passage(Arena *arena, ReportedTake *take, const CollaRecord *record, double time_s)
{
    char labels[MAX_LABEL_BYTES];
    trace_words(record, labels, sizeof labels);
    Passage passage = {.index = record->index,
                       .beat = record->beat,
                       .labels = text_repair(arena, labels),
                       .verdict = VERDICT_MISSED,
                       .live_s = time_s,
                       .onset_s = NAN,
                       .hindsight_s = NAN,
                       .bpm = NAN,
                       .confidence = NAN};
    if (record->kind == COLLA_EVENT) {
        passage.verdict = VERDICT_HEARD;
        passage.onset_s = record->onset_s;
        passage.bpm = record->bpm;
        passage.confidence = record->confidence;
    }
    ARENA_APPEND(arena, take->passages, take->passage_count, passage);
}

static void note_cue(Arena *arena, ReportedTake *take, const CollaRecord *record, double time_s)
{
    if (take->cue_count == MAX_CUES) {
        ++take->omitted_cue_count;
        return;
    }
    Cue cue = {.time_s = time_s};
    if (record->kind == COLLA_MESSAGE) {
        char words[MAX_CUE_BYTES];
        trace_words(record, words, sizeof words);
        cue.receiver = arena_format(arena, "%s", record->name);
        cue.text = arena_format(arena, "%s", words);
    } else if (record->atom_count) {
        cue.text =
            arena_format(arena, "%s: %s: %s", record->atoms->text, record->place, record->name);
    } else {
        cue.text = arena_format(arena, "%s: %s", record->place, record->name);
    }
    ARENA_APPEND(arena, take->cues, take->cue_count, cue);
}

static void note_record(Report *report, ReportedTake *take, const CollaRecord *record)
{
    Arena *const arena = &report->arena;
    const double time_s = (double)record->sample / report->settings->rate_hz;
    if (record->kind == COLLA_EVENT || record->kind == COLLA_MISSED) {
        note_passage(arena, take, record, time_s);
    } else if (record->kind == COLLA_MESSAGE || record->kind == COLLA_WARNING) {
        note_cue(arena, take, record, time_s);
    } else if (record->kind == COLLA_HINDSIGHT) {
        ARENA_APPEND(arena, take->hindsights, take->hindsight_count,
                     (Hindsight){.event = record->index - 1, .onset_s = record->onset_s});
    }
}

void report_take(void *context, const Packet *packet)
{
    Report *const report = context;
    const Settings *const settings = report->settings;
    ReportedTake *const take = report->takes[report->take_count - 1];
    const bool draws = report->paths[REPORT_PAGE];
    if (packet->record) {
        note_record(report, take, packet->record);
    } else if (packet->input && packet->input->kind == INPUT_MIDI) {
        const MidiMessage midi = input_as_midi(packet->input);
        spectrogram_midi(&take->picture, midi.status, midi.data1, midi.data2);
    } else if (packet->sound) {
        const bool has_sound = settings->input_channel < settings->input_count;
        take->length_s = (double)(packet->sample + packet->frames) / settings->rate_hz;
        if (draws) {
            const float *const followed =
                has_sound ? packet->sound + settings->input_channel : NULL;
            spectrogram_add(&take->picture, followed, packet->channel_count, packet->frames);
        }
    }
}

// Both lists are in time order, and an event may come more than once.
static void match_hindsights(const ReportedTake *take)
{
    size_t first = 0;
    for (Passage *passage = take->passages; passage < take->passages + take->passage_count;
         ++passage) {
        while (first < take->hindsight_count &&
               take->hindsights[first].onset_s < passage->live_s - FURTHEST_HINDSIGHT_S) {
            ++first;
        }
        double nearest_s = FURTHEST_HINDSIGHT_S;
        for (size_t i = first; i < take->hindsight_count &&
                               take->hindsights[i].onset_s < passage->live_s + FURTHEST_HINDSIGHT_S;
             ++i) {
            const double apart_s = fabs(take->hindsights[i].onset_s - passage->live_s);
            if (take->hindsights[i].event + 1 == passage->index && apart_s < nearest_s) {
                nearest_s = apart_s;
                passage->hindsight_s = take->hindsights[i].onset_s;
            }
        }
    }
}

// A rest or a tied note has no attack, so its time comes from those on either side.
static void fill_gaps(const ReportedTake *take)
{
    const Passage *before = NULL;
    for (Passage *after = take->passages; after < take->passages + take->passage_count; ++after) {
        if (isnan(after->hindsight_s)) {
            continue;
        }
        if (before && after->beat > before->beat &&
            (ptrdiff_t)(after->index - before->index) == after - before) {
            const double beat_s =
                (after->hindsight_s - before->hindsight_s) / (after->beat - before->beat);
            for (Passage *each = after - 1; each > before; --each) {
                if (each->verdict != VERDICT_MISSED) {
                    each->hindsight_s = before->hindsight_s + (each->beat - before->beat) * beat_s;
                }
            }
        }
        before = after;
    }
}

static void judge(const ReportedTake *take)
{
    match_hindsights(take);
    for (Passage *passage = take->passages; passage < take->passages + take->passage_count;
         ++passage) {
        if (passage->confidence < MIN_CONFIDENCE ||
            fabs(passage->hindsight_s - passage->onset_s) > MAX_CORRECTION_S) {
            passage->verdict = VERDICT_DOUBTFUL;
        }
    }
    fill_gaps(take);
    for (Passage *passage = take->passages; passage < take->passages + take->passage_count;
         ++passage) {
        if (isnan(passage->hindsight_s)) {
            passage->hindsight_s = passage->onset_s;
        }
    }
}

bool report_end(Report *report, bool keep, Diagnostics *diagnostics)
{
    static void (*const writers[])(const Report *, FILE *) = {
        report_write_page, report_write_alignment, report_write_labels};
    for (size_t i = 0; i < report->take_count; ++i) {
        judge(report->takes[i]);
    }
    bool written = true;
    for (size_t i = 0; i < REPORT_FILE_COUNT; ++i) {
        if (keep && report->files[i].stream) {
            writers[i](report, report->files[i].stream);
            written &= output_commit(&report->files[i], diagnostics);
        }
        output_discard(&report->files[i]);
    }
    free(report->score_json);
    arena_free(&report->arena);
    return written;
}
