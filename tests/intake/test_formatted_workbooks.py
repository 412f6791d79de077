"""Hidden, struck-out and merged cells. LibreOffice saves the same workbook as XLS and ODS."""

import io
import subprocess

import pytest
import xlsxwriter

from tacroom.errors import InputError
from tacroom.intake import series_named
from tacroom.intake.reading import ReadOptions
from tacroom.intake.records import read_records
from tests.intake.support import read, values
from tests.support import program

TABLE = [["Year", "Survey", "cpue"], [2018, 4.2, 11], [2019, 3.9, 12], [2020, 4.4, 13]]
SERIES = {"Survey": {2018: 4.2, 2019: 3.9, 2020: 4.4}, "cpue": {2018: 11, 2019: 12, 2020: 13}}
SEASONS = {"Spring": {2019: 61, 2020: 58}, "Autumn": {2019: 28, 2020: 33}}


def add_sheet(book, name, rows, merged=()):
    sheet = book.add_worksheet(name)
    for cells in merged:
        sheet.merge_range(cells, None)
    for number, row in enumerate(rows):
        sheet.write_row(number, 0, row)
    return sheet


def add_hidden_sheets(book):
    sheet = add_sheet(book, "plain", TABLE)
    sheet.set_row(8, options={"hidden": True})
    sheet.set_column("F:G", options={"hidden": True})
    sheet.write_blank("E2", None, book.add_format({"font_strikeout": True}))

    sheet = add_sheet(book, "hidden", TABLE)
    sheet.set_row(2, options={"hidden": True})
    sheet.set_column("B:C", options={"hidden": True})

    sheet = add_sheet(book, "filtered", TABLE)
    sheet.autofilter("A1:C4")
    sheet.filter_column("A", "x == 2020")
    sheet.set_row(1, options={"hidden": True})
    sheet.set_row(2, options={"hidden": True})

    add_sheet(book, "hidden sheet", TABLE).hide()


def add_struck_sheets(book):
    struck = book.add_format({"font_strikeout": True})
    add_sheet(book, "struck", TABLE).write("B3", 3.9, struck)
    add_sheet(book, "struck row", TABLE).set_row(2, None, struck)
    add_sheet(book, "struck column", TABLE).set_column("C:C", None, struck)
    add_sheet(book, "corrected", TABLE).write_rich_string("C3", struck, "12", "15")
    condition = {"type": "cell", "criteria": "<", "value": 4, "format": struck}
    add_sheet(book, "conditional", TABLE).conditional_format("B2:B4", condition)


def add_merged_sheets(book):
    header = ["Year", "Survey", "Index"]
    rows = [[2019, "Spring", 61], [None, "Autumn", 28], [2020, "Spring", 58], [None, "Autumn", 33]]
    add_sheet(book, "years down", [header, *rows], ["A2:A3", "A4:A5"])
    rows = [[2019, "Spring", 61], [2020, None, 58], [2019, "Autumn", 28], [2020, None, 33]]
    add_sheet(book, "names down", [header, *rows], ["B2:B3", "B4:B5"])
    rows = [
        ["Year", 2019, None, 2020],
        ["Survey", "Spring", "Autumn", "Spring", "Autumn"],
        ["Index", 61, 28, 58, 33],
    ]
    add_sheet(book, "years across", rows, ["B1:C1", "D1:E1"])
    rows = [
        ["Surveys to 2020"],
        ["Year", "Spring", "Autumn"],
        [None, "t", "t"],
        [2019, 61, 28],
        [],
        [2020, 58, 33],
    ]
    add_sheet(book, "for looks", rows, ["A1:C1", "A2:A3", "A4:A5", "B4:B5", "C4:C5"])
    rows = [["Year", "Catch"], [2018, 950], [2019, 2005], [2020], [2021, 870]]
    add_sheet(book, "value", rows, ["B3:B4"])


@pytest.fixture(scope="module", params=["xlsx", "xls", "ods"])
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def workbook(kind, tmp_path_factory):
    folder = tmp_path_factory.mktemp(kind)
    with xlsxwriter.Workbook(folder / "book.xlsx") as book:
        add_hidden_sheets(book)
        add_struck_sheets(book)
        add_merged_sheets(book)
    if kind != "xlsx":
        profile = f"-env:UserInstallation={folder.as_uri()}/profile"
        command = [program("soffice"), profile, "--headless", "--convert-to", kind, "book.xlsx"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return (folder / f"book.{kind}").read_bytes()


def test_blank_cells_that_are_hidden_or_struck_out_get_no_note(workbook):
    assert read(workbook, sheet="plain").notes == []


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        ("hidden", "hidden or filtered out: row 3."),
        ("hidden", "hidden: columns B–C."),
        ("filtered", "hidden or filtered out: rows 2–3."),
        ("hidden sheet", "The sheet that was read is hidden"),
        ("struck", "struck out: cell B3."),
        ("struck row", "cells A3, B3 and C3."),
        ("struck column", "cells C1, C2, C3 and C4."),
    ],
)
def test_hidden_and_struck_out_cells_are_read_with_a_note(workbook, sheet, said):
    assert values(workbook, sheet=sheet) == SERIES
    assert said in " ".join(read(workbook, sheet=sheet).notes)


def test_records_in_hidden_rows_are_read_with_a_note(workbook):
    records = read_records(io.BytesIO(workbook), "hauls", options=ReadOptions(sheet="filtered"))
    assert records.numbers("cpue").tolist() == [11, 12, 13]
    assert "hidden or filtered out: rows 2–3." in records.notes[0]


def test_conditional_format_that_strikes_out_gets_a_note(workbook, kind):
    notes = " ".join(read(workbook, sheet="conditional").notes)
    # xlrd does not read conditional formats.
    assert ("A conditional format may show" in notes) == (kind != "xls")


def test_number_corrected_within_its_cell_is_not_read_as_both_run_together(workbook):
    with pytest.raises(InputError, match="Row 3, column C: “partly struck out: 1215”"):
        series_named(read(workbook, sheet="corrected"), ["cpue"])


@pytest.mark.parametrize("sheet", ["years down", "names down", "years across", "for looks"])
def test_merged_year_or_name_holds_for_all_that_it_spans(workbook, sheet):
    assert values(workbook, sheet=sheet) == SEASONS


def test_merged_value_counts_once_even_if_it_looks_like_a_year(workbook):
    catches = {2018: 950, 2019: 2005, 2020: None, 2021: 870}
    assert values(workbook, sheet="value") == {"Catch": catches}
    assert "only for its first cell: B3" in read(workbook, sheet="value").notes[0]


def test_raised_digit_is_a_footnote_in_text_that_is_stored_in_its_cell():
    with xlsxwriter.Workbook(file := io.BytesIO(), {"constant_memory": True}) as book:
        sheet = add_sheet(book, "Index", [["Year", "Survey"], [2018]])
        sheet.write_rich_string("B2", "1.3", book.add_format({"font_script": 1}), "2")
    assert values(file.getvalue()) == {"Survey": {2018: 1.3}}


def test_formula_that_was_never_calculated_is_no_gap():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        add_sheet(book, "Index", [["Year", "a"], [2018, 1], [2019]]).write("B3", "=B2*2", None, "")
    with pytest.raises(InputError, match=r"“=B2\*2” is a spreadsheet error or an uncalculated"):
        values(file.getvalue())


def test_year_that_spans_rows_of_a_web_page_dates_them_all():
    page = (
        "<table><tr><th>Year<th>Survey<th>Index"
        "<tr><td rowspan=2>2019<td>Spring<td>61<tr><td>Autumn<td>28"
        "<tr><td rowspan=2>2020<td>Spring<td>58<tr><td>Autumn<td>33</table>"
    )
    assert values(page) == SEASONS
