"""Real bores, and the lips through them, against openwind. Its simulations take some minutes."""

import time
import warnings

import numpy as np
import soundfile
from common import SCRATCH, measures, report

import embouchure as em
from support import finite_elements
from support.horn import TROMBONE, TRUMPET, save_bore

LATER = slice(21600, None)
TAPS = {"mouthpiece": "mouthpiece_pressure", "bell": "radiated_pressure"}
# A bore, the lips' resonance, the mouth pressure, and lips unlike those that the estimator expects.
NOTES = {
    "trumpet, a high note": (TRUMPET, 760, 9000, {"mass": 0.7, "quality": 12, "width": 6e-3}),
    "trombone, 244 Hz": (
        TROMBONE,
        205,
        3000,
        {"mass": 3, "quality": 8, "width": 12e-3, "swept": 8e-5},
    ),
    "trombone, 181 Hz": (
        TROMBONE,
        150,
        9000,
        {"mass": 8, "quality": 6, "width": 14e-3, "swept": 1e-4},
    ),
}


def score(what: str, true: dict, sound: np.ndarray, preset: em.Preset, sensor: str) -> None:
    noisy = sound + 0.003 * sound.std() * np.random.default_rng(0).normal(size=len(sound))
    soundfile.write(SCRATCH / "heard.wav", noisy / 4e4, 48000, "FLOAT")
    found = em.observe(SCRATCH / "heard.wav", preset, sensor=sensor, full_scale=4e4).states
    lips = true["lip_position"][LATER]
    estimate, spread = found["lip_position_est"][LATER], found["lip_position_std"][LATER]
    pressure = np.mean(found["mouth_pressure_est"][LATER] / true["mouth_pressure"][LATER]) - 1
    held = [
        np.mean(
            abs(found[f"{name}_est"][LATER] - true[name][LATER]) < 2 * found[f"{name}_std"][LATER]
        )
        for name in ("lip_position", "flow", "mouth_pressure")
    ]
    print(
        f"  {sensor:<11}{what:<15}NRMSE {measures.nrmse(estimate, lips):.2f}  "
        f"correlation {np.corrcoef(estimate, lips)[0, 1]:.3f}  pressure {pressure:+6.1%}  "
        f"σ {spread.mean() / lips.std():.2f}  "
        f"within 2σ: lips {held[0]:4.0%}, flow {held[1]:4.0%}, pressure {held[2]:4.0%}  "
        f"locked {found['lock'][LATER].mean():4.0%}",
        flush=True,
    )


def cases(name: str, true: dict, preset: em.Preset, other: em.Preset) -> None:
    print(name)
    width, profile = (
        preset.settings["brass.lip_width"],
        np.array(preset.settings["resonator.profile"]),
    )
    presets = {"": preset}
    for stretch in (1.005, 1.02):
        np.savetxt(SCRATCH / "stretched.txt", profile * [stretch, 1])
        made = em.instrument(
            SCRATCH / "stretched.txt", temperature=preset.settings["resonator.temperature"]
        )
        presets[f"{stretch - 1:.1%} too long"] = made.preset
    presets["another bore"] = other
    for sensor, tap in TAPS.items():
        for what, bore in presets.items():
            score(what, true, true[tap], em.load_preset(bore, {"brass.lip_width": width}), sensor)
    room = measures.DATA / "rooms" / "living-room.flac"
    sound = measures.reference_tool().in_room(true["radiated_pressure"], 48000, room, 20)
    score("room, reversed", true, -sound, preset, "bell")


def main() -> None:
    warnings.simplefilter("ignore")
    for path in sorted((measures.DATA / "bores").iterdir()):
        started = time.perf_counter()
        made = em.instrument(path)
        report(
            f"Fitting {path.name}, to {made.bore.fit_error:.1%}",
            time.perf_counter() - started,
            "s",
            2,
        )
    theirs = em.instrument(measures.DATA / "bores" / "trumpet-bore.txt", temperature=25).preset
    ours = em.instrument(save_bore(SCRATCH / "bore.txt", TRUMPET)).preset
    for name in ("soft", "swell"):
        true = dict(np.load(measures.DATA / "truth" / f"trumpet-{name}.npz"))
        cases(f"trumpet, {name}", true, em.load_preset(theirs, {"brass.lip_width": 8e-3}), ours)
    for name, (rows, hertz, pressure, lips) in NOTES.items():
        settings = {"brass.lip_width": lips.get("width", 8e-3)}
        preset = em.instrument(save_bore(SCRATCH / "bore.txt", rows), settings=settings).preset
        other = theirs if rows is TRUMPET else em.load_preset("natural-trumpet")
        cases(name, finite_elements.blow(rows, hertz, pressure, **lips), preset, other)


if __name__ == "__main__":
    main()
