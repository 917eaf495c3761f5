import json
from pathlib import Path

import numpy as np
import pytest

import embouchure as em
from support import finite_elements
from support.horn import TROMBONE, TRUMPET, save_bore
from support.measures import cents, frequency, roughness
from support.playing import part, passage, play

SHAPES = """! unit = mm
! diameter = True
0 12 17 4 Spline 4 8 14 7
12 90 4 9 Exponential
90 700 9 11 Cone  # the leadpipe
700 900 11 14 Circle 20000
900 1400 14 120 Bessel 0.7
"""


def off_by(found, wanted):
    return abs(1200 * np.log2(np.array([r.hertz for r in found]) / wanted)).max()


def peak_near(curve, hertz):
    places = np.linspace(-0.012, 0.012, 9)
    levels = np.log(abs(curve(np.outer(hertz, 1 + places).ravel()))).reshape(len(hertz), -1)
    fine = np.linspace(-0.012, 0.012, 999)
    tops = [fine[np.polyval(np.polyfit(places, row, 4), fine).argmax()] for row in levels]
    return hertz * (1 + np.array(tops))


@pytest.mark.parametrize(("bore", "celsius"), [("shapes", 20), ("trombone", 32)])
def test_a_profile_resonates_where_openwind_does(bore, celsius):
    Path("shapes").write_text(SHAPES)
    save_bore("trombone", TROMBONE)
    found = em.instrument(bore, temperature=celsius).resonances[1:8]
    hertz = np.array([r.hertz for r in found])
    theirs = peak_near(lambda f: finite_elements.impedance(bore, f, celsius), hertz)
    assert off_by(found, theirs) < 5
    sizes = abs(finite_elements.impedance(bore, theirs, celsius))
    assert np.allclose([r.magnitude for r in found], sizes, 0.06)


POINTS = np.array([[0, 8.3], [9, 2], [80, 4.5], [700, 5.8], [1100, 11], [1300, 22], [1390, 60]])


def table(head, rows, gap=","):
    return "\n".join([head, *(gap.join(f"{cell:.8g}" for cell in row) for row in rows), ""])


@pytest.mark.parametrize(
    "text",
    [
        table("x (mm),diameter (mm)", POINTS * [1, 2]),
        table("Bore of no. 12\nAll dimensions in mm\nPosition;Radius", POINTS, ";").replace(
            ".", ","
        ),
        table("x [cm]\tr [mm]", POINTS / [10, 1], "\t"),
        table("Length (in),ID (in)", POINTS * [1, 2] / 25.4),
        table("! unit = mm\n! diameter = True", POINTS * [1, 2], " "),
        table("r,x", POINTS[:, ::-1] / 1e3),
    ],
)
def test_profiles_as_makers_save_them(text):
    Path("clean.txt").write_text(table("", POINTS / 1e3, " "))
    Path("saved.csv").write_text(text)
    clean = [r.hertz for r in em.instrument("clean.txt").resonances[:10]]
    assert off_by(em.instrument("saved.csv").resonances[:10], clean) < 0.1


def pipe(hertz):
    """A lossy open cylinder behind a cup, over Zc, in closed form."""
    s = 2j * np.pi * hertz
    tube = np.tanh(s * 2 / 343 + 0.003 * np.sqrt(s) + (hertz / 1500) ** 4)
    return 2 / (1 / (tube + 3e-4 * s) + 1e-4 * s)


HERTZ = np.arange(20, 3000, 1.0)
NOISY = pipe(HERTZ) * (1 + 0.01 * np.random.default_rng(0).normal(size=(len(HERTZ), 2)) @ [1, 1j])
SCRAMBLED = np.random.default_rng(1).uniform(-3, 3, len(HERTZ))


@pytest.mark.filterwarnings("ignore:The phase")
@pytest.mark.parametrize(
    ("head", "columns"),
    [
        ("", [NOISY.real, NOISY.imag]),
        ("", [NOISY.real, -NOISY.imag]),
        ("", [abs(NOISY), np.angle(NOISY)]),
        ("", [abs(NOISY), np.angle(NOISY, deg=True)]),
        ("", [abs(NOISY)]),
        ("Freq,Magnitude,Phase", [abs(NOISY), SCRAMBLED]),
        ("f (Hz),|Z| (MΩ),phase (deg)", [abs(NOISY) * 2.056, np.angle(NOISY, deg=True)]),
    ],
)
def test_a_measured_curve_keeps_its_peaks_and_is_passive(head, columns):
    Path("curve.csv").write_text(table(head, np.column_stack([HERTZ, *columns])))
    made = em.instrument("curve.csv", radius=8e-3)
    found = made.resonances[1:8]
    true = peak_near(pipe, np.array([r.hertz for r in found]))
    assert off_by(found, true) < 3
    assert np.allclose([r.magnitude for r in found], 2.056e6 * abs(pipe(true)), 0.06)
    assert made.impedance(np.geomspace(0.01, 1e6, 100_000)).real.min() > 0


@pytest.mark.filterwarnings("ignore::embouchure.EmbouchureWarning")
@pytest.mark.parametrize(
    ("name", "peaks"),
    [
        ("besson-impedance.txt", [143.9, 231.2, 309.7, 386.6, 467.2, 548.8, 626.2]),
        ("trumpet-impedance.mat", [237, 353.8, 473, 591.4, 706.6, 821.8, 935.4]),
        ("trombone-impedance.dat", [111.3, 169.1, 228.4, 290.9, 343.3, 400.1, 459.4]),
        ("horn-impedance.csv", [67.8, 107.6, 144.4, 180.8, 216.4, 251.1, 285.7]),
    ],
)
def test_real_measurements(data, name, peaks):
    """The peaks are those of a parabola through the three highest points."""
    made = em.instrument(data / "bores" / name)
    assert off_by(made.resonances[1:8], peaks) < 10
    assert made.impedance(np.geomspace(0.01, 1e6, 100_000)).real.min() > 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 0.008\n0.1 -0.005\n1.4 0.06\n", "line 2: the radius is negative"),
        ("x,r\n0,0.008\n0.5,0.005\n0.4,0.006\n1.4,0.06\n", "line 4: the position goes back"),
        ("0 8\n100 5\n1400 60\n", "line 1: .*millimetres"),
        ("0 100 8 5 Cone\n", "line 1: .*millimetres"),
        ("0 0.5 0.008 0.005 Cone\n0.4 1.4 0.005 0.06 Besel 0.7\n", "line 2: .*ends at 0.5"),
        ("0 0.5 0.008 0.005 Cone\n0.5 1.4 0.005 0.06 Besel 0.7\n", "line 2: .*mean bessel"),
        ("0 1.4 0.005 0.06 Circle 0.01\n", "line 1: no circle"),
        (table("", np.column_stack([HERTZ, HERTZ / 100, HERTZ / 50])), "line 2 .*no peak"),
    ],
)
def test_a_bad_file_names_its_line_and_the_cause(command, text, cause):
    Path("bad.txt").write_text(text)
    with pytest.raises(em.InputError, match=f"bad.txt, {cause}"):
        em.instrument("bad.txt")


def test_the_command_writes_a_preset_that_stands_alone_and_a_curve_that_reads_back(command):
    save_bore("bore.txt", TRUMPET)
    status, output, _ = command(
        *["instrument", "bore.txt", "-o", "b.toml", "--curve", "z.txt", "--plot", "b.png", "--json"]
    )
    rows = json.loads(output)["resonances"]
    assert (status, len(rows) >= 10, Path("b.png").exists()) == (0, True, True)
    Path("bore.txt").unlink()
    assert off_by(em.instrument("z.txt").resonances[:10], [r["hertz"] for r in rows[:10]]) < 1
    curve = np.loadtxt("z.txt")
    for note, partial in ((58, 2), (66, 3), (69, 4), (74, 5), (81, 7)):
        states = em.render("b.toml", note=note, velocity=80, seconds=1).states
        pressure, flow = (states[name][-16000:] for name in ("mouthpiece_pressure", "flow"))
        pitch = frequency(pressure, 48000)
        assert 0 < 1200 * np.log2(pitch / rows[partial - 1]["hertz"]) < 70
        turn = np.hanning(16000) * np.exp(-2j * np.pi * pitch * np.arange(16000) / 48000)
        expected = np.interp(pitch, curve[:, 0], curve[:, 1] + 1j * curve[:, 2])
        assert abs(pressure @ turn / (flow @ turn) / expected - 1) < 0.1


@pytest.mark.parametrize(("rows", "kind"), [(TRUMPET, "valves"), (TROMBONE, "slide")])
def test_valves_and_slides_play_in_tune_and_slur_without_clicks(rows, kind):
    preset = em.instrument(save_bore("bore.txt", rows), **{kind: True}).preset
    notes = range(preset.settings["player.lowest"], preset.settings["player.highest"] + 1)
    assert len(notes) > 30
    for note, velocity in zip(notes, [30, 80, 120] * 20, strict=False):
        take = em.render(preset, note=note, velocity=velocity, seconds=1)
        assert abs(cents(part(take, 0.6, 1), take.rate, note)) < 5, note
    run = [notes[k] for k in (14, 16, 19, 21, 19, 12)]
    take = play(passage(run, 0.5, legato=True), 3, preset, settings={"voice.air": 0})
    steady = max(roughness(part(take, k / 2 + 0.35, k / 2 + 0.48)) for k in range(6))
    assert roughness(part(take, 0.45, 2.95)) < 1.5 * steady
    for k, note in enumerate(run):
        assert abs(cents(part(take, k / 2 + 0.33, k / 2 + 0.48), take.rate, note)) < 15


def test_modes_that_would_make_energy_are_refused():
    modes = [[200, 20, 1e9, 0], [400, 30, -1e9, 0], [600, 30, 1e9, 0]]
    with pytest.raises(em.InputError, match="would make energy"):
        em.render("natural-trumpet", settings={"resonator.modes": modes})


def test_the_built_in_natural_trumpet_is_its_drawing():
    made = em.instrument(Path(__file__).parents[3] / "examples" / "natural-trumpet.txt")
    take = em.render("natural-trumpet", note=74, velocity=80, seconds=1)
    assert 0 < 1200 * np.log2(frequency(part(take, 0.5, 1), 48000) / made.resonances[7].hertz) < 50
    assert abs(cents(part(take, 0.5, 1), 48000, 74)) < 15
    assert take.errors["lip_position"] < 0.03
