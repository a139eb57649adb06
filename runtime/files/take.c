#include "runtime/files/take.h"

#include "base/clock.h"
#include "lang/formats/midi_file.h"
#include "runtime/realtime/settings.h"

#include <stdio.h>
#include <sys/stat.h>

enum { CHUNK_FRAMES = 2048, MIDI_DRUM_CHANNEL = 9, SLOWEST_FILE_HZ = 1000 };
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
    const size_t frames = sound_file_read(take->file, to, CHUNK_FRAMES);
    if (take->file->problem && !take->failed) {
        refuse(take, take->file->problem);
    }
    return frames;
}

static size_t supply_resampler(void *context, soxr_in_t *data, size_t wanted_frames)
{
    (void)wanted_frames;
    Take *const take = context;
    *data = take->raw;
    return read_chunk(take, take->raw);
}

static bool open_sound(Take *take)
{
    Arena *const arena = &take->file_arena;
    const SoundFile *const file = take->file =
        sound_file_open(arena, take->path, find_module_folder(arena), INT64_MAX);
    if (file->problem) {
        return refuse(take, file->problem);
    }
    if (file->channel_count > MAX_INPUT_CHANNELS || file->rate_hz < SLOWEST_FILE_HZ) {
        return refuse(take, "it must have at most 1024 channels, at 1000 Hz or more");
    }
    if (take->channel_count && take->channel_count != file->channel_count) {
        return refuse(take, "it has been changed while it was playing");
    }
    if (file->warning && !take->channel_count) {
        const Source source = {.path = take->path};
        diagnostics_warning(take->diagnostics, (Place){.source = &source}, "%s", file->warning);
    }
    const double own_hz = file->rate_hz;
    if (take->rate_hz <= 0) {
        const bool usable = own_hz >= ENGINE_MIN_RATE_HZ && own_hz <= ENGINE_MAX_RATE_HZ;
        take->rate_hz = usable ? own_hz : DEFAULT_RATE_HZ;
    }
    take->channel_count = file->channel_count;
    take->length_frames = clock_sample_at((double)file->frames / own_hz, take->rate_hz);
    take->ready = ARENA_NEW(arena, float, CHUNK_FRAMES * take->channel_count);
    if (take->rate_hz != own_hz) {
        soxr_error_t error = NULL;
        take->raw = ARENA_NEW(arena, float, CHUNK_FRAMES * take->channel_count);
        take->resampler =
            soxr_create(own_hz, take->rate_hz, take->channel_count, &error, NULL, NULL, NULL);
        if (error) {
            return refuse(take, error);
        }
        soxr_set_input_fn(take->resampler, supply_resampler, take, CHUNK_FRAMES);
    }
    return true;
}

static void close_sound(Take *take)
{
    if (take->resampler) {
        soxr_delete(take->resampler);
    }
    arena_free(&take->file_arena);
    take->file_arena = (Arena){0};
    take->resampler = NULL;
    take->ready_frames = take->ready_used = 0;
    take->frames_delivered = 0;
}

static bool is_regular(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

// A pipe is not opened twice.
static bool is_midi(const char *path)
{
    FILE *const file = is_regular(path) ? fopen(path, "rbe") : NULL;
    if (!file) {
        return false;
    }
    uint8_t head[32];
    const size_t length = fread(head, 1, sizeof head, file);
    fclose(file);
    return midi_file_recognise(head, length);
}

bool take_open(Take *take, const char *path, const char *role, double rate_hz,
               Diagnostics *diagnostics)
{
    *take = (Take){.path = path, .role = role, .diagnostics = diagnostics, .rate_hz = rate_hz};
    return is_midi(path) ? open_midi(take) : open_sound(take);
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

bool take_can_rewind(const Take *take)
{
    return !take->file || is_regular(take->path);
}

// Decoders seek only roughly, so the sound is read from its start.
bool take_seek(Take *take, int64_t frame)
{
    if (!take->file) {
        take->frames_delivered = frame < take->length_frames ? frame : take->length_frames;
        return true;
    }
    if (frame < take->frames_delivered) {
        close_sound(take);
        open_sound(take);
    }
    for (uint32_t read = 1; read && !take->failed && take->frames_delivered < frame;) {
        const int64_t left = frame - take->frames_delivered;
        read = take_read(take, NULL, 0, left < CHUNK_FRAMES ? (uint32_t)left : CHUNK_FRAMES);
    }
    return !take->failed;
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
        if (input->sample + take->input_shift_frames > processor->clock) {
            return input->sample + take->input_shift_frames;
        }
        processor_apply(processor, input);
    }
    return INT64_MAX;
}

void take_start_inputs(Take *take, int64_t frame, int64_t clock)
{
    take->input_shift_frames = clock - frame;
    take->next_input = 0;
    for (size_t high = take->input_count; take->next_input < high;) {
        const size_t middle = (take->next_input + high) / 2;
        if (take->inputs[middle].sample < frame) {
            take->next_input = middle + 1;
        } else {
            high = middle;
        }
    }
}

void take_stop_inputs(Take *take, Processor *processor)
{
    take->next_input = take->input_count;
    for (uint8_t key = 0; take->input_count && key < 128; ++key) {
        const Input release = input_from_midi(processor->clock, 0x80, key, 0);
        processor_apply(processor, &release);
    }
}

void take_close(Take *take)
{
    close_sound(take);
    arena_free(&take->arena);
    *take = (Take){0};
}
