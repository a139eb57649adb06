#include "audio/sound_file.h"
#include "audio/sound_file/container.h"
#include "base/os/module.h"
#include "base/path_search.h"

#include <errno.h>
#include <fcntl.h>
#include <sndfile.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char NOT_SOUND[] =
    "it is not a WAV, AIFF, FLAC, Ogg, MP3, M4A, video or other sound file";
static const char CUT_SHORT[] = "it is truncated: it is cut short of the length that its header "
                                "states; copy it again, or mend it with `ffmpeg -i OLD NEW.wav`";

struct SoundReader {
    Arena *arena;
    int descriptor;
    bool is_pipe;
    ByteSource whole;
    Container container;
    int64_t read_frames;
    int64_t part_end_frames; // where the present one of several joined files ends

    SNDFILE *sound; // which sees the bytes from `start` to the container's end
    SF_INFO info;
    int64_t start, position;

    const FfmpegModule *module;
    Decoder *decoder;
};

static void close_reader(void *context)
{
    const SoundReader *const reader = context;
    if (reader->decoder) {
        reader->module->close(reader->decoder);
    }
    if (reader->sound) {
        sf_close(reader->sound);
    }
    if (reader->descriptor >= 0) {
        close(reader->descriptor);
    }
}

// The file as it would be with its header finished.
static int64_t read_repaired(void *context, void *bytes, int64_t count, int64_t offset)
{
    const SoundReader *const reader = context;
    const int64_t read = pread(reader->descriptor, bytes, (size_t)count, offset);
    for (uint32_t i = 0; i < reader->container.repair_count; ++i) {
        const Repair *const repair = &reader->container.repairs[i];
        for (int64_t j = 0; j < repair->length_bytes; ++j) {
            const int64_t at = repair->offset + j - offset;
            if (at >= 0 && at < read) {
                ((uint8_t *)bytes)[at] = repair->bytes[j];
            }
        }
    }
    return read;
}

// ---- libsndfile ----

static sf_count_t view_length(void *context)
{
    const SoundReader *const reader = context;
    return reader->container.end - reader->start;
}

static sf_count_t view_tell(void *context)
{
    return ((const SoundReader *)context)->position;
}

static sf_count_t view_seek(sf_count_t offset, int whence, void *context)
{
    SoundReader *const reader = context;
    sf_count_t position = whence == SEEK_CUR ? reader->position : 0;
    if (whence == SEEK_END) {
        position = view_length(reader);
    }
    if (__builtin_add_overflow(position, offset, &position) || position < 0) {
        return -1;
    }
    reader->position = position;
    return position;
}

static sf_count_t view_read(void *bytes, sf_count_t count, void *context)
{
    SoundReader *const reader = context;
    const sf_count_t left = view_length(reader) - reader->position;
    const int64_t read = left > 0 ? read_repaired(reader, bytes, count < left ? count : left,
                                                  reader->start + reader->position)
                                  : 0;
    reader->position += read > 0 ? read : 0;
    return read > 0 ? read : 0;
}

static void close_view(SoundReader *reader)
{
    if (reader->sound) {
        sf_close(reader->sound);
    }
    reader->sound = NULL;
}

static bool open_view(SoundReader *reader, int64_t start, SF_INFO info)
{
    SF_VIRTUAL_IO view = {view_length, view_seek, view_read, NULL, view_tell};
    close_view(reader);
    reader->start = start;
    reader->position = 0;
    reader->info = info;
    reader->sound = sf_open_virtual(&view, SFM_READ, &reader->info, reader);
    return reader->sound != NULL;
}

// libsndfile gives up on an Ogg whose pages have careless times, as one taken out of a video has.
// And it believes the length of a FLAC, which a program that cuts or joins may leave as it was.
static bool passes_trial(SoundReader *reader, int64_t most_samples)
{
    enum { READ_AHEAD_BYTES = 1 << 14 };
    const SF_INFO *const info = &reader->info;
    if (info->frames < SF_COUNT_MAX && info->frames > most_samples / info->channels) {
        return true;
    }
    float samples[1 << 13];
    const sf_count_t most_frames = (sf_count_t)(sizeof samples / sizeof *samples) / info->channels;
    int64_t left = info->frames;
    for (sf_count_t read = 1; read > 0 && left > 0 && !sf_error(reader->sound); left -= read) {
        read = sf_readf_float(reader->sound, samples, left < most_frames ? left : most_frames);
    }
    if (reader->container.is_ogg) {
        return !left && !sf_error(reader->sound);
    }
    // FFmpeg would pass over the damage that an error means.
    return left ? sf_error(reader->sound) != 0
                : view_length(reader) - reader->position < READ_AHEAD_BYTES;
}

static bool open_part(SoundReader *reader, int64_t start)
{
    reader->container = container_inspect(&reader->whole, start);
    return !reader->container.needs_ffmpeg &&
           open_view(reader, reader->container.start, (SF_INFO){0});
}

// False unless all are of one rate and one count of channels. Leaves the first open.
static bool measure_parts(SoundReader *reader, int64_t *frames)
{
    const SF_INFO first = reader->info;
    bool are_alike = true;
    while (are_alike && reader->container.next_part) {
        are_alike = open_part(reader, reader->container.next_part) &&
                    reader->info.samplerate == first.samplerate &&
                    reader->info.channels == first.channels;
        *frames += reader->info.frames;
    }
    return open_part(reader, 0) && are_alike;
}

static size_t read_with_sndfile(SoundReader *reader, float *interleaved, size_t frames)
{
    size_t done = 0;
    while (done < frames && reader->sound) {
        const uint64_t left = (uint64_t)(reader->part_end_frames - reader->read_frames) - done;
        const size_t wanted = frames - done < left ? frames - done : (size_t)left;
        const int channel_count = reader->info.channels;
        const size_t read = (size_t)sf_readf_float(
            reader->sound, interleaved + done * (size_t)channel_count, (sf_count_t)wanted);
        done += read;
        if (read < left || !reader->container.next_part) {
            break;
        }
        if (!open_part(reader, reader->container.next_part) ||
            reader->info.channels != channel_count) {
            close_view(reader);
        }
        reader->part_end_frames += reader->info.frames;
    }
    return done;
}

static bool open_with_sndfile(SoundReader *reader, int64_t most_samples)
{
    const Container *const container = &reader->container;
    if (container->needs_ffmpeg || !open_view(reader, container->start, (SF_INFO){0})) {
        return false;
    }
    const SF_INFO info = reader->info;
    const int type = info.format & SF_FORMAT_TYPEMASK;
    const int coding = info.format & SF_FORMAT_SUBMASK;
    if ((coding == SF_FORMAT_MPEG_LAYER_III && type != SF_FORMAT_MPEG) || !info.frames) {
        return false;
    }
    if (container->raw_start) {
        int endian = container->is_big_endian ? SF_ENDIAN_BIG : SF_ENDIAN_LITTLE;
        if (info.format & SF_FORMAT_ENDMASK) {
            endian = info.format & SF_FORMAT_ENDMASK;
        }
        return open_view(
            reader, container->raw_start,
            (SF_INFO){0, info.samplerate, info.channels, SF_FORMAT_RAW | coding | endian, 0, 0});
    }
    const bool is_doubtful = container->is_ogg || (container->flac_frames && !container->next_part);
    return !is_doubtful || (passes_trial(reader, most_samples) &&
                            open_view(reader, container->start, (SF_INFO){0}));
}

// ---- FFmpeg ----

static const char *explain(const SoundReader *reader, const DecoderFindings *findings)
{
    switch (findings->verdict) {
    case DECODER_READY: return findings->frames ? NULL : "it holds no sound";
    case DECODER_NOT_SOUND: return NOT_SOUND;
    case DECODER_NO_TRACK: return "it has no sound track";
    case DECODER_CUT_SHORT: return CUT_SHORT;
    case DECODER_NO_CODEC:
        return arena_format(reader->arena,
                            "FFmpeg cannot decode its sound (%s); export it as a WAV",
                            findings->codec);
    default:
        return findings->needs_index
                   ? "it is truncated or damaged: the index that an MP4 or M4A gets when it is "
                     "closed is missing; copy it again, or recover it on the device that recorded "
                     "it"
                   : "it is truncated or damaged: its header cannot be read";
    }
}

static const char *describe_oddity(const SoundReader *reader, const DecoderFindings *findings)
{
    if (findings->fault_count) {
        return arena_format(
            reader->arena,
            "it is damaged at %.2f s, and in %u more places; what cannot be decoded is left out",
            findings->first_fault_s, findings->fault_count - 1);
    }
    if (findings->track_count > 1) {
        return arena_format(reader->arena, "it has %u sound tracks, and only the main one is read",
                            findings->track_count);
    }
    return NULL;
}

static void open_with_ffmpeg(SoundFile *file, const char *module_folder, int64_t most_samples)
{
    SoundReader *const reader = file->reader;
    char reason[256];
    close_view(reader);
    reader->module = os_open_module(module_folder, "ffmpeg", reason, sizeof reason);
    if (!reader->module) {
        file->problem = arena_format(
            reader->arena,
            "if it is sound, it needs FFmpeg's libraries; convert it to a WAV, or install "
            "libavformat-dev, libavcodec-dev and libswresample-dev, and build Colla again (%s)",
            reason);
        return;
    }
    DecoderFindings findings = {0};
    reader->decoder = reader->module->open(&reader->whole, most_samples, &findings);
    Container *const container = &reader->container;
    const bool lacks_frames = findings.frames < container->flac_frames;
    if (findings.verdict == DECODER_READY && lacks_frames && findings.ends_abruptly) {
        findings.verdict = DECODER_CUT_SHORT;
    }
    container->is_unfinished |= findings.ends_abruptly;
    container->is_short |= findings.is_short || lacks_frames;
    file->problem = explain(reader, &findings);
    file->warning = describe_oddity(reader, &findings);
    file->rate_hz = findings.rate_hz;
    file->channel_count = (uint32_t)findings.channel_count;
    file->frames = findings.frames;
}

// ---- Both ----

static void take_facts(SoundFile *file)
{
    const SF_INFO *const info = &file->reader->info;
    file->rate_hz = info->samplerate;
    file->channel_count = (uint32_t)info->channels;
    file->frames = file->reader->part_end_frames = info->frames;
}

static void open_pipe(SoundFile *file)
{
    SoundReader *const reader = file->reader;
    reader->is_pipe = true;
    reader->sound = sf_open_fd(reader->descriptor, SFM_READ, &reader->info, SF_TRUE);
    reader->descriptor = -1; // libsndfile closes it, even if it fails
    take_facts(file);
    if (!reader->sound) {
        file->problem =
            "from a pipe only a WAV, AIFF, AU, Ogg or MP3 can be read; save it as a file";
    }
}

static const char *describe_container(const SoundFile *file)
{
    const Container *const container = &file->reader->container;
    Arena *const arena = file->reader->arena;
    const double length_s = (double)file->frames / file->rate_hz;
    if (container->is_unfinished) {
        return arena_format(arena,
                            "its header or its end was never finished, as after a recorder's "
                            "crash; reading the %.2f s that are there",
                            length_s);
    }
    if (container->is_short) {
        return arena_format(arena,
                            "it is shorter than its header says; reading the %.2f s that are there",
                            length_s);
    }
    if (container->is_followed) {
        return arena_format(arena,
                            "another file was put after its end; reading only the first %.2f s. "
                            "Join such files with a sound editor",
                            length_s);
    }
    return NULL;
}

static void open_regular(SoundFile *file, int64_t size_bytes, const char *module_folder,
                         int64_t most_samples)
{
    SoundReader *const reader = file->reader;
    char head[32];
    const int64_t head_bytes = read_repaired(reader, head, sizeof head, 0);
    if (head_bytes <= 0) {
        file->problem = head_bytes ? strerror(errno) : "the file is empty";
        return;
    }
    reader->whole = (ByteSource){read_repaired, reader, size_bytes};
    reader->container = container_inspect(&reader->whole, 0);
    file->problem = reader->container.is_cut_short
                        ? CUT_SHORT
                        : path_explain_placeholder(head, (size_t)head_bytes);
    if (file->problem) {
        return;
    }
    const bool opened = open_with_sndfile(reader, most_samples);
    take_facts(file);
    if (!opened || (reader->container.next_part && !measure_parts(reader, &file->frames))) {
        open_with_ffmpeg(file, module_folder, most_samples);
    }
    if (file->problem == NOT_SOUND && reader->container.has_known_mark) {
        file->problem = explain(reader, &(DecoderFindings){.verdict = DECODER_BAD_HEADER});
    }
    if (!file->problem && !file->warning) {
        file->warning = describe_container(file);
    }
}

SoundFile *sound_file_open(Arena *arena, const char *path, const char *module_folder,
                           int64_t most_samples)
{
    SoundFile *const file = ARENA_NEW(arena, SoundFile, 1);
    SoundReader *const reader = file->reader = ARENA_NEW(arena, SoundReader, 1);
    *reader = (SoundReader){.arena = arena, .descriptor = -1};
    arena_on_free(arena, close_reader, reader);
    reader->descriptor = open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (reader->descriptor < 0 || fstat(reader->descriptor, &status) != 0) {
        file->problem = errno == ENOENT ? path_explain_missing(arena, path) : strerror(errno);
    } else if (S_ISDIR(status.st_mode)) {
        file->problem = "it is a folder";
    } else if (S_ISREG(status.st_mode)) {
        open_regular(file, status.st_size, module_folder, most_samples);
    } else {
        open_pipe(file);
    }
    return file;
}

static bool has_ended_early(const SoundFile *file)
{
    enum { MP3_PADDING_FRAMES = 4608 };
    const SoundReader *const reader = file->reader;
    if (reader->is_pipe) {
        return sf_error(reader->sound);
    }
    const bool is_mp3 =
        reader->sound && (reader->info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_MPEG;
    return reader->read_frames < file->frames - (is_mp3 ? MP3_PADDING_FRAMES : 0);
}

size_t sound_file_read(SoundFile *file, float *interleaved, size_t frames)
{
    SoundReader *const reader = file->reader;
    if (file->problem) {
        return 0;
    }
    const uint64_t left = (uint64_t)(file->frames - reader->read_frames);
    const size_t wanted = frames < left ? frames : (size_t)left;
    const size_t read = reader->decoder ? reader->module->read(reader->decoder, interleaved, wanted)
                                        : read_with_sndfile(reader, interleaved, wanted);
    reader->read_frames += (int64_t)read;
    const bool has_erred =
        reader->sound && sf_error(reader->sound) && reader->read_frames < file->frames;
    if (has_erred || (read < wanted && has_ended_early(file))) {
        file->problem = arena_format(
            reader->arena,
            "it is truncated or damaged at %.2f s: what follows is cut short, or cannot be decoded",
            (double)reader->read_frames / file->rate_hz);
    }
    return read;
}
