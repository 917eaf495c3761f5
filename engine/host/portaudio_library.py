"""Loading PortAudio through sounddevice, and loading it anew after its server has died.

With a dead JACK server, closing a stream blocks for minutes and `Pa_Terminate` aborts the program,
yet only that call lets PortAudio connect again. So the spoilt library is left as it is, never to
be called, and a second copy of its file takes its place.
"""

import atexit
import ctypes
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from embouchure import system
from embouchure.errors import EmbouchureError
from embouchure.host import jack, pipewire

JACK = "JACK Audio Connection Kit"
WASAPI = "Windows WASAPI"
# Held from the choice of a device to its opening, since a rescan moves the indices.
lock = threading.RLock()
_CLIENT = ctypes.create_string_buffer(jack.CLIENT.encode())  # PortAudio keeps the pointer
_spoilt_copies: list[object] = []  # dropping one would unload code that libjack still calls


class NoSound(EmbouchureError):
    """There is no PortAudio or no device, or the device cannot be had."""


@dataclass
class Scan:
    """One run of PortAudio, from its search for devices to the next."""

    api: Any  # the module sounddevice
    server: jack.Server | None
    stuck: bool = False  # a call has not returned
    streams: int = 0  # that are open
    pipewire_rate: int = 0
    rates: dict[tuple[int, str, int], bool] = field(default_factory=dict)  # by device, side, rate

    @property
    def spoilt(self) -> bool:
        return self.stuck or bool(self.server and self.server.gone)


_scan: Scan | None = None


def current() -> Scan:
    global _scan
    with lock:
        api = _import()
        if _scan is None:
            atexit.register(shut_down)  # after sounddevice's own handler, so it runs before it
            system.share_audio_between_threads()
            _scan = _survey(api)
        elif _scan.spoilt:
            jack.server()
            _load_copy(api)
            _restart(api)
        return _scan


def rescan() -> None:
    """Look for devices again, unless that would close a stream."""
    with lock:
        before, scan = _scan, current()
        if scan is before and not scan.streams:
            _restart(scan.api)


def shut_down() -> None:
    if _scan and _scan.spoilt:
        _scan.api._initialized = 0  # so sounddevice does not terminate it at exit
        if _scan.server:
            _scan.server.give_up()
    elif _scan:
        _scan.api._exit_handler()
    jack.leave()


def _import() -> Any:
    if "sounddevice" not in sys.modules:  # importing it connects to the servers
        pipewire.name_streams()
        _name_client("libportaudio.so.2")
    try:
        import sounddevice
    except OSError:
        raise NoSound("PortAudio is missing; install it (Debian: libportaudio2).") from None
    except Exception as error:  # its own error class cannot be named if the import failed
        raise NoSound(f"PortAudio did not start: {error}.") from None
    return sounddevice


def _name_client(library: str) -> None:
    with suppress(OSError, AttributeError):  # another system, or a build without JACK
        ctypes.CDLL(library).PaJack_SetClientName(_CLIENT)


def _survey(api: Any) -> Scan:
    on_jack = any(host["name"] == JACK for host in api.query_hostapis())
    on_pipewire = any(device["name"] == pipewire.DEVICE for device in api.query_devices())
    return Scan(
        api,
        jack.server() if on_jack else None,
        pipewire_rate=pipewire.graph_rate() if on_pipewire else 0,
    )


def _restart(api: Any) -> None:
    global _scan
    _scan = Scan(api, None)
    try:
        while api._initialized:
            api._terminate()
        api._initialize()
        _scan = _survey(api)
    except api.PortAudioError as error:
        raise NoSound(f"PortAudio did not start: {error.args[0]}.") from None


def _load_copy(api: Any) -> None:
    """The loader takes a file that it has not seen for another library, with its own globals."""
    try:
        path = system.copy_of_library("libportaudio")
        copy = api._ffi.dlopen(path)
    except OSError:
        raise NoSound("The audio system was lost; restart Embouchure to use it again.") from None
    _name_client(path)
    _spoilt_copies.append(api._lib)
    api._lib, api._initialized = copy, 0
