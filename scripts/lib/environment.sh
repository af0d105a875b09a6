# Sourced by the scripts that need Python.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
venv=${CELLPRICE_VENV:-$root/.venv}

find_python() {
  local name
  for name in ${PYTHON:+"$PYTHON"} python3 python3.{15,14,13,12,11} python; do
    if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$name"
      return
    fi
  done
  echo "error: Python 3.11 or newer is needed; set PYTHON to its path" >&2
  return 1
}

# uv reads none of pip's settings.
set_up_uv() {
  local index=${PIP_INDEX_URL:-$("$venv/bin/python" -m pip config get global.index-url 2>/dev/null)}
  export UV_PYTHON_DOWNLOADS=never UV_SYSTEM_CERTS=1
  [ -z "$index" ] || export UV_DEFAULT_INDEX=$index
}

# Install this checkout and the requirements file $1. If that pins uv, which takes a fraction of
# pip's time, uv is tried first.
install_requirements() {
  local pip=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check)
  local wanted=(--requirement "$root/$1" --editable "$root") uv
  if uv=$(grep '^uv==' "$root/$1") && "${pip[@]}" "$uv"; then
    (set_up_uv && "$venv/bin/uv" pip install --quiet --python "$venv" "${wanted[@]}") && return
  fi
  "${pip[@]}" "${wanted[@]}"
}

# Make $venv hold this checkout and the requirements file $1, and put it first on PATH.
use_environment() {
  local stamp="$venv/installed-$1" wanted python
  wanted=$(echo "$root" | cat - "$root"/{pyproject.toml,requirements.txt} "$root/$1" | cksum)
  if ! "$venv/bin/python" -c 'import pip' 2>/dev/null; then
    python=$(find_python)
    echo "Making a Python environment in $venv" >&2
    rm -f "$venv"/installed-requirements*.txt
    "$python" -m venv "$venv" >&2
  fi
  if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
    echo "Installing $1" >&2
    install_requirements "$1" >&2
    echo "$wanted" >"$stamp"
  fi
  export PATH="$venv/bin:$PATH"
}

use_test_environment() {
  use_environment requirements-dev.txt
  # The tests start hundreds of processes, which must not each compile what they import.
  unset PYTHONDONTWRITEBYTECODE
  # Idle threads of NumPy's BLAS spin, and would take another test's core.
  export OPENBLAS_NUM_THREADS=1
}
