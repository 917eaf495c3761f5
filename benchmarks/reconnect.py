"""How soon the window plays again after its sound server has been killed and started anew."""

import signal
import sys
import tempfile
import time
from collections.abc import Callable

from common import jack_server, report
from stage import stage

from support.pipewire_server import PipeWire

PAUSES = (0, 0, 0.5, 1.3, 2.1)  # s for which the server stays away


def slowest_return(server: jack_server.Server, wait_for_sound: Callable[[], object]) -> float:
    wait_for_sound()
    time.sleep(3)  # the window opens
    seconds = []
    for pause in PAUSES:
        server.end(signal.SIGKILL)
        time.sleep(pause)
        server.launch()
        back = time.perf_counter()
        wait_for_sound()
        seconds.append(time.perf_counter() - back)
        time.sleep(0.5)
    return max(seconds)


def key_is_heard(server: jack_server.Server) -> None:
    peer = server.client()
    peer.listen()
    jack_server.until(lambda: peer.client.get_all_connections(peer.keys))
    peer.send(0x90, 60, 90)
    jack_server.until(lambda: peer.heard[-1].any())


def window(folder: str) -> list[str]:
    return ["play", "--no-demo", "--record", f"{folder}/take.wav", "--force"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, stage() as jack:
        child = jack.start(*window(folder))
        seconds = slowest_return(jack, lambda: key_is_heard(jack))
        report("JACK: a MIDI note is heard again after, at worst", seconds, "s", 3)
        child.send_signal(signal.SIGINT)
        child.wait(20)
        for route in ("ALSA", "JACK"):
            with PipeWire() as pipewire:
                pipewire.env["DISPLAY"] = jack.env["DISPLAY"]
                device = "default"
                if route == "JACK":
                    pipewire.offer_jack()
                    device = "sink"
                command = [sys.executable, "-m", "embouchure", *window(folder), "--device", device]
                pipewire.spawn(*command)
                pipewire.children.append(pipewire.daemons.pop())  # it outlives the server
                seconds = slowest_return(pipewire, lambda: jack_server.until(pipewire.playing))
                report(f"PipeWire by {route}: it plays again after, at worst", seconds, "s", 3)
