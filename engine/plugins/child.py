"""A process for code that may crash or hang. It answers requests, and never outlives this one."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from embouchure import system
from embouchure.errors import EmbouchureError, InputError

Inbox = SimpleQueue[Any]
_START_SECONDS = 60.0
_FAREWELL = 1.0  # s for a child to tidy up


class Lost(EmbouchureError):
    """The child crashed, hung or quit. The message says which, as in "it hung"."""


class Hung(Lost):
    def __init__(self, patience: float) -> None:
        super().__init__(f"it hung: no answer in {patience:g} s")


class Suspect(InputError):
    """A plugin's fault that may come from the memory that others have left in the same child."""


def _relay(source: IO[bytes], inbox: Inbox) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(source))


class Child:
    """Runs a module that calls `connect`. `ended` is told the cause if it ends unasked."""

    def __init__(
        self, module: str, files: Sequence[int] = (), ended: Callable[[str], None] | None = None
    ) -> None:
        self.cause = ""
        self._ended = ended
        self._closing = False
        self._replies = Inbox()
        self._asking = threading.Lock()
        self._keeper = threading.Thread(target=self._keep, args=(module, files), daemon=True)
        self._keeper.start()
        self._process: subprocess.Popen[bytes] = self._replies.get()
        if isinstance(self._process, OSError):
            raise EmbouchureError(f"No process could be started for a plugin: {self._process}.")
        try:
            self.ask("ready?", _START_SECONDS)
        except Lost as error:  # no fault of any plugin
            raise EmbouchureError(f"The process for plugins did not start: {error}.") from None

    def _keep(self, module: str, files: Sequence[int]) -> None:
        """Linux ends a child with the thread that started it, so this one stays as long."""
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                **system.child_options(files),
            )
        except OSError as error:
            self._replies.put(error)
            return
        self._replies.put(process)
        assert process.stdout
        # The end of the pipe cannot be trusted: a plugin's own child may hold it open.
        threading.Thread(target=self._listen, args=(process.stdout,), daemon=True).start()
        status = process.wait()
        if 0 <= status < 256:
            self.cause = self.cause or "it ended the program that loaded it"
        else:
            how = signal.strsignal(-status) if status < 0 else f"exception {status:#x}"
            self.cause = self.cause or f"it crashed: {how}"
        if self._ended and not self._closing:
            self._ended(self.cause)
        self._replies.put(Lost(self.cause))

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe:
            _relay(pipe, self._replies)

    def ask(self, request: object, patience: float) -> Any:
        """The reply. One that is an exception is raised."""
        assert self._process.stdin
        with self._asking:
            if self.cause:
                raise Lost(self.cause)
            with suppress(OSError, ValueError):
                pickle.dump(request, self._process.stdin)
                self._process.stdin.flush()
            try:
                reply = self._replies.get(timeout=patience)
            except Empty:
                self.kill(str(Hung(patience)))
                raise Hung(patience) from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def kill(self, cause: str) -> None:
        self.cause = self.cause or cause
        self._process.kill()
        self._shut()

    def close(self) -> None:
        self._closing = True
        self._shut()

    def _shut(self) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()


def connect() -> tuple[Inbox, Callable[[object], None]]:
    """In the child: the requests, which end with None, and the way to reply."""
    system.end_with_parent(int(sys.argv[1]))
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # plugins print
    inbox = Inbox()

    def listen() -> None:
        _relay(requests, inbox)
        inbox.put(None)
        threading.Event().wait(_FAREWELL)
        os._exit(0)

    def reply(answer: object) -> None:
        with suppress(OSError):
            pickle.dump(answer, replies)
            replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    reply(inbox.get())
    return inbox, reply
