"""The objects that a VST 3 plugin expects of its host."""

import ctypes
import io
from collections.abc import Callable
from ctypes import c_double, c_int32, c_int64, c_uint16, c_uint32, c_void_p
from typing import Any, ClassVar

from embouchure.plugins.foreign import Callbacks
from embouchure.plugins.vst3_abi import FALSE, NO_INTERFACE, OK, interface_id

Method = tuple[str, Callable[..., Any]]


def _put(kind: Any, address: int | None, value: object) -> int:
    if address:
        kind.from_address(address).value = value
    return OK


class HostObject:
    """It lives until the plugin and we have let go of it. A method is not given `this`."""

    _alive: ClassVar[set["HostObject"]] = set()
    _dying: ClassVar[list["HostObject"]] = []

    def __init__(self, name: str, *methods: Method) -> None:
        self._ids, self._count = (interface_id(name), interface_id("unknown")), 1
        unknown = (("ipp", self._query), ("u", self._ref), ("u", self.unref))
        self._table = Callbacks(
            *((f"{s[0]}p{s[1:]}", lambda _, *a, f=f: f(*a)) for s, f in (*unknown, *methods))
        )
        self._head = c_void_p(self._table.address)
        self.address = ctypes.addressof(self._head)
        self._alive.add(self)
        # One cannot be freed within its own method, so the last few wait here.
        del self._dying[:-16]

    def _query(self, wanted: int, found: int) -> int:
        if ctypes.string_at(wanted, 16) not in self._ids:
            _put(c_void_p, found, None)
            return NO_INTERFACE
        self._ref()
        return _put(c_void_p, found, self.address)

    def _ref(self) -> int:
        self._count += 1
        return self._count

    def unref(self) -> int:
        self._count -= 1
        if not self._count:
            self._dying.append(self)
            self._alive.discard(self)
        return max(self._count, 0)


class Stream(HostObject):
    def __init__(self, content: bytes = b"") -> None:
        self.file = file = io.BytesIO(content)

        def read(target: int, size: int, done: int | None) -> int:
            piece = file.read(max(size, 0))
            ctypes.memmove(target, piece, len(piece))
            return _put(c_int32, done, len(piece))

        def write(source: int, size: int, done: int | None) -> int:
            return _put(c_int32, done, file.write(ctypes.string_at(source, max(size, 0))))

        def seek(offset: int, whence: int, place: int | None) -> int:
            return _put(c_int64, place, file.seek(offset if whence else max(offset, 0), whence))

        tell = ("ip", lambda place: _put(c_int64, place, file.tell()))
        super().__init__("stream", ("ipip", read), ("ipip", write), ("ilip", seek), tell)

    def __enter__(self) -> "Stream":
        return self

    def __exit__(self, *_: object) -> None:
        self.unref()


class Attributes(HostObject):
    def __init__(self) -> None:
        stored: dict[tuple[object, bytes], Any] = {}

        def keep(kind: object, key: bytes, value: object) -> int:
            stored[kind, key] = value
            return OK

        def number(kind: Any, letter: str) -> tuple[Method, Method]:
            def get(key: bytes, at: int) -> int:
                return _put(kind, at, stored[kind, key]) if (kind, key) in stored else FALSE

            return (f"is{letter}", lambda key, value: keep(kind, key, value)), ("isp", get)

        def set_text(key: bytes, at: int) -> int:
            size = 0
            while c_uint16.from_address(at + size).value:
                size += 2
            return keep(str, key, ctypes.string_at(at, size))

        def get_text(key: bytes, at: int, room: int) -> int:
            if (str, key) not in stored or room < 2:
                return FALSE
            units = stored[str, key][: room // 2 * 2 - 2] + b"\0\0"
            ctypes.memmove(at, units, len(units))
            return OK

        def set_bytes(key: bytes, at: int, size: int) -> int:
            return keep(bytes, key, ctypes.create_string_buffer(ctypes.string_at(at, size), size))

        def get_bytes(key: bytes, at: int, size: int) -> int:
            if (bytes, key) not in stored:
                return FALSE
            _put(c_void_p, at, ctypes.addressof(stored[bytes, key]))
            return _put(c_uint32, size, len(stored[bytes, key]))

        numbers = (*number(c_int64, "l"), *number(c_double, "d"))
        texts = (("isp", set_text), ("ispu", get_text))
        super().__init__("attributes", *numbers, *texts, ("ispu", set_bytes), ("ispp", get_bytes))


class Message(HostObject):
    """What a plugin's processor and its controller tell each other."""

    def __init__(self) -> None:
        self._name = ctypes.create_string_buffer(1)
        self._attributes = Attributes()
        super().__init__(
            "message",
            ("p", lambda: ctypes.addressof(self._name)),
            ("vs", lambda name: setattr(self, "_name", ctypes.create_string_buffer(name or b""))),
            ("p", lambda: self._attributes.address),
        )

    def unref(self) -> int:
        if not (count := super().unref()):
            self._attributes.unref()
        return count


class Application(HostObject):
    def __init__(self) -> None:
        def name(at: int) -> int:
            units = "Embouchure\0".encode("utf-16-le")
            ctypes.memmove(at, units, len(units))
            return OK

        def create(wanted: int, _: int, made: int) -> int:
            kinds = {interface_id("message"): Message, interface_id("attributes"): Attributes}
            kind = kinds.get(ctypes.string_at(wanted, 16))
            _put(c_void_p, made, kind and kind().address)
            return OK if kind else FALSE

        super().__init__("application", ("ip", name), ("ippp", create))


class Handler(HostObject):
    """`restarts` gathers the flags of what the plugin says has changed."""

    def __init__(self) -> None:
        self.restarts = 0

        def restart(flags: int) -> int:
            self.restarts |= flags
            return OK

        edits = [(signature, lambda *_: OK) for signature in ("iu", "iud", "iu")]
        super().__init__("handler", *edits, ("ii", restart))
