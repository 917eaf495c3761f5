"""Half an hour live, and an hour offline. Name `live` or `offline` for one of them."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import soundfile
from common import COMMAND, SCRATCH, jack_server, playing, plugins, report
from stage import resident_megabytes, stage

MINUTES = 30
_PIECE = 4096


def live() -> None:
    """The window plays chords through a plugin, and records. A second client keeps pieces of it."""
    take, rng = SCRATCH / "take.wav", np.random.default_rng(0)
    memory, pieces = [], []
    with stage(64, realtime=True) as server:
        peer = server.client()
        rack = ("--preset", "ensemble", "--insert", "clap:com.zamaudio.ZamCompX2", "--no-demo")
        child = server.start("play", *rack, "--record", take, "--depth", "float", "--json")
        peer.listen()
        jack_server.until(lambda: peer.client.get_all_connections(peer.keys))
        end = peer.frames + 60 * MINUTES * jack_server.RATE
        while peer.frames < end:
            chord = rng.choice(range(36, 85), 4, replace=False).tolist()
            for note in chord:
                peer.send(0x90, note, 80)
            for breath in rng.integers(40, 110, 8).tolist():
                peer.send(0xB0, 2, breath)
                peer.wait(0.05)
            start = peer.frames - 2 * _PIECE
            pieces.append((start, peer.audio(start)[:64, 0].astype(np.float32)))
            peer.forget()
            for note in chord:
                peer.send(0x80, note, 0)
            memory.append(resident_megabytes(child.pid))
        report("Plugins still running at the end", len(plugins.children(child.pid)), least=1)
        child.send_signal(signal.SIGINT)
        status = json.loads(child.communicate()[0])
    by_minute = [np.median(part) for part in np.array_split(memory, MINUTES)]
    report("Memory in the second minute", by_minute[1], "MB")
    report("  its growth by the middle one", by_minute[MINUTES // 2] - by_minute[1], "MB")
    report("  and by the last", by_minute[-1] - by_minute[1], "MB")
    report("Played", status["frames"] / jack_server.RATE / 60, "minutes", least=MINUTES)
    report(
        "Frames played and not in the take", status["frames"] - soundfile.info(take).frames, "", 0
    )
    report("Frames dropped", status["dropped_frames"], "", 0)
    # With no gap, every piece lies in the take at the same distance from where it was heard.
    pieces = [(start, piece) for start, piece in pieces if piece.all()]
    early = soundfile.read(take, 60 * jack_server.RATE, dtype="float32")[0][:, 0]
    start, first = pieces[0]
    shift = np.flatnonzero((early[:-1] == first[0]) & (early[1:] == first[1]))[0] - start
    astray = sum(
        not np.array_equal(soundfile.read(take, 64, start + shift, dtype="float32")[0][:, 0], piece)
        for start, piece in pieces
    )
    report(f"Of {len(pieces)} pieces heard, those not in their place", astray, "", 0)
    report("Xruns", 100 * status["xruns"] * 64 / status["frames"], "% of the cycles")
    report("The callback's load", 100 * status["load"], "%")


def cost(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak of memory in MB."""
    started = time.perf_counter()
    child = subprocess.Popen([COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL)
    peak = 0.0
    while child.poll() is None:
        peak = max(peak, resident_megabytes(child.pid, "VmHWM"))
        time.sleep(0.01)
    assert not child.returncode
    return time.perf_counter() - started, peak


def offline() -> None:
    score, sound = SCRATCH / "score.mid", SCRATCH / "sound.wav"
    costs: dict[str, list[tuple[float, float]]] = {"render": [], "observe": []}
    for minutes in (6, 60):
        notes = np.random.default_rng(0).integers(52, 85, 120 * minutes).tolist()
        playing.save_midi(score, playing.passage(notes, 0.5))
        costs["render"].append(cost("render", score, "-o", sound, "--force"))
        costs["observe"].append(cost("observe", sound))
    for name, ((short, _), (long, memory)) in costs.items():
        report(f"`{name}` of an hour", long, "s")
        report("  over six minutes", long / short, "×")
        report("  its memory", memory, "MB", 300)


if __name__ == "__main__":
    for part in [f for f in (offline, live) if f.__name__ in sys.argv] or (offline, live):
        part()
