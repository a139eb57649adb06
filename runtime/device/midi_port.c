#include "runtime/device/midi_port.h"

#include "base/os/clock.h"
#include "runtime/device/midi_bytes.h"
#include "runtime/device/system.h"

#include <math.h>
#include <string.h>

enum { RING_BYTES = 1 << 20, DRUM_CHANNEL = 10, DAMPER = 64, ALL_NOTES_OFF = 123 };
static const double LOOK_EVERY_S = 0.05;
static const double TRY_EVERY_S = 0.25;
static const double SENDING_PATIENCE_S = 0.5;
static const double CLOSING_PATIENCE_S = 3;

// With no bytes, it lets go of all that is down.
typedef struct Queued {
    int64_t sample;
    uint8_t bytes[];
} Queued;

struct MidiPort {
    MidiPortOptions options;
    const char *first_peer;
    MidiHeld held;
    atomic_bool takes_drums;
    _Atomic int64_t latest_sample; // of what has come in
    Ring queued;
    OsSemaphore *wake;
    OsThread *thread;
    atomic_bool closing;

    // The network queue's own.
    MidiEncoder encoder;
    int64_t encoded_sample;
    Diagnostics diagnostics;
    const char *last_problem;

    // The port's thread's own.
    const MidiBackend *backend;
    MidiRequest request;
    void *link; // NULL while there is none
    bool is_lost;
    bool is_jammed;
    int64_t sent_sample;
};

static bool takes_notes_of(const MidiPort *port, uint32_t channel)
{
    if (port->options.channel) {
        return channel == port->options.channel;
    }
    return channel != DRUM_CHANNEL || atomic_load(&port->takes_drums);
}

static void receive(void *context, int64_t sample, const uint8_t *bytes, size_t size_bytes)
{
    MidiPort *const port = context;
    if (size_bytes < 2 || bytes[0] < MIDI_NOTE_OFF || bytes[0] >= MIDI_SYSTEM) {
        return;
    }
    if (bytes[0] < MIDI_CONTROL && !takes_notes_of(port, (bytes[0] & 0x0FU) + 1)) {
        return;
    }
    // Whatever the clocks do, a release must not overtake its note.
    const int64_t latest = atomic_load(&port->latest_sample);
    const Input input = input_from_midi(sample > latest ? sample : latest, bytes[0], bytes[1],
                                        size_bytes > 2 ? bytes[2] : 0);
    atomic_store(&port->latest_sample, input.sample);
    midi_held_note(&port->held, bytes, size_bytes, true);
    input_queue_post(port->options.queue, LANE_MIDI, &input);
}

static void post_release(void *context, const uint8_t *bytes, size_t size_bytes)
{
    (void)size_bytes;
    MidiPort *const port = context;
    const Input input =
        input_from_midi(atomic_load(&port->latest_sample), bytes[0], bytes[1], bytes[2]);
    input_queue_post(port->options.queue, LANE_MIDI_LOSS, &input);
}

static void transmit(void *context, const uint8_t *bytes, size_t size_bytes)
{
    MidiPort *const port = context;
    const double deadline_s = os_now_s() + (port->is_jammed ? 0 : SENDING_PATIENCE_S);
    bool sent = false;
    while (port->link &&
           !(sent = port->backend->send(port->link, port->sent_sample, bytes, size_bytes)) &&
           os_now_s() < deadline_s) {
        os_sleep(0.001);
    }
    port->is_jammed = !sent;
    midi_held_note(&port->held, bytes, size_bytes, sent && !port->is_lost);
}

static void wait_until_due(const MidiPort *port, int64_t sample)
{
    const DeviceClock *const clock = port->options.clock;
    const InputQueue *const queue = port->options.queue;
    const double period_frames = atomic_load(&clock->period_frames);
    const double frames = (double)(sample - input_queue_sample_in(queue, 0)) + period_frames;
    const bool server_waits = port->backend->is_server && atomic_load(&clock->is_on_server);
    if (frames > 0 && !server_waits) {
        os_sleep(fmin(frames, 2 * period_frames) / queue->rate_hz);
    }
}

static void send_queued(MidiPort *port, double until_s)
{
    size_t size_bytes = 0;
    for (const Queued *queued;
         os_now_s() < until_s && (queued = ring_peek(&port->queued, &size_bytes));) {
        wait_until_due(port, queued->sample);
        port->sent_sample = queued->sample;
        if (size_bytes > sizeof *queued) {
            transmit(port, queued->bytes, size_bytes - sizeof *queued);
        } else {
            midi_held_release(&port->held, transmit, port);
        }
        ring_release(&port->queued);
    }
}

static void tell(MidiPort *port, bool is_back)
{
    const MidiPortOptions *const options = &port->options;
    char text[DEVICE_TEXT_BYTES];
    snprintf(text, sizeof text, "the MIDI %s \"%s\" is %s", options->is_input ? "input" : "output",
             port->first_peer, is_back ? "back" : "lost");
    port->is_lost = !is_back;
    // What was down when a keyboard went is over. A synthesiser can be told only once it is back.
    if (options->is_input != is_back) {
        midi_held_release(&port->held, options->is_input ? post_release : transmit, port);
    }
    options->news.tell(options->news.context, is_back, text);
}

// Returns the time until the next look.
static double look(MidiPort *port)
{
    if (!port->link) {
        port->link = port->backend->open(&port->request);
    }
    const Health health = port->link ? port->backend->check(port->link) : HEALTH_DEAD;
    if ((health == HEALTH_GOOD) == port->is_lost) {
        tell(port, health == HEALTH_GOOD);
    }
    if (health == HEALTH_DEAD && port->link) {
        port->backend->close(port->link);
        port->link = NULL;
    }
    return port->link ? LOOK_EVERY_S : TRY_EVERY_S;
}

static void *run_thread(void *context)
{
    MidiPort *const port = context;
    for (double next_look_s = 0; !atomic_load(&port->closing);) {
        if (os_now_s() >= next_look_s) {
            next_look_s = look(port) + os_now_s();
        }
        send_queued(port, next_look_s);
        os_semaphore_wait(port->wake, fmax(next_look_s - os_now_s(), 0));
    }
    if (!port->options.is_input) {
        send_queued(port, os_now_s() + SENDING_PATIENCE_S);
        midi_held_release(&port->held, transmit, port);
    }
    if (port->link) {
        port->backend->close(port->link);
    }
    return NULL;
}

static bool find_link(MidiPort *port)
{
    const MidiBackend *const backends[] = {system_midi_server(), &SYSTEM_MIDI_BACKEND};
    for (size_t i = 0; i < sizeof backends / sizeof backends[0] && !port->link; ++i) {
        port->backend = backends[i];
        port->request.peer_name[0] = '\0';
        port->link = port->backend ? port->backend->open(&port->request) : NULL;
    }
    return port->link != NULL;
}

MidiPort *midi_port_open(Arena *arena, const MidiPortOptions *options, Diagnostics *diagnostics)
{
    const char *const direction = options->is_input ? "in" : "out";
    MidiPort *const port = ARENA_NEW(arena, MidiPort, 1);
    port->options = *options;
    port->diagnostics = *diagnostics;
    port->request = (MidiRequest){
        .client_name = arena_format(arena, "%s-midi-%s", options->client_name, direction),
        .wanted = options->wanted,
        .is_input = options->is_input,
        .clock = options->clock,
        .queue = options->queue,
        .receive = receive,
        .context = port};
    ring_init(&port->queued, arena, RING_BYTES);
    system_prepare_sound();
    if (!find_link(port)) {
        diagnostics_error(diagnostics, (Place){0}, "--midi-%s %s: %s", direction, options->wanted,
                          strcmp(options->wanted, MIDI_VIRTUAL) != 0
                              ? "no MIDI port has that name; `colla devices` lists them"
                              : "MIDI needs JACK or the ALSA sequencer, and neither is there");
        return NULL;
    }
    const char *const peer = port->request.peer_name;
    port->first_peer = arena_format(arena, "%s", peer[0] ? peer : options->wanted);
    port->wake = os_semaphore_new();
    port->thread = port->wake ? os_thread_start(run_thread, port) : NULL;
    if (!port->thread) {
        diagnostics_error(diagnostics, (Place){0}, "cannot start a thread");
        port->backend->close(port->link);
        os_semaphore_free(port->wake);
        return NULL;
    }
    return port;
}

const char *midi_port_peer(const MidiPort *port)
{
    return port->first_peer;
}

void midi_port_fit_to_score(MidiPort *port, const LoadedScore *score)
{
    bool has_strokes = false;
    for (uint32_t i = 0; i < score->event_count; ++i) {
        has_strokes |= score->events[i].unpitched;
    }
    if (port) {
        atomic_store(&port->takes_drums, has_strokes);
    }
}

static void warn(MidiPort *port, const char *problem)
{
    if (problem && problem != port->last_problem) {
        port->last_problem = problem;
        diagnostics_warning(&port->diagnostics, (Place){0}, "MIDI output is dropped at %.3f s: %s",
                            (double)port->encoded_sample / port->options.queue->rate_hz, problem);
    }
}

static void enqueue(void *context, const uint8_t *bytes, size_t size_bytes)
{
    MidiPort *const port = context;
    Queued *const queued = ring_reserve(&port->queued, sizeof *queued + size_bytes);
    if (!queued) {
        warn(port, "it comes faster than the port takes it");
        return;
    }
    queued->sample = port->encoded_sample;
    memcpy(queued->bytes, bytes, size_bytes);
    ring_commit(&port->queued);
    os_semaphore_post(port->wake);
}

bool midi_port_send(MidiPort *port, const CollaRecord *record)
{
    port->encoded_sample = record->sample;
    if (record->request == COLLA_REQUEST_NOTES_OFF) {
        enqueue(port, port->encoder.bytes, 0);
        return true;
    }
    if (record->kind != COLLA_MESSAGE || record->osc_port || !midi_is_receiver(record->name)) {
        return false;
    }
    warn(port, midi_encode(&port->encoder, record, enqueue, port));
    return true;
}

void midi_port_silence(MidiPort *port)
{
    for (uint32_t channel = 0; channel < MIDI_CHANNEL_COUNT; ++channel) {
        const uint8_t status = (uint8_t)(MIDI_CONTROL | channel);
        enqueue(port, (const uint8_t[]){status, DAMPER, 0}, 3);
        enqueue(port, (const uint8_t[]){status, ALL_NOTES_OFF, 0}, 3);
    }
}

bool midi_port_close(MidiPort *port)
{
    if (!port) {
        return true;
    }
    atomic_store(&port->closing, true);
    os_semaphore_post(port->wake);
    if (!os_thread_wait(port->thread, CLOSING_PATIENCE_S)) {
        return false;
    }
    os_thread_join(port->thread);
    os_semaphore_free(port->wake);
    return true;
}

void midi_port_list(FILE *stream)
{
    system_prepare_sound();
    if (system_midi_server()) {
        system_midi_server()->list(stream);
    }
    SYSTEM_MIDI_BACKEND.list(stream);
}
