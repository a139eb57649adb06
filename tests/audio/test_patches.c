// What patches, controls and faults do to the sound, sample by sample.
#include "audio/inspect.h"
#include "tests/audio/rig.h"
#include "tests/support/check.h"

#include <fenv.h>

enum { FRAMES = 4800 };

static double tone(double hz, uint32_t frame)
{
    return sin(2 * M_PI * hz * frame / RIG_RATE_HZ);
}

static float next_sample(Rig *rig)
{
    float sample = NAN;
    rig_run(rig, &sample, 1);
    return sample;
}

// Three gains, which serve as sources of a constant.
static Rig *rig_of_gains(void)
{
    Rig *const rig = rig_new();
    rig_node(rig, "a gain");
    rig_node(rig, "b gain");
    rig_node(rig, "c gain");
    rig_node(rig, "sum mix");
    return rig;
}

static void a_sine_starts_at_phase_zero_when_first_heard(void)
{
    Rig *const rig = rig_new();
    rig_node(rig, "tone osc");
    rig_patch(rig, "$$x = tone 997");
    const uint32_t listen = rig_patch(rig, "= out $$x");
    rig_start(rig);
    float out[FRAMES];
    rig_run(rig, out, 101);
    audio_patch(rig->graph, listen, 0);
    rig_run(rig, out, FRAMES);
    CHECK(out[0] == 0);
    for (uint32_t i = 0; i < FRAMES; ++i) {
        CHECK_NEAR(out[i], tone(997, i), 2e-6);
    }
    rig_free(rig);
}

static void controls_take_effect_at_their_sample(void)
{
    Rig *const rig = rig_of_gains();
    rig_patch(rig, "$$x = a $$v $g; = out $$x");
    rig_start(rig);
    CHECK(next_sample(rig) == 0);
    rig_set(rig, "$$v", 3);
    CHECK(next_sample(rig) == 3);
    rig_set(rig, "$g", 0.5);
    CHECK(next_sample(rig) == 1.5F);
    rig_set(rig, "$g", NAN);
    CHECK(next_sample(rig) == 1.5F);
    CHECK_CONTAINS(rig->messages, "$g was given a number that is not finite");
    const Ramp ramp = {.to = 960, .time_s = 4.0 / RIG_RATE_HZ, .progress_per_s = 100};
    audio_set_signal(rig->graph, rig_index(rig, "$$v"), &ramp);
    for (uint32_t i = 0; i < 600; ++i) {
        CHECK_NEAR(next_sample(rig), fmin(i, 480), 1e-4);
    }
    rig_free(rig);
}

static void equations_replace_and_patches_are_undone_in_any_order(void)
{
    Rig *const rig = rig_of_gains();
    rig_patch(rig, "$$x = a 1 1; $$y = b 10 1; $$z = sum $$x $$y; = out $$z");
    const uint32_t same_node = rig_patch(rig, "$$x = a 2 1");
    const uint32_t same_channel = rig_patch(rig, "$$y = c 100 1");
    const uint32_t moved = rig_patch(rig, "$$w = c 100 1");
    rig_start(rig);
    CHECK(next_sample(rig) == 11);
    audio_patch(rig->graph, same_node, 0);
    audio_patch(rig->graph, same_channel, 0);
    CHECK(next_sample(rig) == 102);
    audio_patch(rig->graph, moved, 0);
    CHECK(next_sample(rig) == 2);
    audio_unpatch(rig->graph, same_node, 0);
    CHECK(next_sample(rig) == 1);
    audio_unpatch(rig->graph, same_channel, 0);
    CHECK(next_sample(rig) == 11);
    audio_unpatch(rig->graph, 0, 0);
    CHECK(next_sample(rig) == 0);
    CHECK(rig->warning_count == 0);
    rig_free(rig);
}

static void a_wrong_patch_is_refused_whole(void)
{
    Rig *const rig = rig_of_gains();
    rig_node(rig, "slow resample 24000");
    rig_patch(rig, "$$x = a 3 1; $$y = b $$x 2; = out $$y");
    const uint32_t cycle = rig_patch(rig, "$$x = a $$y 1; $$w = c 7 1");
    const uint32_t clash = rig_patch(rig, "$$x = slow 5");
    rig_start(rig);
    audio_patch(rig->graph, cycle, 0);
    CHECK(next_sample(rig) == 6);
    CHECK_CONTAINS(rig->messages, "the cycle b -> a -> b has no delay");
    audio_patch(rig->graph, clash, 0);
    CHECK(next_sample(rig) == 6);
    CHECK_CONTAINS(rig->messages, "slow writes $$x at a rate of 24000 Hz, but b reads it at 48000");
    rig_free(rig);
}

static void fades_are_straight_and_may_overlap(void)
{
    Rig *const rig = rig_of_gains();
    rig_patch(rig, "$$x = a 1 1; = out $$x");
    const uint32_t second = rig_patch(rig, "$$x = b 5 1");
    const uint32_t third = rig_patch(rig, "$$x = c -1 1");
    rig_start(rig);
    rig_run(rig, NULL, 7);
    audio_patch(rig->graph, second, 0.01);
    for (uint32_t i = 0; i < 240; ++i) {
        CHECK_NEAR(next_sample(rig), 1 + 4 * i / 480.0, 1e-5);
    }
    audio_patch(rig->graph, third, 0.02);
    for (uint32_t i = 0; i < 1100; ++i) {
        CHECK_NEAR(next_sample(rig), 3 - 4 * fmin(1, i / 960.0), 1e-5);
    }
    audio_unpatch(rig->graph, 0, 0.01);
    for (uint32_t i = 0; i < 600; ++i) {
        CHECK_NEAR(next_sample(rig), fmin(0, i / 480.0 - 1), 1e-5);
    }
    audio_patch(rig->graph, 0, 0.01);
    for (uint32_t i = 0; i < 600; ++i) {
        CHECK_NEAR(next_sample(rig), fmin(1, i / 480.0), 1e-5);
    }
    rig_free(rig);
}

static void swapping_two_nodes_under_a_fade_does_not_click(void)
{
    Rig *const rig = rig_of_gains();
    rig_node(rig, "tone osc");
    rig_patch(rig, "$$t = tone 100; $$x = a $$t 1; $$y = b $$x 1; = out $$y");
    const uint32_t swap = rig_patch(rig, "$$y = b $$t 1; $$x = a $$y 1; = out $$x");
    rig_start(rig);
    float out[FRAMES];
    rig_run(rig, out, 1100);
    audio_patch(rig->graph, swap, 0.03);
    rig_run(rig, out + 1100, FRAMES - 1100);
    CHECK(roughness(out, FRAMES) < 0.01);
    CHECK_NEAR(out[FRAMES - 100], tone(100, FRAMES - 100), 1e-5);
    rig_free(rig);
}

static void feedback_through_a_delay_of_any_length_is_exact(void)
{
    static const float impulse[FRAMES] = {1};
    static const uint32_t lengths[] = {1, 5, 63, 64, 65, 300};
    for (size_t k = 0; k < sizeof lengths / sizeof *lengths; ++k) {
        Rig *const rig = rig_of_gains();
        rig_node(rig, "wait delay samples=%u", lengths[k]);
        rig_patch(rig, "$$x = in; $$y = sum $$x $$f; $$d = wait $$y; $$f = a $$d 0.5; = out $$y");
        rig->input = impulse;
        rig_start(rig);
        float out[FRAMES];
        rig_run(rig, out, FRAMES);
        for (uint32_t i = 0; i < 10 * lengths[k]; ++i) {
            CHECK(out[i] == (i % lengths[k] ? 0 : ldexpf(1, -(int)(i / lengths[k]))));
        }
        rig_free(rig);
    }
}

static void a_trigger_fires_before_or_after_its_patch(void)
{
    for (uint32_t order = 0; order < 3; ++order) {
        Rig *const rig = rig_new();
        rig_node(rig, "tape buffer 1 fade=0");
        rig_patch(rig, "$$x = tape 0.5 1");
        const uint32_t play = rig_patch(rig, "$$x $done = tape 0 0 $go; = out $$x");
        rig_start(rig);
        rig_run(rig, NULL, 100);
        if (order != 1) {
            rig_set(rig, "$go", 1);
            rig_run(rig, NULL, order); // two frames early is another instant
        }
        audio_patch(rig->graph, play, 0);
        if (order == 1) {
            rig_set(rig, "$go", 1);
        }
        CHECK(next_sample(rig) == (order < 2 ? 0.5F : 0));
        rig_run(rig, NULL, 300);
        CHECK(rig->report_count == (order < 2));
        CHECK(order == 2 || rig->reports[0].frame == 256);
        rig_free(rig);
    }
}

static void an_event_from_before_its_wiring_is_not_sent(void)
{
    Rig *const rig = rig_new();
    rig_node(rig, "shape adsr attack=0 release=0.001");
    rig_patch(rig, "$$x = shape $gate; = out $$x");
    const uint32_t watch = rig_patch(rig, "$$x $done = shape $gate");
    rig_start(rig);
    for (uint32_t note = 0; note < 2; ++note) {
        rig_set(rig, "$gate", 1);
        rig_run(rig, NULL, 100);
        rig_set(rig, "$gate", 0);
        rig_run(rig, NULL, 100);
        audio_patch(rig->graph, watch, 0);
        rig_run(rig, NULL, 100);
        CHECK(rig->report_count == note);
    }
    rig_free(rig);
}

static void an_overflow_silences_only_its_node(void)
{
    Rig *const rig = rig_of_gains();
    rig_patch(rig, "$$x = a $$v $$v; $$y = b 2 1; $$z = sum $$x $$y; = out $$z");
    rig_start(rig);
    rig_set(rig, "$$v", 3);
    CHECK(next_sample(rig) == 11);
    rig_set(rig, "$$v", 1e30);
    CHECK(next_sample(rig) == 2);
    rig_set(rig, "$$v", 3);
    rig_run(rig, NULL, 200);
    CHECK(next_sample(rig) == 2);
    CHECK(rig->warning_count == 1);
    CHECK_CONTAINS(rig->messages, "a gave a NaN or an infinity");
    audio_patch(rig->graph, 0, 0);
    CHECK(next_sample(rig) == 11);
    rig_free(rig);
}

static void a_reset_fades_out_and_forgets(void)
{
    Rig *const rig = rig_of_gains();
    rig_node(rig, "tone osc");
    rig_patch(rig, "$$t = tone 300; $$x = a $$t $g; = out $$x");
    rig_start(rig);
    rig_set(rig, "$g", 0.5);
    float out[FRAMES];
    rig_run(rig, out, 1000);
    audio_reset(rig->graph);
    rig_run(rig, out + 1000, 1000);
    CHECK(roughness(out, 2000) < 0.6 * pow(2 * M_PI * 300 / RIG_RATE_HZ, 2));
    CHECK(out[1999] == 0);
    audio_patch(rig->graph, 0, 0);
    rig_run(rig, out, 50);
    CHECK_NEAR(out[49], tone(300, 49), 1e-5);
    rig_free(rig);
}

static void denormals_are_flushed_and_the_mode_restored(void)
{
    Rig *const rig = rig_of_gains();
    rig_patch(rig, "$$x = a 1e-20 1e-20; = out $$x");
    rig_start(rig);
    fesetround(FE_UPWARD);
    const float sample = next_sample(rig);
    CHECK(fegetround() == FE_UPWARD);
    fesetround(FE_TONEAREST);
    volatile float tiny = 1e-20F;
    CHECK(sample == 0 && tiny * tiny > 0);
    rig_free(rig);
}

static void connections_are_listed_and_their_changes_counted(void)
{
    Rig *const rig = rig_of_gains();
    rig_patch(rig, "$$x = a 3 $g; = out $$x");
    const uint32_t takeover = rig_patch(rig, "$$x = b 5 _");
    rig_start(rig);
    AudioConnection list[3];
    CHECK(audio_connections(rig->graph, list, 3) == 4);
    CHECK_TEXT(list[2].port, "factor");
    CHECK_TEXT(list[2].variable, "$g");
    const uint32_t serial = audio_connections_serial(rig->graph);
    audio_patch(rig->graph, takeover, 0);
    CHECK(audio_connections_serial(rig->graph) != serial);
    CHECK(audio_connections(rig->graph, list, 3) == 3);
    CHECK(list[1].number == 5 && !list[1].variable && list[2].is_output);
    CHECK_TEXT(list[2].node, "b");
    rig_free(rig);
}

static void *create_reverser(void *context, double rate_hz, const double *arguments, uint32_t count)
{
    return rate_hz == RIG_RATE_HZ && count == 1 && arguments[0] == 7 ? context : NULL;
}

static void reverse_block(void *state, const float *const *inputs, const double *controls,
                          float *const *outputs, double *control_outputs, uint32_t frames)
{
    CHECK(state && frames == 100);
    for (uint32_t i = 0; i < frames; ++i) {
        outputs[0][i] = (float)controls[0] * inputs[0][frames - 1 - i];
    }
    control_outputs[0] = controls[0];
}

static void a_user_node_with_a_block_size_gets_whole_blocks(void)
{
    static const float impulse[FRAMES] = {[10] = 1, [110] = 1};
    Rig *const rig = rig_new();
    const AudioUserKind kind = {"reverser",    1,   1, 1, 1, rig, create_reverser, NULL,
                                reverse_block, NULL};
    rig->options.user_kinds = &kind;
    rig->options.user_kind_count = 1;
    rig->input = impulse;
    rig_node(rig, "back reverser 7 block=100");
    rig_patch(rig, "$$x = in; $$y $seen = back $$x $g; = out $$y");
    rig_start(rig);
    float out[400];
    rig_set(rig, "$g", 2);
    rig_run_cut(rig, out, 150, 7);
    rig_set(rig, "$g", 3);
    rig_run_cut(rig, out + 150, 250, 7);
    for (uint32_t i = 0; i < 400; ++i) {
        CHECK(out[i] == (i == 189 ? 2 : i == 289 ? 3 : 0));
    }
    CHECK(rig->report_count == 2 && rig->reports[1].frame == 256 && rig->reports[1].value == 3);
    rig_free(rig);
}

int main(void)
{
    RUN(connections_are_listed_and_their_changes_counted);
    RUN(a_user_node_with_a_block_size_gets_whole_blocks);
    RUN(a_sine_starts_at_phase_zero_when_first_heard);
    RUN(controls_take_effect_at_their_sample);
    RUN(equations_replace_and_patches_are_undone_in_any_order);
    RUN(a_wrong_patch_is_refused_whole);
    RUN(fades_are_straight_and_may_overlap);
    RUN(swapping_two_nodes_under_a_fade_does_not_click);
    RUN(feedback_through_a_delay_of_any_length_is_exact);
    RUN(a_trigger_fires_before_or_after_its_patch);
    RUN(an_event_from_before_its_wiring_is_not_sent);
    RUN(an_overflow_silences_only_its_node);
    RUN(a_reset_fades_out_and_forgets);
    RUN(denormals_are_flushed_and_the_mode_restored);
    return 0;
}
