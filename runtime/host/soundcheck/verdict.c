#include "runtime/host/soundcheck/verdict.h"

#include <math.h>
#include <stdarg.h>

static const double SILENT_DB = -90;
static const double CLIPPING_DB = -1;
static const double MIN_PLAYER_OVER_ROOM_DB = 20;
// Where a piece's electronics usually stand.
static const double USUAL_OUTPUT_DB = -20;
// A room's loudest resonance stands about this far above its mean.
static const double HOWLING_GAIN_DB = -10;
static const double LONGEST_ROUND_TRIP_S = 0.04;

typedef struct Verdict {
    FILE *stream;
    uint32_t change_count;
} Verdict;

__attribute__((format(printf, 2, 3))) static void advise(Verdict *verdict, const char *format, ...)
{
    fputs(verdict->change_count++ ? "- " : "\nNot ready:\n- ", verdict->stream);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(verdict->stream, format, arguments);
    va_end(arguments);
    fputc('\n', verdict->stream);
}

static bool hears_player(const InputLevels *input)
{
    return input->loudest_db > SILENT_DB &&
           input->loudest_db - input->quietest_db >= MIN_PLAYER_OVER_ROOM_DB;
}

static void judge_microphone(Verdict *verdict, const Findings *findings)
{
    const uint32_t followed = findings->followed;
    const InputLevels *const own = &findings->inputs[followed];
    if (own->peak_db > CLIPPING_DB) {
        advise(verdict, "Input %u clips. Turn its gain down by 10 dB or so.", followed);
        return;
    }
    if (hears_player(own)) {
        return;
    }
    uint32_t best = followed;
    for (uint32_t i = 0; i < findings->input_count; ++i) {
        const InputLevels *const other = &findings->inputs[i];
        if (hears_player(other) &&
            (best == followed || other->loudest_db > findings->inputs[best].loudest_db)) {
            best = i;
        }
    }
    if (best != followed) {
        advise(verdict, "The player is on input %u, and not on %u. Give --input-channel %u.", best,
               followed, best);
    } else if (own->loudest_db <= SILENT_DB) {
        advise(verdict, "Input %u is silent. Check its cable, its phantom power and its gain.",
               followed);
    } else {
        advise(verdict,
               "On input %u, the player was only %.0f dB above the room. Play, with a pause, while "
               "the meters run, or bring the microphone closer.",
               followed, own->loudest_db - own->quietest_db);
    }
}

// The follower discounts the loudspeakers up to about the player's own level.
static void judge_spill(Verdict *verdict, const Findings *findings, double gain_db)
{
    const InputLevels *const own = &findings->inputs[findings->followed];
    const double excess_db = USUAL_OUTPUT_DB + gain_db - own->loudest_db;
    if (gain_db > HOWLING_GAIN_DB) {
        advise(verdict,
               "A patch that passes the microphone to the loudspeakers may howl. Turn one of them "
               "down by %.0f dB.",
               ceil(gain_db - HOWLING_GAIN_DB));
    }
    if (hears_player(own) && excess_db > 0) {
        advise(verdict,
               "In the microphone, the loudspeakers are %.0f dB louder than the player. Turn them "
               "down by that much, or bring the microphone closer to the instrument.",
               ceil(excess_db));
    }
}

static void judge_device(Verdict *verdict, const Findings *findings, double round_trip_s)
{
    const DeviceFacts *const device = findings->device;
    if (findings->dropout_count) {
        advise(verdict, "The device dropped sound. Close other programs, or take a larger period.");
    } else if (round_trip_s > LONGEST_ROUND_TRIP_S && isfinite(round_trip_s)) {
        advise(verdict,
               "The round trip is over %.0f ms, which a player feels. Take a smaller period than "
               "%u frames, with --block or in the sound server, or bring the loudspeakers closer.",
               1e3 * LONGEST_ROUND_TRIP_S, device->period_frames);
    }
    if (!device->has_priority) {
        advise(verdict, "There is no real-time priority, so other programs can cause clicks; %s.",
               device_priority_cure(device));
    }
}

// Returns their joint gain. Different sounds add in power.
static double print_round_trip(const Findings *findings, FILE *stream, double *round_trip_s)
{
    double power = 0;
    *round_trip_s = INFINITY;
    for (uint32_t i = 0; i < findings->speaker_count; ++i) {
        const Speaker *const speaker = &findings->speakers[i];
        if (speaker->is_heard) {
            power += pow(10, speaker->echo.gain_db / 10);
            *round_trip_s = fmin(*round_trip_s, speaker->echo.delay_s);
        }
    }
    const InputLevels *const own = &findings->inputs[findings->followed];
    const double gain_db = 10 * log10(power);
    if (power > 0) {
        fprintf(stream, "\nThe round trip is %.1f ms: perform with --latency %.1f\n",
                1e3 * *round_trip_s, 1e3 * *round_trip_s);
        fprintf(stream, "Playing at %.0f dB, the loudspeakers reach input %u at %.0f dB",
                USUAL_OUTPUT_DB, findings->followed, USUAL_OUTPUT_DB + gain_db);
        fprintf(stream, hears_player(own) ? ", and the player at %.0f dB\n" : "\n",
                own->loudest_db);
    }
    return gain_db;
}

bool verdict_print(const Findings *findings, FILE *stream)
{
    Verdict verdict = {stream, 0};
    double round_trip_s = 0;
    const double gain_db = print_round_trip(findings, stream, &round_trip_s);
    judge_microphone(&verdict, findings);
    if (!isfinite(round_trip_s)) {
        advise(&verdict, "No loudspeaker was heard. Check --device, the amplifier and the cables. "
                         "With headphones this is as it should be.");
    }
    for (uint32_t i = 0; isfinite(round_trip_s) && i < findings->speaker_count; ++i) {
        if (!findings->speakers[i].is_heard) {
            advise(&verdict,
                   "Output %u was not heard. Check its cable and its amplifier, or give --outputs "
                   "if it is not in use.",
                   i);
        }
    }
    judge_spill(&verdict, findings, gain_db);
    judge_device(&verdict, findings, round_trip_s);
    if (!verdict.change_count) {
        fputs("\nReady.\n", stream);
    }
    return !verdict.change_count;
}
