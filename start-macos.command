#!/bin/sh
# Double-click this in the Finder. It installs tacroom if that is needed, and starts it.
exec sh "$(dirname "$0")/start-linux.sh" "$@"
