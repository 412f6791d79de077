"""A standardisation's specification, format 1."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomlkit
from pydantic import Field, model_validator

from tacroom.toml_files import Table, read_toml, validated

PRESETS = {
    "horse-mackerel-2013": "Horse mackerel, 2013 analysis",
    "horse-mackerel-2024": "Horse mackerel, 2024 analysis",
}
Term = tuple[str, ...]  # one column, or the two of an interaction


class Band(Table):
    column: str
    edges: list[float] = Field(min_length=1, max_length=200)


class Spec(Table):
    format: Literal[1]
    model: Literal["lognormal", "delta-lognormal"]
    year: str
    cpue: str
    factors: list[str] = []
    covariates: list[str] = []
    interactions: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = []
    average_over: list[str] = []
    delta: float | None = Field(None, ge=0)
    delta_share: float | None = Field(None, ge=0)
    bias_correction: bool = False
    derived: dict[str, str] = {}
    bands: dict[str, Band] = {}
    exclude: dict[str, str] = {}
    standard: dict[str, str | float] = {}

    @property
    def terms(self) -> list[Term]:
        return [(name,) for name in (self.year, *self.factors, *self.covariates)] + list(
            map(tuple, self.interactions)
        )

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        others = [*self.factors, *self.covariates]
        names, deltas = (
            [self.year, *others],
            [x for x in (self.delta, self.delta_share) if x is not None],
        )
        faults = [
            *(f"{name} is a term twice" for name in names if names.count(name) > 1),
            *(
                f"{name} is in an interaction, so it must be a term too"
                for t in self.terms
                for name in t
                if name not in names
            ),
            *(
                f"{name} is averaged over, so it must be a factor"
                for name in self.average_over
                if name not in self.factors
            ),
            *(
                f"{n} has a standard, so it must be a term that is not averaged over"
                for n in self.standard
                if n not in others or n in self.average_over
            ),
            *(
                f"the edges of {n} must increase"
                for n, band in self.bands.items()
                if any(a >= b for a, b in pairwise(band.edges))
            ),
            *(
                f"the band {name} is a factor, not a covariate"
                for name in self.covariates
                if name in self.bands
            ),
            *(
                ["give one of delta and delta_share, and only for a lognormal model"]
                * (len(deltas) > (self.model == "lognormal"))
            ),
            *(["a model may have at most 40 terms"] * (len(self.terms) > 40)),
        ]
        if faults:
            raise ValueError(faults[0])
        return self

    @property
    def text(self) -> str:
        return tomlkit.dumps(self.model_dump(exclude_defaults=True))


def spec_from(fields: dict[str, Any]) -> Spec:
    return validated(Spec, fields, "specification")


def parse_spec(text: str) -> Spec:
    return spec_from(read_toml(text, "specification"))


def preset(key: str) -> Spec:
    return parse_spec(
        (Path(__file__).parent / "presets" / f"{key}.toml").read_text(encoding="utf-8")
    )
