"""What the reader is told, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict

from pydantic import BaseModel, ConfigDict, Field

from tacroom.errors import InputError
from tacroom.intake.taken import Taken

if TYPE_CHECKING:
    from tacroom.intake.grid import Grid

MAX_BYTES = 20_000_000
MAX_SERIES = 1000
MAX_CELLS = 2_000_000

# Columns by letter or rows by number, such as "B,D-F".
_Lines = Annotated[str, Field(max_length=20_000)]


class ReadOptions(BaseModel):
    """Each is worked out from the file when it is not given."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None
    season: Literal["start", "end"] | None = None
    years: Literal["down", "across"] | None = None
    year_column: Annotated[str, Field(max_length=200)] | None = None
    separator: Literal["tab", "semicolon", "bar", "comma", "space"] | None = None
    encoding: Annotated[str, Field(max_length=40)] | None = None
    cv: Literal["fraction", "percent", "separate"] | None = None
    cv_side: Literal["after", "before"] | None = None
    se: Literal["natural", "log"] | None = None
    codes: Literal["missing", "values"] | None = None
    groups: Literal["separate", "joined"] | None = None
    # These point at the parts of a sheet. In "C=B", column C belongs to column B.
    years_in: _Lines | None = None
    values_in: _Lines | None = None
    cvs_in: _Lines | None = None
    se_in: _Lines | None = None
    log_se_in: _Lines | None = None
    names_in: _Lines | None = None
    notes_in: _Lines | None = None
    headers_in: _Lines | None = None
    starts_at: _Lines | None = None
    ends_at: _Lines | None = None
    skip: _Lines | None = None
    only: Annotated[str, Field(max_length=200)] | None = None


class QuestionError(InputError):
    """The file can be read in more than one way, so the user must choose.

    `option` is the field of `ReadOptions` that settles it, and `choices` maps each value that the
    option could take to its meaning. The message names the flags, for the command line.
    """

    def __init__(self, question: str, option: str, choices: Mapping[str, str]) -> None:
        flag = "--" + option.replace("_", "-")
        answers = []
        for choice in choices:
            if " " in choice:
                answers.append(f'{flag} "{choice}"')
            else:
                answers.append(f"{flag} {choice}")
        super().__init__(f"{question} Give {' or '.join(answers)}.")
        self.question = question
        self.option = option
        self.choices = dict(choices)


@dataclass(frozen=True)
class Observation:
    """One year of a series.

    `raw` is as measured. Rules read `value`, which has the calibration factor applied.
    """

    raw: float | None
    cv: float | None = None
    note: str = ""
    factor: float = 1.0
    not_surveyed: bool = False

    @property
    def value(self) -> float | None:
        if self.raw is None:
            return None
        return self.raw * self.factor

    @property
    def is_empty(self) -> bool:
        return self.raw is None and not self.note and not self.not_surveyed

    def as_json(self) -> dict[str, Any]:
        """Return the form in which audit entries hold it, which leaves out each default."""
        stored: dict[str, Any] = {"raw": self.raw}
        if self.cv is not None:
            stored["cv"] = self.cv
        if self.note != "":
            stored["note"] = self.note
        if self.factor != 1:
            stored["factor"] = self.factor
        if self.not_surveyed:
            stored["not_surveyed"] = self.not_surveyed
        return stored

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Observation":
        fields = dict(data)
        for key, stored in data.items():
            # Canonical JSON writes 2.0 as 2.
            if type(stored) is int:
                fields[key] = float(stored)
        return cls(**fields)


Observations = dict[int, Observation]


def values_of(observations: Mapping[int, Observation]) -> dict[int, float | None]:
    """Return the calibrated values, in order of year."""
    return {year: observations[year].value for year in sorted(observations)}


def cvs_of(observations: Mapping[int, Observation]) -> dict[int, float]:
    """Return the CVs of the values that have one, as fractions."""
    cvs = {}
    for year, observation in sorted(observations.items()):
        if observation.raw is not None and observation.cv is not None:
            cvs[year] = observation.cv
    return cvs


class ReadingJson(TypedDict):
    """What `tacroom read --json` prints. The first three are by series, and then by year."""

    series: dict[str, dict[str, float | None]]
    cv: dict[str, dict[str, float]]
    value_notes: dict[str, dict[str, str]]
    notes: list[str]
    understood: dict[str, str]


@dataclass
class Reading:
    """The series in a file, with an account of how the file was read."""

    series: dict[str, Observations] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # Those of the notes that the uploader is least likely to expect.
    warnings: list[str] = field(default_factory=list, kw_only=True)
    # The value that each option took, whether it was given or worked out.
    understood: dict[str, str] = field(default_factory=dict)
    # Columns of standard errors, or of CVs as fractions, by header. A rule may read them.
    attached: dict[str, dict[int, float | None]] = field(default_factory=dict)
    # The series that each of those columns belongs to.
    owners: dict[str, str] = field(default_factory=dict)
    # A series with a cell that cannot be read is not among `series`, so that the cell never passes
    # for a gap. Its refusal waits here for whatever uses it. The same holds for an attached column.
    faults: dict[str, str] = field(default_factory=dict)
    attached_faults: dict[str, str] = field(default_factory=dict)
    # Likewise for the CVs of a series whose values are sound. It is read with no CVs at all.
    cv_faults: dict[str, str] = field(default_factory=dict)
    # Whether the file states every field of a value, so that a blank CV or note means none.
    is_complete: bool = False
    unread_columns: list[str] = field(default_factory=list)
    unread_rows: int = 0
    # The kind of model's input file, if it is one. Only its series are taken.
    model_format: str = ""
    # The whole sheet, and which of its cells were read. The preview draws them.
    grid: "Grid | None" = field(default=None, repr=False, compare=False)
    taken: list[Taken] = field(default_factory=list, repr=False, compare=False)

    @property
    def has_cvs(self) -> bool:
        if self.cv_faults:
            return True
        for observations in self.series.values():
            if any(observation.cv is not None for observation in observations.values()):
                return True
        return False

    def note(self, text: str) -> None:
        # Looking through all notes would make a file with thousands of them slow to read.
        if text not in self.notes[-200:]:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            self.note(text)

    def add(self, name: str, observations: Observations) -> None:
        self._check_new(name)
        self.series[name] = dict(sorted(observations.items()))

    def add_faulty(self, name: str, fault: str) -> None:
        self._check_new(name)
        self.faults[name] = fault
        self.note(f"“{name}” was not read, and cannot be used. {fault}")

    def add_cv_fault(self, name: str, fault: str) -> None:
        self.cv_faults[name] = fault
        self.note(f"The CVs of “{name}” were not read, and cannot be used. {fault}")

    def _check_new(self, name: str) -> None:
        if name in self.series or name in self.faults:
            raise InputError(f"Two series are both named “{name}”. Rename one.")
        if len(self.series) + len(self.faults) >= MAX_SERIES:
            raise InputError(f"An index file may hold at most {MAX_SERIES:,} series.")

    def as_json(self) -> ReadingJson:
        values: dict[str, dict[str, float | None]] = {}
        cvs: dict[str, dict[str, float]] = {}
        value_notes: dict[str, dict[str, str]] = {}
        for name, observations in self.series.items():
            values[name] = {}
            for year, observation in observations.items():
                values[name][str(year)] = observation.value
                if observation.cv:
                    cvs.setdefault(name, {})[str(year)] = observation.cv
                if observation.note:
                    value_notes.setdefault(name, {})[str(year)] = observation.note
        return ReadingJson(
            series=values,
            cv=cvs,
            value_notes=value_notes,
            notes=self.notes,
            understood=self.understood,
        )


def are_groups_separate(question: str, options: ReadOptions, reading: Reading) -> bool:
    """Ask whether rows that share no year, but are labelled or set apart, are separate series."""
    if options.groups is None:
        choices = {"separate": "Separate series", "joined": "One series"}
        raise QuestionError(question, "groups", choices)
    reading.understood["groups"] = options.groups
    return options.groups == "separate"
