"""Warnings of likely slips in new values. They never stop a save."""

import math
from collections.abc import Iterator, Mapping
from statistics import median

from tacroom.intake.reading import Observations, values_of
from tacroom.notation import exact, figure, year_spans

_FAR = 3  # times beyond the lowest or highest value so far
Values = Mapping[int, float]


def _present(observations: Observations) -> dict[int, float]:
    return {year: value for year, value in values_of(observations).items() if value is not None}


def _is_thousandfold(ratio: float) -> bool:
    return ratio > 0 and 2.5 < abs(math.log10(ratio)) < 3.5


def _times(ratio: float) -> str:
    return f"{figure(ratio, 3)} times" if ratio >= 1 else f"1/{figure(1 / ratio, 3)} of"


def _far_outside(value: float, low: float, high: float) -> str:
    return f"{exact(value)} is far outside the series' history ({figure(low)} to {figure(high)})."


def substitute_warning(observations: Observations, value: float) -> str | None:
    """For a number that is typed in place of an observation."""
    if not (history := _present(observations).values()):
        return None
    low, high = min(history), max(history)
    if min(low / _FAR, low * _FAR) <= value <= max(high / _FAR, high * _FAR):
        return None
    return _far_outside(value, low, high)


def _shift(old: Values, given: Values) -> Iterator[str]:
    def agreeing(by: int) -> int:
        return sum(
            math.isclose(value, old[year - by], rel_tol=5e-3)
            for year, value in given.items()
            if year - by in old
        )

    for by, way in ((1, "later"), (-1, "earlier")):
        if agreeing(by) >= max(3, 0.7 * min(len(old), len(given))) and agreeing(by) > 2 * agreeing(
            0
        ):
            yield f"The values match the stored ones, but a year {way}. Is the series shifted by a year?"


def _rescaling(old: Values, given: Values, kept: set[int]) -> float | None:
    """The common ratio of new to old values, where they are the same series on another scale."""
    ratios = [given[year] / old[year] for year in given if old.get(year, 0) > 0 and given[year] > 0]
    if not ratios:
        return None
    middle = median(ratios)
    alike = all(abs(math.log(ratio / middle)) < abs(math.log(middle)) / 2 for ratio in ratios)
    is_clear = _is_thousandfold(middle) or (alike and (len(ratios) > 1 or len(given) > 1))
    return middle if is_clear and abs(math.log(middle)) > (0.1 if kept else 0.4) else None


def slips(before: Observations, given: Observations, after: Observations) -> list[str]:
    old, new, result = _present(before), _present(given), _present(after)
    changed = {year: result[year] for year in new if old.get(year) != result[year]}
    kept = {year for year in result if year not in new}
    found = list(_shift(old, new))
    if ratio := _rescaling(old, {year: result[year] for year in new}, kept):
        cause = "Has the unit changed?" if _is_thousandfold(ratio) else "Is it on another scale?"
        mixed = f" {year_spans(kept)} would stay on the old scale." if kept else ""
        found.append(
            f"The new values are about {_times(ratio)} the stored ones for the same years. {cause}{mixed}"
        )
    for year, value in {} if ratio else changed.items():
        history = [
            x
            for other, x in (old if len(old) > 2 else result).items()
            if x > 0 and (other != year or year in old)
        ]
        if len(history) < 3 or value == 0 or min(history) / _FAR <= value <= max(history) * _FAR:
            continue
        if _is_thousandfold(jump := value / median(history)):
            found.append(
                f"{year}: {exact(value)} is about {_times(jump)} the usual value. Has the unit changed?"
            )
        else:
            found.append(
                f"{year}: {_far_outside(value, min(history), max(history))} Is it on another scale?"
            )
    for year in changed:
        if (
            len(result) > 3
            and (distance := min(abs(year - other) for other in result if other != year)) > 10
        ):
            found.append(
                f"{year} is {distance} years from the nearest other value. Is the year right?"
            )
    zeros = [year for year, value in changed.items() if value == 0]
    if zeros and 0 not in old.values() and len(zeros) < len(result) / 3:
        found.append(
            f"{year_spans(zeros)}: zero counts as an observation. If nothing was measured, leave it blank."
        )
    if calibrated := [year for year in changed if after[year].factor != given[year].factor]:
        found.append(
            f"{year_spans(calibrated)}: the stored calibration factor is applied to the new raw value."
        )
    return found
