"""What differs between operating systems."""

import ctypes
import mmap
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


def memory_bytes() -> int:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which begins with its own size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])
    size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # a container may allow less
        size = min(size, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return size


def c_function(name: str) -> Callable[..., int]:
    """One of the C library's, or one that does nothing where there is no such function."""
    library = None if sys.platform == "win32" else ctypes.CDLL(None)
    return getattr(library, name, lambda *_: 0)


def _nameless_file() -> int:
    """Its descriptor. It is in memory if the C library can do that: conda's `os` has no such call."""
    descriptor = c_function("memfd_create")(b"embouchure", 1)  # MFD_CLOEXEC
    if descriptor > 0:
        return descriptor
    import tempfile

    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def copy_of_library(name: str) -> str:
    """A new path to the code of a loaded library, which the loader takes for another library."""
    if sys.platform != "linux":
        raise OSError("only Linux can load a library twice")
    rows = (line.split(maxsplit=5) for line in Path("/proc/self/maps").read_text().splitlines())
    original = next((row[5] for row in rows if f"/{name}" in row[-1]), None)
    if original is None:
        raise OSError(f"{name} is not loaded")
    path = f"/proc/self/fd/{_nameless_file()}"  # stays open, so that each path is a new one
    Path(path).write_bytes(Path(original).read_bytes())
    return path


def share_audio_between_threads() -> None:
    """WASAPI refuses a thread that has not joined COM. After this, every thread has."""
    if sys.platform == "win32":
        ctypes.windll.ole32.CoIncrementMTAUsage(ctypes.byref(ctypes.c_void_p()))


def hang_up_signal() -> signal.Signals:
    """The signal that a program gets when its terminal is closed."""
    if sys.platform == "win32":
        return signal.SIGBREAK
    return signal.SIGHUP


def native_name(path: Path) -> str | bytes:
    """The form in which any file's name reaches a C library unharmed."""
    return str(path) if sys.platform == "win32" else os.fsencode(path)


def create_file(path: Path, replace: bool) -> int:
    """The descriptor of an empty file, for `write_at` and `read_at` on one thread at a time."""
    flags = os.O_RDWR | os.O_CREAT | (os.O_TRUNC if replace else os.O_EXCL)
    if sys.platform == "win32":
        flags |= os.O_BINARY
    return os.open(path, flags, 0o666)


def write_at(descriptor: int, data: memoryview, offset: int) -> int:
    if sys.platform == "win32":
        os.lseek(descriptor, offset, os.SEEK_SET)
        return os.write(descriptor, data)
    return os.pwrite(descriptor, data, offset)


def read_at(descriptor: int, size: int, offset: int) -> bytes:
    os.lseek(descriptor, offset, os.SEEK_SET)
    return os.read(descriptor, size)


def flush_to_disk(path: Path) -> None:
    # Windows flushes only a file that is open for writing.
    with path.open("r+b" if sys.platform == "win32" else "rb") as file:
        os.fsync(file.fileno())


def child_options(files: Sequence[int]) -> dict[str, Any]:
    """For `Popen`: a child that inherits these files, and that Ctrl-C does not reach."""
    if sys.platform == "win32":
        return {"creationflags": 0x08000200}  # a new group, with no console window
    return {"pass_fds": files, "start_new_session": True}


def end_with_parent(parent: int) -> None:
    """On Linux, even a child that hangs or is stopped ends with its parent."""
    if sys.platform == "linux":
        c_function("prctl")(1, signal.SIGKILL)  # PR_SET_PDEATHSIG
        if os.getppid() != parent:
            os._exit(0)


def make_urgent(thread: threading.Thread) -> bool:
    """Give it the lowest real-time priority, below any audio server's, if that is allowed."""
    if sys.platform == "linux" and thread.native_id:
        with suppress(OSError):
            os.sched_setscheduler(thread.native_id, os.SCHED_FIFO, os.sched_param(1))
            return True
    return False


@contextmanager
def new_shared(size: int) -> Iterator[tuple[mmap.mmap, str, list[int]]]:
    """Memory, the name by which a child opens it meanwhile, and the files that it must inherit."""
    if sys.platform == "win32":
        name = f"embouchure-{os.urandom(16).hex()}"
        yield mmap.mmap(-1, size, name), name, []
        return
    with os.fdopen(_nameless_file(), "r+b") as file:
        file.truncate(size)
        memory = mmap.mmap(file.fileno(), size)
        memory[:] = bytes(size)  # so that the audio thread never faults a page in
        yield memory, str(file.fileno()), [file.fileno()]


def open_shared(name: str, size: int) -> mmap.mmap:
    if sys.platform == "win32":
        return mmap.mmap(-1, size, name)
    return mmap.mmap(int(name), size)
