#include "lang/parse/event.h"

#include "base/text.h"
#include "lang/limits.h"
#include "lang/parse/attributes.h"
#include "lang/parse/expression/literal.h"
#include "lang/parse/message.h"
#include "lang/parse/resolve.h"
#include "lang/parse/scope.h"
#include "lang/parse/statement.h"
#include "lang/syntax/pitch.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { HIGHEST_MIDI_NUMBER = 127, HIGHEST_MIDICENTS = 15000 };

#define LONGEST_EVENT_BEATS 1e7
#define SLOWEST_BPM 0.01
#define FASTEST_BPM 1e5

// What it means depends on the attributes, which come later.
typedef struct WrittenPitch {
    double midicents;
    bool tied;
    Place place;
} WrittenPitch;

typedef struct Draft {
    WrittenEvent event;
    WrittenPitch pitches[MAX_EVENT_PITCHES];
    EventItem items[MAX_EVENT_PITCHES];
    uint32_t pitch_count;
} Draft;

bool is_event_keyword(Word word)
{
    return word_is(word, "note") || word_is(word, "chord") || word_is(word, "trill") ||
           word_is(word, "multi") || word_is(word, "event") || word_is(word, "silence");
}

static double from_number(double number)
{
    return number > HIGHEST_MIDI_NUMBER ? number : 100 * number;
}

// ['-'] (number | name)
static void parse_pitch(Parser *parser, Draft *draft, EventItem *item)
{
    Scanner *const scanner = &parser->scanner;
    const Cursor before = scanner->cursor;
    const bool tied = scan_accept(scanner, "-");
    const bool computed = scan_peek(scanner) == '(' || word_is(scan_word(scanner), "expr");
    const Place place = scan_place(scanner);
    const char *const at = scanner->cursor.at;
    double midicents = 0;
    size_t length = computed ? 0 : text_number_length(at);
    if (computed) {
        midicents = from_number(parse_constant(parser, "a pitch"));
    } else if (length) {
        midicents = from_number(text_read_number(at, length));
    } else {
        length = pitch_read_name(at, &midicents);
    }
    if (!computed && (!length || identifier_length(at + length))) {
        scanner->cursor = before;
        scan_expected(scanner, "a pitch, such as C4, F#3, 60 or 6050");
    }
    scan_advance(scanner, length);
    if (midicents == 0) {
        return;
    }
    if (draft->pitch_count == MAX_EVENT_PITCHES) {
        FAIL(parser, place, "an event is limited to %d pitches", MAX_EVENT_PITCHES);
    }
    draft->pitches[draft->pitch_count++] = (WrittenPitch){midicents, tied, place};
    ++item->pitch_count;
}

static Place open_list(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    scan_peek(scanner);
    const Place opener = scan_place(scanner);
    if (!scan_accept(scanner, "(")) {
        scan_expected(scanner, "pitches in parentheses, such as (C4 E4)");
    }
    return opener;
}

static bool list_goes_on(Parser *parser, Place opener)
{
    Scanner *const scanner = &parser->scanner;
    scan_accept(scanner, ",");
    const Cursor before = scanner->cursor;
    if (!scan_peek_past_lines(scanner) ||
        (scanner->cursor.line != before.line && is_event_keyword(scan_word(scanner)))) {
        scanner->cursor = before;
        scan_unclosed(scanner, ')', opener);
    }
    const Word word = scan_word(scanner);
    if (memchr(word.bytes, '/', word.length)) {
        scan_unclosed(scanner, ')', opener);
    }
    return !scan_accept(scanner, ")");
}

static EventItem *add_item(Parser *parser, Draft *draft)
{
    if (draft->event.item_count == MAX_EVENT_PITCHES) {
        FAIL(parser, draft->event.place, "an event is limited to %d pitches", MAX_EVENT_PITCHES);
    }
    EventItem *const item = &draft->items[draft->event.item_count++];
    *item = (EventItem){0};
    return item;
}

// '(' pitch* ')'
static void parse_chord(Parser *parser, Draft *draft, EventItem *item)
{
    for (const Place opener = open_list(parser); list_goes_on(parser, opener);) {
        parse_pitch(parser, draft, item);
    }
}

// '(' ((pitch | chord ["'"]) ['->'])* ')'
static void parse_items(Parser *parser, Draft *draft)
{
    Scanner *const scanner = &parser->scanner;
    for (const Place opener = open_list(parser); list_goes_on(parser, opener);) {
        EventItem *const item = add_item(parser, draft);
        if (scan_peek(scanner) == '(') {
            parse_chord(parser, draft, item);
        } else {
            parse_pitch(parser, draft, item);
        }
        item->trilled = scan_accept(scanner, "'") || scan_accept(scanner, "’");
        draft->event.glissando |= scan_accept(scanner, "->");
    }
    if (!draft->pitch_count) {
        draft->event.kind = EVENT_CHORD;
        draft->event.item_count = 0;
        add_item(parser, draft);
    }
}

static double sounding_pitch(Parser *parser, const WrittenPitch *written)
{
    const double midicents = written->midicents + parser->notation.transposition_midicents;
    if (!(midicents > 0 && midicents <= HIGHEST_MIDICENTS)) {
        FAIL(parser, written->place, "a pitch must be above 0 and at most %d midicents",
             HIGHEST_MIDICENTS);
    }
    return midicents;
}

static double drum_key(Parser *parser, const WrittenPitch *written)
{
    const double key = written->midicents / 100;
    if (!(key >= 1 && key <= HIGHEST_MIDI_NUMBER && key == floor(key))) {
        FAIL(parser, written->place,
             "an @unpitched event takes General MIDI drum keys, and %g is not a whole key from 1 "
             "to %d: a snare drum is 38, or 3800",
             key, HIGHEST_MIDI_NUMBER);
    }
    return written->midicents;
}

static void keep_pitches(Parser *parser, Draft *draft)
{
    EventPitch *pitches = ARENA_NEW(parser->arena, EventPitch, draft->pitch_count);
    EventItem *const items = ARENA_NEW(parser->arena, EventItem, draft->event.item_count);
    draft->event.unpitched &= draft->pitch_count > 0;
    for (uint32_t i = 0; i < draft->pitch_count; ++i) {
        const WrittenPitch *const written = &draft->pitches[i];
        const double midicents =
            draft->event.unpitched ? drum_key(parser, written) : sounding_pitch(parser, written);
        pitches[i] = (EventPitch){(float)midicents, written->tied};
    }
    for (uint32_t i = 0; i < draft->event.item_count; ++i) {
        items[i] = draft->items[i];
        items[i].pitches = pitches;
        pitches += items[i].pitch_count;
    }
    draft->event.items = items;
}

static double parse_event_duration(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Word word = scan_word(scanner);
    const Place place = scan_place(scanner);
    DurationUnit unit = UNIT_BEATS;
    Value number;
    double amount = 0;
    if (word_to_number(word, &number, &unit)) {
        scan_advance(scanner, word.length);
        amount = value_number(number);
    } else {
        amount = parse_constant(parser, "a duration in beats, such as 1, 0.5 or 3/4");
        if (scan_peek(scanner) && !scan_follows_blank(scanner)) {
            accept_unit(parser, &unit);
        }
    }
    if (scanner->cursor.at[0] == ',' && isdigit((unsigned char)scanner->cursor.at[1])) {
        FAIL(parser, place, "write a decimal point, not a comma");
    }
    const double seconds = unit == UNIT_SECONDS ? amount : amount / 1000;
    const double beats = unit == UNIT_BEATS ? amount : seconds * parser->notation.bpm / 60;
    if (!(beats >= 0 && beats <= LONGEST_EVENT_BEATS)) {
        FAIL(parser, place, "a duration must be from 0 to %.0f beats", LONGEST_EVENT_BEATS);
    }
    return beats;
}

// Without their `@`, the last two are labels.
static bool set_event_flag(WrittenEvent *event, Word word, bool has_sign)
{
    if (word_is(word, "fermata")) {
        event->fermata = true;
    } else if (word_is(word, "hook")) {
        event->hook = true;
    } else if (word_is(word, "pizz") || word_is(word, "staccato")) {
        event->short_sound = true;
    } else if (has_sign && word_is(word, "nosync")) {
        event->tempo_off = true;
    } else if (has_sign && word_is(word, "unpitched")) {
        event->unpitched = true;
    } else {
        return false;
    }
    return true;
}

// label (',' label)* | label*
static void parse_jumps(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    WrittenEvent unused = {0};
    bool has_commas = false;
    for (bool more = true; more;) {
        scan_peek(scanner);
        const Place place = scan_place(scanner);
        const Name *const label = expect_symbol(parser, "the label to jump to");
        ARENA_APPEND(parser->arena, parser->jumps, parser->jump_count,
                     (Jump){parser->score->event_count, label, place});
        const bool comma = scan_accept(scanner, ",");
        has_commas |= comma;
        more = comma == has_commas && !scan_at_line_end(scanner) && scan_peek(scanner) != '@' &&
               !set_event_flag(&unused, scan_word(scanner), false);
    }
}

static void refuse_event_attribute(Parser *parser, Word word, Place place)
{
    static const char *const known[] = {"fermata", "hook", "jump", "pizz", "staccato", "unpitched"};
    Suggestion suggestion = {.wanted = scan_name(&parser->scanner, word)->spelling};
    for (uint32_t i = 0; i < sizeof known / sizeof *known; ++i) {
        suggestion_offer(&suggestion, known[i]);
    }
    if (is_slip(&suggestion)) {
        FAIL(parser, place, "unknown attribute @%s%s", suggestion.wanted,
             did_you_mean(parser, &suggestion, "@"));
    }
    diagnostics_warning(parser->diagnostics, place,
                        "@%s has no effect on an event, and is ignored%s", suggestion.wanted,
                        did_you_mean(parser, &suggestion, "@"));
}

// (label | attribute)*
static void parse_tail(Parser *parser, WrittenEvent *event)
{
    Scanner *const scanner = &parser->scanner;
    const char **labels = NULL;
    while (scan_accept(scanner, ","), !scan_at_line_end(scanner)) {
        const bool has_sign = scan_peek(scanner) == '@';
        const Place place = scan_place(scanner);
        const Word word = has_sign ? scan_identifier(scanner, 1) : scan_word(scanner);
        const bool jumps = word_is(word, "jump");
        if (jumps || set_event_flag(event, word, has_sign) || has_sign) {
            scan_advance(scanner, has_sign + word.length);
            if (has_sign) {
                scan_accept_binding(scanner);
            }
            if (jumps) {
                parse_jumps(parser);
            } else if (!set_event_flag(event, word, has_sign) && !word_is(word, "label") &&
                       !word_is(word, "name")) {
                refuse_event_attribute(parser, word, place);
            }
            continue;
        }
        scan_accept(scanner, "$");
        Name *const label = expect_symbol(parser, "a label or the end of the line");
        if (!label->event) {
            label->event = parser->score->event_count + 1;
        }
        ARENA_APPEND(parser->arena, labels, event->label_count, label->spelling);
    }
    event->labels = labels;
}

Action *begin_cue(Parser *parser, Place place)
{
    Action *const group = action_new(parser, ACTION_GROUP, place);
    parser->context.scope = NULL;
    Block *const body = block_new(parser, scope_new(parser), NULL);
    group->body = body;
    if (parser->notation.tight) {
        attributes_of(parser, group)->sync = SYNC_TIGHT;
    }
    parser->context.scope = body->scope;
    parser->context.tail = &body->first;
    parser->has_delay = false;
    return group;
}

void append_event(Parser *parser, const WrittenEvent *event, const Action *cue)
{
    Score *const score = parser->score;
    score->cues = arena_grow(parser->arena, score->cues, score->event_count, sizeof(Action *));
    score->cues[score->event_count] = cue;
    ARENA_APPEND(parser->arena, score->events, score->event_count, *event);
}

// Tells `NOTE (60 + 1)`, as a macro may give, from a chord that is written as a note.
static bool is_computed(const char *parenthesis)
{
    const char *const inside = parenthesis + 1 + strspn(parenthesis + 1, " \t");
    return !isalpha((unsigned char)*inside) && inside[strcspn(inside, "+-*/()\n")] != ')';
}

// With a plain sum, the beats after thousands of triplets would no longer be whole.
static void advance_beat(EventSettings *settings, double beats)
{
    const double sum = settings->beat + beats;
    const double added = sum - settings->beat;
    const double rest = settings->beat_rest + (settings->beat - (sum - added)) + (beats - added);
    settings->beat = sum + rest;
    settings->beat_rest = rest - (settings->beat - sum);
}

// keyword pitches duration tail
void parse_event(Parser *parser, Word keyword)
{
    Scanner *const scanner = &parser->scanner;
    EventSettings *const notation = &parser->notation;
    Draft draft;
    draft.pitch_count = 0;
    draft.event = (WrittenEvent){.beat = notation->beat,
                                 .bpm = notation->bpm,
                                 .tempo_mark = notation->tempo_mark,
                                 .pitch_variance = notation->pitch_variance,
                                 .tempo_off = notation->tempo_off,
                                 .place = scan_place(scanner)};
    scan_mark_statement(scanner);
    scan_advance(scanner, keyword.length);
    if (word_is(keyword, "note") || word_is(keyword, "chord")) {
        const bool listed = scan_peek(scanner) == '(' &&
                            (word_is(keyword, "chord") || !is_computed(scanner->cursor.at));
        if (listed) {
            parse_chord(parser, &draft, add_item(parser, &draft));
        } else {
            parse_pitch(parser, &draft, add_item(parser, &draft));
        }
    } else if (word_is(keyword, "silence")) {
        add_item(parser, &draft);
    } else if (word_is(keyword, "event")) {
        draft.event.kind = EVENT_UNHEARD;
    } else {
        draft.event.kind = word_is(keyword, "trill") ? EVENT_TRILL : EVENT_MULTI;
        parse_items(parser, &draft);
    }
    draft.event.duration_beats = parse_event_duration(parser);
    parse_tail(parser, &draft.event);
    keep_pitches(parser, &draft);
    advance_beat(notation, draft.event.duration_beats);
    notation->tempo_mark = TEMPO_MARK_NONE;
    append_event(parser, &draft.event, begin_cue(parser, draft.event.place));
}

// 'BPM' constant ['@modulate']
static void parse_bpm(Parser *parser, Place place)
{
    Scanner *const scanner = &parser->scanner;
    EventSettings *const notation = &parser->notation;
    const double bpm = parse_constant(parser, "a tempo in beats a minute");
    if (bpm < SLOWEST_BPM || bpm > FASTEST_BPM) {
        FAIL(parser, place, "a tempo must be from %g to %g beats a minute", SLOWEST_BPM,
             FASTEST_BPM);
    }
    const bool has_sign = scan_peek(scanner) == '@';
    const bool modulates = word_is(scan_identifier(scanner, has_sign), "modulate");
    scan_advance(scanner, modulates ? has_sign + strlen("modulate") : 0);
    if (scan_peek(scanner) == ',') {
        FAIL(parser, scan_place(scanner), "write a decimal point, not a comma");
    }
    notation->bpm = bpm;
    notation->tempo_mark = modulates && notation->tempo_mark != TEMPO_MARK_RESET
                               ? TEMPO_MARK_MODULATE
                               : TEMPO_MARK_RESET;
    if (!parser->score->event_count) {
        parser->score->opening_bpm = bpm;
    }
}

static bool accept_tempo_switch(Parser *parser, Word word)
{
    Scanner *const scanner = &parser->scanner;
    const Cursor before = scanner->cursor;
    scan_advance(scanner, word.length);
    const bool off = scan_accept_keyword(scanner, "off");
    if (off || scan_accept_keyword(scanner, "on")) {
        parser->notation.tempo_off = off;
        return true;
    }
    scanner->cursor = before;
    return false;
}

bool parse_notation(Parser *parser, Word word)
{
    Scanner *const scanner = &parser->scanner;
    const Place place = scan_place(scanner);
    const bool tight = word_is(word, "top_level_groups_are_tight");
    const bool hint = word_is(word, "rubato") || word_is(word, "pizzsection") ||
                      word_is(word, "dummysilence") || word_is(word, "napro_trace") ||
                      word_is(word, "@inlet");
    const bool transposes =
        word_is(word, "@transpose") || (word_is(word, "transpose") && parser->context.top_level);
    const bool sets_variance = word_is(word, "variance");
    if (word_is(word, "tempo")) {
        return accept_tempo_switch(parser, word);
    }
    const bool sets_sync = tight || word_is(word, "top_level_groups_are_loose");
    const bool is_setting = sets_sync || transposes || sets_variance || word_is(word, "bpm");
    if (parser->context.instantaneous || !(is_setting || hint)) {
        return false;
    }
    scan_mark_statement(scanner);
    scan_advance(scanner, word.length);
    if (word_is(word, "bpm")) {
        parse_bpm(parser, place);
    } else if (transposes) {
        parser->notation.transposition_midicents = parse_constant(parser, "a number of midicents");
    } else if (sets_variance) {
        const double variance = parse_constant(parser, "a pitch tolerance, such as 0.3");
        parser->notation.pitch_variance = variance > 0 && variance < 100 ? (float)variance : 0;
    } else if (hint) {
        diagnostics_warning(parser->diagnostics, place, "the hint '%.*s' is accepted but ignored",
                            (int)word.length, word.bytes);
        while (parse_symbol(parser)) {
        }
    } else {
        parser->notation.tight = tight;
    }
    return true;
}
