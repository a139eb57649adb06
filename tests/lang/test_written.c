// What a score hands to the listener and to the audio graph.
#include "tests/lang/stage.h"
#include "tests/support/check.h"

static float pitch(const WrittenEvent *event, uint32_t item, uint32_t index)
{
    CHECK(item < event->item_count && index < event->items[item].pitch_count);
    return event->items[item].pitches[index].midicents;
}

static const WrittenEvent *load_events(Stage *stage, const char *text, uint32_t expected_count)
{
    stage_open(stage, text);
    CHECK_TEXT(stage->diagnostics.text, "");
    uint32_t count = 0;
    const WrittenEvent *const events = score_events(stage->score, &count);
    CHECK(count == expected_count);
    return events;
}

static void test_pitches(void)
{
    static const float expected[] = {6900, 6925, 6000, 5425,  7586, 5800,
                                     6200, 6200, 5400, 12700, 5800};
    Stage stage = {0};
    const WrittenEvent *const events = load_events(
        &stage,
        "chord (69 6925 c4 F#3+25 E5-14 Bb3 Cx4, C##4 F3# 127 -bb3) 1\nNOTE 0. 1\nSILENCE 1\n"
        "@transpose -100\nNOTE C4 1\ntranspose 1200\nNOTE (60 + 1) 1",
        5);
    for (uint32_t i = 0; i < sizeof expected / sizeof *expected; ++i) {
        CHECK(pitch(events, 0, i) == expected[i] && events->items->pitches[i].tied == (i == 10));
    }
    CHECK(events[1].items->pitch_count == 0 && events[2].items->pitch_count == 0);
    CHECK(pitch(events + 3, 0, 0) == 5900 && pitch(events + 4, 0, 0) == 7300);
    stage_close(&stage);
}

static void test_trills_and_glissandi(void)
{
    Stage stage = {0};
    const WrittenEvent *const events = load_events(
        &stage,
        "TRILL (C4 (D4 -F4)) 1/3\nMULTI (6000->6700) 0\nMULTI ((C5 D5)' -> (G5 A5)') 2/3\nEVENT 1",
        4);
    CHECK(events[0].kind == EVENT_TRILL && pitch(events, 1, 1) == 6500 &&
          events->items[1].pitches[1].tied);
    CHECK(events[1].kind == EVENT_MULTI && events[1].glissando && pitch(events + 1, 1, 0) == 6700);
    CHECK(events[2].items[0].trilled && events[2].items[1].trilled && !events[1].items[0].trilled);
    CHECK(events[3].kind == EVENT_UNHEARD);
    CHECK_NEAR(events[3].beat, 1, 1e-15);
    CHECK(score_find_beat(stage.score, 1.0 / 3) == 1 &&
          score_find_beat(stage.score, 1.5) == NO_EVENT);
    stage_close(&stage);
}

static void test_beats_do_not_drift(void)
{
    Log text = {0};
    for (uint32_t i = 0; i <= 30000; ++i) {
        log_add(&text, "NOTE C4 1/3\n");
    }
    Stage stage = {0};
    CHECK(load_events(&stage, text.text, 30001)[30000].beat == 10000);
    stage_close(&stage);
    free(text.text);
}

static void test_unpitched_events(void)
{
    Stage stage = {0};
    const WrittenEvent *events =
        load_events(&stage,
                    "@fun_def unpitched($x) { $x }\n@transpose -4000\nNOTE 3800 1 @unpitched\n"
                    "CHORD (36 4200) 1 hit @UNPITCHED @fermata\nTRILL (38) 1 @unpitched\n"
                    "MULTI (50 47 43) 1 @unpitched\nNOTE 0 1 @unpitched\nNOTE C5 1 unpitched\n"
                    "print (@unpitched(1))",
                    6);
    for (uint32_t i = 0; i < 6; ++i) {
        CHECK(events[i].unpitched == (i < 4));
    }
    CHECK(pitch(events, 0, 0) == 3800 && pitch(events + 2, 0, 0) == 3800);
    CHECK(pitch(events + 1, 0, 0) == 3600 && pitch(events + 1, 0, 1) == 4200 && events[1].fermata);
    CHECK(pitch(events + 3, 2, 0) == 4300 && pitch(events + 5, 0, 0) == 3200);
    CHECK(score_find_label(stage.score, "unpitched") == 5);
    stage_close(&stage);

    stage = (Stage){0};
    events = load_events(&stage, "@macro_def unpitched { @pizz }\nNOTE 3850 1 @unpitched", 1);
    CHECK(!events->unpitched && events->short_sound && pitch(events, 0, 0) == 3850);
    stage_close(&stage);
}

static void test_labels_attributes_and_statements(void)
{
    Stage stage = {0};
    const WrittenEvent *const events = load_events(
        &stage,
        "BPM (2 * 45)\nNOTE C4 1 B2 \"two words\" 12 fermata @jump end, B2 after\n"
        "BPM 45.5 @modulate\nTEMPO OFF\nVARIANCE 0.25\nNOTE C4 1 @pizz hook jump B2 end\n"
        "tempo on\nNOTE C4 1 end 12\n  action",
        3);
    CHECK(events[0].bpm == 90 && events[0].tempo_mark == TEMPO_MARK_RESET && events[0].fermata);
    CHECK(events[0].label_count == 4 && events[0].jump_count == 2 && events[0].jumps[0] == 2);
    CHECK(events[1].bpm == 45.5 && events[1].tempo_mark == TEMPO_MARK_MODULATE &&
          events[1].tempo_off);
    CHECK(events[1].short_sound && events[1].hook && events[1].jump_count == 2);
    CHECK(events[2].tempo_mark == TEMPO_MARK_NONE && !events[2].tempo_off &&
          events[2].pitch_variance == 0.25F);
    CHECK(score_find_label(stage.score, "two words") == 0 &&
          score_find_label(stage.score, "12") == 0);
    CHECK(!score_event_has_actions(stage.score, 0) && score_event_has_actions(stage.score, 2));
    stage_close(&stage);
}

static void test_wiring(void)
{
    Stage stage = {0};
    load_events(
        &stage,
        "@faust_def faust::Trim($$in, $amount) { process = *(0.5); f = case{ (x) => x; }; }\n"
        "@dsp_def bell : $ -[48000]-> $$(128), *\n := dsp::sampler(\"bell.wav\", voices = 2 * 4, "
        "20 ms)\n"
        "@dsp_channel $$dry\nNOTE C4 1\n"
        "patch { $$dry, _ := dsp::bell($ring)\n"
        "        $$wet := faust::Trim($$dry,\n amount = -1/2)\n dsp::output[0]($$wet) }\n"
        "patch fading { := dsp::output[0]($$dry) }\n$ring := 1\nabort fading\n1 patch { }",
        1);
    const Wiring *const wiring = score_wiring(stage.score);
    CHECK(wiring->node_count == 3 && wiring->patch_count == 3 && wiring->signal_count == 2);
    CHECK_TEXT(wiring->fausts->code, " process = *(0.5); f = case{ (x) => x; }; ");
    CHECK(wiring->fausts->parameters[0].is_signal && !wiring->fausts->parameters[1].is_signal);

    const NodeDefinition *const bell = wiring->nodes;
    CHECK_TEXT(bell->name, "dsp::bell");
    CHECK_TEXT(bell->arguments[0].text, "bell.wav");
    CHECK_TEXT(bell->arguments[1].name, "voices");
    CHECK(bell->arguments[1].numbers[0] == 8 && bell->arguments[2].numbers[0] == 0.02);
    CHECK(bell->annotation->rate_hz == 48000 && bell->annotation->outputs[0].block_frames == 128);
    CHECK(bell->annotation->outputs[1].mark == PORT_MARK_INFER);
    CHECK(wiring->nodes[1].faust == wiring->fausts && wiring->nodes[2].implicit);

    const Equation *const equations = wiring->patches->equations;
    CHECK(equations[0].outputs[1].kind == WIRE_UNUSED && equations[0].inputs->kind == WIRE_CONTROL);
    CHECK(equations[1].inputs[0].index == equations[0].outputs[0].index &&
          equations[1].inputs[1].number == -0.5);
    CHECK(equations[2].node == wiring->patches[1].equations->node);
    CHECK(wiring->controls->assigned && !wiring->signals->assigned &&
          score_has_global(stage.score, "$ring"));
    CHECK(wiring->patches[0].in_sequence && !wiring->patches[1].in_sequence &&
          !wiring->patches[2].in_sequence);
    stage_close(&stage);
}

static void test_implicit_nodes_are_one_only_if_their_arguments_are(void)
{
    Stage stage = {0};
    load_events(&stage,
                "patch { dsp::k[20 ms]()\n dsp::k[0.02]()\n dsp::k[\"0.02\"]()\n"
                "dsp::k[\"a, b\"]()\n dsp::k[a, b]()\n dsp::k[\"a\", b]() }",
                0);
    const Wiring *const wiring = score_wiring(stage.score);
    static const uint32_t nodes[] = {0, 0, 1, 2, 3, 3};
    for (uint32_t i = 0; i < sizeof nodes / sizeof *nodes; ++i) {
        CHECK(wiring->patches->equations[i].node == nodes[i]);
    }
    CHECK_TEXT(wiring->nodes[0].name, "dsp::k[0.02]");
    CHECK_TEXT(wiring->nodes[1].name, "dsp::k[0.02] #2");
    stage_close(&stage);
}

int main(void)
{
    RUN(test_pitches);
    RUN(test_trills_and_glissandi);
    RUN(test_beats_do_not_drift);
    RUN(test_unpitched_events);
    RUN(test_labels_attributes_and_statements);
    RUN(test_wiring);
    RUN(test_implicit_nodes_are_one_only_if_their_arguments_are);
}
