"""Devices that have been lost, and the search for them."""

from dataclasses import dataclass

from embouchure.host import devices, jack, portaudio, portaudio_library
from embouchure.host.devices import Choice


@dataclass(frozen=True)
class Outage:
    """Only the same devices end it: a player in headphones does not want the loudspeakers."""

    choice: Choice
    others: frozenset[str]  # the names of the devices that were there too

    def rescan(self) -> bool:
        """Slow where there are cards, so it is spared, giving False, while a server is absent."""
        device = self.choice.target or self.choice.source
        if device and device.host_api == portaudio_library.JACK and not jack.server():
            return False
        portaudio_library.rescan()
        return True

    def find(self, microphone: bool, rate: int) -> Choice | None:
        """The devices if they are back, at this rate if they take it."""
        old = self.choice
        source = target = None
        needed = old.source if microphone else None
        if needed and not (source := devices.find_again(needed, "input", self.others)):
            return None
        if old.target and not (target := devices.find_again(old.target, "output", self.others)):
            return None
        sides = [(d, side) for d, side in ((source, "input"), (target, "output")) if d]
        if not all(portaudio.takes_rate(device, side, rate) for device, side in sides):
            rate = portaudio.own_rate(source, target)
        return Choice(source, target, rate, old.silence)
