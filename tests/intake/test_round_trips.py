"""Any table, written in any supported form, reads back equal."""

import csv
import datetime as dt
import io
import subprocess
import zipfile

import pytest
import xlsxwriter
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tacroom.errors import InputError
from tacroom.intake import ReadOptions, read_series
from tacroom.intake.formats import tacroom_csv
from tacroom.intake.grid import tidy
from tacroom.intake.reading import Observation, QuestionError, values_of
from tacroom.reports.table_workbook import table_workbook
from tests.support import program

NAMES = ["cpue", "Autumn survey", "Relevé", "BTS_Q3", "catch (t)", "index"]
VALUES = (
    st.none()
    | st.integers(0, 3000)
    | st.decimals(0, 5_000_000, places=2)
    | st.decimals(0, 20, places=3)
)


@st.composite
def tables(draw):
    years = draw(st.lists(st.integers(1950, 2030), min_size=2, max_size=7, unique=True))
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))
    # Each series has at least one value.
    columns = (
        [draw(VALUES.filter(lambda x: x is not None)), *(draw(VALUES) for _ in years[1:])]
        for _ in names
    )
    return {
        name: dict(zip(years, column, strict=True))
        for name, column in zip(names, columns, strict=True)
    }


def rows_of(table, shape, write, write_year):
    years = list(next(iter(table.values())))
    if shape == "long":
        body = [
            [name, write_year(year), write(value)]
            for name in table
            for year, value in table[name].items()
        ]
        return [["series", "year", "value"], *body]
    rows = [
        ["Year", *table],
        *(
            [write_year(year), *(write(series[year]) for series in table.values())]
            for year in years
        ),
    ]
    return rows if shape == "down" else [list(column) for column in zip(*rows, strict=True)]


def as_float(value):
    return None if value is None else float(value)


def values_in(reading):
    return {name: values_of(observations) for name, observations in reading.series.items()}


def assert_reads_back(content, table, decimal="point"):
    """The reader may ask which the decimal mark is, but must never guess wrongly."""
    try:
        reading = read_series(content, ReadOptions(season="start"))
    except QuestionError as question:
        assert question.option == "decimal"
        reading = read_series(content, ReadOptions(season="start", decimal=decimal))
    expected = {
        name: {year: as_float(value) for year, value in series.items()}
        for name, series in table.items()
    }
    assert values_in(reading) == expected


SHAPES = st.sampled_from(["down", "across", "long"])


@settings(max_examples=max(600, 2 * settings.default.max_examples))
@example(
    {"Autumn survey": dict.fromkeys(range(1950, 1957), 1000)},
    "long",
    "aligned",
    ("point", " "),
    "",
    "utf-8",
    str,
    False,
)
@given(
    tables(),
    SHAPES,
    st.sampled_from([",", ";", "\t", "|", "aligned", "html"]),
    st.sampled_from(
        [
            ("point", ""),
            ("point", ","),
            ("point", " "),
            ("comma", ""),
            ("comma", "."),
            ("comma", "\u00a0"),
        ]
    ),
    st.sampled_from(["", "NA", "-", "-999"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([str, "{}-06-30".format, lambda year: f"{year}/{(year + 1) % 100:02}"]),
    st.booleans(),
)
def test_text_reads_back_equal(table, shape, form, marks, missing, encoding, write_year, titled):
    decimal, grouping = marks
    grouping = (
        "" if (form, grouping) == (",", ".") else grouping
    )  # there, a point is a decimal point

    def write(value):
        swap = str.maketrans({",": grouping, ".": "." if decimal == "point" else ","})
        return (
            (missing or "NA" * (form == "aligned"))
            if value is None
            else f"{value:,}".translate(swap)
        )

    rows = rows_of(table, shape, write, write_year)
    if form == "html":
        text = (
            "<table>"
            + "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) for row in rows)
            + "</table>"
        )
    elif form == "aligned":
        text = "".join("".join(cell.rjust(16) for cell in row) + "\n" for row in rows)
    else:
        csv.writer(out := io.StringIO(), delimiter=form).writerows(rows)
        text = out.getvalue()
    if titled and form != "html":
        text = f"Indices of abundance\n\n{text}\nSource: made up\n"
    assert_reads_back(text.encode(encoding), table, decimal)


def workbook(sheets, corner=0):
    with xlsxwriter.Workbook(out := io.BytesIO(), {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if cell == "1.3 raised 2":
                        sheet.write_rich_string(
                            at, column, "1.3", book.add_format({"font_script": 1}), "2"
                        )
                    elif isinstance(cell, tuple):
                        sheet.write_formula(corner + at, corner + column, cell[0], None, cell[1])
                    else:
                        sheet.write(corner + at, corner + column, cell)
    return out.getvalue()


@given(
    tables(),
    SHAPES,
    st.integers(0, 3),
    st.sampled_from([int, str, lambda year: dt.date(year, 7, 1)]),
)
def test_workbook_reads_back_equal(table, shape, corner, write_year):
    sheets = {"About": [["Made up"]], "Indices": rows_of(table, shape, as_float, write_year)}
    assert_reads_back(workbook(sheets, corner), table)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_every_kind_of_workbook_gives_values_dates_sheets_and_errors(kind, tmp_path):
    table = {"a": {2010: 1.5, 2011: 1.5, 2012: 0}, "b": {2010: 1.5, 2011: None, 2012: 2500}}
    sheets = {
        shape: rows_of(table, shape, as_float, lambda y: dt.date(y, 7, 1))
        for shape in ("down", "across", "long")
    }
    content = workbook(
        {
            **sheets,
            "noted": [["year", "a"], [2010, "1.3 raised 2"]],
            "broken": [["year", "a"], [2010, 1], [2011, ("=1/0", "#DIV/0!")]],
        }
    )
    if kind != "xlsx":
        (tmp_path / "book.xlsx").write_bytes(content)
        command = [
            program("soffice"),
            f"-env:UserInstallation={tmp_path.as_uri()}/profile",
            "--headless",
        ]
        subprocess.run(
            [*command, "--convert-to", kind, "book.xlsx"],
            cwd=tmp_path,
            check=True,
            capture_output=True,
        )
        content = (tmp_path / f"book.{kind}").read_bytes()
    with pytest.raises(QuestionError, match="--sheet down or --sheet across"):
        read_series(content)
    for sheet in sheets:
        assert values_in(read_series(content, ReadOptions(sheet=sheet))) == table
    assert read_series(content, ReadOptions(sheet="noted")).series["a"][2010] == Observation(
        1.3, note="[2]"
    )
    with pytest.raises(InputError, match="Row 3, column B: “#DIV/0!” is a spreadsheet error"):
        read_series(content, ReadOptions(sheet="broken"))


def test_workbook_that_unpacks_too_large_is_refused():
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(100_000_001))
    with pytest.raises(InputError, match="unpacks to more than 100 MB"):
        read_series(out.getvalue())


FLOATS = st.floats(allow_nan=False, allow_infinity=False)
NOTES = (st.text(max_size=20) | st.sampled_from(["=1+1", "'quoted", "-99", '2010, "x"; 2011'])).map(
    tidy
)
OBSERVATIONS = st.builds(Observation, FLOATS, st.none() | st.floats(0, 5), NOTES, st.floats(0.1, 9))


@given(
    st.dictionaries(
        st.sampled_from(["cpue", "total", "na", "cv", "2010", "треска"]),
        st.dictionaries(
            st.integers(1950, 2030),
            OBSERVATIONS | st.just(Observation(None, not_surveyed=True)),
            min_size=1,
        ),
        min_size=1,
    )
)
def test_download_reads_back_the_same(series):
    assert read_series(tacroom_csv.write(series)).series == series
    book = table_workbook({"Table": tacroom_csv.series_rows(series)})
    assert read_series(book).series == series


@settings(max_examples=500)
@given(
    st.lists(
        st.sampled_from(
            [
                *',,;\t|\n\n\n "#*',
                "  ",
                "year",
                "2010",
                "2011",
                "1.5",
                "1,500",
                "cv",
                "a",
                "-1",
                "2012/13",
            ]
        )
    )
)
def test_any_text_gives_series_or_a_clear_refusal(pieces):
    try:
        assert read_series("".join(pieces).encode()).series
    except InputError as error:
        assert str(error).endswith((".", "?"))
