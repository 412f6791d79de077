"""The API's routes for procedures, their rules and their TACs."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from tacroom.rules.library import ready_rules
from tacroom.store import entries
from tacroom.web.api.shapes import Amount, Body, Recorded, YearField, recorded
from tacroom.web.identity import (
    Chair,
    ManagerOrScientist,
    Member,
    Scientist,
    Serial,
    SignedIn,
    Year,
)
from tacroom.workflow.fields import split_basis
from tacroom.workflow.reviews import procedures, tacs
from tacroom.workflow.reviews.reviews import due_year

router = APIRouter(tags=["Procedures"])
_PROCEDURE = "/stocks/{stock}/procedures/{procedure}"


class RuleText(Body):
    rule: str = Field(description="The text of a rule file")
    series: dict[str, str] = Field(
        {}, description="The stock's series (or +new) for each of the rule's, if not its own name"
    )


class NewProcedure(RuleText):
    name: str


class NewVersion(RuleText):
    reason: str


class Approving(Body):
    from_year: YearField
    reason: str


class NewTac(Body):
    value: Amount
    kind: Literal["set", "recommended"] = "set"
    reason: str = ""
    confirmed: bool = Field(False, description="Needed for a year or a figure far from the others")
    basis: str = Field(
        "",
        description="From the procedure as you saw it. With it, a change made meanwhile gives 409",
    )


class Version(Recorded):
    version: int
    rule: str
    series: dict[str, str]


class Approval(Recorded):
    version: int
    from_year: int


class Tac(Recorded):
    year: int
    kind: str
    value: float


class Procedure(BaseModel):
    procedure: str
    name: str
    basis: str
    open_year: int
    versions: list[Version]
    approvals: list[Approval]
    tacs: list[Tac] = Field(
        description="Oldest first. A later one for the same year and kind replaces an earlier"
    )
    recommended: dict[int, float]


@router.get("/rules")
def list_ready_rules(user: SignedIn) -> dict[str, str]:
    """The text of each ready rule."""
    return {key: rule.text for key, rule in ready_rules().items()}


@router.get(_PROCEDURE)
def get_procedure(procedure: str, access: Member) -> Procedure:
    records = access.records
    stored = records.procedure(procedure)
    return Procedure(
        procedure=stored.slug,
        name=stored.name,
        basis=str(records.length),
        open_year=due_year(records, stored),
        versions=[_version(version) for version in stored.versions],
        approvals=[_approval(approval) for approval in stored.approvals],
        tacs=[_tac(tac) for tac in stored.tacs],
        # A correction comes later, and so takes the year's place.
        recommended={adopted.year: adopted.result for adopted in stored.recommendations},
    )


def _version(version: entries.procedures.RuleVersion) -> Version:
    text = version.rule.text
    return Version(version=version.number, rule=text, series=version.series, **recorded(version))


def _approval(approval: entries.procedures.Approval) -> Approval:
    return Approval(version=approval.version, from_year=approval.from_year, **recorded(approval))


def _tac(tac: entries.reviews.Tac) -> Tac:
    return Tac(year=tac.year, kind=tac.kind, value=tac.value, **recorded(tac))


@router.post("/stocks/{stock}/procedures", status_code=201)
def add_procedure(access: Scientist, body: NewProcedure) -> Procedure:
    """Scientist. Its rule is a draft until the chair approves it."""
    slug = procedures.add_procedure(access, body.name, body.rule, body.series)
    return get_procedure(slug, access)


@router.post(_PROCEDURE + "/versions", status_code=201)
def draft_version(procedure: str, access: Scientist, body: NewVersion) -> Procedure:
    """Scientist."""
    procedures.draft_version(access, procedure, body.rule, body.series, body.reason)
    return get_procedure(procedure, access)


@router.post(_PROCEDURE + "/versions/{number}/approval", status_code=201)
def approve_version(procedure: str, number: Serial, access: Chair, body: Approving) -> Procedure:
    """Chair."""
    procedures.approve_version(access, procedure, number, body.from_year, body.reason)
    return get_procedure(procedure, access)


@router.put(_PROCEDURE + "/tacs/{year}")
def record_tac(procedure: str, year: Year, access: ManagerOrScientist, body: NewTac) -> Procedure:
    """Manager. A scientist may enter past years, before the first recommendation."""
    seen, _ = split_basis(body.basis)
    tacs.record_tac(
        access, procedure, year, body.value, body.reason, body.kind, body.confirmed, seen
    )
    return get_procedure(procedure, access)
