#include "runtime/files/trace.h"

#include "runtime/files/json.h"
#include "runtime/realtime/output_queue.h"

#include <ctype.h>
#include <inttypes.h>

static void write_position(FILE *stream, const CollaRecord *record)
{
    fprintf(stream, ",\"index\":%u,\"beat\":", record->index);
    json_write_rounded(stream, record->beat, 1e12);
    fputs(",\"labels\":", stream);
    json_write_atoms(stream, record->atoms, record->atom_count);
    if (record->kind == COLLA_EVENT) {
        fputs(",\"bpm\":", stream);
        json_write_rounded(stream, record->bpm, 1e6);
        fputs(",\"onset\":", stream);
        json_write_real(stream, record->onset_s);
        fputs(",\"confidence\":", stream);
        json_write_rounded(stream, record->confidence, 1e3);
    }
}

static void write_message(FILE *stream, const CollaRecord *record)
{
    fputs(",\"to\":", stream);
    json_write_text(stream, record->name);
    fputs(",\"args\":", stream);
    json_write_atoms(stream, record->atoms, record->atom_count);
    if (record->osc_port) {
        fputs(",\"osc\":{\"host\":", stream);
        json_write_text(stream, record->osc_host);
        fprintf(stream, ",\"port\":%u,\"address\":", record->osc_port);
        json_write_text(stream, record->osc_address);
        fputc('}', stream);
    }
}

bool trace_write(FILE *stream, const CollaRecord *record, double rate_hz)
{
    static const char *const types[] = {[COLLA_EVENT] = "event",
                                        [COLLA_MISSED] = "missed",
                                        [COLLA_MESSAGE] = "message",
                                        [COLLA_WARNING] = "warning"};
    if (!record_is_traced(record)) {
        return false;
    }
    fputs("{\"type\":", stream);
    json_write_text(stream, record->kind == COLLA_NOTICE ? record->name : types[record->kind]);
    fputs(",\"time\":", stream);
    json_write_real(stream, (double)record->sample / rate_hz);
    if (record->kind == COLLA_MESSAGE) {
        write_message(stream, record);
    } else if (record->kind == COLLA_WARNING) {
        char text[4096];
        snprintf(text, sizeof text, "%s: %s", record->place, record->name);
        fputs(",\"text\":", stream);
        json_write_text(stream, text);
    } else if (record->kind == COLLA_NOTICE) {
        fputs(",\"args\":", stream);
        json_write_atoms(stream, record->atoms, record->atom_count);
    } else {
        write_position(stream, record);
    }
    fputs("}\n", stream);
    return true;
}

void trace_words(const CollaRecord *record, char *text, size_t size_bytes)
{
    text[0] = '\0';
    for (size_t i = 0, length = 0; i < record->atom_count && length + 1 < size_bytes; ++i) {
        const CollaAtom *const atom = &record->atoms[i];
        const char *const blank = i ? " " : "";
        if (atom->kind == COLLA_INTEGER) {
            snprintf(text + length, size_bytes - length, "%s%" PRId64, blank, atom->integer);
        } else if (atom->kind == COLLA_REAL) {
            snprintf(text + length, size_bytes - length, "%s%g", blank, atom->real);
        } else {
            snprintf(text + length, size_bytes - length, "%s%s", blank, atom->text);
        }
        for (; text[length]; ++length) {
            if (iscntrl((unsigned char)text[length])) {
                text[length] = ' ';
            }
        }
    }
}
