"""The loudspeaker's equations, integrated apart from the kernels."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.signal import resample

TRUE = {
    "re": 5.72,
    "le": 0.525e-3,
    "bl": 7.01,
    "mms": 14.9e-3,
    "kms": 1190.0,
    "rms": 2.11,
    "spring_scale": 4.5e-3,
    "bl_width": 12e-3,
    "bl_offset": 1e-3,
}


def pink(frames, rate, top, seed, volts=10.0):
    hertz = np.fft.rfftfreq(frames, 1 / rate)
    rng = np.random.default_rng(seed)
    lines = rng.normal(size=len(hertz)) + 1j * rng.normal(size=len(hertz))
    noise = np.fft.irfft(lines * ((hertz >= 15) & (hertz <= top)) / np.sqrt(hertz + 1e-9), frames)
    return volts * noise / noise.std()


def slopes(p, u, i, x, v):
    bl = p["bl"] / (1 + ((x - p["bl_offset"]) / p["bl_width"]) ** 2)
    spring = p["kms"] * p["spring_scale"] * np.sinh(x / p["spring_scale"])
    return (u - p["re"] * i - bl * v) / p["le"], v, (bl * i - p["rms"] * v - spring) / p["mms"]


def radau(voltage, time, p=TRUE):
    """Rows of current, position and velocity under a function of time."""
    return solve_ivp(
        lambda t, state: slopes(p, voltage(t), *state),
        (0, time[-1]),
        [0, 0, 0],
        "Radau",
        time,
        rtol=1e-10,
        atol=1e-13,
    ).y


def runge_kutta(voltage, rate, p=TRUE, over=1):
    """The same under periodic, band-limited samples."""
    fine = resample(voltage, 2 * over * len(voltage)).tolist()
    h, state, rows = 1 / (rate * over), (0.0, 0.0, 0.0), []
    for n in range(over * len(voltage)):
        if n % over == 0:
            rows.append(state)
        i, x, v = state
        middle, end = fine[2 * n + 1], fine[(2 * n + 2) % len(fine)]
        a = slopes(p, fine[2 * n], i, x, v)
        b = slopes(p, middle, i + h / 2 * a[0], x + h / 2 * a[1], v + h / 2 * a[2])
        c = slopes(p, middle, i + h / 2 * b[0], x + h / 2 * b[1], v + h / 2 * b[2])
        d = slopes(p, end, i + h * c[0], x + h * c[1], v + h * c[2])
        state = tuple(
            float(state[k] + h / 6 * (a[k] + 2 * b[k] + 2 * c[k] + d[k])) for k in range(3)
        )
    return np.array(rows).T


def own_step(voltage, rate=48000, **values):
    """The kernel's current and position for these voltages."""
    from embouchure.phs.loudspeaker.driver import LOUDSPEAKER

    settings = {f"speaker.{name}": value for name, value in {"drive": 1, **values}.items()}
    return LOUDSPEAKER.create(settings, rate).run([voltage])[2:4]
