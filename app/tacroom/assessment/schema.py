"""The keys of a model file, format 1."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from tacroom.errors import suggestion
from tacroom.toml_files import FormatOne, Name, Span, Table, Year

Positive = Annotated[float, Field(gt=0, le=1e12)]
ByAge = list[Annotated[float, Field(ge=0, le=1e12)]]
Mortality = Annotated[float, Field(gt=0, le=5)]


class _CurveOrTable(Table):
    at_age: ByAge | None = None  # at the start of the year
    mid_year: ByAge | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        keys = [key for key in type(self).model_fields if key not in _CurveOrTable.model_fields]
        given = [getattr(self, key) is not None for key in keys]
        if any(given) if self.at_age else not all(given) or self.mid_year:
            raise ValueError(f"give either all of {', '.join(keys)}, or a table at_age")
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
    """A table by age, a bell curve whose centre and width are estimated, or the mean of two other periods."""

    first_year: Year = Field(alias="from")
    at_age: list[Annotated[float, Field(ge=0, le=1)]] | None = None
    centre: Annotated[float, Field(ge=0, le=200)] | None = None
    width: Annotated[float, Field(gt=0, le=1000)] | None = None
    mean_of: Span | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = sum(own is not None for own in (self.at_age, self.centre, self.mean_of))
        if forms != 1 or (self.centre is None) != (self.width is None):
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
        if any(a.first_year >= b.first_year for a, b in pairwise(self.selectivity)):
            raise ValueError("the periods of selectivity must be in order of their first years")
        own = [period.first_year for period in self.selectivity if not period.mean_of]
        for year in (
            year for period in self.selectivity for year in period.mean_of or () if year not in own
        ):
            raise ValueError(
                f"mean_of names {year}, but no period with a table or a bell curve starts then"
            )
        return self

    def period_in(self, year: int) -> Period:
        return next(
            (own for own in reversed(self.selectivity) if own.first_year <= year),
            self.selectivity[0],
        )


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
                "extra_variance adds to the CVs, so it needs cv. Without CVs all variance is estimated"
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
        if any(a >= b for a, b in pairwise(self.edges)):
            raise ValueError("the edges of the length classes must increase")
        for year, counts in self.observed.items():
            if len(counts) != len(self.edges) + 1:
                raise ValueError(
                    f"{year} has {len(counts)} length classes, but the edges make {len(self.edges) + 1}"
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
        biology, ages = self.biology, self.biology.plus_group + 1
        tables: dict[str, Any] = {"natural_mortality": biology.natural_mortality}
        for name, own in (("growth", biology.growth), ("weight", biology.weight)):
            tables |= {f"{name}.{key}": getattr(own, key, None) for key in ("at_age", "mid_year")}
        for name, fleet in self.fleets.items():
            tables |= {
                f"the selectivity of {name} from {p.first_year}": p.at_age
                for p in fleet.selectivity
            }
        for name, table in tables.items():
            if isinstance(table, list) and len(table) != ages:
                raise ValueError(
                    f"{name} has {len(table)} values, but ages 0 to {ages - 1} need {ages}"
                )
        if biology.maturity_age >= ages:
            raise ValueError(
                f"maturity_age is {biology.maturity_age}, past the plus group of {ages - 1}"
            )
        if biology.growth is None and (self.lengths or not biology.weight.at_age):
            raise ValueError(
                "biology needs growth, for length frequencies or for a weight that follows from length"
            )
        named = {f"indices.{name}": index.fleet for name, index in self.indices.items()}
        named |= {f"lengths.{name}": own.fleet for name, own in self.lengths.items()}
        for place, wanted in (named | {"msy_fleet": self.msy_fleet}).items():
            if wanted and wanted not in self.fleets:
                raise ValueError(
                    f"{place} names the fleet {wanted}. {suggestion(wanted, self.fleets).rstrip('.')}"
                )
        return self
