"""A natural player: drift, attacks, flutter tongue, growl and glides."""

from itertools import combinations

import numpy as np
import pytest
import soundfile

import embouchure as em
from embouchure.rack.editing import assigning
from embouchure.racks import all_parameters
from support.attacks import attack, envelopes
from support.measures import centroid, cents, hertz, reference_tool, rms, spectrum
from support.playing import STEADY, part, passage, play

RATE = 48000
MIDDLE = {"trumpet": 67, "trombone": 53, "horn": 60, "tuba": 41, "natural-trumpet": 74}


def sound(preset, note, velocity=80, seconds=1, **options):
    take = em.render(preset, note=note, velocity=velocity, seconds=seconds, **options)
    return take.audio[:, 0].astype(float)


@pytest.mark.parametrize("preset", MIDDLE)
def test_a_held_note_wanders_as_recorded_ones_do_and_stays_observed(data, preset):
    tool, note = reference_tool(), MIDDLE[preset]
    steady = sound(preset, note, seconds=1.5, settings=STEADY)[RATE // 2 :]
    assert max(tool.wander(steady, RATE)) < 0.1
    for seed in range(2):
        take = em.render(preset, note=note, velocity=80, seconds=1.5, seed=seed)
        held = part(take, 0.5, 1.5)
        pitch, level = tool.wander(held, RATE)
        assert 0.6 < pitch < 8 and 0.25 < level < 1.3
        assert abs(tool.cents(held, RATE, note) - tool.cents(steady, RATE, note)) < 3
        assert part(take, 0.2, 1.5, "lock").all()
        assert take.errors["lip_position"] < 0.03


def test_level_and_brightness_move_together():
    pieces = sound("trumpet", 67, 60, 3.5)[RATE // 2 :].reshape(60, -1)
    levels, brightness = [rms(p) for p in pieces], [centroid(p, RATE) for p in pieces]
    assert np.corrcoef(levels, brightness)[0, 1] > 0.7


def test_life_is_seeded_and_the_same_at_any_block_size():
    events = [(0, 0xB0, 65, 127), *passage([50, 53, 53, 58], 0.15)]
    settings = {"player.flutter": 0.3, "player.growl": 0.3}
    first, again, other = (
        play(events, 0.7, "trombone", settings=settings, block=block, seed=seed).states
        for block, seed in ((256, 1), (37, 1), (256, 2))
    )
    assert np.array_equal(first["output_left"], again["output_left"])
    for gesture in ("mouth_pressure", "omega"):
        assert not np.allclose(first[gesture], other[gesture], rtol=1e-3)


def test_a_repeated_note_is_never_the_same():
    events = [(k + t, kind, 67, 80) for k in range(4) for t, kind in ((0, 0x90), (0.7, 0x80))]
    for life, alike in ((0, True), (1, False)):
        notes = play(events, 4, settings={"player.life": life}).audio[:, 0].reshape(4, -1)
        levels = [envelopes(note, RATE, 67)[0, : round(0.7 * RATE)] for note in notes]
        likeness = np.mean([np.corrcoef(*pair)[0, 1] for pair in combinations(levels, 2)])
        assert (likeness > 0.9) == alike


@pytest.mark.parametrize(("preset", "note"), [("horn", 62), ("tuba", 44)])
def test_each_repeat_differs_from_the_one_before(preset, note):
    events = [
        (1.25 * k + t, kind, note, 80) for k in range(5) for t, kind in ((0, 0x90), (1, 0x80))
    ]
    notes = play(events, 6.25, preset).audio[:, 0].reshape(5, -1)
    levels = [envelopes(each, RATE, note)[0, :RATE] for each in notes]
    assert np.diag(np.corrcoef(levels), 1).max() < 0.9


def test_the_horns_loud_high_notes_wander_in_level(data):
    for note in (67, 72, 77):
        held = sound("horn", note, 120, 1.5, seed=note)[RATE // 2 :]
        assert 0.25 < reference_tool().wander(held, RATE)[1] < 1.3


@pytest.mark.parametrize(("preset", "note"), [("trumpet", 67), ("trombone", 60), ("tuba", 48)])
def test_life_does_not_push_the_loudest_notes_into_the_limiter(preset, note):
    for seed, velocity in enumerate((118, 127, 127)):
        assert abs(sound(preset, note, velocity, 0.8, seed=seed)).max() < 0.97


def test_a_controllers_breath_is_left_alone_and_the_lips_still_live():
    take = play([(0, 0xB0, 2, 80), (0, 0x90, 60, 80)], 0.6, "horn")
    assert np.ptp(part(take, 0.02, 0.6, "mouth_pressure")) == 0
    assert np.ptp(part(take, 0.1, 0.6, "omega")) > 0


def test_a_held_note_leaves_the_pipe_still():
    """A moving pipe would keep the plant and its observer out of their fast loops."""
    assert np.ptp(part(em.render(note=67, velocity=80, seconds=1), 0.5, 1, "round_trip")) == 0


@pytest.mark.parametrize("preset", ["trumpet", "trombone", "horn", "tuba"])
def test_attacks_rise_about_as_the_recordings_do(data, preset):
    real, ours = [], []
    for seed, path in enumerate(sorted((data / "recordings").glob(f"{preset}-*"))):
        _, note, dynamic = path.stem.split("-")
        velocity = {"soft": 40, "mf": 80, "loud": 110}[dynamic]
        real.append(attack(*soundfile.read(path), int(note)))
        ours.append(attack(sound(preset, int(note), velocity, seed=seed), RATE, int(note)))
    assert 0.5 < np.median([a.rise for a in ours]) / np.median([a.rise for a in real]) < 2
    assert np.median([a.high_lag - a.low_lag for a in ours]) > 0


@pytest.mark.parametrize("note", [28, 29, 31])
def test_the_tubas_lowest_notes_speak_within_100_ms(note):
    for velocity in (30, 127):
        assert attack(sound("tuba", note, velocity, seed=note), RATE, note).speaks < 100


@pytest.mark.parametrize(("key", "beat"), [("player.flutter", 24), ("player.growl", 107)])
def test_a_learnt_controller_brings_in_flutter_or_growl(key, beat):
    preset = assigning(em.load_preset(), all_parameters()[key], 21, None)
    take = play([(0, 0x90, 67, 90), (0.7, 0xB0, 21, 127)], 1.3, preset)
    sidebands = []
    for start in (0.2, 0.8):
        bins, power = spectrum(part(take, start, start + 0.5), RATE)
        beside, own = (power[abs(bins - hertz(67) - gap) < 4].sum() for gap in (beat, 0))
        sidebands.append(10 * np.log10(beside / own))
    assert sidebands[0] < -40 and sidebands[1] > -22
    assert part(take, 0.2, 1.3, "lock").all()


def glide(preset, first, second, time=64, switch=127, legato=True):
    """The second note comes at 0.4 s."""
    events = [(0, 0xB0, 65, switch), (0, 0xB0, 5, time), (0, 0x90, first, 80)]
    events += [(0.41 if legato else 0.38, 0x80, first, 0), (0.4, 0x90, second, 80)]
    return play(events, 1.5, preset, settings=STEADY)


def pitch_at(take, time):
    lips = part(take, time - 0.02, time + 0.02, "lip_position")
    lips = lips - lips.mean()
    rises = np.flatnonzero((lips[:-1] < 0) & (lips[1:] >= 0))
    return 69 + 12 * np.log2(RATE / np.diff(rises).mean() / 440)


@pytest.mark.parametrize("legato", [True, False])
@pytest.mark.parametrize(
    ("preset", "first", "second"), [("trumpet", 60, 72), ("trombone", 58, 52), ("trombone", 50, 60)]
)
def test_portamento_passes_through_the_pitches_between(preset, first, second, legato):
    take = glide(preset, first, second, legato=legato)
    for share in (0.3, 0.5, 0.8):
        expected = first + share * (second - first)
        assert pitch_at(take, 0.4 + 0.508 * share) == pytest.approx(expected, abs=0.7)
    assert abs(cents(part(take, 1.1, 1.5), RATE, second)) < 3


def test_cc5_sets_the_time_and_cc65_the_switch():
    assert pitch_at(glide("trumpet", 60, 64, time=127), 1.4) == pytest.approx(62, abs=0.2)
    assert pitch_at(glide("trumpet", 60, 64, time=127, switch=0), 0.5) == pytest.approx(64, abs=0.2)


def test_a_trombone_keeps_its_partial_while_the_slide_reaches():
    trips = part(glide("trombone", 58, 52), 0.3, 1.5, "round_trip")
    assert trips[-1] / trips[0] == pytest.approx(2 ** (6 / 12), rel=0.01)
    assert abs(np.diff(np.log(trips))).max() < 0.002
    trips = part(glide("trombone", 48, 65), 0.3, 1.5, "round_trip")
    assert (np.diff(np.log(trips)) > 0.1).sum() == 3  # from the third partial to the sixth
    assert trips.max() / trips.min() < 2 ** (7 / 12)


def test_the_trumpet_reaches_midi_91_in_tune(data):
    for velocity in (30, 127):
        take = em.render(note=91, velocity=velocity, seconds=1.5)
        assert abs(reference_tool().cents(part(take, 0.5, 1.5), RATE, 91)) < 3
        assert rms(part(take, 0.5, 1.5)) > 1e-3
