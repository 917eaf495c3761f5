"""What programs and users can rely on, as data, so that a release can be compared with today."""

import dataclasses
import inspect
import json
import subprocess
import sys

import numpy as np
import typer

import embouchure as em
from embouchure import observers, phs
from embouchure.cli import app

# Each prints one object with --json. They run in this order, in an empty folder.
JSON_RUNS = {
    "render": "render --note 67 --seconds 0.5 -o g.wav",
    "observe": "observe g.wav",
    "play": "play --headless --device none --midi none --note 60 --seconds 0.2",
    "fit": "fit circuit.npz --model rlc --steps 1",
    "reproduce": "reproduce particle",
    "bench": "bench",
    "plugins": "plugins rlc",
    "devices": "devices",
    "presets": "presets",
    "presets --keys": "presets --keys",
}
METHODS = {
    "Session": "start close press release send panic knock set load connect set_midi assign "
    "add_insert remove_insert move_insert bypass_insert record stop_recording scope",
    "Take": "plot",
    "System": "simulate processor",
    "Basis": "galerkin delayed",
    "DelayOperator": "taps rational",
    "FieldEstimate": "field",
    "Structure": "simulate",
    "PlanarSystem": "simulate",
    **dict.fromkeys(("PodObserver", "SlidingModeObserver", "MultiObserver"), "process reset"),
}


def _arguments(function):
    """Each argument as name, or name=default, with * before those that go by keyword only."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY)
        + p.name
        + (f"={p.default!r}" if p.default is not p.empty else "")
        for p in inspect.signature(function).parameters.values()
        if p.kind is not p.VAR_KEYWORD
    ]


def signatures():
    found = {}
    for module in (em, phs, observers):
        for name in module.__all__:
            item = getattr(module, name)
            is_error = inspect.isclass(item) and issubclass(item, Exception)
            found[f"{module.__name__}.{name}"] = [] if is_error else _arguments(item)
            for method in METHODS.get(name, "").split():
                found[f"{module.__name__}.{name}.{method}"] = _arguments(getattr(item, method))
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))
        for name, command in commands.items()
    }


def _paths(value, prefix=""):
    if isinstance(value, dict):
        return {prefix + key for key in value} | {
            path for key, item in value.items() for path in _paths(item, f"{prefix}{key}.")
        }
    return {p for item in value for p in _paths(item, prefix)} if isinstance(value, list) else set()


def json_keys():
    voltage = np.convolve(np.random.default_rng(0).normal(size=2000), np.hanning(12) / 4, "same")
    flux = phs.rlc().simulate((voltage[1:] + voltage[:-1]) / 2, 20000).states[:, 0]
    current = np.append(0, flux / 0.02) + np.random.default_rng(1).normal(0, 1e-4, 2000)
    np.savez("circuit.npz", voltage=voltage, current=current, rate=20000)
    found = {}
    for name, line in JSON_RUNS.items():
        arguments = [sys.executable, "-m", "embouchure", *line.split(), "--json"]
        found[name] = sorted(_paths(json.loads(subprocess.check_output(arguments))))
    return found


def result_fields():
    """After `json_keys`, whose files it reads."""
    heard = em.observe("g.wav")
    results = {
        "observe": heard,
        "note": heard.notes[0],
        "fit": em.fit("circuit.npz", "rlc", steps=1),
        "preset": em.load_preset(),
    }
    return {name: [f.name for f in dataclasses.fields(r)] for name, r in results.items()}


def fingerprint(preset):
    """Every 97th sample of every tap, over the first second."""
    take = em.render(preset, seconds=1.0)
    return {name: signal[::97] for name, signal in take.states.items()}
