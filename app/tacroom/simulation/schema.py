"""These are the keys of a trial file, format 1."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from tacroom.rules.schema import MissingRule
from tacroom.toml_files import FormatOne, Name, Span, Table, Year

MAX_SIMULATIONS = 1_000_000
Tonnes = Annotated[float, Field(ge=0, le=1e12)]


class Recruitment(Table):
    sd: float = Field(default=0, ge=0, le=3)
    autocorrelation: float = Field(default=0, gt=-1, lt=1)


class Removal(Table):
    """A removal takes the lesser of its demand and its rule's limit, through one fleet."""

    fleet: Name
    constant: Tonnes | None = None
    resample: Span | None = None
    scale: float = Field(default=1, ge=0, le=1000)
    rule: str | None = Field(default=None, min_length=1, max_length=1000)
    parameters: dict[str, float] = {}
    previous_tac: Tonnes | None = None
    first_rule_year: Year | None = None
    missing: MissingRule | None = None

    @property
    def is_unlimited(self) -> bool:
        return self.constant is None and self.resample is None

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if self.constant is not None and self.resample:
            raise ValueError("demand is constant or resampled, not both")
        if self.is_unlimited and not self.rule:
            raise ValueError("with no constant, resample or rule, nothing bounds the catch")
        if self.is_unlimited and self.scale != 1:
            raise ValueError("scale multiplies the demand, so it needs constant or resample")
        for key in ("parameters", "previous_tac", "first_rule_year", "missing"):
            if not self.rule and getattr(self, key) not in (None, {}):
                raise ValueError(f"{key} belongs to a rule, and this removal has none")
        return self


class ObservationSpec(Table):
    """An observation follows one fleet's biomass, with a lognormal error."""

    fleet: Name
    sd: Annotated[float, Field(ge=0, le=3)] | None = None
    resample_cv: Name | None = None
    missed: float = Field(default=0, ge=0, le=1)  # the chance, each year
    missing: MissingRule | None = None


class TrialFile(Table):
    format: FormatOne
    name: Name
    description: str = Field(default="", max_length=4000)
    label: Name = "Base"  # of the trial as written, among its candidates
    model: Name | None = None
    history: Name | None = None
    variants: list[Name] = Field(default=[], max_length=12)
    last_year: Year
    simulations: int = Field(ge=1)
    seed: int = Field(ge=0, lt=2**53)
    noise: bool = True
    uncertain_fit: bool = False
    depletion_limit: float = Field(default=0.2, gt=0, lt=1)
    recruitment: Recruitment = Recruitment()
    removals: dict[Name, Removal] = Field(min_length=1, max_length=12)
    observations: dict[Name, ObservationSpec] = Field(default={}, max_length=24)
    candidates: dict[Name, dict[str, Any]] = Field(default={}, max_length=11)

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if self.simulations > MAX_SIMULATIONS:
            raise ValueError(
                f"simulations may be at most {MAX_SIMULATIONS:,}, and {self.simulations:,} is more"
            )
        # Rules read both kinds as series, by name.
        for name in self.removals:
            if name in self.observations:
                raise ValueError(f"{name} is both a removal and an observation. Rename one")
        if self.label in self.candidates or len(set(self.variants)) < len(self.variants):
            raise ValueError("a variant or a candidate is named twice")
        return self
