#include "listener/listener.h"

#include "base/clock.h"
#include "listener/keyboard.h"
#include "listener/position/follower.h"
#include "listener/sound/evidence.h"

#include <math.h>
#include <string.h>

struct Listener {
    Arena arena;
    ListenerOptions options;
    StateGraph graph;
    int64_t clock;
    bool awake;
    Follower follower;
    // For sound.
    Arena front_end_arena; // it may pass to an heir
    FrontEnd *front_end;
    SoundEvidence *evidence;
    // For MIDI.
    Keyboard keyboard;
    uint32_t tick_frames;
};

Listener *listener_new(const WrittenEvent *events, uint32_t event_count,
                       const ListenerOptions *options)
{
    Arena arena = {0};
    Listener *const listener = ARENA_NEW(&arena, Listener, 1);
    listener->arena = arena;
    listener->options = *options;
    listener->tick_frames = (uint32_t)(FRAME_S * options->rate_hz);
    listener->follower.hindsights.settled_until_s = -1;
    graph_init(&listener->graph, &listener->arena, events, event_count);
    if (!options->midi) {
        listener->front_end = ARENA_NEW(&listener->front_end_arena, FrontEnd, 1);
        listener->evidence = ARENA_NEW(&listener->arena, SoundEvidence, 1);
        if (!front_end_init(listener->front_end, &listener->front_end_arena, &listener->graph,
                            options)) {
            listener_free(listener);
            return NULL;
        }
    }
    arena_touch(&listener->arena);
    arena_touch(&listener->front_end_arena);
    return listener;
}

void listener_free(Listener *listener)
{
    arena_free(&listener->front_end_arena);
    arena_free(&listener->arena);
}

void listener_inherit(Listener *heir, Listener *before)
{
    memcpy(heir->keyboard.down, before->keyboard.down, sizeof heir->keyboard.down);
    FrontEnd *const own = heir->front_end;
    if (!own || !before->front_end || heir->options.output_count != before->options.output_count ||
        heir->graph.has_unpitched != before->graph.has_unpitched) {
        return;
    }
    const Arena own_arena = heir->front_end_arena;
    heir->front_end_arena = before->front_end_arena;
    heir->front_end = before->front_end;
    before->front_end_arena = own_arena;
    before->front_end = own;
    front_end_change_graph(heir->front_end, &heir->graph);
    if (heir->front_end->tuning.nominal_hz != own->tuning.nominal_hz) {
        front_end_tune(heir->front_end, own->tuning.nominal_hz);
    }
}

static double now_s(const Listener *listener)
{
    return (double)listener->clock / listener->options.rate_hz;
}

static bool is_key_sounding(const Listener *listener, float key)
{
    if (listener->front_end) {
        return listener->front_end->activations.sounding[pitch_of_key(key)] > 0.5F;
    }
    return listener->keyboard.down[(uint32_t)fminf(roundf(key), 127)];
}

static bool is_sounding(const void *context, const WrittenEvent *event)
{
    for (uint32_t i = 0; i < event->item_count && !event->unpitched; ++i) {
        for (uint32_t j = 0; j < event->items[i].pitch_count; ++j) {
            if (is_key_sounding(context, event->items[i].pitches[j].midicents / 100)) {
                return true;
            }
        }
    }
    return false;
}

static void keep_time(Listener *listener)
{
    const double rate_hz = listener->options.rate_hz;
    reporter_keep_time(&listener->follower.reporter,
                       now_s(listener) + 1.01 * CLOCK_SLACK_SAMPLES / rate_hz,
                       (SoundTest){is_sounding, listener});
}

void listener_wait_for(Listener *listener, uint32_t event, double bpm, bool just_passed)
{
    const StateGraph *const graph = &listener->graph;
    if (listener->awake) {
        hindsights_look_back(&listener->follower.hindsights, &listener->follower.beam, true);
    }
    listener->follower.reporter.reports_taken = listener->follower.reporter.reports_made;
    listener->awake = event < graph->event_count;
    if (!listener->awake) {
        return;
    }
    follower_start(&listener->follower, graph, listener->options.restarts, event, bpm, just_passed,
                   now_s(listener));
    listener->keyboard.gathering = false;
    keep_time(listener);
}

void listener_tune(Listener *listener, double tune_hz)
{
    if (listener->front_end) {
        front_end_tune(listener->front_end, tune_hz);
    }
}

uint32_t listener_frames_wanted(const Listener *listener)
{
    const uint32_t frames =
        listener->front_end
            ? analysis_frames_wanted(&listener->front_end->analysis)
            : listener->tick_frames - (uint32_t)(listener->clock % listener->tick_frames);
    const double due_s =
        listener->awake ? reporter_next_due_s(&listener->follower.reporter) : INFINITY;
    const int64_t due = clock_sample_at(due_s, listener->options.rate_hz);
    return due > listener->clock && due < listener->clock + frames
               ? (uint32_t)(due - listener->clock)
               : frames;
}

static void hear_frame(Listener *listener)
{
    if (!listener->front_end) {
        const Observation observation = keyboard_wait(&listener->keyboard, now_s(listener));
        follower_observe(&listener->follower, &observation);
        return;
    }
    const Step *awaited[MAX_AWAITED];
    front_end_activate(listener->front_end, awaited,
                       follower_awaited(&listener->follower, awaited));
    const Observation observation =
        sound_evidence_observe(listener->evidence, listener->front_end, now_s(listener));
    follower_observe(&listener->follower, &observation);
    Claim held;
    const Verdict *const verdict = follower_held(&listener->follower, &held);
    if (verdict) {
        sound_evidence_learn(listener->evidence, listener->front_end, &held, verdict);
    }
}

void listener_hear_samples(Listener *listener, const float *samples, const float *const *outputs,
                           uint32_t frames)
{
    listener->clock += frames;
    const bool frame_ended = listener->front_end
                                 ? front_end_add(listener->front_end, samples, outputs, frames)
                                 : listener->clock % listener->tick_frames == 0;
    if (!listener->awake) {
        return;
    }
    if (frame_ended && listener->graph.step_count) {
        hear_frame(listener);
    }
    const double due_s = reporter_next_due_s(&listener->follower.reporter);
    if (frame_ended || clock_sample_at(due_s, listener->options.rate_hz) == listener->clock) {
        keep_time(listener);
    }
}

void listener_hear_midi(Listener *listener, uint8_t status, uint8_t data1, uint8_t data2)
{
    if ((status & 0xE0U) != 0x80) {
        return;
    }
    const bool down = status >= 0x90 && data2 > 0;
    listener->keyboard.down[data1 & 0x7FU] = down;
    if (down && listener->awake) {
        const Observation observation =
            keyboard_strike(&listener->keyboard, data1 & 0x7FU, now_s(listener));
        follower_observe(&listener->follower, &observation);
        keep_time(listener);
    }
}

bool listener_take_event(Listener *listener, HeardEvent *heard)
{
    Reporter *const reporter = &listener->follower.reporter;
    if (reporter->reports_taken == reporter->reports_made) {
        return false;
    }
    *heard = reporter->reports[reporter->reports_taken++ % REPORT_ROOM];
    heard->onset_s = fmin(heard->onset_s, now_s(listener));
    return true;
}

bool listener_take_hindsight(Listener *listener, bool all, Hindsight *hindsight)
{
    Follower *const follower = &listener->follower;
    if (all && listener->awake) {
        hindsights_look_back(&follower->hindsights, &follower->beam, true);
    }
    if (!hindsights_take(&follower->hindsights, hindsight)) {
        return false;
    }
    // The evidence doubts young attacks, which makes a settled one seem older than it is. So does
    // the end of a note just before it.
    static const double SEEMING_AGE_S = 0.005;
    static const double FORETOLD_S = 0.006;
    if (listener->front_end) {
        hindsight->onset_s += SEEMING_AGE_S + (hindsight->follows_note ? FORETOLD_S : 0);
    }
    return true;
}

double listener_confidence(const Listener *listener)
{
    return listener->awake ? listener->follower.reporter.confidence : 0;
}
