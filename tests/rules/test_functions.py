"""Every formula function is complete: its example comes out the same in each of its forms."""

import re
from html import unescape

import numpy as np
import pytest

from tacroom.errors import InputError
from tacroom.plots.series import windows_chart
from tacroom.rules import Case, compute, evaluate
from tacroom.rules.explain import function_notes
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.mathematics import equation_markup
from tacroom.rules.shortcut import uneventful_result
from tacroom.rules.syntax import Name, Number, Pick, Window, walk
from tests.reports.test_recalculation import opened, printed_by_r, printed_steps, recalculated
from tests.support import ROOT, rule_of

FIRST_YEAR = 2010


def expected_by_year(function):
    """A single number stands under the year None."""
    gives = function.example.gives
    return dict(enumerate(gives, FIRST_YEAR)) if isinstance(gives, list) else {None: gives}


def step_of(year):
    return "x" if year is None else f"in_{year}"


def example_outcome(function):
    """Each year of a window gets a step, since a workbook shows only single numbers by name."""
    formula = function.example.formula
    steps = f'x = "{formula}"'
    if isinstance(function.example.gives, list):
        steps = f'window = "{formula}"\nx = "mean(window)"\n'
        for year, value in expected_by_year(function).items():
            if value is not None:
                steps += f'{step_of(year)} = "window[{year}]"\n'
    survey = dict(enumerate(function.example.survey, FIRST_YEAR))
    cvs = dict(enumerate(function.example.cvs, FIRST_YEAR))
    case = Case(2030, {"survey": survey}, cvs={"survey": cvs})
    return compute(rule_of(steps, "survey = {}"), case)


@pytest.fixture(scope="module")
def in_spreadsheet(tmp_path_factory):
    books = [opened(example_outcome(function)) for function in FUNCTIONS.values()]
    sheets = recalculated(books, tmp_path_factory.mktemp("workbooks"))
    steps = [{row[2]: row[1] for row in sheet.values} for sheet in sheets]
    return dict(zip(FUNCTIONS, steps, strict=True))


@pytest.fixture(scope="module")
def in_r(tmp_path_factory):
    outcomes = [example_outcome(function) for function in FUNCTIONS.values()]
    printouts = printed_by_r(outcomes, tmp_path_factory.mktemp("scripts"))
    return dict(zip(FUNCTIONS, map(printed_steps, printouts), strict=True))


def documented_functions():
    page = (ROOT / "docs" / "rules.md").read_text(encoding="utf-8")
    table = page.partition("| Function | Meaning |")[2].partition("\n\n")[0]
    first_cells = re.findall(r"(?m)^\| (`.*?) \|", table)
    return re.findall(r"`(\w+)[`(]", " ".join(first_cells))


def assert_gives_the_example(function, steps):
    for year, value in expected_by_year(function).items():
        if value is not None:
            assert steps[step_of(year)] == pytest.approx(value, abs=1e-6)


def assert_shortcut_agrees(function, outcome):
    # The shortcut reads no years from a step, so it gets the example without those picks.
    rule = rule_of(f"mean({function.example.formula})", "survey = {}")
    short = uneventful_result(rule, outcome.case)
    if function.has_shortcut:
        assert short.tobytes() == evaluate(rule, outcome.case).result.tobytes()
    else:
        assert short is None


def assert_has_help(function, outcome):
    assert re.fullmatch(rf"{function.name}\(\w+(, \w+)*\)", function.usage)
    assert function.accepts_count(function.usage.count(",") + 1)
    assert function.meaning
    assert function.name in documented_functions()
    if function.note:
        assert function.note.text in function_notes(outcome.rule)


def assert_notation_is_whole(call):
    """It shows every name and number, and something that tells it from any other function."""
    markup = unescape(equation_markup("y", call))
    for part in walk(call):
        if isinstance(part, Number):
            assert part.value in map(float, re.findall(r"<mn>(.*?)</mn>", markup))
        elif isinstance(part, Name | Pick | Window):
            assert f"<mi>{part.name}</mi>" in markup
    for other in FUNCTIONS.values():
        if other.name != call.name and other.accepts_count(len(call.arguments)):
            renamed = type(call)(other.name, call.position, call.arguments)
            assert unescape(equation_markup("y", renamed)) != markup


def assert_chart_shows_its_line(function, outcome):
    line = function.chart_line
    chart = windows_chart(outcome, "survey", "Survey", {})
    drawn = [drawn_line.y for drawn_line in chart.lines if drawn_line.style == "mean"]
    present = [value for value in expected_by_year(function).values() if value is not None]
    smooths = [drawn_line.y for drawn_line in chart.lines if drawn_line.name == "Smoothed"]
    assert smooths == ([pytest.approx(present)] if function.is_smooth else [])
    if line is not None:
        assert f", {line.name} " in chart.caption
    if line is not None and line.is_drawn:
        assert np.ravel(drawn) == pytest.approx([function.example.gives] * 2, abs=1e-6)
    elif not function.leaves_years_out:  # the mean of the years that it keeps is drawn
        assert drawn == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_function_gives_its_example_in_every_form(name, in_spreadsheet, in_r):
    function = FUNCTIONS[name]
    outcome = example_outcome(function)
    call = next(iter(outcome.rule.formulas.values()))
    assert call.name == name

    assert_gives_the_example(function, outcome.steps)
    assert_gives_the_example(function, in_spreadsheet[name])
    assert_gives_the_example(function, in_r[name])
    for year, value in expected_by_year(function).items():
        if value is None:
            assert outcome.steps["window"][year] is None
            assert in_r[name][f"window[{year}]"] is None
    assert_shortcut_agrees(function, outcome)
    assert_has_help(function, outcome)
    assert_notation_is_whole(call)
    assert_chart_shows_its_line(function, outcome)


def test_language_reference_names_no_function_that_does_not_exist():
    assert sorted(documented_functions()) == sorted(FUNCTIONS)


@pytest.mark.parametrize("formula", ["median(a[2010:2012])", "median(a[2010], a[2011])"])
def test_function_of_a_window_refuses_what_its_refusals_name(formula, monkeypatch):
    case = Case(2013, {"a": {2010: 2, 2011: -8, 2012: 6}, "b": {}})
    assert compute(rule_of(formula), case).result in (2, -3)
    monkeypatch.setattr(
        type(FUNCTIONS["median"]), "refusals", lambda _, rows: {"a negative value": rows < 0}
    )
    with pytest.raises(InputError, match="a negative value"):
        compute(rule_of(formula), case)
