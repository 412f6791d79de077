"""A fit's results as tables, for CSV."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from tacroom.notation import exact

Row = list[Any]
Result = dict[str, Any]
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


def yes_no(value: bool) -> str:
    return "yes" if value else "no"


def class_names(edges: list[float]) -> list[str]:
    between = [f"{exact(low)} to {exact(high)}" for low, high in pairwise(edges)]
    return [f"{exact(edges[0])} and under", *between, f"{exact(edges[-1])} and over"]


def _rows(result: Result) -> Iterator[tuple[str, Row]]:
    summary = {
        key: result[key] for key in ("description", "k", "msy", "msy_fleet", "msy_biomass", "nll")
    }
    summary |= {f"nll: {name}": part for name, part in result["likelihood"].items()}
    summary |= {f"q: {name}": q for name, q in result["q"].items()}
    summary |= {"mohns_rho": result["retrospective"]["rho"]} if "retrospective" in result else {}
    yield from (("summary", list(pair)) for pair in summary.items())
    for own in result["estimates"]:
        yield (
            "parameters",
            [own["name"], own["value"], own["standard_error"], yes_no(own["at_bound"])],
        )
    series = {
        key: result[key]
        for key in ("spawning_biomass", "depletion", "recruits", "recruitment_residuals")
    }
    for name, values in (
        series | {f"exploitable: {n}": own for n, own in result["exploitable"].items()}
    ).items():
        ends = result["intervals"].get(name, {"low": {}, "high": {}})
        for year, value in values.items():
            yield (
                "trajectories",
                [name, int(year), value, ends["low"].get(year), ends["high"].get(year)],
            )
    for name, own in result["indices"].items():
        for year in own["predicted"]:
            yield (
                "indices",
                [
                    name,
                    int(year),
                    *(own[k].get(year) for k in ("observed", "sd", "predicted", "residuals")),
                ],
            )
    for name, own in result["lengths"].items():
        for year, *tables in zip(
            *(own[key] for key in ("years", "observed", "predicted", "residuals")), strict=True
        ):
            yield from (
                ("lengths", [name, year, *row])
                for row in zip(class_names(own["edges"]), *tables, strict=True)
            )
    for name, periods in result["selectivity"].items():
        yield from (
            ("selectivity", [name, int(y), *pair])
            for y, own in periods.items()
            for pair in enumerate(own)
        )
    if profile := result.get("profile"):
        for part, values in ({"Total": profile["nll"]} | profile["parts"]).items():
            yield from (
                ("profile", [k, part, nll]) for k, nll in zip(profile["k"], values, strict=True)
            )
        for left_off, peel in enumerate(result["retrospective"]["peels"], 1):
            for year, biomass in peel["spawning_biomass"].items():
                yield "retrospective", [left_off, yes_no(peel["converged"]), int(year), biomass]
    yield from (
        ("checklist", [own["check"], yes_no(own["passed"]), own["advice"]])
        for own in result["checklist"]
    )


def fit_tables(variants: Result) -> dict[str, list[Row]]:
    """Every row says whether its fit converged, so that no extract can lose that."""
    tables: dict[str, list[Row]] = {
        name: [["variant", "converged", *header]] for name, header in HEADERS.items()
    }
    for variant, result in variants.items():
        for name, row in _rows(result):
            tables[name].append([variant, yes_no(result["converged"]), *row])
    return {name: rows for name, rows in tables.items() if len(rows) > 1}
