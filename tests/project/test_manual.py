"""The manual's examples work, its links lead somewhere, and it names every option."""
import re
import shutil
import subprocess

import pytest

from support.harness import COLLA, ROOT, colla, write_score

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = re.findall(r"^  ([a-z]+) ", colla("--help").stdout, re.MULTILINE)


def blocks(page, kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "asco")], ids=lambda page: page.name)
def test_every_example_score_runs_without_a_warning(tmp_path, page):
    for text in blocks(page, "asco"):
        camera = ["--camera", ROOT / "scores/gesture/gesture.avi"] * ("dsp::camera" in text)
        done = colla("render", write_score(tmp_path, text), "--duration", 5, "--quiet", *camera, cwd=tmp_path)
        assert done.stderr == "", text


def test_the_tutorial_can_be_followed_to_the_letter(tmp_path):
    """Each score in turn becomes the piece, and every command runs but the live one."""
    shutil.copytree(ROOT / "scores", tmp_path / "scores")
    steps = re.findall(r"^```(sh|asco)\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text(), re.MULTILINE | re.DOTALL)
    script = "".join(text if kind == "sh" else f"cat > piece.asco <<'END'\n{text}END\n"
                     for kind, text in steps if "colla perform" not in text)
    done = subprocess.run(["bash", "-ec", f'PATH="{COLLA.parent}:$PATH"\n{script}'], cwd=tmp_path,
                          capture_output=True, text=True)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    assert "10 events heard, 0 missed" in done.stderr and "verified" in done.stderr and "1 passed" in done.stdout


def test_every_link_leads_somewhere():
    for page in PAGES:
        prose = re.sub(r"`[^`]*`", "", page.read_text())
        for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in anchors, (page.name, anchor)
    assert [page.name for page in PAGES[1:] if str(page.relative_to(ROOT)) not in PAGES[0].read_text()] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_an_example_and_the_manual_names_each_option(command):
    shown = colla(command, "--help").stdout
    assert f"example:\n  colla {command}" in shown
    manual = "".join(page.read_text() for page in PAGES)
    assert [option for option in re.findall(r"^  (-[a-z-]+)", shown, re.MULTILINE) if option not in manual] == []
