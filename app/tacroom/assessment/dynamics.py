"""The population's equations, for the fit and for projections alike.

Arrays end in a batch axis: trial parameters in a fit, simulations in a projection. They may be complex, which is how
the fit gets exact gradients. Biomass and catch are in tonnes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tacroom.assessment.schema import BiologySpec, Growth, Weight
from tacroom.errors import InputError

Array = NDArray[Any]
MOST_TAKEN = 0.95  # of any age in a year
_TINY = 1e-200  # keeps 0 / 0 out of a collapsed stock


@dataclass(frozen=True)
class Biology:
    """Each array is by age."""

    half_survival: Array  # of natural death, over half a year
    spawning_mass: Array  # zero before maturity
    mid_mass: Array
    mid_length: Array | None
    steepness: float
    unfished_per_recruit: Array

    @property
    def spawning_per_recruit(self) -> float:
        return float(self.spawning_mass @ self.unfished_per_recruit)


def _from_table(table: Growth | Weight) -> tuple[Array, Array]:
    start = np.array(table.at_age)
    halfway = np.append((start[:-1] + start[1:]) / 2, start[-1] + max(start[-1] - start[-2], 0) / 2)
    return start, np.array(table.mid_year) if table.mid_year else halfway


def biology_of(spec: BiologySpec) -> Biology:
    ages, growth, weight = np.arange(spec.plus_group + 1), spec.growth, spec.weight
    lengths: Any = None
    if growth and growth.at_age:
        lengths = _from_table(growth)
    elif growth and growth.linf and growth.k and growth.t0 is not None:
        lengths = [
            growth.linf * -np.expm1(-growth.k * np.maximum(ages + part - growth.t0, 0))
            for part in (0, 0.5)
        ]
    start_grams, mid_grams = (
        _from_table(weight) if weight.at_age else [weight.a * own**weight.b for own in lengths]
    )
    if not (start_grams[spec.maturity_age :].all() and mid_grams[1:].all()):
        raise InputError("In the model, growth and weight leave some grown fish with no mass.")
    half_survival = np.exp(-np.broadcast_to(spec.natural_mortality, ages.shape) / 2)
    return Biology(
        half_survival,
        np.where(ages >= spec.maturity_age, start_grams / 1e6, 0),
        mid_grams / 1e6,
        None if lengths is None else lengths[1],
        spec.steepness,
        per_recruit(half_survival[:, None] ** 2)[:, 0],
    )


def per_recruit(survival: Array) -> Array:
    """Numbers at age in equilibrium, from each age's yearly survival. Both are (ages, batch)."""
    numbers = np.cumprod(np.vstack([np.ones_like(survival[:1]), survival[:-1]]), axis=0)
    numbers[-1] /= 1 - survival[-1]
    return numbers


def unfished(biology: Biology, k: Array) -> Array:
    return np.outer(biology.unfished_per_recruit, k / biology.spawning_per_recruit)


def spawn(biology: Biology, numbers: Array, k: Array, strength: Array | float) -> Array:
    """Put this year's recruits into `numbers`, and give the spawning biomass. `strength` is exp(residual)."""
    h = biology.steepness
    spawning: Array = biology.spawning_mass[1:] @ numbers[1:]
    most = 4 * h / biology.spawning_per_recruit * k
    numbers[0] = most * spawning / (k * (1 - h) + _TINY + (5 * h - 1) * spawning) * strength
    return spawning


class Gear:
    """The fleets' selectivities in one year: (fleets, ages), or (fleets, ages, batch) where they vary in the batch."""

    def __init__(self, biology: Biology, selectivity: Array) -> None:
        self.selectivity, self.is_shared = selectivity, selectivity.ndim == 2
        seen = biology.mid_mass * biology.half_survival
        self._seen = selectivity * (seen if self.is_shared else seen[:, None])
        self._survival = biology.half_survival[:, None] ** 2

    def exploitable(self, numbers: Array) -> Array:
        """The mid-year biomass that each fleet sees: (fleets, batch)."""
        return self._seen @ numbers if self.is_shared else (self._seen * numbers).sum(axis=1)

    def loss(self, shares: Array) -> Array:
        """The share of each age that is caught, from the share of its own biomass that each fleet takes."""
        return (
            self.selectivity.T @ shares
            if self.is_shared
            else (self.selectivity * shares[:, None]).sum(axis=0)
        )

    def survival(self, loss: Array) -> Array:
        """Overwrites `loss`, since a projection spends most of its time here."""
        np.subtract(1, loss, out=loss)
        loss *= self._survival
        return loss


@dataclass(frozen=True, slots=True)
class Harvest:
    numbers: Array  # at the start of the next year, before its recruits are put in
    exploitable: Array
    heaviest: Array  # the largest share of any age that the catches asked for
    taken: (
        Array | None
    )  # the share of the catches that could be taken; None if all could, throughout the batch


def fish(gear: Gear, numbers: Array, catches: Array) -> Harvest:
    """Take the catches (fleets, batch) at mid-year, and let the survivors grow a year older."""
    exploitable = gear.exploitable(numbers)
    loss = gear.loss(catches / (exploitable + _TINY))
    heaviest = np.maximum.reduce(loss)  # NumPy orders complex numbers by their real parts
    taken = None
    if np.maximum.reduce(heaviest.real) > MOST_TAKEN:
        taken = MOST_TAKEN / np.maximum(heaviest, MOST_TAKEN)
        loss *= taken
    survival, older = gear.survival(loss), np.empty_like(loss)
    np.multiply(numbers[:-1], survival[:-1], out=older[1:])
    older[-1] += numbers[-1] * survival[-1]
    older[0] = 0
    return Harvest(older, exploitable, heaviest, taken)


@dataclass(frozen=True)
class Msy:
    """Relative to K, to which they are proportional."""

    catch: float
    spawning_biomass: float
    share: float  # of the fleet's biomass that it takes each year


def equilibrium(biology: Biology, selectivity: Array, shares: Array) -> tuple[Array, Array]:
    """Catch and spawning biomass over K, when one fleet takes each of these shares for ever."""
    gear, h = Gear(biology, selectivity[None]), biology.steepness
    numbers = per_recruit(gear.survival(gear.loss(shares[None])))
    spawning = biology.spawning_mass @ numbers
    depletion = np.maximum(4 * h * spawning / biology.spawning_per_recruit - (1 - h), 0) / (
        5 * h - 1
    )
    return shares * gear.exploitable(numbers)[0] * depletion / spawning, depletion


def msy(biology: Biology, selectivity: Array) -> Msy:
    low, high = 0.0, MOST_TAKEN / selectivity.max()
    for _ in range(4):
        shares = np.linspace(low, high, 101)
        catch, depletion = equilibrium(biology, selectivity, shares)
        best = int(catch.argmax())
        low, high = shares[max(best - 1, 0)], shares[min(best + 1, 100)]
    return Msy(float(catch[best]), float(depletion[best]), float(shares[best]))
