// The bars of a score, and the words that name a place in them. Thread: any; nothing allocates.
#ifndef COLLA_LANG_SYNTAX_BARS_H
#define COLLA_LANG_SYNTAX_BARS_H

#include "lang/syntax/lexical.h"

#include <stdint.h>

// Such as 6/8. The count is 0 if the score does not give it.
typedef struct Metre {
    uint32_t count;
    uint32_t unit;
} Metre;

// One playing of a printed bar, or of one half of a bar that a repeat sign cuts in two.
typedef struct ScoreBar {
    const char *number; // as printed, such as "12a"
    double beat;
    double length_beats;
    double lead_beats; // of the printed bar, ahead of `beat`: above 0 in a pick-up
    Metre metre;
    uint32_t event;    // that begins it; NO_EVENT if it begins inside one
    uint32_t movement; // these two count from 1
    uint32_t pass;
    uint32_t pass_count;
    uint64_t music; // a hash of its notes
} ScoreBar;

// The beats of a bar are those of its metre's lower figure, or else quarter notes.
static inline double metre_unit_beats(Metre metre)
{
    return metre.count ? 4.0 / metre.unit : 1;
}

// What is left out is empty, NAN or 0.
typedef struct PlaceWords {
    Word label;
    Word bar;
    double beat; // in the bar, from 1; without a bar, in the score
    uint32_t movement;
    uint32_t pass;
} PlaceWords;

// [movement N] (bar NUMBER [beat B] | beat B | label) [pass N], in any order. Whatever is none of
// the others is the label.
PlaceWords place_read(const char *text);

// Such as 3, 2.5, 7/2 or 2+1/3. NAN if the word is anything else.
double place_read_beat(Word word);

// The length of the label without the _2 or _3 that an import adds when it comes again.
size_t label_stem_length(const char *label);

// Of such as measure12, measure12a_2 or measureX1. Empty for any other label, as for measurement.
Word label_bar_number(const char *label);

// The one that holds this beat; NULL ahead of the first.
const ScoreBar *bars_find(const ScoreBar *bars, uint32_t count, double beat);

#endif
