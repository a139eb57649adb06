// Brings the sound of an input device that has its own clock, or its own rate, to the output's.
// It reads a little behind the writer, and steers its speed so as to stay there.
#ifndef COLLA_RUNTIME_DEVICE_RESAMPLED_INPUT_H
#define COLLA_RUNTIME_DEVICE_RESAMPLED_INPUT_H

#include "base/arena.h"

#include <stdint.h>

typedef struct ResampledInput ResampledInput;

// Main thread. No read is longer than `max_frames`.
ResampledInput *resampled_input_new(Arena *arena, uint32_t channel_count, double from_hz,
                                    double to_hz, uint32_t max_frames);

// The input device's thread. `now_s` is by the same clock as the reader's.
void resampled_input_write(ResampledInput *input, const float *const *channels, uint32_t frames,
                           double now_s);

// Audio thread. The channels last until the next call, and are silent while nothing comes. Sets
// `dropout` if sound was lost just now.
const float *const *resampled_input_read(ResampledInput *input, uint32_t frames, double now_s,
                                         bool *dropout);

// Any thread. The delay that it adds between devices with these periods.
double resampled_input_latency_s(const ResampledInput *input, double write_period_s,
                                 double read_period_s);

#endif
