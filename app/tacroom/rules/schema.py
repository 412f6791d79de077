"""The keys of a rule file, format 1."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from tacroom.notation import FIRST_YEAR, LAST_YEAR

Label = Annotated[str, Field(max_length=200)]
Prose = Annotated[str, Field(max_length=4000)]


def _not_boolean(value: Any) -> Any:
    return str(value) if isinstance(value, bool) else value


MissingRule = Annotated[Literal[1, 2, 3], BeforeValidator(_not_boolean)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class SeriesSpec(_Table):
    label: Label = ""
    unit: Label = ""
    companion: str | None = None
    missing: MissingRule | None = None
    abundance: bool = True
    max_bridge: int = Field(default=3, ge=0, le=500)


class ParameterSpec(_Table):
    value: float
    label: Label = ""
    min: float | None = None
    max: float | None = None

    def admits(self, value: float) -> bool:
        return (self.min is None or value >= self.min) and (self.max is None or value <= self.max)

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if not self.admits(self.value):
            raise ValueError("the value lies outside its own min and max")
        return self


class StepSpec(_Table):
    formula: str
    label: Label = ""
    unit: Label = ""


def _short_form(key: str) -> BeforeValidator:
    return BeforeValidator(lambda value: value if isinstance(value, dict) else {key: value})


class Example(_Table):
    """Inputs, and the answer that the rule's source gives for them."""

    name: Label
    year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR)
    previous_tac: float | None = None
    first_year: int = Field(default=FIRST_YEAR, ge=FIRST_YEAR, le=LAST_YEAR)
    series: dict[str, list[float | Literal["NA"]]] = {}
    missing: MissingRule | None = None
    parameters: dict[str, float] = {}
    result: float
    steps: dict[str, float] = {}
    tolerance: float = Field(default=0, ge=0)


class RuleFile(_Table):
    format: Annotated[Literal[1], BeforeValidator(_not_boolean)]
    name: Annotated[str, Field(min_length=1, max_length=200)]
    unit: Label
    result: str
    decimals: int = Field(ge=-9, le=12)
    previous: Literal["set", "recommended"] = "set"
    holds_for: int = Field(default=1, ge=1, le=20)
    description: Prose = ""
    source: Prose = ""
    plot_against: list[str] = Field(default=[], max_length=6)
    outputs: list[str] = Field(default=[], max_length=20)
    examples: list[Example] = Field(default=[], max_length=20)
    series: dict[str, SeriesSpec] = {}
    parameters: dict[str, Annotated[ParameterSpec, _short_form("value")]] = {}
    steps: dict[str, Annotated[StepSpec, _short_form("formula")]]
