"""Everything that touches sounddevice, its private names included."""

import atexit
import threading
from dataclasses import dataclass
from typing import Any

from embouchure.errors import EmbouchureError, InputError
from embouchure.kernels.host.callback import Callback

CLOSE_TIMEOUT = 1.0  # s
# Streams that a dead server will not let go of. PortAudio may still call them.
abandoned: list[object] = []


class NoSound(EmbouchureError):
    """There is no PortAudio, or no device."""


@dataclass(frozen=True)
class Device:
    """Its name is unique: where host APIs share one, it ends in the API's."""

    name: str
    host_api: str
    inputs: int
    outputs: int
    rate: int
    index: int


def _library() -> Any:
    if abandoned:
        raise NoSound("The audio system was lost; restart Embouchure to use it again.")
    try:
        import sounddevice
    except OSError:
        raise NoSound("PortAudio is missing; install it (Debian: libportaudio2).") from None
    except Exception as error:  # its own error class cannot be named if the import failed
        raise NoSound(f"PortAudio did not start: {error}.") from None
    return sounddevice


def rescan() -> None:
    """Look for devices again. No stream may be open."""
    library = _library()
    library._terminate()
    library._initialize()


def audio_devices() -> list[Device]:
    library = _library()
    found = list(library.query_devices())
    names = [entry["name"] for entry in found]
    devices = []
    for index, entry in enumerate(found):
        api = library.query_hostapis(entry["hostapi"])["name"]
        name = entry["name"] if names.count(entry["name"]) == 1 else f"{entry['name']} ({api})"
        channels = entry["max_input_channels"], entry["max_output_channels"]
        devices.append(Device(name, api, *channels, round(entry["default_samplerate"]), index))
    return devices


def default_index(side: str, host_api: str | None) -> int:
    library = _library()
    for api in library.query_hostapis():
        if api["name"] == host_api:
            return int(api[f"default_{side}_device"])
    return int(library.default.device[side == "output"])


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
        library = _library()
        sides = [side for side in (source, target) if side]
        self._name = " and ".join(dict.fromkeys(device.name for device, _ in sides))
        self._callback = callback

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
                dither_off=True,
                wrap_callback=None,
                callback=library._ffi.cast("PaStreamCallback*", callback.function),
                userdata=library._ffi.cast("void*", callback.userdata),
            )
        except library.PortAudioError as error:
            own = sides[-1][0].rate
            if own != rate:
                raise InputError(f"{self._name} cannot run at {rate} Hz; try {own} Hz.") from None
            raise NoSound(f"{self._name} could not be opened: {error.args[0]}.") from None

    @property
    def latency(self) -> float:
        each = self._stream.latency
        return float(sum(each) if isinstance(each, tuple) else each)

    def start(self) -> None:
        try:
            self._stream.start()
        except _library().PortAudioError as error:
            raise NoSound(f"{self._name} could not be started: {error.args[0]}.") from None

    def close(self) -> None:
        """After its server has died, PortAudio blocks for minutes, here and again at exit."""
        library = _library()
        closer = threading.Thread(target=self._stream.close, daemon=True)
        closer.start()
        closer.join(CLOSE_TIMEOUT)
        if closer.is_alive():
            abandoned.append(self)
            atexit.unregister(library._exit_handler)
