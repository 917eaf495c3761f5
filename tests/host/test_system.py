import ctypes
import os
import sys

import pytest

from embouchure import system


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux loads a library twice")
@pytest.mark.parametrize("in_the_c_library", [True, False])
def test_memory_is_shared_and_a_library_copied_by_a_python_without_memfd_create(
    monkeypatch, in_the_c_library
):
    monkeypatch.delattr(os, "memfd_create", raising=False)  # as in conda's
    if not in_the_c_library:
        monkeypatch.setattr(system, "c_function", lambda name: lambda *_: 0)
    with system.new_shared(4096) as (memory, name, _):
        memory[:4] = b"lips"
        assert system.open_shared(name, 4096)[:4] == b"lips"
    first = ctypes.CDLL("libz.so.1")
    second = ctypes.CDLL(system.copy_of_library("libz.so"))
    assert second.crc32(0, b"lips", 4) == first.crc32(0, b"lips", 4)
    assert len({ctypes.cast(copy.crc32, ctypes.c_void_p).value for copy in (first, second)}) == 2
