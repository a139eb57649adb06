// Plays a score to nobody, in order to look at its graph. The graph may sleep through part of it,
// while the language runs on, so that a long or heavy piece is surveyed in a bounded time.
// Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_ADAPT_SURVEY_H
#define COLLA_RUNTIME_ADAPT_SURVEY_H

#include "audio/optimize.h"
#include "runtime/host/run.h"
#include "runtime/io/take.h"

enum { SURVEY_CHUNK_FRAMES = PROBE_ROUND_FRAMES };

typedef struct SurveyPlan {
    const RunOptions *options; // of which it uses the score, the take, --from, and the like
    const char *text;          // stands in for the score's own, unless NULL
    bool in_detail;            // for survey_model
    bool silent;               // shows no diagnostics
} SurveyPlan;

typedef struct Survey {
    RunOptions options;
    char *operands[2];
    Run run;
    Colla *engine;
    Probe *probe;
    Take take;
    size_t next_input;
    int64_t length_frames;
    float **inputs, **outputs;
    double awake_s; // of processor time
    uint32_t routing_serial;
} Survey;

// Loads and starts the score. Returns false after an error; survey_close is then still to be
// called.
bool survey_open(Survey *survey, SurveyPlan plan);
void survey_close(Survey *survey);

bool survey_is_over(const Survey *survey);
// Whether to run the graph for the next chunk, so as to spend about `budget_s` on it in all.
bool survey_should_wake(Survey *survey, double budget_s);
// Without a take, the input is a test tone.
void survey_play(Survey *survey, uint32_t frames, bool awake);

// Plays to the end. With `every_patch`, it then also tries the patches that never came.
Model survey_model(Survey *survey, double budget_s, bool every_patch);

#endif
