"""Valid files of each kind that is parsed, and hypothesis strategies for odd and damaged ones."""

import base64
import io
import re
import struct
import zipfile
import zlib
from functools import cache

import numpy as np
from hypothesis import strategies as st

from embouchure.preset_library import preset_names
from embouchure.racks import all_parameters


def one_of(words):
    return st.sampled_from(words.split("¦"))


def joined(separator, items, most, least=0):
    return st.lists(items, min_size=least, max_size=most).map(separator.join)


NUMBERS = one_of(
    "0¦1¦-1¦2¦0.5¦0.01¦0.004¦100¦1e3¦1e-9¦1e19¦1e-39¦1e308¦-1e308¦1e-320¦1e999¦nan¦inf¦1,5¦1.2.3¦−2¦١¦²¦"
    + "9" * 400
)
WORDS = NUMBERS | one_of(
    "¦ ¦\n¦\r¦\t¦,¦;¦\"¦'¦#¦=¦(¦)¦[¦]¦{¦}¦\\¦~¦~nobody/a¦.¦..¦\0¦\\u0000¦\xa0¦\ufeff¦\x1a¦İ¦ß¦true¦[]¦{}¦"
    + "a" * 300
)


@st.composite
def mutated(draw, data):
    """With a few bytes or words changed, and stretches dropped or repeated."""
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, min(len(data), 200)) | st.integers(0, len(data)))
        end, word = at + draw(st.integers(1, 40)), draw(WORDS).encode()
        head, stretch, tail = data[:at], data[at:end], data[end:]
        data = draw(
            st.sampled_from(
                [
                    head + re.sub(rb"[-\d.][\w.+-]*", lambda _, w=word: w, data[at:], count=1),
                    head + re.sub(rb"\w+", lambda _, w=word: w, data[at:], count=1),
                    head + draw(st.binary(min_size=1, max_size=1)) + data[at + 1 :],
                    head + word + data[at:],
                    head + tail,
                    head + stretch * 30 + tail,
                    head,
                ]
            )
        )
    return data


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@st.composite
def damaged(draw, files):
    """An archive is mostly damaged inside, where its checksums do not tell."""
    suffix, data = draw(st.sampled_from(files()))
    if data.startswith(b"PK") and draw(st.integers(0, 3)):
        members = unzipped(data)
        name = draw(st.sampled_from([n for n in members if "sheet" in n or "npy" in n]))
        return suffix, zipped(members | {name: draw(mutated(members[name]))})
    return suffix, draw(mutated(data))


# MIDI files


def midi_file(tracks, kind=1, division=480):
    chunks = (b"MTrk" + struct.pack(">I", len(track)) + track for track in tracks)
    return b"MThd" + struct.pack(">IHHH", 6, kind, len(tracks), division) + b"".join(chunks)


def valid_scores():
    conductor = bytes.fromhex("00ff510307a120 00ff580403021808 00f0057e7f0901f7 00ff2f00")
    lead = b"\0\xff\3\4Horn" + bytes.fromhex("00c03c 00903c50 603c00 00b0407f 00904050 60804000")
    chords = bytes.fromhex("00913050 003450 003750 00e10050 8360b17b00 00ff2f00")
    zone = bytes.fromhex("00b06500 006400 000603 00913c50 00924050 10d140 60813c00")
    return [(".mid", midi_file([conductor, lead, chords])), (".mid", midi_file([zone], 0))]


_DATA = st.sampled_from([0, 1, 2, 6, 7, 10, 11, 56, 60, 64, 100, 101, 120, 121, 123, 127])
_MESSAGES = st.builds(
    lambda kind, channel, *data: bytes([kind | channel, *data[: 1 if kind in (0xC0, 0xD0) else 2]]),
    st.sampled_from([0x90, 0x90, 0x90, 0x80, 0xA0, 0xB0, 0xB0, 0xC0, 0xD0, 0xE0]),
    st.sampled_from([0, 1, 9, 15]),
    _DATA,
    _DATA,
)
_OTHERS = one_of(
    "ff5103000001¦ff5103ffffff¦ff5100¦ff580400000000¦ff5802ff07¦ff030474756261¦ff030131¦ff0302ff00¦"
    "f0057e7f0901f7¦b06500006400000603¦bf650000640000067f¦ff2f00¦f2¦ff01ffffff7f"
).map(bytes.fromhex)
_WAITS = one_of("00¦00¦00¦01¦60¦8360¦ffff7f").map(bytes.fromhex)
_TRACKS = st.lists(st.builds(bytes.__add__, _WAITS, _MESSAGES | _MESSAGES | _OTHERS), max_size=20)
SCORES = st.builds(
    lambda *parts: (".mid", midi_file(*parts)),
    st.lists(_TRACKS.map(b"".join), min_size=1, max_size=4),
    st.integers(0, 2),
    st.sampled_from([480, 1, 0x7FFF, 0xE328, 0x8001, 0xFFFF]),
) | damaged(valid_scores)


# Tables


def _record():
    time = np.arange(120) / 1000
    return np.array([time, np.sin(300 * time), 0.1 * np.cos(300 * time)])


def _impedance():
    hertz = np.linspace(30, 900, 120)
    impedance = 2e6 * np.tanh(0.002 * np.sqrt(hertz) + 1j * hertz / 50)
    return np.array([hertz, abs(impedance), np.angle(impedance)])


def _profile():
    return np.array([x := np.linspace(0, 1.4, 12), 0.005 + 0.01 * x**4])


def _cells(columns):
    return [[f"{value:.8g}" for value in row] for row in columns.T]


def saved(names, columns):
    """One table in each format."""
    import h5py
    import openpyxl
    from scipy.io import savemat

    variables = dict(zip(names, columns, strict=True))
    npz, mat, packed, hdf5, xlsx = (io.BytesIO() for _ in range(5))
    np.savez(npz, **variables)
    savemat(mat, variables)
    savemat(packed, {"take": variables}, do_compression=True)
    with h5py.File(hdf5, "w") as file:
        file.update(variables)
    book = openpyxl.Workbook()
    for row in [names, *columns.T.tolist()]:
        book.active.append(row)
    book.save(xlsx)
    text = "".join(",".join(row) + "\n" for row in [names, *_cells(columns)])
    return [
        (".csv", text.encode()),
        (".txt", text.replace(",", "\t").replace(".", ",").encode()),
        (".npz", zipped(unzipped(npz.getvalue()))),
        (".xlsx", zipped(unzipped(xlsx.getvalue()))),
        *((".mat", file.getvalue()) for file in (mat, packed, hdf5)),
    ]


@cache
def valid_tables():
    curve = saved(["frequency", "impedance", "phase"], _impedance())
    return saved(["time", "voltage", "current"], _record()) + curve[:2]


@cache
def valid_bores():
    shapes = (
        b"! unit = mm\n! diameter = True\n0 100 16 8 circle 900\n100 700 8 11 linear\n"
        b"700 900 11 14 spline 800 12\n900 1000 14 18 exponential\n1000 1400 18 120 bessel 0.7\n"
    )
    curve = saved(["frequency", "impedance", "phase"], _impedance())
    return [(".txt", shapes), *saved(["x", "r"], _profile())[:4], *curve[:3]]


_HEADINGS = one_of(
    "time¦t (ms)¦voltage¦current (mA)¦V(out)¦CH1¦displacement¦frequency¦f/kHz¦impedance¦Z (dB)¦"
    "Z (MΩ)¦phase¦real¦imag¦x¦r¦d (mm)¦unit¦Hz¦V¦"
)
_FEW = st.sampled_from([0, 1, 1, 2])
_REMARKS = st.builds(
    "{} {}".format,
    one_of("rate =¦dt (ms):¦# sample interval¦! unit =¦! diameter =¦values in¦%"),
    WORDS,
)


@st.composite
def tables(draw, sources):
    source, names = draw(st.sampled_from(sources))
    columns, names = list(source()), names.split()
    for _ in range(draw(_FEW)):
        place = draw(st.integers(0, len(columns) - 1))
        column = columns[place]
        scaled = column / (abs(column).max() or 1)
        others = [0 * column, -column, column[::-1], 0 * column + 1, np.arange(len(column))]
        others += [np.repeat(column[::2], 2), np.where(scaled > 0.5, 0, column)]
        others += [scaled * size for size in (1e-320, 1e-200, 1e-25, 1e25, 1e200, 1e308)]
        if draw(st.integers(0, 3)) == 3:
            columns.insert(place, column)
            names.insert(place, draw(_HEADINGS))
        columns[place] = draw(st.sampled_from(others))
    rows = _cells(np.array(columns))[: draw(st.sampled_from([*[None] * 9, 1, 2, 3, 11]))]
    for _ in range(draw(_FEW) // 2):
        row = rows[draw(st.integers(0, len(rows) - 1))]
        row[draw(st.integers(0, len(row) - 1))] = draw(WORDS)
    headings = st.lists(_HEADINGS, min_size=len(columns) - 1, max_size=len(columns) + 1)
    rows = (
        draw(st.sampled_from([[names], [names], [], draw(st.lists(headings, max_size=2))])) + rows
    )
    lines = [*draw(st.lists(_REMARKS, max_size=2)), *map(draw(one_of(",¦;¦\t¦ ¦|")).join, rows)]
    text = draw(one_of("\n¦\r\n¦\r")).join(lines) + draw(one_of("\n¦¦\nend\n"))
    return draw(one_of(".csv¦.zma")), text.encode(draw(one_of("utf-8¦utf-16¦cp1252")), "replace")


@st.composite
def _shapes(draw):
    lines, x = draw(st.lists(_REMARKS, max_size=1)), 0
    radii = one_of("0.004¦0.01¦0.06¦0.0003¦0.6¦~0.01¦0<~0.02<1")
    shapes = one_of("¦cone¦exponential¦bessel {}¦circle {}¦spline {} {}¦spline¦spline 0.2 {}¦bell")
    for step in draw(st.lists(st.sampled_from([0.5, 0, 1e-300, 1e-12, 9, -1]), max_size=4)):
        shape = draw(shapes).format(draw(NUMBERS), draw(NUMBERS))
        lines.append(f"{x} {(x := x + step)} {draw(radii)} {draw(radii)} {shape}")
    return ".txt", "\n".join(lines).encode()


_CURVES = [
    (_impedance, "f Z phase"),
    (_impedance, "f real imag"),
    (lambda: _impedance()[:2], "f Z"),
]
_RECORDS = [(_record, "time voltage current"), (lambda: _record()[1:], "u i")]
TABLES = tables(_RECORDS + _CURVES) | damaged(valid_tables)
BORES = tables([(_profile, "x r"), *_CURVES]) | _shapes() | damaged(valid_bores)


# Netlists and formulas

CLIPPER = b"""Clipper
.param r=2k2 c={10n*2}
V1 in 0 SIN(0 1 440)
V2 bias 0 DC 4.5
R1 in out {r}
R2 bias out 1meg
C1 out 0 {c} ic=0.1 rser=1
L1 out 0 1 rpar=10k
D1 out 0 clip
D2 0 out 1N4148 2
.model clip D(Is=2n N=1.7
+ Rs=0.5 Cjo=4p Bv=5)
.subckt unused a b
X1 a b unused
.ends
.ic v(out)=0.1
.tran 1u 1m uic
.end
"""


def valid_netlists():
    return [(".cir", CLIPPER)]


_VALUES = NUMBERS | one_of("1k¦4k7¦10n¦1meg¦{a}¦{a*a}¦{1/0}¦{9**9**9}¦{(-1)**.5}¦{1j}¦{[]}¦{'1'}")
_NODES = one_of("0¦in¦out¦a¦GND")
_CARDS = st.one_of(
    st.builds(
        "{}{} {} {} {} {}".format,
        one_of("R¦C¦L¦V¦I¦r¦İ¦X"),
        st.integers(1, 30),
        _NODES,
        _NODES,
        _VALUES,
        st.builds(str.format, one_of("¦¦¦ic={}¦rser={}¦rpar={}¦area={}¦ac {}"), _VALUES),
    ),
    st.builds("D{} {} {} m {}".format, st.integers(1, 9), _NODES, _NODES, st.just("") | _VALUES),
    st.builds(".model m D({}={} {}={})".format, *[one_of("is¦n¦rs¦cjo¦bv¦ibv"), _VALUES] * 2),
    st.builds(str.format, one_of(".param a={}¦.ic v(out)={}¦+ {}¦.subckt {}¦.ends"), _VALUES),
)
NETLISTS = joined("\n", _CARDS, 5).map(
    lambda cards: (".cir", f"Title\n.model m D\nV0 in 0\nR0 in out 1k\n{cards}".encode())
) | damaged(valid_netlists)

_FUNCTIONS = one_of("sin¦tan¦exp¦log¦sqrt¦abs¦sign¦cosh¦arctan¦log1p¦floor")
FORMULAS = st.recursive(
    one_of("x¦x¦x¦0¦1¦-2¦0.5¦1e308¦1e-320¦np.inf¦np.nan¦1j¦None"),
    lambda inner: (
        st.builds("({} {} {})".format, inner, one_of("+¦-¦*¦/¦**¦<"), inner)
        | st.builds("np.{}({})".format, _FUNCTIONS, inner)
    ),
    max_leaves=6,
)


# Presets


def valid_presets():
    state = base64.b64encode(zlib.compress(b"a plugin's state")).decode()
    inserts = f"""format = 1
base = "trumpet"
[[inserts]]
name = "clip"
plugin = "clipper.cir#out"
values = {{ drive = 2.0 }}
[[inserts]]
name = "absent"
plugin = "rc"
state = "{state}"
files = {{ sample = "a.wav" }}
[[midi]]
controller = 20
key = "inserts.clip.drive"
low = 1
high = 2
"""
    ensemble = 'format = 1\n[ensemble]\nparts = [["A", ["horn", "solo.toml"], -3, 0.5]]\n'
    return [(".toml", text.encode()) for text in (inserts, ensemble)]


_NAMES = one_of(
    "horn¦ensemble¦paper¦auto¦input.toml¦other.toml¦solo.toml¦loop.toml¦loop.cir¦clipper.cir¦rc¦"
    "clipper.cir#no¦¦.¦a\\u0000.toml¦a\\u0000.cir¦~nobody/a.cir¦inserts.a.drive¦room.mix¦"
    + "a"
    * 300
).map('"{}"'.format)
_TOML = st.recursive(
    _NAMES
    | one_of("0¦1¦-1¦0.5¦60¦1e308¦nan¦inf¦true¦1979-05-27¦" + "9" * 400 + "¦0x" + "f" * 4000),
    lambda inner: joined(",", inner, 4).map("[{}]".format) | inner.map("{{a = {}}}".format),
    max_leaves=8,
)
_KEYS = st.sampled_from(sorted(all_parameters())) | st.sampled_from(
    ["description", "rack", "inserts", "midi", *(k for k, p in all_parameters().items() if p.parse)]
)
_SECTIONS = st.one_of(
    st.builds(
        '[[inserts]]\nname = "a"\nplugin = {}\n{} = {}'.format,
        _NAMES,
        one_of("files.a¦files¦values.drive¦values¦state¦preset¦place¦bypass"),
        _TOML,
    ),
    st.builds(
        "[[midi]]\ncontroller = 1\nkey = {}\nlow = {}\nhigh = 1".format,
        _NAMES | st.just('"inserts.a.drive"'),
        st.just("0") | _TOML,
    ),
    st.builds('[ensemble]\nparts = [["A", [{}]]]'.format, joined(",", _NAMES, 3, 1)),
)
PRESETS = st.builds(
    lambda version, base, lines, sections: (
        ".toml",
        f"format = {version}\nbase = {base}\n{lines}\n{sections}".encode(),
    ),
    st.integers(0, 9).flatmap(lambda n: _TOML if n == 9 else st.just("1")),
    st.sampled_from([*(f'"{name}"' for name in preset_names()), '"input.toml"', "[]"]),
    joined("\n", st.builds("{} = {}".format, _KEYS, _TOML), 1),
    joined("\n", _SECTIONS, 2),
) | damaged(valid_presets)
