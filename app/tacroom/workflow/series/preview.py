"""What new values would do to a stock, before anything is saved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from tacroom.errors import InputError
from tacroom.intake.reading import Observations, Reading
from tacroom.intake.words import identifier
from tacroom.store.chain import sha256
from tacroom.store.entries.series import Change
from tacroom.store.records import StockRecords
from tacroom.store.series import Series
from tacroom.workflow.fields import free_slug, line
from tacroom.workflow.series.matching import NEW_SERIES, likely_series
from tacroom.workflow.series.revisions import Mode, changes_between, likely_mode, merged
from tacroom.workflow.series.upload_warnings import slips

SKIP = "+skip"


@dataclass(frozen=True)
class SeriesPreview:
    column: str
    match: str  # a series' name, NEW_SERIES or SKIP
    series: Series
    mode: Mode
    given: Observations
    after: Observations

    @cached_property
    def changes(self) -> list[Change]:
        return [] if self.match == SKIP else changes_between(self.series.observations, self.after)

    @property
    def years_taken(self) -> list[int]:
        """The years whose stored value, or lack of one, is the file's."""
        years = []
        for year, given in self.given.items():
            if given.is_empty or year not in self.after:
                continue
            if given.raw is not None or self.after[year].raw is None:
                years.append(year)
        return years

    @property
    def warnings(self) -> list[str]:
        return slips(self.series.observations, self.given, self.after) if self.changes else []


@dataclass(frozen=True)
class Preview:
    records: StockRecords
    reading: Reading
    columns: list[SeriesPreview]

    @property
    def changed(self) -> list[SeriesPreview]:
        return [column for column in self.columns if column.changes]

    @property
    def left_out(self) -> list[str]:
        return [column.column for column in self.columns if column.match == SKIP]

    @cached_property
    def basis(self) -> str:
        """Names exactly what is shown: the trail's length, and a hash of each revision and of what it starts from."""
        shown = [
            [
                c.series.name,
                len(c.series.revisions),
                {str(year): o.as_json() for year, o in c.after.items()},
            ]
            for c in self.changed
        ]
        return f"{self.records.length}-{sha256(repr(shown))[:16]}"

    @cached_property
    def values_after(self) -> dict[str, Observations]:
        return {column.series.name: column.after for column in self.changed}


def _remembered(records: StockRecords, marks: Mapping[str, str]) -> dict[str, str]:
    """Where each column went when a file last had it. `marks` gives a column by its disguise."""
    matches: dict[str, str] = {}
    for entry in records.of_kind("series_revised"):
        source = entry.details.get("source") or {}
        matches |= source.get("matches", {})
        for mark in marks.keys() & source.get("left_out", ()):
            matches[marks[mark]] = SKIP
    return matches


def _guesses(
    records: StockRecords,
    columns: list[str],
    disguise: Callable[[str], str],
) -> dict[str, str]:
    remembered = _remembered(records, {disguise(column): column for column in columns})
    exact = {
        name: s.name for s in records.series.values() for name in (identifier(s.label), s.name)
    }
    sure = {column: remembered.get(column) or exact.get(identifier(column)) for column in columns}
    likely = {column: sure[column] or likely_series(records, column) for column in columns}
    guesses, taken = {}, set()
    for column in sorted(columns, key=lambda column: not sure[column]):
        guess = likely[column]
        rivals = not sure[column] and list(likely.values()).count(guess) > 1
        guesses[column] = NEW_SERIES if guess is None or guess in taken or rivals else guess
        taken |= {guess} - {SKIP}
    return guesses


def preview(
    records: StockRecords,
    reading: Reading,
    matches: Mapping[str, str],
    modes: Mapping[str, Mode],
    disguise: Callable[[str], str],
) -> Preview:
    """`matches` and `modes` are by column. Those not given are remembered or guessed."""
    if unknown := {*matches, *modes} - set(reading.series):
        raise InputError(f"The file has no column “{min(unknown)}”.")
    guesses = _guesses(records, list(reading.series), disguise)
    columns: dict[str, SeriesPreview] = {}
    names = set(records.series)
    for column, given in reading.series.items():
        has_values = reading.is_complete or any(
            not observation.is_empty for observation in given.values()
        )
        guess = NEW_SERIES if guesses[column] in set(matches.values()) - {SKIP} else guesses[column]
        match = matches.get(column) or (guess if has_values else SKIP)
        if match in (NEW_SERIES, SKIP):
            series = Series(
                free_slug(column, names, "_", "series"), line(column[:200], "a column's name")
            )
            names.add(series.name)
        elif match not in records.series:
            raise InputError(f"{records.name} has no series {match}.")
        elif match in columns:
            raise InputError(
                f"“{columns[match].column}” and “{column}” cannot both be {records.series[match].label}."
            )
        else:
            series = records.series[match]
        mode = modes.get(column) or likely_mode(series.observations, given)
        after = merged(series.observations, given, mode, reading.is_complete)
        columns[series.name] = SeriesPreview(column, match, series, mode, given, after)
    return Preview(records, reading, list(columns.values()))
