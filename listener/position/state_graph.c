#include "listener/position/state_graph.h"

#include <math.h>
#include <string.h>

enum { MAX_GLIDE_STEPS = 36, MAX_JUMPS_IN_LINK = 3, MAX_GRACES_IN_TIE = 8 };
// The chance that the rest of a MULTI passes without its parts being told apart.
static const float UNHEARD_PARTS_SHARE = 0.3F;
// Where both ways begin alike, the follower must stay with the written one until they part.
static const float SKIPPED_REPEAT_SHARE = 0.03F;
static const float USUAL_VARIANCE = 0.3F;

uint32_t pitch_of_key(float key)
{
    return (uint32_t)fminf(fmaxf(roundf(3 * (key - LOWEST_KEY)), 0), PITCH_COUNT - 1);
}

float key_of_pitch(uint32_t pitch)
{
    return LOWEST_KEY + (float)pitch / 3;
}

bool step_has_key(const Step *step, float key)
{
    for (uint32_t i = 0; i < step->tone_count; ++i) {
        if (fabsf(step->tones[i].key - key) < 0.6F) {
            return true;
        }
    }
    return false;
}

bool step_hides_in_trill(const Step *step, const Step *before)
{
    bool hides = before->trill && !step->trill && !step->inner;
    for (uint32_t i = 0; hides && i < step->struck_count; ++i) {
        hides = step_has_key(before, step->tones[i].key);
    }
    return hides;
}

bool graph_is_silent(const StateGraph *graph, uint32_t event)
{
    return event < graph->event_count && graph->event_steps[event] == NO_STEP &&
           graph->events[event].kind != EVENT_UNHEARD;
}

// A tie from nothing is an attack after all. Grace notes may stand inside a tie.
static bool is_tied_over(const WrittenEvent *events, uint32_t event, EventPitch pitch)
{
    for (uint32_t back = 1; pitch.tied && back <= event && back <= MAX_GRACES_IN_TIE; ++back) {
        const WrittenEvent *const before = &events[event - back];
        for (uint32_t i = 0; i < before->item_count; ++i) {
            for (uint32_t j = 0; j < before->items[i].pitch_count; ++j) {
                if (before->unpitched == events[event].unpitched &&
                    fabsf(before->items[i].pitches[j].midicents - pitch.midicents) < 50) {
                    return true;
                }
            }
        }
        if (before->duration_beats > 0) {
            break;
        }
    }
    return false;
}

typedef struct Chord {
    Tone tones[MAX_TONES];
    uint32_t count;
    uint32_t struck_count;
} Chord;

static Tone tone_of(const WrittenEvent *event, float key)
{
    if (event->unpitched) {
        const float whole = fminf(roundf(key), 127);
        return (Tone){UNPITCHED_KEYS + whole, PITCH_COUNT + drum_family((uint32_t)whole)};
    }
    return (Tone){fminf(key, UNPITCHED_KEYS / 2.0F), pitch_of_key(key)};
}

static void add_tone(Chord *chord, Tone tone, bool struck)
{
    for (uint32_t i = 0; i < chord->count; ++i) {
        if (fabsf(chord->tones[i].key - tone.key) < 0.1F) {
            return;
        }
    }
    if (chord->count < MAX_TONES) {
        const uint32_t place = struck ? chord->struck_count++ : chord->count;
        chord->tones[chord->count++] = chord->tones[place];
        chord->tones[place] = tone;
    }
}

// The struck pitches go in first, so that a key that is both struck and tied counts as struck.
static void add_items(Chord *chord, const StateGraph *graph, uint32_t event, uint32_t first,
                      uint32_t end)
{
    for (uint32_t pass = 0; pass < 2; ++pass) {
        for (uint32_t i = first; i < end; ++i) {
            const EventItem *const item = &graph->events[event].items[i];
            for (uint32_t j = 0; j < item->pitch_count; ++j) {
                const bool struck = !is_tied_over(graph->events, event, item->pitches[j]);
                if (struck == (pass == 0)) {
                    add_tone(chord,
                             tone_of(&graph->events[event], item->pitches[j].midicents / 100),
                             struck);
                }
            }
        }
    }
}

static void add_step(StateGraph *graph, Arena *arena, uint32_t event, const Chord *chord,
                     bool trill)
{
    if (!chord->struck_count) {
        return;
    }
    const WrittenEvent *const written = &graph->events[event];
    Tone *const tones = ARENA_NEW(arena, Tone, chord->count);
    memcpy(tones, chord->tones, chord->count * sizeof *tones);
    const bool inner = graph->event_steps[event] != NO_STEP;
    const float variance = written->pitch_variance > 0 ? written->pitch_variance : USUAL_VARIANCE;
    const uint32_t rank_before = graph->step_count ? graph->steps[graph->step_count - 1].rank : 0;
    const Step step = {.event = event,
                       .rank = rank_before + !inner,
                       .tones = tones,
                       .tone_count = chord->count,
                       .struck_count = chord->struck_count,
                       .tolerance = fminf(variance / USUAL_VARIANCE, 4),
                       .inner = inner,
                       .trill = trill,
                       .unpitched = written->unpitched,
                       .hook = written->hook && !inner,
                       .short_sound = written->short_sound || written->unpitched,
                       .labelled = written->label_count && !inner};
    if (!inner) {
        graph->event_steps[event] = graph->step_count;
    }
    graph->has_unpitched |= written->unpitched;
    ARENA_APPEND(arena, graph->steps, graph->step_count, step);
}

// A step for each semitone on the way. The last pitch is reached only as the event ends.
static void add_glide(StateGraph *graph, Arena *arena, uint32_t event)
{
    const WrittenEvent *const written = &graph->events[event];
    const EventItem *const from = &written->items[0];
    const EventItem *const to = &written->items[written->item_count - 1];
    const float semitones = fabsf(to->pitches[0].midicents - from->pitches[0].midicents) / 100;
    const uint32_t count = (uint32_t)fminf(fmaxf(roundf(semitones), 1), MAX_GLIDE_STEPS);
    for (uint32_t part = 0; part < count; ++part) {
        Chord chord = {0};
        for (uint32_t ahead = 0; ahead < 2; ++ahead) {
            for (uint32_t i = 0; i < from->pitch_count; ++i) {
                const float first = from->pitches[i].midicents / 100;
                const float last = to->pitches[i < to->pitch_count ? i : 0].midicents / 100;
                const bool tied = !part && is_tied_over(graph->events, event, from->pitches[i]);
                const float key = first + (last - first) * (float)(part + ahead) / (float)count;
                add_tone(&chord, tone_of(written, key), !ahead && !tied);
            }
        }
        add_step(graph, arena, event, &chord, from->trilled);
    }
}

static void add_event(StateGraph *graph, Arena *arena, uint32_t event)
{
    const WrittenEvent *const written = &graph->events[event];
    const uint32_t count = written->item_count;
    graph->event_steps[event] = NO_STEP;
    if (written->kind == EVENT_MULTI && written->glissando && !written->unpitched && count > 1 &&
        written->items[0].pitch_count && written->items[count - 1].pitch_count) {
        add_glide(graph, arena, event);
    } else if (written->kind == EVENT_MULTI) {
        for (uint32_t i = 0; i < count; ++i) {
            Chord chord = {0};
            add_items(&chord, graph, event, i, i + 1);
            add_step(graph, arena, event, &chord, written->items[i].trilled);
        }
    } else if (written->kind != EVENT_UNHEARD) {
        Chord chord = {0};
        add_items(&chord, graph, event, 0, count);
        add_step(graph, arena, event, &chord, written->kind == EVENT_TRILL);
    }
}

typedef struct Walk {
    const StateGraph *graph;
    Link *links;
    uint32_t count;
    bool passes_fermata;
} Walk;

static float written_s(const WrittenEvent *event)
{
    return (float)fmin(event->duration_beats * 60 / event->bpm, 1e6);
}

// Follows every way from the start of `event`, or from its end, to the next attack.
static void walk_on(Walk *walk, uint32_t event, bool from_end, Link link, uint32_t jumps_taken)
{
    const StateGraph *const graph = walk->graph;
    for (; event < graph->event_count; ++event, from_end = false) {
        const WrittenEvent *const written = &graph->events[event];
        if (!from_end) {
            link.resets_tempo |= written->tempo_mark == TEMPO_MARK_RESET;
            link.to = graph->event_steps[event];
            if (!graph_is_silent(graph, event)) {
                if (link.to != NO_STEP && walk->count < MAX_LINKS) {
                    walk->links[walk->count++] = link;
                }
                return;
            }
            link.written_s += written_s(written);
        }
        walk->passes_fermata |= written->fermata;
        for (uint32_t i = 0;
             i < written->jump_count && i < MAX_LINKS && jumps_taken < MAX_JUMPS_IN_LINK; ++i) {
            Link branch = link;
            if (written->may_skip_repeat) {
                branch.share *= i ? SKIPPED_REPEAT_SHARE : 1;
            } else {
                branch.share /= (float)written->jump_count;
            }
            if (written->jumps[i] != event + 1 && link.jump_from == NO_EVENT) {
                branch.jump_from = event;
                branch.jump_to = written->jumps[i];
            }
            walk_on(walk, written->jumps[i], false, branch, jumps_taken + 1);
        }
        if (written->jump_count) {
            return;
        }
    }
}

static const Link PLAIN_LINK = {.share = 1, .jump_from = NO_EVENT, .jump_to = NO_EVENT};

uint32_t graph_links_from(const StateGraph *graph, uint32_t event, Link links[MAX_LINKS])
{
    Walk walk = {.graph = graph, .links = links};
    walk_on(&walk, event, false, PLAIN_LINK, 0);
    return walk.count;
}

static void link_step(StateGraph *graph, Arena *arena, uint32_t index, uint32_t part_count,
                      uint32_t parts_left)
{
    Step *const step = &graph->steps[index];
    const WrittenEvent *const written = &graph->events[step->event];
    Link links[MAX_LINKS];
    Walk walk = {.graph = graph, .links = links};
    Link link = PLAIN_LINK;
    link.written_s = written_s(written) / (float)part_count;
    if (parts_left > 1) {
        link.to = index + 1;
        links[walk.count++] = link;
        link.share = UNHEARD_PARTS_SHARE;
        link.written_s *= (float)parts_left;
    }
    walk_on(&walk, step->event, true, link, 0);
    const bool before_grace =
        walk.count && graph->events[graph->steps[links[0].to].event].duration_beats <= 0;
    const bool loose =
        part_count > 1 || written->duration_beats <= 0 || before_grace || written->tempo_off;
    step->timing = loose ? TIMING_LOOSE : TIMING_STRICT;
    if (walk.passes_fermata) {
        step->timing = TIMING_FERMATA;
    }
    step->links = memcpy(ARENA_NEW(arena, Link, walk.count), links, walk.count * sizeof *links);
    step->link_count = walk.count;
}

static void mark_barriers(StateGraph *graph)
{
    uint32_t barrier = graph->step_count - 1;
    uint32_t index = graph->step_count;
    for (uint32_t event = graph->event_count; event-- > 0 && index > 0;) {
        if (graph->events[event].kind == EVENT_UNHEARD) {
            barrier = index - 1;
        }
        for (; index > 0 && graph->steps[index - 1].event == event; --index) {
            graph->steps[index - 1].last_reachable = barrier;
            if (graph->steps[index - 1].hook) {
                barrier = index - 1;
            }
        }
    }
}

static void list_pitches(StateGraph *graph)
{
    bool used[PITCH_COUNT] = {false};
    uint32_t lowest = PITCH_COUNT;
    uint32_t highest = 0;
    for (uint32_t i = 0; i < graph->step_count; ++i) {
        for (uint32_t j = 0; j < graph->steps[i].tone_count && !graph->steps[i].unpitched; ++j) {
            const uint32_t pitch = graph->steps[i].tones[j].sound;
            used[pitch] = true;
            lowest = pitch < lowest ? pitch : lowest;
            highest = pitch > highest ? pitch : highest;
        }
    }
    for (uint32_t pitch = 0; pitch < PITCH_COUNT; ++pitch) {
        if (used[pitch] || (pitch % 3 == 0 && lowest <= highest &&
                            pitch + 3 * MAX_SHIFT >= lowest && pitch <= highest + 3 * MAX_SHIFT)) {
            graph->pitches[graph->pitch_count++] = pitch;
        }
    }
}

void graph_init(StateGraph *graph, Arena *arena, const WrittenEvent *events, uint32_t event_count)
{
    *graph = (StateGraph){.events = events,
                          .event_count = event_count,
                          .event_steps = ARENA_NEW(arena, uint32_t, event_count)};
    for (uint32_t event = 0; event < event_count; ++event) {
        add_event(graph, arena, event);
    }
    for (uint32_t first = 0, end = 1; first < graph->step_count; ++end) {
        if (end == graph->step_count || !graph->steps[end].inner) {
            for (const uint32_t part_count = end - first; first < end; ++first) {
                link_step(graph, arena, first, part_count, end - first);
            }
        }
    }
    mark_barriers(graph);
    list_pitches(graph);
}
