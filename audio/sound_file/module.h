// What the FFmpeg module offers: the sound of any file that those libraries can decode.
// Thread: one at a time for each decoder.
#ifndef COLLA_AUDIO_SOUND_FILE_MODULE_H
#define COLLA_AUDIO_SOUND_FILE_MODULE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// All that a decoder may see of the disk.
typedef struct ByteSource {
    // Returns how many it has read; 0 at the end, and less after an error.
    int64_t (*read)(void *context, void *bytes, int64_t count, int64_t offset);
    void *context;
    int64_t size_bytes;
} ByteSource;

typedef enum DecoderVerdict {
    DECODER_READY,
    DECODER_NOT_SOUND,
    DECODER_BAD_HEADER,
    DECODER_NO_TRACK, // as in a silent film
    DECODER_NO_CODEC,
    DECODER_CUT_SHORT
} DecoderVerdict;

// What decoding it once has shown.
typedef struct DecoderFindings {
    DecoderVerdict verdict;
    const char *codec;
    bool needs_index; // an MP4, which cannot be read without the table that is written last
    int32_t rate_hz;
    int32_t channel_count;
    int64_t frames;
    uint32_t track_count;
    uint32_t fault_count; // packets that could not be decoded, and gaps in the times
    double first_fault_s;
    bool ends_abruptly;
    bool is_short; // of the length that it states
} DecoderFindings;

typedef struct Decoder Decoder;

typedef struct FfmpegModule {
    // NULL unless the verdict is DECODER_READY.
    Decoder *(*open)(const ByteSource *source, int64_t most_samples, DecoderFindings *findings);
    // A later part with another rate or other channels is converted to those of the first.
    size_t (*read)(Decoder *decoder, float *interleaved, size_t frames);
    void (*close)(Decoder *decoder);
} FfmpegModule;

#endif
