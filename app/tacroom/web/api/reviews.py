"""The API's routes for a year's review and its recommendations."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Self

from fastapi import APIRouter
from pydantic import BaseModel, Field, model_validator

from tacroom.errors import InputError
from tacroom.rules.further_results import FurtherResult
from tacroom.store.chain import canonical
from tacroom.store.entries import reviews as stored
from tacroom.web.api.shapes import Amount, Body, Recorded, YearField, recorded
from tacroom.web.identity import Chair, Member, Year
from tacroom.workflow.reviews import recommendations
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.reviews import Review, open_review

router = APIRouter(prefix="/stocks/{stock}/procedures/{procedure}/reviews/{year}", tags=["Reviews"])
Steps = dict[str, float | dict[str, float | None] | None]


class Decision(Body):
    series: str
    year: YearField
    rule: Literal[1, 2, 3, "substitute", "replace"] = Field(
        description="substitute fills a gap; replace rejects an observation"
    )
    value: Amount | None = None
    reason: str = ""

    @model_validator(mode="after")
    def _has_value_if_needed(self) -> Self:
        takes_value = self.rule in ("substitute", "replace")
        has_value = self.value is not None
        if has_value != takes_value:
            raise ValueError("substitute and replace take a value, and rules 1, 2 and 3 take none")
        return self


class Deciding(Body):
    decisions: list[Decision] = []

    def choices(self) -> Choices:
        cells = {(decision.series, decision.year) for decision in self.decisions}
        if len(cells) < len(self.decisions):
            raise InputError("A series and year has two decisions. Keep one.")
        rules: dict[tuple[str, int], int] = {}
        substitutes = {}
        replacements = {}
        for decision in self.decisions:
            cell = (decision.series, decision.year)
            if decision.rule == "substitute":
                substitutes[cell] = decision.value or 0.0
            elif decision.rule == "replace":
                replacements[cell] = decision.value or 0.0
            else:
                rules[cell] = decision.rule
        return Choices(rules, substitutes, replacements)


class WhatIf(Deciding):
    parameters: dict[str, Amount] = {}
    values: dict[str, dict[YearField, Amount]] = {}
    previous_tac: Amount | None = None

    def choices(self) -> Choices:
        values = {}
        for series, by_year in self.values.items():
            for year, value in by_year.items():
                values[series, year] = value
        decided = super().choices()
        return replace(
            decided, parameters=self.parameters, values=values, previous_tac=self.previous_tac
        )


class Adopting(Deciding):
    basis: str = Field(description="From the review as you saw it")
    reason: str
    correction: bool = Field(False, description="Needed to supersede a recommendation")
    figure: Amount | None = Field(
        None, description="In place of the rule's, once exceptional circumstances are declared"
    )
    confirmed: bool = Field(False, description="Needed for a figure far from the rule's")


class Gap(BaseModel):
    series: str
    year: int
    rule: int | Literal["substitute"] | None
    value: float | None
    observed: float | None = Field(description="The observation that a substitute replaces")
    overrides_standing: bool
    reason: str | None = None


class Further(BaseModel):
    step: str
    label: str
    value: float
    unit: str
    decimals: int
    share_of: str | None = Field(description="The step of the result that it is a share of")


class Figures(BaseModel):
    year: int
    result: float | None
    unit: str
    further_results: list[Further] = Field(
        [], description="Empty with no result, and for a figure that is not the rule's"
    )
    share_notes: list[str] = Field([], description="Where rounded shares miss their total")
    steps: Steps
    gaps: list[Gap]
    assumptions: list[str] = Field(
        [], description="Such as that last year's TAC will be set as recommended"
    )
    version: int
    series: dict[str, dict[str, Any]] = Field(description="The revision of each series")
    previous_tac: dict[str, Any] | None = Field(
        description="The recorded one: its value, source and audit entry"
    )
    past_tacs: dict[str, list[dict[str, Any]]] = Field(
        {}, description="Each series of earlier TACs: every year's value, source and audit entry"
    )


class ReviewAnswer(Figures):
    basis: str
    low: float | None = Field(
        description="With high: the range that rules 1, 2 and 3 give while a gap is undecided"
    )
    high: float | None
    why: str
    is_what_if: bool
    doubts: list[str] = Field(description="Substitutes that lie far outside their series' history")
    warnings: list[str] = Field(description="Such as a value that is newer than the rule reads")


class Recommendation(Figures, Recorded):
    number: int
    result_without_departure: float | None
    further_without_departure: list[Further] = []
    rule_result: float | None = Field(
        description="Differs from result under exceptional circumstances"
    )
    declaration: int | None = Field(None, description="The audit entry that declared them")
    software: str
    evaluator: int


def _further(results: list[FurtherResult]) -> list[Further]:
    return [Further.model_validate(further, from_attributes=True) for further in results]


def _answer(review: Review, choices: Choices) -> ReviewAnswer:
    answer = Answer(review, choices)
    answer.check_all_used(choices)
    working: Mapping[str, Any] = {"steps": {}, "gaps": []}
    if answer.outcome:
        working = answer.outcome.as_json()
    low, high = answer.span or (None, None)
    return ReviewAnswer(
        year=review.year,
        result=answer.result,
        unit=review.rule.file.unit,
        further_results=_further(answer.further_results),
        share_notes=answer.share_notes,
        steps=working["steps"],
        gaps=working["gaps"],
        assumptions=answer.assumptions,
        basis=review.basis,
        low=low,
        high=high,
        why=answer.why,
        is_what_if=answer.choices.is_what_if,
        doubts=answer.doubts,
        warnings=answer.warnings,
        **review.pins().as_json(),
    )


def _recommendation(adopted: stored.Recommendation) -> Recommendation:
    # Programs get the pins as the trail has them, where a whole previous TAC has no decimal point.
    pins = json.loads(canonical(adopted.pins.as_json()))
    return Recommendation(
        year=adopted.year,
        number=adopted.number,
        result=adopted.result,
        unit=adopted.unit,
        further_results=_further(adopted.further_adopted),
        share_notes=[] if adopted.is_exceptional else adopted.further_notes,
        further_without_departure=_further(adopted.further_without_departure or []),
        steps=adopted.steps,
        gaps=[Gap.model_validate(decision, from_attributes=True) for decision in adopted.gaps],
        assumptions=adopted.assumptions,
        result_without_departure=adopted.result_without_departure,
        rule_result=adopted.rule_result,
        declaration=adopted.declaration or None,
        software=adopted.software,
        evaluator=adopted.evaluator,
        **pins,
        **recorded(adopted),
    )


@router.get(
    "",
    description="The rule on the latest data, with no decision but its standing ones. "
    "It may differ from what was adopted.",
)
def get_review(procedure: str, year: Year, access: Member) -> ReviewAnswer:
    return _answer(open_review(access.records, procedure, year), Choices())


@router.post("/compute")
def compute_review(procedure: str, year: Year, access: Member, body: WhatIf) -> ReviewAnswer:
    """The result under these decisions and what-ifs. Nothing is stored."""
    choices = body.choices()
    return _answer(open_review(access.records, procedure, year), choices)


@router.get("/recommendations")
def list_recommendations(procedure: str, year: Year, access: Member) -> list[Recommendation]:
    """Oldest first. The last supersedes the others."""
    of_year = access.records.procedure(procedure).adopted(year)
    return [_recommendation(adopted) for adopted in of_year]


@router.post(
    "/recommendations",
    status_code=201,
    description="Chair. Answers 409 if the data, the rule or the previous TAC changed "
    "after `basis` was given.",
)
def adopt(procedure: str, year: Year, access: Chair, body: Adopting) -> Recommendation:
    reasons = {(decision.series, decision.year): decision.reason for decision in body.decisions}
    adopted = recommendations.adopt(
        access,
        procedure,
        year,
        body.choices(),
        body.basis,
        body.reason,
        reasons,
        body.correction,
        body.figure,
        body.confirmed,
    )
    return _recommendation(adopted)
