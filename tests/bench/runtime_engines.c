// What a live run pays for its first engine, for another on the same loaded score as a seek needs,
// and for one on the score read again as a reload does. Faust's cache on the disk is warm.
#include "base/os/clock.h"
#include "runtime/engine/engine.h"
#include "tests/support/check.h"

#include <sndfile.h>
#include <unistd.h>

enum { ROUNDS = 7, TAPE_S = 120, TAPE_RATE_HZ = 44100, EVENT_COUNT = 20000 };

typedef enum Kind { FIRST, SEEK, RELOAD, KIND_COUNT } Kind;

static void measure(const char *title, const char *path)
{
    double best_s[KIND_COUNT] = {INFINITY, INFINITY, INFINITY};
    Diagnostics diagnostics = {0};
    for (uint32_t round = 0; round < ROUNDS; ++round) {
        const EngineOptions options = {.rate_hz = 48000, .assets = audio_assets_new()};
        Engine *engines[KIND_COUNT] = {0};
        for (Kind kind = FIRST; kind < KIND_COUNT; ++kind) {
            const double begin_s = os_thread_time_s();
            LoadedScore *const own = kind == SEEK ? NULL : loaded_score_new(path, 0, &diagnostics);
            CHECK(own || kind == SEEK);
            engines[kind] =
                engine_new(own ? own : engine_score(engines[FIRST]), &options, &diagnostics);
            best_s[kind] = fmin(best_s[kind], os_thread_time_s() - begin_s);
            CHECK(engines[kind]);
            loaded_score_release(own);
        }
        for (Kind kind = FIRST; kind < KIND_COUNT; ++kind) {
            engine_free(engines[kind]);
        }
        audio_assets_free(options.assets);
    }
    printf("%-40s first %6.1f ms, seek %6.1f ms, reload %6.1f ms\n", title, 1e3 * best_s[FIRST],
           1e3 * best_s[SEEK], 1e3 * best_s[RELOAD]);
}

static void write_tape(const char *path)
{
    SF_INFO info = {
        .samplerate = TAPE_RATE_HZ, .channels = 2, .format = SF_FORMAT_FLAC | SF_FORMAT_PCM_16};
    SNDFILE *const file = sf_open(path, SFM_WRITE, &info);
    CHECK(file);
    static float second[2 * TAPE_RATE_HZ];
    for (uint32_t i = 0; i < 2 * TAPE_RATE_HZ; ++i) {
        second[i] = 0.5F * sinf(0.01F * (float)i);
    }
    for (uint32_t i = 0; i < TAPE_S; ++i) {
        sf_writef_float(file, second, TAPE_RATE_HZ);
    }
    sf_close(file);
}

static void measure_long_piece(void)
{
    char tape[] = "/tmp/colla-tape-XXXXXX";
    char path[] = "/tmp/colla-score-XXXXXX";
    close(mkstemp(tape));
    write_tape(tape);
    FILE *const score = fdopen(mkstemp(path), "w");
    fprintf(score, "@dsp_def dsp::tape := dsp::sampler(\"%s\")\n", tape);
    for (uint32_t i = 0; i < EVENT_COUNT; ++i) {
        fprintf(score, "NOTE %u 1\n    1/2 lamp %u\n", 60 + i % 13, i);
    }
    fclose(score);
    measure("20,000 events and a tape of two minutes", path);
    unlink(path);
    unlink(tape);
}

int main(void)
{
    measure("scores/lanterns", "scores/lanterns/lanterns.asco");
    measure("scores/six-speakers", "scores/six-speakers/vigil.asco");
    measure_long_piece();
}
