import csv
import io
import math
import subprocess
import zipfile
from itertools import repeat

import openpyxl
import pytest

from tacroom.errors import InputError
from tacroom.intake.formats.tacroom_csv import series_rows
from tacroom.intake.reader import read_series
from tacroom.intake.reading import Observation
from tacroom.reports.table_workbook import table_workbook
from tests.processes import tacroom
from tests.support import HOSTILE, ROOT, program

TEXTS = [
    HOSTILE,
    "{=1+1}",
    "+1",
    "@SUM(1)",
    "'quoted",
    "007",
    "1/2",
    "https://example.invalid",
    "<r><t>rich</t></r>",
    "bell \x07 escape \x1b",
    "_x0041_",
    "two\nlines",
    " треска 🐟 ",
]


def opened(tables):
    return openpyxl.load_workbook(io.BytesIO(table_workbook(tables)))


def test_libreoffice_shows_text_as_typed_and_numbers_as_numbers(tmp_path):
    content = table_workbook({"Table": [["text", "number"], *zip(TEXTS, repeat(-1234.5))]})
    assert not any("rels" in name and "sheet" in name for name in names_in(content))  # no links
    (tmp_path / "book.xlsx").write_bytes(content)
    profile = f"-env:UserInstallation={tmp_path.as_uri()}/profile"
    # These options ask for UTF-8, with every cell of text in quotation marks.
    target = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,true"
    command = [program("soffice"), profile, "--headless", "--convert-to", target, "book.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    with (tmp_path / "book.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file, quoting=csv.QUOTE_NONNUMERIC))
    assert rows[1:] == [[text, -1234.5] for text in TEXTS]


def names_in(content):
    return zipfile.ZipFile(io.BytesIO(content)).namelist()


def test_numbers_keep_all_seventeen_digits_and_those_that_excel_lacks_are_named():
    numbers = (0.1 + 0.2, 1.7976931348623157e308, -1e-7, 0, 2014)
    sheet = opened({"Table": [["a"], [*numbers, None, math.inf, math.nan]]})["Table"]
    assert list(sheet.values)[1] == (*numbers, None, "inf", "nan")


def test_header_is_frozen_and_columns_fit():
    sheet = opened({"Table": [["n", "what", "why"], [1, "x" * 30, "x" * 3000]]})["Table"]
    assert sheet.freeze_panes == "A2"
    assert [int(sheet.column_dimensions[column].width) for column in "ABC"] == [3, 32, 70]


@pytest.mark.parametrize("text", ["0123456789" * 4000, "🐟" * 16_384], ids=["digits", "fish"])
def test_text_too_long_for_a_cell_says_so_and_is_whole_on_another_sheet(text):
    book = opened({"Table": [["fits", "long"], ["x" * 32_767, text]]})
    assert book["Table"]["A2"].value == "x" * 32_767
    assert "whole on the sheet Long texts" in book["Table"]["B2"].value
    _, *parts = book["Long texts"].values
    assert {part[:2] for part in parts} == {("Table", "B2")}
    assert "".join(part[3] for part in parts) == text


def test_series_with_a_note_too_long_for_a_cell_uploads_to_the_same_value():
    rows = series_rows({"cpue": {2012: Observation(1.5, note="x" * 40_000, factor=2)}})
    observation = read_series(table_workbook({"Table": rows})).series["cpue"][2012]
    assert (observation.raw, observation.factor) == (1.5, 2)


def test_table_with_more_rows_than_a_sheet_is_refused():
    assert opened({"Table": [*repeat([], 2**20 - 1), ["last"]]})["Table"].max_row == 2**20
    with pytest.raises(InputError, match=r"1,048,576 rows .* Take it as CSV"):
        table_workbook({"Table": repeat([], 2**20 + 1)})


def test_command_writes_a_sheet_for_each_csv_file(tmp_path):
    trial = ROOT / "app" / "tacroom" / "examples" / "trial-midwater.toml"
    book_path = tmp_path / "tables.xlsx"
    tacroom("simulate", trial, "--simulations", "20", "--csv", tmp_path, "--xlsx", book_path)
    book = openpyxl.load_workbook(book_path)
    assert sorted(book.sheetnames) == sorted(path.stem for path in tmp_path.glob("*.csv"))
    for sheet in book:
        lines = (tmp_path / f"{sheet.title}.csv").read_text("utf-8-sig").splitlines()
        assert sheet.max_row == len(lines)
