"""All the files here are made up."""

import pytest

from tacroom.errors import InputError
from tacroom.intake import ReadOptions, read_series
from tacroom.intake.reading import values_of
from tacroom.store.entries.series import Revision
from tacroom.workflow.series import uploads
from tacroom.workflow.series.remembered import attempt_reading
from tests.support import save, words_of

HEAD = "year,Stella Maris,acoustic\n"
ROWS = "2018,9,1\n2019,9,2\n"
GROWN = ROWS + "2020,9,3\n"
THREE_YEARS = {"acoustic": {2018: 1, 2019: 2, 2020: 3}}


@pytest.fixture
def point(access):
    def save_pointed(text, **options):
        save(access("scientist"), text, filename="survey 2019.csv", options=ReadOptions(**options))

    return save_pointed


@pytest.fixture
def later(access):
    def read_later(text, filename="other.csv"):
        scientist = access("scientist")
        upload = uploads.stage(scientist, filename, text.encode())
        attempt = attempt_reading(scientist, upload, ReadOptions())
        series = attempt.whole_reading().series
        return {name: values_of(series[name]) for name in series}, " ".join(attempt.remarks)

    return read_later


@pytest.mark.parametrize("bound", [{"ends_at": "3"}, {"skip": "4"}])
def test_new_year_is_read_where_last_years_unwanted_row_stood(point, later, bound):
    point(HEAD + ROWS + "pooled,18,3\n", values_in="C", **bound)
    series, said = later(HEAD + GROWN + "pooled,27,6\n")
    assert series == THREE_YEARS
    assert said.startswith("Read as was pointed out for survey 2019.csv") and said.count(". ") == 0


def test_table_that_ended_with_the_sheet_still_does(point, later):
    point(HEAD + ROWS, values_in="C", ends_at="3")
    assert later(HEAD + GROWN)[0] == THREE_YEARS


def test_new_year_at_the_top_is_read(point, later):
    point(HEAD + "2019,9,2\n2018,9,1\n", values_in="C", starts_at="2")
    assert later(HEAD + "2020,9,3\n2019,9,2\n2018,9,1\n")[0] == THREE_YEARS


def test_new_column_is_read_where_years_run_across(point, later):
    point("x,2018,2019,all\nq,9,9,18\nacoustic,1,2,3\n", years_in="1", values_in="3", ends_at="C")
    assert later("x,2018,2019,2020,all\nq,9,9,9,27\nacoustic,1,2,3,6\n")[0] == THREE_YEARS


def test_lower_table_is_followed_as_the_upper_one_grows(point, later):
    point(f"North\n{HEAD}2018,7,7\nSouth\n{HEAD}{ROWS}", values_in="C", starts_at="5")
    series, said = later(f"North\n{HEAD}2018,7,7\n2019,7,7\nSouth\n{HEAD}{GROWN}")
    assert series == THREE_YEARS
    assert "moved from row 5 to row 6" in said


def test_tables_that_changed_places_are_told_apart_by_their_titles(point, later):
    north = f"North\n{HEAD}2016,7,7\n"
    point(f"South\n{HEAD}{ROWS}{north}West\n{HEAD}2015,8,8\n", values_in="C", ends_at="4")
    series, said = later(f"West\n{HEAD}2015,8,8\nSouth\n{HEAD}{GROWN}{north}")
    assert series == THREE_YEARS
    assert "moved from row 2 to row 5" in said


@pytest.mark.parametrize(
    ("bound", "years", "left_out"),
    [
        ({"skip": "2"}, [2019, 2020], "2018"),
        ({"starts_at": "3"}, [2019, 2020], "2018"),
        ({"ends_at": "2"}, [2018], "2019–2020"),
    ],
)
def test_years_that_old_pointing_leaves_out_are_named(point, later, bound, years, left_out):
    point(HEAD + ROWS, values_in="C", **bound)
    series, said = later(HEAD + GROWN)
    assert list(series["acoustic"]) == years
    assert f"Values for {left_out} are left out" in said


def test_skipped_row_that_is_gone_takes_no_other_with_it(point, later):
    point(HEAD + ROWS + "pooled,18,3\n", values_in="C", skip="4")
    series, said = later(HEAD + GROWN)
    assert series == THREE_YEARS
    assert "could not be found" in said


@pytest.mark.parametrize(
    ("header", "filename"),
    [("yr,acoustic,Stella Maris\n", "other.csv"), ("year,a,b\n", "Survey_2020.csv")],
)
def test_positions_are_not_applied_under_other_headers(point, later, header, filename):
    point(HEAD + ROWS, values_in="C")
    series, said = later(header + GROWN, filename)
    assert len(series) == 2
    assert "was not applied" in said


def test_columns_that_moved_are_followed_by_their_headers(point, access):
    text = "trip,a,b,c,spread,crew\n18,1,2,3,0.2,7\n19,4,5,6,0.3,7\npooled,5,7,9,,\n"
    point(text, years_in="A", values_in="B-D", cvs_in="E=B", skip="F,4")
    moved = (
        "Title\ncrew,spread,c,new,trip,a,b\n7,0.2,3,8,18,1,2\n7,0.4,9,8,20,7,8\n,,12,,pooled,8,10\n"
    )
    scientist = access("scientist")
    upload = uploads.stage(scientist, "other.csv", moved.encode())
    attempt = attempt_reading(scientist, upload, ReadOptions())
    read = attempt.whole_reading().as_json()
    assert read["series"] == {
        "a": {"2018": 1, "2020": 7},
        "b": {"2018": 2, "2020": 8},
        "c": {"2018": 3, "2020": 9},
    }
    assert read["cv"] == {"a": {"2018": 0.2, "2020": 0.4}}
    assert "followed by their headers: A to E, B to F, C to G" in attempt.warnings[0]


def test_rows_that_moved_are_followed_where_years_run_across(point, later):
    point("x,2018,2019\nq,9,9\nacoustic,1,2\n", years_in="1", values_in="3")
    series, said = later("x,2018,2019,2020\nacoustic,1,2,3\nq,9,9,9\n")
    assert series == THREE_YEARS
    assert "Rows have moved" in said


def test_header_that_stands_twice_is_not_followed(point, later):
    point(HEAD + ROWS, values_in="C")
    with pytest.raises(InputError, match=r"both named “acoustic”.*was not applied"):
        later("year,acoustic,n,acoustic\n2018,1,2,3\n2019,4,5,6\n")


@pytest.mark.parametrize(
    ("header", "is_offered"), [("yr,ship,acoustic\n", True), ("yr,acoustic,ship\n", False)]
)
def test_old_columns_are_offered_only_while_none_has_moved(point, access, header, is_offered):
    point(HEAD + ROWS, values_in="C")
    scientist = access("scientist")
    upload = uploads.stage(scientist, "other.csv", (header + GROWN).encode())
    assert bool(attempt_reading(scientist, upload, ReadOptions()).memory.columns) == is_offered


def test_unrelated_file_hears_nothing_of_it(point, later):
    point(HEAD + ROWS, values_in="C")
    assert later("year,a,b\n" + GROWN)[1] == ""


def test_refusal_under_old_pointing_says_whose_it_was(point, later):
    point(HEAD + ROWS, values_in="C")
    with pytest.raises(InputError, match=r"Skip row 4.* Read as was pointed out for"):
        later(HEAD + ROWS + "late,1,1\n")


def test_saving_a_file_afresh_ends_the_pointing(point, later, access):
    point(HEAD + ROWS, values_in="C")
    save(access("scientist"), HEAD + GROWN, remember=False)
    series, said = later(HEAD + GROWN)
    assert (len(series), said) == (2, "")


def test_trail_has_what_rereads_the_file_but_none_of_its_other_text(point, access, client):
    text = f"Private title\n{HEAD}{ROWS}Skipper Jansen,1,1\n"
    point(text, values_in="C", skip="B,5")
    revision = access("member").records.all_of(Revision)[-1]
    options = ReadOptions(**revision.upload.pointed.options)
    assert read_series(text.encode(), options).series == {"acoustic": revision.observations}
    stored = bytes(revision.stored_source).decode().casefold()
    assert not [word for word in ("private", "stella", "jansen") if word in stored]
    page = client("member").get(f"/stocks/horse-mackerel/files/{revision.upload.sha256}/about")
    assert '--years-in A --values-in C --skip "B,5"' in words_of(page)


def test_api_points_and_remembers(client):
    scientist = client("scientist").use_token()
    address = "/api/v1/stocks/horse-mackerel/uploads"

    def sent(text):
        staged = scientist.post(address, files={"file": ("survey.csv", text.encode())})
        return f"{address}/{staged.json()['upload']}"

    first = sent(HEAD + ROWS)
    pointing = {"options": {"values_in": "acoustic"}}
    basis = scientist.post(f"{first}/preview", json=pointing).json()["basis"]
    saving = {**pointing, "basis": basis, "reason": "Made up"}
    assert scientist.post(f"{first}/save", json=saving).is_success

    second = sent(HEAD + GROWN)
    remembered = scientist.post(f"{second}/preview").json()
    assert remembered["understood"]["values_in"] == "C"
    assert remembered["notes"][0].startswith("Read as was pointed out")
    afresh = scientist.post(f"{second}/preview", json={"remember": False}).json()
    assert [column["column"] for column in afresh["columns"]] == ["Stella Maris", "acoustic"]
