// The cues of a score, in words for the player and the desk.
#include "lang/syntax/pitch.h"
#include "lang/syntax/tree.h"

enum { MAX_PITCHES_NAMED = 4 };

static const char *add_word(Arena *arena, const char *text, const char *between, const char *word)
{
    return arena_format(arena, "%s%s%s", text, text[0] ? between : "", word);
}

static const char *describe_sound(Arena *arena, const WrittenEvent *event)
{
    if (event->kind == EVENT_UNHEARD) {
        return "by hand";
    }
    const char *pitches = "";
    uint32_t count = 0;
    bool is_held = true;
    for (uint32_t i = 0; i < event->item_count; ++i) {
        for (uint32_t j = 0; j < event->items[i].pitch_count; ++j, ++count) {
            const EventPitch pitch = event->items[i].pitches[j];
            char name[PITCH_NAME_BYTES] = "...";
            if (count < MAX_PITCHES_NAMED) {
                pitch_write_name(pitch.midicents, false, name);
            }
            pitches = count <= MAX_PITCHES_NAMED ? add_word(arena, pitches, " ", name) : pitches;
            is_held &= pitch.tied;
        }
    }
    if (!count) {
        return "rest";
    }
    return arena_format(arena, "%s%s%s", is_held ? "held " : "",
                        event->kind == EVENT_TRILL ? "trill " : "",
                        event->unpitched ? "stroke" : pitches);
}

// The line of the file, and not that of a macro's text.
static const char *source_line(Arena *arena, Place place)
{
    while (place.source->macro_name) {
        place = place.source->origin;
    }
    const char *line = place.source->text;
    for (uint32_t i = 1; i < place.line && strchr(line, '\n'); ++i) {
        line = strchr(line, '\n') + 1;
    }
    line += strspn(line, " \t");
    return arena_copy_text(arena, line, strcspn(line, "\n"));
}

static const char *describe_actions(Arena *arena, const Action *cue)
{
    const Action *first = NULL;
    uint32_t more = 0;
    for (; cue; cue = cue->next) {
        for (const Action *action = cue->body->first; action; action = action->next) {
            more += first && action->kind != ACTION_NOTHING;
            first = first ? first : action;
        }
    }
    const char *const line = first ? source_line(arena, first->place) : "";
    return more ? arena_format(arena, "%s (and %u more)", line, more) : line;
}

const ScoreCue *score_cues(const Score *score, Arena *arena, uint32_t *count)
{
    ScoreCue *cues = NULL;
    double time_s = 0;
    *count = 0;
    for (uint32_t i = 0; i < score->event_count; ++i) {
        const WrittenEvent *const event = &score->events[i];
        if (score->cues[i]->next || score_event_has_actions(score, i)) {
            ScoreCue cue = {i, time_s, "", describe_sound(arena, event),
                            describe_actions(arena, score->cues[i])};
            for (uint32_t j = 0; j < event->label_count; ++j) {
                if (j < event->cue_name_count || !label_bar_number(event->labels[j]).length) {
                    cue.names = add_word(arena, cue.names, ", ", event->labels[j]);
                }
            }
            ARENA_APPEND(arena, cues, *count, cue);
        }
        time_s += event->duration_beats * 60 / event->bpm;
    }
    return cues;
}
