"""A fit's results are laid out as tables, for CSV."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from tacroom.assessment.result_types import FitResult, Interval
from tacroom.notation import exact

Row = list[str | float | None]
HEADERS = {
    "summary": ["quantity", "value"],
    "parameters": ["parameter", "value", "standard_error", "at_bound"],
    "trajectories": ["quantity", "year", "value", "low", "high"],
    "indices": ["index", "year", "observed", "sd", "predicted", "standardised_residual"],
    "lengths": ["sample", "year", "class", "observed", "predicted", "standardised_residual"],
    "selectivity": ["fleet", "from", "age", "selectivity"],
    "profile": ["k", "part", "nll"],
    "retrospective": ["years_left_off", "peel_converged", "year", "spawning_biomass"],
    "checklist": ["check", "passed", "advice"],
}


def yes_no(answer: bool) -> str:
    return "yes" if answer else "no"


def class_names(edges: list[float]) -> list[str]:
    between = [f"{exact(low)} to {exact(high)}" for low, high in pairwise(edges)]
    return [f"{exact(edges[0])} and under", *between, f"{exact(edges[-1])} and over"]


def _summary_rows(result: FitResult) -> Iterator[Row]:
    for key in ("description", "k", "msy", "msy_fleet", "msy_biomass", "nll"):
        yield [key, result[key]]
    for name, part in result["likelihood"].items():
        yield [f"nll: {name}", part]
    for name, q in result["q"].items():
        yield [f"q: {name}", q]
    if "retrospective" in result:
        yield ["mohns_rho", result["retrospective"]["rho"]]


def _parameter_rows(result: FitResult) -> Iterator[Row]:
    for estimate in result["estimates"]:
        at_bound = yes_no(estimate["at_bound"])
        yield [estimate["name"], estimate["value"], estimate["standard_error"], at_bound]


def _trajectory_rows(result: FitResult) -> Iterator[Row]:
    trajectories: dict[str, Mapping[str, float | None]] = {}
    for key in ("spawning_biomass", "depletion", "recruits", "recruitment_residuals"):
        trajectories[key] = result[key]
    for fleet, biomass in result["exploitable"].items():
        trajectories[f"exploitable: {fleet}"] = biomass
    for name, trajectory in trajectories.items():
        interval = result["intervals"].get(name, Interval(low={}, high={}))
        for year, value in trajectory.items():
            yield [name, int(year), value, interval["low"].get(year), interval["high"].get(year)]


def _index_rows(result: FitResult) -> Iterator[Row]:
    for name, index in result["indices"].items():
        for year, predicted in index["predicted"].items():
            observed = index["observed"].get(year)
            sd = index["sd"].get(year)
            yield [name, int(year), observed, sd, predicted, index["residuals"].get(year)]


def _length_rows(result: FitResult) -> Iterator[Row]:
    for name, sample in result["lengths"].items():
        classes = class_names(sample["edges"])
        for row, year in enumerate(sample["years"]):
            for place, length_class in enumerate(classes):
                observed = sample["observed"][row][place]
                predicted = sample["predicted"][row][place]
                residual = sample["residuals"][row][place]
                yield [name, year, length_class, observed, predicted, residual]


def _selectivity_rows(result: FitResult) -> Iterator[Row]:
    for fleet, periods in result["selectivity"].items():
        for first_year, curve in periods.items():
            for age, selectivity in enumerate(curve):
                yield [fleet, int(first_year), age, selectivity]


def _profile_rows(result: FitResult) -> Iterator[Row]:
    if "profile" not in result:
        return
    profile = result["profile"]
    parts = {"Total": profile["nll"]} | profile["parts"]
    for part, nlls in parts.items():
        for k, nll in zip(profile["k"], nlls, strict=True):
            yield [k, part, nll]


def _retrospective_rows(result: FitResult) -> Iterator[Row]:
    if "retrospective" not in result:
        return
    for years_left_off, peel in enumerate(result["retrospective"]["peels"], start=1):
        for year, biomass in peel["spawning_biomass"].items():
            yield [years_left_off, yes_no(peel["converged"]), int(year), biomass]


def _checklist_rows(result: FitResult) -> Iterator[Row]:
    for check in result["checklist"]:
        yield [check["check"], yes_no(check["passed"]), check["advice"]]


_ROWS = {
    "summary": _summary_rows,
    "parameters": _parameter_rows,
    "trajectories": _trajectory_rows,
    "indices": _index_rows,
    "lengths": _length_rows,
    "selectivity": _selectivity_rows,
    "profile": _profile_rows,
    "retrospective": _retrospective_rows,
    "checklist": _checklist_rows,
}


def fit_tables(variants: Mapping[str, FitResult]) -> dict[str, list[Row]]:
    """Give each table that has any rows, with its header first."""
    tables = {}
    for name, rows_of in _ROWS.items():
        rows: list[Row] = [["variant", "converged", *HEADERS[name]]]
        for variant, result in variants.items():
            # Every row says whether its fit converged, so that no extract can lose that.
            for row in rows_of(result):
                rows.append([variant, yes_no(result["converged"]), *row])
        if len(rows) > 1:
            tables[name] = rows
    return tables
