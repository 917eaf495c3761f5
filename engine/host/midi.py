"""MIDI input: a virtual port, and links to the ports that are there or appear later."""

import ctypes
import importlib.util
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from embouchure.files.monophony import Message
from embouchure.host import jack, portaudio_library
from embouchure.host.jack import CLIENT

# JACK gives a name to one client only, and the sound's has ours.
_JACK_CLIENT = f"{CLIENT}-midi"
RESCAN_SECONDS = 0.25
# Room for seconds of a flood, should Python be kept from this thread for that long.
_QUEUE = 1 << 16
_ECHO_SECONDS = 0.02


@contextmanager
def _hushed() -> Iterator[None]:
    """ALSA and JACK print their failures, and here a failure only means "not this one"."""
    sys.stderr.flush()
    saved = os.dup(2)
    sink = os.open(os.devnull, os.O_WRONLY)
    os.dup2(sink, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(sink)


def systems(only_jack: bool = False) -> list[Any]:
    """An input client for each MIDI system that works. The default alone may fail beside JACK."""
    try:
        import rtmidi
    except ImportError:
        return []
    clients = []
    for api in set(rtmidi.get_compiled_api()) - {rtmidi.API_RTMIDI_DUMMY}:
        on_jack = api == rtmidi.API_UNIX_JACK
        if on_jack or not only_jack:
            # A rescan diverts standard error too, and one of the two would undo the other.
            with portaudio_library.lock, _hushed(), suppress(rtmidi.RtMidiError):
                clients.append(rtmidi.MidiIn(api, _JACK_CLIENT if on_jack else CLIENT, _QUEUE))
    return clients


def absence() -> str:
    if importlib.util.find_spec("rtmidi") is None:
        return "There is no MIDI: python-rtmidi is missing; install the extra `midi`."
    return "There is no MIDI system, such as ALSA's sequencer or JACK."


@dataclass
class _Port:
    client: Any
    spoke: bool = False

    @property
    def on_jack(self) -> bool:
        import rtmidi

        return bool(self.client.get_current_api() == rtmidi.API_UNIX_JACK)

    def close(self, server_lost: bool) -> None:
        if server_lost and self.on_jack:
            # Closing it would block or crash, so not even the interpreter's exit may do so.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(self.client))
        else:
            self.client.delete()


class MidiInput:
    """Polls on its own thread: RtMidi's callbacks would run Python on the audio server's.

    `wanted` is part of a port's name, or None for every port.
    """

    def __init__(
        self, wanted: str | None, hear: Callable[[Message], None], tell: Callable[[str], None]
    ) -> None:
        self.wanted = wanted
        self.available: list[str] = []
        self._hear = hear
        self._tell = tell
        self._own: list[_Port] = []
        self._links: dict[str, _Port] = {}
        self._recent: dict[Message, tuple[float, _Port]] = {}
        self._stop = threading.Event()
        self._server: jack.Server | None = None  # that of the JACK ports, or the last one
        self._open(systems())
        self._rescan()
        if wanted and not self._links:
            tell(self.problem or f"There is no MIDI port {wanted!r} yet; waiting for it.")
        self._thread = threading.Thread(target=self._run, name="midi", daemon=True)
        if self._own:
            self._thread.start()

    def close(self, server_lost: bool = False) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join(1)
        ports = [*self._own, *self._links.values()]
        self._own, self._links = [], {}
        for port in ports:
            port.close(server_lost or self._server_gone)

    @property
    def problem(self) -> str:
        return "" if self._own else absence()

    @property
    def _server_gone(self) -> bool:
        return bool(self._server and self._server.gone)

    def _open(self, clients: list[Any]) -> None:
        for port in map(_Port, clients):
            with suppress(Exception):  # Windows has no virtual ports, and links still work
                port.client.open_virtual_port("in")
            if port.on_jack and (server := jack.server()):
                self._server = server
                server.alias(f"{_JACK_CLIENT}:in", f"{CLIENT}:in")
            self._own.append(port)

    def _rejoin(self) -> None:
        """Let go of a dead JACK server's ports, and open new ones if it has been restarted."""
        lost = [port for port in (*self._own, *self._links.values()) if port.on_jack]
        if any(port.spoke for port in lost):
            self._release_notes()
        self._own = [port for port in self._own if port not in lost]
        self._links = {name: port for name, port in self._links.items() if port not in lost}
        for port in lost:
            port.close(server_lost=True)
        self.available = list(self._links)
        if jack.server():
            self._open(systems(only_jack=True))

    def _release_notes(self) -> None:
        for channel in range(16):
            self._hear((0xB0 | channel, 123, 0))
            self._hear((0xB0 | channel, 121, 0))

    def _run(self) -> None:
        due = 0.0
        while not self._stop.is_set():
            for port in [*self._own, *self._links.values()]:
                self._drain(port)
            if time.monotonic() > due:
                if self._server_gone:
                    self._rejoin()
                self._rescan()
                due = time.monotonic() + RESCAN_SECONDS
            time.sleep(0.001)

    def _drain(self, port: _Port) -> None:
        while received := port.client.get_message():
            status, first, second = [*received[0], 0, 0][:3]
            if not 0x80 <= status < 0xF0:
                continue
            message, now = (status, first & 127, second & 127), time.monotonic()
            port.spoke = True
            # A source that is linked and also wired to the virtual port says everything twice.
            when, teller = self._recent.get(message, (0.0, port))
            if teller is port or now - when > _ECHO_SECONDS:
                self._recent[message] = (now, port)
                self._hear(message)

    def _rescan(self) -> None:
        self._recent.clear()
        found: dict[str, Any] = {}
        for port in self._own:
            try:
                found.update(dict.fromkeys(port.client.get_ports(), port.client))
            except Exception:  # a port went away while the list was being read
                return
        for name in set(self.available) - set(found):
            sources = [self._links[name]] if name in self._links else self._own
            if any(source.spoke for source in sources):
                for source in (*sources, *self._own):
                    self._drain(source)
                self._release_notes()
                self._tell(f"The MIDI port {name} is gone; its note is released.")
        self.available = list(found)
        for name in list(self._links):
            if name not in found or not self._wants(name):
                self._links.pop(name).close(self._server_gone)
        for name, system in found.items():
            if name not in self._links and self._wants(name):
                self._link(name, system)

    def _wants(self, name: str) -> bool:
        return self.wanted.lower() in name.lower() if self.wanted else "Through" not in name

    def _link(self, name: str, system: Any) -> None:
        import rtmidi

        try:
            client = rtmidi.MidiIn(system.get_current_api(), f"{CLIENT}-link", _QUEUE)
            client.open_port(client.get_ports().index(name), "in")
        except (rtmidi.RtMidiError, ValueError):
            return  # busy or gone; the next scan tries again
        self._links[name] = _Port(client)
