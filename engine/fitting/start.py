"""Starting values, from a linear fit to the frequency response."""

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import nnls
from scipy.signal import find_peaks

from embouchure.arrays import Array, Spectrum
from embouchure.errors import InputError
from embouchure.fitting.data import Curve, Measurement
from embouchure.fitting.models import LINEAR, MODELS
from embouchure.fitting.solver import Values
from embouchure.fitting.spectra import response


def starting_values(model: str, data: list[Measurement], fixed: Values) -> Values:
    first = min(data, key=lambda measurement: measurement.added_mass)
    curve, trust = response(first)
    if not np.iscomplexobj(curve.impedance):
        if model != "loudspeaker":
            raise InputError(
                f"{first.name} has no phase, which only a loudspeaker's fit can do without."
            )
    elif model != "duffing" and trust @ np.cos(np.angle(curve.impedance)) < 0:
        raise InputError(
            f"{first.name}: the current flows against the voltage; reverse one of them."
        )
    if model == "loudspeaker":
        return _loudspeaker(data, first, fixed)
    s = 2j * np.pi * curve.frequency
    per_position = curve.impedance * (s if model == "rlc" else 1)
    (mass, damping, stiffness), _ = _fit([s * s, s, s**0], per_position, trust)
    # A value that the fit left at zero still has to start somewhere.
    middle = float(np.median(abs(s)))
    total = mass * middle**2 + damping * middle + stiffness
    if not total:
        raise InputError(
            f"{first.name}: the output does not follow the input as a {model}'s would."
        )
    mass, damping = max(mass, 1e-3 * total / middle**2), max(damping, 1e-3 * total / middle)
    stiffness = max(stiffness, 1e-3 * total)
    if model == "duffing":
        return {"mass": mass, "damping": damping, "stiffness": stiffness, "cubic": 0.0}
    return {
        "inductance": mass,
        "resistance": damping,
        "capacitance": 1 / stiffness,
        "charge_scale": float(MODELS["rlc"].parameters["charge_scale"].high),
    }


def _fit(terms: list[Spectrum], target: Spectrum, trust: Array) -> tuple[list[float], float]:
    """The non-negative mix of complex terms that is relatively nearest to the target."""
    weight = trust / np.abs(target)
    columns = np.array(terms).T * weight[:, None]
    matrix = np.vstack([columns.real, columns.imag])
    sizes = np.linalg.norm(matrix, axis=0)
    mix, miss = nnls(
        matrix / sizes, np.concatenate([(target * weight).real, (target * weight).imag])
    )
    return (mix / sizes).tolist(), float(miss)


def _no_resonance(measurement: Measurement) -> InputError:
    return InputError(
        f"{measurement.name} shows no resonance, so it is no driver's, or its band misses that. "
        "Measure from well below the resonance."
    )


def _peak(curve: Curve) -> tuple[float, float, float, float, float]:
    """As `_resonance`, from the magnitude's most prominent peak."""
    hertz = np.geomspace(curve.frequency[0], curve.frequency[-1], 400)
    sizes = np.interp(hertz, curve.frequency, abs(curve.impedance))
    levels = np.log(median_filter(sizes, 5, mode="nearest"))
    noise = 1.5 * np.median(abs(np.diff(np.log(abs(curve.impedance)), 2)))
    places, peaks = find_peaks(levels, prominence=max(0.01, 3 * noise), width=3)
    if not len(places):
        raise _no_resonance(curve)
    best = int(peaks["prominences"].argmax())
    top = places[best]
    re, width = float(sizes[: top + 1].min()), peaks["widths"][best] * np.log(hertz[1] / hertz[0])
    le = np.sqrt(max(sizes[-1] ** 2 - re**2, 0.01 * re**2)) / (2 * np.pi * hertz[-1])
    return re, le, sizes[top] - re, 2 * np.pi * hertz[top], np.sqrt(sizes[top] / re) / width


def twin_peaks(curve: Curve) -> tuple[float, float, float] | None:
    """The hertz of two clear peaks and of a deep dip between them, if there are such."""
    octaves, weights = (
        np.log2(curve.frequency),
        np.broadcast_to(curve.trust, curve.frequency.shape) ** 2,
    )
    places = np.arange(octaves[weights > 0.1].min(), octaves.max(), 1 / 24)
    thinned = slice(None, None, 1 + len(octaves) // 3000)
    nearness = (
        weights[thinned] * np.exp(-0.5 * ((places[:, None] - octaves[thinned]) / 0.1) ** 2) + 1e-300
    )
    levels = nearness @ np.log(abs(curve.impedance[thinned])) / nearness.sum(axis=1)
    tops, found = find_peaks(levels, prominence=0.2)
    if len(tops) < 2:
        return None
    low, high = sorted(tops[np.argsort(found["prominences"])[-2:]])
    dip = low + int(levels[low:high].argmin())
    if levels[dip] > np.percentile(levels, 5) + 0.6 or high - low > 24 * 3.5:
        return None
    return 2 ** places[low], 2 ** places[dip], 2 ** places[high]


def _resonance(measurement: Measurement) -> tuple[float, float, float, float, float]:
    """Re, Le, the height of the impedance's peak, its angular frequency and its Q."""
    curve, trust = response(measurement)
    if isinstance(measurement, Curve):
        by_size = _peak(curve)
        if not np.iscomplexobj(curve.impedance):
            return by_size
    if len(trust) > 300:
        wanted = np.geomspace(curve.frequency[0], curve.frequency[-1], 300)
        kept = np.unique(np.searchsorted(curve.frequency, wanted).clip(0, len(trust) - 1))
        curve, trust = Curve(curve.frequency[kept], curve.impedance[kept]), trust[kept]
    s, top = 2j * np.pi * curve.frequency, 2 * np.pi * float(curve.frequency.max())
    eddy = s / (s + top / 3)

    def attempt(omega: float, quality: float) -> tuple[float, list[float], float, float]:
        peak = 1 / (1 + quality * (s / omega + omega / s))
        mix, miss = _fit([s**0, s, peak, eddy], curve.impedance, trust)
        return miss, mix, omega, quality

    coarse = np.geomspace(abs(s).min() / 1.5, top, 50)
    _, _, omega, _ = min(attempt(w, q) for w in coarse for q in (1, 4))
    fine = omega * np.geomspace(0.85, 1.18, 11)
    _, (re, le, height, loss), omega, quality = min(
        attempt(w, q) for w in fine for q in np.geomspace(0.5, 20, 8)
    )
    if height < 0.005 * re:
        raise _no_resonance(measurement)
    re = max(re, 0.1 * float(np.abs(curve.impedance).min()))
    return re, max(le + loss / top, 1e-3 * re / top), max(height, 1e-2 * re), omega, quality


def _loudspeaker(data: list[Measurement], first: Measurement, fixed: Values) -> Values:
    re, le, height, omega, quality = _resonance(first)
    # Without an anchor any scale fits, and that of the default driver is kept.
    defaults = {name: p.encode(p.default) for name, p in MODELS["loudspeaker"].parameters.items()}
    mass = fixed.get("bl", defaults["bl"]) ** 2 * quality / (height * omega)
    heaviest = max(data, key=lambda measurement: measurement.added_mass)
    if "mms" in fixed:
        mass = fixed["mms"] + first.added_mass
    elif "kms" in fixed:
        mass = fixed["kms"] / omega**2
    elif "rms" in fixed:
        mass = fixed["rms"] * quality / omega
    elif heaviest.added_mass > first.added_mass and "bl" not in fixed:
        ratio = (omega / _resonance(heaviest)[3]) ** 2
        if ratio < 1:
            raise InputError(
                f"{heaviest.name} has more mass than {first.name}, yet a higher resonance; give "
                "the added masses in the order of the files."
            )
        mass = (heaviest.added_mass - first.added_mass) / max(ratio - 1, 0.02)
    return defaults | {
        "re": re,
        "le": le,
        "bl": float(np.sqrt(height * mass * omega / quality)),
        "mms": max(mass - first.added_mass, 0.1 * mass),
        "kms": mass * omega**2,
        "rms": mass * omega / quality,
        **LINEAR,
    }
