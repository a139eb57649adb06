#include "runtime/adapt/survey.h"

#include "audio/inspect.h"
#include "base/clock.h"
#include "base/os/clock.h"
#include "base/os/file.h"
#include "runtime/host/course.h"
#include "runtime/host/offline.h"

#include <string.h>
#include <unistd.h>

// Past this many times its budget, a survey only times each further patch, and does not listen to
// it.
enum { PATCH_BUDGETS = 8, HURRIED_FRAMES = 1024 };
static const double SHORTEST_S = 2;

static void show_nothing(void *context, const char *text)
{
    (void)context;
    (void)text;
}

static bool load(Survey *self, const char *text)
{
    Edition *const edition = edition_new(self->run.options->score_path, 0);
    const int descriptor = text ? os_temporary_file(text, strlen(text)) : -1;
    if (text) {
        files_stand_in(&edition->files, edition->score_path,
                       arena_format(&self->run.arena, OS_DESCRIPTOR_PATH "%d", descriptor));
    }
    const bool loaded = run_load(&self->run, edition);
    if (descriptor >= 0) {
        close(descriptor);
    }
    self->engine = edition->engine;
    return loaded;
}

static double length_s(const Survey *self)
{
    const RunOptions *const options = self->run.options;
    const Colla *const engine = self->engine;
    if (options->duration_s >= 0) {
        return options->duration_s;
    }
    if (options->take_path) {
        return (double)self->take.length_frames / engine->options.rate_hz;
    }
    double share = 1;
    if (options->from) {
        const WrittenEvent *const last = &engine->events[engine->event_count - 1];
        share -= interpreter_status(engine->interpreter).beat /
                 fmax(1, last->beat + last->duration_beats);
    }
    return fmax(SHORTEST_S, share * course_written_length_s(engine));
}

bool survey_open(Survey *survey, SurveyPlan plan)
{
    Run *const run = &survey->run;
    *survey = (Survey){.options = *plan.options, .operands = {(char *)plan.options->take_path}};
    survey->options.operands = survey->operands;
    run_begin(run, &survey->options, false);
    run->diagnostics.show = plan.silent ? show_nothing : run->diagnostics.show;
    run->settings.switchable = plan.in_detail;
    run->settings.follow = COLLA_FOLLOW_NOTHING;
    if (!plan.options->take_path && !plan.options->rate_hz) {
        run->settings.rate_hz = DEFAULT_RATE_HZ;
    }
    if ((plan.options->take_path && !offline_open_take(run, &survey->take)) ||
        !load(survey, plan.text)) {
        return false;
    }
    if (!survey->take.channel_count) {
        run->settings.input_count = colla_input_count(survey->engine);
    }
    survey->inputs = run_new_channels(run, run->settings.input_count, SURVEY_CHUNK_FRAMES);
    survey->outputs = run_new_channels(run, run->settings.output_count, SURVEY_CHUNK_FRAMES);
    survey->probe = probe_attach(survey->engine->graph, plan.in_detail);
    colla_command(survey->engine, run->start_command, &run->start_place,
                  plan.options->from ? 1 : 0);
    engine_settle(survey->engine);
    survey->length_frames = clock_sample_at(length_s(survey), run->settings.rate_hz);
    return true;
}

void survey_close(Survey *survey)
{
    take_close(&survey->take);
    run_end(&survey->run, false);
}

bool survey_is_over(const Survey *survey)
{
    return survey->engine->clock >= survey->length_frames || survey->take.failed;
}

// A new wiring is worth going over the budget for.
bool survey_should_wake(Survey *survey, double budget_s)
{
    const uint32_t serial = audio_connections_serial(survey->engine->graph);
    const bool is_rewired = serial != survey->routing_serial;
    survey->routing_serial = serial;
    return survey->awake_s <=
           budget_s *
               (is_rewired ? 3 : (double)survey->engine->clock / (double)survey->length_frames);
}

// The A below middle C, about as bright as a bowed string.
static void play_test_tone(const Survey *self, uint32_t frames)
{
    for (uint32_t i = 0; i < frames; ++i) {
        const double angle =
            2 * M_PI * 220 * (double)(self->engine->clock + i) / self->run.settings.rate_hz;
        const double fall = pow(0.9, 48000 / fmin(48000, self->run.settings.rate_hz));
        // The sum of fall^k sin(k angle) / k.
        const float sample = (float)(0.2 * atan2(fall * sin(angle), 1 - fall * cos(angle)));
        for (uint32_t channel = 0; channel < self->run.settings.input_count; ++channel) {
            self->inputs[channel][i] = sample;
        }
    }
}

static void hear_midi(Survey *self)
{
    const Take *const take = &self->take;
    for (; self->next_input < take->input_count &&
           take->inputs[self->next_input].sample <= self->engine->clock;
         ++self->next_input) {
        const uint32_t bytes = take->inputs[self->next_input].number;
        colla_midi(self->engine, (uint8_t)(bytes >> 16U), (uint8_t)(bytes >> 8U), (uint8_t)bytes);
    }
}

void survey_play(Survey *survey, uint32_t frames, bool awake)
{
    const Settings *const settings = &survey->run.settings;
    if (survey->take.channel_count) {
        const uint32_t read =
            take_read(&survey->take, survey->inputs, settings->input_count, frames);
        survey->length_frames = read < frames ? 0 : survey->length_frames;
    } else if (awake && settings->input_count) {
        play_test_tone(survey, frames);
    }
    probe_sleep(survey->probe, !awake);
    const double start_s = os_now_s();
    for (uint32_t done = 0, part = 0; done < frames; done += part) {
        const float *inputs[MAX_INPUT_CHANNELS];
        float *outputs[AUDIO_MAX_CHANNELS];
        for (uint32_t channel = 0; channel < settings->input_count; ++channel) {
            inputs[channel] = survey->inputs[channel] + done;
        }
        for (uint32_t channel = 0; channel < settings->output_count; ++channel) {
            outputs[channel] = survey->outputs[channel] + done;
        }
        hear_midi(survey);
        part = survey->take.input_count && frames - done > AUDIO_QUANTUM_FRAMES
                   ? AUDIO_QUANTUM_FRAMES
                   : frames - done;
        colla_process(survey->engine, inputs, settings->input_count, outputs,
                      settings->output_count, part);
    }
    survey->awake_s += awake ? os_now_s() - start_s : 0;
}

Model survey_model(Survey *survey, double budget_s, bool every_patch)
{
    AudioGraph *const graph = survey->engine->graph;
    const uint32_t patch_count = score_wiring(survey->engine->score)->patch_count;
    bool *const was_seen = ARENA_NEW(&survey->run.arena, bool, patch_count);
    do {
        const bool awake = survey_should_wake(survey, budget_s);
        uint32_t count = 0;
        const uint32_t *const patches = audio_patches_in_force(graph, &count);
        for (uint32_t i = 0; i < count; ++i) {
            was_seen[patches[i]] |= awake;
        }
        survey_play(survey, SURVEY_CHUNK_FRAMES, awake);
    } while (!survey_is_over(survey));
    for (uint32_t patch = 0; every_patch && patch < patch_count; ++patch) {
        if (!was_seen[patch]) {
            audio_patch(graph, patch, 0);
            const bool is_hurried = survey->awake_s > PATCH_BUDGETS * budget_s;
            const uint32_t frames = is_hurried ? HURRIED_FRAMES : SURVEY_CHUNK_FRAMES;
            survey_play(survey, frames, true);
            survey_play(survey, SURVEY_CHUNK_FRAMES - frames, false);
        }
    }
    return probe_model(survey->probe, &survey->run.arena);
}
