"""Choosing devices by name, and what drives the rack: a stream or the built-in clock."""

import threading
from dataclasses import dataclass

from embouchure.errors import InputError, suggestion
from embouchure.host import midi, portaudio
from embouchure.host.portaudio import Device, NoSound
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
    if name is None:
        devices = [device for device in devices if host_api in (None, device.host_api)]
        if not devices:
            raise NoSound(f"No {'microphone' if side == 'input' else 'sound card'} was found.")
        index = portaudio.default_index(side, host_api)
        return next((device for device in devices if device.index == index), devices[0])
    exact = [device for device in devices if name in (device.name, str(device.index))]
    matches = exact or [device for device in devices if name.lower() in device.name.lower()]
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


def choose(output: str | None, input: str | None, microphone: bool, rate: int | None) -> Choice:
    """A missing default output is no error. A missing microphone, or a missing name, is one."""
    source = target = None
    silence = "The output device is none."
    try:
        if microphone and input is not None:
            source = _find(input, "input")
        if output != NONE:
            try:
                target, silence = _find(output, "output", (source and source.host_api) or None), ""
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
    device = target or source
    return Choice(source, target, rate or (device.rate if device else CLOCK_RATE), silence)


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
        if source or target:
            self._stream = portaudio.Stream(
                self.callback,
                (source, inputs) if source else None,
                (target, outputs) if target else None,
                choice.rate,
                block,
            )
        pace = (choice.rate, min(block or CLOCK_BLOCK, choice.rate // 4))
        self.block = (block or 0) if self._stream else pace[1]  # 0 if the device decides
        self._clock_period = pace[1] / pace[0]
        self._clock = threading.Thread(target=self.callback.run_clock, args=pace, daemon=True)

    @property
    def latency(self) -> float:
        return self._stream.latency if self._stream else self._clock_period

    def start(self) -> None:
        (self._stream or self._clock).start()

    def close(self) -> None:
        self.callback.stop()
        if self._stream:
            self._stream.close()
            self._stream = None
        elif self._clock.is_alive():
            self._clock.join(portaudio.CLOSE_TIMEOUT)  # a plugin may have hung in it
