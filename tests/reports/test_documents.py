import io

import docx
import pytest

from tacroom.rules.mathematics import notation
from tacroom.rules.syntax import parse_formula
from tacroom.workflow.meetings import meetings
from tacroom.workflow.meetings.dissent import record_dissent
from tacroom.workflow.reviews.procedures import approve_version, draft_version
from tests.support import HOSTILE, REVIEW, adopt_now, text_of


@pytest.mark.parametrize("kind", ["pdf", "docx", "xlsx", "R"])
def test_every_format_gives_the_pages_tac_the_seal_and_users_text_as_text(client, access, kind):
    member = client("member")
    draft = text_of(member.get(f"{REVIEW}/draft.{kind}?gap.survey.2012=3&set.i_incr=1.5"), kind)
    assert "36 121 t" in draft and "DRAFT: a what-if" in draft
    adopt_now(access("chair"), reason=HOSTILE)
    text = text_of(member.get(f"{REVIEW}/recommendations/1/paper.{kind}"), kind)
    trail = member.get("/stocks/horse-mackerel/audit.json").json()
    for words in (
        "38 115 t",
        "rule 3 (proportional)",
        HOSTILE,
        trail["head"],
        trail["fingerprint"],
    ):
        assert words in text
    assert "DRAFT" not in text


def approve_with_step(access, formula):
    text = access("scientist").records.procedure("midwater-tac").versions[-1].rule.text
    text = text.replace("[steps]\n", f"[steps]\nextra = '{formula}'\n", 1)
    version = draft_version(access("scientist"), "midwater-tac", text, {}, "An extra step")
    approve_version(access("chair"), "midwater-tac", version, 2014, "Agreed")


@pytest.mark.parametrize("kind", ["pdf", "docx", "xlsx", "R"])
def test_every_format_takes_a_branch_that_is_not_taken(client, access, kind):
    untaken = "mean(loess(cpue[1950:1960], 0.5)) + log(0) + interp(survey[1900], 2, 1, 1, 2)"
    approve_with_step(access, f"if(year > 2000, geomean(cpue[2004:2007]), {untaken})")
    text = text_of(client("member").get(f"{REVIEW}/draft.{kind}?gap.survey.2012=3"), kind)
    assert "38 115 t" in text
    assert kind not in ("pdf", "docx") or "geometric mean" in text


def test_workbook_that_would_be_too_large_is_refused_with_advice(client, monkeypatch):
    monkeypatch.setattr("tacroom.reports.excel_layout.MOST_CELLS", 1)
    refusal = client("member").get(f"{REVIEW}/draft.xlsx?gap.survey.2012=3")
    assert 400 <= refusal.status_code < 500 and "Download the R script instead" in refusal.text


def test_word_paper_has_editable_equations_and_figures(client):
    file = docx.Document(io.BytesIO(client("member").get(f"{REVIEW}/draft.docx").content))
    assert (len(list(file.element.iter("{*}oMath"))), len(file.inline_shapes)) == (5, 4 + 4 + 3), (
        "with the trial and envelopes"
    )


@pytest.mark.parametrize("kind", ["pdf", "docx"])
def test_minutes_come_from_the_meeting_and_from_the_stocks_trail(client, access, kind):
    chair, member = access("chair"), client("member")
    meeting = meetings.open_meeting(
        chair.session, chair.user, 1, HOSTILE, [("horse-mackerel", "midwater-tac", 2014)]
    )
    attending = meetings.meeting_access(chair.session, chair.user, meeting.id)
    record_dissent(attending, 1, HOSTILE)
    adopt_now(access("chair"))
    assert "DRAFT" in text_of(member.get(f"/meetings/1/minutes.{kind}"), kind)
    meetings.close_meeting(attending, confirmed=True)
    records = access("member").records
    for address in ("/meetings/1", f"/stocks/horse-mackerel/audit/{records.length}"):
        text = text_of(member.get(f"{address}/minutes.{kind}"), kind)
        assert f"Dissent by Demo chair, while 38 115 t was under discussion: {HOSTILE}" in text
        assert "adopted 38 115 t" in text and records.head in text


def linear(box):
    kind, *parts = box
    if kind == "fence":
        return parts[0] + linear(parts[2]) + parts[1]
    inner = [part if isinstance(part, str) else linear(part) for part in parts]
    return {"fraction": "{{{}}}/{{{}}}", "power": "{}^{{{}}}"}.get(kind, "{}" * len(inner)).format(
        *inner
    )


@pytest.mark.parametrize(
    ("formula", "set_as"),
    [
        ("a * (b + c) / d", "a⋅{b+c}/{d}"),
        ("a / b / c * d", "{{a}/{b}}/{c}⋅d"),
        ("a - (b - c)", "a−(b−c)"),
        ("(-a) ^ (b + 1)", "(−a)^{b+1}"),
        ("-a ^ 2 * -b", "−a^{2}⋅(−b)"),
    ],
)
def test_mathematical_notation_keeps_the_formulas_meaning(formula, set_as):
    assert linear(notation(parse_formula(formula))) == set_as
