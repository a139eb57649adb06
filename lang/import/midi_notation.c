#include "lang/import/midi_notation.h"

#include "base/text.h"
#include "lang/formats/midi_file.h"
#include "lang/import/notation.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    CHANNEL_COUNT = 16,
    KEY_COUNT = 128,
    DRUM_CHANNEL = 9,
    MAX_TRACKS = 256,
    META_TRACK_NAME = 0x03,
    META_MARKER = 0x06,
    META_TIME_SIGNATURE = 0x58,
    META_KEY_SIGNATURE = 0x59,
    PLAYED_GRID = 24 // to the beat, for notes that are on no written subdivision
};

#define CHORD_SPREAD_S 0.035

typedef struct Played {
    const MidiEvent *on;
    double end_beat;
    Ticks start;
    bool repeats; // its key was still down
} Played;

typedef struct MidiReader {
    Notation *notation;
    MidiFile file;
    bool by_channel;
    uint32_t parts[MAX_TRACKS];      // from 1, by track or by channel
    uint32_t drum_parts[MAX_TRACKS]; // from 1, by track
    Played *played;
    uint32_t played_count;
    Ticks *bar_starts;
} MidiReader;

static double beat_of(const MidiReader *reader, const MidiEvent *event)
{
    return (double)event->tick / reader->file.ticks_per_quarter;
}

static bool is_note_on(const MidiEvent *event)
{
    return event->status >> 4U == 0x9 && event->data[1] > 0 && event->data[0] > 0;
}

static bool is_meta(const MidiEvent *event, uint8_t type, uint32_t least_length)
{
    return event->status == MIDI_STATUS_META && event->data[0] == type &&
           event->meta_length >= least_length;
}

static const char *meta_text(const MidiReader *reader, const MidiEvent *event)
{
    const char *const bytes = (const char *)event->meta_bytes;
    const char *const text = text_decode(reader->notation->arena, bytes,
                                         strnlen(bytes, event->meta_length), &(size_t){0});
    return text ? text : "";
}

static bool is_drum(const MidiEvent *event)
{
    return (event->status & 0xFU) == DRUM_CHANNEL;
}

static uint32_t part_of(const MidiReader *reader, const MidiEvent *event)
{
    if (is_drum(event)) {
        return reader->drum_parts[event->track];
    }
    return reader->parts[reader->by_channel ? event->status & 0xFU : event->track];
}

static uint32_t add_part(Notation *notation, const char *id, const char *name)
{
    ARENA_APPEND(notation->arena, notation->parts, notation->part_count,
                 (Part){id, name && name[0] ? name : id, false});
    return notation->part_count;
}

// A part is a track that has pitches; or a channel, if they are all on one track. The drums of each
// track are a part too, and come last.
static bool list_parts(MidiReader *reader)
{
    Notation *const notation = reader->notation;
    const char *names[MAX_TRACKS] = {0};
    bool track_has_pitches[MAX_TRACKS] = {false};
    bool track_has_drums[MAX_TRACKS] = {false};
    bool channel_has_pitches[CHANNEL_COUNT] = {false};
    uint32_t track_count = 0;
    uint32_t channel_count = 0;
    for (size_t i = 0; i < reader->file.event_count; ++i) {
        const MidiEvent *const event = &reader->file.events[i];
        if (event->track >= MAX_TRACKS || beat_of(reader, event) > MAX_QUARTERS) {
            return notation_fail(notation, 0, "it is past the limit of %d tracks or %d beats",
                                 MAX_TRACKS, MAX_QUARTERS);
        }
        if (is_meta(event, META_TRACK_NAME, 1) && !names[event->track]) {
            names[event->track] = meta_text(reader, event);
        } else if (is_note_on(event) && is_drum(event)) {
            track_has_drums[event->track] = true;
        } else if (is_note_on(event)) {
            track_count += !track_has_pitches[event->track];
            channel_count += !channel_has_pitches[event->status & 0xFU];
            track_has_pitches[event->track] = true;
            channel_has_pitches[event->status & 0xFU] = true;
        }
    }
    reader->by_channel = track_count == 1 && channel_count > 1;
    for (uint32_t i = 0; i < CHANNEL_COUNT && reader->by_channel; ++i) {
        if (channel_has_pitches[i]) {
            reader->parts[i] =
                add_part(notation, arena_format(notation->arena, "channel %u", i + 1), NULL);
        }
    }
    for (uint32_t i = 0; i < MAX_TRACKS && !reader->by_channel; ++i) {
        if (track_has_pitches[i]) {
            reader->parts[i] =
                add_part(notation, arena_format(notation->arena, "track %u", i + 1), names[i]);
        }
    }
    for (uint32_t i = 0; i < MAX_TRACKS; ++i) {
        if (track_has_drums[i] && track_has_pitches[i]) {
            reader->drum_parts[i] = add_part(notation, "channel 10", "drums");
        } else if (track_has_drums[i]) {
            const char *const id = arena_format(notation->arena, "track %u", i + 1);
            reader->drum_parts[i] = add_part(notation, id, names[i] ? names[i] : "drums");
        }
    }
    return notation_choose_parts(notation);
}

static void pair_notes(MidiReader *reader)
{
    Arena *const arena = reader->notation->arena;
    uint32_t *const held = ARENA_NEW(
        arena, uint32_t, (size_t)(reader->notation->part_count + 1) * CHANNEL_COUNT * KEY_COUNT);
    for (size_t i = 0; i < reader->file.event_count; ++i) {
        const MidiEvent *const event = &reader->file.events[i];
        const uint32_t channel = event->status & 0xFU;
        const bool is_key = event->status >> 5U == 0x4;
        const uint32_t part = is_key ? part_of(reader, event) : 0;
        if (!part || !reader->notation->parts[part - 1].chosen) {
            continue;
        }
        uint32_t *const key = &held[(part * CHANNEL_COUNT + channel) * KEY_COUNT + event->data[0]];
        Played *const sounding = *key && reader->played ? &reader->played[*key - 1] : NULL;
        // Two voices in unison strike one key.
        if (sounding && is_note_on(event) && sounding->on->tick == event->tick) {
            continue;
        }
        // The release of a repeated note may be written after its next attack.
        if (sounding &&
            (is_note_on(event) || sounding->on->tick < event->tick || !sounding->repeats)) {
            sounding->end_beat = beat_of(reader, event);
            *key = 0;
        }
        if (is_note_on(event)) {
            ARENA_APPEND(arena, reader->played, reader->played_count,
                         (Played){event, beat_of(reader, event) + 1, 0, sounding != NULL});
            *key = reader->played_count;
        }
    }
}

static Ticks quantise(const MidiReader *reader, double beat)
{
    const double slack = fmin(1.01 / reader->file.ticks_per_quarter, 0.02);
    const Ticks exact = simplest_between(beat, beat - slack, beat + slack);
    return exact >= 0 ? exact : llround(beat * PLAYED_GRID) * (QUARTER_TICKS / PLAYED_GRID);
}

// Notes that are struck nearly together are one chord.
static void place_onsets(const MidiReader *reader)
{
    const Played *leader = NULL;
    for (uint32_t i = 0; i < reader->played_count; ++i) {
        Played *const note = &reader->played[i];
        const bool joins = leader && note->on->time_s - leader->on->time_s < CHORD_SPREAD_S &&
                           beat_of(reader, note->on) - beat_of(reader, leader->on) < 0.12;
        note->start = joins ? leader->start : quantise(reader, beat_of(reader, note->on));
        if (!joins && leader && note->start <= leader->start) {
            note->start = leader->start + QUARTER_TICKS / PLAYED_GRID / 2;
        }
        if (!joins) {
            leader = note;
        }
    }
}

// A release near another attack is taken to be on it; so a detached or overlapping touch adds no
// event.
static Ticks place_release(const MidiReader *reader, const Played *note)
{
    const double length = note->end_beat - beat_of(reader, note->on);
    const Ticks release = llround(note->end_beat * QUARTER_TICKS);
    uint32_t low = 0;
    for (uint32_t high = reader->played_count; low < high;) {
        const uint32_t middle = (low + high) / 2;
        if (reader->played[middle].start < release) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    Ticks best = -1;
    Ticks least = llround(fmin(fmax(0.3 * length, 0.1), 0.45) * QUARTER_TICKS);
    for (uint32_t i = low ? low - 1 : 0; i <= low && i < reader->played_count; ++i) {
        const Ticks onset = reader->played[i].start;
        if (onset > note->start && llabs(onset - release) <= least) {
            best = onset;
            least = llabs(onset - release);
        }
    }
    const double reach = fmin(fmax(0.15 * length, 0.03), 0.45);
    if (best < 0) {
        best = simplest_between(note->end_beat, note->end_beat - 0.03, note->end_beat + reach);
    }
    if (best > note->start) {
        return best;
    }
    // A note of no length still sounds: until the next one, or for a sixteenth.
    const Played *next = note;
    while (next + 1 < reader->played + reader->played_count && next - note < KEY_COUNT &&
           next->start == note->start) {
        ++next;
    }
    const Ticks gap = next->start - note->start;
    return note->start + (gap > 0 && gap < QUARTER_TICKS / 4 ? gap : QUARTER_TICKS / 4);
}

// The length of a stroke in a MIDI file means little, so it fills at least its beat.
static Ticks place_end(const MidiReader *reader, const Played *note)
{
    const Ticks release = place_release(reader, note);
    const Ticks next_beat = (note->start / QUARTER_TICKS + 1) * QUARTER_TICKS;
    return is_drum(note->on) && release < next_beat ? next_beat : release;
}

static bool draw_bars(MidiReader *reader, Ticks end)
{
    Notation *const notation = reader->notation;
    Ticks length = 4 * QUARTER_TICKS;
    uint32_t unit = 4;
    size_t next = 0;
    for (Ticks start = 0; start < end;) {
        if (notation->bar_count == MAX_BARS) {
            return notation_fail(notation, 0, "it is longer than the limit of %d bars", MAX_BARS);
        }
        Ticks stop = start + length;
        Bar bar = {.number = arena_format(notation->arena, "%u", notation->bar_count + 1),
                   .signature = length,
                   .metre_unit = unit};
        for (; next < reader->file.event_count &&
               beat_of(reader, &reader->file.events[next]) * QUARTER_TICKS < (double)stop;
             ++next) {
            const MidiEvent *const event = &reader->file.events[next];
            if (!is_meta(event, META_TIME_SIGNATURE, 2) || !event->meta_bytes[0] ||
                event->meta_bytes[1] > 7) {
                continue;
            }
            const Ticks at = quantise(reader, beat_of(reader, event));
            length = 4 * QUARTER_TICKS * event->meta_bytes[0] >> event->meta_bytes[1];
            unit = 1U << event->meta_bytes[1];
            stop = at > start ? at : start + length;
            if (at <= start) {
                bar.signature = length;
                bar.metre_unit = unit;
            }
        }
        if (stop >= end) {
            stop = end;
        }
        reader->bar_starts =
            arena_grow(notation->arena, reader->bar_starts, notation->bar_count, sizeof(Ticks));
        reader->bar_starts[notation->bar_count] = start;
        bar.length = stop - start;
        ARENA_APPEND(notation->arena, notation->bars, notation->bar_count, bar);
        start = stop;
    }
    return true;
}

// Moves `bar` on to the one that holds `time`, and returns the time within it.
static Ticks locate(const MidiReader *reader, uint32_t *bar, Ticks time)
{
    while (*bar + 1 < reader->notation->bar_count && reader->bar_starts[*bar + 1] <= time) {
        ++*bar;
    }
    return time > reader->bar_starts[*bar] ? time - reader->bar_starts[*bar] : 0;
}

// Returns whether the first key signature has flats.
static bool add_marks(const MidiReader *reader)
{
    Notation *const notation = reader->notation;
    notation_add_mark(notation, notation->bars, (BarMark){.kind = MARK_SOUND_TEMPO, .number = 120});
    const MidiEvent *key = NULL;
    uint32_t bar = 0;
    for (size_t i = 0; i < reader->file.event_count; ++i) {
        const MidiEvent *const event = &reader->file.events[i];
        const uint8_t *const bytes = event->meta_bytes;
        BarMark mark = {.floats = true};
        if (!key && is_meta(event, META_KEY_SIGNATURE, 1)) {
            key = event;
        }
        if (is_meta(event, MIDI_META_TEMPO, 3) && (bytes[0] || bytes[1] || bytes[2])) {
            mark.kind = MARK_TEMPO;
            mark.number = 60e6 / (bytes[0] * 65536 + bytes[1] * 256 + bytes[2]);
        } else if (is_meta(event, META_MARKER, 1) && (mark.text = meta_text(reader, event))[0]) {
            mark.kind = MARK_REHEARSAL;
        } else {
            continue;
        }
        mark.at = locate(reader, &bar, quantise(reader, beat_of(reader, event)));
        notation_add_mark(notation, &notation->bars[bar], mark);
    }
    return key && key->meta_bytes[0] >= 0x80;
}

bool read_midi_notation(Notation *notation, const char *bytes, size_t length_bytes)
{
    MidiReader reader = {.notation = notation};
    const char *problem = NULL;
    if (!midi_file_parse(notation->arena, (const uint8_t *)bytes, length_bytes, &reader.file,
                         &problem)) {
        return notation_fail(notation, 0, "cannot import it: %s", problem);
    }
    if (!list_parts(&reader)) {
        return false;
    }
    pair_notes(&reader);
    place_onsets(&reader);
    Ticks *const ends = ARENA_NEW(notation->arena, Ticks, reader.played_count);
    Ticks end = 1;
    for (uint32_t i = 0; i < reader.played_count; ++i) {
        ends[i] = place_end(&reader, &reader.played[i]);
        if (ends[i] > end) {
            end = ends[i];
        }
    }
    bool well = draw_bars(&reader, end);
    const bool flat = well && add_marks(&reader);
    for (uint32_t i = 0, bar = 0; well && i < reader.played_count; ++i) {
        const Played *const played = &reader.played[i];
        const Note note = {.start = locate(&reader, &bar, played->start),
                           .length = ends[i] - played->start,
                           .midicents = 100 * played->on->data[0],
                           .unpitched = is_drum(played->on),
                           .flat = flat,
                           .crosses_bars = true};
        well = notation_add_note(notation, &notation->bars[bar], note);
    }
    return well;
}
