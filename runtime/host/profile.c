#include "runtime/host/profile.h"

#include "audio/inspect.h"
#include "base/clock.h"
#include "base/os/clock.h"
#include "base/os/file.h"

#include <string.h>
#include <unistd.h>

// Past this many times its budget, a profile only times each further patch, and does not listen to
// it.
enum { PATCH_BUDGETS = 8, HURRIED_FRAMES = 1024 };
static const double SHORTEST_S = 2;

static Engine *load(Profile *profile, const ProfileOptions *options, Diagnostics *diagnostics)
{
    EngineOptions options_of_engine =
        settings_engine_options(&profile->settings, options->start.allow_system);
    if (options->sibling) {
        options_of_engine.assets = engine_options(options->sibling)->assets;
        return engine_new(engine_score(options->sibling), &options_of_engine, diagnostics);
    }
    LoadedScore *const score = loaded_score_new(options->start.score_path, 0, diagnostics);
    if (!score) {
        return NULL;
    }
    int descriptor = -1;
    if (options->text) {
        descriptor = os_temporary_file(options->text, strlen(options->text));
        files_stand_in(&score->files, score->path,
                       arena_format(&profile->arena, OS_DESCRIPTOR_PATH "%d", descriptor));
    }
    Engine *const engine = engine_new(score, &options_of_engine, diagnostics);
    loaded_score_release(score);
    if (descriptor >= 0) {
        close(descriptor);
    }
    return engine;
}

static double length_s(const Profile *profile, const ProfileOptions *options)
{
    const LoadedScore *const score = engine_score(profile->engine);
    if (options->duration_s >= 0) {
        return options->duration_s;
    }
    if (options->start.take_path) {
        return (double)profile->take.length_frames / profile->settings.rate_hz;
    }
    double share = 1;
    if (options->start.from) {
        const WrittenEvent *const last = &score->events[score->event_count - 1];
        share -=
            engine_transport(profile->engine).beat / fmax(1, last->beat + last->duration_beats);
    }
    return fmax(SHORTEST_S, share * loaded_score_length_s(score));
}

static void free_engine(void *engine)
{
    engine_free(engine);
}

static void reserve_channels(Profile *profile)
{
    Settings *const settings = &profile->settings;
    if (!profile->take.channel_count) {
        settings->input_count = engine_input_count(profile->engine);
    }
    settings->output_count = engine_output_count(profile->engine);
    profile->inputs = channels_new(&profile->arena, settings->input_count, PROFILE_CHUNK_FRAMES);
    profile->outputs = channels_new(&profile->arena, settings->output_count, PROFILE_CHUNK_FRAMES);
}

bool profile_open(Profile *profile, const ProfileOptions *options, Diagnostics *diagnostics)
{
    *profile = (Profile){0};
    Settings *const settings = &profile->settings;
    *settings = start_settings(&options->start, &profile->arena);
    settings->switchable = options->in_detail;
    const char *const take_path = options->start.take_path;
    if (take_path && !start_open_take(&profile->take, take_path, settings, diagnostics)) {
        return false;
    }
    profile->engine = load(profile, options, diagnostics);
    arena_on_free(&profile->arena, free_engine, profile->engine);
    Start start;
    if (!profile->engine ||
        !start_prepare(&start, profile->engine, &profile->take, options->start.from, diagnostics)) {
        return false;
    }
    reserve_channels(profile);
    profile->probe = probe_attach(engine_graph(profile->engine), options->in_detail);
    const Input command = start_input(&start);
    engine_apply(profile->engine, &command);
    engine_settle(profile->engine);
    profile->length_frames = clock_sample_at(length_s(profile, options), settings->rate_hz);
    return true;
}

void profile_close(Profile *profile)
{
    take_close(&profile->take);
    arena_free(&profile->arena);
}

bool profile_is_over(const Profile *profile)
{
    return engine_clock(profile->engine) >= profile->length_frames || profile->take.failed;
}

// A new wiring is worth going over the budget for.
bool profile_should_wake(Profile *profile, double budget_s)
{
    const uint32_t serial = audio_connections_serial(engine_graph(profile->engine));
    const bool is_rewired = serial != profile->routing_serial;
    profile->routing_serial = serial;
    return profile->awake_s <= budget_s * (is_rewired ? 3
                                                      : (double)engine_clock(profile->engine) /
                                                            (double)profile->length_frames);
}

// The A below middle C, about as bright as a bowed string.
static void play_test_tone(const Profile *self, uint32_t frames)
{
    for (uint32_t i = 0; i < frames; ++i) {
        const double angle =
            2 * M_PI * 220 * (double)(engine_clock(self->engine) + i) / self->settings.rate_hz;
        const double fall = pow(0.9, 48000 / fmin(48000, self->settings.rate_hz));
        // The sum of fall^k sin(k angle) / k.
        const float sample = (float)(0.2 * atan2(fall * sin(angle), 1 - fall * cos(angle)));
        for (uint32_t channel = 0; channel < self->settings.input_count; ++channel) {
            self->inputs[channel][i] = sample;
        }
    }
}

static void hear_midi(Profile *profile)
{
    Take *const take = &profile->take;
    while (take->next_input < take->input_count &&
           take->inputs[take->next_input].sample <= engine_clock(profile->engine)) {
        engine_apply(profile->engine, &take->inputs[take->next_input++]);
    }
}

void profile_play(Profile *profile, uint32_t frames, bool awake)
{
    const Settings *const settings = &profile->settings;
    if (profile->take.channel_count) {
        if (take_read(&profile->take, profile->inputs, settings->input_count, frames) < frames) {
            profile->length_frames = 0;
        }
    } else if (awake && settings->input_count) {
        play_test_tone(profile, frames);
    }
    probe_sleep(profile->probe, !awake);
    const Block block = {.inputs = (const float *const *)profile->inputs,
                         .input_count = settings->input_count,
                         .outputs = profile->outputs,
                         .output_count = settings->output_count,
                         .frames = frames};
    const uint32_t step_frames = profile->take.input_count ? AUDIO_QUANTUM_FRAMES : frames;
    const double start_s = os_now_s();
    for (uint32_t done = 0; done < frames; done += step_frames) {
        const Block part = block_part(&block, done, step_frames);
        hear_midi(profile);
        engine_process(profile->engine, &part);
    }
    if (awake) {
        profile->awake_s += os_now_s() - start_s;
    }
}

Model profile_model(Profile *profile, double budget_s, bool every_patch)
{
    AudioGraph *const graph = engine_graph(profile->engine);
    const uint32_t patch_count = engine_score(profile->engine)->wiring->patch_count;
    bool *const was_seen = ARENA_NEW(&profile->arena, bool, patch_count);
    do {
        const bool awake = profile_should_wake(profile, budget_s);
        uint32_t count = 0;
        const uint32_t *const patches = audio_patches_in_force(graph, &count);
        for (uint32_t i = 0; i < count; ++i) {
            was_seen[patches[i]] |= awake;
        }
        profile_play(profile, PROFILE_CHUNK_FRAMES, awake);
    } while (!profile_is_over(profile));
    for (uint32_t patch = 0; every_patch && patch < patch_count; ++patch) {
        if (!was_seen[patch]) {
            audio_patch(graph, patch, 0);
            const bool is_hurried = profile->awake_s > PATCH_BUDGETS * budget_s;
            const uint32_t frames = is_hurried ? HURRIED_FRAMES : PROFILE_CHUNK_FRAMES;
            profile_play(profile, frames, true);
            profile_play(profile, PROFILE_CHUNK_FRAMES - frames, false);
        }
    }
    return probe_model(profile->probe, &profile->arena);
}
