#include "lang/parse/bars.h"

#include "lang/import/page.h"
#include "lang/limits.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { MAX_SCORE_BARS = 200000, MAX_METRE_FIGURE = 1000000, MAX_ENDING_BARS = 8 };

// What a @bar or a new @part says of the event after it. What it leaves out is NULL or 0.
struct BarStatement {
    uint32_t event;
    const char *number;
    double passed_units; // its beat, less 1
    Metre metre;
    uint32_t movement;
    bool begins_part;
    Place place;
};

// A bar that the score spells out. Others are counted on from it.
typedef struct WrittenBar {
    ScoreBar bar;
    bool is_labelled;
    Place place;
} WrittenBar;

const char *parse_place_words(Parser *parser, const char *until)
{
    Scanner *const scanner = &parser->scanner;
    Page words = {.arena = parser->arena};
    for (Word word; scan_accept(scanner, ","),
                    !scan_at_line_end(scanner) && !scan_at_string(scanner) &&
                        (word = scan_word(scanner)).length && !word_is(word, until);) {
        page_add(&words, "%s%.*s", words.length ? " " : "", (int)word.length, word.bytes);
        scan_advance(scanner, word.length);
    }
    return words.length ? words.text : "";
}

static Metre parse_metre(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    const Word word = scan_word(scanner);
    const char *const slash = memchr(word.bytes, '/', word.length);
    char *end = NULL;
    const unsigned long count = slash ? strtoul(word.bytes, &end, 10) : 0;
    const unsigned long unit = slash && end == slash ? strtoul(slash + 1, &end, 10) : 0;
    if (!count || !unit || count > MAX_METRE_FIGURE || unit > MAX_METRE_FIGURE ||
        end != word.bytes + word.length) {
        scan_expected(scanner, "a metre, such as 3/4 or 7/8");
    }
    scan_advance(scanner, word.length);
    return (Metre){(uint32_t)count, (uint32_t)unit};
}

// number ['beat' beat] ['movement' number] ['in' metre]
void parse_bar(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    scan_peek(scanner);
    const Place place = scan_place(scanner);
    const char *const quoted = scan_at_string(scanner) ? scan_string(scanner)->spelling : NULL;
    const PlaceWords words = place_read(arena_format(parser->arena, "bar %s%s", quoted ? "0 " : "",
                                                     parse_place_words(parser, "in")));
    const Metre metre = scan_accept_keyword(scanner, "in") ? parse_metre(parser) : (Metre){0};
    if (words.label.length || words.pass || words.beat < 1 || words.beat > MAX_METRE_FIGURE ||
        !scan_at_line_end(scanner)) {
        FAIL(parser, place,
             "write such as `@bar 1 in 3/4`, `@bar 0 beat 3 in 3/4` or `@bar 1 movement 2`");
    }
    const BarStatement statement = {
        .event = parser->score->event_count,
        .number =
            quoted ? quoted : arena_copy_text(parser->arena, words.bar.bytes, words.bar.length),
        .passed_units = isnan(words.beat) ? 0 : words.beat - 1,
        .metre = metre,
        .movement = words.movement,
        .place = place};
    ARENA_APPEND(parser->arena, parser->bar_statements, parser->bar_statement_count, statement);
}

void begin_movement(Parser *parser)
{
    const BarStatement statement = {.event = parser->score->event_count, .begins_part = true};
    ARENA_APPEND(parser->arena, parser->bar_statements, parser->bar_statement_count, statement);
}

// Of several bars on one event, all but the last are empty.
static const char *labelled_number(Arena *arena, const WrittenEvent *event)
{
    for (uint32_t i = event->label_count; i-- > 0;) {
        const Word number = label_bar_number(event->labels[i]);
        if (number.length) {
            return arena_copy_text(arena, number.bytes, number.length);
        }
    }
    return NULL;
}

// Ties are left out, since a repeat may be tied into on one pass only.
static uint64_t hash_music(const WrittenEvent *events, uint32_t first, uint32_t end)
{
    uint64_t hash = 0;
    for (const WrittenEvent *event = events + first; event < events + end; ++event) {
        hash = hash * 1000003 + (uint64_t)llround(event->duration_beats * 1e4) + 1;
        for (uint32_t i = 0; i < event->item_count; ++i) {
            for (uint32_t j = 0; j < event->items[i].pitch_count; ++j) {
                hash = hash * 1000003 + (uint64_t)lroundf(event->items[i].pitches[j].midicents);
            }
        }
    }
    return hash;
}

static WrittenBar *list_written_bars(Parser *parser, uint32_t *count)
{
    const Score *const score = parser->score;
    WrittenBar *bars = NULL;
    Metre metre = {0};
    uint32_t movement = 1;
    uint32_t movements_before = 0; // in earlier parts
    uint32_t highest = 0;
    for (uint32_t event = 0, next = 0; event < score->event_count; ++event) {
        const char *number = labelled_number(parser->arena, &score->events[event]);
        WrittenBar written = {.is_labelled = number != NULL, .place = score->events[event].place};
        double passed_units = 0;
        for (; next < parser->bar_statement_count && parser->bar_statements[next].event == event;
             ++next) {
            const BarStatement *const statement = &parser->bar_statements[next];
            if (statement->begins_part) {
                movements_before = highest;
                movement = movements_before + 1;
                metre = event ? (Metre){0} : metre;
                continue;
            }
            number = statement->number;
            passed_units = statement->passed_units;
            metre = statement->metre.count ? statement->metre : metre;
            movement = statement->movement ? movements_before + statement->movement : movement;
            written.place = statement->place;
        }
        if (number) {
            written.bar = (ScoreBar){.number = number,
                                     .beat = score->events[event].beat,
                                     .lead_beats = passed_units * metre_unit_beats(metre),
                                     .metre = metre,
                                     .event = event,
                                     .movement = movement};
            ARENA_APPEND(parser->arena, bars, *count, written);
            highest = movement > highest ? movement : highest;
        }
    }
    for (uint32_t i = 0; i < *count; ++i) {
        const uint32_t end = i + 1 < *count ? bars[i + 1].bar.event : score->event_count;
        bars[i].bar.music = hash_music(score->events, bars[i].bar.event, end);
    }
    return bars;
}

// Labels alone do not tell a new movement from a repeat, but the notes of its bar 1 do.
static void guess_movements(WrittenBar *bars, uint32_t count)
{
    const ScoreBar *opening = NULL;
    uint32_t added = 0;
    for (uint32_t i = 0; i < count; ++i) {
        ScoreBar *const bar = &bars[i].bar;
        bar->movement += added;
        if (bar->metre.count || strcmp(bar->number, "1") != 0) {
            continue;
        }
        if (opening && opening->movement == bar->movement && opening->music != bar->music) {
            ++added;
            ++bar->movement;
            bars[i - 1].bar.movement += strcmp(bars[i - 1].bar.number, "0") == 0;
        }
        opening = bar;
    }
}

// The number at which counting on from `written` stops.
static int64_t counting_limit(const WrittenBar *written, const WrittenBar *next)
{
    if (!written->is_labelled) {
        return INT64_MAX;
    }
    const bool goes_on = next && next->bar.movement == written->bar.movement;
    return goes_on ? strtoll(next->bar.number, NULL, 10) : 0;
}

// Adds the bar, and those that its metre counts before the next. False after an error.
static bool add_bars(Parser *parser, const WrittenBar *written, const WrittenBar *next)
{
    Score *const score = parser->score;
    const double end_beat = next ? next->bar.beat : score_length_beats(score);
    const double full_beats = written->bar.metre.count * metre_unit_beats(written->bar.metre);
    const double origin_beat = written->bar.beat - written->bar.lead_beats;
    const int64_t number =
        (int64_t)fmin(fmax((double)strtoll(written->bar.number, NULL, 10), -1e9), 1e9);
    const int64_t limit = counting_limit(written, next);
    ScoreBar bar = written->bar;
    for (int64_t counted = 1;; ++counted) {
        if (score->bar_count == MAX_SCORE_BARS) {
            diagnostics_error(parser->diagnostics, written->place,
                              "the score has more bars than the limit of %d", MAX_SCORE_BARS);
            return false;
        }
        const double line_beat = origin_beat + (double)counted * full_beats;
        const bool is_last =
            line_beat <= bar.beat || line_beat > end_beat - 1e-4 || number + counted >= limit;
        bar.length_beats = (is_last ? end_beat : line_beat) - bar.beat;
        if (bar.length_beats > 0) {
            ARENA_APPEND(parser->arena, score->bars, score->bar_count, bar);
        }
        if (is_last) {
            return true;
        }
        const uint32_t event = score_find_beat(score, line_beat);
        const bool on_event =
            event != NO_EVENT && score->events[event].beat <= line_beat + BEAT_TOLERANCE;
        bar.number = arena_format(parser->arena, "%" PRId64, number + counted);
        bar.beat = on_event ? score->events[event].beat : line_beat;
        bar.lead_beats = 0;
        bar.event = on_event ? event : NO_EVENT;
    }
}

// One name for each printed bar. Its `label` is free to count with.
static Name *printed_bar(NameTable *table, Arena *arena, const ScoreBar *bar, uint64_t music)
{
    const char *const key = arena_format(arena, "%u %d %" PRIx64 " %s", bar->movement,
                                         bar->lead_beats > 0, music, bar->number);
    return name_intern(table, arena, key, strlen(key));
}

static void count_passes(Score *score)
{
    Arena arena = {0};
    NameTable table = {0};
    for (ScoreBar *bar = score->bars; bar < score->bars + score->bar_count; ++bar) {
        bar->pass = ++printed_bar(&table, &arena, bar, 0)->label;
        if (bar->movement > score->movement_count) {
            score->movement_count = bar->movement;
        }
    }
    for (ScoreBar *bar = score->bars; bar < score->bars + score->bar_count; ++bar) {
        bar->pass_count = printed_bar(&table, &arena, bar, 0)->label;
    }
    arena_free(&arena);
}

void draw_bars(Parser *parser)
{
    uint32_t count = 0;
    WrittenBar *const written = list_written_bars(parser, &count);
    guess_movements(written, count);
    for (uint32_t i = 0; i < count; ++i) {
        if (!written[i].is_labelled && !written[i].bar.metre.count) {
            diagnostics_warning(parser->diagnostics, written[i].place,
                                "no bars are counted on without a metre: add such as `in 4/4`");
        }
        if (!add_bars(parser, &written[i], i + 1 < count ? &written[i + 1] : NULL)) {
            return;
        }
    }
    if (parser->score->bar_count) {
        count_passes(parser->score);
    }
}

static void allow_skip(Parser *parser, const ScoreBar *written_next, const ScoreBar *target)
{
    if (written_next->event == NO_EVENT || target->event == NO_EVENT) {
        return;
    }
    WrittenEvent *const last = &parser->score->events[written_next->event - 1];
    if (!last->jump_count) {
        uint32_t *const jumps = ARENA_NEW(parser->arena, uint32_t, 2);
        jumps[0] = written_next->event;
        jumps[1] = target->event;
        last->jumps = jumps;
        last->jump_count = 2;
        last->may_skip_repeat = true;
    }
}

// After a bar, the player may go where a later pass of it goes, if all that lies between has been
// played already, but for a first ending.
void make_repeats_optional(Parser *parser)
{
    const ScoreBar *const bars = parser->score->bars;
    const uint32_t count = parser->score->bar_count;
    Arena arena = {0};
    NameTable table = {0};
    Name **const printed = ARENA_NEW(&arena, Name *, count);
    uint32_t *const new_before = ARENA_NEW(&arena, uint32_t, count + 1);
    uint32_t *const targets = ARENA_NEW(&arena, uint32_t, count); // 0 for none
    for (uint32_t i = 0; i < count; ++i) {
        printed[i] = printed_bar(&table, &arena, &bars[i], bars[i].music);
        new_before[i + 1] = new_before[i] + !printed[i]->label++;
    }
    for (uint32_t i = count ? count - 1 : 0; i-- > 0;) {
        const uint32_t after_later_pass = printed[i]->event;
        printed[i]->event = i + 1;
        if (!after_later_pass) {
            continue;
        }
        const uint32_t target = printed[after_later_pass] == printed[i + 1]
                                    ? targets[after_later_pass - 1]
                                    : after_later_pass;
        targets[i] = target;
        if (target && new_before[target] - new_before[i + 1] <= MAX_ENDING_BARS) {
            allow_skip(parser, &bars[i + 1], &bars[target]);
        }
    }
    arena_free(&arena);
}
