import pytest

from tacroom.errors import InputError
from tacroom.intake.reading import QuestionError, values_of
from tests.intake.support import read, values

AB = {"a": {2010: 1.5, 2011: 0}, "b": {2010: None, 2011: 2500}}


@pytest.mark.parametrize(
    "text",
    [
        "Indices, 2010 to 2011\n\n# final\nYear,a,b\n2010,1.5,\n2011,0,2500\n"
        "Mean,0.75,2500\n\nSource: made up",
        "sep=;\nAnnée;a;b\n2010;1,5;-\n2011;0;2.500",
        ",,,\n,JAHR,a,,b\n,2010,1.5,,NA\n,,,\n,2011,0,,2.5e3",
        "year,a,b\n,(kg/h),(t)\n2010,1.5,-999\n2011,0,2500",
        "year,a,b\n,-,-\n2010,1.5,\n2011,0,2500",
        "year,a,b\nyyyy,kg/h,t\n2010,1.5,\n2011,0,2500",
        "year   a     b\n2010   1.5\n2011   0     2 500",
        "# year a b\n2010 1.5 NA\n2011 0 2500",
        "| year | a | b |\n|---|--:|--:|\n| 2010 | 1.5 | |\n| 2011 | 0 | 2'500 |",
        '"","year","a","b"\n"1",2010,1.5,NA\n"2",2011,0,2500',
        '"year" "a" "b"\n"1" 2010 1.5 NA\n"2" 2011 0 2500',
        "date,a,b\n2010-07-01,1.5,\n31/12/2011,0,2500",
        "\t2010\t2011\tTotal\na\t1.5\t0\t1.5\nb\t\t2,500\t2500",
        "series,year,value\na,2010,1.5\nb,2011,2500\nA.,2011,0\nb,2010,",
        "year,a,,year,b\n2010,1.5,,2011,2500\n2011,0,,2010,NA",
        "year,a,b\n2010,1.5,\nyear,a,b\n2011,0,２５００",
        "<table><tr><th>Year<th>a<th>b<tr><td>2010<td>1.5<sup>2</sup><td>&mdash;"
        "<tr><td>2011<td>0<td>2&nbsp;500</table>",
    ],
)
def test_table_is_read_as_its_author_meant(text):
    assert values(text) == AB


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,catch\n2010,1990\n2011,2005", {"catch": {2010: 1990, 2011: 2005}}),
        ("catch,year\n1990,2010\n1991,2011", {"catch": {2010: 1990, 2011: 1991}}),
        ("year,a\n2010,1.090\n2011,1.850", {"a": {2010: 1.09, 2011: 1.85}}),
        ("year,cpue\n2013,0.8", {"cpue": {2013: 0.8}}),
        (
            ",West,,South\nyear,cpue,survey,cpue\n2010,1,2,3",
            {"West cpue": {2010: 1}, "West survey": {2010: 2}, "South cpue": {2010: 3}},
        ),
        ("year,fleet,index\n2010,1,5\n2010,2,6", {"fleet 1": {2010: 5}, "fleet 2": {2010: 6}}),
        (
            "species,coast,year,t\nx,W,2010,5\nx,S,2010,6\ny,W,2010,7",
            {"x W": {2010: 5}, "x S": {2010: 6}, "y W": {2010: 7}},
        ),
        (
            "year,North,West,SE\n2010,1,2,3",
            {"North": {2010: 1}, "West": {2010: 2}, "SE": {2010: 3}},
        ),
        ("year,NE,SE\n2010,1,2", {"NE": {2010: 1}, "SE": {2010: 2}}),
    ],
)
def test_series_are_named_and_dated_rightly(text, expected):
    assert values(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,a\n2010,1\n2O11,2\n2012,3", "Row 3, column A: “2O11” is not a year"),
        ("year,a\n2010,1\n2011,2\n212,3", "Row 4, column A: “212” is not a year"),
        ("year,a\n201,1\n2011,2\n2012,3", "Row 2, column A: “201” is not a year"),
        ("year,a\n2010,1\n,2\n2012,3", "Row 3.*no year"),
        ("year,a\n,1\n2011,2", "Row 2.*no year"),
        (
            "year,a\n2010,1\n2010,1",
            "Row 3, column A: 2010 is given twice, here and at row 2, column A",
        ),
        ("year,a,note\n2010,1,first\n2010,2,second", "given twice"),
        ("year,a,a\n2010,1,2", "both named"),
        ("year,survey\n2013,O.85", "“O.85” is not a number"),
        ("year,a\n2010,#N/A\n2011,2", "spreadsheet error"),
        ("year,a\n2010,<0.1\n2011,2", "“<0.1” is not a number"),
        ("year,a\n2010,2×10³\n2011,2", "not a number"),
        ("year,a\n2010,1e999", "too large"),
        ("year,a\n2010,1,5\n2011,2", "Row 2 has 3 cells but the header has 2"),
        ('year,a\n2010,"1.5\n2011,2\n2012,3', "quotation mark"),
        ("year;a\n2010;1,5\n2011;2.5", "Row 3, column B.*decimal point.*decimal comma"),
        ("year a b\n2010 1 2\n2011 3\n2012 4 5", "Row 3 has too few values"),
        ("a,b\n1,2\n3,4", "column headed “year”"),
        (b"%PDF-1.7\x00\x01" + bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 not a workbook", "cannot be opened"),
        (b"1" * 20_000_001, "20 MB"),
        ("year," + ",".join(f"s{n}" for n in range(1001)) + "\n2010" + ",1" * 1001, "1,000 series"),
    ],
    ids=lambda x: repr(x)[:40],
)
def test_fault_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("content", "option", "answer", "expected"),
    [
        ("year\ta\n2010\t1.090", "decimal", "comma", {"a": {2010: 1090}}),
        ('year,a\n2010,1.09\n2011,"1,850"', "decimal", "point", {"a": {2010: 1.09, 2011: 1850}}),
        (
            "year;a;b\n2010;0.9;12.500\n2011;1.1;950",
            "decimal",
            "point",
            {"a": {2010: 0.9, 2011: 1.1}, "b": {2010: 12.5, 2011: 950}},
        ),
        ("season,a\n1999/00,1\n2000-2001,2", "season", "end", {"a": {2000: 1, 2001: 2}}),
        ("year,a\n2010,-0.5\n2011,-1", "codes", "values", {"a": {2010: -0.5, 2011: -1}}),
        (
            "survey year,tac year,a\n2010,2012,5\n2011,2013,6",
            "year_column",
            "B",
            {"a": {2012: 5, 2013: 6}},
        ),
        ("год,треска\n2010,1".encode("cp1251"), "encoding", "cp1251", {"треска": {2010: 1}}),
        (
            "year,a,cv\n2010,1,0.5\n2011,1,1\n2012,1,20",
            "cv",
            "percent",
            {"a": {2010: 1, 2011: 1, 2012: 1}},
        ),
    ],
)
def test_file_that_reads_two_ways_is_asked_about(content, option, answer, expected):
    with pytest.raises(QuestionError) as caught:
        read(content)
    assert caught.value.option == option and answer in caught.value.choices
    assert values(content, **{option: answer}) == expected


def test_each_kind_of_missing_value_is_reported():
    reading = read("year,a\n2010,\n2011,NA\n2012,–\n2013,-1\n2014,-99\n2015,0\n2016,not surveyed")
    assert list(values_of(reading.series["a"]).values()) == [None] * 5 + [0, None]
    assert all(
        any(mark in note for note in reading.notes)
        for mark in ("Blank", "“NA”", "“–”", "-1 in a", "-99 in a")
    )
    assert reading.series["a"][2016].not_surveyed


def test_footnote_becomes_the_values_note():
    assert (
        read("year\ta\n2010\t5*\n2011\t6\n* industry vessel").series["a"][2010].note
        == "industry vessel"
    )


@pytest.mark.parametrize(
    "text",
    [
        "year,b,a,cv\n2010,1,8,0.25",
        "year,a,b,a_cv\n2010,8,1,25",
        "year,a,CV (%)\n2010,8,25",
        "year,a,a CV\n2010,8,25%",
        "year,a,a.se\n2010,8,2",
        "year,a,lower,n,se\n2010,8,4,30,2",
        "year,cv,a\n2010,0.25,8",
        "index,year,value,Std. error\na,2010,8,2\nb,2010,1,1",
    ],
)
def test_cv_or_standard_error_is_attached_to_its_series(text):
    series = read(text).series
    assert series["a"][2010].cv == 0.25 and set(series) <= {"a", "b", "lower", "n"}
