"""One variant of a model: its parameters, and the stock's history that follows from their values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from tacroom.assessment import dynamics
from tacroom.assessment.dynamics import Array, Gear
from tacroom.assessment.evidence import evidence_of
from tacroom.assessment.model import Columns
from tacroom.assessment.schema import ModelFile, Period
from tacroom.errors import InputError

K = "K"
MAX_PARAMETERS = 250


@dataclass(frozen=True)
class Parameter:
    """`start`, `low` and `high` are on the scale on which it is estimated."""

    name: str
    start: float
    low: float
    high: float
    is_log: bool = False


@dataclass(frozen=True)
class History:
    """Arrays are (years, …, batch). `numbers` has one more year, which still lacks its recruits."""

    k: Array
    numbers: Array
    spawning_biomass: Array
    exploitable: Array
    heaviest: Array
    residuals: Array
    gears: list[Gear]


class Stock:
    """Parameter values come as an array of (parameters, batch)."""

    def __init__(self, spec: ModelFile, columns: Columns, years_left_off: int = 0) -> None:
        self.spec, self.columns = spec, columns
        self.biology = dynamics.biology_of(spec.biology)
        self.evidence = evidence_of(spec, columns, self.biology, years_left_off)
        self.years, self.fleets = self.evidence.years, list(spec.fleets)
        first, last = spec.recruitment.years if spec.recruitment else (0, 0)
        self.residual_years = [year for year in self.years if first <= year <= last]
        self._periods = [self.periods_in(year) for year in self.years]
        self.parameters = list(self._parameters())
        self.row = {parameter.name: at for at, parameter in enumerate(self.parameters)}
        if len(self.parameters) > MAX_PARAMETERS:
            raise InputError(
                f"A model may estimate {MAX_PARAMETERS} parameters, and this has {len(self.parameters)}."
            )

    def _parameters(self) -> Iterable[Parameter]:
        yearly, oldest = self.evidence.catches.sum(axis=1), self.spec.biology.plus_group
        surveyed = [
            own.values.max() / own.spec.q for own in self.evidence.indices.values() if own.spec.q
        ]
        largest = 1000 * max([yearly.sum(), *surveyed])
        yield Parameter(
            K,
            math.log(10 * yearly.max()),
            math.log(yearly.max() / 100),
            math.log(largest),
            is_log=True,
        )
        for at, (name, fleet) in enumerate(self.spec.fleets.items()):
            used = {year for periods in self._periods for year in self._sources(name, periods[at])}
            for period in fleet.selectivity:
                if period.centre is not None and period.width and period.first_year in used:
                    label = f"{name} from {period.first_year}"
                    yield Parameter(
                        f"{label}: centre", min(period.centre, 2 * oldest), 0, 2 * oldest
                    )
                    widths = np.log([min(max(period.width, 0.2), 5 * oldest), 0.2, 5 * oldest])
                    yield Parameter(f"{label}: width", widths[0], widths[1], widths[2], is_log=True)
        for name, index in self.evidence.indices.items():
            if index.spec.extra_variance:
                yield Parameter(f"{name}: extra variance", 0.02, 0, 4)
        # The last is minus the sum of the others.
        yield from (
            Parameter(f"recruitment in {year}", 0, -6, 6) for year in self.residual_years[:-1]
        )

    def _sources(self, fleet: str, first_year: int) -> list[int]:
        return self.spec.fleets[fleet].period_in(first_year).mean_of or [first_year]

    def periods_in(self, year: int) -> tuple[int, ...]:
        return tuple(fleet.period_in(year).first_year for fleet in self.spec.fleets.values())

    def vector(self, values: Mapping[str, float]) -> Array:
        """From named values on the scale of estimation. The others are at their starts."""
        return np.array(
            [
                min(max(values.get(own.name, own.start), own.low), own.high)
                for own in self.parameters
            ]
        )

    def selectivity(self, fleet: str, period: Period, values: Array) -> Array:
        """(ages, batch), or (ages, 1) where nothing in it is estimated."""
        if period.at_age:
            return np.array(period.at_age)[:, None]
        if period.mean_of:
            one, other = (self.spec.fleets[fleet].period_in(year) for year in period.mean_of)
            return (
                self.selectivity(fleet, one, values) + self.selectivity(fleet, other, values)
            ) / 2
        centre, width = np.array([[period.centre], [period.width]])
        if (at := self.row.get(f"{fleet} from {period.first_year}: centre")) is not None:
            centre, width = values[at], np.exp(values[at + 1])
        ages: Array = np.arange(self.spec.biology.plus_group + 1)[:, None]
        return np.exp(-(((ages - centre) / width) ** 2) / 2)

    def gears(self, years: Iterable[int], values: Array) -> list[Gear]:
        """One for each year. Years with the same periods share theirs."""
        made: dict[tuple[int, ...], Gear] = {}
        keys = self._periods if years is self.years else [self.periods_in(year) for year in years]
        for key in dict.fromkeys(keys):
            pairs = zip(self.spec.fleets.items(), key, strict=True)
            curves = [
                self.selectivity(name, fleet.period_in(year), values)
                for (name, fleet), year in pairs
            ]
            stacked = np.stack(np.broadcast_arrays(*curves))
            made[key] = Gear(self.biology, stacked[..., 0] if stacked.shape[-1] == 1 else stacked)
        return [made[key] for key in keys]

    def history(self, values: Array) -> History:
        k, count = np.exp(values[0]), len(self.years)
        residuals = np.zeros((count, len(k)), values.dtype)
        if (free := len(self.residual_years) - 1) > 0:
            first = self.residual_years[0] - self.years[0]
            residuals[first : first + free] = values[-free:]
            residuals[first + free] = -values[-free:].sum(axis=0)
        gears, strengths = self.gears(self.years, values), np.exp(residuals)
        numbers, spawning, harvests = [dynamics.unfished(self.biology, k)], [], []
        for gear, strength, catches in zip(
            gears, strengths, self.evidence.catches[:, :, None], strict=True
        ):
            spawning.append(dynamics.spawn(self.biology, numbers[-1], k, strength))
            harvests.append(dynamics.fish(gear, numbers[-1], catches))
            numbers.append(harvests[-1].numbers)
        exploitable, heaviest = (
            np.array([h.exploitable for h in harvests]),
            np.array([h.heaviest for h in harvests]),
        )
        return History(
            k, np.array(numbers), np.array(spawning), exploitable, heaviest, residuals, gears
        )

    @property
    def msy_fleet(self) -> str:
        latest = next(row for row in self.evidence.catches[::-1] if row.any())
        return self.spec.msy_fleet or self.fleets[int(latest.argmax())]

    def msy(self, values: Array) -> dynamics.Msy:
        """For one set of values, with the last year's selectivity."""
        period = self.spec.fleets[self.msy_fleet].period_in(self.years[-1])
        return dynamics.msy(
            self.biology, self.selectivity(self.msy_fleet, period, values[:, None])[:, 0]
        )
