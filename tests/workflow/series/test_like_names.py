"""The values here are made up."""

import pytest

from tacroom.workflow.series.preview import preview
from tests.intake.support import read
from tests.support import save


@pytest.mark.parametrize(
    ("header", "chosen", "is_warned"),
    [
        ("Sonar", {}, True),
        ("Sonar", {"Sonar": "inshore_sonar"}, False),
        ("Inshore sonar", {}, False),
    ],
)
def test_overwriting_a_series_for_its_like_name_is_warned_of(access, header, chosen, is_warned):
    save(access("scientist"), "year,Inshore sonar\n2018,10\n2019,11\n")
    reading = read(f"year,{header}\n2019,12\n2020,13\n")
    (column,) = preview(access("scientist").records, reading, chosen, {}, str).columns
    assert column.match == "inshore_sonar"
    assert ("names are alike" in " ".join(column.warnings)) == is_warned
