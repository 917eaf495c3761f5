"""Netlists, against ngspice."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import embouchure as em
from embouchure import phs
from support.measures import nrmse

RATE = 192000
TIME = (np.arange(3840) + 0.5) / RATE
VOLTS = 4 * np.sin(2 * np.pi * 300 * TIME)
MODELS = ".model silicon D(Is=2.52n N=1.752 Rs=0.568)\n.model plain D\n.model zener D(Is=1p BV=2.7 Rs=2)\n"
CIRCUITS = {
    "clipper": "R1 in out 2.2k\nC1 out 0 10n\nD1 out 0 silicon\nD2 0 out silicon",
    "ladder": (
        "R1 in a 50\nC1 a 0 4.7u\nL1 a b 10m\nL2 b out 15mH\nC2 out 0 2u\nC3 out 0 2.7uF\n"
        "R2 out 0 50"
    ),
    "rectifier": "D1 in out plain\nC1 out 0 10u\nR1 out 0 1k",
    "bridge": (
        "R1 in a 10\nD1 a out plain\nD2 0 out plain\nD3 b a plain\nD4 b 0 plain\nR2 out b "
        "470\nC1 out b 4.7u\nR3 b 0 1meg"
    ),
    "doubler": "R1 in a 10\nC1 a b 1u\nD1 0 b silicon\nD2 b out silicon\nC2 out 0 1u\nR2 out 0 100k",
    "choke": "D1 in a silicon\nL1 a out 50m\nR1 out 0 100",
    "biased": (
        "C1 in a 100n\nR1 a out 1k\nR2 out supply 47k\nV2 supply 0 DC 9\nD1 out b plain\n"
        "D2 b 0 plain\nR3 out 0 100k"
    ),
    "zener": "R1 in out 470\nD1 0 out zener",
}


def saved(parts, name="circuit.cir"):
    Path(name).write_text(f"A title\nV1 in 0 SIN(0 4 300)\n{parts}\n{MODELS}.end\n")
    return name


@pytest.mark.parametrize("name", CIRCUITS)
def test_it_agrees_with_ngspice(name):
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    control = (
        "\n.options method=gear\n.control\ntran 1u 20m 0 1u\nwrdata spice.txt v(out) "
        "i(v1)\nquit\n.endc"
    )
    subprocess.run(
        ["ngspice", "-b", saved(CIRCUITS[name] + control)], check=True, capture_output=True
    )
    times, volts, _, amperes = np.loadtxt("spice.txt").T
    run = phs.read_netlist("circuit.cir").simulate(VOLTS, RATE)
    assert nrmse(run.voltage("OUT"), np.interp(TIME, times, volts)) < 0.02
    assert nrmse(run.current("v1"), np.interp(TIME, times, amperes)) < 0.05
    assert run.imbalance < 1e-8 and run.dissipated.min() >= 0


def test_a_stiff_diode_does_not_ring():
    square = np.repeat([0, 9, -9, 9], 100)
    run = phs.read_netlist(
        saved("R1 in out 100\nC1 out 0 1n\nD1 out 0 plain\nD2 0 out plain")
    ).simulate(square, 48000)
    for signal in (run.voltage("out"), run.states[:, 0] / 1e-9):
        assert abs(signal).max() < 0.8 and np.ptp(signal[103:200]) < 1e-3


def test_as_ltspice_saves_it():
    plain = phs.read_netlist(saved("R1 in out 4700\nC1 out x 1e-8\nR2 x 0 2\nD1 out 0 silicon"))
    text = (
        "* C:\\Draft1.asc\n.param base=2k35\nV1 IN 0 SINE(0 4 300) AC 1\nR1 IN Out {2 * base} ; the input\n"
        "C1 out GND 0.01µF Rser=2\nD1 out 0 mine\n.model mine D(Is = 2.52n\n* between\n+ "
        "N=1.752, Rs=.568 mfg=OnSemi)\n"
        ".lib standard.dio\n.tran 20m\n.backanno\n.end\nanything"
    )
    for encoding in ("utf-16-le", "cp1252", "utf-8-sig"):
        Path("lt.net").write_bytes(text.replace("\n", "\r\n").encode(encoding))
        found, wanted = (
            each.simulate(VOLTS, RATE).voltage("out")
            for each in (phs.read_netlist("lt.net"), plain)
        )
        assert found == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ("Q1 a in 0 npn", "line 3: Q1 is a transistor"),
        ("R1 in 0 1k\nV2 in 0 5", "line 4: V2 closes a loop"),
        ("I1 a 0 1m", "line 3: the current of I1 has no way back"),
        ("R1 a b 1k", "line 3: R1 has no path to ground"),
        ("R1 in 0 -5", "line 3: R1 .* positive"),
        ("R1 in 0 big", "line 3: 'big' is not a number"),
        ("D1 in 0 nowhere", "line 3: D1 has the model nowhere"),
        ("C1 in", "line 3: C1 needs two nodes"),
        ("R1 in 0 1\nr1 in 0 1", "line 4: .* two parts"),
    ],
)
def test_what_cannot_be_used_is_named_with_its_line(parts, message):
    with pytest.raises(em.InputError, match=message):
        phs.read_netlist(saved(parts))


def test_a_netlist_is_an_insert(command):
    saved(CIRCUITS["biased"], "pedal.cir")
    take = em.render(
        "thru", inserts=["pedal.cir"], seconds=0.1, settings={"inserts.pedal.drive": 0.5}
    )
    run = phs.read_netlist("pedal.cir").simulate(0.5 * take.states["input"], 48000)
    assert take.audio[:, 0] == pytest.approx(run.voltage("out") - run.voltage("out")[0], abs=1e-4)
    assert take.audio.std() > 1e-3
    assert "no node 'nope'" in command("render", "--insert", "pedal.cir#nope", "-o", "a.wav")[2]


def test_an_initial_voltage_of_a_misspelt_node_is_warned_of():
    with pytest.warns(em.EmbouchureWarning, match=r"names the node ouy.*mean out"):
        phs.read_netlist(saved("R1 in out 1k\nC1 out 0 1u\n.ic v(ouy)=2"))


def test_with_no_waveform_the_supply_is_not_taken_for_the_input():
    Path("a.cir").write_text("Sum\nVcc vcc 0 9\nVin in 0 0\nR1 vcc out 1k\nR2 in out 1k\n")
    run = phs.read_netlist("a.cir").simulate(VOLTS, RATE)
    assert run.voltage("out") == pytest.approx((9 + VOLTS) / 2, abs=1e-6)


def test_an_initial_voltage_holds_across_a_capacitor_from_the_supply():
    parts = "R1 in 0 1k\nV2 supply 0 9\nC1 supply out 1u\nR2 out 0 1k\n.ic v(out)=2"
    run = phs.read_netlist(saved(parts)).simulate(VOLTS, RATE)
    assert run.voltage("out") == pytest.approx(2 * np.exp(-TIME / 1e-3), abs=1e-3)
