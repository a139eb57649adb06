// An INPUT_QUALITY is named by its levels, so that a replay needs no measuring. Its atoms are
// whether the switch is abrupt, the version's quality, and the load that called for it.
#include "runtime/adapt/adaptive.h"

#include "audio/governor.h"
#include "base/os/clock.h"
#include "runtime/adapt/survey.h"

#include <math.h>
#include <string.h>

enum { SWITCH_ATOMS = 3 };
static const double SURVEY_BUDGET_S = 1;

static double read_clock(void *context)
{
    (void)context;
    return os_now_s();
}

void adaptive_prepare(const Run *run, Edition *edition, Diagnostics *diagnostics)
{
    if (!run->options->adaptive) {
        return;
    }
    RunOptions options = RUN_OPTIONS;
    options.score_path = edition->score_path;
    options.rate_hz = (uint64_t)run->settings.rate_hz;
    options.allow_system = run->options->allow_system;
    Survey survey;
    Front front = {0};
    if (survey_open(&survey, (SurveyPlan){&options, .in_detail = true, .silent = true})) {
        const Model model = survey_model(&survey, SURVEY_BUDGET_S, true);
        // The file may have been edited between the two loads.
        if (strlen(model.graph_levels) == score_wiring(edition->engine->score)->node_count) {
            front = front_search(&model, SEARCH_BY_SIZE, 0, &survey.run.arena);
            edition->governor = governor_attach(edition->engine->graph, &model, &front,
                                                (GovernorClock){read_clock, NULL});
        }
    }
    if (!front.versions || governor_version_count(edition->governor) == 1) {
        diagnostics_warning(diagnostics, (Place){0},
                            "--adaptive can do nothing: no version of this graph is cheaper");
    } else if (!run->options->quiet) {
        fprintf(stderr, "adaptive: %u cheaper versions are ready, down to %.0f%% of the cost\n",
                governor_version_count(edition->governor) - 1,
                100 * front.versions[front.count - 1].cost);
    }
    survey_close(&survey);
}

uint32_t adaptive_steer(Stage *stage, double begin_s, uint32_t done_frames, uint32_t cycle_frames)
{
    const Edition *const edition = stage->edition;
    GovernorOrder order;
    if (!edition->governor) {
        return cycle_frames - done_frames;
    }
    if (governor_decide(edition->governor, os_now_s() - begin_s, done_frames, cycle_frames,
                        &order)) {
        const CollaAtom atoms[SWITCH_ATOMS] = {
            {COLLA_INTEGER, .integer = order.abrupt},
            {COLLA_REAL, .real = round(1000 * order.quality) / 1000},
            {COLLA_REAL, .real = round(100 * order.load) / 100}};
        stage_apply(stage, &(Input){.kind = INPUT_QUALITY,
                                    .number = order.version,
                                    .name = order.levels,
                                    .atoms = atoms,
                                    .atom_count = SWITCH_ATOMS});
    }
    const uint32_t to_quantum =
        AUDIO_QUANTUM_FRAMES - (uint32_t)(edition->engine->clock % AUDIO_QUANTUM_FRAMES);
    return to_quantum < cycle_frames - done_frames ? to_quantum : cycle_frames - done_frames;
}

void adaptive_apply(Colla *engine, const Input *input)
{
    if (input->atom_count != SWITCH_ATOMS) {
        return;
    }
    const bool abrupt = input->atoms[0].kind == COLLA_INTEGER && input->atoms[0].integer;
    const CollaAtom atoms[] = {{COLLA_INTEGER, .integer = input->number},
                               input->atoms[1],
                               input->atoms[2],
                               {COLLA_TEXT, .text = abrupt ? "abrupt" : "fade"}};
    engine_settle(engine);
    audio_switch(engine->graph, input->name, abrupt);
    engine_emit(engine, (CollaRecord){.kind = COLLA_NOTICE,
                                      .name = "quality",
                                      .atoms = atoms,
                                      .atom_count = sizeof atoms / sizeof *atoms});
}
