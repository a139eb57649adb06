// Gathers what happened in one run or several, for the report, the alignment and the labels.
// Thread: study_take on the study courier's, the rest on the main thread.
#ifndef COLLA_RUNTIME_REPORT_STUDY_H
#define COLLA_RUNTIME_REPORT_STUDY_H

#include "runtime/host/courier.h"
#include "runtime/host/edition.h"
#include "runtime/io/output_file.h"
#include "runtime/report/spectrogram.h"

typedef enum Verdict { VERDICT_HEARD, VERDICT_DOUBTFUL, VERDICT_MISSED } Verdict;

// One coming of one event.
typedef struct Passage {
    uint32_t index; // from 1
    double beat;
    const char *labels; // with blanks between
    Verdict verdict;
    double live_s;      // when it was reported, or found missed
    double onset_s;     // as estimated then; NAN if missed
    double hindsight_s; // NAN if unknown
    double bpm;
    double confidence;
} Passage;

typedef struct Cue {
    double time_s;
    const char *receiver; // NULL for a warning
    const char *text;
} Cue;

typedef struct StudiedTake {
    const char *name;
    double length_s;
    Passage *passages;
    size_t passage_count;
    Hindsight *hindsights;
    size_t hindsight_count;
    Cue *cues;
    size_t cue_count;
    uint64_t omitted_cue_count;
    Spectrogram picture;
} StudiedTake;

typedef enum StudyFile { STUDY_REPORT, STUDY_ALIGNMENT, STUDY_LABELS, STUDY_FILE_COUNT } StudyFile;

// Zero it and set `paths`, one for each StudyFile; any may be NULL.
typedef struct Study {
    const char *const *paths;
    Arena arena;
    OutputFile files[STUDY_FILE_COUNT];
    char *score_json;
    StudiedTake **takes;
    size_t take_count;
    const Settings *settings; // of the run in hand
} Study;

// The first call opens the files. Returns false after reporting an error.
bool study_begin_take(Study *study, const char *name, const Edition *edition,
                      const Settings *settings, Diagnostics *diagnostics);

// A ParcelHandler.
void study_take(void *context, const Parcel *parcel);

// With `keep`, writes the files. Frees the study. Returns false after reporting an error.
bool study_end(Study *study, bool keep, Diagnostics *diagnostics);

void study_write_page(const Study *study, FILE *stream);
void study_write_alignment(const Study *study, FILE *stream);
void study_write_labels(const Study *study, FILE *stream);

#endif
