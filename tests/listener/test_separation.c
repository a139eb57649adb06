// The echo is taken out of what the listener hears, and the player is not.
#include "base/random.h"
#include "listener/sound/analysis.h"
#include "tests/support/check.h"

enum { RATE_HZ = 48000, LENGTH = 20 * RATE_HZ, MEASURED_FROM = 17 * RATE_HZ, MAX_OUTPUTS = 2 };
enum { NOTE_FRAMES = RATE_HZ / 2 };

typedef struct Stage {
    Arena arena;
    float *microphone;
    float *outputs[MAX_OUTPUTS];
} Stage;

static Stage stage_new(void)
{
    Stage stage = {0};
    stage.microphone = ARENA_NEW(&stage.arena, float, LENGTH);
    for (uint32_t i = 0; i < MAX_OUTPUTS; ++i) {
        stage.outputs[i] = ARENA_NEW(&stage.arena, float, LENGTH);
    }
    return stage;
}

// Steady notes of eight keys, with six harmonics and a breath.
static void add_melody(float *sound, uint64_t seed)
{
    Random random = {seed};
    double hz = 0;
    for (uint32_t i = 0; i < LENGTH; ++i) {
        const double age_s = (double)(i % NOTE_FRAMES) / RATE_HZ;
        if (i % NOTE_FRAMES == 0) {
            hz = (300 + (double)seed) * exp2((double)(random_bits(&random) % 8) / 6);
        }
        double sample = 0.05 * random_normal(&random);
        for (uint32_t harmonic = 1; harmonic <= 6; ++harmonic) {
            sample += sin(2 * M_PI * harmonic * hz * age_s) / harmonic;
        }
        sound[i] +=
            (float)(0.1 * sample * fmin(fmin(age_s, 0.48 - age_s) / 0.01, 1) * (age_s < 0.48));
    }
}

// The direct sound and two reflections, from one sample to another.
static void add_echo(const Stage *stage, uint32_t output, uint32_t delay, uint32_t first,
                     uint32_t end)
{
    static const struct {
        uint32_t delay;
        float gain;
    } PATHS[] = {{0, 0.5F}, {413, -0.15F}, {2770, 0.08F}};
    for (uint32_t i = first; i < end; ++i) {
        for (size_t path = 0; path < sizeof PATHS / sizeof *PATHS; ++path) {
            const uint32_t back = delay + PATHS[path].delay;
            stage->microphone[i] +=
                i < back ? 0 : PATHS[path].gain * stage->outputs[output][i - back];
        }
    }
}

// The level of what the networks are given over the last three seconds. Ends the stage.
static double level_db(Stage *stage, uint32_t output_count)
{
    Analysis *const analysis = ARENA_NEW(&stage->arena, Analysis, 1);
    const ListenerOptions options = {
        .rate_hz = RATE_HZ, .tune_hz = 440, .output_count = output_count};
    CHECK(analysis_init(analysis, &stage->arena, &options, false));
    const uint32_t frames = analysis_frames_wanted(analysis);
    double power = 0;
    for (uint32_t done = 0; done + frames <= LENGTH; done += frames) {
        const float *const outputs[] = {stage->outputs[0] + done, stage->outputs[1] + done};
        CHECK(analysis_add(analysis, stage->microphone + done, outputs, frames));
        for (uint32_t bin = 0; bin < GRID_BINS && done >= MEASURED_FROM; ++bin) {
            power += pow(analysis->separated.spectrum->fine.grid[bin], 2);
        }
    }
    arena_free(&stage->arena);
    return 10 * log10(power);
}

static double player_db(void)
{
    Stage stage = stage_new();
    add_melody(stage.microphone, 1);
    return level_db(&stage, 0);
}

static Stage stage_with_tapes(uint32_t count)
{
    Stage stage = stage_new();
    for (uint32_t output = 0; output < count; ++output) {
        add_melody(stage.outputs[output], 20 + 37 * output);
        add_echo(&stage, output, 1000 + 555 * output, 0, LENGTH);
    }
    return stage;
}

static void a_tape_is_taken_out_of_each_loudspeaker(void)
{
    for (uint32_t count = 1; count <= MAX_OUTPUTS; ++count) {
        Stage told = stage_with_tapes(count);
        Stage untold = stage_with_tapes(count);
        CHECK(level_db(&told, count) < level_db(&untold, 0) - 20);
    }
}

static void a_loudspeaker_that_is_moved_is_learned_again(void)
{
    Stage moved = stage_new();
    add_melody(moved.outputs[0], 20);
    add_echo(&moved, 0, 1700, 0, 3 * RATE_HZ);
    add_echo(&moved, 0, 1000, 3 * RATE_HZ, LENGTH);
    Stage untold = stage_with_tapes(1);
    CHECK(level_db(&moved, 1) < level_db(&untold, 0) - 10);
}

static void the_player_is_left_whole_under_a_tape(void)
{
    Stage stage = stage_with_tapes(2);
    add_melody(stage.microphone, 1);
    CHECK_NEAR(level_db(&stage, 2), player_db(), 0.5);
}

// What such an output plays foretells the player's steady note, so a plain filter would cancel it.
static void a_player_who_is_amplified_or_echoed_is_not_cancelled(void)
{
    static const uint32_t DELAYS[] = {0, RATE_HZ / 10, RATE_HZ / 3};
    for (size_t i = 0; i < sizeof DELAYS / sizeof *DELAYS; ++i) {
        Stage stage = stage_new();
        add_melody(stage.microphone, 1);
        for (uint32_t frame = 0; frame < LENGTH; ++frame) {
            add_echo(&stage, 0, 700, frame, frame + 1);
            stage.outputs[0][frame] =
                frame < DELAYS[i] ? 0 : 0.7F * stage.microphone[frame - DELAYS[i]];
        }
        CHECK(level_db(&stage, 1) > player_db() - 3); // over half of the power
    }
}

int main(void)
{
    RUN(a_tape_is_taken_out_of_each_loudspeaker);
    RUN(a_loudspeaker_that_is_moved_is_learned_again);
    RUN(the_player_is_left_whole_under_a_tape);
    RUN(a_player_who_is_amplified_or_echoed_is_not_cancelled);
}
