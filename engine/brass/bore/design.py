"""The lips, the range and the voice that suit a bore."""

import math

import numpy as np

from embouchure.brass.bore.bore import Bore
from embouchure.brass.fingering import LIPS_SHARPEN, SOUND_SPEED, pitch_of
from embouchure.rack.contract import Value

_RATIO, _QUALITY = 0.9, 15.0
_LOOP_GAIN = 3.5  # at half breath. Less is slow to speak, and more cracks to the next partial.
_DENSITY = 1.2  # kg/m³


def settings_for(bore: Bore, fingering: str, celsius: float) -> dict[str, Value]:
    """Changes to the `trumpet` preset. Sizes go by the pitch of the fourth resonance."""
    found = bore.resonator.resonances(float(bore.hertz[-1]))
    highest = max(r.magnitude for r in found[1:])
    playable = [r for r in found[1:16] if r.magnitude > 0.12 * highest and r.hertz < 1400] or found[
        1:2
    ]
    middle = found[:4][-1]
    # A horn's mouthpiece is small for its length, and shows in how high its strong peaks reach.
    formant = float(
        np.average([r.hertz for r in found[1:]], weights=[r.magnitude**2 for r in found[1:]])
    )
    size = float(np.clip(680 / formant, 0.5, 5))
    width, omega = 8e-3 * size**0.5, 2 * math.pi * middle.hertz
    soft, loud = 350 / size**0.5, 14e3 / size**0.5
    speed = math.sqrt(2 * math.sqrt(soft * loud) / _DENSITY)
    response = complex(1 - _RATIO**2, _RATIO / _QUALITY)
    beta = (
        _LOOP_GAIN
        * omega**2
        * abs(response) ** 2
        / (response.imag * middle.magnitude * width * speed)
    )
    bottom, top = (round(pitch_of(r.hertz) + LIPS_SHARPEN) for r in (found[1], playable[-1]))
    lowest = min(max(bottom - 6, 12), 96)
    spacing = (playable[-1].hertz - found[0].hertz) / found.index(playable[-1])
    return {
        "resonator.modes": _rounded(bore.resonator.modes, 10),
        "resonator.resistance": bore.resonator.resistance,
        "resonator.profile": _rounded(bore.profile, 6),
        "resonator.temperature": celsius,
        "brass.length": round(float(np.clip(SOUND_SPEED / (2 * spacing), 0.05, 20)), 3),
        "brass.cutoff": 0,
        "brass.turnover": 0,
        "brass.contact_mass": 0,
        "brass.contact_damping": 0,
        "brass.contact_stiffness": 0,
        "brass.lip_width": round(width, 4),
        "brass.rest_opening": 1e-5,
        "brass.swept_area": round(1e-5 * size, 7),
        "brass.beta": float(f"{np.clip(beta, 1e-4, 20):.3g}"),
        "brass.mouth_pressure": round(loud / 4),
        "brass.omega": round(min(0.89 * omega, 20e3)),
        "brass.alpha": round(min(omega / 15, 10e3)),
        "player.fingering": fingering,
        "player.lowest": lowest,
        "player.highest": min(max(top, lowest + 11), 108),
        "player.reference": round(float(np.clip(middle.hertz, 20, 2000)), 1),
        "player.lip_ratio": _RATIO,
        "player.lip_quality": _QUALITY,
        "player.beta_slope": 1.85,
        "player.beta_yield": 0.42,
        "player.accent": 0.3,
        "player.soft": round(soft),
        "player.loud": round(loud),
        "voice.travel": round(1.7 * min(size, 3), 2),
        "voice.reach": round(2e-4 * size, 5),
        "voice.losses": round(4000 / size),
        "voice.bell": round(1100 / size),
        "voice.bell_quality": 0.8,
        "voice.formant": round(1500 / size),
        "voice.formant_gain": 4.0,
        "voice.travel_slope": 0.0,
        "voice.travel_growth": 0.0,
        "voice.full_scale": round(3.3 * loud),
    }


def _rounded(rows: np.ndarray, digits: int) -> tuple[tuple[float, ...], ...]:
    return tuple(tuple(float(f"{cell:.{digits}g}") for cell in row) for row in rows)
