"""The loudspeaker as a general port-Hamiltonian system."""

import numpy as np

from embouchure.errors import InputError, suggestion
from embouchure.phs.components import AnyStorage, Cosh, Linear, Modulation, Quadratic
from embouchure.phs.loudspeaker.driver import DRIVER
from embouchure.phs.system import System
from embouchure.rack.contract import Settings

AIR_STIFFNESS = 1.2 * 340.0**2  # ρc², in Pa, as in the kernels


def loudspeaker(**values: object) -> System:
    """The `loudspeaker` preset's driver, changed by any of its `speaker` keys without the prefix.

    The states are flux, momentum and position, then the box's position and each cell's flux.
    """
    known = {parameter.name: parameter for parameter in DRIVER}
    for name in values.keys() - known:
        raise InputError(f"A loudspeaker has no value {name!r}.{suggestion(name, known)}")
    p: Settings = {name: k.check(values.get(name, k.default)) for name, k in known.items()}
    storages: dict[str, AnyStorage] = {
        "flux": Quadratic(1 / p["le"]),
        "momentum": Quadratic(1 / p["mms"]),
        "position": Cosh(p["kms"], p["spring_scale"]),
    }
    # Each is (row, column, S[row, column]), by name.
    links = [
        ("flux", "momentum", -p["bl"]),
        ("momentum", "position", -1),
        ("flux", "re", -1),
        ("momentum", "rms", -1),
        ("flux", "port", 1),
    ]
    dissipations = {"re": Linear(p["re"]), "rms": Linear(p["rms"])}
    if p["box_volume"]:
        storages["box"] = Quadratic(AIR_STIFFNESS * p["sd"] ** 2 / p["box_volume"])
        links.append(("momentum", "box", -1))
    for number, (resistance, inductance) in enumerate(p["eddy"], 1):
        storages[f"eddy{number}"] = Quadratic(1 / inductance)
        dissipations[f"loss{number}"] = Linear(resistance)
        links += [("flux", f"loss{number}", -1), (f"eddy{number}", f"loss{number}", 1)]
    names = [*storages, *dissipations, "port"]
    half = np.zeros((len(names), len(names)))
    for row, column, value in links:
        half[names.index(row), names.index(column)] = value
    motor = Modulation(0, 1, 2, p["bl_width"], p["bl_offset"])
    return System(storages, list(dissipations.values()), half - half.T, [motor])
