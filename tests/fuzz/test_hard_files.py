"""Files that once crashed a parser, or took it hours or gigabytes."""

import io
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from embouchure import limits
from embouchure.brass.bore import profile
from embouchure.brass.bore.acoustics import from_the_bell, simplified
from embouchure.brass.bore.bore import read_bore
from embouchure.brass.bore.measurement import QUANTITIES, read_measured
from embouchure.dsp import formula
from embouchure.errors import EmbouchureWarning, InputError
from embouchure.files.midi import read_tune
from embouchure.files.notes import notes_of
from embouchure.files.tables import read_sheet
from embouchure.files.tables.columns import Columns
from embouchure.fitting.reading import read_measurement
from embouchure.phs.netlist import read_netlist
from embouchure.preset_library import load_preset
from support.odd_files import midi_file, unzipped, valid_tables, zipped

INSERT = 'format = 1\n[[inserts]]\nname = "a"\n'
ROWS = "".join(f"{k},{k % 7},{k % 5}\n" for k in range(1, 200))


def written(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(name)


def cases(**named):
    return [pytest.param(*case, id=name) for name, case in named.items()]


@pytest.mark.parametrize(
    ("text", "cause"),
    cases(
        dotted_key=("a." * 100_000 + "a = 1", "nested"),
        dotted_table=("[" + '"a".' * 100_000 + "a]", "nested"),
        nested=("description = " + "{a.a.a.a.a.a = " * 200 + "1" + "}" * 200, "nested"),
        many_lists=("a = [" + "[]," * 400_000 + "]", "1 MiB"),
        long_number=("rack = 0x" + "f" * 5000, "digits"),
        long_value=(f'rack = "{"a" * 5000}"', "^.{0,999}$"),
        itself=('ensemble.parts = [["A", "a.toml"]]', "not one brass instrument"),
        loop=('ensemble.parts = [["A", "loop.toml"]]', "cannot be read"),
        null=('ensemble.parts = [["A", "\\u0000.toml"]]', "name of a file"),
        long_name=(f'ensemble.parts = [["A", "{"a" * 300}"]]', "no preset"),
        long_plugin=(f'[[inserts]]\nname = "a"\nplugin = "{"a.cir#" * 999}"', "4096"),
    ),
)
def test_a_preset_is_refused(text, cause):
    Path("loop.toml").symlink_to("loop.toml")
    with pytest.raises(InputError, match=cause):
        load_preset(written("a.toml", f"format = 1\n{text}"))


def test_a_long_state_is_read():
    state = "A" * (5 << 20)
    path = written("a.toml", f"{INSERT}plugin = 'rc'\nstate = '{state}'")
    assert len(load_preset(path).inserts[0].state) == len(state)


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_text_is_not_taken_for_keys(quote):
    words = "a." * 40 + "#\xa0"
    text = f"format = 1 # it's {words}\ndescription\xa0= {quote}{words}{quote}"
    assert load_preset(written("a.toml", text)).description == words


@pytest.mark.parametrize("plugin", ["~no-such-user/a.cir", "\\u0000.cir"])
def test_idle_controllers_give_a_few_warnings(plugin):
    midi = '[[midi]]\ncontroller = 1\nkey = "inserts.a.drive"\nlow = 1\nhigh = 2\n'
    with pytest.warns(EmbouchureWarning, match="moves nothing") as caught:
        load_preset(written("a.toml", f'{INSERT}plugin = "{plugin}"\n{midi * 100}'))
    assert len(caught) == 16


def test_a_netlist_has_its_own_limit():
    with pytest.raises(InputError, match="1 MiB"):
        read_netlist(written("a.cir", "*\n" * (1 << 20)))


@pytest.mark.parametrize("law", [lambda x: x**np.nan, lambda x: np.cosh(1j) / x])
def test_a_formula_holds_only_real_numbers(law):
    with pytest.raises(InputError, match="holds the number"):
        formula.trace("The law", law, *formula.variables(1))


def test_a_formula_that_numpy_refuses_is_a_plain_error():
    with pytest.raises(InputError, match="cannot be compiled"):
        formula.trace("The law", lambda x: x * np.abs(2) ** -2, *formula.variables(1))


def matlab(value, at=0, patch=b""):
    savemat(file := io.BytesIO(), {"a": value})
    return file.getvalue()[:at] + patch + file.getvalue()[at + len(patch) :]


def nested_cells(depth):
    plain = matlab(np.arange(9.0))
    sizes = (40 + 48 * k + len(plain) - 128 for k in reversed(range(depth)))
    cells = (struct.pack("<12I", 14, size, 6, 8, 1, 0, 5, 8, 1, 1, 1, 0) for size in sizes)
    return plain[:128] + b"".join(cells) + plain[128:]


def workbook(rows):
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = f'<worksheet xmlns="{space}"><sheetData>{rows}</sheetData></worksheet>'
    return zipped(unzipped(dict(valid_tables())[".xlsx"]) | {"xl/worksheets/sheet1.xml": sheet})


def hdf5(fill):
    with h5py.File(content := io.BytesIO(), "w") as file:
        fill(file)
    return content.getvalue()


def doubly_linked(group):
    for _ in range(40):
        group["b"] = group.create_group("a")
        group = group["a"]


def stated_array(count):
    header = {"descr": "<f8", "fortran_order": False, "shape": (count,)}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    return zipped({"a.npy": file.getvalue()})


@pytest.mark.parametrize(
    ("suffix", "make", "cause"),
    cases(
        wrong_type=(".mat", lambda: matlab(np.arange(9.0), 177, b"\x7f"), "damaged"),
        many_cells=(".mat", lambda: matlab(np.array([1, "a"], object), 163, b"\x7f"), "damaged"),
        deep_cells=(".mat", lambda: nested_cells(20_000), "unpacks"),
        links=(".mat", lambda: hdf5(doubly_linked), "no series"),
        sparse=(".mat", lambda: hdf5(lambda f: f.create_dataset("a", (10**6,) * 2, "f8")), "cells"),
        stated=(".npz", lambda: stated_array(10**16), "unpacks"),
        bomb=(".xlsx", lambda: workbook(f"<row>{'<c/>' * (1 << 20)}</row>"), "unpacks"),
        huge=(".csv", lambda: f"f/kHz,z,phase\n1e308,1,1\n{ROWS}", "too large"),
        brief=(".csv", lambda: "t,u,i\n" + ROWS.replace(",", "e-320,"), "short"),
        brief_step=(".csv", lambda: f"dt = 1e-320\nn,u,i\n{ROWS}", "rate"),
    ),
)
def test_a_table_is_refused(suffix, make, cause):
    with pytest.raises(InputError, match=cause):
        read_measurement(written(f"a{suffix}", make()))


def test_what_a_table_unpacks_to_is_limited(monkeypatch):
    savemat("a.mat", {"a": np.zeros(20_000)}, do_compression=True)
    np.savez_compressed("a.npz", a=np.zeros(20_000))
    written("a.csv", ("1," * 99 + "1\n") * 100 + "1\n" * 10)
    monkeypatch.setattr(limits, "TABLE_BYTES", 100_000)
    monkeypatch.setattr(limits, "MOST_TABLE_CELLS", 10_000)
    for name, cause in {"a.mat": "unpacks", "a.npz": "unpacks", "a.csv": "10,000 cells"}.items():
        with pytest.raises(InputError, match=cause):
            read_sheet(name, 10**6)


def test_a_phase_may_stand_beside_real_and_imaginary_parts():
    path = written("a.csv", "f,real,imag,phase\n" + ROWS.replace("\n", ",1\n"))
    assert read_measurement(path).impedance[0] == 1 + 1j


def test_a_curve_may_repeat_its_frequencies():
    rows = (f"{f},{1e7 * (1.1 + np.sin(f / 20)):g}\n" * 2 for f in range(30, 900))
    sheet = read_sheet(written("a.csv", "f,z\n" + "".join(rows)), 10**6)
    peaks = read_measured(Columns(sheet, QUANTITIES)).peaks
    assert np.diff(peaks) == pytest.approx(40 * np.pi, abs=2)


@pytest.mark.parametrize(
    ("text", "cause"),
    cases(
        lines=("0 1 .005 .05 cone\n" + "\n" * 1_000_001, "rows"),
        knots=("0 1 .005 .05 spline " + "1 " * 300_000, "too many parts"),
        no_length=("0 1e-300 .01 .02 spline", "long"),
        one_name=("phase,z\n" + "1,2\n" * 20, "columns"),
    ),
)
def test_a_bore_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_bore(written("a.txt", text), 20, None)


def test_blank_lines_and_slivers_do_not_upset_a_bore():
    text = "\n" * 50_000 + "0 1e-300 .01 .004\n1e-300 1 .004 .05"
    rows = profile.from_shapes(Path("a.txt"), text)
    assert np.isfinite(from_the_bell(rows, np.array([100.0]), 20)).all()


def test_a_jagged_profile_is_simplified():
    place = np.arange(20_000)
    assert len(simplified(np.column_stack([place / 1e4, 0.005 + 0.003 * (place % 2)]))) <= 300


NOTE = bytes.fromhex("00903c50")


@pytest.mark.parametrize(
    ("tracks",),
    cases(
        events=([NOTE * 1001],),
        tracks=([NOTE] + [b""] * 1000,),
        resets=([NOTE + bytes.fromhex("00f0057e7f0901f7") * 100],),
        shared_controllers=([NOTE] * 20 + [bytes.fromhex("00b00750") * 100],),
    ),
)
def test_a_score_of_too_many_events_is_refused(tracks, monkeypatch):
    monkeypatch.setattr(limits, "MOST_EVENTS", 1000)
    with pytest.raises(InputError, match="1,000 events"):
        read_tune(written("a.mid", midi_file(tracks)), chords=True)


def test_a_key_that_is_struck_many_times_is_released_in_order():
    events = [(float(k), (0x90, 60, 80 * (k < 5000))) for k in range(10_000)]
    assert {note.end - note.start for note in notes_of(events)} == {5000}
