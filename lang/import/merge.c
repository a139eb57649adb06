#include "lang/import/merge.h"

#include "lang/import/write.h"
#include "lang/syntax/lexical.h"
#include "lang/syntax/tree.h"

#include <math.h>
#include <string.h>

enum { MAX_CELLS = 64 << 20, MIN_BAND = 64 };

typedef enum AlignmentStep { STEP_DROP_OLD, STEP_SKIP_NEW, STEP_MATCH } AlignmentStep;

// What is compared of an event.
typedef struct Trait {
    uint64_t pitches;
    double duration_beats;
    double beat_in_bar;
    const char *bar;  // its label
    const char *mark; // the first other label; may be NULL
    const char *line; // in the text
} Trait;

typedef struct Revision {
    const Score *score;
    const char *text;
    Trait *traits;
    uint32_t count;
} Revision;

static bool is_bar_label(const char *label)
{
    return strncmp(label, "measure", strlen("measure")) == 0;
}

static const char *next_line(const char *line)
{
    line += strcspn(line, "\n");
    return line + (*line == '\n');
}

static uint64_t hash_pitches(const WrittenEvent *event)
{
    uint64_t hash = 0;
    for (uint32_t i = 0; i < event->item_count; ++i) {
        for (uint32_t j = 0; j < event->items[i].pitch_count; ++j) {
            const EventPitch pitch = event->items[i].pitches[j];
            const uint64_t mixed =
                (2 * (uint64_t)lroundf(pitch.midicents) + pitch.tied) * 0x9E3779B97F4A7C15U;
            hash += mixed ^ mixed >> 29U;
        }
    }
    return hash + (event->kind == EVENT_UNHEARD) + 2 * (uint64_t)event->unpitched;
}

// Returns false after an error, if an event has no line of its own in the main file.
static bool describe(Arena *arena, Revision *version, const Score *score, Diagnostics *diagnostics)
{
    *version = (Revision){score, score->text, ARENA_NEW(arena, Trait, score->event_count),
                          score->event_count};
    Trait trait = {.bar = "", .line = score->text};
    double bar_beat = 0;
    for (uint32_t i = 0, line = 1; i < version->count; ++i) {
        const WrittenEvent *const event = &score->events[i];
        if (event->place.source->text != score->text || (i > 0 && event->place.line == line)) {
            diagnostics_error(
                diagnostics, event->place,
                "cannot merge a score whose events come from a macro or an included file");
            return false;
        }
        for (; line < event->place.line; ++line) {
            trait.line = next_line(trait.line);
        }
        trait.mark = NULL;
        for (uint32_t j = event->label_count; j-- > 0;) {
            if (is_bar_label(event->labels[j])) {
                trait.bar = event->labels[j];
                bar_beat = event->beat;
            } else {
                trait.mark = event->labels[j];
            }
        }
        trait.pitches = hash_pitches(event);
        trait.duration_beats = event->duration_beats;
        trait.beat_in_bar = event->beat - bar_beat;
        version->traits[i] = trait;
    }
    return true;
}

static bool same_beats(double a, double b)
{
    return fabs(a - b) < 1e-3;
}

// How much two events are alike; 0 if they cannot be the same.
static int32_t likeness(const Trait *old, const Trait *revised)
{
    const bool same_length = same_beats(old->duration_beats, revised->duration_beats);
    const bool same_place = same_beats(old->beat_in_bar, revised->beat_in_bar);
    const bool same_pitches = old->pitches == revised->pitches;
    if (!same_pitches && !(same_length && same_place)) {
        return 0;
    }
    const bool same_mark = old->mark && revised->mark && strcmp(old->mark, revised->mark) == 0;
    return same_pitches ? 12 + 4 * same_length + 4 * same_place + 40 * same_mark +
                              (strcmp(old->bar, revised->bar) == 0)
                        : 1;
}

// The first new event that old event `row` is compared with.
static uint32_t band_start(const Revision *old, const Revision *revised, uint32_t band,
                           uint32_t row)
{
    const uint64_t middle = (uint64_t)row * revised->count / old->count;
    const uint64_t start = middle > band / 2 ? middle - band / 2 : 0;
    return (uint32_t)(start + band > revised->count ? revised->count - band : start);
}

// The best alignment that keeps the order; unbroken runs count for more. Very long scores are only
// compared in a band around their diagonal.
static uint32_t *align(Arena *arena, const Revision *old, const Revision *revised)
{
    const uint32_t widest = MAX_CELLS / old->count > MIN_BAND ? MAX_CELLS / old->count : MIN_BAND;
    const uint32_t band = revised->count < widest ? revised->count : widest;
    uint8_t *const steps = ARENA_NEW(arena, uint8_t, (size_t)old->count * band);
    int32_t *const best = ARENA_NEW(arena, int32_t, revised->count + 1);
    bool *const matched = ARENA_NEW(arena, bool, revised->count + 1);
    for (uint32_t i = 0; i < old->count; ++i) {
        const uint32_t start = band_start(old, revised, band, i);
        int32_t diagonal = best[start] + 4 * matched[start];
        for (uint32_t j = start; j < start + band; ++j) {
            const int32_t alike = likeness(&old->traits[i], &revised->traits[j]);
            const int32_t skipping = best[j] > best[j + 1] ? best[j] : best[j + 1];
            const bool matches = alike && diagonal + alike > skipping;
            const AlignmentStep skip = best[j] > best[j + 1] ? STEP_SKIP_NEW : STEP_DROP_OLD;
            steps[(size_t)i * band + j - start] = (uint8_t)(matches ? STEP_MATCH : skip);
            const int32_t total = matches ? diagonal + alike : skipping;
            diagonal = best[j + 1] + 4 * matched[j + 1];
            best[j + 1] = total;
            matched[j + 1] = matches;
        }
    }
    uint32_t *const partners =
        memset(ARENA_NEW(arena, uint32_t, old->count), 0xFF, old->count * sizeof(uint32_t));
    for (uint32_t i = old->count, j = revised->count; i > 0 && j > 0;) {
        const uint32_t start = band_start(old, revised, band, i - 1);
        AlignmentStep step = STEP_DROP_OLD;
        if (j > start + band) {
            step = STEP_SKIP_NEW;
        } else if (j > start) {
            step = (AlignmentStep)steps[(size_t)(i - 1) * band + j - 1 - start];
        }
        partners[i - 1] = step == STEP_MATCH ? j - 1 : NO_EVENT;
        i -= step != STEP_SKIP_NEW;
        j -= step != STEP_DROP_OLD;
    }
    return partners;
}

// Whether the events on one side of a pair are the same pitches and paired too, or both scores end.
static bool side_agrees(const Revision *old, const Revision *revised, const uint32_t *partners,
                        uint32_t event, int32_t side)
{
    const uint32_t beside = event + (uint32_t)side;
    const uint32_t partner = partners[event] + (uint32_t)side;
    if (beside >= old->count || partner >= revised->count) {
        return beside >= old->count && partner >= revised->count;
    }
    return partners[beside] == partner &&
           old->traits[beside].pitches == revised->traits[partner].pitches;
}

// A cue on the wrong note is worse than one that is reported. A lone match may be chance, unless it
// is in the same place in the same bar; and a changed pitch needs the same music on both sides.
static bool is_sure(const Revision *old, const Revision *revised, const uint32_t *partners,
                    uint32_t event)
{
    if (partners[event] == NO_EVENT) {
        return false;
    }
    const Trait *const before = &old->traits[event];
    const Trait *const after = &revised->traits[partners[event]];
    const int agreeing = side_agrees(old, revised, partners, event, -1) +
                         side_agrees(old, revised, partners, event, 1);
    const bool stays =
        strcmp(before->bar, after->bar) == 0 && same_beats(before->beat_in_bar, after->beat_in_bar);
    return before->pitches == after->pitches ? agreeing || stays : agreeing == 2;
}

static bool has_bar_macro(const Score *score)
{
    const Name *const name = name_find(&score->names, "@bar", strlen("@bar"));
    return name && name->macro;
}

static bool is_bar_statement(const Revision *version, const char *line)
{
    const char *const number = text_starts(line, "@bar ") ? line + strlen("@bar ") : "";
    return (identifier_length(number) || *number == '"') && !has_bar_macro(version->score);
}

// Copies lines, but for tempi, bars and headings, which the import gives afresh, and blank lines at
// the ends. Returns whether there were any.
static bool copy_lines(Page *page, const Revision *old, const char *line, const char *end,
                       const char *prefix)
{
    const size_t first = page->length;
    for (uint32_t blank_count = 0; line < end; line = next_line(line)) {
        const char *const start = line + strspn(line, " \t");
        if (*start == '\n' || !*start) {
            ++blank_count;
        } else if (!word_is((Word){start, identifier_length(start)}, "bpm") &&
                   !is_bar_statement(old, start) &&
                   strncmp(line, "; " IMPORT_HEADING " ", strlen("; " IMPORT_HEADING " ")) != 0) {
            page_add(page, "%s%s%.*s\n", blank_count && page->length > first ? "\n" : "", prefix,
                     (int)strcspn(line, "\n"), line);
            blank_count = 0;
        }
    }
    return page->length > first;
}

static const char *end_of_cue(const Revision *version, uint32_t event)
{
    return event + 1 < version->count ? version->traits[event + 1].line
                                      : strchr(version->traits[event].line, '\0');
}

static bool is_own_label(const Revision *revised, const char *label)
{
    return !is_bar_label(label) && score_find_label(revised->score, label) == NO_EVENT;
}

// The comment that ends a line; it may be empty.
static Word remark_of(const char *line)
{
    while (*line && *line != '\n' && *line != ';' && strncmp(line, "//", 2) != 0) {
        line += string_length(line) ? string_length(line) : 1;
    }
    return (Word){line, strcspn(line, "\n")};
}

static void write_with_cue(Page *page, const Revision *old, const Revision *revised, uint32_t event,
                           const char *line)
{
    const WrittenEvent *const written = &old->score->events[event];
    const size_t length = strcspn(line, "\n");
    const char *const attributes = memmem(line, length, " @", 2);
    const size_t head = attributes && !memchr(attributes, '"', length - (size_t)(attributes - line))
                            ? (size_t)(attributes - line)
                            : length;
    page_add(page, "%.*s", (int)head, line);
    for (uint32_t i = 0; i < written->label_count; ++i) {
        if (is_own_label(revised, written->labels[i])) {
            page_add_label(page, written->labels[i]);
        }
    }
    const Word remark = remark_of(old->traits[event].line);
    page_add(page, "%s%.*s", written->hook ? " @hook" : "", (int)(length - head), line + head);
    page_add(page, "%s%.*s\n", remark.length ? " " : "", (int)remark.length, remark.bytes);
    copy_lines(page, old, next_line(old->traits[event].line), end_of_cue(old, event), "");
}

static void report_unplaced(Page *page, const Revision *old, const Revision *revised,
                            uint32_t event, Diagnostics *diagnostics)
{
    const WrittenEvent *const written = &old->score->events[event];
    Page lines = {.arena = page->arena};
    const bool has_actions =
        copy_lines(&lines, old, next_line(old->traits[event].line), end_of_cue(old, event), "; ");
    bool has_label = false;
    for (uint32_t i = 0; i < written->label_count; ++i) {
        has_label |= is_own_label(revised, written->labels[i]);
    }
    if (has_actions || has_label) {
        diagnostics_warning(diagnostics, written->place,
                            "could not place the %s of this event in the revised part: see the "
                            "comments at the end of the new score",
                            has_actions ? "actions" : "label");
        page_add(page, "\n; Not placed, from line %u:\n", written->place.line);
        copy_lines(page, old, old->traits[event].line, end_of_cue(old, event), "; ");
    }
}

static const char *splice(Arena *arena, const Revision *old, const Revision *revised,
                          Diagnostics *diagnostics)
{
    Page page = {.arena = arena};
    Page unplaced = {.arena = arena};
    const uint32_t *const partners = old->count ? align(arena, old, revised) : NULL;
    const char *copied = strstr(revised->text, "\n\n") + 1;
    page_add(&page, "%.*s", (int)(copied - revised->text), revised->text);
    copy_lines(&page, old, old->text, old->count ? old->traits->line : strchr(old->text, '\0'), "");
    for (uint32_t i = 0; i < old->count; ++i) {
        if (!is_sure(old, revised, partners, i)) {
            report_unplaced(&unplaced, old, revised, i, diagnostics);
            continue;
        }
        const Trait *const partner = &revised->traits[partners[i]];
        page_add(&page, "%.*s", (int)(partner->line - copied), copied);
        write_with_cue(&page, old, revised, i, partner->line);
        copied = next_line(partner->line);
        if (partner->pitches != old->traits[i].pitches && score_event_has_actions(old->score, i)) {
            diagnostics_warning(diagnostics, old->score->events[i].place,
                                "the pitch of this event has changed; its actions stay with it");
        }
    }
    page_add(&page, "%s%s", copied, unplaced.length ? unplaced.text : "");
    return page.text;
}

const char *merge_scores(Arena *arena, const Score *earlier, const Score *imported,
                         Diagnostics *diagnostics)
{
    Revision old;
    Revision revised;
    if (!describe(arena, &old, earlier, diagnostics) ||
        !describe(arena, &revised, imported, diagnostics)) {
        return NULL;
    }
    // Where the name is a macro's, the labels must give the bars.
    if (has_bar_macro(earlier)) {
        char *const text = arena_copy_text(arena, revised.text, strlen(revised.text));
        for (char *line = text; (line = strstr(line, "\n@bar ")); ++line) {
            line[1] = ';';
        }
        for (uint32_t i = 0; i < revised.count; ++i) {
            revised.traits[i].line = text + (revised.traits[i].line - revised.text);
        }
        revised.text = text;
    }
    return splice(arena, &old, &revised, diagnostics);
}
