"""A model's variants are fitted one after another, and each gives its result."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from tacroom.assessment import diagnostics, fitting
from tacroom.assessment.checklist import diagnostic_checks, require_catches_taken
from tacroom.assessment.fitting import Fit, Heartbeat, never_cancel
from tacroom.assessment.model import Model
from tacroom.assessment.result_types import FitResult
from tacroom.assessment.stock import Stock
from tacroom.assessment.summary import summarise
from tacroom.errors import InputError

# Is told often what share of the work is done and what is in hand. It raises to cancel.
Progress = Callable[[float, str], None]

_SHARE_SPENT_FITTING = 0.3  # of a variant's time, when the diagnostics follow


def ignore_progress(share: float, doing: str) -> None:
    pass


def stocks_of(model: Model, variants: Iterable[str]) -> dict[str, Stock]:
    """This checks all of the input, and is quick."""
    return {name: Stock(model.variant(name), model.columns) for name in variants}


def fit_variant(name: str, stock: Stock, heartbeat: Heartbeat = never_cancel) -> Fit:
    fit = fitting.fit(stock, heartbeat)
    try:
        require_catches_taken(fit)
    except InputError as error:
        raise InputError(f"Variant {name}: {error}") from None
    return fit


def _add_diagnostics(result: FitResult, stock: Stock, fit: Fit, heartbeat: Heartbeat) -> None:
    profile = diagnostics.profile(fit, heartbeat)
    retrospective = diagnostics.retrospective(fit, stock.shortened, heartbeat)
    result["profile"] = profile
    result["retrospective"] = retrospective
    result["checklist"] += diagnostic_checks(result["nll"], profile, retrospective)


def _first_alike(stocks: dict[str, Stock], name: str) -> str:
    """The model as written is often one of its own variants, and need not be fitted twice."""
    for other, stock in stocks.items():
        if stock.spec == stocks[name].spec:
            return other
    return name


def assess(
    model: Model, variants: Iterable[str], diagnose: bool, progress: Progress = ignore_progress
) -> dict[str, FitResult]:
    """Give each variant's result. `diagnose` adds the profile and the retrospective."""
    stocks = stocks_of(model, variants)
    results: dict[str, FitResult] = {}
    for done, (name, stock) in enumerate(stocks.items()):
        alike = _first_alike(stocks, name)
        if alike in results:
            result = results[alike].copy()
        else:
            with np.errstate(all="ignore"), fitting.one_thread():
                heartbeat = partial(progress, done / len(stocks), f"Fitting {name}")
                fit = fit_variant(name, stock, heartbeat)
                result = summarise(fit, stock.selectivity_tables(fit.values))
                if diagnose:
                    share = (done + _SHARE_SPENT_FITTING) / len(stocks)
                    heartbeat = partial(progress, share, f"Profile and retrospective of {name}")
                    _add_diagnostics(result, stock, fit, heartbeat)
        result["description"] = model.describe(name)
        results[name] = result
    return results
