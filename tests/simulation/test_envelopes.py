import io

import pytest
import xlsxwriter

from tacroom.errors import InputError
from tacroom.simulation.envelope_file import read_envelopes
from tacroom.simulation.envelopes import Placed, tallies

LEVELS = [0.5, 0.6, 0.7, 1, 1.3, 1.4, 1.6]
HEADER = "series,year,2.5%,5%,10%,50%,90%,95%,97.5%\n"
ROWS = "cpue,2020,.5,.6,.7,1,1.3,1.4,1.6\nCPUE,2021,.5,.6,.7,1,1.3,1.4,1.6\n"


def test_observations_are_counted_against_each_envelope_with_the_number_to_expect():
    placed = [
        Placed(2020, value, [1, 2, 3, 5, 7, 8, 9]) for value in (0.5, 1.5, 2.5, 3, 5, 7.5, 8, 9.5)
    ]
    assert [value.outside for value in placed] == [95, 90, 80, None, None, 80, 80, 95]
    assert [(tally.outside, round(tally.expected, 1)) for tally in tallies(placed)] == [
        (6, 1.6),
        (3, 0.8),
        (2, 0.4),
    ]
    assert tallies(placed)[2].chance == pytest.approx(1 - 0.95**8 - 8 * 0.05 * 0.95**7)


@pytest.mark.parametrize(
    "levels", ["q2.5,q5,q10,q50,q90,q95,q97.5", "X2.5.,X5.,X10.,median,X90.,X95.,X97.5."]
)
def test_envelopes_are_read_as_r_writes_them(levels):
    table = (
        f'"","model","series","year",{levels}\n"1","SS3","cpue",2020,0.5,0.6,0.7,1,1.3,1.4,1.6\n'
    )
    assert read_envelopes(table.encode()).envelopes == {"cpue": {2020: LEVELS}}
    with pytest.raises(InputError, match="Row 2 needs"):
        read_envelopes(table.replace("0.7", "NA").encode())


@pytest.mark.parametrize(
    "text",
    [
        f"Base case\n\n{HEADER}{ROWS}Source: made up\n",
        f"```\n{HEADER}{ROWS}```\n",
        f"{HEADER},,t,t,t,t,t,t,t\n{ROWS}{HEADER}Mean,,.5,.6,.7,1,1.3,1.4,1.6",
        (HEADER + ROWS).replace(",", ";").replace(".", ","),
    ],
)
def test_envelopes_are_found_among_titles_units_and_totals(text):
    for encoding in ("utf-8", "utf-16"):
        envelopes = read_envelopes(text.encode(encoding)).envelopes
        assert envelopes == {"cpue": {2020: LEVELS, 2021: LEVELS}}


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("cpue,,.5,.6,.7,1,1.3,1.4,1.6", "Row 4 needs"),
        ("cpue,2O22,.5,.6,.7,1,1.3,1.4,1.6", "“2O22” is not a year"),
        ("cpue,2022,1,2,3,4,5,6,7,8", "Row 4 has more cells than the header"),
    ],
)
def test_row_of_percentiles_is_never_passed_over_or_shifted(row, said):
    with pytest.raises(InputError, match=said):
        read_envelopes((HEADER + ROWS + row).encode())


def test_envelopes_are_found_on_their_sheet_under_percentages_as_excel_stores_them():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        book.add_worksheet("About").write_row(0, 0, ["Run in", 2019])
        sheet = book.add_worksheet("Envelopes")
        sheet.write_row(0, 0, ["Series", "Year"])
        levels = [0.025, 0.05, 0.1, 0.5, 0.9, 0.95, 0.975]
        sheet.write_row(0, 2, levels, book.add_format({"num_format": "0.0%"}))
        sheet.write_row(1, 0, ["cpue", 2020, *LEVELS])
        sheet.set_row(1, options={"hidden": True})
    envelopes, notes = read_envelopes(file.getvalue())
    assert envelopes == {"cpue": {2020: LEVELS}}
    assert notes == ["Read like the others, though hidden or filtered out: row 2."]
