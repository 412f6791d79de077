"""A review: one procedure and one TAC year, with the inputs that its rule is evaluated on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import cast

from msgspec import UNSET

from tacroom.errors import InputError
from tacroom.intake.reading import Observation, Observations, cvs_of, values_of
from tacroom.notation import checked_year
from tacroom.rules.case import Case, Decisions
from tacroom.rules.outcome import Outcome, attempt
from tacroom.rules.rule import Rule
from tacroom.rules.values import Cell
from tacroom.store.chain import canonical, sha256
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.entries.reviews import (
    PastTac,
    PastTacs,
    Pins,
    PreviousTac,
    Recommendation,
    SeriesPin,
    YearRecord,
)
from tacroom.store.procedure import Procedure
from tacroom.store.recorded_tacs import past_tacs, previous_tac
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.choices import Choices


@dataclass(frozen=True)
class Review:
    """A series goes by the rule's name for it here. `version.series` gives the stock's name."""

    records: StockRecords
    procedure: Procedure
    year: int
    version: RuleVersion
    revisions: Mapping[str, int]  # 0 for a series with no values yet
    observations: Mapping[str, Observations]
    previous: PreviousTac | None
    past_tacs: PastTacs = field(default_factory=dict)  # these have observations, and no revision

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
        """The previous TAC was recorded for last year, or earlier if it held for several years."""
        # A TAC that is only typed into the rule editor has no entry.
        if self.previous is None or not self.previous.entry:
            return self.year - 1
        source = self.records.recorded[self.previous.entry - 1]
        return cast(YearRecord, source).year

    @property
    def last_year(self) -> int:
        """The result holds from the review's year to this one."""
        return self.year + self.rule.file.holds_for - 1

    def label(self, series: str) -> str:
        """Give the rule's label for one of its series or, failing that, the stock's."""
        if series in self.rule.tac_series:
            return self.rule.label(series)
        stored = self.records.series.get(self.version.series[series])
        label_in_rule = self.rule.file.series[series].label
        if label_in_rule:
            return label_in_rule
        return stored.label if stored else series

    @cached_property
    def case(self) -> Case:
        """This is what the rule is evaluated on, before anything is decided or supposed."""
        series = {name: values_of(observations) for name, observations in self.observations.items()}
        previous_tac = self.previous.value if self.previous else None
        cvs = {name: cvs_of(self.observations[name]) for name in self.rule.series_with_cvs}
        return Case(self.year, series, previous_tac, cvs=cvs)

    def starting_from(self, figure: float) -> "Review":
        """Return the review with a previous TAC that is only typed, and so has no entry."""
        kind = self.rule.file.previous
        tacs = dict(self.past_tacs)
        for name in self.rule.series_ending_in_previous:
            earlier = [tac for tac in tacs[name] if tac.year < self.year - 1]
            tacs[name] = [*earlier, PastTac(figure, kind, entry=0, year=self.year - 1)]
        observations = _observations_at(self.records, self.version, self.revisions, tacs)
        previous = PreviousTac(figure, kind, entry=0)
        return replace(self, observations=observations, previous=previous, past_tacs=tacs)

    def is_previous_tac(self, cell: Cell) -> bool:
        series, year = cell
        return series in self.rule.series_ending_in_previous and year == self.year - 1

    def observed(self, cell: Cell) -> float | None:
        series, year = cell
        observation = self.observations.get(series, {}).get(year)
        return observation.value if observation else None

    def not_surveyed(self, cell: Cell) -> bool:
        series, year = cell
        observation = self.observations[series].get(year)
        return observation is not None and observation.not_surveyed

    def newest_year(self, series: str) -> int:
        """Give the last year that has a value or is marked as not surveyed, or else 0."""
        years = []
        for year, observation in self.observations[series].items():
            if observation.raw is not None or observation.not_surveyed:
                years.append(year)
        return max(years, default=0)

    def pins(self) -> Pins:
        series = {}
        for name, revision in self.revisions.items():
            series[name] = SeriesPin(self.version.series[name], revision)
        return Pins(self.version.number, series, self.previous, self.past_tacs or UNSET)

    @cached_property
    def basis(self) -> str:
        """Name the state that a page is drawn from: the trail's length and a hash of the inputs."""
        adoptions = len(self.procedure.adopted(self.year))
        state = [self.procedure.slug, self.year, self.pins().as_json(), adoptions]
        inputs_hash = sha256(canonical(state))[:16]
        return f"{self.records.length}-{inputs_hash}"

    def applicable(self, choices: Choices) -> Choices:
        """Drop the choices that the data or the rule have overtaken, or that change nothing."""
        rule_file = self.rule.file

        previous_tac = choices.previous_tac
        supposed = {}
        for cell, value in choices.values.items():
            if cell[0] not in rule_file.series or value == self.observed(cell):
                continue
            if not self.is_previous_tac(cell):
                supposed[cell] = value
            elif previous_tac is None:
                previous_tac = value

        # A supposed value fills its gap, which leaves nothing to decide there.
        def is_gap(cell: Cell) -> bool:
            if previous_tac is not None and self.is_previous_tac(cell):
                return False
            is_read = cell[0] in rule_file.series
            return is_read and cell not in supposed and self.observed(cell) is None

        rules = {cell: rule for cell, rule in choices.rules.items() if is_gap(cell)}
        agreed = {cell: value for cell, value in choices.agreed.items() if is_gap(cell)}

        replaced = {}
        for cell, value in choices.replaced.items():
            observed = self.observed(cell)
            if cell not in supposed and observed is not None and observed != value:
                replaced[cell] = value

        parameters = {}
        for name, value in choices.parameters.items():
            if name in rule_file.parameters and value != rule_file.parameters[name].value:
                parameters[name] = value

        if self.previous and previous_tac == self.previous.value:
            previous_tac = None

        return Choices(rules, agreed, replaced, parameters, supposed, previous_tac, choices.fault)

    def outcome(self, choices: Choices) -> Outcome:
        case = self.case
        if choices.values:
            case = case.supposing(choices.values)
        previous_tac = case.previous_tac
        if choices.previous_tac is not None:
            previous_tac = choices.previous_tac
        decisions = Decisions(by_gap=choices.rules, substitutes=choices.substitutes)
        case = replace(
            case, previous_tac=previous_tac, parameters=choices.parameters, decisions=decisions
        )
        return attempt(self.rule, case)


def _observations_at(
    records: StockRecords, version: RuleVersion, revisions: Mapping[str, int], tacs: PastTacs
) -> dict[str, Observations]:
    observations: dict[str, Observations] = {}
    for name in version.rule.file.series:
        if name in tacs:
            observations[name] = {tac.year: Observation(tac.value) for tac in tacs[name]}
        elif revisions.get(name):
            series = records.series[version.series[name]]
            observations[name] = series.revision(revisions[name]).observations
        else:
            observations[name] = {}
    return observations


def review_under(
    records: StockRecords, procedure: Procedure, year: int, version: RuleVersion
) -> Review:
    """Make a year's review under this rule version, on the latest data."""
    revisions = {}
    for name in version.rule.data_series:
        series = records.series.get(version.series[name])
        revisions[name] = len(series.revisions) if series else 0
    previous = previous_tac(procedure, version.rule, year)
    tacs = past_tacs(procedure, version.rule, year)
    observations = _observations_at(records, version, revisions, tacs)
    return Review(records, procedure, year, version, revisions, observations, previous, tacs)


def open_review(records: StockRecords, slug: str, year: int, version: int | None = None) -> Review:
    """Make a year's review on the latest data.

    Unless a version is named, it is under the one in force or, where none is, the newest.
    """
    procedure = records.procedure(slug)
    if version:
        rule_version = procedure.version(version)
    else:
        rule_version = procedure.in_force(year) or procedure.versions[-1]
    return review_under(records, procedure, checked_year(year), rule_version)


def pinned_review(records: StockRecords, recommendation: Recommendation) -> Review:
    """Make the review again on exactly the inputs that were adopted."""
    procedure = records.procedure(recommendation.procedure)
    version = procedure.version(recommendation.version)
    # An entry keeps its keys in alphabetical order, and pages want the rule's order.
    revisions = {name: recommendation.series[name].revision for name in version.rule.data_series}
    tacs = recommendation.past_tacs or {}
    observations = _observations_at(records, version, revisions, tacs)
    previous = recommendation.previous_tac
    year = recommendation.year
    return Review(records, procedure, year, version, revisions, observations, previous, tacs)


def adopted_choices(recommendation: Recommendation) -> Choices:
    """Give the choices that repeat a recommendation's decisions."""
    rules: dict[Cell, int] = {}
    agreed: dict[Cell, float] = {}
    replaced: dict[Cell, float] = {}
    for decision in recommendation.gaps:
        cell = (decision.series, decision.year)
        # An entry joins the trail only if each of its substitutes has a value.
        if decision.rule != "substitute":
            rules[cell] = cast(int, decision.rule)
        elif decision.observed is None:
            agreed[cell] = cast(float, decision.value)
        else:
            replaced[cell] = cast(float, decision.value)
    return Choices(rules, agreed, replaced)


def due_year(records: StockRecords, procedure: Procedure) -> int:
    """Give the year whose review is open.

    That is the first after the last TAC has run out, but not one before a rule is in force.
    """
    first_in_force = min((approval.from_year for approval in procedure.approvals), default=0)
    years = procedure.years
    if not years:
        return first_in_force or year_the_data_reach(records, procedure, procedure.versions[-1])
    last_covered = years[-1]
    holding = procedure.holding(last_covered)
    if holding:
        last_covered = procedure.last_year_of(holding)
    return max(last_covered + 1, first_in_force)


def year_the_data_reach(records: StockRecords, procedure: Procedure, version: RuleVersion) -> int:
    """Give the TAC year whose review reads the newest stored value.

    It is next year if none does, or if no survey is due before next year's review.
    """
    # Any year's review shows how far each window lags behind the TAC year.
    this_year = date.today().year
    review = review_under(records, procedure, this_year, version)
    try:
        reads = review.outcome(Choices()).evaluation.reads
    except InputError:
        return this_year + 1

    years_reached = []
    waits_for_a_value = False  # before next year's review
    for name in version.rule.data_series:
        observations = review.observations[name]
        window_ends = [read.years[-1] for read in reads if read.recent and read.series == name]
        observed_years = [year for year in observations if observations[year].raw is not None]
        if window_ends and observed_years:
            lag = this_year - max(window_ends)
            years_reached.append(int(max(observed_years) + lag))
            to_come = range(max(observed_years) + 1, this_year + 2 - lag)
            waits_for_a_value |= any(map(review.rule.file.series[name].is_due, to_come))
    furthest = max(years_reached, default=0)
    if furthest > 0 and waits_for_a_value:
        return furthest
    return max(furthest, this_year + 1)


def due_review(records: StockRecords, procedure: Procedure) -> Review:
    return open_review(records, procedure.slug, due_year(records, procedure))
