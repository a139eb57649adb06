// Files, pipes and sockets, where the systems differ. No descriptor passes to a spawned program
// unless that is asked for. Failures set errno. Thread: any but the audio thread.
#ifndef COLLA_BASE_OS_FILE_H
#define COLLA_BASE_OS_FILE_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/stat.h>

// With a descriptor's number after it, a path to its file. On macOS all who open it share one
// position, so read the file that way only once.
#ifdef __APPLE__
#define OS_DESCRIPTOR_PATH "/dev/fd/"
#else
#define OS_DESCRIPTOR_PATH "/proc/self/fd/"
#endif

// A file with no name that holds these bytes, to be read from its start; or -1.
int os_temporary_file(const void *bytes, size_t size_bytes);

// Where temporary folders belong: $TMPDIR, or else /tmp.
const char *os_temporary_folder(void);

// The place of `name` in the user's cache, whose folders are made if it is `to_write`. False if
// the user has none.
bool os_cache_path(const char *name, bool to_write, char path[PATH_MAX]);

bool os_pipe(int ends[2]);

typedef struct OsWriter {
    bool (*write)(void *context, const char *bytes, size_t size_bytes); // all of them, or fails
    void *context;
} OsWriter;

// A stream that writes through `writer`, which must outlive it; or NULL.
FILE *os_stream_to(OsWriter *writer);

// For IPv4; or -1.
int os_udp_socket(void);

// Returns once the file's contents are on the disk.
bool os_sync_file(int descriptor);

// Since 1970.
uint64_t os_modified_ns(const struct stat *status);

#endif
