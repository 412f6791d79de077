"""An observed series is simulated as q times a fleet's biomass times a lognormal error."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tacroom.assessment.evidence import log_variances
from tacroom.assessment.likelihood import index_fit
from tacroom.assessment.model import Columns, column, column_name
from tacroom.assessment.observed import ObservedPopulation
from tacroom.assessment.population import Array
from tacroom.errors import InputError
from tacroom.notation import year_spans
from tacroom.rules.case import Quantity
from tacroom.simulation.futures import Futures
from tacroom.simulation.operating import OperatingModel
from tacroom.simulation.schema import ObservationSpec, TrialFile


@dataclass(frozen=True)
class ObservedSeries:
    """This holds a series' past, and what turns one variant's later biomass into observations."""

    real: dict[int, float]
    # Simulated values, for the years after the last real one and before the first projected one.
    before: dict[int, Array]
    fleet: int
    q: Array  # (batch,)
    errors: Array  # factors, as (projected years, simulations), and NaN where a survey is missed


def index_behind(
    stock: ObservedPopulation, name: str, real: Mapping[int, float | None]
) -> str | None:
    """Find the model's index that a series is. A rule chooses the name, so values count first."""
    with_same_values = []
    for index_name, index in stock.evidence.indices.items():
        in_index_years = [real.get(stock.years[row]) for row in index.rows]
        if in_index_years == index.values.tolist():
            with_same_values.append(index_name)
    if with_same_values and name not in with_same_values:
        return with_same_values[0]
    if name in stock.evidence.indices:
        return name
    return None


def _real_values(stock: ObservedPopulation, name: str, history: Columns) -> dict[int, float]:
    """The trial's history comes first, and then the model's index of that name."""
    index = stock.evidence.indices.get(name)
    if index and column_name(history, name) is None:
        return column(stock.columns, index.spec.column or name, f"the observation {name}")
    return column(history, name, f"the past values of the observation {name}")


def _catchability(name: str, real: dict[int, float], biomass: dict[int, Array]) -> Array:
    """q is the geometric mean of value over biomass, in the years that have both."""
    shared_years = [year for year in real if year in biomass]
    if not shared_years:
        raise InputError(
            f"{name} has no value in the model's years, {year_spans(biomass)}, to give its q."
        )
    without_log = [year for year in shared_years if real[year] <= 0]
    if without_log:
        raise InputError(
            f"{name} is not above zero in {year_spans(without_log)}, so it gives no q."
        )
    log_ratios = [np.log(real[year] / biomass[year]) for year in shared_years]
    return np.exp(np.mean(log_ratios, axis=0))


def _cv_pool(
    stock: ObservedPopulation, name: str, cv_column: str, history: Columns
) -> dict[int, float]:
    columns = history if column_name(history, cv_column) else stock.columns
    cvs = column(columns, cv_column, f"the CVs of {name}")
    if not cvs:
        raise InputError(f"{cv_column} has no CVs to draw from.")
    return cvs


def _cv_variances(
    stock: ObservedPopulation, name: str, observation: ObservationSpec, history: Columns
) -> Array:
    """Give the variance of each CV that may be drawn, or a single zero if none is."""
    cv_column = observation.resample_cv
    if not cv_column:
        return np.zeros(1)
    return log_variances(_cv_pool(stock, name, cv_column, history), cv_column)


def _steady_variance(
    model: OperatingModel, name: str, observation: ObservationSpec, real: dict[int, float]
) -> float:
    """Give the variance that every year has, to which that of a drawn CV is added."""
    if observation.sd is not None:
        return observation.sd**2
    index_name = index_behind(model.stock, name, real)
    if index_name is None:
        if observation.resample_cv:
            return 0
        raise InputError(
            f"The observation {name} needs an error sd, such as 0.2: "
            "it is not an index of the model."
        )
    fitted = index_fit(model.stock, index_name, model.fit.history, model.fit.values[:, None])
    variances = fitted.variances[:, 0]
    from_cvs = model.stock.evidence.indices[index_name].variances
    if observation.resample_cv and from_cvs is not None:
        # The drawn CVs stand in for the index's own, which must not count twice.
        variances = variances - from_cvs
    return float(variances.mean())


def reported_cvs(
    model: OperatingModel,
    name: str,
    spec: TrialFile,
    years: range,
    history: Columns,
    futures: Futures,
) -> dict[int, Quantity]:
    """Give the CVs that a rule sees beside an observation's real and simulated values.

    A simulated survey reports the CV that was drawn for it, or else the CV of its whole error.
    """
    observation = spec.observations[name]
    real = _real_values(model.stock, name, history)
    stored = _real_cvs(model.stock, name, observation, history)
    cvs: dict[int, Quantity] = {year: cv for year, cv in stored.items() if year in real}
    variances = _cv_variances(model.stock, name, observation, history)
    if not observation.resample_cv:
        variances = variances + _steady_variance(model, name, observation, real)
    pool = np.sqrt(np.expm1(variances))
    if not spec.noise:
        pool = pool.mean(keepdims=True)

    # The errors' sizes are drawn from the same streams, so each CV is that of its own error.
    for source, span in ((f"{name} before", range(max(real) + 1, years[0])), (name, years)):
        drawn = futures.resample(f"cv {source}", pool, len(span))
        for year, in_year in zip(span, drawn, strict=True):
            if year > max(real):
                cvs[year] = np.broadcast_to(in_year, futures.size)
    return cvs


def _real_cvs(
    stock: ObservedPopulation, name: str, observation: ObservationSpec, history: Columns
) -> dict[int, float]:
    """They stand beside the real values, or else are those that later CVs are drawn from."""
    purpose = f"the CVs of {name}, which a rule reads"
    index = stock.evidence.indices.get(name)
    if index and column_name(history, name) is None:
        return column(stock.columns, index.spec.cv or f"{index.spec.column or name}_cv", purpose)
    if observation.resample_cv and column_name(history, f"{name}_cv") is None:
        return _cv_pool(stock, name, observation.resample_cv, history)
    return column(history, f"{name}_cv", purpose)


def _draw_errors(
    futures: Futures, source: str, years: int, variances: Array, missed: float
) -> Array:
    """Draw (years, simulations) factors with a median of 1. `missed` is the chance of a NaN."""
    if not years:
        return np.empty((0, futures.size))
    logs = futures.stream(f"error {source}").standard_normal((years, futures.size))
    logs *= futures.resample(f"cv {source}", np.sqrt(variances), years)
    if missed:
        is_missed = futures.stream(f"missed {source}").random(logs.shape) < missed
        logs[is_missed] = np.nan
    return np.exp(logs, out=logs)


def observed_series(
    model: OperatingModel,
    name: str,
    spec: TrialFile,
    years: range,
    history: Columns,
    futures: Futures,
) -> ObservedSeries:
    """Prepare one of the trial's observations, for the projected `years` of one variant."""
    observation = spec.observations[name]

    def prepare() -> ObservedSeries:
        start = model.start(spec, futures)
        real = _real_values(model.stock, name, history)
        fleet = model.fleet(observation.fleet)
        biomass = dict(zip(model.stock.years, start.exploitable[:, fleet], strict=True))
        q = _catchability(name, real, biomass)

        from_cvs = _cv_variances(model.stock, name, observation, history)
        variances = from_cvs + _steady_variance(model, name, observation, real)
        missed = observation.missed
        if not spec.noise:
            variances = np.zeros_like(variances)
            missed = 0

        gap_years = range(max(real) + 1, years[0])
        gap_errors = _draw_errors(futures, f"{name} before", len(gap_years), variances, missed)
        before = {}
        for year, error in zip(gap_years, gap_errors, strict=True):
            before[year] = q * biomass[year] * error

        # This key leaves out the variant, so that those with the same variances share one array.
        errors = futures.kept(
            ("errors", name, variances.tobytes(), missed, years),
            lambda: _draw_errors(futures, name, len(years), variances, missed),
        )
        return ObservedSeries(real, before, fleet, q, errors)

    key = ("series", model, name, observation, spec.noise, spec.uncertain_fit, years)
    return futures.kept(key, prepare)
