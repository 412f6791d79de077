#!/bin/sh
# Installs tacroom if that is needed, and starts it. start-macos.command runs this too.
here=$(cd "$(dirname "$0")" && pwd)

# A file manager gives a script no window, so it opens one.
if [ $# -eq 0 ] && [ ! -t 0 ] && [ ! -p /dev/stdin ] && [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; then
    for terminal in "x-terminal-emulator -e" "ptyxis --" "gnome-terminal --" "konsole -e" "xfce4-terminal -x" "xterm -e"; do
        # shellcheck disable=SC2086 # each is a program and its option
        if command -v "${terminal% *}" >/dev/null; then exec $terminal "$here/start-linux.sh"; fi
    done
fi

has_python() {
    # Without Apple's developer tools, macOS's python3 only offers to install them.
    if [ "$(uname)" = Darwin ] && [ "$(command -v python3)" = /usr/bin/python3 ]; then
        xcode-select -p >/dev/null 2>&1 || return 1
    fi
    python3 -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 9))' >/dev/null 2>&1
}

start() {
    if has_python; then python3 "$here/start.py" "$@"; return; fi
    if command -v uv >/dev/null; then uv run "$here/start.py" "$@"; return; fi

    own_uv="${XDG_DATA_HOME:-$HOME/.local/share}/tacroom/uv"
    if [ "$(uname)" = Darwin ]; then own_uv="$HOME/Library/Application Support/tacroom/uv"; fi
    if [ ! -x "$own_uv/uv" ]; then
        echo "Fetching uv from its makers, astral.sh. It will fetch Python."
        address="https://astral.sh/uv/$(sed -n 's/^uv==//p' "$here/constraints.txt")/install.sh"
        { curl -LsSf "$address" || wget -qO- "$address"; } | UV_UNMANAGED_INSTALL="$own_uv" sh
    fi
    if [ ! -x "$own_uv/uv" ]; then
        echo "uv could not be fetched. Connect to the internet, or install Python 3.11 or later, and start again." >&2
        return 2
    fi
    UV_NO_CACHE=1 "$own_uv/uv" run "$here/start.py" "$@"
}

trap : INT  # Ctrl+C is for tacroom, and this waits while it stops
start "$@"
status=$?
if [ $status -ne 0 ] && [ $status -ne 130 ] && [ $# -eq 0 ] && [ -t 0 ]; then
    printf 'Press Enter to close this window. '
    read -r _
fi
exit $status
