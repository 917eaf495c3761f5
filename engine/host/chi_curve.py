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
        self._preset: Preset | None = None
        self._known: dict[int | None, Array | None] = {}  # that preset's errors, by note
        self._thread = threading.Thread()
        self._closed = False

    def ask(self, preset: Preset, note: int | None) -> None:
        """Call it often: a request that comes while another is worked on is not remembered."""
        lean = replace(preset, settings={**preset.settings, **_LEAN}, inserts=(), assignments=())
        if self._thread.is_alive():
            return
        if lean != self._preset:
            self._preset, self._known = lean, {}
        if note in self._known:  # a curve takes nine renders, and a tune has few notes
            self.errors, self.note = self._known[note], note
        else:
            self._thread = threading.Thread(target=self._work, args=(lean, note), daemon=True)
            self._thread.start()

    def close(self) -> None:
        """Give up the curve in hand: a render that meets the program's exit ends in a traceback."""
        self._closed = True
        if self._thread.is_alive():
            self._thread.join()

    def _go_on(self, _: float) -> None:
        if self._closed:
            raise EmbouchureError("The curve is no longer wanted.")

    def forget(self) -> None:
        self.errors = None

    def _work(self, preset: Preset, note: int | None) -> None:
        seconds = float(np.clip(100 / preset.settings["player.reference"], 0.25, 0.6))
        try:
            rows = sweep(
                "observer.chi",
                CHIS.tolist(),
                preset,
                note=note,
                seconds=seconds,
                progress=self._go_on,
            )
            wave = "p_plus" if "p_plus" in rows[0].nrmse else "mouthpiece_pressure"
            self.errors, self.note = np.array([row.nrmse[wave] for row in rows]), note
        except (EmbouchureError, KeyError):  # nothing sounds at these settings
            self.errors = None
        self._known[note] = self.errors
