"""A fitted variant serves as the true stock of a trial, with noise in its recruits and demand."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tacroom.assessment.fitting import Fit
from tacroom.assessment.observed import ObservedPopulation
from tacroom.assessment.population import Array, Msy
from tacroom.errors import InputError, suggestion
from tacroom.notation import year_spans
from tacroom.simulation.futures import Futures
from tacroom.simulation.schema import Removal, TrialFile


@dataclass(frozen=True)
class Start:
    """The projection takes over from here. The batch has length 1 unless the fit is uncertain."""

    k: Array  # (batch,)
    state: Any  # the population's, after the last recorded catch
    exploitable: Array  # (the model's years, fleets, batch)
    residual: Array  # (batch,): the last that was estimated


@dataclass(frozen=True, eq=False)
class OperatingModel:
    name: str
    fit: Fit

    @property
    def stock(self) -> ObservedPopulation:
        return self.fit.stock

    @cached_property
    def msy(self) -> Msy:
        return self.stock.msy(self.fit.values)

    def fleet(self, name: str) -> int:
        fleets = self.stock.fleets
        if name not in fleets:
            raise InputError(f"The model has no fleet {name}. {suggestion(name, fleets)}")
        return fleets.index(name)

    def catches(self, fleet: str) -> dict[int, float]:
        recorded = self.stock.evidence.catches[:, self.fleet(fleet)]
        return dict(zip(self.stock.years, recorded.tolist(), strict=True))

    def _draw_values(self, futures: Futures) -> Array:
        """Draw (parameters, simulations) from a normal with the fit's covariance, within bounds."""
        covariance = self.fit.covariance
        if covariance is None:
            raise InputError(
                f"The fit of {self.name} has no covariance to draw from, "
                "because it did not converge."
            )
        values = np.repeat(self.fit.values[:, None], futures.size, axis=1)
        normal = futures.stream("fit").standard_normal(values.shape)
        free = ~self.fit.at_bound
        root = np.linalg.cholesky(covariance[np.ix_(free, free)])
        values[free] += root @ normal[free]
        low, high = self.stock.bounds()
        return np.clip(values, low[:, None], high[:, None])

    def _make_start(self, spec: TrialFile, futures: Futures) -> Start:
        if spec.uncertain_fit:
            history = self.stock.history(self._draw_values(futures))
        else:
            history = self.fit.history
        residual = np.zeros(1)
        if self.stock.residual_years:
            row = self.stock.years.index(self.stock.residual_years[-1])
            residual = history.residuals[row].copy()  # a view would keep all years in memory
        return Start(history.k, history.steps[-1].next_state, history.exploitable, residual)

    def start(self, spec: TrialFile, futures: Futures) -> Start:
        key = ("start", self, spec.uncertain_fit)
        return futures.kept(key, lambda: self._make_start(spec, futures))

    def strengths(self, spec: TrialFile, years: range, futures: Futures) -> Array:
        """Give the exponential of each projected year's residual, as (years, simulations).

        A residual is rho times the one before, plus normal noise with variance (1 - rho²) sd².
        """
        last_estimated = self.start(spec, futures).residual
        rho = spec.recruitment.autocorrelation
        sd = spec.recruitment.sd if spec.noise else 0.0

        def draw() -> Array:
            residuals = futures.stream("recruitment").standard_normal((len(years), futures.size))
            residuals *= math.sqrt(1 - rho**2) * sd
            year_before = last_estimated
            for this_year in residuals:
                this_year += rho * year_before
                year_before = this_year
            return np.exp(residuals, out=residuals)

        # The key leaves out the variant, so that those which start alike share one array.
        return futures.kept(("strengths", last_estimated.tobytes(), rho, sd, years), draw)

    def demand(
        self, name: str, removal: Removal, noise: bool, years: range, futures: Futures
    ) -> Array:
        """Give the tonnes wanted as (years, simulations), or (years, 1) where these all agree."""
        shared_shape = (len(years), 1)
        if removal.constant is not None:
            return np.full(shared_shape, removal.constant * removal.scale)
        if removal.resample is None:
            return np.full(shared_shape, np.inf)
        first, last = removal.resample
        catches = self.catches(removal.fleet)
        if not self.stock.years[0] <= first <= last <= self.stock.years[-1]:
            raise InputError(
                f"{name} resamples {first} to {last}, but the catches cover {year_spans(catches)}."
            )
        pool = removal.scale * np.array([catches[year] for year in range(first, last + 1)])
        if not noise:
            return np.full(shared_shape, pool.mean())
        key = ("demand", name, pool.tobytes(), years)
        return futures.kept(key, lambda: futures.resample(f"demand {name}", pool, len(years)))
