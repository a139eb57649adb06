// Lays bars end to end, labels them, settles their tempi, and joins tied notes.
// Thread: any but the audio thread.
#ifndef COLLA_LANG_IMPORT_LAYOUT_H
#define COLLA_LANG_IMPORT_LAYOUT_H

#include "lang/import/notation.h"

// Times in a line are finer than ticks: each tick has slots, in which notes end first, then grace
// notes follow each other, then the other notes begin.
enum { SLOTS_PER_TICK = MAX_GRACES + 2 };

// All in time order, with ties joined.
typedef struct NoteLine {
    Note *notes;
    uint32_t note_count;
    BarMark *marks;
    uint32_t mark_count;
    Ticks length;
} NoteLine;

bool lay_out(Notation *notation, NoteLine *line);

#endif
