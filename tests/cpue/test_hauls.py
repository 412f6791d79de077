"""Which records are used, and what is refused or noted."""

import io
from datetime import datetime

import openpyxl
import pytest

from tacroom.cpue.diagnostics import analyse
from tacroom.cpue.hauls import NO_CPUE, select_hauls
from tacroom.cpue.withholding import without_record_values
from tacroom.errors import InputError
from tacroom.intake.records import read_records
from tests.cpue.support import fit, hauls, spec, table


def test_records_are_left_out_under_the_first_reason_that_holds():
    text = "year;total catch;effort;gear;lon\n" + "\n".join(
        [
            "2001;1,5;1;a;-9",
            "2001;1;0;a;1",
            "2001;0;0;a;1",
            "2001;0;-1;a;1",
            "2001;;1;a;1",
            "2001;1;1;;1",
            "2001;1;0;x;99",
            "2001;1;1;a;",
            "2001;1;1;a;99",
        ]
    )
    specification = spec(
        cpue="`total catch` / effort",
        exclude={"gear x": 'gear == "x"', "far": "is_blank(lon) or lon > 50", "none": "0"},
    )
    selected = hauls(text, specification)
    assert selected.excluded == {
        "gear x": 1,
        "far": 2,
        "none": 0,
        "blank total catch": 1,
        NO_CPUE: 3,
        "blank gear": 1,
    }
    assert list(selected.cpue) == [1.5]


@pytest.mark.parametrize(
    "times", ["2001-12-31,23:30,2002-01-01,01:00", "31/12/2001,2330,1/1/2002,100"]
)
def test_trawl_over_midnight_and_new_year(times):
    derived = {
        "start": "datetime(d1, t1)",
        "hours": "hours_between(start, datetime(d2, t2))",
        "year": "year_of(start)",
    }
    specification = spec(
        cpue="catch / hours + 100 * month_of(start) + 10000 * hour_of(start)", derived=derived
    )
    selected = hauls(f"d1,t1,d2,t2,catch\n{times},3\n31/12/2001,2330,13/1/2002,,3", specification)
    assert (list(selected.cpue), selected.factors["year"].levels) == ([2 + 1200 + 230000], ["2001"])


def test_none_is_a_level_and_not_a_blank():
    selected = hauls(
        "year,device,catch\n2001,none,1\n2001,fitted,1\n2001,NA,1", spec(factors=["device"])
    )
    assert (selected.factors["device"].levels, selected.excluded) == (
        ["fitted", "none"],
        {"blank device": 1},
    )


def test_edge_belongs_to_the_band_above_it():
    specification = spec(factors=["band"], bands={"band": {"column": "catch", "edges": [2, 3]}})
    assert list(hauls(table(y2001=[1.9, 2, 3]), specification).factors["band"].codes) == [0, 1, 2]


@pytest.mark.parametrize(
    ("text", "fields", "message"),
    [
        (table(y2001=[1, "O.5"]), {}, "hauls.csv, catch: Row 3, column B: “O.5” is not a number"),
        (table(y2001=[1, "1,5"]), {}, "Row 3 has 3 cells"),
        (table(y2001=[1, 2]), {"cpue": "cach"}, "Did you mean catch"),
        (table(y2001=[1, 2]), {"cpue": "__import__('os')"}, "not a function"),
        (table(y2001=[1, 2, 0]), {"model": "lognormal"}, "zero has no log"),
        (table(y2001=[1, 2]), {"exclude": {"all": "catch > 0"}}, "No record is left.*2 for all"),
        (
            "year,ship,gear,catch\n" + "2001,a,x,1\n2001,b,y,2\n" * 3,
            {"factors": ["ship", "gear"]},
            "tell ship and gear apart",
        ),
        (
            "year,area,catch\n2001,north,1\n2001,NORTH,2",
            {"factors": ["area"]},
            "both “NORTH” and “north”",
        ),
        (
            "day,catch\n03/04/2001,1",
            {"derived": {"year": "year_of(day)"}},
            "day or the month first",
        ),
        (
            "year,area,catch\n2001,a,1\n2001,a,2",
            {"factors": ["area"], "standard": {"area": "b"}},
            "cannot be the standard",
        ),
    ],
)
def test_fault_is_refused_with_its_cause(text, fields, message):
    with pytest.raises(InputError, match=message):
        fit(text, **fields)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("2001,a,1\n2001,b,4\nTotal,,5", "row 4 holds totals"),
        ("2001,a,1\n2001,b,4\nGrand total:,5", "row 4 holds totals"),
        ("2001,a,1\n2001,Total,1\n2001,b,4\n2001, total,4", "rows 3 and 5 hold totals"),
        (",,kg\n2001,a,1\n2001,b,4", "row 2 holds units"),
        ("2001,a,1\nyear,area,catch\n2001,b,4", "row 3 holds the header again"),
    ],
)
def test_row_that_is_no_record_is_named_and_not_counted(text, note):
    fitted = fit("year,area,catch\n" + text)
    assert (fitted.years[2001].index, fitted.hauls.read, fitted.hauls.excluded) == (
        pytest.approx(2),
        2,
        {},
    )
    assert f"In hauls.csv, {note}" in fitted.notes[0]


@pytest.mark.parametrize(
    "text", ["2001,total,1,2\n" * 4, "2001,Mean,Star,2\n" * 4, "NA,a,b,NA\n" + "2001,a,b,2\n" * 3]
)
def test_record_is_not_taken_for_totals_or_units(text):
    selected = hauls("year,kind,ship,catch\n" + text, spec())
    assert (selected.read, selected.notes) == (4, [])


def test_files_that_overlap_fail_the_checklist_and_a_shared_year_is_noted():
    def result(second):
        texts = {
            "a.csv": "id,year,catch\n1,2001,1\n2,2002,2\n3,2002,3",
            "b.csv": "year,id,catch\n" + second,
        }
        files = [
            read_records(io.BytesIO(text.encode()), name, {"year", "catch"})
            for name, text in texts.items()
        ]
        analysis = analyse(select_hauls(files, spec()), spec())
        return analysis["checklist"][-1]["advice"], [
            note for note in analysis["notes"] if "a.csv" in note
        ]

    assert (
        "1 of the records used in common, counted twice: row 4 of the first is row 2"
        in result("2002,3,3")[0]
    )
    advice, (note,) = result("2002,4,3")
    assert not advice and "both have records of 2002" in note
    assert result("2003,3,3") == ("", [])


@pytest.mark.parametrize(
    "text",
    [
        "year,catch,remarks\n" + "2001,1.5,calm; fine; dry\n" * 3,
        "Hauls, 2001\nyear;catch\n" + "2001;1,5\n" * 3,
        "\n" * 60 + "year,catch\n" + "2001,1.5\n" * 3,
        ";;\n" * 60 + "year;catch\n" + "2001;1,5\n" * 3,
    ],
)
def test_separator_is_the_one_that_gives_a_header(text):
    assert list(hauls(text, spec()).cpue) == [1.5] * 3


def test_quoted_text_matches_a_padded_number_and_is_noted_if_no_record_has_it():
    specification = spec(exclude={"July": 'month == "07"', "north": 'area == "north"'})
    selected = hauls("year,month,area,catch\n2001,07,South,1\n2001,08,North,1", specification)
    assert selected.excluded == {"July": 1, "north": 0}
    assert selected.notes == [
        "A formula compares area with “north”, which no record read has. Did you mean North?"
    ]


@pytest.mark.parametrize(
    ("rows", "fields", "start"),
    [
        ("2001,-999,1,1", {"covariates": ["depth"]}, "depth is -999 in 1 of"),
        ("2001,-9,1,1\n2001,-9.0,1,1", {"factors": ["depth"]}, "depth is -9 in 2 of"),
        ("2001,9999,1,1", {"covariates": ["depth"]}, "depth is 9999 in 1 of"),
        ("2001,-1,1,1", {"exclude": {"deep": "depth > 500"}}, "depth is -1 in 1 of"),
        ("2001,50,-9,-9", {}, "catch is -9 in 1 of"),
        (
            "2001,-99.9,1,1",
            {"factors": ["band"], "bands": {"band": {"column": "depth", "edges": [55]}}},
            "depth is -99.9 in 1 of",
        ),
    ],
)
def test_code_for_missing_stays_in_the_fit_with_a_note(rows, fields, start):
    text = f"year,depth,hours,catch\n2001,50,1,2\n2001,60,2,3\n{rows}"
    selected = hauls(text, spec(cpue="catch / hours", **fields))
    assert len(selected.cpue) == selected.read
    assert selected.notes[0].startswith(start)


@pytest.mark.parametrize(
    ("last_row", "fields"),
    [
        ("2001,-999,1", {}),
        ("2001,-999,1", {"covariates": ["depth"], "exclude": {"code": "depth == -999"}}),
        ("2001,999,1", {"covariates": ["depth"]}),
        ("2001,-1,1\n2001,-2.5,1", {"covariates": ["depth"]}),
    ],
)
def test_code_that_is_not_used_or_lies_among_its_like_gets_no_note(last_row, fields):
    assert hauls(f"year,depth,catch\n2001,800,2\n{last_row}", spec(**fields)).notes == []


FAULTY = "year,gear,depth,day,catch\n2001,a,50,2001-03-04,2\n{}\n"


@pytest.mark.parametrize(
    ("row", "fields"),
    [
        ("2001,x,#DIV/0!,soon,Inf", {"exclude": {"x": 'gear == "x"'}}),
        ("2001,a,40-60,2001-03-04,1", {"exclude": {"range": 'depth == "40-60"'}}),
        ("2001,a,deep,2001-03-04,", {}),
        ("n/k,x,50,2001-03-04,1", {"exclude": {"x": 'gear == "x"'}}),
    ],
)
def test_fault_in_a_record_that_is_left_out_does_not_block_the_file(row, fields):
    derived = {"month": "month_of(day)"}
    specification = spec(covariates=["depth", "month"], derived=derived, **fields)
    selected = hauls(FAULTY.format(row), specification)
    assert (list(selected.cpue), sum(selected.excluded.values())) == ([2], 1)


@pytest.mark.parametrize(
    "fields",
    [
        {"covariates": ["depth"]},
        {"exclude": {"deep": "depth > 500"}},
        {"exclude": {"shallow": "min(depth, 100) > 70"}},
        {"derived": {"fathoms": "depth / 1.83"}, "exclude": {"none": "is_blank(fathoms)"}},
        {"factors": ["band"], "bands": {"band": {"column": "depth", "edges": [55]}}},
    ],
)
def test_fault_in_a_used_record_is_refused_by_its_own_cell_and_is_no_gap(fields):
    text = FAULTY.format("2001,a,deep,2001-03-04,\n2001,a,deep,2001-03-04,1")
    with pytest.raises(InputError, match="depth: Row 4, column C: “deep” is not a number"):
        hauls(text, spec(**fields))


def test_repeated_name_or_stray_byte_matters_only_in_a_column_that_is_read():
    content = b"year,catch,x,x,remark\n" + b"2001,2,0,0,calm\n" * 20_000 + b"2001,2,0,0,ray\xe9\n"
    assert len(read_records(io.BytesIO(content), "a.csv", {"year", "catch"}).rows) == 20_001
    with pytest.raises(InputError, match="both named “x”"):
        read_records(io.BytesIO(content), "a.csv", {"x"})
    with pytest.raises(InputError, match="Row 20002, column E is in another encoding"):
        read_records(io.BytesIO(content), "a.csv", {"remark"})


def test_names_match_in_any_case_but_an_exact_one_comes_first():
    assert list(hauls("YEAR,Catch\n2001,2", spec()).cpue) == [2]
    assert list(hauls("YEAR,Catch,catch\n2001,2,3", spec()).cpue) == [3]
    with pytest.raises(InputError, match="has no column catch"):
        hauls("year,Catch,CATCH\n2001,2,3", spec())


def test_season_counts_as_the_year_that_the_user_chooses():
    text = "year,catch\n1999/00,1\n2012/13,2\n2012-2013,3"
    assert hauls(text, spec(season="start")).factors["year"].levels == ["1999", "2012"]
    assert hauls(text, spec(season="end")).factors["year"].levels == ["2000", "2013"]
    with pytest.raises(InputError, match=r"season 1999/00 count as.*--season start"):
        hauls(text, spec())


def test_typographic_signs_work_in_formulas_and_quoted_text_keeps_its_own():
    specification = spec(cpue="catch × 3 – 1", exclude={"out": "area ≠ “20–30” or catch ≥ 9"})
    text = "year,area,catch\n2001,20–30,2\n2001,20-30,3\n2001,20–30,9"
    assert list(hauls(text, specification).cpue) == [5]


@pytest.mark.parametrize("formula", ["ship == “Petrel”", "ship ≠ 417", "ship ==\xa0–417"])
def test_vessel_is_withheld_whatever_signs_name_it(formula):
    public = without_record_values(spec(exclude={"one ship": formula})).text
    assert "Petrel" not in public and "417" not in public


@pytest.mark.parametrize(
    ("date", "hour"),
    [
        ("28 Mar 2019", 0),
        ("28-MAR-2019", 0),
        ('"March 28, 2019"', 0),
        ("20190328", 0),
        ("2019-03-28T14:30:00", 14),
        ("28/03/2019 9:05", 9),
    ],
)
def test_date_is_read_as_databases_and_people_write_it(date, hour):
    derived = {"year": "year_of(day)", "month": "month_of(day)", "hour": "hour_of(day)"}
    derived["shot"] = "hour_of(datetime(day, time))"
    specification = spec(derived=derived, covariates=["month", "hour", "shot"])
    selected = hauls(f"day,time,catch\n{date},06:00,1", specification)
    assert selected.factors["year"].levels == ["2019"]
    assert [numbers[0] for numbers in selected.covariates.values()] == [3, hour, 6]


def test_count_of_days_is_refused_since_spreadsheets_start_it_in_different_years():
    with pytest.raises(InputError, match="Format the column as dates"):
        hauls("day,catch\n43552,1", spec(derived={"year": "year_of(day)"}))


@pytest.mark.parametrize("remark", ["```", "# checked", "Source: logbooks", "All tows were by day"])
def test_remark_under_the_records_is_named_and_not_counted(remark):
    selected = hauls(f"year,catch\n2001,2\n{remark}\n", spec())
    assert (selected.read, selected.notes) == (
        1,
        ["In hauls.csv, row 3 holds a remark, and is not counted."],
    )


def test_time_of_day_in_a_workbook_is_kept():
    workbook = openpyxl.Workbook()
    workbook.active.append(["year", "shot", "hauled", "catch"])
    workbook.active.append([2019, datetime(2019, 3, 28, 22, 30), datetime(2019, 3, 29, 1), 5])
    file = io.BytesIO()
    workbook.save(file)
    selected = hauls(file.getvalue(), spec(cpue="catch / hours_between(shot, hauled)"))
    assert list(selected.cpue) == [5 / 2.5]
