#include "runtime/realtime/reloader.h"

#include "base/os/clock.h"

#include <math.h>

enum { MAX_OFFERS = 8 };
static const double SAME_BEAT = 1e-6;
static const double ANSWER_POLL_S = 0.002;

// Who may touch the offer: the audio thread while it is OFFERED or FADING, else the loading thread.
typedef enum OfferState { IDLE, OFFERED, REFUSED, FADING, DONE } OfferState;

// Where the performance stands: the next event, and these flags.
static const uint64_t PLACE_RUNNING = UINT64_C(1) << 32U;
static const uint64_t PLACE_PLAYING = UINT64_C(1) << 33U;

struct Reloader {
    Processor *processor;
    const LoadedScore *current; // the loading thread's own
    atomic_bool cancelled;
    _Atomic double beat; // stored ahead of the place, so never behind it
    _Atomic uint64_t place;

    _Atomic OfferState state;
    Engine *offer;
    uint64_t offer_place;
    bool last_offer;
    bool by_beat; // else the reload's command starts the score from its beginning
    Input reload;
    CollaAtom beats[MAX_OFFERS];
    Engine *retired;
};

Reloader *reloader_new(Arena *arena, Processor *processor)
{
    Reloader *const reloader = ARENA_NEW(arena, Reloader, 1);
    reloader->processor = processor;
    reloader->current = engine_score(processor->engine);
    return reloader;
}

static uint64_t publish_place(Reloader *reloader)
{
    const InterpreterStatus status = engine_transport(reloader->processor->engine);
    const uint64_t place =
        status.next_event | status.running * PLACE_RUNNING | status.playing * PLACE_PLAYING;
    atomic_store(&reloader->beat, status.beat);
    atomic_store(&reloader->place, place);
    return place;
}

void reloader_cycle(Reloader *reloader)
{
    Processor *const processor = reloader->processor;
    const uint64_t place = publish_place(reloader);
    const OfferState state = atomic_load(&reloader->state);
    if (state == OFFERED && processor_is_settled(processor)) {
        const bool taken = place == reloader->offer_place || reloader->last_offer;
        if (taken) {
            processor_reload(processor, reloader->offer, &reloader->reload);
            reloader->offer = NULL;
        }
        atomic_store(&reloader->state, taken ? FADING : REFUSED);
    } else if (state == FADING && processor->retired) {
        reloader->retired = processor->retired;
        processor->retired = NULL;
        atomic_store(&reloader->state, DONE);
    }
}

// How far the edit has moved the last label up to `event`, so that notes added earlier on do not
// move the place. A cue's name does not count, since the edit may have moved the cue itself.
static double shift_beats(const LoadedScore *before, uint32_t event, const LoadedScore *after)
{
    for (uint32_t i = event == NO_EVENT ? before->event_count : event + 1; i-- > 0;) {
        const WrittenEvent *const labelled = &before->events[i];
        for (uint32_t j = labelled->cue_name_count; j < labelled->label_count; ++j) {
            const uint32_t found = score_find_label(after->parsed, labelled->labels[j]);
            if (found != NO_EVENT && score_find_label(before->parsed, labelled->labels[j]) == i) {
                return after->events[found].beat - labelled->beat;
            }
        }
    }
    return 0;
}

static double end_beat(const LoadedScore *score)
{
    const WrittenEvent *const last = &score->events[score->event_count - 1];
    return last->beat + last->duration_beats;
}

// A score that plays itself goes on from the present beat; one that follows waits for its event.
static double present_beat(const Reloader *reloader, uint64_t place)
{
    const LoadedScore *const score = reloader->current;
    const uint32_t event = (uint32_t)place;
    if (place & PLACE_PLAYING) {
        return atomic_load(&reloader->beat);
    }
    if (event != NO_EVENT) {
        return score->events[event].beat;
    }
    return end_beat(score);
}

bool reloader_keeps_place(const Reloader *reloader, const LoadedScore *score)
{
    const uint64_t place = atomic_load(&reloader->place);
    const LoadedScore *const current = reloader->current;
    if (!(place & PLACE_RUNNING) || !current->event_count) {
        return true;
    }
    const double shift = shift_beats(current, (uint32_t)place, score);
    const double beat = fmin(present_beat(reloader, place), end_beat(current)) + shift;
    return score->event_count && beat < end_beat(score) + SAME_BEAT;
}

static void choose_command(Reloader *reloader, const LoadedScore *after, uint64_t place)
{
    const bool running = place & PLACE_RUNNING;
    reloader->by_beat = running && reloader->current->event_count && after->event_count;
    reloader->reload = (Input){
        .kind = INPUT_RELOAD, .number = after->number, .name = "", .atoms = reloader->beats};
    if (running && (place & PLACE_PLAYING)) {
        reloader->reload.name = reloader->by_beat ? "playfrombeat" : "play";
    } else if (running) {
        reloader->reload.name = reloader->by_beat ? "startfrombeat" : "start";
    }
}

static void fast_forward(Reloader *reloader, uint32_t attempt)
{
    const LoadedScore *const after = engine_score(reloader->offer);
    const uint64_t place = atomic_load(&reloader->place);
    reloader->offer_place = place;
    if (attempt == 0) {
        choose_command(reloader, after, place);
    }
    if (reloader->by_beat) {
        const double beat =
            present_beat(reloader, place) + shift_beats(reloader->current, (uint32_t)place, after);
        reloader->beats[reloader->reload.atom_count++] = (CollaAtom){COLLA_REAL, .real = beat};
    }
    reloader->last_offer = !reloader->by_beat || attempt + 1 == MAX_OFFERS;
    engine_fast_forward(reloader->offer, &reloader->reload, attempt);
}

static OfferState offer_and_wait(Reloader *reloader)
{
    OfferState answer = OFFERED;
    atomic_store(&reloader->state, OFFERED);
    while ((answer == OFFERED || answer == FADING) && !atomic_load(&reloader->cancelled)) {
        os_sleep(ANSWER_POLL_S);
        answer = atomic_load(&reloader->state);
    }
    return answer;
}

// Offers again, from the new place, if the player has moved on meanwhile.
bool reloader_hand_over(Reloader *reloader, Engine *engine)
{
    const LoadedScore *const score = engine_score(engine);
    reloader->offer = engine;
    OfferState answer = REFUSED;
    for (uint32_t attempt = 0; answer == REFUSED; ++attempt) {
        fast_forward(reloader, attempt);
        answer = offer_and_wait(reloader);
    }
    if (answer != DONE) {
        return false;
    }
    reloader->current = score;
    engine_free(reloader->retired);
    reloader->retired = NULL;
    atomic_store(&reloader->state, IDLE);
    return true;
}

void reloader_cancel(Reloader *reloader)
{
    atomic_store(&reloader->cancelled, true);
}

void reloader_close(Reloader *reloader)
{
    engine_free(reloader->offer);
    engine_free(reloader->retired);
}
