"""Reading the files that a command is given."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from typer import Context

from tacroom.cli.options import read_options
from tacroom.cli.printing import warn
from tacroom.errors import InputError

if TYPE_CHECKING:
    from tacroom.intake.reading import Reading

_PIECE_BYTES = 2**16


def file_bytes(path: Path, limit: int) -> bytes:
    """Read at most one byte past the limit, which is enough for the reader to refuse the file."""
    # Asked for all of it at once, Python would set aside the whole limit for the smallest file.
    pieces = []
    wanted = limit + 1
    try:
        with path.open("rb") as file:
            while piece := file.read(min(wanted, _PIECE_BYTES)):
                pieces.append(piece)
                wanted -= len(piece)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return b"".join(pieces)


def file_text(path: Path, limit: int = 2_000_000) -> str:
    from tacroom.intake.text import decode

    content = file_bytes(path, limit)
    try:
        text, encoding = decode(content)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    if not encoding.startswith("utf"):
        warn(
            f"{path.name} is not Unicode, and was read as Western European text. "
            "If a name looks wrong, save it as UTF-8."
        )
    return text


def path_beside(path: Path, name: str) -> Path:
    """Find a file that the file at `path` names. That may have been written on Windows."""
    return path.parent / name.replace("\\", "/")


def files_beside(path: Path) -> Callable[[str], bytes]:
    """Give a function that reads the files which the file at `path` names."""
    from tacroom.intake.reading import MAX_BYTES

    return lambda name: file_bytes(path_beside(path, name), MAX_BYTES)


def errors_file(context: Context) -> bytes | None:
    from tacroom.intake.reading import MAX_BYTES

    name = context.params["errors"]
    if not name:
        return None
    return file_bytes(Path(name), MAX_BYTES)


def read_data(path: Path, context: Context) -> "Reading":
    """Read a data file with the reading options that the command was given."""
    from tacroom.intake import read_series
    from tacroom.intake.reading import MAX_BYTES

    options = read_options(context)
    content = file_bytes(path, MAX_BYTES)
    errors = errors_file(context)
    try:
        return read_series(content, options, errors)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
