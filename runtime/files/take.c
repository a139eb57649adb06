#include "runtime/files/take.h"

#include "audio/sound_file.h"
#include "base/clock.h"
#include "lang/formats/midi_file.h"
#include "runtime/realtime/settings.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHUNK_FRAMES = 2048, MIDI_DRUM_CHANNEL = 9 };
static const double MIDI_TAIL_S = 0.1;
static const double LONGEST_MIDI_S = 24 * 3600;

static bool refuse(Take *take, const char *cause)
{
    diagnostics_file_error(take->diagnostics, take->path, "cannot read the %s: %s", take->role,
                           cause);
    take->failed = true;
    return false;
}

static bool is_note(const MidiEvent *event)
{
    return (event->status & 0xF0U) == 0x90;
}

static bool open_midi(Take *take)
{
    size_t length = 0;
    const char *problem = NULL;
    const char *const bytes =
        files_read(&take->arena, take->path, MIDI_FILE_MAX_BYTES, &length, &problem);
    MidiFile file;
    if (!bytes || !midi_file_parse(&take->arena, (const uint8_t *)bytes, length, &file, &problem)) {
        return refuse(take, problem);
    }
    bool has_notes = false;
    for (size_t i = 0; i < file.event_count; ++i) {
        const MidiEvent *const event = &file.events[i];
        has_notes |= is_note(event);
        take->has_pitched_notes |= is_note(event) && (event->status & 0x0FU) != MIDI_DRUM_CHANNEL;
    }
    if (!has_notes) {
        return refuse(take, "the MIDI file holds no notes");
    }
    const double length_s = file.events[file.event_count - 1].time_s;
    if (length_s > LONGEST_MIDI_S) {
        return refuse(take, "the MIDI file is longer than the limit of 24 hours");
    }
    if (take->rate_hz <= 0) {
        take->rate_hz = DEFAULT_RATE_HZ;
    }
    take->length_frames = clock_sample_at(length_s + MIDI_TAIL_S, take->rate_hz);
    take->inputs = ARENA_NEW(&take->arena, Input, file.event_count);
    for (size_t i = 0; i < file.event_count; ++i) {
        const MidiEvent *const event = &file.events[i];
        if (event->status != MIDI_STATUS_META) {
            take->inputs[take->input_count++] =
                input_from_midi(clock_sample_at(event->time_s, take->rate_hz), event->status,
                                event->data[0], event->data[1]);
        }
    }
    return true;
}

static size_t read_chunk(Take *take, float *to)
{
    const sf_count_t frames = sf_readf_float(take->file, to, CHUNK_FRAMES);
    take->file_frames_read += frames;
    if (frames < CHUNK_FRAMES && !take->failed &&
        sound_file_was_damaged(take->file, &take->info, take->file_frames_read)) {
        refuse(take, arena_format(&take->arena, "the file is truncated or damaged at %.2f s",
                                  (double)take->file_frames_read / take->info.samplerate));
    }
    return (size_t)frames;
}

static size_t supply_resampler(void *context, soxr_in_t *data, size_t wanted_frames)
{
    (void)wanted_frames;
    Take *const take = context;
    *data = take->raw;
    return read_chunk(take, take->raw);
}

// mpg123, inside libsndfile, prints its own complaints about a damaged file.
static SNDFILE *open_quietly(int descriptor, SF_INFO *info)
{
    const int saved = dup(STDERR_FILENO);
    const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    const bool hushed = saved >= 0 && nowhere >= 0 && dup2(nowhere, STDERR_FILENO) >= 0;
    SNDFILE *const file = sf_open_fd(descriptor, SFM_READ, info, SF_TRUE);
    if (hushed) {
        dup2(saved, STDERR_FILENO);
    }
    close(saved);
    close(nowhere);
    return file;
}

static bool open_sound(Take *take, int descriptor)
{
    take->file = open_quietly(descriptor, &take->info);
    if (!take->file) {
        return refuse(take,
                      sf_error(NULL) == SF_ERR_UNRECOGNISED_FORMAT
                          ? "it is not a WAV, AIFF, FLAC, Ogg, MP3 or MIDI file"
                          : arena_format(&take->arena, "the file is truncated or damaged (%s)",
                                         sf_strerror(NULL)));
    }
    if (take->info.seekable && sound_file_is_cut_short(take->file, &take->info)) {
        return refuse(take, "the file is truncated: it ends before its header says");
    }
    if (take->info.frames == 0) {
        return refuse(take, "it holds no sound");
    }
    const double own_hz = take->info.samplerate;
    if (take->rate_hz <= 0) {
        const bool usable = own_hz >= ENGINE_MIN_RATE_HZ && own_hz <= ENGINE_MAX_RATE_HZ;
        take->rate_hz = usable ? own_hz : DEFAULT_RATE_HZ;
    }
    take->channel_count = (uint32_t)take->info.channels;
    take->length_frames = clock_sample_at((double)take->info.frames / own_hz, take->rate_hz);
    take->ready = ARENA_NEW(&take->arena, float, CHUNK_FRAMES * take->channel_count);
    if (take->rate_hz != own_hz) {
        soxr_error_t error = NULL;
        take->raw = ARENA_NEW(&take->arena, float, CHUNK_FRAMES * take->channel_count);
        take->resampler =
            soxr_create(own_hz, take->rate_hz, take->channel_count, &error, NULL, NULL, NULL);
        if (error) {
            return refuse(take, error);
        }
        soxr_set_input_fn(take->resampler, supply_resampler, take, CHUNK_FRAMES);
    }
    return true;
}

bool take_open(Take *take, const char *path, const char *role, double rate_hz,
               Diagnostics *diagnostics)
{
    *take = (Take){.path = path, .role = role, .diagnostics = diagnostics, .rate_hz = rate_hz};
    struct stat status;
    if (stat(path, &status) != 0) {
        return refuse(take, strerror(errno));
    }
    if (S_ISDIR(status.st_mode) || (S_ISREG(status.st_mode) && status.st_size == 0)) {
        return refuse(take, S_ISDIR(status.st_mode) ? "it is a folder" : "the file is empty");
    }
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return refuse(take, strerror(errno));
    }
    uint8_t head[32];
    const ssize_t head_length = pread(descriptor, head, sizeof head, 0);
    if (head_length > 0 && midi_file_recognise(head, (size_t)head_length)) {
        close(descriptor);
        return open_midi(take);
    }
    return open_sound(take, descriptor);
}

uint32_t take_read(Take *take, float *const *channels, uint32_t channel_count, uint32_t frames)
{
    uint32_t done = 0;
    if (!take->file) {
        const int64_t left = take->length_frames - take->frames_delivered;
        done = left < frames ? (uint32_t)left : frames;
    }
    while (take->file && done < frames && !take->failed) {
        if (take->ready_used == take->ready_frames) {
            take->ready_used = 0;
            take->ready_frames = take->resampler
                                     ? soxr_output(take->resampler, take->ready, CHUNK_FRAMES)
                                     : read_chunk(take, take->ready);
            if (!take->ready_frames) {
                break;
            }
        }
        for (; done < frames && take->ready_used < take->ready_frames; ++done, ++take->ready_used) {
            for (uint32_t channel = 0; channel < channel_count; ++channel) {
                channels[channel][done] =
                    take->ready[take->ready_used * take->channel_count + channel];
            }
        }
    }
    take->frames_delivered += done;
    return done;
}

void take_fit_to_score(Take *take, const WrittenEvent *events, uint32_t event_count)
{
    bool keeps_drums = !take->has_pitched_notes;
    for (uint32_t i = 0; i < event_count; ++i) {
        keeps_drums |= events[i].unpitched;
    }
    size_t kept = 0;
    for (size_t i = 0; i < take->input_count; ++i) {
        if (keeps_drums || (input_as_midi(&take->inputs[i]).status & 0x0FU) != MIDI_DRUM_CHANNEL) {
            take->inputs[kept++] = take->inputs[i];
        }
    }
    take->input_count = kept;
}

int64_t take_deliver(void *context, Processor *processor)
{
    Take *const take = context;
    for (; take->next_input < take->input_count; ++take->next_input) {
        const Input *const input = &take->inputs[take->next_input];
        if (input->sample > processor->clock) {
            return input->sample;
        }
        processor_apply(processor, input);
    }
    return INT64_MAX;
}

void take_close(Take *take)
{
    if (take->resampler) {
        soxr_delete(take->resampler);
    }
    if (take->file) {
        sf_close(take->file);
    }
    arena_free(&take->arena);
    *take = (Take){0};
}
