// A file that appears whole or not at all: it is written under a temporary name and renamed, so a
// failed run never destroys what was there. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_FILES_OUTPUT_FILE_H
#define COLLA_RUNTIME_FILES_OUTPUT_FILE_H

#include "base/diagnostics.h"

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>

// A zeroed OutputFile is closed, and may be committed or discarded to no effect.
typedef struct OutputFile {
    FILE *stream;
    const char *path;
    char final_path[PATH_MAX];
    char temporary_path[PATH_MAX]; // empty for a device, a pipe or standard output
} OutputFile;

// Whether two paths name one file, or would once it is made.
bool output_is_same_file(const char *path, const char *other);

// "-" is standard output. These return false after reporting an error.
bool output_open(OutputFile *file, const char *path, Diagnostics *diagnostics);
// Gives the file its name now and keeps it open, so that others can watch it grow.
bool output_publish(OutputFile *file, Diagnostics *diagnostics);
// Checks that all that was written has reached the file.
bool output_flush(OutputFile *file, Diagnostics *diagnostics);
bool output_commit(OutputFile *file, Diagnostics *diagnostics);

// Appends a whole file to the stream. False if it cannot be read.
bool output_copy(FILE *to, const char *path);

void output_discard(OutputFile *file);

#endif
