#include "lang/syntax/bars.h"

#include "base/text.h"
#include "lang/limits.h"
#include "lang/syntax/tree.h"

#include <math.h>
#include <stdio.h>

enum { MAX_ORDINAL = 1000000, MAX_NUMBER_SHOWN = 24 };

static size_t gap_length(const char *text)
{
    return *text == ',' ? 1 : blank_length(text);
}

static Word next_word(const char *text)
{
    while (gap_length(text)) {
        text += gap_length(text);
    }
    Word word = {text, 0};
    while (text[word.length] && !gap_length(text + word.length)) {
        ++word.length;
    }
    return word;
}

// Moves `at` past an unsigned number; NAN if there is none.
static double take_number(const char **at)
{
    const size_t length = text_number_length(*at);
    const double number = length ? text_read_number(*at, length) : NAN;
    *at += length;
    return number;
}

double place_read_beat(Word word)
{
    const char *at = word.bytes + (word.bytes[0] == '+');
    double whole = 0;
    double part = take_number(&at);
    if (*at == '+') {
        ++at;
        whole = part;
        part = take_number(&at);
    }
    if (*at == '/') {
        ++at;
        part /= take_number(&at);
    }
    return at == word.bytes + word.length && isfinite(whole + part) ? whole + part : NAN;
}

static bool take_ordinal(Word word, uint32_t *ordinal)
{
    const double number = place_read_beat(word);
    const bool fits = !*ordinal && number >= 1 && number <= MAX_ORDINAL && number == floor(number);
    if (fits) {
        *ordinal = (uint32_t)number;
    }
    return fits;
}

static bool take_pair(PlaceWords *words, Word keyword, Word value)
{
    if ((word_is(keyword, "bar") || word_is(keyword, "measure")) && !words->bar.length) {
        words->bar = value;
        return value.length > 0;
    }
    if (word_is(keyword, "beat") && isnan(words->beat)) {
        words->beat = place_read_beat(value);
        return !isnan(words->beat);
    }
    return (word_is(keyword, "pass") && take_ordinal(value, &words->pass)) ||
           (word_is(keyword, "movement") && take_ordinal(value, &words->movement));
}

PlaceWords place_read(const char *text)
{
    PlaceWords words = {.label = {text, 0}, .bar = {text, 0}, .beat = NAN};
    for (Word word = next_word(text); word.length; word = next_word(word.bytes + word.length)) {
        const Word value = next_word(word.bytes + word.length);
        if (take_pair(&words, word, value)) {
            word = value;
        } else if (words.label.length || !value.length || !word_is(word, "mark")) {
            const char *const first = words.label.length ? words.label.bytes : word.bytes;
            words.label = (Word){first, (size_t)(word.bytes + word.length - first)};
        }
    }
    return words;
}

size_t label_stem_length(const char *label)
{
    const char *const last = strrchr(label, '_');
    const bool has_suffix = last && last[1] && !last[1 + strspn(last + 1, "0123456789")];
    return has_suffix ? (size_t)(last - label) : strlen(label);
}

Word label_bar_number(const char *label)
{
    if (!word_has_prefix((Word){label, strlen(label)}, "measure")) {
        return (Word){label, 0};
    }
    const char *number = label + strlen("measure");
    number += *number == '_';
    const size_t length = label_stem_length(number);
    return (Word){number, strcspn(number, "0123456789") < length ? length : 0};
}

const ScoreBar *bars_find(const ScoreBar *bars, uint32_t count, double beat)
{
    uint32_t low = 0;
    for (uint32_t high = count; low < high;) {
        const uint32_t middle = (low + high) / 2;
        if (bars[middle].beat <= beat + BEAT_TOLERANCE) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low ? &bars[low - 1] : NULL;
}

BarName score_name_beat(const Score *score, double beat, BarPrecision precision)
{
    BarName name = {""};
    const ScoreBar *const bar = bars_find(score->bars, score->bar_count, beat);
    if (!bar) {
        return name;
    }
    const double unit_beats = metre_unit_beats(bar->metre);
    const double last = (bar->lead_beats + bar->length_beats) / unit_beats - 1e-3;
    double passed = fmax(0, fmin((bar->lead_beats + beat - bar->beat) / unit_beats, last));
    passed = precision == BAR_EXACT ? round(1000 * passed) / 1000 : floor(passed + 1e-6);
    char movement[32] = "";
    char within[TEXT_NUMBER_BYTES + 8] = "";
    char pass[32] = "";
    if (score->movement_count > 1) {
        snprintf(movement, sizeof movement, "movement %u ", bar->movement);
    }
    if (precision == BAR_AND_BEAT || (precision == BAR_EXACT && passed > 0)) {
        char number[TEXT_NUMBER_BYTES];
        text_write_number(1 + passed, 12, number);
        snprintf(within, sizeof within, " beat %s", number);
    }
    if (bar->pass_count > 1) {
        snprintf(pass, sizeof pass, " pass %u", bar->pass);
    }
    int shown = (int)strnlen(bar->number, MAX_NUMBER_SHOWN);
    while (shown && ((unsigned char)bar->number[shown] & 0xC0U) == 0x80) {
        --shown;
    }
    snprintf(name.text, sizeof name.text, "%sbar %.*s%s%s", movement, shown, bar->number, within,
             pass);
    return name;
}
