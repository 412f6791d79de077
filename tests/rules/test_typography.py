"""Formulas and files that came through a word processor, a web page or a chat."""

import pytest

from tacroom.errors import InputError
from tacroom.rules.rule import parse_rule
from tacroom.rules.syntax import Chain, Number, parse_formula, walk
from tacroom.toml_files import read_toml, without_pasting_marks


def parts(formula):
    nodes = list(walk(parse_formula(formula)))
    operators = [node.operators for node in nodes if isinstance(node, Chain)]
    return operators, [node.value for node in nodes if isinstance(node, Number)]


@pytest.mark.parametrize(
    ("typeset", "plain"),
    [
        ("x[year–2] − 1e–3", "x[year-2] - 1e-3"),
        ("2 × x ÷ 3 · y", "2 * x / 3 * y"),
        ("x ≤ 1 or x ≥ 2 and x ≠ 3", "x <= 1 or x >= 2 and x != 3"),
        ("max（x，1）\xa0＋\u200b2", "max(x, 1) + 2"),
    ],
)
def test_typeset_sign_means_what_the_plain_one_does(typeset, plain):
    assert parts(typeset) == parts(plain)


def test_raised_dot_between_digits_is_refused_since_it_may_be_a_decimal_point():
    with pytest.raises(InputError, match="Write a point for a decimal mark"):
        parse_formula("0·5 * x")


def test_pasted_file_reads_as_the_plain_one():
    pasted = "```toml\nname\xa0= “Hake – south”\n\xa0\xa0slope = –0.5 # it’s “low”\n```\n"
    assert read_toml(pasted, "model") == {"name": "Hake – south", "slope": -0.5}


def test_valid_file_is_not_touched():
    text = 'a = "“x” – \\"y\xa0"\nb = \'–\'\nc = """\n```\n"–" \\\n–""""\nd = \'\'\'\n–\'\'\' # –\n'
    assert read_toml(text, "model")["c"] == '```\n"–" –"'
    assert without_pasting_marks(text) == text


def test_pasted_rule_is_kept_as_valid_toml():
    text = 'format = 1\nname = "A"\nunit = "t"\nresult = "tac"\ndecimals = 0\n[steps]\ntac = "1"\n'
    pasted = text.replace('"A"', "“A”").replace(" = ", "\xa0= ")
    assert parse_rule(pasted).text == text
