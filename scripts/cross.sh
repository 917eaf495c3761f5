# What the checks of other systems share. Each sources it, and keeps its files in build/cross/NAME.
# They need Debian or Ubuntu on x86-64, and the environment that `make test` sets up.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
python=$root/.venv/bin/python
tools=$root/build/cross/tools/bin
work=$root/build/cross/${0##*/check-}
library=embouchure/kernels/exporting/plugin.library
cache=$(command -v ccache || true)
as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
unset PYTHONDONTWRITEBYTECODE  # an emulator takes long to compile scipy at every start
mkdir -p "$work"

system_packages() {
    local missing=() package
    for package; do
        dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing system packages: ${missing[*]}"
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Installs a program from PyPI into $tools.
tool() {
    [ -x "$tools/pip" ] || "$python" -m venv "${tools%/bin}"
    [ -x "$tools/$1" ] || "$tools/pip" install -qq "$1"
}

# conda_python PLATFORM FOLDER: another system's Python, with its headers.
conda_python() {
    [ ! -d "$2/conda-meta" ] || return 0
    command -v micromamba >/dev/null || { echo "This needs micromamba on the PATH." >&2; exit 1; }
    CONDA_OVERRIDE_GLIBC=$(getconf GNU_LIBC_VERSION | cut -d' ' -f2) \
        micromamba create -qy -p "$2" --platform "$1" --override-channels -c conda-forge python=3.11
}

# dependencies PLATFORM SITE: unlike pip, uv also reads their conditions as that system would.
dependencies() {
    tool uv
    "$tools/uv" pip install -q --python "$python" --python-platform "$1" --python-version 3.11 \
        --only-binary :all: --target "$2" -r pyproject.toml
}

# build SITE COMPILER SUFFIX [OPTION...]: the package, by setup.py, into a folder of packages.
build() {
    local site=$1 compiler=$2 suffix=$3
    shift 3
    rm -rf "$site/embouchure"
    CC="$cache $compiler" LDSHARED="$compiler -shared" SETUPTOOLS_EXT_SUFFIX=$suffix \
        "$python" setup.py -q build --build-base "$work/build" --build-lib "$site" build_ext "$@"
    [ -f "$site/$library" ] || { echo "The library for export was not built." >&2; exit 1; }
}

# try COMMAND...: runs the package with that Python, and compares its sound with this system's.
try() {
    "$@" scripts/try_package.py "${work#"$root"/}/out" </dev/null
    "$python" scripts/compare_sound.py "$work/out"
}
