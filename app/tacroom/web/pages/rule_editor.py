"""Choosing, writing and comparing rules."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError, InputError, NotFoundError
from tacroom.intake.text import decode
from tacroom.notation import checked_year, typed_number
from tacroom.plots.chart import Chart, with_unit
from tacroom.plots.rule_curves import overlaid_curves
from tacroom.plots.series import by_year
from tacroom.rules.editing import with_labels, with_parameter, without_example
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.library import ready_rules
from tacroom.rules.rule import RuleError, parse_rule
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.web import addresses
from tacroom.web.forms.posted import Fields
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.rendering import go, outdated, page
from tacroom.workflow.reviews import drafts, procedures
from tacroom.workflow.reviews.reviews import due_review
from tacroom.workflow.stocks import history

router = APIRouter(prefix="/stocks/{stock}/procedures")
_OUTLINE = """format = 1
name = "My rule"
unit = "t"
result = "tac"
decimals = 0

[series]
{name} = {{}}

[parameters]
max_change = {{ value = 0.1, label = "Largest yearly change" }}

[steps]
# year is the year for which the TAC is set. A window includes both of its ends.
ratio = "mean({name}[year-3:year-2]) / mean({name}[year-6:year-4])"
tac = "previous_tac * clamp(ratio, 1 - max_change, 1 + max_change)"
"""


def _editor(
    request: Request, records: StockRecords, procedure: Procedure | None, text: str
) -> Response:
    functions = [
        {"label": name, "detail": own.usage, "info": own.meaning} for name, own in FUNCTIONS.items()
    ]
    return page(
        request,
        "reviews/procedures/draft.html",
        records=records,
        procedure=procedure,
        text=text,
        functions=functions,
    )


def _last_tac(form: Fields) -> tuple[int, float] | None:
    if not form["last_tac"].strip():
        return None
    value = typed_number(form["last_tac"], "The last TAC")
    return checked_year(form["last_year"], "The year of the last TAC"), value


def _stock_labels(records: StockRecords, matches: Mapping[str, str]) -> dict[str, str]:
    return {
        name: records.series[own].label for name, own in matches.items() if own in records.series
    }


@router.get("/new")
def choose_rule(request: Request, access: Scientist, rule: str = "") -> Response:
    if not rule:
        offers = drafts.offers(access.records)
        matches = {
            offer.key: procedures.likely_matches(access.records, offer.rule)
            for offer in offers
            if offer.fit == 2
        }
        return page(
            request,
            "reviews/procedures/library.html",
            records=access.records,
            offers=offers,
            matches=matches,
        )
    if rule == "own":
        name = next(
            (name for name in access.records.series if name.isascii() and name.isidentifier()),
            "index",
        )
        return _editor(request, access.records, None, _OUTLINE.format(name=name))
    if rule not in ready_rules():
        raise NotFoundError("There is no such ready rule.")
    return _editor(request, access.records, None, ready_rules()[rule].text)


@router.get("/{procedure}/versions/new")
def draft_page(request: Request, procedure: str, access: Scientist) -> Response:
    own = access.records.procedure(procedure)
    return _editor(request, access.records, own, own.versions[-1].rule.text)


@router.post("/check")
def check_rule(request: Request, access: Scientist, form: Form) -> Response:
    records, last_tac = access.records, None
    chosen = form.prefixed("series.")
    context: dict[str, Any] = {
        "records": records,
        "matches": chosen,
        "fault": None,
        "rehearsal": None,
    }
    context["edits"] = form["edits"]
    with suppress(InputError):  # half typed; saving says what is wrong with it
        last_tac = _last_tac(form)
    try:
        rule = parse_rule(form["text"])
    except RuleError as error:
        return page(request, "reviews/procedures/check.html", 200, **context | {"fault": error})
    matches = (
        procedures.likely_matches(records, rule, records.procedures.get(form["procedure"])) | chosen
    )
    matches = procedures.matches_as_saved(records, rule, matches)
    rehearsal = drafts.rehearsal_of_text(records, form["procedure"], rule, matches, last_tac)
    labels = _stock_labels(records, matches)
    misnamed = [
        own.label
        for name, own in rule.file.series.items()
        if own.label not in ("", labels.get(name, own.label))
    ]
    context |= {"matches": matches, "rehearsal": rehearsal, "misnamed": misnamed}
    return page(request, "reviews/procedures/check.html", 200, **context)


@router.post("/text")
def rule_text(access: Scientist, form: Form) -> Response:
    """New text for the editor: a file's, whatever its encoding, or its own with one change made."""
    if file := form.file("file"):
        text = decode(file[1])[0]
    elif form["change"] == "labels":
        text = with_labels(form["text"], _stock_labels(access.records, form.prefixed("series.")))
    elif form["change"] == "example":
        text = without_example(form["text"], form["name"])
    else:
        text = with_parameter(form["text"], form["name"], typed_number(form["value"], form["name"]))
    return Response(text, media_type="text/plain")


@router.post("")
def add_procedure(request: Request, access: Scientist, form: Form) -> Response:
    last_tac, matches = _last_tac(form), form.prefixed("series.")
    confirm = drafts.as_shown(form["basis"], "", form["text"], last_tac)
    try:
        slug = procedures.add_procedure(
            access, form["name"], form["text"], matches, last_tac, confirm
        )
    except ConflictError as error:
        return outdated(request, error)
    review = due_review(access.records, access.records.procedure(slug))
    return go(
        request, addresses.review(review), "The procedure is added, with its rule as a draft."
    )


@router.post("/{procedure}/versions")
def draft(request: Request, procedure: str, access: Scientist, form: Form) -> Response:
    matches = form.prefixed("series.")
    confirm = drafts.as_shown(form["basis"], procedure, form["text"])
    try:
        number = procedures.draft_version(
            access, procedure, form["text"], matches, form["reason"], confirm=confirm
        )
    except ConflictError as error:
        return outdated(request, error)
    address = f"{addresses.procedure(access.records, access.records.procedure(procedure))}/versions/{number}/comparison"
    return go(request, address, f"Version {number} is saved as a draft, for the chair to approve.")


@router.get("/{procedure}/versions/{number}/comparison")
def compare(request: Request, procedure: str, number: Serial, access: Member) -> Response:
    """With the version in force or, if that is this one or there is none, with the one before."""
    records, own = access.records, access.records.procedure(procedure)
    version, in_force = own.version(number), due_review(records, own).version
    other = own.version(max(number - 1, 1)) if in_force is version else in_force
    old, new = (drafts.rehearsal_of_version(records, own, each) for each in (other, version))
    names = [f"Version {each.number}" for each in (other, version)]
    drawn = old.answer.illustration, new.answer.illustration
    replay = drafts.replay([old.review, new.review])
    lines = [
        by_year(names[0], replay.results[0], "earlier"),
        by_year(names[1], replay.results[1], "observed"),
    ]
    lines.append(
        by_year("Set", {year: tac.value for year in own.years if (tac := own.tac(year))}, "marked")
    )
    return page(
        request,
        "reviews/procedures/comparison.html",
        records=records,
        procedure=own,
        roles=access.roles,
        old=old,
        rehearsal=new,
        lines=history.version_changes(other, version),
        curves=overlaid_curves((names[0], drawn[0]), (names[1], drawn[1]))
        if drawn[0] and drawn[1]
        else [],
        replay=replay,
        chart=Chart(
            "replay",
            "Replay",
            "Year",
            with_unit("TAC", version.rule.file.unit),
            lines,
            from_zero=False,
        ),
    )
