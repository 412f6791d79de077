import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tacroom.errors import InputError
from tacroom.intake import read_series
from tacroom.intake.reading import values_of
from tacroom.questions.rule_warnings import check_rule
from tacroom.rules import Case, Decisions, compute, parse_rule
from tacroom.rules.editing import with_labels, with_parameter, without_example
from tacroom.rules.examples import case_of, run_examples
from tacroom.rules.explain import why, working
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.library import ready_rules
from tacroom.rules.mathematics import equation_markup
from tests.support import reference, rule_of

MIDWATER = ready_rules()["horse-mackerel-midwater"]


@pytest.mark.parametrize("key", ready_rules())
def test_ready_rule_is_described_passes_its_example_and_draws_no_surprising_warning(key):
    rule = ready_rules()[key]
    assert rule.file.description and rule.file.source
    assert [run.fault for run in run_examples(rule)] == [None]
    assert all(
        "ever zero" in warning for warning in check_rule(rule, case_of(rule.file.examples[0]))
    )


@pytest.mark.parametrize(
    ("key", "folder", "columns", "year", "previous", "step", "expected"),
    [
        ("ices-rfb", "plaice-rfb", {"index": "survey"}, 2023, 1742, "advice", 1219.4),
        ("stepped", "swordfish", {"index": "combined"}, 2025, None, "tac", 14769.02),
        ("noaa-ismooth", "cod-ismooth", {"catch": "spring"}, 2020, None, "multiplier", 0.936162159),
    ],
)
def test_rule_named_after_an_organisation_gives_its_published_figure(
    key, folder, columns, year, previous, step, expected
):
    rule, data = (
        ready_rules()[key],
        read_series((reference(f"cases/{folder}") / "data.csv").read_bytes()).series,
    )
    series = {name: values_of(data[columns.get(name, name)]) for name in rule.file.series}
    plaice = {"first_applied": 2023, "first_capture": 264, "linf": 585, "multiplier": 0.95}
    swordfish = {"base_tac": 12600, "theta": 0.756222283813747, "reference": 2017}
    own_values = {"ices-rfb": plaice, "stepped": swordfish}.get(key, {})
    assert compute(rule, Case(year, series, previous, own_values)).steps[step] == pytest.approx(
        expected, rel=1e-6
    )


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("value = 0.10", "value = 0.12", "should give 38\u00a0115, but gives 38\u00a0808"),
        ("value = 0.82", "value = 0.9", "index should be 1.28, but is 1.32"),
        ("missing = 3", "", "survey has no value for 2012"),
        ("series.cpue", "series.cpeu", "Did you mean cpue"),
    ],
)
def test_example_that_fails_says_how(old, new, fault):
    assert fault in run_examples(parse_rule(MIDWATER.text.replace(old, new)))[0].fault


@pytest.mark.parametrize("key", ready_rules())
def test_form_changes_only_the_parameter_and_examples_keep_its_old_value(key):
    rule = changed = ready_rules()[key]
    for name, spec in rule.file.parameters.items():
        changed = parse_rule(with_parameter(changed.text, name, spec.max or 7.5))
        assert changed.file.parameters[name] == spec.model_copy(
            update={"value": spec.max or 7.5, "assumed": None}
        )
    assert run_examples(changed)[0].fault is None and changed.file.steps == rule.file.steps
    assert re.findall("# .*", changed.text) == re.findall("# .*", rule.text)


@pytest.mark.parametrize("key", ready_rules())
def test_relabelling_and_removing_examples_change_nothing_else(key):
    rule = ready_rules()[key]
    text = with_labels(rule.text, dict.fromkeys(rule.file.series, 'Sard "A"'))
    for at, example in enumerate(rule.file.examples, 1):
        text = without_example(text, example.name)
        assert parse_rule(text).file.examples == rule.file.examples[at:]
    series = {
        name: spec.model_copy(update={"label": 'Sard "A"'})
        for name, spec in rule.file.series.items()
    }
    assert (
        parse_rule(text).file.model_dump()
        == rule.file.model_copy(update={"series": series, "examples": []}).model_dump()
    )


@pytest.mark.parametrize(
    ("formula", "warnings"),
    [
        ("gain * mean(a[year-3:year-1]) + b[2010]", []),
        ("a[year-1]", ["series b is not used", "parameter gain is not used"]),
        ("gain * a[year] + b[2010]", ["reads a for 2014, which cannot exist"]),
        ("gain / a[year-1] + b[2010]", ["falls as a rises in 2013"]),
        ("interp(a[year-1], 0, 0, 5, 9, 9, 1) * gain + b[2010]", ["falls as a rises"]),
        ("clamp(gain * a[year-1] + b[2010], 0, 1.1 * previous_tac)", ["ever zero"]),
        ("clamp(gain * a[year-1] + b[2010], 0, 1.1 * previous_tac + 5)", []),
    ],
)
def test_checks_warn_before_a_meeting_finds_out(formula, warnings):
    reported = check_rule(rule_of(formula, parameters="gain = 2"), Case(2014, {}))
    assert len(reported) == len(warnings) and all(
        words in text for words, text in zip(warnings, reported, strict=True)
    )


@pytest.mark.parametrize("key", ["target", "hockey-stick"])
@pytest.mark.parametrize("level", [12_000, 0.001])
def test_example_parameters_on_data_of_another_scale_bring_a_warning(key, level):
    rule = ready_rules()[key]
    index = dict.fromkeys(range(2015, 2023), level)
    case = Case(2024, {"index": index}, 3000, rule.file.examples[0].parameters)
    assert any("tenfold" in text for text in check_rule(rule, case))


@pytest.mark.parametrize("key", ["target", "slope", "hockey-stick", "stepped", "constant-catch"])
def test_general_form_gives_no_figure_without_the_stocks_own_values(key):
    rule = ready_rules()[key]
    assert rule.parameter_values == {}
    with pytest.raises(InputError, match="needs this stock's own value"):
        compute(rule, replace(case_of(rule.file.examples[0]), parameters={}))


def gives_a_rule_or_a_clear_error(text):
    """Do all that the editor does. The limits that test_rule_files checks bound the work."""
    case = replace(case_of(MIDWATER.file.examples[0]), decisions=Decisions(1))
    try:
        rule = parse_rule(text)
        check_rule(rule, case)
        run_examples(rule)
        assert all(equation_markup(*step) for step in rule.formulas.items())
        outcome = compute(rule, case)
    except InputError as error:
        assert 10 < len(str(error)) < 1000
    else:
        assert why(outcome) and working(outcome)


@settings(max_examples=300)
@given(
    st.integers(0, len(MIDWATER.text)),
    st.integers(0, 30),
    st.text(max_size=12) | st.text('[]{}"=.,()\n#-e19 ', max_size=6),
)
def test_any_edit_of_a_rule_gives_a_rule_or_a_clear_error(at, cut, inserted):
    gives_a_rule_or_a_clear_error(MIDWATER.text[:at] + inserted + MIDWATER.text[at + cut :])


LEAVES = [
    "0",
    "1",
    "0.5",
    "1e308",
    "w",
    "year",
    "previous_tac",
    "survey[2012]",
    "survey[2003:2012]",
    "cpue[:year-2]",
]
OPERATORS = ["+", "-", "*", "/", "^", "<", "==", "and"]


def calls_of(function, formulas):
    most = function.arguments + (function.takes == "summary")
    lists = st.lists(formulas, min_size=function.arguments, max_size=most)
    return lists.map(lambda arguments: f"{function.name}({', '.join(arguments)})")


FORMULAS = st.recursive(
    st.sampled_from(LEAVES),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(OPERATORS), inner)
        | st.builds("cpue[{}]".format, inner)
        | st.one_of([calls_of(function, inner) for function in FUNCTIONS.values()])
    ),
    max_leaves=10,
)


@settings(max_examples=400)
@given(FORMULAS)
def test_any_formula_gives_a_result_or_a_clear_error(formula):
    gives_a_rule_or_a_clear_error(
        MIDWATER.text.replace("max(previous_tac * change, tac_floor)", f"mean({formula})")
    )


def test_window_that_starts_before_the_data_is_warned_of():
    (warning,) = check_rule(
        rule_of("mean(a[year-9:year-1])", "a = {}"), Case(2014, {"a": {2012: 1, 2013: 2}})
    )
    assert "from 2005, but it starts in 2012" in warning
