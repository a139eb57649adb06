#include "runtime/host/start.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

Settings start_settings(const StartOptions *options, Arena *arena)
{
    char folder[PATH_MAX];
    Settings settings = {.rate_hz = (double)options->rate_hz,
                         .seed = options->seed,
                         .follow = COLLA_FOLLOW_NOTHING,
                         .input_channel = (uint32_t)options->input_channel,
                         .tune_hz = options->tune_hz > 0 ? options->tune_hz : 440,
                         .restarts = options->restarts,
                         .without_onsets = options->without_onsets,
                         .without_pitch = options->without_pitch,
                         .allow_system = options->allow_system};
    settings.working_folder =
        arena_format(arena, "%s", getcwd(folder, sizeof folder) ? folder : "?");
    if (!options->rate_hz && !options->take_path) {
        settings.rate_hz = DEFAULT_RATE_HZ;
    }
    return settings;
}

bool start_open_take(Take *take, const char *path, Settings *settings, Diagnostics *diagnostics)
{
    if (!take_open(take, path, "take", settings->rate_hz, diagnostics)) {
        return false;
    }
    settings->rate_hz = take->rate_hz;
    settings->follow = take->channel_count ? COLLA_FOLLOW_SOUND : COLLA_FOLLOW_MIDI;
    if (take->channel_count && settings->input_channel >= take->channel_count) {
        diagnostics_file_error(diagnostics, take->path,
                               "--input-channel %u: the take has %u channel%s, counted from 0",
                               settings->input_channel, take->channel_count,
                               take->channel_count == 1 ? "" : "s");
        return false;
    }
    const uint32_t most = settings->input_channel < AUDIO_MAX_CHANNELS
                              ? AUDIO_MAX_CHANNELS
                              : settings->input_channel + 1;
    settings->input_count = take->channel_count < most ? take->channel_count : most;
    return true;
}

// A number or a fraction.
static bool read_beat(const char *text, double *beat)
{
    char *rest = NULL;
    *beat = strtod(text, &rest);
    if (rest != text && *rest == '/') {
        *beat /= strtod(rest + 1, &rest);
    }
    return rest != text && !*rest && *beat >= 0;
}

static void refuse_label(const LoadedScore *score, const char *from, Diagnostics *diagnostics)
{
    Suggestion label = {.wanted = from};
    for (uint32_t i = 0; i < score->event_count; ++i) {
        for (uint32_t j = 0; j < score->events[i].label_count; ++j) {
            suggestion_offer(&label, score->events[i].labels[j]);
        }
    }
    if (label.best) {
        diagnostics_file_error(diagnostics, score->path,
                               "--from %s: the score has no such label; did you mean %s?", from,
                               label.best);
    } else {
        diagnostics_file_error(diagnostics, score->path, "--from %s: the score has no such label",
                               from);
    }
}

bool start_prepare(Start *start, const Engine *engine, Take *take, const char *from,
                   Diagnostics *diagnostics)
{
    const LoadedScore *const score = engine_score(engine);
    const bool plays = engine_options(engine)->follow == COLLA_FOLLOW_NOTHING;
    if (take) {
        take_fit_to_score(take, score->events, score->event_count);
    }
    if (!from) {
        *start = (Start){.command = plays ? "play" : "start"};
        return true;
    }
    const uint32_t labelled = score_find_label(score->parsed, from);
    if (labelled != NO_EVENT) {
        *start = (Start){
            plays ? "playfromlabel" : "startfromlabel", {COLLA_TEXT, .text = from}, 1, labelled};
        return true;
    }
    double beat = 0;
    if (!read_beat(from, &beat)) {
        refuse_label(score, from, diagnostics);
        return false;
    }
    *start = (Start){plays ? "playfrombeat" : "startfrombeat",
                     {COLLA_REAL, .real = beat},
                     1,
                     score_find_beat(score->parsed, beat)};
    if (start->event == NO_EVENT) {
        diagnostics_file_error(diagnostics, score->path,
                               "--from %s: the score has no event at or after that beat", from);
    }
    return start->event != NO_EVENT;
}
