// Music between its file and its score, as written bars.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_NOTATION_H
#define COLLA_LANG_IMPORT_NOTATION_H

#include "lang/import/import.h"
#include "lang/import/page.h"

// Every tuplet up to 16 is a whole number of ticks.
typedef int64_t Ticks;
#define QUARTER_TICKS ((Ticks)1024 * 27 * 25 * 7 * 11 * 13)

enum {
    MAX_BARS = 100000, // with the repeats written out
    MAX_NOTES = 1000000,
    MAX_BAR_QUARTERS = 10000,
    MAX_QUARTERS = 1000000,
    MAX_GRACES = 62, // in a row
    UNMARKED_BPM = 60
};

// A trill is two notes that sound in turn.
typedef enum Turn { TURN_ALWAYS, TURN_FIRST, TURN_SECOND } Turn;

typedef struct Note {
    Ticks start; // in its bar
    Ticks length;
    int32_t midicents;
    int32_t glide_to;    // midicents; 0 if it is not a glissando
    uint32_t grace_rank; // 1 for the grace note nearest to its main note; 0 for any other note
    uint32_t part;
    Turn turn;
    bool unpitched; // a stroke: `midicents` is 100 times its General MIDI drum key
    bool flat;      // how it is spelt
    bool tremolo;
    bool short_sound;
    bool plucked;
    bool crosses_bars;
    bool starts_tie;
    bool ends_tie;
} Note;

typedef enum BarMarkKind {
    MARK_BAR,
    MARK_BAR_STATEMENT,
    MARK_REHEARSAL,
    MARK_SOUND_TEMPO, // for playback: a written mark at the same place overrides it
    MARK_TEMPO_RATIO,
    MARK_TEMPO,
    MARK_FERMATA, // at the end of what is held
    MARK_JUMP     // at the end of a bar
} BarMarkKind;

typedef struct BarMark {
    Ticks at;
    BarMarkKind kind;
    const char *text; // a label, a statement, or the list of a jump
    double number;    // quarter notes a minute, or the ratio
    bool floats;      // waits for the next event, rather than make one
    uint32_t order;   // keeps a sort stable
} BarMark;

typedef struct Bar {
    const char *number;
    Ticks signature;     // its length by the time signature; a pick-up is shorter
    uint32_t metre_unit; // the lower figure of that
    Ticks length;
    const char *printed_number; // the second half of a split bar has that of the first
    Ticks lead;                 // what a pick-up or such a half lacks at its start
    uint32_t movement;
    Note *notes;
    uint32_t note_count;
    BarMark *marks;
    uint32_t mark_count;
    uint32_t endings;      // bit n: it is played on pass n; 0 if it is in no ending
    uint32_t repeat_times; // of the repeat that it closes; else 0
    bool opens_repeat;
    bool segno;
    bool coda;
    // What happens at its end.
    bool to_coda;
    bool fine;
    bool da_capo;
    bool dal_segno;
} Bar;

typedef struct Part {
    const char *id;
    const char *name;
    bool chosen;
} Part;

typedef struct Notation {
    Arena *arena;
    Diagnostics *diagnostics;
    const ImportOptions *options;
    Source source;
    const char *title;
    Part *parts;
    uint32_t part_count;
    Bar *bars;
    uint32_t bar_count;
    uint32_t note_count;
    uint32_t staff_count; // the most that a chosen part has
} Notation;

// These return false after reporting an error.
bool notation_fail(Notation *notation, uint32_t line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
bool notation_choose_parts(Notation *notation);
bool notation_add_note(Notation *notation, Bar *bar, Note note);

void notation_warn(Notation *notation, uint32_t line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void notation_add_mark(Notation *notation, Bar *bar, BarMark mark);

// The beat near `beat` with the simplest fraction from `low` to `high`; -1 if there is none.
Ticks simplest_between(double beat, double low, double high);

#endif
