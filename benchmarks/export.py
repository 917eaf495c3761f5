"""Exported plugins in other projects' hosts: their sound against `render`, their cost and their leaks."""

import os
import shutil
import subprocess
import time
import warnings
from itertools import count
from pathlib import Path

import minihost
import numpy as np
import pedalboard
import soundfile
from common import HERE, SCRATCH, measures, playing, report

import embouchure as em
from support.daw import NULL_RPN, PHRASE, instrument, perform, rpn

SECONDS = 1.5
# A wide bend and the pedal; then an MPE zone, with pressure and bend on a note's own channel.
EVENTS = [
    *(*rpn(0, 12), *NULL_RPN, *PHRASE[:-1], (0.7, 0xB0, 64, 127), PHRASE[-1], (0.9, 0xB0, 64, 0)),
    *((1.0, *message) for _, *message in rpn(6, 15)),
    *((1.05, 0x91, 69, 80), (1.1, 0xD1, 100, 0), (1.2, 0xE1, 0, 63), (1.4, 0x81, 69, 0)),
]
_numbers = count()


def exported(preset: object, kind: str) -> Path:
    return em.export(preset, format=kind, output=SCRATCH / str(next(_numbers))).bundle


def rendered(preset: object, events: list, rate: int = 48000) -> np.ndarray:
    sent = [event[:3] if event[1] & 0xF0 == 0xD0 else event for event in events]
    score = playing.save_midi(SCRATCH / "score.mid", sent)
    return em.render(preset, score=score, seconds=SECONDS, rate=rate).audio.T


def compare(what: str, sound: np.ndarray, wanted: np.ndarray) -> None:
    report(what, measures.rms(sound - wanted) / measures.rms(wanted), "of its RMS", 1e-4)


def instruments() -> None:
    for kind in ("lv2", "vst3"):
        (sound,) = perform([instrument(bundle := exported("trumpet", kind))], EVENTS, SECONDS)
        compare(f"The trumpet as {kind} in minihost differs by", sound, rendered("trumpet", EVENTS))
    messages = [(bytes(message), seconds + 1e-9) for seconds, *message in PHRASE]
    # It moves a controller to the start of its block, so the blocks start where the events are.
    sound = pedalboard.load_plugin(str(bundle))(messages, SECONDS, 48000, buffer_size=480)
    compare("  in pedalboard", sound, rendered("trumpet", PHRASE))
    for rate in (22050, 88200):
        (sound,) = perform([instrument(bundle, rate)], PHRASE, SECONDS, rate)
        ratio = measures.rms(sound) / measures.rms(rendered("trumpet", PHRASE, rate))
        report(f"  its level at {rate} Hz", abs(20 * np.log10(ratio)), "dB", 0.5)
    besson = em.instrument(measures.DATA / "bores" / "besson-bore.txt").preset
    (sound,) = perform([instrument(exported(besson, "vst3"))], PHRASE, SECONDS)
    compare("A Besson bore as vst3", sound, rendered(besson, PHRASE))


def effects() -> None:
    curve, heard, out = (
        measures.DATA / "drivers" / "SW178WA01.txt",
        SCRATCH / "in.wav",
        SCRATCH / "out.wav",
    )
    presets = {
        "The compensated loudspeaker": em.load_preset("loudspeaker", {"compensator.enabled": True}),
        "A fitted SW178WA01": em.fit(curve, "loudspeaker").preset,
    }
    for what, preset in presets.items():
        lv2, clap = exported(preset, "lv2"), str(exported(preset, "clap"))
        environment = os.environ | {"LV2_PATH": str(lv2.parent)}
        uri = subprocess.check_output(["lv2ls"], env=environment, text=True).strip()
        for rate in (22050, 48000, 88200):
            bass = 0.6 * np.sin(2 * np.pi * 50 * np.arange(rate) / rate)
            soundfile.write(heard, np.column_stack([bass, bass]), rate, "FLOAT")
            wanted = em.render(preset, input=heard, rate=rate).audio[:, 0]
            subprocess.run(["lv2apply", "-i", heard, "-o", out, uri], env=environment, check=True)
            hosted = em.render("thru", input=heard, rate=rate, inserts=[clap]).audio
            for host, sound in (("lv2apply", soundfile.read(out)[0]), ("clap", hosted)):
                report(f"{what}, {host}, {rate} Hz", abs(sound[:, 0] - wanted).max(), "", 1e-4)


def share_of_a_core(plugin: minihost.Plugin, chord: list, gliding: bool) -> float:
    sound, out = np.zeros((2, 2, 480), np.float32)
    sound[:] = 0.3 * np.sin(2 * np.pi * np.arange(480) / 480)
    plugin.set_param_by_name("Room", 0.3)
    plugin.process_midi(sound, out, chord)
    busy = 0.0
    for block in range(500):
        for name in ("Kms", "Room decay") * gliding:
            plugin.set_param_by_name(name, 0.4 + 0.2 * (block % 2))
        started = time.process_time()
        plugin.process_midi(sound, out, [])
        busy += time.process_time() - started
    return busy / 5


def costs() -> None:
    for preset in ("loudspeaker", "trumpet", "ensemble"):
        started = time.process_time()
        bundle = exported(preset, "vst3")
        report(f"Exporting the {preset}", time.process_time() - started, "s")
        notes = {"trumpet": (67,), "ensemble": (43, 55, 64, 72)}.get(preset, ())
        for what, gliding in (
            ("  at rest", False),
            ("  while Kms and the room's decay glide", True),
        ):
            plugin = instrument(bundle) if notes else minihost.Plugin(str(bundle), 48000, 512)
            share = share_of_a_core(plugin, [(0, 0x90, note, 80) for note in notes], gliding)
            report(what, 100 * share, "% of a core")


def leaks() -> None:
    if not shutil.which("valgrind"):
        print("valgrind is not installed, so leaks are not looked for.")
        return
    tests, bare, strict = HERE.parent / "tests", SCRATCH / "bare", SCRATCH / "strict"
    subprocess.run(["cc", tests / "support/bare_host.c", "-o", bare, "-ldl"], check=True)
    source, headers = tests / "exporting/strict_host.cpp", "/usr/share/dpf/distrho/src"
    subprocess.run(["c++", source, "-I", headers, "-o", strict, "-ldl"], check=True)
    for kind, host in (("lv2", bare), ("clap", strict), ("vst3", strict)):
        bundle = exported("trumpet", kind)
        checked = ["valgrind", "--leak-check=full", host, next(bundle.rglob("*.so"), bundle)]
        said = subprocess.run(checked, capture_output=True, text=True, check=True).stderr
        errors = int(said.rpartition("ERROR SUMMARY:")[2].split()[0])
        report(f"Errors and leaks under valgrind, as {kind}", errors, "", 0)


if __name__ == "__main__":
    if not measures.DATA.is_dir():
        raise SystemExit(f"There is no data in {measures.DATA}.")
    warnings.simplefilter("ignore", em.EmbouchureWarning)
    costs()  # first, while no instrument has been tuned
    instruments()
    effects()
    leaks()
