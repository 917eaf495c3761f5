"""What a room microphone can tell of the breath and of the instrument, and what it cannot."""

import json
import time

import numpy as np
import pytest
import soundfile

import embouchure as em
from support.measures import hertz
from support.playing import STEADY, part

pytestmark = pytest.mark.filterwarnings("ignore::embouchure.EmbouchureWarning")
TIME = np.arange(57600) / 48000
MIDDLE = {"trumpet": 70, "horn": 58, "trombone": 53, "tuba": 41}


def heard(sound, preset="trumpet", rate=48000, level=0.05):
    soundfile.write("sound.wav", level * sound / sound.std(), rate, "FLOAT")
    return em.observe("sound.wav", preset)


def breath(take):
    return np.median(part(take, 0.5, 1.1, "mouth_pressure_est"))


def own(preset, note, velocity, settings=None):
    return em.render(preset, note=note, velocity=velocity, seconds=1.2, settings=settings).audio[
        :, 0
    ]


def tone(pitches, sizes):
    phase = 2 * np.pi * np.cumsum(hertz(pitches + 0 * TIME)) / 48000
    return sum(size * np.sin(k * phase + k * k) for k, size in enumerate(sizes, 1))


@pytest.mark.parametrize("preset", MIDDLE)
def test_breath_comes_from_timbre_and_not_from_gain(preset):
    soft, loud = (own(preset, MIDDLE[preset], velocity) for velocity in (40, 110))
    found = breath(heard(loud, preset))
    assert found > 3 * breath(heard(soft, preset))
    assert breath(heard(loud, preset, level=0.005)) == pytest.approx(found, rel=0.01)


def test_recorded_loud_notes_read_as_blown_harder(data):
    for path in (data / "recordings").glob("trumpet-*-soft.flac"):
        files = (path, path.with_name(path.name.replace("soft", "loud")))
        soft, loud = (breath(heard(x, rate=rate)) for x, rate in map(soundfile.read, files))
        assert loud >= 1.5 * soft, path.name


@pytest.mark.parametrize("preset", MIDDLE)
def test_the_lamp_stays_dark_for_what_is_not_brass(preset):
    note, numbers = MIDDLE[preset], np.arange(1, 25)
    brass = own(preset, note, 80, {"player.buzz": 0})
    vowel = sum(1 / abs(1 + 8j * (numbers * hertz(note) / formant - 1)) for formant in (300, 2300))
    others = {
        "sine": tone(note, [1]),
        "square": tone(note, numbers % 2 / numbers),
        "random": tone(note, 10 ** np.random.default_rng(2).uniform(-2, 0, 14)),
        "struck": (own(preset, note, 80, STEADY) * np.exp(-1.5 * TIME))[9600:],
        "spoken": tone(note + 2.5 * np.sin(9 * TIME), vowel / numbers),
    }
    for name, sound in others.items():
        assert heard(sound, preset).states["lock"].mean() <= 0.1, name
    assert part(heard(brass, preset), 0.4, 1.2, "lock").all()
    assert part(heard(own(preset, note, 80), preset), 0.6, 1.2, "lock").all()  # with its buzz


def test_recorded_speech_does_not_lock(data):
    for preset in MIDDLE:
        assert em.observe(data / "recordings/other-speech.flac", preset).states["lock"].mean() < 0.1


def test_the_error_bars_hold_an_independent_truth(data):
    for path in (data / "truth").glob("*.npz"):
        truth = np.load(path)
        take = heard(truth["radiated_pressure"], rate=int(truth["rate"]))
        found, spread = (part(take, 0.45, 9, f"mouth_pressure_{end}") for end in ("est", "std"))
        error = found - truth["mouth_pressure"][-len(found) :]
        assert np.mean(abs(error) < 2 * spread) >= 0.6
        assert (spread <= 0.5 * found).all()


def test_the_lips_are_marked_as_an_illustration(command):
    take = heard(own("trumpet", 67, 80))
    assert take.illustrative and "illustration" in take.caption
    assert take.states["lips_are_illustration"].all()
    lips, spread = (part(take, 0.5, 1, f"lip_position_{end}") for end in ("est", "std"))
    assert spread.min() > 0.7 * lips.std()
    assert json.loads(command("observe", "sound.wav", "--json")[1])["files"][0]["illustrative"]


def test_auto_finds_the_instrument(command):
    for preset, note in MIDDLE.items():
        em.render(preset, note=note, velocity=90, seconds=1, output=f"{preset}.wav")
    files = [f"{preset}.wav" for preset in MIDDLE]
    output = command("observe", *files, "--preset", "auto", "--json")[1]
    assert [file["preset"] for file in json.loads(output)["files"]] == list(MIDDLE)
    assert "needs a sound" in command("render", "--preset", "auto", "-o", "a.wav")[2]


def test_auto_follows_a_live_input_and_keeps_what_was_set():
    em.render("tuba", note=38, seconds=2, output="tuba.wav")
    em.render("trumpet", note=76, seconds=2, output="trumpet.wav")
    chosen = {"input.gate": -70}
    with em.Session("auto", settings=chosen, input="tuba.wav", device="none", midi="none") as live:
        assert live.preset.name == "tuba"
        live.connect(input="trumpet.wav")
        deadline = time.monotonic() + 20
        while live.preset.name == "tuba" and time.monotonic() < deadline:
            time.sleep(0.05)
        assert (live.preset.name, live.preset.settings["input.gate"]) == ("trumpet", -70)
