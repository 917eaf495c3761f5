"""What PortAudio cannot know about the devices that PipeWire's ALSA plugin provides."""

import os
import re
import subprocess

from embouchure.host.jack import CLIENT

DEVICE = "pipewire"
# Where that device is listed, these lead to the same server.
ROUTES = (DEVICE, "default", "pulse")
_USUAL_RATE = 48000


def name_streams() -> None:
    """Else patch bays show them under the name of the Python interpreter."""
    names = " ".join(
        f"{key}={CLIENT}" for key in ("node.name", "node.description", "application.name")
    )
    os.environ.setdefault("PIPEWIRE_ALSA", f"{{ {names} }}")


def graph_rate() -> int:
    """The plugin takes any rate, so PortAudio reports 44.1 kHz; all but this one are resampled."""
    try:
        said = subprocess.run(
            ["pw-metadata", "-n", "settings"], capture_output=True, text=True, timeout=1
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return _USUAL_RATE
    rates = {key: int(value) for key, value in re.findall(r"key:'(\S+)' value:'(\d+)'", said)}
    return rates.get("clock.force-rate") or rates.get("clock.rate") or _USUAL_RATE
