#include "runtime/host/start.h"

#include <limits.h>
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

bool start_prepare(Start *start, const Engine *engine, Take *take, const char *from,
                   Diagnostics *diagnostics)
{
    const LoadedScore *const score = engine_score(engine);
    const bool plays = engine_options(engine)->follow == COLLA_FOLLOW_NOTHING;
    if (take) {
        take_fit_to_score(take, score->events, score->event_count);
    }
    *start = (Start){.command = plays ? "play" : "start"};
    if (!from) {
        return true;
    }
    ScorePosition position;
    if (!score_find_place(score->parsed, from, -1, &position)) {
        diagnostics_file_error(diagnostics, score->path, "--from %s: %s", from, position.problem);
        return false;
    }
    const bool is_in_last = position.beat < score_length_beats(score->parsed);
    if (position.event == NO_EVENT && !(plays && is_in_last)) {
        diagnostics_file_error(diagnostics, score->path,
                               "--from %s: the score has no event at or after that beat", from);
        return false;
    }
    *start = (Start){.command = plays ? "playfrom" : "startfrom",
                     .place = {COLLA_TEXT, .text = from},
                     .atom_count = 1,
                     .event = position.event,
                     .from = from,
                     .beat = position.beat,
                     .choice = score_explain_choice(score->parsed, &position)};
    return true;
}
