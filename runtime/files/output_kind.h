// The kinds of file that Colla writes, and how each is known again by its content. Those of every
// earlier release must stay known. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_FILES_OUTPUT_KIND_H
#define COLLA_RUNTIME_FILES_OUTPUT_KIND_H

#include <stdbool.h>

// The name of the chunk that tells Colla's WAV from a take or a sample.
#define SOUND_MARK "cola"
#define ALIGNMENT_HEADING "index,beat,status,live_time,hindsight_time,bpm,confidence,labels,take\n"
#define OPTIMIZED_HEADING "\n; From `colla optimize`: "

typedef enum OutputKind {
    OUTPUT_NEW, // no file could be an earlier one
    OUTPUT_SOUND,
    OUTPUT_TRACE,
    OUTPUT_EXPECTED_TRACE, // which may have been written by hand
    OUTPUT_LEVELS,
    OUTPUT_REPORT,
    OUTPUT_ALIGNMENT,
    OUTPUT_LABELS,
    OUTPUT_JUNIT,
    OUTPUT_PLOT,
    OUTPUT_IMPORTED_SCORE,
    OUTPUT_OPTIMIZED_SCORE,
    OUTPUT_PACK,      // the archive, or a folder's page
    OUTPUT_SCORE_TEXT // what a score writes
} OutputKind;

typedef enum Likeness {
    LIKENESS_NONE,
    LIKENESS_PERHAPS_EDITED, // of the kind, but it may hold somebody's work
    LIKENESS_SAME_KIND
} Likeness;

typedef struct NewContent {
    OutputKind kind;
    // Of a score, all that is to be written; of what a score writes, how it begins. Else NULL.
    const char *text;
    bool was_loaded; // the score that writes the file has read it
    bool is_hidden;  // by its own name, or by a folder's
} NewContent;

typedef struct ExistingFile {
    Likeness likeness;
    const char *what; // the existing file is, as in "a score"
} ExistingFile;

// `path` is an existing regular file.
ExistingFile output_kind_compare(const char *path, const NewContent *content);

// Whether people go on to edit an output of this kind, and save it in the same form.
static inline bool output_kind_is_edited(OutputKind kind)
{
    return kind == OUTPUT_LABELS || kind == OUTPUT_IMPORTED_SCORE || kind == OUTPUT_OPTIMIZED_SCORE;
}

// As in "a trace".
const char *output_kind_name(OutputKind kind);

#endif
