"""Warnings of likely mistakes in new values. They never stop a save."""

import math
from collections.abc import Collection, Iterator, Mapping
from statistics import median

from tacroom.intake.reading import Observations, values_of
from tacroom.notation import exact, figure, year_spans

Values = Mapping[int, float]  # by year

_FAR = 3  # times beyond the lowest or highest value so far
_FAR_YEARS = 10  # from the nearest other value


def substitute_warning(observations: Observations, substitute: float) -> str | None:
    """Warn of a number, typed in place of an observation, that is unlike the series' values."""
    history = _present(observations).values()
    if not history:
        return None
    # The range widens the other way at a negative end.
    low = min(min(history) / _FAR, min(history) * _FAR)
    high = max(max(history) / _FAR, max(history) * _FAR)
    if low <= substitute <= high:
        return None
    return _far_outside(substitute, history)


def warnings_about(before: Observations, given: Observations, after: Observations) -> list[str]:
    """The arguments are a series as it is stored, what a file gives, and the series once saved."""
    old = _present(before)
    new = _present(given)
    result = _present(after)
    # These can differ from the file's own values, by a stored calibration factor.
    saved = {year: result[year] for year in new}
    changed = {year: value for year, value in saved.items() if old.get(year) != value}
    kept_years = set(result) - set(new)

    warnings = list(_shifted_years(old, new))
    if ratio := _common_ratio(old, saved, is_mixed=bool(kept_years)):
        warnings.append(_rescaled(ratio, kept_years))
    else:
        warnings.extend(_outlying_values(old, changed, result))
    warnings.extend(_outlying_years(changed, result))
    warnings.extend(_first_zeros(old, changed, result))
    calibrated = [year for year in changed if after[year].factor != given[year].factor]
    if calibrated:
        warnings.append(
            f"{year_spans(calibrated)}: the stored calibration factor "
            "is applied to the new raw value."
        )
    return warnings


def _present(observations: Observations) -> dict[int, float]:
    return {year: value for year, value in values_of(observations).items() if value is not None}


def _shifted_years(old: Values, new: Values) -> Iterator[str]:
    enough = max(3, 0.7 * min(len(old), len(new)))
    in_place = _count_agreeing(old, new, shift=0)
    for shift, direction in ((1, "later"), (-1, "earlier")):
        agreeing = _count_agreeing(old, new, shift)
        # A flat series agrees with itself under any shift.
        if agreeing >= enough and agreeing > 2 * in_place:
            yield (
                f"The values match the stored ones, but a year {direction}. "
                "Is the series shifted by a year?"
            )


def _count_agreeing(old: Values, new: Values, shift: int) -> int:
    """Count the new values that are, but for rounding, the old ones of `shift` years before."""
    count = 0
    for year, value in new.items():
        if year - shift in old and math.isclose(value, old[year - shift], rel_tol=5e-3):
            count += 1
    return count


def _common_ratio(old: Values, new: Values, is_mixed: bool) -> float | None:
    """Give the ratio of new to old values, where they are the same series on another scale.

    `is_mixed` says that some old values would stay beside the new ones.
    """
    ratios = []
    for year, value in new.items():
        if value > 0 and old.get(year, 0) > 0:
            ratios.append(value / old[year])
    if not ratios:
        return None
    middle = median(ratios)
    size = abs(math.log(middle))
    # Two scales within one series mislead a rule, so then a smaller change is worth a warning.
    least_size = 0.1 if is_mixed else 0.4
    if not size > least_size:
        return None
    if _is_thousandfold(middle):
        return middle
    are_alike = all(abs(math.log(ratio / middle)) < size / 2 for ratio in ratios)
    # A single value that has changed is a correction, and says nothing of the scale.
    if are_alike and len(new) > 1:
        return middle
    return None


def _rescaled(ratio: float, kept_years: set[int]) -> str:
    warning = f"The new values are about {_times(ratio)} the stored ones for the same years."
    if _is_thousandfold(ratio):
        warning += " Has the unit changed?"
    else:
        warning += " Is it on another scale?"
    if kept_years:
        warning += f" {year_spans(kept_years)} would stay on the old scale."
    return warning


def _outlying_values(old: Values, changed: Values, result: Values) -> Iterator[str]:
    # A series with next to no history is compared with its own new values.
    reference = old if len(old) > 2 else result
    for year, value in changed.items():
        others = dict(reference)
        if year not in old:
            others.pop(year, None)
        history = [other for other in others.values() if other > 0]
        if len(history) < 3 or value == 0:
            continue
        if min(history) / _FAR <= value <= max(history) * _FAR:
            continue
        ratio = value / median(history)
        if _is_thousandfold(ratio):
            yield (
                f"{year}: {exact(value)} is about {_times(ratio)} the usual value. "
                "Has the unit changed?"
            )
        else:
            yield f"{year}: {_far_outside(value, history)} Is it on another scale?"


def _outlying_years(changed: Values, result: Values) -> Iterator[str]:
    if len(result) <= 3:
        return
    for year in changed:
        distance = min(abs(year - other) for other in result if other != year)
        if distance > _FAR_YEARS:
            yield f"{year} is {distance} years from the nearest other value. Is the year right?"


def _first_zeros(old: Values, changed: Values, result: Values) -> Iterator[str]:
    """A few zeros in a series that never had one may stand for missing values."""
    zero_years = [year for year, value in changed.items() if value == 0]
    if zero_years and 0 not in old.values() and len(zero_years) < len(result) / 3:
        yield (
            f"{year_spans(zero_years)}: zero counts as an observation. "
            "If nothing was measured, leave it blank."
        )


def _is_thousandfold(ratio: float) -> bool:
    """Say whether it is about as tonnes are to kilograms, either way round."""
    return ratio > 0 and 2.5 < abs(math.log10(ratio)) < 3.5


def _times(ratio: float) -> str:
    if ratio >= 1:
        return f"{figure(ratio, 3)} times"
    return f"1/{figure(1 / ratio, 3)} of"


def _far_outside(value: float, history: Collection[float]) -> str:
    span = f"{figure(min(history))} to {figure(max(history))}"
    return f"{exact(value)} is far outside the series' history ({span})."
