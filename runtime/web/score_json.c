#include "runtime/web/score_json.h"

#include "runtime/files/json.h"

#include <string.h>

static void write_event(FILE *stream, const WrittenEvent *event, bool has_actions)
{
    fputs("{\"beat\":", stream);
    json_write_rounded(stream, event->beat, 1e6);
    fputs(",\"length\":", stream);
    json_write_rounded(stream, event->duration_beats, 1e6);
    fputs(",\"bpm\":", stream);
    json_write_rounded(stream, event->bpm, 100);
    fprintf(stream, ",\"cue\":%s,\"keys\":[", json_boolean(has_actions));
    const char *separator = "";
    for (uint32_t i = 0; i < event->item_count; ++i) {
        for (uint32_t j = 0; j < event->items[i].pitch_count; ++j, separator = ",") {
            const EventPitch pitch = event->items[i].pitches[j];
            fputs(separator, stream);
            json_write_rounded(stream, (pitch.tied ? -0.01 : 0.01) * pitch.midicents, 100);
        }
    }
    fputs("],\"labels\":[", stream);
    for (uint32_t i = 0; i < event->label_count; ++i) {
        fputs(i ? "," : "", stream);
        json_write_text(stream, event->labels[i]);
    }
    fputs("]}", stream);
}

void score_json_write(FILE *stream, const LoadedScore *score)
{
    const Wiring *const wiring = score->wiring;
    const char *const slash = strrchr(score->path, '/');
    fprintf(stream, "{\"edition\":%u,\"title\":", score->number);
    json_write_text(stream, slash ? slash + 1 : score->path);
    fputs(",\"events\":[", stream);
    for (uint32_t i = 0; i < score->event_count; ++i) {
        fputs(i ? ",\n" : "\n", stream);
        write_event(stream, &score->events[i], score_event_has_actions(score->parsed, i));
    }
    fputs("],\"controls\":[", stream);
    for (uint32_t i = 0; i < wiring->control_count; ++i) {
        fputs(i ? "," : "", stream);
        json_write_text(stream, wiring->controls[i].name);
    }
    fputs("]}", stream);
}
