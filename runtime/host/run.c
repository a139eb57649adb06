#include "runtime/host/run.h"

#include "base/clock.h"
#include "base/os/clock.h"
#include "base/os/process.h"
#include "runtime/io/trace.h"
#include "runtime/video/cameras.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { RECORD_RING_BYTES = 8 << 20, SOUND_RING_BYTES = 16 << 20, TAPE_RING_BYTES = 32 << 20 };

void run_begin(Run *run, const RunOptions *options, bool live)
{
    *run = (Run){.options = options,
                 .live = live,
                 .diagnostics = terminal_diagnostics(),
                 .courier_diagnostics = terminal_diagnostics(),
                 .begin_s = os_now_s()};
    char folder[PATH_MAX];
    run->settings =
        (Settings){.rate_hz = (double)options->rate_hz,
                   .seed = options->seed,
                   .input_channel = (uint32_t)options->input_channel,
                   .tune_hz = options->tune_hz > 0 ? options->tune_hz : 440,
                   .restarts = options->restarts,
                   .without_onsets = options->without_onsets,
                   .without_pitch = options->without_pitch,
                   .limit_output = live,
                   .live = live,
                   .allow_system = options->allow_system,
                   .switchable = options->adaptive,
                   .working_folder = arena_format(&run->arena, "%s",
                                                  getcwd(folder, sizeof folder) ? folder : "?")};
}

static bool find_start(Run *run, const Edition *edition)
{
    const Colla *const engine = edition->engine;
    const char *const from = run->options->from;
    const bool plays = run->settings.follow == COLLA_FOLLOW_NOTHING;
    if (!from) {
        run->start_command = plays ? "play" : "start";
        return true;
    }
    if (score_find_label(engine->score, from) != NO_EVENT) {
        run->start_command = plays ? "playfromlabel" : "startfromlabel";
        run->start_place = (CollaAtom){COLLA_TEXT, .text = from};
        return true;
    }
    char *rest = NULL;
    double beat = strtod(from, &rest);
    if (rest != from && *rest == '/') {
        beat /= strtod(rest + 1, &rest);
    }
    if (rest != from && !*rest && beat >= 0) {
        run->start_command = plays ? "playfrombeat" : "startfrombeat";
        run->start_place = (CollaAtom){COLLA_REAL, .real = beat};
        if (score_find_beat(engine->score, beat) != NO_EVENT) {
            return true;
        }
        diagnostics_file_error(&run->diagnostics, edition->score_path,
                               "--from %s: the score has no event at or after that beat", from);
        return false;
    }
    Suggestion label = {.wanted = from};
    for (uint32_t i = 0; i < engine->event_count; ++i) {
        for (uint32_t j = 0; j < engine->events[i].label_count; ++j) {
            suggestion_offer(&label, engine->events[i].labels[j]);
        }
    }
    diagnostics_file_error(&run->diagnostics, edition->score_path,
                           "--from %s: the score has no such label%s%s%s", from,
                           label.best ? "; did you mean " : "", label.best ? label.best : "",
                           label.best ? "?" : "");
    return false;
}

bool run_load(Run *run, Edition *edition)
{
    run->stage.edition = edition;
    if (!edition_load(edition, &run->settings, run->options->allow_system, run->options->study,
                      &run->diagnostics)) {
        return false;
    }
    for (size_t i = 0; i < edition->files.use_count; ++i) {
        files_locate(&run->spared, edition->files.uses[i].disk_path);
    }
    for (char *const *operand = run->options->operands; *operand; ++operand) {
        files_locate(&run->spared, *operand);
    }
    if (!run->settings.output_count) {
        const uint32_t count = colla_output_count(edition->engine);
        run->settings.output_count = count ? count : 1;
    }
    return find_start(run, edition);
}

static bool output_takes_stdout(const Run *run)
{
    bool taken = run->trace.stream == stdout;
    for (size_t i = 0; run->options->study && i < STUDY_FILE_COUNT; ++i) {
        taken |= run->options->study->files[i].stream == stdout;
    }
    return taken;
}

static void show_record(Run *run, const CollaRecord *record)
{
    if (record->kind == COLLA_WARNING) {
        const Source source = {.path = record->place};
        diagnostics_warning(&run->courier_diagnostics, (Place){.source = &source}, "%s (at %.3f s)",
                            record->name, (double)record->sample / run->settings.rate_hz);
    } else if (record->kind == COLLA_MESSAGE && strcmp(record->name, "print") == 0 &&
               !output_takes_stdout(run) && !run->options->quiet) {
        terminal_print(record);
    }
}

static void take_note(void *context, const Parcel *parcel)
{
    Run *const run = context;
    const CollaRecord *const record = parcel->record;
    FILE *const trace = run->trace.stream;
    if (!record) {
        fflush(stdout);
        if (trace) {
            fflush(trace);
        }
        return;
    }
    if (trace && trace_write(trace, record, run->settings.rate_hz) && ferror(trace)) {
        atomic_store(&run->write_failed, true);
    }
    summary_count(&run->summary, record);
    show_record(run, record);
    if (record->kind == COLLA_REQUEST && !run->replaying) {
        effects_serve(&run->effects, record);
    }
    for (size_t i = 0; i < run->sink_count; ++i) {
        run->sinks[i].take(run->sinks[i].context, record);
    }
}

static void take_sound(void *context, const Parcel *parcel)
{
    Run *const run = context;
    if (parcel->sound &&
        !sound_out_write(&run->sound, parcel->sample, parcel->sound, parcel->frames)) {
        atomic_store(&run->write_failed, true);
    }
}

// Each output must differ from every input and from the outputs before it.
static bool claim_outputs(Run *run)
{
    const RunOptions *const options = run->options;
    const char *const paths[] = {options->sound_path,
                                 options->trace_path,
                                 options->record_path,
                                 options->study_paths[STUDY_REPORT],
                                 options->study_paths[STUDY_ALIGNMENT],
                                 options->study_paths[STUDY_LABELS]};
    for (size_t i = 0; i < sizeof paths / sizeof *paths; ++i) {
        for (size_t j = 0; paths[i] && j < i; ++j) {
            if (paths[j] && output_is_same_file(paths[i], paths[j])) {
                diagnostics_file_error(&run->diagnostics, paths[i], "two outputs have this name");
                return false;
            }
        }
        if (paths[i] && !output_spares_inputs(paths[i], &run->spared, &run->diagnostics)) {
            return false;
        }
    }
    return true;
}

static bool start_courier(Run *run, bool wanted, Courier *courier, size_t capacity_bytes,
                          ParcelHandler *handler, void *context)
{
    if (wanted &&
        !courier_start(courier, &run->arena, capacity_bytes, run->live, handler, context)) {
        diagnostics_error(&run->diagnostics, (Place){0}, "cannot start a thread");
        return false;
    }
    return true;
}

bool run_open_outputs(Run *run, double most_s)
{
    const RunOptions *const options = run->options;
    const Settings *const settings = &run->settings;
    Diagnostics *const diagnostics = &run->diagnostics;
    Stage *const stage = &run->stage;
    os_hold_signals();
    stage_init(stage, &run->arena, settings, stage->edition);
    if (options->duration_s >= 0) {
        stage->end_sample = clock_sample_at(options->duration_s, settings->rate_hz);
        most_s = options->duration_s;
    }
    run->effects = (Effects){settings, &run->spared, &run->courier_diagnostics, !run->live};
    if (!cameras_open(run) || !claim_outputs(run) ||
        (options->send && !sender_open(&run->sender, options->osc_out, run->live, diagnostics)) ||
        (options->trace_path && !output_open(&run->trace, options->trace_path, diagnostics)) ||
        (options->sound_path && !sound_out_open(&run->sound, options->sound_path, settings->rate_hz,
                                                settings->output_count, most_s, diagnostics)) ||
        (options->study &&
         !study_begin_take(options->study,
                           options->take_path ? options->take_path : options->recording_path,
                           stage->edition, settings, diagnostics)) ||
        (options->record_path && !recorder_open(&run->recorder, options->record_path, settings,
                                                stage->edition, run->live, diagnostics))) {
        return false;
    }
    if (options->sound_path && !colla_output_count(stage->edition->engine)) {
        const Source score = {.path = stage->edition->score_path};
        diagnostics_warning(diagnostics, (Place){.source = &score},
                            "the score has no dsp::output, so %s will be silent",
                            options->sound_path);
    }
    const bool sends = options->send || options->midi_out || options->osc_in_port;
    return start_courier(run, true, &stage->notes, RECORD_RING_BYTES, take_note, run) &&
           start_courier(run, sends, &stage->wire, RECORD_RING_BYTES, sender_take, &run->sender) &&
           start_courier(run, options->sound_path, &stage->sound, SOUND_RING_BYTES, take_sound,
                         run) &&
           start_courier(run, options->study, &stage->study, SOUND_RING_BYTES, study_take,
                         options->study) &&
           start_courier(run, options->record_path, &stage->tape, TAPE_RING_BYTES, recorder_take,
                         &run->recorder);
}

void run_start_score(Run *run)
{
    stage_command(&run->stage, run->start_command, &run->start_place, run->options->from ? 1 : 0);
}

void run_add_sink(Run *run, RecordSink sink)
{
    ARENA_APPEND(&run->arena, run->sinks, run->sink_count, sink);
}

float **run_new_channels(Run *run, uint32_t channel_count, size_t frames)
{
    float **const channels = ARENA_NEW(&run->arena, float *, channel_count);
    for (uint32_t i = 0; i < channel_count; ++i) {
        channels[i] = ARENA_NEW(&run->arena, float, frames);
    }
    return channels;
}

bool run_carry_on(Run *run, int64_t length_frames)
{
    static const double LOOK_EVERY_S = 0.1;
    static const double PROGRESS_AFTER_S = 0.5;
    const double now_s = os_now_s();
    if (now_s >= run->next_look_s) {
        run->next_look_s = now_s + LOOK_EVERY_S;
        if (os_take_signal()) {
            diagnostics_error(&run->diagnostics, (Place){0}, "interrupted");
            return false;
        }
        if (now_s - run->begin_s > PROGRESS_AFTER_S && !run->options->quiet) {
            const double done = (double)run->stage.clock;
            char line[128];
            snprintf(line, sizeof line, "%3.0f%%  %.0f s, %" PRIu64 " events, %" PRIu64 " missed",
                     fmin(100 * done / fmax((double)length_frames, 1), 100),
                     done / run->settings.rate_hz, run->summary.event_count,
                     run->summary.missed_count);
            terminal_status(line);
        }
    }
    return !atomic_load(&run->write_failed) && !run->recorder.stopped;
}

static void warn_of_losses(Run *run)
{
    const struct {
        const Courier *courier;
        const char *what;
    } losses[] = {{&run->stage.notes, "records are missing from the trace"},
                  {&run->stage.wire, "OSC or MIDI messages were not sent"},
                  {&run->stage.sound, "blocks of the sound file are silent"}};
    for (size_t i = 0; i < sizeof losses / sizeof *losses; ++i) {
        const uint64_t count = atomic_load(&losses[i].courier->dropped_count);
        if (count) {
            diagnostics_warning(&run->diagnostics, (Place){0},
                                "%" PRIu64 " %s: they came faster than they could be written",
                                count, losses[i].what);
        }
    }
}

static bool close_outputs(Run *run, bool keep)
{
    Diagnostics *const diagnostics = &run->diagnostics;
    sound_out_finish(&run->sound);
    bool written = !run->sound.error_number;
    if (!written) {
        diagnostics_file_error(diagnostics, run->options->sound_path, "cannot write: %s",
                               strerror(run->sound.error_number));
    }
    written = (written || run->live) && output_flush(&run->trace, diagnostics) && written;
    // What a concert has written is worth keeping even if it is not whole.
    if (keep && (written || run->live)) {
        written &= output_commit(&run->sound.file, diagnostics);
        written &= output_commit(&run->trace, diagnostics);
    }
    output_discard(&run->sound.file);
    output_discard(&run->trace);
    return written;
}

bool run_end(Run *run, bool keep)
{
    Stage *const stage = &run->stage;
    cameras_close(stage->cameras, keep && !run->options->quiet);
    if (keep) {
        engine_flush_hindsight(stage->edition->engine);
    }
    courier_stop(&stage->study);
    courier_stop(&stage->wire);
    courier_stop(&stage->notes);
    courier_stop(&stage->sound);
    courier_stop(&stage->tape);
    sender_close(&run->sender);
    warn_of_losses(run);
    bool succeeded = recorder_close(&run->recorder, stage->tape.lost);
    succeeded &= close_outputs(run, keep && (succeeded || run->live)) && keep;
    if (keep && (succeeded || run->live) && !run->options->quiet) {
        fflush(stdout);
        summary_print(&run->summary, run->settings.follow != COLLA_FOLLOW_NOTHING,
                      (double)stage->clock / run->settings.rate_hz, stage->peak);
    }
    edition_free(stage->edition);
    edition_free(stage->outgoing);
    edition_free(stage->retired);
    files_free(&run->spared);
    arena_free(&run->arena);
    return succeeded;
}
