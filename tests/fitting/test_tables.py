"""Measurements as instruments save them."""

import os
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import embouchure as em
from embouchure import phs
from embouchure.fitting.reading import read_measurement

TIME = np.arange(300) / 20000
VOLTS, AMPS = np.sin(900 * TIME) + np.sin(7000 * TIME), 0.03 * np.cos(900 * TIME)


def rows(*columns, gap=","):
    return "\n".join(gap.join(f"{cell:.9g}" for cell in row) for row in zip(*columns, strict=True))


def check(record):
    assert record.rate == pytest.approx(20000)
    assert record.input == pytest.approx(VOLTS, abs=1e-6) and record.output == pytest.approx(
        AMPS, abs=1e-8
    )


@pytest.mark.parametrize(
    "text",
    [
        "ms,mV,mA\ntime,voltage,current\n" + rows(1e3 * TIME, 1e3 * VOLTS, 1e3 * AMPS),
        "time,voltage,current\n(ms),(V),(mA)\n" + rows(1e3 * TIME, VOLTS, 1e3 * AMPS),
        "Time in milliseconds;Voltage in volts;Current in milliamps\n"
        + rows(1e3 * TIME, VOLTS, 1e3 * AMPS, gap=";"),
        "t u i\n" + rows(TIME, VOLTS, AMPS, gap=" "),
        "Time,CH1,CH2\n" + rows(TIME, VOLTS, AMPS),
    ],
    ids=["units above", "units below", "spelt out", "short names", "unnamed channels"],
)
def test_a_table_as_it_is_saved(text):
    Path("run.csv").write_text(text)
    check(read_measurement("run.csv"))


def test_a_workbook_and_matlab_7_3():
    book = openpyxl.Workbook()
    for row in [
        ("time", "voltage", "current (mA)"),
        *np.column_stack([TIME, VOLTS, 1e3 * AMPS]).tolist(),
    ]:
        book.active.append(row)
    book.save("run.xlsx")
    with h5py.File("run.mat", "w", userblock_size=512) as file:
        file.update(voltage=VOLTS[None], current=AMPS[None], fs=[[20000.0]])
    with Path("run.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    check(read_measurement("run.xlsx"))
    check(read_measurement("run.mat"))


def test_columns_are_picked_and_printed(command):
    volts = np.random.default_rng(0).normal(size=1500)
    amps = phs.rlc().simulate(volts, 48000).outputs[:, 0]
    Path("run.csv").write_text("a,b,c (mA)\n" + rows(volts**2, volts, 1e3 * amps))
    assert "--columns" in command("fit", "run.csv", "--model", "rlc", "--rate", 48000)[2]
    status, output, _ = command(
        "fit", "run.csv", "--model", "rlc", "--rate", 48000, "--columns", "b,3", "--steps", 1
    )
    first = output.splitlines()[0]
    assert status == 0 and "voltage" in first and "mA" in first


def test_every_export_gives_the_clean_result(data):
    for kind, field in (("record", "output"), ("curve", "impedance")):
        clean = read_measurement(next((data / "exports").glob(f"{kind}-clean.*")))
        for path in (data / "exports").glob(f"{kind}-*"):
            found, wanted = getattr(read_measurement(path), field), getattr(clean, field)
            assert abs(found - wanted).max() < 2e-3 * abs(wanted).max(), path.name
            assert kind == "curve" or read_measurement(path).rate == pytest.approx(clean.rate), (
                path.name
            )
    with pytest.raises(em.InputError, match=r"line \d+"):
        read_measurement(data / "exports" / "gap.csv", 20000)


def test_a_row_costs_under_100_bytes():
    count = 300_000
    np.savetxt(
        "long.csv",
        np.column_stack([np.arange(count) / 20000, *np.resize([VOLTS, AMPS], (2, count))]),
        "%.9g",
        ",",
        header="time,voltage,current",
    )
    tracemalloc.start()
    read_measurement("long.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * count


def test_odd_files_get_a_plain_error(command):
    savemat("whole.mat", {"voltage": VOLTS, "current": AMPS})
    Path("cut.mat").write_bytes(Path("whole.mat").read_bytes()[:900])
    odd = os.fsdecode(b"caf\xe9.csv")
    Path(odd).write_text("time,voltage\n1,2\n")
    for name in ("cut.mat", odd):
        status, _, errors = command("fit", name, "--model", "rlc")
        assert (status, errors.count("\n")) == (2, 1)


def test_a_render_that_would_not_fit_says_so_first():
    with pytest.raises(em.InputError, match="keep=0"):
        em.render(seconds=80000)


@pytest.mark.parametrize("cell", ["inf", "about 0.5"])
def test_a_spoilt_first_row_is_not_taken_for_a_title(cell):
    Path("run.csv").write_text(
        f"time,voltage,current\n-5e-05,{cell},0.03\n" + rows(TIME, VOLTS, AMPS)
    )
    with pytest.raises(em.InputError, match="line 2"):
        read_measurement("run.csv")


def test_full_width_digits():
    Path("run.csv").write_text(
        "time,voltage,current\n０．０" + rows(TIME, VOLTS, AMPS)[1:], encoding="utf-8"
    )
    check(read_measurement("run.csv"))
