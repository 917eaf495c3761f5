"""`export`: write a preset as an LV2, CLAP or VST3 plugin."""

import secrets
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from embouchure import limits
from embouchure.errors import EmbouchureError, InputError, reason, warn
from embouchure.exporting.bundles import bundle_files
from embouchure.exporting.description import slug_of
from embouchure.exporting.image import appendix
from embouchure.exporting.plan import check_exportable, exportable
from embouchure.files.text import PathLike, path_of
from embouchure.kernels.exporting import manifest
from embouchure.plugins.description import FORMATS
from embouchure.plugins.folders import usual_folders
from embouchure.preset_library import PresetLike, load_preset
from embouchure.rack.contract import Parameter

# Each has a rack of its own. Any other rate uses the next higher one's memory and intonation.
RATES = (44100, 48000, 96000, 192000)
_FORMAT = Parameter("The format", "", "", "", choices=FORMATS)


@dataclass(frozen=True)
class Export:
    """`bundle` is what was written, and `home` the folder in which this system's DAWs look for it."""

    bundle: Path
    home: Path
    name: str
    is_instrument: bool

    @property
    def advice(self) -> str:
        kind = "instrument" if self.is_instrument else "effect"
        placed = self.bundle.parent.resolve() == self.home.resolve()
        step = "Let" if placed else f"Copy it into {self.home}, and let"
        return f"Wrote {self.bundle}. {step} your DAW scan for the {kind} “{self.name}”."


def export(
    preset: PresetLike = "trumpet",
    *,
    format: str,
    output: PathLike,
    name: str | None = None,
    settings: Mapping[str, object] | None = None,
    inserts: Iterable[str] = (),
    seed: int = 0,
    force: bool = False,
) -> Export:
    """Turn a preset into a plugin for this system, which needs no Python.

    Parameters
    ----------
    preset, settings, inserts
        As for `load_preset`.
    format, output
        "lv2", "clap" or "vst3", and the folder to write the bundle into.
    name
        What the DAW shows, by default "Embouchure" and the preset's name. Exports that are to be
        installed side by side need different ones.
    """
    kind = str(_FORMAT.check(format))
    limits.check_range("The seed", seed, 0, 2**53)
    loaded = load_preset(preset, settings, inserts)
    loaded = replace(loaded, settings={**loaded.settings, "player.drone": False})
    check_exportable(loaded)
    name = _tidy(f"Embouchure {loaded.name}" if name is None else name)
    if not (name and name.isprintable()):
        raise InputError("The plugin needs a name of printable characters.")
    bundle = bundle_path(kind, output, name)
    if bundle.exists() and not force:
        raise InputError(f"{bundle} exists; choose another name, or replace it with --force.")
    # The words in which two equal racks differ are the pointers, which an image must know.
    twins = {
        r: (exportable(loaded, name, r, seed), exportable(loaded, name, r, seed)) for r in RATES
    }
    about = twins[RATES[0]][0].about
    if loaded.assignments:
        warn("The preset's MIDI assignments are not exported; assign the controllers in your DAW.")
    _write(bundle, bundle_files(kind, about, _library(), appendix(twins)))
    return Export(bundle, usual_folders(kind)[0], name, about.is_instrument)


def bundle_path(kind: str, folder: PathLike, name: str) -> Path:
    return path_of(folder) / f"{slug_of(_tidy(name))}.{kind}"


def _tidy(name: str) -> str:
    return " ".join(name.split())


def _library() -> bytes:
    try:
        return Path(manifest.__file__).with_name("plugin.library").read_bytes()
    except OSError:
        raise EmbouchureError(
            "This installation cannot export: its compiler did not link the plugin's library."
        ) from None


def _write(bundle: Path, files: dict[str, bytes]) -> None:
    """An old bundle is moved aside and not written over, because a DAW may be running it."""
    work = bundle.with_name(f".{secrets.token_hex(4)}.part")
    try:
        for name, content in files.items():
            (path := work / "new" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            if not name.endswith((".ttl", ".plist", ".plan")):
                path.chmod(0o755)
        if bundle.exists():
            bundle.rename(work / "old")
        (work / "new").rename(bundle)
    except OSError as error:
        raise InputError(f"{bundle} could not be written: {reason(error)}.") from None
    finally:
        shutil.rmtree(work, ignore_errors=True)
