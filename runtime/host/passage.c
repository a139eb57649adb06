#include "runtime/host/passage.h"

#include "base/clock.h"

static const double FADE_S = 0.02;
static const double AFTER_TAKE_S = 1; // for the electronics, if the take ends before the passage

static bool check_end(PassageRun *passage, const Engine *engine, const char *to,
                      Diagnostics *diagnostics)
{
    const LoadedScore *const score = engine_score(engine);
    ScorePosition end;
    if (!score_find_place(score->parsed, to, passage->start->beat, &end)) {
        diagnostics_file_error(diagnostics, score->path, "--to %s: %s", to, end.problem);
        return false;
    }
    if (end.event == passage->start->event &&
        engine_options(engine)->follow != COLLA_FOLLOW_NOTHING) {
        diagnostics_file_error(diagnostics, score->path,
                               "--to %s: the passage has no event to follow; start it earlier", to);
        return false;
    }
    passage->end_choice = score_explain_choice(score->parsed, &end);
    return true;
}

static int64_t deliver(void *context, Processor *processor)
{
    PassageRun *const passage = context;
    if (processor->clock < passage->opening_sample) {
        return passage->opening_sample;
    }
    if (!passage->is_open) {
        passage->is_open = true;
        processor->peak = 0;
        if (passage->command) {
            const Input set = input_from_command(passage->command, passage->places, 2);
            processor_apply(processor, &set);
        }
    }
    // It looks only at whole spans, so that the end does not depend on the block size.
    if (passage->quits && processor->clock % PROCESSOR_SPAN_FRAMES == 0 &&
        engine_transport(processor->engine).passage_is_over) {
        const Input quit = input_from_command("quit", NULL, 0);
        passage->quits = false;
        processor_apply(processor, &quit);
    }
    return INT64_MAX;
}

static bool move_take(PassageRun *passage, const PassageOptions *options, Diagnostics *diagnostics)
{
    Take *const take = passage->take;
    if (options->loops && !take_can_rewind(take)) {
        diagnostics_file_error(diagnostics, take->path,
                               "--loop needs a file, and this is a stream");
        return false;
    }
    if (options->runs_lead_in || !passage->take_start_frame) {
        return true;
    }
    if (passage->take_start_frame >= take->length_frames) {
        diagnostics_file_error(diagnostics, take->path, "--take-from %g: the take lasts %.1f s",
                               options->source_start_s,
                               (double)take->length_frames / take->rate_hz);
        return false;
    }
    take_start_inputs(take, passage->take_start_frame, 0);
    return take_seek(take, passage->take_start_frame);
}

bool passage_attach(PassageRun *passage, Processor *processor, const PassageOptions *options,
                    const Start *start, Take *take, Diagnostics *diagnostics)
{
    const int64_t start_frame = clock_sample_at(options->source_start_s, processor->rate_hz);
    *passage =
        (PassageRun){.opening_sample = options->runs_lead_in ? start_frame : 0,
                     .take_start_frame = start_frame,
                     .loops_take = options->loops && take,
                     .start = start,
                     .take = take,
                     .places = {{COLLA_TEXT, .text = start->from ? start->from : ""},
                                {COLLA_TEXT, .text = options->to ? options->to : ""}},
                     .quits = options->to && !options->loops && processor->end_sample == INT64_MAX};
    if (options->to || options->loops) {
        passage->command = options->loops && !take ? "loop" : "passage";
    }
    if (processor->end_sample != INT64_MAX) {
        processor->end_sample += passage->opening_sample;
    }
    if (options->loops && !(score_length_beats(engine_score(processor->engine)->parsed) > 0)) {
        diagnostics_file_error(diagnostics, engine_score(processor->engine)->path,
                               "--loop: the score has no events, so it has no end to turn at");
        return false;
    }
    processor_add_source(processor, (InputSource){deliver, passage});
    return (!options->to || check_end(passage, processor->engine, options->to, diagnostics)) &&
           (!take || move_take(passage, options, diagnostics));
}

static void end_turn_in(PassageRun *passage, const Processor *processor, double wait_s)
{
    const int64_t end = processor->clock + clock_sample_at(wait_s, processor->rate_hz);
    if (passage->phase == TURN_PLAYS || end < passage->phase_end_sample) {
        passage->phase = TURN_FADES;
        passage->phase_end_sample = end;
    }
}

void passage_step_turn(PassageRun *passage, Processor *processor, bool take_is_spent,
                       bool take_is_rewound)
{
    if (passage_take_runs(passage)) {
        if (engine_transport(processor->engine).passage_is_over) {
            end_turn_in(passage, processor, FADE_S);
        } else if (take_is_spent) {
            end_turn_in(passage, processor, AFTER_TAKE_S);
        }
        if (passage->phase == TURN_FADES && processor->clock >= passage->phase_end_sample) {
            take_stop_inputs(passage->take, processor);
            passage->phase = TURN_AWAITS_TAKE;
            atomic_fetch_add(&passage->turn, 1);
        }
    } else if (passage->phase == TURN_AWAITS_TAKE && take_is_rewound) {
        const Input start = start_input(passage->start);
        processor_apply(processor, &start);
        passage->phase = TURN_AWAITS_SEEK;
    } else if (passage->phase == TURN_AWAITS_SEEK && processor_is_settled(processor)) {
        take_start_inputs(passage->take, passage->take_start_frame, processor->clock);
        passage->phase = TURN_PLAYS;
    }
}
