import io
import math
import subprocess

import numpy as np
import pytest

from tacroom.cpue.diagnostics import analyse
from tacroom.cpue.hauls import NO_CPUE, select_hauls
from tacroom.cpue.index import standardise
from tacroom.cpue.simulated import TRUE_INDEX, simulated_hauls
from tacroom.cpue.spec import PRESETS, parse_spec, preset, spec_from
from tacroom.errors import InputError
from tacroom.intake.records import read_records
from tests.support import program


def spec(**fields):
    return spec_from(
        {"format": 1, "model": "delta-lognormal", "year": "year", "cpue": "catch", **fields}
    )


def hauls(text, own):
    return select_hauls(
        [read_records(io.BytesIO(text.encode() if isinstance(text, str) else text), "hauls.csv")],
        own,
    )


def fit(text, **fields):
    return standardise(hauls(text, spec(**fields)), spec(**fields))


def table(**catches):
    return "year,catch\n" + "".join(
        f"{year[1:]},{catch}\n" for year, own in catches.items() for catch in own
    )


@pytest.mark.parametrize("key", PRESETS)
def test_presets_recover_a_known_index_that_nominal_cpue_gets_wrong(key):
    own = preset(key)
    if (
        own.model == "lognormal"
    ):  # adding a constant flattens an index, so the simulated truth holds only without it
        own = own.model_copy(
            update={"delta_share": None, "exclude": {**own.exclude, "no catch": "catch_kg == 0"}}
        )
    result = analyse(hauls(simulated_hauls(20_000), own), own)
    truth = np.array(list(TRUE_INDEX.values())) / np.mean(list(TRUE_INDEX.values()))
    assert np.abs(np.array(list(result["relative"].values())) / truth - 1).max() < 0.1
    assert np.abs(np.array(result["nominal"]) / truth - 1).max() > 0.1
    assert parse_spec(preset(key).text) == preset(key)


@pytest.mark.parametrize("model", ["lognormal", "delta-lognormal"])
def test_intervals_cover_the_truth_about_as_often_as_they_claim(model):
    draw, covered = np.random.default_rng(3), []
    for _ in range(100):
        year, area = draw.integers(0, 6, 600), draw.integers(0, 2, 600)

        def chance(y, a):
            return 1 / (1 + np.exp(0.2 * y - 0.5 * a - 1)) if model != "lognormal" else 1

        catch = np.exp(0.1 * year + 0.5 * area + draw.normal(0, 0.8, 600)) * (
            draw.random(600) < chance(year, area)
        )
        rows = "".join(f"{2000 + y},{a},{c}\n" for y, a, c in zip(year, area, catch, strict=True))
        found = fit(
            "year,area,catch\n" + rows, model=model, factors=["area"], average_over=["area"]
        ).years
        truth = {
            2000 + y: np.mean([math.exp(0.1 * y + 0.5 * a) * chance(y, a) for a in (0, 1)])
            for y in range(6)
        }
        covered += [own.low <= truth[y] <= own.high for y, own in found.items()]
    assert 0.92 < np.mean(covered) < 0.98


def test_index_error_deviance_and_aic_equal_rs(tmp_path):
    (tmp_path / "h.csv").write_bytes(content := simulated_hauls(1500))
    script = """d <- read.csv("h.csv", comment.char = "#"); d$year <- factor(substr(d$start_date, 1, 4))
    a <- lm(log(catch_kg) ~ year + wind_direction * depth_m, d[d$catch_kg > 0, ])
    b <- glm(catch_kg > 0 ~ year + wind_direction * depth_m, binomial, d, control = list(epsilon = 1e-12))
    at <- data.frame(year = "2007", wind_direction = "S", depth_m = 120)
    p <- predict(a, at, se.fit = TRUE); q <- predict(b, at, "response", se.fit = TRUE)
    cv <- sqrt(p$se.fit^2 + (q$se.fit / q$fit)^2)
    cat(format(c(exp(p$fit) * q$fit, cv, deviance(a), AIC(a), AIC(b)), digits = 12))"""
    printed = subprocess.run(
        [program("Rscript"), "-"], input=script, cwd=tmp_path, capture_output=True, text=True
    ).stdout
    terms = {
        "factors": ["wind_direction"],
        "covariates": ["depth_m"],
        "interactions": [["wind_direction", "depth_m"]],
    }
    own = fit(
        content,
        cpue="catch_kg",
        derived={"year": "year_of(start_date)"},
        standard={"wind_direction": "S", "depth_m": 120},
        **terms,
    )
    ours = [
        own.years[2007].index,
        own.years[2007].cv,
        own.log_cpue.deviance,
        own.log_cpue.aic,
        own.encounter.regression.aic,
    ]
    assert ours == pytest.approx(list(map(float, printed.split())), rel=1e-6)


def test_year_with_only_catches_with_none_and_with_no_records():
    found = fit(table(y2001=[1, 4, 0, 0], y2002=[2, 8], y2003=[0, 0], y2005=[3, 3, 3, 0]))
    assert {year: own.index for year, own in found.years.items()} == pytest.approx(
        {2001: 1, 2002: 4, 2003: 0, 2005: 2.25}
    )
    assert 1 < found.years[2002].low < found.years[2002].high < 16 and found.years[2003].cv is None
    assert [note[:22] for note in found.notes] == [
        "year 2002 always has a",
        "year 2003 never has a ",
    ]


def test_level_that_always_has_a_catch_is_taken_to_its_limit():
    rows = ["2001,a,2", "2001,a,2", "2001,a,0", "2001,a,0", "2001,b,6", "2001,b,6"]
    found = fit(
        "\n".join(["year,area,catch", *rows]), factors=["area"], average_over=["area"]
    ).years[2001]
    assert found.index == pytest.approx((2 * 0.5 + 6 * 1) / 2) and found.cv < 0.2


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
    own = spec(
        cpue="`total catch` / effort",
        exclude={"gear x": 'gear == "x"', "far": "is_blank(lon) or lon > 50", "none": "0"},
    )
    found = hauls(text, own)
    assert found.excluded == {
        "gear x": 1,
        "far": 2,
        "none": 0,
        "blank total catch": 1,
        NO_CPUE: 3,
        "blank gear": 1,
    }
    assert list(found.cpue) == [1.5]


@pytest.mark.parametrize(
    "times", ["2001-12-31,23:30,2002-01-01,01:00", "31/12/2001,2330,1/1/2002,100"]
)
def test_trawl_over_midnight_and_new_year(times):
    derived = {
        "start": "datetime(d1, t1)",
        "hours": "hours_between(start, datetime(d2, t2))",
        "year": "year_of(start)",
    }
    own = spec(
        cpue="catch / hours + 100 * month_of(start) + 10000 * hour_of(start)", derived=derived
    )
    found = hauls(f"d1,t1,d2,t2,catch\n{times},3\n31/12/2001,2330,13/1/2002,,3", own)
    assert (list(found.cpue), found.factors["year"].levels) == ([2 + 1200 + 230000], ["2001"])


def test_none_is_a_level_and_not_a_blank():
    found = hauls(
        "year,device,catch\n2001,none,1\n2001,fitted,1\n2001,NA,1", spec(factors=["device"])
    )
    assert (found.factors["device"].levels, found.excluded) == (
        ["fitted", "none"],
        {"blank device": 1},
    )


def test_edge_belongs_to_the_band_above_it():
    own = spec(factors=["band"], bands={"band": {"column": "catch", "edges": [2, 3]}})
    assert list(hauls(table(y2001=[1.9, 2, 3]), own).factors["band"].codes) == [0, 1, 2]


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
    found = fit("year,area,catch\n" + text)
    assert (found.years[2001].index, found.hauls.read, found.hauls.excluded) == (
        pytest.approx(2),
        2,
        {},
    )
    assert f"In hauls.csv, {note}" in found.notes[0]


@pytest.mark.parametrize(
    "text", ["2001,total,1,2\n" * 4, "2001,Mean,Star,2\n" * 4, "NA,a,b,NA\n" + "2001,a,b,2\n" * 3]
)
def test_record_is_not_taken_for_totals_or_units(text):
    found = hauls("year,kind,ship,catch\n" + text, spec())
    assert (found.read, found.notes) == (4, [])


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
        own = analyse(select_hauls(files, spec()), spec())
        return own["checklist"][-1]["advice"], [note for note in own["notes"] if "a.csv" in note]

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
    ],
)
def test_separator_is_the_one_that_gives_a_header(text):
    assert list(hauls(text, spec()).cpue) == [1.5] * 3


def test_quoted_text_matches_a_padded_number_and_is_noted_if_no_record_has_it():
    own = spec(exclude={"July": 'month == "07"', "north": 'area == "north"'})
    found = hauls("year,month,area,catch\n2001,07,South,1\n2001,08,North,1", own)
    assert found.excluded == {"July": 1, "north": 0}
    assert found.notes == [
        "A formula compares area with “north”, which no record read has. Did you mean North?"
    ]
