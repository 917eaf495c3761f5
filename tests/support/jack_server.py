"""A dummy JACK server of our own, and a second client on it."""

import itertools
import json
import os
import queue
import subprocess
import sys
import textwrap
import time

import numpy as np

RATE, BLOCK = 48000, 128
_numbers = itertools.count()


def until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result


class Server:
    def __init__(self, block=BLOCK, realtime=False):
        self.block, self.realtime = block, realtime
        # JACK keeps a place for each name, frees a killed server's only to the same name, and has 8.
        worker = os.environ.get("PYTEST_XDIST_WORKER", "main")
        self.name = os.environ.get("EMBOUCHURE_TEST_SERVER", "embouchure-tests") + f"-{worker}"
        self.env = os.environ | {"JACK_DEFAULT_SERVER": self.name, "JACK_NO_AUDIO_RESERVATION": "1"}
        self.env["JACK_NO_START_SERVER"] = "1"
        self.children, self.clients = [], []

    def __enter__(self):
        import jack

        jack.set_error_function(lambda _: None)
        jack.set_info_function(lambda _: None)
        self.launch()
        return self

    def launch(self, rate=RATE):
        arguments = f"jackd -n {self.name} {'-R' if self.realtime else '-r'} -S -t 2000"
        arguments += f" -d dummy -r {rate} -p {self.block} -C 2 -P 2"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen(arguments.split(), env=self.env, **quiet)
        check = ["jack_wait", "-s", self.name, "-c"]
        until(
            lambda: subprocess.run(check, env=self.env, capture_output=True).stdout == b"running\n"
        )

    def end(self, way):
        """Our own clients leave first: libjack would free them behind our back."""
        for client in self.clients:
            client.close()
        self.process.send_signal(way)
        self.process.wait(20)

    def __exit__(self, *_):
        for child in self.children:
            child.kill()
            child.communicate()
        # A server that has lost a client in mid-cycle can take minutes to do anything.
        self.process.terminate()
        try:
            self.process.wait(3)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        for client in self.clients:
            client.close()

    def start(self, *arguments):
        """The command line, as a process of its own: PortAudio looks for servers only once."""
        return self.python("-m", "embouchure", *arguments)

    def python(self, *arguments):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.children.append(
            subprocess.Popen(
                [sys.executable, *map(str, arguments)], env=self.env, text=True, **pipes
            )
        )
        return self.children[-1]

    def script(self, source, seconds=120):
        """Run Python that prints JSON, and return that."""
        child = self.python(
            "-c", "import json, time\nimport embouchure as em\n" + textwrap.dedent(source)
        )
        output, errors = child.communicate(timeout=seconds)
        assert child.returncode == 0, errors
        return json.loads(output)

    def client(self):
        self.clients.append(Peer(self.name))
        return self.clients[-1]


class Peer:
    """Plays sound and MIDI to the product, and keeps what it hears."""

    def __init__(self, server):
        import jack

        self.client = jack.Client(f"peer{next(_numbers)}", no_start_server=True, servername=server)
        self.block = self.client.blocksize
        self.ears = [self.client.inports.register(side) for side in ("left", "right")]
        self.mouth = self.client.outports.register("sound")
        self.keys = self.client.midi_outports.register("keys")
        self.heard, self.sent_at = [], []
        self.sound = np.zeros(0, np.float32)
        self.per_block = 1
        self._messages = queue.SimpleQueue()
        self._closed, self._forgotten = False, 0
        self.client.set_process_callback(self._process)
        self.client.activate()

    def _process(self, frames):
        self.keys.clear_buffer()
        for _ in range(min(self.per_block, self._messages.qsize())):
            self.keys.write_midi_event(0, self._messages.get())
            self.sent_at.append(self.frames)
        part, self.sound = self.sound[:frames], self.sound[frames:]
        self.mouth.get_array()[:] = np.pad(part, (0, frames - len(part)))
        self.heard.append(np.column_stack([ear.get_array() for ear in self.ears]))

    @property
    def frames(self):
        return len(self.heard) * self.block

    def forget(self):
        """Let go of what was heard, but keep the count."""
        count = len(self.heard)
        self.heard[self._forgotten : count] = [None] * (count - self._forgotten)
        self._forgotten = count

    @property
    def sending(self):
        return not self._messages.empty()

    def audio(self, start=0):
        return np.vstack(self.heard[start // self.block :]).astype(float)

    def wait(self, seconds):
        end = self.frames + seconds * RATE
        until(lambda: self.frames >= end, 20 + 5 * seconds)

    def send(self, *message):
        self._messages.put(bytes(message))

    def _connected(self, **kind):
        def ports():
            found = self.client.get_ports("^embouchure:", is_audio=True, **kind)
            return (
                found
                if len(found) == 2 and all(map(self.client.get_all_connections, found))
                else None
            )

        return until(ports)

    def listen(self):
        for port, ear in zip(self._connected(is_output=True), self.ears, strict=True):
            self.client.connect(port, ear)

    def speak(self, sound):
        for port in self._connected(is_input=True):
            for other in self.client.get_all_connections(port):
                self.client.disconnect(other, port)
            self.client.connect(self.mouth, port)
        self.wait(0.05)
        self.sound = np.asarray(sound, np.float32)

    def plug_in(self):
        """Connect the keys to the product's virtual port."""
        (port,) = until(lambda: self.client.get_ports("^embouchure-midi:"))
        self.client.connect(self.keys, port)
        self.wait(0.05)

    def close(self):
        if not self._closed:
            self._closed = True
            self.client.close()
