"""Making plain years of those that come with a remark or a fraction, in a column of years."""

from dataclasses import replace

from tacroom.intake.grid import Cell, Row
from tacroom.intake.numbers import is_missing, looks_numeric
from tacroom.intake.reading import Reading
from tacroom.intake.year_columns import YearColumn, year_heading
from tacroom.intake.year_labels import year_label


def with_plain_years(years: YearColumn, reading: Reading) -> tuple[YearColumn, dict[Cell, str]]:
    """Return the column with each such year written alone, and the remarks by their new cells."""
    rows = list(years.rows)
    top = _top_of_data(years)
    remarks = {}
    fractions = []
    for position in range(top, len(rows)):
        cell = rows[position][years.index]
        label = year_label(cell)
        if label is None:
            continue
        if label.remark and position != years.first_row and not _has_values(rows[position], cell):
            continue
        plain = replace(cell, text=label.year, typed=None)
        rows[position] = [plain if other is cell else other for other in rows[position]]
        if label.remark:
            remarks[plain] = label.remark
            reading.note(f"“{cell.text[:200]}” was read as {label.year}, with a note.")
        else:
            fractions.append(cell.text)
    if fractions:
        reading.note(
            f"A decimal year counts as the year that it falls in: {fractions[0]} "
            f"as {fractions[0][:4]}."
        )
    return replace(years, rows=rows, first_row=top), remarks


def _top_of_data(years: YearColumn) -> int:
    """Years with remarks may come before the first plain one."""
    top = years.first_row
    is_headed = any(year_heading(row[years.index]) for row in years.rows[:top])
    while top > 0:
        row = years.rows[top - 1]
        cell = row[years.index]
        if not year_label(cell) or not _has_values(row, cell):
            break
        # With no header above it, "2021 assessment" beside ages may be the header.
        if top == 1 and not is_headed and not cell.text.endswith((")", "]")):
            break
        top -= 1
    return top


def _has_values(row: Row, label: Cell) -> bool:
    """A title or a footnote can start with a year too, but has nothing beside it."""
    for cell in row:
        if cell is not label and cell.text and (looks_numeric(cell) or is_missing(cell)):
            return True
    return False
