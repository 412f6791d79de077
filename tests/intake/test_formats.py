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
