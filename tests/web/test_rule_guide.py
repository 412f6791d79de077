"""What the editor's guide tells a writer to type must work as it says."""

import tomllib

import pytest
import tomlkit

from tacroom.rules import Case, compute, parse_rule
from tacroom.web.views.rule_guide import RECIPES
from tests.support import words_of

BARE = 'format = 1\nname = "Mine"\nunit = "t"\nresult = "tac"\ndecimals = 0\n[steps]\ntac = "405"\n'
SERIES = {
    "tacs": {2021: 900, 2022: 1000, 2023: 1400},
    "acoustic": {2019: 60, 2021: 90, 2023: 150},
    "biomass": {2021: 120, 2022: 180, 2023: 240},
}
CVS = {"biomass": {2021: 0.1, 2022: 0.2, 2023: 0.2}}


def following(aim):
    (recipe,) = [recipe for recipe in RECIPES if aim in recipe.aim]
    file = tomllib.loads(BARE)
    for heading, lines in tomllib.loads(recipe.lines).items():
        file.setdefault(heading, {}).update(lines)
    rule = parse_rule(tomlkit.dumps(file))
    series = {name: SERIES[name] for name in rule.file.series}
    return compute(rule, Case(2024, series, cvs=CVS))


@pytest.mark.parametrize(
    ("aim", "step", "value"),
    [
        ("earlier TACs", "base", (900 + 1000 + 1400) / 3),
        ("not run every year", "four_years", (90 + 150) / 2),
        ("not run every year", "newest_three", (60 + 90 + 150) / 3),
        ("by its CVs", "weighted", (100 * 120 + 25 * 180 + 25 * 240) / 150),
    ],
)
def test_recipe_gives_the_figure_that_it_promises(aim, step, value):
    assert following(aim).steps[step] == pytest.approx(value)


def test_shares_of_the_recipe_add_up_though_both_end_in_a_half():
    assert [share.value for share in following("several").further_results] == [284, 121]


def test_warning_of_the_recipe_is_raised():
    assert following("Warn").warnings == ["The TAC is under 500 t."]


def test_editor_shows_the_recipes_and_the_functions(client):
    words = words_of(client("scientist").get("/stocks/horse-mackerel/procedures/new?rule=own"))
    assert "[further_results]" in words
    assert "rolling_mean(window, n)" in words
