"""`observe` and `calibrate` say when their input cannot be what they were told it is."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

import embouchure as em
from support.horn import TROMBONE, save_bore
from support.speaker import own_step, pink

pytestmark = pytest.mark.filterwarnings("error::embouchure.EmbouchureWarning")


def coil(volts=5, noise=0.01, order=(0, 1), **values):
    voltage = pink(24000, 48000, 2000, 0, volts)
    current = own_step(voltage, **values)[0] + np.random.default_rng(0).normal(0, noise, 24000)
    soundfile.write(
        "coil.wav", np.column_stack([voltage / 40, current / 7])[:, order], 48000, "FLOAT"
    )
    return {"file": "coil.wav", "full_scale": 40, "settings": {"cone.current_scale": 7}}


@pytest.mark.parametrize("fault", [{"order": (1, 0)}, {"mms": 0.04, "le": 1.5e-3}])
def test_a_current_that_is_not_the_presets(fault):
    with pytest.warns(em.EmbouchureWarning) as caught:
        em.observe(preset="loudspeaker", **coil(**fault))
    assert any("misses the current" in str(each.message) for each in caught)


@pytest.mark.parametrize("harmless", [{}, {"re": 7}, {"noise": 0.08}, {"volts": 0.1}])
def test_heat_and_noise_are_no_fault(harmless):
    em.observe(preset="loudspeaker", **coil(**harmless))


def test_an_excursion_needs_bl():
    hertz = np.geomspace(10, 2000, 200)
    s = 2j * np.pi * hertz
    z = 5.72 + 0.525e-3 * s + 7**2 / (0.0149 * s + 2.11 + 1190 / s)
    np.savetxt("bare.zma", np.column_stack([hertz, abs(z), np.angle(z, deg=True)]))
    preset = em.fit("bare.zma", "loudspeaker").preset
    with pytest.warns(em.EmbouchureWarning, match="left Bl open"):
        em.observe(preset=preset, **coil(volts=1))
    em.observe(preset=replace(preset, description="Mine"), **coil(volts=1))


def test_a_close_sensor_on_another_bore():
    played = em.render("natural-trumpet", note=69, velocity=90, seconds=1)
    soundfile.write("cup.wav", played.states["mouthpiece_pressure"] / 20e3, played.rate, "FLOAT")
    em.observe("cup.wav", "natural-trumpet", sensor="mouthpiece")
    other = em.instrument(save_bore("bore.txt", TROMBONE, 1.0)).preset
    with pytest.warns(em.EmbouchureWarning, match="not locked"):
        em.observe("cup.wav", other, sensor="mouthpiece")


def test_a_calibration_on_what_is_not_brass():
    em.render(note=65, velocity=80, seconds=1, output="note.wav")
    em.calibrate("note.wav")
    soundfile.write("whistle.wav", 0.1 * np.sin(2 * np.pi * 349 * np.arange(48000) / 48000), 48000)
    with pytest.warns(em.EmbouchureWarning, match="does not sound like"):
        em.calibrate("whistle.wav")
