// Functions that read and write files, and @system. None of them does any I/O on the audio thread.
#include "lang/interp/builtins/builtin.h"
#include "lang/interp/builtins/data_file.h"
#include "lang/interp/builtins/value_reader.h"
#include "lang/interp/channel.h"
#include "lang/interp/fault.h"
#include "lang/interp/format.h"
#include "lang/values/map.h"

#include <math.h>
#include <string.h>

static const char *path_argument(const Call *call)
{
    return call->arguments[0].text->bytes;
}

static const DataFile *open_data(const Call *call)
{
    const DataFile *const file =
        data_file_find(call->interp, path_argument(call), (DataFormat)call->builtin->reads);
    if (!file || file->problem) {
        interp_warn(
            call->interp, call->site->place, "@%s cannot read %s: %s", call->builtin->name,
            path_argument(call),
            file ? file->problem
                 : "it was not found when the score was loaded; if its name is computed, read "
                   "it in @eval_when_load");
        return NULL;
    }
    return file;
}

// What the score has saved during this performance comes before what is on the disk.
static const char *open_text(const Call *call)
{
    const Value saved = call->interp->data.saved;
    const Value *const text =
        saved.kind ? map_find(call->heap, saved.list, call->arguments[0]) : NULL;
    const DataFile *const file = text ? NULL : open_data(call);
    if (text) {
        return text->text->bytes;
    }
    return file ? file->text : NULL;
}

static Value read_text(const Call *call)
{
    const char *const text = open_text(call);
    return text ? string_of(call->heap, text) : UNDEFINED;
}

static Value read_value(const Call *call)
{
    const char *const text = open_text(call);
    ReadProblem problem = {0};
    const Value value = text ? value_read(call->heap, text, &problem) : UNDEFINED;
    if (problem.text) {
        interp_warn(call->interp, call->site->place, "@%s cannot read %s: line %u: %s",
                    call->builtin->name, path_argument(call), problem.line, problem.text);
    }
    return value;
}

static Value write_value(const Call *call)
{
    Interpreter *const interp = call->interp;
    const Value text =
        format_values(call->heap, call->arguments + 1, 1, "", (Style)call->builtin->variant);
    if (!interp->data.saved.kind) {
        value_store(call->heap, &interp->data.saved,
                    value_list(VALUE_MAP, list_new(call->heap, 0)));
    }
    if (call->heap->fault) {
        return UNDEFINED;
    }
    map_set(call->heap, interp->data.saved.list, call->arguments[0], text);
    const Place place = call->site->place;
    effect_request(interp, EFFECT_FILE_CREATE, path_argument(call), NULL, place);
    effect_request(interp, EFFECT_FILE_APPEND, path_argument(call), text.text->bytes, place);
    effect_request(interp, EFFECT_FILE_CLOSE, path_argument(call), NULL, place);
    return value_boolean(true);
}

static Value xml_to_value(Heap *heap, const XmlNode *node)
{
    List *const attributes = list_new(heap, 0);
    List *const children = list_new(heap, 0);
    List *const element = list_new(heap, 0);
    for (const char **pair = node->attributes; *pair; pair += 2) {
        map_set(heap, attributes, string_of(heap, pair[0]), string_of(heap, pair[1]));
    }
    for (const XmlNode *child = node->first_child; child && !heap->fault; child = child->next) {
        list_push(heap, children, xml_to_value(heap, child));
    }
    map_set(heap, element, string_of(heap, "name"), string_of(heap, node->name));
    map_set(heap, element, string_of(heap, "attributes"), value_list(VALUE_MAP, attributes));
    map_set(heap, element, string_of(heap, "children"), value_tab(children));
    map_set(heap, element, string_of(heap, "text"), string_of(heap, node->text));
    return value_list(VALUE_MAP, element);
}

static Value read_xml(const Call *call)
{
    const DataFile *const file = open_data(call);
    return file ? xml_to_value(call->heap, file->xml) : UNDEFINED;
}

static double midi_option(const Call *call, const char *key, double fallback, uint32_t *used)
{
    const Value *const value =
        call->count > 1 ? map_find(call->heap, list_argument(call, 1), string_of(call->heap, key))
                        : NULL;
    *used += value && value_is_number(*value);
    return value && value_is_number(*value) ? value_number(*value) : fallback;
}

static Value midi_message(Heap *heap, const MidiEvent *event)
{
    const Value bytes[] = {value_integer(event->status), value_integer(event->data[0]),
                           value_integer(event->data[1])};
    return value_tab(list_from(heap, bytes, (event->status & 0xE0U) == 0xC0 ? 2 : 3));
}

static Value read_midi(const Call *call)
{
    Heap *const heap = call->heap;
    const DataFile *const file = open_data(call);
    uint32_t used = 0;
    double beat = midi_option(call, "start", 0, &used);
    const double end = midi_option(call, "end", INFINITY, &used);
    const double track = midi_option(call, "track", -1, &used);
    if (call->count > 1 && used < list_argument(call, 1)->count / 2) {
        call_refuse(call,
                    "options other than the numbers \"start\", \"end\" and \"track\" are ignored");
    }
    List *const steps = file ? list_new(heap, 0) : NULL;
    List *messages = NULL;
    for (size_t i = 0; steps && i < file->midi.event_count && heap_spend(heap, 1); ++i) {
        const MidiEvent *const event = &file->midi.events[i];
        const double at = (double)event->tick / file->midi.ticks_per_quarter;
        if (event->status == MIDI_STATUS_META || at < beat || at > end ||
            (track >= 0 && track != event->track)) {
            continue;
        }
        if (!messages || at > beat) {
            messages = list_new(heap, 0);
            list_push(heap, steps,
                      value_tab(list_from(
                          heap, (Value[]){value_real(at - beat), value_tab(messages)}, 2)));
            beat = at;
        }
        list_push(heap, messages, midi_message(heap, event));
    }
    return value_tab(steps);
}

static Value read_folder(const Call *call)
{
    const DataFile *const folder = open_data(call);
    List *const names = folder ? list_new(call->heap, 0) : NULL;
    for (const char *at = names && folder->text ? folder->text : ""; *at && !call->heap->fault;) {
        const size_t length = strcspn(at, "/");
        list_push(call->heap, names, string_from(call->heap, at, length));
        at += length + (at[length] == '/');
    }
    return value_tab(names);
}

static Value known_folder(const Call *call)
{
    const char *const folders[] = {call->interp->data.score_folder, call->interp->data.home_folder,
                                   call->interp->data.working_folder};
    return string_of(call->heap, folders[call->builtin->variant]);
}

static Value run_system(const Call *call)
{
    effect_request(call->interp, EFFECT_SYSTEM, NULL, call->arguments[0].text->bytes,
                   call->site->place);
    return value_boolean(true);
}

const Builtin file_builtins[] = {{"read_file", "s", read_text, 0, DATA_TEXT, NULL},
                                 {"loadvalue", "s", read_value, 0, DATA_TEXT, NULL},
                                 {"json_read", "s", read_value, 0, DATA_TEXT, NULL},
                                 {"xml_read", "s", read_xml, 0, DATA_XML, NULL},
                                 {"midi_read", "s|m", read_midi, 0, DATA_MIDI, NULL},
                                 {"directory_read", "s", read_folder, 0, DATA_FOLDER, NULL},
                                 {"savevalue", "s.", write_value, STYLE_SOURCE, DATA_SAVED, NULL},
                                 {"json_write", "s.", write_value, STYLE_JSON, DATA_SAVED, NULL},
                                 {"write_file", "s.", write_value, STYLE_PLAIN, DATA_SAVED, NULL},
                                 BUILTIN("current_load_directory", "", known_folder, 0),
                                 BUILTIN("user_directory", "", known_folder, 1),
                                 BUILTIN("pwd", "", known_folder, 2),
                                 BUILTIN("system", "s", run_system, 0),
                                 {0}};
