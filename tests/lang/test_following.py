"""Musical time through the whole program, against MIDI takes whose timing is known."""
import pytest

from support.harness import colla, rehearse, render, write_score
from support.takes import Note, write_midi

KEYS = [60, 62, 64, 65, 67, 69, 71, 72, 74, 76]
SAMPLE_S = 1 / 48000


def follow(folder, actions, onsets, *options):
    """A scale of one-beat notes at 60. `actions` go by event, and an onset of None is left out."""
    score = "BPM 60\n" + "".join(f"NOTE {key} 1 n{i}\n{actions.get(i, '')}\n"
                                 for i, key in enumerate(KEYS))
    notes = [Note(onset, 0.5, key) for onset, key in zip(onsets, KEYS) if onset is not None]
    return rehearse(folder, score, write_midi(folder / "take.mid", notes), *options)


def times(run, receiver):
    return [message["time"] for message in run.messages(receiver)]


def loose_time(run, first, beats):
    """When that many beats have passed since an event, at the tempi that the trace reports."""
    events = run.events[first:]
    time = events[0]["onset"]
    for event, end in zip(events, [later["time"] for later in events[1:]] + [float("inf")]):
        due = time + beats * 60 / event["bpm"]
        if due <= end:
            return due
        beats -= (end - time) * event["bpm"] / 60
        time = end


def slowing():
    return [1 + i + 0.04 * i * i for i in range(len(KEYS))]


def test_a_loose_delay_stretches_with_each_tempo_and_a_tight_one_follows_the_notes(tmp_path):
    run = follow(tmp_path, {0: "group { 5.5 loose }\ngroup @tight { 5.5 tight }\n"
                               "group { 5.5 s seconds }"}, slowing())
    sixth = run.events[5]
    assert sixth["onset"] == pytest.approx(slowing()[5], abs=0.001) and sixth["bpm"] < 55
    assert times(run, "loose") == pytest.approx([loose_time(run, 0, 5.5)], abs=2 * SAMPLE_S)
    assert times(run, "tight") == pytest.approx([sixth["onset"] + 30 / sixth["bpm"]],
                                                abs=2 * SAMPLE_S)
    assert times(run, "seconds") == pytest.approx([run.events[0]["time"] + 5.5], abs=2 * SAMPLE_S)


def test_targets_lie_between_loose_and_tight(tmp_path):
    strategies = ["@loose", "@target [16]", "@target [2]", "@tight"]
    run = follow(tmp_path, {0: "".join(f"group {strategy} {{ 7.75 at{i} }}\n"
                                       for i, strategy in enumerate(strategies))
                            + "group @target { n8 } { 8 static }\ngroup { 8 drifting }"},
                 slowing())
    loose, wide, narrow, tight = (times(run, f"at{i}")[0] for i in range(4))
    assert loose + 0.05 < wide < narrow - 0.05 and narrow < tight
    seventh = run.events[7]
    assert times(run, "static") == pytest.approx([seventh["onset"] + 60 / seventh["bpm"]], abs=0.2)
    assert times(run, "drifting")[0] < times(run, "static")[0] - 0.3


def test_a_late_note_holds_the_conservative_and_not_the_progressive(tmp_path):
    run = follow(tmp_path, {0: "group @tight @conservative { 4.25 conservative }\n"
                               "group @tight @progressive { 4.25 progressive }\n"
                               "group @tight @latency := 100 ms { 2.5 early }"},
                 [1, 2, 3, 4, 5.6, 6.6])
    assert times(run, "early") == pytest.approx([3.4], abs=0.005)
    assert times(run, "progressive") == pytest.approx([5.25], abs=0.005)
    assert times(run, "conservative") == pytest.approx([5.6 + 15 / run.events[4]["bpm"]], abs=0.002)


def test_a_missed_note_in_all_four_combinations(tmp_path):
    groups = "".join(f"group @{sync} @{scope} {{ 0.5 {sync}_{scope}\n 2 {sync}_{scope} }}\n"
                     for sync in ("loose", "tight") for scope in ("local", "global"))
    run = follow(tmp_path, {3: groups}, [1, 2, 3, None, 5, 6, 7, 8, 9, 10])
    (missed,) = run.of_type("missed")
    found = next(event for event in run.events if event["time"] == missed["time"])
    assert missed["index"] == 4 and found["index"] == 5
    assert times(run, "loose_local") == []
    assert times(run, "loose_global") == pytest.approx([5.5, 7.5], abs=0.01)
    assert times(run, "tight_local") == pytest.approx([6.5], abs=0.01)
    assert times(run, "tight_global") == pytest.approx([missed["time"], 6.5], abs=0.01)


def test_rehearsing_from_a_label_takes_up_the_loops_in_phase(tmp_path):
    actions = {0: "$n := 0\nloop 1.5 { $n += 1\n tick $n }\nloop gone 1 { never }",
               2: "abort gone", 4: "state $n"}
    run = follow(tmp_path, actions, [None] * 4 + [3, 4, 5, 6, 7, 8], "--from", "n4")
    assert [(m["to"], m["args"]) for m in run.messages()[:3]] == [
        ("state", [3]), ("tick", [4]), ("tick", [5])]
    assert times(run, "tick")[:2] == pytest.approx([3.5, 5], abs=0.01)
    assert not run.messages("never")


ACCENTED = ('@insert "pièces jointes/thème.asco"\nNOTE C4 1 début\n'
            '    say "très \\\\ doux" “à” \\\n  2 ; l’été\n    1/2\u00a0@écho\n')


@pytest.mark.parametrize("encoding, line_end", [
    ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r")])
def test_encodings_and_line_ends_give_one_trace(tmp_path, encoding, line_end):
    folder = tmp_path / "mon œuvre"
    (folder / "pièces jointes").mkdir(parents=True)
    traces = []
    for codec, end in (("utf-8", "\n"), (encoding, line_end)):
        for name, text in (("pièces jointes/thème.asco", "@macro_def @écho { écho\n}"),
                           ("a b.asco", ACCENTED)):
            (folder / name).write_bytes(text.replace("\n", end).encode(codec))
        traces.append(colla("render", folder / "a b.asco", "--trace", "-").stdout)
    assert traces[0] == traces[1]
    assert all(word in traces[0] for word in ("début", "très", '"à",2', '"to":"écho"'))


@pytest.mark.parametrize("content, cause", [
    (b"{\\rtf1 NOTE C4 1}", "rich text"), (b"RIFF\x24\x08\0\0WAVEfmt ", "not a text file")])
def test_what_is_not_a_score_is_named(tmp_path, content, cause):
    (tmp_path / "score.asco").write_bytes(content)
    assert cause in colla("check", tmp_path / "score.asco", status=1).stderr


def test_midi_read_gives_deltas_in_beats(tmp_path):
    write_midi(tmp_path / "line.mid", [Note(0.5, 1, 60), Note(0.5, 2, 64)])
    run = render(tmp_path, 'forall $step in @midi_read("line.mid", MAP{ ("end", 4) }) '
                           '{ step $step }')
    assert [m["args"] for m in run.messages()] == [[1, 144, 60, 80, 144, 64, 80],
                                                   [2, 128, 60, 64]]


def test_the_seed_sets_the_draws(tmp_path):
    score = write_score(tmp_path, "draw @rand(1) @rand(1)")
    first, again, other = (colla("render", score, "--trace", "-", "--seed", seed).stdout
                           for seed in (1, 1, 2))
    assert first == again != other
