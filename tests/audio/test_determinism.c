// Random performances of a graph with every kind of node in it must give the same bits however they
// are cut and whichever kernels run them, and must never allocate.
#include "audio/dsp/kernels.h"
#include "audio/versions.h"
#include "base/random.h"
#include "tests/audio/rig.h"
#include "tests/support/check.h"

#include <sndfile.h>
#include <unistd.h>

enum { FRAMES = 30000, SEEDS = 6, PATCHES = 12, FILTERS = 20 };

static volatile uint64_t allocation_count;

#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__) && !defined(__clang__)
#define COUNTS_ALLOCATIONS 1
// NOLINTBEGIN
#define COUNTED(name, parameters, arguments)                                                       \
    void *__libc_##name parameters;                                                                \
    __attribute__((visibility("default"))) void *name parameters                                   \
    {                                                                                              \
        ++allocation_count;                                                                        \
        return __libc_##name arguments;                                                            \
    }
COUNTED(malloc, (size_t size), (size))
COUNTED(calloc, (size_t count, size_t size), (count, size))
COUNTED(realloc, (void *old, size_t size), (old, size))
COUNTED(memalign, (size_t alignment, size_t size), (alignment, size))
// NOLINTEND
#else
#define COUNTS_ALLOCATIONS 0
#endif

// Each is a node and its inputs after the first, which is a channel.
static const char *const EFFECTS[][2] = {{"gain", "$$level"},
                                         {"gain block=48", "$amount"},
                                         {"onepole", "$$pitch"},
                                         {"resonator", "$hz 0.01"},
                                         {"echo", "0.0031 0.5 900"},
                                         {"chorus", "$$level"},
                                         {"ringmod", "$hz"},
                                         {"freqshift", "$$pitch"},
                                         {"harmoniser", "$amount"},
                                         {"reverb", "0.3"},
                                         {"compressor 0.001", ""},
                                         {"limiter", "-9"},
                                         {"pan", "$$level"},
                                         {"surround 5", "$$pitch"},
                                         {"delay samples=7", ""},
                                         {"delay 0.01", ""},
                                         {"buffer 0.1", "$go $gate"},
                                         {"waveshaper oversample=8", "$$level"},
                                         {"peak", "0.01"},
                                         {"rms", ""},
                                         {"lowpass oversample=2 block=100", "$hz"},
                                         {"allpass undersample=2", "$hz"},
                                         {"lv2 http://drobilla.net/plugins/mda/Leslie", "0"},
                                         {"convolve %s", ""}};
enum { EFFECT_COUNT = sizeof EFFECTS / sizeof *EFFECTS };

static char sound_path[] = "/tmp/colla-sound-XXXXXX";
static float input[FRAMES + AUDIO_QUANTUM_FRAMES];

static void add_sources(Rig *rig)
{
    static const char *const nodes[] = {"tone osc",
                                        "saw saw",
                                        "pulse square",
                                        "hiss noise pink",
                                        "shape adsr",
                                        "glide smooth",
                                        "down resample 44100",
                                        "up resample",
                                        "thin decimate 3",
                                        "thick expand 3",
                                        "join fuse 7",
                                        "part split",
                                        "fft fft 256",
                                        "hold freeze",
                                        "voc vocoder",
                                        "ifft ifft",
                                        "long fft 16384",
                                        "back ifft",
                                        "again ifft",
                                        "pitch pitch",
                                        "onset onset",
                                        "sources mix",
                                        "sum mix"};
    for (size_t i = 0; i < sizeof nodes / sizeof *nodes; ++i) {
        rig_node(rig, "%s", nodes[i]);
    }
    rig_node(rig, "bell sampler %s voices=2", sound_path);
    rig_node(rig, "slow stretch %s 256", sound_path);
    rig_faust(rig, "organ", true,
              "declare nvoices \"2\"; process = *(button(\"gate\") : + ~ *(0.5)) / 3.3 + "
              "sin(hslider(\"freq\", 1, 0, 999, 1)) * hslider(\"level\", 0, 0, 1, 1) <: "
              "attach(_, hbargraph(\"out\", 0, 1));");
    rig_patch(rig,
              "$$in = in; $$a = tone $$pitch; $$b = saw $hz; $$c = pulse 90 $$level;"
              "$$d = hiss; $$e = shape $gate; $$f = glide $amount; $$g $end = bell $go $amount;"
              "$$h = down $$in; $$i = up $$h; $$j = thin $$i; $$k = thick $$j; $$l = join $$k;"
              "$$m = part $$l; $$n = fft $$m; $$o = hold $$n $gate; $$p = voc $$o $$level;"
              "$$q = ifft $$p; $$r = long $$in; $$s = back $$r; $$t = slow $go; $$u = again $$t;"
              "$$v $bar = organ $$in gate=$gate freq=$hz level=$$j; $heard = pitch $$b;"
              "$hit = onset $$g; $$x0 = sources $$a $$b $$c $$d $$e $$f $$g $$q $$s $$u $$v");
}

static Rig *build(uint64_t seed)
{
    Random random = {seed};
    Rig *const rig = rig_new();
    rig->options.switchable = seed % 2;
    rig->input = input;
    add_sources(rig);
    const char *all = "";
    for (uint32_t i = 0; i < EFFECT_COUNT + FILTERS; ++i) {
        const char *const filter = i % 2 ? "onepole" : "highpass";
        rig_node(rig, "e%u %s", i,
                 arena_format(&rig->arena, i < EFFECT_COUNT ? EFFECTS[i][0] : filter, sound_path));
        rig_wire(rig, "$$x%u = e%u $$x%u %s", i + 1, i, pick(&random, i < EFFECT_COUNT ? i + 1 : 2),
                 i < EFFECT_COUNT ? EFFECTS[i][1] : "$hz");
        all = arena_format(&rig->arena, "%s $$x%u", all, i + 1);
    }
    rig_wire(rig, "$$y = sum%s; = out $$y", all);
    // These may close cycles, with or without a delay in them.
    for (uint32_t patch = 1; patch < PATCHES; ++patch) {
        const uint32_t node = pick(&random, EFFECT_COUNT);
        const uint32_t written = 1 + pick(&random, EFFECT_COUNT);
        rig_patch(rig, "");
        rig_wire(rig, "$$x%u = e%u $$x%u %s", written, node,
                 (written + 1 + pick(&random, EFFECT_COUNT - 1)) % (EFFECT_COUNT + 1),
                 EFFECTS[node][1]);
    }
    return rig;
}

static void act(Rig *rig, Random *random)
{
    const double share = random_unit(random);
    const double fade_s = pick(random, 2) * share / 50;
    const Ramp ramp = {.from = share,
                       .to = 1 - share,
                       .easing = {(uint8_t)pick(random, EASING_FAMILY_COUNT), EASING_IN},
                       .time_s = (double)rig->now / RIG_RATE_HZ,
                       .progress_per_s = 90};
    char levels[128] = "";
    switch (pick(random, 10)) {
    case 0: audio_patch(rig->graph, pick(random, PATCHES), fade_s); break;
    case 1: audio_unpatch(rig->graph, 1 + pick(random, PATCHES - 1), fade_s); break;
    case 2: rig_set(rig, "$go", 1); break;
    case 3: rig_set(rig, "$gate", share > 0.4); break;
    case 4: rig_set(rig, "$hz", 100 + 800 * share); break;
    case 5: rig_set(rig, "$amount", 4 * share); break;
    case 6: rig_set(rig, "$$pitch", 900 * share); break;
    case 7: audio_set_signal(rig->graph, rig_index(rig, "$$level"), &ramp); break;
    case 8:
        for (uint32_t i = 0; i < rig->wiring.node_count; ++i) {
            levels[i] = (char)('0' + pick(random, AUDIO_LEVELS));
        }
        audio_switch(rig->graph, levels, share > 0.5);
        break;
    default:
        if (share < 0.1) {
            audio_reset(rig->graph);
            audio_patch(rig->graph, 0, fade_s);
        }
    }
}

static void perform(Rig *rig, uint64_t seed, uint32_t cut_frames, float *out)
{
    Random random = {seed};
    rig_start(rig);
    const uint64_t allocations = allocation_count;
    CHECK(allocations > 0 || !COUNTS_ALLOCATIONS);
    while (rig->now < FRAMES) {
        act(rig, &random);
        const uint32_t frames = pick(&random, 3) * pick(&random, 200);
        rig_run_cut(rig, out + rig->now, (uint32_t)fmin(frames, FRAMES - rig->now), cut_frames);
    }
    CHECK(allocation_count == allocations);
}

static void check_same(Rig *rig, uint64_t seed, uint32_t cut_frames, const float *expected,
                       const RigReport *reports, uint32_t report_count)
{
    static float out[FRAMES];
    perform(rig, seed, cut_frames, out);
    for (uint32_t i = 0; i < FRAMES; ++i) {
        if (out[i] != expected[i]) {
            check_fail(__FILE__, __LINE__, "seed %d, cut %u: frame %u is %.9g, not %.9g", (int)seed,
                       cut_frames, i, out[i], expected[i]);
        }
    }
    CHECK(rig->report_count == report_count);
    for (uint32_t i = 0; i < report_count; ++i) {
        CHECK(rig->reports[i].frame == reports[i].frame &&
              rig->reports[i].value == reports[i].value);
    }
}

static void cuts_and_kernels_change_no_bit(void)
{
    static float expected[FRAMES];
    static RigReport reports[RIG_MAX_REPORTS];
    static const char *const sets[] = {"portable", "avx2", "avx512"};
    static const uint32_t cuts[] = {1, 7, 33};
    for (uint64_t seed = 0; seed < SEEDS; ++seed) {
        Rig *const rig = build(seed);
        unsetenv("COLLA_VECTORS");
        perform(rig, seed, AUDIO_QUANTUM_FRAMES, expected);
        CHECK(roughness(expected, FRAMES) > 0.1 && rig->report_count > 10);
        const uint32_t report_count = rig->report_count;
        memcpy(reports, rig->reports, sizeof reports);
        const char *const set = sets[seed % 3];
        setenv("COLLA_VECTORS", kernels_find(set) ? set : sets[0], 1);
        check_same(rig, seed, cuts[seed / 2 % 3], expected, reports, report_count);
        rig_free(rig);
    }
}

static void fourier_transforms_of_every_size_never_allocate(void)
{
    for (uint32_t size = 4; size <= 65536; size *= 2) {
        Rig *const rig = rig_new();
        rig_node(rig, "there fft %u", size);
        rig_node(rig, "back ifft");
        rig_node(rig, "pitch pitch %u", (uint32_t)fmin(8192, fmax(512, size)));
        rig_patch(rig, "$$x = in; $$s = there $$x; $$y = back $$s; = out $$y; $hz = pitch $$x");
        rig->input = input;
        rig_start(rig);
        const uint64_t allocations = allocation_count;
        rig_run(rig, NULL, 1024);
        CHECK(allocation_count == allocations);
        rig_free(rig);
    }
}

int main(void)
{
    Random random = {1};
    for (uint32_t i = 0; i < FRAMES; ++i) {
        input[i] = (float)(random_unit(&random) - 0.5);
    }
    SF_INFO info = {.samplerate = 44100, .channels = 1, .format = SF_FORMAT_WAV | SF_FORMAT_FLOAT};
    SNDFILE *const file = sf_open_fd(mkstemp(sound_path), SFM_WRITE, &info, true);
    CHECK(file && sf_write_float(file, input, 3000) == 3000 && sf_close(file) == 0);
    RUN(cuts_and_kernels_change_no_bit);
    RUN(fourier_transforms_of_every_size_never_allocate);
    unlink(sound_path);
    return 0;
}
