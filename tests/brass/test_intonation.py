import numpy as np
import pytest

import embouchure as em
from embouchure.brass.fingering import fingering
from support.measures import cents, decibels, inharmonic_db, nrmse, rms
from support.playing import STEADY, part, play

RANGES = {"trumpet": (52, 84), "trombone": (40, 72), "horn": (41, 77), "tuba": (28, 58)}


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize("preset", RANGES)
def test_every_note_sounds_in_tune(preset, rate):
    loaded = em.load_preset(preset)
    for note in range(RANGES[preset][0], loaded.settings["player.highest"] + 1):
        for velocity in (30, 80, 127):
            take = em.render(loaded, note=note, velocity=velocity, seconds=1.2, rate=rate)
            sound, case = part(take, 0.6, 1.2), f"note {note} at {velocity}"
            assert abs(cents(sound, rate, note)) <= 5, case
            assert decibels(rms(sound)) > -60, case
            assert abs(take.audio).max() < 0.97, case
            assert abs(np.average(sound, weights=np.hanning(len(sound)))) < 1e-3 * rms(sound), case
            if preset == "trumpet":
                assert (
                    nrmse(*(part(take, 0.6, 1.2, t) for t in ("lip_position_est", "lip_position")))
                    <= 0.03
                )


@pytest.mark.parametrize("preset", RANGES)
def test_a_swell_stays_in_tune_and_grows_all_the_way(preset):
    low, high = RANGES[preset]
    step = 0.125 if preset == "trumpet" else 0.25
    for note in (low, low + 7, (low + high) // 2, high - 3, high):
        swell = [(1 + (value - 10) * step / 5, 0xB0, 2, value) for value in range(10, 128)]
        take = play(
            [(0, 0xB0, 2, 10), (0, 0x90, note, 100), *swell],
            1.3 + 24 * step,
            preset,
            settings=STEADY,
        )
        pieces = [part(take, t, t + step) for t in 0.8 + step * np.arange(24)]
        assert (
            max(
                abs(cents(part(take, t, t + 2 * step, "lip_position"), 48000, note))
                for t in 0.8 + step * np.arange(23)
            )
            <= 10
        )
        levels = decibels([rms(piece * np.hanning(len(piece))) for piece in pieces])
        assert np.diff(levels[2:]).min() > 0, note
        assert np.ptp(levels) >= 25, note


def test_another_instrument_tunes_itself():
    changed = {
        "brass.length": 1.3,
        "brass.radius": 3.6e-3,
        "player.lip_ratio": 0.88,
        "player.concert_pitch": 415,
    }
    for note in (56, 65, 77):
        take = em.render(note=note, velocity=100, seconds=1.2, settings=changed)
        assert cents(part(take, 0.5, 1.2), 48000, note) == pytest.approx(
            1200 * np.log2(415 / 440), abs=3
        )


def test_the_papers_model_plays_notes_too():
    assert (
        abs(cents(part(em.render("paper", note=48, velocity=90, seconds=1.2), 0.5, 1.2), 48000, 48))
        < 10
    )


@pytest.mark.parametrize(
    ("preset", "note", "expected"),
    [
        ("trumpet", 58, "partial 2, open"),
        ("trumpet", 52, "partial 2, valves 1-2-3"),
        ("trumpet", 60, "partial 3, valves 1-3"),
        ("trumpet", 75, "partial 6, valve 1"),
        ("trombone", 40, "partial 2, position 7"),
        ("trombone", 55, "partial 4, position 4"),
        ("tuba", 33, "partial 2, valve 2"),
    ],
)
def test_fingerings_are_those_that_players_learn(preset, note, expected):
    assert str(fingering(em.load_preset(preset).settings, note)) == expected


def test_notes_out_of_range_fold_with_one_warning():
    with pytest.warns(em.EmbouchureWarning, match="52 to 91") as warnings:
        take = play([(0, 0x90, 36, 80), (0.5, 0x90, 100, 80)], 1)
    assert len(warnings) == 1
    assert abs(cents(part(take, 0.2, 0.5), 48000, 60)) < 5
    assert abs(cents(part(take, 0.7, 1), 48000, 88)) < 5


@pytest.mark.parametrize("note", [60, 73, 84])
def test_the_loudest_notes_do_not_alias(note):
    take = em.render(
        note=note, velocity=127, seconds=2, rate=44100, settings=STEADY | {"voice.air": 0}
    )
    assert inharmonic_db(part(take, 1, 2), 44100) < -45


def test_baroque_pitch_is_in_tune_too():
    low = {"player.concert_pitch": 392}
    take = em.render("trombone", note=40, velocity=127, seconds=1.6, settings=low)
    assert abs(cents(take.audio[take.rate :, 0], take.rate, 40 + 12 * np.log2(392 / 440))) < 5
