#include "runtime/report/study.h"

#include "runtime/io/score_json.h"
#include "runtime/io/terminal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CUES = 50000, MAX_CUE_BYTES = 120, MAX_LABEL_BYTES = 4096 };
// An event is doubtful below this confidence, or if hindsight moves it by more than this.
static const double MIN_CONFIDENCE = 0.5;
static const double MAX_CORRECTION_S = 0.1;
static const double FURTHEST_HINDSIGHT_S = 10;

bool study_begin_take(Study *study, const char *name, const Edition *edition,
                      const Settings *settings, Diagnostics *diagnostics)
{
    for (size_t i = 0; i < STUDY_FILE_COUNT && !study->take_count; ++i) {
        if (study->paths[i] && !output_open(&study->files[i], study->paths[i], diagnostics)) {
            return false;
        }
    }
    size_t length = 0;
    FILE *const stream = study->score_json ? NULL : open_memstream(&study->score_json, &length);
    if (stream) {
        score_json_write(stream, edition);
        fclose(stream);
    }
    StudiedTake *const take = ARENA_NEW(&study->arena, StudiedTake, 1);
    take->name = name;
    // Not NULL even if nothing is heard, since loops add to it.
    take->passages = arena_grow(&study->arena, NULL, 0, sizeof *take->passages);
    spectrogram_init(&take->picture, &study->arena, settings->rate_hz, settings->tune_hz);
    ARENA_APPEND(&study->arena, study->takes, study->take_count, take);
    study->settings = settings;
    return true;
}

static void note_record(Study *study, StudiedTake *take, const CollaRecord *record)
{
    Arena *const arena = &study->arena;
    const double time_s = (double)record->sample / study->settings->rate_hz;
    const bool heard = record->kind == COLLA_EVENT;
    char words[MAX_LABEL_BYTES];
    terminal_words(record, words, record->kind == COLLA_MESSAGE ? MAX_CUE_BYTES : sizeof words);
    if (heard || record->kind == COLLA_MISSED) {
        ARENA_APPEND(arena, take->passages, take->passage_count,
                     (Passage){.index = record->index,
                               .beat = record->beat,
                               .labels = arena_format(arena, "%s", words),
                               .verdict = heard ? VERDICT_HEARD : VERDICT_MISSED,
                               .live_s = time_s,
                               .onset_s = heard ? record->onset_s : NAN,
                               .hindsight_s = NAN,
                               .bpm = heard ? record->bpm : NAN,
                               .confidence = heard ? record->confidence : NAN});
    } else if (record->kind == COLLA_HINDSIGHT) {
        ARENA_APPEND(arena, take->hindsights, take->hindsight_count,
                     (Hindsight){record->index - 1, record->onset_s});
    } else if (record->kind != COLLA_MESSAGE && record->kind != COLLA_WARNING) {
        return;
    } else if (take->cue_count == MAX_CUES) {
        ++take->omitted_cue_count;
    } else {
        const Cue cue =
            record->kind == COLLA_MESSAGE
                ? (Cue){time_s, arena_format(arena, "%s", record->name),
                        arena_format(arena, "%s", words)}
                : (Cue){time_s, NULL, arena_format(arena, "%s: %s", record->place, record->name)};
        ARENA_APPEND(arena, take->cues, take->cue_count, cue);
    }
}

void study_take(void *context, const Parcel *parcel)
{
    Study *const study = context;
    const Settings *const settings = study->settings;
    StudiedTake *const take = study->takes[study->take_count - 1];
    const bool draws = study->paths[STUDY_REPORT];
    if (parcel->record) {
        note_record(study, take, parcel->record);
    } else if (parcel->input && parcel->input->kind == INPUT_MIDI) {
        const uint32_t bytes = parcel->input->number;
        spectrogram_midi(&take->picture, (uint8_t)(bytes >> 16U), (uint8_t)(bytes >> 8U),
                         (uint8_t)bytes);
    } else if (parcel->sound) {
        const bool has_sound = settings->input_channel < settings->input_count;
        take->length_s = (double)(parcel->sample + parcel->frames) / settings->rate_hz;
        spectrogram_add(&take->picture, has_sound ? parcel->sound + settings->input_channel : NULL,
                        parcel->channel_count, draws ? parcel->frames : 0);
    }
}

// Both lists are in time order, and an event may come more than once.
static void match_hindsights(const StudiedTake *take)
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
static void fill_gaps(const StudiedTake *take)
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

static void judge(const StudiedTake *take)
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
        passage->hindsight_s =
            isnan(passage->hindsight_s) ? passage->onset_s : passage->hindsight_s;
    }
}

bool study_end(Study *study, bool keep, Diagnostics *diagnostics)
{
    static void (*const writers[])(const Study *, FILE *) = {
        study_write_page, study_write_alignment, study_write_labels};
    for (size_t i = 0; i < study->take_count; ++i) {
        judge(study->takes[i]);
    }
    bool written = true;
    for (size_t i = 0; i < STUDY_FILE_COUNT; ++i) {
        if (keep && study->files[i].stream) {
            writers[i](study, study->files[i].stream);
            written &= output_commit(&study->files[i], diagnostics);
        }
        output_discard(&study->files[i]);
    }
    for (size_t i = 0; i < study->take_count; ++i) {
        spectrogram_free(&study->takes[i]->picture);
    }
    free(study->score_json);
    arena_free(&study->arena);
    return written;
}
