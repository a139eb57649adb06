// Every file that Colla writes is opened here, under one rule: an existing file is replaced only if
// it is empty, or could be an earlier output of the same kind. One that may also have been edited
// is kept beside the new one. The new one grows under another name, so a run that fails destroys
// nothing. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_FILES_OUTPUT_FILE_H
#define COLLA_RUNTIME_FILES_OUTPUT_FILE_H

#include "runtime/files/output_kind.h"
#include "runtime/files/spared.h"

#include <limits.h>
#include <stdio.h>

typedef struct OutputRequest {
    const char *path; // "-" is standard output
    NewContent content;
    const Spared *spared; // may be NULL
    bool force; // replace any file, but for those that are spared and the parts of a recording
} OutputRequest;

// A zeroed OutputFile is closed, and may be committed or discarded to no effect.
typedef struct OutputFile {
    FILE *stream;
    OutputRequest request;
    char final_path[PATH_MAX];
    char unfinished_path[PATH_MAX]; // empty for a device, a pipe or standard output
    uint64_t judged_stamp;          // of the file that it is to replace
    bool keeps_old;
} OutputFile;

// Whether the path is a device, a pipe or an open descriptor: written to, and never replaced.
bool output_is_stream(const char *path);

// Those that take diagnostics return false after reporting an error.

// The rule alone, for a command that checks all its outputs before it writes any.
bool output_allow(const OutputRequest *request, Diagnostics *diagnostics);
bool output_open(OutputFile *file, const OutputRequest *request, Diagnostics *diagnostics);
// Checks that all that was written has reached the file.
bool output_flush(OutputFile *file, Diagnostics *diagnostics);
bool output_commit(OutputFile *file, Diagnostics *diagnostics);
// Opens, writes the request's text, and commits.
bool output_write_text(const OutputRequest *request, Diagnostics *diagnostics);

// Gives the file its name now, and keeps it open, unless that would replace something.
void output_publish(OutputFile *file);
// For what is worth keeping though it is not whole: closes it, replaces nothing, and says where it
// is.
void output_set_aside(OutputFile *file, Diagnostics *diagnostics);
void output_discard(OutputFile *file);

// These append all of a file to a stream, and return false if it cannot be read.
bool output_copy(FILE *to, const char *path);
bool output_copy_stream(FILE *to, FILE *from);

#endif
