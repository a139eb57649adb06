#include "audio/kit/sound.h"

#include "audio/sound_file.h"
#include "base/os/file.h"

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

static const char *read_samples(SNDFILE *file, const SF_INFO *info, Sound *sound)
{
    float block[READ_FLOATS];
    uint32_t done = 0;
    for (sf_count_t got = 1; got > 0 && done < sound->frames; done += (uint32_t)got) {
        got = sf_readf_float(file, block,
                             fewer(sound->frames - done, READ_FLOATS / sound->channel_count));
        for (uint32_t i = 0; i < got * sound->channel_count; ++i) {
            if (!isfinite(block[i])) {
                return "it holds samples that are not finite";
            }
            sound->channels[i % sound->channel_count][done + i / sound->channel_count] = block[i];
        }
    }
    sound->frames = done;
    if (sound_file_was_damaged(file, info, done)) {
        return "it is cut short or damaged";
    }
    return done == 0 ? "it holds no samples" : NULL;
}

static Sound *read_sound(Arena *arena, const char *path, const char **problem)
{
    SF_INFO info = {0};
    SNDFILE *const file = sf_open(path, SFM_READ, &info);
    if (!file) {
        *problem = sf_error(NULL) == SF_ERR_UNRECOGNISED_FORMAT
                       ? "it is not a sound file such as WAV, AIFF, FLAC, Ogg or MP3"
                       : sf_strerror(NULL);
        return NULL;
    }
    Sound *sound = NULL;
    if (info.channels > AUDIO_MAX_CHANNELS || info.samplerate < 1000 ||
        info.samplerate > FASTEST_FILE_HZ) {
        *problem = "it must have at most 64 channels, at 1000 to 768000 Hz";
    } else if (sound_file_is_cut_short(file, &info)) {
        *problem = "it is cut short: it ends before its header says";
    } else if (info.frames == SF_COUNT_MAX) {
        *problem = "it does not state its length; save it again from an editor";
    } else if (info.frames > MAX_SOUND_SAMPLES / info.channels) {
        *problem = "it is longer than the limit of 2^28 samples";
    } else {
        sound = make_sound(arena, info.samplerate, (uint32_t)info.frames, (uint32_t)info.channels);
        *problem = read_samples(file, &info, sound);
    }
    sf_close(file);
    return *problem ? NULL : sound;
}

static Asset *take_file(Setup *setup, const char *path, const char **problem)
{
    struct stat status;
    if (stat(path, &status) != 0) {
        *problem = strerror(errno);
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
        asset->thing = read_sound(&asset->arena, path, problem);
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
    asset = take_file(setup, path, &problem);
    if (!asset) {
        setup_refuse(setup, argument->place, "cannot read the sound \"%s\": %s", argument->text,
                     problem);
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

const Resampler *varispeed_table(const Varispeed *varispeed, double step)
{
    const double quarters = ceil(4 * log2(fmax(1, fabs(step))) - 0.01);
    return varispeed->tables[(uint32_t)clamp(quarters, 0, VARISPEED_TABLES - 1)];
}
