from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from tacroom.rules.library import ready_rules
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
_ONE = "/stocks/{stock}/procedures/{procedure}"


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


@router.get(_ONE)
def get_procedure(procedure: str, access: Member) -> Procedure:
    own = access.records.procedure(procedure)
    return Procedure(
        procedure=own.slug,
        name=own.name,
        basis=str(access.records.length),
        open_year=due_year(access.records, own),
        versions=[
            Version(version=v.number, rule=v.rule.text, series=v.series, **recorded(v))
            for v in own.versions
        ],
        approvals=[
            Approval(version=a.version, from_year=a.from_year, **recorded(a)) for a in own.approvals
        ],
        tacs=[Tac(year=t.year, kind=t.kind, value=t.value, **recorded(t)) for t in own.tacs],
        recommended={r.year: r.result for r in own.recommendations},
    )


@router.post("/stocks/{stock}/procedures", status_code=201)
def add_procedure(access: Scientist, body: NewProcedure) -> Procedure:
    """Scientist. Its rule is a draft until the chair approves it."""
    return get_procedure(
        procedures.add_procedure(access, body.name, body.rule, body.series), access
    )


@router.post(_ONE + "/versions", status_code=201)
def draft_version(procedure: str, access: Scientist, body: NewVersion) -> Procedure:
    """Scientist."""
    procedures.draft_version(access, procedure, body.rule, body.series, body.reason)
    return get_procedure(procedure, access)


@router.post(_ONE + "/versions/{number}/approval", status_code=201)
def approve_version(procedure: str, number: Serial, access: Chair, body: Approving) -> Procedure:
    """Chair."""
    procedures.approve_version(access, procedure, number, body.from_year, body.reason)
    return get_procedure(procedure, access)


@router.put(_ONE + "/tacs/{year}")
def record_tac(procedure: str, year: Year, access: ManagerOrScientist, body: NewTac) -> Procedure:
    """Manager. A scientist may enter past years, before the first recommendation."""
    seen, _ = split_basis(body.basis)
    tacs.record_tac(
        access, procedure, year, body.value, body.reason, body.kind, body.confirmed, seen
    )
    return get_procedure(procedure, access)
