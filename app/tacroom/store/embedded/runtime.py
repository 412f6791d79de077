"""The runtime folder: a private folder with a short, plain path, kept while a server runs.

On Linux and macOS it holds the socket, whose path is limited to about 100 bytes. On Windows it
holds links to the folders whose own paths PostgreSQL cannot read.
"""

import os
import re
import secrets
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from tacroom.errors import InputError
from tacroom.store.embedded import system_user, windows

PREFIX = "tacroom-db-"
# On Windows, PostgreSQL reads a path in the system's code page and passes it through cmd.exe, and
# initdb puts it into SQL as if it were UTF-8. What it adds to a path must fit in 260 letters.
_PLAIN_PATH = re.compile(r"[A-Za-z]:[A-Za-z0-9 \\_.~()-]{1,150}")
_LINK_ENDING = ".link"


def is_plain(path: str) -> bool:
    return _PLAIN_PATH.fullmatch(path) is not None


if sys.platform == "win32":

    def new_runtime() -> Path:
        # The temporary folder is last, as a cleaner might follow a link from there to the data.
        parents = (os.getenv("PROGRAMDATA"), os.getenv("PUBLIC"), tempfile.gettempdir())
        for parent in filter(None, parents):
            folder = windows.short_name(Path(parent)) / f"{PREFIX}{secrets.token_hex(8)}"
            if is_plain(str(folder)):
                with suppress(OSError):
                    windows.make_private_folder(folder)
                    return folder
        raise InputError(
            "The embedded PostgreSQL needs a temporary folder whose path has only the letters "
            r"A to Z. Make one, such as C:\Temp, and name it in the variable TEMP."
        )

    def plain_path(folder: Path, runtime: Path, name: str) -> Path:
        """Give a path to the folder that PostgreSQL can read, if need be by a link of this name.

        PostgreSQL must be sent to something inside it: it would read where the link itself leads.
        """
        for path in (folder, windows.short_name(folder)):
            if is_plain(str(path)):
                return path
        link = runtime / f"{name}{_LINK_ENDING}"
        with suppress(FileNotFoundError):
            link.rmdir()
        try:
            windows.make_junction(link, folder)
        except OSError as error:
            raise InputError(
                f"PostgreSQL cannot read the path {folder}, and no link to it can be made: "
                f"{error.strerror}. Use a folder on this computer whose path has only the letters "
                r"A to Z, such as C:\tacroom."
            ) from None
        return link

else:

    def new_runtime() -> Path:
        parent = None
        if os.access("/tmp", os.W_OK):
            parent = "/tmp"  # the user's own temporary folder may have too long a path
        folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent))
        return system_user.private_folder(folder)

    def plain_path(folder: Path, runtime: Path, name: str) -> Path:
        return folder


def remove_runtime(runtime: Path) -> None:
    with suppress(OSError):
        # The links go first and by themselves, so that nothing behind them can be touched.
        for link in runtime.glob(f"*{_LINK_ENDING}"):
            link.rmdir()
        shutil.rmtree(runtime, ignore_errors=True)
