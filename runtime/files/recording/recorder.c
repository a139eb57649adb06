#include "runtime/files/recording/recorder.h"

#include "base/os/file.h"
#include "base/path.h"
#include "runtime/files/json.h"
#include "runtime/files/recording/format.h"
#include "runtime/files/trace.h"
#include "runtime/realtime/packing.h"
#include "runtime/realtime/processor.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_empty_folder(const char *path)
{
    DIR *const listing = opendir(path);
    if (!listing) {
        return false;
    }
    bool is_empty = true;
    for (const struct dirent *entry; is_empty && (entry = readdir(listing));) {
        is_empty = path_is_clutter(entry->d_name);
    }
    closedir(listing);
    return is_empty;
}

static bool create(Recorder *recorder, const char *name, FILE **file)
{
    const char *const path = arena_format(&recorder->arena, "%s/%s", recorder->folder, name);
    *file = fopen(path, "wbxe");
    if (!*file) {
        diagnostics_file_error(&recorder->diagnostics, path, "cannot write: %s", strerror(errno));
    }
    return *file != NULL;
}

static bool create_files(Recorder *recorder)
{
    if (recorder->settings->input_count &&
        !create(recorder, RECORDING_SOUND_FILE, &recorder->sound)) {
        return false;
    }
    return create(recorder, RECORDING_INPUTS_FILE, &recorder->inputs) &&
           create(recorder, RECORDING_TRACE_FILE, &recorder->trace) &&
           create(recorder, RECORDING_LEVELS_FILE, &recorder->levels);
}

bool recorder_open(Recorder *recorder, const char *folder, const Settings *settings,
                   const LoadedScore *score, const Diagnostics *diagnostics)
{
    *recorder = (Recorder){.folder = folder,
                           .settings = settings,
                           .diagnostics = *diagnostics,
                           .live = settings->live,
                           .stopped = true,
                           .digest = digest_start()};
    if (mkdir(folder, 0777) != 0) {
        const int error_number = errno;
        if (error_number != EEXIST || !is_empty_folder(folder)) {
            diagnostics_file_error(
                &recorder->diagnostics, folder, "cannot record here: %s",
                error_number == EEXIST
                    ? "it is not a new or empty folder, and a recording never overwrites anything"
                    : strerror(error_number));
            return false;
        }
    }
    if (!create_files(recorder) || !manifest_write_score(folder, score, &recorder->diagnostics) ||
        !manifest_write_settings(folder, settings, &recorder->diagnostics)) {
        return false;
    }
    if (recorder->sound) {
        const SoundHeader header = sound_header(settings);
        fwrite(&header, sizeof header, 1, recorder->sound);
    }
    recorder->packed = ARENA_NEW(&recorder->arena, uint8_t, RECORDING_MAX_INPUT_BYTES);
    recorder->swapped =
        ARENA_NEW(&recorder->arena, uint32_t, PROCESSOR_SPAN_FRAMES * settings->input_count);
    recorder->stopped = false;
    return true;
}

static void stop(Recorder *recorder, const char *cause)
{
    const Source folder = {.path = recorder->folder};
    const Place place = {.source = &folder};
    const double saved_s = (double)recorder->saved_sample / recorder->settings->rate_hz;
    static const char FORMAT[] = "the recording stopped at %.1f s, and replays up to there: %s";
    if (recorder->live) {
        diagnostics_warning(&recorder->diagnostics, place, FORMAT, saved_s, cause);
    } else {
        diagnostics_error(&recorder->diagnostics, place, FORMAT, saved_s, cause);
    }
    recorder->stopped = true;
}

static void write_input(Recorder *recorder, const Input *input)
{
    if (input_pack(input, NULL) > RECORDING_MAX_INPUT_BYTES) {
        stop(recorder, "an input was larger than 1 MiB");
        return;
    }
    const uint32_t size_bytes = (uint32_t)input_pack(input, recorder->packed);
    fwrite(&size_bytes, sizeof size_bytes, 1, recorder->inputs);
    fwrite(recorder->packed, size_bytes, 1, recorder->inputs);
}

static bool save(FILE *file, bool sync)
{
    if (!file) {
        return true;
    }
    const bool flushed = fflush(file) == 0 && !ferror(file);
    return flushed && (!sync || os_sync_file(fileno(file)));
}

// A checksum is written only after all that it vouches for.
static void write_check(Recorder *recorder, bool last)
{
    const bool sync =
        recorder->live && (last || (double)(recorder->sample - recorder->synced_sample) >=
                                       recorder->settings->rate_hz);
    const CollaAtom checksum = {COLLA_INTEGER, .integer = (int64_t)recorder->digest.checksum};
    fwrite(recorder->digest.energies, sizeof(float), recorder->settings->output_count,
           recorder->levels);
    errno = ENOSPC; // the likely cause of an earlier failure, whose errno is gone
    bool saved =
        save(recorder->sound, sync) && save(recorder->trace, sync) && save(recorder->levels, sync);
    if (saved) {
        write_input(recorder, &(Input){.kind = INPUT_CHECK,
                                       .sample = recorder->sample,
                                       .name = last ? RECORDING_END : "",
                                       .atoms = &checksum,
                                       .atom_count = 1});
        saved = save(recorder->inputs, sync);
    }
    if (!saved) {
        stop(recorder, strerror(errno));
        return;
    }
    recorder->digest = digest_start();
    recorder->saved_sample = recorder->sample;
    if (sync) {
        recorder->synced_sample = recorder->sample;
    }
}

static void write_sound(Recorder *recorder, const Packet *packet)
{
    const uint32_t input_count = recorder->settings->input_count;
    for (uint32_t i = 0; i < packet->frames; ++i) {
        const float *const frame = packet->sound + i * packet->channel_count;
        for (uint32_t channel = 0; channel < input_count; ++channel) {
            uint32_t bits = 0;
            memcpy(&bits, &frame[channel], sizeof bits);
            recorder->swapped[i * input_count + channel] = htonl(bits);
        }
    }
    digest_add(&recorder->digest, packet, input_count);
    if (recorder->sound) {
        fwrite(recorder->swapped, sizeof(uint32_t) * input_count, packet->frames, recorder->sound);
    }
    recorder->sample += packet->frames;
    if (recorder->sample % PROCESSOR_SPAN_FRAMES == 0) {
        write_check(recorder, false);
    }
}

// A replay makes the records again, so it is enough to say how many are not there to compare.
static void write_gap(Recorder *recorder, uint32_t count)
{
    if (count) {
        fprintf(recorder->trace, RECORDING_GAP "%" PRIu32 ",\"time\":", count);
        json_write_real(recorder->trace, (double)recorder->sample / recorder->settings->rate_hz);
        fputs("}\n", recorder->trace);
        recorder->lost_record_count += count;
    }
}

void recorder_take(void *context, const Packet *packet)
{
    Recorder *const recorder = context;
    if (recorder->stopped) {
        return;
    }
    write_gap(recorder, packet->lost_record_count);
    if (packet->after_loss) {
        stop(recorder, "the disk is too slow");
    } else if (packet->sound) {
        write_sound(recorder, packet);
    } else if (packet->input) {
        write_input(recorder, packet->input);
    } else if (packet->record) {
        trace_write(recorder->trace, packet->record, recorder->settings->rate_hz);
    }
}

bool recorder_close(Recorder *recorder, const OutputQueue *queue)
{
    if (recorder->folder && !recorder->stopped) {
        write_gap(recorder, queue->lost_record_count);
        if (queue->lost) {
            stop(recorder, "the disk is too slow");
        } else {
            write_check(recorder, true);
        }
    }
    if (recorder->lost_record_count) {
        const Source folder = {.path = recorder->folder};
        diagnostics_note(&recorder->diagnostics, (Place){.source = &folder},
                         "a burst left %" PRIu64 " records out of its " RECORDING_TRACE_FILE
                         "; a replay gives them all",
                         recorder->lost_record_count);
    }
    FILE *const files[] = {recorder->sound, recorder->inputs, recorder->trace, recorder->levels};
    for (size_t i = 0; i < sizeof files / sizeof *files; ++i) {
        if (files[i]) {
            fclose(files[i]);
        }
    }
    const bool complete = !recorder->stopped;
    arena_free(&recorder->arena);
    *recorder = (Recorder){0};
    return complete;
}
