#!/bin/sh
# The head of wpg_plot; make appends the package as a zip archive, which Python runs in place.
# The interpreter is chosen now, since on a cluster it may be a module loaded after the build.
export WPG_VERSION='@VERSION@'
built_with='@PYTHON@'

fail() {
    echo "wpg_plot: error: $1" >&2
    exit 1
}

[ -n "$built_with" ] ||
    fail 'make found no Python 3.7 or later; install it with h5py and matplotlib, then run make again'

if [ -n "${WPG_PYTHON:-}" ]; then
    command -v "$WPG_PYTHON" >/dev/null || fail "WPG_PYTHON is $WPG_PYTHON, which is not a program"
    exec "$WPG_PYTHON" "$0" "$@"
fi

# Without matplotlib it can still export, and without h5py say what is missing.
for modules in 'h5py matplotlib' h5py ''; do
    for python in "$built_with" python3 /usr/bin/python3; do
        if "$python" -c 'import importlib.util, sys
sys.exit(not all(map(importlib.util.find_spec, sys.argv[1].split())))' "$modules" 2>/dev/null; then
            exec "$python" "$0" "$@"
        fi
    done
done
fail 'Python 3 is missing; install it with h5py and matplotlib, or name one in WPG_PYTHON'
