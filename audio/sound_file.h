// The one reader of sound files, for takes and for a score's sounds. libsndfile reads what it reads
// well, and FFmpeg's libraries, in a module, the rest. Nothing but the file itself is opened.
// Thread: one at a time, not the audio thread.
#ifndef COLLA_AUDIO_SOUND_FILE_H
#define COLLA_AUDIO_SOUND_FILE_H

#include "base/arena.h"

#include <stdint.h>

typedef struct SoundReader SoundReader;

// The two texts are phrases that can follow the file's name.
typedef struct SoundFile {
    const char *problem; // NULL until opening or reading fails
    const char *warning; // NULL, or what is odd about a file that can be read
    double rate_hz;
    uint32_t channel_count;
    int64_t frames; // of a pipe, only a bound
    SoundReader *reader;
} SoundFile;

// It is closed when the arena is freed. A file that has to be decoded to be measured is decoded
// only until it is known to have more than `most_samples`.
SoundFile *sound_file_open(Arena *arena, const char *path, const char *module_folder,
                           int64_t most_samples);

// Returns fewer than `frames` only at the end, or with a problem.
size_t sound_file_read(SoundFile *file, float *interleaved, size_t frames);

#endif
