"""These are the keys of a model file, format 1. Lengths are in cm, and masses in grams."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from tacroom.errors import suggestion
from tacroom.toml_files import FormatOne, Name, Span, Table, Year

Positive = Annotated[float, Field(gt=0, le=1e12)]
ByAge = list[Annotated[float, Field(ge=0, le=1e12)]]
Mortality = Annotated[float, Field(gt=0, le=5)]


def _is_rising(numbers: Sequence[float]) -> bool:
    return all(earlier < later for earlier, later in pairwise(numbers))


class _CurveOrTable(Table):
    """A size at age is either a table, or a curve whose keys the subclass adds."""

    at_age: ByAge | None = None  # at the start of the year
    mid_year: ByAge | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        table_keys = _CurveOrTable.model_fields
        curve_keys = [key for key in type(self).model_fields if key not in table_keys]
        given = [getattr(self, key) is not None for key in curve_keys]
        is_table = self.at_age and not any(given)
        is_curve = all(given) and not self.at_age and not self.mid_year
        if not (is_table or is_curve):
            raise ValueError(f"give either all of {', '.join(curve_keys)}, or a table at_age")
        return self


class Growth(_CurveOrTable):
    linf: Positive | None = None
    k: Annotated[float, Field(gt=0, le=10)] | None = None
    t0: Annotated[float, Field(ge=-50, le=10)] | None = None


class Weight(_CurveOrTable):
    a: Positive | None = None
    b: Annotated[float, Field(gt=0, le=5)] | None = None


class BiologySpec(Table):
    plus_group: int = Field(ge=1, le=100)
    natural_mortality: Mortality | list[Mortality]
    maturity_age: int = Field(ge=1)
    steepness: float
    growth: Growth | None = None
    weight: Weight

    @field_validator("steepness")
    @classmethod
    def _possible(cls, steepness: float) -> float:
        if not 0.2 < steepness <= 1:
            raise ValueError(f"steepness must be above 0.2 and at most 1, and {steepness:g} is not")
        return steepness


class Period(Table):
    """Selectivity is a table by age, an estimated bell curve, or the mean of two other periods."""

    first_year: Year = Field(alias="from")
    at_age: list[Annotated[float, Field(ge=0, le=1)]] | None = None
    centre: Annotated[float, Field(ge=0, le=200)] | None = None
    width: Annotated[float, Field(gt=0, le=1000)] | None = None
    mean_of: Span | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [form for form in (self.at_age, self.centre, self.mean_of) if form is not None]
        is_half_a_bell = (self.centre is None) != (self.width is None)
        if len(forms) != 1 or is_half_a_bell:
            raise ValueError(
                "a period of selectivity has one of: at_age; centre and width; mean_of"
            )
        if self.at_age is not None and not any(self.at_age):
            raise ValueError("the selectivity is zero at every age")
        return self


class Fleet(Table):
    selectivity: list[Period] = Field(min_length=1, max_length=100)
    column: Name | None = None
    catch: bool = True  # false for a survey's own gear

    @model_validator(mode="after")
    def _periods_hold(self) -> Self:
        if not _is_rising([period.first_year for period in self.selectivity]):
            raise ValueError("the periods of selectivity must be in order of their first years")
        with_curves = [period.first_year for period in self.selectivity if not period.mean_of]
        for period in self.selectivity:
            for year in period.mean_of or []:
                if year not in with_curves:
                    raise ValueError(
                        f"mean_of names {year}, "
                        "but no period with a table or a bell curve starts then"
                    )
        return self

    def period_in(self, year: int) -> Period:
        """The first period also holds for the years before it, when a survey may have run."""
        for period in reversed(self.selectivity):
            if period.first_year <= year:
                return period
        return self.selectivity[0]


class Index(Table):
    fleet: Name
    column: Name | None = None
    cv: Name | None = None
    q: Positive | None = None
    extra_variance: bool = False

    @model_validator(mode="after")
    def _has_cvs(self) -> Self:
        if self.extra_variance and not self.cv:
            raise ValueError(
                "extra_variance adds to the CVs, so it needs cv. "
                "Without CVs all variance is estimated"
            )
        return self


class Recruitment(Table):
    years: Span
    sd: float = Field(gt=0, le=3)


class Lengths(Table):
    fleet: Name
    edges: list[Positive] = Field(min_length=1, max_length=200)  # between the classes
    cv: float = Field(gt=0, le=1)
    weight: float = Field(default=1, ge=0, le=1000)
    observed: dict[Annotated[str, Field(pattern=r"^[0-9]{4}$")], ByAge] = Field(min_length=1)

    @model_validator(mode="after")
    def _classes_hold(self) -> Self:
        if not _is_rising(self.edges):
            raise ValueError("the edges of the length classes must increase")
        classes = len(self.edges) + 1
        for year, counts in self.observed.items():
            if len(counts) != classes:
                raise ValueError(
                    f"{year} has {len(counts)} length classes, but the edges make {classes}"
                )
            if not any(counts):
                raise ValueError(f"{year} has no fish in any length class. Leave the year out")
        return self


class ModelFile(Table):
    format: FormatOne
    name: Name
    source: str = Field(default="", max_length=4000)
    simulated: bool = False
    data: Name | None = None
    msy_fleet: Name | None = None
    biology: BiologySpec
    fleets: dict[Name, Fleet] = Field(min_length=1, max_length=50)
    indices: dict[Name, Index] = Field(min_length=1, max_length=50)
    recruitment: Recruitment | None = None
    lengths: dict[Name, Lengths] = Field(default={}, max_length=50)
    variants: dict[Name, dict[str, Any]] = Field(default={}, max_length=24)

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        self._check_ages()
        self._check_growth()
        self._check_fleet_names()
        return self

    def _tables_by_age(self) -> dict[str, float | list[float] | None]:
        """Give whatever may be a table by age, under the name that an error calls it."""
        tables: dict[str, float | list[float] | None] = {}
        tables["natural_mortality"] = self.biology.natural_mortality
        for name, sizes in (("growth", self.biology.growth), ("weight", self.biology.weight)):
            if sizes is not None:
                tables[f"{name}.at_age"] = sizes.at_age
                tables[f"{name}.mid_year"] = sizes.mid_year
        for name, fleet in self.fleets.items():
            for period in fleet.selectivity:
                tables[f"the selectivity of {name} from {period.first_year}"] = period.at_age
        return tables

    def _check_ages(self) -> None:
        plus_group = self.biology.plus_group
        ages = plus_group + 1
        for name, table in self._tables_by_age().items():
            if isinstance(table, list) and len(table) != ages:
                raise ValueError(
                    f"{name} has {len(table)} values, but ages 0 to {plus_group} need {ages}"
                )
        if self.biology.maturity_age > plus_group:
            raise ValueError(
                f"maturity_age is {self.biology.maturity_age}, past the plus group of {plus_group}"
            )

    def _check_growth(self) -> None:
        needs_growth = self.lengths or not self.biology.weight.at_age
        if needs_growth and self.biology.growth is None:
            raise ValueError(
                "biology needs growth, for length frequencies or for a weight that follows from "
                "length"
            )

    def _check_fleet_names(self) -> None:
        fleets_named = {}
        for name, index in self.indices.items():
            fleets_named[f"indices.{name}"] = index.fleet
        for name, sample in self.lengths.items():
            fleets_named[f"lengths.{name}"] = sample.fleet
        if self.msy_fleet:
            fleets_named["msy_fleet"] = self.msy_fleet
        for place, fleet in fleets_named.items():
            if fleet not in self.fleets:
                advice = suggestion(fleet, self.fleets).rstrip(".")
                raise ValueError(f"{place} names the fleet {fleet}. {advice}")
