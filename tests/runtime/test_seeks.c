// A seek that a spare engine makes must end just where one that is made at once does.
#include "base/os/file.h"
#include "base/random.h"
#include "runtime/realtime/processor.h"
#include "tests/support/check.h"

#include <glob.h>
#include <unistd.h>

// At this rate a seek's fade is whole quanta, so that both runs cut their control outputs alike.
enum { RATE_HZ = 12800, BLOCK_FRAMES = 64, FADE_FRAMES = 128, MAX_FRAMES = 8 * RATE_HZ };

typedef struct Rig {
    Arena arena;
    Processor processor;
    OutputQueue queue;
    bool apart;
    bool has_sought_itself;
    FILE *log;
    char *text;
    size_t text_bytes;
    float *sound;
} Rig;

static void log_record(void *context, const Packet *packet)
{
    const Rig *const rig = context;
    const CollaRecord *const record = packet->record;
    if (record->kind == COLLA_NOTICE || record->request == COLLA_REQUEST_NOTES_OFF) {
        return;
    }
    fprintf(rig->log, "%d %s", (int)record->sample,
            record->kind == COLLA_EVENT ? "event" : record->name);
    if (record->kind == COLLA_EVENT) {
        fprintf(rig->log, " %u at %.4f", record->index, record->onset_s);
    }
    for (const CollaAtom *atom = record->atoms; atom < record->atoms + record->atom_count; ++atom) {
        if (atom->kind == COLLA_TEXT) {
            fprintf(rig->log, " %s", atom->text);
        } else {
            const double number = atom->kind == COLLA_REAL ? atom->real : (double)atom->integer;
            fprintf(rig->log, " %.6g", fabs(number) < 1e-9 ? 0 : number);
        }
    }
    fputc(';', rig->log);
}

static void step(Rig *rig)
{
    processor_apply(&rig->processor, &(Input){.kind = INPUT_SEEK, .number = UINT32_MAX});
}

static bool open_rig(Rig *rig, const char *path, bool apart)
{
    const EngineOptions options = {
        .rate_hz = RATE_HZ, .follow = COLLA_FOLLOW_MIDI, .restarts = true, .offline = true};
    Diagnostics unshown = {0};
    LoadedScore *const score = loaded_score_new(path, 0, &unshown);
    Engine *const engine = engine_new(score, &options, &unshown);
    loaded_score_release(score);
    *rig = (Rig){.apart = apart};
    if (!engine) {
        return false;
    }
    rig->log = open_memstream(&rig->text, &rig->text_bytes);
    rig->sound = ARENA_NEW(&rig->arena, float, MAX_FRAMES);
    processor_init(&rig->processor, &rig->arena, engine, &(ProcessorOptions){0});
    output_queue_start(
        &rig->queue, &rig->arena,
        &(OutputQueueOptions){.carries = CARRIES_RECORDS, .handler = log_record, .context = rig});
    processor_add_queue(&rig->processor, &rig->queue);
    processor_allow_heirs(&rig->processor, 1);
    if (apart) {
        CHECK(engine_add_spare(engine, &unshown));
        step(rig);
    }
    return true;
}

static void open_text(Rig *rig, const char *text, bool apart)
{
    const int descriptor = os_temporary_file(text, strlen(text));
    char path[64];
    snprintf(path, sizeof path, OS_DESCRIPTOR_PATH "%d", descriptor);
    CHECK(open_rig(rig, path, apart));
    close(descriptor);
}

static const char *log_of(Rig *rig)
{
    fflush(rig->log);
    return rig->text;
}

static void close_rig(Rig *rig)
{
    fclose(rig->log);
    free(rig->text);
    processor_close(&rig->processor);
    arena_free(&rig->arena);
}

static void wait_for(Rig *rig, double length_s)
{
    for (long left = lround(length_s * RATE_HZ / BLOCK_FRAMES); left > 0; --left) {
        CHECK(rig->processor.clock < MAX_FRAMES);
        processor_process(&rig->processor,
                          &(Block){.outputs = (float *const[]){rig->sound + rig->processor.clock},
                                   .output_count = 1,
                                   .frames = BLOCK_FRAMES});
    }
    rig->has_sought_itself |= engine_is_seeking(rig->processor.engine);
}

static void post(Rig *rig, const char *name, const char *text, double number)
{
    const CollaAtom atoms[] = {{COLLA_TEXT, .text = text}, {COLLA_REAL, .real = number}};
    const Input input = input_from_command(name, atoms + !text, !!text + !isnan(number));
    CHECK(processor_apply(&rig->processor, &input));
}

static void command(Rig *rig, const char *name, double number, double length_s)
{
    post(rig, name, NULL, number);
    if (rig->apart) {
        step(rig);
    }
    wait_for(rig, length_s);
}

static void seek_at_random(Rig *rig, uint64_t seed)
{
    static const char *const names[] = {"playfrombeat", "startfrombeat", "scrubtobeat",
                                        "gotobeat",     "playtobeat",    "start"};
    Random random = {seed};
    command(rig, "play", NAN, 1.055);
    for (uint32_t i = 0; i < 4 && !rig->has_sought_itself; ++i) {
        if (random_bits(&random) % 3 == 0) {
            command(rig, "stop", NAN, 0.1);
        }
        command(rig, names[random_bits(&random) % 6], 0.25 * (double)(random_bits(&random) % 16),
                0.25);
        command(rig, "nextevent", NAN, 1.055);
    }
}

static void every_score_of_the_language_tests_seeks_alike(void)
{
    glob_t found;
    CHECK(glob("tests/scores/*/*.asco", 0, NULL, &found) == 0);
    uint32_t compared_count = 0;
    for (size_t i = 0; i < found.gl_pathc; ++i) {
        Rig at_once;
        Rig apart;
        // The faults are slow, and some fill a pool, which depends on how it was used before.
        if (strstr(found.gl_pathv[i], "/faults/") || !open_rig(&apart, found.gl_pathv[i], true)) {
            continue;
        }
        CHECK(open_rig(&at_once, found.gl_pathv[i], false));
        seek_at_random(&apart, i);
        seek_at_random(&at_once, i);
        if (!apart.has_sought_itself && strcmp(log_of(&apart), log_of(&at_once)) != 0) {
            check_fail(__FILE__, __LINE__, "%s gives\n%s\nand at once\n%s", found.gl_pathv[i],
                       log_of(&apart), log_of(&at_once));
        }
        compared_count += !apart.has_sought_itself;
        close_rig(&apart);
        close_rig(&at_once);
    }
    globfree(&found);
    CHECK(compared_count > 100);
}

static void the_sound_is_the_same_once_the_fade_is_over(void)
{
    Rig rigs[2];
    for (int apart = 0; apart < 2; ++apart) {
        open_text(&rigs[apart],
                  "patch { $$a := dsp::osc[0]($$hz)\n $$b := dsp::echo[1]($$a, 0.1, 0.5)\n"
                  ":= dsp::output[0]($$b) }\ncurve { $$hz { {200} 8 {600} } }\nNOTE C4 8\n",
                  apart);
        command(&rigs[apart], "play", NAN, 1);
        for (int turn = 1; turn < 5; ++turn) {
            command(&rigs[apart], "playfrombeat", 5 - turn, 1);
        }
    }
    float peak = 0;
    for (uint32_t i = 0; i < 5 * RATE_HZ; ++i) {
        CHECK_NEAR(rigs[1].sound[i], rigs[0].sound[i], i % RATE_HZ < FADE_FRAMES ? 4 : 1e-4);
        peak = fmaxf(peak, rigs[1].sound[i]);
    }
    CHECK(peak > 0.5);
    close_rig(&rigs[0]);
    close_rig(&rigs[1]);
}

static void what_outlives_a_start_outlives_a_seek(void)
{
    Rig rig;
    open_text(&rig,
              "@global $a, $b, $runs @persistent\n@track_def track::quiet { \"hush\" }\n"
              "if (@is_undef($a)) { $a := [1, \"x\" + 1]\n $b := $a\n $runs := 0 }\n$runs += 1\n"
              "EVENT 1\nEVENT 1\nlet $a[0] := $a[0] + 1\nhush\nkept $b $runs $fader\n",
              true);
    command(&rig, "start", NAN, 0.1);
    post(&rig, "setvar", "fader", 0.5);
    post(&rig, "mute", "quiet", NAN);
    for (int turn = 0; turn < 3; ++turn) {
        command(&rig, "startfrombeat", 1, 0);
        command(&rig, "nextevent", NAN, 0.1);
    }
    CHECK_CONTAINS(log_of(&rig), "3840 event 2 at 0.3000;3840 kept 4 x1 4 0.5;");
    close_rig(&rig);
}

static void while_it_waits_the_sound_holds_and_only_muting_acts(void)
{
    Rig rig;
    open_text(&rig,
              "$$v := 0.5\npatch { := dsp::output[0]($$v) }\nwhenever ($x) { got $x }\n"
              "loop 30 ms { tick } during [2 #]\nEVENT 1\nEVENT 1\n",
              true);
    command(&rig, "start", NAN, 0.01);
    post(&rig, "startfrombeat", NULL, 1);
    post(&rig, "setvar", "x", 1);
    post(&rig, "nextevent", NULL, NAN);
    CHECK(!processor_apply(&rig.processor, &(Input){.kind = INPUT_COMMAND, .name = "nonesuch"}));
    wait_for(&rig, 0.09);
    post(&rig, "mute", NULL, NAN);
    wait_for(&rig, 0.1);
    step(&rig);
    wait_for(&rig, 0.1);
    CHECK_CONTAINS(log_of(&rig), "0 tick;2560 got 1;2560 event 2 at 0.2000;2560 the unknown");
    CHECK(rig.sound[1279] == 0.5F && rig.sound[2000] == 0 && rig.sound[3800] == 0);
    close_rig(&rig);
}

static void a_da_capo_makes_up_the_time_that_its_seek_has_taken(void)
{
    Rig rig;
    open_text(&rig, "NOTE C4 1\nNOTE D4 1\n1/2 half\n1/2 antescofo::playfrombeat 1\n", true);
    command(&rig, "play", NAN, 2.2);
    step(&rig);
    wait_for(&rig, 0.5);
    CHECK_CONTAINS(log_of(&rig), "19200 half;28160 event 2 at 2.0000;32000 half;");
    close_rig(&rig);
}

static void a_player_who_goes_back_is_heard_meanwhile(void)
{
    static const uint8_t keys[] = {60, 67, 62, 69, 64, 71, 65, 72, 74, 76, 77, 79};
    Rig rigs[2];
    for (int apart = 0; apart < 2; ++apart) {
        Rig *const rig = &rigs[apart];
        char text[512] = "BPM 240\n$n := 0\n";
        for (size_t i = 0; i < sizeof keys; ++i) {
            sprintf(text + strlen(text), "NOTE %u 1\n$n += 1\nn $n\n", keys[i]);
        }
        open_text(rig, text, apart);
        command(rig, "start", NAN, 0.25);
        for (size_t i = 0; i < 8 + sizeof keys; ++i) {
            const bool was_seeking = engine_is_seeking(rig->processor.engine);
            const Input note = input_from_midi(0, 0x90, keys[i < 8 ? i : i - 8], 80);
            processor_apply(&rig->processor, &note);
            wait_for(rig, i == 7 ? 2 : 0.25);
            if (was_seeking) {
                step(rig);
            }
        }
    }
    CHECK(rigs[1].has_sought_itself);
    // Every event comes with its true onset, and its count as a full run has it.
    const char *later = log_of(&rigs[1]);
    for (const char *at = log_of(&rigs[0]); *at; at = strchr(at, ';') + 1) {
        char entry[64];
        snprintf(entry, sizeof entry, "%.*s", (int)strcspn(strchr(at, ' '), ";") + 1,
                 strchr(at, ' '));
        CHECK_CONTAINS(later, entry);
        later = strstr(later, entry) + 1;
    }
    close_rig(&rigs[0]);
    close_rig(&rigs[1]);
}

static void a_score_starts_itself_again_at_once_unless_that_is_heavy(void)
{
    static const char *const openings[] = {"$t := [0 | (10)]", "$t := [$i | $i in 50000]",
                                           "@eval_when_load { $t := [$i | $i in 50000] }"};
    for (size_t i = 0; i < 3; ++i) {
        char text[128];
        snprintf(text, sizeof text, "%s\nopened\nEVENT 1\nantescofo::start\n", openings[i]);
        Rig rig;
        open_text(&rig, text, true);
        command(&rig, "start", NAN, 0.1);
        post(&rig, "nextevent", NULL, NAN);
        CHECK(engine_is_seeking(rig.processor.engine) == (i > 0));
        step(&rig);
        CHECK_TEXT(log_of(&rig), "0 opened;1280 event 1 at 0.1000;1280 opened;");
        CHECK(engine_status(rig.processor.engine).listening);
        wait_for(&rig, 0.1);
        post(&rig, "stop", NULL, NAN);
        post(&rig, "gotobeat", NULL, 0);
        CHECK(engine_is_seeking(rig.processor.engine));
        close_rig(&rig);
    }
}

int main(void)
{
    RUN(the_sound_is_the_same_once_the_fade_is_over);
    RUN(what_outlives_a_start_outlives_a_seek);
    RUN(while_it_waits_the_sound_holds_and_only_muting_acts);
    RUN(a_da_capo_makes_up_the_time_that_its_seek_has_taken);
    RUN(a_player_who_goes_back_is_heard_meanwhile);
    RUN(a_score_starts_itself_again_at_once_unless_that_is_heavy);
    RUN(every_score_of_the_language_tests_seeks_alike);
}
