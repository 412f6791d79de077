import csv
import html
import io
import json
import re

import pytest
import xlsxwriter

from tacroom.workflow.reviews.procedures import add_procedure, approve_version
from tacroom.workflow.reviews.tacs import record_tac
from tacroom.workflow.series.revisions import describe_series
from tests.support import HOSTILE, MIDWATER, REVIEW, adopt_now, field_of, rule_of, save, words_of

STOCK = "/stocks/horse-mackerel"


def figures(response):
    return [
        json.loads(html.unescape(text))
        for text in re.findall(r'data-figure="([^"]*)"', response.text)
    ]


def crawl(browser):
    """Every page that links lead to from the home page."""
    pages, waiting = {}, ["/"]
    for address in waiting:
        if address not in pages:
            pages[address] = response = browser.get(address)
            if "text/html" in response.headers.get("content-type", ""):
                for link in map(
                    html.unescape, re.findall(r'<a [^>]*href="([/?][^"#]*)', response.text)
                ):
                    if not re.search(r"\.(pdf|docx)", link):  # slow, and tested by themselves
                        waiting.append(address.partition("?")[0] + link if link[0] == "?" else link)
    return pages


@pytest.mark.parametrize("role", ["member", "scientist", "chair", "manager", "administrator"])
def test_no_link_leads_to_a_dead_end(client, role):
    pages = crawl(client(role))
    assert len(pages) > 30
    assert {
        address: page.status_code for address, page in pages.items() if page.status_code != 200
    } == {}


def test_users_text_stays_text_on_every_page_in_plots_and_in_downloads(client, access):
    save(
        access("scientist"),
        "year,cpue\n2013,1",
        HOSTILE,
        HOSTILE.replace("/", "") + "\r\nX-Evil: 1.csv",
    )
    describe_series(access("scientist"), "cpue", HOSTILE, HOSTILE, None)
    label = json.dumps(HOSTILE)
    rule = rule_of(
        f'x = {{ formula = "mean(cpue[2010:2012])", label = {label} }}',
        f"cpue = {{ label = {label} }}",
    )
    slug = add_procedure(access("scientist"), HOSTILE, rule.text, {})
    approve_version(access("chair"), slug, 1, 2014, HOSTILE)
    record_tac(access("manager"), slug, 2013, 1, HOSTILE)
    adopt_now(access("chair"), reason=HOSTILE)
    pages = crawl(client("scientist"))
    for address, page in pages.items():
        assert page.status_code == 200 and "x-evil" not in page.headers
        if "text/html" in page.headers["content-type"]:
            assert "<script>alert" not in page.text and "<b>bold" not in page.text, address
            assert "<b>" not in json.dumps(figures(page)), address
    assert HOSTILE in words_of(pages[f"{STOCK}/audit"])
    rows = list(
        csv.DictReader(io.StringIO(pages[f"{STOCK}/audit.csv"].content.decode("utf-8-sig")))
    )
    assert rows[-1]["reason"] == "'" + HOSTILE


def test_review_draws_both_windows_their_means_and_the_filled_value(client):
    page = client("member").get(f"{REVIEW}?gap.survey.2012=3")
    survey = figures(page)[1]
    traces = {trace["name"]: trace for trace in survey["data"]}
    assert [(shape["x0"], shape["x1"]) for shape in survey["layout"]["shapes"]] == [
        (2002.55, 2009.45),
        (2009.55, 2012.45),
    ]
    assert traces["Filled"]["y"] == [pytest.approx(0.568543)]
    assert traces["Recent 2010–2012, mean"]["y"][0] == pytest.approx((1.09 + 0.85 + 0.568543) / 3)
    assert "would have had to be below 0.209" in words_of(page)


def test_review_recalls_what_the_last_one_did_about_the_same_gap(client, access):
    adopt_now(access("chair"))
    member = client("member")
    assert words_of(member.get(f"{MIDWATER}/reviews/2015")).count("The 2014 review used rule") == 1
    assert "review used" not in words_of(member.get(REVIEW))


def test_mistyped_choice_shows_no_figure_but_keeps_the_page(client):
    text = words_of(client("chair").get(f"{REVIEW}?gap.survey.2012=3&set.w=0.8x"))
    assert "No result yet" in text and "“0.8x” is not a number" in text and "Rule 3" in text


def test_refused_adoption_shows_what_changed(client, access):
    chair = client("chair")
    page = chair.get(f"{REVIEW}?gap.survey.2012=3")
    save(access("scientist"), "year,cpue\n2012,0.4")
    form = {name: field_of(page, name) for name in ("choices", "basis")} | {"reason": "Agreed"}
    refusal = chair.submit(f"{REVIEW}/recommendations", form)
    assert refusal.status_code == 409 and "revised 2012 (1.01 to 0.4)" in words_of(refusal)


@pytest.mark.parametrize("year", [1800, 2004, 2030, 2200])
def test_review_of_a_year_with_no_data_says_what_is_lacking(client, year):
    page = client("chair").get(f"{MIDWATER}/reviews/{year}")
    assert page.status_code == 200 and "No result yet" in page.text


def test_bad_file_names_the_row_and_saves_nothing(client, access):
    scientist, before = client("scientist"), access("member").records.head
    upload = scientist.submit(
        f"{STOCK}/uploads", files={"file": ("new.csv", b"year,cpue\n2013,0.8\n2014,O.85\n")}
    )
    assert "Row 3, column B: “O.85” is not a number" in words_of(
        scientist.get(upload.headers["location"])
    )
    assert scientist.submit(upload.headers["location"], {"reason": "Anyway"}).status_code == 422
    assert access("member").records.head == before


def test_preview_warns_once_of_a_struck_out_value(client):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["year", 2013])
        sheet.write("B1", "cpue")
        sheet.write("B2", 0.8, book.add_format({"font_strikeout": True}))
    scientist = client("scientist")
    upload = scientist.submit(f"{STOCK}/uploads", files={"file": ("new.xlsx", file.getvalue())})
    page = scientist.get(upload.headers["location"]).text
    assert '<p class="warning">Read like the others, though struck out: cell B2.' in page
    assert page.count("struck out") == 1


def test_oversized_body_is_refused(client):
    assert (
        client("scientist").submit(f"{STOCK}/procedures", {"text": "x" * 3_000_000}).status_code
        == 413
    )


@pytest.mark.parametrize(
    "address",
    ["/stocks/%00", f"{STOCK}/uploads/%00", f"{STOCK}/series/%00", f"{REVIEW}?version=-1"],
)
def test_odd_address_is_not_found(client, address):
    assert client("scientist").get(address).status_code == 404
