// Faust programs that go wrong while they run, and two graphs that use one program.
#include "audio/versions.h"
#include "tests/audio/rig.h"
#include "tests/support/check.h"

static void division_by_zero_silences_only_that_node(void)
{
    Rig *const rig = rig_new();
    rig_faust(rig, "rest", false, "process = 17 % int(hslider(\"by\", 5, -9, 9, 1));");
    rig_node(rig, "sum mix");
    rig_patch(rig, "$$x = rest $by; $$y = sum $$x 100; = out $$y");
    rig_start(rig);
    float out[256];
    rig_run(rig, out, 10);
    CHECK(out[9] == 102);
    rig_set(rig, "$by", 0);
    rig_run(rig, out, 100);
    rig_set(rig, "$by", 5);
    rig_run(rig, out, 256);
    CHECK(out[255] == 100 && rig->warning_count == 1);
    CHECK_CONTAINS(rig->messages, "rest divided a whole number by zero");
    audio_patch(rig->graph, 0, 0);
    rig_run(rig, out, 256);
    CHECK(out[255] == 102 && rig->warning_count == 1);
    rig_free(rig);
}

static void two_graphs_run_one_program_at_their_own_rates(void)
{
    Rig *rigs[2];
    for (uint32_t i = 0; i < 2; ++i) {
        rigs[i] = rig_new();
        rigs[i]->options.rate_hz = 20000.0 * (i + 1);
        rig_faust(rigs[i], "rate", false,
                  "process = fconstant(int fSamplingFreq, <math.h>) + rdtable(4, +(1) ~ _, 2);");
        rig_patch(rigs[i], "$$x = rate; = out $$x");
        rig_start(rigs[i]);
    }
    for (uint32_t i = 0; i < 2; ++i) {
        float sample = 0;
        rig_run(rigs[i], &sample, 1);
        CHECK_NEAR(sample, 20000.0 * (i + 1) + 3, 0);
        rig_free(rigs[i]);
    }
}

// Its pole is at 0.75 at 48 kHz, and at 1.5 at half that rate.
static Rig *rig_of_fragile_filter(double rate_hz)
{
    Rig *const rig = rig_new();
    rig->options.rate_hz = rate_hz;
    rig->options.switchable = true;
    rig_faust(rig, "fragile", true,
              "process = /(4) : + ~ *(36000 / fconstant(int fSamplingFreq, <math.h>));");
    rig_patch(rig, "$$x = fragile 1; = out $$x");
    rig_start(rig);
    return rig;
}

static void a_node_that_blows_up_is_stopped_before_it_overflows(void)
{
    Rig *const rig = rig_of_fragile_filter(24000);
    float out[256];
    rig_run(rig, out, 256);
    // The step response is (1.5^(n + 1) - 1) / 2, which passes 1e8 at n = 47.
    CHECK(out[46] > 6e7 && out[47] == 0 && out[255] == 0);
    CHECK_CONTAINS(rig->messages, "fragile blew up, and is silent");
    rig_free(rig);
}

static void a_node_that_fails_after_a_switch_goes_back_for_good(void)
{
    Rig *const rig = rig_of_fragile_filter(48000);
    float out[2048];
    for (uint32_t attempt = 0; attempt < 2; ++attempt) {
        rig_run(rig, out, 1024);
        audio_switch(rig->graph, "001", true);
        rig_run(rig, out, 2048);
        CHECK(roughness(out, 2048) < 0.01);
        CHECK_NEAR(out[2047], 1, 1e-5);
        CHECK(rig->warning_count == 1);
    }
    CHECK_CONTAINS(rig->messages, "fragile blew up at a lower rate, and goes back to its own");
    rig_free(rig);
}

static void a_missing_module_names_the_package(void)
{
    Rig *const rig = rig_new();
    rig->options.module_folder = "/nonexistent";
    rig_faust(rig, "one", false, "process = 1;");
    CHECK(!rig_try_load(rig));
    CHECK_CONTAINS(rig->messages, "install the package faust");
    rig_free(rig);
}

int main(void)
{
    RUN(division_by_zero_silences_only_that_node);
    RUN(two_graphs_run_one_program_at_their_own_rates);
    RUN(a_node_that_blows_up_is_stopped_before_it_overflows);
    RUN(a_node_that_fails_after_a_switch_goes_back_for_good);
    RUN(a_missing_module_names_the_package);
    return 0;
}
