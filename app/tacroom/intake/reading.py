"""What the reader is told, and what it gives back."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from tacroom.errors import InputError

MAX_BYTES = 20_000_000
MAX_SERIES = 1000
MAX_CELLS = 2_000_000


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
    codes: Literal["missing", "values"] | None = None


class QuestionError(InputError):
    """The file can be read in more than one way. `choices` maps each value of the option to its meaning."""

    def __init__(self, question: str, option: str, choices: Mapping[str, str]) -> None:
        flag = "--" + option.replace("_", "-")
        ways = (f'{flag} "{value}"' if " " in value else f"{flag} {value}" for value in choices)
        super().__init__(f"{question} Give {' or '.join(ways)}.")
        self.question, self.option, self.choices = question, option, dict(choices)


@dataclass(frozen=True)
class Observation:
    """One year of a series. `raw` is as measured; rules read `value`, which has the calibration factor applied."""

    raw: float | None
    cv: float | None = None
    note: str = ""
    factor: float = 1.0
    not_surveyed: bool = False

    @property
    def value(self) -> float | None:
        return None if self.raw is None else self.raw * self.factor

    @property
    def is_empty(self) -> bool:
        return self.raw is None and not self.note and not self.not_surveyed

    def as_json(self) -> dict[str, Any]:
        defaults = asdict(Observation(None))
        return {
            key: value
            for key, value in asdict(self).items()
            if key == "raw" or value != defaults[key]
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Observation":
        # Canonical JSON writes 2.0 as 2.
        fields: dict[str, Any] = {
            key: float(value) if type(value) is int else value for key, value in data.items()
        }
        return cls(**fields)


Observations = dict[int, Observation]


def values_of(observations: Mapping[int, Observation]) -> dict[int, float | None]:
    return {year: observations[year].value for year in sorted(observations)}


@dataclass
class Reading:
    series: dict[str, Observations] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    understood: dict[str, str] = field(default_factory=dict)  # the value that each option took
    attached: dict[str, dict[int, float | None]] = field(
        default_factory=dict
    )  # CV columns, as written
    owners: dict[str, str] = field(default_factory=dict)  # the series that each of those belongs to
    is_complete: bool = (
        False  # it states every field of a value, so a blank CV or note means that there is none
    )
    unread_columns: list[str] = field(default_factory=list)
    unread_rows: int = 0
    model_format: str = ""  # of a model's file, from which only the series are taken

    @property
    def has_cvs(self) -> bool:
        return any(o.cv is not None for years in self.series.values() for o in years.values())

    def note(self, text: str) -> None:
        if text not in self.notes[-200:]:
            self.notes.append(text)

    def add(self, name: str, observations: Observations) -> None:
        if name in self.series:
            raise InputError(f"Two series are both named “{name}”. Rename one.")
        if len(self.series) >= MAX_SERIES:
            raise InputError(f"An index file may hold at most {MAX_SERIES:,} series.")
        self.series[name] = dict(sorted(observations.items()))

    def as_json(self) -> dict[str, Any]:
        def table(key: str) -> dict[str, dict[str, Any]]:
            found = {
                name: {
                    str(year): getattr(o, key)
                    for year, o in years.items()
                    if key == "value" or getattr(o, key)
                }
                for name, years in self.series.items()
            }
            return {name: years for name, years in found.items() if years or key == "value"}

        return {
            "series": table("value"),
            "cv": table("cv"),
            "value_notes": table("note"),
            "notes": self.notes,
            "understood": self.understood,
        }
