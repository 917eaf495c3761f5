import numpy as np
import pytest

import embouchure as em
from embouchure.dsp.metrics import running_error
from support.measures import (
    centroid,
    cents,
    decibels,
    envelope,
    frequency,
    hertz,
    reference_tool,
    rms,
    roughness,
    spectrum,
)
from support.playing import STEADY, part, passage, play

RATE = 48000
NOTE = (0, 0x90, 67, 80)


def test_notes_speak_quickly_and_stop_cleanly():
    for note in range(52, 92):
        sound = play([(0, 0x90, note, 80), (0.5, 0x80, note, 0)], 1).audio[:, 0]
        level = rms(sound[16000:24000])
        assert np.argmax(envelope(sound, round(RATE / hertz(note))) > level / 2) <= 0.06 * RATE, (
            note
        )
        assert decibels(abs(sound[round(0.8 * RATE) :]).max() / level) < -60, note


@pytest.mark.parametrize("legato", [False, True])
def test_fast_passages_land_on_their_pitches_without_clicks(legato):
    notes = [60, 62, 64, 65, 67, 72, 71, 79, 84, 83, 76, 64, 52, 55, 58, 59, 70, 69, 81, 82]
    take = play(passage(notes, 0.125, legato=legato), 2.7, settings={"voice.air": 0})
    for k, note in enumerate(notes):
        assert abs(cents(part(take, (k + 0.5) / 8, (k + 1) / 8), RATE, note)) < 12, note
    held = max(roughness(part(take, (k + 0.6) / 8, (k + 1) / 8)) for k in range(len(notes)))
    assert roughness(take.audio[:, 0]) < 2 * held
    error = running_error(take.states["lip_position_est"], take.states["lip_position"], RATE)
    for k in range(len(notes)):
        steady = slice(round((k / 8 + 0.06) * RATE), round((k + 1) / 8 * RATE))
        assert error[steady].max() < 0.1
        assert take.states["lock"][steady].all()


def test_a_repeated_note_is_tongued_and_a_slur_is_not():
    assert part(play(passage([67, 67], 0.4), 0.8), 0.39, 0.45, "mouth_pressure").min() == 0
    assert (
        part(play(passage([67, 69], 0.4, legato=True), 0.8), 0.39, 0.45, "mouth_pressure").min()
        > 2000
    )


def test_the_last_note_has_priority():
    take = play([NOTE, (0.4, 0x90, 62, 80), (0.8, 0x80, 62, 0), (1.2, 0x80, 67, 0)], 1.2)
    for start, note in ((0.15, 67), (0.55, 62), (0.95, 67)):
        assert abs(cents(part(take, start, start + 0.25), RATE, note)) < 5


def test_loud_notes_are_brighter():
    for note in (53, 67, 81):
        soft, loud = (
            centroid(em.render(note=note, velocity=v, seconds=1).audio[24000:, 0], RATE)
            for v in (30, 120)
        )
        assert loud > 1.15 * soft


def pressure_after(*events, settings=None):
    return play([NOTE, *events], 0.5, settings=STEADY | (settings or {})).states["mouth_pressure"][
        -1
    ]


@pytest.mark.parametrize("breath", [(0xB0, 2), (0xB0, 11), (0xD0,), (0xA0, 67)])
def test_breath_and_not_velocity_sets_the_pressure(breath):
    for value in (30, 110):
        by_velocity = play([(0, 0x90, 67, value)], 0.3, settings=STEADY).states["mouth_pressure"][
            -1
        ]
        assert pressure_after((0.1, *breath, value, 0)) == pytest.approx(by_velocity)


@pytest.mark.parametrize("controller", [2, 11])
def test_low_bytes_refine_the_breath(controller):
    coarse, next_up = (pressure_after((0.1, 0xB0, controller, value)) for value in (60, 61))
    assert (
        coarse
        < pressure_after((0.1, 0xB0, controller, 60), (0.1, 0xB0, controller + 32, 64))
        < next_up
    )


def test_breath_can_be_taken_from_one_controller_only():
    assert (
        pressure_after((0.1, 0xB0, 11, 127), settings={"player.breath": "cc2"}) == pressure_after()
    )


def test_jitter_near_zero_does_not_retrigger():
    jitter = [(0.5 + k / 100, 0xB0, 2, (0, 2, 1, 3)[k % 4]) for k in range(100)]
    take = play([(0, 0xB0, 2, 80), NOTE, (0.2, 0xB0, 2, 0), *jitter], 1.5)
    assert not part(take, 0.4, 1.5, "mouth_pressure").any()


def test_a_note_with_no_velocity_blows_at_the_presets_pressure():
    take = em.render(note=60, seconds=0.2, settings=STEADY | {"brass.mouth_pressure": 1234})
    assert take.states["mouth_pressure"][-1] == 1234


def test_bend_follows_its_range_and_rpn_0():
    rpn = [(0, 0xB0, 101, 0), (0, 0xB0, 100, 0), (0, 0xB0, 6, 5)]
    for setup, expected in (([], 69), (rpn, 72)):
        glide = [(0.2 + k / 200, 0xE0, 127, 64 + k) for k in range(64)]
        assert abs(cents(part(play([*setup, NOTE, *glide], 1.3), 0.8, 1.3), RATE, expected)) < 8


def test_the_modulation_wheel_gives_vibrato():
    take = play([(0, 0xB0, 1, 127), NOTE], 2.5)
    track = np.array(
        [
            cents(part(take, t, t + 0.04, "lip_position"), RATE, 67)
            for t in np.arange(0.4, 2.4, 0.01)
        ]
    )
    assert 20 < np.ptp(track) / 2 < 40
    assert abs(np.fft.rfft(track - track.mean())).argmax() / 2 == 5.5


def test_the_pedal_sustains():
    take = play([NOTE, (0.1, 0xB0, 64, 127), (0.2, 0x80, 67, 0), (0.7, 0xB0, 64, 0)], 1)
    assert part(take, 0.2, 0.69, "mouth_pressure").min() > 2000
    assert not part(take, 0.8, 1, "mouth_pressure").any()


def test_all_notes_off_waits_for_the_pedal_and_all_sound_off_does_not():
    assert pressure_after((0.2, 0xB0, 123, 0)) == 0
    assert pressure_after((0.1, 0xB0, 64, 127), (0.2, 0xB0, 120, 0)) == 0
    assert pressure_after((0.1, 0xB0, 64, 127), (0.2, 0xB0, 123, 0)) > 0


def test_resetting_the_controllers():
    events = [NOTE, (0.1, 0xE0, 0, 0), (0.1, 0xB0, 2, 20), (0.2, 0xB0, 121, 0)]
    take = play(events, 1, settings=STEADY)
    assert abs(cents(part(take, 0.5, 1), RATE, 67)) < 3
    assert take.states["mouth_pressure"][-1] == pytest.approx(pressure_after())


def test_free_lips_slur_across_the_partials_of_one_pipe():
    heard = set()
    for tension in range(-7, 8):
        settings = STEADY | {"player.free": True, "player.tension": tension}
        take = em.render(note=70, velocity=100, seconds=1, settings=settings)
        partial = frequency(part(take, 0.6, 1, "lip_position"), RATE) / (hertz(70) / 4)
        heard.add(round(partial))
        assert np.ptp(take.states["round_trip"][100:]) == 0
    assert heard >= {3, 4, 5}


def test_mutes_change_the_sound_and_not_the_lips():
    takes = {
        m: em.render(note=67, velocity=90, seconds=1, settings={"voice.mute": m})
        for m in ("open", "straight", "cup", "harmon")
    }
    bright = {mute: centroid(take.audio[24000:, 0], RATE) for mute, take in takes.items()}
    assert bright["open"] < bright["straight"] < bright["harmon"]
    (bins, cupped), (_, plain) = (
        spectrum(takes[m].audio[24000:, 0], RATE) for m in ("cup", "open")
    )
    assert cupped[bins > 2500].sum() / cupped.sum() < 0.3 * plain[bins > 2500].sum() / plain.sum()
    for mute in ("straight", "cup", "harmon"):
        assert -20 < decibels(rms(takes[mute].audio) / rms(takes["open"].audio)) < -2
        assert np.array_equal(
            takes[mute].states["lip_position"], takes["open"].states["lip_position"]
        )


def test_breath_noise_is_there_and_faint():
    airy, dry = (
        em.render(note=67, velocity=60, seconds=1, settings={"voice.air": a}).audio
        for a in (0.01, 0)
    )
    assert -70 < decibels(rms(airy - dry) / rms(dry)) < -35


@pytest.mark.parametrize(
    ("instruments", "limit"), [(["trumpet"], 5), (["trombone", "horn", "tuba"], 6)]
)
def test_the_timbre_is_near_the_recordings(data, instruments, limit):
    tool = reference_tool()
    for instrument in instruments:
        distances = []
        for path in (data / "recordings").glob(f"{instrument}-*"):
            _, note, dynamic = path.stem.split("-")
            take = em.render(
                instrument,
                note=int(note),
                velocity={"soft": 40, "mf": 80, "loud": 110}[dynamic],
                seconds=1.5,
            )
            ours = tool.harmonic_levels(part(take, 0.5, 1.5), RATE, int(note))
            distances.append(
                tool.timbre_distance(ours, tool.harmonic_levels(*tool.sustain(path), int(note)))
            )
        assert np.mean(distances) <= limit, instrument
