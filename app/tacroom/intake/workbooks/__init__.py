"""XLSX, XLS and ODS sheets as grids.

The readers here report a cell such as #DIV/0! as what it is. python-calamine, which reads all three
formats, gives it as blank, and that would pass for a missed survey.
"""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from tacroom.errors import InputError
from tacroom.intake.grid import Grid
from tacroom.intake.merged_cells import spread_merged
from tacroom.intake.reading import QuestionError
from tacroom.intake.workbooks.contents import Extras, WorkbookFormat
from tacroom.intake.workbooks.formatting import Formatting, formatting_notes

MAX_UNPACKED = 100_000_000
# The first bytes of an XLS file, and of the ZIP archive that an XLSX or ODS file is.
_XLS_START = b"\xd0\xcf\x11\xe0"
_ZIP_START = b"PK\x03\x04"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP_START, _XLS_START))


def sheet_question(sheets: Iterable[str]) -> QuestionError:
    choices = {sheet: sheet for sheet in sheets}
    return QuestionError("Which sheet of the workbook is to be read?", "sheet", choices)


class Workbook:
    """A workbook of any format. A sheet is read only when its grid is asked for."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        with _damage_refused():
            self._format = _format_of(content)
            self._sheets = self._format.sheets(content)
        self.names = list(self._sheets)

    def grid(self, name: str) -> Grid:
        with _damage_refused():
            read_rows = self._sheets[name]
            formatting = Formatting()
            grid = Grid.of(read_rows(formatting))
        grid.formatting_notes = lambda part: formatting_notes(part, formatting)
        grid.notes = formatting_notes(grid, formatting)
        spread_merged(grid, formatting.merged)
        return grid

    def extras(self) -> Extras:
        with _damage_refused():
            return self._format.extras(self._content)


def _format_of(content: bytes) -> WorkbookFormat:
    # Each format is imported only for a file that needs it, since openpyxl is slow to load.
    if content.startswith(_XLS_START):
        from tacroom.intake.workbooks import xls

        return xls

    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        raise InputError(
            "The workbook unpacks to more than 100 MB. Copy the index sheet into a new workbook."
        )
    if "content.xml" in archive.namelist():
        from tacroom.intake.workbooks import ods

        return ods

    from tacroom.intake.workbooks import xlsx

    return xlsx


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        # The libraries warn of styles and extensions, which have no bearing on the values.
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise InputError(
            "The workbook cannot be opened: "
            "it is damaged, protected by a password, or not XLSX, XLS or ODS."
        ) from error
