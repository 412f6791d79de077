"""Reading an upload as the user says, or else as they said of an earlier file like it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from msgspec import UNSET

from tacroom.errors import InputError
from tacroom.intake.marked_sheet import MarkedSheet
from tacroom.intake.pointing import ROLE_OPTIONS, is_pointed
from tacroom.intake.reader import read_into
from tacroom.intake.reading import Reading, ReadOptions
from tacroom.intake.workbooks import Workbook, is_workbook
from tacroom.notation import day
from tacroom.recent import Recent
from tacroom.store.entries.series import Pointed, Revision
from tacroom.store.models import StagedUpload
from tacroom.store.records import StockRecords
from tacroom.workflow.series import landmarks
from tacroom.workflow.series.moved_columns import MovedColumns
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.uploaded_files import disguiser

PASTED = "pasted table.txt"
_MOST_TRIED = 12  # earlier layouts, since each is looked for in the whole sheet


@dataclass(frozen=True)
class Memory:
    """What was pointed at in an earlier file."""

    pointed: Pointed
    filename: str
    revision: Revision
    have_columns_moved: bool = False  # in the file that is now being read

    @property
    def origin(self) -> str:
        entry = self.revision.entry
        return f"{self.filename}, which {entry.author} saved on {day(entry.at)}"

    @property
    def columns(self) -> dict[str, str]:
        """These are the roles alone, which may still hold where the headers were reworded."""
        if self.have_columns_moved:
            return {}
        options = self.pointed.options
        return {name: options[name] for name in ROLE_OPTIONS.values() if name in options}


@dataclass
class Attempt:
    """One reading of a file, as far as it got."""

    options: ReadOptions
    reading: Reading
    refusal: InputError | None = None
    memory: Memory | None = None  # of a file like this one, whether it was followed or not
    is_as_remembered: bool = False
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def sheet(self) -> MarkedSheet | None:
        if self.reading.grid is None or not self.reading.grid.rows:
            return None
        return MarkedSheet(self.reading.grid, self.options, self.reading)

    @property
    def remarks(self) -> list[str]:
        """Say what became of an earlier file's pointing."""
        if self.memory is None:
            return []
        if self.is_as_remembered:
            return [f"Read as was pointed out for {self.memory.origin}.", *self.warnings]
        return [
            f"This file is like {self.memory.origin}, but its headers have moved or changed. "
            "What was pointed out then was not applied, so check how it is read now."
        ]

    def whole_reading(self) -> Reading:
        if self.refusal is None:
            return self.reading
        if self.memory:
            raise InputError(" ".join([str(self.refusal), *self.remarks]))
        raise self.refusal


def attempt_reading(
    access: StockAccess, upload: StagedUpload, options: ReadOptions, remember: bool = True
) -> Attempt:
    """Read an upload. Nothing is raised, since a file that is refused is still drawn."""
    reader = _Reader(access.records, upload)
    is_free = remember and upload.kind == "file" and not upload.provenance
    if not is_free or is_pointed(options):
        return reader.attempt(options)

    disguise = disguiser(access)
    similar = None
    for _, memory in zip(range(_MOST_TRIED), _memories(access.records), strict=False):
        earlier = memory.pointed.options
        opening = reader.opening_options(earlier, options)
        sheet = reader.attempt(opening).sheet
        if sheet is None:
            continue
        sheet = replace(sheet, across=landmarks.is_across(memory.pointed))
        moved = MovedColumns(memory.pointed, sheet, disguise)
        relocation = landmarks.relocated(memory.pointed, sheet, disguise) or moved.relocated()
        if relocation:
            said = relocation.options | {"sheet": None} | opening.model_dump(exclude_none=True)
            attempt = reader.attempt(ReadOptions.model_validate(said))
            return _told(attempt, memory, True, relocation.warnings)
        has_same_name = _stem(memory.filename) == _stem(upload.filename) != _stem(PASTED)
        if has_same_name or moved.names:
            similar = similar or replace(memory, have_columns_moved=bool(moved.moves))
    return _told(reader.attempt(options), similar, False, [])


def _told(attempt: Attempt, memory: Memory | None, followed: bool, warnings: list[str]) -> Attempt:
    attempt.memory = memory
    attempt.is_as_remembered = followed
    attempt.warnings = warnings
    attempt.reading.notes[:0] = attempt.remarks
    return attempt


def _stem(filename: str) -> str:
    """Next year's file often differs in name only by its year."""
    return re.sub(r"[\W\d_]+", "", filename.rpartition(".")[0].casefold())


def _memories(records: StockRecords) -> Iterator[Memory]:
    """Yield the latest first. One is dropped once its series have all been read in another way."""
    settled: set[str] = set()
    for revision in reversed(records.all_of(Revision)):
        source = revision.upload
        if source is None or source.pointed is UNSET:
            continue
        series = set((source.matches or {}).values())
        if source.pointed and not series <= settled:
            yield Memory(source.pointed, source.filename, revision)
        settled |= series


def _first_attempt(upload: StagedUpload, options: ReadOptions) -> Attempt:
    attempt = Attempt(options, Reading())
    try:
        read_into(attempt.reading, upload.content, options, upload.errors)
    except InputError as refusal:
        # Its traceback would keep the request alive for as long as the attempt is kept.
        attempt.refusal = refusal.with_traceback(None)
    return attempt


def _cells_held(attempt: Attempt) -> int:
    grid = attempt.reading.grid
    cells = len(grid.rows) * len(grid.rows[0]) if grid and grid.rows else 0
    values = sum(map(len, attempt.reading.series.values()))
    return max(cells, values, 1000)


# A search or a choice in the preview changes no option, so a large file is not read again for it.
_recent = Recent[Attempt](500_000, _cells_held)


class _Reader:
    """Reads one upload, once for each set of options."""

    def __init__(self, records: StockRecords, upload: StagedUpload) -> None:
        self._records = records
        self._upload = upload
        self._attempts: dict[ReadOptions, Attempt] = {}

    def attempt(self, options: ReadOptions) -> Attempt:
        if options not in self._attempts:
            self._attempts[options] = self._read(options)
        return self._attempts[options]

    def _read(self, options: ReadOptions) -> Attempt:
        with_season = options
        if options.season is None:
            with_season = options.model_copy(update={"season": _season_last_told(self._records)})
        key = (self._upload.id, with_season)
        kept = _recent.kept(key, lambda: _first_attempt(self._upload, with_season))
        # Remarks are added to the notes, which must not reach the reading that is kept.
        reading = replace(kept.reading, notes=list(kept.reading.notes))
        return Attempt(options, reading, kept.refusal)

    def opening_options(self, earlier: dict[str, str], given: ReadOptions) -> ReadOptions:
        """Add to the options given those that turned the earlier file into a sheet."""
        opening = {name: earlier.get(name) for name in ("separator", "encoding")}
        if "sheet" in earlier and earlier["sheet"] in sheets_of(self._upload):
            opening["sheet"] = earlier["sheet"]
        return ReadOptions.model_validate(opening | given.model_dump(exclude_none=True))


def sheets_of(upload: StagedUpload) -> list[str]:
    try:
        if is_workbook(upload.content):
            return Workbook(upload.content).names
    except InputError:
        pass  # the preview says what is wrong with the file
    return []


def _season_last_told(records: StockRecords) -> str | None:
    """Say whether a season such as 2012/13 last counted as its start or its end in this stock."""
    for revision in reversed(records.all_of(Revision)):
        source = revision.upload
        if source and "season" in source.understood:
            return source.understood["season"]
    return None
