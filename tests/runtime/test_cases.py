"""colla test, the composer's own replay tests."""
import json
from xml.etree import ElementTree

import pytest

from support.harness import colla, parse_trace, rehearse, render, write_score
from support.pieces import SCORE, write_take

COUNTING = "BPM 120\nNOTE C4 1\nprint 1\nNOTE D4 1\nprint 2\nNOTE E4 1\nprint 3.0\n"
EXPECTED = "".join(f'{{"type": "message", "time": {(n - 1) / 2}, "args": [{n}]}}\n' for n in (1, 2, 3))


def write_case(folder, name="a", **fields):
    (folder / f"{name}.test.json").write_text(json.dumps(fields))


def run_cases(folder, *options, status=0):
    return colla("test", ".", *options, cwd=folder, status=status).stdout


def counting_case(folder, score, **fields):
    write_score(folder, score)
    (folder / "want.jsonl").write_text(EXPECTED)
    write_case(folder, score="score.asco", trace="want.jsonl", types=["message"], **fields)


def test_a_trace_written_by_hand_needs_only_the_fields_that_matter(tmp_path):
    counting_case(tmp_path, COUNTING)
    assert run_cases(tmp_path) == "ok      ./a.test.json\n1 passed, 0 failed\n"


@pytest.mark.parametrize("old, new, says", [
    ("print 2", "print 5", './want.jsonl:2: "args" differs\n  - {"type":"message","time":0.5,"args":[2]}\n  + '),
    ("print 2\n", "", "./want.jsonl:2: this record is missing\n  - "),
    ("print 2", "print 9\nprint 2", "./want.jsonl:2: a record is extra here\n  + ")])
def test_one_change_is_one_readable_difference(tmp_path, old, new, says):
    counting_case(tmp_path, COUNTING.replace(old, new))
    shown = run_cases(tmp_path, status=1)
    assert says in shown and shown.count("want.jsonl") == 1


@pytest.mark.parametrize("tolerances, status", [
    ({"time_tolerance": 0.02, "value_tolerance": 0.2}, 0), ({"time_tolerance": 0.02}, 1),
    ({"value_tolerance": 0.2}, 1), ({"ignore": ["time", "args"]}, 0)])
def test_tolerances(tmp_path, tolerances, status):
    counting_case(tmp_path, COUNTING.replace("print 2", "10 ms print 2.1"), **tolerances)
    run_cases(tmp_path, status=status)


def test_update_stores_trace_sound_and_levels_of_a_take_or_a_recording(tmp_path):
    rehearse(tmp_path, SCORE, write_take(tmp_path), "--record", "night")
    expectations = {"trace": "t.jsonl", "sound": "s.wav", "levels": "l.jsonl"}
    write_case(tmp_path, "a", score="score.asco", take="take.wav", **expectations)
    assert "--update makes it" in run_cases(tmp_path, status=1)
    assert "updated" in run_cases(tmp_path, "--update")
    write_case(tmp_path, "b", score="score.asco", recording="night", **expectations)
    assert "2 passed" in run_cases(tmp_path)
    write_score(tmp_path, SCORE.replace("{1}", "{0.9}"))
    shown = run_cases(tmp_path, status=1)
    assert shown.count("s.wav: the sound first differs at 0.4") == 2 and '"db" differs' in shown
    write_case(tmp_path, "a", score="score.asco", take="take.wav", **expectations,
               sample_tolerance=0.04, level_tolerance=1.1)
    assert "1 passed, 1 failed" in run_cases(tmp_path, status=1)


def test_junit_holds_each_case_and_keeps_text_as_text(tmp_path):
    counting_case(tmp_path, COUNTING)
    write_score(tmp_path, "NOTE <b>&\1\uffff 1", "bad.asco")
    write_case(tmp_path, 'x<&"', score="bad.asco", trace="want.jsonl")
    run_cases(tmp_path, "--junit", "results.xml", status=1)
    suite = ElementTree.parse(tmp_path / "results.xml").getroot()
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    assert suite[1].get("name") == './x<&".test.json' and "NOTE <b>&" in suite[1].find("failure").text


@pytest.mark.parametrize("text, says", [
    ('{"score": "score.asco",\n "trace" "t"}', "a.test.json:2:10: error: this is not JSON"),
    ('{"scroe": "x"}', 'did you mean "score"?'), ('{"score": 3}', "wrong type"),
    ('{"score": "score.asco"}', "something to expect"), ('{"trace": "t"}', 'needs a "score"'),
    ('{"score": "score.asco", "trace": "score.asco"}', "is not overwritten"),
    ('{"types": ["mesage"]}', 'no records of type "mesage"'), ('{"types": []}', "is empty"),
    ('{"ignore": [1]}', "must list names"), ('{"time_tolerance": -1}', "negative"),
    ('{"trace": "a", "trace": "b"}', "given twice"),
    ('{"score": "score.asco", "trace": "../t"}', "outside")])
def test_a_bad_case_fails_with_its_reason(tmp_path, text, says):
    write_score(tmp_path, COUNTING)
    (tmp_path / "a.test.json").write_text(text)
    assert says in run_cases(tmp_path, "--update", status=1)
    assert (tmp_path / "score.asco").read_text() == COUNTING


def test_update_leaves_a_recording_as_it_is(tmp_path):
    recorded = render(tmp_path, COUNTING, "--record", "night").trace
    write_case(tmp_path, recording="night", trace="night/trace.jsonl", types=["message"])
    assert "is not overwritten" in run_cases(tmp_path, "--update", status=1)
    assert parse_trace((tmp_path / "night/trace.jsonl").read_text()) == recorded
    run_cases(tmp_path)


def test_a_folder_with_no_cases_is_an_error(tmp_path):
    assert ".test.json" in colla("test", tmp_path, status=1).stderr
