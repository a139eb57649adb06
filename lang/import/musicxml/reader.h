// One part of a MusicXML file as it is being read, and its time.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_MUSICXML_READER_H
#define COLLA_LANG_IMPORT_MUSICXML_READER_H

#include "lang/formats/xml.h"
#include "lang/import/notation.h"

enum { MAX_VOICES = 32, MAX_GLIDES = 17, MAX_ROUNDED = 256, STEP_COUNT = 7, OCTAVE_COUNT = 12 };

// A note that is already in a bar, whose array may yet move.
typedef struct NoteIndex {
    Bar *bar; // NULL for none
    uint32_t note;
} NoteIndex;

typedef struct StaffVoice {
    bool under_wavy_line;
    int32_t trilled_midicents; // of a trilled note that is tied onwards; else 0
    int32_t trill_interval;
} StaffVoice;

// A time as the file rounds it, and as it should be.
typedef struct Rounded {
    Ticks written;
    Ticks exact;
} Rounded;

// One part, as far as it has been read.
typedef struct PartReader {
    Notation *notation;
    uint32_t part;
    const XmlNode *listing; // its <score-part>; may be NULL
    Bar *bar;
    double divisions;
    Ticks bar_ticks; // by the time signature; 0 if there is none
    uint32_t metre_unit;
    int32_t fifths;
    double transposition; // semitones
    bool plucked;
    bool has_small_notes;
    bool has_guessed_drums;
    uint32_t percussion_staves; // a bit for each that has a percussion clef
    uint32_t endings;
    StaffVoice voices[MAX_VOICES];
    NoteIndex glides[2][MAX_GLIDES]; // under way: glissandi and slides, by number

    // In this bar.
    Rounded now;
    Ticks furthest;
    Rounded rounded[MAX_ROUNDED];
    uint32_t rounded_count;
    float alterations[OCTAVE_COUNT][STEP_COUNT]; // NAN until a note there is met
    Note chord;                                  // what the notes of the latest chord share
    Ticks chord_written;
    Turn chord_turn;
    uint32_t chord_first;   // index in the bar
    uint32_t graces_first;  // of the grace notes just read
    uint32_t tremolo_first; // of the first half of a tremolo
    bool in_graces;
} PartReader;

// The number that starts `text`; `fallback` if there is none.
double xml_number(const char *text, double fallback);
bool xml_is(const char *text, const char *expected);

const XmlNode *xml_child_with_id(const XmlNode *parent, const char *name, const char *id);

// The length in quarter notes of a type such as "eighth"; 0 if it is unknown.
double type_quarters(const char *type);

// Returns false after reporting an error.
bool read_duration(PartReader *reader, const XmlNode *element, Ticks *length);
// Moves by `written` ticks, which should have been `exact`.
void move_on(PartReader *reader, Ticks written, Ticks exact);

#endif
