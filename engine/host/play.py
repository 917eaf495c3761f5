"""`play`: a session from start to finish, with or without a window."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from embouchure import limits, system
from embouchure.errors import EmbouchureError, InputError, warn
from embouchure.files import figures
from embouchure.files import states as states_files
from embouchure.files.midi import Tune
from embouchure.files.output import Outputs
from embouchure.files.text import PathLike
from embouchure.files.wav import check_depth
from embouchure.host import portaudio_library
from embouchure.host.recorder import TakePaths
from embouchure.host.session import Session, Status
from embouchure.rack.sequencer import ringing_seconds
from embouchure.rack.sinks import Memory, Sink
from embouchure.recordings.take import Take

KEPT_SECONDS = 4

# Shows a session until the user is done, or until its second argument says so.
Show = Callable[[Session, Callable[[], bool]], None]


@dataclass(frozen=True)
class Performance:
    """`take` holds the first four seconds of every tap."""

    status: Status
    take: Take


def play(
    session: Session | None = None,
    *,
    score: PathLike | Tune | None = None,
    track: int | None = None,
    note: int | None = None,
    velocity: int | None = None,
    demo: bool = False,
    seconds: float | None = None,
    record: PathLike | None = None,
    depth: str = "24",
    keep: bool = False,
    states: PathLike | None = None,
    plot: PathLike | None = None,
    force: bool = False,
    show: Show | None = None,
    cast: Mapping[int | str, PathLike] | None = None,
) -> Performance:
    """Start a session, play, and close it.

    It ends after `seconds`, or with the score or an input file that does not loop, or at Ctrl-C or
    SIGTERM. `demo` repeats a short phrase. The other arguments are those of `render` and
    `Session.record`. If the device or the disk fails, what was recorded is kept and
    `EmbouchureError` is raised; but a session made with `reconnect` waits for its device.
    """
    if not isinstance(session, Session | None):
        raise InputError('play takes a session, as in play(Session("horn"), score="tune.mid").')
    session = session or Session()
    with _interruptions() as interrupted:
        try:
            limits.check_timing(None, None, seconds)
            if isinstance(score, Tune):  # the caller has cast the session's preset for it
                tune: Tune | None = score
            else:
                tune = session.cast(score, track, note, velocity, cast)
            file_player = session.engine.file_player
            plot_path = Outputs(force).optional(plot, *figures.SUFFIXES)
            if keep and record is None:
                raise InputError("Only a take can keep its input; add --record.")
            if record is not None:
                session.record(record, depth=depth, states=states, keep=keep, force=force)
            elif states is not None:
                path: Path = Outputs(force).claim(states, *states_files.SUFFIXES)
                session.takes.start(TakePaths(states=path), check_depth(depth), force)
            if tune or demo:
                session.performer.play_tune(tune)
            if seconds is None and not show:
                if tune and score is not None:
                    seconds = tune.seconds + ringing_seconds(session.rack.settings)
                elif file_player and not session.engine.wanted.loop:
                    seconds = file_player.source.seconds
            rack, rate = session.rack, session.rate
            memory = Memory(list(rack.taps))
            first = Sink(list(rack.taps), memory, KEPT_SECONDS * rate)
            session.swap_sinks((), [first])

            def finished() -> bool:
                if not first.capture.room and first in session.engine.bay.sinks:
                    session.swap_sinks([first], ())
                over = seconds is not None and session.status.frames >= seconds * session.rate
                return over or interrupted.is_set()

            (show or _wait)(session, finished)
        finally:
            session.close()
    _pass_on_notices(session)
    failure = session.takes.failure if session.engine.outage else session.failure
    if failure and not show:
        raise EmbouchureError(failure)
    first.drain()
    take = Take(memory.states, dict(rack.taps), rate, session.status.frames, rack.preset)
    if plot_path and first.frames:
        take.plot(plot_path, force=True)
    return Performance(session.status, take)


def _wait(session: Session, finished: Callable[[], bool]) -> None:
    session.start()
    choice = session.engine.driver.choice
    if not choice.target and session.engine.wanted.device is None:
        warn(f"{choice.silence} The built-in clock runs the rack, without sound.")
    while not (finished() or session.device_given_up):
        _pass_on_notices(session)
        time.sleep(0.005)


def _pass_on_notices(session: Session) -> None:
    while session.notices:
        notice = session.notices.popleft()
        if not (session.device_given_up and notice == session.failure):
            # Standard error is diverted during a search for devices, which may never end.
            held = portaudio_library.lock.acquire(timeout=1)
            try:
                warn(notice)
            finally:
                if held:
                    portaudio_library.lock.release()


@contextmanager
def _interruptions() -> Iterator[threading.Event]:
    """Turn the signals that ask a program to end into a flag, so that the take gets finished."""
    asked = threading.Event()
    in_main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM] if in_main else []
    if in_main and signal.getsignal(system.hang_up_signal()) is not signal.SIG_IGN:
        numbers.append(system.hang_up_signal())
    before = [signal.signal(number, lambda *_: asked.set()) for number in numbers]
    try:
        yield asked
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
