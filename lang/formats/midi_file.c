#include "lang/formats/midi_file.h"

#include <stdlib.h>
#include <string.h>

enum { RIFF_PREFIX_BYTES = 20, META_END_OF_TRACK = 0x2F };

typedef struct ByteReader {
    Arena *arena;
    const uint8_t *bytes;
    size_t at;
    size_t end;
    const char *problem;
    MidiEvent *events;
    size_t event_count;
} ByteReader;

static void fail(ByteReader *reader, const char *cause)
{
    if (!reader->problem) {
        reader->problem = arena_format(reader->arena, "%s, at byte %zu", cause, reader->at);
    }
    reader->at = reader->end;
}

static const uint8_t *take(ByteReader *reader, size_t length)
{
    if (length > reader->end - reader->at) {
        fail(reader, "the MIDI file is truncated");
        return NULL;
    }
    reader->at += length;
    return reader->bytes + reader->at - length;
}

static uint32_t read_number(ByteReader *reader, size_t length)
{
    const uint8_t *const bytes = take(reader, length);
    uint32_t number = 0;
    for (size_t i = 0; bytes && i < length; ++i) {
        number = number << 8U | bytes[i];
    }
    return number;
}

static uint32_t read_variable_number(ByteReader *reader)
{
    uint32_t number = 0;
    for (uint32_t i = 0; i < 4; ++i) {
        const uint32_t byte = read_number(reader, 1);
        number = number << 7U | (byte & 0x7FU);
        if (byte < 0x80) {
            return number;
        }
    }
    fail(reader, "a number in the MIDI file is longer than four bytes");
    return 0;
}

static void read_track(ByteReader *reader, uint16_t track)
{
    uint64_t tick = 0;
    uint8_t running_status = 0;
    while (reader->at < reader->end) {
        tick += read_variable_number(reader);
        MidiEvent event = {.tick = tick, .file_offset = (uint32_t)reader->at, .track = track};
        const bool runs_on = reader->at < reader->end && reader->bytes[reader->at] < 0x80;
        event.status = runs_on ? running_status : (uint8_t)read_number(reader, 1);
        if (event.status == MIDI_STATUS_META) {
            event.data[0] = (uint8_t)read_number(reader, 1);
            event.meta_length = read_variable_number(reader);
            event.meta_bytes = take(reader, event.meta_length);
        } else if (event.status == 0xF0 || event.status == 0xF7) {
            take(reader, read_variable_number(reader));
            continue;
        } else if (event.status >= 0x80 && event.status < 0xF0) {
            running_status = event.status;
            const uint32_t data_count = (event.status & 0xE0U) == 0xC0 ? 1 : 2;
            for (uint32_t i = 0; i < data_count; ++i) {
                event.data[i] = read_number(reader, 1) & 0x7FU;
            }
        } else {
            fail(reader, "a MIDI event has no valid status");
        }
        if (reader->problem) {
            return;
        }
        ARENA_APPEND(reader->arena, reader->events, reader->event_count, event);
        if (event.status == MIDI_STATUS_META && event.data[0] == META_END_OF_TRACK) {
            return;
        }
    }
}

static void read_tracks(ByteReader *reader, uint16_t track_count)
{
    const size_t file_end = reader->end;
    for (uint16_t track = 0; track < track_count && !reader->problem;) {
        const uint8_t *const name = take(reader, 4);
        const uint32_t length = read_number(reader, 4);
        const size_t start = reader->at;
        if (!take(reader, length) || !name || memcmp(name, "MTrk", 4) != 0) {
            continue;
        }
        reader->at = start;
        reader->end = start + length;
        read_track(reader, track++);
        reader->at = reader->end;
        reader->end = file_end;
    }
}

static int compare_events(const void *left, const void *right)
{
    const MidiEvent *const a = left;
    const MidiEvent *const b = right;
    if (a->tick != b->tick) {
        return a->tick < b->tick ? -1 : 1;
    }
    return (a->file_offset > b->file_offset) - (a->file_offset < b->file_offset);
}

static void apply_tempo_map(ByteReader *reader, double ticks_per_quarter, bool metrical)
{
    double quarter_s = 0.5;
    double change_s = 0;
    uint64_t change_tick = 0;
    for (size_t i = 0; i < reader->event_count; ++i) {
        MidiEvent *const event = &reader->events[i];
        event->time_s =
            change_s + (double)(event->tick - change_tick) * quarter_s / ticks_per_quarter;
        if (metrical && event->status == MIDI_STATUS_META && event->data[0] == MIDI_META_TEMPO &&
            event->meta_length == 3) {
            const uint8_t *const bytes = event->meta_bytes;
            const double written_s = (bytes[0] * 65536.0 + bytes[1] * 256.0 + bytes[2]) / 1e6;
            if (written_s > 0) {
                quarter_s = written_s;
            }
            change_s = event->time_s;
            change_tick = event->tick;
        }
    }
}

// Windows wraps the same data in a RIFF chunk, as .rmi.
static size_t header_offset(const uint8_t *bytes, size_t length)
{
    const bool wrapped = length >= RIFF_PREFIX_BYTES && memcmp(bytes, "RIFF", 4) == 0 &&
                         memcmp(bytes + 8, "RMID", 4) == 0;
    return wrapped ? RIFF_PREFIX_BYTES : 0;
}

bool midi_file_recognise(const uint8_t *bytes, size_t length)
{
    const size_t offset = header_offset(bytes, length);
    return length >= offset + 4 && memcmp(bytes + offset, "MThd", 4) == 0;
}

bool midi_file_parse(Arena *arena, const uint8_t *bytes, size_t length, MidiFile *file,
                     const char **problem)
{
    if (!midi_file_recognise(bytes, length)) {
        *problem = "it is not a Standard MIDI File";
        return false;
    }
    ByteReader reader = {
        .arena = arena, .bytes = bytes, .at = header_offset(bytes, length) + 4, .end = length};
    const uint32_t header_length = read_number(&reader, 4);
    const uint32_t type = read_number(&reader, 2);
    const uint16_t track_count = (uint16_t)read_number(&reader, 2);
    const uint32_t division = read_number(&reader, 2);
    const bool metrical = division < 0x8000;
    const uint32_t frames = 256 - (division >> 8U);
    const double frames_per_s = frames == 29 ? 30000.0 / 1001 : frames;
    const double ticks_per_quarter = metrical ? division : frames_per_s * (division & 0xFFU) / 2;
    if (header_length < 6 || ticks_per_quarter <= 0) {
        fail(&reader, "the MIDI file's header is damaged");
    } else if (type > 1) {
        fail(&reader, "only MIDI files of type 0 and 1 can be read");
    } else {
        take(&reader, header_length - 6);
    }
    read_tracks(&reader, track_count);
    if (reader.problem) {
        *problem = reader.problem;
        return false;
    }
    if (reader.events) {
        qsort(reader.events, reader.event_count, sizeof *reader.events, compare_events);
        apply_tempo_map(&reader, ticks_per_quarter, metrical);
    }
    *file = (MidiFile){reader.events, reader.event_count, track_count, ticks_per_quarter};
    return true;
}
