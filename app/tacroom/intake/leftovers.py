"""What a file holds besides the values that are taken from it, for someone who might share it."""

from collections.abc import Sequence

from tacroom.errors import InputError
from tacroom.intake.reading import Reading
from tacroom.intake.workbooks import Workbook, is_workbook
from tacroom.notation import listing

_MOST_NAMED = 20


def _named(names: Sequence[str]) -> str:
    shown = [f"“{name}”" for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED:,} more")
    return listing(shown)


def _in_workbook(content: bytes, sheet_read: str) -> list[str]:
    book = Workbook(content)
    others = [name for name in book.names if name != sheet_read]
    try:
        extras = book.extras()
    except InputError:
        # Damage elsewhere in a workbook is no reason to refuse the sheet that was read.
        return [f"Parts that cannot be looked through. Its sheets are {_named(book.names)}."]
    visible = [name for name in others if name not in extras.hidden_sheets]
    hidden = [name for name in others if name in extras.hidden_sheets]
    parts = []
    if visible:
        parts.append(f"Other sheets: {_named(visible)}.")
    if hidden:
        parts.append(f"Hidden sheets: {_named(hidden)}.")
    if extras.has_comments:
        parts.append("Comments on cells.")
    parts.append("Any formulas, pictures and properties of the workbook.")
    return parts


def leftovers(content: bytes, reading: Reading, left_out: Sequence[str] = ()) -> list[str]:
    """List the parts that are not used. `left_out` names series that were read but not wanted."""
    parts = []
    columns = [*reading.unread_columns, *left_out]
    if columns:
        parts.append(f"Columns or series that are not used: {_named(columns)}.")
    if reading.unread_rows:
        parts.append(f"Rows of titles, totals, remarks or comments: {reading.unread_rows:,}.")
    if reading.model_format:
        parts.append(f"The rest of the {reading.model_format} file.")
    if is_workbook(content):
        parts += _in_workbook(content, reading.understood["sheet"])
    return parts
