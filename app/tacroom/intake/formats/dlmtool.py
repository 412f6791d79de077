"""DLMtool and MSEtool data sheets: a named row for each input, of which only some run by year."""

import re

from tacroom.intake.grid import Grid, Row, has_text
from tacroom.intake.numbers import is_missing

_YEARLY_LABEL = re.compile(
    r"(?i)(cv )?(catch|effort|abundance index|(vulnerable|spawning) abundance( index)?"
    r"|recruitment( index)?|index \d+|mean length( above lc)?|modal length( \(lc\))?)"
)
# Labels that no ordinary table of indices has.
_TELLING_LABELS = {
    "fmsy/m",
    "bmsy/b0",
    "duration t",
    "lhyear",
    "last historical year",
    "average catch over time t",
    "mprec",
}


def _label(row: Row) -> str:
    return row[0].text.casefold()


def recognises(grid: Grid) -> bool:
    labels = set(map(_label, grid.rows))
    if "year" not in labels:
        return False
    return bool(labels & _TELLING_LABELS) or {"name", "abundance index"} <= labels


def yearly_rows(grid: Grid) -> Grid:
    """Cut the sheet down to an ordinary table with years across."""
    year_row = next(row for row in grid.rows if _label(row) == "year")
    rows = [year_row]
    for row in grid.rows:
        if not _YEARLY_LABEL.fullmatch(row[0].text) or all(map(is_missing, row[1:])):
            continue
        if _label(row).startswith("cv ") and not has_text(row[2:]):
            rows.append(_with_cv_for_every_year(row, year_row))
        else:
            rows.append(row)

    # A sheet often has a default CV for a series that it lacks.
    labels = set(map(_label, rows))
    kept = [row for row in rows if _label(row).removeprefix("cv ") in labels]
    return Grid(kept, grid.separator)


def _with_cv_for_every_year(row: Row, year_row: Row) -> Row:
    label, cv = row[:2]
    return [label] + [cv if year.text else year for year in year_row[1:]]
