"""Which computers and Pythons the pinned libraries have wheels for, and where to install them."""

from __future__ import annotations

import os
import platform
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

# tests/test_installs.py resolves the pins for all of these.
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
OLDEST_MACOS = {"arm64": "12.0", "x86_64": "10.15"}
OLDEST_GLIBC = "2.28"
LINUX_PROCESSORS = ("x86_64", "aarch64")

_FETCHED_PYTHON = "3.13"
_ELSEWHERE = "Run tacroom on another computer, and use it from this one's browser."


class Computer(NamedTuple):
    system: str  # as sys.platform
    processor: str
    version: str  # of macOS or of glibc, and empty where there is neither


def this_computer() -> Computer:
    version = ""
    processor = platform.machine()
    if sys.platform == "darwin":
        version = platform.mac_ver()[0]
    elif sys.platform == "win32":
        # A 32-bit Python on 64-bit Windows is told the real processor under this name.
        processor = os.environ.get("PROCESSOR_ARCHITEW6432", processor)
    elif platform.libc_ver()[0] == "glibc":
        version = platform.libc_ver()[1]
    return Computer(sys.platform, processor, version)


def _is_older(version: str, oldest: str) -> bool:
    numbers = [int(part) for part in f"{version}.0".split(".")[:2]]
    return numbers < [int(part) for part in oldest.split(".")]


def why_not_served(computer: Computer) -> str | None:
    """Say what stands in the way and what to do, or None where tacroom can be installed."""
    if computer.system == "win32":
        if computer.processor == "x86":
            return f"tacroom needs 64-bit Windows, and this is 32-bit. {_ELSEWHERE}"
        return None
    if computer.system == "darwin":
        oldest = OLDEST_MACOS[computer.processor]
        if _is_older(computer.version, oldest):
            return f"tacroom needs macOS {oldest} or later, not {computer.version}. Update macOS."
        return None
    if computer.system != "linux" or computer.processor not in LINUX_PROCESSORS:
        return (
            f"tacroom's libraries are not built for {computer.system} on {computer.processor}. "
            f"{_ELSEWHERE}"
        )
    if not computer.version or _is_older(computer.version, OLDEST_GLIBC):
        return (
            f"tacroom needs a Linux with glibc {OLDEST_GLIBC} or later, such as Debian 10 or "
            "Ubuntu 20.04. On an older one, or on Alpine, use Docker: see docs/operation.md."
        )
    return None


def this_python_serves() -> bool:
    if sys.implementation.name != "cpython" or sysconfig.get_config_var("Py_GIL_DISABLED"):
        return False
    if sys.platform == "win32" and sysconfig.get_platform() != "win-amd64":
        return False
    # Windows hides what the Microsoft Store's Python writes in AppData from other programs,
    # and PostgreSQL is one.
    if "WindowsApps" in sys.base_prefix:
        return False
    return f"{sys.version_info.major}.{sys.version_info.minor}" in PYTHONS


def python_to_fetch() -> str:
    """Name a Python in uv's terms. On ARM, Windows 11 runs the x64 one by emulation."""
    if sys.platform == "win32":
        return f"cpython-{_FETCHED_PYTHON}-windows-x86_64-none"
    return f"cpython-{_FETCHED_PYTHON}"


def environment_folder() -> Path:
    """The libraries go beside the data, since a download may be in a folder that is synced."""
    if chosen := os.environ.get("TACROOM_ENVIRONMENT"):
        return Path(chosen).expanduser().absolute()
    if sys.platform == "win32":
        user_data = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    elif sys.platform == "darwin":
        user_data = Path.home() / "Library" / "Application Support"
    else:
        user_data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return Path(user_data) / "tacroom" / "environment"
