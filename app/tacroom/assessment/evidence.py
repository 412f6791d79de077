"""The data that one variant is fitted to, checked and laid out by year."""

from dataclasses import dataclass

import numpy as np

from tacroom.assessment.dynamics import Array, Biology
from tacroom.assessment.model import Columns, column
from tacroom.assessment.schema import Index, Lengths, ModelFile
from tacroom.errors import InputError
from tacroom.notation import exact, figure, year_spans

LARGEST_CV = 3


@dataclass(frozen=True)
class IndexData:
    spec: Index
    fleet: int
    rows: Array  # of the model's years
    values: Array
    variances: Array | None  # of the logs, from the CVs


@dataclass(frozen=True)
class LengthData:
    spec: Lengths
    fleet: int
    rows: Array
    proportions: Array  # (years, classes)
    at_age: Array  # (classes, ages): the chance of each class


@dataclass(frozen=True)
class Evidence:
    years: range
    catches: Array  # (years, fleets)
    indices: dict[str, IndexData]
    lengths: dict[str, LengthData]


def _catches(spec: ModelFile, columns: Columns) -> dict[str, dict[int, float]]:
    fleets = {name: fleet for name, fleet in spec.fleets.items() if fleet.catch}
    catches = {
        name: column(columns, own.column or name, f"the catch of {name}")
        for name, own in fleets.items()
    }
    if not (fished := [year for own in catches.values() for year, catch in own.items() if catch]):
        raise InputError(
            "The data hold no catch, and without one nothing shows how large the stock is."
        )
    years = range(min(fished), max(year for own in catches.values() for year in own) + 1)
    for name, own in catches.items():
        if missing := set(years) - set(own):
            raise InputError(
                f"The catch of {name} is missing for {year_spans(missing)}. "
                f"Every year from {years[0]} to {years[-1]} needs one: write 0 where there was none."
            )
        if negative := [year for year, catch in own.items() if catch < 0]:
            raise InputError(f"The catch of {name} is negative in {year_spans(negative)}.")
        start = fleets[name].selectivity[0].first_year
        if early := [year for year, catch in own.items() if catch and year < start]:
            raise InputError(
                f"{name} has a catch in {year_spans(early)}, but its selectivity starts only in {start}."
            )
    return catches


def checked_cvs(cvs: dict[int, float], name: str) -> Array:
    """The variances of the logs."""
    if wrong := [year for year, cv in cvs.items() if not 0 < cv <= LARGEST_CV]:
        cause = f"a CV must be above 0 and at most {LARGEST_CV}, and is a fraction: 0.25 for 25%"
        raise InputError(f"{name} is {exact(cvs[wrong[0]])} in {wrong[0]}, but {cause}.")
    return np.log1p(np.square(list(cvs.values())))


def _index_values(name: str, index: Index, columns: Columns) -> dict[int, float]:
    values = column(columns, index.column or name, f"the index {name}")
    if wrong := [year for year, value in values.items() if value <= 0]:
        raise InputError(
            f"The index {name} is {'zero' if values[wrong[0]] == 0 else 'negative'} in {year_spans(wrong)}, "
            "and the fit takes its log. Leave the year blank if there was no survey."
        )
    if len(values) < _fewest(index):
        raise InputError(
            f"The index {name} has {len(values)} values, and needs at least {_fewest(index)}."
        )
    return values


def _fewest(index: Index) -> int:
    """Years needed, beyond which something is left over once q and the variance are worked out."""
    return 1 + (index.q is None) + (index.cv is None)


def _variances(name: str, index: Index, years: list[int], columns: Columns) -> Array | None:
    if index.cv is None:
        return None
    cvs = column(columns, index.cv, f"the CVs of {name}")
    if missing := set(years) - set(cvs):
        raise InputError(f"The index {name} has no CV for {year_spans(missing)} in {index.cv}.")
    return checked_cvs({year: cvs[year] for year in years}, index.cv)


def _check_scale(
    name: str, index: Index, values: dict[int, float], catches: dict[int, float]
) -> None:
    over = [
        year for year, value in values.items() if index.q and catches.get(year, 0) > value / index.q
    ]
    if index.q and len(over) > len(values) / 2:
        raise InputError(
            f"No stock of that size could give the catches. With q = {exact(index.q)}, {name} puts the biomass that "
            f"{index.fleet} sees at {figure(values[over[0]] / index.q)} t in {over[0]}, when its catch was "
            f"{figure(catches[over[0]])} t. Check q, and that both are in tonnes."
        )


def _lengths(spec: Lengths, fleet: int, biology: Biology, years: range) -> LengthData:
    from scipy.special import ndtr

    assert biology.mid_length is not None
    observed = {int(year): row for year, row in sorted(spec.observed.items()) if int(year) in years}
    counts = np.array(list(observed.values())).reshape(-1, len(spec.edges) + 1)
    mean = np.maximum(biology.mid_length, 1e-9)
    z = (np.array([-np.inf, *spec.edges, np.inf])[:, None] - mean) / (spec.cv * mean)
    # From the nearer tail, so that a far class keeps its small chance and does not round to zero.
    at_age = np.where(z[:-1] > 0, ndtr(-z[:-1]) - ndtr(-z[1:]), ndtr(z[1:]) - ndtr(z[:-1]))
    rows = np.array([year - years[0] for year in observed], dtype=int)
    return LengthData(spec, fleet, rows, counts / counts.sum(axis=1, keepdims=True), at_age)


def evidence_of(
    spec: ModelFile, columns: Columns, biology: Biology, years_left_off: int = 0
) -> Evidence:
    catches, fleets = _catches(spec, columns), list(spec.fleets)
    values = {name: _index_values(name, index, columns) for name, index in spec.indices.items()}
    observed = {f"The index {name}": list(own) for name, own in values.items()}
    observed |= {
        f"The length frequency {name}": list(map(int, own.observed))
        for name, own in spec.lengths.items()
    }
    last = max(year for own in catches.values() for year in own)
    for what, own in observed.items():
        if late := [year for year in own if year > last]:
            raise InputError(
                f"{what} has {year_spans(late)}, but the catch is missing after {last}."
            )
    # Observations from before the first catch are of the unfished stock.
    first = min(
        *(year for own in catches.values() for year, c in own.items() if c),
        *map(min, observed.values()),
    )
    if (
        spec.recruitment
        and not first <= spec.recruitment.years[0] < spec.recruitment.years[1] <= last
    ):
        raise InputError(
            f"recruitment.years must be a first and a later last year, within {first} to {last}."
        )
    years, indices = range(first, last + 1 - years_left_off), {}
    for name, index in spec.indices.items():
        _check_scale(name, index, values[name], catches.get(index.fleet, {}))
        kept = [year for year in values[name] if year in years]
        if len(kept) >= _fewest(index):
            arrays = np.array(kept) - first, np.array([values[name][year] for year in kept])
            indices[name] = IndexData(
                index, fleets.index(index.fleet), *arrays, _variances(name, index, kept, columns)
            )
    lengths = {
        name: _lengths(own, fleets.index(own.fleet), biology, years)
        for name, own in spec.lengths.items()
    }
    table = np.array([[catches.get(name, {}).get(year, 0.0) for name in fleets] for year in years])
    return Evidence(
        years, table, indices, {name: own for name, own in lengths.items() if len(own.rows)}
    )
