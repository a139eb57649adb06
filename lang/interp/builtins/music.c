#include "lang/interp/builtins/music.h"

#include "lang/interp/builtins/builtin.h"
#include "lang/values/map.h"

#include <math.h>

typedef enum Fact { FACT_PITCH, FACT_DURATION, FACT_BPM, FACT_BEAT, FACT_COUNT } Fact;
typedef enum Keying { KEYED_NOT, KEYED_BY_NUMBER, KEYED_BY_LABEL } Keying;

Value event_pitch(Heap *heap, const WrittenEvent *event)
{
    if (event->item_count == 1 && event->items->pitch_count == 1) {
        return value_simplest(event->items->pitches->midicents);
    }
    List *const pitches = list_new(heap, 0);
    for (uint32_t i = 0; i < event->item_count; ++i) {
        for (uint32_t j = 0; j < event->items[i].pitch_count; ++j) {
            list_push(heap, pitches, value_simplest(event->items[i].pitches[j].midicents));
        }
    }
    return pitches && pitches->count ? value_tab(pitches) : value_integer(0);
}

static Value fact_of(Heap *heap, const WrittenEvent *event, Fact fact)
{
    switch (fact) {
    case FACT_PITCH: return event_pitch(heap, event);
    case FACT_DURATION: return value_real(event->duration_beats);
    case FACT_BPM: return value_real(event->bpm);
    default: return value_real(event->beat);
    }
}

// The events from one beat up to another, both included.
static Value survey(const Call *call)
{
    const Score *const score = call->interp->score;
    const Fact fact = (Fact)(call->builtin->variant % FACT_COUNT);
    const Keying keying = (Keying)(call->builtin->variant / FACT_COUNT);
    const double last_beat = call->count > 1 ? number_argument(call, 1) : INFINITY;
    List *const result = list_new(call->heap, 0);
    for (uint32_t i = score_find_beat(score, call->count ? number_argument(call, 0) : 0);
         i < score->event_count && score->events[i].beat <= last_beat + BEAT_TOLERANCE &&
         heap_spend(call->heap, 1);
         ++i) {
        const WrittenEvent *const event = &score->events[i];
        const Value value = fact_of(call->heap, event, fact);
        if (keying == KEYED_NOT) {
            list_push(call->heap, result, value);
        } else if (keying == KEYED_BY_NUMBER) {
            map_set(call->heap, result, value_integer(i + 1), value);
        }
        for (uint32_t j = 0; keying == KEYED_BY_LABEL && j < event->label_count; ++j) {
            map_set(call->heap, result, string_of(call->heap, event->labels[j]), value);
        }
    }
    return value_list(keying == KEYED_NOT ? VALUE_TAB : VALUE_MAP, result);
}

static int64_t midi_byte(const Call *call, uint32_t index)
{
    const List *const message = list_argument(call, 0);
    return index < message->count && value_is_number(message->items[index])
               ? value_whole(message->items[index])
               : 0;
}

static Value midi_status_bits(const Call *call)
{
    return value_integer(midi_byte(call, 0) & call->builtin->variant);
}

// A note-on without velocity is a note-off.
static Value is_midi_kind(const Call *call)
{
    const int64_t kind = midi_byte(call, 0) & 0xF0;
    return value_boolean((kind == 0x90 && !midi_byte(call, 2) ? 0x80 : kind) ==
                         call->builtin->variant);
}

#define SURVEY(name, keying, fact) BUILTIN(name, "|nn", survey, (keying)*FACT_COUNT + (fact))

const Builtin music_builtins[] = {SURVEY("make_pitch_tab", KEYED_NOT, FACT_PITCH),
                                  SURVEY("make_duration_tab", KEYED_NOT, FACT_DURATION),
                                  SURVEY("make_bpm_tab", KEYED_NOT, FACT_BPM),
                                  SURVEY("make_score_map", KEYED_BY_NUMBER, FACT_PITCH),
                                  SURVEY("make_duration_map", KEYED_BY_NUMBER, FACT_DURATION),
                                  SURVEY("make_bpm_map", KEYED_BY_NUMBER, FACT_BPM),
                                  SURVEY("make_label_pitches", KEYED_BY_LABEL, FACT_PITCH),
                                  SURVEY("make_label_duration", KEYED_BY_LABEL, FACT_DURATION),
                                  SURVEY("make_label_bpm", KEYED_BY_LABEL, FACT_BPM),
                                  SURVEY("make_label_pos", KEYED_BY_LABEL, FACT_BEAT),
                                  BUILTIN("midi_getChannel", "t", midi_status_bits, 0x0F),
                                  BUILTIN("midi_getCommand", "t", midi_status_bits, 0xF0),
                                  BUILTIN("midi_getCommandByte", "t", midi_status_bits, 0xFF),
                                  BUILTIN("midi_isNoteOff", "t", is_midi_kind, 0x80),
                                  BUILTIN("midi_isNoteOn", "t", is_midi_kind, 0x90),
                                  BUILTIN("midi_isAftertouch", "t", is_midi_kind, 0xA0),
                                  BUILTIN("midi_isController", "t", is_midi_kind, 0xB0),
                                  BUILTIN("midi_isPatchChange", "t", is_midi_kind, 0xC0),
                                  BUILTIN("midi_isPressure", "t", is_midi_kind, 0xD0),
                                  BUILTIN("midi_isPitchbend", "t", is_midi_kind, 0xE0),
                                  BUILTIN("midi_isMeta", "t", is_midi_kind, 0xF0),
                                  {0}};
