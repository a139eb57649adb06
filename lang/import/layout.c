#include "lang/import/layout.h"

#include "lang/import/notation.h"
#include "lang/import/numbering.h"
#include "lang/import/repeats.h"
#include "lang/syntax/tree.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_OPEN_TIES = 256, LONGEST_TIE_GAP_QUARTERS = 4 };

#define ORDER(left, right) (((left) > (right)) - ((left) < (right)))

typedef struct Layout {
    Notation *notation;
    NoteLine *line;
    NameTable labels;    // each name's `label` counts its uses
    double *opening_bpm; // of each bar, as written; 0 before any mark
    const Bar *latest;   // that has any length
} Layout;

static int by_time_then_kind(const void *left, const void *right)
{
    const BarMark *const a = left;
    const BarMark *const b = right;
    const int order = a->at != b->at ? ORDER(a->at, b->at) : ORDER(a->kind, b->kind);
    return order ? order : ORDER(a->order, b->order);
}

static void sort_marks(BarMark *marks, uint32_t count)
{
    for (uint32_t i = 0; i < count; ++i) {
        marks[i].order = i;
    }
    if (count) {
        qsort(marks, count, sizeof *marks, by_time_then_kind);
    }
}

// Every part repeats the marks of the score, so all but one of each are dropped. Each tempo mark
// becomes a plain number.
static double settle_marks(Bar *bar, double bpm)
{
    sort_marks(bar->marks, bar->mark_count);
    BarMark previous = {.at = -1};
    double bpm_before = bpm;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < bar->mark_count; ++i) {
        BarMark mark = bar->marks[i];
        if (mark.at != previous.at) {
            bpm_before = bpm;
        }
        const bool repeated =
            mark.at == previous.at && mark.kind == previous.kind &&
            (mark.kind != MARK_REHEARSAL || strcmp(mark.text, previous.text) == 0) && !mark.floats;
        previous = mark;
        if (!repeated && mark.kind >= MARK_SOUND_TEMPO && mark.kind <= MARK_TEMPO) {
            bpm = mark.number;
            if (mark.kind == MARK_TEMPO_RATIO) {
                bpm *= bpm_before > 0 ? bpm_before : UNMARKED_BPM;
            }
            mark.number = bpm = fmax(1, fmin(bpm, 10000));
            mark.kind = MARK_TEMPO;
        }
        if (!repeated) {
            bar->marks[kept++] = mark;
        }
    }
    bar->mark_count = kept;
    return bpm;
}

// A label that comes again gets _2, _3 and so on.
static const char *unique_label(Layout *layout, const char *prefix, const char *text)
{
    Arena *const arena = layout->notation->arena;
    char *const label = arena_format(arena, "%s%.60s", prefix, text);
    label_make_safe(label, prefix[0]);
    const uint32_t uses = ++name_intern(&layout->labels, arena, label, strlen(label))->label;
    return uses == 1 ? label : arena_format(arena, "%s_%u", label, uses);
}

static void add_mark(Layout *layout, BarMark mark)
{
    mark.at = (layout->line->length + mark.at) * SLOTS_PER_TICK;
    ARENA_APPEND(layout->notation->arena, layout->line->marks, layout->line->mark_count, mark);
}

static bool add_bar(Layout *layout, uint32_t index, const char *label)
{
    const Bar *const bar = &layout->notation->bars[index];
    NoteLine *const line = layout->line;
    if (line->note_count + bar->note_count > MAX_NOTES ||
        line->mark_count + bar->mark_count > MAX_NOTES ||
        line->length + bar->length > MAX_QUARTERS * QUARTER_TICKS) {
        return notation_fail(layout->notation, 0,
                             "written out, it is past the limit of %d notes or %d beats", MAX_NOTES,
                             MAX_QUARTERS);
    }
    add_mark(layout, (BarMark){.kind = MARK_BAR, .text = label});
    const char *const statement = bar_statement(layout->notation->arena, bar, layout->latest);
    if (statement && bar->length) {
        add_mark(layout, (BarMark){.kind = MARK_BAR_STATEMENT, .text = statement});
    }
    layout->latest = bar->length ? bar : layout->latest;
    if (layout->opening_bpm[index] > 0) {
        add_mark(layout, (BarMark){.kind = MARK_TEMPO, .number = layout->opening_bpm[index]});
    }
    for (uint32_t i = 0; i < bar->mark_count; ++i) {
        BarMark mark = bar->marks[i];
        if (mark.at >= bar->length) {
            mark.at = bar->length;
        }
        if (mark.kind == MARK_REHEARSAL) {
            mark.text = unique_label(layout, "", mark.text);
        }
        add_mark(layout, mark);
    }
    for (uint32_t i = 0; i < bar->note_count; ++i) {
        Note note = bar->notes[i];
        const Ticks start = line->length + (note.start < bar->length ? note.start : bar->length);
        const Ticks own_end = note.start + note.length;
        const Ticks end =
            line->length + (note.crosses_bars || own_end < bar->length ? own_end : bar->length);
        note.start = (start + 1) * SLOTS_PER_TICK - 1 - note.grace_rank;
        note.length = note.grace_rank ? 1 : end * SLOTS_PER_TICK - note.start;
        if (note.length > 0) {
            ARENA_APPEND(layout->notation->arena, line->notes, line->note_count, note);
        }
    }
    line->length += bar->length;
    return true;
}

// Each bar is written once, and its last event lists the bars that may follow it.
static bool add_bars_with_jumps(Layout *layout, const uint32_t *order, uint32_t count)
{
    const Notation *const notation = layout->notation;
    const char **const labels = ARENA_NEW(notation->arena, const char *, notation->bar_count);
    Page *const targets = ARENA_NEW(notation->arena, Page, notation->bar_count);
    bool *const jumps = ARENA_NEW(notation->arena, bool, notation->bar_count);
    NameTable edges = {0};
    uint32_t last_bar = 0; // any after it are empty, and have no event to jump to
    for (uint32_t i = 0; i < notation->bar_count; ++i) {
        labels[i] = unique_label(layout, "measure", notation->bars[i].number);
        targets[i].arena = notation->arena;
        if (notation->bars[i].length) {
            last_bar = i;
        }
    }
    for (uint32_t i = 0; i + 1 < count; ++i) {
        if (order[i + 1] <= last_bar &&
            !name_intern(&edges, notation->arena, (const char *)(order + i), 2 * sizeof *order)
                 ->label++) {
            page_add(&targets[order[i]], "%s", targets[order[i]].length ? "," : "");
            page_add_label(&targets[order[i]], labels[order[i + 1]]);
            jumps[order[i]] |= order[i + 1] != order[i] + 1;
        }
    }
    for (uint32_t i = 0; i < notation->bar_count; ++i) {
        if (!add_bar(layout, i, labels[i])) {
            return false;
        }
        if (jumps[i]) {
            add_mark(layout, (BarMark){.kind = MARK_JUMP, .text = targets[i].text});
        }
    }
    return true;
}

static int by_start_then_pitch(const void *left, const void *right)
{
    const Note *const a = left;
    const Note *const b = right;
    const Ticks keys[][2] = {{a->start, b->start},        {a->midicents, b->midicents},
                             {a->part, b->part},          {b->ends_tie, a->ends_tie},
                             {a->length, b->length},      {a->turn, b->turn},
                             {a->unpitched, b->unpitched}};
    size_t i = 0;
    while (i + 1 < sizeof keys / sizeof *keys && keys[i][0] == keys[i][1]) {
        ++i;
    }
    return ORDER(keys[i][0], keys[i][1]);
}

// The open tie that `note` ends, or `count`. Its other note may have stopped some time before, as
// those of an arpeggio do when they are tied into a chord.
static uint32_t find_tie(Note *const *open, uint32_t count, const Note *note)
{
    for (uint32_t i = count; i-- > 0;) {
        const Ticks gap = note->start - open[i]->start - open[i]->length;
        const bool same = open[i]->midicents == note->midicents &&
                          open[i]->unpitched == note->unpitched && open[i]->part == note->part;
        if (same && gap >= 0 && gap <= LONGEST_TIE_GAP_QUARTERS * QUARTER_TICKS * SLOTS_PER_TICK) {
            return i;
        }
    }
    return count;
}

static bool merely_prolongs(const Note *note, const Note *earlier)
{
    const bool glides = earlier->glide_to || note->glide_to;
    return earlier->turn == note->turn && earlier->tremolo == note->tremolo && !glides &&
           !earlier->grace_rank;
}

static void join_ties(NoteLine *line)
{
    Note *open[MAX_OPEN_TIES];
    uint32_t open_count = 0;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < line->note_count; ++i) {
        Note note = line->notes[i];
        const uint32_t tie = note.ends_tie ? find_tie(open, open_count, &note) : open_count;
        Note *latest = tie < open_count ? open[tie] : NULL;
        note.ends_tie = latest != NULL;
        const bool same = latest && merely_prolongs(&note, latest);
        if (latest) {
            latest->length = note.start + (same ? note.length : 0) - latest->start;
            memmove(open + tie, open + tie + 1, (--open_count - tie) * sizeof *open);
        }
        if (!same) {
            latest = &line->notes[kept++];
            *latest = note;
        }
        if (note.starts_tie && open_count == MAX_OPEN_TIES) {
            memmove(open, open + 1, --open_count * sizeof *open);
        }
        if (note.starts_tie) {
            open[open_count++] = latest;
        }
    }
    line->note_count = kept;
}

bool lay_out(Notation *notation, NoteLine *line)
{
    Layout layout = {
        notation, line, {0}, ARENA_NEW(notation->arena, double, notation->bar_count + 1), NULL};
    settle_numbering(notation);
    for (uint32_t i = 0; i < notation->bar_count; ++i) {
        layout.opening_bpm[i + 1] = settle_marks(&notation->bars[i], layout.opening_bpm[i]);
    }
    uint32_t count = 0;
    const uint32_t *const order = playing_order(notation, &count);
    bool well = order && (!notation->options->jumps || add_bars_with_jumps(&layout, order, count));
    for (uint32_t i = 0; well && !notation->options->jumps && i < count; ++i) {
        well = add_bar(&layout, order[i],
                       unique_label(&layout, "measure", notation->bars[order[i]].number));
    }
    if (!well) {
        return false;
    }
    if (!line->note_count) {
        return notation_fail(notation, 0, "%s no notes",
                             notation->options->parts ? "the chosen parts have" : "it has");
    }
    line->length *= SLOTS_PER_TICK;
    sort_marks(line->marks, line->mark_count);
    qsort(line->notes, line->note_count, sizeof *line->notes, by_start_then_pitch);
    join_ties(line);
    return true;
}
