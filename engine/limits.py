"""The sizes beyond which input is refused at once."""

import math

from embouchure.errors import InputError

LOWEST_RATE = 8_000
HIGHEST_RATE = 384_000
LONGEST_SECONDS = 24 * 3600
LARGEST_BLOCK = 1 << 20
MOST_CHANNELS = 256
MOST_PARTICLES = 1 << 17
MOST_INSERTS = 64
MOST_PLAYERS = 64
PRESET_BYTES = 16 << 20
PRESET_SETTINGS_BYTES = 1 << 20  # of that, outside quotes and comments
PLUGIN_STATE_BYTES = 1 << 28
SCORE_BYTES = 32 << 20
MOST_EVENTS = 2_000_000
TABLE_BYTES = 1 << 30
MOST_TABLE_CELLS = TABLE_BYTES // 8
NETLIST_BYTES = 1 << 20
BORE_BYTES = 64 << 20
MOST_CURVE_POINTS = 1_000_000
MOST_FIT_SAMPLES = 10_000_000


def check_range(what: str, value: float, low: float, high: float, unit: str = "") -> None:
    if not (math.isfinite(value) and low <= value <= high):
        span = f"{low:.10g} to {high:.10g} {unit}".rstrip()
        raise InputError(f"{what} is {value:.10g}, outside its range of {span}.")


def check_timing(rate: float | None, block: int | None, seconds: float | None) -> None:
    if rate is not None:
        check_range("The rate", rate, LOWEST_RATE, HIGHEST_RATE, "Hz")
    if block is not None:
        check_range("The block", block, 1, LARGEST_BLOCK, "frames")
    if seconds is not None:
        check_range("The length", seconds, 0.001, LONGEST_SECONDS, "s")


def check_memory(what: str, size: float, remedy: str) -> None:
    """Refuse at once what would take over half of the machine's memory."""
    from embouchure.system import memory_bytes

    if size > 1e9 and size > memory_bytes() / 2:
        raise InputError(
            f"{what} would take {size / 1e9:.1f} GB of memory, and this machine has "
            f"{memory_bytes() / 1e9:.1f} GB. {remedy}"
        )
