"""Maps the four source folders onto one import name and compiles the kernels."""

import os
import re
import shutil
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, LinkError
from setuptools.modified import newer_group

FOLDERS = {
    "embouchure": "engine",
    "embouchure.kernels": "cython_kernels",
    "embouchure.presets": "presets",
    "embouchure.gui": "gui",
}
KERNELS = Path("cython_kernels")
HEADERS = sorted(str(header) for header in KERNELS.rglob("*.h"))
CIMPORT = Path("build/cimport")
# The system that is built for. A cross-build names it in _PYTHON_HOST_PLATFORM.
SYSTEM = {"win": "windows", "min": "windows", "mac": "macos"}.get(
    sysconfig.get_platform()[:3], "unix"
)
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
MSVC_FLAGS = ["/fp:precise", "/utf-8"]  # which never fuses, since Visual Studio 2022
# A vector loop and its scalar tail must round alike, or the output would depend on the block size.
# So multiplies and adds are fused only in kernels whose loop over samples is not vectorised.
UNFUSED = ["-ffp-contract=off"]
FUSED = ["-ffp-contract=fast"]
SCALAR = [*FUSED, "-fno-tree-vectorize"]
UNPAIRED = "-fno-tree-slp-vectorize"  # packing a filter's two states into a vector only slows it
KERNEL_FLAGS = {
    "brass/bore/estimator": FUSED,
    "brass/bore/model": FUSED,
    "brass/kalman_observer": [*FUSED, UNPAIRED],
    "brass/listening/front_end": [*FUSED, UNPAIRED],
    "brass/listening/pitch_tracker": [*FUSED, UNPAIRED],
    "brass/listening/timbre": [*FUSED, UNPAIRED],
    "brass/model": SCALAR,
    "brass/neutral_observer": SCALAR,
    "dsp/state_space": FUSED,
    "fitting/guided_filter": SCALAR,
    "fitting/prediction": FUSED,
    # C's own complex product looks for infinities each time, and Cython's does not.
    "observers/multi_observer": [*UNFUSED, "-DCYTHON_CCOMPLEX=0"],
    "phs/loudspeaker/cone_ekf": SCALAR,
    "phs/loudspeaker/cone_particles": FUSED,
    "phs/loudspeaker/model": SCALAR,
    "phs/kalman_filter": SCALAR,
    "phs/system": SCALAR,
    "phs/particle_filter": SCALAR,
}
# The library that `embouchure export` copies: the formats' entry points, and the kernels that they run.
PLUGIN = "embouchure.kernels.exporting.plugin"
PLUGIN_FORMATS = ("exporting/lv2", "exporting/clap", "exporting/vst3")
PLUGIN_KERNELS = (
    *("brass/player", "brass/model", "brass/bore/model", "brass/voice", "brass/conductor"),
    *("phs/loudspeaker/model", "phs/loudspeaker/compensator", "phs/system", "dsp/room"),
    *("rack/fader", "rack/limiter", "rack/mixer", "rack/strip"),
)
PLUGIN_PARTS = (*PLUGIN_FORMATS, *PLUGIN_KERNELS)
VST3_ENTRY, VST3_EXIT = {
    "windows": ("InitDll", "ExitDll"),
    "macos": ("bundleEntry", "bundleExit"),
    "unix": ("ModuleEntry", "ModuleExit"),
}[SYSTEM]
PLUGIN_ENTRIES = ("lv2_descriptor", "clap_entry", "GetPluginFactory", VST3_ENTRY, VST3_EXIT)
CORES = os.cpu_count() or 1


def packages() -> list[str]:
    return [
        ".".join([name, *marker.parent.relative_to(folder).parts])
        for name, folder in FOLDERS.items()
        for marker in sorted(Path(folder).rglob("__init__.py"))
    ]


def extensions() -> list[Extension]:
    # Cython resolves `cimport embouchure.kernels.x` by folder names, so it needs this mirror.
    mirror = CIMPORT / "embouchure" / "kernels"
    shutil.rmtree(CIMPORT, ignore_errors=True)
    unwanted = shutil.ignore_patterns("*.pyx", "*.so", "*.pyd", "*.library", "__pycache__")
    shutil.copytree(KERNELS, mirror, ignore=unwanted)
    (mirror.parent / "__init__.py").touch()
    names = [
        path.relative_to(KERNELS).with_suffix("").as_posix() for path in KERNELS.rglob("*.pyx")
    ]
    return cythonize(
        [
            Extension(
                module_of(name),
                [f"{KERNELS}/{name}.pyx"],
                include_dirs=[str(KERNELS)],
                depends=HEADERS,
            )
            for name in sorted(names)
        ],
        nthreads=CORES
        if sys.platform == "linux"
        else 0,  # elsewhere a worker would rerun this file
        build_dir="build/cython",
        include_path=[str(CIMPORT)],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
            "binding": False,
        },
    )


def module_of(name: str) -> str:
    return f"embouchure.kernels.{name.replace('/', '.')}"


class BuildKernels(build_ext):
    """The last extension is no Python module, but the library that `embouchure export` copies."""

    def get_ext_filename(self, fullname: str) -> str:
        if fullname in (PLUGIN, "plugin"):
            return f"{Path(*fullname.split('.'))}.library"
        return str(super().get_ext_filename(fullname))

    @property
    def is_msvc(self) -> bool:
        return bool(self.compiler.compiler_type == "msvc")

    def build_extensions(self) -> None:
        if self.is_msvc and not self.compiler.initialized:
            self.compiler.initialize(self.plat_name)  # else the threads race to do it
        *modules, _ = everything = self.extensions
        for module in modules:
            module.extra_compile_args = self.flags(module.name)
        self.extensions = modules
        super().build_extensions()
        self.extensions = everything
        library = Path(self.get_ext_fullpath(PLUGIN))
        try:
            self.link_plugin(everything[-1], library)
        except CCompilerError as error:
            library.unlink(missing_ok=True)
            print(f"The plugin's library was not built, so there is no `export`: {error}")

    def flags(self, module: str) -> list[str]:
        name = module.removeprefix("embouchure.kernels.").replace(".", "/")
        usual = MSVC_FLAGS if self.is_msvc else [*FLAGS, *KERNEL_FLAGS.get(name, UNFUSED)]
        return [*usual, *os.environ.get("EMBOUCHURE_FLAGS", "").split()]  # the last ones win

    def link_plugin(self, plugin: Extension, library: Path) -> None:
        inputs = [*plugin.sources, *plugin.depends, __file__]
        if library.exists() and not (self.force or newer_group(inputs, library)):
            return
        folder = Path(self.build_temp, "plugin")
        header = str((KERNELS / "exporting/without_python.h").resolve())
        # With its own copy of MSVC's runtime, a plugin loads where that was never installed.
        extra = [f"/FI{header}", "/Gw", "/MT"] if self.is_msvc else ["-include", header]

        def compiled(name: str, source: str) -> str:
            (made,) = self.compiler.compile(
                [source],
                str(folder),
                [("ModuleEntry", VST3_ENTRY), ("ModuleExit", VST3_EXIT)],
                plugin.include_dirs,
                extra_postargs=[*self.flags(module_of(name)), *extra],
            )
            return str(made)

        with ThreadPoolExecutor(CORES) as pool:
            objects = list(pool.map(compiled, PLUGIN_PARTS, plugin.sources))
        self.compiler.link_shared_object(
            objects, str(library), extra_postargs=self.link_flags(folder / "entries.def")
        )
        if re.search(rb"(?i)python3\w*\.dll", library.read_bytes()):
            raise LinkError("it would need Python's own library")

    def link_flags(self, listing: Path) -> list[str]:
        """They show a host only the entry points, and fail the link if a kernel touches Python."""
        if SYSTEM == "windows":
            listing.write_text("\n".join(["EXPORTS", *PLUGIN_ENTRIES, ""]))
            return [f"/DEF:{listing}"] if self.is_msvc else [str(listing), "-static-libgcc", "-s"]
        if SYSTEM == "macos":
            listing.write_text("".join(f"_{entry}\n" for entry in PLUGIN_ENTRIES))
            return [f"-Wl,-exported_symbols_list,{listing}", "-Wl,-undefined,error"]
        listing.write_text(f"{{ global: {'; '.join(PLUGIN_ENTRIES)}; local: *; }};")
        return [f"-Wl,--version-script={listing}", "-Wl,--no-undefined", "-s", "-lm", "-ldl"]


def with_plugin(modules: list[Extension]) -> list[Extension]:
    sources = {module.name: module.sources[0] for module in modules}
    plugin = Extension(
        PLUGIN,
        [sources[module_of(name)] for name in PLUGIN_PARTS],
        include_dirs=[str(KERNELS)],
        depends=HEADERS,
        optional=True,
    )
    return [*(m for m in modules if m.name not in map(module_of, PLUGIN_FORMATS)), plugin]


setup(
    cmdclass={"build_ext": BuildKernels},
    package_dir=FOLDERS,
    packages=packages(),
    package_data={"": ["*.pxd", "*.pyi", "*.h", "*.toml", "py.typed"]},
    include_package_data=False,
    ext_modules=with_plugin(extensions()),
    options={"build_ext": {"parallel": CORES}},
)
