"""The preview of an upload: how it was understood, and what saving it would change."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tacroom.errors import InputError
from tacroom.intake.reading import QuestionError, values_of
from tacroom.intake.text import CODE_PAGES
from tacroom.plots.chart import Chart
from tacroom.plots.series import comparison_chart
from tacroom.store.entries.series import Revision
from tacroom.store.models import StagedUpload
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.revised_inputs import Flag
from tacroom.workflow.reviews.upload_effects import Effect, effects_of, flags_raised
from tacroom.workflow.series import uploads
from tacroom.workflow.series.matching import NEW_SERIES
from tacroom.workflow.series.preview import SKIP, FaultyColumnsError, Preview, SeriesPreview
from tacroom.workflow.stocks.access import StockAccess

_MOST_CHARTS = 30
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


def _select(label: str, name: str, choices: Mapping[str, str], chosen: str, guess: str) -> Select:
    """Its first choice leaves the matter to tacroom. While that is chosen, it tells the guess."""
    automatic = "As found"
    if guess and not chosen:
        automatic += f": {guess}"
    return Select(label, name, [("", automatic), *choices.items()], chosen)


@dataclass(frozen=True)
class ColumnSection:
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
        if sheets := uploads.sheets_of(self.upload):
            offered.append(self._option("Sheet", "sheet", {name: name for name in sheets}))
        else:
            offered.append(self._option("Cells are parted by", "separator", _SEPARATORS))
            offered.append(self._option("Encoding", "encoding", {"utf-8": "Unicode", **CODE_PAGES}))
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
        return self.preview.reading.understood if self.preview else {}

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
        choices = _NOT_A_SERIES | dict(self.records.series_labels)
        chosen = self.wanted.matches.get(column, "")
        return _select(label, f"match.{column}", choices, chosen, guess)

    @property
    def columns(self) -> list[ColumnSection]:
        if self.preview is None:
            return []
        sections = []
        for number, column in enumerate(self.preview.columns, 1):
            heading = column.column if self.is_file else column.series.label
            chart = None
            if column.changes and number <= _MOST_CHARTS:
                chart = _chart(number, column)
            sections.append(ColumnSection(heading, column, self._selects_for(column), chart))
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
    access: StockAccess, upload: StagedUpload, wanted: uploads.Corrections
) -> PreviewPage:
    """A file that cannot be read still gets its page, since another option may mend that."""
    try:
        preview = uploads.preview_upload(access, upload, wanted)
        also_held = uploads.also_held(upload, preview, wanted.options)
    except QuestionError as question:
        return PreviewPage(access.records, upload, wanted, question=question)
    except FaultyColumnsError as error:
        columns = error.columns
        return PreviewPage(access.records, upload, wanted, fault=str(error), faulty_columns=columns)
    except InputError as error:
        return PreviewPage(access.records, upload, wanted, fault=str(error))
    return PreviewPage(access.records, upload, wanted, preview, also_held=also_held)
