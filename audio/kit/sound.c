#include "audio/kit/sound.h"

#include "audio/sound_file.h"
#include "base/os/file.h"
#include "base/path.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>

enum { MAX_SOUND_SAMPLES = 1 << 28, READ_FLOATS = 8192, FASTEST_FILE_HZ = 768000 };

static Sound *make_sound(Arena *arena, double rate_hz, uint32_t frames, uint32_t channel_count)
{
    Sound *const sound = ARENA_NEW(arena, Sound, 1);
    *sound = (Sound){rate_hz, frames, channel_count, ARENA_NEW(arena, float *, channel_count)};
    for (uint32_t i = 0; i < channel_count; ++i) {
        sound->channels[i] = ARENA_NEW(arena, float, frames);
    }
    return sound;
}

static const char *read_samples(SoundFile *file, Sound *sound)
{
    float block[READ_FLOATS];
    uint32_t done = 0;
    for (uint32_t got = 1; got > 0; done += got) {
        got = (uint32_t)sound_file_read(file, block, READ_FLOATS / sound->channel_count);
        for (uint32_t i = 0; i < got * sound->channel_count; ++i) {
            if (!isfinite(block[i])) {
                return "it holds samples that are not finite";
            }
            sound->channels[i % sound->channel_count][done + i / sound->channel_count] = block[i];
        }
    }
    sound->frames = done;
    return done || file->problem ? file->problem : "it holds no sound";
}

static const char *check_shape(const SoundFile *file)
{
    if (file->channel_count > AUDIO_MAX_CHANNELS || file->rate_hz < 1000 ||
        file->rate_hz > FASTEST_FILE_HZ) {
        return "it must have at most 64 channels, at 1000 to 768000 Hz";
    }
    return file->frames > MAX_SOUND_SAMPLES / file->channel_count
               ? "it is longer than the limit of 2^28 samples"
               : NULL;
}

static Sound *read_sound(Setup *setup, Arena *arena, const char *path, const NodeArgument *argument,
                         const char **problem)
{
    Arena opened = {0};
    SoundFile *const file =
        sound_file_open(&opened, path, setup->options.module_folder, MAX_SOUND_SAMPLES);
    const char *fault = file->problem ? file->problem : check_shape(file);
    Sound *sound = NULL;
    if (!fault) {
        sound = make_sound(arena, file->rate_hz, (uint32_t)file->frames, file->channel_count);
        fault = read_samples(file, sound);
    }
    if (fault) {
        *problem = arena_format(&setup->arena, "%s", fault);
    } else if (file->warning) {
        diagnostics_warning(setup->diagnostics, argument->place, "the sound \"%s\": %s",
                            path_with_slashes(&opened, argument->text), file->warning);
    }
    arena_free(&opened);
    return fault ? NULL : sound;
}

static Asset *take_file(Setup *setup, const char *path, const NodeArgument *argument,
                        const char **problem)
{
    struct stat status;
    if (stat(path, &status) != 0) {
        *problem = errno == ENOENT ? path_explain_missing(&setup->arena, path) : strerror(errno);
        return NULL;
    }
    if (!S_ISREG(status.st_mode)) {
        *problem = "it is not an ordinary file";
        return NULL;
    }
    Asset *const asset = assets_take(setup->assets, "sound %" PRIu64 " %" PRIu64 " %" PRIu64 " %s",
                                     (uint64_t)status.st_ino, (uint64_t)status.st_size,
                                     os_modified_ns(&status), path);
    if (!asset->thing) {
        asset->thing = read_sound(setup, &asset->arena, path, argument, problem);
    }
    if (!asset->thing) {
        assets_retire(asset);
        return NULL;
    }
    return asset;
}

const Sound *sound_load(Setup *setup, const NodeArgument *argument)
{
    const char *const path = setup_locate(setup, argument->place, argument->text);
    const char *const name = arena_format(&setup->arena, "sound %s", path);
    Asset *asset = assets_recall(setup->assets, name);
    if (asset) {
        return asset->thing;
    }
    const char *problem = NULL;
    asset = take_file(setup, path, argument, &problem);
    if (!asset) {
        setup_refuse(setup, argument->place, "cannot read the sound \"%s\": %s",
                     path_with_slashes(&setup->arena, argument->text), problem);
        return NULL;
    }
    assets_name(setup->assets, asset, name);
    return asset->thing;
}

const Sound *sound_mono(Setup *setup, const Sound *sound)
{
    if (sound->channel_count == 1) {
        return sound;
    }
    Asset *const asset = assets_take(setup->assets, "mono %p", (const void *)sound);
    if (!asset->thing) {
        Sound *const mono = make_sound(&asset->arena, sound->rate_hz, sound->frames, 1);
        for (uint32_t channel = 0; channel < sound->channel_count; ++channel) {
            for (uint32_t i = 0; i < sound->frames; ++i) {
                mono->channels[0][i] += sound->channels[channel][i] / (float)sound->channel_count;
            }
        }
        asset->thing = mono;
    }
    return asset->thing;
}

const Sound *sound_at_rate(Setup *setup, const Sound *sound, double rate_hz)
{
    const Ratio ratio = ratio_near(rate_hz / sound->rate_hz);
    if (ratio.top == ratio.bottom || ratio.top == 0) {
        return sound;
    }
    Asset *const asset =
        assets_take(setup->assets, "%u channels of %p at %a Hz, %s", sound->channel_count,
                    (const void *)sound->channels, rate_hz, setup->kernels->name);
    if (asset->thing) {
        return asset->thing;
    }
    const Resampler *const resampler = setup_resampler(setup, ratio, RESAMPLER_FINE);
    const double step = 1 / ratio_value(ratio);
    Sound *const result = make_sound(&asset->arena, rate_hz,
                                     (uint32_t)fmin(ceil(sound->frames / step), MAX_SOUND_SAMPLES),
                                     sound->channel_count);
    Arena scratch = {0};
    float *const padded = ARENA_NEW(&scratch, float, sound->frames + 2 * (size_t)resampler->taps);
    for (uint32_t channel = 0; channel < sound->channel_count; ++channel) {
        memcpy(padded + resampler->taps / 2 - 1, sound->channels[channel],
               sound->frames * sizeof(float));
        for (uint32_t i = 0; i < result->frames; ++i) {
            const double place = i * step;
            result->channels[channel][i] =
                resampler_between(resampler, padded + (size_t)place, place - floor(place));
        }
    }
    arena_free(&scratch);
    asset->thing = result;
    return result;
}

const Varispeed *varispeed_get(Setup *setup)
{
    void **const slot = setup_shared(setup, "varispeed");
    if (!*slot) {
        const ResamplerQuality quality = {VARISPEED_SPAN, 0.9, 8.6, true};
        Varispeed *const varispeed = *slot = ARENA_NEW(&setup->arena, Varispeed, 1);
        for (uint32_t i = 0; i < VARISPEED_TABLES; ++i) {
            varispeed->tables[i] =
                setup_resampler(setup, ratio_of(1000, (uint64_t)(1000 * exp2(i / 4.0))), quality);
        }
    }
    return *slot;
}

uint32_t varispeed_index(double step)
{
    const double quarters = ceil(4 * log2(fmax(1, fabs(step))) - 0.01);
    return (uint32_t)clamp(quarters, 0, VARISPEED_TABLES - 1);
}
