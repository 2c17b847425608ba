# Sourced by ./run, ./test and .ci/run, which set $root to the project's folder.

# prepare FOLDER EXTRAS: make a virtual environment with the project in it, and set $bin.
# It is installed again only when pyproject.toml changes or the project moves.
prepare() {
    bin="$1/bin"
    wanted="$root $(cksum <"$root/pyproject.toml")"
    [ -x "$bin/python" ] && [ "$(cat "$1/installed" 2>/dev/null)" = "$wanted" ] && return
    for python in "${PYTHON:-python3}" python3.13 python3.12 python3.11 python ""; do
        if [ -z "$python" ]; then
            echo "gramian needs Python 3.11 or later. Install it, or name it in \$PYTHON." >&2
            exit 1
        fi
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    echo "Installing gramian into $1" >&2
    "$python" -m venv --clear "$1"
    "$bin/python" -m pip install --quiet --no-compile --editable "$root$2" >&2
    echo "$wanted" >"$1/installed"
}
