#include "runtime/files/impulse.h"

#include "runtime/files/take.h"

#include <math.h>

enum { MAX_SECONDS = 30, MAX_SAMPLES = 1 << 25, RINGING_FRAMES = 1024 };
// What comes this far below the peak does not count as the start.
static const float QUIET_SHARE = 1e-4F;
// Far above any room, and small enough that the convolution stays finite.
static const float LOUDEST_SAMPLE = 1e6F;

static bool check_shape(const Take *file, const ImpulseOptions *options)
{
    Diagnostics *const diagnostics = file->diagnostics;
    const double length_s = (double)file->length_frames / file->rate_hz;
    const double most_rate_hz = fmax(file->rate_hz, options->rate_hz);
    const double most_s = fmin(MAX_SECONDS, MAX_SAMPLES / (most_rate_hz * file->channel_count));
    if (!file->channel_count) {
        diagnostics_file_error(diagnostics, file->path,
                               "this is a MIDI file; --room needs an impulse response, as sound");
    } else if (file->channel_count != 1 && file->channel_count != options->output_count) {
        diagnostics_file_error(diagnostics, file->path,
                               "the impulse response has %u channels, and the score %u output%s; "
                               "give one channel for each output, or one for them all",
                               file->channel_count, options->output_count,
                               options->output_count == 1 ? "" : "s");
    } else if (length_s > most_s) {
        diagnostics_file_error(diagnostics, file->path,
                               "the impulse response lasts %.1f s, and the limit is %.1f s; cut "
                               "its tail off",
                               length_s, most_s);
    } else {
        return true;
    }
    return false;
}

// A second of silence on either side leaves room for a converter's ringing, and is a whole number
// of frames at any rate.
static Impulse new_padded(Arena *arena, uint32_t channel_count, size_t frames, double rate_hz)
{
    const Impulse padded = {ARENA_NEW(arena, float *, channel_count), channel_count,
                            frames + 2 * (size_t)rate_hz};
    for (uint32_t channel = 0; channel < channel_count; ++channel) {
        padded.channels[channel] = ARENA_NEW(arena, float, padded.frames);
    }
    return padded;
}

static bool read_samples(Take *file, const Impulse *padded, Arena *arena)
{
    float **const starts = ARENA_NEW(arena, float *, padded->channel_count);
    for (uint32_t channel = 0; channel < padded->channel_count; ++channel) {
        starts[channel] = padded->channels[channel] + (size_t)file->rate_hz;
    }
    const uint32_t frames =
        take_read(file, starts, padded->channel_count, (uint32_t)file->length_frames);
    bool sounds = false;
    for (uint32_t i = 0; i < frames && !file->failed; ++i) {
        for (uint32_t channel = 0; channel < padded->channel_count; ++channel) {
            if (!(fabsf(starts[channel][i]) <= LOUDEST_SAMPLE)) {
                diagnostics_file_error(file->diagnostics, file->path,
                                       "the impulse response has a sample of %g at %.3f s in "
                                       "channel %u; export it again",
                                       starts[channel][i], i / file->rate_hz, channel);
                return false;
            }
            sounds |= starts[channel][i] != 0;
        }
    }
    if (!sounds && !file->failed) {
        diagnostics_file_error(file->diagnostics, file->path,
                               "the impulse response is silent; for no room, leave --room out");
    }
    return sounds && !file->failed;
}

static bool convert(Impulse *padded, Arena *arena, const Take *file, double rate_hz)
{
    const size_t frames = (size_t)ceil((double)file->length_frames * rate_hz / file->rate_hz);
    const Impulse converted = new_padded(arena, padded->channel_count, frames, rate_hz);
    for (uint32_t channel = 0; channel < padded->channel_count; ++channel) {
        const soxr_error_t error =
            soxr_oneshot(file->rate_hz, rate_hz, 1, padded->channels[channel], padded->frames, NULL,
                         converted.channels[channel], converted.frames, NULL, NULL, NULL, NULL);
        if (error) {
            diagnostics_file_error(file->diagnostics, file->path, "cannot convert to %g Hz: %s",
                                   rate_hz, error);
            return false;
        }
    }
    *padded = converted;
    return true;
}

// Scales the response, and returns its first frame that is not quiet.
static size_t scale_and_find_start(const Impulse *impulse, float gain)
{
    float peak = 0;
    for (uint32_t channel = 0; channel < impulse->channel_count; ++channel) {
        for (size_t i = 0; i < impulse->frames; ++i) {
            impulse->channels[channel][i] *= gain;
            peak = fmaxf(peak, fabsf(impulse->channels[channel][i]));
        }
    }
    size_t start = impulse->frames;
    for (uint32_t channel = 0; channel < impulse->channel_count; ++channel) {
        for (size_t i = 0; i < start; ++i) {
            if (fabsf(impulse->channels[channel][i]) > QUIET_SHARE * peak) {
                start = i;
            }
        }
    }
    return start;
}

static void trim_padding(Impulse *impulse, size_t start, const ImpulseOptions *options)
{
    const size_t padding = (size_t)options->rate_hz;
    size_t first = padding;
    if (start < padding + options->min_delay_frames) {
        first = start > options->min_delay_frames ? start - options->min_delay_frames : 0;
    }
    for (uint32_t channel = 0; channel < impulse->channel_count; ++channel) {
        impulse->channels[channel] += first;
    }
    impulse->frames -= first + padding - RINGING_FRAMES;
}

static bool read_and_fit(Impulse *impulse, Arena *arena, Take *file, const ImpulseOptions *options)
{
    *impulse = new_padded(arena, file->channel_count, (size_t)file->length_frames, file->rate_hz);
    if (!read_samples(file, impulse, arena)) {
        return false;
    }
    if (file->rate_hz != options->rate_hz && !convert(impulse, arena, file, options->rate_hz)) {
        return false;
    }
    // A convolution sums its samples, so more of them must each be smaller.
    const float gain = (float)(file->file->rate_hz / options->rate_hz);
    trim_padding(impulse, scale_and_find_start(impulse, gain), options);
    return true;
}

bool impulse_read(Impulse *impulse, Arena *arena, const char *path, const ImpulseOptions *options,
                  Diagnostics *diagnostics)
{
    Take file;
    const bool read = take_open(&file, path, "impulse response", 0, diagnostics) &&
                      check_shape(&file, options) && read_and_fit(impulse, arena, &file, options);
    take_close(&file);
    return read;
}
