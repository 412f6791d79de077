"""A stock that adopted advice under the withdrawn ICES rb rule. Its index is made up.

The lowest index up to 2020 is 10, so the trigger is 14. For 2026 the trend is 5 / 10 and the
latest index 4. The withdrawn text lowers the trigger to 5.6, and gives 1400 × 0.5 × 4 / 5.6 × 0.5
= 250 t. With the trigger kept, that is 1400 × 0.5 × 4 / 14 × 0.5 = 100 t.
"""

from itertools import product

import pytest

from tacroom.rules.editing import with_parameter
from tacroom.rules.library.faults import FAULTS
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.procedures import add_procedure, approve_version
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.reviews.tacs import record_tac
from tests.support import MIDWATER, adopt_now, save, text_of, words_of

ADVICE = "/stocks/horse-mackerel/procedures/advice"
PAPER = f"{ADVICE}/reviews/2026/recommendations/1/paper.docx"
INDEX = [20, 20, 20, 20, 10, 10, 10, 6, 4, 4, 4]


@pytest.fixture
def adopted(access):
    rows = [f"{year},{value}" for year, value in enumerate(INDEX, 2016)]
    save(access("scientist"), "\n".join(["year,ibts", *rows]))
    released = next(fault.withdrawn for fault in FAULTS if fault.key == "ices-rb")
    text = released.text.replace("ICES rb rule", "Our rule")
    add_procedure(access("scientist"), "Advice", text, {"index": "ibts"}, (2021, 1400))
    approve_version(access("chair"), "advice", 1, 2022, "Agreed")
    record_tac(access("scientist"), "advice", 2025, 1400, "", "recommended", True)
    adopt_now(access("chair"), Choices(), 2022, "advice")
    adopt_now(access("chair"), Choices(), 2026, "advice")


def test_review_procedure_and_paper_give_each_figure_under_the_corrected_rule(
    client, access, adopted
):
    save(access("scientist"), "year,ibts\n2024,9\n")  # a later revision, which must not count
    head = access("member").records.head
    member = client("member")
    addresses = (ADVICE, f"{ADVICE}/reviews/2026", f"{ADVICE}/reviews/2028")
    texts = [words_of(member.get(address)) for address in addresses]
    for text in [*texts, text_of(member.get(PAPER), "docx")]:
        assert "has been corrected" in text and "followed the index down" in text
        assert "2022 Adopted 375 t 375 t None" in text  # 1400 × 15 / 20 × 10 / 14 × 0.5
        assert "2026 Adopted 250 t 100 t" in text
        assert "2028 Not adopted" in text and "first_applied = 2022" in text
    assert access("member").records.head == head


def test_one_step_drafts_the_correction_and_past_figures_then_use_its_values(
    client, access, adopted
):
    scientist = client("scientist")
    address = f"{ADVICE}/versions/1/correction"
    assert scientist.submit(address, {"value.first_applied": "2026"}).status_code == 303
    page = words_of(scientist.get(ADVICE))
    assert "2026 Adopted 250 t 250 t None" in page and "The correction is in version 2" in page
    assert "Draft the corrected version" not in page
    assert scientist.submit(address, {"value.first_applied": "2026"}).status_code != 303

    approve_version(access("chair"), "advice", 2, 2028, "Corrected")
    assert "has been corrected" not in words_of(scientist.get(f"{ADVICE}/reviews/2028"))
    assert "has been corrected" in words_of(scientist.get(f"{ADVICE}/reviews/2026"))
    assert access("member").records.procedure("advice").recommendation(2026).result == 250


@pytest.mark.parametrize("typed", ["", "soon", "22", "2022.5"])
def test_draft_is_refused_without_a_proper_year(client, access, adopted, typed):
    form = {"value.first_applied": typed}
    refusal = client("scientist").submit(f"{ADVICE}/versions/1/correction", form)
    assert refusal.status_code >= 400 and "First advice year" in words_of(refusal)
    assert len(access("member").records.procedure("advice").versions) == 1


def test_sound_rule_has_no_notice_and_nothing_to_correct(client):
    scientist = client("scientist")
    assert "has been corrected" not in words_of(scientist.get(MIDWATER))
    assert "no known fault" in words_of(scientist.submit(f"{MIDWATER}/versions/1/correction"))


def test_short_ismooth_series_is_shown_the_owners_figure_and_needs_no_answers(client, access):
    index = [9, 8, 10, 7, 8, 6, 7, 5, 6, 5, 4, 5, 3, 4]  # PlanBsmooth gives 0.937672655
    rows = [f"{year},{value},1000" for year, value in enumerate(index, 2010)]
    save(access("scientist"), "\n".join(["year,trawl,landed", *rows]))
    released = next(fault.withdrawn for fault in FAULTS if fault.key == "noaa-ismooth")
    text = with_parameter(released.text, "years", 20.0)
    matches = {"spring": "trawl", "autumn_before": "trawl", "catch": "landed"}
    add_procedure(access("scientist"), "Advice", text, matches, (2023, 1000))
    approve_version(access("chair"), "advice", 1, 2024, "Agreed")
    before_the_data = product(("spring", "autumn_before"), range(2004, 2010))
    adopt_now(access("chair"), Choices(dict.fromkeys(before_the_data, 1)), 2024, "advice")

    scientist = client("scientist")
    assert "to 938 t" in words_of(scientist.get(ADVICE))
    for kind in ("pdf", "xlsx"):
        paper = scientist.get(f"{ADVICE}/reviews/2024/recommendations/1/paper.{kind}")
        assert "to 938 t" in text_of(paper, kind)
    assert scientist.submit(f"{ADVICE}/versions/1/correction").status_code == 303
    assert open_review(access("member").records, "advice", 2024, 2).outcome(Choices()).result == 938
