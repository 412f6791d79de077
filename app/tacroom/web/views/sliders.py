"""The sliders of a review's what-if."""

import math
from dataclasses import dataclass

from tacroom.questions.comparison import typical_value
from tacroom.workflow.reviews.answers import Answer

_STAND_IN_TAC = 1000  # gives the slider a scale where no previous TAC is recorded


@dataclass(frozen=True)
class Slider:
    field: str
    label: str
    actual: float | None  # None for a gap, or for a TAC that is not recorded
    chosen: float | None  # None until it is moved
    low: float
    high: float
    is_whole: bool = False

    @property
    def step(self) -> float:
        """This is the power of ten that gives the slider between 100 and 1,000 stops."""
        if self.is_whole or self.high <= self.low:
            return 1
        exponent = math.floor(math.log10((self.high - self.low) / 100))
        return float(10.0**exponent)

    @property
    def position(self) -> float:
        if self.chosen is not None:
            return self.chosen
        if self.actual is not None:
            return self.actual
        return (self.low + self.high) / 2


def _range_around(middle: float) -> tuple[float, float]:
    if middle < 0:
        return 2 * middle, 0
    if middle == 0:
        return 0, 1
    return 0, 2 * middle


def parameter_sliders(answer: Answer) -> list[Slider]:
    """Give a slider for each parameter, and one for the previous TAC if the result rests on it."""
    rule = answer.rule
    sliders = []
    for name, parameter in rule.file.parameters.items():
        written = rule.parameter_values[name]
        low, high = _range_around(written)
        if parameter.min is not None:
            low = parameter.min
        if parameter.max is not None:
            high = parameter.max
        chosen = answer.choices.parameters.get(name)
        label = rule.label(name)
        sliders.append(Slider(f"set.{name}", label, written, chosen, low, high, parameter.whole))

    if rule.step_traits(rule.file.result).uses_previous:
        recorded = answer.review.previous.value if answer.review.previous else None
        low, high = _range_around(recorded or _STAND_IN_TAC)
        chosen = answer.choices.previous_tac
        sliders.append(Slider("previous", "Previous TAC", recorded, chosen, low, high))
    return sliders


def value_sliders(answer: Answer) -> dict[str, dict[int, Slider]]:
    """Give a slider for each value that is read or supposed, by series and then by year."""
    review = answer.review
    cells = set(answer.choices.values)
    if answer.outcome:
        cells.update(answer.outcome.cells)
        # A survey can be supposed after the newest, or where one was due and missed.
        for series, year in answer.outcome.unsurveyed_cells:
            spec = answer.rule.file.series[series]
            was_due = spec.cycle is not None and spec.is_due(year)
            if not was_due and year < review.newest_year(series):
                cells.remove((series, year))

    sliders: dict[str, dict[int, Slider]] = {}
    for cell in sorted(cells):
        if review.is_previous_tac(cell):
            continue  # it has the previous TAC's slider
        series, year = cell
        observed = review.observed(cell)
        chosen = answer.choices.values.get(cell)
        low, high = _range_around(observed or typical_value(review.case, cell))
        by_year = sliders.setdefault(series, {})
        by_year[year] = Slider(f"if.{series}.{year}", str(year), observed, chosen, low, high)
    # The page follows the rule's order of series.
    return {series: sliders[series] for series in review.observations if series in sliders}
