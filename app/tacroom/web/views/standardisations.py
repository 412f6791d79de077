"""What the pages of a CPUE standardisation draw."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from tacroom.cpue.hauls import Hauls
from tacroom.cpue.results import StandardisationResult
from tacroom.cpue.spec import PRESETS, Spec, parse_spec, preset
from tacroom.errors import InputError
from tacroom.intake.reading import QuestionError
from tacroom.notation import plain
from tacroom.plots.series import Values
from tacroom.store.models import HaulFile, Standardisation
from tacroom.store.records import StockRecords
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.specification import new_columns, question_in_form, spec_of
from tacroom.web.views.form_text import spaced
from tacroom.workflow.series.matching import likely_series
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.studies import hauls, standardisations

_LONGEST_NUMBER = 9  # digits, which the database's integers can hold
_MANY_LEVELS = 50
_NOTES_SHOWN = 8
_CSV_COLUMNS = ("index", "cv", "low", "high", "relative")


def _columns_of(files: list[HaulFile]) -> list[str]:
    names = []
    for file in files:
        names.extend(file.header)
    return list(dict.fromkeys(names))


class BandRow(NamedTuple):
    name: str = ""
    column: str = ""
    edges: str = ""


class TermRow(NamedTuple):
    name: str = ""
    role: str = "factor"  # or averaged, or covariate
    standard: str | float = ""


@dataclass(frozen=True)
class SpecForm:
    """This is what the form that specifies a standardisation starts with."""

    spec: Spec
    files: list[HaulFile]
    ticked: list[str]  # the files' hashes

    blank_band = BandRow()
    blank_term = TermRow()

    @property
    def columns(self) -> list[str]:
        return _columns_of(self.files)

    @property
    def delta(self) -> str:
        return plain(self.spec.delta or self.spec.delta_share)

    @property
    def delta_kind(self) -> str:
        return "delta" if self.spec.delta else "delta_share"

    @property
    def bands(self) -> list[BandRow]:
        bands = self.spec.bands
        return [BandRow(name, band.column, spaced(band.edges)) for name, band in bands.items()]

    @property
    def terms(self) -> list[TermRow]:
        spec = self.spec
        rows = []
        for name in spec.factors + spec.covariates:
            role = "factor"
            if name in spec.covariates:
                role = "covariate"
            elif name in spec.average_over:
                role = "averaged"
            rows.append(TermRow(name, role, spec.standard.get(name, "")))
        return rows


def spec_form(access: StockAccess, start: str) -> SpecForm:
    """`start` is a preset's name or an earlier run's number. Anything else gives a blank form."""
    files = hauls.haul_files(access)
    if start.isdecimal() and len(start) <= _LONGEST_NUMBER:
        earlier = standardisations.run_numbered(access, int(start))
        ticked = standardisations.hashes_to_repeat(access, earlier)
        return SpecForm(parse_spec(earlier.spec), files, ticked)
    if start in PRESETS:
        spec = preset(start)
    else:
        spec = Spec(format=1, model="delta-lognormal", year=_year_column(files), cpue="")
    return SpecForm(spec, files, [file.sha256 for file in files])


def _year_column(files: list[HaulFile]) -> str:
    for name in _columns_of(files):
        if name.lower() == "year":
            return name
    return ""


@dataclass(frozen=True)
class Counts:
    """This is what a specification would use of the records, shown while it is being typed."""

    names: list[str]  # of all the columns that it can refer to
    total: int  # of records in the chosen files
    selected: Hauls | None = None
    fault: str = ""  # why there is no selection


def counts_of(access: StockAccess, form: Fields) -> Counts:
    hashes = form.all("hauls")
    files = hauls.files_with_hashes(access, hashes)
    names = list(dict.fromkeys(new_columns(form) + _columns_of(files)))
    total = sum(file.count for file in files)
    try:
        selected = standardisations.count_exclusions(access, spec_of(form), hashes)
    except QuestionError as question:
        return Counts(names, total, fault=question_in_form(question))
    except InputError as error:
        return Counts(names, total, fault=str(error))
    return Counts(names, total, selected)


class YearRow(NamedTuple):
    year: str
    records: int
    cpue: float | None  # the index, in CPUE's own unit
    cv: float | None
    low: float | None  # the ends of its 95% interval
    high: float | None
    relative: float | None  # the index divided by its mean


class StepRow(NamedTuple):
    term: str
    figures: list[float | None]  # the deviance and AIC of log CPUE, and then of the encounter


@dataclass(frozen=True)
class RunView:
    """Only `filenames` can be asked of a run that has no result."""

    records: StockRecords
    run: Standardisation
    files: list[HaulFile]

    @property
    def filenames(self) -> list[str]:
        return [file.filename for file in self.files]

    @property
    def result(self) -> StandardisationResult:
        return standardisations.result_of(self.run)

    @property
    def stored_before(self) -> tuple[str, Values] | None:
        """Give a label and the stock's CPUE as it was stored when this was run."""
        name = likely_series(self.records, "cpue")
        if not name:
            return None
        for revision in reversed(self.records.series[name].revisions):
            if revision.entry.at < self.run.at:
                return f"Stored revision {revision.number}", revision.values
        return None

    @property
    def warnings(self) -> list[str]:
        warnings = list(self.result.get("overlaps", ()))  # early results have none
        warnings += self.result.get("codes", ())
        for term in self.result["terms"]:
            levels = term.get("levels", ())
            digits = "".join(levels).replace(".", "").replace("-", "")
            if len(levels) > _MANY_LEVELS and digits.isdigit():
                warnings.append(
                    f"{term['term']} is a factor with {len(levels)} levels, all numbers. "
                    "If it is a measurement, such as a depth, "
                    "make it a covariate or cut it into bands."
                )
        return warnings

    @property
    def _notes(self) -> list[str]:
        codes = self.result.get("codes", ())
        return [note for note in self.result["notes"] if note not in codes]

    @property
    def first_notes(self) -> list[str]:
        return self._notes[:_NOTES_SHOWN]

    @property
    def further_notes(self) -> list[str]:
        return self._notes[_NOTES_SHOWN:]

    @property
    def years(self) -> list[YearRow]:
        result = self.result
        rows = []
        for place, year in enumerate(result["index"]):
            row = YearRow(
                year,
                records=result["counts"][place],
                cpue=result["index"][year],
                cv=result["cv"][year],
                low=result["low"][year],
                high=result["high"][year],
                relative=result["relative"][year],
            )
            rows.append(row)
        return rows

    @property
    def standard_levels(self) -> str:
        levels = [f"{name} {level}" for name, level in self.result["standard"].items()]
        if not levels:
            return ""
        return f"Standard levels: {'; '.join(levels)}."

    @property
    def steps(self) -> list[StepRow]:
        rows = []
        for step in self.result["steps"]:
            figures: list[float | None] = []
            for part in (step["logs"], step["encounter"]):
                if part:
                    figures += [part["deviance"], part["aic"]]
                else:
                    figures += [None, None]
            rows.append(StepRow(step["term"], figures))
        return rows


def index_table(run: Standardisation) -> list[list[Any]]:
    """Give the rows of the index's download. A run without a result has only the header."""
    rows: list[list[Any]] = [["year", *_CSV_COLUMNS]]
    if run.result:
        for year in run.result["index"]:
            figures = [run.result[column][year] for column in _CSV_COLUMNS]
            rows.append([int(year), *figures])
    return rows
