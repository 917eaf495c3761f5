"""Start-up times, the window's frame rate, and how soon a breath is heard."""

import signal
import subprocess
import time

import numpy as np
from common import COMMAND, jack_server, report
from stage import stage

RATE = jack_server.RATE
# It counts the times that the screen was really painted, which a busy Qt makes fewer than the timer's.
_FRAME_RATES = """
    from PySide6.QtCore import QEvent, QEventLoop, QObject, QTimer
    from PySide6.QtWidgets import QApplication
    from embouchure.files.settings import UserSettings
    from embouchure.gui import theme
    from embouchure.gui.window import Window

    class Counter(QObject):
        frames = set()
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.UpdateRequest:
                self.frames.add(window.frames_drawn)
            return False

    def run(seconds):
        loop = QEventLoop()
        QTimer.singleShot(1000 * seconds, loop.quit)
        loop.exec()

    theme.apply(QApplication([]))
    rates, counter = {}, Counter()
    with em.Session(block=128) as session:
        session.performer.play_tune(None)
        window = Window(session, UserSettings())
        window.installEventFilter(counter)
        window.show()
        for preset, view in (
            ("trumpet", "Observer"), ("trumpet", "Gestures"), ("trumpet", "Loudspeaker"),
            ("trumpet", "Spectrum"), ("loudspeaker", "Loudspeaker"), ("bore", "Bore"),
            ("trumpet", "Bore"), ("natural-trumpet", "Bore"), ("sliding-mode", "Signals"),
            ("multi-observer", "Signals"),
        ):
            session.load(preset)
            window.show_view(view)
            run(1)
            counter.frames.clear()
            started = time.monotonic()
            run(3)
            rates[f"{view} of {preset}"] = len(counter.frames) / (time.monotonic() - started)
    print(json.dumps(rates))
"""


def seconds_of(*arguments: str) -> float:
    times = []
    for _ in range(8):
        started = time.perf_counter()
        subprocess.run([COMMAND, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - started)
    return float(np.median(times[1:]))


def first_sound(server: jack_server.Server) -> float:
    peer, started = server.client(), time.perf_counter()
    child = server.start("play", "--block", 128)
    peer.listen()
    jack_server.until(lambda: peer.heard[-1].any())
    seconds = time.perf_counter() - started
    peer.wait(2)
    child.send_signal(signal.SIGINT)
    child.wait()
    peer.close()
    return seconds


def breath_delays(server: jack_server.Server) -> list[float]:
    """From a step of breath within a note, as a second client sends and hears it."""
    peer, child = server.client(), server.start("play", "--block", 128, "--no-demo")
    peer.listen()
    jack_server.until(lambda: peer.client.get_all_connections(peer.keys))
    peer.wait(3)
    peer.send(0xB0, 2, 50)
    peer.send(0x90, 67, 80)
    delays = []
    for _ in range(40):
        peer.send(0xB0, 2, 50)
        peer.wait(0.5)
        peer.send(0xB0, 2, 110)
        peer.wait(0.1)
        sent = peer.sent_at[-1]
        sound = abs(peer.audio(sent - 4096)[:, 0])
        # Heard means 1 dB above the steady note's peak.
        delays.append(np.argmax(sound[4096:] > 1.122 * sound[:4096].max()) / RATE)
    child.send_signal(signal.SIGINT)
    child.wait()
    peer.close()
    return delays


if __name__ == "__main__":
    report("`embouchure --help`", seconds_of("--help"), "s", 0.3)
    report("`embouchure plugins`, after the first time", seconds_of("plugins"), "s", 0.5)
    with stage() as server:
        report(
            "The window sounds after", np.median([first_sound(server) for _ in range(3)]), "s", 2
        )
        delays = 1e3 * np.array(breath_delays(server))
        report("A breath message is heard after, median", np.median(delays), "ms", 10)
        report("  nine times in ten", np.percentile(delays, 90), "ms")
        for view, rate in server.script(_FRAME_RATES).items():
            report(view, rate, "frames a second", least=50)
