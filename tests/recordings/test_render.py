from pathlib import Path

import numpy as np
import pytest
import soundfile

import embouchure as em
from embouchure.preset_library import preset_names
from support.playing import passage, play

EVERYTHING = {
    "observer.compare": True,
    "cone.observer": "both",
    "voice.mute": "cup",
    "player.vibrato": 0.5,
}
STORED = Path(__file__).parents[1] / "stored" / "release-1"


def assert_same(takes):
    for other in takes[1:]:
        for name, signal in takes[0].states.items():
            assert np.array_equal(signal, other.states[name]), name


@pytest.mark.parametrize("preset", preset_names())
def test_the_block_size_changes_no_bit(preset):
    events = [*passage([55, 57, 57], 0.1003), (0.15, 0xB0, 2, 90), (0.17, 0xE0, 0, 80)]
    assert_same(
        [
            play(events, 0.5, preset, settings=EVERYTHING, block=block)
            for block in (1, 64, 1000, 4096)
        ]
    )


def test_nor_does_it_for_a_microphones_front_end():
    em.render(note=64, seconds=0.5, output="note.wav")
    assert_same(
        [em.observe("note.wav", settings=EVERYTHING, block=block) for block in (1, 64, 1000, 4096)]
    )


@pytest.mark.parametrize("suffix", ["npz", "csv"])
def test_files_hold_what_the_take_holds(suffix):
    take = em.render("paper", seconds=0.4, output="été 1.wav", states=f"é s.{suffix}", plot="é.png")
    states, rate = em.read_states(f"é s.{suffix}")
    assert (rate, list(states)) == (48000, list(take.states))
    assert all(np.allclose(states[name], take.states[name], rtol=1e-11) for name in states)
    assert abs(soundfile.read("été 1.wav")[0] - take.audio).max() < 2**-23
    assert soundfile.info("été 1.wav").subtype == "PCM_24"
    assert Path("é.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("rate", "expected"), [(44100, 44100), (96000, 96000), (22050, 48000)])
def test_an_input_is_processed_whole(rate, expected):
    sound = np.column_stack([1.5 * np.sin(np.arange(rate) / 9), np.cos(np.arange(rate) / 5) / 2])
    soundfile.write("in.wav", sound, rate, "DOUBLE")
    take = em.render("thru", input="in.wav")
    assert (take.rate, take.frames, len(take.audio)) == (expected,) * 3
    assert rate != expected or np.array_equal(take.audio, sound)


def test_a_failed_render_leaves_the_old_file_and_no_draft(tmp_path):
    Path("old.wav").write_bytes(b"precious")

    def interrupt(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        em.render(output="old.wav", states="new.npz", force=True, progress=interrupt)
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [
        ("old.wav", b"precious")
    ]


def test_a_stored_states_file_opens_and_its_preset_still_makes_it():
    stored, rate = em.read_states(STORED / "format-1.npz")
    preset = em.load_preset(STORED / "format-1.toml")
    assert preset.settings["observer.chi"] == 320
    assert preset.settings["speaker.eddy"] == ((2, 3e-4),)
    assert [(i.name, i.place, i.values) for i in preset.inserts] == [
        ("rc", "output", {"drive": 0.5})
    ]
    assert [(a.controller, a.key, a.low, a.high) for a in preset.assignments] == [
        (21, "observer.noise", 0, 0.05)
    ]
    made = em.render(
        preset, note=67, velocity=80, seconds=len(stored["p_plus"]) / rate, rate=rate
    ).states
    for name, signal in stored.items():
        assert np.allclose(made[name], signal, atol=1e-3 * abs(signal).max()), name
