"""A fit as plain data: its estimates with their errors, its fit to the data, and the checks on it."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from tacroom.assessment import likelihood
from tacroom.assessment.dynamics import MOST_TAKEN, Array
from tacroom.assessment.fitting import (
    STEP,
    Check,
    Fit,
    bounds_of,
    descend,
    fit,
    one_thread,
    stepped,
)
from tacroom.assessment.model import Model
from tacroom.assessment.stock import History, Stock
from tacroom.errors import InputError
from tacroom.notation import figure, listing, percent, year_spans

Result = dict[str, Any]
Progress = Callable[[float, str], None]
Z95 = 1.959964
PEELS = 5
RHO_RANGE = (
    -0.15,
    0.2,
)  # for longer-lived species: Hurtado-Ferro and others, ICES J. Mar. Sci. 72, 2015


def _numbers(values: Iterable[float]) -> list[float | None]:
    return [float(value) if math.isfinite(value) else None for value in values]


def _by_year(years: Iterable[int], values: Iterable[float]) -> dict[str, float | None]:
    return dict(zip(map(str, years), _numbers(values), strict=True))


def _trajectories(own: Fit) -> Result:
    """Intervals are 95%, by the delta method on the log scale."""
    history, years = own.stock.history(stepped(own.values)), own.stock.years
    series = {"spawning_biomass": history.spawning_biomass, "recruits": history.numbers[:-1, 0]}
    result: Result = {"intervals": {}}
    for name, values in (series | {"depletion": history.spawning_biomass / history.k}).items():
        best, slopes = values[:, 0].real, values.imag / values.real / STEP
        result[name] = _by_year(years, best)
        if own.covariance is not None:
            spread = np.exp(
                Z95 * np.sqrt(np.maximum(((slopes @ own.covariance) * slopes).sum(axis=1), 0))
            )
            result["intervals"][name] = {
                "low": _by_year(years, best / spread),
                "high": _by_year(years, best * spread),
            }
    return result


def _estimates(own: Fit) -> list[Result]:
    errors = (
        np.full(len(own.values), np.nan)
        if own.covariance is None
        else np.sqrt(own.covariance.diagonal())
    )
    rows = []
    for parameter, value, error, at_bound in zip(
        own.stock.parameters, own.values, errors, own.at_bound, strict=True
    ):
        value, error = (
            (math.exp(value), math.exp(value) * error)
            if parameter.is_log
            else (float(value), error)
        )
        error = None if at_bound else _numbers([error])[0]
        rows.append(
            {
                "name": parameter.name,
                "value": value,
                "standard_error": error,
                "at_bound": bool(at_bound),
            }
        )
    return rows


def _index(own: Fit, name: str, history: History) -> Result:
    data, fitted = (
        own.stock.evidence.indices[name],
        likelihood.index_fit(own.stock, name, history, own.values[:, None]),
    )
    sd, years = np.sqrt(fitted.variances[:, 0]), (data.rows + own.stock.years[0]).tolist()
    return {
        "q": float(fitted.q[0]),
        "observed": _by_year(years, data.values),
        "sd": _by_year(years, sd),
        "predicted": _by_year(own.stock.years, fitted.q[0] * history.exploitable[:, data.fleet, 0]),
        "residuals": _by_year(years, fitted.residuals[:, 0] / sd),
    }


def _lengths(stock: Stock, name: str, history: History) -> Result:
    data = stock.evidence.lengths[name]
    predicted = likelihood.predicted_lengths(stock, data, history)
    residuals, variance = likelihood.length_residuals(data, predicted)
    standardised = np.full(data.proportions.shape, np.nan)
    standardised[data.proportions > 0] = (residuals / np.sqrt(variance))[:, 0]
    tables = {
        "observed": data.proportions,
        "predicted": predicted[..., 0],
        "residuals": standardised,
    }
    years = (data.rows + stock.years[0]).tolist()
    return {"edges": data.spec.edges, "years": years} | {
        key: list(map(_numbers, own)) for key, own in tables.items()
    }


def _check(check: str, fault: str) -> Result:
    return {"check": check, "passed": not fault, "advice": fault}


def _why_not_converged(own: Fit) -> str:
    if own.at_bound[0]:
        return "K ran to the end of its range: the data do not show how large the stock is. Fix q for one index."
    if own.covariance is None:
        return "The data do not determine every parameter. Give a table for a selectivity that has no lengths."
    return (
        ""
        if own.converged
        else "The search stopped short of the best fit. Try other starting values."
    )


def _heavy_fishing(own: Fit) -> str:
    heaviest = zip(
        own.stock.years, own.stock.history(own.values[:, None]).heaviest[:, 0], strict=True
    )
    years = year_spans(year for year, share in heaviest if share > likelihood.PENALISED_FROM)
    return (
        years
        and f"Nearly all of an age is caught in {years}, so that limit and not the indices sets K."
    )


def warnings_of(own: Fit) -> list[str]:
    """What must be said wherever the fit is shown or used."""
    failure = _why_not_converged(own)
    return list(
        filter(None, [failure and f"This fit did not converge. {failure}", _heavy_fishing(own)])
    )


def _checklist(own: Fit, result: Result) -> list[Result]:
    # No extra variance is an ordinary finding, and says that the CVs are enough.
    bound = listing(
        p["name"]
        for p in result["estimates"]
        if p["at_bound"] and not (p["name"].endswith("extra variance") and p["value"] < 1e-6)
    )
    agreeing = sum(nll < min(own.starts) + 0.01 for nll in own.starts)
    spreads = {
        n: math.sqrt(np.mean(np.square(list(i["residuals"].values()))))
        for n, i in result["indices"].items()
    }
    loose = listing(
        f"{name} ({figure(spread, 2)} times)" for name, spread in spreads.items() if spread > 1.5
    )
    return [
        _check("The fit converged", _why_not_converged(own)),
        _check("The stock gives every recorded catch with room to spare", _heavy_fishing(own)),
        _check(
            "The best fit was reached from more than one start",
            "" if agreeing > 1 else "A better fit may exist.",
        ),
        _check("No parameter is at a bound", bound and f"At a bound: {bound}."),
        _check(
            "The indices scatter no more than 1.5 times as widely as their CVs say",
            loose and f"Too wide: {loose}. Consider an extra variance.",
        ),
    ]


def require_catches_taken(own: Fit) -> None:
    history = own.stock.history(own.values[:, None])
    heaviest = zip(own.stock.years, history.heaviest[:, 0], strict=True)
    if short := [year for year, share in heaviest if not share <= MOST_TAKEN]:
        raise InputError(
            f"No stock of that size could give the catches. The indices point to K = {figure(history.k[0])} t, and "
            f"then the catch of {year_spans(short)} cannot be taken. Check the units, q and the selectivities."
        )


def summarise(own: Fit) -> Result:
    stock, values = own.stock, own.values[:, None]
    history, msy, k = stock.history(values), stock.msy(own.values), math.exp(own.values[0])
    parts = {name: float(part[0]) for name, part in likelihood.likelihood(stock, values).items()}
    indices = {name: _index(own, name, history) for name in stock.evidence.indices}
    result = {
        "converged": own.converged,
        "k": k,
        "nll": sum(parts.values()),
        "likelihood": parts,
        "q": {name: index["q"] for name, index in indices.items()},
        "msy": msy.catch * k,
        "msy_fleet": stock.msy_fleet,
        "msy_biomass": msy.spawning_biomass * k,
        **_trajectories(own),
        "exploitable": {
            n: _by_year(stock.years, history.exploitable[:, at, 0])
            for at, n in enumerate(stock.fleets)
        },
        "recruitment_residuals": {
            str(year): float(history.residuals[year - stock.years[0], 0])
            for year in stock.residual_years
        },
        "selectivity": {
            name: {
                str(p.first_year): stock.selectivity(name, p, values)[:, 0].tolist()
                for p in fleet.selectivity
            }
            for name, fleet in stock.spec.fleets.items()
        },
        "indices": indices,
        "lengths": {name: _lengths(stock, name, history) for name in stock.evidence.lengths},
        "estimates": _estimates(own),
        "values": own.named,
        "starts": _numbers(own.starts),
    }
    return result | {"checklist": _checklist(own, result), "warnings": warnings_of(own)}


def profile(own: Fit, check: Check) -> Result:
    """The likelihood's parts with K held, and all else fitted again, outwards from the best fit."""
    error = 0.25 if own.covariance is None else min(math.sqrt(own.covariance[0, 0]), 0.4)
    low, high = bounds_of(own.stock)
    points: list[Array] = [own.values]
    for direction in (-1, 1):
        values = own.values
        for _ in range(6):
            start = np.r_[values[0] + direction * error / 2, values[1:]]
            if low[0] <= start[0] <= high[0]:
                points.append(values := descend(own.stock, start, check, hold_k=True)[1])
    batch = np.column_stack(sorted(points, key=lambda point: point[0]))
    parts = {name: _numbers(part) for name, part in likelihood.likelihood(own.stock, batch).items()}
    return {
        "k": np.exp(batch[0]).tolist(),
        "nll": _numbers(likelihood.total(own.stock, batch)),
        "parts": parts,
    }


def retrospective(own: Fit, check: Check) -> Result:
    """Mohn's rho is the mean relative difference of each shortened fit's last spawning biomass from the full fit's."""
    full, peels, differences = own.stock.history(own.values[:, None]).spawning_biomass[:, 0], [], []
    for left_off in range(1, min(PEELS, len(full) - 3) + 1):
        stock = Stock(own.stock.spec, own.stock.columns, left_off)
        if not (stock.evidence.indices and stock.evidence.catches.any()):
            break
        peel = Fit(stock, descend(stock, stock.vector(own.named), check)[1])
        biomass = stock.history(peel.values[:, None]).spawning_biomass[:, 0]
        peels.append(
            {"converged": peel.converged, "spawning_biomass": _by_year(stock.years, biomass)}
        )
        differences.append(biomass[-1] / full[-1 - left_off] - 1)
    return {"peels": peels, "rho": _numbers([np.mean(differences)])[0] if peels else None}


def _diagnosed(own: Fit, result: Result, check: Check) -> Result:
    result = result | {"profile": profile(own, check), "retrospective": retrospective(own, check)}
    lowest = min(nll for nll in result["profile"]["nll"] if nll is not None)
    better = (
        ""
        if lowest > result["nll"] - 0.01
        else f"It reaches {figure(lowest, 6)}. Try other starting values."
    )
    rho, peels = result["retrospective"]["rho"], result["retrospective"]["peels"]
    drift = "There are too few years to leave any off." if rho is None else ""
    if rho is not None and not RHO_RANGE[0] <= rho <= RHO_RANGE[1]:
        drift = f"It is {percent(rho)}: the latest biomass tends to be revised {'down' if rho > 0 else 'up'}."
    if not all(peel["converged"] for peel in peels):
        drift += " A shortened fit did not converge."
    result["checklist"] += [
        _check("The profile over K finds no better fit", better),
        _check("Mohn's rho is between −15% and +20%", drift.strip()),
    ]
    return result


def stocks_of(model: Model, variants: Iterable[str]) -> dict[str, Stock]:
    """Checks all of the input, which is quick."""
    return {name: Stock(model.variant(name), model.columns) for name in variants}


def fit_variant(name: str, stock: Stock, check: Check = lambda: None) -> Fit:
    own = fit(stock, check)
    try:
        require_catches_taken(own)
    except InputError as error:
        raise InputError(f"Variant {name}: {error}") from None
    return own


def assess(
    model: Model, variants: Iterable[str], diagnose: bool, progress: Progress = lambda *_: None
) -> Result:
    """By variant. `progress` is called often, and may raise to cancel."""
    stocks, results = stocks_of(model, variants), Result()
    for at, (name, stock) in enumerate(stocks.items()):

        def report(share: float, doing: str, at: int = at, name: str = name) -> Check:
            return lambda: progress((at + share) / len(stocks), f"{doing} {name}")

        if same := next((other for other in results if stocks[other].spec == stock.spec), None):
            result = results[same]
        else:
            with np.errstate(all="ignore"), one_thread():
                own = fit_variant(name, stock, report(0, "Fitting"))
                result = summarise(own)
                if diagnose:
                    result = _diagnosed(own, result, report(0.3, "Profile and retrospective of"))
        results[name] = result | {"description": model.describe(name)}
    return results
