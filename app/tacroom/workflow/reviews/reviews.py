"""A review: one procedure and one TAC year, with the inputs that its rule is evaluated on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

from tacroom.errors import InputError
from tacroom.intake.reading import Observations, values_of
from tacroom.notation import checked_year
from tacroom.rules.case import Case, Decisions
from tacroom.rules.outcome import Outcome, attempt
from tacroom.rules.rule import Rule
from tacroom.rules.values import Cell
from tacroom.store.chain import canonical, sha256
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.entries.reviews import Recommendation
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.choices import Choices


@dataclass(frozen=True)
class PreviousTac:
    value: float
    source: str  # "set" or "recommended"
    entry: int  # the audit entry that it comes from


@dataclass(frozen=True)
class Review:
    records: StockRecords
    procedure: Procedure
    year: int
    version: RuleVersion
    revisions: Mapping[str, int]  # by the rule's name for the series; 0 for one with no values yet
    observations: Mapping[str, Observations]
    previous: PreviousTac | None

    @property
    def rule(self) -> Rule:
        return self.version.rule

    @property
    def is_in_force(self) -> bool:
        return self.procedure.in_force(self.year) is self.version

    @property
    def title(self) -> str:
        return f"{self.records.name}: {self.procedure.name}, {self.year}"

    @property
    def previous_year(self) -> int:
        """The year for which the previous TAC was recorded: before last year, if it held for several."""
        entry = self.previous.entry if self.previous else 0
        return int(self.records.entries[entry - 1].details["year"]) if entry else self.year - 1

    @property
    def last_year(self) -> int:
        return self.year + self.rule.file.holds_for - 1

    def label(self, series: str) -> str:
        own = self.records.series.get(self.version.series[series])
        return self.rule.file.series[series].label or (own.label if own else series)

    @cached_property
    def case(self) -> Case:
        series = {name: values_of(observations) for name, observations in self.observations.items()}
        return Case(self.year, series, self.previous.value if self.previous else None)

    def observed(self, cell: Cell) -> float | None:
        observation = self.observations.get(cell[0], {}).get(cell[1])
        return observation.value if observation else None

    def not_surveyed(self, cell: Cell) -> bool:
        observation = self.observations[cell[0]].get(cell[1])
        return bool(observation and observation.not_surveyed)

    def pins(self) -> dict[str, Any]:
        series = {
            name: {"series": self.version.series[name], "revision": n}
            for name, n in self.revisions.items()
        }
        return {
            "version": self.version.number,
            "series": series,
            "previous_tac": self.previous and vars(self.previous),
        }

    @cached_property
    def basis(self) -> str:
        """Names the state that a page was drawn from: how long the trail was, and a hash of this review's inputs."""
        state = [
            self.procedure.slug,
            self.year,
            self.pins(),
            len(self.procedure.adopted(self.year)),
        ]
        return f"{self.records.length}-{sha256(canonical(state))[:16]}"

    def applicable(self, choices: Choices) -> Choices:
        """Without choices that the data or the rule have overtaken, and without what-ifs that change nothing."""
        file = self.rule.file
        values = {
            c: x for c, x in choices.values.items() if c[0] in file.series and x != self.observed(c)
        }

        def is_gap(cell: Cell) -> bool:
            return cell[0] in file.series and cell not in values and self.observed(cell) is None

        return Choices(
            {cell: rule for cell, rule in choices.rules.items() if is_gap(cell)},
            {cell: value for cell, value in choices.agreed.items() if is_gap(cell)},
            {
                c: x
                for c, x in choices.replaced.items()
                if c not in values and self.observed(c) not in (None, x)
            },
            {
                n: x
                for n, x in choices.parameters.items()
                if n in file.parameters and x != file.parameters[n].value
            },
            values,
            None
            if self.previous and choices.previous_tac == self.previous.value
            else choices.previous_tac,
            choices.fault,
        )

    def outcome(self, choices: Choices) -> Outcome:
        case = replace(
            self.case.with_values(choices.values) if choices.values else self.case,
            previous_tac=self.case.previous_tac
            if choices.previous_tac is None
            else choices.previous_tac,
            parameters=choices.parameters,
            decisions=Decisions(
                by_gap=choices.rules, substitutes={**choices.agreed, **choices.replaced}
            ),
        )
        return attempt(self.rule, case)


def recommended(procedure: Procedure, year: int) -> PreviousTac | None:
    if recommendation := procedure.holding(year):
        return PreviousTac(recommendation.result, "recommended", recommendation.entry.number)
    tac = procedure.tac(year, "recommended")
    return PreviousTac(tac.value, "recommended", tac.entry.number) if tac else None


def previous_tac(procedure: Procedure, rule: Rule, year: int) -> PreviousTac | None:
    holding = procedure.holding(year - 1)
    for earlier in range(year - 1, (holding.year if holding else year - 1) - 1, -1):
        if rule.file.previous == "set" and (tac := procedure.tac(earlier)):
            return PreviousTac(tac.value, "set", tac.entry.number)
    return recommended(procedure, year - 1)


def _review(
    records: StockRecords,
    procedure: Procedure,
    year: int,
    version: RuleVersion,
    revisions: Mapping[str, int],
    previous: PreviousTac | None,
) -> Review:
    observations = {
        name: records.series[version.series[name]].revision(number).observations if number else {}
        for name, number in revisions.items()
    }
    return Review(records, procedure, year, version, revisions, observations, previous)


def review_under(
    records: StockRecords, procedure: Procedure, year: int, version: RuleVersion
) -> Review:
    own = {name: records.series.get(version.series[name]) for name in version.rule.file.series}
    revisions = {name: len(series.revisions) if series else 0 for name, series in own.items()}
    return _review(
        records, procedure, year, version, revisions, previous_tac(procedure, version.rule, year)
    )


def open_review(records: StockRecords, slug: str, year: int, version: int | None = None) -> Review:
    """On the latest data, under the version in force or, where none is, the newest."""
    procedure = records.procedure(slug)
    chosen = (
        procedure.version(version)
        if version
        else procedure.in_force(year) or procedure.versions[-1]
    )
    return review_under(records, procedure, checked_year(year), chosen)


def pinned_review(records: StockRecords, recommendation: Recommendation) -> Review:
    """On exactly the inputs that were adopted."""
    details = recommendation.details
    procedure = records.procedure(details["procedure"])
    revisions = {name: pin["revision"] for name, pin in details["series"].items()}
    version = procedure.version(details["version"])
    pin = details["previous_tac"]
    previous = pin and PreviousTac(float(pin["value"]), pin["source"], pin["entry"])
    in_order = {name: revisions[name] for name in version.rule.file.series}
    return _review(records, procedure, recommendation.year, version, in_order, previous)


def adopted_choices(recommendation: Recommendation) -> Choices:
    gaps = {(gap["series"], gap["year"]): gap for gap in recommendation.details["gaps"]}
    numbers = {
        cell: float(gap["value"]) for cell, gap in gaps.items() if gap["rule"] == "substitute"
    }
    return Choices(
        {cell: gap["rule"] for cell, gap in gaps.items() if cell not in numbers},
        {cell: value for cell, value in numbers.items() if gaps[cell]["observed"] is None},
        {cell: value for cell, value in numbers.items() if gaps[cell]["observed"] is not None},
    )


def due_year(records: StockRecords, procedure: Procedure) -> int:
    """The year whose review is open: the first after the last TAC has run out, but not before a rule is in force."""
    first = min((approval.from_year for approval in procedure.approvals), default=None)
    if procedure.years:
        holding = procedure.holding(procedure.years[-1])
        return max(
            (procedure.last_year_of(holding) if holding else procedure.years[-1]) + 1, first or 0
        )
    return first or year_the_data_reach(records, procedure, procedure.versions[-1])


def year_the_data_reach(records: StockRecords, procedure: Procedure, version: RuleVersion) -> int:
    """The TAC year whose review reads the newest stored value, or next year if there is none."""
    this_year = date.today().year
    review = review_under(records, procedure, this_year, version)
    try:
        reads = [read for read in review.outcome(Choices()).evaluation.reads if read.recent]
    except InputError:
        return this_year + 1
    reach = [
        max(
            (y for y, o in review.observations[read.series].items() if o.raw is not None),
            default=-math.inf,
        )
        + min(this_year - other.years[-1] for other in reads if other.series == read.series)
        for read in reads
    ]
    return int(max(reach)) if reach and max(reach) > 0 else this_year + 1


def due_review(records: StockRecords, procedure: Procedure) -> Review:
    return open_review(records, procedure.slug, due_year(records, procedure))
