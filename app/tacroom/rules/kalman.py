"""Smoothing surveys of a biomass whose log is a random walk, by the Kalman filter.

This is the random-effects model of Alaska's survey assessments, for one survey and one area. A
survey's log is normal about the true log biomass, with variance ln(1 + CV²). Nothing is assumed
about the starting level. Arrays are (years, simulations), with NaN for a year without a survey.
All arithmetic is element by element, so that a batch equals its cases to the last bit.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tacroom.rules.values import Array

# The variances of a year's step that are tried first, which are those of standard deviations from
# 0.01 to 1.8. The last is beyond the logs of any two numbers. Wider steps miss narrow dips.
VARIANCES_TRIED = np.array([0, *(0.0001 * 2.0 ** np.arange(16)), 1e7])


@dataclass(frozen=True)
class _Surveys:
    """The surveys, with neutral numbers where there is none, so that no step needs a branch."""

    logs: Array
    variances: Array
    is_later: Array  # 1 for each survey but the first, and otherwise 0
    intervals: Array  # the years since the survey before
    first_log: Array  # this and the next are (simulations,)
    first_variance: Array

    def of(self, simulations: NDArray[np.int_]) -> "_Surveys":
        return _Surveys(*(array.take(simulations, axis=-1) for array in vars(self).values()))

    def later(self) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Yield the log, variance, interval and `is_later` of each year with a later survey."""
        for row in np.flatnonzero(self.is_later.any(axis=1)):
            yield self.logs[row], self.variances[row], self.intervals[row], self.is_later[row]


def _surveys(values: Array, cvs: Array) -> _Surveys:
    is_present = ~np.isnan(values)
    logs = np.where(is_present, np.log(values), 0)
    variances = np.where(is_present, np.log1p(cvs * cvs), 1)
    is_later = is_present & (np.cumsum(is_present, axis=0) > 1)

    rows = np.arange(len(values))[:, None]
    newest_row = np.maximum.accumulate(np.where(is_present, rows, 0), axis=0)
    intervals = np.where(is_later, np.diff(newest_row, axis=0, prepend=0), 0)
    first = (is_present.argmax(axis=0), np.arange(values.shape[1]))
    return _Surveys(
        logs,
        variances,
        is_later.astype(float),
        intervals.astype(float),
        logs[first],
        variances[first],
    )


def _deviance(surveys: _Surveys, step_variance: Array) -> Array:
    """Return −2 times the log likelihood of the surveys after the first, less a constant."""
    level = surveys.first_log
    variance = surveys.first_variance
    deviance = np.zeros_like(level)
    for log, survey_variance, interval, counts in surveys.later():
        ahead = variance + step_variance * interval
        total = ahead + survey_variance
        surprise = log - level
        deviance = deviance + counts * (np.log(total) + surprise * surprise / total)
        gain = counts * ahead / total
        level = level + gain * surprise
        variance = ahead - gain * ahead
    return deviance


def _deviance_slope(surveys: _Surveys, step_variance: Array) -> Array:
    """Differentiate `_deviance`. `d_x` is the slope of x against the variance of a year's step."""
    level = surveys.first_log
    variance = surveys.first_variance
    d_deviance = d_level = d_variance = np.zeros_like(level)
    for log, survey_variance, interval, counts in surveys.later():
        ahead = variance + step_variance * interval
        d_ahead = d_variance + interval
        weight = counts / (ahead + survey_variance)
        pull = weight * (log - level)
        d_forecast = d_level + d_ahead * pull
        d_deviance = d_deviance + (d_ahead * weight - pull * (d_level + d_forecast))
        kept = 1 - ahead * weight  # the share of the forecast that stands against the survey
        level = level + ahead * pull
        d_level = kept * d_forecast
        variance = kept * ahead
        d_variance = kept * kept * d_ahead
    return d_deviance


def _dips(surveys: _Surveys) -> tuple[Array, Array]:
    """Return the step variance and the deviance at the bottom of each dip, as there can be two.

    Both are (candidates, simulations). An unused row has a variance of 0 and an infinite deviance.
    """
    from scipy.optimize.elementwise import find_root  # SciPy is slow to import

    def slope(step_variance: Array, simulations: Array) -> Array:
        return _deviance_slope(surveys.of(simulations.astype(int)), step_variance)

    slopes = _deviance_slope(surveys, VARIANCES_TRIED[:, None])
    is_dip = (slopes[:-1] < 0) & (slopes[1:] >= 0)
    before_dip, simulations = np.nonzero(is_dip)
    bracket = (VARIANCES_TRIED[before_dip], VARIANCES_TRIED[before_dip + 1])
    bottoms = find_root(slope, bracket, args=(simulations,), tolerances={"xrtol": 1e-10}).x

    # The first candidate is a walk that stands still. The others are the dips, where there are any.
    candidates = np.zeros(slopes.shape)
    depths = np.full(slopes.shape, np.inf)
    depths[0] = _deviance(surveys, candidates[0])
    candidates[1:][is_dip] = bottoms
    depths[1:][is_dip] = _deviance(surveys.of(simulations), bottoms)
    return candidates, depths


def _likeliest_step_variance(surveys: _Surveys) -> Array:
    candidates, depths = _dips(surveys)
    deepest = depths.argmin(axis=0, keepdims=True)
    likeliest: Array = np.take_along_axis(candidates, deepest, axis=0)[0]
    return likeliest


def smoothed(values: Array, cvs: Array) -> Array:
    """Return the biomass in every year, with no correction for bias.

    Each simulation needs two surveys, with values and CVs above zero. Between surveys the log of
    the smooth is a straight line, and before the first and after the last it is flat.
    """
    surveys = _surveys(values, cvs)
    return _smooth(values, surveys, _likeliest_step_variance(surveys))


def roughest_smooth(values: Array, cvs: Array) -> Array:
    """Return the smooth at the dip with the largest step variance. Most often it is the only dip.

    NOAA's rema searches down from a large variance, so it stops there even if another is deeper.
    """
    surveys = _surveys(values, cvs)
    candidates, _ = _dips(surveys)
    return _smooth(values, surveys, candidates.max(axis=0))


def _smooth(values: Array, surveys: _Surveys, step_variance: Array) -> Array:
    has_started = np.cumsum(~np.isnan(values), axis=0) > 0

    levels = np.empty(values.shape)
    shares = np.empty(values.shape)  # of next year's correction, which each year's level takes
    level = surveys.first_log
    variance = surveys.first_variance
    for row in range(len(values)):
        gain = surveys.is_later[row] * variance / (variance + surveys.variances[row])
        level = levels[row] = level + gain * (surveys.logs[row] - level)
        after_survey = variance - gain * variance
        variance = after_survey + step_variance * has_started[row]
        shares[row] = after_survey / variance
    for row in reversed(range(len(values) - 1)):
        levels[row] += shares[row] * (levels[row + 1] - levels[row])
    return np.exp(levels)
