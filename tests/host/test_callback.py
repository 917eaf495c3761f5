import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import support

WATCH = """
import ctypes, json, os, sys
import embouchure as em
from embouchure.kernels.host.callback import Callback

library = ctypes.PyDLL(sys.argv[1])  # PyDLL keeps the GIL during the call
library.watch.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int]
em.render(note=60, seconds=0.3, output="note.wav")
everything = {"observer.compare": True, "cone.observer": "both", "voice.mute": "cup"}
racks = [(preset.name, "synth") for preset in em.list_presets()] + [("trumpet", "note.wav")]
found = {}
for name, source in racks:
    session = em.Session(name, settings=everything, input=source, device="none", midi="none",
                         inserts=["rlc"], resynth=True)
    session.record(f"{name}-{source}.wav")
    session.scope()
    runner = session.engine.runner
    callback = Callback(runner, 2, 2)
    # Leave a new plan, a value and notes in the queues for the callback to take.
    session.engine.bay.running = True
    session.engine.bay.replan()
    session.set("output.volume", -3)
    session.knock()
    runner.post_midi((0x90, 60, 100))
    found[f"{name} {source}"] = [library.watch(callback.function, callback.userdata, 20), runner.frames]
    session.close()
in_python = ctypes.CFUNCTYPE(ctypes.c_int)(lambda: 0)
found["allocating"] = library.watch(library.allocating, None, 5)
found["in Python"] = library.watch(in_python, None, 1)
print(json.dumps(found), flush=True)
os._exit(0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it replaces glibc's allocator")
def test_the_callback_neither_allocates_nor_takes_the_gil(tmp_path):
    library = tmp_path / "watchdog.so"
    source = Path(support.__file__).with_name("watchdog.c")
    subprocess.run(
        ["cc", "-O1", "-shared", "-fPIC", source, "-o", library, "-lpthread"], check=True
    )
    env = os.environ | {"LD_PRELOAD": str(library)}
    found = json.loads(subprocess.check_output([sys.executable, "-c", WATCH, library], env=env))
    # The two controls show that the watchdog sees either fault.
    assert found.pop("allocating") == 80
    assert found.pop("in Python") == -1
    assert len(found) > 10
    assert found == {name: [0, 40 * 700] for name in found}


@pytest.mark.skipif(sys.platform != "linux", reason="only there is the thread cancelled")
def test_a_stuck_device_thread_ends_as_cancelled_and_not_with_an_older_thread_s_error():
    source = Path(support.__file__).with_name("cancelled_thread.c")
    headers = Path(__file__).parents[2] / "cython_kernels"
    subprocess.run(["cc", "-O1", f"-I{headers}", source, "-o", "ends", "-pthread"], check=True)
    assert subprocess.check_output("./ends", text=True, timeout=20) == "cancelled\n"
