// Gathers what happened in one run or several, for the report, the alignment and the labels.
// Thread: report_take on the report queue's, the rest on the main thread.
#ifndef COLLA_RUNTIME_WEB_REPORT_H
#define COLLA_RUNTIME_WEB_REPORT_H

#include "listener/listener.h"
#include "runtime/files/output_file.h"
#include "runtime/realtime/output_queue.h"
#include "runtime/realtime/settings.h"
#include "runtime/web/spectrogram.h"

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

typedef struct ReportedTake {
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
} ReportedTake;

typedef enum ReportFile {
    REPORT_PAGE,
    REPORT_ALIGNMENT,
    REPORT_LABELS,
    REPORT_FILE_COUNT
} ReportFile;

static inline OutputKind report_file_kind(ReportFile file)
{
    static const OutputKind kinds[] = {OUTPUT_REPORT, OUTPUT_ALIGNMENT, OUTPUT_LABELS};
    return kinds[file];
}

// Zero it and set `force` and `paths`, one for each ReportFile; any may be NULL.
typedef struct Report {
    const char *const *paths;
    bool force;
    Arena arena;
    OutputFile files[REPORT_FILE_COUNT];
    char *score_json;
    ReportedTake **takes;
    size_t take_count;
    const Settings *settings; // of the run in hand
} Report;

// The first call opens the files. Returns false after reporting an error.
bool report_begin_take(Report *report, const char *name, const LoadedScore *score,
                       const Settings *settings, Diagnostics *diagnostics);

// A PacketHandler.
void report_take(void *context, const Packet *packet);

// With `keep`, writes the files. Frees the report. Returns false after reporting an error.
bool report_end(Report *report, bool keep, Diagnostics *diagnostics);

void report_write_page(const Report *report, FILE *stream);
void report_write_alignment(const Report *report, FILE *stream);
void report_write_labels(const Report *report, FILE *stream);

#endif
