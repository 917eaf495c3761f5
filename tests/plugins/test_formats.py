"""What every format must do, on a plugin that another project's framework builds in all three."""

import json
import subprocess
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

import embouchure as em
from embouchure.catalogue import insert_type
from embouchure.kernels.rack.plan import Plan
from embouchure.kernels.rack.runner import Runner
from embouchure.plugins.hosted import decoded
from embouchure.rack.wiring import Routing
from embouchure.racks import build_rack
from support import plugins
from support.jack_server import until
from support.measures import rms

QUIET = {"signal.level": 0}
ZAM_TUBES = ("urn:zamaudio:ZamTube", "clap:com.zamaudio.ZamTube", "vst3:ZamTube")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not plugins.DPF.is_dir():
        pytest.skip("dpf-source is not installed")
    made = tmp_path_factory.mktemp("probes")
    plugins.build_probes(made)
    return made


@pytest.fixture(params=plugins.PROBES)
def probe(request, folder, monkeypatch):
    monkeypatch.setenv(f"{request.param.upper()}_PATH", str(folder))
    return plugins.PROBES[request.param]


def write_score(*events):
    """Each is (ticks since the last, type, fields), at 480 ticks a beat."""
    kinds = {"set_tempo": mido.MetaMessage}
    track = [kinds.get(kind, mido.Message)(kind, time=time, **more) for time, kind, more in events]
    mido.MidiFile(tracks=[mido.MidiTrack(track)]).save("score.mid")


def test_it_is_listed_with_its_format(probe, command):
    rows = json.loads(command("plugins", probe, "--json")[1])["plugins"]
    assert [(row["uri"], row["usable"]) for row in rows] == [(probe, True)]
    assert plugins.PROBES[rows[0]["format"]] == probe


def test_latency_is_compensated_offline_at_the_input_and_the_output(probe, noise):
    preset = em.load_preset("thru", {"inserts.probe.gain": 0.5}, [probe, probe])
    first, second = preset.inserts
    take = em.render(
        replace(preset, inserts=(replace(first, place="input"), second)), input="in.wav"
    )
    assert abs(take.audio[:, 0] - 0.5 * noise[:, 0]).max() < 1e-6
    assert abs(take.states["observed"] - 0.5 * take.states["input"]).max() < 1e-6


def test_a_footswitch_bypasses_without_moving_the_sound_in_time(probe, noise):
    entry = f'[[inserts]]\nname = "a"\nplugin = "{probe}"\nvalues = {{gain = 2}}\n'
    switch = '[[midi]]\ncontroller = 80\nkey = "inserts.a.bypass"\nlow = 0\nhigh = 1\n'
    Path("p.toml").write_text(f'format = 1\nrack = "thru"\n{entry}{switch}')
    write_score((96, "control_change", {"control": 80, "value": 127}), (900, "note_on", {}))
    gain = em.render("p.toml", input="in.wav", score="score.mid").audio[:, 0] / noise[:, 0]
    assert np.allclose(gain[:4600], 2)
    assert np.allclose(gain[5800:], 1)
    assert abs(np.diff(gain)).max() < 0.002


def test_it_hears_notes_and_controllers_at_their_frames_on_the_players_channel(probe):
    write_score(
        (97, "note_on", {"velocity": 127}),
        (96, "control_change", {"control": 2, "value": 127}),
        (96, "note_off", {}),
    )
    sound = em.render("thru", score="score.mid", inserts=[probe], settings=QUIET).audio[:, 0]
    assert list(np.flatnonzero(np.diff(sound)) + 1) == [4850, 9650, 14450]
    assert sound[[5000, 10000, 15000]] == pytest.approx([1, 1.1, 0.1])
    settings = {**QUIET, "player.channel": 2}
    with em.Session("thru", inserts=[probe], settings=settings, device="none", midi="none") as live:
        live.send(0x91, 61, 100)
        live.send(0x90, 62, 100)
        until(lambda: live.scope().last("probe.last", 1)[0])
        assert round(live.scope().last("probe.last", 1)[0]) == 61
        live.set("player.channel", 1)
        live.send(0x90, 63, 100)
        until(lambda: round(live.scope().last("probe.last", 1)[0]) == 63)


def test_it_follows_the_tempo_of_a_score(probe):
    write_score(
        (0, "set_tempo", {"tempo": 600_000}),
        (0, "note_on", {}),
        (480, "set_tempo", {"tempo": 400_000}),
        (480, "note_off", {}),
    )
    tempo = 1000 * em.render("thru", score="score.mid", inserts=[probe]).audio[:, 1]
    assert np.allclose(tempo[:28600], 100)
    assert np.allclose(tempo[28800:], 150)


def test_its_state_is_saved_with_the_preset(probe):
    with em.Session("thru", inserts=[probe], device="none", midi="none") as session:
        session.press(71, 90)
        session.set("inserts.probe.gain", 3)
        until(lambda: session.scope().last("probe.last", 1)[0])
        session.release(71)
        session.set("input.channel", 1)  # which makes a new rack
        session.engine.fall_back("and so does a lost device")
        em.save_preset(session.preset, "p.toml")
    take = em.render("p.toml", seconds=0.1)
    assert round(take.states["probe.last"][-1]) == 71
    assert abs(take.audio[:, 0]).max() == pytest.approx(
        3 * take.preset.settings["signal.level"], 0.01
    )
    broken = replace(take.preset.inserts[0], state=take.preset.inserts[0].state[:20])
    with pytest.warns(em.EmbouchureWarning, match="damaged state"):
        assert em.render(replace(take.preset, inserts=(broken,)), seconds=0.1).audio.any()


@pytest.mark.parametrize("probe", ["lv2", "vst3"], indirect=True)  # DPF gives CLAP no presets
def test_its_own_presets_can_be_chosen_and_then_changed(probe, noise):
    def gain(settings):
        keyed = {f"inserts.probe.{key}": value for key, value in settings.items()}
        take = em.render("thru", input="in.wav", inserts=[probe], settings=keyed)
        return rms(take.audio[:, 0]) / rms(noise[:, 0])

    assert insert_type(probe, 48000).parameters[0].check("loud") == "Loud"
    assert gain({"preset": "loud"}) == pytest.approx(2)
    assert gain({"gain": 1, "preset": "Loud"}) == pytest.approx(1)


@pytest.mark.parametrize("probe", ["vst3"], indirect=True)
def test_a_vstpreset_file_is_a_preset(probe, noise, tmp_path, monkeypatch):
    settings = {"inserts.probe.gain": 3}
    with em.Session("thru", inserts=[probe], settings=settings, device="none", midi="none") as live:
        state = decoded(live.preset.inserts[0].state)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    (place := tmp_path / ".vst3/presets/Tests/Probe").mkdir(parents=True)
    (place / "Mine.vstpreset").write_bytes(state)
    chosen = {"inserts.probe.preset": "Mine"}
    take = em.render("thru", input="in.wav", inserts=[probe], settings=chosen, rate=48001)
    assert rms(take.audio[:, 0]) / rms(take.states["input"]) == pytest.approx(3)


@pytest.mark.parametrize(("told", "block", "added"), [(128, 128, 0), (0, 95, 64), (128, 95, 64)])
@pytest.mark.parametrize("probe", ["clap"], indirect=True)
def test_live_only_blocks_that_do_not_fit_add_latency(probe, noise, told, block, added):
    runner = Runner()
    routing = Routing(48000, ((runner, 0), (runner, 1)), live=True, block=told)
    rack = build_rack(em.load_preset("thru", inserts=[probe]), routing)
    runner.post(Plan(rack.stops, *rack.output))
    sound = runner.render(
        len(noise) // block * block, block, noise.T[:, : len(noise) // block * block]
    )
    late = 100 + added
    assert rack.units["inserts.probe"].kernel.latency == late
    assert np.array_equal(sound[0, late:], noise[: sound.shape[1] - late, 0])


def test_zamtube_gives_the_same_samples_in_every_format_and_in_pedalboard(installed, noise):
    installed(ZAM_TUBES[0])
    sounds = []
    for uri, stack in zip(ZAM_TUBES, ("tonestack", *["tone_stack_model"] * 2), strict=True):
        settings = {"inserts.zamtube.bass": 8, f"inserts.zamtube.{stack}": "JTM 45"}
        sounds.append(em.render("thru", input="in.wav", inserts=[uri], settings=settings).audio)
    plain = em.render("thru", input="in.wav", inserts=["/usr/lib/vst3/ZamTube.vst3"]).audio
    assert np.ptp(sounds, axis=0).max() < 1e-5 < rms(sounds[0] - plain)
    # About one load in ten, pedalboard's sound differs from that of its other loads.
    load, mono = pytest.importorskip("pedalboard").load_plugin, noise[:, 0].astype(np.float32)
    theirs = (load("/usr/lib/vst3/ZamTube.vst3")(mono, 48000, 64, reset=False) for _ in range(6))
    assert any(abs(plain[:, 0] - sound).max() < 1e-5 for sound in theirs)


def test_a_clap_plugin_knows_its_block_before_it_is_set(installed, noise):
    installed("urn:zamaudio:ZamHeadX2")
    lv2, clap = (
        em.render("thru", input="in.wav", inserts=[uri], settings={f"inserts.zamheadx2.{key}": 30})
        for uri, key in (
            ("urn:zamaudio:ZamHeadX2", "az"),
            ("clap:com.zamaudio.ZamHeadX2", "azimuth"),
        )
    )
    assert abs(lv2.audio - clap.audio).max() < 1e-5 < rms(clap.audio - noise)


def test_a_library_that_is_no_plugin_is_listed_with_the_reason(tmp_path, monkeypatch):
    (tmp_path / "junk.clap").write_text("text")
    (tmp_path / "junk.vst3").mkdir()
    for name in ("CLAP_PATH", "VST3_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    reasons = {plugin.format: plugin.reason for plugin in em.list_plugins("junk")}
    assert "does not load" in reasons["clap"]
    assert "no library for this system" in reasons["vst3"]


def test_a_tail_lasts_until_the_last_echo_has_died_away(installed, command):
    installed("urn:zamaudio:ZamDelay")
    soundfile.write("in.wav", np.pad(np.hanning(200), (4000, 600)), 48000, "FLOAT")
    values = {"time": 1500, "feedb": 0.1, "drywet": 0.5, "lpf": 20000}
    settings = [f"--set=inserts.zamdelay.{key}={value}" for key, value in values.items()]
    run = ("render", "--preset=thru", "--input=in.wav", "--insert=urn:zamaudio:ZamDelay", *settings)
    assert command(*run, "--tail", "--depth=float", "-o", "tail.wav")[0] == 0
    assert command(*run, "--seconds=12", "--depth=float", "-o", "long.wav")[0] == 0
    tail, long = (soundfile.read(name)[0] for name in ("tail.wav", "long.wav"))
    assert np.array_equal(tail, long[: len(tail)])
    assert abs(long[len(tail) :]).max() <= 1e-4 * abs(long).max() < abs(tail[-1]).max()
    assert len(tail) > 3 * 48000


def test_a_clap_instrument_takes_note_events_and_offers_its_presets(folder, tmp_path):
    (tmp_path / "Soft.stop").write_text("0.125")
    (tmp_path / "notes.txt").write_text("1")
    flags = ["-shared", "-fPIC", "-w", f"-I{plugins.DPF}/src", f'-DPRESETS="{tmp_path}"']
    subprocess.run(["cc", *flags, plugins.HERE / "organ.c", "-o", "organ.clap"], check=True)
    assert insert_type("organ.clap", 48000).parameters[0].choices == ("none", "Full", "Soft")
    for name, level in (("none", 0.25), ("Full", 0.5), ("Soft", 0.125)):
        settings = {**QUIET, "inserts.organ.preset": name}
        take = em.render("thru", note=60, velocity=127, inserts=["organ.clap"], settings=settings)
        assert (take.audio == level).all()
