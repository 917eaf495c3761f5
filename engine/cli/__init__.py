"""The command line. Each command imports its work only when it runs, so that --help is quick."""

import os
import signal
import sys
import warnings

import typer

from embouchure import __version__, system
from embouchure.cli import (
    console,
    experiments,
    export,
    fit,
    instrument,
    listings,
    measure,
    observe,
    play,
    render,
    sweep,
)
from embouchure.errors import EmbouchureError, EmbouchureWarning, InputError, reason

app = typer.Typer(
    help="A brass instrument, its observers and a loudspeaker. With no command it plays.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    play.play,
    render.render,
    observe.observe,
    instrument.instrument,
    measure.measure,
    fit.fit,
    export.export,
    experiments.reproduce,
    experiments.bench,
    listings.devices,
    listings.presets,
    listings.plugins,
):
    app.command()(command)
# A negative value is no option.
app.command(context_settings={"ignore_unknown_options": True})(sweep.sweep)


def run(arguments: list[str]) -> int:
    """Run one command and return its exit status."""
    if arguments == ["--version"]:
        print(f"embouchure {__version__}")
        return 0
    first = arguments[0] if arguments else "-"
    is_score = first.lower().endswith((".mid", ".midi"))
    if is_score or (first.startswith("-") and first not in ("-h", "--help")):
        arguments = ["play", *arguments]
    with warnings.catch_warnings():
        warnings.simplefilter("always", EmbouchureWarning)
        warnings.showwarning = console.warning_printer()
        try:
            app(arguments, prog_name="embouchure")
        except SystemExit as ending:
            return int(ending.code or 0)
        except EmbouchureError as error:
            console.error(str(error))
            return 2 if isinstance(error, InputError) else 1
        except OSError as error:
            console.error(f"{error.filename or 'A system call'} failed: {reason(error)}.")
        except MemoryError:
            console.error("There is not enough memory; try less data.")
    return 1


def main() -> None:
    # The matrices here are small, and a pool of threads only slows them and the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # By an exception, so that half-written files are cleared away.
    for number in (signal.SIGTERM, system.hang_up_signal()):
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, lambda number, _: sys.exit(128 + number))
    status = run(sys.argv[1:])
    audio = sys.modules.get("embouchure.host.portaudio")
    if audio and audio.abandoned:
        # A stream that would not close may still be running what the interpreter's exit frees.
        sys.modules["embouchure.host.portaudio_library"].shut_down()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
