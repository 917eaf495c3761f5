"""The files of a bundle in each format."""

import json
import plistlib
import sys

from embouchure.exporting.description import Control, Description
from embouchure.plugins.folders import vst3_machine

_PREFIXES = """\
@prefix atom: <http://lv2plug.in/ns/ext/atom#> .
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> .
@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
@prefix props: <http://lv2plug.in/ns/ext/port-props#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix units: <http://lv2plug.in/ns/extensions/units#> .

"""
_UNITS = {"dB": "db", "Hz": "hz", "s": "s", "m": "m", "cents": "cent", "semitones": "semitone12TET"}


def bundle_files(kind: str, about: Description, library: bytes, plan: bytes) -> dict[str, bytes]:
    """By their paths within the bundle. The path "" is a bundle that is one file."""
    slug, files = about.slug, {}
    if kind == "lv2":
        binary = slug + {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
        head = f"<{about.id}> a lv2:Plugin ; lv2:binary <{binary}> ; rdfs:seeAlso <plugin.ttl> .\n"
        turtles = {"manifest.ttl": head, "plugin.ttl": _turtle(about)}
        files = {
            name: (_PREFIXES + text).encode(errors="replace") for name, text in turtles.items()
        }
    elif sys.platform == "darwin":
        binary = f"Contents/MacOS/{slug}"
        names = {
            "Executable": slug,
            "Identifier": f"embouchure.{slug}.{kind}",
            "PackageType": "BNDL",
        }
        files["Contents/Info.plist"] = plistlib.dumps({f"CFBundle{k}": v for k, v in names.items()})
    elif kind == "vst3":
        binary = f"Contents/{vst3_machine()}/{slug}{'.vst3' if sys.platform == 'win32' else '.so'}"
    else:
        binary = ""
    if sys.platform == "darwin":  # anything appended would break the library's signature
        return files | {binary: library, f"{binary}.plan": plan}
    return files | {binary: library + plan}


def _text(words: str) -> str:
    return json.dumps(words, ensure_ascii=False)  # whose escapes are Turtle's too


def _turtle(about: Description) -> str:
    sides = ("left", "right")
    ports = [_port("lv2:AudioPort, lv2:OutputPort", f"out_{side}", side.title()) for side in sides]
    if about.is_instrument:
        midi = [
            "atom:bufferType atom:Sequence",
            "atom:supports <http://lv2plug.in/ns/ext/midi#MidiEvent>",
        ]
        ports.append([*_port("atom:AtomPort, lv2:InputPort", "midi", "MIDI"), *midi])
    else:
        ports += [
            _port("lv2:AudioPort, lv2:InputPort", f"in_{side}", side.title()) for side in sides
        ]
    ports += map(_control, about.controls)
    listed = (
        "[\n        " + " ;\n        ".join([*p, f"lv2:index {k}"]) + "\n    ]"
        for k, p in enumerate(ports)
    )
    facts = [
        f"<{about.id}> a lv2:Plugin, lv2:{'Instrument' if about.is_instrument else 'Simulator'}Plugin",
        f"doap:name {_text(about.name)}",
        "doap:license <https://spdx.org/licenses/MIT>",
        'lv2:project [ a doap:Project ; doap:name "Embouchure" ;\n'
        '        doap:maintainer [ a foaf:Person ; foaf:name "Embouchure" ] ]',
        "lv2:minorVersion 2 ; lv2:microVersion 0",
        "lv2:optionalFeature lv2:hardRTCapable",
        *["lv2:requiredFeature <http://lv2plug.in/ns/ext/urid#map>"] * about.is_instrument,
        f"lv2:port {', '.join(listed)}",
    ]
    return " ;\n    ".join(facts) + " .\n"


def _port(kinds: str, symbol: str, name: str) -> list[str]:
    return [f"a {kinds}", f"lv2:symbol {_text(symbol)}", f"lv2:name {_text(name)}"]


def _control(control: Control) -> list[str]:
    facts = _port("lv2:ControlPort, lv2:InputPort", control.symbol, control.name)
    numbers = {"default": control.value, "minimum": control.low, "maximum": control.high}
    facts += [f"lv2:{what} {float(number)!r}" for what, number in numbers.items()]
    if control.is_switch:
        facts.append("lv2:portProperty lv2:toggled")
    elif control.labels:
        points = (
            f"[ rdfs:label {_text(word)} ; rdf:value {k} ]" for k, word in enumerate(control.labels)
        )
        facts += [
            "lv2:portProperty lv2:integer, lv2:enumeration",
            f"lv2:scalePoint {', '.join(points)}",
        ]
    elif control.steps or control.by_ratio:
        facts.append(f"lv2:portProperty {'lv2:integer' if control.steps else 'props:logarithmic'}")
    if control.unit in _UNITS:
        facts.append(f"units:unit units:{_UNITS[control.unit]}")
    elif unit := control.unit:
        shown = (
            f"units:symbol {_text(unit)} ; units:render {_text('%g ' + unit.replace('%', '%%'))}"
        )
        facts.append(f"units:unit [ a units:Unit ; rdfs:label {_text(unit)} ; {shown} ]")
    return facts
