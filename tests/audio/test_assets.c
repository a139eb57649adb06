// Graphs that share what is loaded.
#include "base/os/file.h"
#include "tests/audio/rig.h"
#include "tests/support/check.h"

#include <fcntl.h>
#include <sndfile.h>
#include <unistd.h>

enum { SOUND_FRAMES = 1000 };

static char sound_path[256];

// The file keeps its size, so only `date_s` tells one version from another.
static void write_sound(float level, time_t date_s)
{
    SF_INFO info = {
        .samplerate = RIG_RATE_HZ, .channels = 1, .format = SF_FORMAT_WAV | SF_FORMAT_FLOAT};
    SNDFILE *const file = sf_open(sound_path, SFM_WRITE, &info);
    CHECK(file);
    for (uint32_t i = 0; i < SOUND_FRAMES; ++i) {
        sf_writef_float(file, &level, 1);
    }
    sf_close(file);
    CHECK(utimensat(AT_FDCWD, sound_path, (struct timespec[]){{date_s, 0}, {date_s, 0}}, 0) == 0);
}

static Rig *start_sampler(AudioAssets *assets)
{
    Rig *const rig = rig_new();
    rig->options.assets = assets;
    rig_node(rig, "tape sampler %s", sound_path);
    rig_patch(rig, "$$x = tape 1; = out $$x");
    rig_start(rig);
    return rig;
}

static float next_sample(Rig *rig)
{
    float sample = 0;
    rig_run(rig, &sample, 1);
    return sample;
}

static void a_sound_is_read_again_only_if_its_file_has_changed(void)
{
    AudioAssets *const assets = audio_assets_new();
    write_sound(0.25F, 1000);
    Rig *const first = start_sampler(assets);
    write_sound(0.5F, 1000);
    Rig *const second = start_sampler(assets);
    write_sound(0.75F, 2000);
    Rig *const third = start_sampler(assets);
    audio_assets_free(assets);
    CHECK(next_sample(first) == 0.25F && next_sample(third) == 0.75F);
    rig_free(first);
    rig_free(third);
    CHECK(next_sample(second) == 0.25F && second->files.use_count == 1);
    rig_free(second);
}

static void a_sound_outlasts_its_graph_until_a_load_does_without_it(void)
{
    AudioAssets *const assets = audio_assets_new();
    write_sound(0.25F, 1000);
    rig_free(start_sampler(assets));
    write_sound(0.5F, 1000);
    Rig *rig = start_sampler(assets);
    CHECK(next_sample(rig) == 0.25F);
    rig_free(rig);

    rig = rig_new();
    rig->options.assets = assets;
    CHECK(rig_try_load(rig));
    rig_free(rig);
    rig = start_sampler(assets);
    CHECK(next_sample(rig) == 0.5F);
    rig_free(rig);
    audio_assets_free(assets);
}

static void a_second_graph_of_one_score_needs_no_file_and_has_its_own_state(void)
{
    write_sound(0.25F, 1000);
    Rig *const rig = rig_new();
    rig->options.assets = audio_assets_new();
    rig_node(rig, "tape sampler %s", sound_path);
    rig_faust(rig, "total", true, "process = + ~ _;");
    rig_patch(rig, "$$x = tape 1; $$y = total $$x; = out $$y");
    rig_start(rig);
    CHECK(next_sample(rig) == 0.25F);
    CHECK(next_sample(rig) == 0.5F);

    AudioGraph *const first = rig->graph;
    rig->graph = NULL;
    CHECK(unlink(sound_path) == 0);
    rig_start(rig);
    CHECK(next_sample(rig) == 0.25F);
    audio_free(rig->graph);
    rig->graph = first;
    CHECK(next_sample(rig) == 0.75F);
    audio_assets_free(rig->options.assets);
    rig_free(rig);
}

static void load_and_run_out_of_memory(void *rig)
{
    CHECK(rig_try_load(rig));
    arena_alloc(&(Arena){0}, SIZE_MAX, 1);
}

static void assets_survive_a_load_that_runs_out_of_memory(void)
{
    write_sound(0.25F, 1000);
    Rig *const rig = rig_new();
    rig->options.assets = audio_assets_new();
    rig_node(rig, "tape sampler %s", sound_path);
    rig_patch(rig, "$$x = tape 1; = out $$x");
    files_locate(&rig->files, sound_path);
    CHECK(!arena_attempt(load_and_run_out_of_memory, rig));
    rig->graph = NULL;
    write_sound(0.5F, 1000);
    rig_start(rig);
    CHECK(next_sample(rig) == 0.25F);
    audio_assets_free(rig->options.assets);
    rig_free(rig);
}

static void graphs_share_the_list_of_plug_ins(void)
{
    AudioAssets *const assets = audio_assets_new();
    Rig *rigs[3];
    float out[3][256] = {{0}};
    for (uint32_t i = 0; i < 3; ++i) {
        rigs[i] = rig_new();
        rigs[i]->options.assets = assets;
        rig_node(rigs[i], "drive lv2 http://drobilla.net/plugins/mda/Overdriv%s",
                 i == 1 ? "" : "e");
        rig_patch(rigs[i], "$$x = drive 0.5 0.5; = out $$x");
        CHECK(rig_try_load(rigs[i]) == (i != 1));
    }
    CHECK_CONTAINS(rigs[1]->messages, "did you mean");
    audio_assets_free(assets);
    for (uint32_t i = 0; i < 3; ++i) {
        if (rigs[i]->graph) {
            audio_patch(rigs[i]->graph, 0, 0);
            rig_run(rigs[i], out[i], 256);
        }
        rig_free(rigs[i]);
    }
    CHECK(out[0][255] != 0 && out[0][255] == out[2][255]);
}

int main(void)
{
    snprintf(sound_path, sizeof sound_path, "%s/colla-assets-%d.wav", os_temporary_folder(),
             getpid());
    RUN(a_sound_is_read_again_only_if_its_file_has_changed);
    RUN(a_sound_outlasts_its_graph_until_a_load_does_without_it);
    RUN(assets_survive_a_load_that_runs_out_of_memory);
    RUN(a_second_graph_of_one_score_needs_no_file_and_has_its_own_state);
    RUN(graphs_share_the_list_of_plug_ins);
    return 0;
}
