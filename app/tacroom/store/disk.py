"""Writing files so that a power cut leaves all of one or none."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import IO

from tacroom.errors import InputError


def sync_folder(path: Path) -> None:
    """A new name outlasts a power cut only once its folder is written."""
    with suppress(OSError):  # Windows and some file systems cannot do this
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _reserve_name_for_earlier(path: Path) -> Path:
    """Create an empty file beside this one, named for the time when this one was written.

    The name ends differently, so that a script which reads every *.csv does not read it too.
    """
    written = datetime.fromtimestamp(path.stat().st_mtime)
    name = f"{path.name}.earlier-{written:%Y%m%d-%H%M%S}"
    reserved = path.with_name(name)
    count = 1
    while True:
        try:
            reserved.touch(exist_ok=False)
            return reserved
        except FileExistsError:
            count += 1
            reserved = path.with_name(f"{name}-{count}")


def _replace_keeping_earlier(new: Path, path: Path) -> Path:
    earlier = _reserve_name_for_earlier(path)
    try:
        path.replace(earlier)
    except OSError:  # as on Windows, while Excel has it open
        earlier.unlink()
        raise
    try:
        new.replace(path)
    except OSError:
        earlier.replace(path)
        raise
    return earlier


@contextmanager
def whole_file(
    path: Path,
    mode: int = 0o666,
    on_kept: Callable[[Path], object] | None = None,
) -> Iterator[IO[bytes]]:
    """Write a file that has its name only once all of it is on the disk.

    With `on_kept`, a file that had the name is kept beside it, and `on_kept` is told where.
    """
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    unfinished = path.with_name(f"{path.name}.{os.getpid()}.part")

    def create_with_mode(name: str, flags: int) -> int:
        return os.open(name, flags, mode)

    try:
        with open(unfinished, "xb", opener=create_with_mode) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if on_kept and path.is_file():
            on_kept(_replace_keeping_earlier(unfinished, path))
        else:
            unfinished.replace(path)
        sync_folder(path.parent)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        unfinished.unlink(missing_ok=True)
