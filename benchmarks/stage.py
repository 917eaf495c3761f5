"""The product with its window, on a JACK server and a screen of their own."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from common import jack_server


@contextmanager
def stage(block: int = jack_server.BLOCK, realtime: bool = False) -> Iterator[jack_server.Server]:
    arguments = "Xvfb -displayfd 1 -screen 0 1280x720x24 -nolisten tcp"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(arguments.split(), text=True, **pipes) as screen:
        try:
            with jack_server.Server(block, realtime) as server:
                server.env["DISPLAY"] = f":{screen.stdout.readline().strip()}"
                yield server
        finally:
            screen.terminate()


def resident_megabytes(pid: int, field: str = "VmRSS") -> float:
    """VmHWM is the peak. A process that has ended has 0."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int((status.partition(f"{field}:")[2] or "0").split()[0]) * 1024 / 1e6
