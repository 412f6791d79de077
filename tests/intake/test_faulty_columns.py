"""A fault blocks whatever uses its column, and nothing else."""

import pytest

from tacroom.assessment.model import column, column_name, columns_read, length_rows
from tacroom.errors import InputError
from tacroom.intake import cvs_named, series_named
from tests.intake.support import read, values

FAULTS = ["Inf", "-Inf", "#DIV/0!", "O.81", "350-480", "22–41", "<0.1", "lost", "1e999"]


@pytest.mark.parametrize("fault", FAULTS)
def test_faulty_column_is_named_and_is_refused_only_when_used(fault):
    reading = read(f"year,Spare,survey\n2018,0.7,1\n2019,{fault},1.2")
    assert series_named(reading, ["survey"]) == {"survey": {2018: 1, 2019: 1.2}}
    assert "Spare" not in reading.series
    assert any("“Spare”" in note and "Row 3, column B" in note for note in reading.notes)
    with pytest.raises(InputError, match=f"Row 3, column B: “{fault}”"):
        series_named(reading, ["spare"])


def test_rule_that_reads_a_column_of_ranges_is_refused_by_its_cell():
    reading = read("year,survey,depths\n2018,1,350-480\n2019,1.2,340-500")
    with pytest.raises(InputError, match="Row 2, column C: “350-480”"):
        series_named(reading, ["depths"])


def test_typo_does_not_make_values_pass_for_the_names_of_series():
    assert values("year,catch,survey\n2018,9,1\n2019,8,1\n2020,7,O.8") == {
        "catch": {2018: 9, 2019: 8, 2020: 7}
    }


def test_file_with_no_sound_series_is_refused_with_the_fault_of_each():
    with pytest.raises(InputError, match=r"(?s)“Inf”.*“O\.81”"):
        read("year,ratio,cpue\n2018,Inf,0.7\n2019,0.8,O.81")


def test_stray_decimal_comma_concerns_only_its_own_column():
    text = "year;survey;spare\n2018;1.5;0.5\n2019;1.2;0,7"
    assert values(text) == {"survey": {2018: 1.5, 2019: 1.2}}
    with pytest.raises(InputError, match="Row 3, column C: “0,7”"):
        series_named(read(text), ["spare"])


def test_column_of_ranges_does_not_rename_the_series_of_a_long_table():
    text = "fleet,year,value,lengths\na,2018,1,20-40\nb,2018,3,22-44"
    assert values(text) == {"a": {2018: 1}, "b": {2018: 3}}


def test_fault_in_a_long_table_concerns_only_its_own_series():
    text = "survey,year,value\na,2018,1\nb,2018,O.5\na,2019,2\nb,2019,3"
    assert values(text) == {"a": {2018: 1, 2019: 2}}
    with pytest.raises(InputError, match="Row 3, column C"):
        series_named(read(text), ["b"])


@pytest.mark.parametrize("fault", ["#DIV/0!", "O.2", "-0.2"])
def test_faulty_cv_is_refused_when_used_and_leaves_the_values(fault):
    reading = read(f"year,survey,cv\n2018,1,0.2\n2019,1.2,{fault}")
    assert series_named(reading, ["survey"]) == {"survey": {2018: 1, 2019: 1.2}}
    assert reading.as_json()["cv"] == {}
    columns = columns_read(reading)
    for use in (
        lambda: cvs_named(reading, ["survey"]),
        lambda: series_named(reading, ["cv"]),
        lambda: column(columns, "cv", "the model"),
        lambda: column(columns, "survey_cv", "the model"),
    ):
        with pytest.raises(InputError, match=f"Row 3, column C: “{fault}”"):
            use()


def test_error_in_the_cv_of_a_missing_value_is_no_fault():
    reading = read("year,survey,cv\n2018,1,0.2\n2019,,#DIV/0!\n2020,0,#DIV/0!")
    assert cvs_named(reading, ["survey"]) == {"survey": {2018: 0.2}}


def test_fault_in_the_file_of_errors_is_a_faulty_cv():
    reading = read("year,a,b\n2019,1,2", errors=b"year,a,b\n2019,0.2,O.2")
    assert cvs_named(reading, ["a"])["a"][2019] == pytest.approx(0.202, abs=1e-3)
    with pytest.raises(InputError, match="file of errors: Row 2, column C"):
        cvs_named(reading, ["b"])


def test_model_or_trial_finds_a_faulty_column_and_is_refused():
    columns = columns_read(read("year,catch,Survey,cv\n2018,900,1,0.2\n2019,950,O.8,0.3"))
    assert column(columns, "catch", "the model") == {2018: 900, 2019: 950}
    # A trial falls back on the model's data for a column that its history lacks.
    for name in ("survey", "survey_cv", "cv"):
        assert column_name(columns, name)
        with pytest.raises(InputError, match=r"Row 3, column C: “O.8”"):
            column(columns, name, "the model")


def test_faulty_length_class_is_refused_and_not_dropped():
    with pytest.raises(InputError, match=r"lengths.csv: Row 2, column C"):
        length_rows(read("year,small,medium,large\n2019,5,l2,7"), "lengths.csv")
