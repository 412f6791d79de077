"""Tables as reports print them. The values are made up."""

import pytest

from tests.intake.support import read


@pytest.mark.parametrize("options", [{}, {"years_in": "A", "values_in": "B,C"}])
@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Survey (CV)", "40 (0.25)", "50 (0.1)"),
        ("Survey (CV)", "40 (0,25)", "50 (0,1)"),
        ("Survey (CV)", "40 (25%)", "50 (10%)"),
        ("Survey (CV %)", "40 (25)", "50 (10)"),
        ("Survey ± SE", "40 ± 10", "50±5"),
        ("Survey (± s.e.)", "40 (±10)", "50 +/- 5"),
    ],
)
def test_value_and_error_in_one_cell_are_both_read(header, first, second, options):
    text = f"Year;{header};Catch\n2018;{first};7\n2019;NA;8\n2020;{second};9\n"
    found = read(text, **options).as_json()
    assert found["series"] == {
        "Survey": {"2018": 40, "2019": None, "2020": 50},
        "Catch": {"2018": 7, "2019": 8, "2020": 9},
    }
    assert found["cv"] == {"Survey": {"2018": 0.25, "2020": 0.1}}


@pytest.mark.parametrize("header", ["Survey", "Survey ± SD", "Survey ± 2 SE"])
def test_spread_of_another_kind_is_left_out_with_a_warning(header):
    reading = read(f"Year,{header}\n2018,40 ± 10\n2019,50 ± 5\n")
    assert reading.as_json()["series"] == {header: {"2018": 40, "2019": 50}}
    assert not reading.has_cvs
    assert "only the first number" in reading.warnings[0]


def test_pairs_are_read_with_years_across_and_in_a_long_table():
    across = "Year,2018,2019\nNorth (CV),4 (0.2),5 (0.3)\nSouth (CV),6 (0.4),7 (0.5)\n"
    long = "Year,Area,Index (CV)\n2018,North,4 (0.2)\n2019,North,5 (0.3)\n"
    long += "2018,South,6 (0.4)\n2019,South,7 (0.5)\n"
    cvs = {"North": {"2018": 0.2, "2019": 0.3}, "South": {"2018": 0.4, "2019": 0.5}}
    assert read(across).as_json()["cv"] == read(long).as_json()["cv"] == cvs


def test_typo_among_pairs_is_a_fault_and_no_gap():
    reading = read("Year,A (CV),B\n2018,4 (0.2),1\n2019,5O (0.3),2\n2020,6 (0.3),3\n")
    assert "Row 3, column B" in reading.faults["A"]
