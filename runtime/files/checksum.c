#include "runtime/files/checksum.h"

#include "base/hash.h"
#include "base/os/file.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SEAL_BYTES = sizeof SEAL_BLANK - 1, NOTE_BYTES = 64 };

uint64_t checksum_of_file(const char *path, int64_t length_bytes)
{
    struct stat status;
    FILE *const file =
        stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rbe") : NULL;
    if (!file) {
        return 0;
    }
    uint64_t hash = HASH_START;
    uint64_t left = (uint64_t)(length_bytes < 0 ? status.st_size : length_bytes);
    char bytes[1 << 14];
    for (size_t read = 1; left > 0 && read > 0; left -= read) {
        read = fread(bytes, 1, left < sizeof bytes ? (size_t)left : sizeof bytes, file);
        hash = hash_add(hash, bytes, read);
    }
    fclose(file);
    return left ? 0 : hash;
}

static void spell_seal(uint64_t checksum, char seal[SEAL_BYTES + 1])
{
    snprintf(seal, SEAL_BYTES + 1, "<!-- colla pack %016" PRIx64 " -->\n", checksum);
}

void checksum_seal_text(char *text)
{
    const size_t length = strlen(text) - SEAL_BYTES;
    spell_seal(hash_add(HASH_START, text, length), text + length);
}

// Leaves the file at the seal's place. False if what stands there is no seal.
static bool compute_seal(FILE *file, const char *path, char found[SEAL_BYTES + 1],
                         char wanted[SEAL_BYTES + 1])
{
    if (fseeko(file, -SEAL_BYTES, SEEK_END) != 0 || fread(found, SEAL_BYTES, 1, file) != 1 ||
        strncmp(found, SEAL_BLANK, strcspn(SEAL_BLANK, "0")) != 0 ||
        fseeko(file, -SEAL_BYTES, SEEK_END) != 0) {
        return false;
    }
    spell_seal(checksum_of_file(path, ftello(file)), wanted);
    return true;
}

bool checksum_seal_file(const char *path)
{
    char found[SEAL_BYTES + 1] = "";
    char wanted[SEAL_BYTES + 1] = "";
    FILE *const file = fopen(path, "r+be");
    const bool written =
        file && compute_seal(file, path, found, wanted) && fputs(wanted, file) >= 0;
    return file && fclose(file) == 0 && written;
}

bool checksum_is_sealed(const char *path)
{
    char found[SEAL_BYTES + 1] = "";
    char wanted[SEAL_BYTES + 1] = "";
    FILE *const file = fopen(path, "rbe");
    const bool sealed =
        file && compute_seal(file, path, found, wanted) && strcmp(found, wanted) == 0;
    if (file) {
        fclose(file);
    }
    return sealed;
}

static FILE *open_note(const char *path, const char *mode)
{
    char place[PATH_MAX];
    if (!realpath(path, place)) {
        return NULL;
    }
    char name[NOTE_BYTES];
    snprintf(name, sizeof name, "written/%016" PRIx64, hash_add(HASH_START, place, strlen(place)));
    return os_cache_path(name, mode[0] == 'w', place) ? fopen(place, mode) : NULL;
}

void checksum_remember(const char *path, bool is_finished)
{
    struct stat status;
    FILE *const note = stat(path, &status) == 0 ? open_note(path, "we") : NULL;
    if (note) {
        fprintf(note, "%" PRId64 " %" PRIu64 " %d\n", (int64_t)status.st_size,
                checksum_of_file(path, status.st_size), is_finished);
        fclose(note);
    }
}

bool checksum_is_remembered(const char *path)
{
    char line[NOTE_BYTES] = "";
    FILE *const note = open_note(path, "re");
    if (!note) {
        return false;
    }
    char *rest = fgets(line, sizeof line, note);
    fclose(note);
    const int64_t length_bytes = rest ? strtoll(rest, &rest, 10) : 0;
    if (length_bytes <= 0) {
        return false;
    }
    const uint64_t checksum = strtoull(rest, &rest, 10);
    const bool is_finished = strtol(rest, NULL, 10) != 0;
    return checksum_of_file(path, is_finished ? -1 : length_bytes) == checksum;
}
