"""Plays a signal through a device, and returns what its two inputs heard meanwhile."""

import time

import numpy as np

from embouchure.arrays import Array
from embouchure.errors import EmbouchureError, InputError
from embouchure.host import devices
from embouchure.kernels.rack.plan import Plan
from embouchure.kernels.rack.runner import Runner
from embouchure.kernels.rack.streams import Capture, Feed


class Loop:
    def __init__(
        self, device: str | None, input_device: str | None, rate: int | None, block: int | None
    ) -> None:
        choice = devices.choose(device, input_device or device, True, rate)
        if not (choice.source and choice.target) or choice.source.inputs < 2:
            raise InputError(
                "A measurement needs a device with an output and two inputs; see `embouchure devices`."
            )
        self.rate, self.name = choice.rate, choice.source.name
        self._runner = Runner()
        self._driver = devices.Driver(self._runner, choice, block, 0)
        self._driver.start()

    @property
    def xruns(self) -> int:
        return self._driver.callback.xruns

    def play(self, signal: Array, tail: float) -> Array:
        """A row for each input, from the instant at which the signal starts until `tail` seconds after."""
        frames = len(signal) + round(tail * self.rate)
        feed, capture = Feed(1, len(signal)), Capture(2, frames)
        feed.write(signal[None])
        inputs = [(self._runner, 0), (self._runner, 1)]
        self._runner.post(Plan([(feed, []), (capture, inputs)], (feed, 0), (feed, 0)))
        waiting, since = 0, time.monotonic()
        while capture.room:
            time.sleep(0.01)
            if capture.waiting > waiting:
                waiting, since = capture.waiting, time.monotonic()
            elif time.monotonic() - since > 3:
                raise EmbouchureError(
                    "The audio device has stopped, so the measurement was given up."
                )
        self._runner.collect()
        return np.asarray(capture.read())

    def close(self) -> None:
        self._driver.close()
