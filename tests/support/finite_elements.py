"""An independent brass instrument: openwind's finite elements, blown through its own lips."""

import contextlib
import io
import warnings

import numpy as np
from scipy.signal import resample_poly

from support.horn import RATE


@contextlib.contextmanager
def _quiet():
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        yield


def impedance(bore, hertz, temperature=20):
    with _quiet():
        from openwind import ImpedanceComputation

        return ImpedanceComputation(hertz, bore, temperature=temperature).impedance


def blow(bore, lip_hertz, pressure, *, seconds=0.6, temperature=20, quality=7.0, mass=1.5,
         width=8e-3, swept=4e-5, rest=1e-4, contact=0.0):  # fmt: skip
    """The signals of one note. `pressure` is in Pa, or a function of time."""
    with _quiet():
        from openwind import Player, simulate
        from openwind.continuous import Physics

        steady = pressure if callable(pressure) else lambda _: pressure

        def mouth(t):
            return steady(t) * np.minimum(t / 0.01, 1)

        omega = 2 * np.pi * lip_hertz
        lips = {
            "excitator_type": "Reed1dof", "model": "outwards", "opening": rest, "width": width,
            "mass": mass * swept, "section": swept, "pulsation": omega, "dissip": omega / quality,
            "mouth_pressure": mouth, "contact_pulsation": contact, "contact_exponent": 4,
        }  # fmt: skip
        steps = 5 * round(seconds * RATE)
        run = simulate(
            seconds, bore, player=Player(lips), temperature=temperature, losses="diffrepr",
            l_ele=0.1, order=4, n_steps=steps, verbosity=0,
        )  # fmt: skip
        density = Physics(temperature).rho(0)
    values, time = run.values, np.asarray(run.ts)
    signals = {
        "mouthpiece_pressure": values["entrance_reed1dof_source_pressure"],
        "flow": -np.asarray(values["entrance_reed1dof_source_flow"]),
        "lip_position": values["entrance_reed1dof_source_y"],
        "radiated_pressure": density
        / (4 * np.pi)
        * np.gradient(values["bell_radiation_flow"], time),
    }
    kept = {name: resample_poly(signal, 1, 5)[:-40] for name, signal in signals.items()}
    return kept | {"mouth_pressure": mouth(time[::5][:-40])}
