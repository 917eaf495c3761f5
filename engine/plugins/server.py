"""A plugin's main thread. As a program, it is the child process in which one plugin plays."""

import os
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from queue import Empty

from embouchure import system
from embouchure.errors import InputError, reason
from embouchure.kernels.plugins.guest import Server, Shared
from embouchure.plugins.child import Inbox, connect
from embouchure.plugins.instance import Instance, Setup, format_module

_IDLE_SECONDS = 0.03


@dataclass(frozen=True)
class Started:
    values: list[float]  # of its controls
    latency: int
    refused: list[str]
    server: Server | None  # None in a child, whose own audio thread runs it
    urgent: bool  # that thread has real-time priority


def keep(
    setup: Setup, shared: Shared, requests: Inbox, reply: Callable[[object], None], isolated: bool
) -> None:
    """Start the plugin, and then answer each request with its state, until one is None."""
    with ExitStack() as cleanup:
        instances: list[Instance] = []
        try:
            for _ in range(setup.copies):
                instances.append(format_module(setup.plugin.kind).load(setup))
                cleanup.callback(instances[-1].close)
                refused = instances[-1].start(setup)
            if _shape(instances[0]) != [(p.symbol, p.is_channel) for p in setup.plugin.ports]:
                raise InputError(
                    "it has changed since its trial; run `embouchure plugins --rescan`"
                )
        except (InputError, OSError) as error:
            reply(InputError(reason(error) if isinstance(error, OSError) else str(error)))
            return
        first, server = instances[0], Server(shared, [instance.kernel for instance in instances])
        values, latency, urgent = first.values(), first.kernel.latency, False
        if isolated:
            audio = threading.Thread(target=server.serve, daemon=True)
            audio.start()
            urgent = setup.live and system.make_urgent(audio)
        reply(Started(values, latency, refused, None if isolated else server, urgent))
        while _next(requests, instances):
            reply(first.save_state())
        for instance in instances:
            instance.kernel.__enter__()  # for good


def _shape(instance: Instance) -> list[tuple[str, bool]]:
    return [(port.symbol, port.is_channel) for port in instance.plugin.ports]


def _next(requests: Inbox, instances: list[Instance]) -> object:
    while True:
        try:
            return requests.get(timeout=_IDLE_SECONDS)
        except Empty:
            for instance in instances:
                instance.idle()


def main() -> None:
    from embouchure.plugins.server import keep  # so that `Started` is pickled under its real name

    requests, reply = connect()
    if request := requests.get():
        setup, memory = request
        keep(setup, Shared(system.open_shared(*memory)), requests, reply, True)
    os._exit(0)


if __name__ == "__main__":
    main()
