#include "runtime/host/offline/scout.h"

#include "runtime/host/offline/replay.h"
#include "runtime/host/terminal.h"

#include <math.h>
#include <sys/stat.h>

// Enough for a soft attack. A loop starts the listener here, and more of the note before would
// mislead it.
static const double LEAD_IN_S = 0.08;
// How much of the take's opening is tried against the two places, and by how many sure events the
// top of the score must then fit it better.
static const double TRIAL_S = 12;
static const double CLEAR_MARGIN = 4;

typedef struct Scout {
    bool seeks_place;
    bool has_found;
    double start_s;
    int64_t sample_before; // of the event ahead of it; or -1
    double fit;            // the confidence of all events heard, less the number missed
    BarName latest;        // where it last was
} Scout;

static void watch(void *context, Run *run, const CollaRecord *record)
{
    Scout *const scout = context;
    if (scout->has_found || (record->kind != COLLA_EVENT && record->kind != COLLA_MISSED)) {
        return;
    }
    const double rate_hz = run->settings.rate_hz;
    scout->fit += record->kind == COLLA_EVENT ? record->confidence : -1;
    if (scout->seeks_place && record->index == run->start.event + 1) {
        const double wanted_s = record->kind == COLLA_EVENT ? record->onset_s - LEAD_IN_S : 0;
        const double earliest_s = (double)(scout->sample_before + 1) / rate_hz;
        scout->start_s = fmin(fmax(wanted_s, earliest_s), (double)record->sample / rate_hz);
        scout->has_found = run->has_scouted_enough = true;
        return;
    }
    scout->sample_before = record->sample;
    scout->latest =
        score_name_beat(engine_score(run->processor.engine)->parsed, record->beat, BAR_ALONE);
    if (!scout->latest.text[0]) {
        snprintf(scout->latest.text, sizeof scout->latest.text, "beat %g", record->beat);
    }
}

static RunOptions unheard(const RunOptions *options, Scout *scout, bool from_the_top)
{
    return (RunOptions){.start = options->start,
                        .passage.runs_lead_in = from_the_top,
                        .output.quiet = true,
                        .camera_path = options->camera_path,
                        .duration_s = -1,
                        .operands = options->operands,
                        .scout = {watch, scout}};
}

static bool is_file(const char *path)
{
    struct stat status;
    return stat(path, &status) != 0 || S_ISREG(status.st_mode);
}

static bool conclude(const Scout *scout, const RunOptions *options, const char *path,
                     double *start_s)
{
    *start_s = scout->start_s;
    if (!scout->has_found) {
        Diagnostics diagnostics = terminal_diagnostics();
        diagnostics_file_error(
            &diagnostics, path, "--from %s: it never comes there: %s%s%s", options->start.from,
            scout->latest.text[0] ? "it ends at " : "no event is heard in it", scout->latest.text,
            options->start.take_path ? "; if it begins at that place, leave out --take-from" : "");
    }
    return scout->has_found;
}

bool scout_take(const RunOptions *options, const OfflineOptions *offline, double *start_s)
{
    if (!is_file(options->start.take_path)) {
        Diagnostics diagnostics = terminal_diagnostics();
        diagnostics_file_error(&diagnostics, options->start.take_path,
                               "--take-from auto needs a file, since it reads the take twice");
        return false;
    }
    Scout scout = {.seeks_place = true, .sample_before = -1};
    const RunOptions scouting = unheard(options, &scout, true);
    return offline_run(&scouting, offline) &&
           conclude(&scout, options, options->start.take_path, start_s);
}

bool scout_recording(const RunOptions *options, const char *recording_path, double *start_s)
{
    Scout scout = {.seeks_place = true, .sample_before = -1};
    const RunOptions scouting = unheard(options, &scout, true);
    return replay_run(&scouting, &(ReplayOptions){.recording_path = recording_path}) &&
           conclude(&scout, options, recording_path, start_s);
}

static bool try_start(const RunOptions *options, bool from_the_top, double *fit)
{
    Scout scout = {0};
    RunOptions scouting = unheard(options, &scout, from_the_top);
    scouting.duration_s = TRIAL_S;
    const bool ran = offline_run(&scouting, &(OfflineOptions){.performer_seed = NOT_GIVEN});
    *fit = fmax(scout.fit, 0);
    return ran;
}

bool scout_check_take_start(const RunOptions *options)
{
    double top_fit = 0;
    double place_fit = 0;
    if (!is_file(options->start.take_path)) {
        return true;
    }
    if (!try_start(options, true, &top_fit) ||
        (top_fit >= CLEAR_MARGIN && !try_start(options, false, &place_fit))) {
        return false;
    }
    if (top_fit >= 1.5 * place_fit + CLEAR_MARGIN) {
        Diagnostics diagnostics = terminal_diagnostics();
        const Source source = {.path = options->start.take_path};
        diagnostics_warning(&diagnostics, (Place){.source = &source},
                            "the take seems to start at the top of the piece, and not at %s; "
                            "--take-from auto finds that place in it",
                            options->start.from);
    }
    return true;
}
