"""Several series in one sheet. Every expected value can be read off the file's text."""

import pytest

from tacroom.errors import InputError
from tacroom.intake.reading import QuestionError
from tests.intake.support import read, values

NORTH = {2018: 1.5, 2019: 2.5, 2020: 3.5}
SOUTH = {2015: 7, 2016: 8, 2017: 9}


def lines(header, row):
    """Write a header and three rows. In `row`, n and s are values, and yn and ys their years."""
    rows = []
    for (north_year, north), (south_year, south) in zip(NORTH.items(), SOUTH.items(), strict=True):
        rows.append(row.format(yn=north_year, n=north, ys=south_year, s=south))
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "text",
    [
        lines("year_north,north,year_south,south", "{yn},{n},{ys},{s}"),
        lines("year,north,year2,south", "{yn},{n},{ys},{s}"),
        lines("Year,north,Year.1,south", "{yn},{n},{ys},{s}"),
        lines("YearN,north,SouthYear,south", "{yn},{n},{ys},{s}"),
        lines("year,north,yearb,south", "{yn},{n},{ys},{s}"),
        lines("Year,north,Jahr,south", "{yn},{n},{ys},{s}"),
        lines("year,north,season,south", "{yn},{n},{ys},{s}"),
        lines("season,north,season,south", "{yn},{n},{ys},{s}"),
        lines(",north,,south", "{yn},{n},{ys},{s}"),
        lines("north,year,south,year", "{n},{yn},{s},{ys}"),
        lines("north,year,,south,year", "{n},{yn},,{s},{ys}"),
        lines("year_north,year_south,north,south", "{yn},{ys},{n},{s}"),
        lines("year,north,cv,yr,south,cv", "{yn},{n},0.2,{ys},{s},0.3"),
        "year,2018,2019,2020\nnorth,1.5,2.5,3.5\nyear2,2015,2016,2017\nsouth,7,8,9",
        ",2018,2019,2020\nnorth,1.5,2.5,3.5\n\n,2015,2016,2017\nsouth,7,8,9",
    ],
)
def test_each_series_is_dated_by_its_own_years(text):
    assert values(text) == {"north": NORTH, "south": SOUTH}


@pytest.mark.parametrize("header", ["year,north,t,south", "year,north,,south"])
def test_years_under_another_header_are_asked_about(header):
    text = lines(header, "{yn},{n},{ys},{s}")
    with pytest.raises(QuestionError, match="--year-column each"):
        read(text)
    assert values(text, year_column="each") == {"north": NORTH, "south": SOUTH}


@pytest.mark.parametrize("spare", ["year class", "cohort"])
def test_year_class_dates_nothing(spare):
    text = lines(f"year,ssb,{spare},north", "{yn},{s},{ys},{n}")
    assert values(text)["north"] == NORTH


def long_table(header, row, north="north", south="south"):
    rows = [row.format(k=south, y=year, v=value) for year, value in SOUTH.items()]
    rows += [row.format(k=north, y=year, v=value) for year, value in NORTH.items()]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("year,cpue,fleet", "{y},{v},{k}"),
        ("year,cpue,cv,Survey name", "{y},{v},0.2,{k}"),
        ("year,cpue,Flota", "{y},{v},{k}"),
        ("Fishery,year,cpue", "{k},{y},{v}"),
        ("year,cpue,FleetName", "{y},{v},{k}"),
        ("depths,year,cpue,area", "{y}0-{y}9,{y},{v},{k}"),
        ("cruise,survey,year,cpue", "cruise {y},{k},{y},{v}"),
    ],
)
def test_named_fleets_that_share_no_year_are_not_spliced(header, row):
    assert values(long_table(header, row)) == {"north": NORTH, "south": SOUTH}


@pytest.mark.parametrize(
    ("header", "row", "name"),
    [
        ("year,fleet,cpue", "{y},{k},{v}", "fleet"),
        ("year,cpue,fleet", "{y},{v},{k}", "fleet"),
        ("fleet_no,year,cpue", "{k},{y},{v}", "fleet_no"),
        ("year,gear,cpue", "{y},{k},{v}", "gear"),
        ("year,index,obs", "{y},{k},{v}", "index"),
    ],
)
def test_numbered_fleets_that_share_no_year_are_not_spliced(header, row, name):
    assert values(long_table(header, row, 2, 1)) == {f"{name} 2": NORTH, f"{name} 1": SOUTH}


def test_fleets_named_in_a_row_under_the_years_are_not_spliced():
    text = "year,2010,2011,2012,2013\nfleet,LL,LL,GN,GN\ncpue,5,6,70,80"
    assert values(text) == {"LL": {2010: 5, 2011: 6}, "GN": {2012: 70, 2013: 80}}


def test_fleets_that_fish_in_alternate_years_are_not_spliced():
    text = "year,fleet,cpue\n2010,1,5\n2011,2,6\n2012,1,7\n2013,2,8"
    assert values(text) == {"fleet 1": {2010: 5, 2012: 7}, "fleet 2": {2011: 6, 2013: 8}}


def test_every_year_may_have_a_remark():
    assert values("year,a\n2018 (old net),1\n2019 (new net),2") == {"a": {2018: 1, 2019: 2}}


def test_dates_far_from_the_years_beside_them_are_asked_about():
    text = lines("year,north,date,south", "{yn},{n},{ys}-05-01,{s}")
    with pytest.raises(QuestionError):
        read(text)
    assert values(text, year_column="each") == {"north": NORTH, "south": SOUTH}


def test_stocks_with_one_year_each_are_not_spliced():
    text = "stock,year,t\na,2010,1\nb,2011,2\nc,2012,3\nd,2013,4"
    assert values(text) == {"a": {2010: 1}, "b": {2011: 2}, "c": {2012: 3}, "d": {2013: 4}}


def test_each_fleets_total_is_skipped():
    text = "fleet,year,t\na,2010,1\na,Total,1\nb,2010,2\nb,Total,2"
    assert values(text) == {"a": {2010: 1}, "b": {2010: 2}}


def test_areas_such_as_4a_are_not_spliced():
    text = long_table("year,area,cpue", "{y},{k},{v}", "4a", "7")
    assert values(text) == {"4a": NORTH, "area 7": SOUTH}


def test_fleets_are_not_spliced_within_a_species():
    text = long_table("species,year,cpue,fleet", "cod,{y},{v},{k}") + "\nling,2015,4,south"
    assert values(text) == {"cod north": NORTH, "cod south": SOUTH, "ling south": {2015: 4}}


def test_fleet_numbered_in_the_last_column_names_series_that_share_years():
    text = "year,cpue,fleet\n2010,5,1\n2011,6,1\n2010,7,2\n2011,8,2"
    assert values(text) == {"fleet 1": {2010: 5, 2011: 6}, "fleet 2": {2010: 7, 2011: 8}}


def test_fleet_named_only_in_its_first_row_names_the_rest():
    text = "fleet,year,cpue\nsouth,2015,7\n,2016,8\n,2017,9\nnorth,2018,1.5\n,2019,2.5\n,2020,3.5"
    assert values(text) == {"north": NORTH, "south": SOUTH}


@pytest.mark.parametrize(
    "text",
    [
        long_table("year,cpue,grp", "{y},{v},{k}"),
        long_table("who,year,cpue", "{k},{y},{v}"),
        long_table("year,cpue,area", "{y},{v},{k}", 27.4, 27.7),
        "year,cpue\nsouth\n2015,7\n2016,8\n2017,9\nnorth\n2018,1.5\n2019,2.5\n2020,3.5",
        "year,cpue\n2015,7\n2016,8\n2017,9\n\nnorth\n2018,1.5\n2019,2.5\n2020,3.5",
        lines("year,cpue,year,cpue", "{ys},{s},{yn},{n}"),
    ],
)
def test_rows_that_may_be_one_series_or_two_are_asked_about(text):
    with pytest.raises(QuestionError, match="--groups separate or --groups joined"):
        read(text)
    assert list(values(text, groups="separate").values()) == [SOUTH, NORTH]
    assert values(text, groups="joined")["cpue"] == SOUTH | NORTH


def test_change_of_vessel_is_noted_and_parts_the_series_only_on_request():
    text = long_table("year,cpue,vessel", "{y},{v},{k}")
    assert values(text) == {"cpue": SOUTH | NORTH}
    assert any("“vessel” changes from “south” to “north”" in note for note in read(text).notes)
    assert values(text, groups="separate") == {"north": NORTH, "south": SOUTH}


def test_remark_among_the_years_does_not_part_the_series():
    assert values("year,a\n2010,1\nNew net from here\n2011,2") == {"a": {2010: 1, 2011: 2}}


@pytest.mark.parametrize(
    ("label", "remark"),
    [
        ("2021 (preliminary data)", "preliminary data"),
        ("2021 (mean of two legs)", "mean of two legs"),
        ("2021 (revised in 2023)", "revised in 2023"),
        ("2021 - provisional, see note", "provisional, see note"),
        ("2021p", "p"),
        ("2021?", "?"),
        ("Preliminary 2021", "Preliminary"),
    ],
)
@pytest.mark.parametrize(
    "layout",
    [
        "year;a\n2019;1\n2020;2\n{};3",
        "year;a\n2019;1\n{};3\n2020;2",
        "year;a\n{};3\n2020;2\n2019;1",
        ";2019;2020;{}\na;1;2;3",
    ],
)
def test_year_with_a_remark_is_read_and_keeps_the_remark(layout, label, remark):
    text = layout.format(label)
    assert values(text) == {"a": {2019: 1, 2020: 2, 2021: 3}}
    assert read(text).series["a"][2021].note == remark


@pytest.mark.parametrize(
    "row",
    [
        "2021 total,3",
        "Mean 2019-2020,1.5",
        "2021 data are not in yet",
        "Per cent change since 2019,4",
    ],
)
def test_total_or_footnote_that_names_a_year_is_skipped_with_a_note(row):
    text = f"2020 survey results\nyear,a\n2019,1\n2020,2\n{row}"
    assert values(text) == {"a": {2019: 1, 2020: 2}}
    assert row.replace(",", " ") in read(text).notes[-1]


def test_values_for_a_year_inside_other_words_are_refused():
    with pytest.raises(InputError, match=r"Row 4, column A.*Put the year first"):
        read("year,a\n2019,1\n2020,2\nIndustry survey made in 2021,3")


@pytest.mark.parametrize(
    "text",
    [
        "year,a\n2012.25,1.5\n2013.75,2\n2014,3",
        "Jahr;a\n2012,25;1,5\n2013,25;2\n2014,25;3",
        "time a\n2012.5 1.5\n2013.5 2\n2014.5 3",
        ",a\n2012.5,1.5\n2013.5,2\n2014.5,3",
        "year,2012.5,2013.5,2014.5\na,1.5,2,3",
    ],
)
def test_decimal_year_counts_as_the_year_that_it_falls_in(text):
    assert values(text) == {"a": {2012: 1.5, 2013: 2, 2014: 3}}
    assert any("decimal year" in note for note in read(text).notes)


def test_catch_that_looks_like_a_decimal_year_is_a_value():
    assert values(",a\n2010,1990.5\n2011,1991.5") == {"a": {2010: 1990.5, 2011: 1991.5}}


@pytest.mark.parametrize(
    "spare", ["2{s}–4{s}", "0.{s} - 1.{s}", "{s} Jun to 1{s} Jul", "{ys}-{yn}"]
)
def test_spare_column_before_the_year_is_skipped_and_named(spare):
    text = lines("Spare;Year;north", spare + ";{yn};{n}")
    assert values(text) == {"north": NORTH}
    assert read(text).unread_columns == ["Spare"]


SPRING = lines("Year,Biomass", "{yn},{n}")
AUTUMN = lines("Year,Biomass", "{ys},{s}")


@pytest.mark.parametrize(
    "text",
    [
        f"Spring\n{SPRING}\n\nAutumn\n{AUTUMN}",
        f"Cod\n\nTable 1. Spring\n{SPRING}\nMean,2.5\nSource: made up\nTable 2: Autumn\n{AUTUMN}",
        f"Spring\nIn tonnes\n{SPRING}\n\nAutumn\nIn tonnes\n{AUTUMN}",
        f"Cod\n\nSpring\n{SPRING}\n\nAutumn\n{AUTUMN}",
        f"Spring\n{SPRING}\n\n,Autumn\n" + lines(",Jahr,Biomass", ",{ys},{s}"),
        lines("Spring,,,Autumn\nYear,Biomass,,Year,Biomass", "{yn},{n},,{ys},{s}"),
        f"Spring\n{SPRING}\n\nAutumn\n{AUTUMN}".replace("Year", ""),
        f"Spring\n{SPRING}\n\nAutumn\n".replace(",", " ")
        + lines("Year Biomass CV", "{ys} {s} 0.2"),
        lines("fleet,Year,Biomass,fleet,Year,Biomass", "Spring,{yn},{n},Autumn,{ys},{s}"),
        lines("Spring,,Autumn\nYear,Biomass,Year,Biomass", "{yn},{n},{ys},{s}"),
        lines(",Spring,,,Autumn\nYear,Biomass,,Year,Biomass", "{yn},{n},,{ys},{s}"),
        "Spring\nYear,2018,2019,2020\nBiomass,1.5,2.5,3.5\n\n"
        "Autumn\nYear,2015,2016,2017\nBiomass,7,8,9",
    ],
)
def test_titles_tell_two_tables_apart(text):
    assert values(text) == {"Spring Biomass": NORTH, "Autumn Biomass": SOUTH}


def test_each_titled_table_keeps_its_own_cvs_and_the_shared_footnote():
    text = "A\nYear,B,CV\n2010,5*,0.1\n\nZ\nYear,B,CV\n2010,6,0.2\n* new net"
    series = read(text).series
    assert (series["A B"][2010].cv, series["Z B"][2010].cv) == (0.1, 0.2)
    assert series["A B"][2010].note == "new net"


def test_stacked_tables_with_different_columns_keep_their_names():
    text = "Catches\nyear,a\n2010,1\n\nSurveys\nyear,b,c\n2011,2,3"
    assert values(text) == {"a": {2010: 1}, "b": {2011: 2}, "c": {2011: 3}}


def test_sections_that_share_years_under_one_header_are_series():
    text = "year,t\nTrawl\n2010,1\n2011,2\nSeine\n2010,3"
    assert values(text) == {"Trawl t": {2010: 1, 2011: 2}, "Seine t": {2010: 3}}


def test_table_continued_on_a_new_page_is_one_table():
    text = f"Table 1. Cod\n{AUTUMN}\n\nTable 1 (continued)\n{SPRING}"
    assert values(text) == {"Biomass": SOUTH | NORTH}


def test_names_to_the_right_of_years_across_name_their_rows():
    text = "2019,2018,Survey\n61,58,Spring\n28,33,Autumn"
    assert values(text) == {"Spring": {2018: 58, 2019: 61}, "Autumn": {2018: 33, 2019: 28}}


def test_first_year_with_no_value_is_not_taken_for_a_title():
    assert values("2018,\n2019,4\n2020,5") == {"column B": {2018: None, 2019: 4, 2020: 5}}


def test_answer_about_one_column_does_not_split_the_series_by_vessel():
    text = "year,cpue,origin,vessel\n2001,1,east,A\n2002,2,east,B\n2003,3,west,A\n2004,4,west,B"
    series = {"east": {2001: 1, 2002: 2}, "west": {2003: 3, 2004: 4}}
    assert values(text, groups="separate") == series


def test_one_value_that_looks_like_a_year_does_not_displace_decimal_years():
    with pytest.raises(QuestionError, match="down or across"):
        read(",2012.25,2014.25,2016.25\nSurvey,1410,2013,1411\nEggs,3,,")


def test_group_names_above_a_row_of_units_tell_equal_headers_apart():
    text = ",Spring,,Autumn,\nYear,Index,Index CV,Index,Index CV\n,(t),,(t),\n2019,61,0.2,28,0.3"
    cvs = {"Spring Index": {"2019": 0.2}, "Autumn Index": {"2019": 0.3}}
    assert read(text).as_json()["cv"] == cvs


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("Yr,catch,index\n98,1950,1\n99,2010,2\n00,1890,3\n", "A"),
        ("Yr,98,99,00\ncatch,1950,2010,1890\nindex,1,2,3\n", "1"),
    ],
)
def test_catches_do_not_pass_for_years_beside_years_of_two_digits(text, key):
    with pytest.raises(InputError, match=f"“98” has no century.*--years-in {key}"):
        values(text)
    assert values(text, years_in=key)["index"] == {1998: 1, 1999: 2, 2000: 3}
