"""Choosing devices by name, and what drives the rack: a stream or the built-in clock."""

import threading
from dataclasses import dataclass

from embouchure.errors import InputError, suggestion
from embouchure.host import alsa_cards, midi, portaudio
from embouchure.host.alsa_cards import without_number
from embouchure.host.portaudio import Device
from embouchure.host.portaudio_library import JACK, WASAPI, NoSound
from embouchure.kernels.host.callback import Callback
from embouchure.kernels.rack.runner import Runner

NONE = "none"
CLOCK_RATE = 48000
CLOCK_BLOCK = 256


@dataclass(frozen=True)
class Devices:
    audio: list[Device]
    midi: list[str]
    problems: list[str]


def list_devices() -> Devices:
    """The audio devices and MIDI ports, and why there are none if so."""
    problems = []
    try:
        audio = portaudio.audio_devices()
    except NoSound as error:
        audio = []
        problems.append(str(error))
    systems = midi.systems()
    if not systems:
        problems.append(midi.absence())
    ports = [name for system in systems for name in system.get_ports()]
    for system in systems:
        system.delete()  # else it outlives the program, and JACK stalls while it waits for it
    return Devices(audio, ports, problems)


def audio_devices() -> list[Device]:
    """None, if there is no PortAudio."""
    try:
        return portaudio.audio_devices()
    except NoSound:
        return []


def _find(name: str | None, side: str, host_api: str | None = None) -> Device:
    devices = [d for d in portaudio.audio_devices() if (d.inputs if side == "input" else d.outputs)]
    if host_api is None and any(device.host_api == WASAPI for device in devices):
        host_api = WASAPI  # PortAudio's own default there is MME, which is slow
    if name is None:
        devices = [device for device in devices if host_api in (None, device.host_api)]
        if not devices:
            raise NoSound(f"No {'microphone' if side == 'input' else 'sound card'} was found.")
        index = portaudio.default_index(side, host_api)
        return next((device for device in devices if device.index == index), devices[0])
    exact = [device for device in devices if name in (device.name, str(device.index))]
    moved = [d for d in devices if without_number(d.name) == without_number(name)]
    matches = (
        exact or moved or [device for device in devices if name.lower() in device.name.lower()]
    )
    if not matches and (card := alsa_cards.busy(name, side)):
        raise NoSound(f"{card} is busy; close the program that uses it, or choose another device.")
    if not matches:
        raise InputError(
            f"There is no {side} device {name!r}.{suggestion(name, (d.name for d in devices))} "
            "`embouchure devices` lists them."
        )
    return next((device for device in matches if device.host_api == host_api), matches[0])


@dataclass(frozen=True)
class Choice:
    source: Device | None
    target: Device | None
    rate: int
    silence: str = ""  # why there is no sound, if there is none


def _preferred_api(microphone: bool) -> str | None:
    """A JACK server never resamples.

    PipeWire's JACK, which has no `system`, is passed over: it hides which output the user chose.
    """
    for device in portaudio.audio_devices():
        if (device.name, device.host_api) == ("system", JACK):
            return JACK if device.outputs and (device.inputs or not microphone) else None
    return None


def choose(output: str | None, input: str | None, microphone: bool, rate: int | None) -> Choice:
    """A missing default output is no error. A missing microphone, or a missing name, is one."""
    source = target = None
    silence = "The output device is none."
    try:
        if microphone and input is not None:
            source = _find(input, "input")
        if output != NONE:
            try:
                host_api = source.host_api if source else _preferred_api(microphone)
                target, silence = _find(output, "output", host_api), ""
            except NoSound as error:
                if output is not None:
                    raise
                silence = str(error)
        if microphone:
            source = _find(input, "input", target.host_api if target else None)
    except NoSound as error:
        raise InputError(f"{error} `embouchure devices` lists what there is.") from None
    if source and target and source.host_api != target.host_api:
        raise InputError(
            f"{source.name} is on {source.host_api} and {target.name} on {target.host_api}; "
            "choose both from one of them."
        )
    rate = rate or (portaudio.own_rate(source, target) if source or target else CLOCK_RATE)
    return Choice(source, target, rate, silence)


def find_again(device: Device, side: str, others: frozenset[str]) -> Device | None:
    """A device that was lost. `others` were there beside it, so a twin among them is not it."""
    found = [
        candidate
        for candidate in audio_devices()
        if candidate.host_api == device.host_api
        and (candidate.inputs if side == "input" else candidate.outputs)
        and without_number(candidate.name) == without_number(device.name)
        and candidate.name not in others
    ]
    return min(found, key=lambda candidate: candidate.name != device.name, default=None)


class Driver:
    """Calls the rack, from a device if the choice has one and else from a clock."""

    def __init__(self, runner: Runner, choice: Choice, block: int | None, channel: int) -> None:
        self.choice = choice
        first = max(channel - 1, 0)
        source, target = choice.source, choice.target
        if source and first >= source.inputs:
            raise InputError(
                f"{source.name} has {source.inputs} input(s), so no channel {channel}."
            )
        inputs = min(source.inputs, first + 2) if source else 0
        outputs = min(target.outputs, 2) if target else 0
        self.callback = Callback(runner, inputs, outputs, first if source else 0)
        self._stream = None
        self.others: frozenset[str] = frozenset()  # the names of the devices that it does not use
        if source or target:
            self.others = frozenset(d.name for d in audio_devices() if d not in (source, target))
            self._stream = portaudio.Stream(
                self.callback,
                (source, inputs) if source else None,
                (target, outputs) if target else None,
                choice.rate,
                block,
            )
        pace = (choice.rate, min(block or CLOCK_BLOCK, choice.rate // 4))
        self.block = self._stream.block if self._stream else pace[1]  # 0 if the device decides
        self._clock_period = pace[1] / pace[0]
        self._clock = threading.Thread(target=self.callback.run_clock, args=pace, daemon=True)

    @property
    def latency(self) -> float:
        return self._stream.latency if self._stream else self._clock_period

    @property
    def dead(self) -> bool:
        stream = self._stream
        return bool(stream and stream.dead)

    def block_changed(self) -> bool:
        """Bring `block` up to date: JACK's period can be changed while it runs."""
        before = self.block
        self.block = (self._stream and self._stream.block) or before
        return self.block != before

    def start(self) -> None:
        (self._stream or self._clock).start()

    def close(self) -> None:
        self.callback.stop()
        if self._stream:
            self._stream.close()
            self._stream = None
        elif self._clock.is_alive():
            self._clock.join(portaudio.CLOSE_TIMEOUT)  # a plugin may have hung in it
