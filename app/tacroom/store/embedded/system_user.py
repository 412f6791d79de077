"""PostgreSQL refuses to run as root, so root runs it under an account that serves nothing else."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tacroom.errors import InputError
from tacroom.store.embedded import windows

NAME = "tacroom-db"


class Account(NamedTuple):
    uid: int
    gid: int


def is_needed() -> bool:
    return sys.platform != "win32" and os.geteuid() == 0


def _existing_account() -> Account | None:
    if sys.platform == "win32":
        return None
    import pwd

    try:
        listed = pwd.getpwnam(NAME)
    except KeyError:
        return None
    return Account(listed.pw_uid, listed.pw_gid)


def account() -> Account:
    """Look up the account, and add it to the system if it is not there."""
    if existing := _existing_account():
        return existing
    useradd = shutil.which("useradd") or "/usr/sbin/useradd"
    with suppress(OSError):
        command = [useradd, "--system", "--no-create-home", "--shell", "/bin/false", NAME]
        subprocess.run(command, check=False)
    if added := _existing_account():
        return added
    raise InputError(f"PostgreSQL cannot run as root. Use another user, or add the user {NAME}.")


def can_reach(path: Path) -> bool:
    """The account has no rights of its own, so every folder on the way must let anyone through."""
    return all(folder.stat().st_mode & 0o001 for folder in (path, *path.parents))


def make_private(path: Path) -> None:
    """Make a folder that only this user can enter, unless it is there."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        if not path.is_dir():
            with suppress(FileExistsError):
                windows.make_private_folder(path)
    else:
        path.mkdir(mode=0o700, exist_ok=True)


def private_folder(path: Path) -> Path:
    """Make a folder that only the user who runs PostgreSQL can enter."""
    make_private(path)
    if sys.platform != "win32" and is_needed():
        os.chown(path, *account())
    return path
