"""All the files here are made up."""

import pytest

from tacroom.errors import InputError
from tacroom.intake import ReadOptions, read_series
from tacroom.intake.reading import cvs_of, values_of


def read(text, **options):
    return read_series(text.encode(), ReadOptions(**options))


def values(text, **options):
    return {name: values_of(series) for name, series in read(text, **options).series.items()}


OWN_YEARS = "when,trawl,then,acoustic\n2018,1,2015,10\n2019,2,2017,20\n2020,3,,\n"
ACROSS = "Made up\nseries,2018,2019,avg\ntows,50,60,55\nindex,4,5,4.5\nspread,0.2,0.3,\n"
STACKED = "North\nyear,cpue\n2018,1\n2019,2\n\nSouth\nyear,cpue\n2020,7\n2021,8\n"
LONG = "code,yr,n,est\n7,2018,50,1\n7,2019,51,2\n9,2018,52,3\n9,2019,53,4\n"


def test_each_column_of_values_is_dated_by_the_years_before_it():
    assert values(OWN_YEARS, years_in="A,C") == {
        "trawl": {2018: 1, 2019: 2, 2020: 3},
        "acoustic": {2015: 10, 2017: 20},
    }


def test_years_that_follow_their_values_date_those():
    text = "a,when,b,then\n1,2018,10,2015\n2,2019,20,2017\n"
    assert values(text, years_in="B,D") == {"a": {2018: 1, 2019: 2}, "b": {2015: 10, 2017: 20}}


def test_values_can_be_told_whose_years_they_take():
    text = "y1,y2,a,b\n2018,2015,1,10\n2019,2017,2,20\n"
    assert values(text, years_in="A,B", values_in="C=A,D=B") == {
        "a": {2018: 1, 2019: 2},
        "b": {2015: 10, 2017: 20},
    }


def test_numbers_point_at_rows_so_that_years_run_across():
    reading = read(ACROSS, years_in="2", values_in="4", cvs_in="5")
    assert list(reading.series) == ["index"]
    assert values_of(reading.series["index"]) == {2018: 4, 2019: 5}
    assert cvs_of(reading.series["index"]) == {2018: 0.2, 2019: 0.3}


def test_errors_go_to_the_column_that_is_named_and_not_to_their_neighbour():
    reading = read("year,a,b,pm\n2018,4,50,1\n2019,8,60,4\n", se_in="pm=a")
    assert cvs_of(reading.series["a"]) == {2018: 1 / 4, 2019: 4 / 8}
    assert cvs_of(reading.series["b"]) == {}


def test_long_table_is_split_by_the_names_pointed_at():
    assert values(LONG, names_in="A", values_in="D") == {
        "code 7": {2018: 1, 2019: 2},
        "code 9": {2018: 3, 2019: 4},
    }


def test_names_that_a_pivot_table_writes_once_are_carried_down():
    text = "stock,year,index\ncod,2018,1\n,2019,2\nling,2018,3\n,2019,4\n"
    assert values(text, names_in="A") == {"cod": {2018: 1, 2019: 2}, "ling": {2018: 3, 2019: 4}}


def test_one_stock_is_read_from_a_file_of_more_than_the_limit():
    rows = [f"cod {area},{year},{area}" for area in range(1200) for year in (2018, 2019)]
    text = "\n".join(["stock,year,index", *rows])
    assert values(text, names_in="A", only="Cod 11") == {"cod 11": {2018: 11, 2019: 11}}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"ends_at": "4"}, {2018: 1, 2019: 2}),
        ({"starts_at": "7"}, {2020: 7, 2021: 8}),
        ({"starts_at": "8"}, {2020: 7, 2021: 8}),
        ({"starts_at": "9"}, {2021: 8}),
        ({"skip": "3,6-7"}, {2019: 2, 2020: 7, 2021: 8}),
    ],
)
@pytest.mark.parametrize("roles", [{}, {"years_in": "A", "values_in": "B"}])
def test_bounds_choose_the_rows_and_keep_the_header(options, roles, expected):
    assert values(STACKED, **options, **roles) == {"cpue": expected}


def test_header_that_is_pointed_at_names_the_series():
    text = "t,north\nremark,checked\n2018,1\n2019,2\n"
    assert values(text, years_in="A", headers_in="1") == {"north": {2018: 1, 2019: 2}}


def test_years_in_words_or_two_digits_are_read_where_pointed_and_noted():
    reading = read("trip,cpue\n98,1\n'03,2\nCruise-2010(May),3\n", years_in="A")
    assert values_of(reading.series["cpue"]) == {1998: 1, 2003: 2, 2010: 3}
    assert "In the years, “98” was read as 1998." in reading.notes


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (OWN_YEARS, {"years_in": "when,then"}),
        (ACROSS, {"values_in": "4", "cvs_in": "5"}),
        (LONG, {"names_in": "code", "values_in": "est", "skip": "2"}),
    ],
)
def test_what_was_understood_reads_the_file_alike(text, options):
    first = read(text, **options)
    assert read(text, **first.understood).series == first.series


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (STACKED, {"years_in": "A"}, "Row 7, column A: a second table starts here"),
        ("y,a\n2018,1\nlate,2\n", {"years_in": "A"}, "“late” is not a year.* Skip row 3"),
        ("y,a\n2018,1\n,2\n", {"years_in": "A"}, "there is no year"),
        ("y,a\n2018,1\n2019,2x\n", {"years_in": "A", "values_in": "B"}, "Row 3, column B"),
        (LONG, {"years_in": "B", "values_in": "D"}, "2018 is given twice"),
        (LONG, {"years_in": "B", "values_in": "Q"}, "no row or column “Q”. Its last cell is D5"),
        (LONG, {"years_in": "B", "values_in": "B"}, "Column B is given two roles"),
        (LONG, {"years_in": "B", "values_in": "3"}, "so row 3 cannot be read with them"),
        (LONG, {"values_in": "D", "cvs_in": "C=A"}, "cannot belong to column A"),
        (LONG, {"values_in": "A", "cvs_in": "C,D"}, "Both column C and column D"),
        (LONG, {"starts_at": "4", "ends_at": "2"}, "cannot start at row 4 and end at row 2"),
        (LONG, {"skip": "2-C"}, "goes from a row to a column"),
        (LONG, {"skip": "1-9999999"}, "no row or column “9999999”"),
        (LONG, {"names_in": "A", "only": "hake"}, "No series has"),
        (OWN_YEARS, {"years_in": "A,C", "values_in": "B"}, "No values go with .* column C"),
    ],
)
def test_pointing_that_cannot_be_followed_is_refused_with_its_place(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_only_finds_the_names_when_they_are_not_pointed_at():
    text = "stock,year,index\ncod,2018,1\ncod,2019,2\nling,2018,3\nling,2019,oops\n"
    assert values(text, only="cod") == {"cod": {2018: 1, 2019: 2}}


def test_columns_with_one_header_are_named_by_their_places():
    assert list(values("y,a,a\n2018,1,2\n", years_in="A")) == ["a (column B)", "a (column C)"]
