"""Values typed into a table, as edits to the series that the table was drawn from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from tacroom.errors import InputError
from tacroom.intake.grid import tidy
from tacroom.intake.numbers import CODES, NOT_SURVEYED
from tacroom.intake.reading import Observation, Observations
from tacroom.notation import checked_year, plain, typed_number
from tacroom.store.records import StockRecords
from tacroom.store.series import Series
from tacroom.workflow.fields import line
from tacroom.workflow.series.matching import series_called

_PARTS = ("value", "cv", "factor", "note")  # of an observation, each with a cell of its own
_BLANKS = ("", "na", "-", "–", "—")
_LARGEST_FRACTION = 3  # a larger CV is probably a percentage without its sign


@dataclass(frozen=True)
class _Cell:
    text: str
    part: str
    column: str
    row: str
    series_name: str
    year: int
    is_in_drawn_row: bool  # False in a row whose year was typed


def cell_text(observation: Observation | None, part: str) -> str:
    """Give what a cell holds when the table is drawn."""
    observation = observation or Observation(None)
    if part == "value":
        return "not surveyed" if observation.not_surveyed else plain(observation.raw)
    if part == "factor":
        return "" if observation.factor == 1 else plain(observation.factor)
    if part == "cv":
        return plain(observation.cv)
    return observation.note


def edits_from(
    records: StockRecords, drawn_at: int, fields: Mapping[str, str]
) -> dict[str, Observations]:
    """Give the observations that were changed, by series.

    `drawn_at` is the trail's length when the table was drawn. `fields` has the keys year.ROW,
    drawn.ROW, name.COLUMN and PART.COLUMN.ROW.
    """
    edits: dict[str, Observations] = {}
    row_of_year: dict[int, str] = {}
    column_of_series: dict[str, str] = {}
    for cell in _cells(fields):
        name = cell.series_name
        series = _series_above(records, name)
        if cell.text == _text_when_drawn(series, cell, drawn_at):
            continue
        if row_of_year.setdefault(cell.year, cell.row) != cell.row:
            raise InputError(f"{cell.year} is given twice. Keep one row.")
        if column_of_series.setdefault(name, cell.column) != cell.column:
            raise InputError(f"Two columns are both named {name}. Rename one.")
        edited = edits.setdefault(name, {})
        # The edit is to the latest observation, so that others' edits to its other parts survive.
        stored = series.observations.get(cell.year, Observation(None))
        current = edited.get(cell.year, stored)
        edited[cell.year] = _edited(current, cell, where=f"{series.label}, {cell.year}")
    return edits


def _cells(fields: Mapping[str, str]) -> Iterator[_Cell]:
    """Give each cell that has a year beside it and a series above it."""
    for key, text in fields.items():
        pieces = key.split(".")
        if len(pieces) < 3:
            continue
        part, column, row = pieces[:3]
        if part not in _PARTS or not row:
            continue
        text = text.strip()
        year = fields.get(f"year.{row}", "").strip()
        name = fields.get(f"name.{column}", "")
        if year and name.strip():
            yield _Cell(
                text,
                part,
                column,
                row,
                year=checked_year(year),
                series_name=line(name, "the series' name"),
                is_in_drawn_row=fields.get(f"drawn.{row}") == year,
            )
        elif text and not year:
            raise InputError(f"“{text[:40]}” has no year beside it.")
        elif text:
            raise InputError(f"“{text[:40]}” has no series name above it.")


def _series_above(records: StockRecords, name: str) -> Series:
    """A name that the stock does not have gives an empty series."""
    if name in records.series:
        return records.series[name]
    if twin := series_called(records, name):
        raise InputError(f"There is already a series named {twin.label}. Type into its own column.")
    return Series(name, label=name)


def _text_when_drawn(series: Series, cell: _Cell, drawn_at: int) -> str:
    if not cell.is_in_drawn_row:
        return ""
    for revision in reversed(series.revisions):
        if revision.entry.number <= drawn_at:
            return cell_text(revision.observations.get(cell.year), cell.part)
    return ""


def _edited(observation: Observation, cell: _Cell, where: str) -> Observation:
    if cell.part == "value":
        return _with_value(observation, cell.text, where)
    if cell.part == "cv":
        return replace(observation, cv=_cv(cell.text, where))
    if cell.part == "factor":
        return replace(observation, factor=_factor(cell.text, where))
    return replace(observation, note=tidy(cell.text))


def _with_value(observation: Observation, text: str, where: str) -> Observation:
    if text.casefold() in NOT_SURVEYED:
        return replace(observation, raw=None, cv=None, not_surveyed=True)
    if text.casefold() in _BLANKS:
        return replace(observation, raw=None, cv=None, not_surveyed=False)
    raw = typed_number(text, where)
    # Someone who types -1 or -9 may well mean it.
    if raw in CODES - {-1, -9}:
        raise InputError(
            f"{where}: {text} looks like a code for missing. Leave the cell blank instead."
        )
    return replace(observation, raw=raw, not_surveyed=False)


def _cv(text: str, where: str) -> float | None:
    if text.casefold() in _BLANKS:
        return None
    is_percentage = text.endswith("%")
    number = typed_number(text.removesuffix("%"), where)
    if number < 0 or (number > _LARGEST_FRACTION and not is_percentage):
        raise InputError(f"{where}: write a CV as a fraction such as 0.25, or as 25%.")
    if is_percentage:
        return number / 100
    return number


def _factor(text: str, where: str) -> float:
    if text.casefold() in _BLANKS:
        return 1.0
    factor = typed_number(text, where)
    if factor <= 0:
        raise InputError(f"{where}: a calibration factor must be above zero.")
    return factor
