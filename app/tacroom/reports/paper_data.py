"""A paper's sections on the data: the values that the rule reads, and those that are missing."""

from tacroom.notation import exact, figure
from tacroom.plots.series import windows_chart
from tacroom.reports.document import Document
from tacroom.rules.explain import key_steps
from tacroom.rules.gaps import RULE_NAMES, Gap, first_of
from tacroom.rules.outcome import Outcome
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.gap_panels import GapPanel
from tacroom.workflow.reviews.schedules import schedules_stated

Cell = tuple[str, int]  # a series and a year

_SERIES_A_TABLE = 8
_MOST_CHARTS = 24
_RECENT = "cfe2ee"
_HISTORICAL = "e6e7e8"
_BOTH = "b3c9d6"


def add_data(paper: Document, answer: Answer, outcome: Outcome) -> None:
    review = answer.review
    paper.section("The data")
    names = [name for name, observations in review.observations.items() if observations]
    for start in range(0, len(names), _SERIES_A_TABLE):
        _add_table(paper, answer, outcome, names[start : start + _SERIES_A_TABLE])
    paper.add(
        "small",
        "Historical windows are grey and recent ones blue. A value in brackets was not observed.",
    )
    for sentence in schedules_stated(answer):
        paper.add("paragraph", sentence)
    charts = []
    for name in names[:_MOST_CHARTS]:
        charts.append(windows_chart(outcome, name, review.label(name), answer.supposed(name)))
    paper.figures(charts)


def _add_table(paper: Document, answer: Answer, outcome: Outcome, names: list[str]) -> None:
    gaps = {gap.cell: gap for gap in outcome.gaps}
    shade_of = _window_shades(outcome)
    listed = set(shade_of)
    for name in names:
        listed.update((name, year) for year in answer.review.observations[name])
    years = {year for name, year in listed - outcome.unsurveyed_cells if name in names}
    with_cvs = [name for name in names if name in answer.rule.series_with_cvs]
    rows = []
    shades = []
    for year in sorted(years):
        cells = [(name, year) for name in names]
        row = [str(year)] + [_cell_text(answer, cell, gaps.get(cell)) for cell in cells]
        for name in with_cvs:
            row.append(_cv_text(outcome, (name, year)))
            cells.append((name, year))
        rows.append(row)
        shades.append([""] + [shade_of.get(cell, "") for cell in cells])
    header = ["Year", *map(answer.review.label, names)]
    header += [f"{answer.review.label(name)}, CV" for name in with_cvs]
    widths = [0.7] + [1] * (len(header) - 1)
    paper.table(header, rows, widths, right=range(1, len(header)), shades=shades)


def _window_shades(outcome: Outcome) -> dict[Cell, str]:
    """Give a colour to each value that the rule reads, by the windows that hold it."""
    shades: dict[Cell, str] = {}
    for read in outcome.evaluation.reads:
        shade = _RECENT if read.recent else _HISTORICAL
        for year in read.years:
            if shades.setdefault((read.series, year), shade) != shade:
                shades[read.series, year] = _BOTH
    return shades


def _cv_text(outcome: Outcome, cell: Cell) -> str:
    return figure(first_of(outcome.evaluation.filler.cv(cell)), 7)


def _cell_text(answer: Answer, cell: Cell, gap: Gap | None) -> str:
    value = answer.supposed(cell[0]).get(cell[1], answer.review.observed(cell))
    parts = []
    if value is not None:
        parts.append(figure(value, 7))
    if gap and gap.value is not None:
        parts.append(f"({figure(gap.value)})")
    return " ".join(parts) or "–"


def add_gaps(paper: Document, answer: Answer) -> None:
    paper.section("Missing data")
    if not answer.panels:
        paper.add("paragraph", "No value that the rule needs is missing.")
    rule = answer.rule
    for panel in answer.panels:
        series = panel.gap.series
        steps = [step for step in key_steps(rule) if series in rule.step_traits(step).series]
        rows = _option_rows(answer, panel, steps)
        if panel.gap.rule == "substitute":
            rows.append(_agreed_row(answer, panel.gap, steps))
        header = ["Decision", "Value used", *map(rule.label, steps), "Result"]
        widths = [2] + [1.3] * (len(header) - 1)
        paper.add("subheading", f"{panel.label}, {panel.gap.year}")
        paper.table(header, rows, widths, right=range(1, len(header)))
        paper.add("paragraph", panel.verdict)


def _option_rows(answer: Answer, panel: GapPanel, steps: list[str]) -> list[list[str]]:
    """Set what missing-data rules 1, 2 and 3 would give side by side."""
    rows = []
    for option in panel.options:
        name = f"Rule {option.rule}, {RULE_NAMES[option.rule]}"
        if option.rule == panel.gap.rule:
            name += " (chosen)"
        if option.low is not None and option.high is not None:
            result = answer.range_text(option.low, option.high)
        elif option.unavailable:
            result = "not available"
        else:
            result = "–"
        by_step = option.steps or {}
        values = [figure(by_step.get(step)) for step in steps]
        rows.append([name, figure(option.value), *values, result])
    return rows


def _agreed_row(answer: Answer, gap: Gap, steps: list[str]) -> list[str]:
    row = ["Agreed value (chosen)", exact(gap.value)]
    for step in steps:
        value = answer.outcome.steps[step] if answer.outcome else None
        row.append(figure(value) if isinstance(value, float) else "–")
    return [*row, answer.headline]
