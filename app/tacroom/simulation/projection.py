"""Each year of the closed loop, rules set limits, catches are taken, and the stock is observed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tacroom.assessment.model import Columns, column, column_name
from tacroom.assessment.population import Array
from tacroom.errors import InputError
from tacroom.rules.case import Quantity
from tacroom.simulation.futures import Futures
from tacroom.simulation.limits import Limit, Series
from tacroom.simulation.observation import ObservedSeries, observed_series, reported_cvs
from tacroom.simulation.operating import OperatingModel
from tacroom.simulation.schema import TrialFile
from tacroom.simulation.trial import Trial

MAX_YEARS = 100


@dataclass
class Paths:
    """Arrays are (years, variants, simulations), or broadcast to that. Amounts are in tonnes."""

    years: range
    depletion: Array
    msy_fleet_biomass: Array  # what the fleet whose MSY is given sees
    demand: dict[str, Array]  # this and the next two are by removal
    catch: dict[str, Array]
    limits: dict[str, Limit]
    series: Series


def projected_years(spec: TrialFile, models: Sequence[OperatingModel]) -> range:
    first = models[0].stock.years.stop
    fleets = models[0].stock.fleets
    for model in models:
        if model.stock.years.stop != first or model.stock.fleets != fleets:
            raise InputError(
                "The variants of one trial must have the same fleets, "
                "and catches up to the same year."
            )
    latest = first + MAX_YEARS - 1
    if not first <= spec.last_year <= latest:
        raise InputError(
            f"The catches end in {first - 1}, so last_year must be from {first} to {latest}."
        )
    return range(first, spec.last_year + 1)


def _stacked(by_variant: Sequence[Array]) -> Array:
    """Give (years, variants, simulations), with no copy where the variants share one array."""
    first = by_variant[0]
    if all(array is first for array in by_variant):
        return first[:, None]
    return np.stack(np.broadcast_arrays(*by_variant), axis=1)


def _past_catches(name: str, history: Columns, model: OperatingModel) -> dict[int, float]:
    """The trial's history comes first, and then the model's fleet of that name."""
    if column_name(history, name):
        return column(history, name, f"the past catches of {name}")
    if name in model.stock.fleets:
        return model.catches(name)
    return {}


class _Projection:
    """This takes one candidate through the years, on one block of simulations of each variant."""

    def __init__(
        self, trial: Trial, spec: TrialFile, models: Sequence[OperatingModel], futures: Futures
    ) -> None:
        self.models = models
        self.years = projected_years(spec, models)
        self.shape = (len(models), futures.size)
        self.starts = [model.start(spec, futures) for model in models]
        self.states = [start.state for start in self.starts]
        self.strengths = [model.strengths(spec, self.years, futures) for model in models]
        self.msy_fleets = [model.fleet(model.stock.msy_fleet) for model in models]
        self.observed: dict[str, list[ObservedSeries]] = {}  # by name and variant
        for name in spec.observations:
            self.observed[name] = [
                observed_series(model, name, spec, self.years, trial.history, futures)
                for model in models
            ]
        self.last_real_years = {name: max(seen[0].real) for name, seen in self.observed.items()}
        self.fleets = {}  # by removal
        for name, removal in spec.removals.items():
            self.fleets[name] = models[0].fleet(removal.fleet)
        self.paths = self._empty_paths(trial, spec, futures)
        self._enter_past(trial.history)
        for limit in self.paths.limits.values():
            for name in limit.rule.series_with_cvs:
                limit.cvs[name] = self._cvs(name, spec, trial.history, futures)

    def _cvs(
        self, name: str, spec: TrialFile, history: Columns, futures: Futures
    ) -> dict[int, Quantity]:
        if name not in spec.observations:
            return dict(column(history, f"{name}_cv", f"the CVs of {name}, which a rule reads"))
        by_variant = [
            reported_cvs(model, name, spec, self.years, history, futures) for model in self.models
        ]
        cvs = by_variant[0]
        for year in cvs:
            if year > self.last_real_years[name]:
                cvs[year] = np.concatenate([reported[year] for reported in by_variant])
        return cvs

    def _empty_paths(self, trial: Trial, spec: TrialFile, futures: Futures) -> Paths:
        years = self.years
        shape = (len(years), *self.shape)
        demand = {}
        for name, removal in spec.removals.items():
            by_variant = [
                model.demand(name, removal, spec.noise, years, futures) for model in self.models
            ]
            demand[name] = _stacked(by_variant)
        limits = {}
        for name, removal in spec.removals.items():
            if removal.rule:
                limits[name] = Limit(name, spec, trial.rules[removal.rule], years, self.shape)
        return Paths(
            years=years,
            depletion=np.empty(shape),
            msy_fleet_biomass=np.empty(shape),
            demand=demand,
            catch={name: np.empty(shape) for name in spec.removals},
            limits=limits,
            series={},
        )

    def _enter_past(self, history: Columns) -> None:
        """Give the rules what is known before the first projected year."""
        series = self.paths.series
        for name in self.paths.catch:
            catches = _past_catches(name, history, self.models[0])
            series[name] = {year: catch for year, catch in catches.items() if year < self.years[0]}
        for name, by_variant in self.observed.items():
            series[name] = dict(by_variant[0].real)
            for year in by_variant[0].before:
                series[name][year] = np.concatenate([seen.before[year] for seen in by_variant])
        for limit in self.paths.limits.values():
            purpose = (
                f"the rule of {limit.name}. It is neither a removal nor an observation of the trial"
            )
            limit.enter_past_tacs(history)
            for name in limit.rule.data_series:
                if name not in series:
                    series[name] = dict(column(history, name, purpose))

    def _ask_for_catches(self, row: int, year: int) -> Array:
        """Each removal asks for the lesser of its demand and its limit.

        The sums are given as (fleets, variants, simulations).
        """
        paths = self.paths
        by_fleet = np.zeros((len(self.models[0].stock.fleets), *self.shape))
        for name, fleet in self.fleets.items():
            catch = paths.catch[name][row]
            demand = paths.demand[name][row]
            if name in paths.limits:
                limit = paths.limits[name].set_for(year, paths.series)
                np.minimum(demand, limit, out=catch)
            else:
                catch[:] = demand
            by_fleet[fleet] += catch
        return by_fleet

    def _step_variant(self, variant: int, row: int, year: int, catches: Array) -> Array:
        """Fish one variant for a year, and give its exploitable biomass (fleets, simulations)."""
        paths = self.paths
        population = self.models[variant].stock.population
        step = population.step(self.states[variant], year, catches, self.strengths[variant][row])
        self.states[variant] = step.next_state
        np.divide(step.spawning_biomass, self.starts[variant].k, out=paths.depletion[row, variant])
        paths.msy_fleet_biomass[row, variant] = step.exploitable[self.msy_fleets[variant]]
        if step.taken is not None:
            # Rules and statistics see what was caught, and not what was asked for.
            for catch in paths.catch.values():
                catch[row, variant] *= step.taken
        return step.exploitable

    def _observe(self, row: int, year: int, exploitable: Sequence[Array]) -> None:
        """Add the year's observations and catches to what the rules can read."""
        for name, by_variant in self.observed.items():
            if year <= self.last_real_years[name]:
                continue  # a real value, or a real gap, stands in every simulation
            values = np.empty(self.shape)
            for variant, seen in enumerate(by_variant):
                biomass = exploitable[variant][seen.fleet]
                np.multiply(biomass, seen.q * seen.errors[row], out=values[variant])
            self.paths.series[name][year] = values.reshape(-1)
        for name, catch in self.paths.catch.items():
            self.paths.series[name][year] = catch[row].reshape(-1)

    def run(self) -> Paths:
        for row, year in enumerate(self.years):
            catches = self._ask_for_catches(row, year)
            exploitable = []
            for variant in range(len(self.models)):
                exploitable.append(self._step_variant(variant, row, year, catches[:, variant]))
            self._observe(row, year, exploitable)
        return self.paths


def project(
    trial: Trial, spec: TrialFile, models: Sequence[OperatingModel], futures: Futures
) -> Paths:
    """Run the candidate `spec` on one block of simulations."""
    return _Projection(trial, spec, models, futures).run()
