"""Writing a command's files without losing those that were there."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from tacroom.errors import InputError


@dataclass
class EarlierFile:
    """This notes where a file went that had the name which a command writes to."""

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

    for name, rows in tables.items():
        _write_if_changed(folder / f"{name}.csv", csv_file(rows))


def write_workbook(path: Path, tables: Mapping[str, list[list[Any]]]) -> None:
    from tacroom.reports.table_workbook import table_workbook

    _write_if_changed(path, table_workbook(tables))


def _write_if_changed(path: Path, content: bytes) -> None:
    from tacroom.store.disk import whole_file

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_file() and path.read_bytes() == content:
            return
        earlier = EarlierFile()
        with whole_file(path, on_kept=earlier.kept_at) as file:
            file.write(content)
        earlier.tell(sys.stderr)  # standard output may be JSON
    except OSError as error:
        raise InputError(f"Cannot write to {path.parent}: {error.strerror}.") from None
