"""What the commands print. Names come from files and devices, so none is ever read as markup."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any


def plain(text: object) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in str(text))


def say(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(plain(text).encode(encoding, "replace").decode(encoding))


def wrote(*paths: object) -> None:
    for path in filter(None, paths):
        say(f"Wrote {path}.")


def error(text: str) -> None:
    print(f"error: {plain(text)}", file=sys.stderr)


def warning_printer() -> Callable[..., None]:
    """A `warnings.showwarning` that says each thing once."""
    said: set[str] = set()

    def show(message: object, *_: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {plain(message)}", file=sys.stderr, flush=True)

    return show


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(_finite(document)))


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=None, pad_edge=False)
    for heading in headings:
        grid.add_column(Text(heading), overflow="fold")
    for row in rows:
        cells = (f"{c:.4g}" if isinstance(c, float) else "" if c is None else c for c in row)
        grid.add_row(*(Text(plain(cell)) for cell in cells))
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as captured:
        console.print(grid)
    for line in captured.get().splitlines():
        encoding = sys.stdout.encoding or "utf-8"
        print(line.rstrip().encode(encoding, "replace").decode(encoding))


def casting(parts: Mapping[str, Sequence[str]]) -> None:
    def described(players: Sequence[str]) -> str:
        counts = ((name, players.count(name)) for name in dict.fromkeys(players))
        return " + ".join(f"{count} × {name}" if count > 1 else name for name, count in counts)

    if parts:
        rows = ((number, name, described(parts[name])) for number, name in enumerate(parts, 1))
        table(("Part", "Name", "Played by (change it with --cast PART=PRESET)"), rows)


def errors(scores: Mapping[str, float]) -> None:
    if scores:
        listed = ", ".join(f"{name} {value:.2%}" for name, value in scores.items())
        say(f"The observer's errors (NRMSE): {listed}")


@contextmanager
def progress(*labels: str) -> Iterator[list[Callable[[float], None]]]:
    """A bar for each label, on standard error if that is a terminal."""
    if not sys.stderr.isatty():
        yield [lambda _: None for _ in labels]
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:

        def bar(label: str) -> Callable[[float], None]:
            task = bars.add_task(plain(label), total=1, visible=False)
            return lambda share: bars.update(task, completed=share, visible=share < 1)

        yield [bar(label) for label in labels]
