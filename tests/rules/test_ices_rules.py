"""The ICES rules, against what ICES's R packages gave on the same made-up indices."""

import csv

import pytest

from tacroom.errors import InputError
from tacroom.rules import Case, Decisions, compute
from tacroom.rules.library import ready_rule
from tacroom.rules.outcome import UndecidedError
from tests.support import DATA

ROWS = list(csv.DictReader((DATA / "ices-programs/advice.csv").read_text().splitlines()))
OWN_VALUES = {
    "rb": {},
    "rfb": {"first_capture": 200, "linf": 600, "multiplier": 0.9},
    "chr": {"harvest_rate": 250},
}


def case_of(row, decisions=None, **parameters):
    lag = int(row["lag"])
    values = row["index"].split()
    index = {}
    for year, value in enumerate(values, 2027 - lag - len(values)):
        index[year] = None if value == "NA" else float(value)
    series = {"index": index, "mean_length": {2024: 270}}
    return Case(2026, series, 1400, {"lag": lag, **parameters}, decisions or Decisions())


def row_named(name):
    return next(row for row in ROWS if row["name"] == name)


@pytest.mark.parametrize("key", OWN_VALUES)
def test_category_3_rule_advises_what_cat3advice_does_and_refuses_where_it_has_no_answer(key):
    rule = ready_rule(f"ices-{key}")
    for row in ROWS:
        case = case_of(row, first_applied=int(row["first_applied"]), **OWN_VALUES[key])
        if row[key]:
            assert compute(rule, case).steps["advice"] == pytest.approx(float(row[key])), row
        else:
            with pytest.raises(InputError, match="index"):
                compute(rule, case)


@pytest.mark.parametrize(("column", "buffer"), [("two_over_three", 0), ("buffered", 0.2)])
def test_two_over_three_advises_what_icesadvice_does_and_leaves_gaps_to_the_group(column, buffer):
    rule = ready_rule("ices-two-over-three")
    for row in ROWS:
        case = case_of(row, buffer=buffer)
        if row[column] and len(case.series["index"]) >= 5:
            assert compute(rule, case).steps["advice"] == pytest.approx(float(row[column])), row
        else:
            with pytest.raises(UndecidedError):
                compute(rule, case)


def test_agreed_trigger_needs_no_first_year():
    case = case_of(row_named("new_low"), agreed_trigger=14)
    assert compute(ready_rule("ices-rb"), case).result == 100  # 1400 × 0.5 × 4/14 × 0.5


def test_replay_of_a_year_before_the_first_application_sees_no_later_low():
    index = dict(enumerate([10, 10, 10, 12, 12, 3, 3], 2018))
    case = Case(2024, {"index": index}, 1000, {"first_applied": 2026})
    assert compute(ready_rule("ices-rb"), case).steps["trigger"] == pytest.approx(14)


def test_group_may_carry_the_index_forward_into_a_missed_newest_year():
    case = case_of(row_named("newest_missing"), Decisions(everywhere=2), first_applied=2022)
    # 13 stands for both years: 1400 × 13/12 × 0.5 is a cut of more than 30%.
    assert compute(ready_rule("ices-rb"), case).result == 980


@pytest.mark.parametrize("key", OWN_VALUES)
@pytest.mark.parametrize(
    ("first_index", "first_applied", "warned"),
    [(10, 2026, []), (10, 2062, ["follows each new low"]), (0, 2026, ["can never act"])],
)
def test_trigger_that_cannot_safeguard_the_stock_is_warned_of(
    key, first_index, first_applied, warned
):
    row = {"lag": 2, "index": f"{first_index} 10 10 10 9 8"}
    case = case_of(row, first_applied=first_applied, **OWN_VALUES[key])
    warnings = compute(ready_rule(f"ices-{key}"), case).warnings
    assert len(warnings) == len(warned)
    assert all(words in warning for words, warning in zip(warned, warnings, strict=True))


@pytest.mark.parametrize(("first_capture", "linf"), [(600, 200), (20, 60), (2000, 6000)])
def test_lengths_that_are_swapped_or_in_another_unit_are_warned_of(first_capture, linf):
    lengths = {"first_capture": first_capture, "linf": linf, "multiplier": 0.9}
    case = case_of({"lag": 2, "index": "10 10 10 9 8"}, first_applied=2026, **lengths)
    (warning,) = compute(ready_rule("ices-rfb"), case).warnings
    assert "not swapped" in warning
