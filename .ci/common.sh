# Sourced by clang, pythons and windows. They work in a temporary folder, or else in $WORK, which
# keeps the downloads and builds for the next call.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
if [ -n "${WORK:-}" ]; then
  work=$(mkdir -p "$WORK" && cd "$WORK" && pwd)
else
  work=$(mktemp -d)
fi
clean_up() { [ -n "${WORK:-}" ] || rm -rf "$work"; }
trap clean_up EXIT
cd "$checkout"
cores=$(getconf _NPROCESSORS_ONLN)
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$cores}
export PATH=$work/tools/bin:$PATH PYTHONPYCACHEPREFIX=$work/bytecode
# Without cached bytecode, each of the many processes that the tests start compiles the libraries.
unset PYTHONPATH PYTHONDONTWRITEBYTECODE

# from_debian COMMAND PACKAGE...: installs the packages, unless the command is there.
from_debian() {
  ! command -v "$1" > /dev/null || return 0
  local as_root=()
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq -y --no-install-recommends "${@:2}" > /dev/null
}

from_pypi() {
  [ -d "$work/tools" ] || python3 -m venv "$work/tools"
  "$work/tools/bin/pip" install --quiet "$@"
}

# from_conda_forge FOLDER ARGUMENT...: creates an environment, unless it is there.
from_conda_forge() {
  [ ! -d "$1" ] || return 0
  command -v micromamba > /dev/null || { echo "$0 needs micromamba, for its Pythons." >&2; exit 1; }
  micromamba create --quiet --yes --root-prefix "$work/mamba" --override-channels \
    --channel conda-forge --prefix "$@"
}

# copy_package FOLDER: installs the Python files and the metadata, without the extension.
copy_package() {
  rm -rf "$1"/hotspice_core*
  cp -r python/hotspice_core "$1" && rm -f "$1"/hotspice_core/*.so &&
    python -c 'import sys, scikit_build_core.build as backend
backend.prepare_metadata_for_build_wheel(sys.argv[1])' "$1"
}

# test_with PYTHON RESOLUTION BUILD ARGUMENT...: installs the package with the extension of a build
# folder and the libraries of one of uv's resolutions, and runs pytest.
test_with() {
  local packages
  packages=$("$1" -c 'import sysconfig; print(sysconfig.get_path("platlib"))') &&
    uv pip install --quiet --python "$1" --resolution "$2" --only-binary :all: \
      --requirements pyproject.toml --extra test &&
    copy_package "$packages" &&
    cmake --install "$3" --prefix "$packages" > /dev/null &&
    "$1" -m pytest -q -n "$cores" --dist worksteal "${@:4}"
}
