#include "runtime/files/sound_out.h"

#include "base/path.h"

#include <errno.h>
#include <string.h>

bool sound_out_open(SoundOut *out, const OutputRequest *request, double rate_hz,
                    uint32_t channel_count, double most_s, Diagnostics *diagnostics)
{
    *out = (SoundOut){.channel_count = channel_count};
    const char *const path = request->path;
    if (path_has_ending(path, ".flac .aif .aiff .caf .ogg .opus .mp3 .m4a .mid")) {
        diagnostics_file_error(diagnostics, path, "the output is always a WAV: name it .wav");
        return false;
    }
    if (!output_open(&out->file, request, diagnostics)) {
        return false;
    }
    const bool large = most_s * rate_hz * channel_count * sizeof(float) > 4e9;
    SF_INFO info = {.samplerate = (int)rate_hz,
                    .channels = (int)channel_count,
                    .format = (large ? SF_FORMAT_RF64 : SF_FORMAT_WAV) | SF_FORMAT_FLOAT};
    errno = 0;
    out->sound = sf_open_fd(fileno(out->file.stream), SFM_WRITE, &info, SF_FALSE);
    if (!out->sound) {
        diagnostics_file_error(diagnostics, path, "cannot write: %s",
                               errno == ENOSPC ? strerror(errno) : sf_strerror(NULL));
        output_discard(&out->file);
        return false;
    }
    if (large) {
        sf_command(out->sound, SFC_RF64_AUTO_DOWNGRADE, NULL, SF_TRUE);
    } else {
        // This chunk holds the time of day, and equal runs must give equal files.
        sf_command(out->sound, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE);
    }
    char mark[] = "Made with Colla";
    sf_set_chunk(out->sound, &(SF_CHUNK_INFO){SOUND_MARK, 4, sizeof mark, mark});
    return true;
}

static void append(SoundOut *out, const float *interleaved, int64_t frames)
{
    errno = 0;
    if (sf_writef_float(out->sound, interleaved, frames) != frames) {
        out->error_number = errno ? errno : EIO;
    }
    out->frames += frames;
}

bool sound_out_write(SoundOut *out, int64_t sample, const float *interleaved, uint32_t frames)
{
    static const float silence[4096] = {0};
    const int64_t most_frames = (int64_t)(sizeof silence / sizeof *silence) / out->channel_count;
    while (out->frames < sample && !out->error_number) {
        append(out, silence,
               sample - out->frames < most_frames ? sample - out->frames : most_frames);
    }
    if (!out->error_number) {
        append(out, interleaved, frames);
    }
    return !out->error_number;
}

void sound_out_update_header(SoundOut *out, int64_t lag_frames)
{
    if (out->frames - out->stated_frames >= lag_frames && !out->error_number) {
        sf_command(out->sound, SFC_UPDATE_HEADER_NOW, NULL, 0);
        out->stated_frames = out->frames;
    }
}

void sound_out_finish(SoundOut *out)
{
    if (out->sound) {
        sf_close(out->sound);
        out->sound = NULL;
    }
}
