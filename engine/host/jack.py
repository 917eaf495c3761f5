"""A client with no ports, which asks a JACK server what PortAudio and RtMidi do not pass on.

Above all, whether it still runs. Once it has gone, none of its clients may be touched: closing one
blocks or aborts, and libjack frees them all as soon as another is opened.
"""

import atexit
import ctypes
import threading
import time
from ctypes import c_char_p, c_int, c_void_p
from functools import cache

from embouchure.system import c_function

CLIENT = "embouchure"
_NO_START_SERVER = 1
_SETTLE_SECONDS = 0.1  # for the other clients' threads to hear of the end, before they are freed
_lock = threading.Lock()
_servers: list["Server"] = []  # libjack holds the address of each one's flag


@cache
def _library() -> ctypes.CDLL | None:
    try:
        library = ctypes.CDLL("libjack.so.0")
    except OSError:
        return None
    library.jack_client_open.restype = library.jack_port_by_name.restype = c_void_p
    library.jack_client_open.argtypes = [c_char_p, c_int, c_void_p]
    # A server that is absent is no news. Any C function that only reads its text will do.
    library.jack_set_error_function(c_function("strlen"))
    return library


class Server:
    def __init__(self, library: ctypes.CDLL, client: int) -> None:
        self.settled = False  # whether its end has had time to reach every client
        self._library = library
        self._client = c_void_p(client)
        self._ended = ctypes.c_int64(0)
        # C's time() writes to its argument, and so raises the flag without waiting for the GIL.
        library.jack_on_shutdown(self._client, c_function("time"), ctypes.byref(self._ended))

    @property
    def gone(self) -> bool:
        return bool(self._ended.value)

    @property
    def period(self) -> int:
        """The frames of a cycle."""
        return 0 if self.gone else int(self._library.jack_get_buffer_size(self._client))

    def alias(self, port: str, other_name: str) -> None:
        if not self.gone and (
            found := self._library.jack_port_by_name(self._client, port.encode())
        ):
            self._library.jack_port_set_alias(c_void_p(found), other_name.encode())

    def give_up(self) -> None:
        self._ended.value = 1

    def close(self) -> None:
        if not self.gone:
            self.give_up()
            self._library.jack_client_close(self._client)


def _open(library: ctypes.CDLL) -> int:
    return library.jack_client_open(f"{CLIENT}-watch".encode(), _NO_START_SERVER, None) or 0


def server() -> Server | None:
    """The server that runs now, if one does. One that has been restarted is a new object."""
    with _lock:
        if _servers and not _servers[-1].gone:
            return _servers[-1]
        if not (library := _library()):
            return None
        if _servers and not _servers[-1].settled:
            time.sleep(_SETTLE_SECONDS)
            _servers[-1].settled = True
        client = _open(library)
        if client and _servers:
            # All who waited get in together. If one leaves while our first client opens, libjack
            # keeps its dead semaphore and the graph stalls later. So start afresh after the rush.
            time.sleep(_SETTLE_SECONDS)
            library.jack_client_close(c_void_p(client))
            client = _open(library)
        if not client:
            return None
        _servers.append(Server(library, client))
        return _servers[-1]


def leave() -> None:
    """JACK stalls while it waits for a client that has ended without a word."""
    if _servers:
        _servers[-1].close()


# On import, so that it runs last: PortAudio is not shut down once its server counts as gone.
atexit.register(leave)
