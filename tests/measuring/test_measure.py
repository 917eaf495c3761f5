"""`measure` through JACK, with a simulated driver as a second client."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import bilinear, lfilter

import embouchure as em
from support.jack_server import until

# Z = Re + Le s + Bl² s/(Mms s² + Rms s + Kms), behind 10 Ω.
MOTION = np.poly1d([0.016, 1.6, 1300])
COIL = np.poly1d([5e-4, 6]) * MOTION + np.poly1d([56, 0])
DIVIDER = bilinear(COIL.c, (COIL + 10 * MOTION).c, 48000)


def measured(server, *options, gains=(1, 1), divider=DIVIDER):
    """Input 2 is also a sample late."""
    import jack

    client = jack.Client(
        f"driver{len(server.clients)}", no_start_server=True, servername=server.name
    )
    server.clients.append(client)
    ear, sides = client.inports.register("in"), [client.outports.register(name) for name in "ab"]
    top, bottom = np.append(0, divider[0]), np.append(divider[1], 0)
    state, peaks = [np.zeros(len(top) - 1)], []

    @client.set_process_callback
    def process(_):
        volts = ear.get_array()
        across, state[0] = lfilter(top, bottom, volts, zi=state[0])
        peaks.append(abs(volts).max())
        for side, gain, signal in zip(sides, gains, (volts, across), strict=True):
            side.get_array()[:] = np.clip(gain * signal, -1, 1)

    client.activate()
    child = server.start("measure", "--device", "system", "--seconds", 1, "--json", *options)

    def ports(**kind):
        found = client.get_ports("PortAudio|embouchure", is_audio=True, **kind)
        return found if len(found) == 2 and all(map(client.get_all_connections, found)) else None

    client.connect(until(lambda: ports(is_output=True))[0], ear)
    for side, port in zip(sides, until(lambda: ports(is_input=True)), strict=True):
        client.connect(side, port)
    output, errors = child.communicate(timeout=60)
    client.deactivate()
    return child.returncode, output and json.loads(output), errors, np.trim_zeros(peaks)


def test_a_driver_is_measured_and_fitted(server):
    status, result, errors, peaks = measured(server, "-o", "run.npz", "--signal", "noise")
    assert status == 0, errors
    assert max(peaks[:100]) < 0.03 < 0.2 < max(peaks)
    assert result["latency"] == pytest.approx(128 / 48000, abs=1e-6)
    assert "--calibration" in errors
    assert result["mismatch"]["delay"] == pytest.approx(1 / 48000, rel=0.1)
    assert_fitted()


def assert_fitted():
    found = em.fit("run.npz", "loudspeaker", fix={"mms": 0.016}).parameters
    assert [found[name].value for name in ("re", "kms", "rms")] == pytest.approx(
        [6, 1300, 1.6], rel=0.02
    )


def test_an_unplugged_run_gives_the_mismatch(server):
    _, result, errors, _ = measured(
        server, "-o", "open.npz", gains=(1, 0.96), divider=([1.0], [1.0])
    )
    assert "unplugged" in errors
    assert result["mismatch"]["gain"] == pytest.approx(0.96, abs=1e-3)
    assert measured(server, "-o", "run.npz", "--calibration", "open.npz", gains=(1, 0.96))[0] == 0
    assert_fitted()


@pytest.mark.parametrize(("gains", "cause"), [((9, 9), "clip"), ((1, 0), "input 2 stayed silent")])
def test_clipped_or_silent_input_is_refused(server, gains, cause):
    status, _, errors, peaks = measured(server, "-o", "run.npz", gains=gains)
    assert (status, cause in errors, Path("run.npz").exists()) == (2, True, False)
    assert max(peaks) < 0.03


def test_an_unplugged_run_does_not_pass_for_a_measurement(server):
    unplugged = {"divider": ([1.0], [1.0])}
    errors = measured(server, "-o", "open.npz", "--plot", "open.png", **unplugged)[2]
    assert "no impedance to plot" in " ".join(errors.split())
    with pytest.raises(em.InputError, match="measured with the driver unplugged"):
        em.fit("open.npz", "loudspeaker")
    status, _, errors, _ = measured(
        server, "-o", "run.npz", "--calibration", "open.npz", **unplugged
    )
    assert (status, "Plug the driver in" in errors, Path("run.npz").exists()) == (2, True, False)


def test_silence_names_the_card(server):
    errors = measured(server, "-o", "run.npz", gains=(0, 0))[2]
    assert "'system'" in errors
    assert "--device" in errors
