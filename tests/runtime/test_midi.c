// MIDI through the system's own sequencer. This file stands in for RtMidi, with its known faults.
#include "base/os/clock.h"
#include "runtime/device/midi_bytes.h"
#include "runtime/device/midi_port.h"
#include "runtime/realtime/packing.h"
#include "tests/support/check.h"

#include <fcntl.h>
#include <rtmidi/rtmidi_c.h>
#include <unistd.h>

enum { RATE_HZ = 48000 };

static const char *_Atomic plugged_name; // of the one port, or NULL
static _Atomic RtMidiCCallback callback;
static void *_Atomic callback_context;
static atomic_bool is_open;
static atomic_int sent_count, lost_count, back_count;
static uint32_t sent[64];

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
int access(const char *path, int mode)
{
    return strcmp(path, "/dev/snd/seq") == 0 ? 0 : faccessat(AT_FDCWD, path, mode, 0);
}

RtMidiOutPtr rtmidi_out_create(enum RtMidiApi api, const char *client_name)
{
    (void)api, (void)client_name;
    RtMidiPtr device = malloc(sizeof *device);
    *device = (struct RtMidiWrapper){.ptr = device, .ok = true};
    return device;
}

RtMidiInPtr rtmidi_in_create(enum RtMidiApi api, const char *client_name, unsigned queue_size)
{
    (void)queue_size;
    return rtmidi_out_create(api, client_name);
}

void rtmidi_out_free(RtMidiOutPtr device)
{
    free(device);
}

// The real one crashes here if a message arrives.
void rtmidi_in_free(RtMidiInPtr device)
{
    CHECK(!is_open);
    free(device);
}

unsigned rtmidi_get_port_count(RtMidiPtr device)
{
    return device && plugged_name;
}

int rtmidi_get_port_name(RtMidiPtr device, unsigned number, char *name, int *size_bytes)
{
    (void)device, (void)number;
    const char *const plugged = plugged_name;
    return snprintf(name, (size_t)*size_bytes, "%s", plugged ? plugged : "");
}

void rtmidi_open_port(RtMidiPtr device, unsigned number, const char *name)
{
    (void)device, (void)number, (void)name;
    is_open = true;
}

void rtmidi_close_port(RtMidiPtr device)
{
    (void)device;
    is_open = false;
}

void rtmidi_in_set_callback(RtMidiInPtr device, RtMidiCCallback function, void *context)
{
    (void)device;
    callback_context = context;
    callback = function;
}

int rtmidi_out_send_message(RtMidiOutPtr device, const unsigned char *bytes, int length)
{
    CHECK(device && length == 3);
    sent[sent_count] = input_from_midi(0, bytes[0], bytes[1], bytes[2]).number;
    ++sent_count;
    return 0;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

static void count_news(void *context, bool is_back, const char *text)
{
    (void)context;
    CHECK_CONTAINS(text, "\"Keystation 24:0\"");
    ++*(is_back ? &back_count : &lost_count);
}

static void await(const atomic_int *count, int wanted)
{
    for (const double deadline_s = os_now_s() + 60; *count < wanted; os_sleep(0.002)) {
        CHECK(os_now_s() < deadline_s);
    }
}

typedef struct Rig {
    Arena arena;
    InputQueue queue;
    DeviceClock clock;
    MidiPort *port;
} Rig;

static void open_rig(Rig *rig, bool is_input)
{
    plugged_name = "Keystation 24:0";
    lost_count = back_count = 0;
    input_queue_init(&rig->queue, &rig->arena, RATE_HZ);
    input_queue_note_time(&rig->queue, 0, os_now_s(), false);
    const MidiPortOptions options = {"colla",     "keys",      is_input,          0,
                                     &rig->clock, &rig->queue, {count_news, NULL}};
    rig->port = midi_port_open(&rig->arena, &options, &(Diagnostics){0});
    CHECK(rig->port);
}

static void close_rig(Rig *rig)
{
    CHECK(midi_port_close(rig->port));
    arena_free(&rig->arena);
}

static Input take(Rig *rig, Lane lane)
{
    size_t size_bytes = 0;
    const uint8_t *const bytes = ring_peek(&rig->queue.lanes[lane], &size_bytes);
    Input input;
    CHECK(bytes && input_unpack(bytes, size_bytes, &input, rig->queue.atoms));
    ring_release(&rig->queue.lanes[lane]);
    return input;
}

static void a_keyboard_keeps_its_stamps_and_is_found_again_under_another_number(void)
{
    Rig rig = {0};
    open_rig(&rig, true);
    callback(0, (const uint8_t[]){0x90, 60, 80}, 3, callback_context);
    os_sleep(1);
    callback(0.01, (const uint8_t[]){0xB0, 64, 127}, 3, callback_context);
    const int64_t first = take(&rig, LANE_MIDI).sample;
    // By its arrival it would be a second later. The slack is for a pause between two readings.
    CHECK_NEAR(take(&rig, LANE_MIDI).sample - first, 480, RATE_HZ / 4.0);
    plugged_name = "Keys of another make 24:0";
    await(&lost_count, 1);
    CHECK(take(&rig, LANE_MIDI_LOSS).number == 0x803C00);
    CHECK(take(&rig, LANE_MIDI_LOSS).number == 0xB04000);
    os_sleep(0.4);
    CHECK(back_count == 0);
    plugged_name = "Keystation 28:0";
    await(&back_count, 1);
    callback(0, (const uint8_t[]){0x90, 62, 80}, 3, callback_context);
    CHECK(take(&rig, LANE_MIDI).number == 0x903E50);
    close_rig(&rig);
}

static void a_synthesiser_gets_the_end_of_its_note_when_it_is_back(void)
{
    Rig rig = {0};
    open_rig(&rig, false);
    CHECK(midi_port_send(rig.port, &(CollaRecord){.kind = COLLA_MESSAGE, .name = "noteout"}));
    await(&sent_count, 1);
    plugged_name = NULL;
    await(&lost_count, 1);
    plugged_name = "Keystation 24:0";
    await(&back_count, 1);
    close_rig(&rig);
    CHECK(sent_count == 2 && sent[0] == 0x903C64 && sent[1] == 0x803C00);
}

static void write_hex(void *text, const uint8_t *bytes, size_t size_bytes)
{
    for (size_t i = 0; i < size_bytes; ++i) {
        sprintf((char *)text + strlen(text), i + 1 < size_bytes ? "%02x" : "%02x ", bytes[i]);
    }
}

// With a mark for each byte that was answered with a problem.
static void check_bytes(const char *bytes, uint32_t filler_count, const char *expected)
{
    static MidiEncoder encoder;
    char text[256] = "";
    encoder.length = 0;
    for (; *bytes; bytes += *bytes != 'x' || !filler_count--) {
        const CollaAtom atom = {COLLA_INTEGER, .integer = (uint8_t)*bytes};
        const CollaRecord message = {.name = "midiout", .atoms = &atom, .atom_count = 1};
        if (midi_encode(&encoder, &message, write_hex, text)) {
            snprintf(text + strlen(text), 3, "! ");
        }
    }
    CHECK_TEXT(text, expected);
}

static void bytes_become_whole_messages(void)
{
    check_bytes("\x90\x3c\xf8\x40\x3e\x40", 0, "f8 903c40 903e40 ");
    check_bytes("\xd1\x05\x06\xf2\x01\x02\x03\xf6", 0, "d105 d106 f20102 ! f6 ");
    check_bytes("\x01\x90\x3c\xb0\x07\x01", 0, "! ! b00701 ");
    check_bytes("\xf0\x01\xfe\x02\xf7\xf7", 0, "fe f00102f7 ! ");
    check_bytes("\xf0x\xf7\xc0\x01", MIDI_MAX_MESSAGE_BYTES, "! c001 ");
}

int main(void)
{
    setenv("JACK_DEFAULT_SERVER", "colla-none", 1);
    setenv("PIPEWIRE_NOJACK", "1", 1);
    RUN(bytes_become_whole_messages);
    RUN(a_keyboard_keeps_its_stamps_and_is_found_again_under_another_number);
    RUN(a_synthesiser_gets_the_end_of_its_note_when_it_is_back);
}
