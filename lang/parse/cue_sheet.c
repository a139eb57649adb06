#include "lang/parse/cue_sheet.h"

#include "lang/formats/source_file.h"
#include "lang/import/import.h"
#include "lang/limits.h"
#include "lang/parse/bars.h"
#include "lang/parse/event.h"
#include "lang/parse/message.h"
#include "lang/parse/scan/expand.h"
#include "lang/parse/scan/include.h"
#include "lang/parse/statement.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_STAFF = 99, MAX_PLACED_CUES = 200000 };

// An @at. Without a group, it only marks where the opening goes on after a @part.
struct SheetCue {
    const char *where;
    Name *name; // may be NULL
    Action *group;
    uint32_t order; // of its first action
    Place place;
};

// One pass of a cue.
typedef struct PlacedCue {
    const SheetCue *cue;
    double beat;
    uint32_t event; // that it is on, or inside
    bool is_inside;
} PlacedCue;

// [name | number] ['staff' number]
static ImportOptions parse_choice(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    ImportOptions options = {0};
    if (!scan_at_line_end(scanner) && !word_is(scan_word(scanner), "staff")) {
        scan_accept_keyword(scanner, "part");
        options.parts = scan_at_string(scanner) ? scan_string(scanner)->spelling
                                                : parse_place_words(parser, "staff");
    }
    if (scan_accept_keyword(scanner, "staff")) {
        const Word word = scan_word(scanner);
        const double staff = place_read_beat(word);
        if (!(staff >= 1 && staff <= MAX_STAFF && staff == floor(staff))) {
            scan_expected(scanner, "the number of a staff, from 1");
        }
        scan_advance(scanner, word.length);
        options.staff = (uint32_t)staff;
    }
    if (!scan_at_line_end(scanner)) {
        scan_expected(scanner, "the end of the line, as in `@part \"duo.mxl\" \"piano\" staff 2`");
    }
    return options;
}

static Word read_part(Parser *parser, const char *path, const ImportOptions *options, Place place)
{
    Scanner *const scanner = &parser->scanner;
    const char *problem = NULL;
    Word text = {0};
    const char *const bytes = source_file_read(scanner->files, path, &text.length, &problem);
    if (bytes && import_recognise(bytes, text.length)) {
        text.bytes =
            import_notation(parser->arena, path, bytes, text.length, options, parser->diagnostics);
        text.length = text.bytes ? strlen(text.bytes) : 0;
        problem = "it could not be imported";
    } else if (bytes && (options->parts || options->staff)) {
        problem = "it is a plain score, which has no parts or staves to choose from";
    } else if (bytes) {
        text.bytes =
            source_file_read_text(parser->arena, scanner->files, path, &text.length, &problem);
    }
    if (!text.bytes) {
        scan_give_up(scanner, place, "cannot read the part %s: %s", path, problem);
    }
    return text;
}

static void return_to_opening(Parser *parser)
{
    Block *const opening = (Block *)parser->score->opening->body;
    parser->context.scope = opening->scope;
    parser->context.tail = &opening->first;
    while (*parser->context.tail) {
        parser->context.tail = &(*parser->context.tail)->next;
    }
    parser->has_delay = false;
    ARENA_APPEND(parser->arena, parser->sheet_cues, parser->sheet_cue_count,
                 (SheetCue){.order = parser->action_count + 1});
}

// string choice
void parse_part(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    scan_peek(scanner);
    const Place place = scan_place(scanner);
    if (!scan_at_string(scanner)) {
        scan_expected(scanner, "the name of a file in quotes, as in `@part \"violin.mxl\"`");
    }
    const char *const path = scan_find_include(scanner, scan_string(scanner)->spelling, place);
    const ImportOptions options = parse_choice(parser);
    if (parser->is_in_part) {
        FAIL(parser, place, "a part cannot have a @part of its own; use @insert for a cue sheet");
    }
    const Word text = read_part(parser, path, &options, place);
    scan_count_expansion(scanner, place, parser->score->event_count ? text.length : 0);
    const Cursor sheet = scanner->cursor;
    const uint32_t events_before = parser->score->event_count;
    begin_movement(parser);
    return_to_opening(parser);
    scan_begin(scanner, text.bytes, text.length);
    scanner->cursor.input->source.path = path;
    scanner->cursor.input->source.origin = place;
    parser->is_in_part = true;
    parse_top_level(parser);
    parser->is_in_part = false;
    scanner->cursor = sheet;
    return_to_opening(parser);
    if (parser->score->event_count == events_before && !scanner->gave_up) {
        scan_give_up(scanner, place, "the part %s has no events", path);
    }
}

// (words | string [words]) [string]
void parse_at(Parser *parser)
{
    Scanner *const scanner = &parser->scanner;
    scan_peek(scanner);
    SheetCue cue = {.place = scan_place(scanner)};
    const char *const quoted = scan_at_string(scanner) ? scan_string(scanner)->spelling : "";
    const char *const words = parse_place_words(parser, "");
    cue.where = arena_format(parser->arena, "%s%s%s", quoted, *quoted && *words ? " " : "", words);
    cue.name = scan_at_string(scanner) ? scan_string(scanner) : NULL;
    cue.group = begin_cue(parser, cue.place);
    cue.order = cue.group->order;
    if (!scan_at_line_end(scanner)) {
        scan_expected(scanner, "the end of the line; the cue's actions go on the lines below");
    }
    ARENA_APPEND(parser->arena, parser->sheet_cues, parser->sheet_cue_count, cue);
}

static bool refuse_cue(Parser *parser, const SheetCue *cue, const char *problem)
{
    diagnostics_error(parser->diagnostics, cue->place, "@at %s: %s", cue->where, problem);
    return false;
}

static bool find_passes(Parser *parser, const SheetCue *cue, PlacedCue **placed, uint32_t *count)
{
    const Score *const score = parser->score;
    ScorePosition at;
    if (!score->event_count) {
        return refuse_cue(parser, cue, "there are no notes: name their file with @part");
    }
    if (!score_find_place(score, cue->where, -1, &at)) {
        return refuse_cue(parser, cue, at.problem);
    }
    if (at.is_in_several_movements) {
        return refuse_cue(parser, cue,
                          "several movements have it: say which, as in `@at movement 2 bar 5`");
    }
    if (at.event == NO_EVENT && at.beat >= score_length_beats(score) - BEAT_TOLERANCE) {
        return refuse_cue(parser, cue, "the part ends there");
    }
    do {
        if (*count >= MAX_PLACED_CUES) {
            return refuse_cue(parser, cue, "with their passes, there are too many cues");
        }
        const bool is_inside = !score_position_is_on_event(score, &at);
        const uint32_t next = at.event == NO_EVENT ? score->event_count : at.event;
        ARENA_APPEND(parser->arena, *placed, *count,
                     (PlacedCue){cue, at.beat, next - is_inside, is_inside});
    } while (score_find_place(score, cue->where, at.beat, &at));
    return true;
}

static int by_place(const void *left, const void *right)
{
    const PlacedCue *const a = left;
    const PlacedCue *const b = right;
    if (a->event != b->event) {
        return a->event < b->event ? -1 : 1;
    }
    if (a->beat != b->beat) {
        return a->beat < b->beat ? -1 : 1;
    }
    return (a->cue > b->cue) - (a->cue < b->cue);
}

// What goes on sounding. Of a MULTI that is its last item.
static void tie_over(Arena *arena, WrittenEvent *event)
{
    const uint32_t first = event->kind == EVENT_MULTI ? event->item_count - 1 : 0;
    const uint32_t count = event->kind == EVENT_UNHEARD ? 1 : event->item_count - first;
    EventItem *const items = ARENA_NEW(arena, EventItem, count);
    for (uint32_t i = 0; i < count && event->kind != EVENT_UNHEARD; ++i) {
        const EventItem *const item = &event->items[first + i];
        EventPitch *const pitches = ARENA_NEW(arena, EventPitch, item->pitch_count);
        for (uint32_t j = 0; j < item->pitch_count; ++j) {
            pitches[j] = (EventPitch){item->pitches[j].midicents, true};
        }
        items[i] = (EventItem){pitches, item->pitch_count, false};
    }
    event->kind = event->kind == EVENT_TRILL ? EVENT_TRILL : EVENT_CHORD;
    event->items = items;
    event->item_count = count;
}

// Cuts the score's last event at `beat`.
static void cut_last_event(Parser *parser, double beat, Place place)
{
    Score *const score = parser->score;
    WrittenEvent *const head = &score->events[score->event_count - 1];
    WrittenEvent tail = *head;
    tail.beat = beat;
    tail.duration_beats = head->beat + head->duration_beats - beat;
    tail.tempo_mark = TEMPO_MARK_NONE;
    tail.glissando = tail.hook = false;
    tail.labels = NULL;
    tail.label_count = tail.cue_name_count = 0;
    tie_over(parser->arena, &tail);
    head->duration_beats = beat - head->beat;
    head->fermata = false;
    append_event(parser, &tail, begin_cue(parser, place));
}

// Returns, for each event as it was and for the end, the number that it has now.
static const uint32_t *cut_events(Parser *parser, PlacedCue *placed, uint32_t count)
{
    Score *const score = parser->score;
    const WrittenEvent *const events = score->events;
    const Action **const groups = score->cues;
    const uint32_t event_count = score->event_count;
    uint32_t *const renumbered = ARENA_NEW(parser->arena, uint32_t, event_count + 1);
    score->events = arena_grow(parser->arena, NULL, 0, sizeof *score->events);
    score->cues = NULL;
    score->event_count = 0;
    for (uint32_t event = 0, next = 0; event < event_count; ++event) {
        renumbered[event] = score->event_count;
        append_event(parser, &events[event], groups[event]);
        double last_beat = events[event].beat;
        for (; next < count && placed[next].event == event; ++next) {
            if (placed[next].is_inside && placed[next].beat > last_beat + BEAT_TOLERANCE) {
                cut_last_event(parser, placed[next].beat, placed[next].cue->place);
                last_beat = placed[next].beat;
            }
            placed[next].event = score->event_count - 1;
        }
    }
    renumbered[event_count] = score->event_count;
    return renumbered;
}

static void renumber_events(Parser *parser, const uint32_t *renumbered, uint32_t old_count)
{
    Score *const score = parser->score;
    for (uint32_t i = 0; i < score->names.capacity; ++i) {
        Name *const name = score->names.slots[i];
        if (name && name->event && name->event <= old_count) {
            name->event = renumbered[name->event - 1] + 1;
        }
    }
    for (uint32_t i = 0; i < score->bar_count; ++i) {
        if (score->bars[i].event != NO_EVENT) {
            score->bars[i].event = renumbered[score->bars[i].event];
        }
    }
    // A jump leaves from the end of its event.
    for (uint32_t i = 0; i < parser->jump_count; ++i) {
        if (parser->jumps[i].event < old_count) {
            parser->jumps[i].event = renumbered[parser->jumps[i].event + 1] - 1;
        }
    }
}

static void add_name(Parser *parser, const PlacedCue *placed, bool is_first_pass)
{
    WrittenEvent *const event = &parser->score->events[placed->event];
    Name *const name = placed->cue->name;
    if (is_first_pass && name->event && name->event != placed->event + 1) {
        diagnostics_warning(parser->diagnostics, placed->cue->place,
                            "another place has the name \"%s\" too, and commands go to the earlier",
                            name->spelling);
    }
    if (!name->event || name->event > placed->event + 1) {
        name->event = placed->event + 1;
    }
    const char **const labels = ARENA_NEW(parser->arena, const char *, event->label_count + 1);
    uint32_t count = 0;
    for (uint32_t i = 0; i <= event->label_count; ++i) {
        if (i == event->cue_name_count) {
            labels[count++] = name->spelling;
        }
        if (i < event->label_count && event->labels[i] != name->spelling) {
            labels[count++] = event->labels[i];
        }
    }
    event->cue_name_count += event->cue_name_count < count;
    event->labels = labels;
    event->label_count = count;
}

// Actions that fall due together run by their order, which must be that of the music, whatever the
// sheet's is. `ranks` has one for each action that heads a cue, and 0 for those that follow it.
static void reorder_actions(Parser *parser, uint32_t *ranks)
{
    const Score *const score = parser->score;
    uint32_t *const orders = ARENA_NEW(parser->arena, uint32_t, 2 * (size_t)score->event_count + 3);
    for (size_t i = 0; i < score->action_count; ++i) {
        ranks[i] = ranks[i] || !i ? ranks[i] : ranks[i - 1];
        ++orders[ranks[i] + 1];
    }
    for (uint32_t rank = 1; rank < 2 * score->event_count + 2; ++rank) {
        orders[rank] += orders[rank - 1];
    }
    uint32_t *const new_orders = ARENA_NEW(parser->arena, uint32_t, score->action_count);
    for (size_t i = 0; i < score->action_count; ++i) {
        new_orders[i] = ++orders[ranks[i]];
    }
    for (size_t i = 0; i < score->action_count; ++i) {
        Action *const action = (Action *)score->actions[i];
        action->order = new_orders[action->order - 1];
    }
    for (uint32_t i = 0; i < parser->wrapper_count; ++i) {
        parser->wrappers[i]->order = new_orders[parser->wrappers[i]->order - 1];
    }
}

static void attach_cues(Parser *parser, const PlacedCue *placed, uint32_t count)
{
    enum { OPENING_RANK = 1, EVENT_RANK, CUE_RANK };
    const Score *const score = parser->score;
    uint32_t *const ranks = ARENA_NEW(parser->arena, uint32_t, score->action_count + count + 1);
    for (uint32_t i = 0; i < parser->sheet_cue_count; ++i) {
        ranks[parser->sheet_cues[i].order - 1] = OPENING_RANK;
    }
    for (uint32_t i = 0; i < score->event_count; ++i) {
        ranks[score->cues[i]->order - 1] = EVENT_RANK + 2 * i;
    }
    Action *last = NULL;
    for (uint32_t i = 0; i < count; ++i) {
        const SheetCue *const cue = placed[i].cue;
        const bool is_first_pass = ranks[cue->order - 1] == OPENING_RANK;
        Action *group = cue->group;
        if (!is_first_pass) {
            group = action_new(parser, ACTION_GROUP, cue->place);
            group->body = cue->group->body;
            group->attributes = cue->group->attributes;
        }
        ranks[group->order - 1] = CUE_RANK + 2 * placed[i].event;
        if (!i || placed[i - 1].event != placed[i].event) {
            last = (Action *)score->cues[placed[i].event];
        }
        last = last->next = group;
        if (cue->name && cue->name->spelling[0]) {
            add_name(parser, &placed[i], is_first_pass);
        }
    }
    reorder_actions(parser, ranks);
}

void place_cues(Parser *parser)
{
    PlacedCue *placed = NULL;
    uint32_t count = 0;
    for (uint32_t i = 0; i < parser->sheet_cue_count; ++i) {
        if (parser->sheet_cues[i].group) {
            find_passes(parser, &parser->sheet_cues[i], &placed, &count);
        }
    }
    if (!parser->sheet_cue_count) {
        return;
    }
    if (placed) {
        qsort(placed, count, sizeof *placed, by_place);
    }
    const uint32_t old_count = parser->score->event_count;
    renumber_events(parser, cut_events(parser, placed, count), old_count);
    attach_cues(parser, placed, count);
}
