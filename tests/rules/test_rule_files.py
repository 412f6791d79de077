import pytest

from tacroom.errors import InputError
from tacroom.rules import parse_rule
from tests.support import DATA, rule_of

TEXT = (DATA / "horse-mackerel" / "rule.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("decimals = 0", "decimal = 0", "Line 5: decimal is not a key.*Did you mean decimals"),
        ("format = 1", "format = 2", "format 1, not 2"),
        ('companion = "cpue"', 'companion = "cpeu"', "Line 9.*Did you mean cpue"),
        ('companion = "cpue"', "missing = 3", "needs a companion"),
        ('companion = "cpue"', "missing = true", "series.survey.missing"),
        ("value = 0.82", "value = 1.82", "Line 12.*outside its own min and max"),
        ("value = 0.82", "value = nan", "finite"),
        ("value = 0.82", "value = 0,82", "Line 12.*not valid TOML"),
        ("tac_floor = {", "survey = {", "both"),
        ("tac_floor = {", "year = {", "word of the formula language"),
        ('result = "tac"', 'result = "TAC"', "Did you mean tac"),
        ("w * cpue_rel", "w * change", "Line 22: in step index, change is not computed yet"),
        ('result = "tac"', 'result = ["tac", "index"]', r"Line 4.*under \[further_results\]"),
        ('result = "tac"', 'results = ["tac", "index"]', r"Line 4.*under \[further_results\]"),
        ('result = "tac"', 'result = "tac, index"', r"Line 4.*under \[further_results\]"),
        ("w * cpue_rel", "mean(tac[year-3:year-1])", 'Line 22.*add tacs = { tacs = "set" }'),
        ("w * cpue_rel", "previous_tac[year-2]", 'add tacs = { tacs = "set" }'),
        ("w * cpue_rel", "TAC[year-2]", 'add tacs = { tacs = "set" }'),
        ("w * cpue_rel", "w[year-2]", "w is a single number"),
        ("w * cpue_rel", "w * cpue", "cpue is a series. Say which years"),
        ("w * cpue_rel", "w cpue_rel", "“cpue_rel” is not expected after “w”"),
        ("w * cpue_rel", "ln(cpue_rel)", "Write log"),
        ("w * cpue_rel", "__import__('os')", "in step index"),
        ("w * cpue_rel", "cpue[survey_rel]", "may depend only on year"),
        ("w * cpue_rel", "clamp(1, 2)", r"Write clamp\(x, low, high\)"),
        ("w * cpue_rel", "1 < 2 < 3", "not expected"),
        ("w * cpue_rel", "(" * 51 + "1" + ")" * 51, "50 deep"),
        ("w * cpue_rel", "-" * 5000 + "1", "nested"),
        ("max(previous_tac * change, tac_floor)", "cpue[2003:2009]", "window"),
        ("[steps]", "[steps]\n" + "".join(f's{n} = "1"\n' for n in range(500)), "500 steps"),
        ("[steps]", "#" * 100_000 + "\n[steps]", "100 kB"),
        ("decimals = 0", "x = {" + "a." * 40_000 + "b = 1}", "too many dots"),
        ("decimals = 0", "decimals = " + "[" * 5000, "nested"),
    ],
    ids=lambda text: text[:24],
)
def test_fault_in_a_rule_file_names_its_place_and_cause(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_rule(TEXT.replace(old, new))


def test_fault_in_a_formula_that_spans_lines_names_its_own_line():
    with pytest.raises(InputError) as caught:
        rule_of("1 +\n2 +\noops")
    assert caught.value.line == 15


def test_windows_line_ends_and_byte_order_mark_make_no_difference():
    assert parse_rule("\ufeff" + TEXT.replace("\n", "\r\n")).text == TEXT


def test_rule_that_has_a_series_of_tacs_is_pointed_to_it():
    with pytest.raises(InputError, match=r"write mean\(quota\[year-3:year-1\]\)"):
        rule_of("previous_tac[year-2]", 'quota = { tacs = "set" }')
