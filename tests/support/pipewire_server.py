"""A PipeWire server of our own, with a sink and a microphone that have no hardware."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from support.jack_server import RATE, Server, until

# scripts/system-packages unpacks there what would change the machine's sound if installed.
UNPACKED = Path(__file__).parents[2] / "build/pipewire/usr"
_NODES = """
context.properties = { default.clock.rate = %d, support.dbus = false }
context.objects = [
    { factory = adapter, args = { factory.name = support.null-audio-sink, node.name = sink,
      media.class = Audio/Sink, audio.position = [FL FR] } }
    { factory = adapter, args = { factory.name = support.null-audio-sink, node.name = mic,
      media.class = Audio/Source/Virtual, audio.position = [FL FR] } }
]
"""
# It replaces ALSA's whole configuration, so no real card is seen.
_ALSA = """
pcm_type.pipewire.lib "%s"
pcm.pipewire.type pipewire
pcm.default.type pipewire
"""


def available():
    return bool(shutil.which("pipewire")) and (UNPACKED / "share/wireplumber/policy.conf").exists()


class PipeWire(Server):
    """The product reaches it through ALSA's plugin, or after `offer_jack` as under pw-jack."""

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="pw"))  # a socket's path must be short
        self.daemons = []
        self.env = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PIPEWIRE", "PULSE"))
        }
        self.env |= {f"XDG_{kind}": str(self.folder) for kind in ("RUNTIME_DIR", "STATE_HOME")}
        self.env |= {
            "XDG_CONFIG_HOME": str(self.folder),
            "ALSA_CONFIG_PATH": str(self.folder / "alsa.conf"),
            "WIREPLUMBER_CONFIG_DIR": str(self.folder / "wireplumber"),
            "WIREPLUMBER_DATA_DIR": str(self.folder / "wireplumber"),
            "JACK_DEFAULT_SERVER": f"absent-{os.getpid()}",
            "JACK_NO_START_SERVER": "1",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
        }
        (plugin,) = UNPACKED.glob("lib/*/alsa-lib/libasound_module_pcm_pipewire.so")
        (self.folder / "alsa.conf").write_text(_ALSA % plugin)
        shutil.copytree(UNPACKED / "share/wireplumber", self.folder / "wireplumber")
        (self.folder / "wireplumber/policy.lua.d/20-defaults.lua").write_text(
            'load_module("metadata")\nload_module("default-nodes")\n'
        )
        (self.folder / "pipewire/pipewire.conf.d").mkdir(parents=True)
        self.launch()
        return self

    def launch(self, rate=RATE):
        (self.folder / "pipewire/pipewire.conf.d/nodes.conf").write_text(_NODES % rate)
        self.process = self.spawn("pipewire")
        until(lambda: self.nodes("sink"))
        # The policy alone, which links streams but looks for no hardware.
        self.spawn(UNPACKED / "bin/wireplumber", "-c", "policy.conf")
        until(lambda: "default.audio.source" in self.ask("pw-metadata"))

    def end(self, way):
        self.process.send_signal(way)
        self.process.wait(20)
        self._end_all(self.daemons)

    def __exit__(self, *_):
        self._end_all(self.children)
        self._end_all(self.daemons)
        shutil.rmtree(self.folder)

    @staticmethod
    def _end_all(processes):
        while processes:
            with processes.pop() as process:
                process.kill()

    def offer_jack(self):
        (folder,) = UNPACKED.glob("lib/*/pipewire-0.3/jack")
        self.env["LD_LIBRARY_PATH"] = str(folder)

    def add_card(self, name, rate):
        """An ALSA device that takes one rate only."""
        with (self.folder / "alsa.conf").open("a") as file:
            file.write(f"pcm.{name} {{ type pipewire rate {rate} }}\n")

    def spawn(self, *arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.daemons.append(subprocess.Popen(list(map(str, arguments)), env=self.env, **quiet))
        return self.daemons[-1]

    def ask(self, *arguments):
        """Nothing, if the tool hangs, as they can when the graph changes under them."""
        try:
            return subprocess.run(
                arguments, env=self.env, capture_output=True, text=True, timeout=3
            ).stdout
        except subprocess.TimeoutExpired:
            return ""

    def objects(self, kind):
        # After the first list come those of what changed meanwhile.
        listed = json.JSONDecoder().raw_decode(self.ask("pw-dump") or "[]")[0]
        return [o for o in listed if o.get("info") and o["type"].endswith(f":{kind}")]

    def nodes(self, name):
        return [
            n["id"] for n in self.objects("Node") if n["info"]["props"].get("node.name") == name
        ]

    def playing(self):
        """Whether sound flows to the sink from a node with the product's name."""
        ours, sink = self.nodes("embouchure"), self.nodes("sink")
        links = (link["info"] for link in self.objects("Link"))
        return any(
            link["output-node-id"] in ours and link["input-node-id"] in sink
            for link in links
            if link["state"] == "active"
        )

    def listen(self, path, rate=RATE):
        options = ["--rate", rate, "--format", "f32", "-P", "{ stream.capture.sink = true }"]
        return self.spawn("pw-record", "--target", "sink", *options, path)

    def speak(self, path):
        """Play a mono file into the microphone's left channel."""
        player = self.spawn("pw-play", "--target", 0, "-P", "{ node.name = mouth }", path)
        port = until(lambda: self.ask("pw-link", "-o", "mouth:").strip())
        self.ask("pw-link", port, "mic:input_FL")
        player.wait(20)
