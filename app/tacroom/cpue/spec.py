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
MAX_TERMS = 40
Term = tuple[str, ...]  # one column, or the two of an interaction


def term_label(term: Term) -> str:
    return " by ".join(term)


class Band(Table):
    """A factor that is cut from a column of numbers."""

    column: str
    edges: list[float] = Field(min_length=1, max_length=200)


class Spec(Table):
    """Which hauls to use, and the model to fit to them. docs/cpue.md explains each key."""

    format: Literal[1]
    model: Literal["lognormal", "delta-lognormal"]
    year: str
    season: Literal["start", "end"] | None = None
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
        """The model's terms in order: the year, the factors, the covariates, the interactions."""
        terms: list[Term] = [(name,) for name in self._term_names()]
        for pair in self.interactions:
            terms.append(tuple(pair))
        return terms

    @property
    def text(self) -> str:
        return tomlkit.dumps(self.model_dump(exclude_defaults=True))

    def _term_names(self) -> list[str]:
        return [self.year, *self.factors, *self.covariates]

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        self._check_terms()
        self._check_standards()
        self._check_bands()
        deltas = [delta for delta in (self.delta, self.delta_share) if delta is not None]
        if len(deltas) > 1 or (deltas and self.model != "lognormal"):
            raise ValueError("give one of delta and delta_share, and only for a lognormal model")
        if len(self.terms) > MAX_TERMS:
            raise ValueError(f"a model may have at most {MAX_TERMS} terms")
        return self

    def _check_terms(self) -> None:
        names = self._term_names()
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"{name} is a term twice")
        for pair in self.interactions:
            for name in pair:
                if name not in names:
                    raise ValueError(f"{name} is in an interaction, so it must be a term too")

    def _check_standards(self) -> None:
        for name in self.average_over:
            if name not in self.factors:
                raise ValueError(f"{name} is averaged over, so it must be a factor")
        for name in self.standard:
            is_term = name in self.factors or name in self.covariates
            if not is_term or name in self.average_over:
                raise ValueError(
                    f"{name} has a standard, so it must be a term that is not averaged over"
                )

    def _check_bands(self) -> None:
        for name, band in self.bands.items():
            if any(lower >= upper for lower, upper in pairwise(band.edges)):
                raise ValueError(f"the edges of {name} must increase")
        for name in self.covariates:
            if name in self.bands:
                raise ValueError(f"the band {name} is a factor, not a covariate")


def spec_from(fields: dict[str, Any]) -> Spec:
    return validated(Spec, fields, "specification")


def parse_spec(text: str) -> Spec:
    return spec_from(read_toml(text, "specification"))


def preset(key: str) -> Spec:
    path = Path(__file__).parent / "presets" / f"{key}.toml"
    return parse_spec(path.read_text(encoding="utf-8"))
