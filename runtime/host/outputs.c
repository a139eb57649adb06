#include "runtime/host/outputs.h"

#include "base/os/clock.h"
#include "runtime/files/trace.h"
#include "runtime/host/terminal.h"

#include <inttypes.h>
#include <string.h>

enum { RECORD_RING_BYTES = 16 << 20, SOUND_RING_BYTES = 16 << 20, RECORDING_RING_BYTES = 64 << 20 };

static const double HEADER_LAG_S = 0.25;

// A queue's handler, which gets only what comes from the opening on.
typedef struct OutputGate {
    const Outputs *outputs;
    PacketHandler *handler;
    void *context;
} OutputGate;

void outputs_init(Outputs *outputs, const OutputOptions *options, const Settings *settings)
{
    *outputs = (Outputs){
        .options = options, .settings = settings, .log_diagnostics = terminal_diagnostics()};
}

static bool standard_output_is_taken(const Outputs *outputs)
{
    const Report *const report = outputs->options->report;
    bool taken = outputs->trace.stream == stdout;
    for (size_t i = 0; report && i < REPORT_FILE_COUNT; ++i) {
        taken |= report->files[i].stream == stdout;
    }
    return taken;
}

static void show_record(Outputs *outputs, const CollaRecord *record)
{
    if (record->kind == COLLA_WARNING) {
        const Source source = {.path = record->place};
        diagnostics_warning(
            &outputs->log_diagnostics, (Place){.source = &source}, "%s (at %s%s%.3f s)",
            record->name, record->atom_count ? record->atoms->text : "",
            record->atom_count ? ", " : "", (double)record->sample / outputs->settings->rate_hz);
    }
    // The run has told of its own two places, which come at sample 0.
    PlaceChoice *const shown = &outputs->shown_choice;
    if (record->sample && record->kind == COLLA_NOTICE && strcmp(record->name, "place") == 0 &&
        strcmp(record->atoms->text, shown->text) != 0 && !outputs->options->quiet) {
        snprintf(shown->text, sizeof shown->text, "%s", record->atoms->text);
        diagnostics_note(&outputs->log_diagnostics, (Place){0}, "the place is taken as %s",
                         shown->text);
    }
    const bool prints = record->kind == COLLA_MESSAGE && strcmp(record->name, "print") == 0;
    if (prints && !standard_output_is_taken(outputs) && !outputs->options->quiet) {
        terminal_print(record);
    }
}

static void serve_log(void *context, const Packet *packet)
{
    Outputs *const outputs = context;
    const CollaRecord *const record = packet->record;
    FILE *const trace = outputs->trace.stream;
    if (!record) {
        fflush(stdout);
        if (trace) {
            fflush(trace);
        }
        return;
    }
    if (trace && trace_write(trace, record, outputs->settings->rate_hz) && ferror(trace)) {
        atomic_store(&outputs->write_failed, true);
    }
    summary_count(&outputs->summary, record);
    show_record(outputs, record);
    if (!outputs->skips_effects) {
        effects_serve(&outputs->writes, record);
    }
    if (outputs->sink.take) {
        outputs->sink.take(outputs->sink.context, record);
    }
}

static void serve_network(void *context, const Packet *packet)
{
    Outputs *const outputs = context;
    const CollaRecord *const record = packet->record;
    if (!record) {
        return;
    }
    if (outputs->server) {
        osc_server_take(outputs->server, record, &outputs->sender.diagnostics);
    }
    if (!outputs->midi || !midi_port_send(outputs->midi, record)) {
        osc_sender_take(&outputs->sender, record);
    }
}

static void serve_sound(void *context, const Packet *packet)
{
    Outputs *const outputs = context;
    if (packet->sound &&
        !sound_out_write(&outputs->sound, packet->sample, packet->sound, packet->frames)) {
        atomic_store(&outputs->write_failed, true);
    }
    if (outputs->settings->live) {
        sound_out_update_header(&outputs->sound,
                                (int64_t)(HEADER_LAG_S * outputs->settings->rate_hz));
    }
}

// As in a fast-forward, the lead-in still opens its ports, and a warning is given only once.
static void pass_gate(void *context, const Packet *packet)
{
    const OutputGate *const gate = context;
    const int64_t opening = gate->outputs->opening_sample;
    Packet later = *packet;
    CollaRecord record;
    Input input;
    bool passes = true;
    if (packet->record) {
        record = *packet->record;
        passes = record.sample >= opening || record.kind == COLLA_WARNING ||
                 record.request == COLLA_REQUEST_OSC_LISTEN;
        record.sample = record.sample > opening ? record.sample - opening : 0;
        record.onset_s -= (double)opening / gate->outputs->settings->rate_hz;
        later.record = &record;
    } else if (packet->input) {
        input = *packet->input;
        input.sample -= opening;
        passes = input.sample >= 0;
        later.input = &input;
    } else if (packet->sound) {
        later.sample -= opening;
        passes = later.sample >= 0;
    }
    if (passes) {
        gate->handler(gate->context, &later);
    }
}

static OutputRequest request_for(const Outputs *outputs, const char *path, OutputKind kind)
{
    return (OutputRequest){path, {.kind = kind}, &outputs->spared, outputs->options->force};
}

// Before any file is made.
static bool check_paths(const Outputs *outputs, Diagnostics *diagnostics)
{
    enum { OWN_COUNT = 3 };
    const OutputOptions *const options = outputs->options;
    OutputRequest requests[OWN_COUNT + REPORT_FILE_COUNT] = {
        {.path = options->record_path},
        request_for(outputs, options->sound_path, OUTPUT_SOUND),
        request_for(outputs, options->trace_path, OUTPUT_TRACE)};
    for (ReportFile i = 0; options->report && i < REPORT_FILE_COUNT; ++i) {
        requests[OWN_COUNT + i] =
            request_for(outputs, options->report->paths[i], report_file_kind(i));
    }
    for (size_t i = 1; i < sizeof requests / sizeof *requests; ++i) {
        const char *const path = requests[i].path;
        for (size_t j = 0; path && j < i; ++j) {
            if (requests[j].path && file_is_same(path, requests[j].path)) {
                diagnostics_file_error(diagnostics, path, "two outputs have this name");
                return false;
            }
        }
        if (path && !output_allow(&requests[i], diagnostics)) {
            return false;
        }
    }
    return true;
}

// From the score's own writes.
static void spare_output(Outputs *outputs, const OutputFile *file)
{
    if (file->unfinished_path[0]) {
        spared_add(&outputs->spared, file->final_path);
        spared_add(&outputs->spared, file->unfinished_path);
    }
}

static bool open_files(Outputs *outputs, const LoadedScore *score, const char *source_name,
                       double max_length_s, Diagnostics *diagnostics)
{
    const OutputOptions *const options = outputs->options;
    const Settings *const settings = outputs->settings;
    const OutputRequest trace = request_for(outputs, options->trace_path, OUTPUT_TRACE);
    const OutputRequest sound = request_for(outputs, options->sound_path, OUTPUT_SOUND);
    if (trace.path && !output_open(&outputs->trace, &trace, diagnostics)) {
        return false;
    }
    if (sound.path && !sound_out_open(&outputs->sound, &sound, settings->rate_hz,
                                      settings->output_count, max_length_s, diagnostics)) {
        return false;
    }
    if (options->report &&
        !report_begin_take(options->report, source_name, score, settings, diagnostics)) {
        return false;
    }
    spare_output(outputs, &outputs->trace);
    spare_output(outputs, &outputs->sound.file);
    for (size_t i = 0; options->report && i < REPORT_FILE_COUNT; ++i) {
        spare_output(outputs, &options->report->files[i]);
    }
    return !options->record_path ||
           recorder_open(&outputs->recorder, options->record_path, settings, score, diagnostics);
}

static bool start_queues(Outputs *outputs, Processor *processor, Diagnostics *diagnostics)
{
    enum { ALL_BUT_THE_OUTPUT = CARRIES_RECORDS | CARRIES_INPUTS | CARRIES_INPUT_SOUND };
    const OutputOptions *const options = outputs->options;
    const bool live = outputs->settings->live;
    const struct {
        bool wanted;
        OutputQueue *queue;
        OutputQueueOptions options;
    } plans[] = {
        {options->send || outputs->midi,
         &outputs->network_queue,
         {CARRIES_RECORDS, serve_network, outputs, RECORD_RING_BYTES, live}},
        {true, &outputs->log_queue, {CARRIES_RECORDS, serve_log, outputs, RECORD_RING_BYTES, live}},
        {options->sound_path,
         &outputs->sound_queue,
         {CARRIES_OUTPUT_SOUND, serve_sound, outputs, SOUND_RING_BYTES, live}},
        {options->record_path,
         &outputs->recording_queue,
         {ALL_BUT_THE_OUTPUT | CARRIES_OUTPUT_SOUND, recorder_take, &outputs->recorder,
          RECORDING_RING_BYTES, live}},
        {options->report,
         &outputs->report_queue,
         {ALL_BUT_THE_OUTPUT, report_take, options->report, SOUND_RING_BYTES, live}}};
    for (size_t i = 0; i < sizeof plans / sizeof *plans; ++i) {
        if (!plans[i].wanted) {
            continue;
        }
        OutputQueueOptions wanted = plans[i].options;
        if (outputs->opening_sample && plans[i].queue != &outputs->recording_queue) {
            OutputGate *const gate = ARENA_NEW(processor->arena, OutputGate, 1);
            *gate = (OutputGate){outputs, wanted.handler, wanted.context};
            wanted.handler = pass_gate;
            wanted.context = gate;
        }
        if (!output_queue_start(plans[i].queue, processor->arena, &wanted)) {
            diagnostics_error(diagnostics, (Place){0}, "cannot start a thread");
            return false;
        }
        processor_add_queue(processor, plans[i].queue);
    }
    return true;
}

bool outputs_open(Outputs *outputs, Processor *processor, const char *source_name,
                  double max_length_s, Diagnostics *diagnostics)
{
    const OutputOptions *const options = outputs->options;
    const Settings *const settings = outputs->settings;
    const LoadedScore *const score = engine_score(processor->engine);
    outputs->writes = (ScoreWrites){.settings = settings,
                                    .score_folder = files_join(processor->arena, score->path, ""),
                                    .spared = &outputs->spared,
                                    .force = options->force,
                                    .diagnostics = &outputs->log_diagnostics};
    if (!check_paths(outputs, diagnostics)) {
        return false;
    }
    if (options->send &&
        !osc_sender_open(&outputs->sender, options->osc_out, settings->live, diagnostics)) {
        return false;
    }
    if (!open_files(outputs, score, source_name, max_length_s, diagnostics)) {
        return false;
    }
    if (options->sound_path && !engine_output_count(processor->engine)) {
        const Source source = {.path = score->path};
        diagnostics_warning(diagnostics, (Place){.source = &source},
                            "the score has no dsp::output, so %s will be silent",
                            options->sound_path);
    }
    return start_queues(outputs, processor, diagnostics);
}

void outputs_begin_live(Outputs *outputs, Diagnostics *diagnostics)
{
    output_publish(&outputs->trace);
    const OutputFile *const files[] = {&outputs->sound.file, &outputs->trace};
    for (size_t i = 0; i < sizeof files / sizeof(OutputFile *); ++i) {
        const Source source = {.path = files[i]->request.path};
        if (files[i]->unfinished_path[0] && !outputs->options->quiet) {
            diagnostics_note(diagnostics, (Place){.source = &source},
                             "until the run ends well, this is written as %s",
                             files[i]->unfinished_path);
        }
    }
}

void outputs_catch_up(Processor *processor)
{
    processor_announce(processor);
    for (uint32_t i = 0; i < processor->queue_count; ++i) {
        const Ring *const ring = &processor->queues[i]->ring;
        while (ring_used_bytes(ring) > ring->capacity_bytes / 4) {
            os_sleep(0.001);
        }
    }
}

static void warn_of_loss(const OutputQueue *queue, const char *what, Diagnostics *diagnostics)
{
    const uint64_t count = atomic_load(&queue->dropped_count);
    if (count) {
        diagnostics_warning(diagnostics, (Place){0},
                            "%" PRIu64 " %s: they came faster than they could be written", count,
                            what);
    }
}

static bool close_files(Outputs *outputs, bool keep, Diagnostics *diagnostics)
{
    const bool live = outputs->settings->live;
    sound_out_finish(&outputs->sound);
    bool written = !outputs->sound.error_number;
    if (!written) {
        diagnostics_file_error(diagnostics, outputs->options->sound_path, "cannot write: %s",
                               strerror(outputs->sound.error_number));
    }
    if (written || live) {
        written &= output_flush(&outputs->trace, diagnostics);
    }
    if (keep && written && !outputs->broken_off) {
        written &= output_commit(&outputs->sound.file, diagnostics);
        written &= output_commit(&outputs->trace, diagnostics);
    } else if (keep && live) {
        // What a concert has written is worth keeping even if it is not whole.
        output_set_aside(&outputs->sound.file, diagnostics);
        output_set_aside(&outputs->trace, diagnostics);
    }
    output_discard(&outputs->sound.file);
    output_discard(&outputs->trace);
    return written;
}

bool outputs_close(Outputs *outputs, bool keep, Diagnostics *diagnostics)
{
    output_queue_stop(&outputs->report_queue);
    output_queue_stop(&outputs->network_queue);
    output_queue_stop(&outputs->log_queue);
    output_queue_stop(&outputs->sound_queue);
    output_queue_stop(&outputs->recording_queue);
    osc_sender_close(&outputs->sender);
    score_writes_end(&outputs->writes);
    warn_of_loss(&outputs->log_queue, "records are missing from the trace", diagnostics);
    warn_of_loss(&outputs->network_queue, "OSC or MIDI messages were not sent", diagnostics);
    warn_of_loss(&outputs->sound_queue, "blocks of the sound file are silent", diagnostics);
    const bool recorded = recorder_close(&outputs->recorder, &outputs->recording_queue);
    const bool keeps_files = keep && (recorded || outputs->settings->live);
    const bool written = close_files(outputs, keeps_files, diagnostics);
    spared_free(&outputs->spared);
    return keep && recorded && written;
}
