"""The rehearsal report, the alignment and the Audacity labels."""
import csv

import numpy as np
import pytest

from support.browser import MARKUP, browser, picture_of, text_of
from support.following import melody
from support.harness import colla, rehearse, write_score
from support.takes import in_a_row, synthesise, write_midi, write_sound

KEYS = melody(24)
LABELS = {0: f'"{MARKUP}"', 3: '"=1+1" "a,\\"b"', 10: "gone"}
SCORE = "BPM 120\n" + "".join(f"NOTE {0 if i == 15 else key} 1 {LABELS.get(i, '')}\ncue {i}\n"
                              for i, key in enumerate(KEYS))
NOTES = in_a_row(KEYS, 0.5, 0.5)
PLAYED = [note for i, note in enumerate(NOTES) if i not in (10, 15)]


@pytest.fixture
def take(tmp_path):
    return write_sound(tmp_path / "take.wav", synthesise(PLAYED))


def read_rows(path):
    with path.open() as table:
        return list(csv.DictReader(table))


def test_the_alignment_gives_live_times_and_better_ones(tmp_path, take):
    run = rehearse(tmp_path, SCORE, take, "--alignment", "a.csv", "--labels", "l.txt")
    rows = read_rows(tmp_path / "a.csv")
    assert [(int(row["index"]), row["status"]) for row in rows] == [
        (i + 1, "missed" if i == 10 else "heard") for i in range(24)]
    assert rows[10]["live_time"] == rows[10]["hindsight_time"] == ""
    heard = rows[:10] + rows[11:]
    live, hindsight = (np.array([float(row[key]) for row in heard]) for key in ("live_time", "hindsight_time"))
    truth = np.array([note.start_s for note in NOTES[:10] + NOTES[11:]])
    assert live == pytest.approx([event["time"] for event in run.events], abs=1e-6)
    assert np.abs(hindsight - truth).mean() < min(0.01, np.abs(live - truth).mean() / 2)
    assert hindsight == pytest.approx(truth, abs=0.016)  # two frames
    assert np.std(hindsight - truth) < np.std(live - truth) / 2
    assert rows[3]["labels"] == "'=1+1 a,\"b"

    labels = [line.split("\t") for line in (tmp_path / "l.txt").read_text().splitlines()]
    assert labels[0] == [rows[0]["hindsight_time"], rows[0]["live_time"], f"1 {MARKUP}"]
    assert labels[10][2] == "11 gone (missed)" and len(labels) == 24


def test_asking_for_a_report_changes_nothing_and_a_replay_gives_the_same(tmp_path, take):
    plain = rehearse(tmp_path, SCORE, take, "--record", "night")
    assert rehearse(tmp_path, SCORE, take, "--alignment", "a.csv", "--report", "r.html").trace == plain.trace
    colla("replay", "night", "--verify", "--alignment", "b.csv", cwd=tmp_path)
    assert [row | {"take": ""} for row in read_rows(tmp_path / "a.csv")] == [
        row | {"take": ""} for row in read_rows(tmp_path / "b.csv")]


def test_the_page_shows_the_takes_and_keeps_labels_as_text(tmp_path, take):
    slow = write_midi(tmp_path / "slow.mid", in_a_row(KEYS[:15], 0.5, 0.75))
    write_score(tmp_path, SCORE.replace("gone", f'"{MARKUP}"'))
    silence = write_sound(tmp_path / "silence.wav", np.zeros(44100))
    colla("rehearse", "score.asco", take.name, slow.name, silence.name, "--report", "r.html", cwd=tmp_path)
    with browser() as page:
        page.get((tmp_path / "r.html").as_uri())
        assert page.execute_script("return performance.getEntriesByType('resource').length") == 0
        assert page.find_element("id", "comparison").is_displayed()
        assert "slow.mid" in text_of(page, "#comparison") and len(page.find_elements("class name", "take")) == 3
        assert text_of(page, ".take .figures").startswith("23 heard0 doubtful1 missed")
        assert "0 missed24 not reached0 messages" in text_of(page, ".take:last-of-type .figures")
        assert MARKUP in text_of(page, ".take tbody") and not page.find_elements("id", "planted")
        whole = picture_of(page, ".take canvas")
        page.find_element("xpath", "//button[text()='Zoom in']").click()
        assert picture_of(page, ".take canvas") != whole
        # The brightest row of the spectrogram, in the middle of a note, is that note's.
        brightest_key = page.execute_script("""
            const {levels, rows, columnSeconds, lowestKey, rowsPerKey} = report.takes[0].picture;
            const column = [...atob(levels).substr(Math.floor(1.25 / columnSeconds) * rows, rows)];
            return lowestKey + column.indexOf([...column].sort().pop()) / rowsPerKey""")
        assert brightest_key == pytest.approx(KEYS[1], abs=0.4)


def test_an_alignment_on_standard_output_is_alone_there_and_keeps_a_long_label(tmp_path):
    label = "x" + "é" * 100
    write_score(tmp_path, f'NOTE C4 1 "{label}"\nprint hello')
    take = write_midi(tmp_path / "take.mid", in_a_row([60], 0.5, 0.5))
    printed = colla("rehearse", "score.asco", take, "--alignment", "-", cwd=tmp_path).stdout
    assert [row["labels"] for row in csv.DictReader(printed.splitlines())] == [label]
