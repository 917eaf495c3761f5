"""Maps the four source folders onto one import name and compiles the kernels."""

import os
import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

FOLDERS = {
    "embouchure": "engine",
    "embouchure.kernels": "cython_kernels",
    "embouchure.presets": "presets",
    "embouchure.gui": "gui",
}
KERNELS = Path("cython_kernels")
CIMPORT = Path("build/cimport")
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
# A vector loop and its scalar tail must round alike, or the output would depend on the block size.
# So multiplies and adds are fused only in kernels whose loop over samples is not vectorised.
FUSED = ["-ffp-contract=fast"]
SCALAR = [*FUSED, "-fno-tree-vectorize"]
KERNEL_FLAGS = {
    "brass/bore/estimator": FUSED,
    "brass/bore/model": FUSED,
    "brass/kalman_observer": SCALAR,
    "brass/model": SCALAR,
    "brass/neutral_observer": SCALAR,
    "dsp/state_space": FUSED,
    "fitting/guided_filter": SCALAR,
    "fitting/prediction": FUSED,
    "phs/loudspeaker/cone_ekf": SCALAR,
    "phs/loudspeaker/cone_particles": FUSED,
    "phs/loudspeaker/model": SCALAR,
    "phs/kalman_filter": SCALAR,
    "phs/system": SCALAR,
    "phs/particle_filter": SCALAR,
}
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
                f"embouchure.kernels.{name.replace('/', '.')}",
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


setup(
    package_dir=FOLDERS,
    packages=packages(),
    package_data={"": ["*.pxd", "*.pyi", "*.h", "*.toml", "py.typed"]},
    include_package_data=False,
    ext_modules=extensions(),
    options={"build_ext": {"parallel": CORES}},
)
