"""The preview of an upload: how it was understood, and what saving it would change."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from tacroom.errors import InputError
from tacroom.intake.marked_sheet import without_pointing
from tacroom.intake.pointing import POINTING_OPTIONS, command_flags, is_pointed
from tacroom.intake.reading import QuestionError, ReadOptions, values_of
from tacroom.intake.text import CODE_PAGES
from tacroom.intake.words import words
from tacroom.plots.chart import Chart
from tacroom.plots.series import comparison_chart
from tacroom.store.entries.series import Revision
from tacroom.store.models import StagedUpload
from tacroom.store.records import StockRecords
from tacroom.web.forms.upload import MANY_SERIES, Gestures
from tacroom.web.views.sheet_grid import SheetGrid
from tacroom.workflow.reviews.revised_inputs import Flag
from tacroom.workflow.reviews.upload_effects import Effect, effects_of, flags_raised
from tacroom.workflow.series import uploads
from tacroom.workflow.series.matching import NEW_SERIES
from tacroom.workflow.series.preview import SKIP, FaultyColumnsError, Preview, SeriesPreview
from tacroom.workflow.series.remembered import Attempt, attempt_reading, sheets_of
from tacroom.workflow.stocks.access import StockAccess

_MOST_CHARTS = 30
_MOST_FOUND = 10
_MOST_NOTES = 60
_MOST_WARNINGS = 10  # further ones stand among the notes
# With more, the columns share one list of series. A list for each would grow as the square.
_MOST_SERIES_LISTED = 100
_SEPARATORS = {
    "comma": "commas",
    "semicolon": "semicolons",
    "tab": "tabs",
    "space": "spaces",
    "bar": "bars",
}
_SEASONS = {"start": "its first year", "end": "its last year"}
_CV_COLUMNS = {"fraction": "fractions", "percent": "percentages", "separate": "series of their own"}
_CV_SIDES = {"after": "after its series", "before": "before its series"}
_ERROR_SCALES = {"natural": "in the series' unit", "log": "on the log scale"}
_NOT_A_SERIES = {NEW_SERIES: "A new series", SKIP: "Leave it out"}
_MODES = {"add": "keep them", "replace": "remove them"}


@dataclass(frozen=True)
class Select:
    label: str
    name: str
    choices: list[tuple[str, str]]  # each with its label
    chosen: str
    is_typed: bool = False  # into a box that suggests from the page's list of series


def _select(label: str, name: str, choices: Mapping[str, str], chosen: str, guess: str) -> Select:
    """Its first choice leaves the matter to tacroom. While that is chosen, it tells the guess."""
    automatic = "As found"
    if guess and not chosen:
        automatic += f": {guess}"
    return Select(label, name, [("", automatic), *choices.items()], chosen)


@dataclass(frozen=True)
class ColumnSection:
    number: int
    heading: str
    column: SeriesPreview
    selects: list[Select]
    chart: Chart | None

    @property
    def is_left_out(self) -> bool:
        return self.column.match == SKIP


@dataclass
class PreviewPage:
    """It has a `preview`, or else the `question` or the `fault` that stands in the way of one."""

    records: StockRecords
    upload: StagedUpload
    wanted: uploads.Corrections
    gestures: Gestures
    attempt: Attempt
    preview: Preview | None = None
    question: QuestionError | None = None
    fault: str = ""
    also_held: list[str] = field(default_factory=list)
    faulty_columns: list[str] = field(default_factory=list)

    @property
    def is_file(self) -> bool:
        return self.upload.kind == "file"

    @property
    def can_be_saved(self) -> bool:
        return self.preview is not None and bool(self.preview.changed)

    @property
    def saved_before(self) -> Revision | None:
        return uploads.saved_before(self.records.all_of(Revision), self.upload)

    @property
    def is_shared(self) -> bool:
        return uploads.is_already_shared(self.records, self.upload)

    @property
    def effects(self) -> list[Effect]:
        return effects_of(self.preview) if self.preview else []

    @property
    def flags(self) -> list[Flag]:
        return flags_raised(self.preview) if self.preview else []

    @cached_property
    def grid(self) -> SheetGrid | None:
        """A file with a fixed layout has no grid, unless it was refused."""
        sheet = self.attempt.sheet
        if not self.is_file or sheet is None:
            return None
        if self.preview and not sheet.reading.taken and not self.is_pointed:
            return None
        return SheetGrid(sheet, self.gestures.show, str(self.attempt.refusal or self.fault))

    @property
    def is_pointed(self) -> bool:
        return is_pointed(self.attempt.options)

    @property
    def pointing_fields(self) -> dict[str, str]:
        """These carry what was pointed at from one drawing of the page to the next."""
        given = self.wanted.options
        return {name: getattr(given, name) or "" for name in POINTING_OPTIONS}

    @property
    def flags_for_command(self) -> str:
        return command_flags(self.attempt.options.model_dump(exclude_none=True))

    @property
    def sheet_warnings(self) -> list[str]:
        """The uploader may believe that hidden rows do not count, or that vessels stay apart."""
        return self.attempt.reading.warnings[:_MOST_WARNINGS]

    @property
    def notes(self) -> list[str]:
        if self.preview is None:
            return []
        notes = self.preview.reading.notes[len(self.attempt.remarks) :]
        sheet_warnings = self.sheet_warnings
        notes = [note for note in notes if note not in sheet_warnings]
        if len(notes) > _MOST_NOTES:
            return [*notes[:_MOST_NOTES], f"There are {len(notes) - _MOST_NOTES:,} more notes."]
        return notes

    @property
    def answers(self) -> list[tuple[str, str]]:
        if self.question is None:
            return []
        return [("", "Choose…"), *self.question.choices.items()]

    @property
    def options(self) -> list[Select]:
        """Offer each reading option that bears on this file, but for the one being asked about."""
        given = self.wanted.options
        offered = []
        if sheets := sheets_of(self.upload):
            offered.append(self._option("Sheet", "sheet", {name: name for name in sheets}))
        else:
            offered.append(self._option("Cells are parted by", "separator", _SEPARATORS))
            offered.append(self._option("Encoding", "encoding", {"utf-8": "Unicode", **CODE_PAGES}))
        if given.years or not self.attempt.options.years_in:
            offered.append(self._option("Years run", "years", {"down": "down", "across": "across"}))
        marks = {"point": "point", "comma": "comma"}
        offered.append(self._option("Decimal mark", "decimal", marks))
        if given.year_column:
            offered.append(
                self._option("Years are in", "year_column", {"each": "each series' own"})
            )
        if given.season or "season" in self._understood:
            offered.append(self._option("A season counts as", "season", _SEASONS))
        if given.cv or self.preview is None or self.preview.reading.has_cvs:
            offered.append(self._option("CV columns are", "cv", _CV_COLUMNS))
        if given.cv_side or "cv_side" in self._understood:
            offered.append(self._option("A CV stands", "cv_side", _CV_SIDES))
        if given.se or "se" in self._understood:
            offered.append(self._option("Standard errors are", "se", _ERROR_SCALES))
        if given.codes or "codes" in self._understood:
            meanings = {"missing": "missing", "values": "values"}
            offered.append(self._option("Codes such as -99 are", "codes", meanings))
        if given.groups or "groups" in self._understood:
            groups = {"separate": "separate series", "joined": "one series"}
            offered.append(self._option("Labelled rows are", "groups", groups))
        asked = self.question.option if self.question else None
        return [option for option in offered if option.name != asked]

    @property
    def _understood(self) -> dict[str, str]:
        return self.attempt.reading.understood

    def _option(self, label: str, name: str, choices: Mapping[str, str]) -> Select:
        chosen = getattr(self.wanted.options, name) or ""
        taken = self._understood.get(name, "")
        guess = choices.get(taken, taken)
        if chosen and chosen not in choices:
            choices = {**choices, chosen: chosen}
        return _select(label, name, choices, chosen, guess)

    @property
    def chosen_matches(self) -> list[Select]:
        """These stay on the page while one of them is at fault, so that it can be put right."""
        chosen = [column for column, match in self.wanted.matches.items() if match]
        columns = dict.fromkeys([*self.faulty_columns, *chosen])
        return [self._match(f"{column} goes into", column, guess="") for column in columns]

    def _match(self, label: str, column: str, guess: str) -> Select:
        chosen = self.wanted.matches.get(column, "")
        if self.is_stock_large:
            return replace(_select(label, f"match.{column}", {}, chosen, guess), is_typed=True)
        return _select(label, f"match.{column}", dict(self.destinations), chosen, guess)

    @property
    def is_stock_large(self) -> bool:
        return len(self.records.series) > _MOST_SERIES_LISTED

    @property
    def destinations(self) -> list[tuple[str, str]]:
        return [*_NOT_A_SERIES.items(), *self.records.series_labels]

    @property
    def has_many_series(self) -> bool:
        return self.is_file and self.preview is not None and len(self.preview.columns) > MANY_SERIES

    @cached_property
    def found(self) -> list[SeriesPreview]:
        """These have every word of the search in their names, whole or in part."""
        wanted = words(self.gestures.search)
        found = []
        for column in self.preview.columns if self.preview else []:
            name = " ".join(words(column.column))
            if all(word in name for word in wanted):
                found.append(column)
        # "cod 4" comes before "cod 14".
        return sorted(found, key=lambda column: not set(wanted) <= set(words(column.column)))

    @cached_property
    def _columns_shown(self) -> list[SeriesPreview]:
        if self.preview is None:
            return []
        columns = self.preview.columns
        if not self.has_many_series:
            return columns
        told = {*self.wanted.matches, *self.wanted.modes}
        chosen = [column for column in columns if column.column in told]
        stored = [column for column in columns if column.match not in _NOT_A_SERIES]
        shown = [*self.found[:_MOST_FOUND], *chosen, *stored]
        return list({column.column: column for column in shown}.values())

    @property
    def search_outcome(self) -> str:
        found = len(self.found)
        if not found:
            return f"No series has “{self.gestures.search}” in its name."
        outcome = f"Found: {found:,}." if self.gestures.search else ""
        if found > _MOST_FOUND:
            outcome += f" The first {_MOST_FOUND} are shown."
        return outcome.strip()

    @property
    def columns(self) -> list[ColumnSection]:
        if self.preview is None:
            return []
        numbers = {column.column: at for at, column in enumerate(self.preview.columns, 1)}
        sections: list[ColumnSection] = []
        for column in self._columns_shown:
            number = numbers[column.column]
            heading = column.column if self.is_file else column.series.label
            chart = None
            if column.changes and len(sections) < _MOST_CHARTS:
                chart = _chart(number, column)
            sections.append(
                ColumnSection(number, heading, column, self._selects_for(column), chart)
            )
        return sections

    def _selects_for(self, column: SeriesPreview) -> list[Select]:
        if not self.is_file:
            return []
        guess = column.series.label
        if column.match in _NOT_A_SERIES:
            guess = _NOT_A_SERIES[column.match].lower()
        selects = [self._match("Goes into", column.column, guess)]
        if column.series.observations:
            label = "Stored years that the file lacks"
            name = f"mode.{column.column}"
            chosen = self.wanted.modes.get(column.column, "")
            selects.append(_select(label, name, _MODES, chosen, guess=_MODES[column.mode]))
        return selects


def _chart(number: int, column: SeriesPreview) -> Chart:
    series = column.series
    stored = ("Stored", values_of(series.observations))
    after = ("After saving", values_of(column.after))
    return comparison_chart(f"column-{number}", series.label, series.unit, stored, after)


def preview_page_of(
    access: StockAccess, upload: StagedUpload, wanted: uploads.Corrections, gestures: Gestures
) -> PreviewPage:
    """A file that cannot be read still gets its page, since pointing or an option may mend that."""
    if gestures.command == "afresh":
        wanted = replace(wanted, options=without_pointing(wanted.options), remember=False)
    attempt = attempt_reading(access, upload, wanted.options, wanted.remember)
    options = _options_after(gestures, attempt)
    if options is not None:
        wanted = replace(wanted, options=options, remember=False, are_tentative=True)
        attempt = attempt_reading(access, upload, options, remember=False)
    elif gestures.command == "afresh":
        wanted = replace(wanted, are_tentative=True)

    view = PreviewPage(access.records, upload, wanted, gestures, attempt)
    if isinstance(attempt.refusal, QuestionError):
        view.question = attempt.refusal
    elif attempt.refusal:
        view.fault = str(attempt.refusal)
    else:
        view.wanted = wanted.for_columns_of(attempt.reading)
        _add_preview(access, view)
    return view


def _options_after(gestures: Gestures, attempt: Attempt) -> ReadOptions | None:
    """Return the options that a click leads to, or None if there was no click."""
    if gestures.command == "columns" and attempt.memory:
        return attempt.options.model_copy(update=attempt.memory.columns)
    if gestures.command == "table":
        return attempt.options.model_copy(update={"starts_at": "1"})
    if attempt.sheet and gestures.clicked:
        return attempt.sheet.clicked(gestures.tool, gestures.clicked)
    if attempt.sheet and gestures.owners:
        return attempt.sheet.with_owners(gestures.owners)
    if attempt.sheet and gestures.only is not None:
        return attempt.sheet.with_only(gestures.only)
    return None


def _add_preview(access: StockAccess, view: PreviewPage) -> None:
    try:
        preview = uploads.preview_reading(access, view.upload, view.attempt.reading, view.wanted)
        view.also_held = uploads.also_held(view.upload, preview, view.attempt.options)
    except FaultyColumnsError as error:
        view.fault = str(error)
        view.faulty_columns = error.columns[:MANY_SERIES]
    except InputError as error:
        view.fault = str(error)
    else:
        view.preview = preview
