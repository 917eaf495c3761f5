from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

import embouchure as em
from embouchure.fitting.reading import read_measurement

TIME = np.arange(200) / 48000
VOLTS, AMPS = np.round(np.random.default_rng(0).normal(size=(2, 200)), 5)


def text(header="time,voltage,current", row="{t:.9f},{u},{i}"):
    rows = [
        row.format(t=t, early=t - 0.25, unix=t + 1.7e9, u=u, i=i, ms=1e3 * t, ma=1e3 * i)
        for t, u, i in zip(TIME, VOLTS, AMPS, strict=True)
    ]
    return "\n".join([header, *rows]) + "\n"


def read(content, name="data.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_measurement(name, **options)


def assert_clean(record):
    assert record.rate == pytest.approx(48000, rel=2e-4)
    assert np.allclose([record.input, record.output], [VOLTS, AMPS], atol=1e-6)


SAVED = {
    "semicolons and decimal commas": text().replace(",", ";").replace(".", ","),
    "tabs in UTF-16": text().replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a mark": text().encode("utf-8-sig"),
    "old Mac": text().replace("\n", "\r"),
    "spaces": text("Time (s)   Voltage (V)  Current (A)", "  {t:.7e}  {u}   {i}"),
    "spaces and decimal commas": text().replace(",", " ").replace(".", ","),
    "spaces after commas": text().replace(",", ", "),
    "quoted decimal commas": text('"time","voltage","current"', '"{t:.9f}"|"{u}"|"{i}"')
    .replace(".", ",")
    .replace("|", ","),
    "titles": "Bench 3, run 12\nDate,2024\n# gain 20\n\n"
    + text("TIME,Voltage,CURRENT")
    + "\n,,\nEnd of data\n",
    "excel's hint": "sep=;\n" + text().replace(",", ";"),
    "a commented header": text("# time voltage current", "{t:.9f} {u} {i}"),
    "units": text("t [ms],U/V,current_mA", "{ms:.6f},{u},{ma}"),
    "a row of units": text("time,voltage,current\nms,V,mA", "{ms:.6f},{u},{ma}"),
    "blank rows": text().replace("\n0.001", "\n\n,,\n0.001"),
    "other columns": text(",output,note,input,time,", "7,{i},ok,{u},{t:.9f},"),
    "times before a trigger": text(row="{early:.4E},{u},{i}"),
    "times since 1970": text(row="{unix:.6f},{u},{i}"),
    "no header": text().partition("\n")[2],
    "rounded times": text(row="{t:.5f},{u},{i}"),
}


@pytest.mark.parametrize("way", SAVED)
def test_tables_as_people_save_them(way):
    assert_clean(read(SAVED[way]))


def changed(line, replacement):
    lines = text().split("\n")
    lines[line - 1 : line] = [replacement] if replacement else []
    return "\n".join(lines)


BROKEN = {
    "line 50: a gap": changed(50, ""),
    "line 50: an uneven time step": changed(50, "0.001007,1,1"),
    "line 50: the time does not advance": changed(50, "0.0001,1,1"),
    "line 50: the voltage is missing": changed(50, "0.001,,1"),
    "line 2: the current is missing": changed(2, "0,1,"),
    "line 50: the current is '#N/A'": changed(50, "0.001,1,#N/A"),
    "line 50: the current is 'nan'": changed(50, "0.001,1,nan"),
    "line 1: .*ambiguous": "".join(f"{k},{5 + k % 3},{k % 7}\n" for k in range(200)),
    "line 2: .*commas are decimal": text().replace(".", ","),
    "line 1: columns 2 and 4": text("time,voltage,current,input", "{t},{u},{i},0"),
    "both commas and points": text().replace(",", ";").replace("\n0.001000000", "\n0,001"),
    "thousands separators": text("time,voltage,current (mA)", '{t},{u},"{ma:,.0f}"'),
    "displacement \\(mm\\)": text("time,voltage,current,displacement", "{t},{u},{i},{u}"),
    "unknown unit 'dbv'": text("time,voltage (dBV),current"),
    "no time column": text("voltage,current", "{u},{i}"),
    "needs voltage and current": text("time,voltage,amplitude"),
    "no rows": "time,voltage,current\n",
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_fault_is_named_with_its_line(cause):
    with pytest.raises(em.InputError, match=f"data.csv.*{cause}"):
        read(BROKEN[cause])


def test_other_formats():
    assert_clean(read(text("voltage,current", "{u},{i}"), rate=48000))
    np.savez("a.npz", Voltage=VOLTS, current=AMPS, rate=48000)
    savemat("a.mat", {"time": TIME, "input": VOLTS, "output": AMPS})
    soundfile.write("a.wav", np.column_stack([VOLTS / 10, AMPS / 5]), 48000, "PCM_24")
    savemat("b.mat", {"run": {"voltage": VOLTS, "current": AMPS, "fs": 48000}})
    np.savez("counts.npz", voltage=VOLTS / 10, current=AMPS / 5, rate=48000)
    for name in ("a.npz", "a.mat", "b.mat"):
        assert_clean(read_measurement(name))
    for name in ("a.wav", "counts.npz"):
        assert_clean(read_measurement(name, scales=(10, 5)))
    with pytest.warns(em.EmbouchureWarning, match="1 V and 1 A"):
        read_measurement("a.wav")
    with pytest.raises(em.InputError, match="48000 Hz, not at the 44100"):
        read_measurement("a.npz", 44100)


@pytest.mark.parametrize("head", ["* a comment", '"Frequency [Hz]"\t"Magnitude [Ω]"\t"Phase [°]"'])
def test_an_impedance_curve(head):
    curve = read("\n".join([head, *(f"{10 * k}\t+8,0\t-90" for k in range(1, 30))]), "a.zma")
    assert np.allclose(curve.impedance, -8j)
    assert curve.frequency[-1] == 290


@pytest.mark.parametrize(
    "remark",
    [
        "Sample rate: 48 kSamples/s",
        "Sample rate (nominal): 48 kHz",
        "Sample Interval,2.083333e-5,,Points",
        "A run (fs=48000)",
        "fs = 48000 channels = 2",
    ],
)
def test_a_stated_rate_is_read(remark):
    assert_clean(read(text(f"# {remark}\nvoltage,current", "{u},{i}")))


@pytest.mark.parametrize(
    "remark", ["Sample rate: 48,000 Hz", "Sample rate: 48 000 Hz", "fs = 48k", "dt = 1/48000"]
)
def test_a_stated_rate_is_not_misread(remark):
    table = text(f"# {remark}\nvoltage,current", "{u},{i}")
    with pytest.raises(em.InputError, match="--rate"):
        read(table)
    assert_clean(read(table, rate=48000))
