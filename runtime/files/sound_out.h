// Writes a run's output as a 32-bit float WAV. Thread: one at a time, not the audio thread.
#ifndef COLLA_RUNTIME_FILES_SOUND_OUT_H
#define COLLA_RUNTIME_FILES_SOUND_OUT_H

#include "runtime/files/output_file.h"

#include <sndfile.h>

// A zeroed SoundOut is closed.
typedef struct SoundOut {
    OutputFile file;
    SNDFILE *sound;
    uint32_t channel_count;
    int64_t frames;
    int64_t stated_frames; // in the header
    int error_number;      // of the first write that failed
} SoundOut;

// If `most_s` could pass the 4 GB of a WAV, the file becomes RF64 when it does.
bool sound_out_open(SoundOut *out, const OutputRequest *request, double rate_hz,
                    uint32_t channel_count, double most_s, Diagnostics *diagnostics);

// Fills any gap before `sample` with silence. False once a write has failed.
bool sound_out_write(SoundOut *out, int64_t sample, const float *interleaved, uint32_t frames);

// Brings the header up to date if it is `lag_frames` behind, so that a run that is killed leaves a
// file that any program reads.
void sound_out_update_header(SoundOut *out, int64_t lag_frames);

// Completes the header; `file` is then to be committed or discarded.
void sound_out_finish(SoundOut *out);

#endif
