"""CVs and standard errors. All figures are made up."""

import io
import shutil
import subprocess

import pytest
import xlsxwriter

from tacroom.errors import InputError
from tacroom.intake import cvs_named, series_named
from tacroom.intake.reading import QuestionError, cvs_of
from tests.intake.support import read, values

# sqrt(exp(0.6²) - 1)
CV_OF_LOG_ERROR = pytest.approx(0.6582776)


def cvs(content, **options):
    """The CVs in order of year, of each series that has any."""
    by_series = {name: cvs_of(years) for name, years in read(content, **options).series.items()}
    return {name: list(by_year.values()) for name, by_year in by_series.items() if by_year}


def workbook(header, cells):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Year", "Survey", header])
        for row, (cv, number_format) in enumerate(cells, 1):
            sheet.write_row(row, 0, [2016 + row, 5400])
            sheet.write(row, 2, cv, book.add_format({"num_format": number_format}))
    return file.getvalue()


@pytest.mark.parametrize("header", ["CV", "CV (%)", "Survey cv pct", "SE"])
@pytest.mark.parametrize("option", [None, "percent", "fraction"])
def test_cv_formatted_as_a_percentage_is_what_its_cell_shows(header, option):
    content = workbook(header, [(0.25, "0%"), (1.15, "0.0%"), (3.4, "0%")])
    assert cvs(content, cv=option) == {"Survey": [0.25, 1.15, 3.4]}


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_percentage_format_is_known_in_each_kind_of_workbook(kind, tmp_path):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    (tmp_path / "cv.xlsx").write_bytes(workbook("CV (%)", [(0.25, "0%"), (1.15, "0%")]))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", kind, "cv.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert cvs((tmp_path / f"cv.{kind}").read_bytes()) == {"Survey": [0.25, 1.15]}


@pytest.mark.parametrize(
    "cells",
    [
        [(25, '0"%"'), (30, "0\\%")],
        [(0.25, "0%"), (30, "General")],
        [(0.25, "0%"), ("30%", "@")],
        [(0.25, "0%"), (0.3, "General")],
        [(25, "0%"), (30, "0%")],
    ],
)
def test_each_cv_is_read_by_its_own_format(cells):
    assert cvs(workbook("CV (%)", cells)) == {"Survey": [0.25, 0.3]}


@pytest.mark.parametrize(
    "text",
    ["year,a,CV (%)\n2010,8,0.25\n2011,8,0.3", "year,a,cv\n2010,8,25%\n2011,8,0.3"],
)
def test_fraction_among_signs_of_percentages_is_asked_about(text):
    with pytest.raises(QuestionError, match="--cv fraction"):
        read(text)
    assert cvs(text, cv="fraction") == {"a": [0.25, 0.3]}


@pytest.mark.parametrize(
    "header",
    [
        *["log_se", "se_log", "logSE", "SElog", "log.sd", "sdlog", "SD_log", "ln_se", "SE (log)"],
        *["SE of ln(biomass)", "biomass_log_se", "se_log_biomass", "Log-scale standard error"],
        *["Std. Error (log scale)", "log sigma"],
    ],
)
def test_standard_error_of_the_log_is_converted_to_a_cv(header):
    text = f"year,biomass,{header}\n2019,4800,0.6"
    assert cvs(text) == {"biomass": [CV_OF_LOG_ERROR]} and list(values(text)) == ["biomass"]
    assert any("log scale" in note and "converted" in note for note in read(text).notes)
    assert series_named(read(text), [header]) == {header: {2019: 0.6}}


@pytest.mark.parametrize(
    "text",
    [
        # The limits are est times exp(±1.96 se).
        "year,est,lwr,upr,log_est,se\n2019,10,3.085,32.41,2.3026,0.6",
        "year,est,lwr,upr,log_est,se,se_natural,type\n2019,10,3.085,32.41,2.3026,0.6,6,index",
        "year,est,lwr,upr,se\n2019,10,3.085,32.41,0.6",
        "year,log_est,se,est\n2019,2.3026,0.6,10",
        "year,est,se,log_est\n2019,10,0.6,2.3026",
    ],
)
def test_se_of_sdmtmb_is_on_the_log_scale(text):
    assert cvs(text) == {"est": [CV_OF_LOG_ERROR]}


def test_limits_show_that_a_small_standard_error_is_in_the_series_unit():
    assert cvs("year,a,lower,upper,se\n2019,100,99.02,100.98,0.5") == {"a": [0.005]}


def test_standard_error_that_fits_neither_scale_surely_is_asked_about():
    text = "year,biomass,se\n2019,4800,0.6"
    with pytest.raises(QuestionError, match="--se log or --se natural"):
        read(text)
    assert cvs(text, se="log") == {"biomass": [CV_OF_LOG_ERROR]}
    assert cvs(text, se="natural") == {"biomass": [0.6 / 4800]}


def test_row_of_units_can_say_that_errors_are_on_the_log_scale():
    assert cvs("year,a,SE\n,(t),(log)\n2019,5,0.6") == {"a": [CV_OF_LOG_ERROR]}


def test_series_of_logs_gets_no_cv():
    assert cvs("year,log_a,se,log_b,log_b_se\n2019,8.5,0.6,3.1,0.2") == {}


@pytest.mark.parametrize(
    "between",
    [
        *["variance", "Var", "biomass_var", "Variance (t²)", "SD", "Std. dev.", "lower", "lwr"],
        *["Upper 95% CI", "97.5%", "q975", "max", "n", "No. of tows", "n_hauls", "nobs", "effort"],
        *["Positive hauls", "Sample size", "count", "NumTows", "UpperCI", "U", "V", "Stns"],
        "catch_count",
    ],
)
def test_cv_passes_over_what_describes_its_estimate(between):
    assert cvs(f"year,biomass,{between},cv\n2019,4800,31,0.25") == {"biomass": [0.25]}


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("cv,a,cv,b", "0.1,5,0.2,6", {"a": [0.1], "b": [0.2]}),
        ("cv,a,n,cv,b,n2", "0.1,5,30,0.2,6,31", {"a": [0.1], "b": [0.2]}),
        ("se,a,se,b", "1,5,3,6", {"a": [0.2], "b": [0.5]}),
        ("a,cv,b,cv,catch", "5,0.1,6,0.2,900", {"a": [0.1], "b": [0.2]}),
        ("a,b,cv,cv", "5,6,0.1,0.2", {"a": [0.1], "b": [0.2]}),
        ("a,cv,b,cv.1", "5,0.1,6,0.2", {"a": [0.1], "b": [0.2]}),
        ("biomass,cv,N,cv", "5,0.1,6,0.2", {"biomass": [0.1], "N": [0.2]}),
        ("Q1,cv,Q3,cv", "5,0.1,6,0.2", {"Q1": [0.1], "Q3": [0.2]}),
        ("kg per tow,N per tow,cv", "5,6,0.2", {"N per tow": [0.2]}),
        ("cpue,std cpue,cv", "5,6,0.2", {"std cpue": [0.2]}),
        ("Upper Bay,cv,Lower Bay,cv", "5,0.1,6,0.2", {"Upper Bay": [0.1], "Lower Bay": [0.2]}),
        ("spring biomass,spring var,spring cv", "5,1,0.2", {"spring biomass": [0.2]}),
        ("a,depths fished,cv", "5,350-480,0.2", {"a": [0.2]}),
        ("a,b,cv", "5,Inf,0.2", {}),
        ("a,High seas CPUE,cv", "5,6,0.2", {"High seas CPUE": [0.2]}),
        ("a,Egg count,cv", "5,6,0.2", {"Egg count": [0.2]}),
        ("a,b,cvA,bCV", "5,6,0.1,0.2", {"a": [0.1], "b": [0.2]}),
        ("a,SE (%),b,RSE", "500,10,600,20", {"a": [0.1], "b": [0.2]}),
        ("mature,se", "40%,10%", {"mature": [0.25]}),
        ("variance,cv", "5,0.2", {}),
    ],
)
def test_cv_goes_to_its_own_neighbour(header, row, expected):
    assert cvs(f"year,{header}\n2019,{row}") == expected


def test_cv_between_a_catch_and_a_survey_is_asked_about():
    text = "year,catch,cv,trawl,cv,acoustic\n2019,900,0.1,5,0.2,6"
    with pytest.raises(QuestionError, match="catch or to trawl"):
        read(text)
    assert cvs(text, cv_side="before") == {"trawl": [0.1], "acoustic": [0.2]}
    assert cvs(text, cv_side="after") == {"catch": [0.1], "trawl": [0.2]}


def test_rule_cannot_read_one_of_two_columns_headed_cv_by_that_name():
    reading = read("year,a,cv,b,cv\n2019,5,0.1,6,0.2")
    assert series_named(reading, ["a_cv", "b_cv"]) == {"a_cv": {2019: 0.1}, "b_cv": {2019: 0.2}}
    with pytest.raises(InputError, match="no series cv"):
        series_named(reading, ["cv"])


VAST = "Category,Time,Stratum,Units,Estimate,Std. Error for Estimate,Std. Error for ln(Estimate)\n"
FOR_SS3 = "Year,Unit,Fleet,Estimate_metric_tons,SD_log,SD_mt\n"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (VAST + "Category_1,2019,Stratum_1,kg,100,60,0.6", ["Estimate"]),
        (
            VAST + "1,2019,Stratum_1,kg,100,60,0.6\n2,2019,Stratum_1,kg,200,120,0.6",
            ["Category 1 Estimate", "Category 2 Estimate"],
        ),
        (
            VAST + "cod,2019,All,kg,100,60,0.6\ncod,2019,North,kg,200,120,0.6",
            ["All Estimate", "North Estimate"],
        ),
        (
            VAST + "1,2019,All,kg,100,60,0.6\n2,2019,All,kg,200,9,0.6\n1,2019,West,kg,300,9,0.6",
            ["Category 1 All Estimate", "Category 2 All Estimate", "Category 1 West Estimate"],
        ),
        (FOR_SS3 + "2019,1,All_areas,100,0.6,60", ["Estimate_metric_tons"]),
        (
            FOR_SS3 + "2019,1,1,100,0.6,60\n2019,1,2,200,0.6,120",
            ["Fleet 1 Estimate_metric_tons", "Fleet 2 Estimate_metric_tons"],
        ),
        (
            "Category," + FOR_SS3 + "1,2019,1,All,100,0.6,60\n2,2019,1,All,200,0.6,120",
            ["Category 1 Estimate_metric_tons", "Category 2 Estimate_metric_tons"],
        ),
    ],
)
def test_vast_gives_a_series_for_each_category_and_stratum(text, names):
    assert values(text) == {name: {2019: 100 * place} for place, name in enumerate(names, 1)}
    assert cvs(text) == {name: [CV_OF_LOG_ERROR] for name in names}


def test_zero_from_vast_is_asked_about():
    text = VAST + "1,2018,All,kg,0,0,0\n1,2019,All,kg,100,60,0.6"
    with pytest.raises(QuestionError, match=r"Row 2, column E.*no samples"):
        read(text)
    assert values(text, codes="missing") == {"Estimate": {2018: None, 2019: 100}}
    assert values(text, codes="values") == {"Estimate": {2018: 0, 2019: 100}}


def test_vast_errors_under_each_others_headers_give_no_cvs():
    reading = read(FOR_SS3 + "2019,1,All_areas,100,60,0.6")
    with pytest.raises(InputError, match="“60” is too large for a standard error on the log"):
        cvs_named(reading, ["estimate_metric_tons"])
