// The engine as an embedding program sees it, through colla.h alone.
#include "base/random.h"
#include "runtime/colla.h"
#include "tests/support/check.h"

#include <pthread.h>
#include <unistd.h>

enum { RATE_HZ = 48000, LENGTH = 3 * RATE_HZ };

typedef struct Host {
    char log[4096];
    float sound[LENGTH];
    uint64_t block_seed;
    const char *score_path;
} Host;

static void on_record(void *context, const CollaRecord *record)
{
    Host *const host = context;
    const size_t length = strlen(host->log);
    const CollaAtom first = record->atom_count ? record->atoms[0] : (CollaAtom){0};
    snprintf(host->log + length, sizeof host->log - length, "%lld %s %g;",
             (long long)record->sample, record->kind == COLLA_EVENT ? "event" : record->name,
             record->kind == COLLA_EVENT ? record->index
             : first.kind == COLLA_REAL  ? first.real
                                         : (double)first.integer);
}

static void on_diagnostic(void *context, const char *text)
{
    snprintf(((Host *)context)->log, sizeof((Host *)context)->log, "%s", text);
}

static void write_score(char *path, const char *text)
{
    const int descriptor = mkstemp(path);
    CHECK(write(descriptor, text, strlen(text)) == (ssize_t)strlen(text));
    close(descriptor);
}

static CollaOptions options_for(Host *host)
{
    CollaOptions options = COLLA_OPTIONS(RATE_HZ);
    options.context = host;
    options.record = on_record;
    options.diagnostic = on_diagnostic;
    return options;
}

// The input and the output share one buffer, and a command falls on sample 30001.
static void *play_in_random_blocks(void *context)
{
    Host *const host = context;
    const CollaOptions options = options_for(host);
    Colla *const colla = colla_open(host->score_path, &options);
    CHECK(colla && colla_input_count(colla) == 1 && colla_output_count(colla) == 1);
    for (uint32_t i = 0; i < LENGTH; ++i) {
        const double turns = (i < RATE_HZ ? 440 : 659.255) * i / RATE_HZ;
        host->sound[i] = i < RATE_HZ / 2 ? 0 : (float)(0.4 * fmod(turns, 1) - 0.2);
    }
    CHECK(colla_command(colla, "start", NULL, 0));
    Random random = {host->block_seed};
    for (uint32_t done = 0; done < LENGTH;) {
        const uint32_t stop = done < 30001 ? 30001 : LENGTH;
        const uint32_t wanted = 1 + (uint32_t)(random_bits(&random) % 700);
        const uint32_t frames = wanted < stop - done ? wanted : stop - done;
        float *const block = host->sound + done;
        colla_process(colla, (const float *const[]){block}, 1, &block, 1, frames);
        done += frames;
        if (done == 30001) {
            const CollaAtom atoms[] = {{COLLA_TEXT, .text = "x"}, {COLLA_REAL, .real = 0.5}};
            CHECK(colla_command(colla, "setvar", atoms, 2));
        }
    }
    CollaStatus status;
    colla_status(colla, &status, sizeof status);
    CHECK(status.sample == LENGTH && status.index == 2 && status.event_count == 2);
    colla_close(colla);
    return NULL;
}

static void two_engines_on_two_threads_with_any_blocks_give_the_same_bits(void)
{
    char path[] = "/tmp/colla-engine-XXXXXX";
    write_score(path,
                "@dsp_def dsp::mic := dsp::input(0)\n@dsp_def dsp::fader := dsp::gain()\n"
                "@dsp_def dsp::out := dsp::output(0)\n"
                "patch { $$a := dsp::mic()\n $$b := dsp::fader($$a, $$level)\n := dsp::out($$b) }\n"
                "whenever ($x) { print $x }\n"
                "NOTE A4 1/2\n curve { $$level { {0} 1 {1} } }\n print (@rand(1.))\nNOTE E5 1\n");
    Host *const hosts = calloc(2, sizeof *hosts);
    CHECK(hosts);
    pthread_t threads[2];
    for (uint32_t i = 0; i < 2; ++i) {
        hosts[i].block_seed = i;
        hosts[i].score_path = path;
        CHECK(pthread_create(&threads[i], NULL, play_in_random_blocks, &hosts[i]) == 0);
    }
    pthread_join(threads[0], NULL);
    pthread_join(threads[1], NULL);
    CHECK_TEXT(hosts[0].log, hosts[1].log);
    CHECK_CONTAINS(hosts[0].log, "30001 print 0.5;");
    for (uint32_t i = 0; i < LENGTH; ++i) {
        CHECK(hosts[0].sound[i] == hosts[1].sound[i]);
    }
    CHECK_NEAR(hosts[0].sound[LENGTH - 1], 0.4 * fmod(659.255 * (LENGTH - 1) / RATE_HZ, 1) - 0.2,
               1e-6);
    free(hosts);
    unlink(path);
}

static void *create_offset(void *context, double rate_hz, const double *arguments, uint32_t count)
{
    (void)rate_hz;
    *(double *)context = count ? arguments[0] : 0;
    return count == 1 ? context : NULL;
}

static void destroy_offset(void *state)
{
    *(double *)state = -1;
}

static void process_offset(void *state, const float *const *inputs, const double *controls,
                           float *const *outputs, double *control_outputs, uint32_t frames)
{
    for (uint32_t i = 0; i < frames; ++i) {
        outputs[0][i] = inputs[0][i] + (float)(*(double *)state * controls[0]);
    }
    control_outputs[0] = controls[0] + 1;
}

static void a_node_written_in_c_takes_its_control_at_the_sample(void)
{
    char path[] = "/tmp/colla-engine-XXXXXX";
    write_score(path,
                "@dsp_def dsp::mine := dsp::offset(0.25)\n@dsp_def dsp::out := dsp::output(0)\n"
                "whenever ($more > 2) { print $more }\n$$zero := 0\n$times := 1\n"
                "patch { $$a, $more := dsp::mine($$zero, $times)\n := dsp::out($$a) }\n"
                "10 ms $times := 3\n");
    Host *const host = calloc(1, sizeof *host);
    CHECK(host);
    double state = 0;
    const CollaNodeKind kind = {"offset",       1,   1, 1, 1, &state, create_offset, destroy_offset,
                                process_offset, NULL};
    CollaOptions options = options_for(host);
    options.node_kinds = &kind;
    options.node_kind_count = 1;
    Colla *const colla = colla_open(path, &options);
    CHECK(colla);
    colla_command(colla, "play", NULL, 0);
    colla_process(colla, NULL, 0, (float *const[]){host->sound}, 1, 1000);
    CHECK(host->sound[479] == 0.25F && host->sound[480] == 0.75F);
    CHECK_TEXT(host->log, "512 print 4;"); // at the end of the quantum of 64 samples
    colla_close(colla);
    CHECK(state == -1);
    free(host);
    unlink(path);
}

static void process_counts(void *state, const float *const *inputs, const double *controls,
                           float *const *outputs, double *control_outputs, uint32_t frames)
{
    (void)state, (void)inputs, (void)outputs, (void)frames;
    for (uint32_t i = 0; i < 4; ++i) {
        control_outputs[i] = controls[0];
    }
}

static void many_nodes_may_write_the_same_variables_at_once(void)
{
    char path[] = "/tmp/colla-engine-XXXXXX";
    write_score(path, "@macro_def @meter($n) {\n @dsp_def dsp::meter$n := dsp::counts(0)\n"
                      " patch { $a, $b, $c, $d := dsp::meter$n($n) }\n}\n"
                      "$sum := 0\n@meter(1)\n@meter(2)\n@meter(3)\n@meter(4)\n@meter(5)\n"
                      "whenever ($a) @override { $sum := $sum + $a }\n10 ms print $sum\n");
    Host *const host = calloc(1, sizeof *host);
    CHECK(host);
    double state = 0;
    const CollaNodeKind kind = {"counts",       0,   1, 0, 4, &state, create_offset, destroy_offset,
                                process_counts, NULL};
    CollaOptions options = options_for(host);
    options.node_kinds = &kind;
    options.node_kind_count = 1;
    Colla *const colla = colla_open(path, &options);
    CHECK_TEXT(host->log, "");
    colla_command(colla, "play", NULL, 0);
    colla_process(colla, NULL, 0, NULL, 0, 1000);
    CHECK_TEXT(host->log, "480 print 15;");
    colla_close(colla);
    free(host);
    unlink(path);
}

static void a_bad_score_or_rate_is_reported_and_gives_null(void)
{
    Host *const host = calloc(1, sizeof *host);
    CHECK(host);
    CollaOptions options = options_for(host);
    CHECK(!colla_open("no-such.asco", &options));
    CHECK_CONTAINS(host->log, "no-such.asco: error: ");
    options.rate_hz = 0;
    CHECK(!colla_open("scores/lanterns/lanterns.asco", &options));
    CHECK_CONTAINS(host->log, "sample rate");
    free(host);
}

int main(void)
{
    RUN(two_engines_on_two_threads_with_any_blocks_give_the_same_bits);
    RUN(a_node_written_in_c_takes_its_control_at_the_sample);
    RUN(many_nodes_may_write_the_same_variables_at_once);
    RUN(a_bad_score_or_rate_is_reported_and_gives_null);
}
