#include "runtime/host/live/resume.h"

#include "base/hash.h"
#include "base/os/clock.h"
#include "base/os/file.h"
#include "runtime/host/terminal.h"
#include "runtime/realtime/packing.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { RING_BYTES = 1 << 20, MAX_STATE_BYTES = RING_BYTES / 4 };
static const double NOTE_EVERY_S = 0.1;
static const double LOOK_EVERY_S = 0.02;
static const char FORMAT_NAME[] = "colla resume 1";

// The file is these atoms, packed, and then a name and a value for each level.
typedef enum Field {
    FIELD_FORMAT,
    FIELD_LABEL, // the latest, or empty
    FIELD_BEAT,  // from that label, or from the start
    FIELD_BPM,   // the player's, or 0 if it does not hold there
    FIELD_IS_MUTED,
    FIELD_IS_DEAF,
    FIELD_COUNT
} Field;

struct Resume {
    const char *path;
    const char *temporary_path;
    CollaAtom *read;
    uint32_t read_count;

    Ring states;
    // The audio thread's own.
    CollaAtom *atoms;
    int64_t next_sample;
    uint32_t noted_event;

    OsThread *thread;
    atomic_bool stopping;
    // That thread's own.
    uint8_t *kept;
    size_t kept_bytes;
    bool has_warned;
};

static uint64_t hash_text(uint64_t hash, const char *text)
{
    return hash_add(hash, text, strlen(text) + 1);
}

Resume *resume_new(Arena *arena, const char *score_path, const char *client_name)
{
    Resume *const resume = ARENA_NEW(arena, Resume, 1);
    const char *const state = getenv("XDG_STATE_HOME");
    const char *const home = getenv("HOME");
    const char *const folder =
        state && state[0] == '/' ? state : arena_format(arena, "%s/.local/state", home ? home : "");
    char real[PATH_MAX];
    const uint64_t hash = hash_text(
        hash_text(HASH_START, realpath(score_path, real) ? real : score_path), client_name);
    resume->path = arena_format(arena, "%s/colla/resume-%016" PRIx64, folder, hash);
    resume->temporary_path = arena_format(arena, "%s.new", resume->path);
    resume->read = ARENA_NEW(arena, CollaAtom, MAX_ATOMS);
    resume->atoms = ARENA_NEW(arena, CollaAtom, MAX_ATOMS);
    resume->kept = ARENA_NEW(arena, uint8_t, MAX_STATE_BYTES);
    ring_init(&resume->states, arena, RING_BYTES);
    return resume;
}

// ---- Keeping. ----

// A score that plays itself goes back to its last event; one that follows waits for the next.
static double place_beat(const LoadedScore *score, const InterpreterStatus *status, uint32_t *event)
{
    *event = status->playing ? status->last_event : status->next_event;
    if (*event != NO_EVENT) {
        return score->events[*event].beat;
    }
    *event = status->last_event;
    return *event == NO_EVENT ? 0
                              : score->events[*event].beat + score->events[*event].duration_beats;
}

static uint32_t describe(const Engine *engine, CollaAtom *atoms)
{
    const LoadedScore *const score = engine_score(engine);
    const InterpreterStatus status = engine_transport(engine);
    uint32_t event = NO_EVENT;
    const double beat = place_beat(score, &status, &event);
    const WrittenEvent *labelled =
        event == NO_EVENT ? NULL : loaded_score_latest_label(score, event + 1);
    if (labelled &&
        &score->events[score_find_label(score->parsed, labelled->labels[0])] != labelled) {
        labelled = NULL; // it would be taken for an earlier one of the same name
    }
    const bool tempo_holds = !status.playing && status.last_event != NO_EVENT &&
                             score->events[event].bpm == score->events[status.last_event].bpm;
    atoms[FIELD_FORMAT] = (CollaAtom){COLLA_TEXT, .text = FORMAT_NAME};
    atoms[FIELD_LABEL] = (CollaAtom){COLLA_TEXT, .text = labelled ? labelled->labels[0] : ""};
    atoms[FIELD_BEAT] = (CollaAtom){COLLA_REAL, .real = beat - (labelled ? labelled->beat : 0)};
    atoms[FIELD_BPM] = (CollaAtom){COLLA_REAL, .real = tempo_holds ? status.bpm : 0};
    atoms[FIELD_IS_MUTED] = (CollaAtom){COLLA_INTEGER, .integer = engine_status(engine).muted};
    atoms[FIELD_IS_DEAF] = (CollaAtom){COLLA_INTEGER, .integer = status.deaf};
    return FIELD_COUNT + engine_levels(engine, atoms + FIELD_COUNT, MAX_ATOMS - FIELD_COUNT);
}

void resume_cycle(Resume *resume, const Processor *processor)
{
    const uint32_t event = engine_transport(processor->engine).next_event;
    if (processor->clock < resume->next_sample && event == resume->noted_event) {
        return;
    }
    resume->next_sample = processor->clock + (int64_t)(NOTE_EVERY_S * processor->rate_hz);
    resume->noted_event = event;
    const uint32_t count = describe(processor->engine, resume->atoms);
    const size_t size_bytes = atoms_pack(resume->atoms, count, NULL);
    uint8_t *const room =
        size_bytes <= MAX_STATE_BYTES ? ring_reserve(&resume->states, size_bytes) : NULL;
    if (room) {
        atoms_pack(resume->atoms, count, room);
        ring_commit(&resume->states);
    }
}

// Returns the innermost, open, or -1.
static int make_folders_of(const char *file)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s", file);
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    *strrchr(path, '/') = '\0';
    return open(path, O_RDONLY | O_CLOEXEC);
}

// Whenever the power goes, the old state or the new one is there, whole.
static bool write_state(const Resume *resume, int folder)
{
    const int file = open(resume->temporary_path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (file < 0) {
        return false;
    }
    errno = ENOSPC;
    const bool written =
        write(file, resume->kept, resume->kept_bytes) == (ssize_t)resume->kept_bytes &&
        os_sync_file(file) && rename(resume->temporary_path, resume->path) == 0;
    const int error_number = errno;
    close(file);
    os_sync_file(folder);
    errno = error_number;
    return written;
}

static void keep_newest(Resume *resume, int folder)
{
    bool has_changed = false;
    size_t size_bytes = 0;
    for (const uint8_t *state; (state = ring_peek(&resume->states, &size_bytes));) {
        has_changed |=
            size_bytes != resume->kept_bytes || memcmp(state, resume->kept, size_bytes) != 0;
        memcpy(resume->kept, state, size_bytes);
        resume->kept_bytes = size_bytes;
        ring_release(&resume->states);
    }
    if (has_changed && !write_state(resume, folder) && !resume->has_warned) {
        resume->has_warned = true;
        Diagnostics diagnostics = terminal_diagnostics();
        diagnostics_warning(&diagnostics, (Place){0}, "--resume will not work: cannot write %s: %s",
                            resume->path, strerror(errno));
    }
}

static void *run_thread(void *context)
{
    Resume *const resume = context;
    const int folder = make_folders_of(resume->path);
    for (bool is_last = false; !is_last;) {
        os_sleep(LOOK_EVERY_S);
        is_last = atomic_load(&resume->stopping);
        keep_newest(resume, folder);
    }
    if (folder >= 0) {
        close(folder);
    }
    return NULL;
}

bool resume_start_keeping(Resume *resume, Diagnostics *diagnostics)
{
    resume->thread = os_thread_start(run_thread, resume);
    if (!resume->thread) {
        diagnostics_error(diagnostics, (Place){0}, "cannot start a thread");
    }
    return resume->thread != NULL;
}

void resume_stop_keeping(Resume *resume)
{
    if (resume && resume->thread) {
        atomic_store(&resume->stopping, true);
        os_thread_join(resume->thread);
    }
}

// ---- Going on. ----

static bool is_whole(const CollaAtom *atoms, uint32_t count)
{
    static const CollaAtomKind kinds[FIELD_COUNT] = {COLLA_TEXT, COLLA_TEXT,    COLLA_REAL,
                                                     COLLA_REAL, COLLA_INTEGER, COLLA_INTEGER};
    bool whole = count >= FIELD_COUNT && (count - FIELD_COUNT) % 2 == 0;
    for (uint32_t i = 0; whole && i < count; ++i) {
        const bool is_name = (i - FIELD_COUNT) % 2 == 0;
        whole =
            i < FIELD_COUNT ? atoms[i].kind == kinds[i] : (atoms[i].kind == COLLA_TEXT) == is_name;
    }
    return whole && strcmp(atoms[FIELD_FORMAT].text, FORMAT_NAME) == 0 &&
           atoms[FIELD_BEAT].real >= 0 && atoms[FIELD_BEAT].real < 1e9;
}

static void announce(const Resume *resume, const Run *run)
{
    const CollaAtom *const atoms = resume->read;
    const char *const label = atoms[FIELD_LABEL].text;
    const uint32_t event = run->start.event;
    if (event == NO_EVENT) {
        fputs("resuming after the last event", stderr);
    } else {
        fprintf(stderr, "resuming at event %u", event + 1);
    }
    fprintf(stderr, ", %g beats after %s%s%s\n", atoms[FIELD_BEAT].real,
            label[0] ? label : "the start", atoms[FIELD_IS_MUTED].integer ? "; MUTED" : "",
            atoms[FIELD_IS_DEAF].integer ? "; NOT LISTENING" : "");
}

bool resume_read(Resume *resume, Run *run)
{
    const LoadedScore *const score = engine_score(run->processor.engine);
    size_t size_bytes = 0;
    const char *problem = NULL;
    const char *const bytes =
        files_read(&run->arena, resume->path, MAX_STATE_BYTES, &size_bytes, &problem);
    const CollaAtom *const atoms = resume->read;
    if (!bytes ||
        !atoms_unpack((const uint8_t *)bytes, size_bytes, &resume->read_count, resume->read) ||
        !is_whole(atoms, resume->read_count)) {
        diagnostics_file_error(&run->diagnostics, score->path,
                               "--resume: %s; give the place with --from",
                               bytes ? "what the last run left is damaged"
                                     : "no performance of this score has left its place");
        return false;
    }
    const char *const label = atoms[FIELD_LABEL].text;
    const uint32_t labelled = label[0] ? score_find_label(score->parsed, label) : NO_EVENT;
    if (label[0] && labelled == NO_EVENT) {
        diagnostics_file_error(&run->diagnostics, score->path,
                               "--resume: the last run stood after the label %s, which the score "
                               "has lost; give the place with --from",
                               label);
        return false;
    }
    const double beat = atoms[FIELD_BEAT].real + (label[0] ? score->events[labelled].beat : 0);
    const bool plays = run->settings.follow == COLLA_FOLLOW_NOTHING;
    run->start = (Start){.command = plays ? "playfrombeat" : "startfrombeat",
                         .place = {COLLA_REAL, .real = beat},
                         .atom_count = 1,
                         .event = score_find_beat(score->parsed, beat)};
    if (!run->options->output.quiet) {
        announce(resume, run);
    }
    return true;
}

static void command(Processor *processor, const char *name, CollaAtom atom)
{
    const Input input = input_from_command(name, &atom, 1);
    processor_apply(processor, &input);
}

static void restore_levels(const Resume *resume, Processor *processor)
{
    for (uint32_t i = FIELD_COUNT; i < resume->read_count; i += 2) {
        const CollaAtom *const name = &resume->read[i];
        const Input level = {
            .kind = INPUT_LEVEL, .name = name->text, .atoms = name + 1, .atom_count = 1};
        processor_apply(processor, &level);
    }
}

// The fast-forward may depend on a level, as after any new start, and may also overwrite it.
void resume_start_score(const Resume *resume, Run *run)
{
    const CollaAtom *const atoms = resume->read;
    Processor *const processor = &run->processor;
    restore_levels(resume, processor);
    run_start_score(run);
    restore_levels(resume, processor);
    if (atoms[FIELD_BPM].real > 0) {
        command(processor, "tempo", atoms[FIELD_BPM]);
    }
    command(processor, "mute", atoms[FIELD_IS_MUTED]);
    if (atoms[FIELD_IS_DEAF].integer) {
        command(processor, "suivi", (CollaAtom){COLLA_INTEGER, .integer = 0});
    }
}

const char *resume_free_path(Arena *arena, const char *path, bool is_folder)
{
    struct stat status;
    if (!path || stat(path, &status) != 0 || (is_folder != S_ISDIR(status.st_mode)) ||
        (!is_folder && !S_ISREG(status.st_mode))) {
        return path;
    }
    const char *const dot = is_folder ? NULL : strrchr(path, '.');
    const char *ending = dot && !strchr(dot, '/') ? dot : path + strlen(path);
    while (ending > path && ending[-1] == '/') {
        --ending;
    }
    const char *numbered = path;
    for (uint32_t number = 2; access(numbered, F_OK) == 0; ++number) {
        numbered = arena_format(arena, "%.*s-%u%s", (int)(ending - path), path, number, ending);
    }
    fprintf(stderr, "%s is kept; writing to %s\n", path, numbered);
    return numbered;
}
