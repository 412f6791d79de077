import re

import pytest

from tests.support import DATA, REVIEW, words_of

V1 = "/api/v1"
RULE_3 = [{"series": "survey", "year": 2012, "rule": 3}]


def ok(response):
    assert response.is_success, response.text
    return response.json()


def test_whole_review_can_be_done_through_the_api(client):
    scientist, chair, manager = (
        client(role).use_token() for role in ("scientist", "chair", "manager")
    )
    stock = (
        f"{V1}/stocks/"
        + ok(scientist.post(f"{V1}/groups/1/stocks", json={"name": "Maasbanker"}))["stock"]
    )
    file = {"file": ("data.csv", (DATA / "horse-mackerel" / "data.csv").read_bytes())}
    upload = f"{stock}/uploads/" + ok(scientist.post(f"{stock}/uploads", files=file))["upload"]
    basis = ok(scientist.post(f"{upload}/preview"))["basis"]
    ok(scientist.post(f"{upload}/save", json={"basis": basis, "reason": "Published"}))
    rule = ok(scientist.get(f"{V1}/rules"))["horse-mackerel-midwater"]
    procedure = (
        f"{stock}/procedures/"
        + ok(scientist.post(f"{stock}/procedures", json={"name": "TAC", "rule": rule}))["procedure"]
    )
    assert ok(scientist.put(f"{procedure}/tacs/2013", json={"value": 34650}))["open_year"] == 2014
    ok(chair.post(f"{procedure}/versions/1/approval", json={"from_year": 2013, "reason": "Agreed"}))

    review = ok(chair.get(f"{procedure}/reviews/2014"))
    assert (review["result"], review["low"], review["gaps"][0]["rule"]) == (None, 38115, None)
    adopting = {"basis": review["basis"], "decisions": RULE_3, "reason": "CPUE fell too"}
    adopted = ok(chair.post(f"{procedure}/reviews/2014/recommendations", json=adopting))
    assert (adopted["result"], adopted["steps"]["index"]) == (38115, pytest.approx(1.281365))
    assert chair.post(f"{procedure}/reviews/2014/recommendations", json=adopting).status_code == 409

    ok(manager.put(f"{procedure}/tacs/2014", json={"value": 38000, "reason": "Rounded"}))
    assert ok(chair.get(f"{procedure}/reviews/2015"))["previous_tac"]["value"] == 38000
    assert ok(manager.get(f"{stock}/audit"))["entries"][-1]["entry"]["kind"] == "tac_recorded"


def test_what_if_is_marked_as_one(client):
    body = {"decisions": RULE_3, "parameters": {"i_incr": 1.5}}
    answer = ok(client("member").use_token().post(f"{V1}{REVIEW}/compute", json=body))
    assert (answer["result"], answer["is_what_if"]) == (36121, True)


@pytest.mark.parametrize(
    "body",
    [
        {"parameter": {"w": 1}},
        {"parameters": {"weight": 1}},
        {"parameters": {"w": True}},
        {"values": {"suvrey": {"2012": 1}}},
        {"decisions": RULE_3 * 2},
        {"decisions": [RULE_3[0] | {"year": 2011}]},
        {"decisions": [RULE_3[0] | {"rule": "substitute"}]},
    ],
)
def test_input_that_would_be_ignored_is_refused(client, body):
    assert client("member").use_token().post(f"{V1}{REVIEW}/compute", json=body).status_code == 422


def test_values_can_be_sent_as_json(client):
    scientist, stock = client("scientist").use_token(), f"{V1}/stocks/horse-mackerel"
    edits = {
        "series": {
            "survey": {"2003": None, "2012": {"raw": 2, "factor": 0.5, "cv": 0.2}, "2013": -1}
        }
    }
    upload = f"{stock}/uploads/" + ok(scientist.post(f"{stock}/edits", json=edits))["upload"]
    ok(
        scientist.post(
            f"{upload}/save",
            json={"basis": ok(scientist.post(f"{upload}/preview"))["basis"], "reason": "New"},
        )
    )
    values = ok(scientist.get(f"{stock}/series/survey"))["latest"]["values"]
    assert ("2003" in values, values["2004"], values["2012"], values["2013"]) == (
        False,
        0.78,
        1,
        -1,
    )


def test_reference_page_lists_every_operation(client):
    member = client("member")
    paths = ok(member.get("/api/openapi.json"))["paths"]
    page = member.get("/api/docs").text
    assert len(paths) > 20 and all(path in page for path in paths)


def test_stocks_are_listed_as_a_person_would_count_them(client):
    scientist, names = (
        client("scientist").use_token(),
        ["Cod 27.4", "cod 27.7", "Cod 27.12", "Cod 100", "Cod 1000000"],
    )
    for name in reversed(names):
        scientist.post("/api/v1/groups/1/stocks", json={"name": name}).raise_for_status()
    assert re.findall(r"[Cc]od [\d.]+\d", words_of(scientist.get("/")))[:5] == names


def test_faulty_column_is_saved_only_by_leaving_it_out(client):
    scientist = client("scientist").use_token()
    uploads = f"{V1}/stocks/horse-mackerel/uploads"
    file = {"file": ("new.csv", b"year,survey,cpue\n2013,0.9,O.8\n")}
    upload = f"{uploads}/" + ok(scientist.post(uploads, files=file))["upload"]
    leaving_out = {"matches": {"cpue": "+skip"}}
    basis = ok(scientist.post(f"{upload}/preview", json=leaving_out))["basis"]
    saving = {"basis": basis, "reason": "This year's survey"}

    refusal = scientist.post(f"{upload}/save", json=saving)
    assert refusal.status_code == 422 and "Row 2, column C" in refusal.text
    ok(scientist.post(f"{upload}/save", json=saving | leaving_out))
    cpue = ok(scientist.get(f"{V1}/stocks/horse-mackerel/series/cpue"))
    assert "2013" not in cpue["latest"]["values"]
