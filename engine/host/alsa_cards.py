"""ALSA's cards, whose numbers change, and which PortAudio leaves out while they are busy."""

import re
from contextlib import suppress
from pathlib import Path

PROC = Path("/proc/asound")


def without_number(name: str) -> str:
    """Cards are numbered in the order in which they appear."""
    return re.sub(r"\(hw:\d+,", "(hw:,", name)


def busy(name: str, side: str) -> str | None:
    """The card that a device's name, or a part of it, stands for, if some program holds it."""
    with suppress(OSError):
        cards = re.findall(r"^ *(\d+) \[.*\]: .*? - (.+)$", (PROC / "cards").read_text(), re.M)
        for number, card in cards:
            if name.lower() in card.lower() or name.startswith(f"{card}: "):
                streams = f"card{number}/pcm*{'c' if side == 'input' else 'p'}/sub*/status"
                if any("owner_pid" in status.read_text() for status in PROC.glob(streams)):
                    return str(card)
    return None
