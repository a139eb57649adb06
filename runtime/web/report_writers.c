// Writes a report as a page, as a table and as Audacity labels.
#include "runtime/files/json.h"
#include "runtime/web/pages/pages.h"
#include "runtime/web/report.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

static const char *const VERDICT_NAMES[] = {"heard", "doubtful", "missed"};

static void write_take(const ReportedTake *take, FILE *stream)
{
    fputs("{\"name\":", stream);
    json_write_text(stream, take->name);
    json_write_member(stream, "seconds", take->length_s);
    fprintf(stream, ",\"omittedCues\":%" PRIu64 ",\"passages\":[", take->omitted_cue_count);
    for (size_t i = 0; i < take->passage_count; ++i) {
        const Passage *const passage = &take->passages[i];
        fprintf(stream, "%s\n{\"index\":%u,\"verdict\":\"%s\"", i ? "," : "", passage->index,
                VERDICT_NAMES[passage->verdict]);
        json_write_member(stream, "live", passage->live_s);
        json_write_member(stream, "onset", passage->hindsight_s);
        json_write_member(stream, "bpm", passage->bpm);
        json_write_member(stream, "confidence", passage->confidence);
        fputc('}', stream);
    }
    fputs("],\"cues\":[", stream);
    for (size_t i = 0; i < take->cue_count; ++i) {
        fprintf(stream, "%s\n{\"to\":", i ? "," : "");
        json_write_text(stream, take->cues[i].receiver ? take->cues[i].receiver : "");
        fputs(",\"text\":", stream);
        json_write_text(stream, take->cues[i].text);
        json_write_member(stream, "time", take->cues[i].time_s);
        fputc('}', stream);
    }
    fputs("],\"picture\":", stream);
    spectrogram_write_json(&take->picture, stream);
    fputc('}', stream);
}

void report_write_page(const Report *report, FILE *stream)
{
    fprintf(stream,
            "%s<style>\n%s</style>\n<script id=\"data\" "
            "type=\"application/json\">{\"score\":%s,\"takes\":[",
            PAGE_REPORT_HTML, PAGE_STYLE_CSS, report->score_json);
    for (size_t i = 0; i < report->take_count; ++i) {
        fputs(i ? ",\n" : "\n", stream);
        write_take(report->takes[i], stream);
    }
    fprintf(stream, "]}</script>\n<script>\n%s\n%s</script>\n", PAGE_SHARED_JS, PAGE_REPORT_JS);
}

// A spreadsheet would run a cell that starts like a formula.
static void write_cell(FILE *stream, const char *text)
{
    fprintf(stream, ",\"%s", text[0] && strchr("=+-@\t\r", text[0]) ? "'" : "");
    for (const char *at = text; *at; ++at) {
        if (*at == '"') {
            fputc('"', stream);
        }
        fputc(*at, stream);
    }
    fputc('"', stream);
}

void report_write_alignment(const Report *report, FILE *stream)
{
    fputs(ALIGNMENT_HEADING, stream);
    for (size_t i = 0; i < report->take_count; ++i) {
        const ReportedTake *const take = report->takes[i];
        for (const Passage *passage = take->passages;
             passage < take->passages + take->passage_count; ++passage) {
            const double numbers[] = {passage->verdict == VERDICT_MISSED ? NAN : passage->live_s,
                                      passage->hindsight_s, passage->bpm, passage->confidence};
            fprintf(stream, "%u,%.10g,%s", passage->index, passage->beat,
                    VERDICT_NAMES[passage->verdict]);
            for (size_t j = 0; j < sizeof numbers / sizeof *numbers; ++j) {
                fputc(',', stream);
                if (!isnan(numbers[j])) {
                    fprintf(stream, j < 2 ? "%.6f" : "%.2f", numbers[j]);
                }
            }
            write_cell(stream, passage->labels);
            write_cell(stream, take->name);
            fputc('\n', stream);
        }
    }
}

// Each label spans from the earlier to the later of an event's two times.
void report_write_labels(const Report *report, FILE *stream)
{
    const ReportedTake *const take = report->takes[0];
    for (const Passage *passage = take->passages; passage < take->passages + take->passage_count;
         ++passage) {
        fprintf(stream, "%.6f\t%.6f\t%u%s%s", fmin(passage->hindsight_s, passage->live_s),
                fmax(passage->hindsight_s, passage->live_s), passage->index,
                passage->labels[0] ? " " : "", passage->labels);
        if (passage->verdict != VERDICT_HEARD) {
            fprintf(stream, " (%s)", VERDICT_NAMES[passage->verdict]);
        }
        fputc('\n', stream);
    }
}
