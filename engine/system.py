"""What differs between operating systems."""

import ctypes
import mmap
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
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
    import tempfile

    with ExitStack() as stack:
        if sys.platform == "linux":
            file = stack.enter_context(os.fdopen(os.memfd_create("embouchure"), "r+b"))
        else:
            file = stack.enter_context(tempfile.TemporaryFile())
        file.truncate(size)
        memory = mmap.mmap(file.fileno(), size)
        memory[:] = bytes(size)  # so that the audio thread never faults a page in
        yield memory, str(file.fileno()), [file.fileno()]


def open_shared(name: str, size: int) -> mmap.mmap:
    if sys.platform == "win32":
        return mmap.mmap(-1, size, name)
    return mmap.mmap(int(name), size)
