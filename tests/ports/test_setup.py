"""tools/setup on a Mac, with stand-ins for the system's commands."""
import os
import subprocess

from support.harness import ROOT


def test_homebrew_installs_only_what_is_missing(tmp_path):
    commands = {"uname": "echo Darwin",
                "brew": f'if [ "$1" = list ]; then cat "{tmp_path}/have"; else echo "$@" > "{tmp_path}/asked"; fi'}
    for name, text in commands.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)

    def setup(*arguments):
        return subprocess.run([ROOT / "tools/setup", *arguments], check=True, capture_output=True, text=True,
                              env={"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    formulae = setup("--list", "build homebrew").stdout.split()
    (tmp_path / "have").write_text("\n".join(formulae))
    assert setup("build").stdout == "" and not (tmp_path / "asked").exists()

    (tmp_path / "have").write_text("\n".join({*formulae, "faustlive"} - {"aubio", "faust"}))
    assert "no Homebrew names for [bench]" in setup("build", "bench").stderr
    assert (tmp_path / "asked").read_text() == "install aubio faust\n"
