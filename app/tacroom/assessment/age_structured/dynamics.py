"""These are the equations of recruitment, fishing and ageing, and of their equilibrium.

`numbers` is always (ages, batch), at the start of the year. Biomass and catch are in tonnes.
"""

from dataclasses import dataclass

import numpy as np

from tacroom.assessment.age_structured.biology import Biology, per_recruit
from tacroom.assessment.population import MOST_TAKEN, Array, Msy

_TINY = 1e-200  # keeps 0 / 0 out of a collapsed stock


def unfished(biology: Biology, k: Array) -> Array:
    """Give the numbers in an unfished equilibrium whose spawning biomass is `k` (batch,)."""
    recruits = k / biology.spawning_per_recruit
    return np.outer(biology.unfished_per_recruit, recruits)


def spawn(biology: Biology, numbers: Array, k: Array, strength: Array | float) -> Array:
    """Put this year's recruits into `numbers`, and give the spawning biomass B (batch,).

    Recruits are 4 h R0 B / (K (1 - h) + (5 h - 1) B) times `strength`. That is Beverton and
    Holt's curve, written with steepness h and unfished recruitment R0.
    """
    h = biology.steepness
    spawning_biomass: Array = biology.spawning_mass[1:] @ numbers[1:]
    four_h_r0 = 4 * h / biology.spawning_per_recruit * k
    crowding = k * (1 - h) + _TINY + (5 * h - 1) * spawning_biomass
    numbers[0] = four_h_r0 * spawning_biomass / crowding * strength
    return spawning_biomass


class Gear:
    """This holds the fleets' selectivities in one year.

    They are (fleets, ages) where the batch shares them, which allows a quick matrix product, and
    otherwise (fleets, ages, batch).
    """

    def __init__(self, biology: Biology, selectivity: Array) -> None:
        self.selectivity = selectivity
        self._is_shared = selectivity.ndim == 2
        # By mid-year, a fish that was alive at the start of the year has become this much biomass.
        mass = biology.mid_mass * biology.half_survival
        if not self._is_shared:
            mass = mass[:, None]
        self._mass_seen = selectivity * mass
        self._natural_survival = biology.half_survival[:, None] ** 2

    def exploitable(self, numbers: Array) -> Array:
        """Give the mid-year biomass that each fleet sees, as (fleets, batch)."""
        if self._is_shared:
            return self._mass_seen @ numbers
        return (self._mass_seen * numbers).sum(axis=1)

    def loss(self, harvest_rates: Array) -> Array:
        """Give the share of each age that is caught, from harvest rates (fleets, batch)."""
        if self._is_shared:
            return self.selectivity.T @ harvest_rates
        return (self.selectivity * harvest_rates[:, None]).sum(axis=0)

    def survival(self, loss: Array) -> Array:
        """Give the share of each age that outlives both fishing and natural death.

        It overwrites `loss`, since a projection spends most of its time here.
        """
        np.subtract(1, loss, out=loss)
        loss *= self._natural_survival
        return loss


@dataclass(slots=True)
class Harvest:
    """A year's fishing leaves `numbers`, which lack their recruits. The rest is as in `Step`."""

    numbers: Array
    exploitable: Array
    heaviest: Array
    taken: Array | None


def fish(gear: Gear, numbers: Array, catches: Array) -> Harvest:
    """Take the catches (fleets, batch) at mid-year, and let the survivors grow a year older."""
    exploitable = gear.exploitable(numbers)
    loss = gear.loss(catches / (exploitable + _TINY))
    heaviest = np.maximum.reduce(loss)  # NumPy orders complex numbers by their real parts
    taken = None
    if np.maximum.reduce(heaviest.real) > MOST_TAKEN:
        # All fleets give way by the same factor.
        taken = MOST_TAKEN / np.maximum(heaviest, MOST_TAKEN)
        loss *= taken
    survival = gear.survival(loss)
    older = np.empty_like(survival)
    older[0] = 0
    np.multiply(numbers[:-1], survival[:-1], out=older[1:])
    older[-1] += numbers[-1] * survival[-1]  # the plus group keeps its survivors
    return Harvest(older, exploitable, heaviest, taken)


def equilibrium(biology: Biology, selectivity: Array, harvest_rates: Array) -> tuple[Array, Array]:
    """Give catch and spawning biomass over K, when one fleet fishes at each rate for ever."""
    gear = Gear(biology, selectivity[None])
    numbers = per_recruit(gear.survival(gear.loss(harvest_rates[None])))
    spawning_per_recruit = biology.spawning_mass @ numbers
    catch_per_recruit = harvest_rates * gear.exploitable(numbers)[0]
    # The curve in `spawn`, solved for the biomass whose recruits just replace it.
    h = biology.steepness
    surplus = 4 * h * spawning_per_recruit / biology.spawning_per_recruit - (1 - h)
    depletion = np.maximum(surplus, 0) / (5 * h - 1)
    return catch_per_recruit * depletion / spawning_per_recruit, depletion


def msy(biology: Biology, selectivity: Array) -> Msy:
    """Find the largest equilibrium catch of a fleet with this selectivity (ages,)."""
    low = 0.0
    high = MOST_TAKEN / selectivity.max()
    # Each pass narrows the range fifty times, so the last steps are under 1e-7 of the whole.
    for _ in range(4):
        harvest_rates = np.linspace(low, high, 101)
        catch, depletion = equilibrium(biology, selectivity, harvest_rates)
        best = int(catch.argmax())
        low = harvest_rates[max(best - 1, 0)]
        high = harvest_rates[min(best + 1, 100)]
    return Msy(float(catch[best]), float(depletion[best]), float(harvest_rates[best]))
