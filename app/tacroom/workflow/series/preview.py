"""What new values would do to a stock, before anything is saved."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from tacroom.errors import InputError
from tacroom.intake.reading import Observations, Reading
from tacroom.intake.words import identifier
from tacroom.store.chain import sha256
from tacroom.store.entries.series import Change, Revision, changes_between
from tacroom.store.records import StockRecords
from tacroom.store.series import Series
from tacroom.workflow.fields import free_slug, line
from tacroom.workflow.series.matching import NEW_SERIES, LikeNames
from tacroom.workflow.series.revisions import Mode, likely_mode, merged
from tacroom.workflow.series.upload_warnings import warnings_about

SKIP = "+skip"


class FaultyColumnsError(InputError):
    """Columns that would be saved have cells that cannot be read. Each can be left out."""

    def __init__(self, message: str, columns: list[str]) -> None:
        super().__init__(message)
        self.columns = columns


@dataclass(frozen=True)
class SeriesPreview:
    """One column of a file is shown with the series that it would go into."""

    column: str  # its heading in the file
    match: str  # a series' name, NEW_SERIES or SKIP
    series: Series  # as it is stored, and so empty if it is new
    mode: Mode
    given: Observations  # by the file
    after: Observations  # saving
    fault: str = ""  # why it cannot be saved
    is_only_alike: bool = False  # whether a like name is all that matches it to its series

    @cached_property
    def changes(self) -> list[Change]:
        if self.match == SKIP:
            return []
        return changes_between(self.series.observations, self.after)

    @property
    def years_taken(self) -> list[int]:
        """These are the years whose stored value, or lack of one, would be the file's."""
        years = []
        for year, given in self.given.items():
            if given.is_empty or year not in self.after:
                continue
            if given.raw is not None or self.after[year].raw is None:
                years.append(year)
        return years

    @property
    def warnings(self) -> list[str]:
        if self.fault:
            return [self.fault]
        if not self.changes:
            return []
        warnings = warnings_about(self.series.observations, self.given, self.after)
        if self.is_only_alike and any(change.old is not None for change in self.changes):
            warnings.append(
                f"“{self.column}” would change stored values of “{self.series.label}”, "
                "only because their names are alike. Is it the same series?"
            )
        return warnings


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
        """This names exactly what is shown, so that saving can refuse to store anything else.

        It is the trail's length, and a hash of each new revision and of the one that it follows.
        """
        shown = []
        for column in self.changed:
            after = {str(year): column.after[year].as_json() for year in column.after}
            shown.append([column.series.name, len(column.series.revisions), after])
        return f"{self.records.length}-{sha256(repr(shown))[:16]}"

    @cached_property
    def values_after(self) -> dict[str, Observations]:
        return {column.series.name: column.after for column in self.changed}


def preview(
    records: StockRecords,
    reading: Reading,
    matches: Mapping[str, str],
    modes: Mapping[str, Mode],
    disguise: Callable[[str], str],
    adds_new: bool = True,
) -> Preview:
    """`matches` and `modes` are by column. Those not given are remembered or guessed.

    Without `adds_new`, a column becomes a new series only where `matches` says so.
    """
    unknown = {*matches, *modes} - {*reading.series, *reading.faults}
    if unknown:
        raise InputError(f"The file has no column “{min(unknown)}”.")
    chosen = matches
    sure = _sure_matches(records, [*reading.series, *reading.faults], disguise)
    matches = _all_matches(records, reading, chosen, sure)
    for column, match in matches.items():
        if match == NEW_SERIES and not adds_new and not chosen.get(column):
            matches[column] = SKIP
    faults = _faults(reading)
    refused = [column for column in faults if matches[column] != SKIP]
    if refused:
        raise FaultyColumnsError(f"{faults[refused[0]]} Or leave the column out.", refused)

    by_series: dict[str, SeriesPreview] = {}
    names_taken = set(records.series)
    for column, match in matches.items():
        # A faulty column gives nothing, so that next time it is not remembered as left out.
        given = {} if column in faults else reading.series[column]
        if match in (NEW_SERIES, SKIP):
            name = free_slug(column, names_taken, joiner="_", otherwise="series")
            names_taken.add(name)
            series = Series(name, label=line(column[:200], "a column's name"))
        elif match not in records.series:
            raise InputError(f"{records.name} has no series {match}.")
        elif match in by_series:
            both = f"“{by_series[match].column}” and “{column}”"
            raise InputError(f"{both} cannot both be {records.series[match].label}.")
        else:
            series = records.series[match]
        mode = modes.get(column) or likely_mode(series.observations, given)
        after = merged(series.observations, given, mode, reading.is_complete)
        fault = faults.get(column, "")
        is_only_alike = match in records.series and column not in sure and not chosen.get(column)
        by_series[series.name] = SeriesPreview(
            column, match, series, mode, given, after, fault, is_only_alike
        )
    return Preview(records, reading, list(by_series.values()))


def _faults(reading: Reading) -> dict[str, str]:
    """Say why each faulty column cannot be saved."""
    faults = {}
    for column, fault in reading.faults.items():
        faults[column] = f"“{column}” cannot be saved. {fault}"
    for column, fault in reading.cv_faults.items():
        faults[column] = (
            f"“{column}” cannot be saved with its CVs. {fault} "
            "To save its values alone, read CV columns as series of their own."
        )
    return faults


def _all_matches(
    records: StockRecords,
    reading: Reading,
    chosen: Mapping[str, str],
    sure: Mapping[str, str],
) -> dict[str, str]:
    """Say where each column goes. What the user chose comes before any guess."""
    columns = [*reading.series, *reading.faults]
    guesses = _guesses(records, columns, sure)
    faults = _faults(reading)
    has_sound_column = len(faults) < len(columns)
    chosen_series = set(chosen.values()) - {SKIP}
    matches = {}
    for column in columns:
        given = reading.series.get(column, {})
        is_blank = all(observation.is_empty for observation in given.values())
        if chosen.get(column):
            matches[column] = chosen[column]
        elif column in faults:
            # One that would go into a stored series is no spare column, so it is refused.
            is_spare = has_sound_column and guesses[column] == NEW_SERIES
            matches[column] = SKIP if is_spare else guesses[column]
        elif is_blank and not reading.is_complete:
            matches[column] = SKIP
        elif guesses[column] in chosen_series:
            matches[column] = NEW_SERIES
        else:
            matches[column] = guesses[column]
    return matches


def _guesses(records: StockRecords, columns: list[str], sure: Mapping[str, str]) -> dict[str, str]:
    """Guess where each column goes, so that no two go into the same series."""
    guesses = {}
    taken = set()
    for column, match in sure.items():
        if match in taken:
            guesses[column] = NEW_SERIES
        else:
            guesses[column] = match
        if match != SKIP:
            taken.add(match)

    like_names = LikeNames(records)
    unsure = [column for column in columns if column not in sure]
    likely = {column: like_names.only_series_like(column) for column in unsure}
    claims = Counter([*sure.values(), *likely.values()])
    for column, name in likely.items():
        if name is None or claims[name] > 1:
            guesses[column] = NEW_SERIES
        else:
            guesses[column] = name
    return guesses


def _sure_matches(
    records: StockRecords, columns: list[str], disguise: Callable[[str], str]
) -> dict[str, str]:
    """Match the columns that an earlier file had, and those that are named as a series is."""
    remembered = _remembered_matches(records, columns, disguise)
    by_identifier = {}
    for series in records.series.values():
        by_identifier[identifier(series.label)] = series.name
        by_identifier[series.name] = series.name
    matches = {}
    for column in columns:
        match = remembered.get(column) or by_identifier.get(identifier(column))
        if match:
            matches[column] = match
    return matches


def _remembered_matches(
    records: StockRecords, columns: list[str], disguise: Callable[[str], str]
) -> dict[str, str]:
    """Say where each column went when a file last had it."""
    # The trail knows a column that was left out only by its disguised name.
    by_disguise = {disguise(column): column for column in columns}
    matches: dict[str, str] = {}
    for revision in records.all_of(Revision):
        upload = revision.upload
        if upload is None:
            continue
        matches.update(upload.matches or {})
        for disguised in upload.left_out or []:
            if disguised in by_disguise:
                matches[by_disguise[disguised]] = SKIP
    return matches
