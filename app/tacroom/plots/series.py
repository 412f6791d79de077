"""Charts by year: a series with its windows, old against new, and TACs."""

from collections.abc import Mapping, Sequence

from tacroom.notation import figure, year_spans
from tacroom.plots.chart import Band, Chart, Line, Style, with_unit
from tacroom.rules.evaluator import Read
from tacroom.rules.gaps import first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.schedules import Schedule, pattern_in
from tacroom.rules.summaries import smooths, summaries

Values = Mapping[int, float | None]
_MARGIN = 0.45  # years, by which a window reaches past its ends, so that neighbours stay apart


def by_year(name: str, values: Values, style: Style, schedule: Schedule | None = None) -> Line:
    """Make a line that breaks at a gap, and passes over a year in which no survey was due."""
    present = [year for year, value in values.items() if value is not None]
    years = list(range(min(present), max(present) + 1)) if present else []
    if schedule:
        years = [year for year in years if schedule.is_due(year) or values.get(year) is not None]
    return Line(name, years, [values.get(year) for year in years], style)


def _series_line(name: str, values: Values, style: Style) -> Line:
    """With no rule to give a schedule, the line follows the cycle that the values keep to."""
    pattern = pattern_in(year for year, value in values.items() if value is not None)
    return by_year(name, values, style, pattern.schedule if pattern else None)


def series_chart(key: str, label: str, unit: str, values: Values) -> Chart:
    return Chart(key, label, "Year", unit, [_series_line("Observed", values, "observed")])


def comparison_chart(
    key: str, label: str, unit: str, old: tuple[str, Values], new: tuple[str, Values]
) -> Chart:
    lines = [_series_line(*old, "earlier"), _series_line(*new, "observed")]
    return Chart(key, label, "Year", unit, lines)


def tac_chart(key: str, name: str, unit: str, recommended: Values, tacs_set: Values) -> Chart:
    lines = [by_year("Recommended", recommended, "earlier"), by_year("Set", tacs_set, "observed")]
    return Chart(key, f"{name}, recommended and set", "Year", with_unit("TAC", unit), lines)


def _value_lines(outcome: Outcome, series: str, supposed: Values) -> list[Line]:
    """Draw the observations, and apart from them the values that were filled in or set aside."""
    filled = {}
    rejected = {}
    for gap in outcome.gaps:
        if gap.series != series:
            continue
        if gap.value is not None:
            filled[gap.year] = gap.value
        if gap.observed is not None:
            rejected[gap.year] = gap.observed
    kept = {}
    for year, value in outcome.case.series.get(series, {}).items():
        if value is not None and year not in rejected and year not in supposed:
            kept[year] = first_of(value)

    lines = [by_year("Observed", kept, "observed", outcome.rule.file.series[series].cycle)]
    if filled:
        lines.append(Line("Filled", list(filled), list(filled.values()), "filled"))
    if rejected:
        lines.append(Line("Rejected", list(rejected), list(rejected.values()), "rejected"))
    if supposed:
        lines.append(Line("What if", list(supposed), list(supposed.values()), "now"))
    return lines


def _kind_of_window(years: Sequence[int], recent: bool, reads: list[Read]) -> str:
    if not recent:
        return "Historical"
    for read in reads:
        if read.recent and len(read.years) > 1 and read.years[0] > years[-1]:
            return "Earlier"
    return "Recent" if len(years) <= 10 else "Years"


def windows_chart(outcome: Outcome, series: str, label: str, supposed: Values) -> Chart:
    """Chart a series with the windows that the rule reads, and what it takes of each."""
    lines = _value_lines(outcome, series, supposed)
    reads = [read for read in outcome.evaluation.reads if read.series == series]
    for smooth in smooths(outcome, reads):
        lines.append(by_year("Smoothed", smooth, "aside"))
    taken = summaries(outcome, reads)
    bands = []
    captions = []
    levels = []
    for years, recent in sorted({(read.years, read.recent) for read in reads}):
        band = Band(years[0] - _MARGIN, years[-1] + _MARGIN, recent)
        bands.append(band)
        name = f"{_kind_of_window(years, recent, reads)} {year_spans(years)}"
        caption = name
        for summary in taken:
            if (summary.years, summary.recent) != (years, recent) or len(years) == 1:
                continue
            caption += f", {summary.name} {figure(summary.value)}"
            if summary.level:
                first_kept, last_kept = summary.years_kept
                across = [first_kept - _MARGIN, last_kept + _MARGIN]
                level = [summary.value, summary.value]
                lines.append(Line(f"{name}, {summary.name}", across, level, "mean"))
                levels.append(summary.level)
        captions.append(caption)
    unit = outcome.rule.file.series[series].unit
    if series in outcome.rule.tac_series:
        unit = unit or outcome.rule.file.unit
    key = f"series-{series}"
    return Chart(key, label, "Year", unit, lines, bands, "\n".join(captions), levels=levels)
