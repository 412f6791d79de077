"""Values typed into a table, as edits to the series that the table was drawn from."""

from collections.abc import Mapping
from dataclasses import replace

from tacroom.errors import InputError
from tacroom.intake.grid import tidy
from tacroom.intake.numbers import CODES, NOT_SURVEYED
from tacroom.intake.reading import Observation, Observations
from tacroom.intake.words import identifier
from tacroom.notation import checked_year, plain, typed_number
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import line


def cell_text(observation: Observation | None, part: str) -> str:
    """What a cell holds when the table is drawn."""
    observation = observation or Observation(None)
    if part == "value":
        return "not surveyed" if observation.not_surveyed else plain(observation.raw)
    if part == "factor":
        return "" if observation.factor == 1 else plain(observation.factor)
    return plain(observation.cv) if part == "cv" else observation.note


def _edited(observation: Observation, part: str, text: str, where: str) -> Observation:
    if part == "note":
        return replace(observation, note=tidy(text))
    if part == "value" and text.casefold() in NOT_SURVEYED:
        return replace(observation, raw=None, cv=None, not_surveyed=True)
    is_blank = text.casefold() in ("", "na", "-", "–", "—")
    number = (
        None if is_blank else typed_number(text.removesuffix("%") if part == "cv" else text, where)
    )
    if part == "value":
        if number in CODES - {-1, -9}:
            raise InputError(
                f"{where}: {text} looks like a code for missing. Leave the cell blank instead."
            )
        return replace(
            observation, raw=number, cv=None if is_blank else observation.cv, not_surveyed=False
        )
    if part == "factor":
        if number is not None and number <= 0:
            raise InputError(f"{where}: a calibration factor must be above zero.")
        return replace(observation, factor=number or 1.0)
    if number is not None and (number < 0 or (number > 3 and not text.endswith("%"))):
        raise InputError(f"{where}: write a CV as a fraction such as 0.25, or as 25%.")
    return replace(observation, cv=number / 100 if number and text.endswith("%") else number)


def edits_from(
    records: StockRecords, drawn_at: int, cells: Mapping[str, str]
) -> dict[str, Observations]:
    """`cells` holds year.ROW, name.COLUMN and PART.COLUMN.ROW. `drawn_at` is the trail's length when it was drawn."""
    edits: dict[str, Observations] = {}
    rows: dict[int, str] = {}
    columns: dict[str, str] = {}
    for key, text in cells.items():
        part, column, row = [*key.split("."), "", ""][:3]
        if part not in ("value", "cv", "factor", "note") or not row:
            continue
        text, year_text, name = (
            text.strip(),
            cells.get(f"year.{row}", "").strip(),
            cells.get(f"name.{column}", ""),
        )
        if not (year_text and name.strip()):
            if text:
                raise InputError(
                    f"“{text[:40]}” has no {'series name above' if year_text else 'year beside'} it."
                )
            continue
        year, name = checked_year(year_text), line(name, "the series' name")
        series = records.series.get(name)
        if series is None and (twin := _twin(records, name)):
            raise InputError(f"There is already a series named {twin}. Type into its own column.")
        drawn = [r for r in series.revisions if r.entry.number <= drawn_at] if series else []
        is_own_row = cells.get(f"drawn.{row}") == year_text
        if text == (
            cell_text(drawn[-1].observations.get(year), part) if drawn and is_own_row else ""
        ):
            continue
        if rows.setdefault(year, row) != row:
            raise InputError(f"{year} is given twice. Keep one row.")
        if columns.setdefault(name, column) != column:
            raise InputError(f"Two columns are both named {name}. Rename one.")
        current = (
            edits.get(name, {}).get(year)
            or (series and series.observations.get(year))
            or Observation(None)
        )
        edits.setdefault(name, {})[year] = _edited(
            current, part, text, f"{series.label if series else name}, {year}"
        )
    return edits


def _twin(records: StockRecords, name: str) -> str | None:
    return next(
        (
            s.label
            for s in records.series.values()
            if identifier(name) in (s.name, identifier(s.label))
        ),
        None,
    )
