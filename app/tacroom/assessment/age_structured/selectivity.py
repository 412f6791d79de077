"""A fleet's selectivity changes by period, and its bell curves are estimated."""

from collections.abc import Mapping

import numpy as np

from tacroom.assessment.population import Array, Parameter
from tacroom.assessment.schema import Fleet, Period

_NARROWEST = 0.2  # the least width of a bell curve, in years of age


def _periods_used(fleet: Fleet, years: range) -> set[int]:
    """Give the first year of each period that counts in these years, alone or in a mean."""
    used: set[int] = set()
    for year in years:
        period = fleet.period_in(year)
        used.update(period.mean_of or [period.first_year])
    return used


class Selectivities:
    """This gives the curves of all fleets. `values` is (parameters, batch) throughout."""

    def __init__(self, fleets: Mapping[str, Fleet], plus_group: int, years: range) -> None:
        self._fleets = fleets
        self._plus_group = plus_group
        self._periods_by_year: dict[int, list[int]] = {}
        # By fleet and first year, the row of a bell curve's centre. Its log width is in the next.
        self._centre_rows: dict[tuple[str, int], int] = {}
        self.parameters: list[Parameter] = []
        for name, fleet in fleets.items():
            # The data say nothing of a period outside their years, so it is not estimated.
            used = _periods_used(fleet, years)
            for period in fleet.selectivity:
                if period.first_year in used:
                    self._add_parameters(name, period)

    def _add_parameters(self, fleet: str, period: Period) -> None:
        if period.centre is None or period.width is None:
            return
        self._centre_rows[fleet, period.first_year] = len(self.parameters)
        label = f"{fleet} from {period.first_year}"
        oldest_centre = 2 * self._plus_group
        centre = min(period.centre, oldest_centre)
        self.parameters.append(Parameter(f"{label}: centre", centre, 0, oldest_centre))
        widest = 5 * self._plus_group
        width = min(max(period.width, _NARROWEST), widest)
        start, low, high = np.log([width, _NARROWEST, widest])
        self.parameters.append(Parameter(f"{label}: width", start, low, high, is_log=True))

    def periods_in(self, year: int) -> list[int]:
        """Give the first year of each fleet's period. It is kept, since every step asks."""
        if year not in self._periods_by_year:
            periods = [fleet.period_in(year).first_year for fleet in self._fleets.values()]
            self._periods_by_year[year] = periods
        return self._periods_by_year[year]

    def curve(self, fleet: str, year: int, values: Array) -> Array:
        """Give one fleet's selectivity as (ages, batch), or as (ages, 1) if it is not estimated.

        A bell curve is exp(-(age - centre)² / (2 width²)).
        """
        period = self._fleets[fleet].period_in(year)
        if period.at_age:
            return np.array(period.at_age)[:, None]
        if period.mean_of:
            earlier = self.curve(fleet, period.mean_of[0], values)
            later = self.curve(fleet, period.mean_of[1], values)
            return (earlier + later) / 2
        row = self._centre_rows.get((fleet, period.first_year))
        if row is None:
            centre = np.array([period.centre])
            width = np.array([period.width])
        else:
            centre = values[row]
            width = np.exp(values[row + 1])
        ages: Array = np.arange(self._plus_group + 1)[:, None]
        distance = (ages - centre) / width
        return np.exp(-(distance**2) / 2)

    def of_all_fleets(self, year: int, values: Array) -> Array:
        """Give (fleets, ages, batch), or (fleets, ages) where the batch shares every curve."""
        curves = [self.curve(fleet, year, values) for fleet in self._fleets]
        stacked = np.stack(np.broadcast_arrays(*curves))
        if stacked.shape[-1] == 1:
            return stacked[..., 0]
        return stacked

    def tables(self, values: Array) -> dict[str, dict[str, list[float]]]:
        """Give every curve by fleet and first year, for the first of the batch."""
        tables: dict[str, dict[str, list[float]]] = {}
        for name, fleet in self._fleets.items():
            tables[name] = {}
            for period in fleet.selectivity:
                curve = self.curve(name, period.first_year, values)
                tables[name][str(period.first_year)] = curve[:, 0].tolist()
        return tables
