"""MIDI input: a virtual port, and links to the ports that are there or appear later."""

import ctypes
import importlib.util
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from embouchure.files.notes import (
    CENTRE,
    RESET,
    SYSTEM_RESET,
    Message,
    is_note,
    is_note_on,
    is_reset,
)
from embouchure.host import jack, portaudio_library
from embouchure.host.jack import CLIENT

# JACK gives a name to one client only, and the sound's has ours.
_JACK_CLIENT = f"{CLIENT}-midi"
RESCAN_SECONDS = 0.25
# Room for seconds of a flood, should Python be kept from this thread for that long.
_QUEUE = 1 << 16
_ECHO_SECONDS = 0.2  # two periods of 4,096 frames, by which JACK may come after ALSA
_SENSING, _SENSING_SECONDS = 0xFE, 0.3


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


@dataclass(eq=False)
class _Port:
    client: Any
    spoke: bool = False
    # When its silence will mean a pulled cable, if it sends Active Sensing.
    deadline: float | None = None
    channels: set[int] = field(default_factory=set)
    held: set[tuple[int, int]] = field(default_factory=set)  # channels and notes

    def __post_init__(self) -> None:
        self.client.ignore_types(sysex=False, timing=True, active_sense=False)

    def note(self, message: Message) -> None:
        self.spoke = True
        self.channels.add(channel := message[0] & 15)
        if is_note(message):
            (self.held.add if is_note_on(message) else self.held.discard)((channel, message[1]))

    def farewell(self) -> list[Message]:
        """What ends its notes, and leaves those of other ports."""
        messages = [(0x80 | channel, note, 0) for channel, note in sorted(self.held)]
        messages += [(0xB0 | channel, CENTRE, 0) for channel in sorted(self.channels)]
        self.held, self.channels, self.deadline = set(), set(), None
        return messages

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
        # For each message, when it was heard, and the ports that have since said it.
        self._recent: dict[Message, deque[tuple[float, set[_Port]]]] = {}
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
        self._release_notes(lost)
        self._own = [port for port in self._own if port not in lost]
        self._links = {name: port for name, port in self._links.items() if port not in lost}
        for port in lost:
            port.close(server_lost=True)
        self.available = list(self._links)
        if jack.server():
            self._open(systems(only_jack=True))

    def _release_notes(self, ports: list[_Port]) -> None:
        for port in ports:
            for message in port.farewell():
                self._hear(message)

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
        now = time.monotonic()  # before the port is asked, in case this thread is kept waiting
        while received := port.client.get_message():
            status, first, second = [*received[0], 0, 0][:3]
            if port.deadline or status == _SENSING:
                port.deadline = time.monotonic() + _SENSING_SECONDS
            if 0x80 <= status < 0xF0:
                port.note(message := (status, first & 127, second & 127))
                if not self._is_echo(message, port):
                    self._hear(message)
            elif status == 0xFF or (status == 0xF0 and is_reset(bytes(received[0][1:]))):
                for message in () if self._is_echo(SYSTEM_RESET, port) else RESET:
                    self._hear(message)
        if port.deadline and now > port.deadline:
            if port.held:
                self._tell("A MIDI device has stopped its Active Sensing; its notes are released.")
            self._release_notes([port])

    def _is_echo(self, message: Message, port: _Port) -> bool:
        """A source that reaches us by two ports says everything twice, and each copy cancels once."""
        now, heard = time.monotonic(), self._recent.setdefault(message, deque(maxlen=64))
        for when, tellers in heard:
            if port not in tellers and now - when < _ECHO_SECONDS:
                tellers.add(port)
                return True
        heard.append((now, {port}))
        return False

    def _rescan(self) -> None:
        oldest = time.monotonic() - _ECHO_SECONDS
        self._recent = {m: times for m, times in self._recent.items() if times[-1][0] > oldest}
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
                self._release_notes([*sources, *self._own])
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
