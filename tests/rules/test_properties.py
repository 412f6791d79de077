import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tacroom.errors import InputError
from tacroom.intake import read_series, series_named
from tacroom.rules import Case, Decisions, compute, evaluate
from tacroom.rules.shortcut import uneventful_result
from tests.support import published, rule_of

YEARS = range(2003, 2013)
VALUES = st.integers(0, 40).flatmap(
    lambda n: st.just(None if n > 36 else 0.0) if n > 35 else st.floats(0.05, 3)
)
TABLES = st.lists(st.tuples(VALUES, VALUES), min_size=len(YEARS), max_size=len(YEARS))
MISSING = st.sampled_from([None, 1, 2, 3])
MIDWATER = published("horse-mackerel", 2014)[0]
SERIES = 'cpue = {}\nsurvey = { companion = "cpue" }'
RULES = [MIDWATER] + [
    rule_of(formula, SERIES, "w = 0.5", decimals=12)
    for formula in (
        "sum(survey[:year-2]) * w + min(cpue[:year-2])",
        "exp(slope(log(survey[year-9:year-2]))) + sd(cpue[2003:2012]) / median(survey[2003:2012])",
        "if(cpue[2012] > 1, geomean(survey[2008:2012]), 1 / survey[2012]) * previous_tac",
        "if(w > 0.5, survey[2012], cpue[2011]) + mean(cpue[year - 4 - round(3 * w, 0):year-2])",
        "mean(latest(survey[:year-2], 2 + round(w, 0))) * mean(cv(latest(cpue[2003:2012], 1)))",
        "mean(random_walk(survey[2003:2012])) + min(random_walk(cpue[:2012]))",
        "mean(loess(mean(cpue[2003:2012], survey[2003:2012]), 0.6 + w / 2))",
    )
]


def result(rule, case):
    try:
        return compute(rule, case).result
    except InputError as error:
        return str(error)


def from_file(rows, missing):
    lines = [f"{year},{cpue},{survey}".replace("None", "") for year, (cpue, survey) in rows]
    series = series_named(
        read_series("\n".join(["year,cpue,survey", *lines]).encode()), ["cpue", "survey"]
    )
    return result(MIDWATER, Case(2014, series, 34650, decisions=Decisions(missing)))


@given(TABLES, st.permutations(range(len(YEARS))), MISSING)
def test_row_order_does_not_matter(table, order, missing):
    rows = list(zip(YEARS, table, strict=True))
    assert from_file([rows[at] for at in order], missing) == from_file(rows, missing)


@given(TABLES, st.sets(st.sampled_from(YEARS), min_size=1, max_size=3), MISSING)
def test_absent_row_and_blank_cells_are_the_same_gap(table, missed, missing):
    rows = list(zip(YEARS, table, strict=True))
    blank = [(year, (None, None) if year in missed else row) for year, row in rows]
    assert from_file(blank, missing) == from_file(
        [row for row in rows if row[0] not in missed], missing
    )


@pytest.mark.parametrize("rule", RULES, ids=range(len(RULES)))
@given(
    st.lists(st.tuples(TABLES, st.floats(0, 1)), min_size=2, max_size=5),
    MISSING,
    st.sampled_from([1, 40]),
)
def test_batch_equals_its_cases_one_by_one(rule, simulations, missing, copies):
    tables = np.array([table for table, _ in simulations] * copies, dtype=float)
    weights = np.array([weight for _, weight in simulations] * copies)

    def case(pick):
        series = {
            name: dict(zip(YEARS, tables[pick, :, at].T, strict=True))
            for at, name in enumerate(rule.file.series)
        }
        cvs = {name: dict.fromkeys(YEARS, 0.05 + weights[pick] / 2) for name in series}
        previous_tac = 30000 + 5000 * weights[pick]
        return Case(2014, series, previous_tac, {"w": weights[pick]}, Decisions(missing), cvs)

    singles = [result(rule, case(at)) for at in range(len(simulations))]
    expected = [np.nan if isinstance(single, str) else single for single in singles] * copies
    np.testing.assert_array_equal(evaluate(rule, case(slice(None))).result, expected)


LEAVES = [
    "w",
    "0",
    "2.5",
    "previous_tac",
    "cpue[year-2]",
    "survey[2005]",
    "mean(cpue[year-4:year-2])",
]
LEAVES += [
    "sum(survey[2003:2009])",
    "slope(log(cpue[2006:2012]))",
    "min(survey[2010:2012] - cpue[2009:2011])",
]
LEAVES += ["cpue[2008 + round(3 * w, 0)]", "cpue[2008 + w]", "survey[year]"]
LEAVES += [
    "sd(cpue[2003:2005] * w)",
    "geomean(survey[2011:2012])",
    "mean(cpue[2003:2003] + cpue[2004:2006])",
]
SHAPES = [f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "/", "^", "<", "==", "and")]
SHAPES += [
    "min({}, {})",
    "max({}, {}, 1)",
    "clamp({}, {}, 2)",
    "interp({}, 0.5, 1, {}, 3)",
    "if({} > 1, {}, 7)",
]
SHAPES += ["lookup({}, 1, 2, {}, 4)", "round({}, floor({}))", "sqrt(-{} + {})", "mean({}, {})"]
FORMULAS = st.recursive(
    st.sampled_from(LEAVES),
    lambda inner: st.builds(str.format, st.sampled_from(SHAPES), inner, inner),
    max_leaves=6,
)


@settings(max_examples=400)
@given(
    FORMULAS,
    st.integers(0, 1000),
    st.sampled_from([1, 3, 70]),
    st.sampled_from([None, 0.0, np.nan]),
    MISSING,
)
def test_shortcut_gives_the_full_evaluations_result_or_none(formula, seed, size, odd, missing):
    rule, draw = (
        rule_of(formula, SERIES, "w = 0.5", decimals=[0, 12][seed % 2]),
        np.random.default_rng(seed),
    )
    series = {
        name: {y: draw.uniform(0.05, 3, size if y > 2007 else None) for y in YEARS}
        for name in ("cpue", "survey")
    }
    if odd is not None:
        series[["cpue", "survey"][seed % 2]][2008 + seed % 5][-1] = odd
    case = Case(2014, series, draw.uniform(0, 3, size), {"w": draw.random()}, Decisions(missing))
    if (short := uneventful_result(rule, case)) is not None:
        full = evaluate(rule, case)
        assert (full.fault, full.undecided) == ("", [])
        assert np.broadcast_to(short, size).tobytes() == full.result.tobytes()


def test_shortcut_serves_the_published_rule_until_there_is_a_gap():
    assert uneventful_result(*published("horse-mackerel", 2013, 31500)) == [34650]
    assert uneventful_result(*published("horse-mackerel", 2014, 34650, 3)) is None
