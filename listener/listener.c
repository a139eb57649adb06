#include "listener/listener.h"

#include "base/clock.h"
#include "listener/keyboard.h"
#include "listener/position/reporter.h"
#include "listener/sound/evidence.h"

#include <math.h>

struct Listener {
    Arena arena;
    ListenerOptions options;
    Route route;
    int64_t clock;
    bool awake;
    Beam beam;
    Search search;
    Reporter reporter;
    // For sound.
    Ear *ear;
    SoundEvidence *evidence;
    const Percept *percept;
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
    listener->reporter.settled_until_s = -1;
    route_init(&listener->route, &listener->arena, events, event_count);
    if (!options->midi) {
        listener->ear = ARENA_NEW(&listener->arena, Ear, 1);
        listener->evidence = ARENA_NEW(&listener->arena, SoundEvidence, 1);
        if (!ear_init(listener->ear, &listener->arena, &listener->route, options)) {
            listener_free(listener);
            return NULL;
        }
    }
    arena_touch(&listener->arena);
    return listener;
}

void listener_free(Listener *listener)
{
    if (listener->ear) {
        ear_free(listener->ear);
    }
    Arena arena = listener->arena;
    arena_free(&arena);
}

static double now_s(const Listener *listener)
{
    return (double)listener->clock / listener->options.rate_hz;
}

static bool is_sounding(const void *context, const WrittenEvent *event)
{
    const Listener *const listener = context;
    for (uint32_t i = 0; i < event->item_count; ++i) {
        for (uint32_t j = 0; j < event->items[i].pitch_count; ++j) {
            const float key = event->items[i].pitches[j].midicents / 100;
            if (listener->percept ? listener->percept->sounding[route_pitch_of(key)] > 0.5F
                                  : listener->keyboard.down[(uint32_t)fminf(roundf(key), 127)]) {
                return true;
            }
        }
    }
    return false;
}

static void keep_time(Listener *listener)
{
    const double rate_hz = listener->options.rate_hz;
    reporter_keep_time(&listener->reporter, now_s(listener) + 1.01 * CLOCK_SLACK_SAMPLES / rate_hz,
                       (SoundTest){is_sounding, listener});
}

void listener_wait_for(Listener *listener, uint32_t event, double bpm, bool just_passed)
{
    const Route *const route = &listener->route;
    if (listener->awake) {
        reporter_look_back(&listener->reporter, &listener->beam, true);
    }
    listener->reporter.reports_taken = listener->reporter.reports_made;
    listener->awake = event < route->event_count;
    if (!listener->awake) {
        return;
    }
    const bool restarts = listener->options.restarts;
    reporter_start(&listener->reporter, route, restarts, event, bpm, just_passed, now_s(listener));
    beam_start(&listener->beam, route, event, (float)log(listener->reporter.written_bpm / bpm),
               now_s(listener));
    search_start(&listener->search, restarts);
    listener->keyboard.gathering = false;
    keep_time(listener);
}

void listener_tune(Listener *listener, double tune_hz)
{
    if (listener->ear) {
        ear_tune(listener->ear, tune_hz);
    }
}

uint32_t listener_frames_wanted(const Listener *listener)
{
    const uint32_t frames =
        listener->ear ? ear_frames_wanted(listener->ear)
                      : listener->tick_frames - (uint32_t)(listener->clock % listener->tick_frames);
    const double due_s = listener->awake ? reporter_next_due_s(&listener->reporter) : INFINITY;
    const int64_t due = clock_sample_at(due_s, listener->options.rate_hz);
    return due > listener->clock && due < listener->clock + frames
               ? (uint32_t)(due - listener->clock)
               : frames;
}

static void decide(Listener *listener)
{
    beam_settle(&listener->beam);
    reporter_decide(&listener->reporter, &listener->beam, listener->search.fit);
}

static void hear_frame(Listener *listener)
{
    Beam *const beam = &listener->beam;
    if (listener->ear) {
        listener->percept = ear_perceive(listener->ear);
        sound_evidence_weigh(listener->evidence, listener->percept, beam, &listener->search,
                             now_s(listener));
    } else {
        keyboard_wait(&listener->keyboard, beam, &listener->search, now_s(listener));
    }
    search_go_on(&listener->search, beam, listener->reporter.progress);
    decide(listener);
    reporter_look_back(&listener->reporter, beam, false);
    const Guess *const best = beam_best(beam);
    if (listener->ear && best->heard && !best->young) {
        ear_learn_tuning(listener->ear, beam_step(beam, best->at.step));
    }
}

void listener_hear_samples(Listener *listener, const float *samples, const float *const *outputs,
                           uint32_t frames)
{
    (void)outputs;
    listener->clock += frames;
    const bool frame_ended = listener->ear ? ear_add(listener->ear, samples, frames)
                                           : listener->clock % listener->tick_frames == 0;
    if (!listener->awake) {
        return;
    }
    if (frame_ended && listener->route.step_count) {
        hear_frame(listener);
    }
    const double due_s = reporter_next_due_s(&listener->reporter);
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
        keyboard_strike(&listener->keyboard, &listener->beam, data1 & 0x7FU, now_s(listener));
        decide(listener);
        keep_time(listener);
    }
}

bool listener_take_event(Listener *listener, HeardEvent *heard)
{
    Reporter *const reporter = &listener->reporter;
    if (reporter->reports_taken == reporter->reports_made) {
        return false;
    }
    *heard = reporter->reports[reporter->reports_taken++ % REPORT_ROOM];
    heard->onset_s = fmin(heard->onset_s, now_s(listener));
    return true;
}

bool listener_take_hindsight(Listener *listener, bool all, Hindsight *hindsight)
{
    Reporter *const reporter = &listener->reporter;
    if (all && listener->awake) {
        reporter_look_back(reporter, &listener->beam, true);
    }
    if (reporter->hindsights_taken == reporter->hindsights_made) {
        return false;
    }
    *hindsight = reporter->hindsights[reporter->hindsights_taken++ % HINDSIGHT_ROOM];
    // The evidence doubts young attacks, which makes a settled one seem older than it is.
    static const double SEEMING_AGE_S = 0.012;
    hindsight->onset_s += listener->ear ? SEEMING_AGE_S : 0;
    return true;
}

double listener_confidence(const Listener *listener)
{
    return listener->reporter.confidence;
}
