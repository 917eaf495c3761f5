"""A running plugin as a processor of the rack, in a child process or in this one."""

import base64
import mmap
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from queue import Empty
from typing import Any

from embouchure import limits, system
from embouchure.errors import EmbouchureError, InputError
from embouchure.kernels.plugins.bridge import MOST_LEAD, Bridge
from embouchure.kernels.plugins.guest import FRAMES, Shared
from embouchure.kernels.processor import MAX_BLOCK
from embouchure.plugins import server
from embouchure.plugins.child import Child, Hung, Inbox, Lost
from embouchure.plugins.instance import Setup

START_SECONDS = 60.0  # a sampler may load for long
STATE_SECONDS = 5.0
LIVE_PATIENCE = 0.04  # s for which the audio thread waits, before it plays on without the plugin
HUNG_SECONDS = {True: 0.5, False: 10.0}  # live, and offline
_POLL_SECONDS = 0.1
_ROOMY_PERIOD = 1024  # frames, from which even a child of normal priority is on time


class PluginFailure(EmbouchureError):
    """A plugin crashed or hung."""


class _InProcess:
    """What `Child` is to a plugin, as a thread."""

    cause = ""

    def __init__(self, shared: Shared) -> None:
        self._shared, self._requests, self._replies = shared, Inbox(), Inbox()

    def ask(self, request: Any, patience: float) -> Any:
        if isinstance(request, Setup):
            arguments = (request, self._shared, self._requests, self._replies.put, False)
            threading.Thread(target=server.keep, args=arguments, daemon=True).start()
        else:
            self._requests.put(request)
        try:
            reply = self._replies.get(timeout=patience)
        except Empty:
            raise Hung(patience) from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def close(self) -> None:
        self._requests.put(None)


class Hosted(Bridge):
    """It is closed when the last plan lets go of it, which is never on the audio thread.

    `block` is the frames of every callback, or 0 if they vary. `lost` is told why a child ended.
    """

    def __init__(
        self,
        setup: Setup,
        isolated: bool = False,
        block: int = 0,
        lost: Callable[[str], None] | None = None,
    ) -> None:
        self._closed = threading.Event()
        self._link: Child | _InProcess | None = None
        self.plugin = plugin = setup.plugin
        size = Shared.size(len(plugin.meters))
        try:
            if isolated:
                started = self._start_child(setup, size, lost)
            else:
                self._shared = Shared(mmap.mmap(-1, size))
                self._link = _InProcess(self._shared)
                started = self._link.ask(setup, START_SECONDS)
        except EmbouchureError as error:
            self.close()
            kind = PluginFailure if isinstance(error, Lost) else InputError
            raise kind(f"{plugin.name} ({plugin.uri}) did not start: {error}.") from None
        self.refused: list[str] = started.refused
        self.values = {
            port.symbol: port.default if "trigger" in port.hints else value
            for port, value in zip(plugin.controls, started.values, strict=True)
        }
        self.connect(
            self._shared,
            started.server,
            setup.copies * len(plugin.channels(True)),
            setup.copies * len(plugin.channels(False)),
            len(plugin.meters),
            [(p.symbol, self.values[p.symbol], "trigger" in p.hints) for p in plugin.controls],
        )
        lead = 0 if block and block % FRAMES == 0 else FRAMES
        if isolated and setup.live and not started.urgent and block < _ROOMY_PERIOD:
            lead += -(-(block or MAX_BLOCK) // FRAMES) * FRAMES
        self.pace(min(lead, MOST_LEAD), started.latency, LIVE_PATIENCE if setup.live else 1e9)

    def _start_child(self, setup: Setup, size: int, lost: Callable[[str], None] | None) -> Any:
        playing = threading.Event()
        with system.new_shared(size) as (memory, name, files):
            self._shared = shared = Shared(memory)

            def ended(cause: str) -> None:
                shared.abandon()
                if lost and playing.is_set():
                    lost(cause)

            self._link = child = Child("embouchure.plugins.server", files, ended)
            started = child.ask((setup, (name, size)), START_SECONDS)
        playing.set()
        arguments = (child, shared, self._closed, HUNG_SECONDS[setup.live])
        threading.Thread(target=_watch, args=arguments, daemon=True).start()
        return started

    @property
    def failure(self) -> str:
        """Why its child ended, if it has."""
        return self._link.cause if self._link else ""

    def saved_state(self) -> str | None:
        """As text. None if it cannot be had any more."""
        with suppress(Lost):
            if self._link:
                state = self._link.ask("state", STATE_SECONDS)
                return base64.b64encode(zlib.compress(state)).decode() if state else ""
        return None

    def close(self) -> None:
        self._closed.set()
        if self._link:
            self._link.close()
            self._shared.abandon()
        self._link = None

    __del__ = close


def decoded(state: str) -> bytes:
    """Raises `ValueError` if it is damaged."""
    try:
        unpacker = zlib.decompressobj()
        content = unpacker.decompress(base64.b64decode(state), limits.PLUGIN_STATE_BYTES)
    except zlib.error as error:
        raise ValueError from error
    if state and not unpacker.eof:
        raise ValueError
    return content


def _watch(child: Child, shared: Shared, closed: threading.Event, seconds: float) -> None:
    """Polls are counted, not seconds, so that a suspended laptop is not taken for a hang."""
    before, stuck = shared.counts, 0
    while not (closed.wait(_POLL_SECONDS) or child.cause):
        asked, answered, missed = now = shared.counts
        stuck = stuck + 1 if asked > answered == before[1] or missed > before[2] else 0
        before = now
        if stuck * _POLL_SECONDS >= seconds:
            child.kill("it hung, or was too slow")
