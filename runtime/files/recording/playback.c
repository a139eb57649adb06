#include "runtime/files/recording/playback.h"

#include "runtime/realtime/packing.h"
#include "runtime/realtime/processor.h"

#include <errno.h>
#include <sys/stat.h>

static FILE *open_part(Playback *playback, const char *name, int64_t *size_bytes,
                       Diagnostics *diagnostics)
{
    const char *const path = arena_format(&playback->arena, "%s/%s", playback->folder, name);
    struct stat status = {0};
    errno = EINVAL;
    FILE *const file =
        stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rbe") : NULL;
    if (!file) {
        diagnostics_file_error(diagnostics, path, "cannot read: %s", strerror(errno));
    }
    *size_bytes = status.st_size;
    return file;
}

bool playback_next(Playback *playback, Input *input)
{
    uint32_t size_bytes = 0;
    return fread(&size_bytes, sizeof size_bytes, 1, playback->inputs) == 1 &&
           size_bytes <= RECORDING_MAX_INPUT_BYTES &&
           fread(playback->packed, size_bytes, 1, playback->inputs) == 1 &&
           input_unpack(playback->packed, size_bytes, input, playback->atoms);
}

// Finds how far the log is whole, in order, and backed by input sound.
static void measure(Playback *playback, int64_t sound_frames)
{
    int64_t sample = 0;
    Input input;
    while (!playback->complete && playback_next(playback, &input)) {
        const bool in_order = input.sample >= sample &&
                              input.sample <= playback->length_frames + PROCESSOR_SPAN_FRAMES;
        if (!in_order || input.sample > sound_frames) {
            break;
        }
        sample = input.sample;
        if (input.kind == INPUT_CHECK) {
            if (input.atom_count != 1) {
                break;
            }
            playback->length_frames = sample;
            playback->complete = strcmp(input.name, RECORDING_END) == 0;
        }
    }
    rewind(playback->inputs);
}

// A file that an editor has saved in another encoding would replay as loud noise.
static bool read_sound_header(Playback *playback, Diagnostics *diagnostics)
{
    const SoundHeader expected = sound_header(&playback->settings);
    SoundHeader found = {0};
    const bool read = fread(&found, sizeof found, 1, playback->sound) == 1;
    found.data_bytes = expected.data_bytes;
    if (read && memcmp(&found, &expected, sizeof found) == 0) {
        return true;
    }
    diagnostics_file_error(
        diagnostics, arena_format(&playback->arena, "%s/" RECORDING_SOUND_FILE, playback->folder),
        "this is not the sound that was recorded: its header has changed");
    return false;
}

bool playback_open(Playback *playback, const char *folder, Diagnostics *diagnostics)
{
    *playback = (Playback){.folder = folder};
    if (!manifest_read_settings(folder, &playback->settings, &playback->origin, &playback->arena,
                                diagnostics)) {
        return false;
    }
    int64_t size_bytes = 0;
    playback->inputs = open_part(playback, RECORDING_INPUTS_FILE, &size_bytes, diagnostics);
    if (!playback->inputs) {
        return false;
    }
    const uint32_t input_count = playback->settings.input_count;
    int64_t sound_frames = INT64_MAX;
    if (input_count) {
        playback->sound = open_part(playback, RECORDING_SOUND_FILE, &size_bytes, diagnostics);
        if (!playback->sound || !read_sound_header(playback, diagnostics)) {
            return false;
        }
        sound_frames = (size_bytes - (int64_t)sizeof(SoundHeader)) / (input_count * 4);
    }
    playback->packed = ARENA_NEW(&playback->arena, uint8_t, RECORDING_MAX_INPUT_BYTES);
    playback->atoms = ARENA_NEW(&playback->arena, CollaAtom, MAX_ATOMS);
    playback->swapped = ARENA_NEW(&playback->arena, uint32_t, PROCESSOR_SPAN_FRAMES * input_count);
    measure(playback, sound_frames);
    if (!playback->length_frames && !playback->complete) {
        diagnostics_file_error(diagnostics, folder, "the recording is empty or damaged");
        return false;
    }
    return true;
}

void playback_read_sound(Playback *playback, float *const *channels, uint32_t frames)
{
    const uint32_t count = playback->settings.input_count;
    if (!count) {
        return;
    }
    const size_t frames_read = fread(playback->swapped, count * 4, frames, playback->sound);
    for (uint32_t i = 0; i < frames; ++i) {
        for (uint32_t channel = 0; channel < count; ++channel) {
            const uint32_t bits =
                i < frames_read ? ntohl(playback->swapped[i * count + channel]) : 0;
            memcpy(&channels[channel][i], &bits, sizeof bits);
        }
    }
}

void playback_close(Playback *playback)
{
    if (playback->inputs) {
        fclose(playback->inputs);
    }
    if (playback->sound) {
        fclose(playback->sound);
    }
    arena_free(&playback->arena);
    *playback = (Playback){0};
}
