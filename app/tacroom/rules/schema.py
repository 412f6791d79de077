"""The keys of a rule file, format 1."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tacroom.notation import FIRST_YEAR, LAST_YEAR, exact
from tacroom.rules.schedules import LONGEST_CYCLE, Schedule
from tacroom.toml_files import FormatOne, Table, not_boolean

Label = Annotated[str, Field(max_length=200)]
Prose = Annotated[str, Field(max_length=4000)]
MissingRule = Annotated[Literal[1, 2, 3], BeforeValidator(not_boolean)]
TacKind = Literal["set", "recommended"]


class SeriesSpec(Table):
    label: Label = ""
    unit: Label = ""
    companion: str | None = None  # the series that missing-data rule 3 scales by
    missing: MissingRule | None = None  # the standing missing-data rule
    abundance: bool = True  # False for a series such as catch
    max_bridge: int = Field(default=3, ge=0, le=500)  # how many years rules 2 and 3 reach back
    # A survey's schedule: it is due in `in_year`, and every so many years before and after.
    every: int = Field(default=1, ge=1, le=LONGEST_CYCLE)
    in_year: int | None = Field(default=None, ge=FIRST_YEAR, le=LAST_YEAR)

    tacs: TacKind | None = None  # it is the procedure's own earlier TACs of this kind

    @property
    def is_index(self) -> bool:
        """An index measures the stock, which neither a catch nor a TAC does."""
        return self.abundance and self.tacs is None

    def is_due(self, year: int) -> bool:
        return self.in_year is None or (year - self.in_year) % self.every == 0

    @property
    def cycle(self) -> Schedule | None:
        if self.in_year is None or self.every == 1:
            return None
        return Schedule(self.every, self.in_year)

    @property
    def schedule(self) -> str:
        """These words follow "It is due". They are blank for a series that is due every year."""
        return self.cycle.words if self.cycle else ""

    @model_validator(mode="after")
    def _schedule_is_whole(self) -> Self:
        if self.every > 1 and self.in_year is None:
            raise ValueError("every needs in_year, which is any year in which the survey is due")
        if self.in_year is not None and "every" not in self.model_fields_set:
            raise ValueError("in_year needs every, which is the number of years between surveys")
        return self

    @model_validator(mode="after")
    def _tacs_are_no_survey(self) -> Self:
        if self.tacs is None:
            return self
        if self.in_year is not None:
            raise ValueError("a TAC holds in every year, so take out every and in_year")
        if self.abundance and "abundance" in self.model_fields_set:
            raise ValueError("TACs do not measure abundance, so take out abundance")
        return self


class ParameterSpec(Table):
    value: float | None = None  # None where it belongs to one stock, and must be asked for
    label: Label = ""
    guidance: Prose = ""  # how to find a stock's own value
    assumed: float | None = None  # stands in, with a warning, where a value is not given
    min: float | None = None
    max: float | None = None
    whole: bool = False  # a year, or a number of years

    @property
    def range_in_words(self) -> str:
        if self.max is None:
            return f"{exact(self.min)} or more"
        if self.min is None:
            return f"{exact(self.max)} or less"
        return f"from {exact(self.min)} to {exact(self.max)}"

    def admits(self, value: float) -> bool:
        is_high_enough = self.min is None or value >= self.min
        is_low_enough = self.max is None or value <= self.max
        return is_high_enough and is_low_enough

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        for value in (self.value, self.assumed):
            if value is not None and not self.admits(value):
                raise ValueError("the value lies outside its own min and max")
            if value is not None and self.whole and not value.is_integer():
                raise ValueError("the value must be a whole number")
        return self


class StepSpec(Table):
    formula: str
    label: Label = ""
    unit: Label = ""
    warning: Prose = ""  # the step is a condition, and the result carries this where it holds


class FurtherResultSpec(Table):
    """Its label and its unit are those of its step."""

    decimals: int = Field(ge=-9, le=12)
    share_of: str | None = None  # the result that this and its fellow shares should add up to


def _short_form(key: str) -> BeforeValidator:
    """Let a bare value stand for a table with that one key, as `w = 1` for `w = { value = 1 }`."""

    def as_table(entry: object) -> object:
        return entry if isinstance(entry, dict) else {key: entry}

    return BeforeValidator(as_table)


class Example(Table):
    """A worked example is some inputs, and the answer that the rule's source gives for them."""

    name: Label
    year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR)
    previous_tac: float | None = None
    first_year: int = Field(default=FIRST_YEAR, ge=FIRST_YEAR, le=LAST_YEAR)
    series: dict[str, list[float | Literal["NA"]]] = {}
    cvs: dict[str, list[float | Literal["NA"]]] = {}
    missing: MissingRule | None = None
    parameters: dict[str, float] = {}
    schedules: dict[str, Label] = {}  # by series, as EVERY:YEAR or "1", in place of the rule's
    result: float
    further_results: dict[str, float] = {}
    steps: dict[str, float] = {}
    tolerance: float = Field(default=0, ge=0)


class RuleFile(Table):
    """These are all the keys of a rule file. docs/rules.md says what each means."""

    format: FormatOne
    name: Annotated[str, Field(min_length=1, max_length=200)]
    unit: Label
    result: str
    decimals: int = Field(ge=-9, le=12)
    previous: TacKind = "set"
    holds_for: int = Field(default=1, ge=1, le=20)
    description: Prose = ""
    source: Prose = ""
    plot_against: list[str] = Field(default=[], max_length=6)
    outputs: list[str] = Field(default=[], max_length=20)
    further_results: dict[str, FurtherResultSpec] = Field(default={}, max_length=20)
    examples: list[Example] = Field(default=[], max_length=20)
    series: dict[str, SeriesSpec] = {}
    parameters: dict[str, Annotated[ParameterSpec, _short_form("value")]] = {}
    steps: dict[str, Annotated[StepSpec, _short_form("formula")]]
