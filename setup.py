"""Maps the four source folders onto one import name and compiles the kernels."""

import os
import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError

FOLDERS = {
    "embouchure": "engine",
    "embouchure.kernels": "cython_kernels",
    "embouchure.presets": "presets",
    "embouchure.gui": "gui",
}
KERNELS = Path("cython_kernels")
CIMPORT = Path("build/cimport")
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
FLAGS += ["-ffunction-sections", "-fdata-sections"]  # so that the plugin can leave Python out
# A vector loop and its scalar tail must round alike, or the output would depend on the block size.
# So multiplies and adds are fused only in kernels whose loop over samples is not vectorised.
FUSED = ["-ffp-contract=fast"]
SCALAR = [*FUSED, "-fno-tree-vectorize"]
UNPAIRED = "-fno-tree-slp-vectorize"  # packing a filter's two states into a vector only slows it
KERNEL_FLAGS = {
    "brass/bore/estimator": FUSED,
    "brass/bore/model": FUSED,
    "brass/kalman_observer": SCALAR,
    "brass/listening/front_end": [*FUSED, UNPAIRED],
    "brass/listening/pitch_tracker": ["-ffp-contract=off", UNPAIRED],
    "brass/listening/timbre": [*FUSED, UNPAIRED],
    "brass/model": SCALAR,
    "brass/neutral_observer": SCALAR,
    "dsp/state_space": FUSED,
    "fitting/guided_filter": SCALAR,
    "fitting/prediction": FUSED,
    "observers/multi_observer": ["-ffp-contract=off", "-fcx-limited-range"],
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
PLUGIN_ENTRIES = ("lv2_descriptor", "clap_entry", "GetPluginFactory")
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
    shutil.copytree(KERNELS, mirror, ignore=shutil.ignore_patterns("*.pyx", "*.so", "__pycache__"))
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
                depends=[str(header) for header in KERNELS.rglob("*.h")],
                extra_compile_args=[
                    *FLAGS,
                    *KERNEL_FLAGS.get(name, ["-ffp-contract=off"]),
                    *os.environ.get("EMBOUCHURE_FLAGS", "").split(),  # these come last, and win
                ],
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
    """The last extension is no Python module, but a library linked from the others' objects."""

    def get_ext_filename(self, fullname: str) -> str:
        if fullname in (PLUGIN, "plugin"):
            return f"{Path(*fullname.split('.'))}.library"
        return str(super().get_ext_filename(fullname))

    def build_extensions(self) -> None:
        *modules, plugin = everything = self.extensions
        self.extensions = modules
        super().build_extensions()
        self.extensions = everything
        try:
            self.link_plugin(
                plugin, [m for m in modules if m.name in map(module_of, PLUGIN_KERNELS)]
            )
        except CCompilerError as error:
            print(f"The plugin's library was not built, so there is no `export`: {error}")

    def link_plugin(self, plugin: Extension, kernels: list[Extension]) -> None:
        objects = []
        for part in [plugin, *kernels]:
            made = self.compiler.object_filenames(part.sources, output_dir=self.build_temp)
            if part is plugin or not all(Path(name).exists() for name in made):
                self.compiler.compile(
                    part.sources,
                    self.build_temp,
                    part.define_macros,
                    part.include_dirs,
                    extra_postargs=part.extra_compile_args,
                )
            objects += made
        # Only what the entry points reach is kept, and the link fails if that touches Python.
        script = Path(self.build_temp, "entries.map")
        entries = "; ".join([*PLUGIN_ENTRIES, "ModuleEntry", "ModuleExit"])
        script.write_text(f"{{ global: {entries}; local: *; }};")
        flags = ["-Wl,--gc-sections", f"-Wl,--version-script={script}", "-Wl,--no-undefined", "-s"]
        flags.append("-Wl,--allow-multiple-definition")  # three modules are called `model`
        self.compiler.link_shared_object(
            objects, self.get_ext_fullpath(PLUGIN), libraries=["m", "dl"], extra_postargs=flags
        )


def with_plugin(modules: list[Extension]) -> list[Extension]:
    formats = [module for module in modules if module.name in map(module_of, PLUGIN_FORMATS)]
    plugin = Extension(
        PLUGIN,
        [source for module in formats for source in module.sources],
        include_dirs=[str(KERNELS)],
        define_macros=[("EM_LIBRARY", None)],
        extra_compile_args=[*FLAGS, "-O1"],
        optional=True,
    )
    return [*(module for module in modules if module not in formats), plugin]


setup(
    cmdclass={"build_ext": BuildKernels},
    package_dir=FOLDERS,
    packages=packages(),
    package_data={"": ["*.pxd", "*.pyi", "*.h", "*.toml", "py.typed"]},
    include_package_data=False,
    ext_modules=with_plugin(extensions()),
    options={"build_ext": {"parallel": CORES}},
)
