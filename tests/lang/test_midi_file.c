#include "lang/formats/midi_file.h"
#include "tests/support/check.h"

// 96 ticks to the quarter. The first track halves the tempo after one quarter; the second has a
// system-exclusive message, then two notes, in running status.
static const uint8_t two_tracks[] = {
    'M',  'T',  'h',  'd', 0,   0,    0,    6,  0,    1,    0,    2,    0,    96,   'M',
    'T',  'r',  'k',  0,   0,   0,    11,   96, 0xFF, 0x51, 3,    0x0F, 0x42, 0x40, 0,
    0xFF, 0x2F, 0,    'M', 'T', 'r',  'k',  0,  0,    0,    17,   0,    0xF0, 2,    1,
    0xF7, 48,   0x90, 60,  100, 0x81, 0x10, 62, 90,   0,    0xFF, 0x2F, 0};

static void test_tracks_merge_under_one_tempo_map(void)
{
    Arena arena = {0};
    MidiFile file;
    const char *problem = NULL;
    CHECK(midi_file_recognise(two_tracks, sizeof two_tracks));
    CHECK(midi_file_parse(&arena, two_tracks, sizeof two_tracks, &file, &problem));
    CHECK(file.track_count == 2 && file.ticks_per_quarter == 96);
    uint32_t note_count = 0;
    for (size_t i = 0; i < file.event_count; ++i) {
        const MidiEvent *const event = &file.events[i];
        if (event->status == 0x90) {
            CHECK(event->track == 1 && event->data[0] == 60 + 2 * note_count);
            CHECK_NEAR(event->time_s, note_count++ ? 0.5 + 1 : 0.25, 1e-12);
        }
    }
    CHECK(note_count == 2);
    arena_free(&arena);
}

static void test_a_file_that_is_cut_short_is_refused(void)
{
    for (size_t length = 0; length < sizeof two_tracks - 4; ++length) {
        Arena arena = {0};
        MidiFile file;
        const char *problem = NULL;
        CHECK(!midi_file_parse(&arena, two_tracks, length, &file, &problem) && problem);
        arena_free(&arena);
    }
}

int main(void)
{
    RUN(test_tracks_merge_under_one_tempo_map);
    RUN(test_a_file_that_is_cut_short_is_refused);
}
