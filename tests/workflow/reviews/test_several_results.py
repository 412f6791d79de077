"""Further results, from the review to the bundle. The data are made up.

The survey is 9000 in 2021 and 11,000 in 2022, and is missing in 2023.

| Decision | Mean   | Limit, x 0.2 | TAC, at most 1510 | Trawl, x 0.65 | Longline, x 0.35 |
| Rule 1   | 10,000 | 2000         | 1500              | 975           | 525              |
| Rule 2   | 10,333 | 2070         | 1510              | 981.5 is 982  | 528.5 is 529     |
"""

import io

import openpyxl
import pytest

from tacroom.errors import ConflictError, InputError
from tacroom.reports.verification import verify
from tacroom.workflow.meetings import meetings
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.circumstances import record_verdict
from tacroom.workflow.reviews.procedures import add_procedure, approve_version
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.reviews.seen import Seen
from tacroom.workflow.reviews.tacs import record_tac
from tests.reports.test_bundle import rewritten
from tests.reports.test_recalculation import recalculated
from tests.support import adopt_now, save, text_of, words_of

RULE = """
format = 1
name = "Shared by sector"
unit = "t"
result = "tac"
decimals = 0

[further_results]
limit = { decimals = -1 }
trawl = { decimals = 0, share_of = "tac" }
line = { decimals = 0, share_of = "tac" }

[series]
acoustic = { label = "Acoustic survey" }

[parameters]
to_trawl = { value = 0.65, label = "Trawl's share", min = 0, max = 1 }

[steps]
biomass = "mean(acoustic[year-3:year-1])"
limit = { formula = "0.2 * biomass", label = "Overfishing limit", unit = "t" }
tac = "min(0.75 * limit, 1510)"
trawl = { formula = "to_trawl * tac", label = "Trawl", unit = "t" }
line = { formula = "tac - trawl", label = "Longline", unit = "t" }
"""
VALUES = "year,acoustic\n2021,9000\n2022,11000"
PROCEDURE = "/stocks/horse-mackerel/procedures/sectors"
REVIEW = f"{PROCEDURE}/reviews/2024"
GAP = ("acoustic", 2023)
RULE_2 = Choices({GAP: 2})
ON_A_PAGE = "Overfishing limit 2070 t Trawl 982 t Longline 529 t"
IN_WORDS = "Overfishing limit: 2070 t; Trawl: 982 t; Longline: 529 t"
ONE_OVER = "add up to 1511 t, which is 1 t more than the 1510 t that they share"


def add_sectors(access, rule=RULE):
    save(access("scientist"), VALUES)
    add_procedure(access("scientist"), "Sectors", rule, {}, (2023, 1400))
    approve_version(access("chair"), "sectors", 1, 2024, "Agreed")


@pytest.fixture
def adopt(access):
    add_sectors(access)
    return lambda choices=RULE_2, **more: adopt_now(
        access("chair"), choices, 2024, "sectors", **more
    )


def plain(text):
    return " ".join(text.split())


def answer_to(access, choices):
    return Answer(open_review(access("member").records, "sectors", 2024), choices)


def test_open_gap_gives_their_ranges_and_their_values_under_each_rule(adopt, client):
    page = words_of(client("member").get(REVIEW))
    assert "Overfishing limit 2000 to 2070 t Trawl 975 to 982 t Longline 525 to 529 t" in page
    assert "1500 t Overfishing limit 2000 t Trawl 975 t Longline 525 t" in page
    assert f"1510 t {ON_A_PAGE}" in page


def test_rules_are_not_called_alike_if_only_a_further_result_differs(access):
    add_sectors(access, RULE.replace("1510", "1400"))
    (panel,) = answer_to(access, Choices()).panels
    assert "all give 1400 t, but differ in the further results" in plain(panel.verdict)


def test_adoption_is_refused_if_only_a_further_result_is_not_what_was_seen(adopt, access):
    seen = Seen.of_answer(answer_to(access, Choices({}, {GAP: 13000})))
    with pytest.raises(ConflictError) as refusal:
        adopt(seen=seen)
    assert seen.figure == answer_to(access, RULE_2).headline
    assert "The further results were Overfishing limit: 2200 t" in plain(
        str(vars(refusal.value)).replace("\\xa0", " ")
    )


def test_adopted_results_stand_together_wherever_the_recommendation_is_told(adopt, client):
    assert f"Adopted with it: {IN_WORDS}. Trawl and Longline {ONE_OVER}" in plain(adopt().sentence)
    member = client("member")
    for address in (REVIEW, PROCEDURE):
        page = words_of(member.get(address))
        assert ON_A_PAGE in page and ONE_OVER in page
    assert IN_WORDS in plain(member.get("/stocks/horse-mackerel/audit.csv").text)
    table = member.get(f"{PROCEDURE}/tacs.csv").text.splitlines()
    assert table[0].endswith("recommended: Trawl (t),recommended: Longline (t)")
    assert table[1].endswith(",,,") and table[2].endswith(",2070,982,529")
    for kind in ("pdf", "docx"):
        paper = text_of(member.get(f"{REVIEW}/recommendations/1/paper.{kind}"), kind)
        assert ON_A_PAGE in paper and ONE_OVER in paper


def test_api_gives_them_for_a_what_if_and_for_a_recommendation(adopt, client):
    adopt()
    program = client("member").use_token()
    what_if = {
        "decisions": [{"series": "acoustic", "year": 2023, "rule": 1}],
        "parameters": {"to_trawl": 0.5},
    }
    computed = program.post(f"/api/v1{REVIEW}/compute", json=what_if).json()
    assert [further["value"] for further in computed["further_results"]] == [2000, 750, 750]
    (adopted,) = program.get(f"/api/v1{REVIEW}/recommendations").json()
    assert [further["value"] for further in adopted["further_results"]] == [2070, 982, 529]
    assert ONE_OVER in plain(adopted["share_notes"][0])


def test_workbook_and_r_script_work_them_out_for_themselves(adopt, client, tmp_path):
    adopt()
    member = client("member")
    printout = text_of(member.get(f"{REVIEW}/recommendations/1/paper.R"), "R")
    assert printout.endswith(
        "Result: 1510 t Overfishing limit: 2070 t Trawl: 982 t Longline: 529 t "
        "The shares, less TAC: 1 t"
    )
    file = member.get(f"{REVIEW}/recommendations/1/paper.xlsx").content
    as_given, halved, broken = (openpyxl.load_workbook(io.BytesIO(file)) for _ in range(3))
    (share,) = (row[1] for row in halved["Rule"].rows if row[2].value == "to_trawl")
    share.value = 0.5
    broken["Data"]["B2"] = "a word"
    sheets = recalculated([as_given, halved, broken], tmp_path)
    assert [[cell.value for cell in sheet["B"][2:7]] for sheet in sheets] == [
        [1510, 2070, 982, 529, 1],
        [1510, 2070, 755, 755, 0],
        ["#N/A"] * 5,
    ]


def test_another_figure_is_adopted_without_the_rules_shares(adopt, access, client):
    record_verdict(access("chair"), "sectors", 2024, True, "A fish kill")
    adopted = adopt(figure=1200)
    assert adopted.further_adopted == [] and "none of them is adopted" in adopted.sentence
    member = client("member")
    headline = words_of(member.get(REVIEW)).partition("All that follows")[0]
    paper = text_of(member.get(f"{REVIEW}/recommendations/1/paper.docx"), "docx")
    for text in (headline, words_of(member.get(PROCEDURE)), paper.partition("2. The rule")[0]):
        assert "none of them is adopted" in text and "982 t" not in text
    book = text_of(member.get(f"{REVIEW}/recommendations/1/paper.xlsx"), "xlsx")
    assert "The rule's own figures, not adopted: the group adopted 1200 t" in book
    assert verify(rewritten(access, str)).altered == []


def test_replaced_observation_records_them_with_and_without_it(adopt):
    # 8000, 11,000 and 11,000 have a mean of 10,000.
    sentence = plain(adopt(Choices({GAP: 2}, {}, {("acoustic", 2021): 8000})).sentence)
    assert "Adopted with it: Overfishing limit: 2000 t; Trawl: 975 t" in sentence
    assert f"Without the departure the rule gives 1510 t ({IN_WORDS})" in sentence


def test_shares_are_marked_as_not_those_of_another_tac_that_is_set(adopt, access, client):
    adopt()
    record_tac(access("manager"), "sectors", 2024, 1450, "Cut")
    assert "and not with this TAC" in words_of(client("member").get(REVIEW))
    assert "recommended, not the one set" in client("member").get(f"{PROCEDURE}/tacs.csv").text


def test_negative_share_cannot_be_adopted(access):
    add_sectors(access, RULE.replace("to_trawl * tac", "1600"))
    with pytest.raises(InputError, match="a negative share cannot be adopted"):
        adopt_now(access("chair"), RULE_2, 2024, "sectors")


def test_rule_without_them_stores_no_key_for_them(access):
    assert "further" not in adopt_now(access("chair")).entry.body


@pytest.mark.parametrize(
    ("true", "forged"),
    [
        ('"value":982', '"value":992'),
        ('"label":"Trawl"', '"label":"Purse seine"'),
        ('"further_results":', '"dropped":'),
    ],
)
def test_forged_further_result_fails_verification(adopt, access, true, forged):
    adopt()
    assert IN_WORDS in plain(" ".join(verify(rewritten(access, str)).confirmed))
    (fault,) = verify(rewritten(access, lambda body: body.replace(true, forged))).altered
    assert "was altered: it records the further results" in fault


def test_minutes_hold_those_of_a_what_if_and_of_the_decision(adopt, access, client, monkeypatch):
    monkeypatch.setattr(meetings, "SHOWN_SECONDS", 0)
    chair = access("chair")
    agenda = [("horse-mackerel", "sectors", 2024)]
    meeting = meetings.open_meeting(chair.session, chair.user, 1, "October", agenda)
    leading = meetings.meeting_access(chair.session, chair.user, meeting.id)
    meetings.show(leading, 1, Screen.from_query("gap.acoustic.2023=1&set.to_trawl=0.5"))
    meetings.show(leading, 1, Screen())
    adopt()
    address = f"/meetings/{meeting.id}/minutes"
    page = words_of(client("member").get(address))
    for text in (page, text_of(client("member").get(f"{address}.docx"), "docx")):
        assert "Trawl: 750 t; Longline: 750 t" in text and IN_WORDS in text
