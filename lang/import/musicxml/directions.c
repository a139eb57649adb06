#include "lang/import/musicxml/directions.h"

#include "base/text.h"
#include "lang/import/musicxml/reader.h"
#include "lang/import/notation.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_PASSES = 31 };

static void add_mark(PartReader *reader, BarMarkKind kind, const char *text, double number)
{
    notation_add_mark(
        reader->notation, reader->bar,
        (BarMark){.at = reader->now.exact, .kind = kind, .text = text, .number = number});
}

// "c. 60", "60-66" and "72,5" all give their first number.
static double first_number(const char *text)
{
    char digits[32];
    snprintf(digits, sizeof digits, "%s", text + strcspn(text, "0123456789"));
    char *const comma = strchr(digits, ',');
    if (comma) {
        *comma = '.';
    }
    return xml_number(digits, 0);
}

// One unit and a number, or two units for a change of pulse. Returns whether it gave a tempo.
static bool read_metronome(PartReader *reader, const XmlNode *metronome)
{
    double units[2] = {0, 0};
    double dot = 0;
    uint32_t count = 0;
    for (const XmlNode *node = metronome->first_child; node; node = node->next) {
        if (xml_is(node->name, "beat-unit") && count < 2) {
            dot = units[count++] = type_quarters(node->text);
        } else if (xml_is(node->name, "beat-unit-dot") && count) {
            units[count - 1] += dot /= 2;
        } else if (xml_is(node->name, "beat-unit-tied") && count) {
            units[count - 1] += type_quarters(xml_child_text(node, "beat-unit")) *
                                (xml_child(node, "beat-unit-dot") ? 1.5 : 1);
        }
    }
    const char *const per_minute = xml_child_text(metronome, "per-minute");
    double number = 0;
    if (per_minute) {
        number = units[0] * first_number(per_minute);
    } else if (units[0] > 0) {
        number = units[1] / units[0];
    }
    if (number > 0) {
        add_mark(reader, per_minute ? MARK_TEMPO : MARK_TEMPO_RATIO, NULL, number);
    }
    return number > 0;
}

// The length in quarter notes of a note drawn in text: a letter of the fonts that notation programs
// use for it, or a sign of Unicode or SMuFL. 0 if it is none.
static double sign_quarters(uint32_t character)
{
    // Symbol fonts keep their letters in the private area.
    switch (character >> 8U == 0xF0 ? character & 0xFFU : character) {
    case 'w':
    case 0x1D15D:
    case 0xECA2: return 4;
    case 'h':
    case 0x1D15E:
    case 0xECA3: return 2;
    case 'q':
    case 0x2669:
    case 0x1D15F:
    case 0xECA5: return 1;
    case 'e':
    case 0x266A:
    case 0x1D160:
    case 0xECA7: return 0.5;
    case 'x':
    case 0x1D161:
    case 0xECA9: return 0.25;
    default: return 0;
    }
}

// Sibelius and Finale may export a metronome mark as words, such as "Allegro q. = 96".
static void read_worded_tempo(PartReader *reader, const char *words, uint32_t line)
{
    const char *const equals = strchr(words, '=');
    const char *const number = equals ? equals + 1 + strspn(equals + 1, " ca.") : "";
    if (!isdigit((unsigned char)*number)) {
        return;
    }
    double quarters = 0;
    for (const char *at = words; at < equals;) {
        const bool in_word = at > words && isalpha((unsigned char)at[-1]);
        uint32_t character = 0;
        at += text_read_character(at, (size_t)(equals - at), &character);
        if (character == '.' || character == 0xF02E || character == 0xECB7) {
            quarters *= 1.5;
        } else if (character != ' ' && character != 0xA0 && character != 0xF020) {
            quarters = in_word && character < 0x80 ? 0 : sign_quarters(character);
        }
    }
    if (quarters * first_number(number) > 0) {
        add_mark(reader, MARK_TEMPO, NULL, quarters * first_number(number));
    } else {
        notation_warn(reader->notation, line,
                      "'%.60s' in bar %s may be a tempo, but its note value cannot be read: write "
                      "the BPM by hand",
                      words, reader->bar->number);
    }
}

// A sign for arrival that stands after the notes of its bar belongs to the next one.
static Bar *bar_of_sign(const PartReader *reader)
{
    const bool at_end = reader->bar_ticks && reader->now.exact >= reader->bar_ticks;
    const Notation *const notation = reader->notation;
    return reader->bar + (at_end && reader->bar + 1 < notation->bars + notation->bar_count);
}

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

// Also "Menuetto D.C." and the like.
static bool says_da_capo(const char *letters, const char *words)
{
    if (starts_with(letters, "men") || starts_with(letters, "min") ||
        starts_with(letters, "scherzo")) {
        return strstr(letters, "dacapo") || strstr(words, "D.C");
    }
    return xml_is(letters, "dc") || starts_with(letters, "dcal") ||
           starts_with(letters, "dacapo") || starts_with(letters, "dcsenza");
}

// Not every program says in a <sound> what its words mean.
static void read_words(PartReader *reader, const char *words)
{
    char letters[32] = "";
    size_t length = 0;
    for (const char *at = words; *at && length + 1 < sizeof letters; ++at) {
        if (isalpha((unsigned char)*at)) {
            letters[length++] = (char)tolower((unsigned char)*at);
        }
    }
    Bar *const bar = reader->bar;
    bar->da_capo |= says_da_capo(letters, words);
    bar->dal_segno |=
        xml_is(letters, "ds") || starts_with(letters, "dsal") || starts_with(letters, "dalsegno");
    bar->to_coda |=
        xml_is(letters, "tocoda") || xml_is(letters, "alcoda") || xml_is(letters, "allacoda");
    bar->fine |= xml_is(letters, "fine");
    bar_of_sign(reader)->coda |= xml_is(letters, "coda");
    reader->plucked = starts_with(letters, "pizz") || (reader->plucked && !strstr(letters, "arco"));
}

void read_sound(PartReader *reader, const XmlNode *sound, bool has_metronome)
{
    const double tempo = xml_number(xml_attribute(sound, "tempo"), 0);
    if (tempo > 0 && !has_metronome) {
        add_mark(reader, MARK_SOUND_TEMPO, NULL, tempo);
    }
    Bar *const bar = reader->bar;
    bar->da_capo |= xml_is(xml_attribute(sound, "dacapo"), "yes");
    bar->dal_segno |= xml_attribute(sound, "dalsegno") != NULL;
    bar->to_coda |= xml_attribute(sound, "tocoda") != NULL;
    bar->fine |= xml_attribute(sound, "fine") != NULL;
    bar->opens_repeat |= xml_is(xml_attribute(sound, "forward-repeat"), "yes");
    bar_of_sign(reader)->segno |= xml_attribute(sound, "segno") != NULL;
    bar_of_sign(reader)->coda |= xml_attribute(sound, "coda") != NULL;
    const char *const pizzicato = xml_attribute(sound, "pizzicato");
    if (pizzicato) {
        reader->plucked = xml_is(pizzicato, "yes");
    }
}

void read_direction(PartReader *reader, const XmlNode *direction)
{
    const XmlNode *const sound = xml_child(direction, "sound");
    bool has_metronome = false;
    bool has_coda_sign = false;
    bool has_segno_sign = false;
    Page words = {.arena = reader->notation->arena};
    for (const XmlNode *type = xml_child(direction, "direction-type"); type;
         type = xml_next(type, "direction-type")) {
        for (const XmlNode *node = type->first_child; node; node = node->next) {
            if (xml_is(node->name, "metronome")) {
                has_metronome |= read_metronome(reader, node);
            } else if (xml_is(node->name, "rehearsal") && node->text[0]) {
                add_mark(reader, MARK_REHEARSAL, node->text, 0);
            } else if (xml_is(node->name, "words")) {
                read_words(reader, node->text);
                page_add(&words, "%s%s", words.length ? " " : "", node->text);
            }
            has_coda_sign |= xml_is(node->name, "coda");
            has_segno_sign |= xml_is(node->name, "segno");
        }
    }
    if (words.length && !has_metronome && !xml_attribute(sound, "tempo")) {
        read_worded_tempo(reader, words.text, direction->line);
    }
    read_sound(reader, sound, has_metronome);
    // A sign beside "To" or "D.S. al" is part of the sentence.
    const Bar *const bar = reader->bar;
    const bool leaves = bar->dal_segno || bar->da_capo || bar->to_coda;
    bar_of_sign(reader)->coda |= has_coda_sign && !leaves;
    bar_of_sign(reader)->segno |= has_segno_sign && !bar->dal_segno;
}

// "1, 2", "1.-3." or "2".
static uint32_t passes_of(const char *text)
{
    uint32_t passes = 0;
    unsigned long previous = 0;
    while (text && text[strcspn(text, "0123456789")]) {
        const size_t gap = strcspn(text, "0123456789");
        const bool is_range = memchr(text, '-', gap) && previous;
        char *end = NULL;
        const unsigned long pass = strtoul(text + gap, &end, 10);
        for (unsigned long n = is_range ? previous : pass; n <= pass && n <= MAX_PASSES; ++n) {
            passes |= 1U << n;
        }
        previous = pass;
        text = end;
    }
    return passes & ~1U;
}

void read_barline(PartReader *reader, const XmlNode *barline)
{
    const Notation *const notation = reader->notation;
    const bool on_left = xml_is(xml_attribute(barline, "location"), "left");
    Bar *const bar = reader->bar;
    Bar *const after =
        on_left || !reader->furthest || bar + 1 == notation->bars + notation->bar_count ? bar
                                                                                        : bar + 1;
    Bar *const before = on_left && bar > notation->bars ? bar - 1 : bar;
    const XmlNode *const repeat = xml_child(barline, "repeat");
    const XmlNode *const ending = xml_child(barline, "ending");
    const bool closes = xml_is(xml_attribute(repeat, "direction"), "backward");
    if (repeat && !closes) {
        bar->endings &= after == bar ? ~reader->endings : ~0U;
        reader->endings = 0;
        after->opens_repeat = true;
    }
    if (xml_is(xml_attribute(ending, "type"), "start")) {
        const uint32_t passes = passes_of(xml_attribute(ending, "number"));
        bar->endings = reader->endings = passes ? passes : passes_of(ending->text);
    } else if (ending) {
        reader->endings = 0;
    }
    if (closes) {
        before->repeat_times =
            (uint32_t)fmax(1, fmin(xml_number(xml_attribute(repeat, "times"), 2), MAX_BARS));
        if (!on_left) {
            reader->endings = 0;
        }
    }
    after->segno |= xml_child(barline, "segno") != NULL;
    after->coda |= xml_child(barline, "coda") != NULL;
}

void settle_codas(Notation *notation)
{
    Bar *first = NULL;
    uint32_t count = 0;
    bool has_departure = false;
    for (uint32_t i = 0; i < notation->bar_count; ++i) {
        Bar *const bar = &notation->bars[i];
        if (!first && bar->coda) {
            first = bar;
        }
        count += bar->coda;
        has_departure |= bar->to_coda;
    }
    if (count > 1 && !has_departure && first > notation->bars) {
        first->coda = false;
        first[-1].to_coda = true;
    }
}
