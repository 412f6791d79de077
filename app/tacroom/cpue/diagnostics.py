"""A whole analysis: the index, and what a reviewer expects to see beside it."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from tacroom.cpue.checklist import checklist
from tacroom.cpue.design import ABSENT_LEVEL, BASE_LEVEL, Matrix
from tacroom.cpue.hauls import Hauls
from tacroom.cpue.index import LARGEST_LOG, Fit, standardise
from tacroom.cpue.regressions import Regression
from tacroom.cpue.results import (
    RecordCounts,
    Residuals,
    Scores,
    StandardisationResult,
    Step,
    TermEffects,
)
from tacroom.cpue.spec import Spec, Term, term_label
from tacroom.errors import InputError
from tacroom.rules.values import Array, Mask

# Is told the share of the work that is done, and what is being done.
Progress = Callable[[float, str], object]

_MOST_QQ_POINTS = 199
_MOST_GROUPS = 20
_FEWEST_IN_A_GROUP = 20


def _no_progress(share: float, message: str) -> None:
    pass


def analyse(hauls: Hauls, spec: Spec, progress: Progress = _no_progress) -> StandardisationResult:
    """Standardise the hauls, and return the index with its diagnostics as plain data."""
    progress(0, "Fitting the model")
    fit = standardise(hauls, spec)
    steps = _steps(fit, progress)

    matrix = fit.log_cpue.design.matrix(fit.grouping.frame)
    nominal = _mean_by_year(fit, hauls.cpue)
    haul_counts = np.bincount(hauls.factors[spec.year].codes).tolist()
    residuals = _residuals(fit, matrix)
    estimates = {str(year): estimate for year, estimate in fit.years.items()}
    return StandardisationResult(
        index={year: estimate.index for year, estimate in estimates.items()},
        cv={year: estimate.cv for year, estimate in estimates.items()},
        low={year: estimate.low for year, estimate in estimates.items()},
        high={year: estimate.high for year, estimate in estimates.items()},
        relative=_relative_index(fit),
        records=RecordCounts(read=hauls.read, used=len(hauls.cpue)),
        excluded=hauls.excluded,
        standard=fit.standards,
        delta=fit.delta,
        notes=fit.notes,
        overlaps=hauls.overlaps,
        codes=hauls.codes,
        counts=haul_counts,
        nominal=(nominal / nominal.mean()).tolist(),
        with_catch=_mean_by_year(fit, hauls.cpue > 0).tolist(),
        steps=steps,
        terms=[_term_effects(fit, matrix, term) for term in spec.terms[1:]],
        residuals=residuals,
        checklist=checklist(fit, haul_counts, residuals["skewness"]),
    )


def _relative_index(fit: Fit) -> dict[str, float]:
    mean = fit.mean
    return {str(year): estimate.index / mean for year, estimate in fit.years.items()}


def _mean_by_year(fit: Fit, value_of_haul: Array | Mask) -> Array:
    year_codes = fit.hauls.factors[fit.spec.year].codes
    return np.bincount(year_codes, value_of_haul) / np.bincount(year_codes)


def _steps(whole_fit: Fit, progress: Progress) -> list[Step]:
    """Fit the model again as each term is added, to show which terms change the index."""
    terms = whole_fit.spec.terms
    steps = []
    for count, term in enumerate(terms, 1):
        label = term_label(term)
        progress(count / (len(terms) + 1), f"Adding {label}")
        if count == len(terms):
            steps.append(_step(label, whole_fit))
            continue
        try:
            steps.append(_step(label, standardise(whole_fit.hauls, whole_fit.spec, terms[:count])))
        except InputError:
            # That a smaller model fails is no reason to refuse the whole one.
            steps.append(Step(term=label, relative={}, logs=None, encounter=None))
    return steps


def _step(label: str, fit: Fit) -> Step:
    return Step(
        term=label,
        relative=_relative_index(fit),
        logs=_scores(fit.log_cpue),
        encounter=_scores(fit.encounter_regression),
    )


def _scores(regression: Regression | None) -> Scores | None:
    if regression is None:
        return None
    return Scores(deviance=regression.deviance, aic=regression.aic)


def _term_effects(fit: Fit, matrix: Matrix, term: Term) -> TermEffects:
    """Describe one term. `matrix` is the design of log CPUE, for all rows of the grouping.

    Influence is as in Bentley and others (2012), ICES Journal of Marine Science 69: 84. It is the
    year's mean of the term's effect on log CPUE, less the mean over all hauls, exponentiated.
    """
    in_term = fit.log_cpue.design.columns_of(term)
    effect_of_row = matrix @ (fit.log_cpue.coefficients * in_term)
    effect_of_haul = effect_of_row[fit.grouping.row_of_haul]
    influence = np.exp(_mean_by_year(fit, effect_of_haul) - effect_of_haul.mean())
    effects = TermEffects(term=term_label(term), influence=influence.tolist())
    if len(term) > 1:
        return effects

    name = term[0]
    if name in fit.hauls.factors:
        factor = fit.hauls.factors[name]
        effects["levels"] = factor.levels
        effects["records"] = np.bincount(factor.codes).tolist()
        effects["rate"] = _level_ratios(fit.log_cpue, name)
        effects["odds"] = _level_ratios(fit.encounter_regression, name)
    else:
        # The covariate was fitted in standard deviations.
        coefficient = fit.log_cpue.coefficients[in_term][0]
        effects["per_unit"] = float(coefficient / fit.hauls.covariates[name].std())
    return effects


def _level_ratios(regression: Regression | None, name: str) -> list[float | None]:
    """Return each level's catch rate, or odds of a catch, relative to the commonest level's."""
    if regression is None:
        return []
    coefficients = regression.coefficients[regression.design.columns_of((name,))]
    ratios: list[float | None] = []
    for column in regression.design.level_columns[name]:
        if column == ABSENT_LEVEL:
            ratios.append(None)
        elif column == BASE_LEVEL:
            ratios.append(1.0)
        else:
            ratios.append(float(np.exp(min(coefficients[column], LARGEST_LOG))))
    return ratios


def _residuals(fit: Fit, matrix: Matrix) -> Residuals:
    has_log = fit.hauls.cpue + fit.delta > 0
    observed = np.log(fit.hauls.cpue[has_log] + fit.delta)
    fitted = (matrix @ fit.log_cpue.coefficients)[fit.grouping.row_of_haul[has_log]]
    residuals = (observed - fitted) / (np.sqrt(fit.log_cpue.variance) or 1)

    point_count = min(len(residuals), _MOST_QQ_POINTS)
    probabilities = (np.arange(point_count) + 0.5) / point_count

    group_count = min(_MOST_GROUPS, len(fitted) // _FEWEST_IN_A_GROUP)
    groups = np.array_split(np.argsort(fitted), max(1, group_count))
    spreads = np.array([np.quantile(residuals[group], [0.05, 0.5, 0.95]) for group in groups])
    return Residuals(
        normal=ndtri(probabilities).tolist(),
        quantiles=np.quantile(residuals, probabilities).tolist(),
        fitted=[float(fitted[group].mean()) for group in groups],
        spread=spreads.T.tolist(),
        skewness=float(np.mean(residuals**3)),
    )
