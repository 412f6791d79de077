"""A fitted variant as the stock on which rules are tested, and what is drawn at random around it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tacroom.assessment.dynamics import Array, Gear, Msy
from tacroom.assessment.evidence import checked_cvs
from tacroom.assessment.fitting import Fit, bounds_of
from tacroom.assessment.likelihood import index_fit
from tacroom.assessment.model import Columns, column, column_name
from tacroom.assessment.stock import History, Stock
from tacroom.errors import InputError, suggestion
from tacroom.notation import year_spans
from tacroom.simulation.futures import Futures
from tacroom.simulation.schema import Removal, TrialFile


@dataclass(frozen=True)
class Start:
    """Where the projection takes over. The batch has length 1 unless the fit is uncertain."""

    k: Array
    numbers: Array
    exploitable: Array  # in the model's years
    residual: Array  # the last that was estimated
    gears: list[Gear]  # in the projected years


@dataclass(frozen=True)
class Sightings:
    """A series' real values and, for each later year, what multiplies the biomass: (years, simulations)."""

    real: dict[int, float]
    fleet: int
    q: Array
    errors: Array  # in the projected years; NaN where the survey is missed
    before: dict[
        int, Array
    ]  # simulated values between the last real one and the first projected year


def index_behind(stock: Stock, name: str, real: Mapping[int, float | None]) -> str | None:
    """The model's index that an observed series is. Its values count before its name, which a rule chooses."""
    indices = stock.evidence.indices
    same = [
        other
        for other, own in indices.items()
        if [real.get(stock.years[row]) for row in own.rows] == own.values.tolist()
    ]
    return same[0] if same and name not in same else name if name in indices else None


@dataclass(frozen=True, eq=False)
class OperatingModel:
    name: str
    fit: Fit

    @property
    def stock(self) -> Stock:
        return self.fit.stock

    @cached_property
    def history(self) -> History:
        return self.stock.history(self.fit.values[:, None])

    @cached_property
    def msy(self) -> Msy:
        return self.stock.msy(self.fit.values)

    def fleet(self, name: str) -> int:
        if name not in self.stock.fleets:
            raise InputError(
                f"The model has no fleet {name}. {suggestion(name, self.stock.fleets)}"
            )
        return self.stock.fleets.index(name)

    def catches(self, fleet: str) -> dict[int, float]:
        return dict(
            zip(
                self.stock.years,
                self.stock.evidence.catches[:, self.fleet(fleet)].tolist(),
                strict=True,
            )
        )

    def _drawn(self, futures: Futures) -> Array:
        if (covariance := self.fit.covariance) is None:
            raise InputError(
                f"The fit of {self.name} has no covariance to draw from, because it did not converge."
            )
        free, values = ~self.fit.at_bound, np.repeat(self.fit.values[:, None], futures.size, axis=1)
        root = np.linalg.cholesky(covariance[np.ix_(free, free)])
        values[free] += root @ futures.stream("fit").standard_normal(values.shape)[free]
        return np.clip(values.T, *bounds_of(self.stock)).T.copy()

    def start(self, spec: TrialFile, years: range, futures: Futures) -> Start:
        def make() -> Start:
            values = self._drawn(futures) if spec.uncertain_fit else self.fit.values[:, None]
            history = self.stock.history(values) if spec.uncertain_fit else self.history
            estimated = self.stock.residual_years
            residual = (
                history.residuals[estimated[-1] - self.stock.years[0]] if estimated else np.zeros(1)
            )
            gears = self.stock.gears(years, values)
            return Start(
                history.k, history.numbers[-1].copy(), history.exploitable, residual.copy(), gears
            )

        return futures.kept(("start", self, spec.uncertain_fit, years), make)

    def strengths(self, spec: TrialFile, years: range, futures: Futures) -> Array:
        """exp(residual) for each projected year's recruits."""
        start, rho = self.start(spec, years, futures), spec.recruitment.autocorrelation
        sd = spec.recruitment.sd * spec.noise

        def make() -> Array:
            residuals = futures.stream("recruitment").standard_normal((len(years), futures.size))
            residuals *= math.sqrt(1 - rho**2) * sd
            last = start.residual
            for row in residuals:
                row += rho * last
                last = row
            return np.exp(residuals, out=residuals)

        return futures.kept(("strengths", start.residual.tobytes(), rho, sd, years), make)

    def demand(
        self, name: str, removal: Removal, noise: bool, years: range, futures: Futures
    ) -> Array:
        """(years, simulations), or (years, 1) where all simulations agree."""
        if not removal.resample:
            return np.full(
                (len(years), 1),
                np.inf if removal.constant is None else removal.constant * removal.scale,
            )
        (first, last), catches = removal.resample, self.catches(removal.fleet)
        if not self.stock.years[0] <= first <= last <= self.stock.years[-1]:
            raise InputError(
                f"{name} resamples {first} to {last}, but the catches cover {year_spans(catches)}."
            )
        pool = removal.scale * np.array([catches[year] for year in range(first, last + 1)])
        if not noise:
            return np.full((len(years), 1), pool.mean())
        return futures.kept(
            ("demand", name, pool.tobytes(), years),
            lambda: _picked(futures, f"demand {name}", pool, len(years)),
        )

    def _real(self, name: str, history: Columns) -> dict[int, float]:
        if column_name(history, name) is None and (index := self.stock.spec.indices.get(name)):
            return column(self.stock.columns, index.column or name, f"the observation {name}")
        return column(history, name, f"the past values of the observation {name}")

    def _variances(self, name: str, spec: TrialFile, history: Columns) -> Array:
        """One for each CV that may be drawn."""
        own, drawn = spec.observations[name], np.zeros(1)
        if own.resample_cv:
            columns = history if column_name(history, own.resample_cv) else self.stock.columns
            drawn = checked_cvs(
                column(columns, own.resample_cv, f"the CVs of {name}"), own.resample_cv
            )
            if not len(drawn):
                raise InputError(f"{own.resample_cv} has no CVs to draw from.")
        if own.sd is not None:
            return own.sd**2 + drawn
        if (behind := index_behind(self.stock, name, self._real(name, history))) is None:
            if own.resample_cv:
                return drawn
            raise InputError(
                f"The observation {name} needs an error sd, such as 0.2: it is not an index of the model."
            )
        index = self.stock.evidence.indices[behind]
        fitted = index_fit(self.stock, behind, self.history, self.fit.values[:, None]).variances[
            :, 0
        ]
        # The drawn CVs stand in for the index's own, so only the rest of its fitted variance is added to them.
        has_own = own.resample_cv and index.variances is not None
        return (fitted - index.variances if has_own else fitted).mean() + drawn

    def sightings(
        self, name: str, spec: TrialFile, years: range, history: Columns, futures: Futures
    ) -> Sightings:
        own, start = spec.observations[name], self.start(spec, years, futures)

        def errors(source: str, count: int, variances: Array) -> Array:
            if not count:
                return np.empty((0, futures.size))
            logs = futures.stream(f"error {source}").standard_normal((count, futures.size))
            logs *= _picked(futures, f"cv {source}", np.sqrt(variances), count)
            if own.missed and spec.noise:
                logs[futures.stream(f"missed {source}").random(logs.shape) < own.missed] = np.nan
            return np.exp(logs, out=logs)

        def make() -> Sightings:
            real, fleet = self._real(name, history), self.fleet(own.fleet)
            biomass = dict(zip(self.stock.years, start.exploitable[:, fleet], strict=True))
            if not (shared := [year for year in real if year in biomass]):
                raise InputError(
                    f"{name} has no value in the model's years, {year_spans(biomass)}, to give its q."
                )
            if wrong := [year for year in shared if real[year] <= 0]:
                raise InputError(
                    f"{name} is not above zero in {year_spans(wrong)}, so it gives no q."
                )
            q = np.exp(np.mean([np.log(real[year] / biomass[year]) for year in shared], axis=0))
            variances, between = (
                self._variances(name, spec, history) * spec.noise,
                range(max(real) + 1, years[0]),
            )
            pairs = zip(between, errors(f"{name} before", len(between), variances), strict=True)
            key = "errors", name, variances.tobytes(), own.missed * spec.noise, years
            later = futures.kept(key, lambda: errors(name, len(years), variances))
            return Sightings(
                real, fleet, q, later, {year: q * biomass[year] * error for year, error in pairs}
            )

        return futures.kept(
            ("sightings", self, name, own, spec.noise, spec.uncertain_fit, years), make
        )


def _picked(futures: Futures, source: str, pool: Array, years: int) -> Array:
    """From uniform numbers, so that a longer or shorter pool leaves the draws alike."""
    if len(pool) == 1:
        return np.full((years, 1), pool[0])
    drawn = futures.stream(source).random((years, futures.size))
    for row in drawn:
        row[:] = pool[(row * len(pool)).astype(np.intp)]
    return drawn
