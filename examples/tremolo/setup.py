from Cython.Build import cythonize
from setuptools import Extension, setup

import embouchure

folders = embouchure.get_include()
kernel = Extension(
    "embouchure_tremolo.kernel", ["embouchure_tremolo/kernel.pyx"], include_dirs=folders
)
setup(
    packages=["embouchure_tremolo"],
    ext_modules=cythonize([kernel], include_path=folders, build_dir="build"),
)
