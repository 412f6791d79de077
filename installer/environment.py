"""Making a virtual environment with the pinned libraries, from wheels alone."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from installer import systems
from installer.trimming import trim

CHECKOUT = Path(__file__).resolve().parents[1]
_STAMP = "installed"  # written last, so that an interrupted installation is done again
_LOCK = "installing"
_PROGRAMS = "Scripts" if sys.platform == "win32" else "bin"
_PIP_INSTALL = ["-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check"]
_NETWORK = (
    "The lines above give the cause. Installing needs the internet: connect, and start again. "
    "For a proxy or a mirror, see docs/install.md."
)


class InstallError(Exception):
    """Its text says what went wrong and what to do."""


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _succeeds(*command: str | Path) -> bool:
    words = [str(word) for word in command]
    # Standard output is kept for the path that scripts/environment prints.
    return subprocess.call(words, cwd=CHECKOUT, stdout=sys.stderr, stdin=subprocess.DEVNULL) == 0


def _python_in(folder: Path) -> Path:
    return folder / _PROGRAMS / ("python.exe" if sys.platform == "win32" else "python")


def _site_packages(folder: Path) -> Path | None:
    """None where the environment does not run, as when its Python was removed or upgraded."""
    # With -S it reads no path file, which Python may fail to decode until it has been escaped.
    code = "import sys; print('python%d.%d' % sys.version_info[:2])"
    try:
        command = [str(_python_in(folder)), "-I", "-S", "-c", code]
        printed = subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    library = "Lib" if sys.platform == "win32" else f"lib/{printed.strip()}"
    site_packages = folder / library / "site-packages"
    return site_packages if site_packages.is_dir() else None


def _stamp(for_tests: bool) -> str:
    pins = (CHECKOUT / "pyproject.toml").read_bytes() + (CHECKOUT / "constraints.txt").read_bytes()
    return f"{hashlib.sha256(pins).hexdigest()} {'whole' if for_tests else 'trimmed'}"


def _stamp_in(folder: Path) -> str:
    path = folder / _STAMP
    return path.read_text(encoding="ascii") if path.exists() else ""


def _takes_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """People double-click again when nothing seems to happen."""
    with (folder / _LOCK).open("ab") as lock:
        if not _takes_lock(lock.fileno()):
            _say("Another window is installing tacroom. This one waits for it.")
            while not _takes_lock(lock.fileno()):
                time.sleep(0.5)
        yield


def _borrow_uv(scratch: Path) -> list[str]:
    """Fetch uv for this installation only. With its own download, it is still faster than pip."""
    python = Path(sys.executable)
    if find_spec("pip") is None:
        if not _succeeds(python, "-m", "venv", scratch / "pip"):
            raise InstallError(
                "This Python has no pip. Use the start file for your system, or uv, "
                "which need none: see docs/install.md."
            )
        python = _python_in(scratch / "pip")
    pin = re.findall(r"(?m)^uv==\S+", (CHECKOUT / "constraints.txt").read_text(encoding="utf-8"))
    options = ["--only-binary", ":all:", "--no-cache-dir", "--target", str(scratch / "uv")]
    if not _succeeds(python, *_PIP_INSTALL, *options, *pin):
        raise InstallError(f"tacroom could not be installed. {_NETWORK}")
    program = "uv.exe" if sys.platform == "win32" else "uv"
    return [str(next((scratch / "uv").glob(f"*/{program}"))), "--no-cache"]


def _python_with_wheels() -> str | None:
    """Where `python3` is too old or too new, a `python3.12` is often installed beside it."""
    if systems.this_python_serves():
        return sys.executable
    question = "import sys, installer.systems as s; sys.exit(not s.this_python_serves())"
    for version in reversed(systems.PYTHONS):
        python = shutil.which(f"python{version}")
        if python is None:
            continue
        answer = subprocess.run([python, "-c", question], cwd=CHECKOUT, capture_output=True)
        if answer.returncode == 0:
            return python
    return None


def _create(folder: Path, uv: list[str]) -> None:
    (folder / _STAMP).unlink(missing_ok=True)
    for name in (_PROGRAMS, "lib", "Lib"):
        shutil.rmtree(folder / name, ignore_errors=True)
    create = [*uv, "venv", "--quiet", "--no-project", "--allow-existing", str(folder)]
    if python := _python_with_wheels():
        if not _succeeds(*create, "--python", python):
            raise InstallError(f"Cannot make {folder}. Name another in TACROOM_ENVIRONMENT.")
        return
    _say("tacroom's libraries are not built for this Python, so it fetches one of its own.")
    if not _succeeds(*create, "--managed-python", "--python", systems.python_to_fetch()):
        raise InstallError(
            "Python could not be fetched. Connect to the internet, or install Python "
            f"{systems.PYTHONS[0]} to {systems.PYTHONS[-1]} from python.org (on Windows the x64 "
            "one, which on ARM needs Windows 11), and run start.py with it."
        )


def _install_libraries(folder: Path, uv: list[str], for_tests: bool) -> None:
    python = _python_in(folder)
    # These paths are relative, since uv splits that of the constraints at a space.
    wanted = ["--constraint", "constraints.txt", "--editable", ".[dev]" if for_tests else "."]
    wanted += ["--only-binary", ":all:", "--no-binary", "tacroom"]
    if for_tests and _stamp_in(folder).endswith("trimmed"):
        wanted.append("--force-reinstall")
    quiet = [] if sys.stderr.isatty() else ["--quiet"]
    if _succeeds(*uv, "pip", "install", *quiet, "--python", python, *wanted):
        return
    _say("Trying with pip, which may be set to use a mirror that uv does not know of.")
    if _succeeds(python, "-m", "ensurepip") and _succeeds(python, *_PIP_INSTALL, *wanted):
        return
    raise InstallError(
        f"tacroom could not be installed. {_NETWORK} If tacroom is running, stop it first."
    )


def _install(folder: Path, for_tests: bool) -> None:
    if obstacle := systems.why_not_served(systems.this_computer()):
        raise InstallError(obstacle)
    _say(f"Installing tacroom's libraries into {folder}. This needs the internet, once.")
    with tempfile.TemporaryDirectory(prefix="tacroom-") as scratch:
        own_uv = os.environ.get("UV") or shutil.which("uv")  # `uv run` sets UV
        uv = [own_uv] if own_uv else _borrow_uv(Path(scratch))
        if _site_packages(folder) is None:
            _create(folder, uv)
        _install_libraries(folder, uv, for_tests)
    site_packages = _site_packages(folder)
    if site_packages is None:
        raise InstallError(f"The Python in {folder} does not run. Delete it, and start again.")
    _point_at_checkout(site_packages)
    if not for_tests:
        trim(site_packages)
    (folder / _STAMP).write_text(_stamp(for_tests), encoding="ascii")


def _point_at_checkout(site_packages: Path) -> None:
    """Let the download be moved, with no need to install again.

    The path is escaped, since Python 3.11 reads this file in the locale's encoding.
    """
    line = f"import sys; sys.path.append({str(CHECKOUT / 'app')!a})\n".encode()
    for path in site_packages.glob("*tacroom.pth"):
        if path.read_bytes() != line:
            path.unlink()  # it may be a hard link into uv's cache
            path.write_bytes(line)


def _refuse_foreign(folder: Path) -> None:
    """Installing deletes files, so it keeps out of a folder that holds anything else."""
    names = {path.name for path in folder.iterdir()}
    if names and names.isdisjoint({_LOCK, "pyvenv.cfg"}):
        raise InstallError(f"{folder} holds other files. Name a new folder in TACROOM_ENVIRONMENT.")


def prepare(folder: Path, for_tests: bool = False) -> Path:
    """Give the environment's Python. Only new pins, or a broken environment, need the network."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _refuse_foreign(folder)
        with _alone_in(folder):
            site_packages = _site_packages(folder)
            is_current = _stamp_in(folder) in (_stamp(for_tests), _stamp(for_tests=True))
            if site_packages and is_current:
                _point_at_checkout(site_packages)
            else:
                _install(folder, for_tests)
    except OSError as error:
        raise InstallError(
            f"Cannot install into {folder}: {error}. Name another folder in TACROOM_ENVIRONMENT."
        ) from None
    return _python_in(folder)
