"""Sound as phones, recorders, editors and cameras write it, against FFmpeg's own decoding."""
import io
import shlex
import socket
import struct
import subprocess

import numpy as np
import pytest
import soundfile

from support.harness import COLLA, colla, read_sound, write_score

SECONDS = 3
PICTURES = "-f lavfi -i testsrc=s=176x144:r=25:d=3"
COVER = "-i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic"
FF = "ffmpeg -v error -i in.wav"
ID3V1 = "printf 'TAG%125s' x >> $f"

# A file's name, and the command that writes it as $f.
WHOLE = {
    "phone.m4a": f"{FF} {COVER} -metadata title=Probe $f",
    "lossless.m4a": f"{FF} -c:a alac $f",
    "fragments.mp4": f"{FF} -movflags frag_keyframe+empty_moov -frag_duration 500000 $f",
    "camera.mov": f"{FF} {PICTURES} -c:v mjpeg -c:a pcm_s24be $f",
    "camcorder.mts": f"{FF} {PICTURES} -c:v mpeg2video -c:a ac3 -f mpegts $f",
    "camera.avi": f"{FF} {PICTURES} -c:v mjpeg -c:a pcm_s16le $f",
    "browser.webm": f"{FF} -c:a libopus -f webm - > $f",
    "memo.aac": f"{FF} $f",
    "memo.wma": f"{FF} $f",
    "memo.caf": f"{FF} -c:a alac $f",
    "named wrongly.wav": f"{FF} -f ipod \"$f\"",
    "no length.mp3": f"{FF} -q:a 4 -f mp3 - > $f",
    "cover.mp3": f"{FF} {COVER} -write_id3v1 1 -metadata title=x $f",
    "cover, no length.mp3": f"{FF} {COVER} -write_xing 0 -b:a 64k $f",
    "joined.mp3": f"{FF} -write_id3v1 1 -metadata title=x a.mp3; cat a.mp3 a.mp3 > $f",
    "two rates.mp3": f"{FF} -f mp3 - > $f; {FF} -ar 32000 -ac 1 -f mp3 - >> $f",
    "joined.ogg": f"{FF} -f ogg - > $f; {FF} -f ogg - >> $f",
    "joined.opus": f"{FF} -f opus - > $f; {FF} -f opus - >> $f",
    "tagged.flac": f"{FF} {COVER} $f; {ID3V1}",
    "tagged.opus": f"{FF} $f; {ID3V1}",
    "from a video.opus": f"{FF} -c:a libopus -frame_duration 2.5 a.webm; ffmpeg -v error -i a.webm -c copy $f",
    "tagged.aiff": f"{FF} {COVER} -write_id3v2 1 $f",
    "broadcast.wav": f"{FF} -c:a pcm_s24le -write_bext 1 $f; {ID3V1}",
    "large.wav": f"{FF} -rf64 always $f",
    "mp3 inside.wav": f"{FF} -c:a libmp3lame $f",
    "sox.w64": "sox in.wav -b 24 $f",
    "piped.au": f"{FF} -f au - > $f",
}
UNFINISHED = {
    **{f"piped.{kind}": f"{FF} -f {kind} - > $f" for kind in ["wav", "aiff", "w64", "caf", "flac"]},
    "piped large.wav": f"{FF} -rf64 always -f wav - > $f",
    "sox.wav": "sox in.wav -t raw - | sox -V0 -t raw -r 48000 -c 2 -b 16 -e signed - -t wav - | cat > $f",
    **{f"crash.{kind}": f"{FF} -f {kind} -page_duration 200000 - | head -c -2001 > $f" for kind in ["flac", "ogg"]},
}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Noise and then tones, so that the first frames of an MP3 make a poor guess at its length."""
    folder = tmp_path_factory.mktemp("sources")
    time_s = np.arange(SECONDS * 48000) / 48000
    sound = 0.3 * np.sin(2 * np.pi * np.outer(time_s * (1 + time_s / 9), [440, 660]))
    sound[:9000] += 0.1 * np.random.default_rng(0).standard_normal((9000, 2))
    soundfile.write(folder / "in.wav", sound, 48000, "PCM_16")
    subprocess.run("ffmpeg -v error -f lavfi -i testsrc=s=600x600 -frames 1 cover.png".split(), cwd=folder, check=True)
    return folder


@pytest.fixture
def folder(tmp_path, sources):
    for source in sources.iterdir():
        (tmp_path / source.name).symlink_to(source)
    return tmp_path


def make(folder, name, command):
    subprocess.run(["bash", "-ec", f"f={shlex.quote(name)}; IFS=; {command}"], cwd=folder, check=True,
                   stdin=subprocess.DEVNULL)
    return folder / name


def decoded_by_ffmpeg(path):
    # Decoders of Opus may differ audibly little but measurably much, and libsndfile's is libopus.
    decoder = ["-c:a", "libopus", "-request_sample_fmt", "flt"] * (path.name == "tagged.opus")
    stream = subprocess.run(["ffmpeg", "-v", "quiet", *decoder, "-i", path, "-vn", "-c:a", "pcm_f32be", "-f", "au",
                             "-"],
                            capture_output=True).stdout
    return soundfile.read(io.BytesIO(stream), always_2d=True)


def heard(folder, name, channels=2, rate_hz=48000):
    """The file as a take, then as a sound in the score, and what Colla said."""
    outs = "\n".join(f"$$in{i} := dsp::input[{i}]()\n := dsp::output[{i}]($$in{i})\n"
                     f" := dsp::output[{channels + i}]($$tape{i})" for i in range(channels))
    write_score(folder, f"""@dsp_def dsp::tape := dsp::sampler("{name}", channels = {channels})
        patch {{ {", ".join(f"$$tape{i}" for i in range(channels))}, $done := dsp::tape($go)\n{outs} }}
        $go := 1""")
    said = colla("rehearse", "score.asco", name, "-o", "out.wav", "--quiet", cwd=folder).stderr
    assert soundfile.info(folder / "out.wav").samplerate == rate_hz
    sound = read_sound(folder / "out.wav")
    return sound[:, :channels], sound[:, channels:], said


def check_against(folder, name, expected, rate_hz=48000):
    take, tape, said = heard(folder, name, expected.shape[1], rate_hz)
    assert len(expected) > 0.5 * SECONDS * rate_hz
    for sound in (take, tape):
        assert np.abs(sound[:len(expected)] - expected).max() < 1e-5 and not sound[len(expected):].any()
    return said


@pytest.mark.parametrize("name", WHOLE)
def test_a_whole_file_is_read_as_ffmpeg_reads_it_and_without_a_word(folder, name):
    expected, rate_hz = decoded_by_ffmpeg(make(folder, name, WHOLE[name]))
    assert len(expected) > (1.9 if "joined" in name or "two" in name else 0.95) * SECONDS * rate_hz
    assert check_against(folder, name, expected, rate_hz) == ""


@pytest.mark.parametrize("name", UNFINISHED)
def test_a_file_that_was_never_finished_is_read_to_its_end_with_a_warning(folder, name):
    path = make(folder, name, UNFINISHED[name])
    expected = decoded_by_ffmpeg(path)[0] if "crash" in name else read_sound(folder / "in.wav")
    assert check_against(folder, name, expected).count("never finished") == 2


@pytest.mark.parametrize("kind, subtype, synced_frames", [
    ("WAV", "PCM_24", 0), ("WAV", "FLOAT", 48000), ("WAVEX", "PCM_16", 1000), ("AIFF", "PCM_24", 0),
    ("AIFF", "PCM_16", 48000), ("W64", "PCM_16", 48000), ("RF64", "PCM_24", 48000), ("CAF", "PCM_16", 48000),
    ("AU", "PCM_16", 48000)])
def test_a_recorder_that_crashed_after_it_last_wrote_its_header(folder, kind, subtype, synced_frames):
    sound = read_sound(folder / "in.wav")
    files = [io.BytesIO(), io.BytesIO()]
    for file, frames in zip(files, (synced_frames, len(sound))):
        soundfile.write(file, sound[:frames], 48000, subtype, format=kind)
    early, late = (file.getvalue() for file in files)
    (folder / "take").write_bytes(early + late[len(early):] + b"\1")
    assert check_against(folder, "take", sound).count(f"the {SECONDS}.00 s that are there") == 2


def test_joined_flac_files_lose_nothing_at_the_join(folder):
    make(folder, "all.flac", f"{FF} a.flac; {FF} {COVER} b.flac; cat a.flac b.flac a.flac > $f")
    assert check_against(folder, "all.flac", np.tile(read_sound(folder / "in.wav"), (3, 1))) == ""


def test_a_wav_of_more_than_its_header_can_count(folder):
    header = (folder / "in.wav").read_bytes()[:40]
    with (folder / "long.wav").open("wb") as file:
        file.write(header + struct.pack("<I", 1 << 20) + (folder / "in.wav").read_bytes()[44:] * 3)
        file.truncate(44 + 25000 * 48000 * 4)
    write_score(folder, "patch { $$in := dsp::input[1]()\n := dsp::output[0]($$in) }")
    done = colla("rehearse", "score.asco", "long.wav", "--duration", SECONDS, "-o", "out.wav", cwd=folder)
    assert "the 25000.00 s" in done.stderr
    assert (read_sound(folder / "out.wav")[:, 0] == read_sound(folder / "in.wav")[:, 1]).all()


@pytest.mark.parametrize("name, command, says", [
    ("two.wav", "cat in.wav in.wav > $f", "another file was put after its end"),
    ("two.mkv", f"{FF} -map 0 -map 0 -c:a flac $f", "it has 2 sound tracks")])
def test_what_is_not_read_is_named(folder, name, command, says):
    make(folder, name, command)
    assert says in check_against(folder, name, read_sound(folder / "in.wav"))


@pytest.mark.parametrize("name, command, says", [
    ("cut.flac", f"{FF} a.flac; ffmpeg -v error -i a.flac -t 2 -c copy $f", "shorter than its header"),
    ("looped.flac", f"{FF} a.flac; ffmpeg -v error -stream_loop 1 -i a.flac -c copy $f", ""),
    ("cut.mkv", f"{FF} {PICTURES} -c:v mjpeg -c:a flac a.mkv; head -c 300000 a.mkv > $f", "shorter than its header"),
    ("crash.mp4", f"{FF} -movflags empty_moov -frag_duration 500000 -f mp4 - | head -c -3001 > $f", "never finished"),
    ("two.m4a", f"{FF} a.m4a; cat a.m4a a.m4a > $f", "another file")])
def test_a_length_that_is_wrong_is_not_believed(folder, name, command, says):
    assert says in check_against(folder, name, decoded_by_ffmpeg(make(folder, name, command))[0])


def test_damage_in_the_middle_is_named(folder):
    path = make(folder, "take.ogg", f"{FF} -page_duration 200000 $f")
    content = path.read_bytes()
    path.write_bytes(content[:-6000] + bytes(100) + content[-5900:])
    assert "it is damaged at " in heard(folder, "take.ogg")[2]


@pytest.mark.parametrize("name, command, says", [
    ("a.m4a", f"{FF} b.m4a; head -c -4000 b.m4a > $f", "the index"),
    ("a.m4a", f"{FF} -movflags faststart b.m4a; head -c -9000 b.m4a > $f", "truncated"),
    ("a.mov", f"ffmpeg -v error {PICTURES} -c:v mjpeg $f", "no sound track"),
    ("a.wav", "cat cover.png > $f", "not a WAV"),
    ("a.wav", r"printf '\0\5\26\7\0\2\0\0Mac OS X' > $f", "a Mac's note")])
def test_what_cannot_be_read_is_refused_with_its_cause(folder, name, command, says):
    make(folder, name, command)
    write_score(folder, f'@dsp_def dsp::tape := dsp::sampler("{name}")')
    assert says in colla("rehearse", "score.asco", name, cwd=folder, status=1).stderr
    assert says in colla("check", "score.asco", cwd=folder, status=1).stderr


def test_a_playlist_opens_no_other_file_and_no_socket(folder):
    make(folder, "part.ts", f"{FF} $f")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/part.ts"
        for name, text in [("a.wav", "ffconcat version 1.0\nfile in.wav\n"), *[
                ("a.m3u8", f"#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\n{part}\n#EXT-X-ENDLIST\n")
                for part in ("part.ts", address)]]:
            (folder / name).write_text(text)
            write_score(folder, f'@dsp_def dsp::tape := dsp::sampler("{name}")')
            assert "not a WAV" in colla("check", "score.asco", cwd=folder, status=1).stderr
        assert "No such file" in colla("rehearse", "score.asco", address, cwd=folder, status=1).stderr
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_ffmpeg_is_loaded_only_for_a_file_that_needs_it(folder):
    write_score(folder, "")
    for name, is_needed in [("in.wav", False), ("a.flac", False), ("a.mp3", False), ("a.ogg", False), ("a.m4a", True)]:
        make(folder, name, f'[ -e $f ] || {FF} $f')
        loader = subprocess.run(["env", "LD_DEBUG=files", COLLA, "rehearse", "score.asco", name, "--duration", "0"],
                                cwd=folder, capture_output=True, text=True, check=True).stderr
        assert ("libavformat" in loader) == is_needed, name


def test_a_take_may_come_through_a_pipe(folder):
    write_score(folder, "patch { $$in := dsp::input[0]()\n := dsp::output[0]($$in) }")
    make(folder, "out.wav", f"{FF} -f wav - | {shlex.quote(str(COLLA))} rehearse score.asco /dev/stdin -o $f")
    expected = read_sound(folder / "in.wav")[:, 0]
    assert (read_sound(folder / "out.wav")[:len(expected), 0] == expected).all()
