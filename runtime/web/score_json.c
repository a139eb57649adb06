#include "runtime/web/score_json.h"

#include "runtime/files/json.h"

#include <string.h>

static void write_event(FILE *stream, const LoadedScore *score, uint32_t index)
{
    const WrittenEvent *const event = &score->events[index];
    const bool has_actions = score_event_has_actions(score->parsed, index);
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
    fputs("],\"bar\":", stream);
    json_write_text(stream, score_name_beat(score->parsed, event->beat, BAR_EXACT).text);
    fputc('}', stream);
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
        write_event(stream, score, i);
    }
    fputs("],\"controls\":[", stream);
    for (uint32_t i = 0; i < wiring->control_count; ++i) {
        fputs(i ? "," : "", stream);
        json_write_text(stream, wiring->controls[i].name);
    }
    fputs("]}", stream);
}
