"""What the preview shows above the sheet. The files are made up."""

import io

from openpyxl import Workbook

from tests.intake.support import read


def test_change_of_vessel_within_a_series_is_a_warning_until_it_is_accepted():
    text = "year,cpue,vessel\n2018,1,Tern\n2019,2,Tern\n2020,3,Skua\n2021,4,Skua\n"
    (warning,) = read(text).warnings
    assert "changes from “Tern” to “Skua”" in warning
    assert read(text, groups="joined").warnings == []


def test_hidden_row_that_is_skipped_is_no_longer_said_to_be_read():
    workbook = Workbook()
    for row in [("year", "survey"), (2018, 1), (2019, 2), (2020, 3), (2021, 4)]:
        workbook.active.append(row)
    for hidden in (3, 5):
        workbook.active.row_dimensions[hidden].hidden = True
    file = io.BytesIO()
    workbook.save(file)
    assert read(file.getvalue()).warnings[0].endswith("rows 3 and 5.")
    assert read(file.getvalue(), skip="3").warnings[0].endswith("out: row 5.")
    assert "hidden" not in " ".join(read(file.getvalue(), skip="3,5").notes)
