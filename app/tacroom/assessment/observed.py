"""A population and its data together give the parameters to estimate, and a history for each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tacroom.assessment.evidence import Evidence
from tacroom.assessment.model import Columns
from tacroom.assessment.population import Array, Msy, Parameter, Population, Step
from tacroom.assessment.schema import Recruitment
from tacroom.errors import InputError

K = "K"
MAX_PARAMETERS = 250


def extra_variance_name(index: str) -> str:
    return f"{index}: extra variance"


def residual_name(year: int) -> str:
    return f"recruitment in {year}"


@dataclass(frozen=True)
class History:
    """The population went through these steps under the recorded catches, one for each year."""

    k: Array  # (batch,), in tonnes
    residuals: Array  # (years, batch), and zero where none is estimated
    steps: list[Step[Any]]

    @cached_property
    def spawning_biomass(self) -> Array:
        """This is (years, batch), in tonnes."""
        return np.array([step.spawning_biomass for step in self.steps])

    @cached_property
    def exploitable(self) -> Array:
        """This is (years, fleets, batch), in tonnes."""
        return np.array([step.exploitable for step in self.steps])

    @cached_property
    def heaviest(self) -> Array:
        """This is (years, batch), as a share."""
        return np.array([step.heaviest for step in self.steps])


def _k_parameter(evidence: Evidence) -> Parameter:
    """The range is far wider than any stock, so that ending at a bound shows a fault."""
    yearly_catch = evidence.catches.sum(axis=1)
    known_sizes = [yearly_catch.sum()]
    for index in evidence.indices.values():
        if index.spec.q:
            known_sizes.append(index.values.max() / index.spec.q)
    return Parameter(
        K,
        start=math.log(10 * yearly_catch.max()),
        low=math.log(yearly_catch.max() / 100),
        high=math.log(1000 * max(known_sizes)),
        is_log=True,
    )


class ObservedPopulation:
    """A population of any kind, with its data, is all that a fit or a trial knows of a stock.

    `values` has a row for each parameter, on the scale of estimation: first ln K, then the
    population's parameters, the indices' extra variances, and the recruitment residuals.
    """

    def __init__(
        self,
        population: Population[Any],
        evidence: Evidence,
        columns: Columns,
        recruitment: Recruitment | None = None,
        msy_fleet: str | None = None,
    ) -> None:
        self.population = population
        self.evidence = evidence
        self.columns = columns  # a trial may draw on series that the fit does not use
        self.recruitment = recruitment
        self._chosen_msy_fleet = msy_fleet
        self.years = evidence.years
        self.fleets = evidence.fleets
        self.residual_years: list[int] = []
        if recruitment:
            first, last = recruitment.years
            self.residual_years = [year for year in self.years if first <= year <= last]
        self.parameters = self._all_parameters()
        self.row = {parameter.name: row for row, parameter in enumerate(self.parameters)}
        if len(self.parameters) > MAX_PARAMETERS:
            raise InputError(
                f"A model may estimate {MAX_PARAMETERS} parameters, "
                f"and this has {len(self.parameters)}."
            )

    def _all_parameters(self) -> list[Parameter]:
        parameters = [_k_parameter(self.evidence), *self.population.parameters]
        for name, index in self.evidence.indices.items():
            if index.spec.extra_variance:
                parameters.append(Parameter(extra_variance_name(name), start=0.02, low=0, high=4))
        # The residuals sum to zero, so the last is no parameter.
        for year in self.residual_years[:-1]:
            parameters.append(Parameter(residual_name(year), start=0, low=-6, high=6))
        return parameters

    def bounds(self) -> tuple[Array, Array]:
        low = np.array([parameter.low for parameter in self.parameters])
        high = np.array([parameter.high for parameter in self.parameters])
        return low, high

    def vector(self, named: Mapping[str, float]) -> Array:
        """Put named values in order and within bounds. Any that is not named is at its start."""
        values = []
        for parameter in self.parameters:
            value = named.get(parameter.name, parameter.start)
            values.append(min(max(value, parameter.low), parameter.high))
        return np.array(values)

    def population_values(self, values: Array) -> Array:
        """Give the rows that belong to the population's parameters."""
        return values[1 : 1 + len(self.population.parameters)]

    def _residuals(self, values: Array) -> Array:
        residuals = np.zeros((len(self.years), values.shape[1]), values.dtype)
        count = len(self.residual_years) - 1
        if count > 0:
            estimated = values[-count:]
            first = self.residual_years[0] - self.years[0]
            residuals[first : first + count] = estimated
            residuals[first + count] = -estimated.sum(axis=0)
        return residuals

    def history(self, values: Array) -> History:
        """Take the recorded catches from the population, for `values` (parameters, batch)."""
        k = np.exp(values[0])
        residuals = self._residuals(values)
        strengths = np.exp(residuals)
        catches = self.evidence.catches[:, :, None]  # the whole batch has the same
        state = self.population.start(k, self.population_values(values))
        steps = []
        for row, year in enumerate(self.years):
            step = self.population.step(state, year, catches[row], strengths[row])
            steps.append(step)
            state = step.next_state
        return History(k, residuals, steps)

    @property
    def msy_fleet(self) -> str:
        """Unless the model names one, it is the fleet with the largest latest catch."""
        if self._chosen_msy_fleet:
            return self._chosen_msy_fleet
        was_fished = self.evidence.catches.any(axis=1)
        latest = self.evidence.catches[was_fished][-1]
        return self.fleets[int(latest.argmax())]

    def msy(self, values: Array) -> Msy:
        """Give the MSY for one set of `values` (parameters,)."""
        fleet = self.fleets.index(self.msy_fleet)
        return self.population.msy(self.population_values(values), fleet)
