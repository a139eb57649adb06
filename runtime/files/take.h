// A recorded performance to rehearse against: a sound file, read as a stream, or a MIDI file, read
// as time-stamped inputs. Thread: one at a time, not the audio thread.
#ifndef COLLA_RUNTIME_FILES_TAKE_H
#define COLLA_RUNTIME_FILES_TAKE_H

#include "audio/sound_file.h"
#include "base/arena.h"
#include "base/diagnostics.h"
#include "runtime/realtime/processor.h"

#include <soxr.h>

// A zeroed Take is closed.
typedef struct Take {
    Arena arena;
    const char *path;
    const char *role;
    Diagnostics *diagnostics;
    double rate_hz;         // at which it is delivered
    uint32_t channel_count; // 0 for MIDI
    int64_t length_frames;  // of a pipe, only a bound
    bool failed;            // and reported

    Input *inputs; // in time order
    size_t input_count;
    bool has_pitched_notes;
    size_t next_input; // these two are for take_deliver
    int64_t input_shift_frames;

    Arena file_arena;
    SoundFile *file;
    soxr_t resampler;
    int64_t frames_delivered;
    float *raw;   // a chunk of the file
    float *ready; // interleaved, at rate_hz
    size_t ready_frames;
    size_t ready_used;
} Take;

// `role` is what errors call the file. `rate_hz` may be 0, for the take's own. Returns false after
// reporting an error.
bool take_open(Take *take, const char *path, const char *role, double rate_hz,
               Diagnostics *diagnostics);

// Leaves out the drums of a MIDI take, unless they are all that it has or the score has strokes.
void take_fit_to_score(Take *take, const WrittenEvent *events, uint32_t event_count);

// Fills the first `channel_count` channels. Returns fewer than `frames` only at the end of the
// take, or after a failure.
uint32_t take_read(Take *take, float *const *channels, uint32_t channel_count, uint32_t frames);

// False for a stream.
bool take_can_rewind(const Take *take);

// The next take_read begins there, which may take as long as reading up to it. The inputs are left
// alone. False after reporting an error.
bool take_seek(Take *take, int64_t frame);

// Audio thread. The InputSource of its inputs.
int64_t take_deliver(void *context, Processor *processor);
// The same thread. They go on from `frame`, which comes at the processor's sample `clock`.
void take_start_inputs(Take *take, int64_t frame, int64_t clock);
// The same thread. No more of them come, and the keys that are down are lifted.
void take_stop_inputs(Take *take, Processor *processor);

void take_close(Take *take);

#endif
