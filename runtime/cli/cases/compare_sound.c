// Compares two sound files, and measures levels.
#include "runtime/cli/cases/compare.h"

#include <math.h>
#include <sndfile.h>
#include <stdint.h>

enum { BUFFER_SAMPLES = 8192, MAX_CHANNELS = 64, LEVELS_PER_S = 4 };
// Below this, a level is mostly rounding, which differs between processors.
static const double QUIETEST_DB = -80;

static bool compare_samples(SNDFILE *expected, SNDFILE *actual, const SF_INFO *info,
                            double tolerance, const char *path, FILE *differences)
{
    float wanted[BUFFER_SAMPLES];
    float got[BUFFER_SAMPLES];
    int64_t first = -1;
    double largest = 0;
    for (int64_t done = 0, frames = 1; frames > 0; done += frames * info->channels) {
        frames = sf_readf_float(expected, wanted, BUFFER_SAMPLES / info->channels);
        frames = sf_readf_float(actual, got, frames);
        for (int64_t i = 0; i < frames * info->channels; ++i) {
            const double difference = fabs((double)wanted[i] - got[i]);
            if (first < 0 && !(difference <= tolerance)) {
                first = done + i;
            }
            largest = fmax(largest, difference);
        }
    }
    if (first >= 0) {
        const int64_t frame = first / info->channels;
        fprintf(
            differences,
            "%s: the sound first differs at %.4f s on channel %d; the largest difference is %g\n",
            path, (double)frame / info->samplerate, (int)(first % info->channels), largest);
    }
    return first < 0;
}

bool compare_sounds(const char *expected_path, const char *actual_path, const Tolerance *tolerance,
                    FILE *differences)
{
    SF_INFO wanted = {0};
    SF_INFO got = {0};
    SNDFILE *const actual = sf_open(actual_path, SFM_READ, &got);
    SNDFILE *const expected = sf_open(expected_path, SFM_READ, &wanted);
    bool same = false;
    if (!expected || !actual) {
        fprintf(differences, "%s: cannot read: %s; --update makes it\n", expected_path,
                sf_strerror(NULL));
    } else if (wanted.channels != got.channels || wanted.samplerate != got.samplerate ||
               wanted.frames != got.frames) {
        fprintf(differences,
                "%s: expected %lld frames of %d channels at %d Hz, and got %lld of %d at %d Hz\n",
                expected_path, (long long)wanted.frames, wanted.channels, wanted.samplerate,
                (long long)got.frames, got.channels, got.samplerate);
    } else {
        same =
            compare_samples(expected, actual, &got, tolerance->sample, expected_path, differences);
    }
    sf_close(expected);
    sf_close(actual);
    return same;
}

bool compare_write_levels(const char *sound_path, FILE *to)
{
    SF_INFO info = {0};
    SNDFILE *const sound = sf_open(sound_path, SFM_READ, &info);
    const bool readable = sound && info.channels <= MAX_CHANNELS;
    const int64_t window_frames = info.samplerate / LEVELS_PER_S;
    for (int64_t start = 0; readable && start < info.frames; start += window_frames) {
        double squares[MAX_CHANNELS] = {0};
        float samples[BUFFER_SAMPLES];
        for (int64_t left = window_frames, frames = 1; left > 0 && frames > 0; left -= frames) {
            const int64_t room = BUFFER_SAMPLES / info.channels;
            frames = sf_readf_float(sound, samples, left < room ? left : room);
            for (int64_t i = 0; i < frames * info.channels; ++i) {
                squares[i % info.channels] += (double)samples[i] * samples[i];
            }
        }
        fprintf(to, "{\"time\":%.2f,\"db\":[", (double)start / info.samplerate);
        for (int channel = 0; channel < info.channels; ++channel) {
            fprintf(
                to, "%s%.1f", channel ? "," : "",
                fmax(10 * log10(squares[channel] / (double)window_frames + 1e-30), QUIETEST_DB));
        }
        fputs("]}\n", to);
    }
    sf_close(sound);
    return readable;
}
