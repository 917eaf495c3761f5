import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

import embouchure as em
from embouchure.catalogue import insert_type
from embouchure.plugins import lilv
from embouchure.rack.insert_parameters import Enumeration
from embouchure.rack.preset import Insert
from support.jack_server import until
from support.measures import rms, roughness

MDA, SWH = "http://drobilla.net/plugins/mda/", "http://plugin.org.uk/swh-plugins/"
X42_CONVOLVER = "http://gareus.org/oss/lv2/zeroconvolv#CfgMono"


def test_bad_plugins_are_listed_with_the_reason(test_plugins, command, monkeypatch):
    status, output, _ = command("plugins", "urn:test", "--json")
    listed = {plugin["uri"][9:]: plugin for plugin in json.loads(output)["plugins"]}
    assert status == 0
    assert [name for name, plugin in listed.items() if plugin["usable"]] == ["good"]
    for name, cause in (
        ("crash", "crashed"),
        ("quit", "ended"),
        ("hang", "hung"),
        ("nan", "not finite"),
        ("needy", "the-moon"),
        ("absent", "refused"),
    ):
        assert cause in listed[name]["reason"]
    monkeypatch.setattr("subprocess.Popen", None)  # the second listing tries nothing again
    assert "<b>good</b>" in command("plugins", "good")[1]
    status, _, errors = command("render", "-o", "a.wav", "--insert", "urn:test:crash")
    assert (status, "crashed" in errors) == (2, True)


def test_the_worker_options_and_atoms(test_plugins, noise):
    take = em.render(
        "thru", input="in.wav", inserts=["urn:test:good"], settings={"inserts.good.gain": 0.25}
    )
    assert np.array_equal(take.audio[256:], 0.25 * noise[256:])
    with em.Session("thru", inserts=["urn:test:good"], device="none", midi="none") as session:
        until(lambda: abs(session.scope().last("output_left", 500)).max() > 0.049)


def test_a_trigger_acts_for_one_block_each_time(test_plugins):
    with em.Session("thru", inserts=["urn:test:good"], device="none", midi="none") as session:
        for count in (1, 2):
            session.set("inserts.good.press", True)
            until(lambda count=count: session.scope().last("good.pressed", 4800).min() >= count)
            assert session.scope().last("good.pressed", 1)[0] == count
        assert "press" not in session.preset.inserts[0].values


def test_an_enumeration_is_a_list_of_choices_and_still_takes_numbers(test_plugins):
    fate = insert_type("urn:test:good", 48000).parameters[-1]
    assert (fate.choices, fate.is_number) == (("Live", "Crash", "Hang"), False)
    assert [fate.check(value) for value in ("crash", 7, 1.5)] == [3, 7, 1.5]
    assert {fate.at(step / 127) for step in range(128)} == {0, 3, 7}
    with pytest.raises(em.InputError, match="Live, Crash, Hang"):
        fate.check("linger")


def test_a_choice_whose_name_is_a_number_can_be_chosen_by_it():
    size = Enumeration("size", "", 0, "", high=2, choices=("2", "512", "1024"), codes=(0, 1, 2))
    assert [size.check(value) for value in (512, 1024.0, "2", 2)] == [1, 2, 0, 2]


def test_a_side_chain_is_no_right_channel(installed, noise):
    installed("urn:zamaudio:ZamComp")
    soundfile.write("in.wav", noise * [1, 0], 48000, "FLOAT")
    for uri in ("urn:zamaudio:ZamComp", "clap:com.zamaudio.ZamComp", "vst3:ZamComp"):
        left, right = em.render("thru", input="in.wav", inserts=[uri]).audio.T
        assert (rms(left) > 0.05, abs(right).max()) == (True, 0), uri


@pytest.mark.parametrize(
    "uri", ["urn:zamaudio:ZamVerb", "http://guitarix.sourceforge.net/plugins/gx_detune_#_detune_"]
)
def test_the_sound_does_not_depend_on_the_block(installed, noise, uri):
    installed(uri)
    odd, even = (em.render("thru", input="in.wav", inserts=[uri], block=n).audio for n in (95, 256))
    assert abs(odd - even).max() < 1e-4  # FFTW picks its plan by timing, so gx_detune rounds anew
    assert rms(even - noise) > 0.01


def test_a_convolver_takes_its_file_and_keeps_it_in_its_state(installed, noise, tmp_path):
    uri = "http://gareus.org/oss/lv2/convoLV2#Mono"
    installed(uri)
    response = np.zeros(60)
    response[[0, 50]] = 0.5, -0.25
    soundfile.write("a room é.wav", response, 48000, "FLOAT")
    wanted = 0.5 * np.convolve(noise[:, 0], response)[: len(noise)]  # the plugin's own gain
    with em.Session("thru", inserts=[uri], device="none", midi="none") as session:
        session.set("inserts.mono.impulse", "a room é.wav")
        em.save_preset(session.preset, "p.toml")
    assert 'impulse = "a room é.wav"' in Path("p.toml").read_text(encoding="utf-8")
    saved = em.load_preset("p.toml")
    assert saved.inserts[0].files == {"impulse": str(tmp_path / "a room é.wav")}
    for lost in ({"files": {}}, {"state": ""}):
        preset = replace(saved, inserts=(replace(saved.inserts[0], **lost),))
        assert abs(em.render(preset, input="in.wav").audio[:, 0] - wanted).max() < 1e-6
    with pytest.raises(em.InputError, match=r"nowhere\.wav"):
        em.load_preset(saved, {"inserts.mono.impulse": "nowhere.wav"})


def convolved(uri, **entries):
    insert = Insert("room", uri, **entries)
    return em.render(replace(em.load_preset("thru"), inserts=(insert,)), input="in.wav")


@pytest.mark.parametrize(
    ("uri", "key", "values"),
    [
        (X42_CONVOLVER, "ir", {}),
        ("http://lsp-plug.in/plugins/lv2/impulse_responses_mono", "ifn", {"dry": 0, "cs": "Left"}),
    ],
)
def test_a_convolver_that_ignores_the_usual_message_gets_its_file(
    installed, noise, uri, key, values
):
    installed(uri)
    response = np.zeros(9000)
    response[[0, 8000]] = 0.5, -0.25
    soundfile.write(name := "100% é #2.wav", response, 48000, "FLOAT")
    take = convolved(uri, values=values, files={key: name}, preset="none")
    wanted = 0.5 * noise - 0.25 * np.pad(noise, ((8000, 0), (0, 0)))[: len(noise)]
    assert abs(take.audio - wanted).max() < 1e-4


def test_a_file_that_a_plugin_refuses_is_a_warning(installed, noise):
    installed(X42_CONVOLVER)
    Path("notes.wav").write_text("no sound")
    with pytest.warns(em.EmbouchureWarning, match=r"refused its file .*notes\.wav"):
        convolved(X42_CONVOLVER, files={"ir": "notes.wav"})


def test_a_plugin_that_turns_bad_later_is_not_heard(test_plugins, noise):
    with pytest.warns(em.EmbouchureWarning, match="finite"):
        take = em.render(
            "thru",
            input="in.wav",
            inserts=["urn:test:good", "rc"],
            settings={"inserts.good.gain": 2},
        )
    assert np.isfinite(take.audio).all()
    assert rms(take.audio) > 0.01


def test_a_missing_plugin_warns_and_stays_in_the_preset(noise):
    entry = '[[inserts]]\nname = "gone"\nplugin = "urn:gone"\n[inserts.values]\nsize = 3.5\n'
    Path("p.toml").write_text(f'format = 1\nrack = "thru"\n{entry}')
    with pytest.warns(em.EmbouchureWarning, match="urn:gone"):
        take = em.render("p.toml", input="in.wav")
    assert np.array_equal(take.audio, noise)
    em.save_preset(take.preset, "again.toml")
    assert em.load_preset("again.toml").inserts[0].values == {"size": 3.5}


def test_without_lilv_the_rest_works(monkeypatch, tmp_path):
    def absent():
        raise lilv.NoLilv

    monkeypatch.setattr(lilv, "_library", absent)
    monkeypatch.setenv("LV2_PATH", str(tmp_path))  # for which no world is cached yet
    with pytest.warns(em.EmbouchureWarning, match="liblilv-0-0"):
        assert "rlc" in [plugin.name for plugin in em.list_plugins("rlc")]
    assert em.render(seconds=0.1, inserts=["rc"]).audio.any()


@pytest.fixture
def debians():
    if not (
        shutil.which("lv2apply")
        and {MDA + "Delay", SWH + "amp", "urn:dragonfly:room"} <= lilv.world().plugins.keys()
    ):
        pytest.skip("lilv-utils, mda-lv2, swh-lv2 or dragonfly-reverb-lv2 is not installed")


def test_debians_plugins_are_usable(debians):
    found = [plugin for maker in (MDA, SWH, "urn:dragonfly") for plugin in em.list_plugins(maker)]
    assert sum(plugin.usable for plugin in found) >= 140
    assert all(plugin.usable or plugin.reason for plugin in found)


@pytest.mark.parametrize(
    "uri",
    [MDA + name for name in ("Ambience", "Bandisto", "Delay", "Image", "Overdrive", "Limiter")]
    + [
        SWH + name
        for name in ("amp", "foverdrive", "lowpass_iir", "sinusWavewrapper", "valve", "declip")
    ],
)
def test_the_output_matches_lv2apply(debians, noise, uri):
    kind = insert_type(uri, 48000)
    soundfile.write("in.wav", noise[:, : kind.inputs], 48000, "FLOAT")
    # lv2apply does not scale a default by the rate, so every control is given.
    values = {p.name: float(np.float32(p.at(0.6))) for p in kind.parameters if p.is_number}
    controls = [word for name, value in values.items() for word in ("-c", name, repr(value))]
    subprocess.run(["lv2apply", "-i", "in.wav", "-o", "theirs.wav", *controls, uri], check=True)
    name = uri.rpartition("/")[2].lower()
    ours = em.render(
        "thru",
        input="in.wav",
        inserts=[uri],
        settings={f"inserts.{name}.{k}": v for k, v in values.items()},
    )
    theirs = soundfile.read("theirs.wav", always_2d=True)[0]
    assert rms(theirs - noise[:, : theirs.shape[1]]) > 1e-4 or name == "declip"
    assert abs(ours.audio - theirs).max() <= 1e-6


def test_an_input_insert_reaches_the_observer_and_not_the_sound(debians):
    entry = (
        f'[[inserts]]\nname = "a"\nplugin = "{SWH}amp"\nplace = "input"\nvalues = {{gain = -20}}'
    )
    Path("p.toml").write_text(f'format = 1\nbase = "paper"\n{entry}')
    plain, quieter = (em.render(preset, seconds=0.2) for preset in ("paper", "p.toml"))
    assert np.array_equal(plain.audio, quieter.audio)
    assert np.allclose(quieter.states["measured"], 0.1 * plain.states["measured"], atol=1e-3)


def test_an_instrument_plugin_hears_the_notes(debians):
    silent, played = (
        em.render(
            "thru", note=n, seconds=0.3, inserts=[MDA + "EPiano"], settings={"signal.level": 0}
        )
        for n in (None, 60)
    )
    assert rms(played.audio) > 1e-3 > rms(silent.audio)


def test_edits_do_not_click(debians):
    with em.Session("thru", device="none", midi="none") as session:
        until(lambda: session.status.frames > 4800)
        session.record("edits.wav", depth="float")
        for edit in (
            lambda: session.add_insert(SWH + "inv"),
            lambda: session.add_insert("rc", "input"),
            lambda: session.bypass_insert("inv"),
            lambda: session.bypass_insert("inv", False),
            lambda: session.move_insert("rc", 1, "output"),
            lambda: session.move_insert("rc", 0),
            lambda: session.remove_insert("inv"),
        ):
            edit()
            end = session.status.frames + 3000
            until(lambda end=end: session.status.frames > end)
        assert [(insert.name, insert.place) for insert in session.preset.inserts] == [
            ("rc", "output")
        ]
    sound = soundfile.read("edits.wav")[0][:, 0]
    assert rms(sound[-1000:]) < 0.5 * rms(sound[:100])
    assert roughness(sound) < 1e-3  # a hard switch would give about 0.1


EDITS = """
import ctypes, gc, os, random
def resident():
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return int(open("/proc/self/statm").read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
plugins = ["urn:dragonfly:room", "http://drobilla.net/plugins/mda/Delay",
           "http://plugin.org.uk/swh-plugins/amp", "rc"]
rng = random.Random(0)
with em.Session(inserts=plugins, midi="none", block=128) as session:
    session.press(67)
    start = session.status.frames
    ctypes.PyDLL(None).usleep(200_000)  # PyDLL keeps the GIL
    under_gil = session.status.frames - start
    session.record("take.wav")
    start, sizes = session.status.frames, []
    for count in range(500):
        names = [insert.name for insert in session.preset.inserts[1:]]
        edit = rng.choice(["add"] * (len(names) < 4) + ["remove", "move", "bypass"] * bool(names))
        place = rng.choice(["input", "output"])
        if edit == "add":
            session.add_insert(rng.choice(plugins), place)
        elif edit == "move":
            session.move_insert(rng.choice(names), rng.randint(1, 4), place)
        elif edit == "bypass":
            session.bypass_insert(rng.choice(names), rng.random() < 0.5)
        else:
            session.remove_insert(rng.choice(names))
        if count in (149, 499):
            for insert in session.preset.inserts[1:]:
                session.remove_insert(insert.name)
            time.sleep(0.2)
            sizes.append(resident())
print(json.dumps([under_gil, session.status.frames - start, session.status.dropped_frames, sizes]))
"""


def test_500_edits_beside_a_reverb_lose_no_frames_and_no_memory(debians, server):
    under_gil, frames, dropped, sizes = server.script(EDITS, 240)
    assert under_gil >= 4800
    assert dropped == 0
    assert soundfile.info("take.wav").frames == pytest.approx(frames, abs=2400)
    assert sizes[1] - sizes[0] < 6e6  # the take's ring of 9 MB is in both
