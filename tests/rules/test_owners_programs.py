"""Ready rules give what their owners' programs give. tests/data/README.md credits the answers."""

import json

import pytest

from tacroom.errors import InputError
from tacroom.intake import read_series
from tacroom.intake.reading import cvs_of, values_of
from tacroom.rules import Case, compute
from tacroom.rules.library import ready_rules
from tests.support import DATA, reference

LINES = (DATA / "owners-programs" / "answers.jsonl").read_text(encoding="utf-8").splitlines()
RUNS = [json.loads(line) for line in LINES]


def by_year(lists, first_year):
    return {name: dict(enumerate(values, first_year)) for name, values in lists.items()}


def outcome_of(run):
    series = by_year(run["series"], run["first_year"])
    cvs = by_year(run.get("cvs", {}), run["first_year"])
    case = Case(run["year"], series, run.get("previous_tac"), run["parameters"], cvs=cvs)
    return compute(ready_rules()[run["rule"]], case)


def title(run):
    return f"{run['program']}, {run['kind']}"


@pytest.mark.parametrize("run", [run for run in RUNS if run["gives"] is not None], ids=title)
def test_ready_rule_gives_the_figure_of_its_owners_program(run):
    outcome = outcome_of(run)
    if run["program"] == "rema":
        # rema's optimiser stops at about six digits.
        assert outcome.steps["biomass"] == pytest.approx(run["gives"], rel=1e-6)
    else:
        assert outcome.steps[outcome.rule.file.result] == pytest.approx(run["gives"], rel=1e-9)


@pytest.mark.parametrize("run", [run for run in RUNS if run["gives"] is None], ids=title)
def test_ready_rule_names_the_year_for_which_its_owners_program_gives_nothing(run):
    with pytest.raises(InputError, match=r"log of zero|left out|has no value") as refusal:
        outcome_of(run).required()
    assert any(str(year) in str(refusal.value) for year in range(1995, run["year"]))


def test_tier_5_gives_the_published_ofl_and_abc_of_aleutian_cod():
    folder = reference("targets/rules/alaska-tier5-cod")
    data = read_series((folder / "data.csv").read_bytes()).series
    surveys = {"survey": values_of(data["survey"])}
    cvs = {"survey": cvs_of(data["survey"])}
    case = Case(2024, surveys, parameters={"natural_mortality": 0.34}, cvs=cvs)
    outcome = compute(ready_rules()["alaska-tier-5"], case)
    (ofl,) = outcome.further_results
    assert outcome.result == 13_812
    assert ofl.value == pytest.approx(18_416, abs=1)


def test_islope_stops_at_zero_where_a_collapse_would_make_the_tac_negative():
    index = {2019: 1e8, 2020: 1e6, 2021: 1e4, 2022: 100, 2023: 1}
    case = Case(2024, {"index": index, "catch": {}}, 1000, {"first_applied": 2020})
    assert compute(ready_rules()["dlmtool-islope"], case).result == 0
