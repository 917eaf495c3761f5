"""A model's errors on a measurement: one step ahead, or running free."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from embouchure.arrays import Array
from embouchure.dsp.metrics import rms
from embouchure.fitting import models
from embouchure.fitting.data import Curve, Record
from embouchure.fitting.solver import Values
from embouchure.kernels.fitting.prediction import Predictor

SETTLING = 50  # samples from which a free simulation takes its start


@dataclass(frozen=True)
class Trace:
    errors: Array
    variances: Array
    states: Array  # as predicted: rows of position, velocity and current


class Stepped:
    """A record, ready to be followed in `steps` steps a sample."""

    def __init__(self, model: str, record: Record, steps: int, guess: Values) -> None:
        self.model = model
        self.record = record
        self.steps = steps
        self._measured = record.measured
        self._present = slice(None) if record.missing is None else ~record.missing
        self.size = rms(record.output)
        fine = record.input if steps == 1 else interpolated(record.input, steps)
        self.drives = 0.5 * (fine[1:] + fine[:-1])
        self._delayed = lru_cache(4)(partial(_delayed, self.drives))
        # The filter's start must not depend on the values, or it would pull them.
        d = models.as_driver(model, guess, record.added_mass)
        omega = math.sqrt(d["kms"] / d["mms"])
        speed = {"duffing": self.size * omega, "rlc": self.size}.get(model)
        speed = speed or rms(record.input) / d["bl"]
        self.spreads = np.array([speed / omega, speed, self.size * (model == "loudspeaker")])
        period = 2 * math.pi / omega * record.rate
        self.settled = min(round(2 * period), len(record.input) // 8)
        force, voltage = d["kms"] * speed / omega, 0.1 * rms(record.input)
        self._early = (steps * force**2, steps * voltage**2, math.exp(-20 / max(self.settled, 20)))

    def kernel(self, values: Values) -> Predictor:
        driver = models.as_driver(self.model, values, self.record.added_mass)
        for name in ("force_noise", "voltage_noise"):
            driver[name] = values[name] * math.sqrt(self.steps)
        return models.predictor(self.model, driver, self.record.rate * self.steps)

    def follow(self, values: Values, free: bool = False) -> Trace:
        measured = self._measured - values["output_offset"]
        lag = values.get("delay", 0) * self.record.rate * self.steps
        drives = self._delayed(lag) if lag else self.drives
        drives = drives + values["input_offset"] if values["input_offset"] else drives
        kernel = self.kernel(values)
        spreads, corrected, early = self.spreads, len(measured), self._early
        if free:
            corrected, early = SETTLING, (0, 0, 0)
            # These samples are too few to find where a slow cone started, so rest is tried first.
            still = spreads * [0, 0, 1]
            first = kernel.predict(drives, measured[:SETTLING], self.steps, still, SETTLING, early)
            spreads = still if rms(first[0] / np.sqrt(first[1])) < 1.3 else spreads
        rows = kernel.predict(drives, measured, self.steps, spreads, corrected, early)
        return Trace(rows[0], rows[1], rows[2:])

    def residuals(self, values: Values) -> list[Array]:
        """Their sum of squares is the likelihood, with the noise's overall level taken out."""
        trace = self.follow(values)
        errors, variances = trace.errors[self._present], trace.variances[self._present]
        # The variance changes slowly, so a few of its values give its mean.
        typical = np.exp(0.5 * np.mean(np.log(variances[:: 1 + len(variances) // 4000])))
        blocks = [errors * (typical / self.size) / np.sqrt(variances)]
        if self.record.displacement is not None:
            miss = (self.record.displacement - trace.states[0])[self._present][self.settled :]
            blocks.append((miss - miss.mean()) / self.record.displacement.std())
        return blocks

    def noise_level(self, values: Values) -> float:
        """By what all of the noises must be multiplied to match the errors."""
        trace = self.follow(values)
        return rms((trace.errors / np.sqrt(trace.variances))[self._present])


class Swept:
    """An impedance curve, whose errors count relative to it. If `delayed`, `delay` turns its phase."""

    def __init__(self, model: str, curve: Curve, delayed: bool) -> None:
        self.model = model
        self.curve = curve
        self._delayed = delayed

    def errors(self, values: Values) -> Array:
        curve = self.curve
        modelled = models.impedance(self.model, values, curve.added_mass, curve.frequency)
        if self._delayed and "delay" in values:
            modelled = modelled * np.exp(2j * np.pi * curve.frequency * values["delay"])
        return np.asarray(
            curve.impedance - (modelled if np.iscomplexobj(curve.impedance) else abs(modelled))
        )

    def residuals(self, values: Values) -> list[Array]:
        relative = self.errors(values) * (self.curve.trust / np.abs(self.curve.impedance))
        return [relative.view(float)]


def _delayed(signal: Array, samples: float) -> Array:
    """By a windowed sinc, on a signal mirrored about its ends."""
    whole, reach = round(samples), 24
    places = np.arange(-reach, reach + 1) - (samples - whole)
    taps = np.sinc(places) * np.cos(np.pi * places / (2 * reach + 2)) ** 4
    edge = reach + abs(whole)
    padded = np.pad(signal, edge, "reflect", reflect_type="odd")
    return np.convolve(padded, taps / taps.sum(), "valid")[abs(whole) - whole :][: len(signal)]


def interpolated(signal: Array, factor: int) -> Array:
    """Sinc interpolation. Mirroring both ends about their last value keeps them from ringing."""
    import soxr

    edge = min(256, len(signal) - 1)
    padded = np.pad(signal, edge, "reflect", reflect_type="odd")
    fine = soxr.resample(padded, 1, factor, "VHQ")
    return np.asarray(fine[edge * factor : (edge + len(signal) - 1) * factor + 1])
