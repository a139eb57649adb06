"""Builds a copy of the committed files, installs and packages it, and deletes the copy."""
import os
import re
import shutil
import subprocess

import pytest

from support.harness import ROOT, SANITIZED, read_sound, write_score

pytestmark = pytest.mark.skipif(SANITIZED, reason="it makes a build of its own")


def output_of(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def shipped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ship")
    source, build = folder / "source", folder / "build"
    if (ROOT / ".git").exists():
        for name in output_of("git", "ls-files", "-z", cwd=ROOT).split("\0")[:-1]:
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, source / name)
    else:
        shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns("build"))
    # Unoptimised, which builds several times faster.
    output_of("cmake", "-S", source, "-B", build, "-G", "Ninja", "-DBUILD_TESTING=OFF", "-DCMAKE_BUILD_TYPE=None")
    output_of("cmake", "--build", build)
    output_of("cmake", "--install", build, "--prefix", folder / "first")
    output_of("cpack", "-G", "DEB", "-B", folder / "package", cwd=build)
    shutil.rmtree(source)
    shutil.rmtree(build)
    (folder / "first").rename(folder / "moved here")
    output_of("dpkg-deb", "-x", next((folder / "package").glob("*.deb")), folder / "unpacked")
    return folder


@pytest.mark.parametrize("prefix", ["moved here", "unpacked/usr"])
def test_the_installed_program_follows_a_take_compiles_faust_and_reads_a_video(shipped, tmp_path, prefix):
    colla, scores = shipped / prefix / "bin/colla", shipped / prefix / "share/colla/scores"
    options = {"cwd": tmp_path, "env": {**os.environ, "XDG_CACHE_HOME": str(tmp_path)}}
    assert " 0 missed" in output_of(colla, "rehearse", scores / "lanterns/lanterns.asco",
                                    scores / "lanterns/take.ogg", "--duration", 5, **options)
    output_of("ffmpeg", "-i", scores / "lanterns/take.ogg", "-t", 5, tmp_path / "take.m4a")
    assert " 0 missed" in output_of(colla, "rehearse", scores / "lanterns/lanterns.asco", "take.m4a", **options)
    video = next(path for path in scores.glob("*/*") if path.suffix in (".avi", ".mp4", ".mkv"))
    write_score(tmp_path, f"""@faust_def faust::Half() {{ process = 0.5; }}
        @dsp_def dsp::eye := dsp::camera("{video}")
        @dsp_def dsp::hand := dsp::speedtracking()
        @dsp_def dsp::out := dsp::output(0)
        whenever ($speed > 0) {{ print moving }}
        patch {{ $$half := faust::Half()\n := dsp::out($$half)
                 $$images := dsp::eye()\n $speed := dsp::hand($$images) }}""")
    assert "moving" in output_of(colla, "render", "score.asco", "--duration", 3, "-o", "out.wav", **options)
    assert (read_sound(tmp_path / "out.wav") == 0.5).all()


def test_the_library_is_found_by_pkg_config_and_pd_finds_its_object(shipped, tmp_path):
    prefix = shipped / "unpacked/usr"
    environment = {**os.environ, "PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig"),
                   "LD_LIBRARY_PATH": str(prefix / "lib")}
    flags = output_of("pkg-config", "--cflags", "--libs", "colla", "sndfile", env=environment).split()
    output_of("cc", prefix / "share/colla/examples/follow.c", *flags, "-o", tmp_path / "follow")
    write_score(tmp_path, "@faust_def faust::A() { process = 1; }\npatch { $$a := faust::A() }\nNOTE F#5 1")
    assert " event 1 " in output_of(tmp_path / "follow", tmp_path / "score.asco",
                                    prefix / "share/colla/scores/lanterns/take.ogg", env=environment)
    assert output_of("pd", "-nogui", "-batch", "-nosound", "-noprefs", "-stderr", "-send", "pd quit",
                     prefix / "lib/pd/extra/colla~/colla~-help.pd") == ""


def test_the_package_depends_on_what_it_uses(shipped):
    depends = output_of("dpkg-deb", "-f", next((shipped / "package").glob("*.deb")), "Depends")
    for name in ["libportaudio2", "libsndfile1", "libavformat", "liblo7", "libfaust2", "faust-common",
                 "libopencv-videoio", "liblilv"]:
        assert name in depends
    assert "-dev" not in depends


def test_the_man_page_and_the_completion_know_every_command(shipped):
    prefix = shipped / "moved here"
    commands = re.findall(r"^  ([a-z]+) ", output_of(prefix / "bin/colla", "--help"), re.MULTILINE)
    man_page = (prefix / "share/man/man1/colla.1").read_text()
    assert sorted(re.findall(r"^\.TP\n\.BI? ([a-z]+)", man_page, re.MULTILINE)) == sorted(commands)

    def completions(*words):
        script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _colla "$1"; echo "${COMPREPLY[@]}"'
        return output_of("bash", "-c", script, prefix / "share/bash-completion/completions/colla",
                         prefix / "bin/colla", *words).split()

    assert completions("re") == ["render", "rehearse", "replay"]
    assert completions("replay", "--ver") == ["--verify"]
