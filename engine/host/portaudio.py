"""PortAudio's devices and streams, and what its errors mean."""

import errno
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from embouchure.errors import EmbouchureError, InputError
from embouchure.host import pipewire
from embouchure.host.portaudio_library import JACK, WASAPI, NoSound, current, lock
from embouchure.kernels.host.callback import Callback

CLOSE_TIMEOUT, START_TIMEOUT = 1.0, 5.0  # s
_PROMPT_SECONDS = 0.2
# Streams whose starting or closing has not returned. PortAudio may still call them.
abandoned: list[object] = []
_USUAL_RATES = (48000, 44100, 96000, 88200, 32000, 22050, 16000)
# PaErrorCode
_HOST_ERROR, _BAD_CHANNELS, _BAD_RATE, _BAD_DEVICE = -9999, -9998, -9997, -9996
_BAD_FORMAT, _BAD_PAIR, _BLOCK_TOO_BIG, _BLOCK_TOO_SMALL = -9994, -9993, -9991, -9990
_TIMED_OUT, _BUSY = -9987, -9985


@dataclass(frozen=True)
class Device:
    """Its name is unique: where host APIs share one, it ends in the API's."""

    name: str
    host_api: str
    inputs: int
    outputs: int
    rate: int
    index: int


def audio_devices() -> list[Device]:
    with lock:
        scan = current()
        try:
            found, hosts = list(scan.api.query_devices()), scan.api.query_hostapis()
        except scan.api.PortAudioError as error:  # the last rescan failed
            raise NoSound(f"PortAudio did not start: {error.args[0]}.") from None
    names = [entry["name"] for entry in found]
    devices = []
    for index, entry in enumerate(found):
        api, rate = hosts[entry["hostapi"]]["name"], round(entry["default_samplerate"])
        if api == "ALSA" and entry["name"] in pipewire.ROUTES:
            rate = scan.pipewire_rate or rate
        name = entry["name"] if names.count(entry["name"]) == 1 else f"{entry['name']} ({api})"
        channels = entry["max_input_channels"], entry["max_output_channels"]
        devices.append(Device(name, api, *channels, rate, index))
    return devices


def default_index(side: str, host_api: str | None) -> int:
    library = current().api
    for api in library.query_hostapis():
        if api["name"] == host_api:
            return int(api[f"default_{side}_device"])
    return int(library.default.device[side == "output"])


def _host_settings(device: Device) -> Any:
    """WASAPI takes only its mixer's rate and channels, unless it is allowed to convert."""
    return current().api.WasapiSettings(auto_convert=True) if device.host_api == WASAPI else None


def takes_rate(device: Device, side: str, rate: int) -> bool:
    """Answers are kept, because a card cannot be asked while it plays. Then it is trusted."""
    scan, key = current(), (device.index, side, rate)
    if key not in scan.rates:
        channels = min(device.inputs if side == "input" else device.outputs, 2)
        try:
            check = getattr(scan.api, f"check_{side}_settings")
            check(device.index, channels, "float32", _host_settings(device), rate)
            scan.rates[key] = True
        except scan.api.PortAudioError as error:
            if _code(error) != _BAD_RATE:
                return True
            scan.rates[key] = False
    return scan.rates[key]


def own_rate(source: Device | None, target: Device | None) -> int:
    """The rate of one device, or one that both take, by preference the output's own."""
    own = [device.rate for device in (target, source) if device]
    if not (source and target) or source.rate == target.rate:
        return own[0]
    for rate in (*own, *_USUAL_RATES):
        if takes_rate(source, "input", rate) and takes_rate(target, "output", rate):
            return rate
    raise InputError(
        f"{source.name} ({source.rate} Hz) and {target.name} ({target.rate} Hz) have no rate in "
        "common; choose another pair, or a sound server's device."
    )


def _code(error: Exception) -> int:
    """The arguments are the text, PortAudio's code, and the host's (API, code, text)."""
    code = int(error.args[1]) if len(error.args) > 1 else 0
    busy = code == _HOST_ERROR and len(error.args) > 2 and abs(error.args[2][1]) == errno.EBUSY
    return _BUSY if busy else code


def _explain(error: Exception, name: str, rate: int, own: int) -> EmbouchureError:
    code = _code(error)
    if code == _BAD_RATE:
        remedy = f"try {own} Hz" if own != rate else "name another with --rate"
        return InputError(f"{name} cannot run at {rate} Hz; {remedy}.")
    if code in (_BLOCK_TOO_BIG, _BLOCK_TOO_SMALL):
        size = "smaller" if code == _BLOCK_TOO_BIG else "larger"
        return InputError(f"{name} cannot take that block; try a {size} --block.")
    causes = {
        _BUSY: "is busy or unplugged; close the program that uses it, or choose another device",
        _BAD_CHANNELS: "cannot be opened with that number of channels; choose another device",
        _BAD_DEVICE: "is no longer there; `embouchure devices` lists what is",
        _BAD_FORMAT: "has no sample format that PortAudio knows; choose another device",
        _BAD_PAIR: "cannot be opened: a device is gone, or input and output do not go together",
    }
    detail = error.args[2][2] if len(error.args) > 2 else error.args[0]
    return NoSound(f"{name} {causes.get(code, f'could not be opened: {detail}')}.")


class Stream:
    """An open stream whose callback is C code, so that no Python thread can starve it."""

    def __init__(
        self,
        callback: Callback,
        source: tuple[Device, int] | None,
        target: tuple[Device, int] | None,
        rate: int,
        block: int | None,
    ) -> None:
        self._scan = current()
        library = self._scan.api
        sides = [side for side in (source, target) if side]
        self._name = " and ".join(dict.fromkeys(device.name for device, _ in sides))
        self._callback = callback
        self._server = self._scan.server if sides[0][0].host_api == JACK else None
        self._on_alsa = sides[0][0].host_api == "ALSA"
        self._started = False
        self._copy = library._lib  # of PortAudio; a later one would not know the stream
        self._block = block

        def per_side(values: list[Any]) -> Any:
            return tuple(values) if len(values) == 2 else values[0]

        try:
            self._stream = library._StreamBase(
                kind="duplex" if len(sides) == 2 else "input" if source else "output",
                samplerate=rate,
                blocksize=block or 0,
                device=per_side([device.index for device, _ in sides]),
                channels=per_side([channels for _, channels in sides]),
                dtype="float32",
                latency="low",
                extra_settings=per_side([_host_settings(device) for device, _ in sides]),
                dither_off=True,
                wrap_callback=None,
                callback=library._ffi.cast("PaStreamCallback*", callback.function),
                userdata=library._ffi.cast("void*", callback.userdata),
            )
        except library.PortAudioError as error:
            refused = _code(error) == _BAD_RATE
            own = (
                own_rate(source[0] if source else None, target[0] if target else None)
                if refused
                else rate
            )
            raise _explain(error, self._name, rate, own) from None
        self._scan.streams += 1

    @property
    def block(self) -> int:
        """The frames of every callback, or 0 if they vary."""
        return self._block or (self._server.period if self._server else 0)

    @property
    def latency(self) -> float:
        each = self._stream.latency
        return float(sum(each) if isinstance(each, tuple) else each)

    @property
    def dead(self) -> bool:
        """Whether it is known to have ended. One that merely stalls is not."""
        if self in abandoned or (self._server and self._server.gone):
            return True
        return self._started and self._copy.Pa_IsStreamActive(self._stream._ptr) != 1

    def start(self) -> None:
        if self.dead:
            raise NoSound(f"{self._name} could not be started: its server has quit.")
        code = self._call(self._copy.Pa_StartStream, START_TIMEOUT)
        if code != 0:
            text = self._copy.Pa_GetErrorText(code or _TIMED_OUT)
            cause = self._scan.api._ffi.string(text).decode()
            raise NoSound(f"{self._name} could not be started: {cause}.")
        self._started = True

    def close(self) -> None:
        self._scan.streams -= 1
        if self._server and self.dead:
            self._server.give_up()
        elif self not in abandoned:
            self._call(self._copy.Pa_CloseStream, CLOSE_TIMEOUT)

    def _call(self, function: Callable[[Any], int], seconds: float) -> int | None:
        """On a thread, because if the server dies meanwhile it never returns. That gives None."""
        codes: list[int] = []
        stream = self._stream._ptr
        caller = threading.Thread(target=lambda: codes.append(function(stream)), daemon=True)
        caller.start()
        caller.join(_PROMPT_SECONDS)
        if self._on_alsa and self._started and not codes:
            # When a device goes, PortAudio's thread can loop and print for ever (its bug 1037).
            self._callback.allow_cancel()
        caller.join(seconds)
        if codes:
            return codes[0]
        abandoned.append(self)
        self._scan.stuck = True
        return None
