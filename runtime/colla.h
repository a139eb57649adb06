// Colla: a score-following runtime for mixed music. SPDX-License-Identifier: GPL-3.0-or-later
//
// An engine runs one score. It reads no clock and no device: time passes as the host hands it
// samples, so the same score, inputs and seed give the same bits for any block size. To give an
// input a time inside a block, process up to that sample, give the input, and process the rest.
//
// Each function names its thread. [load] functions allocate and read files. [audio] functions
// never allocate, lock or do I/O; call them from one thread at a time for each engine. [other]
// functions are as safe, and are for one further thread at a time, which may run beside that one.
// Engines share nothing.
#ifndef COLLA_H
#define COLLA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define COLLA_API __attribute__((visibility("default")))

typedef struct Colla Colla;

typedef enum CollaAtomKind { COLLA_INTEGER, COLLA_REAL, COLLA_TEXT } CollaAtomKind;

enum { COLLA_MAX_ATOMS = 4096 }; // in one record or input

// An argument of a message or a command.
typedef struct CollaAtom {
    CollaAtomKind kind;
    union {
        int64_t integer;
        double real;
        const char *text; // UTF-8
    };
} CollaAtom;

// Later versions may add kinds: ignore those that you do not know.
typedef enum CollaRecordKind {
    COLLA_EVENT,     // an event is reached; `atoms` are its labels
    COLLA_MISSED,    // an event was passed without being heard
    COLLA_MESSAGE,   // `name` is the receiver and `atoms` the arguments
    COLLA_WARNING,   // `name` is the text; an atom, if there is one, names the bar
    COLLA_REQUEST,   // `request` is work for the host, which may refuse it
    COLLA_HINDSIGHT, // `onset_s` is an earlier event's onset, corrected by what followed it
    COLLA_NOTICE     // the engine changed how it runs: `name` says what, `atoms` how
} CollaRecordKind;

// With each, its `name` and its `atoms`. Later versions may add more.
typedef enum CollaRequest {
    COLLA_REQUEST_NONE,        // the record is of another kind
    COLLA_REQUEST_OSC_LISTEN,  // "osc-listen": the port of an oscrecv
    COLLA_REQUEST_FILE_CREATE, // "file-create": a path
    COLLA_REQUEST_FILE_APPEND, // "file-append": a path, and text
    COLLA_REQUEST_FILE_CLOSE,  // "file-close": a path
    COLLA_REQUEST_SYSTEM,      // "system": a shell command
    COLLA_REQUEST_QUIT,        // "quit"
    // "notes-off": the actions that would have ended the MIDI notes that are sounding are gone.
    // Only with `seek_in_background`.
    COLLA_REQUEST_NOTES_OFF
} CollaRequest;

// Something that happened. Pointers last until the callback returns; no text is NULL.
typedef struct CollaRecord {
    CollaRecordKind kind;
    int64_t sample; // at which it took effect
    const char *name;
    const CollaAtom *atoms;
    uint32_t atom_count;
    const char *place; // "file:line:column" of a warning or a request

    uint32_t index; // of the event, from 1
    double beat;
    double bpm;
    double onset_s;    // when the player began the event
    double confidence; // 0 to 1

    uint16_t osc_port; // not 0 if the message is for an oscsend
    const char *osc_host;
    const char *osc_address;

    CollaRequest request;
} CollaRecord;

// A kind of audio node written in C, for scores to use as `@dsp_def dsp::x := dsp::NAME(...)`.
// Its signals come before its controls, among both inputs and outputs.
typedef struct CollaNodeKind {
    const char *name;
    uint32_t signal_inputs, control_inputs, signal_outputs, control_outputs;
    void *context;
    // [load] Returns the node's state, or NULL to refuse the arguments.
    void *(*create)(void *context, double rate_hz, const double *arguments, uint32_t count);
    void (*destroy)(void *state);
    // [audio] Any number of frames. A control output is sent when its value has changed.
    void (*process)(void *state, const float *const *inputs, const double *controls,
                    float *const *outputs, double *control_outputs, uint32_t frames);
    // [audio] Clears the state after a stop or a fault. May be NULL.
    void (*reset)(void *state);
} CollaNodeKind;

typedef enum CollaFollow {
    COLLA_FOLLOW_SOUND,
    COLLA_FOLLOW_MIDI,
    COLLA_FOLLOW_NOTHING
} CollaFollow;

// Start from COLLA_OPTIONS and set the rate; zero is the default of every other field.
typedef struct CollaOptions {
    size_t size_bytes; // of this struct, so that later versions can add fields
    double rate_hz;    // 8000 to 384000
    uint64_t seed;
    CollaFollow follow;
    uint32_t input_channel; // the one that is followed
    double tune_hz;         // of A4; 440 by default
    bool restarts;          // the player may go back
    bool hindsight;         // send COLLA_HINDSIGHT records
    bool allow_system;      // Faust programs may call C functions
    const CollaNodeKind *node_kinds;
    uint32_t node_kind_count;

    void *context;
    // [load] Each error or warning about the score, as lines of text. With `use_osc`, a thread of
    // the library's also calls it when a port or a host fails.
    void (*diagnostic)(void *context, const char *text);
    // [audio] Must not call the engine.
    void (*record)(void *context, const CollaRecord *record);

    bool limit_output; // keep it within full scale, with no added latency
    bool use_cameras;  // read the score's cameras and videos, on threads of the library's
    bool use_osc;      // send oscsend's messages and open oscrecv's ports; the next three need it
    uint16_t osc_in_port;         // takes commands, unless 0
    const char *osc_bind_address; // IPv4, for all that is received; 127.0.0.1 by default
    const char *osc_out;          // "HOST:PORT" gets position, tempo and all other messages

    // A fast-forward runs on a thread of the library's, so that it costs the audio thread nothing.
    // The score stands still meanwhile, and inputs wait; when it goes on depends on the machine.
    // Every node is created twice.
    bool seek_in_background;
} CollaOptions;

#define COLLA_OPTIONS(rate)                                                                        \
    {                                                                                              \
        .size_bytes = sizeof(CollaOptions), .rate_hz = (rate)                                      \
    }

typedef struct CollaStatus {
    int64_t sample;      // the engine's clock
    uint32_t index;      // of the last event reached, from 1; 0 before the first
    uint32_t next_index; // of the event that is awaited; 0 after the last
    uint32_t event_count;
    double beat;
    double bpm;
    double confidence;
    double input_level; // recent RMS of the followed channel
    bool running;
    bool listening;
    bool muted;
} CollaStatus;

// [any] Such as "0.2.0".
COLLA_API const char *colla_version(void);

// [load] Returns NULL after reporting errors, a lack of memory among them. The engine waits for a
// command such as "start".
COLLA_API Colla *colla_open(const char *score_path, const CollaOptions *options);
// [load] Accepts NULL.
COLLA_API void colla_close(Colla *colla);

// [any] How many channels the score's input and output nodes use.
COLLA_API uint32_t colla_input_count(const Colla *colla);
COLLA_API uint32_t colla_output_count(const Colla *colla);

// [audio] Moves time on by `frames`. Channels that the host lacks are silent, and those that the
// score lacks are cleared. An output may share its memory with an input.
COLLA_API void colla_process(Colla *colla, const float *const *inputs, uint32_t input_count,
                             float *const *outputs, uint32_t output_count, uint32_t frames);

// [audio] A command such as "start", "play", "gotolabel" or "setvar". False if it is unknown.
COLLA_API bool colla_command(Colla *colla, const char *name, const CollaAtom *atoms,
                             uint32_t atom_count);

// [audio] A MIDI channel message: notes are followed, and controller n assigns $CCn.
COLLA_API void colla_midi(Colla *colla, uint8_t status, uint8_t data1, uint8_t data2);

// [audio] An OSC message for the score's oscrecv on `port`.
COLLA_API void colla_osc(Colla *colla, uint16_t port, const char *address, const CollaAtom *atoms,
                         uint32_t atom_count);

// [other] The same three inputs, queued for the start of the next colla_process, which takes up to
// 64. False if the queue is full.
COLLA_API bool colla_post_command(Colla *colla, const char *name, const CollaAtom *atoms,
                                  uint32_t atom_count);
COLLA_API bool colla_post_midi(Colla *colla, uint8_t status, uint8_t data1, uint8_t data2);
COLLA_API bool colla_post_osc(Colla *colla, uint16_t port, const char *address,
                              const CollaAtom *atoms, uint32_t atom_count);

// [audio] Fills the first `size_bytes` of `status`: pass sizeof *status.
COLLA_API void colla_status(const Colla *colla, CollaStatus *status, size_t size_bytes);

// Carries records from the `record` callback to where they can be acted on. It may serve one engine
// after another.
typedef struct CollaQueue CollaQueue;

// [load] NULL if there is no memory for it. A record takes about 150 bytes and its texts.
COLLA_API CollaQueue *colla_queue_new(size_t capacity_bytes);
// [load] Accepts NULL.
COLLA_API void colla_queue_free(CollaQueue *queue);

// [audio] Copies a record that the callback was given. False if the queue is full.
COLLA_API bool colla_queue_put(CollaQueue *queue, const CollaRecord *record);

// [other] The oldest record, which lasts until the next call; or NULL.
COLLA_API const CollaRecord *colla_queue_take(CollaQueue *queue);

#ifdef __cplusplus
}
#endif

#endif
