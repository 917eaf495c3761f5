"""Any file gives a result or a plain `InputError`. `scripts/fuzz` runs this at length."""

import os
import resource
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings

from embouchure import casting
from embouchure.brass.bore import bore
from embouchure.dsp import formula
from embouchure.errors import EmbouchureWarning, InputError
from embouchure.files.midi import read_tune
from embouchure.fitting.reading import read_measurement
from embouchure.phs.netlist import read_netlist
from embouchure.plugins.hosted import decoded
from embouchure.preset_library import load_preset, save_preset
from support import odd_files

LENGTH = int(os.environ.get("EMBOUCHURE_FUZZ", "1"))  # times as many examples


def play_score(path):
    for chords in (False, True):
        tune = read_tune(path, chords=chords)
        times = [time for time, _ in tune.events]
        assert times == sorted(times)
        assert 0 <= times[0] <= times[-1] <= tune.seconds
    casting.prepare(load_preset("trumpet"), path, None, None, None, unnamed=True)


def read_table(path):
    for value in vars(read_measurement(path)).values():
        assert not isinstance(value, np.ndarray | float) or np.isfinite(value).all()


def read_bore(path):
    assert np.isfinite(bore.read_bore(path, 20, None).impedance).all()


def read_circuit(path):
    netlist = read_netlist(path)
    assert np.array_equal(netlist.interconnection, -netlist.interconnection.T)
    netlist.processor("circuit")


def read_preset(path):
    preset = load_preset(path)
    for insert in preset.inserts:
        with suppress(ValueError):
            decoded(insert.state)
    save_preset(preset, "saved.toml", force=True)
    assert load_preset("saved.toml").settings == preset.settings


def compile_formula(path):
    def function(x):
        return eval(path.read_text(), {"np": np, "x": x})

    start, step = formula.variables(2)
    with np.errstate(all="ignore"):  # of the formula's own arithmetic on constants
        for traced in formula.trace("The law", function, start):
            slope = formula.along(traced, [formula.lift(1)])
            formula.compiled([slope, formula.chord(traced, start, step)], 2)


_FORMULAS = odd_files.FORMULAS.map(lambda text: (".txt", text.encode()))
# The reader, its valid files, its odd ones, and how many of those are tried.
PARSERS = {
    "scores": (play_score, odd_files.valid_scores, odd_files.SCORES, 15),
    "tables": (read_table, odd_files.valid_tables, odd_files.TABLES, 25),
    "bores": (read_bore, odd_files.valid_bores, odd_files.BORES, 20),
    "netlists": (read_circuit, odd_files.valid_netlists, odd_files.NETLISTS, 25),
    "formulas": (compile_formula, lambda: [(".txt", b"np.cosh(x) ** 3")], _FORMULAS, 20),
    "presets": (read_preset, odd_files.valid_presets, odd_files.PRESETS, 25),
}


@pytest.fixture(autouse=True)
def neighbours(in_own_folder):
    """What a preset may name."""
    Path("clipper.cir").write_bytes(odd_files.CLIPPER)
    Path("solo.toml").write_text('format = 1\nbase = "horn"')
    Path("other.toml").write_text('format = 1\nensemble.parts = [["A", ["input.toml"]]]')
    for loop in ("loop.toml", "loop.cir"):
        Path(loop).symlink_to(loop)


@pytest.fixture(autouse=True)
def no_fit(monkeypatch):
    """Fitting a bore's modes takes a hundred times as long as reading it."""

    def check(hertz, impedance, errors, *_, **__):
        assert np.isfinite([hertz, impedance, 1 / errors]).all()

    monkeypatch.setattr(bore, "fit_resonator", check)


def read_as(reader, suffix, data):
    (path := Path(f"input{suffix}")).write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EmbouchureWarning)
        warnings.simplefilter("error", RuntimeWarning)
        reader(path)


@pytest.mark.parametrize("kind", PARSERS)
def test_a_file_gives_a_result_or_a_plain_error(kind):
    reader, valid, odd, count = PARSERS[kind]
    for file in valid():
        read_as(reader, *file)
    seconds, refusals = [], []

    @settings(
        max_examples=count * LENGTH,
        derandomize=True,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(odd)
    def attempt(file):
        start = time.process_time()
        try:
            read_as(reader, *file)
        except InputError as error:
            refusals.append(str(error))
        seconds.append(time.process_time() - start)

    attempt()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"{kind}: {len(seconds)} files, {len(refusals)} refused, {max(seconds):.2f} s, {peak} MB")
