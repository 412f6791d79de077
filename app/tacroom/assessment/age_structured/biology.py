"""Growth, mass, maturity and natural death are worked out for each age."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tacroom.assessment.population import Array
from tacroom.assessment.schema import BiologySpec, Growth, Weight
from tacroom.errors import InputError

_GRAMS_IN_A_TONNE = 1e6


@dataclass(frozen=True)
class Biology:
    """Each array is (ages,), from age 0 to the plus group. Masses are of one fish, in tonnes."""

    half_survival: Array  # the share that escapes natural death over half a year
    spawning_mass: Array  # at the start of the year, and zero before maturity
    mid_mass: Array
    mid_length: Array | None  # in cm, if the model has growth
    steepness: float
    unfished_per_recruit: Array  # numbers at age

    @cached_property
    def spawning_per_recruit(self) -> float:
        """One recruit adds this many tonnes to the unfished spawning biomass."""
        return float(self.spawning_mass @ self.unfished_per_recruit)


@dataclass(frozen=True)
class _Sizes:
    """These are lengths or masses by age, at the start and in the middle of the year."""

    start: Array
    mid_year: Array


def _tabled_sizes(table: Growth | Weight) -> _Sizes:
    start = np.array(table.at_age)
    if table.mid_year:
        return _Sizes(start, np.array(table.mid_year))
    halfway = (start[:-1] + start[1:]) / 2
    # The plus group has no next age, so it goes on growing as in the year before.
    last_growth = max(start[-1] - start[-2], 0)
    return _Sizes(start, np.append(halfway, start[-1] + last_growth / 2))


def _von_bertalanffy(growth: Growth, ages: Array) -> Array:
    """Length in cm is linf (1 - exp(-k (age - t0))), and zero before t0."""
    assert growth.linf is not None and growth.k is not None and growth.t0 is not None
    years_grown = np.maximum(ages - growth.t0, 0)
    return growth.linf * -np.expm1(-growth.k * years_grown)


def _lengths(growth: Growth | None, ages: Array) -> _Sizes | None:
    if growth is None:
        return None
    if growth.at_age:
        return _tabled_sizes(growth)
    return _Sizes(_von_bertalanffy(growth, ages), _von_bertalanffy(growth, ages + 0.5))


def _grams(weight: Weight, lengths: _Sizes | None) -> _Sizes:
    """Mass in grams is a × length^b, unless it is given as a table."""
    if weight.at_age:
        return _tabled_sizes(weight)
    assert lengths is not None and weight.a is not None and weight.b is not None
    return _Sizes(weight.a * lengths.start**weight.b, weight.a * lengths.mid_year**weight.b)


def per_recruit(survival: Array) -> Array:
    """Give the numbers at age in equilibrium, from yearly survival. Both are (ages, batch)."""
    from_age_before = np.vstack([np.ones_like(survival[:1]), survival[:-1]])
    numbers = np.cumprod(from_age_before, axis=0)
    # The plus group keeps its own survivors, which makes a geometric series.
    numbers[-1] /= 1 - survival[-1]
    return numbers


def biology_of(spec: BiologySpec) -> Biology:
    ages = np.arange(spec.plus_group + 1)
    lengths = _lengths(spec.growth, ages)
    grams = _grams(spec.weight, lengths)
    if not (grams.start[spec.maturity_age :].all() and grams.mid_year[1:].all()):
        raise InputError("In the model, growth and weight leave some grown fish with no mass.")
    mortality = np.broadcast_to(spec.natural_mortality, ages.shape)
    half_survival = np.exp(-mortality / 2)
    is_mature = ages >= spec.maturity_age
    return Biology(
        half_survival=half_survival,
        spawning_mass=np.where(is_mature, grams.start / _GRAMS_IN_A_TONNE, 0),
        mid_mass=grams.mid_year / _GRAMS_IN_A_TONNE,
        mid_length=lengths.mid_year if lengths else None,
        steepness=spec.steepness,
        unfished_per_recruit=per_recruit(half_survival[:, None] ** 2)[:, 0],
    )
