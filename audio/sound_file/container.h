// Looks at how a sound file is laid out, for what libsndfile gets wrong or passes over in silence:
// a header that was never finished, a file that is cut short, tags, and files that were joined.
// Thread: any but the audio thread.
#ifndef COLLA_AUDIO_SOUND_FILE_CONTAINER_H
#define COLLA_AUDIO_SOUND_FILE_CONTAINER_H

#include "audio/sound_file/module.h"

enum { MAX_REPAIRS = 2 };

// A size in the header, as it should have been written.
typedef struct Repair {
    int64_t offset;
    uint8_t bytes[8];
    uint8_t length_bytes;
} Repair;

typedef struct Container {
    int64_t start, end; // of the file without its tags
    int64_t next_part;  // of FLAC files that were joined, where the next begins; else 0
    bool has_known_mark;
    bool is_ogg;
    int64_t flac_frames; // that a FLAC states
    bool needs_ffmpeg;
    bool is_cut_short;  // it ends before its header says
    bool is_unfinished; // its header or its end was never written
    bool is_short;      // of what its header says, but perhaps by an editor's doing
    bool is_followed;   // by another file, which is not read
    Repair repairs[MAX_REPAIRS];
    uint32_t repair_count;
    int64_t raw_start; // of the samples, if they are more than the header can count; else 0
    bool is_big_endian;
} Container;

// `start` is 0, or where an earlier inspection has found the next part.
Container container_inspect(const ByteSource *file, int64_t start);

#endif
