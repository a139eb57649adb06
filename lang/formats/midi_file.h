// Reads a Standard MIDI File of type 0 or 1 into one list of events in time order.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_FORMATS_MIDI_FILE_H
#define COLLA_LANG_FORMATS_MIDI_FILE_H

#include "base/arena.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MIDI_FILE_MAX_BYTES = 16 << 20, MIDI_STATUS_META = 0xFF, MIDI_META_TEMPO = 0x51 };

// A channel message, or a meta event, whose type is data[0]. System-exclusive data is left out.
typedef struct MidiEvent {
    double time_s;
    uint64_t tick;
    const uint8_t *meta_bytes; // points into the file's bytes
    uint32_t meta_length;
    uint32_t file_offset; // orders events on one tick
    uint16_t track;
    uint8_t status;
    uint8_t data[2];
} MidiEvent;

typedef struct MidiFile {
    const MidiEvent *events;
    size_t event_count;
    uint16_t track_count;
    double ticks_per_quarter; // in a file timed in SMPTE frames, the ticks of half a second
} MidiFile;

bool midi_file_recognise(const uint8_t *bytes, size_t length);

// On failure sets `problem` to a phrase that can follow the file's name.
bool midi_file_parse(Arena *arena, const uint8_t *bytes, size_t length, MidiFile *file,
                     const char **problem);

#endif
