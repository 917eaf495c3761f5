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


@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg"])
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
