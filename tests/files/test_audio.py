import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

import embouchure as em
from embouchure.files import wav
from embouchure.files.audio import AudioFile
from embouchure.files.states import CsvWriter

SOUND = np.random.default_rng(0).uniform(-0.9, 0.9, (2, 1001))


@pytest.mark.parametrize(
    ("depth", "subtype", "step"),
    [("16", "PCM_16", 2**-16), ("24", "PCM_24", 2**-24), ("float", "FLOAT", 2**-24)],
)
def test_a_wav_is_whole_after_every_write(tmp_path, depth, subtype, step):
    writer = wav.WavWriter(tmp_path / "a.wav", 44100, 2, depth)
    for end in (500, 1001):
        writer.write(SOUND[:, writer.frames : end])
        assert abs(soundfile.read("a.wav")[0].T - SOUND[:, :end]).max() <= step
    writer.close()
    assert (soundfile.info("a.wav").subtype, soundfile.info("a.wav").samplerate) == (subtype, 44100)


def test_past_4_gib_a_take_stays_readable(tmp_path):
    writer = wav.WavWriter(tmp_path / "long.wav", 48000, 2)
    writer.frames = 2**32 // 6 - 500  # the file has a hole there, and takes no room
    start = writer.frames
    writer.write(SOUND)
    writer.close()
    assert soundfile.info("long.wav").format == "RF64"
    assert abs(soundfile.read("long.wav", start=start)[0].T - SOUND).max() < 1e-6


@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg", "rf64", "w64", "au", "aiff"])
def test_a_truncated_file_is_used_as_far_as_it_goes(suffix):
    sound = np.tile(SOUND[0], 200)
    soundfile.write(f"whole.{suffix}", sound, 48000)
    whole = Path(f"whole.{suffix}").read_bytes()
    Path(f"cut.{suffix}").write_bytes(whole[: len(whole) // 2])
    with pytest.warns(em.EmbouchureWarning, match="truncated"):
        heard = em.render("thru", input=f"cut.{suffix}").audio[:, 0]
    assert 0.35 * len(sound) < len(heard) < 0.55 * len(sound)
    assert np.allclose(heard, soundfile.read(f"whole.{suffix}")[0][: len(heard)], atol=1e-6)


def test_public_files_are_read_correctly_or_refused(data):
    compared = 0
    for path in (data / "formats" / "wav").glob("*.wav"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                ours = AudioFile(path).read().T
            except em.InputError as error:
                assert path.name in str(error)
                continue
            assert len(em.render("thru", input=path).audio)
            try:
                theirs = wavfile.read(path)[1]
            except ValueError:
                continue
        if theirs.dtype.kind != "f":
            half = 2.0 ** (8 * theirs.itemsize - 1)
            theirs = theirs / half - (theirs.dtype.kind == "u")
        assert np.allclose(ours, theirs.reshape(len(theirs), -1), atol=1e-7), path.name
        compared += 1
    assert compared >= 8


@pytest.mark.parametrize(
    ("gains", "expected"), [((1, 1), 1), ((0, 1), 1), ((1, -1), 1), ((0, 0, 0.5, 0), 0.5)]
)
def test_channels_blend_without_cancelling_or_fading(gains, expected):
    soundfile.write("many.wav", np.outer(SOUND[0], gains), 48000, "DOUBLE")
    take = em.render("loudspeaker", input="many.wav")
    assert np.allclose(take.states["input"], expected * SOUND[0])


def test_samples_that_are_not_finite_count_as_silence():
    soundfile.write("nan.wav", [0.5, np.nan, np.inf, 0.25], 48000, "FLOAT")
    with pytest.warns(em.EmbouchureWarning, match="not finite"):
        assert em.render("thru", input="nan.wav").audio[:, 0].tolist() == [0.5, 0, 0, 0.25]


def test_a_csv_holds_no_formula(tmp_path):
    writer = CsvWriter(tmp_path / "a.csv", 10, ["=1+1", "-x.gain", "plain"])
    writer.write(np.ones((3, 2)))
    writer.close()
    assert (tmp_path / "a.csv").read_text().splitlines() == [
        "time,'=1+1,'-x.gain,plain",
        "0,1,1,1",
        "0.1,1,1,1",
    ]


def ffmpeg(*arguments, piped_to=None):
    """Encodes 6 s whose loudness grows, so that a variable bit rate varies."""
    time = np.arange(6 * 44100) / 44100
    sound = 0.3 * np.sin(2 * np.pi * 440 * time) + np.resize(SOUND[0], len(time)) * 0.2 * (time < 1)
    soundfile.write("source.wav", sound, 44100)
    command = ["ffmpeg", "-v", "error", "-i", "source.wav", *arguments]
    written = subprocess.run(command, check=True, capture_output=True).stdout
    if piped_to:
        Path(piped_to).write_bytes(written)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("a.mp3", "-q:a 5 a.mp3"),
        ("piped.mp3", "-q:a 5 -f mp3 -"),
        ("piped.wav", "-f wav -"),
        ("piped.flac", "-f flac -"),
        ("a.m4a", "-ac 2 a.m4a"),
        ("a.webm", "a.webm"),
        ("a.mp4", "-f lavfi -i color=s=32x32:d=6 -c:v mpeg4 a.mp4"),
    ],
)
def test_what_phones_and_encoders_save_is_read_whole(name, arguments):
    ffmpeg(*arguments.split(), piped_to=name if arguments.endswith("-") else None)
    with warnings.catch_warnings(action="error"):
        file = AudioFile(name)
        sound = file.read()[0]
    assert len(sound) / file.rate == pytest.approx(6, abs=0.06)
    steady = sound[round(1.3 * file.rate) : round(5.8 * file.rate)]
    # A sine obeys this recurrence, and a dropout does not.
    rest = steady[2:] - 2 * np.cos(2 * np.pi * 440 / file.rate) * steady[1:-1] + steady[:-2]
    assert abs(rest).max() < 0.004
    assert steady[: len(steady) // 200 * 200].reshape(-1, 200).std(axis=1).min() > 0.1


def test_a_title_that_is_not_utf_8_does_no_harm():
    ffmpeg("-metadata", "title=Etude", "a.m4a")
    saved = Path("a.m4a").read_bytes()
    assert saved.count(b"Etude") == 1
    Path("b.m4a").write_bytes(saved.replace(b"Etude", "Étude".encode("latin-1")))
    assert np.array_equal(AudioFile("b.m4a").read(), AudioFile("a.m4a").read())


def test_a_cut_m4a_and_a_silent_video_are_named():
    ffmpeg("-movflags", "+faststart", "a.m4a")
    Path("cut.m4a").write_bytes(Path("a.m4a").read_bytes()[:20000])
    with pytest.warns(em.EmbouchureWarning, match="truncated"):
        assert 0 < AudioFile("cut.m4a").seconds < 5
    ffmpeg("-f", "lavfi", "-i", "color=s=32x32:d=1", "-an", "-c:v", "mpeg4", "film.mp4")
    with pytest.raises(em.InputError, match="no sound track"):
        AudioFile("film.mp4")


def test_a_name_may_begin_with_a_tilde():
    soundfile.write("~in.wav", SOUND[0], 48000)
    em.render("thru", input="~in.wav", output="~out.wav")
    assert soundfile.info("~out.wav").frames == SOUND.shape[1]
