"""The wave's error against χ for what is being played, worked out on a thread of its own."""

import threading
from dataclasses import replace

import numpy as np

from embouchure.arrays import Array
from embouchure.errors import EmbouchureError
from embouchure.rack.preset import Preset
from embouchure.recordings.sweep import sweep

CHIS = np.geomspace(10, 1e5, 9)
_LEAN = {
    "observer.chi": 160.0,
    "observer.kind": "neutral",
    "observer.compare": False,
    "cone.observer": "none",
    "bore.enabled": False,
    "player.vibrato": 0.0,
    "player.life": 0.0,
    "output.volume": 0.0,
}


class ChiCurve:
    """`errors` are those at `CHIS` for the last request that was finished, if there are any."""

    def __init__(self) -> None:
        self.errors: Array | None = None
        self.note: int | None = None
        self._asked: tuple[Preset, int | None] | None = None
        self._thread = threading.Thread()

    def ask(self, preset: Preset, note: int | None) -> None:
        """Call it often: a request that comes while another is worked on is not remembered."""
        lean = replace(preset, settings={**preset.settings, **_LEAN}, inserts=(), assignments=())
        if (lean, note) != self._asked and not self._thread.is_alive():
            self._asked = (lean, note)
            self._thread = threading.Thread(target=self._work, args=self._asked, daemon=True)
            self._thread.start()

    def _work(self, preset: Preset, note: int | None) -> None:
        seconds = float(np.clip(100 / preset.settings["player.reference"], 0.25, 0.6))
        try:
            rows = sweep("observer.chi", CHIS.tolist(), preset, note=note, seconds=seconds)
            wave = "p_plus" if "p_plus" in rows[0].nrmse else "mouthpiece_pressure"
            self.errors, self.note = np.array([row.nrmse[wave] for row in rows]), note
        except (EmbouchureError, KeyError):  # nothing sounds at these settings
            self.errors = None
