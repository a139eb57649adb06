#include "lang/import/write.h"

#include "base/text.h"
#include "lang/import/notation.h"
#include "lang/limits.h"
#include "lang/syntax/pitch.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MAX_SOUNDING = MAX_EVENT_PITCHES / 2, FINEST_FRACTION = 100000 };

typedef struct ScoreWriter {
    Notation *notation;
    const NoteLine *line;
    Page page;
    Page labels; // for the next event
    Page scratch;
    const char *bar_statement; // for the next event; or NULL
    const Note *sounding[MAX_SOUNDING];
    uint32_t sounding_count;
    bool unpitched; // the event is its strokes, whatever pitches are held under them
    uint32_t next_note;
    uint32_t next_mark;
    Ticks from;
    Ticks to;
    double bpm;
    double written_bpm;
    bool opens_bar;
    bool overflowed;
} ScoreWriter;

static void write_comment(Page *page, const char *lead, const char *text)
{
    size_t length = 0;
    char *const line = text_decode(page->arena, text, strlen(text), &length);
    for (size_t i = 0; line && i < length; ++i) {
        line[i] = (char)(iscntrl((unsigned char)line[i]) ? ' ' : line[i]);
    }
    page_add(page, "; %s%s\n", lead, line ? line : "");
}

static void write_heading(ScoreWriter *writer)
{
    const Notation *const notation = writer->notation;
    const char *const slash = strrchr(notation->source.path, '/');
    write_comment(&writer->page, IMPORT_HEADING " from ",
                  slash ? slash + 1 : notation->source.path);
    if (notation->title && notation->title[0]) {
        write_comment(&writer->page, IMPORT_HEADING " title: ", notation->title);
    }
    for (uint32_t i = 0; i < notation->part_count; ++i) {
        if (notation->parts[i].chosen) {
            write_comment(&writer->page, IMPORT_HEADING " part: ", notation->parts[i].name);
        }
    }
}

static void write_duration(Page *page, Ticks ticks)
{
    Ticks divisor = QUARTER_TICKS;
    for (Ticks rest = ticks; rest;) {
        const Ticks remainder = divisor % rest;
        divisor = rest;
        rest = remainder;
    }
    Ticks numerator = ticks / divisor;
    Ticks denominator = QUARTER_TICKS / divisor;
    // Ticks can only come near to a 17-tuplet and the like.
    const double beats = (double)ticks / QUARTER_TICKS;
    for (Ticks tried = 1; denominator > FINEST_FRACTION && tried <= FINEST_FRACTION / 100;
         ++tried) {
        const double scaled = beats * (double)tried;
        if (fabs(scaled - round(scaled)) < 1e-7 * (double)tried) {
            numerator = llround(scaled);
            denominator = tried;
        }
    }
    page_add(page, " %" PRId64, numerator);
    if (denominator > 1) {
        page_add(page, "/%" PRId64, denominator);
    }
}

static bool is_attacked(const ScoreWriter *writer, const Note *note)
{
    return note->start == writer->from && (note->unpitched || !note->ends_tie);
}

static bool is_written(const ScoreWriter *writer, const Note *note)
{
    return note->unpitched == writer->unpitched;
}

static int32_t pitch_at(const Note *note, Ticks time)
{
    const double share = (double)(time - note->start) / (double)note->length;
    return note->midicents +
           (note->glide_to ? (int32_t)lround(share * (note->glide_to - note->midicents)) : 0);
}

// The pitches at `time`, from the lowest, without those of the turn `left_out`. Returns how many.
static uint32_t spell_pitches(const ScoreWriter *writer, Page *into, Ticks time, int left_out)
{
    uint32_t count = 0;
    for (int32_t above = 0;; ++count) {
        const Note *lowest = NULL;
        bool attacked = false;
        for (uint32_t i = 0; i < writer->sounding_count; ++i) {
            const Note *const note = writer->sounding[i];
            const int32_t pitch = pitch_at(note, time);
            if (!is_written(writer, note) || (int)note->turn == left_out || pitch <= above ||
                (lowest && pitch > pitch_at(lowest, time))) {
                continue;
            }
            const bool is_unison = lowest && pitch == pitch_at(lowest, time);
            const bool arrives = note->glide_to && time == writer->to;
            attacked = (is_unison && attacked) || is_attacked(writer, note) || arrives;
            lowest = note;
        }
        if (!lowest) {
            return count;
        }
        above = pitch_at(lowest, time);
        char name[PITCH_NAME_BYTES];
        if (lowest->unpitched) {
            snprintf(name, sizeof name, "%d", above / 100);
        } else {
            pitch_write_name(above, lowest->flat, name);
        }
        const char *const tie = attacked ? "" : "-";
        page_add(into, "%s%s%s", count ? " " : "", tie, name);
    }
}

static void write_item(ScoreWriter *writer, Ticks time, int left_out, bool trilled)
{
    Page *const pitches = &writer->scratch;
    pitches->length = 0;
    const uint32_t count = spell_pitches(writer, pitches, time, left_out);
    const char *const text = count ? pitches->text : "0";
    if (trilled) {
        page_add(&writer->page, "(%s)'", text);
    } else {
        page_add(&writer->page, count > 1 ? "(%s)" : "%s", text);
    }
}

static void write_sound(ScoreWriter *writer)
{
    uint32_t turns[3] = {0, 0, 0};
    bool glides = false;
    bool tremolo = false;
    const bool is_grace = writer->from / SLOTS_PER_TICK == writer->to / SLOTS_PER_TICK;
    for (uint32_t i = 0; i < writer->sounding_count && !is_grace; ++i) {
        const Note *const note = writer->sounding[i];
        if (is_written(writer, note)) {
            ++turns[note->turn];
            glides |= note->glide_to != 0;
            tremolo |= note->tremolo;
        }
    }
    const bool alternates = turns[TURN_FIRST] && turns[TURN_SECOND];
    Page *const page = &writer->page;
    if (glides) {
        page_add(page, "MULTI (");
        write_item(writer, writer->from, -1, alternates);
        page_add(page, " -> ");
        write_item(writer, writer->to, -1, alternates);
        page_add(page, ")");
    } else if (alternates) {
        page_add(page, "TRILL (");
        write_item(writer, writer->from, TURN_SECOND, false);
        page_add(page, " ");
        write_item(writer, writer->from, TURN_FIRST, false);
        page_add(page, ")");
    } else if (tremolo) {
        page_add(page, "TRILL (");
        write_item(writer, writer->from, -1, false);
        page_add(page, ")");
    } else {
        writer->scratch.length = 0;
        const uint32_t count = spell_pitches(writer, &writer->scratch, writer->from, -1);
        page_add(page, count > 1 ? "CHORD " : "NOTE ");
        write_item(writer, writer->from, -1, false);
    }
}

// A sound may stop early only if all of it is plucked or staccato.
static void write_attributes(ScoreWriter *writer)
{
    bool plucked = writer->sounding_count > 0;
    bool is_short = plucked;
    for (uint32_t i = 0; i < writer->sounding_count; ++i) {
        plucked &= writer->sounding[i]->plucked;
        is_short &= writer->sounding[i]->plucked || writer->sounding[i]->short_sound;
    }
    if (writer->unpitched) {
        page_add(&writer->page, " @unpitched");
    } else if (is_short) {
        page_add(&writer->page, plucked ? " @pizz" : " @staccato");
    }
    const NoteLine *const line = writer->line;
    bool held = false;
    for (uint32_t i = writer->next_mark; i < line->mark_count && line->marks[i].at <= writer->to;
         ++i) {
        if (line->marks[i].kind == MARK_FERMATA && !held) {
            page_add(&writer->page, " @fermata");
            held = true;
        } else if (line->marks[i].kind == MARK_JUMP) {
            page_add(&writer->page, " @jump%s", line->marks[i].text);
        }
    }
}

static void write_event(ScoreWriter *writer)
{
    Page *const page = &writer->page;
    page_add(page, "%s", writer->opens_bar ? "\n" : "");
    if (writer->bar_statement) {
        page_add(page, "%s\n", writer->bar_statement);
        writer->bar_statement = NULL;
    }
    if (writer->bpm != writer->written_bpm) {
        char number[TEXT_NUMBER_BYTES];
        text_write_number(writer->bpm, 6, number);
        page_add(page, "BPM %s%s\n", number, writer->written_bpm > 0 ? " @modulate" : "");
        writer->written_bpm = writer->bpm;
    }
    write_sound(writer);
    write_duration(page, writer->to / SLOTS_PER_TICK - writer->from / SLOTS_PER_TICK);
    page_add(page, "%s", writer->labels.length ? writer->labels.text : "");
    write_attributes(writer);
    page_add(page, "\n");
    writer->labels.length = 0;
    writer->opens_bar = false;
}

static void take_marks(ScoreWriter *writer)
{
    const NoteLine *const line = writer->line;
    for (;
         writer->next_mark < line->mark_count && line->marks[writer->next_mark].at <= writer->from;
         ++writer->next_mark) {
        const BarMark *const mark = &line->marks[writer->next_mark];
        writer->opens_bar |= mark->kind == MARK_BAR;
        if (mark->kind == MARK_BAR || mark->kind == MARK_REHEARSAL) {
            page_add_label(&writer->labels, mark->text);
        } else if (mark->kind == MARK_BAR_STATEMENT) {
            writer->bar_statement = mark->text;
        } else if (mark->kind == MARK_TEMPO) {
            writer->bpm = round(1000 * mark->number) / 1000;
        }
    }
}

// An event is pitched or unpitched. A pitched attack hides the strokes that fall with it. A stroke
// is never tied over, and a roll only until the next attack.
static void settle_strokes(ScoreWriter *writer)
{
    bool any_attack = false;
    bool pitched_attack = false;
    for (uint32_t i = 0; i < writer->sounding_count; ++i) {
        const bool attacked = is_attacked(writer, writer->sounding[i]);
        any_attack |= attacked;
        pitched_attack |= attacked && !writer->sounding[i]->unpitched;
    }
    uint32_t kept = 0;
    writer->unpitched = false;
    for (uint32_t i = 0; i < writer->sounding_count; ++i) {
        const Note *const note = writer->sounding[i];
        const bool rolls_on = (note->tremolo || note->turn != TURN_ALWAYS) && !any_attack;
        const bool strikes = is_attacked(writer, note) && !pitched_attack;
        if (!note->unpitched || rolls_on || strikes) {
            writer->sounding[kept++] = note;
            writer->unpitched |= note->unpitched;
        }
    }
    writer->sounding_count = kept;
}

// Pitches change at the first release; strokes last until the last. 0 if nothing sounds.
static Ticks next_release(const ScoreWriter *writer)
{
    Ticks release = 0;
    for (uint32_t i = 0; i < writer->sounding_count; ++i) {
        const Ticks end = writer->sounding[i]->start + writer->sounding[i]->length;
        if (!release || (writer->unpitched ? end > release : end < release)) {
            release = end;
        }
    }
    return release;
}

// Updates what sounds, and finds where that next changes. Returns whether any note begins.
static bool take_notes(ScoreWriter *writer)
{
    const NoteLine *const line = writer->line;
    const uint32_t first_new = writer->next_note;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < writer->sounding_count; ++i) {
        if (writer->sounding[i]->start + writer->sounding[i]->length > writer->from) {
            writer->sounding[kept++] = writer->sounding[i];
        }
    }
    for (; writer->next_note < line->note_count &&
           line->notes[writer->next_note].start <= writer->from;
         ++writer->next_note) {
        writer->overflowed |= kept == MAX_SOUNDING;
        kept -= kept == MAX_SOUNDING;
        writer->sounding[kept++] = &line->notes[writer->next_note];
    }
    writer->sounding_count = kept;
    settle_strokes(writer);
    writer->to =
        writer->next_note < line->note_count ? line->notes[writer->next_note].start : line->length;
    const Ticks release = next_release(writer);
    if (release && (release < writer->to || writer->to <= writer->from)) {
        writer->to = release;
    }
    for (uint32_t i = writer->next_mark; i < line->mark_count && line->marks[i].at < writer->to;
         ++i) {
        if (!line->marks[i].floats) {
            writer->to = line->marks[i].at;
        }
    }
    return writer->next_note > first_new;
}

const char *write_score(Notation *notation, const NoteLine *line)
{
    Arena *const arena = notation->arena;
    ScoreWriter writer = {
        notation, line, {.arena = arena}, {.arena = arena}, {.arena = arena}, .bpm = UNMARKED_BPM};
    write_heading(&writer);
    bool has_tempo = false;
    for (uint32_t i = 0; i < line->mark_count; ++i) {
        has_tempo |= line->marks[i].kind == MARK_TEMPO && line->marks[i].at <= line->notes->start;
    }
    for (;; writer.from = writer.to) {
        take_marks(&writer);
        const bool begins = take_notes(&writer);
        if (writer.overflowed || writer.page.length > MAX_FILE_BYTES) {
            notation_fail(notation, 0,
                          "it is past the limit of %d notes at once, or of %d MiB as a score",
                          MAX_SOUNDING, MAX_FILE_BYTES >> 20);
            return NULL;
        }
        if (writer.to <= writer.from) {
            break;
        }
        if (begins || writer.to / SLOTS_PER_TICK > writer.from / SLOTS_PER_TICK) {
            write_event(&writer);
        }
    }
    if (!has_tempo) {
        diagnostics_warning(notation->diagnostics, (Place){&notation->source, 0, 0},
                            "no tempo is marked at the start, so BPM %d is used", UNMARKED_BPM);
    }
    return writer.page.text;
}
