#include "runtime/host/live/watch.h"

#include "base/os/clock.h"
#include "base/os/memory.h"
#include "runtime/files/recording/format.h"
#include "runtime/host/live/adaptive.h"
#include "runtime/host/terminal.h"

static const double LOOK_EVERY_S = 0.1;

struct Watch {
    WatchOptions options;
    const char *score_path;
    Reloader *reloader;
    OsThread *thread;
    atomic_bool stopping;
    Diagnostics diagnostics;
    Files watched; // every file that any attempt to load has read
    uint64_t loaded_fingerprint;
    uint32_t version_count;

    // Of the reload in hand.
    LoadedScore *score;
    Engine *engine;
};

static void watch_files_of(Watch *watch, const LoadedScore *score)
{
    for (size_t i = 0; i < score->files.use_count; ++i) {
        // A folder changes with every output that is written into it.
        if (!score->files.uses[i].is_folder) {
            files_locate(&watch->watched, score->files.uses[i].disk_path);
        }
    }
}

// Changes when any watched file from number `first` on does.
static uint64_t fingerprint(const Watch *watch, size_t first)
{
    uint64_t sum = 0;
    for (size_t i = first; i < watch->watched.use_count; ++i) {
        sum += (2 * i + 1) * spared_stamp(watch->options.spared, watch->watched.uses[i].path);
    }
    return sum;
}

static void warn_of_closed_channels(Watch *watch)
{
    static const char FORMAT[] = "only %u %s are open; start again to hear the others";
    const Settings *const settings = watch->options.settings;
    if (engine_output_count(watch->engine) > settings->output_count) {
        diagnostics_warning(&watch->diagnostics, (Place){0}, FORMAT, settings->output_count,
                            "outputs");
    } else if (engine_input_count(watch->engine) > settings->input_count) {
        diagnostics_warning(&watch->diagnostics, (Place){0}, FORMAT, settings->input_count,
                            "inputs");
    }
}

static void load(void *context)
{
    Watch *const watch = context;
    const size_t known_count = watch->watched.use_count;
    watch->engine = engine_new(watch->score, &watch->options.engine, &watch->diagnostics);
    if (watch->engine && !engine_add_spare(watch->engine, &watch->diagnostics)) {
        engine_free(watch->engine);
        watch->engine = NULL;
    }
    spared_add_all(watch->options.spared, &watch->score->files);
    watch_files_of(watch, watch->score);
    watch->loaded_fingerprint += fingerprint(watch, known_count);
    if (watch->engine && watch->options.record_path) {
        manifest_write_score(watch->options.record_path, watch->score, &watch->diagnostics);
    }
}

static void prepare(void *context)
{
    Watch *const watch = context;
    warn_of_closed_channels(watch);
    adaptive_prepare(watch->engine, watch->options.quiet, &watch->diagnostics);
    os_lock_memory();
}

// False unless the step has left an engine to go on with.
static bool attempt(Watch *watch, void (*step)(void *context))
{
    const bool loaded = watch->score &&
                        load_attempt(step, watch, watch->score_path, &watch->diagnostics) &&
                        watch->engine;
    if (!loaded) {
        diagnostics_note(&watch->diagnostics, (Place){0}, "the last good score plays on");
    }
    return loaded;
}

static void hand_over(Watch *watch)
{
    const bool taken = reloader_hand_over(watch->reloader, watch->engine);
    watch->engine = NULL;
    if (!taken) {
        return;
    }
    midi_port_fit_to_score(watch->options.midi_in, watch->score);
    if (watch->options.monitor) {
        monitor_state_show_score(watch->options.monitor, watch->score);
    }
    diagnostics_note(&watch->diagnostics, (Place){0}, "reloaded %s", watch->score_path);
}

static bool keeps_place(Watch *watch)
{
    const bool keeps = reloader_keeps_place(watch->reloader, watch->score);
    if (!keeps) {
        diagnostics_warning(
            &watch->diagnostics, (Place){0},
            "%s now ends before the present place, so the last good score plays on. "
            "If that is meant, go to an earlier place and save it again",
            watch->score_path);
    }
    return keeps;
}

static void reload(Watch *watch)
{
    watch->diagnostics = terminal_diagnostics();
    watch->score = loaded_score_new(watch->score_path, watch->version_count++, &watch->diagnostics);
    // Saved again meanwhile, the recording's copy would not be what plays. Another reload follows.
    const bool is_current =
        attempt(watch, load) && fingerprint(watch, 0) == watch->loaded_fingerprint;
    if (is_current && keeps_place(watch) && attempt(watch, prepare)) {
        hand_over(watch);
    }
    engine_free(watch->engine);
    loaded_score_release(watch->score);
    watch->engine = NULL;
}

static void *run_thread(void *argument)
{
    Watch *const watch = argument;
    uint64_t seen = watch->loaded_fingerprint;
    while (!atomic_load(&watch->stopping)) {
        os_sleep(LOOK_EVERY_S);
        const uint64_t now = fingerprint(watch, 0);
        // An editor may save in several steps, so the files must have come to rest.
        if (now != watch->loaded_fingerprint && now == seen) {
            watch->loaded_fingerprint = now;
            reload(watch);
        }
        seen = now;
    }
    return NULL;
}

Watch *watch_start(Arena *arena, Reloader *reloader, const LoadedScore *score,
                   const WatchOptions *options, Diagnostics *diagnostics)
{
    Watch *const watch = ARENA_NEW(arena, Watch, 1);
    watch->options = *options;
    watch->score_path = arena_format(arena, "%s", score->path);
    watch->reloader = reloader;
    watch->version_count = 1;
    watch_files_of(watch, score);
    watch->loaded_fingerprint = fingerprint(watch, 0);
    watch->thread = os_thread_start(run_thread, watch);
    if (!watch->thread) {
        diagnostics_error(diagnostics, (Place){0}, "cannot start a thread");
        files_free(&watch->watched);
        return NULL;
    }
    return watch;
}

void watch_stop(Watch *watch)
{
    if (watch) {
        atomic_store(&watch->stopping, true);
        reloader_cancel(watch->reloader);
        os_thread_join(watch->thread);
        reloader_close(watch->reloader);
        files_free(&watch->watched);
    }
}
