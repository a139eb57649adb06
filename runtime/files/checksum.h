// Checksums that tell whether a file is still as Colla wrote it. Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_FILES_CHECKSUM_H
#define COLLA_RUNTIME_FILES_CHECKSUM_H

#include <stdbool.h>
#include <stdint.h>

// Of its first `length_bytes`, or of all of it if that is negative. 0 if they cannot be read.
uint64_t checksum_of_file(const char *path, int64_t length_bytes);

// What is to be sealed is written with this at its end. The zeros become the checksum of the rest.
#define SEAL_BLANK "<!-- colla pack 0000000000000000 -->\n"
void checksum_seal_text(char *text);
bool checksum_seal_file(const char *path);
bool checksum_is_sealed(const char *path);

// Where the content cannot show that a file is Colla's and unedited, the user's cache folder
// remembers its checksum. Until a file `is_finished`, it may grow.
void checksum_remember(const char *path, bool is_finished);
bool checksum_is_remembered(const char *path);

#endif
