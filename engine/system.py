"""What differs between operating systems."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path


def memory_bytes() -> int:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which begins with its own size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return int(status[1])
    size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # a container may allow less
        size = min(size, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return size
