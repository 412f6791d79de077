"""The input files of assessment models."""

import math

import pytest

from tacroom.errors import InputError
from tests.intake.support import read, values

STOCK_SYNTHESIS = """#V3.30.22 made-up data
2010 #_StartYr
2012\n1\n12\n2\n1\n1\n20\n1
2 #_Nfleets
1 -1 1 1 0 Trawl
3 1 1 2 0 Acoustic # 2
-999 1 1 0 0.01
2010 1 1 500 0.01
-9999 0 0 0 0
1 1 0 0
2 1 0 0
2010 7 2 1.5e+03 0.2
2011 7 -2 1 1
-2012 7 2 9 1
-9999 1 1 1 1
"""


def test_stock_synthesis_rows_with_a_negative_year_or_fleet_are_not_data():
    assert values(STOCK_SYNTHESIS) == {"Acoustic": {2010: 1500}, "Trawl catch": {2010: 500}}
    assert read(STOCK_SYNTHESIS).series["Acoustic"][2010].cv == pytest.approx(
        math.sqrt(math.exp(0.04) - 1)
    )
    with pytest.raises(InputError, match="ends before"):
        read(STOCK_SYNTHESIS[:-15])


def test_lowestoft_catches_are_divided_by_effort_and_split_by_age():
    text = "Made up\n101\nBeam trawl\n2010 2011\n1 1 0.5 0.75\n2 3\n2 10 6\n1 -1 0\n"
    assert values(text) == {
        "Beam trawl age 2": {2010: 5, 2011: None},
        "Beam trawl age 3": {2010: 3, 2011: 0},
    }


def test_dlmtool_rows_that_do_not_run_by_year_are_left_alone():
    text = (
        "Name,x,\nYear,2010,2011\nAbundance index,NA,0.7\n"
        "M,0.2,\nCAA 2010,1,2\nCV Abundance index,0.3,"
    )
    assert values(text) == {"Abundance index": {2010: None, 2011: 0.7}}
    assert read(text).series["Abundance index"][2011].cv == 0.3


def test_jabba_errors_are_attached_by_series_and_year():
    series = read("Yr,a,b\n2010,1,2\n2011,3,", b"Yr,b,a\n2011,,0.2\n2010,0.1,0.1").series
    assert series["a"][2011].cv == pytest.approx(0.202, abs=1e-4)


def stock_synthesis(catches, indices="2010 7 2 5 0.2", seasons="1\n12", units=1):
    return (
        f"#V3.30.22 made-up data\n2010\n2012\n{seasons}\n2\n1\n1\n20\n1\n2 #_Nfleets\n"
        f"1 -1 1 1 0 Trawl\n3 1 1 2 0 Acoustic\n{catches}\n-9999 0 0 0 0\n"
        f"1 {units} 0 0\n2 1 0 0\n{indices}\n-9999 1 1 1 1\n"
    )


def test_stock_synthesis_catches_of_one_season_add_up():
    # With one season, SS_readdata_330.tpl counts seasons 0 and 7 as that one.
    text = stock_synthesis("2010 1 1 700 0.1\n2011 1 1 5 0.1\n2010 7 1 200 0.1\n2010 0 1 50 0.1")
    assert values(text)["Trawl catch"] == {2010: 950, 2011: 5}
    assert any("2010" in note and "added up" in note for note in read(text).notes)


def test_stock_synthesis_catch_of_season_zero_is_shared_among_the_seasons():
    text = stock_synthesis("2010 0 1 100 0.1\n2010 2 1 7 0.1", seasons="2\n6 6")
    assert values(text)["Trawl catch season 1"] == {2010: 50}
    assert values(text)["Trawl catch season 2"] == {2010: 57}


def test_stock_synthesis_rows_outside_the_model_are_skipped_but_for_later_indices():
    text = stock_synthesis(
        catches="2009 1 1 1 0.1\n2012 1 1 2 0.1\n2013 1 1 3 0.1",
        indices="2009 7 2 4 0.2\n2010 7 2 5 0.2\n2013 7 2 6 0.2",
    )
    assert values(text) == {"Acoustic": {2010: 5, 2013: 6}, "Trawl catch": {2012: 2}}
    notes = " ".join(read(text).notes)
    assert "Acoustic was skipped for 2009" in notes and "Acoustic was read for 2013" in notes


def test_stock_synthesis_index_in_units_of_f_is_named_effort():
    text = stock_synthesis("2010 1 1 9 0.1", indices="2010 7 1 310 0.2", units=2)
    assert values(text) == {"Trawl effort": {2010: 310}, "Trawl catch": {2010: 9}}


SPRING = "Spring\n2010 2011\n1 1 0.1 0.25\n1 2\n1 5 6\n2 NA 8\n"
LARVAE = "Larvae\n2011 2011\n1 1 0 0\n-1 -1\n1 3.4\n"
TUNING = {
    "Spring age 1": {2010: 5, 2011: None},
    "Spring age 2": {2010: 6, 2011: 4},
    "Larvae": {2011: 3.4},
}


@pytest.mark.parametrize("count", ["102", "101", "103", "666", "2", "102 fleets", "", "surveys"])
def test_every_fleet_of_a_tuning_file_is_read_whatever_its_count(count):
    text = f"Made up\n{count}\n{SPRING}\n{LARVAE}"
    assert values(text) == TUNING
    is_noted = any("count of fleets" in note for note in read(text).notes)
    assert is_noted == (count in ("101", "103"))


def test_tuning_fleet_may_be_named_after_a_hash():
    assert values(f"Made up\n102\n# {SPRING}#{LARVAE}") == TUNING


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2010 2011", "2010 2010", "Row 8: Spring has more rows than its years"),
        ("2010 2011", "2010 2012", "Row 9 has 1 values where 3|does not have a row"),
        ("2010 2011", "2010 2015", "Spring does not have a row for each year"),
        ("1 5 6", "1 5,5 6,5", "Row 7 has a decimal comma"),
        ("1 5 6", "1 S 6", "Row 7: “S” is not a number"),
    ],
)
def test_tuning_file_whose_rows_do_not_fit_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        read(f"Made up\n102\n{SPRING.replace(old, new)}{LARVAE}")


@pytest.mark.parametrize(
    ("text", "contents"),
    [
        ("Made up\n1 2\n2016 2017\n1 2\n1\n2015 640\n1985 820\n", "catch numbers at age"),
        ("Made up\n1\t1\t\n2016\t2017\t\n1\t4\t\n5\t\t\n8420\n7915\n", "total landings"),
        ("Made up,,\n1,4,\n2016,2017,\n0,2,\n2,,\n0.1,0.2,0.3\n", "stock weights at age"),
        ("Made up\nby hand\n2016 2017 years\n1 2 ages\n3 # scalar\n0.2\n", "catches, weights"),
    ],
)
def test_other_lowestoft_files_are_refused_by_name(text, contents):
    with pytest.raises(InputError, match=f"Lowestoft file of {contents}.* 2016 to 2017"):
        read(text)


def test_table_whose_values_look_like_years_is_no_lowestoft_file():
    assert values("Made up\nyear catch\n2016 2021\n2017 4\n2018 1\n2019 3") == {
        "catch": {2016: 2021, 2017: 4, 2018: 1, 2019: 3}
    }


@pytest.mark.parametrize(
    "label",
    # The yearly rows of MSEtool's blank data sheet.
    [
        "Catch",
        "Effort",
        "Abundance index",
        "Spawning Abundance index",
        "Vulnerable Abundance index",
        "Index 1",
        "Recruitment index",
    ],
)
def test_each_yearly_row_of_a_dlmtool_sheet_is_read_with_its_cv(label):
    text = (
        f"Name,Data,\nLast Historical Year,2011,\nYear,2010,2011\n{label},3,4\n"
        f"CV {label},0.2,0.3\nVuln Index 1,0.5,1\nMean length,30,31"
    )
    assert values(text) == {label: {2010: 3, 2011: 4}, "Mean length": {2010: 30, 2011: 31}}
    assert read(text).series[label][2011].cv == 0.3
