"""Lists and tries plugins, as a child process, where a crash or a hang harms nobody."""

import os
from dataclasses import replace

from embouchure.errors import InputError
from embouchure.kernels.plugins.guest import FRAMES
from embouchure.plugins import lilv
from embouchure.plugins.child import Suspect, connect
from embouchure.plugins.description import Plugin
from embouchure.plugins.instance import Instance, Setup, format_module
from embouchure.plugins.lv2_description import describe

_RATE = 48000


def _tried(plugin: Plugin) -> Plugin:
    if plugin.kind == "lv2":
        plugin = describe(lilv.world(), plugin.uri)
    setup = Setup(plugin, _RATE)
    instance: Instance = format_module(plugin.kind).load(setup)
    try:
        if not instance.plugin.channels(False):
            raise InputError("it has no audio output")
        instance.start(setup)
        blocks = _RATE // 4 // FRAMES
        if not (instance.kernel.rehearse(blocks, 0.25) and instance.kernel.rehearse(blocks)):
            raise Suspect("its output is not finite")
        instance.idle()
        instance.save_state()
        delays = plugin.delays or instance.kernel.latency > 0
        return replace(instance.plugin, delays=delays, presets=instance.presets())
    finally:
        instance.close()


def main() -> None:
    """A request is a plugin to try, or a format and a source whose plugins to list."""
    requests, reply = connect()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(1, 2)
    while request := requests.get():
        try:
            if isinstance(request, Plugin):
                reply(_tried(request))
            else:
                reply(format_module(request[0]).listed(request[1]))
        except InputError as error:
            reply(error)
    os._exit(0)


if __name__ == "__main__":
    main()
