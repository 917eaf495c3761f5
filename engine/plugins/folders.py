"""Where CLAP and VST 3 plugins are kept, and the library within a bundle."""

import ctypes
import os
import platform
import sys
from pathlib import Path

from embouchure.errors import InputError


def usual_folders(kind: str) -> list[Path]:
    """The user's own comes first."""
    home = Path.home()
    if sys.platform == "win32":
        own = Path(os.environ.get("LOCALAPPDATA", home), "Programs", "Common")
        own = Path(os.environ.get("APPDATA", home)) if kind == "lv2" else own
        common = Path(os.environ.get("COMMONPROGRAMFILES", r"C:\Program Files\Common Files"))
        return [own / kind.upper(), common / kind.upper()]
    if sys.platform == "darwin":
        return [root / "Library/Audio/Plug-Ins" / kind.upper() for root in (home, Path("/"))]
    return [
        home / f".{kind}",
        *(Path(f"/usr/{lib}", kind) for lib in ("local/lib", "lib", "lib64")),
    ]


def bundles(kind: str) -> list[str]:
    """Those on CLAP_PATH or VST3_PATH, and then those in the usual folders, at any depth."""
    extra = filter(None, os.environ.get(f"{kind.upper()}_PATH", "").split(os.pathsep))
    found: dict[Path, str] = {}
    seen: set[Path] = set()
    for folder in [*map(Path, extra), *usual_folders(kind)]:
        for root, inner, files in os.walk(folder.expanduser().absolute(), followlinks=True):
            names = [name for name in inner + files if name.lower().endswith(f".{kind}")]
            for name in sorted(names):
                found.setdefault(Path(root, name).resolve(), str(Path(root, name)))
            seen.add(Path(root).resolve())
            inner[:] = sorted(
                name
                for name in inner
                if name not in names and Path(root, name).resolve() not in seen
            )
    return list(found.values())


def vst3_machine() -> str:
    """The folder of a bundle's `Contents` that holds this system's library."""
    if sys.platform == "darwin":
        return "MacOS"
    machine = platform.machine().lower().replace("amd64", "x86_64")
    return f"{machine}-{'win' if sys.platform == 'win32' else 'linux'}"


def library_in(bundle: str) -> Path:
    path = Path(bundle)
    if not path.is_dir():
        return path
    libraries = sorted((path / "Contents" / vst3_machine()).glob("*"))
    if not libraries:
        raise InputError("its bundle has no library for this system")
    return next((library for library in libraries if library.stem == path.stem), libraries[0])


def open_library(bundle: str) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(library_in(bundle)))
    except OSError as error:
        raise InputError(f"its library does not load: {error}") from None


def vst3_preset_files(vendor: str, name: str) -> list[Path]:
    home = Path.home()
    if sys.platform == "win32":
        roots = [
            home / "Documents",
            *(Path(os.environ.get(v, home)) for v in ("APPDATA", "PROGRAMDATA")),
        ]
        roots = [root / "VST3 Presets" for root in roots]
    elif sys.platform == "darwin":
        roots = [root / "Library/Audio/Presets" for root in (home, Path("/"))]
    else:
        roots = [
            home / ".vst3/presets",
            *(Path(f"/usr{v}/share/vst3/presets") for v in ("", "/local")),
        ]
    folders = [root / vendor / name for root in roots]
    return [path for folder in folders for path in sorted(folder.rglob("*.vstpreset"))]
