"""A made-up survey that runs every other year, from its upload to the bundle."""

import io
from datetime import date

import pytest

from tacroom.plots.series import series_chart, windows_chart
from tacroom.reports.verification import verify
from tacroom.rules.explain import working
from tacroom.web.views.overview import ProcedureOverview
from tacroom.web.views.rule_editor import offer_groups
from tacroom.web.views.sliders import value_sliders
from tacroom.workflow.reviews import questions
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.offers import DataFit, offers
from tacroom.workflow.reviews.procedures import add_procedure, approve_version
from tacroom.workflow.reviews.reviews import due_year, open_review
from tacroom.workflow.reviews.revised_inputs import flag_for
from tacroom.workflow.reviews.values_due import values_due
from tacroom.workflow.reviews.waterfall import waterfall
from tacroom.workflow.stocks.stocks import create_stock
from tests.support import adopt_now, rule_of, save, text_of, words_of

SURVEY = (
    "year,survey,survey_cv\n2013,900,0.2\n2015,700,0.3\n2017,800,0.2\n2019,600,0.1\n2021,1100,0.2\n"
)
YEARLY = 'survey = { label = "Trawl" }'
ODD_YEARS = 'survey = { label = "Trawl", every = 2, in_year = 2021 }'
MEAN = "mean(survey[year-4:year-1])"
WEIGHTED = "wmean(survey[year-4:year-1], 1 / cv(survey[year-4:year-1])^2)"
PROCEDURE = "/stocks/ling/procedures/tac"


@pytest.fixture
def ling(access):
    """ling("chair") is that person on a new stock, which has the survey."""
    founder = access("scientist")
    create_stock(founder.session, founder.user, founder.stock.group_id, "Ling")
    save(access("scientist", "ling"), SURVEY)
    return lambda role="scientist": access(role, "ling")


def in_force(ling, formula, series):
    text = rule_of(formula, series, decimals=0).text
    add_procedure(ling(), "TAC", text, {}, last_tac=(2021, 650))
    approve_version(ling("chair"), "tac", 1, 2022, "Agreed")


def answer_for(ling, year, choices=None):
    return Answer(open_review(ling().records, "tac", year), choices or Choices())


def test_offer_on_a_review_drafts_a_version_that_applies_only_once_approved(ling, client):
    in_force(ling, MEAN, YEARLY)
    scientist = client("scientist")
    for address in ("/stocks/ling", f"{PROCEDURE}/reviews/2022"):
        page = scientist.get(address)
        assert "2018 and 2020 would not count as missing" in words_of(page)
        assert 'name="schedule.survey" value="2:2021"' in page.text
    assert "schedule.survey" not in client("member").get(f"{PROCEDURE}/reviews/2022").text

    sent = scientist.submit(f"{PROCEDURE}/versions/1/schedules", {"schedule.survey": "2:2021"})
    assert scientist.get(sent.headers["location"]).status_code == 200
    assert len(answer_for(ling, 2022).undecided) == 2
    assert "Version 2 of the rule has a schedule" in words_of(scientist.get("/stocks/ling"))

    approve_version(ling("chair"), "tac", 2, 2022, "Agreed")
    assert answer_for(ling, 2022).result == (600 + 1100) / 2
    for address in (PROCEDURE, f"{PROCEDURE}/reviews/2022"):
        words = words_of(scientist.get(address))
        assert "Trawl is due in odd years" in words
        assert "Not surveyed every year?" not in words


def test_only_a_survey_that_is_due_is_waited_for(ling, client):
    in_force(ling, MEAN, ODD_YEARS)
    description = {"label": "Trawl", "unit": "", "due_lag": "1", "seen": ling().records.length}
    assert client("scientist").submit("/stocks/ling/series/survey", description).status_code == 303

    def waiting_after(year):
        adopt_now(ling("chair"), Choices(), year, "tac")
        records = ling().records
        overview = ProcedureOverview(records, records.procedure("tac"))
        return overview.state, [due.year for due in values_due(records)]

    assert waiting_after(2022) == ("Ready to adopt", [])
    assert waiting_after(2023) == ("Waiting for the values of 2023", [2023])


def test_yearly_series_is_still_waited_for_in_a_year_with_no_survey(ling):
    save(ling(), "year,cpue\n2020,1\n2021,1\n")
    in_force(ling, f"{MEAN} * mean(cpue[year-2:year-1])", f"{ODD_YEARS}\ncpue = {{}}")
    assert answer_for(ling, 2022).awaited_year is None
    assert answer_for(ling, 2023).awaited_year == 2022


def test_first_review_is_next_years_if_no_survey_is_due_before_it(ling):
    last_year = date.today().year - 1
    save(ling(), f"year,survey\n{last_year},500\n")
    for name, series, year in [
        ("yearly", YEARLY, last_year + 1),
        ("biennial", f"survey = {{ every = 2, in_year = {last_year} }}", last_year + 2),
    ]:
        add_procedure(ling(), name, rule_of(MEAN, series).text, {})
        records = ling().records
        assert due_year(records, records.procedure(name)) == year


def test_library_counts_a_biennial_survey_as_able_to_feed_a_rule(ling):
    fits = {offer.key: offer.fit for offer in offers(ling().records)}
    assert fits["ices-two-over-three"] == DataFit.FED_BY_NAME


def test_supposed_survey_borrows_the_nearest_cv_and_says_so(ling):
    in_force(ling, WEIGHTED, ODD_YEARS)
    answer = answer_for(ling, 2022, Choices(values={("survey", 2020): 300}))
    assert answer.result == round((600 * 100 + 300 * 100 + 1100 * 25) / 225)
    assert answer.what_ifs == ["Trawl, 2020: 300 in place of no survey, with the CV of 2019 (0.1)"]
    assert "New values" in [part.name for part in waterfall(answer, answer.required()).parts]
    assert questions.how_sure(answer.review, answer.required(), "").exact == 0


def test_sliders_are_for_surveys_and_for_the_years_since_the_newest(ling):
    in_force(ling, "mean(latest(survey[:year-1], 2))", YEARLY)
    sliders = value_sliders(answer_for(ling, 2023))
    assert list(sliders["survey"]) == [2013, 2015, 2017, 2019, 2021, 2022]


def test_working_shows_the_surveys_of_a_long_window_and_not_its_blanks(ling):
    in_force(ling, "mean(latest(survey[2000:year-1], 2))", YEARLY)
    (step,) = working(answer_for(ling, 2022).required())
    assert step.with_numbers == "mean(latest([900, 700, 800, 600, 1100], 2))"


def test_gap_that_can_take_no_value_without_a_cv_is_not_said_to_matter(ling):
    in_force(ling, WEIGHTED, ODD_YEARS)
    (panel,) = answer_for(ling, 2024).panels
    assert panel.verdict.startswith("A value in its place would have no CV")


def test_preview_of_the_survey_that_shows_a_cycle_tells_of_the_schedule(ling, client):
    save(ling(), "year,trawl\n2015,1\n2017,1\n2019,1\n")
    in_force(ling, "mean(trawl[year-4:year-1])", "trawl = {}")
    scientist = client("scientist")
    assert "as its schedule" not in words_of(scientist.get("/stocks/ling"))
    sent = scientist.submit("/stocks/ling/uploads", {"text": "year,trawl\n2021,2\n"})
    preview = words_of(scientist.get(sent.headers["location"]))
    assert "2018 and 2020 would not count as missing" in preview


def test_charts_join_the_surveys_and_break_at_one_that_was_missed(ling):
    save(ling(), "year,survey\n2025,500\n")
    in_force(ling, MEAN, ODD_YEARS)
    values = ling().records.series["survey"].revisions[-1].values
    on_review = windows_chart(answer_for(ling, 2026).outcome, "survey", "Trawl", {})
    for chart in (on_review, series_chart("survey", "Trawl", "t", values)):
        assert chart.lines[0].y == [900, 700, 800, 600, 1100, None, 500]


def test_revised_cv_flags_a_recommendation_that_read_it(ling):
    in_force(ling, WEIGHTED, ODD_YEARS)
    adopt_now(ling("chair"), Choices(), 2022, "tac")
    save(ling(), "year,survey,survey_cv\n2021,1100,0.1\n")
    records = ling().records
    flag = flag_for(records, records.procedure("tac").recommendation(2022))
    assert flag.changes == ["Trawl, 2021: its CV was 0.2 and is now 0.1"]
    assert flag.would_give.split() == ["850", "t"]


def test_documents_and_bundle_hold_a_mean_weighted_by_cvs(ling, client):
    in_force(ling, WEIGHTED, ODD_YEARS)
    adopt_now(ling("chair"), Choices(), 2022, "tac")
    member = client("member")
    for kind in ("pdf", "docx", "xlsx", "R"):
        paper = member.get(f"{PROCEDURE}/reviews/2022/recommendations/1/paper.{kind}")
        text = text_of(paper, kind)
        assert str((600 * 100 + 1100 * 25) // 125) in text
        if kind in ("pdf", "docx"):
            assert "Trawl is due in odd years" in text
            assert "2019 600 0.1 2021 1100 0.2" in text
    bundle = client("manager").get("/stocks/ling/bundle.zip")
    verification = verify(io.BytesIO(bundle.content))
    assert (verification.altered, verification.recomputed) == ([], [])
    assert any("2022" in sentence for sentence in verification.confirmed)


def test_procedures_of_other_stocks_are_listed_apart_and_last(ling):
    *general, apart = offer_groups(ling().records)
    assert apart.title.startswith("Made for one stock")
    assert all("no other" in card.offer.rule.file.description for card in apart.cards)
    for group in general:
        assert not any("no other" in card.offer.rule.file.description for card in group.cards)


def test_survey_without_cvs_is_not_said_to_feed_a_rule_that_reads_them(ling, access):
    founder = access("scientist")
    create_stock(founder.session, founder.user, founder.stock.group_id, "Tusk")
    rows = "".join(f"{year},{year - 1500}\n" for year in range(2010, 2022))
    save(access("scientist", "tusk"), f"year,survey\n{rows}")

    def fit(records):
        return next(offer.fit for offer in offers(records) if offer.key == "alaska-tier-5")

    assert fit(ling().records) == DataFit.FED_BY_NAME
    assert fit(access("scientist", "tusk").records) == DataFit.HAS_ENOUGH_SERIES
