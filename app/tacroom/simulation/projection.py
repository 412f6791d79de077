"""The closed loop: observe the stock, let the rules set limits, take the catches, and move on a year."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tacroom.assessment import dynamics
from tacroom.assessment.dynamics import Array
from tacroom.assessment.model import Columns, column, column_name
from tacroom.errors import InputError
from tacroom.notation import year_spans
from tacroom.rules import Case, Decisions, evaluate
from tacroom.rules.case import Quantity
from tacroom.rules.rule import Rule
from tacroom.rules.shortcut import uneventful_result
from tacroom.simulation.futures import Futures
from tacroom.simulation.operating import OperatingModel
from tacroom.simulation.schema import TrialFile
from tacroom.simulation.trial import Trial

MAX_YEARS = 100
Series = dict[str, dict[int, Quantity]]


class Limit:
    """One removal's rule through the years. All variants go through the evaluator together, end to end."""

    def __init__(
        self, name: str, spec: TrialFile, rule: Rule, years: range, shape: tuple[int, int]
    ) -> None:
        self.name, self.rule, self.removal, self.years = name, rule, spec.removals[name], years
        self.first_year = self.removal.first_rule_year or years[0]
        if self.first_year not in years:
            raise InputError(
                f"The first_rule_year of {name} must be among the projected years, {year_spans(years)}."
            )
        if (
            self.first_year > years[0]
            and self.removal.previous_tac is None
            and self.removal.is_unlimited
        ):
            raise InputError(
                f"{name} needs previous_tac, which is its limit until {self.first_year}."
            )
        decided = {
            n: own.missing
            for n, own in spec.observations.items()
            if own.missing and n in rule.file.series
        }
        self._unsimulated = (
            rule.file.series.keys() - spec.observations.keys() - spec.removals.keys()
        )
        self.decisions = Decisions(self.removal.missing, decided)
        for series, own in rule.file.series.items():
            is_missed = series in spec.observations and spec.observations[series].missed
            if (
                is_missed
                and (self.decisions.rule_for((series, 0)) or own.missing) == 3
                and not own.companion
            ):
                raise InputError(
                    f"Rule 3 follows a companion series, and the rule of {name} gives {series} none."
                )
        self.values = np.empty((len(years), *shape))
        self.uncomputed = np.zeros(shape)  # years in which the limit stayed as it was
        self.cause = ""  # of the first of them
        self._previous: Quantity | None = self.removal.previous_tac

    def set_for(self, year: int, series: Series) -> Array:
        """(variants, simulations)."""
        if year >= self.first_year and (year - self.first_year) % self.rule.file.holds_for == 0:
            try:
                self._previous = self._computed(year, series)
            except InputError as error:
                raise InputError(f"The rule of {self.name}, in {year}: {error}") from None
        limit = self.values[year - self.years[0]]
        limit.reshape(-1)[:] = np.inf if self._previous is None else self._previous
        return limit

    def _require_simulated(self, name: str, year: int, series: Series, is_undecided: bool) -> None:
        """Filling in an index that is never observed would test a rule that is blind to the stock."""
        is_index = self.rule.file.series[name].abundance
        has_run_out = (
            name in self._unsimulated
            and year >= self.years[0]
            and year > max(series[name], default=0)
        )
        if has_run_out and (is_index or is_undecided):
            advice = "Add an observation" if is_index else "If it is a catch, it needs a removal"
            raise InputError(
                f"it reads {name} for {year}, which the trial does not simulate. {advice} named {name}."
            )

    def _computed(self, year: int, series: Series) -> Array:
        own = {name: series[name] for name in self.rule.file.series}
        case = Case(year, own, self._previous, self.removal.parameters, self.decisions)
        if (result := uneventful_result(self.rule, case)) is not None:
            return np.maximum(result, 0)
        batch = evaluate(self.rule, case)
        for read in batch.reads:
            if read.years[-1] >= year:
                raise InputError(
                    f"it reads {read.series} for {read.years[-1]}, so it would see the future."
                )
            self._require_simulated(read.series, read.years[-1], series, bool(batch.undecided))
        for name, gap_year in batch.undecided:
            choices = "1 (leave out), 2 (carry forward) or 3 (proportional)"
            advice = f"Set the rule for missing values, of that observation or of the removal, to {choices}."
            raise InputError(f"{name} has no value for {gap_year}. {advice}")
        if not batch.fault:
            return np.maximum(batch.result, 0)
        if self._previous is None:
            raise InputError(f"{batch.fault} There is no earlier limit to keep: give previous_tac.")
        failed = np.isnan(batch.result)
        self.uncomputed.reshape(-1)[:] += failed * min(
            self.rule.file.holds_for, self.years.stop - year
        )
        self.cause = self.cause or batch.fault
        return np.where(failed, self._previous, np.maximum(batch.result, 0))


@dataclass
class Paths:
    """Arrays are (years, variants, simulations), or broadcast to that."""

    years: range
    depletion: Array
    msy_fleet_biomass: Array
    demand: dict[str, Array]
    catch: dict[str, Array]
    limits: dict[str, Limit]
    series: Series = field(default_factory=dict)  # what the rules read; the variants lie end to end


def projected_years(spec: TrialFile, models: Sequence[OperatingModel]) -> range:
    first = models[0].stock.years.stop
    if any(
        own.stock.years.stop != first or own.stock.fleets != models[0].stock.fleets
        for own in models
    ):
        raise InputError(
            "The variants of one trial must have the same fleets, and catches up to the same year."
        )
    if not first <= spec.last_year < first + MAX_YEARS:
        raise InputError(
            f"The catches end in {first - 1}, so last_year must be from {first} to {first + MAX_YEARS - 1}."
        )
    return range(first, spec.last_year + 1)


def _stacked(by_variant: Sequence[Array]) -> Array:
    """(years, variants, …), with no copy where the variants share one array."""
    is_shared = all(own is by_variant[0] for own in by_variant)
    return (
        by_variant[0][:, None] if is_shared else np.stack(np.broadcast_arrays(*by_variant), axis=1)
    )


def _past_catches(name: str, history: Columns, model: OperatingModel) -> dict[int, float]:
    if column_name(history, name):
        return column(history, name, f"the past catches of {name}")
    return model.catches(name) if name in model.stock.fleets else {}


def project(
    trial: Trial, spec: TrialFile, models: Sequence[OperatingModel], futures: Futures
) -> Paths:
    """One candidate on one block of simulations."""
    years, shape = projected_years(spec, models), (len(models), futures.size)
    starts = [own.start(spec, years, futures) for own in models]
    strengths = [own.strengths(spec, years, futures) for own in models]
    seen = {
        n: [own.sightings(n, spec, years, trial.history, futures) for own in models]
        for n in spec.observations
    }
    fleets = {name: models[0].fleet(removal.fleet) for name, removal in spec.removals.items()}
    paths = Paths(
        years,
        np.empty((len(years), *shape)),
        np.empty((len(years), *shape)),
        {
            n: _stacked([m.demand(n, own, spec.noise, years, futures) for m in models])
            for n, own in spec.removals.items()
        },
        {name: np.empty((len(years), *shape)) for name in spec.removals},
        {
            n: Limit(n, spec, trial.rules[own.rule], years, shape)
            for n, own in spec.removals.items()
            if own.rule
        },
    )
    series = paths.series
    for name in spec.removals:
        series[name] = {
            y: x for y, x in _past_catches(name, trial.history, models[0]).items() if y < years[0]
        }
    for name, own in seen.items():
        series[name] = {
            **own[0].real,
            **{y: np.concatenate([v.before[y] for v in own]) for y in own[0].before},
        }
    for limit in paths.limits.values():
        for name in limit.rule.file.series.keys() - series.keys():
            purpose = (
                f"the rule of {limit.name}. It is neither a removal nor an observation of the trial"
            )
            series[name] = dict(column(trial.history, name, purpose))

    numbers = [
        np.broadcast_to(start.numbers, (len(start.numbers), futures.size)).copy()
        for start in starts
    ]
    msy_fleets = [own.fleet(own.stock.msy_fleet) for own in models]
    last_real = {name: max(own[0].real) for name, own in seen.items()}
    for at, year in enumerate(years):
        asked = np.zeros((len(models[0].stock.fleets), *shape))
        for name, fleet in fleets.items():
            wanted = paths.catch[name][at]
            if name in paths.limits:
                np.minimum(
                    paths.demand[name][at], paths.limits[name].set_for(year, series), out=wanted
                )
            else:
                wanted[:] = paths.demand[name][at]
            asked[fleet] += wanted
        observed = {name: np.empty(shape) for name in seen if year > last_real[name]}
        for variant, (model, start) in enumerate(zip(models, starts, strict=True)):
            spawning = dynamics.spawn(
                model.stock.biology, numbers[variant], start.k, strengths[variant][at]
            )
            np.divide(spawning, start.k, out=paths.depletion[at, variant])
            harvest = dynamics.fish(start.gears[at], numbers[variant], asked[:, variant])
            numbers[variant] = harvest.numbers
            paths.msy_fleet_biomass[at, variant] = harvest.exploitable[msy_fleets[variant]]
            if harvest.taken is not None:
                for catch in paths.catch.values():
                    catch[at, variant] *= harvest.taken
            for name, values in observed.items():
                sight = seen[name][variant]
                np.multiply(
                    harvest.exploitable[sight.fleet],
                    sight.q * sight.errors[at],
                    out=values[variant],
                )
        for name, values in (
            observed | {name: catch[at] for name, catch in paths.catch.items()}
        ).items():
            series[name][year] = values.reshape(-1)
    return paths
