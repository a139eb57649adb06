#include "runtime/host/offline/verify/verifier.h"

#include "base/os/cpu.h"
#include "runtime/files/recording/digest.h"
#include "runtime/files/recording/format.h"
#include "runtime/files/trace.h"
#include "runtime/host/offline/verify/levels.h"
#include "runtime/host/offline/verify/traces.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

enum { SCRATCH_BYTES = 1 << 20 };

// Where the two traces first part.
typedef struct Parting {
    uint32_t line_number; // 0 while they have not
    double time_s;
    const char *recorded, *replayed;
} Parting;

struct Verifier {
    Arena *arena;
    const Playback *playback;
    Diagnostics *diagnostics;
    Diagnostics *notes; // which go nowhere in a quiet run
    double rate_hz;
    char cpu[OS_CPU_NAME_BYTES];
    bool is_foreign; // the recording is from another version or processor
    OutputQueue queue;

    Source trace_source;
    FILE *trace;
    char *line;
    size_t line_capacity;
    uint32_t line_number;
    uint64_t gap_count; // of the records to come that the recorded trace has left out
    Parting exact, beyond_rounding;
    Trace recorded, replayed; // if it is foreign

    Digest digest;
    int64_t checked_sample;
    int64_t changed_from,
        changed_to; // the first span with another checksum; `changed_to` is 0 if none
    Levels recorded_levels, replayed_levels; // if it is foreign, and has them
};

// Without its line end, whatever another system has made of it on the way.
static const char *next_recorded_line(Verifier *verifier)
{
    static const char byte_order_mark[] = "\xEF\xBB\xBF";
    for (;;) {
        ++verifier->line_number;
        if (getline(&verifier->line, &verifier->line_capacity, verifier->trace) <= 0) {
            return NULL;
        }
        char *line = verifier->line;
        line += strncmp(line, byte_order_mark, strlen(byte_order_mark)) == 0
                    ? strlen(byte_order_mark)
                    : 0;
        line[strcspn(line, "\r\n")] = '\0';
        if (line[strspn(line, " \t")]) {
            return line;
        }
    }
}

// Later versions may add fields to a record, at its end, without making old recordings differ.
static bool extends(const char *replayed, const char *recorded)
{
    const size_t length = strlen(recorded);
    if (length <= 1 || strncmp(replayed, recorded, length - 1) != 0 ||
        recorded[length - 1] != '}') {
        return false;
    }
    return replayed[length - 1] == ',' || strcmp(replayed + length - 1, "}\n") == 0;
}

static const char *keep_line(Verifier *verifier, const char *line)
{
    return line ? arena_format(verifier->arena, "%s", line) : "nothing more";
}

static void part(Verifier *verifier, Parting *parting, const char *recorded, const char *replayed,
                 double time_s)
{
    if (!parting->line_number) {
        *parting = (Parting){verifier->line_number, time_s, keep_line(verifier, recorded),
                             keep_line(verifier, replayed)};
    }
}

static double add_to(Verifier *verifier, Trace *trace, const cJSON *record)
{
    return record ? trace_add(trace, verifier->arena, record, verifier->line_number) : INFINITY;
}

// Either line may be NULL, where its trace has ended.
static void compare_lines(Verifier *verifier, const char *recorded, const char *replayed)
{
    if (!recorded || !replayed || !extends(replayed, recorded)) {
        part(verifier, &verifier->exact, recorded, replayed, NAN);
    }
    if (!verifier->is_foreign) {
        return;
    }
    cJSON *const before = cJSON_Parse(recorded);
    cJSON *const now = cJSON_Parse(replayed);
    const double time_s = fmin(add_to(verifier, &verifier->recorded, before),
                               add_to(verifier, &verifier->replayed, now));
    if (!records_agree(before, now)) {
        part(verifier, &verifier->beyond_rounding, recorded, replayed, time_s);
    }
    cJSON_Delete(before);
    cJSON_Delete(now);
}

static void compare_with_next(Verifier *verifier, const char *replayed)
{
    const char *const recorded = verifier->gap_count ? NULL : next_recorded_line(verifier);
    if (recorded && strncmp(recorded, RECORDING_GAP, strlen(RECORDING_GAP)) == 0) {
        verifier->gap_count = strtoull(recorded + strlen(RECORDING_GAP), NULL, 10);
    }
    if (verifier->gap_count) {
        --verifier->gap_count;
    } else {
        compare_lines(verifier, recorded, replayed);
    }
}

static void take_record(Verifier *verifier, const CollaRecord *record)
{
    char *line = NULL;
    size_t length = 0;
    FILE *const stream = open_memstream(&line, &length);
    if (!stream) {
        part(verifier, &verifier->exact, "?", "out of memory", 0);
        part(verifier, &verifier->beyond_rounding, "?", "out of memory", 0);
        return;
    }
    const bool traced = trace_write(stream, record, verifier->rate_hz);
    fclose(stream);
    if (traced) {
        compare_with_next(verifier, line);
    }
    free(line);
}

static void take_packet(void *context, const Packet *packet)
{
    Verifier *const verifier = context;
    if (packet->record) {
        take_record(verifier, packet->record);
    } else {
        digest_add(&verifier->digest, packet, 0);
    }
}

static void close_trace(void *context)
{
    const Verifier *const verifier = context;
    fclose(verifier->trace);
    free(verifier->line);
}

static bool open_levels(Verifier *verifier)
{
    const Playback *const playback = verifier->playback;
    const uint32_t channel_count = playback->settings.output_count;
    const char *const path =
        arena_format(verifier->arena, "%s/" RECORDING_LEVELS_FILE, playback->folder);
    const size_t span_count = (size_t)(playback->length_frames / PROCESSOR_SPAN_FRAMES);
    size_t size_bytes = 0;
    const char *problem = NULL;
    char *const bytes = files_read(verifier->arena, path, SIZE_MAX / 4, &size_bytes, &problem);
    if (!bytes || size_bytes < span_count * channel_count * sizeof(float)) {
        diagnostics_file_error(verifier->diagnostics, path, "cannot read: %s",
                               bytes ? "it is shorter than the recording" : problem);
        return false;
    }
    verifier->recorded_levels = (Levels){(float *)bytes, channel_count, span_count};
    verifier->replayed_levels =
        (Levels){ARENA_NEW(verifier->arena, float, span_count *channel_count), channel_count, 0};
    return true;
}

Verifier *verifier_attach(Processor *processor, const Playback *playback, bool quiet,
                          Diagnostics *diagnostics)
{
    Arena *const arena = processor->arena;
    const Origin *const origin = &playback->origin;
    const char *const path = arena_format(arena, "%s/" RECORDING_TRACE_FILE, playback->folder);
    Verifier *const verifier = ARENA_NEW(arena, Verifier, 1);
    *verifier = (Verifier){.arena = arena,
                           .playback = playback,
                           .diagnostics = diagnostics,
                           .notes = quiet ? ARENA_NEW(arena, Diagnostics, 1) : diagnostics,
                           .rate_hz = processor->rate_hz,
                           .trace_source.path = path,
                           .trace = fopen(path, "re"),
                           .digest = digest_start()};
    if (!verifier->trace) {
        diagnostics_file_error(diagnostics, path, "cannot read: %s", strerror(errno));
        return NULL;
    }
    arena_on_free(arena, close_trace, verifier);
    os_name_cpu(verifier->cpu);
    verifier->is_foreign = strcmp(origin->version, COLLA_VERSION) != 0 || !origin->cpu ||
                           strcmp(origin->cpu, verifier->cpu) != 0;
    // The recordings that name no processor have no levels either.
    if (verifier->is_foreign && origin->cpu && !open_levels(verifier)) {
        return NULL;
    }
    const OutputQueueOptions options = {CARRIES_RECORDS | CARRIES_OUTPUT_SOUND, take_packet,
                                        verifier, SCRATCH_BYTES, .threaded = false};
    output_queue_start(&verifier->queue, arena, &options);
    processor_add_queue(processor, &verifier->queue);
    return verifier;
}

void verifier_check(Verifier *verifier, const Input *check)
{
    if (!verifier->changed_to && (uint64_t)check->atoms[0].integer != verifier->digest.checksum) {
        verifier->changed_from = verifier->checked_sample;
        verifier->changed_to = check->sample;
    }
    Levels *const levels = &verifier->replayed_levels;
    if (levels->span_count < verifier->recorded_levels.span_count) {
        memcpy(levels->energies + levels->span_count++ * levels->channel_count,
               verifier->digest.energies, levels->channel_count * sizeof(float));
    }
    verifier->digest = digest_start();
    verifier->checked_sample = check->sample;
}

static void report_parting(const Verifier *verifier, const Parting *parting, const char *how)
{
    Diagnostics *const diagnostics = verifier->diagnostics;
    diagnostics_error(diagnostics, (Place){&verifier->trace_source, parting->line_number, 1},
                      "the trace first differs here%s", how);
    diagnostics_note(diagnostics, (Place){0}, "recorded: %s", parting->recorded);
    diagnostics_note(diagnostics, (Place){0}, "replayed: %s", parting->replayed);
}

static void report_any_difference(const Verifier *verifier)
{
    if (verifier->exact.line_number) {
        report_parting(verifier, &verifier->exact, "");
    }
    if (verifier->changed_to) {
        diagnostics_file_error(verifier->diagnostics, verifier->playback->folder,
                               "the sound first differs between %.3f s and %.3f s",
                               (double)verifier->changed_from / verifier->rate_hz,
                               (double)verifier->changed_to / verifier->rate_hz);
    }
}

// NULL after reporting a difference, as is the next.
static const char *judge_trace(Verifier *verifier, bool has_moved)
{
    const Parting *const parting = &verifier->beyond_rounding;
    if (!verifier->exact.line_number) {
        return "  the trace is as recorded\n";
    }
    if (!parting->line_number) {
        return "  the trace has the same records, " ROUNDING_TOLERANCE "\n";
    }
    if (!has_moved) {
        report_parting(verifier, parting, "; it must have the same records, " ROUNDING_TOLERANCE);
        return NULL;
    }
    const TraceJudge judge = {verifier->arena, &verifier->trace_source,
                              (double)verifier->checked_sample / verifier->rate_hz,
                              verifier->diagnostics};
    diagnostics_note(verifier->notes, (Place){0},
                     "from %.3f s on, the follower does not decide quite as it did",
                     parting->time_s);
    return traces_judge_cues(&verifier->recorded, &verifier->replayed, &judge);
}

static const char *judge_sound(const Verifier *verifier, bool has_moved)
{
    if (!verifier->changed_to) {
        return "  the sound is as recorded\n";
    }
    if (!verifier->playback->origin.cpu) {
        return arena_format(verifier->arena,
                            "  the sound is NOT verified: its bits differ from %.3f s on, and a "
                            "recording of that version holds only checksums of it\n",
                            (double)verifier->changed_from / verifier->rate_hz);
    }
    const LevelJudge judge = {verifier->arena, verifier->playback->folder, verifier->rate_hz,
                              has_moved ? verifier->beyond_rounding.time_s : INFINITY,
                              verifier->diagnostics};
    return levels_judge(&verifier->recorded_levels, &verifier->replayed_levels, &judge);
}

static void note_origins(const Verifier *verifier)
{
    const Origin *const origin = &verifier->playback->origin;
    diagnostics_note(verifier->notes, (Place){0},
                     "recorded by Colla %s on %s; replayed by Colla %s on %s", origin->version,
                     origin->cpu ? origin->cpu : "a processor that it did not name", COLLA_VERSION,
                     verifier->cpu);
}

const char *verifier_finish(Verifier *verifier, bool whole, Arena *arena)
{
    output_queue_stop(&verifier->queue);
    // A trace that was cut off may run past its last checksum; what is left still finds
    // counterparts.
    const bool has_parted = verifier->beyond_rounding.line_number;
    for (const char *line; (whole || has_parted) && (line = next_recorded_line(verifier));) {
        compare_lines(verifier, line, NULL);
    }
    if (whole && verifier->gap_count) {
        compare_lines(verifier, verifier->line, NULL);
    }
    const bool is_exact = !verifier->exact.line_number && !verifier->changed_to;
    if (!verifier->is_foreign && !is_exact) {
        report_any_difference(verifier);
        return NULL;
    }
    if (verifier->is_foreign) {
        note_origins(verifier);
    }
    if (is_exact) {
        return "verified: the trace and the sound are as recorded\n";
    }
    const bool has_moved = verifier->playback->settings.follow != COLLA_FOLLOW_NOTHING &&
                           verifier->beyond_rounding.line_number &&
                           traces_have_other_events(&verifier->recorded, &verifier->replayed);
    const char *const of_trace = judge_trace(verifier, has_moved);
    const char *const of_sound = judge_sound(verifier, has_moved);
    if (!of_trace || !of_sound) {
        return NULL;
    }
    return arena_format(arena, "verified within tolerances:\n%s%s", of_trace, of_sound);
}
