#include "runtime/live/watch.h"

#include "base/os/clock.h"
#include "base/os/file.h"
#include "runtime/adapt/adaptive.h"
#include "runtime/record/format.h"

#include <sys/stat.h>

enum { MAX_OFFERS = 8 };
static const double LOOK_EVERY_S = 0.1;
static const double ANSWER_POLL_S = 0.002;

// Who may touch the offer: the audio thread while it is OFFERED or FADING, else the watcher.
typedef enum Handover { IDLE, OFFERED, REFUSED, FADING, DONE } Handover;

// Where the performance stands: the next event, and these flags.
static const uint64_t PLACE_RUNNING = UINT64_C(1) << 32U;
static const uint64_t PLACE_PLAYING = UINT64_C(1) << 33U;

struct Watch {
    const Run *run;
    EditionHandler *handler;
    void *context;
    OsThread *thread;
    atomic_bool stopping;
    Diagnostics diagnostics;
    const Edition *current;
    Files watched; // every file that any attempt to load has read
    uint64_t loaded_fingerprint;
    uint32_t edition_count;

    _Atomic double beat; // stored ahead of the place, so never behind it
    _Atomic uint64_t place;
    _Atomic Handover handover;
    Edition *offer;
    uint64_t offer_place;
    bool last_offer;
    Input reload;
    CollaAtom beats[MAX_OFFERS];
    Edition *retired;
};

void watch_cycle(Watch *watch, Stage *stage)
{
    const InterpreterStatus status = interpreter_status(stage->edition->engine->interpreter);
    const uint64_t place = status.next_event | (status.running ? PLACE_RUNNING : 0) |
                           (status.playing ? PLACE_PLAYING : 0);
    atomic_store(&watch->beat, status.beat);
    atomic_store(&watch->place, place);
    const Handover handover = atomic_load(&watch->handover);
    if (handover == OFFERED && stage->clock < stage->end_sample) {
        const bool taken = place == watch->offer_place || watch->last_offer;
        if (taken) {
            stage->incoming = watch->offer;
            watch->offer = NULL;
            stage_apply(stage, &watch->reload);
        }
        atomic_store(&watch->handover, taken ? FADING : REFUSED);
    } else if (handover == FADING && stage->retired) {
        watch->retired = stage->retired;
        stage->retired = NULL;
        atomic_store(&watch->handover, DONE);
    }
}

// How far the edit has moved the last label up to `event`, so that notes added earlier on do not
// move the place.
static double shift_beats(const Colla *before, uint32_t event, const Colla *after)
{
    for (uint32_t i = event == NO_EVENT ? before->event_count : event + 1; i-- > 0;) {
        const WrittenEvent *const labelled = &before->events[i];
        for (uint32_t j = 0; j < labelled->label_count; ++j) {
            const uint32_t found = score_find_label(after->score, labelled->labels[j]);
            if (found != NO_EVENT && score_find_label(before->score, labelled->labels[j]) == i) {
                return after->events[found].beat - labelled->beat;
            }
        }
    }
    return 0;
}

// A score that plays itself goes on from the present beat; one that follows waits for its event.
static double resuming_beat(const Watch *watch, uint64_t place)
{
    const Colla *const before = watch->current->engine;
    const uint32_t event = (uint32_t)place;
    const WrittenEvent *const last = &before->events[before->event_count - 1];
    const double beat = place & PLACE_PLAYING ? atomic_load(&watch->beat)
                        : event == NO_EVENT   ? last->beat + last->duration_beats
                                              : before->events[event].beat;
    return beat + shift_beats(before, event, watch->offer->engine);
}

static void prepare(Watch *watch, uint32_t attempt)
{
    const Colla *const before = watch->current->engine;
    const Colla *const after = watch->offer->engine;
    const uint64_t place = atomic_load(&watch->place);
    Input *const reload = &watch->reload;
    watch->offer_place = place;
    if (attempt == 0) {
        const bool placed = before->event_count && after->event_count;
        *reload =
            (Input){.kind = INPUT_RELOAD, .number = watch->offer->number, .atoms = watch->beats};
        reload->name = !(place & PLACE_RUNNING) ? ""
                       : place & PLACE_PLAYING  ? (placed ? "playfrombeat" : "play")
                                                : (placed ? "startfrombeat" : "start");
    }
    const bool by_beat = strstr(reload->name, "beat") != NULL;
    if (by_beat) {
        const double beat = resuming_beat(watch, place);
        watch->beats[reload->atom_count++] = (CollaAtom){COLLA_REAL, .real = beat};
    }
    watch->last_offer = !by_beat || attempt + 1 == MAX_OFFERS;
    edition_prepare(watch->offer, reload, attempt);
}

// Offers again, from the new place, if the player has moved on meanwhile.
static void hand_over(Watch *watch, Edition *edition)
{
    watch->offer = edition;
    Handover answer = REFUSED;
    for (uint32_t attempt = 0; answer == REFUSED; ++attempt) {
        prepare(watch, attempt);
        atomic_store(&watch->handover, OFFERED);
        do {
            os_sleep(ANSWER_POLL_S);
            answer = atomic_load(&watch->handover);
        } while ((answer == OFFERED || answer == FADING) && !atomic_load(&watch->stopping));
    }
    if (answer == DONE) {
        watch->current = edition;
        if (watch->handler) {
            watch->handler(watch->context, edition);
        }
        edition_free(watch->retired);
        watch->retired = NULL;
        atomic_store(&watch->handover, IDLE);
        diagnostics_note(&watch->diagnostics, (Place){0}, "reloaded %s", edition->score_path);
    }
}

static void warn_of_closed_channels(Watch *watch, const Colla *engine)
{
    const Settings *const settings = &watch->run->settings;
    const bool lacks_outputs = colla_output_count(engine) > settings->output_count;
    if (lacks_outputs || colla_input_count(engine) > settings->input_count) {
        diagnostics_warning(&watch->diagnostics, (Place){0},
                            "only %u %s are open; start again to hear the others",
                            lacks_outputs ? settings->output_count : settings->input_count,
                            lacks_outputs ? "outputs" : "inputs");
    }
}

static void watch_files_of(Watch *watch, const Edition *edition)
{
    for (size_t i = 0; i < edition->files.use_count; ++i) {
        files_locate(&watch->watched, edition->files.uses[i].disk_path);
    }
}

// Changes when any watched file from `from` up to `count` does.
static uint64_t fingerprint(const Watch *watch, size_t from, size_t count)
{
    uint64_t sum = 0;
    for (size_t i = from; i < count; ++i) {
        struct stat status = {0};
        stat(watch->watched.uses[i].path, &status);
        sum += (2 * i + 1) *
               (os_modified_ns(&status) + (uint64_t)status.st_size * 31 + status.st_ino * 8191);
    }
    return sum;
}

// Returns the fingerprint of the files as they were read.
static uint64_t reload(Watch *watch, uint64_t before_loading)
{
    const size_t known_count = watch->watched.use_count;
    const Run *const run = watch->run;
    Edition *const edition = edition_new(run->options->score_path, watch->edition_count++);
    watch->diagnostics = terminal_diagnostics();
    const bool loaded = edition_load(edition, &run->settings, run->options->allow_system,
                                     run->options->study, &watch->diagnostics);
    watch_files_of(watch, edition);
    const uint64_t as_read =
        before_loading + fingerprint(watch, known_count, watch->watched.use_count);
    if (!loaded) {
        diagnostics_note(&watch->diagnostics, (Place){0}, "the last good score plays on");
        edition_free(edition);
        return as_read;
    }
    if (run->options->record_path) {
        manifest_write_edition(run->options->record_path, edition, &watch->diagnostics);
    }
    // Saved again meanwhile, the recording's copy would not be what plays. Another reload follows.
    if (fingerprint(watch, 0, watch->watched.use_count) != as_read) {
        edition_free(edition);
        return as_read;
    }
    warn_of_closed_channels(watch, edition->engine);
    adaptive_prepare(run, edition, &watch->diagnostics);
    hand_over(watch, edition);
    return as_read;
}

static void *run_thread(void *argument)
{
    Watch *const watch = argument;
    uint64_t seen = watch->loaded_fingerprint;
    while (!atomic_load(&watch->stopping)) {
        os_sleep(LOOK_EVERY_S);
        const uint64_t now = fingerprint(watch, 0, watch->watched.use_count);
        // An editor may save in several steps, so the files must have come to rest.
        if (now != watch->loaded_fingerprint && now == seen) {
            watch->loaded_fingerprint = reload(watch, now);
        }
        seen = now;
    }
    return NULL;
}

Watch *watch_start(Run *run, EditionHandler *handler, void *context)
{
    Watch *const watch = ARENA_NEW(&run->arena, Watch, 1);
    watch->run = run;
    watch->handler = handler;
    watch->context = context;
    watch->current = run->stage.edition;
    watch->edition_count = 1;
    watch_files_of(watch, watch->current);
    watch->loaded_fingerprint = fingerprint(watch, 0, watch->watched.use_count);
    watch->thread = os_thread_start(run_thread, watch);
    if (!watch->thread) {
        diagnostics_error(&run->diagnostics, (Place){0}, "cannot start a thread");
        files_free(&watch->watched);
        return NULL;
    }
    return watch;
}

void watch_stop(Watch *watch)
{
    if (watch) {
        atomic_store(&watch->stopping, true);
        os_thread_join(watch->thread);
        edition_free(watch->offer);
        edition_free(watch->retired);
        files_free(&watch->watched);
    }
}
