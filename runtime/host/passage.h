// The part of a run that is wanted: --to, --loop, and the opening of the outputs for a passage that
// is found in a whole take or recording. Thread: the audio thread, but where another is named.
#ifndef COLLA_RUNTIME_HOST_PASSAGE_H
#define COLLA_RUNTIME_HOST_PASSAGE_H

#include "runtime/host/start.h"

typedef struct PassageOptions {
    const char *to; // or NULL
    bool loops;
    // Where it begins in the take or the recording. What comes earlier is either skipped, or else
    // run unheard, from the top of the score.
    double source_start_s;
    bool runs_lead_in;
} PassageOptions;

// One turn of a loop over a take. Between two, the take is silent.
typedef enum TurnPhase {
    TURN_PLAYS,
    TURN_FADES,
    TURN_AWAITS_TAKE, // which another thread may have to rewind
    TURN_AWAITS_SEEK
} TurnPhase;

typedef struct PassageRun {
    int64_t opening_sample; // of the processor, where the outputs open
    int64_t take_start_frame;
    bool loops_take;
    PlaceChoice end_choice;
    _Atomic uint32_t turn; // from 0; when it grows, the take is to be rewound

    const Start *start;
    Take *take;
    const char *command; // NULL if the passage has no end
    CollaAtom places[2];
    bool quits;
    bool is_open;
    TurnPhase phase;
    int64_t phase_end_sample;
} PassageRun;

// Main thread. Checks --to, and adds it to the processor as a source. `take`, which may be NULL, is
// moved to where it starts. False after reporting an error.
bool passage_attach(PassageRun *passage, Processor *processor, const PassageOptions *options,
                    const Start *start, Take *take, Diagnostics *diagnostics);

// For a loop over a take, whenever the clock is at a multiple of PROCESSOR_SPAN_FRAMES.
void passage_step_turn(PassageRun *passage, Processor *processor, bool take_is_spent,
                       bool take_is_rewound);

static inline bool passage_take_runs(const PassageRun *passage)
{
    return passage->phase <= TURN_FADES;
}

// How many frames may be run before passage_step_turn is due again.
static inline int64_t passage_frames_to_step(const Processor *processor)
{
    return PROCESSOR_SPAN_FRAMES - processor->clock % PROCESSOR_SPAN_FRAMES;
}

#endif
