"""Builds the test plugins."""

import os
import subprocess
import sys
from pathlib import Path

from embouchure.plugins.folders import vst3_machine

HERE = Path(__file__).parent
DPF = Path("/usr/share/dpf/distrho")
PROBES = {"lv2": "urn:test:probe", "clap": "clap:test.probe", "vst3": "vst3:Probe"}
PROBE_INFO = {
    "NAME": '"Probe"',
    "URI": '"urn:test:probe"',
    "CLAP_ID": '"test.probe"',
    "NUM_INPUTS": 2,
    "NUM_OUTPUTS": 2,
    "HAS_UI": 0,
    **dict.fromkeys(
        (
            f"WANT_{w}"
            for w in ("LATENCY", "MIDI_INPUT", "PROGRAMS", "STATE", "FULL_STATE", "TIMEPOS")
        ),
        1,
    ),
}
DESCRIPTION = """
<urn:test:NAME> a lv2:Plugin ; lv2:binary <plugins.so> ; <http://usefulinc.com/ns/doap#name> "<b>NAME</b>" ;
  lv2:requiredFeature <http://lv2plug.in/ns/ext/urid#map>, <http://lv2plug.in/ns/ext/worker#schedule> ;
  lv2:port [ a lv2:AudioPort, lv2:InputPort ; lv2:index 0 ; lv2:symbol "in" ] ,
    [ a lv2:AudioPort, lv2:OutputPort ; lv2:index 1 ; lv2:symbol "out" ] ,
    [ a lv2:ControlPort, lv2:InputPort ; lv2:index 2 ; lv2:symbol "gain" ;
      lv2:default 0.5 ; lv2:maximum 2 ] ,
    [ a lv2:ControlPort, lv2:OutputPort ; lv2:index 3 ; lv2:symbol "pressed" ] ,
    [ a atom:AtomPort, lv2:InputPort ; lv2:index 4 ; lv2:symbol "events" ] ,
    [ a atom:AtomPort, lv2:OutputPort ; lv2:index 5 ; lv2:symbol "replies" ] ,
    [ a lv2:ControlPort, lv2:InputPort ; lv2:index 6 ; lv2:symbol "press" ;
      lv2:portProperty lv2:toggled, <http://lv2plug.in/ns/ext/port-props#trigger> ] ,
    [ a lv2:ControlPort, lv2:InputPort ; lv2:index 7 ; lv2:symbol "fate" ; lv2:maximum 7 ;
      lv2:portProperty lv2:enumeration ;
      lv2:scalePoint [ rdfs:label "Live" ; rdf:value 0 ], [ rdfs:label "Crash" ; rdf:value 3 ],
        [ rdfs:label "Hang" ; rdf:value 7 ] ] .
"""
HEAD = """@prefix lv2: <http://lv2plug.in/ns/lv2core#> . @prefix atom: <http://lv2plug.in/ns/ext/atom#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
<urn:test:needy> lv2:requiredFeature <urn:test:the-moon> ."""


def build_misfits(root):
    folder = root / "test.lv2"
    folder.mkdir()
    command = ["cc", "-shared", "-fPIC", HERE / "plugins.c", "-o", folder / "plugins.so"]
    subprocess.run(command, check=True)
    names = ("good", "crash", "quit", "hang", "nan", "needy", "absent")
    descriptions = "".join(DESCRIPTION.replace("NAME", name) for name in names)
    (folder / "manifest.ttl").write_text(HEAD + descriptions)


def build_probes(root):
    lines = (f"#define DISTRHO_PLUGIN_{key} {value}\n" for key, value in PROBE_INFO.items())
    (root / "DistrhoPluginInfo.h").write_text("".join(lines))
    targets = {
        "LV2": root / "probe.lv2" / "probe.so",
        "CLAP": root / "Maker" / "Probe.clap",
        "VST3": root / "Probe.vst3" / "Contents" / vst3_machine() / "Probe.so",
    }
    for kind, target in targets.items():
        target.parent.mkdir(parents=True)
        flags = ["-shared", "-fPIC", "-fvisibility=hidden", "-w", f"-DDISTRHO_PLUGIN_TARGET_{kind}"]
        sources = [f"-I{root}", f"-I{DPF}", HERE / "probe.cpp"]
        subprocess.run(["c++", *flags, *sources, "-o", target], check=True)
    write = "import ctypes; ctypes.CDLL('./probe.so').lv2_generate_ttl(b'probe')"
    subprocess.run(
        [sys.executable, "-c", write], cwd=root / "probe.lv2", check=True, capture_output=True
    )


def children(parent=None):
    """The running processes that host plugins for this one."""
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            words = path.read_bytes().split(b"\0")
        except OSError:
            continue
        if words[-3:-1] == [b"embouchure.plugins.server", str(parent or os.getpid()).encode()]:
            found.append(int(path.parent.name))
    return found
