from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import embouchure as em
from embouchure.preset_library import parameter_of, parse_setting
from embouchure.rack.editing import assigning
from embouchure.racks import all_parameters
from support.playing import play

TEXT = (
    'format = 1\ndescription = "Trompette à pistons"\nbase = "trumpet"\n\n[observer]\nchi = 320.0\n'
)


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("cp1252"),
        TEXT.encode() + "# Noël".encode("cp1252"),
        TEXT.replace(" = ", "\xa0=\xa0").replace('"trumpet"', '"Trumpet"').encode(),
        TEXT.replace("320.0", "320").strip().encode(),
        TEXT.replace("[observer]\nchi", "observer.chi").encode(),
    ],
)
def test_presets_as_editors_save_them(data):
    Path("p.toml").write_text(TEXT, encoding="utf-8")
    clean = em.load_preset("p.toml")
    Path("p.toml").write_bytes(data)
    assert em.load_preset("p.toml") == clean
    assert clean.settings["observer.chi"] == 320


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT.replace("chi", "chii"), "Did you mean observer.chi"),
        (TEXT.replace("320.0", "-1"), "observer.chi is -1, outside its range of 0 to 100000 1/s"),
        (TEXT.replace("320.0", "nan"), "outside its range"),
        (TEXT.replace("320.0", '"fast"'), "must be a number"),
        (TEXT.replace("320.0", "3,5"), "line 6"),
        (TEXT.replace("= 1", "= 2"), "newer format 2"),
        (TEXT.replace("format = 1", ""), "format = 1"),
        (TEXT.replace('"trumpet"', '"kazoo"'), "one of"),
        (TEXT + "[speaker]\neddy = [1, 2]", r"list of \[R, L\]"),
        (TEXT + '[voice]\nmute = "harmonn"', "Did you mean harmon"),
        (TEXT + "[[inserts]]\nname = 'a'", "needs the key plugin"),
        (
            TEXT + "[[midi]]\ncontroller = 1\nkey = 'brass.length'\nlow = 1\nhigh = 2",
            "no controller",
        ),
        (TEXT + "#" * 2**24, "limit"),
        ("", "empty"),
    ],
    ids=range(14),
)
def test_a_bad_preset_names_the_file_and_the_cause(text, cause):
    Path("bad.toml").write_text(text, encoding="utf-8")
    with pytest.raises(em.InputError, match=f"bad.toml.*{cause}"):
        em.load_preset("bad.toml")


def test_every_preset_survives_saving():
    for preset in em.list_presets():
        edited = em.load_preset(preset, inserts=["rc", "rc"])
        edited = assigning(edited, parameter_of(edited, "inserts.rc2.drive", 48000), 9, (1, 2))
        em.save_preset(edited, "saved.toml", force=True)
        assert replace(em.load_preset("saved.toml"), name=preset.name) == edited
    with pytest.raises(em.InputError, match="exists"):
        em.save_preset(edited, "saved.toml")


def test_a_failed_save_leaves_the_old_preset(monkeypatch, tmp_path):
    Path("mine.toml").write_text(TEXT, encoding="utf-8")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(em.EmbouchureError, match="no space"):
        em.save_preset(em.load_preset("tuba"), "mine.toml", force=True)
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == [TEXT]


def test_a_learnt_controller_moves_its_setting_over_its_range():
    preset = assigning(em.load_preset(), all_parameters()["observer.noise"], 21, (0, 0.1))
    states = play([(0, 0x90, 67, 80), (0, 0xB0, 21, 0), (0.5, 0xB0, 21, 127)], 1, preset).states
    noise = (states["measured"] - states["bell_pressure"]) / np.maximum(states["mouth_pressure"], 1)
    assert not noise[2000:24000].any()
    assert noise[26000:].std() == pytest.approx(0.1, rel=0.03)


def test_every_default_is_legal_and_every_slider_starts_within_its_range():
    for parameter in all_parameters().values():
        assert parameter.check(parameter.default) == parameter.default
        if parameter.is_number:
            assert parameter.low <= parameter.span[0] < parameter.span[1] <= parameter.high, (
                parameter.key
            )


def test_a_choice_whose_name_is_a_number_can_be_set_from_the_command_line():
    program = em.Parameter("program", "", "none", "", choices=("none", "808", "2.0"))
    found = [program.check(parse_setting(f"program={text}")[1]) for text in ("808", "2.0")]
    assert found == ["808", "2.0"]


def test_a_netlist_is_found_beside_the_preset_that_names_it():
    Path("rig").mkdir()
    Path("rig/half.cir").write_text("Half\nV1 in 0 0\nR1 in mid 1k\nR2 mid 0 1k\n")
    insert = '[[inserts]]\nname = "half"\nplugin = "half.cir#mid"\nplace = "output"\n'
    Path("rig/rig.toml").write_text(f'format = 1\nbase = "thru"\n{insert}')
    halved, whole = (em.render(preset, seconds=0.1).audio for preset in ("rig/rig.toml", "thru"))
    assert abs(halved).max() == pytest.approx(abs(whole).max() / 2, rel=0.01)
