// The JSON files of a recording.
#include "base/os/cpu.h"
#include "base/text.h"
#include "runtime/files/json.h"
#include "runtime/files/output_file.h"
#include "runtime/files/recording/copies.h"
#include "runtime/files/recording/format.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *const FOLLOW_NAMES[] = {[COLLA_FOLLOW_SOUND] = "sound",
                                           [COLLA_FOLLOW_MIDI] = "midi",
                                           [COLLA_FOLLOW_NOTHING] = "nothing"};

// Takes the object.
static bool write_json(const char *path, cJSON *object, Diagnostics *diagnostics)
{
    char *const text = cJSON_Print(object);
    cJSON_Delete(object);
    OutputFile file;
    bool written = text && output_open(&file, &(OutputRequest){.path = path}, diagnostics);
    if (written) {
        text_put(file.stream, text);
        fputc('\n', file.stream);
        written = output_commit(&file, diagnostics);
    }
    cJSON_free(text);
    return written;
}

bool manifest_write_settings(const char *folder, const Settings *settings, Diagnostics *diagnostics)
{
    char seed[24];
    snprintf(seed, sizeof seed, "%" PRIu64, settings->seed);
    char cpu[OS_CPU_NAME_BYTES];
    os_name_cpu(cpu);
    cJSON *const object = cJSON_CreateObject();
    cJSON_AddNumberToObject(object, "format", RECORDING_FORMAT);
    cJSON_AddStringToObject(object, "colla", COLLA_VERSION);
    cJSON_AddStringToObject(object, "processor", cpu);
    cJSON_AddNumberToObject(object, "rate", settings->rate_hz);
    cJSON_AddStringToObject(object, "seed", seed);
    cJSON_AddStringToObject(object, "follow", FOLLOW_NAMES[settings->follow]);
    cJSON_AddNumberToObject(object, "inputs", settings->input_count);
    cJSON_AddNumberToObject(object, "outputs", settings->output_count);
    cJSON_AddNumberToObject(object, "input_channel", settings->input_channel);
    cJSON_AddNumberToObject(object, "tune", settings->tune_hz);
    cJSON_AddBoolToObject(object, "restarts", settings->restarts);
    cJSON_AddBoolToObject(object, "without_onsets", settings->without_onsets);
    cJSON_AddBoolToObject(object, "without_pitch", settings->without_pitch);
    cJSON_AddBoolToObject(object, "resumes_sound", !settings->without_resuming);
    cJSON_AddBoolToObject(object, "limit_output", settings->limit_output);
    cJSON_AddBoolToObject(object, "allow_system", settings->allow_system);
    cJSON_AddBoolToObject(object, "switchable", settings->switchable);
    cJSON_AddStringToObject(object, "working_folder", settings->working_folder);
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/" RECORDING_SETTINGS_FILE, folder);
    return write_json(path, object, diagnostics);
}

// Returns the key of a setting that is missing or out of range, or NULL.
static const char *parse_settings(const cJSON *object, Settings *settings, Arena *arena)
{
    *settings = (Settings){.rate_hz = json_number(object, "rate", 0),
                           .seed = strtoull(json_text(object, "seed", "0"), NULL, 10),
                           .tune_hz = json_number(object, "tune", 440),
                           .restarts = json_flag(object, "restarts"),
                           .without_onsets = json_flag(object, "without_onsets"),
                           .without_pitch = json_flag(object, "without_pitch"),
                           .without_resuming = !json_flag(object, "resumes_sound"),
                           .limit_output = json_flag(object, "limit_output"),
                           .allow_system = json_flag(object, "allow_system"),
                           .switchable = json_flag(object, "switchable"),
                           .working_folder =
                               arena_format(arena, "%s", json_text(object, "working_folder", "/"))};
    bool follows = false;
    for (uint32_t i = 0; i < sizeof FOLLOW_NAMES / sizeof *FOLLOW_NAMES; ++i) {
        if (strcmp(json_text(object, "follow", ""), FOLLOW_NAMES[i]) == 0) {
            settings->follow = (CollaFollow)i;
            follows = true;
        }
    }
    const struct {
        const char *key;
        double least, most;
        uint32_t *count;
    } counts[] = {{"inputs", 0, MAX_INPUT_CHANNELS, &settings->input_count},
                  {"outputs", 1, AUDIO_MAX_CHANNELS, &settings->output_count},
                  {"input_channel", 0, MAX_INPUT_CHANNELS, &settings->input_channel}};
    for (size_t i = 0; i < sizeof counts / sizeof *counts; ++i) {
        const double number = json_number(object, counts[i].key, -1);
        if (number < counts[i].least || number > counts[i].most || number != floor(number)) {
            return counts[i].key;
        }
        *counts[i].count = (uint32_t)number;
    }
    const char *const seed = json_text(object, "seed", "");
    if (!seed[0] || seed[strspn(seed, "0123456789")]) {
        return "seed";
    }
    if (settings->rate_hz < ENGINE_MIN_RATE_HZ || settings->rate_hz > ENGINE_MAX_RATE_HZ) {
        return "rate";
    }
    if (settings->tune_hz < 220 || settings->tune_hz > 880) {
        return "tune";
    }
    return follows ? NULL : "follow";
}

bool manifest_read_settings(const char *folder, Settings *settings, Origin *origin, Arena *arena,
                            Diagnostics *diagnostics)
{
    const char *const path = arena_format(arena, "%s/" RECORDING_SETTINGS_FILE, folder);
    if (access(path, F_OK) != 0) {
        diagnostics_file_error(diagnostics, folder, "%s",
                               access(folder, F_OK) != 0
                                   ? "there is no such recording"
                                   : "this is not a recording: it has no recording.json");
        return false;
    }
    cJSON *const object = json_read_object(path, diagnostics);
    if (!object) {
        return false;
    }
    const char *const cpu = json_text(object, "processor", NULL);
    origin->version = arena_format(arena, "%s", json_text(object, "colla", "?"));
    origin->cpu = cpu ? arena_format(arena, "%s", cpu) : NULL;
    const double format = json_number(object, "format", 0);
    const char *const bad_key =
        format == RECORDING_FORMAT ? parse_settings(object, settings, arena) : "format";
    if (format > RECORDING_FORMAT) {
        diagnostics_file_error(diagnostics, path,
                               "this recording has format %g, and needs a newer Colla", format);
    } else if (bad_key) {
        diagnostics_file_error(diagnostics, path, "\"%s\" is missing or out of range", bad_key);
    }
    cJSON_Delete(object);
    return !bad_key;
}

bool manifest_write_score(const char *folder, const LoadedScore *score, Diagnostics *diagnostics)
{
    Arena arena = {0};
    const char *const own_folder = arena_format(&arena, "%s/score-%u", folder, score->number);
    bool written = mkdir(own_folder, 0777) == 0;
    if (!written) {
        diagnostics_file_error(diagnostics, own_folder, "cannot write: %s", strerror(errno));
    }
    cJSON *const object = cJSON_CreateObject();
    cJSON_AddStringToObject(object, "score", score->path);
    cJSON *const copies = cJSON_AddObjectToObject(object, "files");
    for (size_t i = 0; written && i < score->files.use_count; ++i) {
        const char *name = NULL;
        written = copies_store(folder, score, i, &name, &arena, diagnostics);
        // A file that was missing from the run is missing from the replay.
        if (name) {
            cJSON_AddStringToObject(copies, score->files.uses[i].path, name);
        }
    }
    if (written) {
        written = write_json(arena_format(&arena, "%s.json", own_folder), object, diagnostics);
    } else {
        cJSON_Delete(object);
    }
    arena_free(&arena);
    return written;
}

// Without a copy that is missing, a score might still load, and would run differently.
static bool stand_in_copy(LoadedScore *score, const cJSON *copy, const char *folder,
                          const char *manifest_path, Diagnostics *diagnostics)
{
    const char *const path =
        copy->string && cJSON_IsString(copy)
            ? copies_path(folder, score->number, copy->valuestring, &score->files.arena)
            : NULL;
    if (!path) {
        diagnostics_file_error(diagnostics, manifest_path, "it names a file outside the recording");
        return false;
    }
    // A Mac may have composed the accents of its name otherwise.
    const char *const found = path_search(&score->files.search, &score->files.arena, "", path);
    if (access(found ? found : path, R_OK) != 0) {
        diagnostics_file_error(diagnostics, path, "cannot read the recording's copy of %s: %s",
                               copy->string, strerror(errno));
        return false;
    }
    files_stand_in(&score->files, copy->string, found);
    return true;
}

LoadedScore *manifest_read_score(const char *folder, uint32_t number, Diagnostics *diagnostics)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/score-%u.json", folder, number);
    cJSON *const object = json_read_object(path, diagnostics);
    if (!object) {
        return NULL;
    }
    LoadedScore *const score =
        loaded_score_new(json_text(object, "score", ""), number, diagnostics);
    if (!score) {
        cJSON_Delete(object);
        return NULL;
    }
    score->files.sealed = true;
    const cJSON *const copies = cJSON_GetObjectItemCaseSensitive(object, "files");
    bool whole = cJSON_GetObjectItemCaseSensitive(copies, score->path) != NULL;
    if (!whole) {
        diagnostics_file_error(diagnostics, path, "\"files\" has no copy of the \"score\"");
    }
    for (const cJSON *copy = whole ? copies->child : NULL; copy && whole; copy = copy->next) {
        whole = stand_in_copy(score, copy, folder, path, diagnostics);
    }
    cJSON_Delete(object);
    if (!whole) {
        loaded_score_release(score);
    }
    return whole ? score : NULL;
}
