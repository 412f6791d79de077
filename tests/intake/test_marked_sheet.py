"""All the files here are made up."""

from contextlib import suppress

import pytest

from tacroom.errors import InputError
from tacroom.intake.lines import line_with_key
from tacroom.intake.marked_sheet import MarkedSheet
from tacroom.intake.reader import read_into
from tacroom.intake.reading import Reading, ReadOptions, values_of


def sheet_of(text, options):
    reading = Reading()
    with suppress(InputError):
        read_into(reading, text.encode(), options)
    return MarkedSheet(reading.grid, options, reading)


def after(text, *clicks):
    sheet = sheet_of(text, ReadOptions())
    for tool, key in clicks:
        sheet = sheet_of(text, sheet.clicked(tool, [line_with_key(key)]))
    return sheet.reading


def values_after(text, *clicks):
    return {name: values_of(series) for name, series in after(text, *clicks).series.items()}


def test_years_that_are_clicked_replace_those_that_would_date_nothing():
    text = "year,born,index\n2018,2016,1\n2019,2017,2\n"
    assert values_after(text, ("years", "B")) == {"index": {2016: 1, 2017: 2}}


def test_second_column_of_years_dates_the_values_after_it():
    text = "year,a,trip,b\n2018,1,98,3\n2019,2,99,4\n"
    assert values_after(text, ("years", "C")) == {"a": {2018: 1, 2019: 2}, "b": {1998: 3, 1999: 4}}


def test_clicking_a_row_as_years_turns_the_table():
    text = "trip,98,99\nindex,1,2\n"
    assert values_after(text, ("years", "A"), ("years", "1")) == {"index": {1998: 1, 1999: 2}}


def test_cvs_go_with_their_values_and_not_to_a_neighbour():
    reading = after("year,a,b,cv\n2018,1,5,0.2\n2019,2,6,0.3\n", ("skip", "C"))
    assert list(reading.series) == ["a"]
    assert not reading.has_cvs


def test_last_column_of_values_stays_skipped_until_it_is_marked_again():
    text = "year,a\n2018,1\n2019,2\n"
    assert values_after(text, ("skip", "B")) == {}
    assert values_after(text, ("skip", "B"), ("values", "B")) == {"a": {2018: 1, 2019: 2}}


@pytest.mark.parametrize("tool", ["skip", "first", "last"])
def test_second_click_on_a_row_removes_its_mark(tool):
    text = "year,a\n2018,1\n2019,2\n2020,3\n"
    assert len(values_after(text, (tool, "3"))["a"]) == 2
    assert len(values_after(text, (tool, "3"), (tool, "3"))["a"]) == 3


@pytest.mark.parametrize(
    "text",
    [
        "Made up\nyear,a,a_cv,note,z\n2018,1,0.2,windy,0\n2019,2,0.3,,0\nTotal,3,,,0\n",
        "year,a,z\n2018.5,1,0\n2019.5,2,0\n",
        "year,a,z\n2018,1,0\n2019 (preliminary),2,0\n",
        "year,a,log_se,z\n2018,100,0.2,0\n2019,200,0.3,0\n",
        '"year" "a" "z"\n"1" 2018 1 0\n"2" 2019 2 0\n',
    ],
)
def test_skipping_one_column_leaves_the_rest_as_it_was_guessed(text):
    guessed = sheet_of(text, ReadOptions())
    last = guessed.roles.lines("values")[-1]
    assert after(text, ("skip", last.key)).series == {"a": guessed.reading.series["a"]}


@pytest.mark.parametrize("click", [("years", "A"), ("values", "C"), ("cvs", "D")])
def test_pointing_at_what_was_guessed_rightly_changes_nothing(click):
    text = "year,a,b,cv\n2018,1,5,0.2\n2019,2,6,0.3\n"
    assert after(text, click).series == after(text).series
