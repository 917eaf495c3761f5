"""Tries plugins where a crash or a hang harms nobody. Run as a program, with URIs as its input.

Each gets a forked process of its own, so that one cannot spoil the next one's trial. The output is
a line of JSON for each.
"""

import ctypes
import json
import os
import select
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from embouchure.errors import InputError
from embouchure.plugins import lilv
from embouchure.plugins.description import Plugin, describe, required_features
from embouchure.plugins.instance import FEATURES, processor_type

PATIENCE = 5.0  # s
_RATE = 48000


def _fault(plugin: Plugin) -> str:
    world = lilv.world()
    for feature in required_features(world, plugin.uri):
        if feature not in FEATURES:
            return f"it needs the feature {feature}"
    for port in plugin.ports:
        if port.kind == "unknown" and "optional" not in port.hints:
            return f"its port {port.symbol} is of a kind that is not supported"
    kind = processor_type(plugin, _RATE)
    if not kind.outputs:
        return "it has no audio output"
    try:
        ctypes.CDLL(world.path(world.plugin_get_library_uri(world.plugins[plugin.uri])))
    except OSError as error:
        return f"its library does not load: {error}"
    try:
        kernel = kind.create({}, _RATE)
    except InputError:
        return "it refused to start, or its library does not hold it"
    noise = np.random.default_rng(0).uniform(-0.25, 0.25, (kind.inputs, _RATE // 4))
    kernel.send(0x90, 60, 100)
    for block in (noise, noise[:, :1], noise[:, :77], 0 * noise):
        kernel.run(block)
    return "its output is not finite" if kernel.faults else ""


def _in_child(uri: str, say: Callable[[Plugin], None]) -> None:
    plugin = describe(lilv.world(), uri)
    say(replace(plugin, usable=False))
    reason = _fault(plugin)
    say(replace(plugin, usable=not reason, reason=reason))


def trial(uri: str) -> dict[str, object]:
    reading, writing = os.pipe()
    child = os.fork()
    if not child:
        try:
            signal.alarm(int(2 * PATIENCE))  # should this parent be killed first
            _in_child(
                uri,
                lambda p: print(
                    json.dumps(asdict(p)), file=os.fdopen(os.dup(writing), "w"), flush=True
                ),
            )
        finally:
            os._exit(0)
    os.close(writing)
    said, deadline, hung = b"", time.monotonic() + PATIENCE, True
    while select.select([reading], [], [], max(0, deadline - time.monotonic()))[0]:
        more = os.read(reading, 1 << 16)
        said, hung = said + more, bool(more)
        if not more:
            break
    os.close(reading)
    if hung:
        os.kill(child, signal.SIGKILL)
    status = os.waitpid(child, 0)[1]
    lines = said.split(b"\n")[:-1]
    result: dict[str, object] = json.loads(lines[-1]) if lines else asdict(Plugin(uri, uri, False))
    if hung:
        result |= {"usable": False, "reason": f"it hung: no answer in {PATIENCE:g} s"}
    elif os.WIFSIGNALED(status):
        result |= {
            "usable": False,
            "reason": f"it crashed: {signal.strsignal(os.WTERMSIG(status))}",
        }
    elif len(lines) < 2:
        result["reason"] = "it ended the program that loaded it"
    return result


def main() -> None:
    uris = sys.stdin.read().split("\n")
    results = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # plugins print
    lilv.world()
    for uri in uris:
        print(json.dumps(trial(uri)), file=results, flush=True)


if __name__ == "__main__":
    main()
