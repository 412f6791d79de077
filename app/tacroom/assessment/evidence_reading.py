"""The catches, indices and lengths that a model names are taken from its data, and checked."""

import numpy as np

from tacroom.assessment.evidence import Evidence, IndexData, LengthData, log_variances
from tacroom.assessment.model import Columns, column
from tacroom.assessment.population import Array
from tacroom.assessment.schema import Fleet, Index, Lengths, ModelFile
from tacroom.errors import InputError
from tacroom.notation import exact, figure, year_spans

Series = dict[int, float]  # by year


def _catch_years(catches: dict[str, Series]) -> range:
    """Give the years from the first catch above zero to the last that is recorded."""
    recorded: list[int] = []
    fished: list[int] = []
    for series in catches.values():
        recorded += series.keys()
        fished += [year for year, catch in series.items() if catch]
    if not fished:
        raise InputError(
            "The data hold no catch, and without one nothing shows how large the stock is."
        )
    return range(min(fished), max(recorded) + 1)


def _check_catches(name: str, fleet: Fleet, catches: Series, years: range) -> None:
    missing = set(years) - set(catches)
    if missing:
        raise InputError(
            f"The catch of {name} is missing for {year_spans(missing)}. "
            f"Every year from {years[0]} to {years[-1]} needs one: write 0 where there was none."
        )
    negative = [year for year, catch in catches.items() if catch < 0]
    if negative:
        raise InputError(f"The catch of {name} is negative in {year_spans(negative)}.")
    start = fleet.selectivity[0].first_year
    early = [year for year, catch in catches.items() if catch and year < start]
    if early:
        raise InputError(
            f"{name} has a catch in {year_spans(early)}, "
            f"but its selectivity starts only in {start}."
        )


def _fewest_values(index: Index) -> int:
    """An index needs one value more than are spent on working out its q and its variance."""
    fewest = 1
    if index.q is None:
        fewest += 1
    if index.cv is None:
        fewest += 1
    return fewest


def _index_values(name: str, index: Index, columns: Columns) -> Series:
    values = column(columns, index.column or name, f"the index {name}")
    without_log = [year for year, value in values.items() if value <= 0]
    if without_log:
        fault = "zero" if values[without_log[0]] == 0 else "negative"
        raise InputError(
            f"The index {name} is {fault} in {year_spans(without_log)}, "
            "and the fit takes its log. Leave the year blank if there was no survey."
        )
    fewest = _fewest_values(index)
    if len(values) < fewest:
        raise InputError(f"The index {name} has {len(values)} values, and needs at least {fewest}.")
    return values


def _model_years(spec: ModelFile, catch_years: range, index_values: dict[str, Series]) -> range:
    """Observations from before the first catch are of the unfished stock, and start it earlier."""
    observed_years = {}
    for name, values in index_values.items():
        observed_years[f"The index {name}"] = list(values)
    for name, sample in spec.lengths.items():
        observed_years[f"The length frequency {name}"] = [int(year) for year in sample.observed]
    first = catch_years[0]
    last = catch_years[-1]
    for subject, years in observed_years.items():
        late = [year for year in years if year > last]
        if late:
            raise InputError(
                f"{subject} has {year_spans(late)}, but the catch is missing after {last}."
            )
        first = min(first, *years)
    if spec.recruitment:
        first_residual, last_residual = spec.recruitment.years
        if not first <= first_residual < last_residual <= last:
            raise InputError(
                "recruitment.years must be a first and a later last year, "
                f"within {first} to {last}."
            )
    return range(first, last + 1)


def _check_scale(name: str, index: Index, values: Series, catches: Series) -> None:
    """With q fixed an index gives the biomass itself, which should mostly exceed the catch."""
    if not index.q:
        return
    biomass = {year: value / index.q for year, value in values.items()}
    too_small = [year for year in biomass if catches.get(year, 0) > biomass[year]]
    if len(too_small) > len(values) / 2:
        year = too_small[0]
        raise InputError(
            f"No stock of that size could give the catches. With q = {exact(index.q)}, {name} puts "
            f"the biomass that {index.fleet} sees at {figure(biomass[year])} t in {year}, when its "
            f"catch was {figure(catches[year])} t. Check q, and that both are in tonnes."
        )


def _index_variances(name: str, index: Index, years: list[int], columns: Columns) -> Array | None:
    if index.cv is None:
        return None
    cvs = column(columns, index.cv, f"the CVs of {name}")
    missing = set(years) - set(cvs)
    if missing:
        raise InputError(f"The index {name} has no CV for {year_spans(missing)} in {index.cv}.")
    return log_variances({year: cvs[year] for year in years}, index.cv)


def _length_data(sample: Lengths, fleet: int, years: range) -> LengthData | None:
    """There is none if no sample falls in these years."""
    sampled = [year for year in sorted(sample.observed) if int(year) in years]
    if not sampled:
        return None
    rows = np.array([int(year) - years[0] for year in sampled])
    counts = np.array([sample.observed[year] for year in sampled])
    return LengthData(sample, fleet, rows, counts / counts.sum(axis=1, keepdims=True))


def _catch_table(catches: dict[str, Series], fleets: list[str], years: range) -> Array:
    table = np.zeros((len(years), len(fleets)))
    for name, series in catches.items():
        table[:, fleets.index(name)] = [series.get(year, 0.0) for year in years]
    return table


def evidence_of(spec: ModelFile, columns: Columns, years_left_off: int = 0) -> Evidence:
    """A retrospective leaves off the last years, and with them any index that is then too short."""
    fleets = list(spec.fleets)
    catches = {}
    for name, fleet in spec.fleets.items():
        if fleet.catch:
            catches[name] = column(columns, fleet.column or name, f"the catch of {name}")
    catch_years = _catch_years(catches)
    for name, series in catches.items():
        _check_catches(name, spec.fleets[name], series, catch_years)

    index_values = {}
    for name, index in spec.indices.items():
        index_values[name] = _index_values(name, index, columns)
    all_years = _model_years(spec, catch_years, index_values)
    years = range(all_years.start, all_years.stop - years_left_off)

    indices = {}
    for name, index in spec.indices.items():
        values = index_values[name]
        _check_scale(name, index, values, catches.get(index.fleet, {}))
        observed = [year for year in values if year in years]
        if len(observed) >= _fewest_values(index):
            indices[name] = IndexData(
                spec=index,
                fleet=fleets.index(index.fleet),
                rows=np.array(observed) - years.start,
                values=np.array([values[year] for year in observed]),
                variances=_index_variances(name, index, observed, columns),
            )

    lengths = {}
    for name, sample in spec.lengths.items():
        length_data = _length_data(sample, fleets.index(sample.fleet), years)
        if length_data:
            lengths[name] = length_data
    return Evidence(years, fleets, _catch_table(catches, fleets, years), indices, lengths)
