"""DLMtool and MSEtool data sheets: a named row for each input, of which only some run by year."""

import re

from tacroom.intake.grid import Cell, Grid
from tacroom.intake.numbers import is_missing

_BY_YEAR = re.compile(
    r"(?i)(cv )?(catch|effort|(spawning )?abundance index|(vulnerable|spawning) abundance|recruitment( index)?"
    r"|index \d+|mean length( above lc)?|modal length( \(lc\))?)"
)
_LANDMARKS = {
    "fmsy/m",
    "bmsy/b0",
    "duration t",
    "lhyear",
    "last historical year",
    "average catch over time t",
    "mprec",
}


def recognises(grid: Grid) -> bool:
    labels = {row[0].text.casefold() for row in grid.rows}
    return "year" in labels and bool(labels & _LANDMARKS or {"name", "abundance index"} <= labels)


def yearly_rows(grid: Grid) -> Grid:
    """The sheet cut down to an ordinary table with years across."""
    years = next(row for row in grid.rows if row[0].text.casefold() == "year")
    rows = [years]
    for row in grid.rows:
        if _BY_YEAR.fullmatch(row[0].text) and not all(map(is_missing, row[1:])):
            if row[0].text.casefold().startswith("cv ") and not any(cell.text for cell in row[2:]):
                one = row[1]  # one CV for all years
                row = [
                    row[0],
                    *(
                        Cell(one.text, one.row, one.column, one.typed) if y.text else y
                        for y in years[1:]
                    ),
                ]
            rows.append(row)
    names = {row[0].text.casefold() for row in rows}
    return Grid(
        [row for row in rows if row[0].text.casefold().removeprefix("cv ") in names], grid.separator
    )
