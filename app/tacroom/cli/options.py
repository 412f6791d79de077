"""Options that several commands share."""

import gc
import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

from typer import Context, Option, progressbar

from tacroom.errors import InputError

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from sqlalchemy import Engine

    from tacroom.intake.reading import Reading, ReadOptions

Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
DataDir = Annotated[
    Path | None, Option(help="The folder that holds the database. Default: your data folder.")
]
Demo = Annotated[bool, Option("--demo", help="Use the demo's own data folder.")]

CsvFolder = Annotated[
    Path | None, Option(metavar="FOLDER", help="Also write every table there, as CSV.")
]

Sheet = Annotated[str | None, Option(help="The sheet of a workbook.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The decimal mark.")]
Season = Annotated[
    str | None, Option(metavar="start|end", help="Which year a season such as 2012/13 counts as.")
]
Years = Annotated[str | None, Option(metavar="down|across", help="Which way the years run.")]
YearColumn = Annotated[str | None, Option(help="The header or letter of the column of years.")]
Separator = Annotated[
    str | None, Option(metavar="comma|semicolon|tab|bar|space", help="What parts the cells.")
]
Encoding = Annotated[str | None, Option(help="The code page of a text file, such as cp1251.")]
Cv = Annotated[
    str | None, Option(metavar="fraction|percent|separate", help="How to read CV columns.")
]
Codes = Annotated[str | None, Option(metavar="missing|values", help="What -1, -99 and -999 are.")]
Errors = Annotated[Path | None, Option(help="JABBA's file of standard errors.")]


_READING = {
    "sheet": Sheet,
    "decimal": Decimal,
    "season": Season,
    "years": Years,
    "year_column": YearColumn,
    "separator": Separator,
    "encoding": Encoding,
    "cv": Cv,
    "codes": Codes,
    "errors": Errors,
}


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reader's options. Typer takes them from its signature, and keeps them in the context."""

    @wraps(command)
    def with_options(**arguments: Any) -> None:
        command(**{name: value for name, value in arguments.items() if name not in _READING})

    own = signature(command)
    added = (
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _READING.items()
    )
    with_options.__signature__ = own.replace(parameters=[*own.parameters.values(), *added])  # type: ignore[attr-defined]
    with_options.__annotations__ = command.__annotations__ | _READING
    return with_options


def file_bytes(path: Path, limit: int) -> bytes:
    """At most one byte past the limit, which is enough for the reader to refuse."""
    try:
        with path.open("rb") as file:
            return file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def file_text(path: Path, limit: int = 2_000_000) -> str:
    from tacroom.intake.text import decode

    content = file_bytes(path, limit)
    try:
        text, encoding = decode(content)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    if not encoding.startswith("utf"):
        warning = "is not Unicode, and was read as Western European text. If a name looks wrong, save it as UTF-8."
        print(f"{path.name} {warning}", file=sys.stderr)
    return text


def files_beside(path: Path) -> Callable[[str], bytes]:
    """For the files that this one names."""
    from tacroom.intake.reading import MAX_BYTES

    return lambda name: file_bytes(path.parent / name.replace("\\", "/"), MAX_BYTES)


@dataclass
class EarlierFile:
    """Where a file went that had the name which a command writes to."""

    path: Path | None = None

    def kept_at(self, path: Path) -> None:
        self.path = path

    def as_json(self) -> dict[str, str | None]:
        return {"earlier_file": str(self.path) if self.path else None}

    def tell(self, stream: TextIO | None = None) -> None:
        if self.path:
            print(f"The earlier file is kept as {self.path}", file=stream)


def write_tables(folder: Path, tables: Mapping[str, list[list[Any]]]) -> None:
    from tacroom.intake.formats.tacroom_csv import csv_file
    from tacroom.store.disk import whole_file

    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in tables.items():
            path, content = folder / f"{name}.csv", csv_file(rows)
            if path.is_file() and path.read_bytes() == content:
                continue
            earlier = EarlierFile()
            with whole_file(path, on_kept=earlier.kept_at) as file:
                file.write(content)
            earlier.tell(sys.stderr)  # standard output may be JSON
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """On standard error, and only in a terminal."""
    with progressbar(
        length=1000, file=sys.stderr, hidden=not sys.stderr.isatty(), item_show_func=lambda x: x
    ) as bar:

        def show(share: float, message: str) -> None:
            bar.current_item = message  # type: ignore[assignment]
            bar.update(max(round(1000 * share) - bar.pos, 0))

        yield show
        show(1, "")


def read_options(context: Context) -> "ReadOptions":
    from pydantic import ValidationError

    from tacroom.intake import ReadOptions

    try:
        return ReadOptions(**{name: context.params.get(name) for name in ReadOptions.model_fields})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"--{str(fault['loc'][0]).replace('_', '-')}: {fault['msg']}.") from None


def errors_file(context: Context) -> bytes | None:
    from tacroom.intake.reading import MAX_BYTES

    return (
        file_bytes(Path(context.params["errors"]), MAX_BYTES) if context.params["errors"] else None
    )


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


@contextmanager
def importing() -> Iterator[None]:
    """Modules are never garbage, and searching them for it takes a quarter of the time that they need to load."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def database_at(data_dir: Path | None, demo: bool) -> tuple[Path, str | None]:
    """The data folder, and the external database if there is one."""
    from tacroom.settings import default_data_dir, read_settings

    return data_dir or default_data_dir(demo), None if demo else read_settings().database_url


def existing_database(
    data_dir: Path | None, demo: bool, migrating: bool = True
) -> "AbstractContextManager[Engine]":
    with importing():
        from tacroom.store.database import open_database

    folder, url = database_at(data_dir, demo)
    if not url and not (folder.expanduser() / "postgres").is_dir():
        raise InputError(
            f"{folder} holds no tacroom data. Give --data-dir, or --demo for the demo's."
        )
    return open_database(folder, url, migrating)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(rows: list[list[str]], align: Callable[[str, int], str] = str.rjust) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(align(cell, width) for cell, width in zip(row, widths, strict=True)))


def say(text: str = "") -> None:
    print(text.replace("\u00a0", " "))
