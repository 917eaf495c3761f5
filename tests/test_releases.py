"""The two promises: programs written against a release keep working, and its files open whole."""

import hashlib
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import embouchure as em
from embouchure.files.settings import load_settings, settings_path
from support import interface

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored" / "release-1"
RELEASED = json.loads((STORED / "interface.json").read_text(encoding="utf-8"))


def missing(old, new):
    lost = {name: set(items) - set(new.get(name, ())) for name, items in old.items()}
    return {name: items for name, items in lost.items() if items or name not in new}


def test_every_call_that_worked_still_does():
    today = interface.signatures()
    for name, old in RELEASED["signatures"].items():
        new = today[name]
        by_place = [argument for argument in old if not argument.startswith("*")]
        # An argument may gain a default, but not lose its place, its name or its default.
        for before, now in zip(by_place, new[: len(by_place)], strict=True):
            assert before in (now, now.partition("=")[0]), name
        assert set(old[len(by_place) :]) <= {*new, *(n.partition("=")[0] for n in new)}, name
        added = [n for n in new if n not in old and n.partition("=")[0] not in old]
        assert all("=" in argument for argument in added), name


def test_every_command_flag_and_key_is_still_there():
    assert not missing(RELEASED["flags"], interface.flags())
    assert set(RELEASED["keys"]) <= set(em.load_preset().settings)


def test_every_json_key_and_field_is_still_there():
    assert not missing(RELEASED["json"], interface.json_keys())
    assert not missing(RELEASED["fields"], interface.result_fields())


def test_the_examples_are_unchanged():
    """Other tests run them."""
    for name, digest in RELEASED["examples"].items():
        assert hashlib.sha256((ROOT / name).read_bytes()).hexdigest() == digest, name


@pytest.mark.parametrize("name", RELEASED["taps"])
def test_a_saved_preset_opens_whole_and_sounds_as_it_did(name):
    path = STORED / "presets" / f"{name}.toml"
    settings = em.load_preset(path).settings
    for section, table in tomllib.loads(path.read_text(encoding="utf-8")).items():
        for key, value in table.items() if isinstance(table, dict) else ():
            assert json.dumps(settings[f"{section}.{key}"]) == json.dumps(value)
    today = interface.fingerprint(path)
    assert set(RELEASED["taps"][name]) <= set(today)
    assert set(RELEASED["taps"][name]) <= set(em.render(name, seconds=0.01).states)
    with np.load(STORED / "sounds.npz") as stored:
        for preset, tap in map(str.split, stored):
            if preset == name:
                old = stored[f"{preset} {tap}"]
                # Processors without fused multiply-add round otherwise.
                assert abs(today[tap] - old).max() <= 1e-4 * abs(old).max(), tap


def test_stored_settings_open_whole(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    settings_path().parent.mkdir()
    shutil.copy(STORED / "settings.toml", settings_path())
    found = load_settings()
    assert (found.device, found.take_folder) == ("USB Audio: - (hw:2,0)", "takes")
    assert (found.depth, found.keep) == ("float", True)


def test_a_stored_table_of_states_opens_whole():
    states, rate = em.read_states(STORED / "states.csv")
    today = em.render(STORED / "presets" / "paper.toml", seconds=0.001).states
    assert (rate, list(states)) == (48000, RELEASED["taps"]["paper"])
    np.testing.assert_allclose(states["p_plus"], today["p_plus"], 1e-9)
