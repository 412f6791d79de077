"""Where each stock and procedure stands, for the pages that list them."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

from sqlalchemy.orm import Session

from tacroom.plots.chart import Chart
from tacroom.plots.series import tac_chart
from tacroom.recent import Recent
from tacroom.store.chain import BrokenTrailError
from tacroom.store.entries.reviews import Recommendation, Tac
from tacroom.store.models import Stock
from tacroom.store.procedure import Procedure
from tacroom.store.recorded_tacs import recommended
from tacroom.store.records import StockRecords
from tacroom.web import addresses
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.reviews import due_review
from tacroom.workflow.reviews.revised_inputs import Flag, flag_for
from tacroom.workflow.reviews.schedules import ReviewOffer, review_offer
from tacroom.workflow.reviews.values_due import values_due
from tacroom.workflow.stocks.records_cache import records_of

PAGE = 12  # stocks in a list


@dataclass(frozen=True)
class YearRow:
    """One year in a procedure's table of TACs."""

    year: int
    recommended: float | None  # adopted here, or entered as history
    tac: Tac | None
    # Only a year that was adopted here has these.
    recommendation: Recommendation | None = None
    holds_until: int | None = None  # None unless it holds for later years too
    flag: Flag | None = None

    @property
    def further_notes(self) -> list[str]:
        adopted = self.recommendation
        if adopted is None:
            return []
        notes = adopted.further_notes
        if adopted.further_adopted and self.tac and self.tac.value != adopted.result:
            notes.append("The further results go with the figure recommended, not the one set.")
        return notes

    @property
    def is_corrected(self) -> bool:
        return self.recommendation is not None and self.recommendation.number > 1

    @property
    def is_exceptional(self) -> bool:
        return self.recommendation is not None and self.recommendation.is_exceptional


@dataclass(frozen=True)
class ProcedureOverview:
    records: StockRecords
    procedure: Procedure

    @cached_property
    def answer(self) -> Answer:
        """This is the open review, with nothing chosen."""
        return Answer(due_review(self.records, self.procedure), Choices())

    @property
    def awaiting_tac(self) -> list[Recommendation]:
        """These stand adopted for years whose TAC is not recorded as set, oldest first."""
        latest = {adopted.year: adopted for adopted in self.procedure.recommendations}
        years_set = {tac.year for tac in self.procedure.tacs if tac.kind == "set"}
        return [latest[year] for year in sorted(latest) if year not in years_set]

    @property
    def awaited_year(self) -> int | None:
        if not self.procedure.recommendations:
            return None
        return self.answer.awaited_year

    @property
    def schedule_offer(self) -> ReviewOffer | None:
        return review_offer(self.answer)

    @property
    def headline(self) -> str:
        """This is blank before the new values are in, since it would be taken for a forecast."""
        if not self.answer.span or self.awaited_year:
            return ""
        return self.answer.headline

    @property
    def state(self) -> str:
        answer = self.answer
        if not answer.review.is_in_force:
            return "Rule not yet approved"
        if self.awaited_year:
            return f"Waiting for the values of {self.awaited_year}"
        if answer.problem:
            return answer.problem
        undecided = len(answer.undecided)
        if undecided == 0:
            return "Ready to adopt"
        if undecided == 1:
            return "1 missing value to decide"
        return f"{undecided} missing values to decide"

    @cached_property
    def rows(self) -> list[YearRow]:
        return [self._row(year) for year in reversed(self.procedure.years)]

    def _row(self, year: int) -> YearRow:
        advice = recommended(self.procedure, year)
        figure = advice.value if advice else None
        tac = self.procedure.tac(year)
        adopted = self.procedure.recommendation(year)
        if adopted is None:
            return YearRow(year, figure, tac)
        last_year = self.procedure.last_year_of(adopted)
        holds_until = last_year if last_year > year else None
        return YearRow(year, figure, tac, adopted, holds_until, flag_for(self.records, adopted))

    @property
    def chart(self) -> Chart:
        return tac_chart(
            f"tacs-{self.procedure.slug}",
            self.procedure.name,
            self.answer.rule.file.unit,
            {row.year: row.recommended for row in self.rows},
            {row.year: row.tac.value for row in self.rows if row.tac},
        )


class AwaitedTac(NamedTuple):
    year: int
    address: str
    amount: str  # as it was adopted


class AwaitedValue(NamedTuple):
    label: str  # the series and the year
    address: str


@dataclass(frozen=True)
class OpenReview:
    procedure: str
    name: str
    year: int
    address: str
    state: str
    headline: str
    awaiting_tac: list[AwaitedTac]


@dataclass(frozen=True)
class Standing:
    """All that a list of stocks shows of one.

    It is small, so it is kept for far more stocks than their records are.
    """

    slug: str
    name: str
    series: list[str] = field(default_factory=list)
    reviews: list[OpenReview] = field(default_factory=list)
    due: list[AwaitedValue] = field(default_factory=list)
    fault: str = ""  # why its trail cannot be read


def _open_review(records: StockRecords, procedure: Procedure) -> OpenReview:
    overview = ProcedureOverview(records, procedure)
    review = overview.answer.review
    awaiting_tac = []
    for adopted in overview.awaiting_tac:
        address = addresses.year(records, procedure, adopted.year)
        awaiting_tac.append(AwaitedTac(adopted.year, address, review.rule.amount(adopted.result)))
    return OpenReview(
        procedure=procedure.slug,
        name=procedure.name,
        year=review.year,
        address=addresses.review(review),
        state=overview.state,
        headline=overview.headline,
        awaiting_tac=awaiting_tac,
    )


def _standing(records: StockRecords) -> Standing:
    reviews = [_open_review(records, procedure) for procedure in records.procedures.values()]
    awaited = []
    for due in values_due(records):
        address = addresses.series(records, due.series)
        awaited.append(AwaitedValue(f"{due.series.label}, {due.year}", address))
    return Standing(records.slug, records.name, list(records.series), reviews, awaited)


_standings = Recent[Standing](10_000)


def standing_of(session: Session, stock: Stock) -> Standing:
    # Which review is open can depend on the calendar year.
    key = (addresses.root(), stock.trail.head, date.today().year)
    try:
        return _standings.kept(key, lambda: _standing(records_of(session, stock.trail)))
    except BrokenTrailError as error:
        # One broken trail must not take down the list of all the others.
        return Standing(stock.slug, stock.name, fault=str(error))
