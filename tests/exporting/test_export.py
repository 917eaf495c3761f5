"""Exported plugins in other projects' hosts, against `render`."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import soundfile

import embouchure as em
import support
from support.daw import NULL_RPN, PHRASE, instrument, perform, rpn
from support.measures import cents, rms
from support.playing import save_midi, sounds

minihost = pytest.importorskip("minihost")
pedalboard = pytest.importorskip("pedalboard")


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")

    @cache
    def export(preset, kind):
        return em.export(preset, format=kind, output=folder / f"{preset}-{kind}").bundle

    return export


@pytest.fixture
def bass():
    time = np.arange(14400) / 48000
    sound = np.float32([0.6 * np.sin(2 * np.pi * 50 * time), 0.2 * np.sin(2 * np.pi * 310 * time)])
    soundfile.write("stereo.wav", sound.T, 48000, "FLOAT")
    for name, side in zip(("left", "right"), sound, strict=True):
        soundfile.write(f"{name}.wav", side, 48000, "FLOAT")
    return sound


def rendered(preset, events=PHRASE, **options):
    return em.render(preset, score=save_midi("a.mid", events), seconds=0.9, **options).audio.T


@pytest.mark.parametrize(("rate", "block"), [(44100, 95), (48000, 4096), (96000, 512)])
@pytest.mark.parametrize("kind", ["lv2", "vst3"])
def test_an_instrument_sounds_as_render_does(exported, kind, rate, block):
    (sound,) = perform(
        [instrument(exported("trumpet", kind), rate, block)], PHRASE, 0.9, rate, block
    )
    assert rms(sound - rendered("trumpet", rate=rate)) < 1e-4 * rms(sound)


@pytest.mark.parametrize(
    "opening",
    [
        [*rpn(0, 12), *NULL_RPN],
        [*rpn(0, 12), *rpn(2, 65)],
        [*rpn(2, 65), *NULL_RPN, *rpn(0, 12), *NULL_RPN],
        [(0, 0xB0, 2, 0)],
    ],
)
def test_vst3_hears_controllers_that_share_a_frame_and_a_swell_from_nothing(exported, opening):
    events = [*opening, *PHRASE[1:]]
    (sound,) = perform([instrument(exported("trumpet", "vst3"))], events, 0.9)
    assert rms(sound - rendered("trumpet", events)) < 1e-4 * rms(sound)


def test_a_host_that_restores_every_parameter_does_not_take_the_breath_away(exported):
    plugin, note = instrument(exported("trumpet", "vst3")), [(0.02, 0x90, 62, 90)]
    everything = [(0, 0xB0 | k % 16, k // 16, 0) for k in range(16 * 128) if k // 16 not in (7, 11)]
    (sound,) = perform([plugin], [*everything, *note], 0.2)
    assert rms(sound) > 0.01


@pytest.mark.parametrize("name", ["Re", "Bl", "Kms", "Box volume"])
def test_a_jump_in_the_loudspeaker_s_values_does_not_click(exported, name):
    plugin = minihost.Plugin(str(exported("loudspeaker", "vst3")), 48000, 4800)
    tone = np.float32([0.3 * np.sin(2 * np.pi * 50 * np.arange(4800) / 48000 + 1)] * 2)
    takes = np.zeros((4, 2, 4800), np.float32)
    for share, take in zip((0.5, 0, 1, 0), takes, strict=True):
        plugin.set_param_by_name(name, share)
        plugin.process(tone, take)
    assert abs(np.diff(takes[:, 0].ravel(), 2))[2400:].max() < 0.02


def test_a_rate_between_those_that_were_stored_is_in_tune(exported):
    note = [(0, 0x90, 67, 90)]
    (sound,) = perform([instrument(exported("trumpet", "vst3"), 32000)], note, 0.9, 32000)
    wanted = rendered("trumpet", [*note, (1, 0x80, 67, 0)], rate=32000)
    assert abs(cents(sound[0, 9000:], 32000, 67) - cents(wanted[0, 9000:], 32000, 67)) < 3
    assert 20 * np.log10(rms(sound) / rms(wanted)) == pytest.approx(0, abs=0.5)


def test_several_instances_and_exports_play_at_once_one_of_them_a_real_bore(exported):
    presets = ("trumpet", "natural-trumpet", "trumpet")
    takes = perform([instrument(exported(name, "vst3")) for name in presets], PHRASE, 0.9)
    for sound, name in zip(takes, presets, strict=True):
        assert rms(sound - rendered(name)) < 1e-4 * rms(sound)


def test_clap_in_our_own_host_takes_notes_and_settings(exported):
    bundle = exported("trumpet", "clap")
    ours = {"signal.level": 0, "inserts.embouchure-trumpet.mute": "cup"}
    sound = rendered("thru", inserts=[str(bundle)], settings=ours)
    assert rms(sound - rendered("trumpet", settings={"voice.mute": "cup"})) < 1e-4 * rms(sound)


def test_settings_are_automated_and_saved(exported):
    first, second, plain = (instrument(exported("trumpet", "vst3")) for _ in range(3))
    first.set_param_by_name("Volume", 0.7)  # of −48 to 12 dB
    perform([first], [], 0.05)
    second.set_state(first.get_state())
    second.reset()
    quiet, loud = perform([second, plain], PHRASE, 0.9)
    assert 20 * np.log10(rms(quiet) / rms(loud)) == pytest.approx(-6, abs=0.05)


def test_the_loudspeaker_in_lv2apply_and_pedalboard(exported, bass):
    wanted = [em.render("loudspeaker", input=f"{s}.wav").audio[:, 0] for s in ("left", "right")]
    peer = pedalboard.load_plugin(str(exported("loudspeaker", "vst3")))
    assert abs(peer(bass, 48000, 100) - wanted).max() < 1e-4 < rms(wanted - bass)
    assert abs(peer(bass[0], 48000) - wanted[0]).max() < 1e-4
    if not shutil.which("lv2apply"):
        pytest.skip("lilv-utils is not installed")
    environment = {**os.environ, "LV2_PATH": str(exported("loudspeaker", "lv2").parent)}
    run = ["lv2apply", "-i", "stereo.wav", "-o", "out.wav", "urn:embouchure:embouchure-loudspeaker"]
    subprocess.run(run, env=environment, check=True)
    assert abs(soundfile.read("out.wav")[0].T - wanted).max() < 1e-4


def test_a_netlist_and_a_compensator_are_effects(bass):
    inserts = [str(Path(support.__file__).parents[2] / "examples" / "clipper.cir"), "compensator"]
    bundle = em.export("thru", format="vst3", output="out", inserts=inserts).bundle
    wanted = em.render("thru", input="stereo.wav", inserts=inserts).audio.T
    assert abs(pedalboard.load_plugin(str(bundle))(bass, 48000) - wanted).max() < 1e-4 < rms(wanted)


def test_it_passes_lv2_validate_whatever_its_name(command):
    if not shutil.which("sord_validate"):
        pytest.skip("sordi is not installed")
    name = 'Hörn "1" <b> \\ 🎺'
    status, output, _ = command(
        "export", "--format=lv2", "-o", "out", "--preset=circuit", "--name", name
    )
    assert (status, ".lv2" in output, "Copy it into" in output) == (0, True, True)
    subprocess.run(["lv2_validate", *Path("out").glob("*/*.ttl")], check=True)
    listed = subprocess.check_output(
        ["lv2ls", "-n"], env={**os.environ, "LV2_PATH": str(Path("out").resolve())}
    )
    assert listed.decode().strip() == name
    assert (
        "--force"
        in command("export", "--format=lv2", "-o", "out", "--preset=circuit", "--name", name)[2]
    )


def test_it_runs_without_python_and_allocates_nothing(exported):
    source = Path(support.__file__).with_name("bare_host.c")
    subprocess.run(["cc", source, "-o", "host", "-rdynamic", "-ldl"], check=True)
    (library,) = exported("trumpet", "lv2").glob("*.so")
    allocations, peak, kept = subprocess.check_output(["./host", library]).split()
    assert (int(allocations), float(peak) > 0.05) == (0, True)
    assert int(kept) < 20000  # bytes, once it is unloaded


def test_clap_and_vst3_keep_their_formats_rules(exported):
    headers = Path("/usr/share/dpf/distrho/src")
    if not headers.is_dir():
        pytest.skip("dpf-source is not installed")
    source = Path(__file__).with_name("strict_host.cpp")
    subprocess.run(["c++", source, "-I", headers, "-o", "host", "-ldl"], check=True)
    for library in (exported("trumpet", "clap"), *exported("trumpet", "vst3").rglob("*.so")):
        subprocess.run(["./host", library], check=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--preset=pod"], "pod"),
        (["--preset=hosting.toml"], "urn:a:reverb"),
        (["--format=au"], "vst3"),
    ],
)
def test_what_cannot_be_exported_is_refused_by_name(command, arguments, cause):
    Path("hosting.toml").write_text('format = 1\n[[inserts]]\nname = "a"\nplugin = "urn:a:reverb"')
    status, _, errors = command("export", "--format=clap", "-o", "out", *arguments)
    assert (status, cause in errors, Path("out").exists()) == (2, True, False)


def test_the_ensemble_plays_chords(exported):
    chord = [(0, 0x90, note, 80) for note in (48, 64, 79)]
    (sound,) = perform([instrument(exported("ensemble", "lv2"))], chord, 0.7)
    assert all(sounds(sound.sum(axis=0), 0, 0.7, note) for _, _, note, _ in chord)
